// A cohort's Check step: a contact sheet, and one member at a time. The address names the one that is open.
// It asks components/cohort/check_routes.py. Users' words are only ever set as text.

import { request } from "./connection.js";
import { byId, find, html, targetOf } from "./dom.js";
import { navigate, send } from "./messages.js";

/**
 * @typedef {object} Member
 * @property {number} key
 * @property {string} code Its name in a blind check, and in the address.
 * @property {string} name
 * @property {string} facts
 * @property {string} reasons
 * @property {string} verdict
 * @property {string} marks A digest of the marks in its picture.
 * @property {boolean} drawn Whether it has a picture.
 * @property {string} excluded The reason, or "".
 * @property {string} by Who checked it.
 * @property {string} at When, or "".
 * @property {boolean} blind Whether that check was blind.
 *
 * @typedef {{ problem?: string, members?: Member[], blind?: boolean, member?: Member, address?: string }} Reply
 */

const LAYOUT = `
  <div class="card-head">
    <div><h2 data-part="count" role="status"></h2>
      <p class="hint">Worst first. The dark line is T end, and should follow the edge of the T wave. For a beat table, the picture shows QT instead.</p></div>
    <div class="tools">
      <label>Checked by <input data-part="by" maxlength="80" autocomplete="name" placeholder="Your name"></label>
      <label title="Hides ids, groups and lags while checking"><input data-part="blind" type="checkbox"> Blind</label>
      <button data-do="resume" class="primary">Check the next</button>
      <button data-do="list">List and groups</button>
    </div>
  </div>
  <p data-part="problem" class="problem" role="alert"></p>
  <div data-part="sheet" class="contacts"></div>
  <div data-part="one" class="one" tabindex="-1" hidden>
    <div class="tools">
      <h3 data-part="name"></h3><span data-part="verdict"></span><span data-part="facts"></span>
      <span data-part="place" class="hint"></span>
      <button data-do="previous" aria-keyshortcuts="ARROWLEFT P">Previous <kbd>←</kbd></button>
      <button data-do="next" aria-keyshortcuts="ARROWRIGHT N">Next <kbd>→</kbd></button>
      <button data-do="close" aria-keyshortcuts="ESCAPE">All <kbd>Esc</kbd></button>
    </div>
    <div data-part="picture" class="picture"></div>
    <div class="tools">
      <button data-do="accept" class="primary" aria-keyshortcuts="A">Accept <kbd>A</kbd></button>
      <button data-do="ask" aria-keyshortcuts="X">Exclude… <kbd>X</kbd></button>
      <button data-do="takeBack" aria-keyshortcuts="U">Take back <kbd>U</kbd></button>
      <button data-do="correct" aria-keyshortcuts="C">Correct the marks <kbd>C</kbd></button>
      <span data-part="state" role="status"></span>
    </div>
    <form data-part="form" class="tools" hidden>
      <label>Reason <input data-part="reason" list="earlier-reasons" required maxlength="300" autocomplete="off"></label>
      <datalist data-part="earlier" id="earlier-reasons"></datalist><button>Exclude</button>
    </form>
    <p data-part="reasons" class="hint"></p>
  </div>`;
const CHECKER_KEY = "qtlag checked by";
const REDRAW_AFTER_MS = 600; // several quick decisions redraw the other steps once
const LIST_AFTER_MS = 800; // the list below waits for the first screen of pictures

/** @type {ContactSheet | undefined} */
let contactSheet;
let listTimer = 0;

/**
 * A Dash callback, run when the view or the cohort changes.
 * @param {string} view
 */
export function showContactSheet(view) {
  const root = document.getElementById("check");
  const [isNew, isShown] = [root !== contactSheet?.root, view === root?.dataset.view];
  if (contactSheet?.hasUnreportedChecks && !isShown) contactSheet.redrawOtherSteps();
  if (!root || !(isNew || isShown)) return;
  if (isNew) contactSheet = new ContactSheet(root); // also behind another step, so that it is ready
  contactSheet?.load();
  clearTimeout(listTimer);
  if (isShown) listTimer = setTimeout(() => root.isConnected && send("members-wanted"), LIST_AFTER_MS);
}

/** Back and Forward open and close a member. */
export function followHistoryInContactSheet() {
  addEventListener("popstate", () => {
    if (!contactSheet?.root.isConnected) return;
    contactSheet.draw();
    contactSheet.restoreScroll();
  });
}

/** @param {Member} member */
const badge = ({ verdict }) => html("span", { class: `badge ${verdict}` }, verdict);

class ContactSheet {
  /** @type {Member[]} */
  members = [];
  blind = false;
  /** @type {Map<string, { json: string, element: HTMLElement }>} By the member's code. */
  tiles = new Map();
  /** @type {Map<string, HTMLElement>} By their address. */
  largePictures = new Map();
  /** Counts loads and changes, so that a list which was asked for before the last of them is dropped. */
  version = 0;
  saving = Promise.resolve();
  hasUnreportedChecks = false;
  redrawTimer = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.root = root;
    this.address = root.dataset.address;
    root.innerHTML = LAYOUT;
    this.sheet = this.part("sheet");
    this.checker = find("[data-part=by]", HTMLInputElement, root);
    this.blindBox = find("[data-part=blind]", HTMLInputElement, root);
    this.reason = find("[data-part=reason]", HTMLInputElement, root);
    // The browser's own lazy loading fetches several screens ahead, which delays the first.
    this.lazyLoader = new IntersectionObserver(loadPicturesInSight, { root: this.sheet, rootMargin: "100px" });
    this.checker.value = localStorage.getItem(CHECKER_KEY) ?? "";
    this.listen();
  }

  listen() {
    /** @type {Record<string, () => unknown>} By the buttons' data-do. */
    const commands = {
      resume: () => this.open(this.members.find(({ at }) => !at)),
      list: () => byId("member-list").scrollIntoView(),
      previous: () => this.open(this.members[this.openIndex - 1]),
      next: () => this.open(this.members[this.openIndex + 1]),
      close: () => this.close(),
      accept: () => this.decide({}),
      ask: () => this.askForReason(),
      takeBack: () => this.save("take-back", {}),
      correct: () => this.openRecording(),
    };
    this.root.addEventListener("click", (event) => {
      const command = targetOf(event, "[data-do]")?.dataset.do;
      if (!command) return;
      this.part("problem").textContent = "";
      commands[command]();
    });
    this.root.addEventListener("keydown", (event) => {
      const { key, target, repeat } = event;
      // A key that is held down must not accept members whom nobody saw.
      if (repeat && key.toUpperCase() === "A") event.stopPropagation();
      if ((key === "Enter" && target === this.checker) || (key === "Escape" && target === this.reason)) {
        event.stopPropagation();
        this.open(this.current);
      }
    });
    this.checker.oninput = () => localStorage.setItem(CHECKER_KEY, this.checker.value);
    this.blindBox.onchange = async () => {
      await this.ask("blind", { blind: this.blindBox.checked });
      await this.load();
      this.redrawOtherSteps();
    };
    this.part("form").onsubmit = (event) => {
      event.preventDefault();
      this.part("problem").textContent = "";
      this.decide({ reason: this.reason.value });
    };
  }

  /** @param {string} name */
  part(name) {
    return find(`[data-part=${name}]`, HTMLElement, this.root);
  }

  /** @param {string} command */
  button(command) {
    return find(`[data-do=${command}]`, HTMLButtonElement, this.root);
  }

  get openIndex() {
    return this.members.findIndex(({ code }) => `#${code}` === location.hash);
  }

  /** @returns {Member | undefined} */
  get current() {
    return this.members[this.openIndex];
  }

  /** @param {Member} member */
  pictureAddress({ key, marks }) {
    return `${this.address}/${key}.svg?${marks}`;
  }

  restoreScroll() {
    this.sheet.scrollTop = Number(sessionStorage.getItem(`${this.address} scroll`));
  }

  /**
   * Shows any problem, and then gives an empty reply.
   * @param {string} [action] Without one, it asks for the members.
   * @param {object} [message]
   * @returns {Promise<Reply>}
   */
  async ask(action, message) {
    let reply;
    try {
      const response = await request(`${this.address}${action ? `/${action}` : ""}`, message);
      reply = response.ok ? await response.json() : { problem: await response.text() };
    } catch {
      reply = { problem: "qtlag does not answer, so nothing was saved." };
    }
    if (reply.problem) this.part("problem").textContent = reply.problem;
    return reply.problem ? {} : reply;
  }

  async load() {
    const version = ++this.version;
    const { members, blind = false } = await this.ask();
    if (!members || version !== this.version) return;
    [this.members, this.blind] = [members, blind];
    // A correction changes a verdict. While a member is open the order stays, so that Next skips nobody.
    /** @type {string[]} */
    const order = JSON.parse((this.current && sessionStorage.getItem(`${this.address} order`)) ?? "[]");
    const places = new Map(order.map((code, place) => [code, place]));
    members.sort((a, b) => (places.get(a.code) ?? places.size) - (places.get(b.code) ?? places.size));
    sessionStorage.setItem(`${this.address} order`, JSON.stringify(members.map(({ code }) => code)));
    const isFirst = !this.tiles.size;
    this.draw();
    if (isFirst) this.restoreScroll();
  }

  draw() {
    const { members, blind, current, sheet } = this;
    const checked = members.filter(({ at }) => at).length;
    const excluded = members.filter((member) => member.excluded).length;
    this.part("count").textContent = `${checked} of ${members.length} checked${excluded ? `, ${excluded} excluded` : ""}`;
    this.blindBox.checked = blind;
    this.root.classList.toggle("blind", blind);
    this.button("resume").hidden = checked === members.length || Boolean(current);
    this.button("list").hidden = blind;
    const tiles = members.map((member) => this.tile(member));
    if (tiles.length !== sheet.children.length || tiles.some((tile, i) => tile !== sheet.children[i])) sheet.replaceChildren(...tiles);
    sheet.hidden = Boolean(current);
    this.part("one").hidden = !current;
    if (current) this.drawOpen(current, this.openIndex);
  }

  /**
   * A tile is made anew only if its member has changed, and its picture only if the marks have.
   * @param {Member} member
   */
  tile(member) {
    const [json, old, address] = [JSON.stringify(member), this.tiles.get(member.code), this.pictureAddress(member)];
    if (old?.json === json) return old.element;
    const picture = member.drawn
      ? (old?.element.querySelector(`img[data-src="${address}"]`) ?? html("img", { alt: "", "data-src": address }))
      : html("span", { class: "none" }, "No recording");
    const [state, tick] = member.excluded ? ["excluded", "✕ excluded"] : member.at ? ["accepted", "✓ checked"] : ["", ""];
    const element = html(
      "button",
      { class: `contact ${state}`, title: member.name },
      picture,
      html("span", { class: "line" }, html("b", {}, member.name), badge(member)),
      html("span", { class: "hint" }, member.excluded ? `Excluded: ${member.excluded}` : member.facts),
      html("span", { class: "tick" }, tick),
    );
    element.onclick = () => this.open(member);
    this.lazyLoader.observe(element);
    this.tiles.set(member.code, { json, element });
    return element;
  }

  /** @param {Member} member */
  largePicture(member) {
    if (!member.drawn) return html("span", { class: "none" }, "There is no recording to show.");
    const address = this.pictureAddress(member);
    const picture = this.largePictures.get(address) ?? html("img", { src: address, alt: "Its marks over time" });
    this.largePictures.set(address, picture);
    return picture;
  }

  /**
   * @param {Member} member
   * @param {number} index
   */
  drawOpen(member, index) {
    const when = new Date(member.at);
    const time = Number.isNaN(when.getTime()) ? member.at : when.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const check = member.at ? `Checked${member.blind ? " blind" : ""} by ${member.by}, ${time}.` : "Not checked.";
    this.part("state").textContent = member.excluded ? `Excluded: ${member.excluded}. ${check}` : check;
    for (const name of /** @type {const} */ (["name", "facts", "reasons"])) this.part(name).textContent = member[name];
    this.part("verdict").replaceChildren(badge(member));
    this.part("place").textContent = `${index + 1} of ${this.members.length}`;
    this.part("picture").replaceChildren(this.largePicture(member));
    // The neighbours' pictures are fetched ahead, so that a key shows the next at once.
    for (const neighbour of this.members.slice(Math.max(index - 1, 0), index + 3)) this.largePicture(neighbour);
    this.button("previous").disabled = index === 0;
    this.button("next").disabled = index === this.members.length - 1;
    this.button("takeBack").disabled = !member.at && !member.excluded;
    this.button("correct").disabled = !member.drawn;
  }

  /** @param {Member | undefined} member */
  open(member) {
    if (!member) return;
    if (!this.current) sessionStorage.setItem(`${this.address} scroll`, String(this.sheet.scrollTop));
    history[this.current ? "replaceState" : "pushState"](null, "", `#${member.code}`);
    this.part("form").hidden = true;
    this.draw();
    this.part("one").focus({ preventScroll: true });
    this.part("one").scrollIntoView({ block: "nearest" });
  }

  close() {
    const code = location.hash.slice(1);
    history.replaceState(null, "", location.pathname);
    this.draw();
    this.restoreScroll();
    this.tiles.get(code)?.element.focus();
  }

  askForReason() {
    const earlier = new Set(this.members.map(({ excluded }) => excluded).filter(Boolean));
    this.part("earlier").replaceChildren(...[...earlier].map((value) => html("option", { value })));
    this.part("form").hidden = false;
    this.reason.value = this.current?.excluded ?? "";
    this.reason.focus();
  }

  async openRecording() {
    const { address } = await this.ask("open", { key: this.current?.key });
    if (address) navigate(address);
  }

  /**
   * Accepts the open member, or with a reason excludes it. The next shows at once, unless the
   * checker's name is missing, which the server will refuse.
   * @param {{ reason?: string }} decision
   */
  decide(decision) {
    const by = this.checker.value;
    this.save("decide", { by, ...decision });
    if (by.trim()) this.open(this.members[this.openIndex + 1] ?? this.current);
  }

  /**
   * Saves a change to the open member, after those before it. A refusal returns to that member.
   * @param {"decide" | "take-back"} action
   * @param {object} details
   */
  save(action, details) {
    const { current: member, blind } = this;
    if (!member) return;
    this.saving = this.saving.then(async () => {
      const { member: saved } = await this.ask(action, { key: member.key, marks: member.marks, blind, ...details });
      if (!this.root.isConnected) return;
      if (!saved) {
        this.open(member);
        if (!this.checker.value.trim()) this.checker.focus();
        return this.load();
      }
      this.version += 1;
      const before = this.members.find(({ key }) => key === member.key);
      this.members = this.members.map((other) => (other === before ? saved : other));
      this.draw();
      // An exclusion changes the plots. An acceptance changes only the report, and waits until the step is left.
      this.hasUnreportedChecks = true;
      if (before?.excluded !== saved.excluded) this.redrawOtherSteps();
    });
  }

  redrawOtherSteps() {
    this.hasUnreportedChecks = false;
    clearTimeout(this.redrawTimer);
    this.redrawTimer = setTimeout(() => this.root.isConnected && send("cohort-edited"), REDRAW_AFTER_MS);
  }
}

/** @type {IntersectionObserverCallback} */
function loadPicturesInSight(entries, observer) {
  for (const { target: tile } of entries.filter(({ isIntersecting }) => isIntersecting)) {
    const image = tile.querySelector("img");
    if (image?.dataset.src && !image.src) image.src = image.dataset.src;
    observer.unobserve(tile);
  }
}
