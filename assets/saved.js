// The search and the cells of the list of saved recordings. React sets their content as text.
"use strict";

(window.dash_clientside ??= {}).saved = {
  // The text is kept in the browser's history, so Back finds it and a fresh visit does not.
  search(typed, options) {
    const { callback_context, no_update } = window.dash_clientside;
    const arrived = !callback_context.triggered_id;
    const search = (arrived ? history.state?.search : typed) ?? "";
    history.replaceState({ ...history.state, search }, "");
    return [{ ...options, quickFilterText: search }, arrived && search ? search : no_update];
  },
};

Object.assign((window.dashAgGridFunctions ??= {}), {
  // Enter on a name opens its recording. F2 renames it, and then Enter only ends that.
  openOnEnter({ event, data }) {
    if (event.target.matches("input") || event.key !== "Enter") return false;
    window.dash_clientside.set_props("location", { href: data.href });
    return true;
  },
});

Object.assign((window.dashAgGridComponentFunctions ??= {}), {
  SavedName: ({ data, eGridCell }) =>
    React.createElement(
      "span",
      { className: "saved-name" },
      React.createElement("a", { href: data.href, "data-page": "", title: data.name, "aria-label": `Open ${data.name}` }, data.name),
      data.simulated && !/^simulated/i.test(data.name) &&
        React.createElement("span", { className: "badge simulated" }, "simulated"),
      React.createElement(
        "button",
        {
          className: "quiet",
          title: "Rename",
          "aria-label": `Rename ${data.name}`,
          // After api.startEditingCell the grid shows an editor that Enter does not close.
          onClick: () => {
            eGridCell.focus();
            eGridCell.dispatchEvent(new KeyboardEvent("keydown", { key: "F2", bubbles: true }));
          },
        },
      ),
    ),
  SavedMeasure: ({ data, colDef }) => data.texts[colDef.field],
  SavedVerdict: ({ data }) =>
    data.verdict && React.createElement("span", { className: `badge ${data.badge}`, title: data.verdict_in_full }, data.verdict),
});
