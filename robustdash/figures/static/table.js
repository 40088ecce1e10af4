// The outlier table that table.py packs. Every cell is set as text.

import { element } from "./element.js";
import { shorten, showCell } from "./plots.js";

const MOST_CHIPS = 2;
const URGENCY = [0, 1, 3, 2]; // of each mark, as in evidence.py
const ASCENDING_FIRST = ["result:row", "result:label", "result:group"];
const IN_WORDS = { "result:why": "rd-words", "result:decision": "rd-note", "result:cell": "rd-chips" };

function tint(node, { column, kind, note }) {
  node.classList.add("rd-tint", `rd-${kind}`);
  node.title = note;
  node.dataset.column = column;
  return node;
}

// The tinted cells again, beside the reason, since their own columns may be far off to the right.
function chips(tints) {
  const shown = tints.slice(0, MOST_CHIPS).map((each) => {
    const chip = element("div");
    chip.dataset.column = each.column;
    chip.append(element("span", "rd-chip-name", each.column), tint(element("span", "", shorten(each.value, 16)), each));
    return chip;
  });
  return tints.length > MOST_CHIPS ? [...shown, element("div", "rd-more", `and ${tints.length - MOST_CHIPS} more`)] : shown;
}

export function drawTable(holder, table, marks, { onPick, onSort }) {
  const classes = table.columns.map(({ key, cells }) => {
    const numeric = cells.some((cell) => typeof cell === "number");
    const place = key.startsWith("data:") ? "rd-data" : key === "result:row" ? "rd-row" : "";
    return `${IN_WORDS[key] ?? (numeric ? "rd-number" : "")} ${place}`;
  });
  const tick = (label) => Object.assign(element("input"), { type: "checkbox", ariaLabel: label });
  const grid = element("table");

  const head = grid.createTHead().insertRow();
  const all = head.appendChild(element("th")).appendChild(tick("Select these rows"));
  all.onchange = () => onPick(table.ids, all.checked ? "add" : "remove");
  table.columns.forEach(({ key, title }, j) => {
    const cell = head.appendChild(element("th", classes[j]));
    cell.dataset.title = title;
    const sorted = table.sort?.key === key;
    if (sorted) cell.ariaSort = table.sort.descending ? "descending" : "ascending";
    const button = cell.appendChild(element("button", "", title + (sorted ? (table.sort.descending ? " ↓" : " ↑") : "")));
    if (key in IN_WORDS) button.disabled = true;
    else button.onclick = () => onSort({ key, descending: sorted ? !table.sort.descending : !ASCENDING_FIRST.includes(key) });
  });

  const body = grid.createTBody();
  table.ids.forEach((id, i) => {
    const line = body.insertRow();
    line.dataset.row = id + 1;
    line.classList.toggle("rd-current", id === table.current);
    const tints = table.tints[id] ?? [];
    line.insertCell().append(tick(`Select row ${id + 1}`));
    line.onclick = ({ target, shiftKey }) => {
      const cell = target.closest("td");
      if (shiftKey || cell.cellIndex === 0) onPick([id], line.classList.contains("rd-on") ? "remove" : "add");
      else onPick([id], "replace", target.closest("[data-column]")?.dataset.column);
    };
    table.columns.forEach(({ key, title, cells }, j) => {
      const cell = line.appendChild(element("td", classes[j], showCell(cells[i])));
      if (["result:why", "result:decision"].includes(key) && cells[i]) line.classList.add("rd-notable");
      if (cell.textContent.length > 30) cell.title = cell.textContent;
      if (key === "result:verdict" && cells[i] !== "skipped") cell.prepend(glyph(marks[table.marks[i]]));
      if (key === "result:cell") cell.append(...chips(tints));
      if (key === "result:why" && table.causes[id]) cell.prepend(element("div", "rd-cause", table.causes[id]));
      if (key === "result:why" && !cells[i]) cell.append(...tints.map(({ note }) => element("div", "rd-more", note)));
      if (!key.startsWith("data:")) return;
      cell.dataset.column = title;
      for (const each of tints) if (each.column === title) tint(cell, each);
    });
  });
  holder.replaceChildren(grid);
  if (holder.current !== table.current) revealCurrent(holder);
  holder.current = table.current;
}

// Within the table only: scrollIntoView would move the page too.
function revealCurrent(holder) {
  const line = holder.querySelector(".rd-current");
  if (!line) return;
  const heading = holder.querySelector("thead").offsetHeight;
  const { top, bottom } = holder.getBoundingClientRect();
  const box = line.getBoundingClientRect();
  if (box.top < top + heading || box.bottom > Math.min(bottom, innerHeight)) holder.scrollTop += box.top - top - heading - 1;
}

export function glyph(mark) {
  const symbol = element("span", "", mark.glyph + " ");
  symbol.style.color = mark.color;
  symbol.ariaHidden = "true";
  return symbol;
}

export function lightTable(holder, selected) {
  const lines = [...holder.querySelectorAll("tbody tr")];
  for (const line of lines) {
    const on = selected.has(line.dataset.row - 1);
    line.classList.toggle("rd-on", on);
    line.querySelector("input").checked = on;
  }
  const all = holder.querySelector("thead input");
  if (all) all.checked = lines.length > 0 && lines.every((line) => line.classList.contains("rd-on"));
}

// For the report, which has no server to sort for it.
export function sortedTable(table, sort) {
  const { cells } = table.columns.find(({ key }) => key === sort.key);
  const value = (i) => (sort.key === "result:verdict" ? URGENCY[table.marks[i]] : cells[i]);
  const order = table.ids.map((_, i) => i).sort((i, j) => {
    const [a, b] = [value(i), value(j)];
    if (a === null || b === null) return (a === null) - (b === null);
    const difference = typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b));
    return sort.descending ? -difference : difference;
  });
  const arrange = (values) => order.map((i) => values[i]);
  const columns = table.columns.map((column) => ({ ...column, cells: arrange(column.cells) }));
  return { ...table, ids: arrange(table.ids), marks: arrange(table.marks), columns, sort };
}
