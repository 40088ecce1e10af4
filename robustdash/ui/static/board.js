// Joins a LinkedBoard to Streamlit. The browser selects at once; the server confirms and remembers.

import { LinkedBoard } from "../../figures/static/linked.js";
import { Outbox } from "./outbox.js";
import { askServer, loadPlotly, lookOf } from "./host.js";
import { element } from "../../figures/static/element.js";
import { mainArea } from "./streamlit_internals/page.js";
import { mountOnce, whenRemoved } from "./streamlit_internals/mounting.js";
import { unpackSelection } from "../../figures/static/selection.js";

// The packed rows of this many boards stay in memory, so that going back to a page fetches nothing.
const BOARDS_KEPT = 6;

async function fetchPackedRows(key) {
  const response = await askServer(`packed-rows/${key}`);
  if (response.status !== 200) throw new Error("The server does not have these rows.");
  return response.arrayBuffer();
}

function loadPackedRows(key) {
  window.robustdashPackedRows ??= new Map();
  const kept = window.robustdashPackedRows;
  const loading = kept.get(key) ?? fetchPackedRows(key);
  // A map keeps the order of insertion, so this makes the key the most recent.
  kept.delete(key);
  kept.set(key, loading);
  loading.catch(() => kept.delete(key));
  for (const old of [...kept.keys()].slice(0, -BOARDS_KEPT)) kept.delete(old);
  return loading;
}

function mount(parent, bare) {
  const outbox = new Outbox();
  const host = {
    bare,
    page: mainArea(),
    loadPackedRows,
    describeRow: (key, id) => askServer(`rows/${key}/${id}`).then((response) => response.json()),
    onPick: (pick) => outbox.send({ pick }),
    onSort: (sort) => outbox.send({ sort }),
    onChoice: (choice) => outbox.send({ choice }),
    onColour: (colour) => outbox.send({ colour }),
  };
  return { outbox, board: new LinkedBoard(parent.appendChild(element("div")), host) };
}

// Shows what the server sent, and redraws only what has changed.
function receive(entry, data) {
  const { board, outbox } = entry;
  const look = lookOf(board.root, data.scale, data.revision);
  const drawing = JSON.stringify(look) + data.board;
  if (drawing !== entry.drawing) board.show(JSON.parse(data.board), look);
  if (data.table !== entry.table) board.showTable(JSON.parse(data.table));
  entry.drawing = drawing;
  entry.table = data.table;
  outbox.confirm(data.confirmed);
  // Until the server has heard all that the user did, its selection and colours are out of date.
  if (outbox.waiting) return;
  board.legend.offer(data.colours, data.colour);
  board.select(unpackSelection(data.selected));
}

export default function ({ data, parentElement, setStateValue }) {
  const entry = mountOnce(parentElement, () => mount(parentElement, data.bare));
  const { board, outbox } = entry;
  entry.data = data;
  outbox.setStateValue = setStateValue;

  loadPlotly().then(
    () => {
      // Newer data may have come while Plotly was loading.
      if (entry.data === data && !board.closed) receive(entry, data);
    },
    () =>
      board.complain(
        "The plots can't be drawn, because plotly.js could not be loaded from this server. Reload the page.",
      ),
  );

  return whenRemoved(parentElement, () => {
    board.close();
    board.root.remove();
  });
}
