// What lies over the trend: the ramps with their lags and markers, the windows, the bouts, the
// ECG's cursor, and the selection that an anchor would correct. None of it makes Plotly draw again.
"use strict";

(() => {
  const { html, svg, send, clock } = window.qtlag;
  const WATERFALL_KEYS = ["Average beats: red above the baseline, blue below", "Average beats"];

  class Trend {
    constructor(layer, place) {
      this.layer = layer;
      this.place = place;
      place.onchange = () => this.drawPlace();
      this.picture = svg("svg", { "aria-hidden": true });
      this.bouts = html("div", { class: "bouts" });
      this.readout = html("div", { class: "readout", hidden: "" });
      layer.append(this.picture, this.bouts, this.readout);
      const caption = (handle) => clock(handle.x);
      this.markers = new window.qtlag.Handles(layer, {
        caption,
        moved: () => (this.paint(), this.preview()),
        dropped: (handle) => send("action", { ...handle.spec.message, x: handle.x }),
        clicked: (x) => document.getElementById("ecg") && send("ecg-go", { x }),
      });
      this.ends = new window.qtlag.Handles(layer, {
        caption,
        moved: () => place.setStretch([this.ends.x("stretch_start"), this.ends.x("stretch_end")]),
      });
      this.frame = layer.parentElement;
      this.frame.addEventListener("click", (event) => this.savePicture(event), true);
      this.frame.onpointermove = this.frame.onpointerleave = (event) => this.readOut(event);
      const waiting = new MutationObserver(() => this.attach() && waiting.disconnect());
      if (!this.attach()) waiting.observe(this.frame, { childList: true, subtree: true });
    }

    attach() {
      const plot = this.frame.querySelector(".js-plotly-plot");
      if (!plot?.on || !plot._fullLayout?.xaxis?._length) return false;
      this.plot = plot;
      plot.on("plotly_afterplot", () => this.draw());
      this.draw();
      return true;
    }

    show(scene) {
      this.scene = scene;
      document.getElementById("law").textContent = scene.law;
      for (const button of document.querySelectorAll("[data-preset]")) button.ariaPressed = scene.presets.includes(button.dataset.preset);
      this.showLags(scene.ramp_method);
      this.draw();
    }

    // One question at a time. The reply to the drop may come first, and then has the last word.
    async preview() {
      const handle = this.markers.moving;
      if (!handle || this.asking || handle.x === this.askedAt) return;
      [this.asking, this.askedAt] = [true, handle.x];
      const rampMethod = await window.qtlag.recording.preview({ ...handle.spec.message, x: handle.x });
      this.asking = false;
      if (!this.markers.moving) return;
      if (rampMethod) this.showLags(rampMethod);
      this.paint();
      this.preview();
    }

    showLags({ lags, fit, bout, remarks }) {
      this.lags = lags;
      const cell = (prefix, { key, value, interval, verdict }) =>
        html(
          "td",
          { class: verdict },
          html("strong", { id: `${prefix}-${key}` }, value),
          html("span", { class: "hint" }, interval),
          verdict === "caution" && html("span", { class: "mark", role: "img", "aria-label": verdict, title: "Use with caution: see Doubts" }, "▲"),
        );
      const row = (method, prefix, cells) => html("tr", {}, html("th", { scope: "row" }, method), ...cells.map((each) => cell(prefix, each)));
      const symbols = lags.map(({ symbol, colour }) => html("th", { scope: "col", style: `--colour: ${colour}` }, symbol));
      const head = html("thead", {}, html("tr", {}, html("td", { class: "hint" }, bout), ...symbols));
      const body = html("tbody", {}, row("Ramp method", "lag", lags), row("Memory fit", "fit", fit));
      document.getElementById("ramp-lags").replaceChildren(html("table", { "aria-label": "Lags by each method" }, head, body));
      document.getElementById("ramp-lags").classList.toggle("none", ![...lags, ...fit].some(({ interval }) => interval));
      const list = document.getElementById("ramp-remarks");
      list.replaceChildren(...remarks.map((text) => html("li", {}, text)));
      list.closest("details").hidden = !remarks.length;
    }

    // The values under the pointer. Plotly's own labels are slow, and cover the curves.
    readOut({ type, target, clientX, clientY, buttons }) {
      this.readout.hidden = type === "pointerleave" || buttons > 0 || !this.scale || !target.matches(".nsewdrag");
      if (this.readout.hidden) return;
      const { left, top } = this.layer.getBoundingClientRect();
      const [x, time] = [clientX - left, this.scale.at(clientX - left)];
      const values = this.plot._fullData
        .filter(({ meta, xaxis, yaxis, visible }) => meta?.unit && visible === true && xaxis + yaxis === target.dataset.subplot)
        .map(({ name, meta, x0, dx, y }) => [name, y[Math.round((1e3 * time - Date.parse(`${x0}Z`)) / dx)], meta.unit])
        .filter(([, value]) => Number.isFinite(value))
        .map(([name, value, unit]) => `${name} ${Math.round(value)} ${unit}`);
      this.readout.textContent = [clock(time), ...values].join(" · ");
      this.readout.style.transform = `translate(calc(${x}px - ${(100 * x) / this.scale.length}%), ${clientY - top - 32}px)`;
    }

    draw() {
      if (!this.scene || !this.plot?._fullLayout) return;
      const { l, t, w, h } = this.plot._fullLayout._size;
      Object.assign(this.layer.style, { left: `${l}px`, top: `${t}px`, width: `${w}px`, height: `${h}px` });
      this.scale = window.qtlag.timeScale(this.plot);
      this.markers.draw(this.scene.handles, this.scale);
      this.drawBouts();
      this.drawPlace();
    }

    drawBouts() {
      const { bouts, panels } = this.scene;
      const state = JSON.stringify([bouts, this.scale]);
      if (state === this.boutsDrawn) return;
      this.boutsDrawn = state;
      const buttons = bouts.map(({ span, title, analysed, message }, i) => {
        const [left, right] = span.map((x) => Math.min(Math.max(this.scale.px(x), 0), this.scale.length));
        const style = `left: ${left}px; width: ${right - left}px; top: ${100 * (1 - panels.bouts[1])}%`;
        const text = `${right - left > 52 ? "Bout " : ""}${right - left > 14 ? i + 1 : ""}`;
        const sends = { "data-store": "action", "data-message": JSON.stringify(message) };
        return right > left && html("button", { style, title, "aria-label": title, "aria-pressed": analysed, ...sends }, text);
      });
      this.bouts.replaceChildren(...buttons.filter(Boolean));
    }

    drawPlace() {
      if (!this.scale) return;
      const { cursor, stretch } = this.place;
      const { panels, span, colours } = this.scene;
      const end = (key, label, x, limits) => ({ key, label, x, limits, step: 1, colour: colours.ink, style: "bracket", strip: panels.stretch });
      const specs = stretch && panels.stretch && [
        end("stretch_start", "Stretch start", stretch[0], [Math.min(span[0], cursor), cursor]),
        end("stretch_end", "Stretch end", stretch[1], [cursor, Math.max(span[1], cursor)]),
      ];
      this.ends.draw(specs || [], this.scale);
      this.paint();
    }

    // In pixels from the top, for a share of the plot's height from the bottom.
    down(share) {
      return (1 - share) * this.plot._fullLayout._size.h;
    }

    band([start, end], [bottom, top], fill, opacity) {
      const [x, y] = [this.scale.px(start), this.down(top)];
      return svg("rect", { x, y, width: Math.max(this.scale.px(end) - x, 0), height: this.down(bottom) - y, fill, opacity });
    }

    text(words, x, y, fill, attributes = {}) {
      const halo = { stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
      return svg("text", { x, y, fill, "font-size": 11, "dominant-baseline": "central", ...halo, ...attributes }, words);
    }

    // The arrow is to scale: it leads from memoryless QT to where QT gets to the same value.
    arrow({ key, symbol, value, colour, arrow }) {
      if (!arrow) return null;
      const [from, to] = [arrow.from_s, arrow.to_s].map(this.scale.px);
      const y = this.plot._fullLayout.yaxis.l2p(arrow.qt_ms);
      if (Math.max(from, to) < 0 || Math.min(from, to) > this.scale.length) return null;
      if (y < 0 || y > this.down(this.scene.panels.qt[0])) return null;
      const back = 6 * (from <= to ? -1 : 1);
      const d = `M${from} ${y - 6}v12m0 -6H${to}m${back} -4.5L${to} ${y}l${back} 4.5`;
      const line = { d, fill: "none", "stroke-linecap": "round", "stroke-linejoin": "round" };
      const words = `${symbol} ${value}`;
      // The curves fall in exercise and rise in recovery, so there is room below and outside them.
      const width = 7.2 * words.length + 10;
      const outside = key === "exercise" ? Math.min(from, to) - width - 6 : Math.max(from, to) + 6;
      const left = Math.min(Math.max(outside, 0), this.scale.length - width);
      const middle = Math.min(y + 20, this.down(this.scene.panels.qt[0]) - 10);
      const style = { "font-size": 13, "font-weight": 700, "text-anchor": "middle", stroke: "none" };
      return svg(
        "g",
        { "data-arrow": key },
        svg("path", { ...line, stroke: "white", "stroke-width": 5 }),
        svg("path", { ...line, stroke: colour, "stroke-width": 2 }),
        svg("rect", { x: left, y: middle - 10, width, height: 20, rx: 5, fill: "white", stroke: colour, opacity: 0.94 }),
        this.text(words, left + width / 2, middle, colour, style),
      );
    }

    ramp({ key, colour, title }) {
      const ends = [`${key}_start`, `${key}_end`].map((name) => this.markers.byKey.get(name));
      if (!ends[0]) return null;
      const placed = ends.some((end) => end.moving || !end.spec.style.includes("missing"));
      const [left, right] = ends.map((end) => this.scale.px(end.x));
      const named = right - left > 6.2 * title.length + 18;
      return [
        placed && this.band(ends.map((end) => end.x), this.scene.panels.qt, colour, 0.09),
        named && this.text(title, (left + right) / 2, 9, colour, { "text-anchor": "middle", stroke: "none" }),
      ];
    }

    // Each window's name stands on whichever side of it has room.
    windows() {
      const windows = [...this.markers.byKey.values()].filter((handle) => handle.spec.width);
      const edges = windows.map(({ x, spec }) => {
        const half = Math.max(this.scale.px(x + spec.width / 2) - this.scale.px(x), 9);
        return [this.scale.px(x) - half, this.scale.px(x) + half];
      });
      let taken = 0;
      return windows.map(({ spec }, i) => {
        const [[left, right], need] = [edges[i], 6 * spec.label.length + 10];
        const before = left - taken > need;
        const after = !before && (edges[i + 1]?.[0] ?? this.scale.length) - right > need;
        taken = right + (after ? need : 0);
        const y = this.down((spec.strip[0] + spec.strip[1]) / 2);
        const anchor = { "text-anchor": before ? "end" : "start" };
        return (before || after) && this.text(spec.label, before ? left - 5 : right + 5, y, spec.colour, anchor);
      });
    }

    // The strip over the waterfall holds the stretch, and a key on the side that it leaves free.
    overWaterfall(stretch) {
      const { panels, colours } = this.scene;
      const y = this.down((panels.stretch[0] + panels.stretch[1]) / 2);
      const [left, right] = stretch?.map(this.scale.px) ?? [Infinity, -Infinity];
      const [keyFirst, name] = [left > this.scale.length - right, "Stretch to correct"];
      const room = (keyFirst ? Math.min(left, this.scale.length) : this.scale.length - right) - 6 * name.length;
      const key = WATERFALL_KEYS.find((words) => 5.3 * words.length < room);
      const side = (first) => ({ "text-anchor": first ? "start" : "end" });
      return [
        key && this.text(key, keyFirst ? 2 : this.scale.length, y, colours.muted, side(keyFirst)),
        stretch && this.band(stretch, panels.stretch, colours.ink, 0.2),
        stretch && this.text(name, keyFirst ? left - 7 : right + 7, y, colours.ink, side(!keyFirst)),
      ];
    }

    paint() {
      if (!this.scale) return;
      const { cursor, stretch } = this.place;
      const { panels, colours } = this.scene;
      const x = this.scale.px(cursor);
      const parts = [
        this.lags.map((lag) => this.ramp(lag)),
        this.windows(),
        panels.stretch && this.overWaterfall(stretch),
        Number.isFinite(x) && svg("path", { class: "cursor", d: `M${x} 0V${this.down(0)}`, stroke: colours.cursor, "stroke-width": 1.5 }),
        this.lags.map((lag) => this.arrow(lag)),
      ];
      this.picture.replaceChildren(svg("g", {}, parts));
    }

    // Plotly's camera knows nothing of this layer, so the two are put together here, less the cursor.
    async savePicture(event) {
      if (!event.target.closest(".modebar-btn:last-child")) return;
      event.stopPropagation();
      const { width, height, _size: size } = this.plot._fullLayout;
      const href = await window.Plotly.toImage(this.plot, { format: "png", width, height, scale: 3 });
      const { panels, handles, colours } = this.scene;
      const windows = handles.filter(({ width }) => width).map(({ x, width }) => [x - width / 2, x + width / 2]);
      const parts = [
        this.lags.map((lag) => [this.ramp(lag), this.arrow(lag)]),
        windows.map((span) => this.band(span, panels.windows, colours.muted, 0.4)),
        this.windows(),
        panels.stretch && this.overWaterfall(null),
      ];
      const layer = svg("svg", { x: size.l, y: size.t, width: size.w, height: size.h }, parts);
      const whole = svg("svg", { width, height }, svg("image", { href, width, height }), layer);
      await window.qtlag.savePicture(whole, "qtlag-trend");
    }
  }

  window.qtlag.drawings.set("ramps", Trend);
})();
