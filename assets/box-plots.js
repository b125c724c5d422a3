// Draws the scene of components/figures/cohort.py. Across, everything is a share of its panel's
// width, so a change of the window's size needs no new drawing.

import { html, onLayoutChange, setAttributes, svg } from "./dom.js";
import { multiples, roundStep, unpack, withMinusSign } from "./drawing.js";
import { send } from "./messages.js";

/** @import { Attributes } from "./dom.js" */
/** @import { Packed, Span } from "./drawing.js" */

/**
 * @typedef {(Scene | { message: string }) & { next?: string }} Sent
 *   While members are analysed, `next` is the address of a fuller one.
 *
 * @typedef {object} Scene
 * @property {string[]} groups
 * @property {string[]} colours Of the groups.
 * @property {{ keys: number[], ids: string[], changes: string[], groups: number[], x: Packed }} points
 *   `x` counts groups from 0, and `changes` says what was corrected by hand.
 * @property {number} dot_px
 * @property {{ title: string, panels: Panel[] }[]} rows
 * @property {string} partial
 * @property {string} note
 * @property {boolean} simulated
 *
 * @typedef {object} Panel One measure.
 * @property {string} title
 * @property {string} unit
 * @property {number} digits
 * @property {string} tuned
 * @property {Span} range
 * @property {Packed} values One for each point.
 * @property {Packed} intervals Low and high for each point, or empty.
 * @property {number[]} hollow The points that are unusable.
 * @property {Packed} joins x, y, x, y for each line between one person's points.
 * @property {number[]} sizes Of the groups.
 * @property {(Box | null)[]} boxes
 * @property {Bracket[]} brackets
 * @property {number} levels Of brackets, in the panel that has most.
 *
 * @typedef {Record<"low" | "q1" | "median" | "mean" | "q3" | "high", number>} Box
 * @typedef {{ left: number, right: number, level: number, text: string, significant: boolean }} Bracket
 */

const VALUES_PX = 210;
const BRACKET_PX = 17;
const LEAST_GROUP_PX = 52;
const MOST_WIDENING = 3.5; // so that a panel alone in its row does not span the page
const AXIS_PX = 44;
const REACH_PX = 8;
const HALF_BOX = 0.31; // of a group's width
const MOST_TICKS = 7;
const POLL_MS = 700; // asking more often would take a core from the analysis

/** @type {(value: number, digits: number, unit?: string) => string} */
const quantity = (value, digits, unit = "") => `${withMinusSign(value.toFixed(digits))} ${unit}`.trim();

/** One measure's figure. A position `x` counts groups from 0, and a value is in the measure's unit. */
class BoxPlot {
  /**
   * @param {Scene} scene
   * @param {Panel} panel
   */
  constructor(scene, panel) {
    this.scene = scene;
    this.panel = panel;
    this.xs = unpack(scene.points.x);
    this.values = unpack(panel.values);
    this.top = panel.levels * BRACKET_PX + 8;
  }

  /** @param {number} x */
  share(x) {
    return (x + 0.5) / this.scene.groups.length;
  }

  /** @param {number} x */
  percent(x) {
    return `${100 * this.share(x)}%`;
  }

  /** @param {number} value */
  px(value) {
    const [low, high] = this.panel.range;
    return this.top + ((high - value) / (high - low)) * VALUES_PX;
  }

  /** @param {HTMLElement} tip */
  figure(tip) {
    const { scene: { groups }, panel, top } = this;
    const [low, high] = panel.range;
    const inUnits = svg(
      "svg",
      { y: top, height: VALUES_PX, viewBox: `-0.5 ${-high} ${groups.length} ${high - low}`, preserveAspectRatio: "none" },
      svg("g", { transform: "scale(1 -1)" }, this.joins(), panel.boxes.map((box, group) => box && this.dotsAndBox(box, group))),
    );
    const about = { role: "img", "aria-label": `${panel.title} by group. The tables below have its figures.` };
    const brackets = panel.brackets.map((bracket) => this.bracket(bracket));
    const plot = svg("svg", { width: "100%", height: top + VALUES_PX, ...about }, this.grid(), inUnits, this.flaggedPoints(), brackets);
    this.followPointer(plot, tip);
    const least = AXIS_PX + Math.max(groups.length, 3) * LEAST_GROUP_PX;
    return html(
      "figure",
      { style: `flex: 1 1 ${least}px; max-width: ${MOST_WIDENING * least}px` },
      html("figcaption", {}, panel.title, panel.tuned && html("span", { class: "tuned" }, ` ${panel.tuned}`)),
      plot,
      html("div", { class: "names" }, groups.map((name, group) => html("span", {}, `${name}\nn = ${panel.sizes[group]}`))),
    );
  }

  grid() {
    const { range: [low, high], unit } = this.panel;
    const step = roundStep((high - low) / MOST_TICKS);
    const digits = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    return multiples(step, low, high).map((value) => [
      svg("line", { x2: "100%", y1: this.px(value), y2: this.px(value), stroke: value ? "var(--line)" : "var(--muted)", opacity: 0.7 }),
      svg("text", { x: -6, y: this.px(value) + 4, "text-anchor": "end" }, quantity(value, digits, unit)),
    ]);
  }

  /**
   * A dot is a stroke without length and with round ends, so that hundreds of them are one element.
   * @param {Box} box
   * @param {number} group
   */
  dotsAndBox(box, group) {
    const { scene, panel } = this;
    const [colour, hollow] = [scene.colours[group], new Set(panel.hollow)];
    let dots = "";
    this.values.forEach((value, i) => {
      if (scene.points.groups[i] !== group || !Number.isFinite(value) || hollow.has(i)) return;
      dots += `M${this.xs[i].toFixed(3)} ${value.toFixed(panel.digits + 3)}h1e-5`;
    });
    /** @type {(d: string, stroke: string, width: number, more?: Attributes) => Element} */
    const path = (d, stroke, width, more) => svg("path", { d, stroke, "stroke-width": width, fill: "none", ...more });
    /** @param {number} value */
    const across = (value) => `M${group - HALF_BOX} ${value}h${2 * HALF_BOX}`;
    return [
      path(dots, colour, scene.dot_px, { class: "dots", "stroke-linecap": "round", "stroke-opacity": 0.6 }),
      path(`${across(box.q1)}V${box.q3}H${group - HALF_BOX}Z`, colour, 1.4, { fill: colour, "fill-opacity": 0.14 }),
      path(`M${group} ${box.low}V${box.q1}M${group} ${box.q3}V${box.high}`, "var(--muted)", 1),
      path(across(box.median), "var(--ink)", 2),
      path(across(box.mean), "var(--ink)", 1.6, { "stroke-dasharray": "2 3" }),
    ];
  }

  joins() {
    const ends = unpack(this.panel.joins);
    let d = "";
    for (let i = 0; i < ends.length; i += 4) d += `M${ends[i]} ${ends[i + 1]}L${ends[i + 2]} ${ends[i + 3]}`;
    return d && svg("path", { d, class: "joins", fill: "none", stroke: "var(--muted)", "stroke-opacity": 0.45 });
  }

  /** A ring for each unusable point, and a diamond around each that was corrected by hand. */
  flaggedPoints() {
    const { scene: { points, colours, dot_px }, xs, values } = this;
    const ring = { class: "hollow", r: dot_px / 2, fill: "white", "stroke-width": 1.2 };
    const diamond = { class: "changed", d: "M-7 0 0-7 7 0 0 7Z", fill: "none", stroke: "var(--ink)" };
    return [
      this.panel.hollow.map((i) => svg("circle", { ...ring, cx: this.percent(xs[i]), cy: this.px(values[i]), stroke: colours[points.groups[i]] })),
      points.changes.map((changes, i) =>
        changes && Number.isFinite(values[i]) && svg("svg", { x: this.percent(xs[i]), y: this.px(values[i]) }, svg("path", diamond))
      ),
    ];
  }

  /** @param {Bracket} bracket */
  bracket({ left, right, level, text, significant }) {
    const y = this.top - level * BRACKET_PX - 6;
    const lines = [[left, y + 4, left], [left, y, right], [right, y + 4, right]];
    const label = { class: "p", x: this.percent((left + right) / 2), y: y - 3, "text-anchor": "middle", "font-size": 11 };
    return [
      lines.map(([x1, y1, x2]) => svg("line", { x1: this.percent(x1), y1, x2: this.percent(x2), y2: y, stroke: "var(--muted)" })),
      svg("text", { ...label, "font-weight": significant ? 700 : 400 }, text),
    ];
  }

  /**
   * The index of the nearest point within reach of the pointer, or -1.
   * @param {DOMRect} frame
   * @param {MouseEvent} event
   */
  nearest(frame, { clientX, clientY }) {
    let [nearest, least] = [-1, REACH_PX];
    this.values.forEach((value, i) => {
      const distance = Math.hypot(frame.left + this.share(this.xs[i]) * frame.width - clientX, frame.top + this.px(value) - clientY);
      if (distance < least) [nearest, least] = [i, distance];
    });
    return nearest;
  }

  /**
   * The nearest point names its recording and shows its interval, and a click opens it.
   * @param {SVGSVGElement} plot
   * @param {HTMLElement} tip
   */
  followPointer(plot, tip) {
    const { scene: { points }, panel: { range, digits, unit, hollow }, xs, values } = this;
    const intervals = unpack(this.panel.intervals);
    const bar = plot.appendChild(svg("line", { class: "interval", stroke: "var(--ink)", "stroke-width": 2, "pointer-events": "none", display: "none" }));
    const hide = () => {
      tip.hidden = true;
      bar.setAttribute("display", "none");
    };
    plot.addEventListener("pointerleave", hide);
    plot.addEventListener("pointermove", (event) => {
      const frame = plot.getBoundingClientRect();
      const i = this.nearest(frame, event);
      plot.style.cursor = i < 0 ? "" : "pointer";
      hide();
      if (i < 0) return;
      const [low, high] = intervals.subarray(2 * i);
      const words = [`${points.ids[i]}: ${quantity(values[i], digits + 1, unit)}`];
      let top = this.px(values[i]);
      if (Number.isFinite(low)) {
        words.push(`95% interval ${quantity(low, digits + 1)} to ${quantity(high, digits + 1, unit)}`);
        top = this.px(Math.min(high, range[1])); // the words stand above the interval
        setAttributes(bar, { display: "inline", x1: this.percent(xs[i]), x2: this.percent(xs[i]), y1: this.px(Math.max(low, range[0])), y2: top });
      }
      if (hollow.includes(i)) words.push("unusable");
      tip.textContent = `${words.join(", ")}${points.changes[i] && ` (${points.changes[i]})`}`;
      tip.hidden = false;
      Object.assign(tip.style, { left: `${frame.left + this.share(xs[i]) * frame.width}px`, top: `${frame.top + top}px` });
    });
    plot.addEventListener("click", (event) => {
      const i = this.nearest(plot.getBoundingClientRect(), event);
      if (i >= 0) send("open-member", { key: points.keys[i] });
    });
  }
}

/** @param {Sent} scene */
function elementsOf(scene) {
  if ("message" in scene) return [html("p", { class: "empty" }, scene.message)];
  const tip = html("div", { class: "tip", hidden: "" });
  return [
    scene.partial && html("p", { class: "warning partial" }, scene.partial),
    ...scene.rows.flatMap(({ title, panels }) => [
      html("h3", {}, title),
      html("div", { class: "panels" }, panels.map((panel) => new BoxPlot(scene, panel).figure(tip))),
    ]),
    tip,
    scene.note && html("p", { class: "hint" }, scene.note),
    scene.simulated ? html("p", { class: "hint stamp" }, "Simulated data") : "",
  ];
}

/** @type {WeakMap<HTMLElement, object>} The last thing given to each frame. A reply to anything earlier is dropped. */
const latest = new WeakMap();

/**
 * While members are analysed, it goes on to ask for fuller scenes. The last one comes from Dash.
 * @param {HTMLElement} frame
 * @param {Sent} scene
 */
export function showBoxPlots(frame, scene) {
  latest.set(frame, scene);
  frame.replaceChildren(...elementsOf(scene));
  const { next } = scene;
  if (!next) return;
  setTimeout(function poll() {
    if (latest.get(frame) !== scene || !frame.isConnected) return;
    if (frame.offsetParent) showWhenFetched(frame, fetchScene(next));
    else setTimeout(poll, POLL_MS); // another step is open
  }, POLL_MS);
}

/**
 * Gives null once all members are analysed. It does not use `fetch`, whose reply takes several
 * turns of the event loop to read, and so would wait while Plotly loads.
 * @param {string} address
 * @returns {Promise<Sent | null>}
 */
function fetchScene(address) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.responseType = "json";
    request.onloadend = () => resolve(request.response?.rows || request.response?.message ? request.response : null);
    request.open("GET", address);
    request.send();
  });
}

/**
 * @param {HTMLElement} frame
 * @param {Promise<Sent | null>} reply
 */
async function showWhenFetched(frame, reply) {
  latest.set(frame, reply);
  const scene = await reply;
  if (scene && latest.get(frame) === reply && frame.isConnected) showBoxPlots(frame, scene);
}

/** @type {Promise<Sent | null> | null} */
let prefetched = null;

/**
 * A Dash callback. The first points are asked for as soon as the address names a cohort, and so
 * appear with the page. Dash would ask only after the page's grids and Plotly have loaded.
 * @param {string | null} pathname
 */
export function prefetchBoxPlots(pathname) {
  const [, prefix, id] = pathname?.match(/^(.*\/)cohort\/([^/]+)/) ?? [];
  prefetched = id ? fetchScene(`${prefix}box-plots/${id}`) : null;
}

export function showPrefetchedBoxPlots() {
  onLayoutChange(() => {
    const frame = document.getElementById("box-plots");
    if (prefetched && frame && !latest.has(frame)) showWhenFetched(frame, prefetched);
  });
}
