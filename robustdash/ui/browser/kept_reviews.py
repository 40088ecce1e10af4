"""The server's end of kept_reviews.js, which keeps a copy of each review in the browser and offers it back."""

import streamlit as st

from robustdash.ui.browser.component import component
from robustdash.ui.data_page import opening
from robustdash.ui.session import state

KEY = "keeper-script"
RESTORED = "Your review is back."
_KEEPER = component("robustdash_keeper", "kept_reviews.js", "buttons.css", "kept_reviews.css")


def _restore() -> None:
    chosen, document = st.session_state[KEY].get("restore"), state.document()
    if not (chosen and document and chosen["file"] == document.file_digest):
        return
    for key, each in list(state.workspace().documents.items()):
        if each.review == chosen["review"]:  # The server still has it.
            state.switch_to(key)
            state.notify("success", RESTORED)
            return
    with state.errors_as_notices():
        restored = opening.open_analysis(document, chosen["saved"].encode(), RESTORED)
        restored.review = chosen["review"]


def keep_in_browser(with_data: bool) -> None:
    """Before the page, so that a decision is copied even while a slow fit holds up the rest."""
    data: dict[str, object] = {"erasure": st.session_state.get("erasure")}
    if document := state.document():
        data["table"] = {
            "address": state.document_address(),
            "file": document.file_digest,
            "review": document.review,
            "stamp": document.stamp,
            "worthKeeping": document.is_worth_keeping,
            "offers": with_data and not document.own_decisions,
        }
    _KEEPER(key=KEY, data=data, on_restore_change=_restore)
