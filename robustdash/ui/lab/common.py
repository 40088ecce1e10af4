"""What the teaching pages share."""

from collections.abc import Callable, Hashable

import pandas as pd
import streamlit as st

from robustdash.diagnosis.settings import Settings
from robustdash.figures.core.chart import Chart
from robustdash.figures.lab.marks import enlarge
from robustdash.ui.browser import board
from robustdash.ui.browser.component import component
from robustdash.ui.server.hosting import page_path
from robustdash.ui.session import page_options, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify
from robustdash.ui.text import literal

LAST_SEED = 999_999
_TIMER = component("robustdash_timer", "lab/timer.js")


def header(title: str, guide: str, views: dict[str, str]) -> str:
    """Draw the title's line, and return the chosen view.

    The views' buttons share that line, which leaves a projector more room for the picture.
    """
    # These are the messages that `run_again` has carried over.
    for kind, text in st.session_state.pop("unread", []):
        notify(kind, text)
    with toolbar():
        st.title(title, anchor=False, width="stretch")
        view = page_options.view(views)
        with st.popover("How to read this", icon=":material/help:"):
            st.markdown(guide)
    return view


def introduce(story: str, exercise: str) -> None:
    st.markdown(f"{literal(story)} **Try:** {literal(exercise)}")


def toolbar() -> st.delta_generator.DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="center")


def menu(name: str, label: str, labels: dict[str, str], default: str, width: int) -> str:
    """A menu that carries its label inside, and so takes one line."""
    named = {key: f"{label}: {text}" for key, text in labels.items()}
    return page_options.choice(name, label, named, default, width=width, label_visibility="collapsed")


def seed() -> int:
    return page_options.number("seed", "Random seed", 0, 0, LAST_SEED, st.number_input)


def counter(name: str, default: int, last: int) -> int:
    """A whole number from 0 to `last` that is kept in the link, and has no control of its own."""

    def parse(text: str) -> int:
        if not 0 <= int(text) <= last:
            raise ValueError(text)
        return int(text)

    return page_options.option(name, default, parse)


def restart_on_change(name: str, value: Hashable, *options: str) -> bool:
    """Reset these `options` of the page if `value` differs from the last run's. Returns whether it does."""
    key = f"last:{st.session_state['page']}:{name}"
    changed = st.session_state.get(key, value) != value
    st.session_state[key] = value
    if changed:
        for option in options:
            page_options.set_option(option, None)
    return changed


def show(key: str, charts: list[Chart]) -> None:
    board.show_charts(key, [enlarge(chart, board.scale()) for chart in charts])


def run_again(seconds: float, then: Callable[[], None] = lambda: None) -> None:
    """After `seconds`, call `then` and run the page again.

    The timer is in the browser, so the controls work meanwhile, and closing the tab ends the work.
    """
    notices = list(st.session_state.get("notices", []))

    def tick() -> None:
        st.session_state["unread"] = notices  # Nobody has had time to read these messages.
        then()

    st.session_state["ticks"] = st.session_state.get("ticks", 0) + 1
    _TIMER(key="timer", data={"tick": st.session_state["ticks"], "seconds": seconds}, on_tick_change=tick)


def open_in_main_pages(name: str, frame: pd.DataFrame, settings: Settings) -> None:
    document = Document.from_bytes(f"{name}.csv", frame.to_csv(index=False).encode())
    document.settings = settings
    state.open_file(document)
    page = {0: "dd", 1: "response"}.get(len(settings.response), "responses")
    st.switch_page(page_path(page))
