// Callbacks that need no server.
"use strict";

window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
  qtlag: {
    hideOtherViews: (view) =>
      window.dash_clientside.callback_context.outputs_list.map((output) => output.id.view !== view),
    controlsChanged() {
      for (const { prop_id, value } of window.dash_clientside.callback_context.triggered) {
        window.qtlag.recording?.controlChanged(JSON.parse(prop_id.replace(/\.value$/, "")).setting, value);
      }
    },
    leaveNotice(pathname, notice) {
      if (notice && notice.props["data-about"] !== pathname) window.dash_clientside.set_props("notice", { children: null });
    },
    refresh() {
      window.qtlag.recording?.change({ do: "look" });
    },
    zoomedRange(change) {
      if (change?.["xaxis.range[0]"] === undefined) throw window.dash_clientside.PreventUpdate;
      const { low, high } = window.qtlag.timeScale(document.querySelector("#series .js-plotly-plot"));
      return [low, high].map(window.qtlag.clock);
    },
  },
});
