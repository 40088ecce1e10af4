"""Under the navigation: which table is open, the presentation switch, and forgetting."""

import streamlit as st

from robustdash.ui import state, streamlit_internals
from robustdash.ui.store import IDLE_SECONDS
from robustdash.ui.text import literal

STYLE = """
button[role="radio"] { padding-inline: 0.5rem; } /* seven views and two switches fit a laptop's line */
button[role="radio"][aria-checked="true"] p { color: light-dark(#5b45c8, #c4b7ff); }
.st-key-keeper:not(:has(.rd-kept)), :has(> .st-key-keeper):not(:has(.rd-kept)) { display: none; }
.rd-brand { position: fixed; top: 0.35rem; left: 1.75rem; font-size: 1.15rem; font-weight: 700; }
.rd-brand span { color: #d55e00; }
.st-key-lookout, :has(> .st-key-lookout) { display: none; }
.st-key-leading { border-left: 3px solid #e69f00; padding-left: 0.7rem; }
.st-key-leading p { font-size: 0.9rem; }
.st-key-leading button, .st-key-findings button { min-height: 0; }
"""
NAME = '<div class="rd-brand"><span>◆</span> robustdash</div>'
WHAT_IS_KEPT = f"""
**The server** holds your tables and your work on them, in memory only. They go when it stops, or
{IDLE_SECONDS // 3600} hours after you close your last tab.

**This browser** keeps each file's name, settings, decisions and notes, the old and new values of corrected
cells, and the wording of the problems that you decided on. It offers them back when you open that file again.
"""


def sidebar() -> None:
    workspace = state.workspace()
    with st.sidebar:
        names = workspace.table_names()
        if len(names) > 1:
            current = st.session_state.get("document")
            state.bound(
                st.selectbox,
                "Open table",
                current if current in names else None,
                state.switch_to,
                options=list(names),
                format_func=lambda key: names.get(key, ""),
            )
        elif opened := state.document():
            st.caption(f"Open: {literal(opened.name)}")
        if not workspace.has_cookie:
            st.warning(state.NO_COOKIES)
        state.bound(
            st.toggle,
            "Presentation size",
            workspace.presenting,
            lambda on: setattr(workspace, "presenting", on),
        )
        with st.popover("Forget my data", icon=":material/delete:", type="tertiary"), st.container(width=380):
            st.markdown(WHAT_IS_KEPT)
            st.button("Erase everything", on_click=state.forget, type="primary")
        larger = streamlit_internals.PRESENTING_STYLE if workspace.presenting else ""
        st.html(f"<style>{streamlit_internals.STYLE}{STYLE}{larger}</style>{NAME}")
