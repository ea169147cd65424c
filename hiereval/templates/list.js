// The list of series: search, filters, sorting and paging.

const data = JSON.parse(find("#data").textContent);
const PAGE_SIZE = 10;

// Unicode does not split these letters into a plain one and an accent.
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ŧ: "t", ŋ: "n", ı: "i", ə: "e", ß: "ss", æ: "ae", œ: "oe", þ: "th", ς: "σ" };
const withoutAccents = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f]/g, "").replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
const searchName = (series) => (series.searchName ??= withoutAccents(series.name));

function valueColumn(column, index) {
  const value = (series) => series.values[index];
  const formats = {
    number: (number) => formatNumber(number, column.decimals),
    percent: (number) => `${formatNumber(100 * number, column.decimals)}%`,
    "yes or no": (number) => (number ? "yes" : "no"),
  };
  const text = (series) => (value(series) === null ? "n/a" : formats[column.style](value(series)));
  return { ...column, kind: "number", value, text };
}

const labelColumn = (name, text, order = text) => ({ name, kind: "label", value: text, text, order });
const levelNames = (series) => series.levels.map((level) => data.levels[level]);
const columns = [
  { ...labelColumn("Series", (series) => series.name), kind: "" },
  data.levels.length > 1 && labelColumn("Level", (series) => levelNames(series).join(", "), (series) => series.levels[0]),
  data.segments.length > 1 && labelColumn("Segment", (series) => data.segments[series.segment], (series) => series.segment),
  ...data.columns.map(valueColumn),
].filter(Boolean);

// A model may have the name of another column, so the address gives a later one its position too.
for (const [index, column] of columns.entries()) {
  column.key = columns.findIndex(({ name }) => name === column.name) === index ? column.name : `${column.name} ${index}`;
}
const sortedColumn = () => columns.find(({ key }) => key === chosen.sort);
const sortOrder = () => (chosen.order === "descending" ? "descending" : "ascending");
const collator = new Intl.Collator("en", { numeric: true });

function sortSeries(list, column) {
  const [order, sign] = [column.order ?? column.value, sortOrder() === "descending" ? -1 : 1];
  return list.sort((left, right) => {
    const [a, b] = [order(left), order(right)];
    // Undefined values come last in either direction.
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
}

function matchingSeries() {
  const query = withoutAccents(chosen.search ?? "").trim();
  const words = query.split(/\s+/);
  const [level, segment] = [data.levels.indexOf(chosen.level), data.segments.indexOf(chosen.segment)];
  const matches = data.series.filter(
    (series) =>
      (level < 0 || series.levels.includes(level)) &&
      (segment < 0 || series.segment === segment) &&
      words.every((word) => searchName(series).includes(word)),
  );
  if (sortedColumn()) return sortSeries(matches, sortedColumn());
  return matches.sort((a, b) => (searchName(b) === query) - (searchName(a) === query));
}

const hasChart = (series) => series.tracks.some(Boolean);

function openSeries(series) {
  choose({ series: series.name });
  find("#chosen .block").scrollIntoView({ block: "nearest" });
}

const seriesLink = (series, open) => (hasChart(series) ? button(series.name, open, { class: "link" }) : series.name);

function seriesRow(series) {
  // On a phone the labels stand under the name, which leaves the width to the numbers.
  const labels = columns.filter(({ kind }) => kind === "label").map((column) => column.text(series));
  const name = element("th", { scope: "row", "data-labels": labels.join(" · ") }, seriesLink(series, () => openSeries(series)));
  const cells = columns.slice(1).map((column) => element("td", { class: column.kind }, column.text(series)));
  return Object.assign(element("tr", {}, name, ...cells), { series });
}

function sortBy(column) {
  const descending = column === sortedColumn() ? sortOrder() === "ascending" : column.kind === "number";
  choose({ sort: column.key, order: descending ? "descending" : "ascending", page: "" });
  column.head.firstChild.focus();
}

function markOpenSeries() {
  for (const row of find("#list").rows) row.ariaCurrent = row.series && row.series === currentSeries() ? "true" : null;
}

const currentSeries = () => data.series.find((series) => series.name === chosen.series && hasChart(series)) ?? data.series.find(hasChart);

function describeMatches(first, shown, total) {
  const [from, to, all, unlisted] = [first + 1, first + shown, total, data.unlisted].map((count) => formatNumber(count, 0));
  const found = total ? `${from} to ${to} of ${all} series` : "No series matches.";
  return data.unlisted ? `${found}${total ? "." : ""} Another ${unlisted} were scored, but are not listed, to keep this file small.` : found;
}

function showList() {
  const matches = matchingSeries();
  const last = Math.max(Math.ceil(matches.length / PAGE_SIZE), 1);
  const page = Math.min(Math.max(parseInt(chosen.page) || 1, 1), last);
  const visible = matches.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  for (const column of columns) column.head.ariaSort = column === sortedColumn() ? sortOrder() : null;
  fillTable(find("#list"), columns.map(({ head }) => head), visible.map(seriesRow));
  markOpenSeries();
  for (const [id, target] of [["#previous", page - 1], ["#next", page + 1]]) {
    const isPossible = target >= 1 && target <= last;
    // A disabled button would lose the keyboard's focus.
    find(id).ariaDisabled = String(!isPossible);
    find(id).onclick = () => isPossible && choose({ page: String(target) });
  }
  find("#count").textContent = describeMatches((page - 1) * PAGE_SIZE, visible.length, matches.length);
}

function setUpList() {
  for (const column of columns) {
    const attributes = { scope: "col", class: column.kind, title: column.full ?? "" };
    column.head = element("th", attributes, button(column.name, () => sortBy(column)));
  }
  for (const [key, names] of [["level", data.levels], ["segment", data.segments]]) {
    const [menu, choices] = [find(`#${key}`), names.length > 1 ? names.map((name) => [name, name]) : []];
    menu.addEventListener("change", () => choose({ [key]: menu.value, page: "" }));
    watch([key], () => fillMenu(menu, [["", "All"], ...choices], chosen[key]));
  }
  const search = find("#search");
  search.addEventListener("input", () => choose({ search: search.value, page: "" }));
  search.addEventListener("keydown", (event) => {
    const first = event.key === "Enter" && !event.isComposing && matchingSeries().find(hasChart);
    if (first) openSeries(first);
  });
  watch(["search"], () => search.value === (chosen.search ?? "") || (search.value = chosen.search ?? ""));
  watch(["search", "level", "segment", "sort", "order", "page"], showList);
  watch(["series"], markOpenSeries);

  const readList = () => ({
    title: find("#series h2").textContent,
    rows: [
      columns.map(({ name, full }) => full || name),
      ...matchingSeries().map((series) => columns.map((column) => column.value(series))),
    ],
  });
  find(".paging").append(exportButtons(readList));
}
