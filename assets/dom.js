// Making, finding and listening to elements.

/** @typedef {Record<string, string | number | boolean>} Attributes */
/** @typedef {Node | string | false | 0 | null | undefined} Child A falsy one is left out. */
/** @typedef {Child | { [index: number]: Children, length: number }} Children Lists may nest. */

/**
 * @param {Element} element
 * @param {Attributes} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

/**
 * A string is added as text, so a user's words cannot become markup.
 * @param {Element} parent
 * @param {Children} children
 */
function append(parent, children) {
  if (Array.isArray(children)) for (const child of children) append(parent, child);
  else if (children) parent.append(/** @type {Node | string} */ (children));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Children[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  setAttributes(element, attributes);
  append(element, children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Children[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  append(element, children);
  return element;
}

/**
 * An element that the layout is known to hold.
 * @template {Element} Kind
 * @param {string} selector
 * @param {new () => Kind} kind Its class, such as HTMLInputElement.
 * @param {ParentNode} within
 */
export function find(selector, kind, within = document) {
  const element = within.querySelector(selector);
  if (element instanceof kind) return element;
  throw new Error(`The page has no ${kind.name} at ${selector}.`);
}

/** @param {string} id */
export const byId = (id) => find(`#${id}`, HTMLElement);

/** @param {string} selector */
export const findAll = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

/**
 * The event's target, or its nearest ancestor, that matches.
 * @param {Event} event
 * @param {string} selector
 */
export function targetOf({ target }, selector) {
  return target instanceof Element ? /** @type {HTMLElement | null} */ (target.closest(selector)) : null;
}

/**
 * Listens for events in all elements that match, including those that Dash adds later.
 * @template {keyof DocumentEventMap} Type
 * @param {Type} type
 * @param {string} selector
 * @param {(element: HTMLElement, event: DocumentEventMap[Type]) => void} listener
 * @param {AddEventListenerOptions} [options]
 */
export function on(type, selector, listener, options) {
  document.addEventListener(type, (event) => {
    const element = targetOf(event, selector);
    if (element) listener(element, event);
  }, options);
}

/**
 * Calls back whenever elements are added or removed. Dash has no event for that.
 * @param {MutationCallback} listener
 * @param {Element} within
 */
export function onLayoutChange(listener, within = document.body) {
  new MutationObserver(listener).observe(within, { childList: true, subtree: true });
}
