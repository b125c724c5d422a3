// The search and the cells of the list of saved recordings. React sets their content as text.

import { navigate } from "./messages.js";

/**
 * @typedef {object} Row From components/home/saved_list.py.
 * @property {string} name
 * @property {string} href
 * @property {boolean} simulated
 * @property {Record<string, string>} texts What each measure's cell shows, by its column.
 * @property {string} verdict
 * @property {string} verdict_in_full
 * @property {string} badge The verdict's CSS class.
 */

/**
 * A Dash callback: the grid's options, and the text for the search box. The text is kept in the
 * browser's history, so Back finds it and a fresh visit does not.
 * @param {string | null} typed
 * @param {Props} gridOptions
 */
export function searchSaved(typed, gridOptions) {
  const justOpened = !dash_clientside.callback_context.triggered_id;
  const search = (justOpened ? history.state?.search : typed) ?? "";
  history.replaceState({ ...history.state, search }, "");
  return [{ ...gridOptions, quickFilterText: search }, justOpened && search ? search : dash_clientside.no_update];
}

/**
 * Enter on a name opens its recording, unless it is being renamed. True if the grid is to ignore the key.
 * @param {{ event: KeyboardEvent, data: Row }} cell
 */
export function openOnEnter({ event, data }) {
  if (event.target instanceof HTMLInputElement || event.key !== "Enter") return false;
  navigate(data.href);
  return true;
}

export const SAVED_RENDERERS = {
  /** @param {{ data: Row, eGridCell: HTMLElement }} cell */
  SavedName({ data: { name, href, simulated }, eGridCell }) {
    // By F2, because after api.startEditingCell the grid shows an editor that Enter does not close.
    const rename = () => {
      eGridCell.focus();
      eGridCell.dispatchEvent(new KeyboardEvent("keydown", { key: "F2", bubbles: true }));
    };
    return React.createElement(
      "span",
      { className: "saved-name" },
      React.createElement("a", { href, "data-page": "", title: name, "aria-label": `Open ${name}` }, name),
      simulated && !/^simulated/i.test(name) && React.createElement("span", { className: "badge simulated" }, "simulated"),
      React.createElement("button", { className: "quiet", title: "Rename", "aria-label": `Rename ${name}`, onClick: rename }),
    );
  },

  /** @param {{ data: Row, colDef: { field: string } }} cell */
  SavedMeasure: ({ data, colDef }) => data.texts[colDef.field],

  /** @param {{ data: Row }} cell */
  SavedVerdict: ({ data }) =>
    data.verdict && React.createElement("span", { className: `badge ${data.badge}`, title: data.verdict_in_full }, data.verdict),
};
