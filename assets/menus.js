// Menus close on Esc and on a click elsewhere. One that holds fields stays open while they are used.
"use strict";

document.addEventListener("click", (event) => {
  const path = event.composedPath(); // the target may have been drawn anew by now
  const command = event.target.closest("a, button:not([class*='dash-'])");
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (command || !path.includes(menu)) menu.open = false;
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    menu.open = false;
    menu.firstChild.focus();
  }
});

// A menu hangs from the right edge of its button, and is moved along where it would leave the screen.
document.addEventListener(
  "toggle",
  ({ target: menu }) => {
    if (!menu.matches("details.menu[open]")) return;
    const EDGE_PX = 8;
    menu.lastChild.style.translate = "";
    const { left } = menu.lastChild.getBoundingClientRect();
    menu.lastChild.style.translate = `${Math.max(EDGE_PX - left, 0)}px`;
  },
  true,
);
