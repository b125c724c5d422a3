// The average beat at the cursor. Dragging its T end sets an anchor, for the selection or for all beats.

import { byId, findAll, html, svg } from "./dom.js";
import { clock, HALO, linearScale, milliseconds, multiples, roundStep, tracePath, unpack, withMinusSign } from "./drawing.js";
import { Handles } from "./handles.js";
import { send, sends } from "./messages.js";

/** @import { Attributes, Children } from "./dom.js" */
/** @import { Packed, Scale, Span } from "./drawing.js" */

/**
 * @typedef {object} Scene From `average_scene` in components/figures/ecg.py.
 * @property {number} cursor_s
 * @property {Span} selection_s The selection that the server proposes.
 * @property {string} unit
 * @property {boolean} simulated
 * @property {import("./handles.js").HandleSpec[]} handles T end's, if there is a beat.
 * @property {Beat | null} beat
 * @property {string} [why_none]
 *
 * @typedef {object} Beat Its times count from R.
 * @property {Packed} values
 * @property {number} start_s
 * @property {number} fs
 * @property {Span} span_s The times in view.
 * @property {Span} range The amplitudes in view.
 * @property {number} qrs_onset_s
 * @property {number | null} other_t_end_s A second candidate for T end.
 * @property {boolean} has_qt
 * @property {string} about
 */

const MARGIN = { left: 40, top: 4, right: 6, bottom: 18 };

/**
 * @param {string} words
 * @param {number} x
 * @param {number} y
 * @param {"start" | "middle" | "end"} anchor
 * @param {Attributes} [attributes]
 */
const text = (words, x, y, anchor, attributes) =>
  svg("text", { x, y, fill: "var(--muted)", "font-size": 11, "text-anchor": anchor, ...attributes }, words);

export class AverageBeat {
  picture = svg("svg", { role: "img", "aria-label": "The average beat" });
  layer = html("div", { class: "handles" });
  /** @type {Scene | undefined} */
  scene;

  /**
   * @param {HTMLElement} frame
   * @param {import("./selection.js").Selection} selection
   */
  constructor(frame, selection) {
    this.frame = frame;
    this.selection = selection;
    frame.append(this.picture, this.layer);
    this.tEnd = new Handles(this.layer, {
      caption: ({ x }) => `${milliseconds(x)} from R`,
      moved: () => this.draw(),
      dropped: ({ x, spec }) => send("action", { ...spec.message, x, span: selection.span }),
    });
    const [around, whole] = findAll("#anchor-scope button");
    selection.wholeRecording = around.ariaPressed !== "true";
    for (const button of [around, whole]) button.addEventListener("click", () => selection.chooseWholeRecording(button === whole));
    selection.addEventListener("change", () => {
      around.ariaPressed = String(!selection.wholeRecording);
      whole.ariaPressed = String(selection.wholeRecording);
      if (selection.aroundCursor) around.textContent = selection.aroundCursor.map(clock).join("–");
    });
    this.size = { width: 0, height: 0 };
    new ResizeObserver(([{ contentRect }]) => this.resize(contentRect)).observe(frame);
  }

  /** @param {DOMRectReadOnly} frame */
  resize(frame) {
    if (!frame.width) return; // another view is open
    const [width, height] = [frame.width - MARGIN.left - MARGIN.right, frame.height - MARGIN.top - MARGIN.bottom].map(Math.round);
    this.size = { width, height };
    Object.assign(this.layer.style, { left: `${MARGIN.left}px`, top: `${MARGIN.top}px`, width: `${width}px`, height: `${height}px` });
    this.draw();
  }

  /** @param {Scene} scene */
  show(scene) {
    this.scene = scene;
    offerOtherTEnd(scene);
    this.draw();
    this.selection.moveCursor(scene.cursor_s, scene.selection_s);
  }

  draw() {
    const { scene, size: { width, height } } = this;
    if (!scene || !width) return;
    const { beat, handles, why_none = "" } = scene;
    const [start_s, end_s] = beat?.span_s ?? [0, 1];
    const x = linearScale(start_s, end_s, width);
    this.tEnd.draw(handles, x);
    const parts = beat ? this.beatParts(scene, beat, x) : text(why_none, width / 2, height / 2, "middle", { "font-size": 13 });
    this.picture.replaceChildren(svg("g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` }, parts));
  }

  /**
   * @param {Scene} scene
   * @param {Beat} beat
   * @param {Scale} x
   * @returns {Children}
   */
  beatParts({ unit, simulated }, beat, x) {
    const { width, height } = this.size;
    const y = linearScale(beat.range[1], beat.range[0], height);
    const tEnd_s = this.tEnd.x("average_t_end");
    const [onset, tEnd] = [beat.qrs_onset_s, tEnd_s].map(x.px);
    const qt = beat.has_qt || this.tEnd.moving ? `QT ${milliseconds(tEnd_s - beat.qrs_onset_s)}` : "No T end";
    const trace = tracePath(unpack(beat.values), (i) => x.px(beat.start_s + i / beat.fs), y.px);
    const bold = { ...HALO, "font-weight": 700 };
    const other_s = beat.other_t_end_s;
    return [
      svg("rect", { x: onset, width: Math.max(tEnd - onset, 0), height, fill: "var(--t-end)", opacity: 0.07 }),
      axes(x, y, unit),
      svg("path", { d: `M${onset} 0V${height}`, stroke: "var(--qrs-onset)", "stroke-dasharray": "3 2" }),
      svg("svg", { width, height }, svg("path", { d: trace, stroke: "var(--ink)", fill: "none", "stroke-width": 1.7, "stroke-linejoin": "round" })),
      text(qt, (x.px(0.05) + tEnd) / 2, height - 6, "middle", { ...bold, id: "average-qt", fill: "var(--t-end)", "font-size": 13 }),
      other_s !== null && [
        svg("path", { id: "other-t-end", d: `M${x.px(other_s)} 0V${height}`, stroke: "var(--caution)", "stroke-width": 1.5, "stroke-dasharray": "2 3" }),
        text(`or ${milliseconds(other_s - beat.qrs_onset_s)}`, x.px(other_s) + 5, 32, "start", { ...bold, fill: "var(--caution)" }),
      ],
      text(beat.about, width - 2, height - 6, "end", HALO),
      simulated && text("Simulated data", width - 2, height - 20, "end", HALO),
    ];
  }
}

/**
 * The grid and its numbers. Those that would run into a unit's name are left out.
 * @param {Scale} x
 * @param {Scale} y
 * @param {string} unit
 */
function axes(x, y, unit) {
  const [width, height] = [x.length, y.length];
  return [
    multiples(0.1, x.low, x.high).map((time_s) => [
      svg("path", { d: `M${x.px(time_s)} 0V${height}`, stroke: "var(--grid)" }),
      x.px(time_s) < width - 70 && text(withMinusSign(Math.round(1e3 * time_s)), x.px(time_s), height + 14, "middle"),
    ]),
    multiples(roundStep((y.low - y.high) / 4), y.high, y.at(14)).map((level) => [
      svg("path", { d: `M0 ${y.px(level)}H${width}`, stroke: level ? "var(--grid)" : "var(--axis)" }),
      text(withMinusSign(Number(level.toPrecision(3))), -5, y.px(level) + 4, "end"),
    ]),
    text("ms from R", width, height + 14, "end"),
    text(unit, -5, 7, "end"),
  ];
}

/**
 * Where T end has two candidates, either button sets an anchor for the whole recording.
 * @param {Scene} scene
 */
function offerOtherTEnd({ beat, handles: [tEnd] }) {
  const offer = byId("t-end-candidates");
  if (!beat?.other_t_end_s) return offer.replaceChildren();
  /** @type {(verb: string, x: number, attributes?: Attributes) => HTMLElement} */
  const choice = (verb, x, attributes) =>
    html(
      "button",
      { title: "For the whole recording", ...sends("action", { ...tEnd.message, x, span: null }), ...attributes },
      `${verb} ${milliseconds(x - beat.qrs_onset_s)}`,
    );
  offer.replaceChildren(
    html("span", {}, "T end has two candidates"),
    html("span", { class: "spacer" }),
    choice("Keep", tEnd.x, { class: "link" }),
    choice("Use QT", beat.other_t_end_s),
  );
}
