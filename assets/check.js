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
        <label>Reason <input data-part="reason" list="earlier-reasons" required maxlength="300" autocomplete="off"></label>
        <datalist data-part="earlier" id="earlier-reasons"></datalist><button>Exclude</button>
      </form>
      <p data-part="reasons" class="hint"></p>
    </div>`;
  const NAME = "qtlag checked by";
  const TELL_AFTER_MS = 600;
  const LIST_AFTER_MS = 800; // the list below waits for the first screen of pictures
  let root, members, blind, pictures, tiles, inSight, timer, listTimer, untold;
  let [asked, saving] = [0, Promise.resolve()];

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
    if (reply.problem) part("problem").textContent = reply.problem;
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

  // The browser's own lazy loading fetches several screens ahead, which delays the first.
  function lazyPicture(member) {
    const image = make("img", { alt: "" });
    image.dataset.src = source(member);
    return image;
  }

  function fetchPictures(entries) {
    for (const { target } of entries.filter(({ isIntersecting }) => isIntersecting)) {
      const image = target.querySelector("img:not([src])");
      if (image) image.src = image.dataset.src;
      inSight.unobserve(target);
    }
  }

  function tile(member) {
    const look = JSON.stringify(member);
    const old = tiles.get(member.code);
    if (old?.look === look) return old.element;
    const kept = old?.element.querySelector(`img[data-src="${source(member)}"]`);
    const picture = member.drawn
      ? (kept ?? lazyPicture(member))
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
    inSight.observe(element);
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

  // The next member shows at once, while changes are saved in turn. A refusal returns to its member.
  function change(action, message, { advance }) {
    const member = current();
    const sent = { key: member.key, marks: member.marks, blind, ...message };
    if (advance) open(members[placeOpen() + 1] ?? member);
    saving = saving.then(async () => {
      const reply = await ask(action, sent);
      if (!root.isConnected) return;
      if (!reply) {
        open(member);
        if (!part("by").value.trim()) part("by").focus();
        return load();
      }
      asked++; // a sheet that is on its way lacks this change
      const before = members.find(({ key }) => key === member.key);
      members = members.map((other) => (other === before ? reply.member : other));
      draw();
      untold = true; // a tick changes only the report, so it waits until the step is left
      if (before?.excluded !== reply.member.excluded) tellThePage();
    });
  }

  function tellThePage() {
    untold = false;
    clearTimeout(timer);
    timer = setTimeout(() => root.isConnected && window.qtlag.send("cohort-edited", {}), TELL_AFTER_MS);
  }

  function decide(message) {
    const by = part("by").value;
    change("decide", { by, ...message }, { advance: Boolean(by.trim()) });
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
    inSight = new IntersectionObserver(fetchPictures, { root: part("sheet"), rootMargin: "100px" });
    part("by").value = localStorage.getItem(NAME) ?? "";
    part("by").oninput = ({ target }) => localStorage.setItem(NAME, target.value);
    part("blind").onchange = async ({ target }) => {
      await ask("blind", { blind: target.checked });
      await load();
      tellThePage();
    };
    part("form").onsubmit = (event) => {
      event.preventDefault();
      part("problem").textContent = "";
      decide({ reason: part("reason").value });
    };
    root.addEventListener("click", ({ target }) => {
      const action = ACTIONS[target.closest("[data-do]")?.dataset.do];
      if (!action) return;
      part("problem").textContent = "";
      action();
    });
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
        const [isNew, shown] = [element !== root, view === element?.dataset.view];
        if (untold && !shown) tellThePage();
        if (!element || !(isNew || shown)) return;
        if (isNew) build(element); // also behind another step, so that it is ready
        load();
        clearTimeout(listTimer);
        if (shown) listTimer = setTimeout(() => root.isConnected && window.qtlag.send("members-wanted", {}), LIST_AFTER_MS);
      },
    },
  });
})();
