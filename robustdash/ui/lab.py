"""What the teaching pages share, and their components: a timer, and the playground's editor of points."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import streamlit as st

from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats
from robustdash.figures.core import assets
from robustdash.figures.core.board import Board
from robustdash.figures.core.chart import Chart
from robustdash.figures.core.rows import BoardRows
from robustdash.figures.lab.marks import enlarge
from robustdash.lessons import scenes
from robustdash.ui.browser import board
from robustdash.ui.browser.component import component
from robustdash.ui.elements import literal
from robustdash.ui.server.hosting import page_path
from robustdash.ui.session import page_options, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import keep_notices

LAST_SEED = 999_999
EDITOR_KEY = "editor"
_EDITOR = component("robustdash_editor", "lab/editor.js", *board.STYLES)
_TIMER = component("robustdash_timer", "lab/timer.js")


def introduce(story: str, exercise: str) -> None:
    st.markdown(f"{literal(story)} **Try:** {literal(exercise)}")


def seed() -> int:
    return page_options.number("seed", "Random seed", 0, 0, LAST_SEED)


def restart_on_change(name: str, value: Hashable, *options: str) -> bool:
    """Reset these `options` of the page if `value` differs from the last run's. Returns whether it does."""
    key = f"last:{st.session_state['page']}:{name}"
    changed = st.session_state.get(key, value) != value
    st.session_state[key] = value
    if changed:
        for option in options:
            page_options.set_option(option, None)
    return changed


def _enlarged(charts: list[Chart]) -> list[Chart]:
    return [enlarge(chart, board.scale()) for chart in charts]


def show(key: str, charts: list[Chart]) -> None:
    board.show_charts(key, _enlarged(charts))


def _receive_edit() -> None:
    edit = st.session_state[EDITOR_KEY].get("edit")
    if not edit:
        return
    encoded = scenes.encode(np.nan_to_num(np.array(edit["points"], dtype=float)))
    st.session_state["edit-stamp"] = edit["stamp"]
    if edit["final"]:
        page_options.set_option("points", encoded)
        st.session_state.pop("edit-draft", None)  # A run that this one cut short may have left a draft.
    else:  # Points in mid-drag are kept out of the link, or they would fill the browser's history.
        st.session_state["edit-draft"] = encoded


def current_points(scene: scenes.Scene) -> tuple[str, bool]:
    """The playground's points, encoded as the link holds them, and whether they differ from the scene's."""
    original = scenes.encode(scene.points())
    saved = page_options.option("points", original, lambda text: scenes.encode(scenes.decode(text)))
    return st.session_state.pop("edit-draft", saved), saved != original


def show_editor(points: Floats, rows: BoardRows, charts: list[Chart]) -> None:
    """Show the charts. The user can edit the points in the first of them."""
    data = {
        "board": Board(rows, _enlarged(charts), plain=True).json,
        "points": points.tolist(),
        "limits": {"side": scenes.SIDE, "grid": scenes.GRID, "most": scenes.MOST_POINTS},
        "confirmed": st.session_state.get("edit-stamp"),
        "scale": board.scale(),
        "style": assets.text("ui/static/lab/editor.css"),
    }
    _EDITOR(key=EDITOR_KEY, data=data, on_edit_change=_receive_edit)


def run_again(seconds: float, then: Callable[[], None] = lambda: None) -> None:
    """After `seconds`, call `then` and run the page again.

    The timer is in the browser, so the controls work meanwhile, and closing the tab ends the work.
    """

    def tick() -> None:
        keep_notices()  # Nobody has had time to read them.
        then()

    st.session_state["ticks"] = st.session_state.get("ticks", 0) + 1
    _TIMER(key="timer", data={"tick": st.session_state["ticks"], "seconds": seconds}, on_tick_change=tick)


def open_in_main_pages(name: str, frame: pd.DataFrame, settings: Settings) -> None:
    document = Document.from_bytes(f"{name}.csv", frame.to_csv(index=False).encode())
    document.settings = settings
    state.open_file(document)
    page = {0: "dd", 1: "response"}.get(len(settings.response), "responses")
    st.switch_page(page_path(page))
