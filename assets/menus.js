// Menus close on Esc, on a command and on a click elsewhere. One that holds fields stays open while they are used.

import { find, findAll, targetOf } from "./dom.js";

const OPEN_MENU = "details.menu[open]";
const EDGE_PX = 8;

export function enableMenus() {
  document.addEventListener("click", (event) => {
    const path = event.composedPath(); // Dash may have replaced the target by now
    const command = targetOf(event, "a, button:not([class*='dash-'])");
    for (const menu of findAll(OPEN_MENU)) {
      if (command || !path.includes(menu)) menu.removeAttribute("open");
    }
  });

  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    for (const menu of findAll(OPEN_MENU)) {
      menu.removeAttribute("open");
      find("summary", HTMLElement, menu).focus();
    }
  });

  document.addEventListener("toggle", keepOnScreen, true);
}

/**
 * A menu hangs from the right edge of its button, and is moved along where it would leave the screen.
 * @param {Event} event
 */
function keepOnScreen({ target: menu }) {
  if (!(menu instanceof Element && menu.matches(OPEN_MENU))) return;
  const items = find(":scope > :last-child", HTMLElement, menu);
  items.style.translate = "";
  items.style.translate = `${Math.max(EDGE_PX - items.getBoundingClientRect().left, 0)}px`;
}
