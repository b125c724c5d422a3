// Where things lie on a Plotly plot. Plotly has no public way to ask, so this module reads its
// private fields, and no other module does. Run the browser tests before allowing a new major version.

import { find, on, onLayoutChange } from "./dom.js";
import { clock, linearScale } from "./drawing.js";
import { send } from "./messages.js";

/**
 * @typedef {object} Axis
 * @property {[string, string]} range
 * @property {number} [_length] In pixels, once it is drawn.
 * @property {(end: string) => number} r2l From an end of the range to a number.
 * @property {(value: number) => number} l2p From a number to pixels.
 *
 * @typedef {object} Trace Evenly sampled: the first value is at `x0`, and the step is `dx` ms.
 * @property {string} name
 * @property {{ unit?: string }} [meta]
 * @property {boolean | "legendonly"} visible
 * @property {string} xaxis
 * @property {string} yaxis
 * @property {string} x0
 * @property {number} dx
 * @property {ArrayLike<number>} y
 *
 * @typedef {HTMLElement & {
 *   on(event: string, listener: () => void): void,
 *   _fullData: Trace[],
 *   _fullLayout: { width: number, height: number, xaxis: Axis, yaxis: Axis, _size: Record<"l" | "t" | "w" | "h", number> },
 * }} PlotElement
 */

const PLOT = ".js-plotly-plot";
const PANEL = ".nsewdrag"; // the rectangle that takes the pointer in each subplot
const CLICK_REACH_PX = 6;

/** A plot whose x axis is a `clock_axis` of components/figures/style.py: to Plotly, dates in ms. */
export class TimePlot {
  /** @param {Element} element */
  constructor(element) {
    this.element = /** @type {PlotElement} */ (element);
  }

  /**
   * Calls back once Plotly has drawn a plot in `frame`, and after each later drawing.
   * @param {HTMLElement} frame
   * @param {(plot: TimePlot) => void} listener
   */
  static whenDrawn(frame, listener) {
    const attach = () => {
      const element = /** @type {PlotElement | null} */ (frame.querySelector(PLOT));
      if (!element?.on || !element._fullLayout?.xaxis?._length) return false;
      const plot = new TimePlot(element);
      element.on("plotly_afterplot", () => listener(plot));
      listener(plot);
      return true;
    };
    if (!attach()) onLayoutChange((_, observer) => attach() && observer.disconnect(), frame);
  }

  /** False once Dash has taken the plot off the page. */
  get isDrawn() {
    return Boolean(this.element._fullLayout);
  }

  /** The rectangle inside the margins, in pixels. */
  get area() {
    const { l, t, w, h } = this.element._fullLayout._size;
    return { x: l, y: t, width: w, height: h };
  }

  /** From seconds to pixels across the area, at the present zoom. */
  get timeScale() {
    const { xaxis } = this.element._fullLayout;
    const [low, high] = xaxis.range.map((end) => xaxis.r2l(end) / 1000);
    return linearScale(low, high, xaxis._length ?? 0);
  }

  /**
   * Pixels from the top of the first panel.
   * @param {number} value
   */
  yPx(value) {
    return this.element._fullLayout.yaxis.l2p(value);
  }

  /**
   * The value of each visible trace that has a unit.
   * @param {string} subplot As `subplotAt` gives it.
   * @param {number} time_s
   */
  valuesAt(subplot, time_s) {
    return this.element._fullData
      .filter(({ meta, xaxis, yaxis, visible }) => meta?.unit && visible === true && xaxis + yaxis === subplot)
      .map(({ name, meta, x0, dx, y }) => ({ name, unit: meta?.unit, value: y[Math.round((1e3 * time_s - Date.parse(`${x0}Z`)) / dx)] }))
      .filter(({ value }) => Number.isFinite(value));
  }

  /** The attributes of an SVG image of the whole plot. */
  async toImage() {
    const { width, height } = this.element._fullLayout;
    return { href: await Plotly.toImage(this.element, { format: "png", width, height, scale: 3 }), width, height };
  }
}

/**
 * The name of the panel under the pointer, such as "xy2", if there is one.
 * @param {Event} event
 */
export function subplotAt({ target }) {
  return target instanceof SVGElement && target.matches(PANEL) ? target.dataset.subplot : undefined;
}

/**
 * Whether a click is on the camera, which is the last of Plotly's buttons.
 * @param {Event} event
 */
export const isOnCamera = ({ target }) => target instanceof Element && Boolean(target.closest(".modebar-btn:last-child"));

/** A click on a plot sends its time to the store that an ancestor names in data-click-store. */
export function enablePlotClicks() {
  let pressedX = 0; // the click that Plotly makes of a tap has no position
  document.addEventListener("pointerdown", ({ clientX }) => (pressedX = clientX), true);
  on("click", PANEL, (panel, event) => {
    const [store, plot] = [panel.closest("[data-click-store]")?.getAttribute("data-click-store"), panel.closest(PLOT)];
    if (!store || !plot) return;
    const scale = new TimePlot(plot).timeScale;
    const x = scale.at((event.clientX || pressedX) - panel.getBoundingClientRect().left);
    send(store, { x, reach: scale.at(CLICK_REACH_PX) - scale.low, y_axis: subplotAt(event)?.slice(1) });
  });
}

/**
 * A Dash callback: the times at which the zoomed trend starts and ends.
 * @param {Props | null} relayoutData
 */
export function zoomedRange(relayoutData) {
  if (relayoutData?.["xaxis.range[0]"] === undefined) throw dash_clientside.PreventUpdate;
  const { low, high } = new TimePlot(find(`#series ${PLOT}`, HTMLElement)).timeScale;
  return [low, high].map(clock);
}
