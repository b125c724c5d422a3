// Draggable handles: sliders that lie over a drawing, moved by the pointer or the arrow keys.
//
// Plotly's editable shapes will not do: they tilt, drift, leave the data, say nothing until they
// are dropped, and cannot be reached by keyboard. components/figures/scenes.py describes a handle.
"use strict";

(() => {
  const KEY_PAUSE_MS = 350;
  const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };
  const GRIP_PX = 18;

  class Handle {
    constructor(owner) {
      this.owner = owner;
      this.node = window.qtlag.html("div", { role: "slider", tabindex: 0 });
      owner.layer.append(this.node);
      this.node.onpointerdown = (event) => this.grab(event);
      this.node.onkeydown = (event) => this.press(event);
      this.node.onblur = () => this.timer && this.drop();
    }

    update(spec) {
      // An answer to an earlier move must not pull the handle back from a later one.
      if (spec !== this.spec && !this.moving) this.x = spec.x;
      this.spec = spec;
      this.node.className = `handle ${spec.style}`;
      this.node.dataset.handle = spec.key;
      this.node.ariaLabel = spec.label;
      this.node.ariaValueMin = spec.limits[0];
      this.node.ariaValueMax = spec.limits[1];
      this.node.style.setProperty("--colour", spec.colour);
      this.place();
    }

    place() {
      const { scale, caption } = this.owner;
      const { strip = [0, 1], width = 0, label } = this.spec;
      const left = scale.px(this.x);
      Object.assign(this.node.style, {
        left: `${left}px`,
        top: `${100 * (1 - strip[1])}%`,
        height: `${100 * (strip[1] - strip[0])}%`,
        width: `${Math.max(scale.px(this.x + width) - left, GRIP_PX)}px`,
      });
      this.node.hidden = left < -1 || left > scale.length + 1;
      this.node.ariaValueNow = this.x;
      this.node.ariaValueText = caption(this);
      this.node.dataset.caption = `${label} ${caption(this)}`;
      this.node.style.setProperty("--across", left / scale.length);
      this.node.classList.toggle("moving", Boolean(this.moving));
    }

    moveTo(x) {
      this.moving = true;
      this.x = Math.min(Math.max(x, this.spec.limits[0]), this.spec.limits[1]);
      this.place();
      this.owner.moved?.(this);
    }

    drop() {
      clearTimeout(this.timer);
      this.timer = null;
      if (!this.moving) return;
      this.moving = false;
      this.place();
      this.owner.dropped?.(this);
    }

    grab(event) {
      const { scale } = this.owner;
      const start = scale.px(this.x) - event.clientX;
      event.preventDefault();
      this.node.focus({ preventScroll: true, focusVisible: false });
      this.node.setPointerCapture(event.pointerId);
      this.node.onpointermove = (move) => {
        if (!this.moving && Math.abs(move.clientX - event.clientX) < 2) return;
        this.moveTo(scale.at(Math.min(Math.max(start + move.clientX, 0), scale.length)));
      };
      this.node.onpointerup = this.node.onlostpointercapture = () => {
        if (this.node.onpointermove && !this.moving) this.owner.clicked?.(scale.at(start + event.clientX));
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

  // `caption(handle)` words a position. `moved`, `dropped` and `clicked` are optional listeners.
  window.qtlag.Handles = class {
    constructor(layer, listeners) {
      Object.assign(this, { layer, byKey: new Map(), ...listeners });
    }

    draw(specs, scale) {
      this.scale = scale;
      for (const [key, handle] of this.byKey) {
        if (specs.some((spec) => spec.key === key)) continue;
        this.byKey.delete(key);
        handle.node.remove();
      }
      for (const spec of specs) {
        if (!this.byKey.has(spec.key)) this.byKey.set(spec.key, new Handle(this));
        this.byKey.get(spec.key).update(spec);
      }
    }

    x(key) {
      return this.byKey.get(key)?.x;
    }

    get moving() {
      return [...this.byKey.values()].find((handle) => handle.moving);
    }
  };
})();
