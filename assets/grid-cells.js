// What the tables' column definitions name. React sets a cell's content as text, so a name cannot become markup.

import { withMinusSign } from "./drawing.js";
import { sends } from "./messages.js";

/** @typedef {{ key: string | number, name: string, href?: string, openable?: boolean }} Row */

export const CELL_FUNCTIONS = {
  /** @param {number | null} [seconds] */
  lag: (seconds) => (seconds == null ? "–" : withMinusSign(seconds.toFixed(1))),

  /**
   * The day in the browser's time zone, as 2025-03-09.
   * @param {string} instant In ISO 8601.
   */
  localDay(instant) {
    const date = new Date(instant);
    return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 10);
  },

  /**
   * Sorts "p2" before "p10".
   * @param {string} a
   * @param {string} b
   */
  byValue: (a, b) => a.localeCompare(b, "en", { numeric: true }),
};

export const CELL_RENDERERS = {
  /** @param {{ data: Row }} cell */
  Open: ({ data: { href, name } }) =>
    href ? React.createElement("a", { href, "data-page": "", "aria-label": `Open ${name}` }, "Open") : null,

  /** @param {{ data: Row }} cell */
  OpenMember({ data: { key, name, openable } }) {
    const props = { className: "quiet", "aria-label": `Open ${name}`, ...sends("open-member", { key }) };
    return openable ? React.createElement("button", props, "Open") : null;
  },

  /** @param {{ value?: string }} cell */
  Verdict: ({ value }) => (value ? React.createElement("span", { className: `badge ${value}` }, value) : null),

  /** @param {{ data: Row, store: string, verb: string, warning: string }} cell */
  Remove({ data: { key, name }, store, verb, warning }) {
    const props = {
      className: "quiet danger",
      "aria-label": `${verb} ${name}`,
      "data-confirm": `${verb} “${name}”? ${warning}`,
      ...sends(store, { id: key }),
    };
    return React.createElement("button", props, verb);
  },
};
