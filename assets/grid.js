// Cells of the tables. React sets their content as text, so a name can never become markup.
"use strict";

window.dashAgGridFunctions = {
  lag: (value) => (value == null ? "–" : value.toFixed(1).replace("-", "−")),
  byValue: (a, b) => a.localeCompare(b, "en", { numeric: true }),
};

window.dashAgGridComponentFunctions = {
  Open: ({ data }) =>
    data.href
      ? React.createElement("a", { href: data.href, "data-page": "", "aria-label": `Open ${data.name}` }, "Open")
      : null,
  OpenMember: ({ data }) =>
    data.openable
      ? React.createElement(
          "button",
          {
            className: "quiet",
            "aria-label": `Open ${data.name}`,
            "data-store": "open-member",
            "data-message": JSON.stringify({ key: data.key }),
          },
          "Open",
        )
      : null,
  Verdict: ({ value }) => (value ? React.createElement("span", { className: `badge ${value}` }, value) : null),
  Remove: ({ data, store, verb, warning }) =>
    React.createElement(
      "button",
      {
        className: "quiet danger",
        "aria-label": `${verb} ${data.name}`,
        "data-store": store,
        "data-message": JSON.stringify({ id: data.key }),
        "data-confirm": `${verb} “${data.name}”? ${warning}`,
      },
      verb,
    ),
};
