"""Under the navigation: which table is open, the presentation switch, and forgetting."""

from collections import Counter

import streamlit as st

from robustdash.examples import EXAMPLES
from robustdash.ui import state, streamlit_internals
from robustdash.ui.document import Document
from robustdash.ui.text import literal

STYLE = """
button[role="radio"] { padding-inline: 0.5rem; } /* seven views and two switches fit a laptop's line */
button[role="radio"][aria-checked="true"] p { color: light-dark(#5b45c8, #c4b7ff); }
.st-key-lookout, :has(> .st-key-lookout) { display: none; }
.st-key-leading { border-left: 3px solid #e69f00; padding-left: 0.7rem; }
.st-key-leading p { font-size: 0.9rem; }
.st-key-leading button, .st-key-findings button { min-height: 0; }
"""


def _table_names(documents: dict[str, Document]) -> dict[str, str]:
    """By key. Files of the same name are numbered."""
    seen: Counter[str] = Counter()
    names = {}
    for key, document in documents.items():
        seen[document.name] += 1
        count = seen[document.name]
        names[key] = f"{document.name} ({count})" if count > 1 else document.name
    return names


def sidebar() -> None:
    workspace = state.workspace()
    with st.sidebar:
        names = _table_names(workspace.documents)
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
        if any(key not in EXAMPLES or each.decisions for key, each in workspace.documents.items()):
            with st.popover("Forget my data", icon=":material/delete:", type="tertiary"):
                st.write("This erases your tables, corrections and notes from the server.")
                st.button("Erase everything", on_click=state.forget, type="primary")
        larger = streamlit_internals.PRESENTING_STYLE if workspace.presenting else ""
        st.html(f"<style>{streamlit_internals.STYLE}{STYLE}{larger}</style>")
