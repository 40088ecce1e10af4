"""Asks which file to close, when too many are open and none can go without loss."""

import streamlit as st

from robustdash.tables.wording import counted
from robustdash.ui.session import state
from robustdash.ui.session.store import MAX_FILES
from robustdash.ui.text import alert, literal


def ask_which_to_close() -> None:
    workspace = state.workspace()
    files, names = workspace.files(), workspace.table_names()
    if len(files) <= MAX_FILES:
        return
    alert(
        "warning",
        f"{len(files)} files are open, and there is room for {MAX_FILES}. Which one should be closed? "
        "Its decisions stay in this browser, and are offered when you open the file again.",
    )
    with st.container(horizontal=True):
        for key, document in files.items():
            if key != st.session_state.get("document"):
                label = f"Close {names[key]} ({counted(len(document.own_decisions), 'decision')})"
                st.button(literal(label), key=f"close-{key}", on_click=workspace.close_table, args=(key,))
