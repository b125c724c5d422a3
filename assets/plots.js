// Clicks on Plotly's plots. The nearest ancestor with data-click-store names the store that hears
// at what time a plot was clicked. This reads Plotly's _fullLayout, which is not a stable interface.
"use strict";

// The time axis in seconds. components.figures.style.clock_axis makes it a date axis, in ms.
window.qtlag.timeScale = (plot) => {
  const { xaxis } = plot._fullLayout;
  const [low, high] = xaxis.range.map((end) => xaxis.r2l(end) / 1000);
  return window.qtlag.scale(low, high, xaxis._length);
};

(() => {
  const REACH_PX = 6;
  let pressedX = 0; // the click that Plotly makes of a tap has no position
  document.addEventListener("pointerdown", ({ clientX }) => (pressedX = clientX), true);

  document.addEventListener("click", (event) => {
    const store = event.target.closest("[data-click-store]")?.dataset.clickStore;
    if (!store || !event.target.matches(".nsewdrag")) return;
    const scale = window.qtlag.timeScale(event.target.closest(".js-plotly-plot"));
    const x = scale.at((event.clientX || pressedX) - event.target.getBoundingClientRect().left);
    window.qtlag.send(store, { x, reach: scale.at(REACH_PX) - scale.low, y_axis: event.target.dataset.subplot.slice(1) });
  });
})();
