// Buttons that act through data attributes, so that they need no callback of their own.
"use strict";

window.qtlag = {
  // What is sent to one of these names goes to a function, and not to a store.
  listeners: new Map(),
  // The stamp makes each message new, so that pressing a button twice acts twice.
  send(store, message) {
    if (window.qtlag.listeners.has(store)) window.qtlag.listeners.get(store)(message);
    else window.dash_clientside.set_props(store, { data: { ...message, stamp: performance.now() } });
  },
};

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-store], [data-clear]");
  if (!button || button.disabled) return;
  const { store, message, clear, confirm } = button.dataset;
  if (confirm && !window.confirm(confirm)) return;
  if (store) window.qtlag.send(store, JSON.parse(message));
  if (clear) window.dash_clientside.set_props(clear, { children: null });
});

// The clipboard is offered only over HTTPS and on localhost. Elsewhere the selection is copied.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const source = document.getElementById(button.dataset.copy);
  try {
    await navigator.clipboard.writeText(source.textContent);
  } catch {
    getSelection().selectAllChildren(source);
    if (!document.execCommand("copy")) return;
  }
  button.classList.add("done");
  setTimeout(() => button.classList.remove("done"), 1500);
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-page]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  window.dash_clientside.set_props("location", { href: link.getAttribute("href") });
});

// A box for a time keeps Ctrl+Z to itself only while it holds typing that has not been entered.
let typedIn = null;
document.addEventListener("input", ({ target }) => (typedIn = target));
for (const type of ["change", "focusout"]) document.addEventListener(type, () => (typedIn = null));

// A button's aria-keyshortcuts names the keys that press it.
document.addEventListener("keydown", (event) => {
  const box = event.target.closest("input:not([type=radio], [type=checkbox]), textarea");
  const entered = box?.placeholder === "m:ss" && box !== typedIn;
  if (event.altKey || (box && !(entered && (event.ctrlKey || event.metaKey)))) return;
  const held = [(event.ctrlKey || event.metaKey) && "Control", event.shiftKey && "Shift"];
  const keys = [...held.filter(Boolean), event.key.toUpperCase()].join("+");
  const button = [...document.querySelectorAll("[aria-keyshortcuts]")].find(
    (candidate) => candidate.offsetParent && candidate.ariaKeyShortcuts.split(" ").includes(keys),
  );
  if (!button) return;
  event.preventDefault();
  button.click();
});

// Enter in a dialog's box gives the answer, as it would in a form.
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target.matches(".dialog input")) {
    target.closest(".dialog").querySelector("button.primary")?.click();
  }
});
