// Tells base.css how much room the notices and a job's progress take.
"use strict";

(() => {
  const LENGTHS = { notices: "--notices", "job-status": "--progress" };
  const sizes = new ResizeObserver((changes) => {
    for (const { target } of changes) {
      requestAnimationFrame(() => document.documentElement.style.setProperty(LENGTHS[target.id], `${target.offsetHeight}px`));
      if (target.id === "job-status") document.body.classList.toggle("busy", !target.hidden);
    }
  });
  new MutationObserver((_, waiting) => {
    const elements = Object.keys(LENGTHS).map((id) => document.getElementById(id));
    if (elements.includes(null)) return;
    waiting.disconnect();
    for (const element of elements) sizes.observe(element);
  }).observe(document.body, { childList: true, subtree: true });
})();
