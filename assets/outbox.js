// The changes to a recording that the server has not confirmed. They outlast a reload of the tab,
// and are sent in order, again and again, until each is saved or refused.
"use strict";

(() => {
  const KEY = "qtlag-outbox-";
  const RETRY_MS = 2000;
  const TEXTS = ["name", "group", "note"];
  const NO_ANSWER = "qtlag does not answer. Check that it is running.";
  const otherTabs = new BroadcastChannel("qtlag");
  const outboxes = new Map();
  let turn = Promise.resolve();

  const isText = ({ action }) => action.do === "control" && TEXTS.includes(action.name);

  class Outbox {
    static of(id, root) {
      if (!outboxes.has(id)) outboxes.set(id, new Outbox(id, root));
      return outboxes.get(id);
    }

    // `review` is the digest of the last review that the server confirmed. `page` is set while one shows it.
    constructor(id, root) {
      const stored = JSON.parse(sessionStorage.getItem(KEY + id));
      Object.assign(this, { id, root, entries: [], ...stored, early: new Set(), trouble: "", page: null });
    }

    // Null where the server did not answer.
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
      turn = turn.then(step).catch(reportError);
    }

    get texts() {
      return Object.fromEntries(this.entries.filter(isText).map(({ action }) => [action.name, action.value]));
    }

    add(action) {
      const entry = { action, position: this.page.position };
      if (isText(entry)) this.entries = this.entries.filter((old) => !isText(old) || old.action.name !== action.name);
      this.entries.push(entry);
      this.store();
      return entry;
    }

    // An action is meant for where the cursor is once the steps before it have been taken.
    addAndSend(action) {
      const [entry, page] = [this.add(action), this.page];
      this.early.add(entry);
      this.inTurn(() => {
        entry.position = page.position;
        this.early.delete(entry);
        return this.send();
      });
    }

    sendAfter(pauseMs) {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.inTurn(() => this.send()), pauseMs);
    }

    async send() {
      while (this.entries.length && !this.early.has(this.entries[0])) {
        const [entry] = this.entries;
        // A try whose reply was lost may have been saved. The server tells by the review that it was made on.
        const again = entry.triedOn;
        entry.triedOn ??= this.review;
        this.store();
        const action = { x: entry.position?.cursor_s, ...entry.action };
        const reply = await this.askChange({ action, tried_on: again });
        if (!reply || reply.gone || reply.fault) return this.hold(reply);
        this.entries = this.entries.filter((other) => other !== entry);
        this.settle(reply, true);
        if (reply.drawn) otherTabs.postMessage(this.id);
        else if (again) this.look();
      }
    }

    // Fetches what another tab or a job has changed. The reply to a change would bring that too.
    look() {
      this.inTurn(async () => {
        if (this.entries.length) return this.send();
        const reply = await this.askChange({ action: { do: "look" } });
        if (reply?.gone) this.hold(reply);
        else if (reply) this.settle(reply, false);
      });
    }

    askChange(question) {
      this.used = true;
      return this.ask("change", { ...question, drawn: this.page?.drawn, position: this.page?.position });
    }

    settle(reply, changed) {
      this.review = reply.drawn?.review ?? this.review;
      Object.assign(this, { trouble: "", gone: false });
      this.store();
      if (this.page) this.page.answered(reply, changed);
      else if (changed && !reply.drawn) window.dash_clientside.set_props("notice", reply.props.notice);
    }

    hold(reply) {
      this.gone = Boolean(reply?.gone);
      this.trouble = reply?.gone ?? reply?.fault ?? NO_ANSWER;
      if (this.gone) this.entries = this.entries.filter(isText);
      else this.sendAfter(RETRY_MS);
      this.store();
    }

    store() {
      const { root, review, entries } = this;
      if (entries.length) sessionStorage.setItem(KEY + this.id, JSON.stringify({ root, review, entries }));
      else sessionStorage.removeItem(KEY + this.id);
      showTrouble();
      this.page?.showSaved();
    }

    get explanation() {
      if (!this.gone) return `Not saved yet. ${this.trouble} This tab keeps your changes and sends them again, so leave it open.`;
      const typed = Object.entries(this.texts).map(([name, text]) => `The ${name} that you typed: ${text}`);
      return [`${this.trouble} Changes to it cannot be saved.`, ...typed].join("\n");
    }
  }

  // Changes that wait are told of on every page, and a deleted recording only at its own address.
  function showTrouble() {
    const line = document.getElementById("unsaved");
    const here = ({ id }) => location.pathname.includes(`/recording/${id}`);
    const troubled = [...outboxes.values()].filter((outbox) => outbox.trouble);
    const outbox = troubled.find(here) ?? troubled.find(({ gone }) => !gone);
    const text = outbox?.explanation ?? "";
    if (line && line.textContent !== text) line.textContent = text;
  }

  otherTabs.onmessage = ({ data }) => outboxes.get(data)?.page && outboxes.get(data).look();
  Object.assign(window.qtlag, { Outbox, showTrouble });
  for (const key of Object.keys(sessionStorage)) {
    if (key.startsWith(KEY)) Outbox.of(key.slice(KEY.length)).sendAfter(RETRY_MS);
  }
})();
