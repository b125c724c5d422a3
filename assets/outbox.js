// The changes to a recording that the server has not confirmed. They outlast a reload of the tab,
// and are sent in order, again and again, until each is saved or refused.

import { request } from "./connection.js";

/** @import { Position, RecordingPage, Reply } from "./recording.js" */

/**
 * @typedef {Record<string, unknown>} Action `Action` in components/recording/actions.py. Its `do` says what it is.
 *
 * @typedef {object} Entry
 * @property {Action} action
 * @property {Position | null} position Where the ECG's cursor was.
 * @property {string} [triedOn] The digest of the review on which it was first sent.
 */

const STORAGE_PREFIX = "qtlag-outbox-";
const RETRY_MS = 2000;
const TEXT_CONTROLS = ["name", "group", "note"];
const NO_ANSWER = "qtlag does not answer. Check that it is running.";

const otherTabs = new BroadcastChannel("qtlag");
/** @type {Map<string, Outbox>} */
const outboxes = new Map();
let queue = Promise.resolve();

/** @param {Entry} entry */
const isText = ({ action }) => action.do === "control" && TEXT_CONTROLS.includes(String(action.name));

/**
 * Runs requests one after another, so that each starts from the reply to the last.
 * @param {() => Promise<void>} step
 */
export function enqueue(step) {
  queue = queue.then(step).catch(reportError);
}

/**
 * @param {string} id The recording's.
 * @param {string} root The address of qtlag's first page.
 */
export function outboxOf(id, root) {
  const outbox = outboxes.get(id) ?? new Outbox(id, root);
  outboxes.set(id, outbox);
  return outbox;
}

/** Sends what was waiting when the tab was reloaded, and follows the changes that other tabs save. */
export function resumeOutboxes() {
  for (const [key, stored] of Object.entries(sessionStorage)) {
    if (!key.startsWith(STORAGE_PREFIX)) continue;
    const { root, review, entries } = JSON.parse(stored);
    Object.assign(outboxOf(key.slice(STORAGE_PREFIX.length), root), { review, entries }).sendAfter(RETRY_MS);
  }
  otherTabs.onmessage = ({ data: id }) => outboxes.get(id)?.page && outboxes.get(id)?.refresh();
}

/** Unsaved changes are reported on every page, and a deleted recording only at its own address. */
export function showUnsaved() {
  const failing = [...outboxes.values()].filter(({ problem }) => problem);
  const outbox = failing.find(({ id }) => location.pathname.includes(`/recording/${id}`)) ?? failing.find(({ deleted }) => !deleted);
  const [line, text] = [document.getElementById("unsaved"), outbox?.explanation ?? ""];
  if (line && line.textContent !== text) line.textContent = text;
}

class Outbox {
  /** @type {Entry[]} */
  entries = [];
  /** @type {Set<Entry>} Entries queued after a move of the cursor that the server has not answered yet. */
  awaitingPosition = new Set();
  /** @type {RecordingPage | null} Set while the recording is on screen. */
  page = null;
  /** The digest of the last review that the server confirmed. */
  review = "";
  /** Why the entries are not saved, or "". */
  problem = "";
  deleted = false;
  hasAsked = false;
  timer = 0;

  /**
   * @param {string} id
   * @param {string} root
   */
  constructor(id, root) {
    this.id = id;
    this.root = root;
  }

  /**
   * @param {"change" | "preview" | "ecg"} kind
   * @param {object} question `PageRequest` in components/recording/routes.py.
   * @returns {Promise<Reply | null>} Null if the server did not answer.
   */
  async ask(kind, question) {
    try {
      const response = await request(`${this.root}ask/recording/${this.id}/${kind}`, question);
      return response.ok ? await response.json() : null;
    } catch {
      return null;
    }
  }

  /** The unsaved name, group and note. */
  get texts() {
    return Object.fromEntries(this.entries.filter(isText).map(({ action }) => [String(action.name), action.value]));
  }

  /**
   * A text replaces its own earlier versions.
   * @param {Action} action
   */
  add(action) {
    const entry = { action, position: this.page?.position ?? null };
    if (isText(entry)) this.entries = this.entries.filter((old) => !isText(old) || old.action.name !== action.name);
    this.entries.push(entry);
    this.store();
    return entry;
  }

  /**
   * The action is meant for where the cursor will be once the requests before it are answered.
   * @param {Action} action
   */
  addAndSend(action) {
    const [entry, page] = [this.add(action), this.page];
    this.awaitingPosition.add(entry);
    enqueue(() => {
      entry.position = page?.position ?? null;
      this.awaitingPosition.delete(entry);
      return this.send();
    });
  }

  /** @param {number} pauseMs */
  sendAfter(pauseMs) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => enqueue(() => this.send()), pauseMs);
  }

  async send() {
    while (this.entries.length && !this.awaitingPosition.has(this.entries[0])) {
      const [entry] = this.entries;
      // An earlier try may have been saved, and only its reply lost. The server can tell from `tried_on`.
      const triedOn = entry.triedOn;
      entry.triedOn ??= this.review;
      this.store();
      const reply = await this.askForChange({ x: entry.position?.cursor_s, ...entry.action }, triedOn);
      if (!reply || reply.gone || reply.fault) return this.failed(reply);
      this.entries = this.entries.filter((other) => other !== entry);
      this.answered(reply, true);
      if (reply.drawn) otherTabs.postMessage(this.id);
      else if (triedOn) this.refresh();
    }
  }

  /** Fetches what another tab or a job has changed. The reply to a change brings that too. */
  refresh() {
    enqueue(async () => {
      if (this.entries.length) return this.send();
      const reply = await this.askForChange({ do: "look" });
      if (reply?.gone) this.failed(reply);
      else if (reply) this.answered(reply, false);
    });
  }

  /**
   * @param {Action} action
   * @param {string} [triedOn]
   */
  askForChange(action, triedOn) {
    this.hasAsked = true;
    return this.ask("change", { action, tried_on: triedOn, drawn: this.page?.drawn, position: this.page?.position });
  }

  /**
   * @param {Reply} reply It has no `drawn` if the server refused.
   * @param {boolean} toChange Whether it answers a change, and not a refresh.
   */
  answered(reply, toChange) {
    this.review = reply.drawn?.review ?? this.review;
    this.problem = "";
    this.deleted = false;
    this.store();
    if (this.page) this.page.answered(reply, toChange);
    else if (toChange && !reply.drawn) dash_clientside.set_props("notice", reply.props.notice);
  }

  /**
   * Tries again later. Of a deleted recording, only the texts are kept, for the user to copy.
   * @param {Reply | null} reply
   */
  failed(reply) {
    this.deleted = Boolean(reply?.gone);
    this.problem = reply?.gone ?? reply?.fault ?? NO_ANSWER;
    if (this.deleted) this.entries = this.entries.filter(isText);
    else this.sendAfter(RETRY_MS);
    this.store();
  }

  store() {
    const { id, root, review, entries } = this;
    if (entries.length) sessionStorage.setItem(STORAGE_PREFIX + id, JSON.stringify({ root, review, entries }));
    else sessionStorage.removeItem(STORAGE_PREFIX + id);
    showUnsaved();
    this.page?.showSaved();
  }

  get explanation() {
    if (!this.deleted) return `Not saved yet. ${this.problem} This tab keeps your changes and sends them again, so leave it open.`;
    const typed = Object.entries(this.texts).map(([name, text]) => `The ${name} that you typed: ${text}`);
    return [`${this.problem} Changes to it cannot be saved.`, ...typed].join("\n");
  }
}
