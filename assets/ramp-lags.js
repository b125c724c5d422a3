// The small table of lags by each method, which follows a marker while it is dragged.

import { byId, html } from "./dom.js";

/**
 * @typedef {{ key: string, value: string, interval: string, verdict: string }} Cell
 * @typedef {{ from_s: number, to_s: number, qt_ms: number }} Arrow
 * @typedef {Cell & { symbol: string, title: string, colour: string, arrow: Arrow | null }} RampLag
 * @typedef {{ lags: RampLag[], fit: Cell[], bout: string, remarks: string[] }} RampMethod
 *   From `ramp_method` in components/figures/ramps.py.
 */

/**
 * @param {string} method
 * @param {string} idPrefix
 * @param {Cell[]} cells
 */
function row(method, idPrefix, cells) {
  const caution = { class: "mark", role: "img", "aria-label": "caution", title: "Use with caution: see Doubts" };
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, method),
    cells.map(({ key, value, interval, verdict }) =>
      html(
        "td",
        { class: verdict },
        html("strong", { id: `${idPrefix}-${key}` }, value),
        html("span", { class: "hint" }, interval),
        verdict === "caution" && html("span", caution, "▲"),
      )
    ),
  );
}

/** @param {RampMethod} rampMethod */
export function showLags({ lags, fit, bout, remarks }) {
  const symbols = lags.map(({ symbol, colour }) => html("th", { scope: "col", style: `--colour: ${colour}` }, symbol));
  const head = html("thead", {}, html("tr", {}, html("td", { class: "hint" }, bout), symbols));
  const body = html("tbody", {}, row("Ramp method", "lag", lags), row("Memory fit", "fit", fit));
  const [frame, list] = [byId("ramp-lags"), byId("ramp-remarks")];
  frame.replaceChildren(html("table", { "aria-label": "Lags by each method" }, head, body));
  frame.classList.toggle("none", ![...lags, ...fit].some(({ interval }) => interval));
  list.replaceChildren(...remarks.map((remark) => html("li", {}, remark)));
  list.closest("details")?.toggleAttribute("hidden", !remarks.length);
}
