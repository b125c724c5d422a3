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
      // The address keeps the view, for Back and for a reload.
      switchView(step, way, address) {
        const view = step === "compare" ? way : step;
        history.replaceState(null, "", view === "plots" ? address : `${address}/${view}`);
        return [view, step !== "compare"];
      },
      download({ address }) {
        Object.assign(document.createElement("a"), { href: address, download: "" }).click();
      },
    },
  });
})();
