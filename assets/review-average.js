// The average beat at the cursor. Dragging its T end sets an anchor, for a stretch or for all.
"use strict";

(() => {
  const { html, svg, send, clock, multiples } = window.qtlag;
  const MARGIN = { left: 40, top: 4, right: 6, bottom: 18 };
  const signed = (number) => String(number).replace("-", "−");
  const milliseconds = (seconds) => `${Math.round(1e3 * seconds)} ms`;

  function roundStep(rough) {
    const power = 10 ** Math.floor(Math.log10(rough));
    return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  }

  class Average {
    // `place` is shared with the trend: the ECG's cursor, and the stretch that would follow an anchor.
    constructor(frame, place) {
      this.place = Object.assign(place, { setStretch: (span) => this.setStretch(span) });
      this.frame = frame;
      this.picture = svg("svg", { role: "img", "aria-label": "The average beat" });
      this.layer = html("div", { class: "handles" });
      frame.append(this.picture, this.layer);
      this.tEnd = new window.qtlag.Handles(this.layer, {
        caption: ({ x }) => `${Math.round(1e3 * x)} ms from R`,
        moved: () => this.paint(),
        dropped: ({ x, spec }) => send("action", { ...spec.message, x, span: place.stretch }),
      });
      this.scopes = [...document.querySelectorAll("#anchor-scope button")];
      for (const scope of this.scopes) scope.addEventListener("click", () => this.choose(scope));
      new ResizeObserver(() => this.draw()).observe(frame);
    }

    choose(chosen) {
      for (const scope of this.scopes) scope.ariaPressed = scope === chosen;
      this.announce();
    }

    // A stretch that was set by hand holds for as long as the cursor stays in it.
    setStretch(span) {
      this.byHand = span;
      this.announce();
    }

    announce() {
      if (!this.scene) return;
      const { cursor_s: cursor, stretch_s } = this.scene;
      if (!(this.byHand?.[0] <= cursor && cursor <= this.byHand?.[1])) this.byHand = null;
      const stretch = this.byHand ?? stretch_s;
      this.scopes[0].textContent = stretch.map(clock).join("–");
      Object.assign(this.place, { cursor, stretch: this.scopes[0].ariaPressed === "true" ? stretch : null });
      this.place.onchange();
    }

    show(scene) {
      this.scene = scene;
      this.values = scene.beat && window.qtlag.unpacked(scene.beat.values);
      this.offerOtherEnd();
      this.draw();
      this.announce();
    }

    // Either answer is an anchor for the whole recording, which settles the question.
    offerOtherEnd() {
      const { beat, handles: [tEnd] } = this.scene;
      const offer = document.getElementById("t-end-candidates");
      if (!beat?.other_t_end_s) return offer.replaceChildren();
      const choice = (verb, x, attributes) => {
        const message = JSON.stringify({ ...tEnd.message, x, span: null });
        const sends = { title: "For the whole recording", "data-store": "action", "data-message": message };
        return html("button", { ...sends, ...attributes }, `${verb} ${milliseconds(x - beat.qrs_onset_s)}`);
      };
      offer.replaceChildren(
        html("span", {}, "T end has two candidates"),
        html("span", { class: "spacer" }),
        choice("Keep", tEnd.x, { class: "link" }),
        choice("Use QT", beat.other_t_end_s),
      );
    }

    draw() {
      const { clientWidth: width, clientHeight: height } = this.frame;
      if (!this.scene || !width) return;
      const { beat, handles } = this.scene;
      this.size = { width: width - MARGIN.left - MARGIN.right, height: height - MARGIN.top - MARGIN.bottom };
      Object.assign(this.layer.style, { left: `${MARGIN.left}px`, top: `${MARGIN.top}px`, width: `${this.size.width}px`, height: `${this.size.height}px` });
      this.x = beat && window.qtlag.scale(...beat.span_s, this.size.width);
      this.tEnd.draw(handles, this.x);
      this.paint();
    }

    paint() {
      const { beat, unit, colours, simulated } = this.scene;
      const { width, height } = this.size;
      const text = (words, x, y, anchor, attributes) =>
        svg("text", { x, y, fill: colours.muted, "font-size": 11, "text-anchor": anchor, ...attributes }, words);
      const frame = (...parts) => svg("g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` }, parts);
      if (!beat) {
        this.picture.replaceChildren(frame(text(this.scene.why_none, width / 2, height / 2, "middle", { "font-size": 13 })));
        return;
      }
      const { x } = this;
      const y = window.qtlag.scale(beat.range[1], beat.range[0], height);
      const end_s = this.tEnd.x("average_t_end");
      const [onset, end] = [beat.qrs_onset_s, end_s].map(x.px);
      const rule = (d, stroke, attributes) => svg("path", { d, stroke, ...attributes });
      const qt = beat.has_qt || this.tEnd.moving ? `QT ${milliseconds(end_s - beat.qrs_onset_s)}` : "No T end";
      const halo = { stroke: "white", "stroke-width": 3, "paint-order": "stroke" };
      const trace = window.qtlag.path(this.values, (i) => x.px(beat.start_s + i / beat.fs), y.px);
      const levels = multiples(roundStep((y.low - y.high) / 4), y.high, y.at(14));
      const otherEnd = (at) => [
        rule(`M${at} 0V${height}`, colours.doubt, { id: "other-t-end", "stroke-width": 1.5, "stroke-dasharray": "2 3" }),
        text(`or ${milliseconds(beat.other_t_end_s - beat.qrs_onset_s)}`, at + 5, 32, "start", { ...halo, fill: colours.doubt, "font-weight": 700 }),
      ];
      const parts = [
        svg("rect", { x: onset, width: Math.max(end - onset, 0), height, fill: colours.t_end_s, opacity: 0.07 }),
        multiples(0.1, x.low, x.high).map((time) => [
          rule(`M${x.px(time)} 0V${height}`, colours.grid),
          x.px(time) < width - 70 && text(signed(Math.round(1e3 * time)), x.px(time), height + 14, "middle"),
        ]),
        levels.map((level) => [
          rule(`M0 ${y.px(level)}H${width}`, level ? colours.grid : colours.axis),
          text(signed(Number(level.toPrecision(3))), -5, y.px(level) + 4, "end"),
        ]),
        text("ms from R", width, height + 14, "end"),
        text(unit, -5, 7, "end"),
        rule(`M${onset} 0V${height}`, colours.qrs_onset_s, { "stroke-dasharray": "3 2" }),
        svg("svg", { width, height }, rule(trace, colours.ink, { fill: "none", "stroke-width": 1.7, "stroke-linejoin": "round" })),
        text(qt, (x.px(0.05) + end) / 2, height - 6, "middle", { ...halo, id: "average-qt", fill: colours.t_end_s, "font-size": 13, "font-weight": 700 }),
        beat.other_t_end_s && otherEnd(x.px(beat.other_t_end_s)),
        text(beat.about, width - 2, height - 6, "end", halo),
        simulated && text("Simulated data", width - 2, height - 20, "end", halo),
      ];
      this.picture.replaceChildren(frame(parts));
    }
  }

  window.qtlag.drawings.set("average-beat", Average);
})();
