// Callbacks that need no server.
"use strict";

window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
  qtlag: {
    hideOtherViews: (view) =>
      window.dash_clientside.callback_context.outputs_list.map((output) => output.id.view !== view),
    zoomedRange(change) {
      if (change?.["xaxis.range[0]"] === undefined) throw window.dash_clientside.PreventUpdate;
      return [0, 1].map((end) => Math.round(10 * change[`xaxis.range[${end}]`]) / 10);
    },
  },
});
