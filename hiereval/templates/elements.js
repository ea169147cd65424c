"use strict";
// Making elements and formatting numbers. Names reach the page only as text nodes.

const find = (selector) => document.querySelector(selector);
const findAll = (selector) => [...document.querySelectorAll(selector)];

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

// Fills a menu with [value, text] pairs, hides it if there is nothing to choose, and returns its value.
function fillMenu(menu, choices, preferred) {
  menu.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
  if (choices.some(([value]) => value === preferred)) menu.value = preferred;
  menu.parentElement.hidden = choices.length < 2;
  return menu.value;
}

const PRINTED_COLUMNS = 7;

// A table that is too wide for paper is printed in parts, each of which repeats the first column.
function fillTable(table, heads, rows) {
  table.replaceChildren(element("thead", {}, element("tr", {}, ...heads)), element("tbody"));
  for (const row of rows) table.tBodies[0].append(row);
  const parts = [];
  for (let start = 1; heads.length > PRINTED_COLUMNS + 1 && start < heads.length; start += PRINTED_COLUMNS) {
    const part = element("table", { class: "part" }, element("thead"), element("tbody"));
    for (const { cells, rowIndex } of table.rows) {
      const kept = [cells[0], ...[...cells].slice(start, start + PRINTED_COLUMNS)];
      part.children[rowIndex ? 1 : 0].append(element("tr", {}, ...kept.map((cell) => cell.cloneNode(true))));
    }
    parts.push(part);
  }
  while (table.nextSibling) table.nextSibling.remove();
  table.after(...parts);
}

const decimalsFor = (value, digits) => (value ? Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(value))), 0) : 0);

// Without `decimals`, a number gets three significant digits. Only zero is written as zero.
function formatNumber(value, decimals) {
  if (value === null) return "n/a";
  decimals ??= decimalsFor(value, 3);
  if (value && Math.abs(value) <= 0.5 / 10 ** decimals) decimals = decimalsFor(value, 2);
  if ((value && decimals > 8) || Math.abs(value) >= 1e12) return value.toExponential(2).replace("-", "−");
  const digits = Math.min(decimals, 8);
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace("-", "−");
}
