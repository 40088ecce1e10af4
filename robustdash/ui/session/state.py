"""Whose visit this is, which table it shows, and messages that must outlive a rerun."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import streamlit as st

from robustdash.errors import DataError
from robustdash.tables.wording import quote
from robustdash.ui import streamlit_internals
from robustdash.ui.server.hosting import COOKIE, TOKEN, new_token
from robustdash.ui.session.document import Document
from robustdash.ui.session.store import BOOT, MAX_FILES, STORE, Workspace
from robustdash.ui.text import Kind, alert

NO_COOKIES = (
    "Cookies don't get through from this browser to the server, so work is lost on a reload, and uploads may fail. "
    "Allow cookies for this site, or have the proxy pass them on."
)


class EndOfPage(Exception):
    """The page has shown all that it can. Unlike st.stop, this lets the shell finish its own work."""


def token() -> str:
    if "token" not in st.session_state:
        cookie = st.context.cookies.get(COOKIE)
        valid = isinstance(cookie, str) and bool(TOKEN.fullmatch(cookie))
        st.session_state.update(token=cookie if valid else new_token(), has_cookie=valid)
    return st.session_state["token"]


def workspace() -> Workspace:
    ours = STORE.workspace(token())
    ours.has_cookie = st.session_state["has_cookie"]
    ours.tabs.add(streamlit_internals.current_tab())
    return ours


def document() -> Document | None:
    """The session holds only a key, so that the store alone decides how long data stays in memory."""
    return workspace().documents.get(st.session_state.get("document", ""))


def document_address() -> str:
    """How the routes are told of the table that this tab shows."""
    return f"{workspace().name}/{st.session_state.get('document', '')}"


def show_document(key: str, opened: Document) -> None:
    for closed in workspace().open(key, opened):
        notify(
            "info",
            f"{quote(closed.name)} was closed, since {MAX_FILES} files can be open at once. It had no decisions.",
        )
    st.session_state["document"] = key
    STORE.tidy()


def open_file(opened: Document) -> None:
    """Under a key of its own, so that a file of the same name doesn't replace earlier work."""
    show_document(f"{BOOT}-{secrets.token_hex(4)}", opened)


def open_example(name: str) -> None:
    show_document(name, workspace().documents.get(name) or Document.from_example(name))


def switch_to(key: str) -> None:
    if key in workspace().documents:
        show_document(key, workspace().documents[key])


def revise(fresh: Document) -> None:
    """Replace the open table. If that would lose decisions, the earlier version stays open beside it."""
    old = document()
    if old and not old.example and all(each in fresh.decisions for each in old.decisions):
        fresh.review = old.review
        show_document(st.session_state["document"], fresh)
        return
    open_file(fresh)
    if old and old.own_decisions:
        notify("info", "The earlier version, with its decisions and notes, is still in the sidebar's list.")


def change(**settings: Any) -> None:
    if opened := document():
        opened.settings = replace(opened.settings, **settings)


def forget() -> None:
    STORE.forget(token())
    kept = {name: st.session_state[name] for name in ("token", "has_cookie", "link")}
    st.session_state.clear()
    st.session_state.update(kept, erasure=new_token())  # The browser erases its copies once for each token.
    notify("success", "Your data and your work on it have been erased from the server and this browser.")


def notify(kind: Kind, text: str) -> None:
    """The message stays until a whole page has been drawn with it, and the user has then done something."""
    st.session_state.setdefault("notices", {})[kind, text] = "new"


def keep_notices() -> None:
    """The callback of a rerun that the user didn't ask for, and which says nothing of what they have read."""
    notices = st.session_state.get("notices", {})
    notices.update(dict.fromkeys(notices, "new"))


def begin_notices() -> None:
    notices = st.session_state.get("notices", {})
    st.session_state["notices"] = {notice: "new" for notice, stage in notices.items() if stage != "read"}


def show_notices() -> None:
    """Those that this run has not yet drawn."""
    notices = st.session_state["notices"]
    for notice in [notice for notice, stage in notices.items() if stage == "new"]:
        alert(*notice)
        notices[notice] = "drawn"


def finish_notices() -> None:
    """A run that is cut short doesn't get here, so the next one draws its messages again."""
    notices = st.session_state["notices"]
    notices.update({notice: "read" for notice, stage in notices.items() if stage == "drawn"})


@contextmanager
def errors_as_notices() -> Iterator[None]:
    """For callbacks, which run before there is a page to write on."""
    try:
        yield
    except DataError as error:
        notify("error", str(error))


def bound(
    widget: Callable[..., Any], label: str, value: Any, changed: Callable[[Any], object], **options: Any
) -> None:
    """A widget that shows a value kept elsewhere, and so survives a change of page or a reload."""
    key = f"{options.pop('key', label)}@{st.session_state.get('document', '')}"
    st.session_state[key] = value  # on every run: a widget in a closed popover sees only the latest

    def report() -> None:
        with errors_as_notices():
            changed(st.session_state[key])

    widget(label, key=key, on_change=report, **options)
