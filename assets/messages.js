// How the modules and buttons tell Dash, or the recording's page, what the user did.

/** @typedef {Record<string, unknown>} Message */

/** @type {Map<string, (message: Message) => void>} */
const receivers = new Map();

/**
 * Messages to this name go to a function of the page, and not to a dcc.Store.
 * @param {string} name
 * @param {(message: Message) => void} receiver
 */
export function receive(name, receiver) {
  receivers.set(name, receiver);
}

/**
 * @param {string} name A dcc.Store's id, or a name given to `receive`.
 * @param {Message} message
 */
export function send(name, message = {}) {
  const receiver = receivers.get(name);
  if (receiver) receiver(message);
  // The stamp makes each message new, so that pressing a button twice acts twice.
  else dash_clientside.set_props(name, { data: { ...message, stamp: performance.now() } });
}

/**
 * The attributes of a button that sends a message. Python's `sends` makes the same.
 * @param {string} name
 * @param {Message} message
 */
export const sends = (name, message) => ({ "data-store": name, "data-message": JSON.stringify(message) });

/**
 * Opens another of qtlag's pages without a reload.
 * @param {string} href
 */
export const navigate = (href) => dash_clientside.set_props("location", { href });
