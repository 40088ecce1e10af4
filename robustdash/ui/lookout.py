"""The server's end of lookout.js."""

import streamlit as st

from robustdash.figures.assets import read_beside
from robustdash.ui import board, state
from robustdash.ui.store import BOOT, STORE

STYLE = """
.rd-restarted { position: fixed; inset: 0 0 auto; z-index: 1000100; padding: 1rem 2rem;
  font: 1rem/1.5 system-ui, sans-serif; color: #1f2430; background: #ffe2c7; border-bottom: 2px solid #d55e00; }
.rd-restarted button { font: inherit; color: inherit; background: #fff; border: 1px solid;
  border-radius: 0.4rem; padding: 0 0.8rem; }
"""
_LOOKOUT = board.component("robustdash_lookout", read_beside(__file__, "lookout.js"), STYLE, draws=False)


def keep_lookout() -> None:
    """After the page, so that the stamp is of what it shows."""
    workspace, table = state.workspace(), st.session_state.get("document", "")
    data = {
        "boot": BOOT,
        "workspace": workspace.name,
        "table": table,
        "stamp": STORE.stamp(workspace.name, table),
        "holdsData": bool(workspace.documents),
    }
    _LOOKOUT(key="lookout-script", data=data, on_stale_change=state.keep_notices)
