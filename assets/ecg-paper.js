// The ECG on paper, with its marks and calipers. A millimetre is as long across as it is down.

import { byId, find, html, svg } from "./dom.js";
import { clamp, clock, HALO, linearScale, milliseconds, multiples, savePicture, tracePath, unpack } from "./drawing.js";
import { Handles } from "./handles.js";
import { send } from "./messages.js";

/** @import { Attributes } from "./dom.js" */
/** @import { Packed, Scale, Span } from "./drawing.js" */

/**
 * @typedef {object} Scene From `paper_scene` in components/figures/ecg.py.
 * @property {number} centre_s
 * @property {number} cursor_s
 * @property {number} duration_s Of the whole recording.
 * @property {number} start_s Of the traces.
 * @property {number} fs
 * @property {string[]} names
 * @property {Packed[]} traces
 * @property {string} unit
 * @property {number} per_mv How many units are drawn as a millivolt.
 * @property {Beat[]} beats
 * @property {[string, string]} caption Which beat is at the cursor, and what is known of it.
 * @property {import("./handles.js").HandleSpec[]} handles That beat's marks.
 * @property {Calipers} calipers Where they start: on that beat's QT.
 * @property {Span[]} excluded_s
 * @property {boolean} simulated
 *
 * @typedef {{ r_s: number, qrs_onset_s: number | null, t_end_s: number | null, text: string, doubtful: boolean, selected: boolean }} Beat
 * @typedef {{ from: number, to: number, rise?: number }} Calipers Two times, and a difference in amplitude.
 */

const MM = 4; // pixels
const LARGE_SQUARE = 5 * MM;
const [HEAD, FOOT] = [18, 16]; // pixels for the beats' labels, and for the times
const LETTER = 7.5; // pixels: the width of a bold letter in a beat's label, with its share of a gap
const [FITTING_GAINS, STANDARD_GAIN, LEAST_GAIN] = [[40, 20, 10, 5], 10, 2.5]; // mm/mV
const [LEAST_LANE, USUAL_LANE] = [9 * MM, 11 * MM];
const LEAST_RANGE_MV = [-0.15, 0.3]; // so that the baselines of II and V1 keep apart
const MOST_CROWDING = 1.25; // up to the standard gain, leads may overlap until they need this many times the room
const RR_TOLERANCE = 0.1; // even at 200 bpm, QT is shorter than RR by more than this share
const LEAST_DRAG_PX = 4;

/**
 * @param {string} words
 * @param {number} x
 * @param {number} y
 * @param {Attributes} attributes
 */
const text = (words, x, y, attributes) => svg("text", { x, y, fill: "var(--muted)", "font-size": 11, ...attributes }, words);

export class EcgPaper {
  sheet = html("div", { class: "sheet", tabindex: 0, role: "group", "aria-label": "ECG paper" });
  reading = html("output", { id: "caliper-reading", hidden: "" });
  moreLeads = html("span", { class: "more-leads" });
  calipersButton = byId("calipers");
  /** @type {Scene | undefined} */
  scene;
  /** @type {Calipers | undefined} */
  calipers;
  /** @type {{ picture: SVGSVGElement, head: Element, foot: Element, x: Scale, pxPerUnit: number, height: number, viewHeight: number } | undefined} */
  drawn;

  /** @param {HTMLElement} frame */
  constructor(frame) {
    const layer = html("div", { class: "handles", style: `top: ${HEAD}px; bottom: ${FOOT}px` });
    frame.append(this.sheet, layer, this.moreLeads, this.reading);
    this.marks = new Handles(layer, {
      caption: ({ x, spec: { origin = 0 } }) => `${milliseconds(x - origin)} from R`,
      dropped: ({ x, spec }) => send("action", { ...spec.message, x }),
    });
    /** @type {Handles} */
    this.legs = new Handles(layer, {
      caption: () => this.reading.value,
      moved: () => this.showCalipers({ from: this.legs.x("caliper_from"), to: this.legs.x("caliper_to") }),
    });
    this.speed = this.rememberedSelect("paper-speed");
    this.gain = this.rememberedSelect("paper-gain");
    this.calipersButton.addEventListener("click", () => this.showCalipers(this.calipers ? undefined : this.scene?.calipers));
    byId("save-ecg").addEventListener("click", () => this.savePicture());
    const enlarge = byId("enlarge-ecg");
    enlarge.addEventListener("click", () => (enlarge.ariaPressed = String(frame.parentElement?.classList.toggle("enlarged"))));
    this.sheet.onpointerdown = (event) => this.press(event);
    this.sheet.onscroll = () => this.pinMargins();
    new ResizeObserver(() => this.draw()).observe(frame);
  }

  /**
   * A choice that this browser keeps for every recording.
   * @param {string} id
   */
  rememberedSelect(id) {
    const select = find(`#${id}`, HTMLSelectElement);
    select.value = localStorage.getItem(`qtlag-${id}`) ?? select.dataset.usual ?? "";
    select.addEventListener("change", () => {
      localStorage.setItem(`qtlag-${id}`, select.value);
      this.draw();
    });
    return select;
  }

  /** @param {Scene} scene */
  show(scene) {
    if (this.calipers && scene.centre_s !== this.scene?.centre_s) this.calipers = scene.calipers;
    this.scene = scene;
    this.draw();
    const caption = byId("beat");
    caption.replaceChildren(html("strong", {}, scene.caption[0]), scene.caption[1]);
    caption.title = caption.textContent; // a narrow pane cuts it short
  }

  draw() {
    const { scene, sheet: { clientWidth: width, clientHeight: viewHeight } } = this;
    if (!scene || !width) return;
    const { centre_s, duration_s, start_s, fs, names } = scene;
    const mmPerS = Number(this.speed.value);
    const shown_s = width / (MM * mmPerS);
    const left_s = Math.max(Math.min(centre_s - shown_s / 2, duration_s - shown_s), 0);
    const x = linearScale(left_s, left_s + shown_s, width);
    const first = Math.max(Math.floor((left_s - start_s) * fs), 0);
    const traces = scene.traces.map((trace) => unpack(trace).subarray(first, first + Math.ceil(shown_s * fs) + 2));
    const { baselines, bottom, hidden, mmPerMv, pxPerUnit } = layOutLeads(traces, scene.per_mv, Number(this.gain.value), viewHeight - HEAD - FOOT);
    const height = Math.max(bottom + FOOT, viewHeight);
    const leads = traces.map((trace, lead) => [
      svg("path", {
        "data-lead": names[lead],
        d: tracePath(trace, (i) => x.px(start_s + (first + i) / fs), (value) => baselines[lead] - value * pxPerUnit),
        fill: "none",
        stroke: "var(--ink)",
        "stroke-width": 1.15,
        "stroke-linejoin": "round",
      }),
      text(names[lead], 3, Math.max(baselines[lead] - 9, HEAD + 11), { ...HALO, fill: "var(--ink)", "font-weight": 600 }),
    ]);
    const [head, foot] = [beatLabels(scene.beats, x), timesAndCalibration(scene, x, mmPerS, mmPerMv)];
    const picture = svg("svg", { width, height }, grid(x, height), beatMarks(scene, x, height), leads, head, foot);
    this.drawn = { picture, head, foot, x, pxPerUnit, height, viewHeight };
    this.pinMargins();
    this.sheet.replaceChildren(picture);
    this.moreLeads.textContent = hidden ? `${hidden} more ${hidden > 1 ? "leads" : "lead"} ↓` : "";
    this.marks.draw(scene.handles, x);
    this.showCalipers(this.calipers);
  }

  /** Keeps the beats' labels and the times in view while the leads scroll. */
  pinMargins() {
    if (!this.drawn) return;
    const { head, foot, height, viewHeight } = this.drawn;
    const top = Math.min(this.sheet.scrollTop, height - viewHeight);
    this.moreLeads.hidden = top > 0;
    head.setAttribute("transform", `translate(0 ${top})`);
    foot.setAttribute("transform", `translate(0 ${top + viewHeight - FOOT})`);
  }

  /** The picture has every lead, with the margins at its top and bottom. */
  savePicture() {
    if (!this.drawn) return;
    const { picture, head, foot, height } = this.drawn;
    head.removeAttribute("transform");
    foot.setAttribute("transform", `translate(0 ${height - FOOT})`);
    savePicture(picture, "qtlag-ecg");
    this.pinMargins();
  }

  /**
   * A click moves the cursor, and a drag lays the calipers.
   * @param {PointerEvent} press
   */
  press(press) {
    const { sheet, drawn } = this;
    if (!drawn || press.button || press.offsetX > sheet.clientWidth) return;
    const { left } = sheet.getBoundingClientRect();
    /** @param {PointerEvent} event */
    const timeAt = ({ clientX }) => drawn.x.at(clamp(clientX - left, 0, drawn.x.length));
    let dragged = false;
    sheet.setPointerCapture(press.pointerId);
    sheet.onpointermove = (move) => {
      dragged ||= Math.hypot(move.clientX - press.clientX, move.clientY - press.clientY) > LEAST_DRAG_PX;
      if (dragged) this.showCalipers({ from: timeAt(press), to: timeAt(move), rise: (press.clientY - move.clientY) / drawn.pxPerUnit });
    };
    sheet.onpointerup = sheet.onpointercancel = ({ type }) => {
      sheet.onpointermove = sheet.onpointerup = sheet.onpointercancel = null;
      if (!dragged && type === "pointerup") send("ecg-go", { x: timeAt(press), stay: true });
    };
  }

  /** @param {Calipers | undefined} calipers Undefined puts them away. */
  showCalipers(calipers) {
    this.calipers = calipers;
    this.calipersButton.ariaPressed = String(Boolean(calipers));
    this.reading.hidden = !calipers;
    if (!this.drawn || !this.scene) return;
    const { x, pxPerUnit } = this.drawn;
    if (!calipers) return this.legs.draw([], x);
    const { from, to, rise = 0 } = calipers;
    const apart_s = Math.abs(to - from);
    const rate = spansAnRr(calipers, this.scene.beats) && `${Math.round(60 / apart_s)} bpm`;
    const amplitude = Math.abs(rise * pxPerUnit) > MM && `${Number(rise.toPrecision(2))} ${this.scene.unit}`;
    this.reading.value = [milliseconds(apart_s), rate, amplitude].filter(Boolean).join(" · ");
    this.reading.style.left = `${clamp(x.px((from + to) / 2), 90, x.length - 90)}px`;
    const leg = { label: "Calipers", limits: /** @type {Span} */ ([x.low, x.high]), step: 0.002, colour: "var(--ink)", style: "leg" };
    this.legs.draw([{ ...leg, key: "caliper_from", x: from }, { ...leg, key: "caliper_to", x: to }], x);
  }
}

/**
 * Calipers give a heart rate only across an RR interval. Across a QT it would read as a tachycardia.
 * @param {Calipers} calipers
 * @param {Beat[]} beats
 */
function spansAnRr({ from, to }, beats) {
  const next = beats.findIndex(({ r_s }) => r_s > (from + to) / 2);
  if (next < 1) return false;
  const rr_s = beats[next].r_s - beats[next - 1].r_s;
  return Math.abs(Math.abs(to - from) / rr_s - 1) <= RR_TOLERANCE;
}

/**
 * Each lead has a lane. As many as have room fill the view, and the others are scrolled to.
 * @param {Float32Array[]} traces
 * @param {number} perMv
 * @param {number} chosenGain In mm/mV. With 0 or NaN, the largest at which neighbours overlap only a little.
 * @param {number} room In pixels.
 */
function layOutLeads(traces, perMv, chosenGain, room) {
  const ranges = traces.map((trace) => [
    trace.reduce((low, value) => (value < low ? value : low), LEAST_RANGE_MV[0] * perMv),
    trace.reduce((high, value) => (value > high ? value : high), LEAST_RANGE_MV[1] * perMv),
  ]);
  /** @type {(gain: number) => number[]} */
  const heights = (gain) => ranges.map(([low, high]) => Math.max(((high - low) * gain * MM) / perMv + MM, LEAST_LANE));
  /** @type {(gain: number, leads: number) => number} */
  const needed = (gain, leads) => heights(gain).slice(0, leads).reduce((sum, each) => sum + each);
  /** @type {(gain: number, leads: number) => boolean} */
  const fits = (gain, leads) => needed(gain, leads) <= room * (leads > 1 && gain <= STANDARD_GAIN ? MOST_CROWDING : 1);

  let inView = clamp(Math.floor(room / USUAL_LANE), 1, traces.length);
  const lowestFitting = Math.min(...FITTING_GAINS);
  const mmPerMv = chosenGain || FITTING_GAINS.find((gain) => fits(gain, inView)) || (fits(lowestFitting, 1) ? lowestFitting : LEAST_GAIN);
  const pxPerUnit = (mmPerMv * MM) / perMv;
  while (inView > 1 && !fits(mmPerMv, inView)) inView -= 1;
  const toFill = fits(mmPerMv, inView) ? room / needed(mmPerMv, inView) : 1;

  let bottom = HEAD;
  const baselines = heights(mmPerMv).map((height, lead) => {
    const [low, high] = ranges[lead];
    const [lane, overlap] = [height * toFill, Math.max(height * (1 - toFill), 0)];
    const inwards = lead === 0 ? overlap : lead === traces.length - 1 ? -overlap : 0; // the outer leads stay on the paper
    bottom += lane;
    return bottom - (lane - inwards - (high + low) * pxPerUnit) / 2;
  });
  return { baselines, bottom: Math.floor(bottom + 1e-6), hidden: traces.length - inView, mmPerMv, pxPerUnit };
}

/**
 * @param {Scale} x
 * @param {number} height
 */
function grid(x, height) {
  const width = x.length;
  const start = Math.round(x.px(Math.floor(x.low / 2) * 2)); // at every speed, a bold line falls on each even second
  /** @type {(step: number, stroke: string) => Element} */
  const squares = (step, stroke) => {
    const upright = multiples(step, -start, width - start).map((px) => `M${start + px + 0.5} 0V${height}`);
    const level = multiples(step, 0, height).map((px) => `M0 ${HEAD + px + 0.5}H${width}`);
    return svg("path", { d: [...upright, ...level].join(""), stroke, "data-square": step, "shape-rendering": "crispEdges" });
  };
  return [svg("rect", { width, height, fill: "white" }), squares(MM, "var(--paper-minor)"), squares(LARGE_SQUARE, "var(--paper-major)")];
}

/**
 * The excluded spans, each beat's marks, and the cursor where it is on no beat.
 * @param {Scene} scene
 * @param {Scale} x
 * @param {number} height
 */
function beatMarks({ beats, excluded_s, cursor_s }, x, height) {
  /** @type {(span: Span, fill: string, opacity: number) => Element} */
  const band = (span, fill, opacity) => {
    const [left, right] = span.map((time_s) => clamp(x.px(time_s), 0, x.length));
    return svg("rect", { x: left, width: right - left, height, fill, opacity });
  };
  /** @type {(time_s: number | null, attributes: Attributes) => Element | false} */
  const upright = (time_s, attributes) => time_s !== null && svg("path", { d: `M${x.px(time_s)} 0V${height}`, ...attributes });
  return [
    excluded_s.map((span) => band(span, "var(--ink)", 0.12)),
    beats.map(({ qrs_onset_s, t_end_s, selected }) => [
      selected && qrs_onset_s !== null && t_end_s !== null && band([qrs_onset_s, t_end_s], "var(--t-end)", 0.1),
      upright(qrs_onset_s, { stroke: "var(--qrs-onset)", opacity: 0.55, "stroke-dasharray": "3 2" }),
      upright(t_end_s, { stroke: "var(--t-end)", opacity: 0.6 }),
    ]),
    !beats.some(({ r_s }) => Math.abs(r_s - cursor_s) < 0.01) && upright(cursor_s, { stroke: "var(--cursor)", "stroke-width": 1.5 }),
  ];
}

/**
 * A label that would reach the next beat is cut to its first letter, or to its question mark.
 * @param {Beat[]} beats
 * @param {Scale} x
 */
function beatLabels(beats, x) {
  const labels = beats.map(({ r_s, text: label, doubtful, selected }, i) => {
    const gaps = [beats[i - 1], beats[i + 1]].filter(Boolean).map((other) => Math.abs(x.px(other.r_s) - x.px(r_s)));
    const short = label.endsWith("?") ? "?" : label[0];
    return text(LETTER * label.length < Math.min(...gaps) ? label : short, x.px(r_s), 13, {
      fill: doubtful ? "var(--caution)" : "var(--muted)",
      "text-anchor": "middle",
      "font-weight": selected || doubtful ? 700 : 400,
    });
  });
  return svg("g", {}, svg("rect", { width: x.length, height: HEAD, fill: "white" }), labels);
}

/**
 * @param {Scene} scene
 * @param {Scale} x
 * @param {number} mmPerS
 * @param {number} mmPerMv
 */
function timesAndCalibration({ unit, simulated }, x, mmPerS, mmPerMv) {
  const gain = unit === "mV" ? `${mmPerMv} mm/mV` : "gain not calibrated";
  const calibration = `${simulated ? "Simulated data · " : ""}${mmPerS} mm/s · ${gain}`;
  const roomForTimes = x.length - 5.6 * calibration.length - 24;
  return svg(
    "g",
    {},
    svg("rect", { width: x.length, height: FOOT + 1, fill: "white" }),
    multiples(mmPerS < 25 ? 2 : 1, x.at(14), x.at(roomForTimes)).map((time_s) => text(clock(time_s), x.px(time_s), 12, { "text-anchor": "middle" })),
    text(calibration, x.length - 2, 12, { "text-anchor": "end" }),
  );
}
