"""The view of any two columns, with the menus that choose them."""

import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.figures.plots.two_columns import PlottedColumn, rows_with, two_column_plot, usual_pair
from robustdash.ui.browser import board
from robustdash.ui.data_page.column_roles import drawn_as
from robustdash.ui.session import page_options
from robustdash.ui.session.document import Document


def _axis(document: Document, letter: str, label: str, usual: str) -> PlottedColumn:
    """Draw the menu and the log switch for the axis "x" or "y", and return what they ask for."""
    names = {name: name for name in document.roles}
    name = page_options.choice(letter, label, names, usual, private=not document.example)
    kind = drawn_as(document, name)
    log = page_options.switch(f"log{letter}", f"Log {letter}", disabled=kind != "numbers")
    return PlottedColumn(name, kind, log and kind == "numbers")


def show(document: Document, analysis: Analysis) -> None:
    usual_x, usual_y = document.facts.get(("usual pair", analysis.settings), lambda: usual_pair(analysis))
    plot, menus = st.columns([9, 2])
    with menus:
        across = _axis(document, "x", "Across (x)", usual_x)
        up = _axis(document, "y", "Up (y)", usual_y)
    with plot:
        board.show_linked(
            document,
            lambda: rows_with(analysis, [across.name, up.name]),
            ("two", analysis.settings, across, up),
            lambda: [two_column_plot(analysis, across, up)],
        )
