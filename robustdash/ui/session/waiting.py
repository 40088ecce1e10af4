"""Waiting for long work, with its progress and a Stop button."""

import time
from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from robustdash.progress import Stopped
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.jobs import Job
from robustdash.ui.text import literal

T = TypeVar("T")
UNSEEN_SECONDS = 0.5  # work this short shows nothing
TICK_SECONDS = 0.25


class StoppedByUser(state.EndOfPage):
    """The page has said so, and offers to start again."""


def _stop(key: Hashable) -> None:
    if document := state.document():
        document.stopped.add(key)
        document.jobs.stop(key)


def _resume(key: Hashable) -> None:
    if document := state.document():
        document.stopped.discard(key)


def _button_key(name: str) -> str:
    """A page may wait many times, even for the same work."""
    st.session_state["waits"] += 1
    return f"{name}-{st.session_state['waits']}"


def _show_progress(place: DeltaGenerator, job: Job, label: str, key: Hashable, button_key: str) -> None:
    """Writing to the page is also what lets Streamlit end this run, when the user has moved on."""
    with place.container(horizontal=True, vertical_alignment="center"):
        line = st.container(width="stretch").empty()
        st.button("Stop", key=button_key, on_click=_stop, args=(key,), icon=":material/stop_circle:")
    while True:
        watch, share = job.watch, job.watch.share
        text = " · ".join(filter(None, [label, watch.step, f"{time.monotonic() - job.started:.0f} s"]))
        if share is None:
            line.markdown(f":material/hourglass_top: {literal(text)}")
        else:
            line.progress(share, literal(text))
        if job.finished.wait(TICK_SECONDS) or watch.stop:
            return


def wait_for(document: Document, label: str, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute` runs in another thread, so it must not write to the page. `key` names the work."""
    corrections = document.mended.decisions
    key, place, button_key = (corrections, key), st.empty(), _button_key("stop")
    if key in document.stopped:
        with place.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                literal(f"You stopped this: {label.removesuffix('…')}. Change the settings, or"),
                width="content",
            )
            st.button("Start again", key=_button_key("resume"), on_click=_resume, args=(key,))
        raise StoppedByUser
    with document.jobs.attend(key, compute) as job:
        if not job.finished.wait(UNSEEN_SECONDS):
            _show_progress(place, job, label, key, button_key)
            place.empty()
    if not job.finished.is_set():  # it was stopped from another tab, or its table was erased
        st.rerun()
    # Another tab has mended the table meanwhile. Views of this result would be kept as the mended table's.
    if document.mended.decisions != corrections:
        st.rerun()
    try:
        return job.result()
    except Stopped:
        st.rerun()


def view_of(document: Document, label: str, key: Hashable, compute: Callable[[], T]) -> T:
    """Like `wait_for`, for a result that is kept among the document's views."""
    views = document.views
    return wait_for(document, label, key, lambda: views.get(key, compute))


def put_off(document: Document, label: str, key: Hashable, compute: Callable[[], object]) -> None:
    """For work that the page can do without for now. It starts when the page is drawn, which is then drawn again."""
    place = st.container()

    def finish() -> None:
        with place:
            wait_for(document, label, key, compute)

    st.session_state["put off"].append(finish)


def begin_page() -> None:
    st.session_state.update({"waits": 0, "put off": []})


def finish_page() -> None:
    later, st.session_state["put off"] = st.session_state["put off"], []  # the session must not hold a table
    for finish in later:
        try:
            finish()
        except StoppedByUser:
            continue
        st.rerun()
