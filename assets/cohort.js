// The Dash callbacks of a cohort's page that need no server.

import { showBoxPlots } from "./box-plots.js";
import { html } from "./dom.js";
import { send } from "./messages.js";

const SETTLE_MS = 300;
let settleTimer = 0;

/**
 * The plots follow a slider at once. The tables are slower, and are asked for when it rests.
 * @param {import("./box-plots.js").Sent & { sliding?: boolean }} scene
 */
export function showScene(scene) {
  const frame = document.getElementById("box-plots");
  if (frame) showBoxPlots(frame, scene);
  clearTimeout(settleTimer);
  settleTimer = setTimeout(() => {
    if (document.getElementById("cohort-controls")) send("cohort-settled");
  }, scene.sliding ? SETTLE_MS : 0);
}

/**
 * Gives the view to show, and whether the choice of comparisons is hidden. The address keeps the
 * view, for Back and for a reload.
 * @param {string} step
 * @param {string} comparison The view that is chosen within the step "compare".
 * @param {string} address The cohort's.
 */
export function switchView(step, comparison, address) {
  const view = step === "compare" ? comparison : step;
  history.replaceState(null, "", view === "plots" ? address : `${address}/${view}`);
  return [view, step !== "compare"];
}

/** @param {{ address: string }} file */
export function download({ address }) {
  html("a", { href: address, download: "" }).click();
}
