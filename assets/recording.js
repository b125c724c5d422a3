// A recording's page: it asks components/recording/routes.py, and shows the replies.
"use strict";

(() => {
  const SAVED_WHILE_TYPED = ["group", "note"];
  const DOUBLE_CLICK_MS = 300;
  const TYPING_PAUSE_MS = 400;
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);

  // By the id of its element, the class of each drawing. Its `show(scene)` draws it.
  window.qtlag.drawings = new Map();

  class Recording {
    constructor(head) {
      const { root, recording, start } = head.dataset;
      const first = JSON.parse(start);
      Object.assign(this, { head, root, id: recording, scenes: {}, drawings: {}, outbox: window.qtlag.Outbox.of(recording, root) });
      Object.assign(this, { values: first.values, disabled: first.disabled });
      Object.assign(this.outbox, { page: this, review: first.drawn.review });
      this.position = JSON.parse(sessionStorage.getItem(`qtlag-position-${recording}`));
      const place = {};
      for (const [id, Drawing] of window.qtlag.drawings) {
        const element = document.getElementById(id);
        if (element) this.drawings[id] = new Drawing(element, place);
      }
      this.show(first);
      this.showSaved();
      for (const [name, value] of Object.entries(this.outbox.texts)) {
        this.values[name] = value;
        setProps({ setting: name }, { value });
      }
      // What was sent while this page was being laid out may be missing from it.
      if (this.outbox.used || this.outbox.entries.length) this.outbox.look();
      if (this.drawings.ecg) this.go({});
    }

    go(go) {
      // A key that is held down must not pile up steps that go on after it is let go.
      if (this.going > 2) return;
      this.going = (this.going ?? 0) + 1;
      this.outbox.inTurn(async () => {
        const reply = await this.outbox.ask("ecg", { go, position: this.position });
        this.going -= 1;
        if (reply?.gone) return this.outbox.hold(reply);
        if (reply?.position && Object.keys(go).length) this.clearRefusal();
        if (reply) this.show(reply);
      });
    }

    // On a narrow screen the ECG lies under the trend. The pause lets a double-click end on its plot.
    revealEcg() {
      const paper = document.getElementById("ecg");
      const outOfView = () => {
        const { top, height } = paper.getBoundingClientRect();
        const covered = Math.max(document.getElementById("answer").getBoundingClientRect().bottom, 0);
        return top + height / 2 <= covered || top + height / 2 > innerHeight;
      };
      clearTimeout(this.revealing);
      if (!paper || !outOfView()) return;
      const reveal = () => paper.isConnected && outOfView() && paper.parentElement.scrollIntoView();
      this.revealing = setTimeout(reveal, DOUBLE_CLICK_MS);
    }

    async preview(action) {
      return (await this.outbox.ask("preview", { action }))?.scenes["ramp-lags"];
    }

    change(action) {
      if (action.do === "look") this.outbox.look();
      else this.outbox.addAndSend(action);
    }

    answered(reply, changed) {
      if (changed && reply.drawn) this.clearRefusal();
      // After a refusal, whatever was moved or typed goes back to what is saved.
      this.show(reply.drawn ? reply : { ...this.saved, scenes: structuredClone(this.scenes), props: reply.props });
    }

    clearRefusal() {
      if (this.head.isConnected && document.querySelector("#notice .problem")) setProps("notice", { children: null });
    }

    controlChanged(name, value) {
      if (value === this.values[name] || SAVED_WHILE_TYPED.includes(name)) return;
      this.values[name] = value;
      this.change({ do: "control", name, value });
    }

    // Each letter is kept at once, and sent at the next pause.
    typed(name, value) {
      this.values[name] = value;
      this.outbox.add({ do: "control", name, value });
      this.outbox.sendAfter(TYPING_PAUSE_MS);
    }

    showSaved() {
      const { entries, trouble } = this.outbox;
      const label = this.head.querySelector("#saved");
      label.classList.toggle("saving", entries.length > 0 && !trouble);
      label.classList.toggle("unsaved", Boolean(trouble));
      const text = trouble ? "Not saved" : entries.length ? "Saving…" : "All changes saved";
      if (label.textContent !== text) label.textContent = text;
    }

    show({ scenes, props, drawn, values, disabled, position }) {
      if (!this.head.isConnected) return;
      if (position) {
        this.position = position;
        sessionStorage.setItem(`qtlag-position-${this.id}`, JSON.stringify(position));
      }
      if (drawn) this.showReview(drawn);
      Object.assign(this.scenes, scenes);
      for (const [id, scene] of Object.entries(scenes)) this.drawings[id].show(scene);
      for (const [id, changes] of Object.entries(props)) setProps(id, changes);
      if (values) this.showControls(values, disabled);
    }

    showReview(drawn) {
      const hidden = !document.querySelector(".workstation").offsetParent;
      if (hidden && this.drawn && drawn.review !== this.drawn.review) setProps("revision", { data: drawn.review });
      this.drawn = drawn;
      // An export holds the review that this tab shows, whatever another has saved since.
      for (const link of this.head.querySelectorAll(".menu a")) link.search = `shown=${drawn.review}`;
    }

    // A reply must not reset what has been chosen or typed since it was asked for.
    showControls(values, disabled) {
      this.saved = { values: { ...values }, disabled };
      if (this.outbox.entries.length) return;
      const typing = document.activeElement.closest(".field")?.ariaLabel.toLowerCase();
      const wasDisabled = this.disabled;
      this.disabled = disabled;
      for (const [name, value] of Object.entries(values)) {
        const props = {};
        const kept = name === typing && SAVED_WHILE_TYPED.includes(name);
        if (value !== this.values[name] && !kept) props.value = this.values[name] = value;
        if (disabled.includes(name) !== wasDisabled.includes(name)) props.disabled = disabled.includes(name);
        const kind = document.getElementById(JSON.stringify({ chooser: name })) ? "chooser" : "setting";
        if (Object.keys(props).length) setProps({ [kind]: name }, props);
      }
    }
  }

  new MutationObserver(() => {
    if (window.qtlag.recording?.head.isConnected) return;
    if (window.qtlag.recording) window.qtlag.recording.outbox.page = null;
    window.qtlag.showTrouble();
    const head = document.querySelector(".recording-head");
    const ready = head && document.getElementById("ramps");
    // A :has() rule would do this, but makes the browser restyle the whole page on every change.
    document.documentElement.classList.toggle("on-recording", Boolean(head));
    window.qtlag.recording = ready ? new Recording(head) : null;
  }).observe(document.body, { childList: true, subtree: true });

  // A message may name `boxes`, and then carries what is typed in them.
  const withTyped = ({ boxes, ...message }) => ({ ...message, typed: boxes?.map((id) => document.getElementById(id).value) });
  window.qtlag.listeners.set("action", (action) => window.qtlag.recording.change(withTyped(action)));
  window.qtlag.listeners.set("ecg-go", (go) => {
    document.querySelector("#view input:not(:checked)[value=review]")?.click();
    window.qtlag.recording.go(withTyped(go));
    window.qtlag.recording.revealEcg();
  });
  // Whoever has pressed again is busy where the page is now.
  document.addEventListener("pointerdown", () => clearTimeout(window.qtlag.recording?.revealing), true);

  document.addEventListener("input", ({ target }) => {
    const name = SAVED_WHILE_TYPED.find((setting) => target.id === JSON.stringify({ setting }));
    if (name) window.qtlag.recording?.typed(name, target.value);
  });

  window.addEventListener("focus", () => window.qtlag.recording?.change({ do: "look" }));

  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.id === "ecg-time") window.qtlag.send("ecg-go", { boxes: [target.id] });
  });

  // A choice is heard here, before Dash has dealt with it.
  document.addEventListener(
    "click",
    ({ target }) => {
      const { recording } = window.qtlag;
      if (!recording || target.type !== "radio") return;
      const control = target.closest("[id*='\"chooser\"']");
      if (control) recording.controlChanged(JSON.parse(control.id).chooser, target.value);
      if (!target.closest("#view")) return;
      recording.change({ do: "look" }); // the other views are drawn from the latest review
      // The view is part of the address, so that it outlasts a reload.
      const view = target.value === "review" ? "" : `/${target.value}`;
      history.replaceState(null, "", `${recording.root}recording/${recording.id}${view}`);
    },
    true,
  );

  // The workstation fills what the head and the answer leave of the screen.
  new ResizeObserver(() => {
    const workstation = document.querySelector(".workstation");
    if (!workstation?.offsetParent) return;
    const above = Math.round(workstation.getBoundingClientRect().top + scrollY);
    requestAnimationFrame(() => workstation.style.setProperty("--above", `${above}px`));
  }).observe(document.body);
})();
