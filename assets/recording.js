// A recording's page: it asks components/recording/routes.py, and shows the replies.
"use strict";

(() => {
  const SAVED_WHILE_TYPED = ["group", "note"];
  const DOUBLE_CLICK_MS = 300;
  const otherTabs = new BroadcastChannel("qtlag");
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);

  // By the id of its element, the class of each drawing. Its `show(scene)` draws it.
  window.qtlag.drawings = new Map();

  class Recording {
    constructor(head) {
      const { root, recording, start } = head.dataset;
      const first = JSON.parse(start);
      Object.assign(this, { head, root, id: recording, scenes: {}, drawings: {}, unsaved: 0 });
      Object.assign(this, { values: first.values, disabled: first.disabled, turn: Promise.resolve() });
      this.position = JSON.parse(sessionStorage.getItem(`qtlag-position-${recording}`));
      const place = {};
      for (const [id, Drawing] of window.qtlag.drawings) {
        const element = document.getElementById(id);
        if (element) this.drawings[id] = new Drawing(element, place);
      }
      this.show(first);
      if (this.drawings.ecg) this.go({});
    }

    // Null where the server did not answer, which connection.js has said.
    async ask(kind, question) {
      const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(question) };
      try {
        const response = await fetch(`${this.root}ask/recording/${this.id}/${kind}`, options);
        return response.ok ? await response.json() : null;
      } catch {
        return null;
      }
    }

    // One after another, so that each question starts from the reply to the last.
    inTurn(step) {
      this.turn = this.turn.then(step).catch(reportError);
    }

    go(go) {
      // A key that is held down must not pile up steps that go on after it is let go.
      if (this.going > 2) return;
      this.going = (this.going ?? 0) + 1;
      this.inTurn(async () => {
        const reply = await this.ask("ecg", { go, position: this.position });
        this.going -= 1;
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
      return (await this.ask("preview", { action }))?.scenes["ramp-lags"];
    }

    change(action) {
      const looking = action.do === "look";
      this.countUnsaved(looking ? 0 : 1);
      this.inTurn(async () => {
        const reply = await this.ask("change", { action, drawn: this.drawn, position: this.position });
        this.countUnsaved(looking ? 0 : -1);
        if (!reply?.drawn) {
          // Whatever was moved or typed goes back to what is saved.
          this.show({ ...this.saved, scenes: structuredClone(this.scenes), props: reply?.props ?? {} });
          return;
        }
        if (!looking && document.querySelector("#notice .problem")) reply.props.notice = { children: null };
        this.show(reply);
        if (!looking) otherTabs.postMessage(this.id);
      });
    }

    controlChanged(name, value) {
      if (value === this.values[name]) return;
      this.values[name] = value;
      this.change({ do: "control", name, value });
    }

    countUnsaved(more) {
      this.unsaved += more;
      this.head.querySelector("#saved").classList.toggle("saving", this.unsaved > 0);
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
      if (this.unsaved) return;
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
  otherTabs.onmessage = ({ data }) => data === window.qtlag.recording?.id && window.qtlag.recording.change({ do: "look" });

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
