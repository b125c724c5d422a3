// A recording's page: it asks components/recording/routes.py, and shows the replies.

import { AverageBeat } from "./average-beat.js";
import { byId, find, findAll, on, onLayoutChange, targetOf } from "./dom.js";
import { EcgPaper } from "./ecg-paper.js";
import { receive, send } from "./messages.js";
import { enqueue, outboxOf, showUnsaved } from "./outbox.js";
import { Selection } from "./selection.js";
import { TrendOverlay } from "./trend-overlay.js";

/** @import { Message } from "./messages.js" */
/** @import { Action } from "./outbox.js" */

/**
 * @typedef {{ centre_s: number, cursor_s: number }} Position The middle of the ECG in view, and the cursor.
 *
 * @typedef {{
 *   ramps?: import("./trend-overlay.js").Scene,
 *   "ramp-lags"?: import("./ramp-lags.js").RampMethod,
 *   ecg?: import("./ecg-paper.js").Scene,
 *   "average-beat"?: import("./average-beat.js").Scene,
 * }} Scenes By the id of their element.
 *
 * @typedef {object} Reply `PageUpdate` in components/recording/parts.py.
 * @property {Scenes} scenes
 * @property {Record<string, Props>} props For Dash's components, by id.
 * @property {Record<string, string>} [drawn] A digest of each part, and of the review. A refusal has none.
 * @property {Record<string, unknown>} [values] Of the controls, by name.
 * @property {string[]} [disabled] Names of controls.
 * @property {Position} [position]
 * @property {string} [gone] Why the recording cannot be found.
 * @property {string} [fault] Why a change could not be stored.
 */

const SAVED_WHILE_TYPED = ["group", "note"];
const DOUBLE_CLICK_MS = 300;
const TYPING_PAUSE_MS = 400;
const MOST_WAITING_MOVES = 3; // or a key that is held down would go on moving after it is let go

/** @type {RecordingPage | null} */
let page = null;

export class RecordingPage {
  /** @type {Scenes} The latest of each. */
  scenes = {};
  waitingMoves = 0;
  scrollTimer = 0;

  /** @param {HTMLElement} head Its data attributes hold the recording's id, and the first reply. */
  constructor(head) {
    const { root = "", recording: id = "", start = "" } = head.dataset;
    /** @type {Required<Reply>} */
    const first = JSON.parse(start);
    this.head = head;
    this.id = id;
    this.address = `${root}recording/${id}`;
    this.drawn = first.drawn;
    /** What the controls show. */
    this.controls = { values: first.values, disabled: first.disabled };
    /** What the server last confirmed of them. */
    this.savedControls = this.controls;
    /** @type {Position | null} */
    this.position = JSON.parse(sessionStorage.getItem(`qtlag-position-${id}`) ?? "null");
    this.outbox = Object.assign(outboxOf(id, root), { review: first.drawn.review });
    this.outbox.page = this;

    const [selection, hasEcg] = [new Selection(), document.getElementById("ecg")];
    this.paper = hasEcg && new EcgPaper(byId("ecg"));
    this.averageBeat = hasEcg && new AverageBeat(byId("average-beat"), selection);
    this.trend = new TrendOverlay(byId("ramps"), selection, (action) => this.preview(action));

    this.show(first);
    this.showSaved();
    for (const [name, value] of Object.entries(this.outbox.texts)) {
      this.controls.values[name] = value;
      dash_clientside.set_props({ setting: name }, { value });
    }
    // What was sent while this page was being laid out may be missing from it.
    if (this.outbox.hasAsked || this.outbox.entries.length) this.outbox.refresh();
    if (hasEcg) this.moveCursor({});
  }

  /** @param {Message} go `Go` in components/recording/cursor.py. If it is empty, the cursor stays. */
  moveCursor(go) {
    if (this.waitingMoves >= MOST_WAITING_MOVES) return;
    this.waitingMoves += 1;
    enqueue(async () => {
      const reply = await this.outbox.ask("ecg", { go, position: this.position });
      this.waitingMoves -= 1;
      if (reply?.gone) return this.outbox.failed(reply);
      if (reply?.position && Object.keys(go).length) this.clearRefusal();
      if (reply) this.show(reply);
    });
  }

  /** On a narrow screen the ECG lies under the trend. The pause lets a double-click end on its plot. */
  scrollToEcg() {
    clearTimeout(this.scrollTimer);
    const paper = document.getElementById("ecg");
    if (!paper) return;
    const isOutOfView = () => {
      const { top, height } = paper.getBoundingClientRect();
      const covered = Math.max(byId("answer").getBoundingClientRect().bottom, 0);
      return top + height / 2 <= covered || top + height / 2 > innerHeight;
    };
    const scroll = () => paper.isConnected && isOutOfView() && paper.parentElement?.scrollIntoView();
    if (isOutOfView()) this.scrollTimer = setTimeout(scroll, DOUBLE_CLICK_MS);
  }

  /**
   * The lags that an action would give. Nothing is saved.
   * @param {Action} action
   */
  async preview(action) {
    return (await this.outbox.ask("preview", { action }))?.scenes["ramp-lags"];
  }

  /**
   * @param {Reply} reply
   * @param {boolean} toChange Whether it answers a change, and not a refresh.
   */
  answered(reply, toChange) {
    if (toChange && reply.drawn) this.clearRefusal();
    // After a refusal, whatever was moved or typed goes back to what is saved.
    this.show(reply.drawn ? reply : { ...this.savedControls, scenes: structuredClone(this.scenes), props: reply.props });
  }

  clearRefusal() {
    if (this.head.isConnected && document.querySelector("#notice .problem")) dash_clientside.set_props("notice", { children: null });
  }

  /**
   * @param {string} name
   * @param {unknown} value
   */
  controlChanged(name, value) {
    if (value === this.controls.values[name] || SAVED_WHILE_TYPED.includes(name)) return;
    this.controls.values[name] = value;
    this.outbox.addAndSend({ do: "control", name, value });
  }

  /**
   * Each letter is kept at once, and sent at the next pause.
   * @param {string} name
   * @param {string} value
   */
  textTyped(name, value) {
    this.controls.values[name] = value;
    this.outbox.add({ do: "control", name, value });
    this.outbox.sendAfter(TYPING_PAUSE_MS);
  }

  showSaved() {
    const { entries, problem } = this.outbox;
    const label = find("#saved", HTMLElement, this.head);
    label.classList.toggle("saving", entries.length > 0 && !problem);
    label.classList.toggle("unsaved", Boolean(problem));
    const text = problem ? "Not saved" : entries.length ? "Saving…" : "All changes saved";
    if (label.textContent !== text) label.textContent = text;
  }

  /** @param {Reply} reply */
  show({ scenes, props, drawn, values, disabled = [], position }) {
    if (!this.head.isConnected) return;
    if (position) {
      this.position = position;
      sessionStorage.setItem(`qtlag-position-${this.id}`, JSON.stringify(position));
    }
    if (drawn) this.showReview(drawn);
    Object.assign(this.scenes, scenes);
    if (scenes.ramps) this.trend.show(scenes.ramps);
    if (scenes.ecg) this.paper?.show(scenes.ecg);
    if (scenes["average-beat"]) this.averageBeat?.show(scenes["average-beat"]);
    for (const [id, changes] of Object.entries(props)) dash_clientside.set_props(id, changes);
    if (values) this.showControls(values, disabled);
  }

  /** @param {Record<string, string>} drawn */
  showReview(drawn) {
    // The other views are Dash callbacks, which draw again when the store "revision" changes.
    const inOtherView = !find(".workstation", HTMLElement).offsetParent;
    if (inOtherView && drawn.review !== this.drawn.review) dash_clientside.set_props("revision", { data: drawn.review });
    this.drawn = drawn;
    // An export holds the review that this tab shows, whatever another has saved since.
    for (const link of this.head.querySelectorAll("a")) {
      if (link.closest(".menu")) link.search = `shown=${drawn.review}`;
    }
  }

  /**
   * A reply must not reset what has been chosen or typed since it was asked for.
   * @param {Record<string, unknown>} values
   * @param {string[]} disabled
   */
  showControls(values, disabled) {
    this.savedControls = { values: { ...values }, disabled };
    if (this.outbox.entries.length) return;
    const focused = document.activeElement?.closest(".field")?.ariaLabel?.toLowerCase();
    const { values: shown, disabled: wasDisabled } = this.controls;
    this.controls.disabled = disabled;
    for (const [name, value] of Object.entries(values)) {
      /** @type {Props} */
      const props = {};
      const beingTyped = name === focused && SAVED_WHILE_TYPED.includes(name);
      if (value !== shown[name] && !beingTyped) props.value = shown[name] = value;
      if (disabled.includes(name) !== wasDisabled.includes(name)) props.disabled = disabled.includes(name);
      const kind = document.getElementById(JSON.stringify({ chooser: name })) ? "chooser" : "setting";
      if (Object.keys(props).length) dash_clientside.set_props({ [kind]: name }, props);
    }
  }
}

/** A Dash callback, run when a control with an id of the form {"setting": name} changes. */
export function controlsChanged() {
  for (const { prop_id, value } of dash_clientside.callback_context.triggered) {
    page?.controlChanged(JSON.parse(prop_id.replace(/\.value$/, "")).setting, value);
  }
}

export function refreshRecording() {
  page?.outbox.refresh();
}

export function enableRecordingPage() {
  onLayoutChange(followNavigation);
  addEventListener("focus", refreshRecording);
  // This is heard before Dash has dealt with the click, which saves a frame or two.
  on("click", "input[type=radio]", radioClicked, { capture: true });

  receive("action", (action) => page?.outbox.addAndSend(withTyped(action)));
  receive("ecg-go", (go) => {
    findAll("#view input:not(:checked)[value=review]")[0]?.click();
    page?.moveCursor(withTyped(go));
    page?.scrollToEcg();
  });
  on("keydown", "#ecg-time", ({ id }, { key }) => key === "Enter" && send("ecg-go", { boxes: [id] }));
  // The page must not scroll away from under a user who has pressed something else.
  document.addEventListener("pointerdown", () => clearTimeout(page?.scrollTimer), true);

  document.addEventListener("input", ({ target }) => {
    if (!(target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement)) return;
    const name = SAVED_WHILE_TYPED.find((setting) => target.id === JSON.stringify({ setting }));
    if (name) page?.textTyped(name, target.value);
  });
  for (const type of ["input", "focusout", "keydown"]) document.addEventListener(type, markUnenteredTyping);
  new ResizeObserver(fitWorkstation).observe(document.body);
}

/** Lets go of a page that Dash has taken away, and takes up one that it has laid out. */
function followNavigation() {
  if (page?.head.isConnected) return;
  if (page) page.outbox.page = null;
  page = null;
  showUnsaved();
  const [head] = findAll(".recording-head");
  // A :has() rule would do this, but makes the browser restyle the whole page on every change.
  document.documentElement.classList.toggle("on-recording", Boolean(head));
  if (head && document.getElementById("ramps")) page = new RecordingPage(head);
}

/**
 * A message may name the ids of `boxes`, and then carries what is typed in them.
 * @param {Message & { boxes?: string[] }} message
 */
function withTyped({ boxes, ...message }) {
  return { ...message, typed: boxes?.map((id) => find(`#${id}`, HTMLInputElement).value) };
}

/** @param {HTMLElement} radio */
function radioClicked(radio) {
  if (!page || !(radio instanceof HTMLInputElement)) return;
  const control = radio.closest(`[id*='"chooser"']`);
  if (control) page.controlChanged(JSON.parse(control.id).chooser, radio.value);
  if (!radio.closest("#view")) return;
  refreshRecording(); // the other views are drawn from the latest review
  // The view is part of the address, so that it outlasts a reload.
  history.replaceState(null, "", radio.value === "review" ? page.address : `${page.address}/${radio.value}`);
}

/**
 * What is typed into a box that waits for Enter is not saved yet, so base.css hides "All changes saved".
 * @param {Event} event
 */
function markUnenteredTyping(event) {
  const waitsForEnter = targetOf(event, ".field input:is([type=number], [type=text])") &&
    !targetOf(event, "[aria-label=Note], [aria-label=Group], .go-to");
  if (!waitsForEnter || (event instanceof KeyboardEvent && event.key !== "Enter")) return;
  document.body.classList.toggle("typing", event.type === "input");
}

/** The workstation fills what the head and the answer leave of the screen. */
function fitWorkstation() {
  const [workstation] = findAll(".workstation");
  if (!workstation?.offsetParent) return;
  const above = Math.round(workstation.getBoundingClientRect().top + scrollY);
  requestAnimationFrame(() => workstation.style.setProperty("--above", `${above}px`));
}
