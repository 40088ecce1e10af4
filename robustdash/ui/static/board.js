// Joins a LinkedBoard to Streamlit. The browser selects at once; the server confirms and remembers.

import { LinkedBoard } from "../../figures/static/linked.js";
import { Outbox } from "./outbox.js";
import { ask, loadPlotly, lookOf } from "./host.js";
import { element } from "../../figures/static/element.js";
import { mainArea } from "./streamlit_internals/page.js";
import { unpackRows } from "../../figures/static/selection.js";

const mounted = new WeakMap();
const BULKS_KEPT = 6;

// The last few stay in memory, so that going back to a page fetches nothing.
function loadBulk(key) {
  const bulks = (window.robustdashBulks ??= new Map());
  const loading = bulks.get(key) ?? ask(`bulk/${key}`).then((response) => (response.status === 200 ? response.arrayBuffer() : Promise.reject()));
  bulks.delete(key);
  bulks.set(key, loading);
  loading.catch(() => bulks.delete(key));
  for (const old of [...bulks.keys()].slice(0, -BULKS_KEPT)) bulks.delete(old);
  return loading;
}

export default function ({ data, parentElement, setStateValue }) {
  if (!mounted.has(parentElement)) {
    const entry = { outbox: new Outbox() };
    const host = {
      bare: data.bare,
      loadBulk,
      describeRow: (key, id) => ask(`rows/${key}/${id}`).then((response) => response.json()),
      onPick: (pick) => entry.outbox.send({ pick }),
      onSort: (sort) => entry.outbox.send({ sort }),
      onChoice: (choice) => entry.outbox.send({ choice }),
      page: mainArea(),
      onColour: (colour) => entry.outbox.send({ colour }),
    };
    entry.board = new LinkedBoard(parentElement.appendChild(element("div")), host);
    mounted.set(parentElement, entry);
  }
  const entry = Object.assign(mounted.get(parentElement), { data });
  const { board, outbox } = entry;
  outbox.setStateValue = setStateValue;

  loadPlotly().then(() => {
    if (entry.data !== data || board.closed) return;
    const look = lookOf(board.root, data.scale, data.revision);
    const drawing = JSON.stringify(look) + data.board;
    if (drawing !== entry.drawing) board.show(JSON.parse(data.board), look);
    if (data.table !== entry.table) board.showTable(JSON.parse(data.table));
    Object.assign(entry, { drawing, table: data.table });
    outbox.confirm(data.confirmed);
    if (outbox.waiting) return;
    board.legend.offer(data.colours, data.colour);
    board.select(unpackRows(data.selected));
  }, () => board.complain("The plots can't be drawn, because plotly.js could not be loaded from this server. Reload the page."));

  return () => {
    board.close();
    board.root.remove();
    mounted.delete(parentElement);
  };
}
