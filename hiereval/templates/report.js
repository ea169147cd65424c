"use strict";
// The list of series and the chart of the chosen one. Names reach the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const find = (selector) => document.querySelector(selector);
const PAGE_SIZE = 10;
const DASHES = ["", "6 3", "2 3", "9 3 2 3", "12 4", "4 4"];
const view = { column: null, descending: true, page: 0, chosen: null, lines: new Set(data.linesOn) };

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(find("#chart").namespaceURI, tag), attributes, children);

function button(text, action, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", action);
  return node;
}

// Without `decimals`, a number gets three significant digits.
function formatNumber(value, decimals) {
  if (value === null) return "n/a";
  decimals ??= value === 0 ? 0 : Math.max(2 - Math.floor(Math.log10(Math.abs(value))), 0);
  const tooSmall = value !== 0 && decimals > 8;
  if (tooSmall || Math.abs(value) >= 1e12) return value.toExponential(2).replace("-", "−");
  const digits = Math.min(decimals, 8);
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace("-", "−");
}

// Fills a menu with [value, text] pairs, and hides it if there is nothing to choose.
function fillMenu(menu, choices, preferred = menu.value) {
  menu.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
  if (choices.some(([value]) => String(value) === String(preferred))) menu.value = preferred;
  menu.parentElement.hidden = choices.length < 2;
}

// The list

const normalise = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const collator = new Intl.Collator("en", { numeric: true });
const columns = [
  { name: "Series", key: (series) => series.name, text: (series) => series.name },
  data.levels.length > 1 && {
    name: "Level",
    key: (series) => series.levels[0],
    text: (series) => series.levels.map((level) => data.levels[level]).join(", "),
  },
  data.segments.length > 1 && {
    name: "Segment",
    key: (series) => series.segment,
    text: (series) => data.segments[series.segment],
  },
  ...data.columns.map((column, index) => ({
    ...column,
    isNumber: true,
    key: (series) => series.values[index],
    text: ({ values }) => formatNumber(values[index], column.decimals),
  })),
].filter(Boolean);

function compareSeries(left, right) {
  const [a, b] = [view.column.key(left), view.column.key(right)];
  // Undefined values come last in either direction.
  if (a === null || b === null) return (a === null) - (b === null);
  return (typeof a === "string" ? collator.compare(a, b) : a - b) * (view.descending ? -1 : 1);
}

function matchingSeries() {
  const words = normalise(find("#search").value).split(/\s+/).filter(Boolean);
  const [level, segment] = [find("#level").value, find("#segment").value];
  const matches = data.series.filter(
    (series) =>
      (level === "" || series.levels.includes(Number(level))) &&
      (segment === "" || series.segment === Number(segment)) &&
      words.every((word) => (series.searchName ??= normalise(series.name)).includes(word)),
  );
  return view.column ? matches.sort(compareSeries) : matches;
}

const seriesLink = (series, action) => (series.tracks.some(Boolean) ? button(series.name, action, { class: "link" }) : series.name);

function seriesRow(series) {
  const open = () => {
    choose(series);
    find("#chosen").scrollIntoView({ block: "nearest" });
  };
  const cells = columns.slice(1).map((column) => element("td", column.isNumber ? { class: "number" } : {}, column.text(series)));
  const row = element("tr", {}, element("th", { scope: "row" }, seriesLink(series, open)), ...cells);
  return Object.assign(row, { series });
}

function markChosen() {
  for (const row of find("#list tbody").rows) row.ariaCurrent = row.series === view.chosen ? "true" : null;
}

function showPage(page = 0) {
  const matches = matchingSeries();
  const last = Math.max(Math.ceil(matches.length / PAGE_SIZE) - 1, 0);
  view.page = Math.min(Math.max(page, 0), last);
  const visible = matches.slice(view.page * PAGE_SIZE, (view.page + 1) * PAGE_SIZE);
  find("#list tbody").replaceChildren(...visible.map(seriesRow));
  markChosen();
  for (const column of columns) {
    column.head.ariaSort = column === view.column ? (view.descending ? "descending" : "ascending") : null;
  }
  // A disabled button would lose the keyboard's focus.
  find("#previous").ariaDisabled = String(view.page === 0);
  find("#next").ariaDisabled = String(view.page === last);
  const [first, total] = [view.page * PAGE_SIZE + 1, formatNumber(matches.length, 0)];
  find("#count").textContent = matches.length
    ? `${formatNumber(first, 0)} to ${formatNumber(first + visible.length - 1, 0)} of ${total} series`
    : `No series matches${find("#cut") ? " among those in this file" : ""}.`;
}

function sortBy(column) {
  view.descending = view.column === column ? !view.descending : Boolean(column.isNumber);
  view.column = column;
  showPage();
}

// The chart

function currentTrack() {
  const track = view.chosen.tracks[find("#frequency").value];
  return { ...data.axes[track.axis], ...track };
}

function choose(series) {
  view.chosen = series;
  markChosen();
  find("#chosen").hidden = false;
  find("#chosen h3").textContent = `${series.name}: actuals and forecasts`;
  fillMenu(find("#frequency"), [...data.frequencies.entries()].filter(([index]) => series.tracks[index]));
  fillHorizonMenu();
}

function fillHorizonMenu() {
  const track = currentTrack();
  const menu = find("#horizon");
  const horizons = track.window.at(-1) > 0 ? [...new Set(track.horizon)].sort((a, b) => a - b) : [];
  const single = horizons.length > 1 ? horizons.map((h) => [h, `${h} ${h === 1 ? "step" : "steps"} ahead`]) : [];
  // Overlapping windows hide each other, so start with a single horizon.
  const overlap = new Set(track.at).size < track.at.length;
  fillMenu(menu, [["all", "All"], ...single], menu.options.length > 1 ? menu.value : overlap ? horizons[0] : "all");
  draw();
}

function roundTicks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  const decimals = Math.max(-Math.floor(Math.log10(step)), 0);
  return Array.from({ length: count }, (_, index) => (first + index) * step).map((value) => [value, formatNumber(value, decimals)]);
}

const lineStyle = (line) =>
  line === null ? { stroke: "#000" } : { stroke: data.lines[line].colour, "stroke-dasharray": DASHES[line] };

// Each stroke is a list of [x, y]. A lone point, which has no length, is drawn as a dot.
function lineShapes(line, strokes) {
  const pen = lineStyle(line);
  const few = strokes.flat().length <= find("#chart").clientWidth / 25;
  const dots = strokes.filter((points) => few || points.length === 1).flat();
  return shape(
    "g",
    { "data-line": line === null ? "Actual" : data.lines[line].name },
    shape("path", { class: "stroke", ...pen, d: strokes.map((points) => `M${points.join("L")}`).join("") }),
    shape("path", { class: "dots", stroke: pen.stroke, d: dots.map((point) => `M${point}h0`).join("") }),
  );
}

function draw() {
  const track = currentTrack();
  const horizon = find("#horizon").value;
  const rows = [...track.at.keys()].filter((row) => horizon === "all" || track.horizon[row] === Number(horizon));
  const lines = [...view.lines].sort((a, b) => a - b);
  const values = [...track.actuals, ...lines.flatMap((line) => rows.map((row) => track.forecasts[line][row]))];
  const known = values.filter((value) => value !== null);
  const ticks = roundTicks(known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b)));

  const width = find("#chart").clientWidth || 640;
  const [left, right, top, bottom] = [14 + 7 * Math.max(...ticks.map(([, text]) => text.length)), width - 8, 10, 272];
  const [low, high] = [ticks[0][0], ticks.at(-1)[0]];
  const x = (time) => Number((left + track.places[time] * (right - left)).toFixed(1));
  const y = (value) => Number((bottom - ((value - low) / (high - low)) * (bottom - top)).toFixed(1));

  const parts = ticks.flatMap(([value, text]) => [
    shape("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    shape("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text),
  ]);
  let nextFreeX = 0;
  track.times.forEach((text, time) => {
    const half = 3.5 * text.length;
    if (x(time) - half < nextFreeX || x(time) + half > width) return;
    nextFreeX = x(time) + half + 36;
    parts.push(
      shape("line", { class: "grid", x1: x(time), x2: x(time), y1: top, y2: bottom + 5 }),
      shape("text", { x: x(time), y: bottom + 19, "text-anchor": "middle" }, text),
    );
  });
  const actuals = track.actuals.flatMap((value, time) => (value === null ? [] : [[x(time), y(value)]]));
  parts.push(lineShapes(null, [actuals]));
  const joined = new Set(rows.map((row) => track.horizon[row])).size === 1;
  for (const line of lines) {
    const windows = [];
    for (const row of rows.filter((row) => track.forecasts[line][row] !== null)) {
      (windows[joined ? 0 : track.window[row]] ??= []).push([x(track.at[row]), y(track.forecasts[line][row])]);
    }
    parts.push(lineShapes(line, windows.filter(Boolean)));
  }
  // The view box lets the chart shrink to the width of a printed page.
  fill(find("#chart"), { viewBox: `0 0 ${width} 300`, "aria-label": find("#chosen h3").textContent }, []);
  find("#chart").replaceChildren(...parts);
  find("#windows").textContent = track.cut ? `The first ${formatNumber(track.cut, 0)} origins are not drawn, to keep this file small.` : "";
  fillNumbersTable(track, rows, lines);
}

function fillNumbersTable(track, rows, lines) {
  const heads = ["Steps ahead", "Actual", ...lines.map((line) => data.lines[line].name)];
  find("#drawn thead tr").replaceChildren(
    element("th", { scope: "col" }, "Time"),
    ...heads.map((text) => element("th", { scope: "col", class: "number" }, text)),
  );
  find("#drawn tbody").replaceChildren(
    ...rows.map((row) => {
      const values = [track.actuals[track.at[row]], ...lines.map((line) => track.forecasts[line][row])];
      const texts = [String(track.horizon[row]), ...values.map((value) => formatNumber(value, track.decimals))];
      const cells = texts.map((text) => element("td", { class: "number" }, text));
      return element("tr", {}, element("th", { scope: "row" }, track.times[track.at[row]]), ...cells);
    }),
  );
}

function legendEntry(line) {
  const sample = shape("svg", { "aria-hidden": true }, shape("path", { class: "stroke", ...lineStyle(line), d: "M0,5H28" }));
  if (line === null) return element("label", {}, sample, "Actual");
  const box = Object.assign(element("input", { type: "checkbox" }), { checked: view.lines.has(line) });
  box.addEventListener("change", () => {
    view.lines[box.checked ? "add" : "delete"](line);
    draw();
  });
  return element("label", { title: data.lines[line].full }, box, sample, data.lines[line].name);
}

// Setting up

for (const node of document.querySelectorAll(".scripted")) node.hidden = false;
for (const column of columns) {
  const attributes = { scope: "col", class: column.isNumber ? "number" : "", title: column.full ?? "" };
  column.head = element("th", attributes, button(column.name, () => sortBy(column)));
  find("#list thead tr").append(column.head);
}
for (const [menu, names] of [[find("#level"), data.levels], [find("#segment"), data.segments]]) {
  fillMenu(menu, [["", "All"], ...(names.length > 1 ? names.entries() : [])]);
  menu.addEventListener("change", () => showPage());
}
find("#search").addEventListener("input", () => showPage());
find("#previous").addEventListener("click", () => showPage(view.page - 1));
find("#next").addEventListener("click", () => showPage(view.page + 1));
find("#frequency").addEventListener("change", fillHorizonMenu);
find("#horizon").addEventListener("change", draw);
find("#key").append(...[null, ...data.lines.keys()].map(legendEntry));
window.addEventListener("resize", () => view.chosen && draw());
for (const cell of document.querySelectorAll("[data-series]")) {
  const series = data.series.find(({ id }) => id === Number(cell.dataset.series));
  const open = () => {
    choose(series);
    find("#chosen").focus();
  };
  if (series) cell.replaceChildren(seriesLink(series, open));
}
showPage();
const first = data.series.find((series) => series.tracks.some(Boolean));
if (first) choose(first);
