// Applies the mappings that compression.py chose: to a figure's traces and lines, with ticks in true units.

import { axisName, axisOf } from "./plotly_internals.js";

const SHADE = "rgba(135,144,156,0.13)"; // over the compressed ends
const SHADE_IN_LEGEND = "rgba(135,144,156,0.35)";
const CURVE_STEPS = 48; // of a straight line, which may bend where the two axes are compressed differently
const TICK_GAPS = { x: 48, y: 30 }; // the fewest pixels between ticks
const MOST_TICKS = 100; // ends a search that rounding has stalled
const ONLY_MARGIN = 0.05; // of an axis: so short an end holds no row
const DIGIT_WIDTH = 8; // pixels

// As `Compression.positions` in spans.py. Without a mapping, both leave a number as it is.
export function positionOf(mapping, value) {
  if (!mapping || value === null) return value;
  const { low, high, softness_below: below, softness_above: above } = mapping;
  if (above && value > high) return high + above * (Math.log(above + value - high) - Math.log(above));
  if (below && value < low) return low - below * (Math.log(below + low - value) - Math.log(below));
  return value;
}

function valueAt(mapping, position) {
  if (!mapping) return position;
  const { low, high, softness_below: below, softness_above: above } = mapping;
  const excess = (beyond, softness) => Math.min(Math.exp(beyond / softness + Math.log(softness)) - softness, 1e300);
  if (above && position > high) return high + excess(position - high, above);
  if (below && position < low) return low - excess(low - position, below);
  return position;
}

export const isDiagonal = (trace) => trace.uid?.startsWith("diagonal");

function bentLine({ x: [x0, x1], y: [y0, y1] }, across) {
  const [start, end] = [positionOf(across, x0), positionOf(across, x1)];
  const x = Array.from({ length: CURVE_STEPS + 1 }, (_, k) => valueAt(across, start + ((end - start) * k) / CURVE_STEPS));
  // Counting from the end that is nearer keeps the digits of the bulk, however far off the other end is.
  const slope = (y1 - y0) / (x1 - x0);
  return { x, y: x.map((each) => (Math.abs(each - x0) < Math.abs(each - x1) ? y0 + (each - x0) * slope : y1 + (each - x1) * slope)) };
}

// Axes that share a mapping keep the diagonal straight. With two mappings it would twist, so it ends where they begin.
function diagonalEnds([start, end], across, up) {
  const isShared = ["low", "high", "softness_below", "softness_above"].every((part) => across?.[part] === up?.[part]);
  for (const mapping of isShared ? [] : [across, up]) {
    if (mapping?.softness_below) start = Math.max(start, mapping.low);
    if (mapping?.softness_above) end = Math.min(end, mapping.high);
  }
  const ends = start < end ? [start, end] : [];
  return { x: ends, y: ends };
}

function compressedTrace(trace, mappings) {
  const [across, up] = [mappings[trace.xaxis], mappings[trace.yaxis]];
  if (!across && !up) return trace;
  const isStraight = trace.mode === "lines" && trace.x.length === 2 && trace.x[0] !== trace.x[1];
  const { x, y } = isDiagonal(trace) ? diagonalEnds(trace.x, across, up) : isStraight ? bentLine(trace, across) : trace;
  const moved = { ...trace, x: x.map((value) => positionOf(across, value)), y: y.map((value) => positionOf(up, value)) };
  const mass = trace.meta?.mass;
  if (mass) moved.meta = { ...trace.meta, mass: { ...mass, x: { ...mass.x, mapping: across }, y: { ...mass.y, mapping: up } } };
  return moved;
}

function shadesOn(id, mapping, otherId) {
  const [own, other] = id[0] === "x" ? ["x", "y"] : ["y", "x"];
  const [first, last] = mapping.range;
  const ends = [mapping.softness_below && [first, mapping.low], mapping.softness_above && [mapping.high, last]];
  return ends.filter((end) => end && end[1] - end[0] > ONLY_MARGIN * (last - first)).map(([from, to]) => ({
    type: "rect", layer: "below", fillcolor: SHADE, line: { width: 0 },
    [`${own}ref`]: id, [`${own}0`]: from, [`${own}1`]: to,
    [`${other}ref`]: `${otherId} domain`, [`${other}0`]: 0, [`${other}1`]: 1,
  }));
}

// The figure as it is drawn. Its `mappings` are by axis id, such as "x2".
export function compressedFigure(figure) {
  const { mappings } = figure;
  if (!Object.keys(mappings).length) return figure;
  const layout = structuredClone(figure.layout);
  for (const shape of layout.shapes) {
    for (const end of ["x0", "x1", "y0", "y1"]) shape[end] = positionOf(mappings[shape[`${end[0]}ref`]], shape[end]);
  }
  for (const [id, mapping] of Object.entries(mappings)) {
    const axis = layout[axisName(id)];
    Object.assign(axis, { range: [...mapping.range], tickmode: "array", tickvals: [], ticktext: [] });
    layout.shapes.unshift(...shadesOn(id, mapping, axis.anchor));
  }
  const marker = { symbol: "square", size: 13, color: SHADE_IN_LEGEND };
  const entry = { type: "scatter", x: [null], y: [null], mode: "markers", marker, name: "Axis compressed", showlegend: true, hoverinfo: "skip" };
  return { ...figure, layout, data: [...figure.data.map((trace) => compressedTrace(trace, mappings)), entry] };
}

const roundSteps = (largest) => Array.from({ length: 18 }, (_, k) => 10 ** (Math.ceil(Math.log10(largest)) - k)).flatMap((power) => [power, power / 2, power / 5]);

// The number between two others that takes the fewest digits.
function roundestBetween(one, other) {
  const [low, high] = [Math.min(one, other), Math.max(one, other)];
  if (low <= 0 && high >= 0) return 0;
  if (high < 0) return -roundestBetween(-high, -low);
  const step = roundSteps(high).find((each) => Math.ceil(low / each) * each <= high);
  return step ? Math.ceil(low / step) * step : low;
}

function tickText(value, useGrouping) {
  const size = Math.abs(value);
  const [digits, power] = Number(value.toPrecision(12)).toExponential().split("e");
  const text = size >= 1e7 || (size && size < 1e-4) ? `${digits}×10<sup>${Number(power)}</sup>`
    : value.toLocaleString("en", { maximumSignificantDigits: 12, useGrouping });
  return (value ? text : "0").replaceAll("-", "−");
}

// Even steps along the linear part, and from each far end inwards the roundest values that leave room for their labels.
function tickValues(mapping, [first, last], gap) {
  const low = mapping.softness_below ? Math.min(Math.max(first, mapping.low), last) : first;
  const high = mapping.softness_above ? Math.max(Math.min(last, mapping.high), first) : last;
  const step = roundSteps(10 * gap).findLast((each) => each >= gap);
  const even = [];
  for (let k = Math.ceil(low / step); low < high && k * step <= high && even.length < MOST_TICKS; k++) even.push(k * step);
  const values = [...even];
  for (const [side, edge, end, nearest] of [[1, high, last, even.at(-1)], [-1, low, first, even[0]]]) {
    const innermost = nearest === undefined ? side * edge : Math.max(side * nearest + gap, side * edge);
    for (let outer = side * end - gap / 5; outer > innermost + gap / 3 && values.length < MOST_TICKS; ) {
      const inner = Math.max(outer - 0.6 * gap, innermost);
      values.push(roundestBetween(valueAt(mapping, side * inner), valueAt(mapping, side * outer)));
      outer = side * positionOf(mapping, values.at(-1)) - gap;
    }
  }
  return values.sort((a, b) => a - b);
}

// An axis of times brings its own ticks, of which those are kept that have room.
function ticksFor(mapping, given, range, gap) {
  const values = given.tickvals ?? tickValues(mapping, range, gap);
  const withCommas = values.some((value) => Math.abs(value) >= 1e4);
  const ticks = values.map((value, k) => ({ position: positionOf(mapping, value), text: given.ticktext?.[k] ?? tickText(value, withCommas) }));
  let previous = -Infinity;
  return given.tickvals ? ticks.filter(({ position }) => position - previous >= gap && ((previous = position), true)) : ticks;
}

// What to relayout a drawn plot with, so that its compressed axes have ticks for their present range and length.
export function tickChanges(plot, mappings, look) {
  const changes = {};
  for (const [id, mapping] of Object.entries(mappings)) {
    const { name, range, length } = axisOf(plot, id);
    const withGap = (pixels) => ticksFor(mapping, plot.figure.layout[name], range, (pixels * look.scale * (range[1] - range[0])) / length);
    let ticks = withGap(TICK_GAPS[id[0]]);
    const widest = DIGIT_WIDTH * (1 + Math.max(...ticks.map(({ text }) => text.replace(/<.*?>/g, "").length)));
    if (id[0] === "x" && widest > TICK_GAPS.x) ticks = withGap(widest);
    const [tickvals, ticktext] = [ticks.map(({ position }) => position), ticks.map(({ text }) => text)];
    if (String(tickvals) !== String(plot.layout[name].tickvals)) Object.assign(changes, { [`${name}.tickvals`]: tickvals, [`${name}.ticktext`]: ticktext });
  }
  return changes;
}
