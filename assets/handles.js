// Draggable handles: sliders that lie over a drawing, moved by the pointer or the arrow keys.
//
// Plotly's editable shapes will not do: they tilt, drift, leave the data, say nothing until they
// are dropped, and cannot be reached by keyboard.

import { html, setAttributes } from "./dom.js";
import { clamp } from "./drawing.js";

/** @import { Scale, Span } from "./drawing.js" */

/**
 * @typedef {object} HandleSpec `Handle` in components/figures/scenes.py.
 * @property {string} key
 * @property {string} label
 * @property {number} x
 * @property {Span} limits
 * @property {number} step How far an arrow key moves it.
 * @property {string} colour
 * @property {string} style Its classes in handles.css.
 * @property {Record<string, unknown>} [message] The action that a drop sends.
 * @property {Span} [strip] The part of the drawing's height that it covers, from the bottom.
 * @property {number} [width]
 * @property {number} [origin] What its position is counted from when it is read out.
 *
 * @typedef {object} Listeners
 * @property {(handle: Handle) => string} caption Puts its position into words.
 * @property {(handle: Handle) => void} [moved]
 * @property {(handle: Handle) => void} [dropped]
 * @property {(x: number) => void} [clicked]
 */

const KEY_PAUSE_MS = 350; // a pause this long in the arrow keys counts as a drop
/** @type {Record<string, number>} */
const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };
const LEAST_WIDTH_PX = 18;
const LEAST_DRAG_PX = 2;

export class Handle {
  element = html("div", { role: "slider", tabindex: 0 });
  moving = false;
  keyTimer = 0;

  /**
   * @param {HandleSpec} spec
   * @param {Scale} scale
   * @param {Listeners} listeners
   */
  constructor(spec, scale, listeners) {
    this.spec = spec;
    this.x = spec.x;
    this.scale = scale;
    this.listeners = listeners;
    this.element.onpointerdown = (event) => this.grab(event);
    this.element.onkeydown = (event) => this.pressKey(event);
    this.element.onblur = () => this.keyTimer && this.drop();
  }

  /**
   * @param {HandleSpec} spec
   * @param {Scale} scale
   */
  update(spec, scale) {
    // The reply to an earlier move must not pull the handle back from a later one.
    if (spec !== this.spec && !this.moving) this.x = spec.x;
    this.spec = spec;
    this.scale = scale;
    setAttributes(this.element, {
      class: `handle ${spec.style}`,
      "data-handle": spec.key,
      "aria-label": spec.label,
      "aria-valuemin": spec.limits[0],
      "aria-valuemax": spec.limits[1],
    });
    this.element.style.setProperty("--colour", spec.colour);
    this.place();
  }

  place() {
    const { element, scale, spec: { strip = [0, 1], width = 0, label } } = this;
    const [left, caption] = [scale.px(this.x), this.listeners.caption(this)];
    Object.assign(element.style, {
      left: `${left}px`,
      top: `${100 * (1 - strip[1])}%`,
      height: `${100 * (strip[1] - strip[0])}%`,
      width: `${Math.max(scale.px(this.x + width) - left, LEAST_WIDTH_PX)}px`,
    });
    element.hidden = left < -1 || left > scale.length + 1;
    setAttributes(element, { "aria-valuenow": this.x, "aria-valuetext": caption, "data-caption": `${label} ${caption}` });
    element.style.setProperty("--across", String(left / scale.length));
    element.classList.toggle("moving", this.moving);
  }

  /** @param {number} x */
  moveTo(x) {
    this.moving = true;
    this.x = clamp(x, ...this.spec.limits);
    this.place();
    this.listeners.moved?.(this);
  }

  drop() {
    clearTimeout(this.keyTimer);
    this.keyTimer = 0;
    if (!this.moving) return;
    this.moving = false;
    this.place();
    this.listeners.dropped?.(this);
  }

  /** @param {PointerEvent} press */
  grab(press) {
    const { element, scale } = this;
    const offset = scale.px(this.x) - press.clientX;
    press.preventDefault();
    element.focus({ preventScroll: true, focusVisible: false });
    element.setPointerCapture(press.pointerId);
    element.onpointermove = ({ clientX }) => {
      if (!this.moving && Math.abs(clientX - press.clientX) < LEAST_DRAG_PX) return;
      this.moveTo(scale.at(clamp(offset + clientX, 0, scale.length)));
    };
    element.onpointerup = element.onlostpointercapture = () => {
      if (element.onpointermove && !this.moving) this.listeners.clicked?.(scale.at(offset + press.clientX));
      element.onpointermove = null;
      this.drop();
    };
  }

  /** @param {KeyboardEvent} event */
  pressKey(event) {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    event.stopPropagation();
    this.moveTo(this.x + KEY_STEPS[event.key] * this.spec.step * (event.shiftKey ? 10 : 1));
    clearTimeout(this.keyTimer);
    this.keyTimer = setTimeout(() => this.drop(), KEY_PAUSE_MS);
  }
}

/** Handles that share their listeners. Each keeps its element, and so the focus, from one scene to the next. */
export class Handles {
  /** @type {Map<string, Handle>} */
  byKey = new Map();

  /**
   * @param {HTMLElement} layer It lies exactly over the drawing's scale.
   * @param {Listeners} listeners
   */
  constructor(layer, listeners) {
    this.layer = layer;
    this.listeners = listeners;
  }

  /**
   * @param {HandleSpec[]} specs
   * @param {Scale} scale
   */
  draw(specs, scale) {
    for (const [key, handle] of this.byKey) {
      if (specs.some((spec) => spec.key === key)) continue;
      this.byKey.delete(key);
      handle.element.remove();
    }
    for (const spec of specs) (this.byKey.get(spec.key) ?? this.add(spec, scale)).update(spec, scale);
  }

  /**
   * @param {HandleSpec} spec
   * @param {Scale} scale
   */
  add(spec, scale) {
    const handle = new Handle(spec, scale, this.listeners);
    this.byKey.set(spec.key, handle);
    this.layer.append(handle.element);
    return handle;
  }

  /** @param {string} key */
  x(key) {
    return this.byKey.get(key)?.x ?? NaN;
  }

  get moving() {
    return [...this.byKey.values()].find((handle) => handle.moving);
  }
}
