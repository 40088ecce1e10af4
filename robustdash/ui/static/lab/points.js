// Lets the user edit the points of a LinkedBoard's first plot, by pointer, keyboard and buttons.
// A point is [x, y], and its id is its index. A transparent *surface* over the plot takes the pointer's
// events.

import { axisOf } from "../../../figures/static/plotly_internals.js";
import { element } from "../../../figures/static/element.js";
import { isLinked } from "../../../figures/static/styling.js";

const SVG = "http://www.w3.org/2000/svg";
// The pointer catches a point within this many pixels.
const REACH = 14;
// An arrow moves the selected points this far, in the axes' units.
const NUDGE = 0.25;
const UNDO_STEPS = 100;
const ARROWS = {
  ArrowLeft: { sign: "←", way: "left", dx: -1, dy: 0 },
  ArrowUp: { sign: "↑", way: "up", dx: 0, dy: 1 },
  ArrowDown: { sign: "↓", way: "down", dx: 0, dy: -1 },
  ArrowRight: { sign: "→", way: "right", dx: 1, dy: 0 },
};

export class PointEditor {
  // `limits` has the `most` points allowed, the `side` of the square that holds them, and the number of
  // `grid` steps in one unit. `report(points, final)` hears of every change. A drag is final when it ends.
  constructor(board, limits, report) {
    Object.assign(this, { board, limits, report, points: [], history: [], adding: false });
    this.surface = window.document.createElementNS(SVG, "svg");
    this.lasso = this.surface.appendChild(window.document.createElementNS(SVG, "polygon"));
    this.surface.classList.add("rd-surface");
    Object.assign(this.surface, {
      tabIndex: 0,
      role: "application",
      ariaLabel: "The points. N and P select the next and previous, arrows move, A adds, Delete removes.",
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.move(event),
      onpointerup: () => this.release(),
      onpointercancel: () => this.release(),
      ondblclick: (event) => {
        if (!this.adding) this.addOrRemove(this.pixelOfEvent(event));
      },
    });
    board.root.addEventListener("keydown", (event) => this.onKey(event));
    this.addTools();
  }

  addTools() {
    const tool = (text, hint, action, name = text) =>
      Object.assign(element("button", "rd-tool", text), { title: hint, ariaLabel: name, onclick: action });
    this.addButton = tool("Add", "Each click on the plot adds a point. Double-clicking does too.", () => {
      this.adding = !this.adding;
      this.refreshTools();
    });
    this.undoButton = tool("Undo", "Ctrl+Z", () => this.undo());
    this.selectionButtons = [
      tool("Delete", "Delete the selected points", () => this.remove(this.board.selected)),
      ...Object.values(ARROWS).map(({ sign, way, dx, dy }) =>
        tool(sign, `Move the selected points ${way}`, () => this.nudge(dx, dy), `Move ${way}`)
      ),
    ];
    const next = tool("Next point", "Select the next point from the right (N)", () => this.cycle(1));
    this.board.bar.prepend(this.addButton, this.undoButton, next, ...this.selectionButtons);
  }

  refreshTools() {
    const full = this.points.length >= this.limits.most;
    this.adding &&= !full;
    Object.assign(this.addButton, {
      disabled: full,
      ariaPressed: this.adding,
      textContent: full ? `Full at ${this.limits.most}` : "Add",
    });
    this.undoButton.disabled = !this.history.length;
    for (const button of this.selectionButtons) button.disabled = !this.board.selected.size;
  }

  get plot() {
    return this.board.plots.get("canvas");
  }

  // Takes on points that the server chose, as for another preset or a reset.
  adopt(points) {
    if (JSON.stringify(points) === JSON.stringify(this.points)) return;
    Object.assign(this, { points, history: [] });
    this.select([]);
  }

  select(ids) {
    this.board.select(new Set(ids), ids.length > 0);
    this.refreshTools();
  }

  pixelOfEvent(event) {
    const box = this.surface.getBoundingClientRect();
    return [event.clientX - box.x, event.clientY - box.y];
  }

  toPixel([x, y]) {
    const xAxis = axisOf(this.plot, "x");
    const yAxis = axisOf(this.plot, "y");
    return [xAxis.offset + xAxis.pixelOfValue(x), yAxis.offset + yAxis.pixelOfValue(y)];
  }

  toData([x, y]) {
    const xAxis = axisOf(this.plot, "x");
    const yAxis = axisOf(this.plot, "y");
    return [xAxis.valueOfPixel(x - xAxis.offset), yAxis.valueOfPixel(y - yAxis.offset)];
  }

  // The nearest value that is on the grid and within the square.
  snap(value) {
    const { side, grid } = this.limits;
    return Math.round(Math.min(Math.max(value, 0), side) * grid) / grid;
  }

  // The index of the point under a pixel, or −1.
  pointNear([x, y]) {
    const pixels = this.points.map((point) => this.toPixel(point));
    const distances = pixels.map(([px, py]) => Math.hypot(px - x, py - y));
    const least = Math.min(...distances);
    return least <= REACH ? distances.indexOf(least) : -1;
  }

  // A press on a point starts a drag, and a press elsewhere starts a lasso. Until the release, `gesture` is
  // { from, before, moved } for a drag, with the points as they were before, or { corners, kept } for a
  // lasso, with the ids that stay selected.
  press(event) {
    if (event.button || this.gesture) return;
    const from = this.pixelOfEvent(event);
    if (this.adding) return this.add(this.toData(from));
    const id = this.pointNear(from);
    const kept = event.shiftKey || this.board.selected.has(id) ? [...this.board.selected] : [];
    this.surface.setPointerCapture(event.pointerId);
    this.gesture = id < 0 ? { corners: [from], kept } : { from, before: this.points };
    if (id >= 0) this.select([...new Set([...kept, id])]);
  }

  cursorAt(pixel) {
    if (this.adding) return "copy";
    return this.pointNear(pixel) < 0 ? "" : "grab";
  }

  move(event) {
    const at = this.pixelOfEvent(event);
    const { gesture } = this;
    if (!gesture) {
      this.surface.style.cursor = this.cursorAt(at);
    } else if (gesture.corners) {
      gesture.corners.push(at);
      this.lasso.setAttribute("points", gesture.corners.join(" "));
    } else {
      // A press that strays no more than two pixels is a click.
      gesture.moved ||= Math.hypot(at[0] - gesture.from[0], at[1] - gesture.from[1]) > 2;
      if (!gesture.moved) return;
      const [x0, y0] = this.toData(gesture.from);
      const [x1, y1] = this.toData(at);
      this.points = this.shifted(gesture.before, [x1 - x0, y1 - y0]);
      this.pendingFrame ??= globalThis.requestAnimationFrame(() => this.redraw());
      this.report(this.points, false);
    }
  }

  release() {
    const gesture = this.gesture;
    this.gesture = undefined;
    if (gesture?.moved) this.commit(this.points, gesture.before);
    if (!gesture?.corners) return;
    const within = (point) => this.lasso.isPointInFill(new globalThis.DOMPoint(...this.toPixel(point)));
    this.select(this.points.flatMap((point, id) => (gesture.kept.includes(id) || within(point) ? [id] : [])));
    this.lasso.removeAttribute("points");
  }

  // The points, with the selected ones moved by `shift`. They stop at the edge together, and so keep their
  // shape.
  shifted(points, shift) {
    const { selected } = this.board;
    const allowed = shift.map((step, axis) => {
      const values = points.filter((_, id) => selected.has(id)).map((point) => point[axis]);
      return Math.min(Math.max(step, -Math.min(...values)), this.limits.side - Math.max(...values));
    });
    const moved = (point) => point.map((value, axis) => this.snap(value + allowed[axis]));
    return points.map((point, id) => (selected.has(id) ? moved(point) : point));
  }

  // Writes the present positions into a figure from the server, which may lag behind the pointer. Returns the
  // trace of the points, or null if the figure has a different number of them.
  writePointsInto(figure) {
    const trace = figure.data.find(isLinked);
    if (trace.customdata.length !== this.points.length) return null;
    trace.x = trace.customdata.map((id) => this.points[id][0]);
    trace.y = trace.customdata.map((id) => this.points[id][1]);
    return trace;
  }

  redraw() {
    this.pendingFrame = undefined;
    if (this.board.closed) return;
    const trace = this.writePointsInto(this.plot.figure);
    // The board's latest figure may still be waiting to be drawn, and must not put the points back.
    this.writePointsInto(this.board.content.figures[0]);
    if (trace) {
      window.Plotly.restyle(this.plot, { x: [trace.x], y: [trace.y] }, this.plot.figure.data.indexOf(trace));
    }
  }

  // Ends an edit. Undo will go back to `before`, unless that is null.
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
    const id = this.pointNear(pixel);
    if (id < 0) this.add(this.toData(pixel));
    else this.remove(new Set([id]));
  }

  nudge(dx, dy, size = NUDGE) {
    if (this.board.selected.size) this.commit(this.shifted(this.points, [dx * size, dy * size]));
  }

  // Selects the next point, or with a step of -1 the one before. The order is from right to left, since most
  // scenes have their outliers on the right.
  cycle(step) {
    const order = [...this.points.keys()].sort((a, b) => this.points[b][0] - this.points[a][0]);
    const place = order.findIndex((id) => this.board.selected.has(id));
    if (!order.length) return;
    const next = place < 0 && step < 0 ? -1 : (place + step) % order.length;
    this.select([order.at(next)]);
  }

  // The function that a key press calls for, if any.
  actionFor(event) {
    const name = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey) return name === "z" ? () => this.undo() : undefined;
    const arrow = ARROWS[event.key];
    if (arrow && this.board.selected.size) {
      return () => this.nudge(arrow.dx, arrow.dy, event.shiftKey ? 1 : NUDGE);
    }
    const middle = this.limits.side / 2;
    const actions = {
      n: () => this.cycle(1),
      p: () => this.cycle(-1),
      a: () => this.add([middle, middle]),
      delete: () => this.remove(this.board.selected),
      backspace: () => this.remove(this.board.selected),
      escape: () => this.select([]),
    };
    return actions[name];
  }

  onKey(event) {
    const action = this.actionFor(event);
    if (!action || event.altKey || this.gesture) return;
    event.preventDefault();
    action();
  }
}
