// Editing the points of a LinkedBoard's first plot, by pointer, keyboard and buttons.

import { axisOf } from "../../../figures/static/plotly_internals.js";
import { element } from "../../../figures/static/element.js";

const SVG = "http://www.w3.org/2000/svg";
const REACH = 14; // pixels within which the pointer catches a point
const NUDGE = 0.25;
const UNDO_STEPS = 100;
const ARROWS = { ArrowLeft: ["←", "left", -1, 0], ArrowUp: ["↑", "up", 0, 1], ArrowDown: ["↓", "down", 0, -1], ArrowRight: ["→", "right", 1, 0] };

export class PointEditor {
  // `report(points, final)` hears of every change. A drag is final when it ends.
  constructor(board, limits, report) {
    Object.assign(this, { board, limits, report, points: [], history: [], adding: false });
    this.surface = document.createElementNS(SVG, "svg");
    this.loop = this.surface.appendChild(document.createElementNS(SVG, "polygon"));
    this.surface.classList.add("rd-surface");
    Object.assign(this.surface, {
      tabIndex: 0,
      role: "application",
      ariaLabel: "The points. N and P select the next and previous, arrows move, A adds, Delete removes.",
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.move(event),
      onpointerup: (event) => this.release(event),
      onpointercancel: (event) => this.release(event),
      ondblclick: (event) => this.adding || this.addOrRemove(this.pixel(event)),
    });
    board.root.addEventListener("keydown", (event) => this.key(event));
    this.addTools();
  }

  addTools() {
    const tool = (text, hint, action, name = text) =>
      Object.assign(element("button", "rd-tool", text), { title: hint, ariaLabel: name, onclick: action });
    this.adder = tool("Add", "Each click on the plot adds a point. Double-clicking does too.", () => {
      this.adding = !this.adding;
      this.refreshTools();
    });
    this.undoer = tool("Undo", "Ctrl+Z", () => this.undo());
    this.movers = [
      tool("Delete", "Delete the selected points", () => this.remove(this.board.selected)),
      ...Object.values(ARROWS).map(([sign, way, dx, dy]) => tool(sign, `Move the selected points ${way}`, () => this.nudge(dx, dy), `Move ${way}`)),
    ];
    const next = tool("Next point", "Select the next point from the right (N)", () => this.cycle(1));
    this.board.bar.prepend(this.adder, this.undoer, next, ...this.movers);
  }

  refreshTools() {
    const full = this.points.length >= this.limits.most;
    this.adding &&= !full;
    Object.assign(this.adder, { disabled: full, ariaPressed: this.adding, textContent: full ? `Full at ${this.limits.most}` : "Add" });
    this.undoer.disabled = !this.history.length;
    for (const button of this.movers) button.disabled = !this.board.selected.size;
  }

  get plot() {
    return this.board.plots.get("canvas");
  }

  // Points that the server chose: another preset, or a reset.
  adopt(points) {
    if (JSON.stringify(points) === JSON.stringify(this.points)) return;
    Object.assign(this, { points, history: [] });
    this.select([]);
  }

  select(ids) {
    this.board.select(new Set(ids), ids.length);
    this.refreshTools();
  }

  pixel(event) {
    const box = this.surface.getBoundingClientRect();
    return [event.clientX - box.x, event.clientY - box.y];
  }

  toPixel([x, y]) {
    const [xAxis, yAxis] = [axisOf(this.plot, "x"), axisOf(this.plot, "y")];
    return [xAxis.offset + xAxis.pixelOfValue(x), yAxis.offset + yAxis.pixelOfValue(y)];
  }

  toData([x, y]) {
    const [xAxis, yAxis] = [axisOf(this.plot, "x"), axisOf(this.plot, "y")];
    return [xAxis.valueOfPixel(x - xAxis.offset), yAxis.valueOfPixel(y - yAxis.offset)];
  }

  snap(value) {
    const { side, grid } = this.limits;
    return Math.round(Math.min(Math.max(value, 0), side) * grid) / grid;
  }

  // The index of the point under a pixel, or −1.
  near([x, y]) {
    const gaps = this.points.map((point) => this.toPixel(point)).map(([px, py]) => Math.hypot(px - x, py - y));
    const least = Math.min(...gaps);
    return least <= REACH ? gaps.indexOf(least) : -1;
  }

  press(event) {
    if (event.button || this.gesture) return;
    const from = this.pixel(event);
    if (this.adding) return this.add(this.toData(from));
    const id = this.near(from);
    const kept = event.shiftKey || this.board.selected.has(id) ? [...this.board.selected] : [];
    this.surface.setPointerCapture(event.pointerId);
    this.gesture = id < 0 ? { corners: [from], kept } : { from, before: this.points };
    if (id >= 0) this.select([...new Set([...kept, id])]);
  }

  move(event) {
    const [at, gesture] = [this.pixel(event), this.gesture];
    if (!gesture) {
      this.surface.style.cursor = this.adding ? "copy" : this.near(at) < 0 ? "" : "grab";
    } else if (gesture.corners) {
      gesture.corners.push(at);
      this.loop.setAttribute("points", gesture.corners.join(" "));
    } else if ((gesture.moved ||= Math.hypot(at[0] - gesture.from[0], at[1] - gesture.from[1]) > 2)) {
      const [[x0, y0], [x1, y1]] = [this.toData(gesture.from), this.toData(at)];
      this.points = this.shifted(gesture.before, [x1 - x0, y1 - y0]);
      this.frame ??= requestAnimationFrame(() => this.redraw());
      this.report(this.points, false);
    }
  }

  release() {
    const gesture = this.gesture;
    this.gesture = undefined;
    if (gesture?.moved) this.commit(this.points, gesture.before);
    if (!gesture?.corners) return;
    const within = (point) => this.loop.isPointInFill(new DOMPoint(...this.toPixel(point)));
    this.select(this.points.flatMap((point, id) => (gesture.kept.includes(id) || within(point) ? [id] : [])));
    this.loop.removeAttribute("points");
  }

  // A cluster stops at the edge as a whole, and so keeps its shape.
  shifted(points, shift) {
    const { selected } = this.board;
    const allowed = shift.map((step, axis) => {
      const values = points.filter((_, id) => selected.has(id)).map((point) => point[axis]);
      return Math.min(Math.max(step, -Math.min(...values)), this.limits.side - Math.max(...values));
    });
    return points.map((point, id) => (selected.has(id) ? point.map((value, axis) => this.snap(value + allowed[axis])) : point));
  }

  // Writes the present positions into a figure of the server's, which may lag behind the pointer.
  update(figure) {
    const cloud = figure.data.find((trace) => trace.meta);
    if (cloud.customdata.length !== this.points.length) return null;
    [cloud.x, cloud.y] = [0, 1].map((axis) => cloud.customdata.map((id) => this.points[id][axis]));
    return cloud;
  }

  redraw() {
    this.frame = undefined;
    if (this.board.closed) return;
    const cloud = this.update(this.plot.figure);
    this.update(this.board.content.figures[0]); // it may still be waiting to be drawn
    if (cloud) Plotly.restyle(this.plot, { x: [cloud.x], y: [cloud.y] }, this.plot.figure.data.indexOf(cloud));
  }

  commit(points, before = this.points) {
    if (before) this.history = [...this.history, before].slice(-UNDO_STEPS);
    this.points = points;
    this.redraw();
    this.refreshTools();
    this.report(points, true);
  }

  undo() {
    if (!this.history.length) return;
    const points = this.history.pop();
    if (points.length !== this.points.length) this.select([]);
    this.commit(points, null);
  }

  add(point) {
    if (this.points.length >= this.limits.most) return;
    this.commit([...this.points, point.map((value) => this.snap(value))]);
    this.select([this.points.length - 1]);
  }

  remove(ids) {
    if (!ids.size) return;
    this.commit(this.points.filter((_, id) => !ids.has(id)));
    this.select([]);
  }

  addOrRemove(pixel) {
    const id = this.near(pixel);
    id < 0 ? this.add(this.toData(pixel)) : this.remove(new Set([id]));
  }

  nudge(dx, dy, size = NUDGE) {
    if (this.board.selected.size) this.commit(this.shifted(this.points, [dx * size, dy * size]));
  }

  // From right to left, since most scenes have their outliers on the right.
  cycle(step) {
    const order = [...this.points.keys()].sort((a, b) => this.points[b][0] - this.points[a][0]);
    const place = order.findIndex((id) => this.board.selected.has(id));
    if (order.length) this.select([order.at(place < 0 && step < 0 ? -1 : (place + step) % order.length)]);
  }

  key(event) {
    const arrow = ARROWS[event.key];
    const middle = this.limits.side / 2;
    const plain = {
      n: () => this.cycle(1),
      p: () => this.cycle(-1),
      a: () => this.add([middle, middle]),
      delete: () => this.remove(this.board.selected),
      backspace: () => this.remove(this.board.selected),
      escape: () => this.select([]),
    };
    const moving = arrow && this.board.selected.size && (() => this.nudge(arrow[2], arrow[3], event.shiftKey ? 1 : NUDGE));
    const name = event.key.toLowerCase();
    const action = event.ctrlKey || event.metaKey ? name === "z" && (() => this.undo()) : moving || plain[name];
    if (!action || event.altKey || this.gesture) return;
    event.preventDefault();
    action();
  }
}
