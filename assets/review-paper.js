// The ECG on paper, with its marks and calipers. A millimetre is as long across as it is down.
"use strict";

(() => {
  const { html, svg, send, clock, multiples } = window.qtlag;
  const MM = 4; // pixels
  const LARGE_SQUARE = 5 * MM;
  const [HEAD, FOOT] = [18, 16]; // pixels for the beats' labels, and for the times
  const LETTER = 7.5; // pixels: the width of a bold letter in a beat's label, with its share of a gap
  const FITTING_GAINS = [40, 20, 10, 5]; // mm/mV
  const LEAST_GAIN = 2.5;
  const [LEAST_LANE, USUAL_LANE] = [9 * MM, 11 * MM];
  const LEAST_RANGE_MV = [-0.15, 0.3]; // so that the baselines of II and V1 keep apart
  const [STANDARD_GAIN, MOST_CROWDING] = [10, 1.25];
  const RR_TOLERANCE = 0.1; // even at 200 bpm, QT is shorter than RR by more than this share

  class Paper {
    constructor(frame) {
      this.sheet = html("div", { class: "sheet", tabindex: 0, role: "group", "aria-label": "ECG paper" });
      this.reading = html("output", { id: "caliper-reading", hidden: "" });
      const layer = html("div", { class: "handles", style: `top: ${HEAD}px; bottom: ${FOOT}px` });
      this.more = html("span", { class: "more-leads" });
      frame.append(this.sheet, layer, this.more, this.reading);
      this.marks = new window.qtlag.Handles(layer, {
        caption: ({ x, spec }) => `${Math.round(1e3 * (x - spec.origin))} ms from R`,
        dropped: (handle) => send("action", { ...handle.spec.message, x: handle.x }),
      });
      this.legs = new window.qtlag.Handles(layer, {
        caption: () => this.reading.value,
        moved: () => this.measure({ from: this.legs.x("caliper_from"), to: this.legs.x("caliper_to") }),
      });
      this.speed = this.remembered("paper-speed");
      this.gain = this.remembered("paper-gain");
      this.toggle = document.getElementById("calipers");
      this.toggle.addEventListener("click", () => this.measure(this.calipers ? null : this.scene?.calipers));
      document.getElementById("save-ecg").addEventListener("click", () => this.savePicture());
      document.getElementById("enlarge-ecg").addEventListener("click", ({ currentTarget: button }) => {
        button.ariaPressed = frame.parentElement.classList.toggle("enlarged");
      });
      this.sheet.onpointerdown = (event) => this.press(event);
      this.sheet.onscroll = () => this.pinMargins();
      new ResizeObserver(() => this.draw()).observe(frame);
    }

    remembered(id) {
      const select = document.getElementById(id);
      select.value = localStorage.getItem(`qtlag-${id}`) ?? select.dataset.usual;
      select.addEventListener("change", () => {
        localStorage.setItem(`qtlag-${id}`, select.value);
        this.draw();
      });
      return select;
    }

    show(scene) {
      const moved = scene.centre_s !== this.scene?.centre_s;
      this.scene = scene;
      this.traces = scene.traces.map(window.qtlag.unpacked);
      if (moved && this.calipers) this.calipers = scene.calipers;
      this.draw();
      const caption = document.getElementById("beat");
      caption.replaceChildren(html("strong", {}, scene.caption[0]), scene.caption[1]);
      caption.title = caption.textContent; // a narrow pane cuts it short
    }

    draw() {
      const { clientWidth: width, clientHeight: height } = this.sheet;
      if (!this.scene || !width) return;
      const { centre_s, duration_s, start_s, fs, names, colours } = this.scene;
      const shown_s = width / (MM * this.speed.value);
      const left_s = Math.max(Math.min(centre_s - shown_s / 2, duration_s - shown_s), 0);
      const x = (this.scale = window.qtlag.scale(left_s, left_s + shown_s, width));
      const first = Math.max(Math.floor((left_s - start_s) * fs), 0);
      const traces = this.traces.map((trace) => trace.subarray(first, first + Math.ceil(shown_s * fs) + 2));
      const { zeros, bottom, hidden } = this.lanes(traces, height - HEAD - FOOT);
      const tall = Math.max(bottom + FOOT, height);
      const lines = traces.map((trace, lead) => [
        svg("path", {
          "data-lead": names[lead],
          d: window.qtlag.path(trace, (i) => x.px(start_s + (first + i) / fs), (value) => zeros[lead] - value * this.pxPerUnit),
          fill: "none",
          stroke: colours.ink,
          "stroke-width": 1.15,
          "stroke-linejoin": "round",
        }),
        this.text(names[lead], 3, Math.max(zeros[lead] - 9, HEAD + 11), colours.ink, { "font-weight": 600, stroke: "white", "stroke-width": 3, "paint-order": "stroke" }),
      ]);
      [this.head, this.foot, this.height] = [this.beatLabels(), this.times(), height];
      this.picture = svg("svg", { width, height: tall }, this.grid(width, tall), this.beatMarks(tall), lines, this.head, this.foot);
      this.sheet.replaceChildren(this.picture);
      this.more.textContent = hidden ? `${hidden} more ${hidden > 1 ? "leads" : "lead"} ↓` : "";
      this.pinMargins();
      this.marks.draw(this.scene.handles, x);
      this.measure(this.calipers);
    }

    // Leads lie under each other, and as many as have room fill the view. The others are scrolled to.
    // "Fit" takes the largest gain at which the QRS complexes of neighbours overlap only a little.
    lanes(traces, room) {
      const least = LEAST_RANGE_MV.map((mv) => mv * this.scene.per_mv);
      const ranges = traces.map((trace) => [
        trace.reduce((low, value) => (value < low ? value : low), least[0]),
        trace.reduce((high, value) => (value > high ? value : high), least[1]),
      ]);
      const heights = (gain) => ranges.map(([low, high]) => Math.max(((high - low) * gain * MM) / this.scene.per_mv + MM, LEAST_LANE));
      const needed = (gain, count) => heights(gain).slice(0, count).reduce((sum, each) => sum + each);
      const fits = (gain, count) => needed(gain, count) <= room * (count > 1 && gain <= STANDARD_GAIN ? MOST_CROWDING : 1);
      let inView = Math.min(traces.length, Math.max(Math.floor(room / USUAL_LANE), 1));
      const lowest = fits(FITTING_GAINS.at(-1), 1) ? FITTING_GAINS.at(-1) : LEAST_GAIN;
      this.mmPerMv = Number(this.gain.value) || (FITTING_GAINS.find((gain) => fits(gain, inView)) ?? lowest);
      this.pxPerUnit = (this.mmPerMv * MM) / this.scene.per_mv;
      while (inView > 1 && !fits(this.mmPerMv, inView)) inView -= 1;
      const stretch = fits(this.mmPerMv, inView) ? room / needed(this.mmPerMv, inView) : 1;
      const lanes = { zeros: [], bottom: HEAD, hidden: traces.length - inView };
      heights(this.mmPerMv).forEach((height, lead) => {
        const [low, high] = ranges[lead];
        const [lane, overlap] = [height * stretch, Math.max(height * (1 - stretch), 0)];
        const lift = lead === 0 ? overlap : lead === traces.length - 1 ? -overlap : 0; // to stay on the paper
        lanes.zeros.push(lanes.bottom + (lane + lift + (high + low) * this.pxPerUnit) / 2);
        lanes.bottom += lane;
      });
      return { ...lanes, bottom: Math.floor(lanes.bottom) };
    }

    grid(width, height) {
      const start = Math.round(this.scale.px(Math.floor(this.scale.low / 2) * 2));
      const rule = (step, stroke) => {
        const across = multiples(step, -start, width - start).map((x) => `M${start + x + 0.5} 0V${height}`);
        const down = multiples(step, 0, height).map((y) => `M0 ${HEAD + y + 0.5}H${width}`);
        return svg("path", { d: [...across, ...down].join(""), stroke, "data-square": step, "shape-rendering": "crispEdges" });
      };
      const { fine, bold } = this.scene.colours;
      return [svg("rect", { width, height, fill: "white" }), rule(MM, fine), rule(LARGE_SQUARE, bold)];
    }

    beatMarks(height) {
      const { beats, excluded_s, cursor_s, colours } = this.scene;
      const band = ([start, end], fill, opacity) => {
        const [x, right] = [start, end].map((time) => Math.min(Math.max(this.scale.px(time), 0), this.scale.length));
        return svg("rect", { x, width: right - x, height, fill, opacity });
      };
      const rule = (time, stroke, attributes) =>
        time !== null && svg("path", { d: `M${this.scale.px(time)} 0V${height}`, stroke, ...attributes });
      return [
        excluded_s.map((span) => band(span, colours.ink, 0.12)),
        beats.map(({ qrs_onset_s, t_end_s, selected }) => [
          selected && qrs_onset_s !== null && t_end_s !== null && band([qrs_onset_s, t_end_s], colours.t_end_s, 0.1),
          rule(qrs_onset_s, colours.qrs_onset_s, { opacity: 0.55, "stroke-dasharray": "3 2" }),
          rule(t_end_s, colours.t_end_s, { opacity: 0.6 }),
        ]),
        !beats.some(({ r_s }) => Math.abs(r_s - cursor_s) < 0.01) && rule(cursor_s, colours.cursor, { "stroke-width": 1.5 }),
      ];
    }

    text(words, x, y, fill, attributes = {}) {
      return svg("text", { x, y, fill, "font-size": 11, ...attributes }, words);
    }

    beatLabels() {
      const { beats, colours } = this.scene;
      // Where a label is wider than the way to the next beat, its initial stands for it, or its "?".
      const fitted = (text, i) => {
        const away = [beats[i - 1], beats[i + 1]].filter(Boolean).map(({ r_s }) => Math.abs(this.scale.px(r_s) - this.scale.px(beats[i].r_s)));
        return LETTER * text.length < Math.min(...away) ? text : text.endsWith("?") ? "?" : text[0];
      };
      const labels = beats.map(({ r_s, text, doubtful, selected }, i) =>
        this.text(fitted(text, i), this.scale.px(r_s), 13, doubtful ? colours.doubt : colours.muted, {
          "text-anchor": "middle",
          "font-weight": selected || doubtful ? 700 : 400,
        }),
      );
      return svg("g", {}, svg("rect", { width: this.scale.length, height: HEAD, fill: "white" }), labels);
    }

    times() {
      const { unit, simulated, colours } = this.scene;
      const gain = unit === "mV" ? `${this.mmPerMv} mm/mV` : "gain not calibrated";
      const calibration = `${simulated ? "Simulated data · " : ""}${this.speed.value} mm/s · ${gain}`;
      const room = this.scale.length - 5.6 * calibration.length - 24;
      const labels = multiples(this.speed.value < 25 ? 2 : 1, this.scale.at(14), this.scale.at(room)).map((time) =>
        this.text(clock(time), this.scale.px(time), 12, colours.muted, { "text-anchor": "middle" }),
      );
      const stamp = this.text(calibration, this.scale.length - 2, 12, colours.muted, { "text-anchor": "end" });
      return svg("g", {}, svg("rect", { width: this.scale.length, height: FOOT + 1, fill: "white" }), labels, stamp);
    }

    pinMargins(top = this.sheet.scrollTop, height = this.height) {
      this.more.hidden = this.sheet.scrollTop > 0;
      this.head?.setAttribute("transform", `translate(0 ${top})`);
      this.foot?.setAttribute("transform", `translate(0 ${top + height - FOOT})`);
    }

    savePicture() {
      if (!this.picture) return;
      this.pinMargins(0, this.picture.getAttribute("height"));
      window.qtlag.savePicture(this.picture, "qtlag-ecg");
      this.pinMargins();
    }

    // A click moves the cursor, and a drag lays the calipers.
    press(event) {
      if (!this.scale || event.button || event.offsetX > this.sheet.clientWidth) return;
      const left = this.sheet.getBoundingClientRect().left;
      const at = ({ clientX }) => this.scale.at(Math.min(Math.max(clientX - left, 0), this.scale.length));
      let dragged = false;
      this.sheet.setPointerCapture(event.pointerId);
      this.sheet.onpointermove = (move) => {
        dragged ||= Math.hypot(move.clientX - event.clientX, move.clientY - event.clientY) > 4;
        if (dragged) this.measure({ from: at(event), to: at(move), rise: (event.clientY - move.clientY) / this.pxPerUnit });
      };
      this.sheet.onpointerup = this.sheet.onpointercancel = ({ type }) => {
        this.sheet.onpointermove = this.sheet.onpointerup = this.sheet.onpointercancel = null;
        if (!dragged && type === "pointerup") send("ecg-go", { x: at(event), stay: true });
      };
    }

    // Only then is a rate meant. On a QT it would read as a tachycardia.
    spansAnRr({ from, to }) {
      const { beats } = this.scene;
      const next = beats.findIndex(({ r_s }) => r_s > (from + to) / 2);
      if (next < 1) return false;
      const rr_s = beats[next].r_s - beats[next - 1].r_s;
      return Math.abs(Math.abs(to - from) / rr_s - 1) <= RR_TOLERANCE;
    }

    measure(calipers) {
      this.calipers = calipers;
      this.toggle.ariaPressed = Boolean(calipers);
      this.reading.hidden = !calipers;
      if (!this.scale) return;
      const limits = [this.scale.low, this.scale.high];
      const leg = (end) => ({ key: `caliper_${end}`, label: "Calipers", x: calipers[end], limits, step: 0.002, colour: this.scene.colours.ink, style: "leg" });
      if (calipers) {
        const apart_s = Math.abs(calipers.to - calipers.from);
        const rate = this.spansAnRr(calipers) && `${Math.round(60 / apart_s)} bpm`;
        const rise = Math.abs(calipers.rise * this.pxPerUnit) > MM && `${Number(calipers.rise.toPrecision(2))} ${this.scene.unit}`;
        this.reading.value = [`${Math.round(1e3 * apart_s)} ms`, rate, rise].filter(Boolean).join(" · ");
        const middle = this.scale.px((calipers.from + calipers.to) / 2);
        this.reading.style.left = `${Math.min(Math.max(middle, 90), this.scale.length - 90)}px`;
      }
      this.legs.draw(calipers ? ["from", "to"].map(leg) : [], this.scale);
    }
  }

  window.qtlag.drawings.set("ecg", Paper);
})();
