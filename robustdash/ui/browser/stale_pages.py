"""The server's end of stale_pages.js, which notices a restart of the server or a change to the table."""

import streamlit as st

from robustdash.ui.browser.component import component
from robustdash.ui.session import state
from robustdash.ui.session.notices import keep_notices
from robustdash.ui.session.store import BOOT, STORE

_WATCHER = component("robustdash_stale_pages", "stale_pages.js", "stale_pages.css")


def watch() -> None:
    """Tell the script what this page shows.

    Call it after the page, which may itself change the table's stamp.
    """
    workspace, table = state.workspace(), st.session_state.get("document", "")
    data = {
        "boot": BOOT,
        "workspace": workspace.name,
        "table": table,
        "stamp": STORE.stamp(workspace.name, table),
        "holdsData": bool(workspace.documents),
    }
    _WATCHER(key="stale-pages-script", data=data, on_stale_change=keep_notices)
