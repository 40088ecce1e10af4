// Ticks for compressed axes. They stand at positions, but are labelled with true values.

import { axisOf } from "./plotly_internals.js";
import { positionOf, valueAt } from "./compression.js";

// Ticks are at least this many pixels apart.
const TICK_SPACING = { x: 48, y: 30 };
// This limit ends a search for ticks that rounding errors have stalled.
const MOST_TICKS = 100;
const DIGIT_WIDTH = 8; // pixels

// Round steps, such as 100, 50, 20, 10, 5, …, downwards from the first power of ten that reaches `largest`.
function roundSteps(largest) {
  const powers = Array.from({ length: 18 }, (_, k) => 10 ** (Math.ceil(Math.log10(largest)) - k));
  return powers.flatMap((power) => [power, power / 2, power / 5]);
}

// The number between two others that takes the fewest digits.
function roundestBetween(one, other) {
  const low = Math.min(one, other);
  const high = Math.max(one, other);
  if (low <= 0 && high >= 0) return 0;
  if (high < 0) return -roundestBetween(-high, -low);
  const step = roundSteps(high).find((each) => Math.ceil(low / each) * each <= high);
  return step ? Math.ceil(low / step) * step : low;
}

function tickText(value, useGrouping) {
  if (!value) return "0";
  let text = value.toLocaleString("en", { maximumSignificantDigits: 12, useGrouping });
  if (Math.abs(value) >= 1e7 || Math.abs(value) < 1e-4) {
    const [digits, power] = Number(value.toPrecision(12)).toExponential().split("e");
    text = `${digits}×10<sup>${Number(power)}</sup>`;
  }
  return text.replaceAll("-", "−");
}

// The values to put ticks at, over a range of positions, and about `spacing` apart or more. The linear part
// gets even steps. Each compressed end gets the roundest values that leave room, working from the outside in.
function tickValues(mapping, [first, last], spacing) {
  const low = mapping.softness_below ? Math.min(Math.max(first, mapping.low), last) : first;
  const high = mapping.softness_above ? Math.max(Math.min(last, mapping.high), first) : last;
  const step = roundSteps(10 * spacing).findLast((each) => each >= spacing);
  const values = [];
  for (let k = Math.ceil(low / step); low < high && k * step <= high && values.length < MOST_TICKS; k++) {
    values.push(k * step);
  }
  const ends = [
    { side: 1, edge: high, end: last, nearestTick: values.at(-1) },
    { side: -1, edge: low, end: first, nearestTick: values[0] },
  ];
  for (const { side, edge, end, nearestTick } of ends) {
    // Positions are multiplied by `side`, so that at either end a larger one is farther out.
    let innermost = side * edge;
    if (nearestTick !== undefined) innermost = Math.max(side * nearestTick + spacing, innermost);
    let outer = side * end - spacing / 5;
    while (outer > innermost + spacing / 3 && values.length < MOST_TICKS) {
      const inner = Math.max(outer - 0.6 * spacing, innermost);
      const value = roundestBetween(valueAt(mapping, side * inner), valueAt(mapping, side * outer));
      values.push(value);
      outer = side * positionOf(mapping, value) - spacing;
    }
  }
  return values.sort((a, b) => a - b);
}

// The ticks of one axis, as { position, text }. An axis of times brings its own in its `layout`, and of those
// the ones that have room are kept.
function ticksFor(mapping, layout, range, spacing) {
  const values = layout.tickvals ?? tickValues(mapping, range, spacing);
  const withCommas = values.some((value) => Math.abs(value) >= 1e4);
  const ticks = values.map((value, k) => ({
    position: positionOf(mapping, value),
    text: layout.ticktext?.[k] ?? tickText(value, withCommas),
  }));
  if (!layout.tickvals) return ticks;
  const kept = [];
  for (const tick of ticks) {
    const previous = kept.at(-1)?.position ?? -Infinity;
    if (tick.position - previous >= spacing) kept.push(tick);
  }
  return kept;
}

// The changes to a drawn plot's layout that give its compressed axes ticks for their present range and
// length.
export function tickChanges(plot, mappings, look) {
  const changes = {};
  for (const [id, mapping] of Object.entries(mappings)) {
    const { name, range, length } = axisOf(plot, id);
    const ticksSpacedBy = (pixels) => {
      const spacing = (pixels * look.scale * (range[1] - range[0])) / length;
      return ticksFor(mapping, plot.figure.layout[name], range, spacing);
    };
    let ticks = ticksSpacedBy(TICK_SPACING[id[0]]);
    // Along an x axis, long labels need more room.
    const longest = Math.max(...ticks.map(({ text }) => text.replace(/<.*?>/g, "").length));
    const widest = DIGIT_WIDTH * (1 + longest);
    if (id[0] === "x" && widest > TICK_SPACING.x) ticks = ticksSpacedBy(widest);
    const positions = ticks.map((tick) => tick.position);
    if (String(positions) === String(plot.layout[name].tickvals)) continue;
    changes[`${name}.tickvals`] = positions;
    changes[`${name}.ticktext`] = ticks.map((tick) => tick.text);
  }
  return changes;
}
