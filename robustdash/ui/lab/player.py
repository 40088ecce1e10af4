"""Buttons that play or step through numbered frames."""

import streamlit as st

from robustdash.ui.lab.common import counter, restart_on_change, run_again
from robustdash.ui.session import page_options

SECONDS_PER_FRAME = 1.1


def _go(step: int, playing: bool = False) -> None:
    page_options.set_option("step", step)
    st.session_state["playing"] = playing


def buttons(last: int, film: tuple[object, ...]) -> int:
    """Draw Back, Next and Play, and return the frame to show, from 0 to `last`.

    `film` has the options that the frames depend on. When it changes, they start from the beginning.
    """
    if restart_on_change("film", film, "step"):
        st.session_state["playing"] = False
    step = counter("step", 0, last)
    playing = st.session_state.get("playing", False) and step < last
    st.session_state["playing"] = playing
    st.button("Back", on_click=_go, args=(step - 1,), disabled=step == 0)
    st.button("Next", on_click=_go, args=(step + 1,), disabled=step == last)
    st.button(
        "Pause" if playing else "Play",
        key="play",
        type="primary",
        width=84,
        disabled=last == 0,
        on_click=_go,
        args=(0 if step == last else step, not playing),
    )
    return step


def keep_playing(step: int) -> None:
    """While playing, set the timer for the next frame.

    Call it last, where adding the timer shifts nothing.
    """

    def advance() -> None:
        if st.session_state["playing"]:  # A click on Pause may have arrived together with the tick.
            _go(step + 1, playing=True)

    if st.session_state["playing"]:
        run_again(SECONDS_PER_FRAME, advance)
