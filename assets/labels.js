// Corrects what Dash's controls tell a screen reader.
"use strict";

new MutationObserver(() => {
  // Sliders and boxes cannot be given a name, so they take that of the field around them.
  const unnamed = ":is([role=slider], input:not([type=radio], [type=checkbox])):not([aria-label])";
  for (const control of document.querySelectorAll(`.field ${unnamed}`)) {
    control.ariaLabel = control.closest(".field").ariaLabel;
  }
  // Real radio buttons and tick boxes are wrapped in list options, which hides them.
  for (const wrapper of document.querySelectorAll(".field :is([role=listbox], label[aria-selected])")) {
    wrapper.removeAttribute("role");
    wrapper.removeAttribute("aria-selected");
  }
}).observe(document.body, { childList: true, subtree: true, attributeFilter: ["aria-selected"] });
