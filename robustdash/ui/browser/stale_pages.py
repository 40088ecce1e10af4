"""The server's end of stale_pages.js."""

import streamlit as st

from robustdash.ui.browser.component import component
from robustdash.ui.session import state
from robustdash.ui.session.store import BOOT, STORE

_WATCHER = component("robustdash_stale_pages", "stale_pages.js", "stale_pages.css")


def watch() -> None:
    """After the page, so that the stamp is of what it shows."""
    workspace, table = state.workspace(), st.session_state.get("document", "")
    data = {
        "boot": BOOT,
        "workspace": workspace.name,
        "table": table,
        "stamp": STORE.stamp(workspace.name, table),
        "holdsData": bool(workspace.documents),
    }
    _WATCHER(key="stale-pages-script", data=data, on_stale_change=state.keep_notices)
