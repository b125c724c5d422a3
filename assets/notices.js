// The notices that float over every page.

import { onLayoutChange } from "./dom.js";

/** Tells base.css how much room the notices and a job's progress take, and whether a job runs. */
export function makeRoomForNotices() {
  onLayoutChange((_, observer) => {
    const [notices, job] = ["notices", "job-status"].map((id) => document.getElementById(id));
    if (!notices || !job) return;
    observer.disconnect();
    publishHeight(notices, "--notices");
    publishHeight(job, "--progress");
    new ResizeObserver(() => document.body.classList.toggle("busy", !job.hidden)).observe(job);
  });
}

/**
 * @param {HTMLElement} element
 * @param {string} variable The CSS variable that is to hold its height.
 */
function publishHeight(element, variable) {
  const publish = () => document.documentElement.style.setProperty(variable, `${element.offsetHeight}px`);
  new ResizeObserver(() => requestAnimationFrame(publish)).observe(element);
}

/**
 * A Dash callback: on going to another page, drops the notice unless it is about that page.
 * @param {string} pathname
 * @param {{ props: Props } | null} notice
 */
export function clearStaleNotice(pathname, notice) {
  if (notice && notice.props["data-about"] !== pathname) dash_clientside.set_props("notice", { children: null });
}
