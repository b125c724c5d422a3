// Buttons that act through data attributes, so that they need no callback of their own, and their keys.

import { byId, findAll, on, targetOf } from "./dom.js";
import { navigate, send } from "./messages.js";

const TICK_MS = 1500;

export function enableButtons() {
  on("click", ":is([data-store], [data-clear]):not(:disabled)", sendMessage);
  on("click", "[data-copy]", copyText);
  on("click", "[data-copy-table]", copyTable);
  on("click", "a[data-page]", (link, event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    navigate(link.getAttribute("href") ?? "");
  });
  enableShortcuts();
  // Enter in a dialog's box gives the answer, as it would in a form.
  on("keydown", ".dialog input", (box, { key }) => {
    const primary = box.closest(".dialog")?.querySelector("button.primary");
    if (key === "Enter" && primary instanceof HTMLElement) primary.click();
  });
}

/** @param {HTMLElement} button */
function sendMessage({ dataset: { store, message = "{}", clear, confirm: question } }) {
  if (question && !confirm(question)) return;
  if (store) send(store, JSON.parse(message));
  if (clear) dash_clientside.set_props(clear, { children: null });
}

/** @param {HTMLElement} button */
function showTick(button) {
  button.classList.add("done");
  setTimeout(() => button.classList.remove("done"), TICK_MS);
}

/**
 * Browsers offer the clipboard only over HTTPS and on localhost. Elsewhere the text is selected and copied.
 * @param {HTMLElement} button Its data-copy is the id of the text.
 */
async function copyText(button) {
  const source = byId(button.dataset.copy ?? "");
  try {
    await navigator.clipboard.writeText(source.textContent);
  } catch {
    getSelection()?.selectAllChildren(source);
    if (!document.execCommand("copy")) return;
  }
  showTick(button);
}

/**
 * A word processor pastes the HTML as a table, and a text editor gets the Markdown.
 * @param {HTMLElement} button
 */
function copyTable(button) {
  const { copyTable: asHtml = "", plain = "" } = button.dataset;
  /** @param {ClipboardEvent} event */
  const fill = (event) => {
    event.clipboardData?.setData("text/html", asHtml);
    event.clipboardData?.setData("text/plain", plain);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (copied) showTick(button);
}

/** A button's aria-keyshortcuts names the keys that press it. */
function enableShortcuts() {
  /** @type {EventTarget | null} The box that holds typing which has not been entered. */
  let beingEdited = null;
  document.addEventListener("input", ({ target }) => (beingEdited = target));
  for (const type of ["change", "focusout"]) document.addEventListener(type, () => (beingEdited = null));

  document.addEventListener("keydown", (event) => {
    const control = event.ctrlKey || event.metaKey;
    // A text box keeps its keys. But once a time is entered, Ctrl+Z undoes the change that it made.
    const box = targetOf(event, "input:not([type=radio], [type=checkbox]), textarea");
    const isEnteredTime = box?.getAttribute("placeholder") === "m:ss" && box !== beingEdited;
    if (event.altKey || (box && !(isEnteredTime && control))) return;
    const keys = [control && "Control", event.shiftKey && "Shift", event.key.toUpperCase()].filter(Boolean).join("+");
    const button = findAll("[aria-keyshortcuts]").find(
      (candidate) => candidate.offsetParent && candidate.ariaKeyShortcuts?.split(" ").includes(keys),
    );
    if (!button) return;
    event.preventDefault();
    button.click();
  });
}
