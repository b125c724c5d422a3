// The cohort page: tables wait for a slider to rest, and the results table waits for its job.
"use strict";

(() => {
  const SETTLE_MS = 300;
  let timer;

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
    cohort: {
      show(scene) {
        window.qtlag.drawBoxPlots(document.getElementById("box-plots"), scene);
        clearTimeout(timer);
        timer = setTimeout(() => {
          if (document.getElementById("cohort-controls")) window.qtlag.send("cohort-settled", {});
        }, scene.sliding ? SETTLE_MS : 0);
      },
      download({ address }) {
        Object.assign(document.createElement("a"), { href: address, download: "" }).click();
      },
    },
  });

  document.addEventListener("click", (event) => {
    if (!event.target.closest('#cohort-head a[href$="/results.csv"]')) return;
    event.preventDefault();
    window.qtlag.send("results-wanted", {});
  });
})();
