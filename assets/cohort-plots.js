// Draws the scene of components/figures/cohort.py. Across, everything is a share of its panel's
// width, so a change of the window's size needs no new drawing.
"use strict";

(() => {
  const VALUES_PX = 210;
  const BRACKET_PX = 17;
  const LEAST_GROUP_PX = 52;
  const MOST_STRETCH = 3.5; // so that a panel alone in its row does not span the page
  const AXIS_PX = 44;
  const REACH_PX = 8;
  const HALF_BOX = 0.31;
  const FILL_MS = 700; // asking more often would take a core from the analysis
  const MOST_TICKS = 7;
  const html = (...parts) => window.qtlag.html(...parts);
  const svg = (...parts) => window.qtlag.svg(...parts);
  const quantity = (value, digits, unit) => `${value.toFixed(digits).replace("-", "−")} ${unit}`.trim();

  function ticks(low, high, unit) {
    const power = 10 ** Math.floor(Math.log10((high - low) / MOST_TICKS));
    const step = [1, 2, 5, 10].map((times) => times * power).find((size) => (high - low) / size <= MOST_TICKS);
    const digits = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    return window.qtlag.multiples(step, low, high).map((value) => [value, quantity(value, digits, unit)]);
  }

  // One group, with x in groups and y in the measure's unit. A dot is a stroke without length and
  // with round ends, so that hundreds of them are one element.
  function column(scene, panel, values, box, place) {
    const colour = scene.colours[place];
    const stroke = (d, ink, width, more) => svg("path", { d, stroke: ink, "stroke-width": width, fill: "none", ...more });
    const across = (y) => `M${place - HALF_BOX} ${y}h${2 * HALF_BOX}`;
    const hollow = new Set(panel.hollow);
    let dots = "";
    values.forEach((value, i) => {
      if (scene.points.groups[i] !== place || !Number.isFinite(value) || hollow.has(i)) return;
      dots += `M${scene.x[i].toFixed(3)} ${value.toFixed(panel.digits + 3)}h1e-5`;
    });
    return [
      stroke(dots, colour, scene.dot_px, { class: "dots", "stroke-linecap": "round", "stroke-opacity": 0.6 }),
      stroke(`${across(box.q1)}V${box.q3}H${place - HALF_BOX}Z`, colour, 1.4, { fill: colour, "fill-opacity": 0.14 }),
      stroke(`M${place} ${box.low}V${box.q1}M${place} ${box.q3}V${box.high}`, "var(--muted)", 1),
      stroke(across(box.median), "var(--ink)", 2),
      stroke(across(box.mean), "var(--ink)", 1.6, { "stroke-dasharray": "2 3" }),
    ];
  }

  // The lines between each person's points, in the same units as `column`.
  function joins(panel) {
    const ends = window.qtlag.unpacked(panel.joins);
    let d = "";
    for (let i = 0; i < ends.length; i += 4) d += `M${ends[i]} ${ends[i + 1]}L${ends[i + 2]} ${ends[i + 3]}`;
    return d && svg("path", { d, class: "joins", fill: "none", stroke: "var(--muted)", "stroke-opacity": 0.45 });
  }

  function bracket({ left, right, level, text, significant }, x, top) {
    const y = top - level * BRACKET_PX - 6;
    const line = (x1, y1, x2) => svg("line", { x1: x(x1), y1, x2: x(x2), y2: y, stroke: "var(--muted)" });
    const label = { x: x((left + right) / 2), y: y - 3, "text-anchor": "middle", "font-size": 11 };
    return [
      line(left, y + 4, left),
      line(left, y, right),
      line(right, y + 4, right),
      svg("text", { ...label, class: "p", "font-weight": significant ? 700 : 400 }, text),
    ];
  }

  // The nearest point names its recording and shows its interval, and a click opens it.
  function listen(plot, scene, panel, values, share, y, tip) {
    const intervals = window.qtlag.unpacked(panel.intervals);
    const bar = plot.appendChild(svg("line", { class: "interval", stroke: "var(--ink)", "stroke-width": 2, "pointer-events": "none", display: "none" }));
    const nearest = (event) => {
      const frame = plot.getBoundingClientRect();
      let found = null;
      values.forEach((value, i) => {
        const [left, top] = [frame.left + share(scene.x[i]) * frame.width, frame.top + y(value)];
        const away = Math.hypot(left - event.clientX, top - event.clientY);
        if (away < (found?.away ?? REACH_PX)) found = { i, left, top, away };
      });
      return found;
    };
    plot.addEventListener("pointermove", (event) => {
      const point = nearest(event);
      tip.hidden = !point;
      plot.style.cursor = point ? "pointer" : "";
      const [low, high] = point ? intervals.subarray(2 * point.i) : [];
      bar.setAttribute("display", Number.isFinite(low) ? "inline" : "none");
      if (!point) return;
      const changes = scene.points.changes[point.i];
      const value = quantity(values[point.i], panel.digits + 1, panel.unit);
      const parts = [`${scene.points.ids[point.i]}: ${value}`];
      if (Number.isFinite(low)) {
        parts.push(`95% interval ${quantity(low, panel.digits + 1, "")} to ${quantity(high, panel.digits + 1, panel.unit)}`);
        const x = `${100 * share(scene.x[point.i])}%`;
        const ends = { x1: x, x2: x, y1: y(Math.max(low, panel.range[0])), y2: y(Math.min(high, panel.range[1])) };
        Object.entries(ends).forEach(([name, at]) => bar.setAttribute(name, at));
        point.top += ends.y2 - y(values[point.i]); // the words stand above the interval
      }
      if (panel.hollow.includes(point.i)) parts.push("unusable");
      tip.textContent = `${parts.join(", ")}${changes && ` (${changes})`}`;
      Object.assign(tip.style, { left: `${point.left}px`, top: `${point.top}px` });
    });
    plot.addEventListener("pointerleave", () => {
      tip.hidden = true;
      bar.setAttribute("display", "none");
    });
    plot.addEventListener("click", (event) => {
      const point = nearest(event);
      if (point) window.qtlag.send("open-member", { key: scene.points.keys[point.i] });
    });
  }

  function figure(scene, panel, tip) {
    const [count, [low, high], values] = [scene.groups.length, panel.range, window.qtlag.unpacked(panel.values)];
    const top = panel.levels * BRACKET_PX + 8;
    const share = (place) => (place + 0.5) / count;
    const x = (place) => `${100 * share(place)}%`;
    const y = (value) => top + ((high - value) / (high - low)) * VALUES_PX;
    const grid = ticks(low, high, panel.unit).map(([value, text]) => [
      svg("line", { x2: "100%", y1: y(value), y2: y(value), stroke: value ? "var(--line)" : "var(--muted)", opacity: 0.7 }),
      svg("text", { x: -6, y: y(value) + 4, "text-anchor": "end" }, text),
    ]);
    const inUnits = svg(
      "svg",
      { y: top, height: VALUES_PX, viewBox: `-0.5 ${-high} ${count} ${high - low}`, preserveAspectRatio: "none" },
      svg("g", { transform: "scale(1 -1)" }, joins(panel), panel.boxes.map((box, place) => box && column(scene, panel, values, box, place))),
    );
    const diamond = { d: "M-7 0 0-7 7 0 0 7Z", class: "changed", fill: "none", stroke: "var(--ink)" };
    const diamonds = scene.points.changes.map(
      (changes, i) => changes && Number.isFinite(values[i]) && svg("svg", { x: x(scene.x[i]), y: y(values[i]) }, svg("path", diamond)),
    );
    const rings = panel.hollow.map((i) => {
      const ink = { fill: "white", stroke: scene.colours[scene.points.groups[i]], "stroke-width": 1.2 };
      return svg("circle", { class: "hollow", cx: x(scene.x[i]), cy: y(values[i]), r: scene.dot_px / 2, ...ink });
    });
    const brackets = panel.brackets.map((each) => bracket(each, x, top));
    const about = { role: "img", "aria-label": `${panel.title} by group. The tables below have its figures.` };
    const plot = svg("svg", { width: "100%", height: top + VALUES_PX, ...about }, grid, inUnits, rings, diamonds, brackets);
    listen(plot, scene, panel, values, share, y, tip);
    const names = scene.groups.map((name, place) => html("span", {}, `${name}\nn = ${panel.sizes[place]}`));
    const caption = html("figcaption", {}, panel.title, panel.tuned && html("span", { class: "tuned" }, ` ${panel.tuned}`));
    const whole = html("figure", {}, caption, plot, html("div", { class: "names" }, names));
    const least = AXIS_PX + Math.max(count, 3) * LEAST_GROUP_PX;
    Object.assign(whole.style, { flex: `1 1 ${least}px`, maxWidth: `${MOST_STRETCH * least}px` });
    return whole;
  }

  function draw(place, sent) {
    if (sent.message) return place.replaceChildren(html("p", { class: "empty" }, sent.message));
    const scene = { ...sent, x: window.qtlag.unpacked(sent.points.x) };
    const tip = html("div", { class: "tip", hidden: "" });
    const rows = scene.rows.flatMap(({ title, panels }) => [
      html("h3", {}, title),
      html("div", { class: "panels" }, panels.map((panel) => figure(scene, panel, tip))),
    ]);
    const partial = scene.partial ? html("p", { class: "warning partial" }, scene.partial) : "";
    place.replaceChildren(partial, ...rows, tip, scene.note ? html("p", { class: "hint" }, scene.note) : "", scene.simulated ? html("p", { class: "hint stamp" }, "Simulated data") : "");
  }

  // While members are analysed, a scene names the address of the next. The last comes from Dash.
  const shown = new WeakMap();
  function show(place, scene) {
    shown.set(place, scene);
    draw(place, scene);
    if (scene.next) setTimeout(fill, FILL_MS, place, scene);
  }

  // Not fetch, whose answer takes several turns to read, and so waits for Plotly to load.
  const ask = (address) =>
    new Promise((answered) => {
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      request.onloadend = () => answered(request.response ?? {});
      request.open("GET", address);
      request.send();
    });

  async function fill(place, last, asked) {
    const wanted = () => shown.get(place) === last && place.isConnected;
    if (!wanted()) return;
    if (!asked && !place.offsetParent) return void setTimeout(fill, FILL_MS, place, last); // another step is open
    const scene = await (asked ?? ask(last.next));
    if ((scene.rows || scene.message) && wanted()) show(place, scene);
  }

  // The first points are asked for as soon as the address names a cohort, and so appear with the page.
  // Dash would ask only after the page's grids and Plotly have loaded.
  let first;
  function askAhead(pathname) {
    const [, prefix, id] = pathname?.match(/^(.*\/)cohort\/([^/]+)/) ?? [];
    first = id && { asked: ask(`${prefix}box-plots/${id}`) };
  }
  new MutationObserver(() => {
    const place = first && document.getElementById("box-plots");
    if (!place || shown.has(place)) return;
    shown.set(place, first);
    fill(place, first, first.asked);
  }).observe(document.body, { childList: true, subtree: true });

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, { boxPlots: { askAhead } });
  window.qtlag.drawBoxPlots = (place, scene) => place && show(place, scene);
})();
