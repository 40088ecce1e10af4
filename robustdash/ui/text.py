"""Showing text that may hold the user's own words."""

import re
from collections.abc import Iterable
from typing import Literal

import streamlit as st

AlertKind = Literal["error", "warning", "info", "success"]
# Streamlit makes links, emoji and arrows of text such as "www.", ":smile:" and "->", even if it is escaped.
# An invisible WORD_JOINER at each of these places prevents that.
_SPLIT = re.compile(r"(?<=:)(?=[\w/+-])|(?<=www)(?=\.)|(?=@)|(?<=[-<>~])(?=[->=])", re.IGNORECASE)
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")  # every punctuation mark in ASCII
WORD_JOINER = "\u2060"


def literal(text: str) -> str:
    """Markdown that shows exactly `text`."""
    one_line = " ".join(text.split())
    return _PUNCTUATION.sub(r"\\\g<0>", _SPLIT.sub(WORD_JOINER, one_line))


def alert(kind: AlertKind, text: str) -> None:
    getattr(st, kind)(literal(text))


def lead(text: str, help: str | None = None) -> None:
    """Show the bold opening sentence in which a page says what it found."""
    st.markdown(f"**{literal(text)}**", help=help, width="content")


def captions(texts: Iterable[str]) -> None:
    for text in texts:
        st.caption(literal(text))
