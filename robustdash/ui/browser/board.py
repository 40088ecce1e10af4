"""Shows linked charts, and keeps the selection that the browser reports."""

import json
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.figures.core.board import NO_ROWS, Board
from robustdash.figures.core.chart import Chart
from robustdash.figures.core.colouring import Colouring, colour_by
from robustdash.figures.core.packed_rows import pack_rows, unpack_rows
from robustdash.figures.core.rows import Rows, rows_of
from robustdash.ui.browser import inbox
from robustdash.ui.browser.component import component
from robustdash.ui.browser.picks import Mode, Pick
from robustdash.ui.data_page.column_roles import drawn_as
from robustdash.ui.server.routes import BOARDS
from robustdash.ui.session import links, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import view_of

MOST_WANTED = 200  # a selection up to this size is drawn even where rows are sampled
PRESENTATION_SCALE = 1.35
CHOICE = "pair"  # the page's option that a click in a matrix sets
STYLES = ("../../figures/static/linked.css", "../../figures/static/legend.css")
_BOARD = component("robustdash_board", "board.js", *STYLES)


def scale() -> float:
    return PRESENTATION_SCALE if state.workspace().presenting else 1.0


def _colouring(document: Document, name: str) -> Colouring:
    kind = drawn_as(document, name)
    return document.views.get(("colouring", name, kind), lambda: colour_by(document.frame[name], kind))


def _colour(document: Document) -> str | None:
    """The column to colour by, unless reading the file another way has removed it."""
    return document.colour if document.colour in document.roles else None


def _pick(document: Document, board: Board | None, pick: Pick) -> None:
    rows = unpack_rows(pick["rows"])
    if board and (outline := pick["outline"]):
        corners = np.array(outline["corners"], dtype=float)
        rows = np.union1d(
            rows, board.lassoed(outline["chart"], outline["xAxis"], corners, outline["compressed"])
        )
    if (level := pick["level"]) and level["column"] in document.roles:
        rows = _colouring(document, level["column"]).rows_in(level["code"])
    rows = rows[(rows >= 0) & (rows < len(document.table.frame))]
    column = pick["column"] if pick["column"] in document.roles else None
    document.select(Mode(pick["mode"]).apply(document.selection, rows), column)


def _receive(key: str, view: Hashable) -> None:
    document = state.document()
    for message in inbox.new_messages(key):
        if "sort" in message:
            st.session_state["sort"] = (str(message["sort"]["key"]), bool(message["sort"]["descending"]))
        elif "choice" in message:
            links.set_option(CHOICE, str(message["choice"]))
        elif document and "colour" in message:
            document.colour = message["colour"]
        elif document:
            _pick(document, document.views.results.get(view), message["pick"])


def _mount(
    key: str,
    board: Board,
    view: Hashable = None,
    document: Document | None = None,
    table: dict[str, Any] | None = None,
    bare: bool = False,
) -> None:
    selection = document.selection if document else NO_ROWS
    BOARDS[board.key] = board
    data = {
        "board": board.json,
        "table": json.dumps(table),
        "selected": pack_rows(selection),
        "confirmed": inbox.confirmed(key),
        "colours": [name for name, role in document.roles.items() if role != "empty"] if document else [],
        "colour": _colour(document) if document else None,
        "bare": bare,
        "scale": scale(),
        "revision": f"{id(document)}",
    }
    _BOARD(key=key, data=data, on_messages_change=(lambda: _receive(key, view)) if document else lambda: None)


def show_linked(
    document: Document,
    source: Analysis | Callable[[], Rows],
    view: tuple[Hashable, ...],
    charts: Callable[[], list[Chart]],
    table: dict[str, Any] | None = None,
    aside: str = "",
) -> None:
    """The page's linked charts. `view` names every option that they depend on, beside the analysis.

    A page's further boards each have a name, `aside`, and no bar of their own.
    """
    page = "-".join(filter(None, [st.session_state["page"], aside]))
    rows = (lambda: rows_of(source)) if isinstance(source, Analysis) else source
    basis = (source.settings, document.is_current(source)) if isinstance(source, Analysis) else None
    colour = _colour(document)
    key: tuple[Hashable, ...] = (page, basis, colour, colour and drawn_as(document, colour), *view)

    def draw() -> Board:
        return Board(rows(), charts(), colouring=None if colour is None else _colouring(document, colour))

    board, wanted = view_of(document, "Drawing…", key, draw), document.selection
    if len(wanted) <= MOST_WANTED and not board.draws(wanted):
        with_wanted = partial(replace, board, wanted=wanted)
        board = view_of(document, "Drawing…", (key, wanted.tobytes()), with_wanted)
    _mount(f"board-{page}", board, key, document, table, bare=bool(aside))


def show_charts(key: str, charts: list[Chart]) -> None:
    """Charts that show no rows of the open table."""
    _mount(key, Board(None, charts))
