// Streams chosen or dropped files to the server. dcc.Upload would hold them all in memory.

import { byId, findAll, html, on, onLayoutChange } from "./dom.js";
import { send } from "./messages.js";

const QUESTION = "#question-dialog [role=dialog]";

const newId = () => Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, "0")).join("");
/** What the open page does with a file, unless the button that chose it says otherwise. */
const pagePurpose = () => document.querySelector("[data-drop]")?.getAttribute("data-drop") ?? "recordings";

// Names the place on the server where half a WFDB record waits for the other half. Each tab has its
// own, so that two people's files never pair.
const shelf = newId();

export function enableUploads() {
  const input = html("input", { type: "file", multiple: "", hidden: "", id: "file-input" });
  document.body.append(input);
  /** @type {string | undefined} */
  let buttonPurpose;
  on("click", "[data-pick]", (button) => {
    buttonPurpose = button.dataset.pick;
    input.click();
  });
  input.addEventListener("cancel", () => (buttonPurpose = undefined));
  input.addEventListener("change", () => {
    upload([...(input.files ?? [])], buttonPurpose ?? pagePurpose());
    buttonPurpose = undefined;
    input.value = "";
  });
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") upload([...event.dataTransfer.files], pagePurpose());
    });
  }
}

/**
 * Sends one file. It gives what went wrong, or "" if nothing did. `fetch` would report no progress.
 * @param {string} url
 * @param {File} file
 * @param {(bytes: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<string>}
 */
function put(url, file, onProgress, signal) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    const lost = `${file.name} could not be sent. Check that it is a file and not a folder, that
      qtlag is still running, and that its disk is not full.`;
    request.open("PUT", `${url}?name=${encodeURIComponent(file.name)}`);
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onload = () => resolve(request.status === 204 ? "" : request.responseText || lost);
    request.onerror = request.onabort = () => resolve(lost);
    signal.onabort = () => request.abort();
    request.send(file);
  });
}

/**
 * Sends the files under a progress bar, and then tells Dash of those that arrived.
 * @param {File[]} files
 * @param {string} purpose
 */
async function upload(files, purpose) {
  if (!files.length) return;
  const batch = newId();
  const url = `${JSON.parse(byId("_dash-config").textContent).requests_pathname_prefix}uploads/${batch}`;
  const cancel = new AbortController();
  const bar = html("progress", { max: files.reduce((sum, file) => sum + file.size, 0) || 1, value: 0, "aria-label": "Upload" });
  const text = html("span");
  const button = html("button", { class: "quiet" }, "Cancel");
  const status = html("div", { class: "notice working" }, text, bar, button);
  button.onclick = () => cancel.abort();
  const area = byId("upload-status");
  area.querySelectorAll(".problem").forEach((old) => old.remove());
  area.append(status);

  const limit = Number(area.dataset.mostBytes);
  const problems = [];
  let sent = 0;
  for (const file of files) {
    text.textContent = `Uploading ${file.name}`;
    const problem = file.size > limit
      ? `${file.name} is over the limit of ${Math.round(limit / 2 ** 20)} MB. Export a shorter stretch or fewer leads.`
      : await put(url, file, (bytes) => (bar.value = sent + bytes), cancel.signal);
    if (cancel.signal.aborted) {
      fetch(url, { method: "DELETE" }).catch(() => {});
      return status.remove();
    }
    if (problem) problems.push(problem.includes(file.name) ? problem : `${file.name}: ${problem}`);
    sent += file.size;
  }

  if (problems.length < files.length) send("uploaded", { batch, purpose, shelf });
  if (!problems.length) return status.remove();
  Object.assign(status, { className: "notice problem", role: "alert" });
  Object.assign(button, { textContent: "Dismiss", onclick: () => status.remove() });
  text.replaceChildren(...problems.map((problem) => html("p", {}, problem)));
  bar.remove();
}

/** A question about a file takes the focus when it appears, and gives it back when it goes. Esc declines it. */
export function enableQuestionDialog() {
  /** @type {HTMLElement | undefined} */
  let focused;
  /** @type {Element | null} */
  let focusedBefore = null;
  onLayoutChange(() => {
    const [dialog, firstBox] = findAll(`${QUESTION}, ${QUESTION} input`);
    if ((firstBox ?? dialog) === focused) return;
    if (!focused) focusedBefore = document.activeElement;
    focused = firstBox ?? dialog;
    if (focused) focused.focus();
    else if (document.activeElement === document.body && focusedBefore instanceof HTMLElement) focusedBefore.focus();
  });
  on("keydown", `${QUESTION}, body`, (within, { key, repeat, target }) => {
    if (key !== "Escape" || repeat || (within === document.body && target !== within)) return;
    findAll(`${QUESTION} button[data-message]`).find(({ dataset }) => JSON.parse(dataset.message ?? "{}").go === false)?.click();
  });
}
