// The table of cases. All rows are sorted and filtered as arrays; only one page is in the document.
"use strict";

const PAGE = 50;
const columns = JSON.parse(document.getElementById("data").textContent);
const statuses = columns.find((column) => column.name === "status").cells;
const table = document.getElementById("table");
const state = { order: [...statuses.keys()], rows: [], page: 0 };

// What a cell is sorted and filtered by: a multiplier by its modulus, and a blank as NaN.
function magnitude(text, isMultiplier) {
  if (!isMultiplier) return text === "" ? NaN : Number(text.replace("inf", "Infinity"));
  const parts = text.match(/[-+]?[\d.]+(e[-+]?\d+)?/g);
  return parts ? Math.hypot(...parts.map(Number)) : NaN;
}

function keys(column) {
  const isMultiplier = /^multiplier_\d+$/.test(column.name);
  column.keys ??= column.cells.map((text) =>
    column.numeric ? magnitude(text, isMultiplier) : text.toLowerCase());
  return column.keys;
}

// The test for one of "5", "4:10", "<5", "<=5", ">5" and ">=5"; null for anything else.
function numberTest(text) {
  const [, sign, rest] = text.trim().match(/^([<>]?=?)(.*)$/);
  const ends = rest.split(":").map((part) => (part.trim() === "" ? NaN : Number(part)));
  if (ends.some(Number.isNaN) || ends.length > (sign ? 1 : 2)) return null;
  const [first, last] = [ends[0], ends[ends.length - 1]];
  const [low, high] = [first - 1e-9 * Math.abs(first), last + 1e-9 * Math.abs(last)];
  const tests = {
    "<": (x) => x < low, "<=": (x) => x <= high, ">": (x) => x > high, ">=": (x) => x >= low,
  };
  return tests[sign] ?? ((x) => x >= low && x <= high);
}

function filterFor(column) {
  const text = column.input.value.trim().toLowerCase();
  column.input.setAttribute("aria-invalid", "false");
  if (text === "") return null;
  const values = keys(column);
  if (!column.numeric) return (row) => values[row].includes(text);
  const tests = text.split(",").filter((part) => part.trim() !== "").map(numberTest);
  if (!tests.includes(null)) return (row) => tests.some((test) => test(values[row]));
  column.input.setAttribute("aria-invalid", "true");
  return null;
}

function filter() {
  const tests = columns.map(filterFor).filter(Boolean);
  state.rows = state.order.filter((row) => tests.every((test) => test(row)));
  show(0);
}

// Stable, so that sorting by one column after another sorts by both. Blanks always go last.
function sort(column) {
  const sign = column.heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of columns) other.heading.removeAttribute("aria-sort");
  column.heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const values = keys(column);
  const blank = (row) => column.cells[row] === "";
  state.order.sort((a, b) =>
    blank(a) - blank(b) || sign * ((values[a] > values[b]) - (values[a] < values[b])));
  filter();
}

function show(page) {
  state.page = page;
  const first = page * PAGE;
  const rows = state.rows.slice(first, first + PAGE);
  const body = table.tBodies[0];
  body.replaceChildren();
  for (const row of rows) {
    const line = body.insertRow();
    line.classList.toggle("failed", !["converged", "complete"].includes(statuses[row]));
    for (const column of columns) line.insertCell().textContent = column.cells[row];
  }
  const count = (number) => number.toLocaleString("en-US");
  document.getElementById("shown").textContent = rows.length
    ? `${count(first + 1)}–${count(first + rows.length)} of ${count(state.rows.length)}`
    : "No case matches.";
  document.getElementById("previous").disabled = page === 0;
  document.getElementById("next").disabled = first + PAGE >= state.rows.length;
}

function start() {
  const [headings, filters] = [table.tHead.insertRow(), table.tHead.insertRow()];
  for (const column of columns) {
    column.heading = headings.appendChild(document.createElement("th"));
    const button = column.heading.appendChild(document.createElement("button"));
    button.textContent = column.name;
    button.addEventListener("click", () => sort(column));
    column.input = filters.insertCell().appendChild(document.createElement("input"));
    column.input.size = 1;
    column.input.setAttribute("aria-label", `Filter ${column.name}`);
    column.input.addEventListener("input", filter);
  }
  document.getElementById("previous").addEventListener("click", () => show(state.page - 1));
  document.getElementById("next").addEventListener("click", () => show(state.page + 1));
  filter();
}

start();
