// A cohort's exports are made from the settings that this tab shows, whatever another has saved since.

import { on } from "./dom.js";
import { send } from "./messages.js";

// Empty from a change until the server reports its settings. Until then, the saved ones are this tab's.
let shownSettings = "";

/**
 * A Dash callback, run when the plots change and when the server reports their settings.
 * @param {number} _plotsChangedAt
 * @param {{ settings: string } | null} reported
 */
export function rememberShownSettings(_plotsChangedAt, reported) {
  const isReport = dash_clientside.callback_context.triggered.some(({ prop_id }) => prop_id === "settings-shown.data");
  shownSettings = isReport ? (reported?.settings ?? "") : "";
}

export function enableCohortExports() {
  for (const type of /** @type {const} */ (["click", "auxclick", "contextmenu"])) {
    on(type, 'a[href*="download/cohort/"]', addSettings, { capture: true });
  }
}

/**
 * @param {HTMLElement} link
 * @param {Event} event
 */
function addSettings(link, event) {
  if (!(link instanceof HTMLAnchorElement)) return;
  link.search = shownSettings && String(new URLSearchParams({ settings: shownSettings }));
  if (event.type !== "click" || !link.pathname.endsWith("/results.csv")) return;
  event.preventDefault(); // a job makes the results table, and the page downloads it when that ends
  send("results-wanted", { settings: shownSettings });
}
