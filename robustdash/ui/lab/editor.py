"""The playground's points: kept in the link, edited in the browser, and fitted here."""

import numpy as np
import streamlit as st

from robustdash.estimators.arrays import Floats
from robustdash.figures.core import assets
from robustdash.figures.core.board import Board
from robustdash.figures.core.chart import Chart
from robustdash.figures.core.rows import BoardRows
from robustdash.figures.lab.marks import enlarge
from robustdash.lessons import scenes
from robustdash.ui.browser import board
from robustdash.ui.browser.component import component
from robustdash.ui.session import page_options

KEY = "editor"
_EDITOR = component("robustdash_editor", "lab/editor.js", *board.STYLES)


def _receive() -> None:
    edit = st.session_state[KEY].get("edit")
    if not edit:
        return
    code = scenes.encode(np.nan_to_num(np.array(edit["points"], dtype=float)))
    st.session_state["edit-stamp"] = edit["stamp"]
    if edit["final"]:
        page_options.set_option("points", code)
        st.session_state.pop("edit-draft", None)  # A run that this one cut short may have left a draft.
    else:  # Points in mid-drag are kept out of the link, or they would fill the browser's history.
        st.session_state["edit-draft"] = code


def current_points(scene: scenes.Scene) -> tuple[str, bool]:
    """The encoded points, and whether they differ from the scene's."""
    original = scenes.encode(scene.points())
    saved = page_options.option("points", original, lambda text: scenes.encode(scenes.decode(text)))
    return st.session_state.pop("edit-draft", saved), saved != original


def show(points: Floats, rows: BoardRows, charts: list[Chart]) -> None:
    """Show the charts. The user can edit the points in the first of them."""
    data = {
        "board": Board(rows, [enlarge(chart, board.scale()) for chart in charts], plain=True).json,
        "points": points.tolist(),
        "limits": {"side": scenes.SIDE, "grid": scenes.GRID, "most": scenes.MOST_POINTS},
        "confirmed": st.session_state.get("edit-stamp"),
        "scale": board.scale(),
        "style": assets.text("ui/static/lab/editor.css"),
    }
    _EDITOR(key=KEY, data=data, on_edit_change=_receive)
