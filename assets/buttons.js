// Buttons that act through data attributes, so that they need no callback of their own.
"use strict";

window.qtlag = {
  // The stamp makes each message new, so that pressing a button twice acts twice.
  send(store, message) {
    window.dash_clientside.set_props(store, { data: { ...message, stamp: performance.now() } });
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

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.firstChild.contains(event.target)) menu.open = false;
  }
  const link = event.target.closest("a[data-page]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  window.dash_clientside.set_props("location", { href: link.getAttribute("href") });
});

// A button's aria-keyshortcuts names the keys that press it.
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.target.closest("input:not([type=radio], [type=checkbox]), textarea")) return;
  const held = [(event.ctrlKey || event.metaKey) && "Control", event.shiftKey && "Shift"];
  const keys = [...held.filter(Boolean), event.key.toUpperCase()].join("+");
  const button = [...document.querySelectorAll("[aria-keyshortcuts]")].find(
    (candidate) => candidate.offsetParent && candidate.ariaKeyShortcuts.split(" ").includes(keys),
  );
  if (!button) return;
  event.preventDefault();
  button.click();
});
