// The Check step: a contact sheet, and one member at a time. The address names the one that is open.
// Users' words are only ever set as text.
"use strict";

(() => {
  const FRAME = `
    <div class="card-head">
      <div><h2 data-part="count" role="status"></h2>
        <p class="hint">Worst first. The dark line is T end, and should follow the edge of the T wave. A beat table shows its QT.</p></div>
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
        <label>Reason <input data-part="reason" list="earlier-reasons" maxlength="300" autocomplete="off"></label>
        <datalist data-part="earlier" id="earlier-reasons"></datalist><button>Exclude</button>
      </form>
      <p data-part="reasons" class="hint"></p>
    </div>`;
  const NAME = "qtlag checked by";
  const TELL_AFTER_MS = 600;
  let root, members, blind, pictures, tiles, timer, busy, asked = 0;

  const part = (name) => root.querySelector(`[data-part="${name}"]`);
  const button = (name) => root.querySelector(`[data-do="${name}"]`);
  const make = (tag, props, ...children) => {
    const made = Object.assign(document.createElement(tag), props);
    made.append(...children);
    return made;
  };
  const placeOpen = () => members.findIndex(({ code }) => `#${code}` === location.hash);
  const current = () => members[placeOpen()];
  const remembered = (what) => JSON.parse(sessionStorage.getItem(`${root.dataset.address} ${what}`));
  const remember = (what, value) => sessionStorage.setItem(`${root.dataset.address} ${what}`, JSON.stringify(value));
  const source = ({ key, marks }) => `${root.dataset.address}/${key}.svg?${marks}`;
  const badge = ({ verdict }) => make("span", { className: `badge ${verdict}` }, verdict);

  async function ask(action, message) {
    const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(message) };
    let reply;
    try {
      const response = await (action ? fetch(`${root.dataset.address}/${action}`, post) : fetch(root.dataset.address));
      reply = response.ok ? await response.json() : { problem: await response.text() };
    } catch {
      reply = { problem: "qtlag does not answer, so nothing was saved." };
    }
    if (action || reply.problem) part("problem").textContent = reply.problem ?? "";
    return reply.problem ? null : reply;
  }

  async function load() {
    const turn = ++asked;
    const reply = await ask();
    if (!reply || turn !== asked) return;
    ({ members, blind } = reply);
    // A correction changes a verdict. While one is open the order stays, so that Next skips nobody.
    const places = new Map((current() ? (remembered("order") ?? []) : []).map((code, place) => [code, place]));
    members.sort((a, b) => (places.get(a.code) ?? places.size) - (places.get(b.code) ?? places.size));
    remember("order", members.map(({ code }) => code));
    const first = !tiles.size;
    draw();
    if (first) part("sheet").scrollTop = remembered("scroll") ?? 0;
  }

  function tile(member) {
    const look = JSON.stringify(member);
    const old = tiles.get(member.code);
    if (old?.look === look) return old.element;
    const kept = old?.element.querySelector(`img[src="${source(member)}"]`);
    const picture = member.drawn
      ? (kept ?? make("img", { loading: "lazy", alt: "", src: source(member) }))
      : make("span", { className: "none" }, "No recording");
    const state = member.excluded ? "excluded" : member.at ? "accepted" : "";
    const element = make(
      "button",
      { className: `contact ${state}`, title: member.name, onclick: () => open(member) },
      picture,
      make("span", { className: "line" }, make("b", {}, member.name), badge(member)),
      make("span", { className: "hint" }, member.excluded ? `Excluded: ${member.excluded}` : member.facts),
      make("span", { className: "tick" }, { excluded: "✕ excluded", accepted: "✓ checked" }[state] ?? ""),
    );
    tiles.set(member.code, { look, element });
    return element;
  }

  function draw() {
    const checked = members.filter(({ at }) => at).length;
    const excluded = members.filter((member) => member.excluded).length;
    part("count").textContent = `${checked} of ${members.length} checked${excluded ? `, ${excluded} excluded` : ""}`;
    part("blind").checked = blind;
    root.classList.toggle("blind", blind);
    button("resume").hidden = checked === members.length || Boolean(current());
    button("list").hidden = blind;
    const wanted = members.map(tile);
    const shown = part("sheet").children;
    if (wanted.length !== shown.length || wanted.some((element, place) => element !== shown[place])) {
      part("sheet").replaceChildren(...wanted);
    }
    part("sheet").hidden = Boolean(current());
    part("one").hidden = !current();
    if (current()) drawOne(current(), placeOpen());
  }

  // The neighbours' pictures are fetched ahead, so that a key shows the next at once.
  function large(member) {
    if (!member.drawn) return make("span", { className: "none" }, "There is no recording to show.");
    const address = source(member);
    if (!pictures.has(address)) pictures.set(address, make("img", { src: address, alt: "Its marks over time" }));
    return pictures.get(address);
  }

  function drawOne(member, place) {
    const when = new Date(member.at);
    const time = Number.isNaN(when.getTime()) ? member.at : when.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const tick = member.at ? `Checked${member.blind ? " blind" : ""} by ${member.by}, ${time}.` : "Not checked.";
    part("state").textContent = member.excluded ? `Excluded: ${member.excluded}. ${tick}` : tick;
    for (const name of ["name", "facts", "reasons"]) part(name).textContent = member[name];
    part("verdict").replaceChildren(badge(member));
    part("place").textContent = `${place + 1} of ${members.length}`;
    part("picture").replaceChildren(large(member));
    members.slice(Math.max(place - 1, 0), place + 3).forEach(large);
    button("previous").disabled = place === 0;
    button("next").disabled = place === members.length - 1;
    button("takeBack").disabled = !member.at && !member.excluded;
    button("correct").disabled = !member.drawn;
  }

  function open(member) {
    if (!member) return;
    if (!current()) remember("scroll", part("sheet").scrollTop);
    history[current() ? "replaceState" : "pushState"](null, "", `#${member.code}`);
    part("form").hidden = true;
    draw();
    part("one").focus({ preventScroll: true });
    part("one").scrollIntoView({ block: "nearest" });
  }

  async function change(action, message, { advance }) {
    const member = current();
    if (busy) return;
    busy = true;
    const reply = await ask(action, { key: member.key, marks: member.marks, blind, ...message });
    busy = false;
    if (!reply) return load();
    asked++; // a sheet that is on its way lacks this change
    members = members.map((other) => (other.key === member.key ? reply.member : other));
    if (current()?.key === member.key) open((advance && members[placeOpen() + 1]) || current());
    else draw();
    tellThePage();
  }

  function tellThePage() {
    clearTimeout(timer);
    timer = setTimeout(() => root.isConnected && window.qtlag.send("cohort-edited", {}), TELL_AFTER_MS);
  }

  function decide(message) {
    const by = part("by").value;
    if (!by.trim()) part("by").focus();
    change("decide", { by, ...message }, { advance: true });
  }

  const ACTIONS = {
    resume: () => open(members.find(({ at }) => !at)),
    list: () => document.getElementById("member-list").scrollIntoView(),
    previous: () => open(members[placeOpen() - 1]),
    next: () => open(members[placeOpen() + 1]),
    accept: () => decide({}),
    takeBack: () => change("take-back", {}, { advance: false }),
    close() {
      const { code } = current();
      history.replaceState(null, "", location.pathname);
      draw();
      part("sheet").scrollTop = remembered("scroll") ?? 0;
      tiles.get(code).element.focus();
    },
    ask() {
      const earlier = new Set(members.map(({ excluded }) => excluded).filter(Boolean));
      part("earlier").replaceChildren(...[...earlier].map((value) => make("option", { value })));
      part("form").hidden = false;
      part("reason").value = current().excluded;
      part("reason").focus();
    },
    async correct() {
      const reply = await ask("open", { key: current().key });
      if (reply) window.dash_clientside.set_props("location", { href: reply.address });
    },
  };

  function build(element) {
    [root, members, pictures, tiles] = [element, [], new Map(), new Map()];
    root.innerHTML = FRAME;
    part("by").value = localStorage.getItem(NAME) ?? "";
    part("by").oninput = ({ target }) => localStorage.setItem(NAME, target.value);
    part("blind").onchange = async ({ target }) => {
      await ask("blind", { blind: target.checked });
      await load();
      tellThePage();
    };
    part("form").onsubmit = (event) => {
      event.preventDefault();
      decide({ reason: part("reason").value });
    };
    root.addEventListener("click", ({ target }) => ACTIONS[target.closest("[data-do]")?.dataset.do]?.());
    root.addEventListener("keydown", (event) => {
      const { key, target, repeat } = event;
      // A key that is held down must not accept members whom nobody saw.
      if (repeat && key.toUpperCase() === "A") event.stopPropagation();
      if ((key === "Enter" && target === part("by")) || (key === "Escape" && target === part("reason"))) {
        event.stopPropagation();
        open(current());
      }
    });
  }

  window.addEventListener("popstate", () => {
    if (!root?.isConnected) return;
    draw();
    part("sheet").scrollTop = remembered("scroll") ?? 0;
  });

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, {
    check: {
      show(view) {
        const element = document.getElementById("check");
        if (view !== element?.dataset.view) return;
        if (element !== root) build(element);
        load();
      },
    },
  });
})();
