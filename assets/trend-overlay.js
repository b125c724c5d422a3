// What lies over the trend: the ramps with their lags and markers, the windows, the bouts, the
// ECG's cursor, and the selection that an anchor would correct. None of it makes Plotly draw again.

import { byId, findAll, html, svg } from "./dom.js";
import { clamp, clock, HALO, savePicture } from "./drawing.js";
import { Handles } from "./handles.js";
import { send, sends } from "./messages.js";
import { isOnCamera, subplotAt, TimePlot } from "./plotly.js";
import { showLags } from "./ramp-lags.js";

/** @import { Attributes } from "./dom.js" */
/** @import { Scale, Span } from "./drawing.js" */
/** @import { Handle, HandleSpec } from "./handles.js" */
/** @import { Action } from "./outbox.js" */
/** @import { RampLag, RampMethod } from "./ramp-lags.js" */

/**
 * @typedef {object} Scene From `ramps_scene` in components/figures/ramps.py.
 * @property {string} law
 * @property {string[]} presets Those in force.
 * @property {RampMethod} ramp_method
 * @property {HandleSpec[]} handles The ramps' ends, and the windows.
 * @property {{ span: Span, title: string, analysed: boolean, message: Action }[]} bouts
 * @property {Span} span The times of the whole trend.
 * @property {Panels} panels
 *
 * @typedef {{ qt: Span, windows: Span, bouts: Span | null, selection: Span | null }} Panels
 *   Where each part lies, in shares of the plot's height from the bottom.
 */

const WATERFALL_KEYS = ["Average beats: red above the baseline, blue below", "Average beats"];
const SELECTION_LABEL = "Selection to correct";

export class TrendOverlay {
  picture = svg("svg", { "aria-hidden": true });
  bouts = html("div", { class: "bouts" });
  readout = html("div", { class: "readout", hidden: "" });
  /** @type {Scene | undefined} */
  scene;
  /** @type {TimePlot | undefined} */
  plot;
  /** @type {Painter | undefined} Set once there are both a scene and a plot. */
  painter;
  /** @type {RampLag[]} The scene's, or during a drag the preview's. */
  lags = [];
  previewing = false;
  previewedAt = NaN;
  boutsDrawn = "";

  /**
   * @param {HTMLElement} layer It shares its parent with the plot.
   * @param {import("./selection.js").Selection} selection
   * @param {(action: Action) => Promise<RampMethod | undefined>} askForPreview
   */
  constructor(layer, selection, askForPreview) {
    this.layer = layer;
    this.selection = selection;
    this.askForPreview = askForPreview;
    layer.append(this.picture, this.bouts, this.readout);
    this.markers = new Handles(layer, {
      caption: ({ x }) => clock(x),
      moved: () => {
        this.paint();
        this.preview();
      },
      dropped: ({ x, spec }) => send("action", { ...spec.message, x }),
      clicked: (x) => document.getElementById("ecg") && send("ecg-go", { x }),
    });
    /** @type {Handles} */
    this.selectionEnds = new Handles(layer, {
      caption: ({ x }) => clock(x),
      moved: () => selection.drag([this.selectionEnds.x("selection_start"), this.selectionEnds.x("selection_end")]),
    });
    selection.addEventListener("change", () => this.drawSelection());
    const frame = layer.parentElement ?? layer;
    frame.addEventListener("click", (event) => isOnCamera(event) && this.savePicture(event), true);
    frame.onpointermove = frame.onpointerleave = (event) => this.readOut(event);
    TimePlot.whenDrawn(frame, (plot) => {
      this.plot = plot;
      this.draw();
    });
  }

  /** @param {Scene} scene */
  show(scene) {
    this.scene = scene;
    byId("law").textContent = scene.law;
    for (const button of findAll("[data-preset]")) button.ariaPressed = String(scene.presets.includes(button.dataset.preset ?? ""));
    this.showLags(scene.ramp_method);
    this.draw();
  }

  /** @param {RampMethod} rampMethod */
  showLags(rampMethod) {
    this.lags = rampMethod.lags;
    showLags(rampMethod);
  }

  /** Asks for the lags at the marker that is being dragged, one request at a time. */
  async preview() {
    const handle = this.markers.moving;
    if (!handle || this.previewing || handle.x === this.previewedAt) return;
    [this.previewing, this.previewedAt] = [true, handle.x];
    const rampMethod = await this.askForPreview({ ...handle.spec.message, x: handle.x });
    this.previewing = false;
    if (!this.markers.moving) return; // it was dropped, and the reply to that may already be shown
    if (rampMethod) this.showLags(rampMethod);
    this.paint();
    this.preview();
  }

  /**
   * Shows the values under the pointer. Plotly's own labels are slow, and cover the curves.
   * @param {PointerEvent} event
   */
  readOut(event) {
    const subplot = event.type === "pointermove" && !event.buttons && subplotAt(event);
    this.readout.hidden = !subplot || !this.painter;
    if (!subplot || !this.painter) return;
    const { plot, x: scale } = this.painter;
    const { left, top } = this.layer.getBoundingClientRect();
    const [x, y] = [event.clientX - left, event.clientY - top];
    const values = plot.valuesAt(subplot, scale.at(x)).map(({ name, value, unit }) => `${name} ${Math.round(value)} ${unit}`);
    this.readout.textContent = [clock(scale.at(x)), ...values].join(" · ");
    this.readout.style.transform = `translate(calc(${x}px - ${(100 * x) / scale.length}%), ${y - 32}px)`;
  }

  draw() {
    if (!this.scene || !this.plot?.isDrawn) return;
    const { x, y, width, height } = this.plot.area;
    Object.assign(this.layer.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
    this.painter = new Painter(this.plot, this.scene.panels);
    this.markers.draw(this.scene.handles, this.painter.x);
    this.drawBouts(this.scene, this.painter.x);
    this.drawSelection();
  }

  /**
   * @param {Scene} scene
   * @param {Scale} x
   */
  drawBouts({ bouts, panels }, x) {
    // Buttons that are made anew lose the focus, and a click that has begun.
    const state = JSON.stringify([bouts, x]);
    if (state === this.boutsDrawn) return;
    this.boutsDrawn = state;
    const buttons = bouts.flatMap(({ span, title, analysed, message }, i) => {
      const [left, right] = span.map((time_s) => clamp(x.px(time_s), 0, x.length));
      if (!panels.bouts || right <= left) return [];
      const style = `left: ${left}px; width: ${right - left}px; top: ${100 * (1 - panels.bouts[1])}%`;
      const label = `${right - left > 52 ? "Bout " : ""}${right - left > 14 ? i + 1 : ""}`;
      return html("button", { style, title, "aria-label": title, "aria-pressed": analysed, ...sends("action", message) }, label);
    });
    this.bouts.replaceChildren(...buttons);
  }

  drawSelection() {
    if (!this.scene || !this.painter) return;
    const { cursor_s, span } = this.selection;
    const { panels: { selection: strip }, span: [first_s, last_s] } = this.scene;
    const end = { step: 1, colour: "var(--ink)", style: "bracket" };
    /** @type {HandleSpec[] | null} */
    const ends = span && strip && [
      { ...end, strip, key: "selection_start", label: "Selection start", x: span[0], limits: [Math.min(first_s, cursor_s), cursor_s] },
      { ...end, strip, key: "selection_end", label: "Selection end", x: span[1], limits: [cursor_s, Math.max(last_s, cursor_s)] },
    ];
    this.selectionEnds.draw(ends ?? [], this.painter.x);
    this.paint();
  }

  /** The windows' handles, from left to right. */
  get windows() {
    return [...this.markers.byKey.values()].filter(({ spec }) => spec.width);
  }

  paint() {
    const { painter, lags, selection } = this;
    if (!painter) return;
    const parts = [
      lags.map((lag) => painter.ramp(lag, this.markers)),
      painter.windowLabels(this.windows),
      painter.overWaterfall(selection.span),
      painter.cursor(selection.cursor_s),
      lags.map((lag) => painter.arrow(lag)),
    ];
    this.picture.replaceChildren(svg("g", {}, parts));
  }

  /**
   * Plotly's camera would leave out this layer, so the two are put together here, without the cursor.
   * @param {Event} click
   */
  async savePicture(click) {
    const { painter, lags, windows } = this;
    if (!painter) return;
    click.stopPropagation();
    const image = await painter.plot.toImage();
    const layer = svg(
      "svg",
      painter.plot.area,
      lags.map((lag) => [painter.ramp(lag, this.markers), painter.arrow(lag)]),
      windows.map(({ x, spec: { width = 0 } }) => painter.band([x - width / 2, x + width / 2], painter.panels.windows, "var(--muted)", 0.4)),
      painter.windowLabels(windows),
      painter.overWaterfall(null),
    );
    await savePicture(svg("svg", { width: image.width, height: image.height }, svg("image", image), layer), "qtlag-trend");
  }
}

/**
 * @param {string} words
 * @param {number} x
 * @param {number} y
 * @param {string} fill
 * @param {Attributes} attributes
 */
const text = (words, x, y, fill, attributes) =>
  svg("text", { x, y, fill, "font-size": 11, "dominant-baseline": "central", ...HALO, ...attributes }, words);

/** Makes the overlay's shapes, at one size and zoom of the plot. The width of text is estimated from its letters. */
class Painter {
  /**
   * @param {TimePlot} plot
   * @param {Panels} panels
   */
  constructor(plot, panels) {
    this.plot = plot;
    this.panels = panels;
    this.x = plot.timeScale;
    this.height = plot.area.height;
  }

  /**
   * In pixels from the top.
   * @param {number} share Of the plot's height, from the bottom.
   */
  y(share) {
    return (1 - share) * this.height;
  }

  /**
   * @param {Span} span_s
   * @param {Span} panel
   * @param {string} fill
   * @param {number} opacity
   */
  band([start_s, end_s], [bottom, top], fill, opacity) {
    const [x, y] = [this.x.px(start_s), this.y(top)];
    return svg("rect", { x, y, width: Math.max(this.x.px(end_s) - x, 0), height: this.y(bottom) - y, fill, opacity });
  }

  /** @param {number} time_s NaN where there is no ECG. */
  cursor(time_s) {
    const d = `M${this.x.px(time_s)} 0V${this.height}`;
    return Number.isFinite(time_s) && svg("path", { class: "cursor", d, stroke: "var(--cursor)", "stroke-width": 1.5 });
  }

  /**
   * The arrow is to scale: it leads from memoryless QT to where QT gets to the same value.
   * @param {RampLag} lag
   */
  arrow({ key, symbol, value, colour, arrow }) {
    if (!arrow) return null;
    const [from, to] = [arrow.from_s, arrow.to_s].map(this.x.px);
    const [y, floor] = [this.plot.yPx(arrow.qt_ms), this.y(this.panels.qt[0])];
    if (Math.max(from, to) < 0 || Math.min(from, to) > this.x.length || y < 0 || y > floor) return null;
    const back = 6 * (from <= to ? -1 : 1);
    const d = `M${from} ${y - 6}v12m0 -6H${to}m${back} -4.5L${to} ${y}l${back} 4.5`;
    const line = { d, fill: "none", "stroke-linecap": "round", "stroke-linejoin": "round" };
    const label = `${symbol} ${value}`;
    // The curves fall in exercise and rise in recovery, so the label has room below and outside them.
    const width = 7.2 * label.length + 10;
    const outside = key === "exercise" ? Math.min(from, to) - width - 6 : Math.max(from, to) + 6;
    const [left, middle] = [clamp(outside, 0, this.x.length - width), Math.min(y + 20, floor - 10)];
    return svg(
      "g",
      { "data-arrow": key },
      svg("path", { ...line, stroke: "white", "stroke-width": 5 }),
      svg("path", { ...line, stroke: colour, "stroke-width": 2 }),
      svg("rect", { x: left, y: middle - 10, width, height: 20, rx: 5, fill: "white", stroke: colour, opacity: 0.94 }),
      text(label, left + width / 2, middle, colour, { "font-size": 13, "font-weight": 700, "text-anchor": "middle", stroke: "none" }),
    );
  }

  /**
   * @param {RampLag} lag
   * @param {Handles} markers
   */
  ramp({ key, colour, title }, markers) {
    const [start, end] = [`${key}_start`, `${key}_end`].map((name) => markers.byKey.get(name));
    if (!start || !end) return null;
    const isPlaced = [start, end].some(({ moving, spec }) => moving || !spec.style.includes("missing"));
    const [left, right] = [start.x, end.x].map(this.x.px);
    const titleFits = right - left > 6.2 * title.length + 18;
    return [
      isPlaced && this.band([start.x, end.x], this.panels.qt, colour, 0.09),
      titleFits && text(title, (left + right) / 2, 9, colour, { "text-anchor": "middle", stroke: "none" }),
    ];
  }

  /**
   * Each window's name stands on whichever side of it has room.
   * @param {Handle[]} windows
   */
  windowLabels(windows) {
    const edges = windows.map(({ x, spec: { width = 0 } }) => {
      const half = Math.max(this.x.px(x + width / 2) - this.x.px(x), 9);
      return [this.x.px(x) - half, this.x.px(x) + half];
    });
    const y = this.y((this.panels.windows[0] + this.panels.windows[1]) / 2);
    let takenUpTo = 0;
    return windows.map(({ spec: { label, colour } }, i) => {
      const [[left, right], width] = [edges[i], 6 * label.length + 10];
      const before = left - takenUpTo > width;
      const after = !before && (edges[i + 1]?.[0] ?? this.x.length) - right > width;
      takenUpTo = right + (after ? width : 0);
      return (before || after) && text(label, before ? left - 5 : right + 5, y, colour, { "text-anchor": before ? "end" : "start" });
    });
  }

  /**
   * The strip over the waterfall holds the selection, and the waterfall's key on the side that it leaves free.
   * @param {Span | null} selection
   */
  overWaterfall(selection) {
    const [strip, { length }] = [this.panels.selection, this.x];
    if (!strip) return null;
    const y = this.y((strip[0] + strip[1]) / 2);
    const [left, right] = selection?.map(this.x.px) ?? [Infinity, -Infinity];
    const keyAtLeft = left > length - right;
    const room = (keyAtLeft ? Math.min(left, length) : length - right) - 6 * SELECTION_LABEL.length;
    const key = WATERFALL_KEYS.find((words) => 5.3 * words.length < room);
    return [
      key && text(key, keyAtLeft ? 2 : length, y, "var(--muted)", { "text-anchor": keyAtLeft ? "start" : "end" }),
      selection && this.band(selection, strip, "var(--ink)", 0.2),
      selection && text(SELECTION_LABEL, keyAtLeft ? left - 7 : right + 7, y, "var(--ink)", { "text-anchor": keyAtLeft ? "end" : "start" }),
    ];
  }
}
