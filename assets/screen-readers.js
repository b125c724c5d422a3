// Corrects what Dash's controls tell a screen reader.

import { findAll } from "./dom.js";

const UNNAMED = ".field :is([role=slider], input:not([type=radio], [type=checkbox])):not([aria-label])";
const WRAPPERS = ".field :is([role=listbox], label[aria-selected])";

export function correctControlLabels() {
  new MutationObserver(() => {
    // Dash's sliders and boxes cannot be given a name, so they take that of the field around them.
    for (const control of findAll(UNNAMED)) control.ariaLabel = control.closest(".field")?.ariaLabel ?? null;
    // Dash wraps radio buttons and tick boxes in list options, which hides them.
    for (const wrapper of findAll(WRAPPERS)) {
      wrapper.removeAttribute("role");
      wrapper.removeAttribute("aria-selected");
    }
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["aria-selected"] });
}
