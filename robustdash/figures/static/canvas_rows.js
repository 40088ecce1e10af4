// The rows of crowded panels, on a canvas under Plotly's axes: regular rows as a density, the others as marks.
// Plotly holds only a few invisible points, for its ranges and labels. Needs plots.js, raster.js and selection.js.

import { CROWD, CROWDED_SIZE, MARK_OPACITY, levelColour } from "./plots.js";
import { Raster, rgbOf, stampOf } from "./raster.js";
import { axisOf, drawnSize } from "./plotly_internals.js";
import { element } from "./element.js";
import { insideTest } from "./selection.js";
import { positionOf } from "./compression.js";

const [REGULAR, BORDERLINE] = [0, 1];
const MANY_BORDERLINE = 100; // more would bury the bulk, so they are drawn small and under it
const UNDER_THE_BULK = { size: 0.6, opacity: 0.6 };
const MARK_ORDER = [1, 3, 2]; // the most urgent last, so that it lies on top
const THRONG = 10000; // more points than this are drawn finer still
const FEW_SELECTED = 300; // so few are drawn large
const HOVER_REACH = 9; // pixels
const FADED = 0.4; // the opacity of the other rows, while some are selected
const REST = 60; // milliseconds on a row, before the server is asked about it
const MOST_VECTORS = 5000; // marks in a panel of a saved image

// The arrays that packed_rows.py packs.
export class Bulk {
  constructor(buffer, { count, ids, marks, levels }) {
    Object.assign(this, { buffer, count, ids: new Int32Array(buffer, ids, count), marks: new Uint8Array(buffer, marks, count) });
    this.levels = levels === null ? null : new Uint8Array(buffer, levels, count);
  }

  coordinate({ start }) {
    return new Float32Array(this.buffer, start, this.count);
  }

  // For each row here, whether it is selected. Kept, since every panel asks.
  lit(selected) {
    if (this.litFor !== selected) {
      this.litFor = selected;
      this.mask = new Uint8Array(this.count);
      if (selected.size) for (let i = 0; i < this.count; i++) this.mask[i] = selected.has(this.ids[i]);
    }
    return this.mask;
  }
}

// One panel as it now stands. Its x and y are in pixels from its corner, and NaN for a row that it lacks.
class MassPanel {
  constructor(plot, trace, bulk) {
    const [xAxis, yAxis] = [axisOf(plot, trace.xaxis), axisOf(plot, trace.yaxis)];
    Object.assign(this, { trace, bulk, xAxis, yAxis, left: xAxis.offset, top: yAxis.offset, width: xAxis.length, height: yAxis.length });
    this.x = this.pixels(trace.meta.mass.x, xAxis.linearRange, this.width);
    this.y = this.pixels(trace.meta.mass.y, [...yAxis.linearRange].reverse(), this.height);
  }

  pixels(coordinate, [first, last], length) {
    const [packed, slope] = [this.bulk.coordinate(coordinate), length / (last - first)];
    const { centre, unit, mapping } = coordinate;
    const pixels = new Float32Array(packed.length);
    for (let i = 0; i < packed.length; i++) pixels[i] = (positionOf(mapping, centre + unit * packed[i]) - first) * slope;
    return pixels;
  }

  shows(i) {
    return this.x[i] >= 0 && this.x[i] < this.width && this.y[i] >= 0 && this.y[i] < this.height;
  }

  // `corners` are in the axes' units.
  rowsWithin(corners) {
    const inside = insideTest(corners.map(([x, y]) => [this.xAxis.pixelOfNumber(x), this.yAxis.pixelOfNumber(y)]));
    const rows = [];
    for (let i = 0; i < this.bulk.count; i++) if (this.shows(i) && inside(this.x[i], this.y[i])) rows.push(this.bulk.ids[i]);
    return rows;
  }

  // An index into the bulk, or -1. A mark lies over the regular rows, and so is preferred to them.
  nearest(x, y) {
    let [best, least] = [-1, Infinity];
    for (let i = 0; i < this.bulk.count; i++) {
      const squared = (this.x[i] - x) ** 2 + (this.y[i] - y) ** 2;
      if (!(squared <= HOVER_REACH ** 2)) continue;
      const distance = Math.sqrt(squared) + (this.bulk.marks[i] === REGULAR ? HOVER_REACH / 2 : 0);
      if (distance < least) [best, least] = [i, distance];
    }
    return best;
  }

  // The rows in sight, by how they are drawn.
  sorted(selected) {
    const [lit, few] = [this.bulk.lit(selected), selected.size <= FEW_SELECTED];
    const groups = { quiet: [], chosen: [], marks: [[], [], [], []], chosenMarks: [], faint: [] };
    for (let i = 0; i < this.bulk.count; i++) {
      if (!this.shows(i)) continue;
      const mark = this.bulk.marks[i];
      if (!lit[i]) (mark === REGULAR ? groups.quiet : groups.marks[mark]).push(i);
      else (few || mark !== REGULAR ? groups.chosenMarks : groups.chosen).push(i);
    }
    if (groups.marks[BORDERLINE].length > MANY_BORDERLINE) [groups.faint, groups.marks[BORDERLINE]] = [groups.marks[BORDERLINE], []];
    return groups;
  }

  // What a mark's size is multiplied by.
  scale(look) {
    const { size, mass } = this.trace.meta;
    return size * look.scale * (mass.count > CROWD ? CROWDED_SIZE : 1);
  }

  // `style` has the marks, colouring, look and selection. Without `withMarks`, only the densities are painted.
  paint(width, height, style, withMarks = true) {
    const { marks, colouring, look, selected } = style;
    const [raster, xRatio, yRatio] = [new Raster(width, height), width / this.width, height / this.height];
    const pixelOf = (i) => Math.min(Math.floor(this.y[i] * yRatio), height - 1) * width + Math.min(Math.floor(this.x[i] * xRatio), width - 1);
    const [ink, highlight] = [rgbOf(look.ink), rgbOf(look.highlight)];
    const palette = colouring?.levels.map((level) => rgbOf(levelColour(level, look)));
    const radius = (size) => Math.round(2 * size * this.scale(look) * xRatio) / 4;
    const dot = stampOf("circle", radius(marks[REGULAR].size * (this.trace.meta.mass.count > THRONG ? 0.8 : 1)));
    const groups = this.sorted(selected);
    const opacity = selected.size ? FADED : 1;
    const spread = (rows, colour, strength) => {
      const colours = palette && rows.map((i) => palette[this.bulk.levels[i]]);
      if (rows.length) raster.density(rows.map(pixelOf), dot, { colour, colours, ink, opacity: strength });
    };
    const stampAll = (rows, colour, edge, enlarged, strength, shrunk = 1) => {
      const done = new Set(); // a mark in the same place would add nothing
      for (const i of rows) {
        const [pixel, mark] = [pixelOf(i), marks[this.bulk.marks[i]]];
        const place = marks.length * pixel + this.bulk.marks[i];
        if (done.has(place)) continue;
        done.add(place);
        const [x, y, size] = [pixel % width, Math.floor(pixel / width), enlarged ? 12 : shrunk * mark.size];
        if (palette) raster.stamp(x, y, stampOf(mark.symbol, radius(size + (enlarged ? 6 : 1.5))), edge, strength);
        raster.stamp(x, y, stampOf(mark.symbol, radius(size)), palette?.[this.bulk.levels[i]] ?? colour, strength);
      }
    };
    stampAll(groups.faint, rgbOf(marks[BORDERLINE].color), ink, false, UNDER_THE_BULK.opacity * opacity, UNDER_THE_BULK.size);
    spread(groups.quiet, rgbOf(marks[REGULAR].color), opacity);
    if (withMarks) for (const mark of MARK_ORDER) stampAll(groups.marks[mark], rgbOf(marks[mark].color), ink, false, MARK_OPACITY * opacity);
    spread(groups.chosen, highlight, 1);
    if (withMarks) stampAll(groups.chosenMarks, highlight, highlight, selected.size <= FEW_SELECTED, 1);
    return raster.image;
  }

  // For a saved image: the densities as a fine picture, and the marks as a trace, which stays sharp.
  exported(width, height, style) {
    const { marks, colouring, look, selected } = style;
    const groups = this.sorted(selected);
    const rows = [...MARK_ORDER.flatMap((mark) => groups.marks[mark]), ...groups.chosenMarks];
    const asVectors = rows.length <= MOST_VECTORS;
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    canvas.getContext("2d").putImageData(this.paint(width, height, style, !asVectors), 0, 0);
    const { xaxis, yaxis } = this.trace;
    const place = { xref: `${xaxis} domain`, yref: `${yaxis} domain`, x: 0, y: 1, sizex: 1, sizey: 1, sizing: "stretch", layer: "below" };
    const [shown, lit] = [asVectors ? rows : [], this.bulk.lit(selected)];
    const each = shown.map((i) => marks[this.bulk.marks[i]]);
    const colourOf = (i, k) => (colouring ? levelColour(colouring.levels[this.bulk.levels[i]], look) : lit[i] ? look.highlight : each[k].color);
    const marker = {
      color: shown.map(colourOf),
      symbol: each.map((mark) => mark.symbol),
      size: each.map((mark) => mark.size * this.scale(look)),
      opacity: shown.map((i) => (lit[i] ? 1 : selected.size ? FADED : MARK_OPACITY)),
      line: { width: colouring ? 0.6 : 0, color: shown.map((i) => (lit[i] ? look.highlight : look.ink)) },
    };
    const [x, y] = [shown.map((i) => this.xAxis.valueOfPixel(this.x[i])), shown.map((i) => this.yAxis.valueOfPixel(this.y[i]))];
    return { image: { source: canvas.toDataURL(), ...place }, trace: { x, y, xaxis, yaxis, mode: "markers", marker, showlegend: false } };
  }
}

// All of one figure's crowded panels.
export class Mass {
  constructor(plot) {
    Object.assign(this, { plot, panels: [], canvas: element("canvas", "rd-mass") });
    plot.prepend(this.canvas);
  }

  // It does only what the changes since the last call need.
  update(bulk, style, leastRatio = 1) {
    const { plot, canvas } = this;
    const traces = plot.data.filter((trace) => trace.meta?.mass);
    const ratio = Math.max(Math.min(devicePixelRatio, 2), leastRatio);
    const axes = traces.flatMap((trace) => [trace.xaxis, trace.yaxis].map((id) => axisOf(plot, id)));
    const geometry = JSON.stringify([ratio, traces.map((trace) => trace.meta.mass), axes.map((axis) => [axis.range, axis.offset, axis.length])]);
    const moved = bulk !== this.bulk || geometry !== this.geometry;
    if (!moved && ["selected", "look"].every((part) => style[part] === this.style[part])) return;
    Object.assign(this, { bulk, geometry, style });
    if (moved) {
      const { width, height } = drawnSize(plot);
      this.panels = traces.map((trace) => new MassPanel(plot, trace, bulk));
      Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    }
    const whole = (length) => Math.max(Math.round(length * ratio), 1);
    for (const panel of this.panels) {
      canvas.getContext("2d").putImageData(panel.paint(whole(panel.width), whole(panel.height), style), whole(panel.left), whole(panel.top));
    }
  }

  panelOn(xAxis) {
    return this.panels.find((panel) => panel.trace.xaxis === xAxis);
  }

  // The row under the pointer, and its place in the figure.
  pointedAt({ clientX, clientY }) {
    const box = this.plot.getBoundingClientRect();
    for (const panel of this.panels) {
      const [x, y] = [clientX - box.left - panel.left, clientY - box.top - panel.top];
      if (x < 0 || y < 0 || x > panel.width || y > panel.height) continue;
      const i = panel.nearest(x, y);
      if (i >= 0) return { id: this.bulk.ids[i], mark: this.bulk.marks[i], x: panel.left + panel.x[i], y: panel.top + panel.y[i] };
    }
    return null;
  }
}

// The hover label for a row on a canvas. `describe` promises its lines, as markup with users' text escaped.
export class Tip {
  constructor(plot, describe) {
    Object.assign(this, { plot, describe, node: plot.appendChild(element("div", "rd-tip")) });
    this.node.hidden = true;
  }

  show(point, markName) {
    if (point?.id === this.point?.id && point?.x === this.point?.x) return;
    this.point = point;
    this.node.hidden = !point;
    if (!point) return;
    const [right, lower] = [point.x > this.plot.clientWidth / 2, point.y / this.plot.clientHeight];
    Object.assign(this.node.style, { left: `${point.x}px`, top: `${point.y}px`, translate: `${right ? "calc(-100% - 12px)" : "12px"} ${-100 * lower}%` });
    this.node.innerHTML = `<b>row ${point.id + 1}</b> · ${markName}`;
    // Only a row that the pointer rests on is worth asking about.
    setTimeout(async () => {
      const lines = this.point === point && (await this.describe(point.id));
      if (lines && this.point === point) this.node.innerHTML = lines;
    }, REST);
  }
}
