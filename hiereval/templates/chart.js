// The chart of the open series: its actuals, and the forecasts of the models that are ticked.

const CHART_HEIGHT = 300;

function tickedLines() {
  // Names hold no control characters, so a tab can part them.
  const names = chosen.lines?.split("\t");
  return data.lines.filter((line) => (names ? names.includes(line.name) : line.ticked));
}

const describeHorizon = (horizon) => (data.lags ? `At lag ${data.lags[horizon]}` : `${horizon} ${horizon === 1 ? "step" : "steps"} ahead`);

// Fills the menus for this series, and returns its track with the rows of the chosen horizon.
function currentTrack(series) {
  const frequencies = data.frequencies.filter((_, index) => series.tracks[index]);
  const frequency = fillMenu(find("#frequency"), frequencies.map((name) => [name, name]), chosen.frequency);
  const own = series.tracks[data.frequencies.indexOf(frequency)];
  const track = { ...data.axes[own.axis], ...own };

  const horizons = track.window.at(-1) > 0 ? [...new Set(track.horizon)].sort((a, b) => a - b) : [];
  const single = horizons.length > 1 ? horizons.map((horizon) => [String(horizon), describeHorizon(horizon)]) : [];
  // Overlapping windows hide each other, so a backtest starts with one horizon. A review shows every plan.
  const overlap = !data.lags && new Set(track.at).size < track.at.length;
  const horizon = fillMenu(find("#horizon"), [["all", "All"], ...single], chosen.horizon ?? (overlap && String(horizons[0])));
  return { ...track, rows: [...track.at.keys()].filter((row) => horizon === "all" || track.horizon[row] === Number(horizon)) };
}

function roundTicks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step).map((value) => [value, formatNumber(value, decimalsFor(step, 1))]);
}

// Draws the grid and its labels, and returns them with the functions that place a time and a value.
function drawAxes(track, values, width) {
  const ticks = roundTicks(values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b)));
  const [left, right, top, bottom] = [14 + 7 * Math.max(...ticks.map(([, text]) => text.length)), width - 8, 10, CHART_HEIGHT - 28];
  const [low, high] = [ticks[0][0], ticks.at(-1)[0]];
  const x = (time) => Number((left + track.places[time] * (right - left)).toFixed(1));
  const y = (value) => Number((bottom - ((value - low) / (high - low)) * (bottom - top)).toFixed(1));
  const grid = ticks.flatMap(([value, text]) => [
    shape("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    shape("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text),
  ]);
  let nextFreeX = 0;
  track.times.forEach((text, time) => {
    const half = 3.5 * text.length;
    if (x(time) - half < nextFreeX || x(time) + half > width) return;
    nextFreeX = x(time) + half + 36;
    grid.push(
      shape("line", { class: "grid", x1: x(time), x2: x(time), y1: top, y2: bottom + 5 }),
      shape("text", { x: x(time), y: bottom + 19, "text-anchor": "middle" }, text),
    );
  });
  return { grid, x, y };
}

const ACTUAL = { name: "Actual", colour: "#000", dashes: "" };
const pen = (line) => ({ class: "stroke", stroke: line.colour, "stroke-dasharray": line.dashes });

// Each stroke is a list of [x, y]. A lone point, which has no length, is drawn as a dot.
function drawLine(line, strokes, width) {
  const few = strokes.flat().length <= width / 25;
  const dots = strokes.filter((points) => few || points.length === 1).flat();
  return shape(
    "g",
    { "data-line": line.name },
    shape("path", { ...pen(line), d: strokes.map((points) => `M${points.join("L")}`).join("") }),
    shape("path", { class: "dots", stroke: line.colour, d: dots.map((point) => `M${point}h0`).join("") }),
  );
}

const forecastsOf = (track, line) => track.forecasts[data.lines.indexOf(line)];

function drawChart(track, lines) {
  const values = [...track.actuals, ...lines.flatMap((line) => track.rows.map((row) => forecastsOf(track, line)[row]))];
  const width = find("#chart").clientWidth || 640;
  const { grid, x, y } = drawAxes(track, values.filter((value) => value !== null), width);
  const actuals = track.actuals.flatMap((value, time) => (value === null ? [] : [[x(time), y(value)]]));
  const isOneHorizon = new Set(track.rows.map((row) => track.horizon[row])).size === 1;
  const forecasts = lines.map((line) => {
    const [own, windows] = [forecastsOf(track, line), []];
    for (const row of track.rows.filter((row) => own[row] !== null)) {
      (windows[isOneHorizon ? 0 : track.window[row]] ??= []).push([x(track.at[row]), y(own[row])]);
    }
    return drawLine(line, windows.filter(Boolean), width);
  });
  // The view box lets the chart shrink to the width of a printed page.
  find("#chart").setAttribute("viewBox", `0 0 ${width} ${CHART_HEIGHT}`);
  find("#chart").replaceChildren(...grid, drawLine(ACTUAL, [actuals], width), ...forecasts);
}

function fillNumbers(track, lines) {
  const names = [data.lags ? "Lag" : "Steps ahead", "Actual", ...lines.map(({ name }) => name)];
  const heads = names.map((name) => element("th", { scope: "col", class: "number" }, name));
  // A number far below the others was kept to three digits, and is shown with them.
  const decimals = (value) => (Number(value?.toFixed(Math.min(track.decimals, 100))) === value ? track.decimals : decimalsFor(value, 3));
  const cell = (value, text) => element("td", { class: "number", "data-values": value ?? NaN }, text);
  const rows = track.rows.map((row) => {
    const step = data.lags?.[track.horizon[row]] ?? track.horizon[row];
    const values = [track.actuals[track.at[row]], ...lines.map((line) => forecastsOf(track, line)[row])];
    const cells = values.map((value) => cell(value, formatNumber(value, decimals(value))));
    return element("tr", {}, element("th", { scope: "row" }, track.times[track.at[row]]), cell(step, String(step)), ...cells);
  });
  fillTable(find("#drawn"), [element("th", { scope: "col" }, "Time"), ...heads], rows);
}

function showSeries() {
  const series = currentSeries();
  const [track, lines] = [currentTrack(series), tickedLines()];
  find("#chosen h3").textContent = find("#chart").ariaLabel = `${series.name}: actuals and forecasts`;
  find("#windows").textContent = track.cut ? `The first ${formatNumber(track.cut, 0)} origins are not drawn, to keep this file small.` : "";
  for (const line of data.lines) line.box.checked = lines.includes(line);
  drawChart(track, lines);
  fillNumbers(track, lines);
}

function setUpChart() {
  const sample = (line) => shape("svg", { "aria-hidden": true }, shape("path", { ...pen(line), d: "M0,5H28" }));
  find("#key").append(element("label", {}, sample(ACTUAL), ACTUAL.name));
  for (const line of data.lines) {
    line.box = element("input", { type: "checkbox" });
    find("#key").append(element("label", { title: line.full }, line.box, sample(line), line.name));
  }
  find("#key").addEventListener("change", () => {
    const names = data.lines.filter(({ box }) => box.checked).map(({ name }) => name);
    choose({ lines: names.join("\t") || "\t" });
  });
  for (const key of ["frequency", "horizon"]) {
    find(`#${key}`).addEventListener("change", ({ target }) => choose({ [key]: target.value }));
  }
  const readNumbers = () => ({ title: find("#chosen h3").textContent, rows: readTable([find("#drawn")]) });
  find("#chosen details").append(exportButtons(readNumbers));
  find("#chosen").hidden = false;
  watch(["series", "frequency", "horizon", "lines"], showSeries);
  window.addEventListener("resize", showSeries);
}
