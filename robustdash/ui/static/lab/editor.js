// Joins a PointEditor to Streamlit. Points move at once in the browser; the fits follow from the server.

import { LinkedBoard } from "../../../figures/static/linked.js";
import { PointEditor } from "./points.js";
import { element } from "../../../figures/static/element.js";
import { loadPlotly, lookOf } from "../host.js";
import { mountOnce, whenRemoved } from "../streamlit_internals/mounting.js";
import { newStamp } from "../outbox.js";

class EditedBoard extends LinkedBoard {
  // Plots below the window wait for the end of a drag, which leaves more time for those in sight.
  async draw(plot, figure) {
    const waits = this.host.dragging() && plot.figure &&
      plot.getBoundingClientRect().top > window.innerHeight;
    if (!waits) await super.draw(plot, figure);
  }
}

function mount(parent, data) {
  const entry = { style: parent.appendChild(element("style", "", data.style)) };
  // A drag sends its next position only when the last has been answered, so that the server never falls
  // behind.
  // `awaitedStamp` is that of the edit which has no answer yet, and `hasUnsent` says that a later one was
  // held back.
  entry.send = (points, final) => {
    entry.hasUnsent = !final && Boolean(entry.awaitedStamp);
    if (entry.hasUnsent) return;
    entry.awaitedStamp = newStamp();
    entry.board.root.dataset.waiting = "true";
    entry.setStateValue("edit", { points, final, stamp: entry.awaitedStamp });
  };
  const host = { onPick: () => entry.editor.refreshTools(), dragging: () => entry.editor.gesture?.moved };
  entry.board = new EditedBoard(parent.appendChild(element("div", "rd-editor")), host);
  entry.editor = new PointEditor(entry.board, data.limits, entry.send);
  return entry;
}

function receive(entry, data) {
  const { board, editor } = entry;
  if (entry.awaitedStamp === data.confirmed) entry.awaitedStamp = undefined;
  if (!entry.awaitedStamp && entry.hasUnsent) entry.send(editor.points, false);
  // The server's points count only once it has heard every edit, and while no point is being held.
  if (!entry.awaitedStamp && !editor.gesture?.before) editor.adopt(data.points);
  const content = JSON.parse(data.board);
  if (editor.writePointsInto(content.figures[0])) {
    board.show(content, lookOf(board.root, data.scale, "playground"));
    board.later(() => {
      if (!editor.plot.contains(editor.surface)) editor.plot.append(editor.surface);
    });
    editor.select([...board.selected]);
  }
  if (!entry.awaitedStamp) delete board.root.dataset.waiting;
}

export default function ({ data, parentElement, setStateValue }) {
  const entry = mountOnce(parentElement, () => mount(parentElement, data));
  Object.assign(entry, { data, setStateValue });
  loadPlotly().then(() => {
    // Newer data may have come while Plotly was loading.
    if (entry.data === data && !entry.board.closed) receive(entry, data);
  });

  return whenRemoved(parentElement, () => {
    entry.board.close();
    entry.board.root.remove();
    entry.style.remove();
  });
}
