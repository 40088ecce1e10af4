// One selection across figures and a table. Needs Plotly, and the scripts that board.py puts before it.

import { Bulk, Mass, Tip } from "./canvas_rows.js";
import { ColourLegend } from "./legend.js";
import { axisOf, isInsidePanel, xAxisOfPanel } from "./plotly_internals.js";
import { compressedFigure, tickChanges } from "./compression.js";
import { describeRows, hintSelection, isColoured, labelsFor, outlines, saveImage, styledLayout, styledTrace } from "./plots.js";
import { drawTable, glyph, lightTable, sortedTable } from "./table.js";
import { element } from "./element.js";
import { packRows, sameRows } from "./selection.js";

// The verdicts' symbols, for when colours mean something else.
const HOLLOW = { "●": "○", "▲": "△", "◆": "◇", "■": "□" };

const FILLING = { least: 320, most: 720, caption: 24 }; // pixels, for a figure that fills the window
// A figure of ordinary height in the first line of the grid shrinks to be in sight, with two lines of caption.
const FITTING = { least: 270, ordinary: 440, caption: 42, figures: 2 };
const isLitByPlotly = (trace) => Boolean(trace.meta && !trace.meta.mass);
// A hidden tab paints nothing, so there a timer ends the wait.
const painted = () => new Promise((resume) => {
  requestAnimationFrame(() => setTimeout(resume));
  setTimeout(resume, document.hidden ? 0 : 500);
});
const clamp = (value, least, most) => Math.round(Math.min(Math.max(value, least), most));

export class LinkedBoard {
  // host.onPick, onSort, onColour and onChoice are optional: with them, a server has the last word. host.bare hides the bar.
  // host.page is the element around the board, if the first figures are to fit the window.
  // host.loadBulk promises the bytes of a bulk, and host.describeRow, if there is a server, what to say of a row.
  constructor(root, host = {}) {
    Object.assign(this, { root, host, selected: new Set(), plots: new Map(), queue: Promise.resolve() });
    root.classList.add("rd-board");
    this.bar = root.appendChild(element("div", "rd-bar"));
    this.counter = this.bar.appendChild(element("span", "rd-count"));
    this.counter.role = "status";
    this.clear = this.bar.appendChild(element("button", "rd-clear", "Clear"));
    this.clear.onclick = () => this.pick([], "replace");
    this.hint = this.bar.appendChild(element("span", "rd-hint"));
    this.legend = new ColourLegend(this.bar, { onColour: host.onColour, onLevel: (code, adding) => this.pickLevel(code, adding) });
    this.key = this.bar.appendChild(element("span", "rd-key"));
    this.table = element("div", "rd-table");
    this.grid = element("div", "rd-grid");
    root.append(this.table, this.grid);
    this.bar.hidden = this.table.hidden = true;
    root.addEventListener("pointerdown", (event) => (this.adding = event.shiftKey), true);
    this.resizer = new ResizeObserver(() => this.later(() => this.fit()));
    for (const node of [root, host.page].filter(Boolean)) this.resizer.observe(node);
  }

  // Plotly calls are asynchronous, so they take turns.
  later(work) {
    const done = this.queue.then(() => (this.closed ? null : work())).catch((error) => this.closed || console.error(error));
    delete this.root.dataset.ready;
    this.queue = done;
    done.then(() => this.queue === done && this.content && (this.root.dataset.ready = "true"));
    return done;
  }

  show(content, look) {
    Object.assign(this, { content, look: { ...look, highlight: content.highlight }, rows: describeRows(content) });
    this.plain ??= content.plain;
    this.root.style.setProperty("--rd-highlight", content.highlight);
    this.root.style.setProperty("--rd-paper", look.paper);
    if (this.complaint) this.complaint.hidden = true;
    this.bar.hidden = !content.rows || Boolean(this.host.bare);
    this.marks = content.marks.filter((_, mark) => content.present.includes(mark));
    this.key.replaceChildren(...this.marks.map((mark) => {
      const entry = element("span", "", mark.name);
      entry.prepend(glyph(content.colouring ? { glyph: HOLLOW[mark.glyph], color: look.ink } : mark));
      return entry;
    }));
    this.root.classList.toggle("rd-coloured", Boolean(content.colouring));
    this.legend.show(content.colouring, look);
    for (const [key, plot] of this.plots) {
      if (content.figures.some((figure) => figure.key === key)) continue;
      this.plots.delete(key);
      plot.parentNode.remove();
      this.later(() => Plotly.purge(plot));
    }
    const bulk = content.bulk && this.host.loadBulk(content.bulk.key).then((buffer) => new Bulk(buffer, content.bulk));
    this.later(async () => (this.bulk = await bulk?.catch(() => this.complain("The points could not be fetched from the server. Reload the page."))));
    content.figures.forEach((figure, place) => {
      const plot = this.frame(figure, place);
      this.later(async () => {
        if (this.content !== content) return;
        await this.draw(plot, figure);
        await new Promise((resume) => setTimeout(resume)); // let the browser paint each figure as it comes
      });
    });
    return this.queue;
  }

  complain(text) {
    this.complaint ??= this.root.insertBefore(element("div", "rd-complaint"), this.bar);
    Object.assign(this.complaint, { role: "alert", textContent: text, hidden: false });
  }

  frame(figure, place) {
    if (!this.plots.has(figure.key)) {
      const card = element("figure", "rd-figure");
      const head = card.appendChild(element("div", "rd-head"));
      const plot = card.appendChild(element("div", "rd-plot"));
      head.append(element("span", "rd-title"));
      head.appendChild(element("button", "rd-save rd-axes")).onclick = () => this.switchAxes();
      for (const format of ["png", "svg"]) {
        const button = head.appendChild(element("button", "rd-save", format.toUpperCase()));
        button.title = `Save as ${format.toUpperCase()}`;
        button.onclick = () => {
          const colouring = this.colouredTraces(plot.data).length || plot.mass?.panels.length ? this.content.colouring : null;
          saveImage(plot, plot.figure, this.marks, colouring, this.look, format);
        };
      }
      card.append(element("figcaption", "rd-caption"));
      card.dataset.key = figure.key;
      this.plots.set(figure.key, plot);
    }
    const plot = this.plots.get(figure.key);
    const card = plot.parentNode;
    const reach = this.host.onPick ? " A lasso selects among all rows." : " A lasso selects among those drawn.";
    card.classList.toggle("rd-wide", figure.wide);
    card.classList.toggle("rd-chooser", Object.keys(figure.choices).length > 0);
    Object.assign(card.querySelector(".rd-axes"), {
      hidden: !Object.keys(figure.mappings).length,
      textContent: this.plain ? "Compress far rows" : "Plain axes",
      title: this.plain ? "Give the bulk more room" : "The shaded ends of the axes are compressed, to give the bulk room",
    });
    card.ariaLabel = card.querySelector(".rd-title").textContent = figure.title;
    card.querySelector(".rd-caption").textContent = `${figure.caption}\n${figure.thinned && figure.thinned + reach}`.trim();
    if (this.grid.children[place] !== card) this.grid.insertBefore(card, this.grid.children[place] ?? null);
    this.setHeight(plot, figure);
    return plot;
  }

  // For all figures at once, since some share their axes.
  switchAxes() {
    this.plain = !this.plain;
    this.content.figures.forEach((figure, place) => {
      const plot = this.frame(figure, place);
      if (Object.keys(figure.mappings).length) this.later(() => this.content.figures.includes(figure) && this.draw(plot, figure));
    });
  }

  // The height that a plot at the top of the grid can have, and be in sight without scrolling.
  roomFor(plot) {
    let top = this.grid.getBoundingClientRect().top + plot.previousSibling.offsetHeight;
    for (let node = this.grid; node; node = node.parentElement) top += node.scrollTop;
    return innerHeight - top;
  }

  setHeight(plot, figure) {
    let { height } = figure.layout;
    const isFirst = this.host.page && !this.host.bare && this.table.hidden && this.content.figures.indexOf(figure) < FITTING.figures;
    const room = figure.fills || isFirst ? this.roomFor(plot) : Infinity;
    if (figure.fills) height = clamp(room - FILLING.caption, FILLING.least, FILLING.most);
    else if (height <= FITTING.ordinary && room > FITTING.least) height = Math.min(height, clamp(room - FITTING.caption, FITTING.least, height));
    plot.style.height = `${height}px`;
    return height;
  }

  async draw(plot, figure) {
    const first = !plot.figure;
    const drawn = this.plain ? figure : compressedFigure(figure);
    const data = drawn.data.map((trace) => styledTrace(trace, this.rows, this.look));
    for (const trace of data.filter(isLitByPlotly)) trace.selectedpoints = this.pointsIn(trace);
    for (const trace of this.colouredTraces(data)) trace.marker.line = outlines(trace, this.rows, this.selected, this.look);
    // Zoom survives a redraw for as long as the axes mean the same.
    const uirevision = JSON.stringify([this.look.revision, figure.title, drawn.layout.xaxis, drawn.layout.yaxis]);
    const size = { height: this.setHeight(plot, figure), width: plot.clientWidth };
    const layout = { ...styledLayout(drawn, this.look), ...size, uirevision, selectionrevision: Math.random() };
    const buttons = [["lasso2d", "select2d", "zoom2d", "pan2d", "resetScale2d"]];
    const config = { displaylogo: false, showTips: false, modeBarButtons: buttons, displayModeBar: data.some((each) => each.meta) && "hover" };
    Object.assign(plot, { figure, mappings: this.plain ? {} : figure.mappings });
    await Plotly.react(plot, data, layout, config);
    if (first) this.listen(plot);
    this.paint(plot);
    await this.label(plot);
    plot.parentNode.dataset.drawn = "true";
  }

  paint(plot) {
    if (!this.content.figures.includes(plot.figure)) return;
    if (!plot.mass && this.bulk && plot.data.some((trace) => trace.meta?.mass)) this.addMass(plot);
    const { content: { marks, colouring }, look, selected } = this;
    if (plot.mass && (this.bulk || !this.content.bulk)) plot.mass.update(this.bulk, { marks, colouring, look, selected }, this.host.fineness);
  }

  addMass(plot) {
    plot.mass = new Mass(plot);
    const tip = new Tip(plot, async (id) => {
      const described = this.rows.has(id) ? null : await this.host.describeRow?.(this.content.bulk.key, id);
      return (described ? describeRows(described) : this.rows).get(id)?.hover;
    });
    plot.addEventListener("mousemove", (event) => {
      const point = event.buttons ? null : plot.mass.pointedAt(event);
      tip.show(point, point && this.content.marks[point.mark].name);
    });
    plot.addEventListener("mouseleave", () => tip.show(null));
    // After a drag the pointer is released on Plotly's cover, and this doesn't fire.
    plot.addEventListener("click", (event) => {
      const point = isInsidePanel(event.target) && plot.mass.pointedAt(event);
      if (point) this.toggle(point.id);
    });
    for (const change of ["plotly_afterplot", "plotly_relayouting", "plotly_relayout"]) plot.on(change, () => this.paint(plot));
  }

  toggle(id, column = null) {
    const withShift = this.selected.has(id) ? "remove" : "add";
    this.pick([id], this.adding ? withShift : "replace", { column });
  }

  listen(plot) {
    plot.on("plotly_selected", (event) => {
      const outline = event?.lassoPoints ?? event?.range;
      if (!outline || this.busy) return;
      const [xAxis, yAxis] = Object.keys(outline).sort();
      const [xs, ys] = [xAxis, yAxis].map((id) => {
        const axis = axisOf(plot, id);
        return axis.type === "date" ? outline[id].map((date) => axis.numberOfEnd(date)) : outline[id];
      });
      const corners = event.lassoPoints ? xs.map((x, i) => [x, ys[i]]) : [[xs[0], ys[0]], [xs[1], ys[0]], [xs[1], ys[1]], [xs[0], ys[1]]];
      const points = event.points.filter((point) => point.data.meta && point.data.xaxis === xAxis);
      const thinned = plot.data.some((trace) => trace.meta?.thinned && trace.xaxis === xAxis);
      const ids = plot.mass?.panelOn(xAxis)?.rowsWithin(corners) ?? points.map((point) => point.customdata);
      this.pick(ids, this.adding ? "add" : "replace", { outline: thinned ? { chart: plot.figure.key, xAxis, corners, compressed: !this.plain } : null });
    });
    plot.on("plotly_click", ({ points: [point] }) => {
      if (point?.data.meta) this.toggle(point.customdata, point.data.meta.cells?.columns[point.pointIndex]);
    });
    plot.addEventListener("click", ({ target }) => {
      const choice = isInsidePanel(target) && plot.figure.choices[xAxisOfPanel(target)];
      if (choice) this.host.onChoice?.(choice);
    });
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.includes("range"))) this.later(() => this.label(plot));
    });
  }

  // The ticks of compressed axes and the names of rows both depend on the plot's size and zoom.
  async label(plot) {
    if (!plot.isConnected || !this.content.figures.includes(plot.figure)) return;
    const ticks = tickChanges(plot, plot.mappings, this.look);
    if (Object.keys(ticks).length) await Plotly.relayout(plot, ticks);
    const labels = labelsFor(plot, this.rows, this.look);
    const notes = plot.figure.layout.annotations ?? [];
    if (labels.length || notes.length < plot.layout.annotations?.length) await Plotly.relayout(plot, { annotations: [...structuredClone(notes), ...labels] });
  }

  async fit() {
    for (const plot of this.plots.values()) {
      if (!plot.figure || !plot.clientWidth) continue;
      const size = { height: this.setHeight(plot, plot.figure), width: plot.clientWidth };
      if (plot.layout.width === size.width && plot.layout.height === size.height) continue;
      await Plotly.relayout(plot, size);
      await this.label(plot);
    }
  }

  showTable(table) {
    this.table.hidden = !table;
    if (!table) return;
    drawTable(this.table, table, this.content.marks, {
      onPick: (ids, mode, column) => this.pick(ids, mode, { column }),
      onSort: this.host.onSort ?? ((sort) => this.showTable(sortedTable(table, sort))),
    });
    lightTable(this.table, this.selected);
  }

  // `mode` is "replace", "add" or "remove". ui/picks.py describes what the server is told.
  pick(ids, mode, { outline = null, column = null, level = null } = {}) {
    const after = new Set(mode === "replace" ? [] : this.selected);
    for (const id of ids) {
      if (mode === "remove") after.delete(id);
      else after.add(id);
    }
    this.select(after, true);
    if ((outline || level) && this.host.onPick) this.counter.textContent = "Selecting…";
    this.host.onPick?.({ rows: packRows(ids), mode, outline, column, level });
  }

  // The rows that are drawn light up at once, and a server adds the others.
  pickLevel(code, adding) {
    const { rows, colouring } = this.content;
    const [known, codes] = this.bulk ? [[...this.bulk.ids], this.bulk.levels] : [rows.ids, colouring.codes];
    const ids = known.filter((_, i) => codes[i] === code);
    this.pick(ids, adding ? "add" : "replace", { level: { column: colouring.column, code } });
  }

  colouredTraces(data) {
    return data.filter((trace) => isColoured(trace, this.rows));
  }

  pointsIn(trace) {
    return this.selected.size ? trace.customdata.flatMap((id, i) => (this.selected.has(id) ? [i] : [])) : null;
  }

  select(selected, redraw = false) {
    const [same, count] = [sameRows(selected, this.selected), selected.size];
    if (!same) this.selected = selected;
    if (!this.host.bare) this.counter.textContent = `${count.toLocaleString("en")} selected`;
    this.clear.hidden = !count;
    const inPlots = count ? "Hold Shift to add more." : "Drag around points to select them.";
    this.hint.textContent = this.table.hidden ? inPlots : "Click a row, or tick several.";
    lightTable(this.table, selected);
    if (!same || redraw) this.later(() => this.light());
  }

  async light() {
    for (const plot of this.plots.values()) {
      if (plot.mass) this.paint(plot);
      if (plot.figure) hintSelection(plot, this.selected);
    }
    for (const plot of this.plots.values()) {
      await painted();
      // A plot that waits to be redrawn may hold rows that are no longer described. Drawing will light it.
      if (!this.content?.figures.includes(plot.figure)) continue;
      const linked = plot.data.flatMap((trace, i) => (isLitByPlotly(trace) ? [i] : []));
      this.busy = true; // removing an outline makes Plotly report a selection of its own
      try {
        if (plot.layout.selections?.length) await Plotly.relayout(plot, { selections: [] });
        if (!linked.length) continue;
        const change = { selectedpoints: linked.map((i) => this.pointsIn(plot.data[i])) };
        const coloured = this.colouredTraces(plot.data);
        if (coloured.length) {
          const line = (trace) => (coloured.includes(trace) ? outlines(trace, this.rows, this.selected, this.look) : trace.marker.line);
          change["marker.line"] = linked.map((i) => line(plot.data[i]));
        }
        await Plotly.restyle(plot, change, linked);
      } finally {
        this.busy = false;
      }
    }
  }

  close() {
    this.closed = true;
    this.resizer.disconnect();
    this.queue.then(() => this.plots.forEach((plot) => Plotly.purge(plot)));
  }
}
