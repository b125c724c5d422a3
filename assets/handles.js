// Draggable handles over a plot, described by its layout.meta.handles.
//
// They are sliders of our own, because Plotly's editable shapes tilt, drift, leave the data, say
// nothing until they are dropped, and cannot be reached by keyboard. The nearest ancestor with
// data-drop-store names the store that hears of a move, and data-drag-store of a move under way.
// data-click-store names the store that hears where the plot was clicked.
"use strict";

(() => {
  const PREVIEW_MS = 70;
  const KEY_PAUSE_MS = 350;
  const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };

  class Handle {
    constructor(plot, layer) {
      this.plot = plot;
      this.layer = layer;
      this.node = Object.assign(document.createElement("div"), { role: "slider", tabIndex: 0 });
      this.shade = Object.assign(document.createElement("div"), { className: "shade", hidden: true });
      layer.append(this.shade, this.node);
      this.node.onpointerdown = (event) => this.grab(event);
      this.node.onkeydown = (event) => this.press(event);
      this.node.onblur = () => this.timer && this.drop();
    }

    update(spec) {
      this.spec = spec;
      // An answer to an earlier move must not pull the handle back from a later one.
      if (!this.moving) this.x = spec.x;
      this.node.className = `handle ${spec.strip ? "block" : "rule"} ${spec.style ?? ""}`;
      this.node.dataset.handle = spec.key;
      this.node.ariaLabel = spec.label;
      this.node.title = `${spec.label}: drag, or use the arrow keys`;
      this.node.ariaValueMin = spec.limits[0];
      this.node.ariaValueMax = spec.limits[1];
      for (const part of [this.node, this.shade]) part.style.setProperty("--colour", spec.colour);
      this.place();
    }

    place() {
      const { xaxis, _size: size } = this.plot._fullLayout;
      const { strip = [0, 1], width = 0, anchor, band, label, origin } = this.spec;
      const left = xaxis.l2p(this.x);
      const shown = origin === undefined ? `${this.x.toFixed(1)} s` : `${Math.round(1e3 * (this.x - origin))} ms from R`;
      Object.assign(this.layer.style, { left: `${size.l}px`, top: `${size.t}px`, width: `${size.w}px`, height: `${size.h}px` });
      Object.assign(this.node.style, {
        left: `${left}px`,
        top: `${100 * (1 - strip[1])}%`,
        height: `${100 * (strip[1] - strip[0])}%`,
        width: `${Math.max(xaxis.l2p(this.x + width) - left, 18)}px`,
      });
      this.node.hidden = left < -1 || left > size.w + 1;
      this.node.ariaValueNow = this.x;
      this.node.ariaValueText = shown;
      this.node.dataset.caption = `${label} ${shown}`;
      this.node.classList.toggle("moving", Boolean(this.moving));
      if (!band) return;
      const shading = this.x !== this.spec.x;
      const ends = [left, xaxis.l2p(anchor)].map((p) => Math.min(Math.max(p, 0), size.w));
      Object.assign(this.shade.style, { left: `${Math.min(...ends)}px`, width: `${Math.abs(ends[0] - ends[1])}px` });
      if (shading || !this.shade.hidden) {
        const index = this.plot.layout.shapes.findIndex((shape) => shape.name === band);
        const drawn = this.plot.querySelector(`.shape-group[data-index="${index}"]`);
        if (drawn) drawn.style.visibility = shading ? "hidden" : "";
      }
      this.shade.hidden = !shading;
    }

    moveTo(x) {
      this.moving = true;
      this.x = Math.min(Math.max(x, this.spec.limits[0]), this.spec.limits[1]);
      this.place();
      this.preview ??= setTimeout(() => this.peek(), PREVIEW_MS);
    }

    // A new question would discard the answer to the last, so wait for that first.
    peek() {
      if (window.qtlag.pending) this.preview = setTimeout(() => this.peek(), 10);
      else this.tell("dragStore");
    }

    tell(role) {
      clearTimeout(this.preview);
      this.preview = null;
      const store = this.plot.closest("[data-drop-store]")?.dataset[role];
      if (store) window.qtlag.send(store, { ...this.spec.message, x: this.x });
    }

    drop() {
      clearTimeout(this.timer);
      this.timer = null;
      if (!this.moving) return;
      this.moving = false;
      this.place();
      this.tell("dropStore");
    }

    grab(event) {
      const { xaxis } = this.plot._fullLayout;
      const start = xaxis.l2p(this.x) - event.clientX;
      event.preventDefault();
      this.node.focus({ preventScroll: true });
      this.node.setPointerCapture(event.pointerId);
      this.node.onpointermove = (move) => {
        if (!this.moving && Math.abs(move.clientX - event.clientX) < 2) return;
        this.moveTo(xaxis.p2l(Math.min(Math.max(start + move.clientX, 0), xaxis._length)));
      };
      this.node.onlostpointercapture = () => {
        this.node.onpointermove = null;
        this.drop();
      };
    }

    press(event) {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      event.stopPropagation();
      this.moveTo(this.x + KEY_STEPS[event.key] * this.spec.step * (event.shiftKey ? 10 : 1));
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.drop(), KEY_PAUSE_MS);
    }
  }

  // The moment that the ECG shows, marked on the plot whose markers can be dragged.
  let cursor;
  function drawCursor() {
    const plot = document.querySelector("[data-drag-store] .js-plotly-plot");
    if (!plot?._fullLayout) return;
    const { xaxis, _size: size } = plot._fullLayout;
    const frame = plot.closest(".plot");
    const left = document.getElementById("ecg") ? xaxis.l2p(cursor) : NaN;
    frame.classList.toggle("with-cursor", left >= 0 && left <= size.w);
    frame.style.setProperty("--cursor", `${size.t}px auto ${size.b}px ${size.l + left}px`);
  }

  function attach(plot) {
    const layer = Object.assign(document.createElement("div"), { className: "handles" });
    const handles = new Map();
    const draw = () => {
      const specs = plot.layout?.meta?.handles ?? [];
      for (const [key, handle] of handles) {
        if (specs.some((spec) => spec.key === key)) continue;
        handle.node.remove();
        handle.shade.remove();
        handles.delete(key);
      }
      if (plot.layout?.meta?.cursor !== undefined) cursor = plot.layout.meta.cursor;
      drawCursor();
      for (const spec of specs) {
        if (!handles.has(spec.key)) handles.set(spec.key, new Handle(plot, layer));
        handles.get(spec.key).update(spec);
      }
    };
    plot.closest(".plot").append(layer);
    plot.addEventListener("click", (event) => {
      const { clickStore, click } = plot.closest("[data-click-store]")?.dataset ?? {};
      if (!clickStore || !event.target.matches(".nsewdrag")) return;
      const x = plot._fullLayout.xaxis.p2l(event.clientX - event.target.getBoundingClientRect().left);
      window.qtlag.send(clickStore, { x, click });
    });
    plot.on("plotly_afterplot", draw);
    plot.on("plotly_react", draw);
    draw();
  }

  const attached = new WeakSet();
  new MutationObserver(() => {
    for (const plot of document.querySelectorAll(":is([data-drop-store], [data-click-store]) .js-plotly-plot")) {
      if (attached.has(plot) || !plot.on || !plot._fullLayout) continue;
      attached.add(plot);
      attach(plot);
    }
  }).observe(document.body, { childList: true, subtree: true });
})();
