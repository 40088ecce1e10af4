"""The server's end of outbox.js.

A component repeats its messages until they are confirmed; each is taken once.
"""

from collections.abc import Iterator
from typing import Any

import streamlit as st


def confirmed(key: str) -> str | None:
    """The stamp of the last message taken, which the component must be told."""
    return st.session_state.get(f"confirmed:{key}")


def new_messages(key: str) -> Iterator[dict[str, Any]]:
    messages = st.session_state[key].get("messages") or []
    stamps, last = [message["stamp"] for message in messages], confirmed(key)
    first_new = stamps.index(last) + 1 if last in stamps else 0
    for message in messages[first_new:]:
        yield message
        st.session_state[f"confirmed:{key}"] = message["stamp"]
