// The board in the browser: figures and a table that share one selection of rows. Plotly must be loaded
// first.
//
// A *figure* is one chart as board.py sends it. A *plot* is the element that Plotly draws it in. Beside
// Plotly's own properties, a plot keeps its `figure`, the `mappings` that are in use, and any CanvasRows.

import { CanvasRows } from "./canvas_rows.js";
import { CanvasTip } from "./canvas_tip.js";
import { ColourLegend } from "./legend.js";
import { PackedRows } from "./packed_rows.js";
import { axisOf, isInsidePanel, xAxisOfPanel } from "./plotly_internals.js";
import { compressedFigure } from "./compression.js";
import {
  describeRows,
  isColoured,
  isLinked,
  isLinkedInSvg,
  isOnCanvas,
  markerEdges,
  previewSelection,
  selectedPointsOf,
  styledData,
  styledLayout,
} from "./styling.js";
import { drawTable, glyph, lightTable, sortedTable } from "./table.js";
import { element } from "./element.js";
import { lightLines, rowsOfClickedLine } from "./lines.js";
import { packSelection, sameRows } from "./selection.js";
import { placeTicksAndLabels } from "./placing.js";
import { saveImage } from "./image/save_image.js";

// While colours stand for a column, the key to the verdicts shows their symbols hollow.
const HOLLOW = { "●": "○", "▲": "△", "◆": "◇", "■": "□" };
// A figure that fills the window is between `least` and `most` pixels high, and leaves room for its caption.
const FILLING = { least: 320, most: 720, caption: 24 };
// The first `figures` of a board shrink to be in sight with two lines of caption, but not below `least`
// pixels, and only if they are no higher than `ordinary`.
const FITTING = { least: 270, ordinary: 440, caption: 42, figures: 2 };
const MODE_BAR_BUTTONS = ["lasso2d", "select2d", "zoom2d", "pan2d", "resetScale2d"];

// Resolves once the browser has painted. A hidden tab paints nothing, so there a timer ends the wait.
function nextPaint() {
  return new Promise((resume) => {
    globalThis.requestAnimationFrame(() => setTimeout(resume));
    setTimeout(resume, window.document.hidden ? 0 : 500);
  });
}

const clamp = (value, least, most) => Math.round(Math.min(Math.max(value, least), most));
const hasEntries = (object) => Object.keys(object).length > 0;

// The lasso or box of a "plotly_selected" event, as its panel's x axis and its corners, or null if it has
// none.
function outlineOf(plot, event) {
  const byAxis = event?.lassoPoints ?? event?.range;
  if (!byAxis) return null;
  const [xAxis, yAxis] = Object.keys(byAxis).sort();
  const [xs, ys] = [xAxis, yAxis].map((id) => {
    const axis = axisOf(plot, id);
    return axis.type === "date" ? byAxis[id].map((date) => axis.numberOfEnd(date)) : byAxis[id];
  });
  if (event.lassoPoints) return { xAxis, corners: xs.map((x, i) => [x, ys[i]]) };
  return { xAxis, corners: [[xs[0], ys[0]], [xs[1], ys[0]], [xs[1], ys[1]], [xs[0], ys[1]]] };
}

// What a click on a panel of a matrix chooses, if anything. Such a click never changes the selection, since
// the panels are so small that it often lands on a row by chance.
const choiceOf = (plot, xAxis) => plot.figure.choices[xAxis];

export class LinkedBoard {
  // `host` is what the page around the board provides. A board without canvas rows needs none of it.
  //   loadPackedRows(key)   promises the bytes of the packed rows.
  //   describeRow(key, id)  promises what to say on hover of a canvas row.
  //   onPick, onSort, onColour, onChoice
  //                         tell a server what the user did. The server then has the last word.
  //   page                  is the element around the board, if the first figures are to fit the window.
  //   bare                  hides the bar above the figures.
  //   fineness              is the least number of canvas pixels for each of the page's.
  constructor(root, host = {}) {
    this.root = root;
    this.host = host;
    this.selected = new Set();
    this.plots = new Map(); // by their figures' keys
    this.queue = Promise.resolve();

    root.classList.add("rd-board");
    this.bar = root.appendChild(element("div", "rd-bar"));
    this.counter = this.bar.appendChild(element("span", "rd-count"));
    this.counter.role = "status";
    this.clearButton = this.bar.appendChild(element("button", "rd-clear", "Clear"));
    this.clearButton.onclick = () => this.pick([], "replace");
    this.hint = this.bar.appendChild(element("span", "rd-hint"));
    this.legend = new ColourLegend(this.bar, {
      onColour: host.onColour,
      onClass: (code, adding) => this.pickClass(code, adding),
    });
    this.verdictKey = this.bar.appendChild(element("span", "rd-key"));
    this.table = element("div", "rd-table");
    this.grid = element("div", "rd-grid");
    root.append(this.table, this.grid);
    this.bar.hidden = this.table.hidden = true;

    // A gesture that begins with Shift held adds to the selection.
    root.addEventListener("pointerdown", (event) => (this.adding = event.shiftKey), true);
    this.resizer = new window.ResizeObserver(() => this.later(() => this.resize()));
    this.resizer.observe(root);
    if (host.page) this.resizer.observe(host.page);
  }

  // Runs `work` after all earlier work has ended, since Plotly's calls are asynchronous and must take turns.
  // The root has the attribute `data-ready` while nothing is waiting.
  later(work) {
    const done = this.queue.then(() => (this.closed ? null : work())).catch((error) => {
      if (!this.closed) console.error(error);
    });
    delete this.root.dataset.ready;
    this.queue = done;
    done.then(() => {
      if (this.queue === done && this.content) this.root.dataset.ready = "true";
    });
    return done;
  }

  // Draws `content`, which is the JSON of a Board, in place of what was shown. styling.js describes `look`.
  show(content, look) {
    this.content = content;
    this.look = { ...look, highlight: content.highlight };
    this.rows = describeRows(content);
    this.plainAxes ??= content.plain;
    this.root.style.setProperty("--rd-highlight", content.highlight);
    this.root.style.setProperty("--rd-paper", look.paper);
    if (this.complaint) this.complaint.hidden = true;
    this.showBar();
    this.removeOldPlots();
    this.loadPackedRows();
    content.figures.forEach((figure, place) => {
      const plot = this.placeFigure(figure, place);
      this.later(async () => {
        if (this.content !== content) return;
        await this.draw(plot, figure);
        // This pause lets the browser paint each figure as it comes.
        await new Promise((resume) => setTimeout(resume));
      });
    });
    return this.queue;
  }

  showBar() {
    const { content, look } = this;
    this.bar.hidden = !content.rows || Boolean(this.host.bare);
    const presentMarks = content.marks.filter((_, mark) => content.presentMarks.includes(mark));
    this.verdictKey.replaceChildren(...presentMarks.map((mark) => {
      const entry = element("span", "", mark.name);
      entry.prepend(glyph(content.colouring ? { glyph: HOLLOW[mark.glyph], color: look.ink } : mark));
      return entry;
    }));
    this.root.classList.toggle("rd-coloured", Boolean(content.colouring));
    this.legend.show(content.colouring, look);
  }

  removeOldPlots() {
    for (const [key, plot] of this.plots) {
      if (this.content.figures.some((figure) => figure.key === key)) continue;
      this.plots.delete(key);
      plot.parentNode.remove();
      this.later(() => window.Plotly.purge(plot));
    }
  }

  // The request starts at once, and the work that is queued after this waits for its answer.
  loadPackedRows() {
    const layout = this.content.packedRows;
    const loading = layout &&
      this.host.loadPackedRows(layout.key).then((buffer) => new PackedRows(buffer, layout));
    this.later(async () => {
      try {
        this.packedRows = await loading;
      } catch {
        this.packedRows = null;
        this.complain("The points could not be fetched from the server. Reload the page.");
      }
    });
  }

  complain(text) {
    this.complaint ??= this.root.insertBefore(element("div", "rd-complaint"), this.bar);
    Object.assign(this.complaint, { role: "alert", textContent: text, hidden: false });
  }

  // Whether the figure belongs to the present content. Queued work may find that newer content has come.
  isCurrent(figure) {
    return Boolean(this.content?.figures.includes(figure));
  }

  // Makes an empty plot, in a card that has a title, buttons and a caption.
  newPlot(key) {
    const card = element("figure", "rd-figure");
    card.dataset.key = key;
    card.append(Object.assign(element("div", "rd-complaint"), { role: "alert", hidden: true }));
    const head = card.appendChild(element("div", "rd-head"));
    const plot = card.appendChild(element("div", "rd-plot"));
    card.append(element("figcaption", "rd-caption"));
    head.append(element("span", "rd-title"));
    head.appendChild(element("button", "rd-save rd-axes")).onclick = () => this.switchAxes();
    for (const format of ["png", "svg"]) {
      const button = head.appendChild(element("button", "rd-save", format.toUpperCase()));
      button.title = `Save as ${format.toUpperCase()}`;
      button.onclick = () => this.save(plot, format);
    }
    return plot;
  }

  // Saves the figure as it was at the click, and says so in its card if that fails.
  save(plot, format) {
    const { content, rows, selected, plainAxes } = this;
    const card = plot.parentNode;
    const figure = content.figures.find((each) => each.key === card.dataset.key);
    const failure = card.querySelector(".rd-complaint");
    failure.hidden = true;
    this.later(async () => {
      try {
        // The packed rows may still have been on their way at the click.
        const scene = { figure, content, rows, selected, plainAxes, packedRows: this.packedRows };
        await saveImage(scene, plot, format);
      } catch (error) {
        const textContent = `The ${format.toUpperCase()} file could not be made. ${error.message}`;
        Object.assign(failure, { textContent, hidden: false });
      }
    });
  }

  // Puts the figure's card at its place in the grid, fills in its words, and returns its plot.
  placeFigure(figure, place) {
    if (!this.plots.has(figure.key)) this.plots.set(figure.key, this.newPlot(figure.key));
    const plot = this.plots.get(figure.key);
    const card = plot.parentNode;
    card.classList.toggle("rd-wide", figure.wide);
    card.classList.toggle("rd-chooser", hasEntries(figure.choices));
    card.classList.toggle("rd-lines", figure.lineRows.length > 0);
    Object.assign(card.querySelector(".rd-axes"), {
      hidden: !hasEntries(figure.mappings),
      textContent: this.plainAxes ? "Compress far rows" : "Plain axes",
      title: this.plainAxes
        ? "Give the bulk more room"
        : "The shaded ends of the axes are compressed, to give the bulk room",
    });
    card.ariaLabel = card.querySelector(".rd-title").textContent = figure.title;
    const lassoNote = this.host.onPick
      ? "A lasso selects among all rows."
      : "A lasso selects among those drawn.";
    const sampleNote = figure.thinned ? `${figure.thinned} ${lassoNote}` : "";
    const caption = `${figure.caption} ${figure.hint}`.trim();
    card.querySelector(".rd-caption").textContent = `${caption}\n${sampleNote}`.trim();
    if (this.grid.children[place] !== card) this.grid.insertBefore(card, this.grid.children[place] ?? null);
    this.setHeight(plot, figure);
    return plot;
  }

  // Switches between plain and compressed axes. All figures switch at once, since some share their axes.
  switchAxes() {
    this.plainAxes = !this.plainAxes;
    this.content.figures.forEach((figure, place) => {
      const plot = this.placeFigure(figure, place);
      if (!hasEntries(figure.mappings)) return;
      this.later(async () => {
        if (this.isCurrent(figure)) await this.draw(plot, figure);
      });
    });
  }

  // The height that a plot at the top of the grid can have, and be in sight without scrolling.
  roomFor(plot) {
    let top = this.grid.getBoundingClientRect().top + plot.previousSibling.offsetHeight;
    for (let node = this.grid; node; node = node.parentElement) top += node.scrollTop;
    return window.innerHeight - top;
  }

  heightFor(plot, figure) {
    if (figure.fills) return clamp(this.roomFor(plot) - FILLING.caption, FILLING.least, FILLING.most);
    const { height } = figure.layout;
    const gridComesFirst = this.host.page && !this.host.bare && this.table.hidden;
    const mayShrink = gridComesFirst && this.content.figures.indexOf(figure) < FITTING.figures;
    if (!mayShrink || height > FITTING.ordinary) return height;
    const room = this.roomFor(plot);
    if (room <= FITTING.least) return height; // It could not be brought into sight anyway.
    return clamp(room - FITTING.caption, FITTING.least, height);
  }

  setHeight(plot, figure) {
    const height = this.heightFor(plot, figure);
    plot.style.height = `${height}px`;
    return height;
  }

  async draw(plot, figure) {
    const isNew = !plot.figure;
    const drawn = this.plainAxes ? figure : compressedFigure(figure);
    const data = styledData(drawn, this.rows, this.selected, this.look);
    const layout = {
      ...styledLayout(drawn, this.look),
      height: this.setHeight(plot, figure),
      width: plot.clientWidth,
      // Plotly keeps the user's zoom while this stays the same, which is for as long as the axes mean the
      // same.
      uirevision: JSON.stringify([this.look.revision, figure.title, drawn.layout.xaxis, drawn.layout.yaxis]),
      // A new value makes Plotly take our selection, and not keep its own.
      selectionrevision: Math.random(),
    };
    const config = {
      displaylogo: false,
      showTips: false,
      modeBarButtons: [[...MODE_BAR_BUTTONS]],
      displayModeBar: data.some(isLinked) ? "hover" : false,
    };
    plot.figure = figure;
    plot.mappings = this.plainAxes ? {} : figure.mappings;
    await window.Plotly.react(plot, data, layout, config);
    if (isNew) this.listen(plot);
    this.paintCanvas(plot);
    await this.placeTicksAndLabels(plot);
    if (this.selected.size) await lightLines(plot, this.selected);
    plot.parentNode.dataset.drawn = "true";
  }

  paintCanvas(plot) {
    if (!this.isCurrent(plot.figure)) return;
    const { content, packedRows, look, selected } = this;
    if (!plot.canvasRows && packedRows && plot.data.some(isOnCanvas)) this.addCanvas(plot);
    const rowsAreMissing = content.packedRows && !packedRows;
    if (!plot.canvasRows || rowsAreMissing) return;
    const style = { marks: content.marks, colouring: content.colouring, look, selected };
    plot.canvasRows.update(packedRows, style, this.host.fineness);
  }

  // Gives a plot its canvas, with the hover and click that Plotly can't provide for the rows on it.
  addCanvas(plot) {
    plot.canvasRows = new CanvasRows(plot);
    const tip = new CanvasTip(plot, (id) => this.hoverText(id));
    plot.addEventListener("mousemove", (event) => {
      const point = event.buttons ? null : plot.canvasRows.pointedAt(event);
      tip.show(point, point && this.content.marks[point.mark].name);
    });
    plot.addEventListener("mouseleave", () => tip.show(null));
    // The end of a drag is not taken for a click, since the pointer is then released on a cover that Plotly
    // lays over the page.
    plot.addEventListener("click", (event) => {
      if (!isInsidePanel(event.target) || choiceOf(plot, xAxisOfPanel(event.target))) return;
      const point = plot.canvasRows.pointedAt(event);
      if (point) this.pickClicked(point.id);
    });
    for (const change of ["plotly_afterplot", "plotly_relayouting", "plotly_relayout"]) {
      plot.on(change, () => this.paintCanvas(plot));
    }
  }

  // The content describes only a few of the canvas rows. A server, if there is one, is asked about the
  // others.
  async hoverText(id) {
    if (this.rows.has(id)) return this.rows.get(id).hover;
    const described = await this.host.describeRow?.(this.content.packedRows.key, id);
    return described && describeRows(described).get(id)?.hover;
  }

  // A click selects its row alone. With Shift, it adds the row to the selection or takes it out.
  pickClicked(id, column = null) {
    const withShift = this.selected.has(id) ? "remove" : "add";
    this.pick([id], this.adding ? withShift : "replace", { column });
  }

  pickOutlined(plot, { xAxis, corners }, points) {
    const canvasPanel = plot.canvasRows?.panelOn(xAxis);
    const linkedPoints = points.filter((point) => isLinked(point.data) && point.data.xaxis === xAxis);
    const ids = canvasPanel ? canvasPanel.rowsWithin(corners) : linkedPoints.map((point) => point.customdata);
    // If the panel draws only a sample, the server gets the outline, and finds the other rows within it.
    const isSample = plot.data.some((trace) => trace.meta?.thinned && trace.xaxis === xAxis);
    const outline = isSample ? { chart: plot.figure.key, xAxis, corners, compressed: !this.plainAxes } : null;
    this.pick(ids, this.adding ? "add" : "replace", { outline });
  }

  // Selects the rows of a colour class. Those that are drawn light up at once, and a server adds the others.
  pickClass(code, adding) {
    const { rows, colouring } = this.content;
    const drawnIds = this.packedRows ? [...this.packedRows.ids] : rows.ids;
    const codes = this.packedRows ? this.packedRows.classes : colouring.codes;
    const ids = drawnIds.filter((_, i) => codes[i] === code);
    this.pick(ids, adding ? "add" : "replace", { level: { column: colouring.column, code } });
  }

  // Changes the selection as the user asked, and tells any server, in the message that picks.py describes.
  // `mode` is "replace", "add" or "remove".
  pick(ids, mode, { outline = null, column = null, level = null } = {}) {
    const after = new Set(mode === "replace" ? [] : this.selected);
    for (const id of ids) {
      if (mode === "remove") after.delete(id);
      else after.add(id);
    }
    this.select(after, true);
    if ((outline || level) && this.host.onPick) this.counter.textContent = "Selecting…";
    this.host.onPick?.({ rows: packSelection(ids), mode, outline, column, level });
  }

  listen(plot) {
    plot.on("plotly_selected", (event) => {
      const outline = this.isRestyling ? null : outlineOf(plot, event);
      if (outline) this.pickOutlined(plot, outline, event.points);
    });
    plot.on("plotly_click", ({ points: [point] }) => {
      if (!point || !isLinked(point.data) || choiceOf(plot, point.data.xaxis)) return;
      this.pickClicked(point.customdata, point.data.meta.cells?.columns[point.pointIndex]);
    });
    plot.addEventListener("click", (event) => {
      const choice = isInsidePanel(event.target) && choiceOf(plot, xAxisOfPanel(event.target));
      if (choice) this.host.onChoice?.(choice);
      const rows = rowsOfClickedLine(plot, event);
      if (rows) this.pick(rows, this.adding ? "add" : "replace");
    });
    plot.on("plotly_relayout", (change) => {
      const isZoom = Object.keys(change).some((key) => key.includes("range"));
      if (isZoom) this.later(() => this.placeTicksAndLabels(plot));
    });
  }

  async placeTicksAndLabels(plot) {
    if (plot.isConnected && this.isCurrent(plot.figure)) {
      await placeTicksAndLabels(plot, this.rows, this.look);
    }
  }

  async resize() {
    for (const plot of this.plots.values()) {
      if (!plot.figure || !plot.clientWidth) continue;
      const size = { height: this.setHeight(plot, plot.figure), width: plot.clientWidth };
      if (plot.layout.width === size.width && plot.layout.height === size.height) continue;
      await window.Plotly.relayout(plot, size);
      await this.placeTicksAndLabels(plot);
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

  colouredTraces(data) {
    return data.filter((trace) => isColoured(trace, this.rows));
  }

  // Shows a selection, without telling the server. With `redraw`, the plots are lit even if it hasn't
  // changed.
  select(selected, redraw = false) {
    const hasChanged = !sameRows(selected, this.selected);
    const count = selected.size;
    if (hasChanged) this.selected = selected;
    if (!this.host.bare) this.counter.textContent = `${count.toLocaleString("en")} selected`;
    this.clearButton.hidden = !count;
    const hasLines = this.content?.figures[0]?.lineRows.length;
    const firstHint = hasLines ? "Click a line to select its rows." : "Drag around points to select them.";
    const plotHint = count ? "Hold Shift to add more." : firstHint;
    this.hint.textContent = this.table.hidden ? plotHint : "Click a row, or tick several.";
    lightTable(this.table, selected);
    if (hasChanged || redraw) this.later(() => this.lightPlots());
  }

  // Shows the selection in every plot: first in all at once, and then through Plotly, which is slow.
  async lightPlots() {
    for (const plot of this.plots.values()) {
      if (plot.canvasRows) this.paintCanvas(plot);
      if (plot.figure) previewSelection(plot, this.selected);
    }
    for (const plot of this.plots.values()) {
      await nextPaint();
      // A plot that waits to be redrawn may hold rows that are no longer described. Drawing will light it.
      if (!this.isCurrent(plot.figure)) continue;
      // Removing an outline makes Plotly report a selection of its own, which must not be taken for the
      // user's.
      this.isRestyling = true;
      try {
        await this.restyleSelection(plot);
      } finally {
        this.isRestyling = false;
      }
    }
  }

  // Removes any outline that the user drew, and tells Plotly which points are selected.
  async restyleSelection(plot) {
    const indices = plot.data.flatMap((trace, i) => (isLinkedInSvg(trace) ? [i] : []));
    if (plot.layout.selections?.length) await window.Plotly.relayout(plot, { selections: [] });
    await lightLines(plot, this.selected);
    if (!indices.length) return;
    const traces = indices.map((i) => plot.data[i]);
    const change = { selectedpoints: traces.map((trace) => selectedPointsOf(trace, this.selected)) };
    if (this.colouredTraces(traces).length) {
      change["marker.line"] = traces.map((trace) =>
        isColoured(trace, this.rows)
          ? markerEdges(trace, this.rows, this.selected, this.look)
          : trace.marker.line
      );
    }
    await window.Plotly.restyle(plot, change, indices);
  }

  close() {
    this.closed = true;
    this.resizer.disconnect();
    this.queue.then(() => this.plots.forEach((plot) => window.Plotly.purge(plot)));
  }
}
