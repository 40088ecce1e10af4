// Draws the list that column_list.py packs. Every name is set as text. Needs plots.js and outbox.js.

import { Outbox } from "./outbox.js";
import { element } from "../../figures/static/element.js";
import { showCell } from "../../figures/static/plots.js";

const mounted = new WeakMap();
const OFF_SCALE = { below: "‹", above: "›" };
// A selection that nowhere reaches FAINT of the tallest bar is drawn as narrow bars, the tallest MAGNIFIED high.
const [FAINT, MAGNIFIED] = [0.2, 0.55];
const rowCount = (count) => `${count.toLocaleString("en")} row${count === 1 ? "" : "s"}`;

function drawBar(bar, tallest, magnification, onClick) {
  const slot = element("div", `rd-slot rd-${bar.kind}`);
  slot.title = `${bar.name}: ${rowCount(bar.count)}${bar.selected ? `, ${bar.selected.toLocaleString("en")} selected` : ""}`;
  for (const [className, count] of [["rd-all", bar.count], ["rd-chosen", magnification * bar.selected]]) {
    if (count) slot.appendChild(element("div", className)).style.height = `${Math.min(100 * count / tallest, 100)}%`;
  }
  if (bar.kind in OFF_SCALE) slot.append(element("span", "rd-beyond", OFF_SCALE[bar.kind]));
  if (bar.count) slot.onclick = onClick;
  return slot;
}

function drawHistogram({ name, histogram: { bars, labels, shape } }, send) {
  const plain = bars.filter((bar) => bar.kind === "plain");
  // Folded levels and gaps may outnumber all the rest, and are then cut off at the top.
  const tallest = Math.max(...(plain.length ? plain : bars).map((bar) => bar.count));
  const figure = element("div", `rd-histogram rd-${shape}-shape`);
  const reach = Math.max(...bars.map((bar) => bar.selected)) / tallest;
  const magnification = reach > 0 && reach < FAINT ? MAGNIFIED / reach : 1;
  figure.classList.toggle("rd-magnified", magnification > 1);
  const main = element("div", "rd-main");
  const [slots, axis] = [main.appendChild(element("div", "rd-slots")), main.appendChild(element("div", "rd-axis"))];
  axis.append(...labels.map((label) => element("span", "", label)));
  bars.forEach((bar, place) => {
    const slot = drawBar(bar, tallest, magnification, (event) => send({ bar: place, adding: event.shiftKey }));
    (bar.kind === "plain" ? slots : figure).append(slot);
  });
  figure.insertBefore(main, figure.children[bars[0].kind === "below" ? 1 : 0] ?? null);
  const selected = bars.filter((bar) => bar.selected).map((bar) => `${bar.selected} selected in ${bar.name}`);
  return Object.assign(figure, { role: "img", ariaLabel: [`Histogram of ${name}`, ...selected].join("; ") });
}

// The menus last from one drawing to the next, so that they keep the keyboard's focus.
function newLine(name, send) {
  const line = element("div", "rd-column");
  line.role = "listitem";
  line.dataset.column = name;
  const words = line.appendChild(element("div", "rd-words"));
  words.appendChild(element("div", "rd-name", name)).title = name;
  words.append(element("div", "rd-gaps"), element("div", "rd-cell"));
  line.append(element("div", "rd-histogram"));
  const menus = line.appendChild(element("div", "rd-menus"));
  for (const [setting, label] of [["role", "Role"], ["transform", "Transform"]]) {
    const menu = menus.appendChild(element("select", `rd-${setting}`));
    menu.ariaLabel = `${label} of ${name}`;
    menu.onchange = () => send({ [setting]: menu.value });
  }
  menus.append(element("div", "rd-why"));
  return line;
}

function fillMenu(menu, content) {
  menu.hidden = !content;
  if (!content) return;
  const options = JSON.stringify(content.options);
  if (menu.drawn !== options) menu.replaceChildren(...Object.entries(content.options).map(([value, label]) => new Option(label, value)));
  Object.assign(menu, { drawn: options, value: content.value, title: content.options[content.value] });
}

function fillLine(line, column, send) {
  const part = (name) => line.querySelector(`.rd-${name}`);
  line.dataset.role = column.role.value;
  part("gaps").textContent = column.gaps;
  part("cell").textContent = part("cell").title = showCell(column.cell);
  part("why").textContent = column.note;
  part("histogram").replaceWith(drawHistogram(column, send));
  fillMenu(part("role"), column.role);
  fillMenu(part("transform"), column.transform);
}

function mount(parent) {
  const root = parent.appendChild(element("div", "rd-columns"));
  const head = root.appendChild(element("div", "rd-columns-head"));
  head.append(...["Column", "Values", "Role and transform"].map((title) => element("span", "", title)));
  const list = root.appendChild(element("div"));
  Object.assign(list, { role: "list", ariaLabel: "Columns" });
  return { root, list, outbox: new Outbox() };
}

export default function ({ data, parentElement, setStateValue }) {
  if (!mounted.has(parentElement)) mounted.set(parentElement, mount(parentElement));
  const entry = mounted.get(parentElement);
  const { root, list, outbox } = entry;
  outbox.setStateValue = setStateValue;
  outbox.confirm(data.confirmed);
  root.style.setProperty("--rd-highlight", data.highlight);

  const sender = (column) => (message) => outbox.send({ column, ...message });
  const names = data.columns.map((column) => column.name);
  if (JSON.stringify(names) !== entry.names) {
    entry.names = JSON.stringify(names);
    list.replaceChildren(...names.map((name) => newLine(name, sender(name))));
    root.scrollTop = 0;
  }
  if (!outbox.waiting) data.columns.forEach((column, place) => fillLine(list.children[place], column, sender(column.name)));

  return () => {
    root.remove();
    mounted.delete(parentElement);
  };
}
