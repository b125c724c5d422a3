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
