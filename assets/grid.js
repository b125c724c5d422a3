// Cells of the tables. React sets their content as text, so a name can never become markup.
"use strict";

window.dashAgGridFunctions = {
  lag: (value) => (value == null ? "–" : value.toFixed(1).replace("-", "−")),
  // The day of an ISO instant in the browser's time zone, as 2025-03-09.
  localDay(instant) {
    const date = new Date(instant);
    return new Date(date - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 10);
  },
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
