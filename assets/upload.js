// Streams chosen or dropped files to the server. dcc.Upload would hold them all in memory.
"use strict";

(() => {
  const input = Object.assign(document.createElement("input"), {
    type: "file",
    multiple: true,
    hidden: true,
    id: "file-input",
  });
  document.body.append(input);
  let picked = null;

  const prefix = () =>
    JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const pagePurpose = () => document.querySelector("[data-drop]")?.dataset.drop ?? "recordings";
  const make = (tag, props) => Object.assign(document.createElement(tag), props);

  const newId = () =>
    Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  // Half a WFDB record waits here for the other. Each tab has its own, so two people's never pair.
  const shelf = newId();

  function put(url, file, onProgress, signal) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      const lost = `${file.name} could not be sent. Check that it is a file and not a folder, that
        qtlag is still running, and that its disk is not full.`;
      request.open("PUT", `${url}?name=${encodeURIComponent(file.name)}`);
      request.upload.onprogress = (event) => onProgress(event.loaded);
      request.onload = () =>
        request.status === 204 ? resolve() : reject(new Error(request.responseText || lost));
      request.onerror = request.onabort = () => reject(new Error(lost));
      signal.onabort = () => request.abort();
      request.send(file);
    });
  }

  async function upload(files, purpose) {
    if (!files.length) return;
    const batch = newId();
    const url = `${prefix()}uploads/${batch}`;
    const stop = new AbortController();
    const total = files.reduce((sum, file) => sum + file.size, 0);
    const bar = make("progress", { max: total || 1, value: 0, ariaLabel: "Upload" });
    const text = make("span");
    const button = make("button", { className: "quiet", textContent: "Cancel" });
    const status = make("div", { className: "notice working" });
    button.onclick = () => stop.abort();
    status.append(text, bar, button);
    const area = document.getElementById("upload-status");
    area.querySelectorAll(".problem").forEach((old) => old.remove());
    area.append(status);
    const limit = Number(area.dataset.mostBytes);
    const problems = [];
    let sent = 0;
    for (const file of files) {
      text.textContent = `Uploading ${file.name}`;
      try {
        if (file.size > limit) {
          throw new Error(`${file.name} is over the limit of ${Math.round(limit / 2 ** 20)} MB.
            Export a shorter stretch or fewer leads.`);
        }
        await put(url, file, (loaded) => (bar.value = sent + loaded), stop.signal);
      } catch ({ message }) {
        problems.push(message.includes(file.name) ? message : `${file.name}: ${message}`);
      }
      if (stop.signal.aborted) {
        fetch(url, { method: "DELETE" }).catch(() => {});
        return status.remove();
      }
      sent += file.size;
    }
    if (problems.length < files.length) window.qtlag.send("uploaded", { batch, purpose, shelf });
    if (!problems.length) return status.remove();
    Object.assign(status, { className: "notice problem", role: "alert" });
    Object.assign(button, { textContent: "Dismiss", onclick: () => status.remove() });
    text.replaceChildren(...problems.map((textContent) => make("p", { textContent })));
    bar.remove();
  }

  // A question about a file takes the focus when it appears, and gives it back when it goes.
  const QUESTION = "#question-dialog [role=dialog]";
  let asked = null;
  let focusBefore = null;
  new MutationObserver(() => {
    const dialog = document.querySelector(QUESTION);
    const first = dialog?.querySelector("input") ?? dialog;
    if (first === asked) return;
    if (!asked) focusBefore = document.activeElement;
    asked = first;
    if (first) first.focus();
    else if (document.activeElement === document.body) focusBefore?.focus();
  }).observe(document.body, { childList: true, subtree: true });
  document.addEventListener("keydown", ({ key, repeat, target }) => {
    const dialog = key === "Escape" && !repeat && document.querySelector(QUESTION);
    if (!dialog || !(dialog.contains(target) || target === document.body)) return;
    const declines = (button) => JSON.parse(button.dataset.message).go === false;
    [...dialog.querySelectorAll("button[data-message]")].find(declines).click();
  });

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-pick]");
    if (!button) return;
    picked = button.dataset.pick;
    input.click();
  });
  input.addEventListener("cancel", () => (picked = null));
  input.addEventListener("change", () => {
    upload([...input.files], picked ?? pagePurpose());
    picked = null;
    input.value = "";
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") upload([...event.dataTransfer.files], pagePurpose());
    });
  }
})();
