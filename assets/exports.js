// A cohort's exports: each is made from the settings that this tab drew with.
"use strict";

(() => {
  // Empty between a drawing and the server's answer, when the saved settings are this tab's own.
  let shown = "";

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
    exports: {
      follow(_, kept) {
        const { triggered } = window.dash_clientside.callback_context;
        shown = triggered.some(({ prop_id }) => prop_id === "settings-shown.data") ? (kept?.settings ?? "") : "";
      },
    },
  });

  function address(event) {
    const link = event.target.closest('a[href*="download/cohort/"]');
    if (!link) return;
    link.search = shown && new URLSearchParams({ settings: shown });
    if (event.type !== "click" || !link.pathname.endsWith("/results.csv")) return;
    event.preventDefault(); // the results table waits for its job
    window.qtlag.send("results-wanted", { settings: shown });
  }
  for (const type of ["click", "auxclick", "contextmenu"]) document.addEventListener(type, address, true);

  // A word processor pastes the HTML as a table, and a text editor gets the Markdown.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-copy-table]");
    if (!button) return;
    const { copyTable: html, plain } = button.dataset;
    const fill = (copy) => {
      copy.clipboardData.setData("text/html", html);
      copy.clipboardData.setData("text/plain", plain);
      copy.preventDefault();
    };
    document.addEventListener("copy", fill);
    const copied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    if (!copied) return;
    button.classList.add("done");
    setTimeout(() => button.classList.remove("done"), 1500);
  });
})();
