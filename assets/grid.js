// Cells of the tables. React sets their content as text, so a name can never become markup.
"use strict";

window.dashAgGridFunctions = {
  lag: (value) => (value == null ? "–" : value.toFixed(1).replace("-", "−")),
};

window.dashAgGridComponentFunctions = {
  Open: ({ data }) =>
    data.href
      ? React.createElement("a", { href: data.href, "data-page": "", "aria-label": `Open ${data.name}` }, "Open")
      : null,
  Verdict: ({ value }) => (value ? React.createElement("span", { className: `badge ${value}` }, value) : null),
  Delete: ({ data }) =>
    React.createElement(
      "button",
      {
        className: "quiet danger",
        "aria-label": `Delete ${data.name}`,
        "data-store": "delete-recording",
        "data-message": JSON.stringify({ id: data.key }),
        "data-confirm": `Delete “${data.name}”, with its review? This cannot be undone.`,
      },
      "Delete",
    ),
};
