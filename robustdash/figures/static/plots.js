// Draws the figures that board.py packs: styles the rows, labels the worst, and exports images.

import { axisOf } from "./plotly_internals.js";
import { isDiagonal } from "./compression.js";

const GRID = "rgba(135,144,156,0.16)";
const IMAGE_FINENESS = 3; // pixels of a saved density for each on screen
export const CROWD = 800; // more points than this are drawn finer
export const CROWDED_SIZE = 0.75; // times the usual
export const MARK_OPACITY = 0.85;
const DIAGONAL_OPACITY = 0.55; // in ink, since grey would vanish among the regular rows
const REASON_LINE = /\S.{0,54}(?=\s|$)|\S+/g; // breaks a reason between words, for a hover label

// Plotly reads tags in text, and users' text must stay text.
const escapeText = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const shorten = (text, longest) => (text.length > longest ? text.slice(0, longest - 1) + "…" : text);

export function showCell(cell) {
  if (typeof cell !== "number") return cell ?? "";
  const short = String(cell).length <= 13;
  return String(short ? cell : Number(cell.toPrecision(Math.abs(cell) >= 1e5 ? 12 : 6)));
}

export const levelColour = (level, look) => (level.color === "ink" ? look.ink : level.color);

export function describeRows({ rows, marks, colouring }) {
  const values = (rows?.values ?? []).filter(([name]) => name !== colouring?.column);
  if (colouring) values.unshift([colouring.column, colouring.cells]);
  const described = new Map();
  rows?.ids.forEach((id, i) => {
    const label = rows.labels?.[i] == null ? "" : String(rows.labels[i]);
    const mark = marks[rows.marks[i]];
    const lines = [`<b>${label && escapeText(shorten(label, 60)) + ", "}row ${id + 1}</b> · ${mark.name}`];
    for (const line of (rows.reasons?.[i] ?? "").match(REASON_LINE) ?? []) lines.push(`<i>${escapeText(line)}</i>`);
    for (const [name, cells] of values) {
      lines.push(escapeText(`${shorten(name, 30)}: ${shorten(showCell(cells[i]), 30)}`));
    }
    const level = colouring?.levels[colouring.codes[i]];
    described.set(id, { mark, level, label: shorten(label, 22) || String(id + 1), title: lines[0], hover: lines.join("<br>") });
  });
  return described;
}

// Points that are cells have marks and notes of their own.
function describeCells({ customdata, meta: { cells } }, rows) {
  return customdata.map((id, i) => ({ mark: cells.marks[cells.kinds[i]], hover: `${rows.get(id).title}<br>${escapeText(cells.notes[i])}` }));
}

export function styledTrace(trace, rows, look) {
  if (isDiagonal(trace)) return { ...trace, line: { ...trace.line, color: look.ink }, opacity: DIAGONAL_OPACITY };
  if (!trace.meta) return trace;
  if (trace.meta.mass) return { ...trace, hoverinfo: "skip", marker: { size: 9 * look.scale, color: "rgba(0,0,0,0)" } };
  const each = trace.meta.cells ? describeCells(trace, rows) : trace.customdata.map((id) => rows.get(id));
  const size = trace.meta.size * look.scale * (each.length > CROWD ? CROWDED_SIZE : 1);
  const styled = {
    ...trace,
    text: each.map((row) => row.hover),
    hovertemplate: "%{text}<extra></extra>",
    marker: {
      color: each.map((row) => row.mark.color),
      symbol: each.map((row) => row.mark.symbol),
      size: each.map((row) => row.mark.size * size),
      opacity: MARK_OPACITY,
      line: { width: trace.meta.cells ? each.map((cell) => cell.mark.outline ?? 0) : 0 },
    },
    selected: { marker: { color: look.highlight, opacity: 1, size: 10 * size } },
    unselected: { marker: { opacity: 0.45 } },
  };
  if (!isColoured(trace, rows)) return styled;
  // Selected points keep their level's colour, so they stand out by a ring, and by the others' fading further.
  return {
    ...styled,
    marker: { ...styled.marker, color: each.map((row) => levelColour(row.level, look)) },
    selected: { marker: { opacity: 1, size: 9 * size } },
    unselected: { marker: { opacity: 0.32 } },
  };
}

export const isColoured = (trace, rows) => Boolean(trace.meta && !trace.meta.cells && !trace.meta.mass && rows.get(trace.customdata[0])?.level);
const MANY_RINGS = 30; // more are drawn thinner, or they would cover the colours

// For coloured points: a ring if selected, and else a thin edge if flagged, since colour no longer says so.
export function outlines(trace, rows, selected, look) {
  const ring = trace.customdata.filter((id) => selected.has(id)).length > MANY_RINGS ? 1.1 : 2.5;
  const edge = (id) => (rows.get(id).mark.symbol === "circle" ? 0 : trace.customdata.length > CROWD ? 0.5 : 0.9);
  return {
    color: trace.customdata.map((id) => (selected.has(id) ? look.highlight : look.ink)),
    width: trace.customdata.map((id) => look.scale * (selected.has(id) ? ring : edge(id))),
  };
}

// Shows a selection at once. Plotly redraws a whole figure to restyle it, and catches up afterwards.
export function hintSelection(plot, selected) {
  for (const group of plot.querySelectorAll(".scatterlayer .trace")) {
    const trace = plot.data[group.__data__[0].trace.index];
    if (!trace?.meta || trace.meta.mass) continue;
    for (const { style, __data__: { i } } of group.querySelectorAll(".point")) {
      const on = selected.has(trace.customdata[i]);
      style.opacity = on ? 1 : selected.size ? trace.unselected.marker.opacity : trace.marker.opacity;
      if (style.fill !== "none") style.fill = (on && trace.selected.marker.color) || trace.marker.color[i];
    }
  }
}

export function styledLayout(figure, look) {
  const linked = figure.data.some((trace) => trace.meta);
  const layout = {
    margin: { l: 50, r: 8, t: 30 * look.scale, b: 44 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: look.font, size: 12.5 * look.scale, color: look.ink },
    hoverlabel: { bgcolor: look.paper, bordercolor: "#87909c", align: "left", font: { color: look.ink, size: 12.5 * look.scale } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false, tracegroupgap: 0, font: { size: 11.5 * look.scale } },
    modebar: { bgcolor: look.paper, color: "#87909c", activecolor: look.highlight },
    activeselection: { fillcolor: look.highlight, opacity: 0.1 },
    newselection: { line: { color: look.highlight, width: 1.5 } },
    showlegend: figure.data.some((trace) => trace.showlegend),
    dragmode: linked ? "lasso" : false,
    hovermode: "closest",
    ...structuredClone(figure.layout),
  };
  for (const name of Object.keys(layout).filter((key) => /^[xy]axis/.test(key))) {
    const axis = layout[name];
    layout[name] = { gridcolor: GRID, zeroline: false, automargin: true, exponentformat: "power", minexponent: 5, ...axis };
    layout[name].title = { standoff: 6, ...axis.title };
  }
  return layout;
}

const LABEL_SPOTS = [16, 30, 46].flatMap((reach) =>
  [[1, -0.6], [-1, -0.6], [1, 0.6], [-1, 0.6], [0, -1], [0, 1], [1.2, 0], [-1.2, 0]].map(([x, y]) => [x * reach, y * reach]),
);
const FEW_POINTS = 400; // among so few, labels keep clear of regular rows too
const overlap = (a, b) => Math.abs(a.x - b.x) * 2 < a.w + b.w && Math.abs(a.y - b.y) * 2 < a.h + b.h;

// Each label takes the nearest spot that is clear of other labels and of flagged points, or is left out.
export function labelsFor(plot, rows, look) {
  const labels = [];
  for (const trace of plot.data.filter((each) => each.meta?.labelled.length)) {
    const [xAxis, yAxis] = [trace.xaxis, trace.yaxis].map((id) => axisOf(plot, id));
    const pixel = (i) => ({ x: xAxis.pixelOfValue(trace.x[i]), y: yAxis.pixelOfValue(trace.y[i]), w: 9 * look.scale, h: 9 * look.scale });
    const within = (box) => box.x > box.w / 2 && box.x < xAxis.length - box.w / 2 && box.y > 8 && box.y < yAxis.length - 8;
    const taken = trace.customdata.flatMap((id, i) => (trace.customdata.length < FEW_POINTS || rows.get(id).mark.symbol !== "circle" ? [pixel(i)] : []));
    for (const note of plot.layout.annotations.filter((each) => !each.showarrow && each.xref.startsWith(trace.xaxis + " "))) {
      taken.push({ x: note.x * xAxis.length, y: (1 - note.y) * yAxis.length, w: 14 * note.text.length * look.scale, h: 40 * look.scale });
    }
    for (const id of trace.meta.labelled) {
      const i = trace.customdata.indexOf(id);
      if (i < 0 || trace.y[i] === null || !within({ ...pixel(i), w: 0 })) continue;
      const { x, y } = pixel(i);
      const { label } = rows.get(id);
      const [w, h] = [(7 * label.length + 6) * look.scale, 15 * look.scale];
      const boxes = LABEL_SPOTS.map(([dx, dy]) => ({ x: x + dx + (Math.sign(dx) * w) / 3, y: y + dy, w, h }));
      const box = boxes.find((each) => within(each) && !taken.some((other) => overlap(each, other)));
      if (!box) continue;
      taken.push(box);
      labels.push({
        text: escapeText(label),
        x: xAxis.endOfValue(trace.x[i]), y: yAxis.endOfValue(trace.y[i]), xref: trace.xaxis, yref: trace.yaxis,
        ax: box.x - x, ay: box.y - y,
        showarrow: true, arrowhead: 0, arrowwidth: 0.6, arrowcolor: "#87909c", standoff: 4, borderpad: 0,
        bgcolor: trace.meta.mass ? look.paper : "rgba(0,0,0,0)", // a label can't keep clear of the rows on a canvas
        font: { size: 11.5 * look.scale },
      });
    }
  }
  return labels;
}

// An image has no page around it, so it gets the title, the key and a background of its own.
export function saveImage(plot, figure, marks, colouring, look, format) {
  const entry = (name, marker) => ({ x: [null], y: [null], mode: "markers", name, marker: { size: 9, ...marker } });
  const key = figure.data.some((trace) => trace.meta) ? marks : [];
  const entries = key.map(({ name, color, symbol }) => entry(name, colouring ? { color: look.ink, symbol: `${symbol}-open` } : { color, symbol }));
  for (const level of colouring?.levels ?? []) {
    entries.push({ ...entry(escapeText(shorten(level.name, 30)), { color: levelColour(level, look), symbol: "square", size: 12 }), legend: "legend2" });
  }
  const layout = {
    ...structuredClone(plot.layout),
    title: { text: escapeText(figure.title), x: 0.02 },
    paper_bgcolor: look.paper,
    margin: { l: 60, r: 20, t: 90, b: 50 },
    showlegend: true,
  };
  if (colouring) layout.legend2 = { title: { text: escapeText(shorten(colouring.column, 30)) }, x: 1.02, y: 1, yanchor: "top", orientation: "v" };
  const size = { width: Math.max(plot.clientWidth, 760) + (colouring ? 160 : 0), height: figure.layout.height + 120, scale: format === "png" ? 2 : 1 };
  const stretch = (IMAGE_FINENESS * size.width) / plot.clientWidth;
  const crowds = (plot.mass?.panels ?? []).map((panel) => {
    for (const axis of [panel.xAxis, panel.yAxis]) Object.assign(layout[axis.name], { range: axis.range, autorange: false });
    return panel.exported(Math.round(panel.width * stretch), Math.round(panel.height * IMAGE_FINENESS), plot.mass.style);
  });
  layout.images = crowds.map(({ image }) => image);
  return Plotly.downloadImage({ data: [...plot.data, ...crowds.map(({ trace }) => trace), ...entries], layout }, { format, filename: figure.key, ...size });
}
