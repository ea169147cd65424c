// Copying a table, and downloading it as CSV. Here a table is a list of rows of text, numbers and nulls.

// As in the command's CSV files, text that a spreadsheet would run as a formula gets an apostrophe.
function formatField(value, separator) {
  if (typeof value !== "string") return value === null || Number.isNaN(value) ? "" : String(value);
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return (separator === "," ? /[",;]/ : /"/).test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const joinRows = (rows, separator) => rows.map((row) => `${row.map((value) => formatField(value, separator)).join(separator)}\r\n`).join("");

function download(title, rows) {
  // The byte order mark tells Excel that the file is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", joinRows(rows, ",")], { type: "text/csv" }));
  element("a", { href, download: `${title.replace(/[^\p{L}\p{M}\p{N}]+/gu, " ").trim()}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// `navigator.clipboard` is missing from a page that is served over plain HTTP.
function copy(rows) {
  const write = (event) => {
    event.clipboardData.setData("text/plain", joinRows(rows, "\t"));
    event.preventDefault();
  };
  document.addEventListener("copy", write);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", write);
  return isCopied;
}

// `read` returns the table's title and rows, as they are when a button is pressed.
function exportButtons(read) {
  const status = element("span", { role: "status" });
  const copyAndSay = () => {
    status.textContent = copy(read().rows) ? "Copied" : "This browser does not allow copying";
    setTimeout(() => status.replaceChildren(), 3000);
  };
  const save = () => download(read().title, read().rows);
  return element("div", { class: "export" }, status, button("Copy", copyAndSay), button("Download CSV", save));
}

const ownText = (cell) => [...cell.childNodes].map((node) => (node.matches?.("small, i") ? "" : node.textContent)).join("").trim();

// A column of figures is exported unrounded, and the ends of its intervals as two more columns.
function readColumn([head, ...cells]) {
  const name = head.title || ownText(head);
  if (!cells.every((cell) => cell.dataset.values)) return [[name, ...cells.map(ownText)]];
  const values = cells.map((cell) => cell.dataset.values.split(" ").map(Number));
  const names = values.some(({ length }) => length > 1) ? [name, `${name}, lower`, `${name}, upper`] : [name];
  return names.map((text, index) => [text, ...values.map((own) => own[index] ?? null)]);
}

const transpose = (rows) => rows[0].map((_, index) => rows.map((row) => row[index]));

// A wide table is shown in parts, which repeat the labels of the rows.
function readTable(parts) {
  const columns = [...parts].flatMap((part, index) =>
    transpose([...part.rows].map((row) => [...row.cells])).filter(([head]) => head.matches(index ? ".number" : ":not(.plot)")),
  );
  return transpose(columns.flatMap(readColumn));
}

for (const node of findAll("[data-export]")) {
  node.append(exportButtons(() => ({ title: node.dataset.export, rows: readTable(node.querySelectorAll("table")) })));
}
