"""One browser tab: whose visit it is, which table it shows, and widgets for stored values."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from robustdash.diagnosis.settings import Settings
from robustdash.ui import streamlit_internals
from robustdash.ui.server.hosting import COOKIE, TOKEN, new_token
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import errors_as_notices, notify
from robustdash.ui.session.store import BOOT, MAX_FILES, STORE, Workspace
from robustdash.wording import quote

# What a widget calls with the value that the user has set.
Changed = Callable[[Any], object]
NO_COOKIES = (
    "Cookies don't get through from this browser to the server, so work is lost on a reload, and uploads may fail. "
    "Allow cookies for this site, or have the proxy pass them on."
)


class EndOfPage(Exception):
    """The page has shown all that it can. Unlike st.stop, this lets the shell finish its own work."""


def token() -> str:
    """The secret under which the store files this visitor's work.

    Without a cookie, it is this tab's alone.
    """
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
    """The table that this tab shows, if any.

    The session holds only its key, so that the store alone decides how long data stays in memory.
    """
    return workspace().documents.get(st.session_state.get("document", ""))


def acting(action: Callable[..., object], *arguments: Any) -> Callable[..., None]:
    """A widget's callback that calls `action(document, *arguments)`, if a table is still open by then.

    The table is looked up at the click, so the widget doesn't keep it in memory. Any value that the callback
    is given follows the `arguments`. A DataError becomes a message.
    """

    @errors_as_notices()
    def act(*value: object) -> None:
        if opened := document():
            action(opened, *arguments, *value)

    return act


def document_address() -> str:
    """The part of a URL that names this tab's table to the routes in server/routes.py."""
    return f"{workspace().name}/{st.session_state.get('document', '')}"


def show_document(key: str, opened: Document) -> None:
    why = f"since {MAX_FILES} files can be open at once. It had no decisions."
    for closed in workspace().open(key, opened):
        notify("info", f"{quote(closed.title)} was closed, {why}")
    st.session_state["document"] = key
    STORE.tidy()


def open_file(opened: Document) -> None:
    """Show a visitor's own file.

    It gets a new key, so that it doesn't replace work on a file of that name.
    """
    show_document(f"{BOOT}-{secrets.token_hex(4)}", opened)


def open_example(name: str) -> None:
    show_document(name, workspace().documents.get(name) or Document.from_example(name))


def switch_to(key: str) -> None:
    if key in workspace().documents:
        show_document(key, workspace().documents[key])


def revise(old: Document, fresh: Document) -> None:
    """Replace the open table. If that would lose decisions or settings, the `old` version stays open beside it."""
    loses_decisions = not all(each in fresh.decisions for each in old.decisions)
    loses_settings = not fresh.has_room_for(old)
    if not (old.example or loses_decisions or loses_settings):
        fresh.review = old.review
        show_document(st.session_state["document"], fresh)
        return
    open_file(fresh)
    if old.own_decisions or (loses_settings and not old.example):
        kept = "decisions and notes" if old.own_decisions else "roles and limits"
        notify("info", f"The earlier version, with its {kept}, is still in the sidebar's list.")


def once(click: str, act: Callable[[Document], object]) -> None:
    """Act on the open table, unless the click of this name has done so already.

    A click may arrive twice, and a run that Streamlit has replaced may still be under way in its own thread.
    """
    ours, opened = workspace(), document()
    with ours.lock:
        if opened and click not in ours.clicks:
            act(opened)
            ours.clicks.add(click)


def adopt_roles(opened: Document, settings: Settings) -> None:
    """Take settings in which columns have other roles. They can't have a stated model, so say if one is dropped."""
    if opened.settings.states_a_model:
        notify(
            "info",
            "Your model was for other columns, so the model is automatic again. State one on the Response page.",
        )
    opened.settings = settings


def change(**settings: Any) -> None:
    """Change these settings of the open table."""
    if not (opened := document()):
        return
    if "response" in settings or "columns" in settings:
        adopt_roles(opened, replace(opened.settings.without_model(), **settings))
    else:
        opened.settings = replace(opened.settings, **settings)


def forget() -> None:
    """Erase all of this visitor's tables and work. The browser erases its copies, and says how that went."""
    STORE.forget(token())
    kept = {name: st.session_state[name] for name in ("token", "has_cookie", "link")}
    st.session_state.clear()
    st.session_state.update(kept, erasure=new_token())  # The browser erases its copies once for each token.
    notify("success", "Your data and your work on it have been erased from the server.")


def widget_key(name: str) -> str:
    """The key of a `bound` widget, which is another for each table."""
    return f"{name}@{st.session_state.get('document', '')}"


def bound(widget: Callable[..., Any], label: str, value: Any, changed: Changed, **options: Any) -> None:
    """Draw a widget that shows `value`, and calls `changed` with whatever the user sets.

    The value is kept by the caller and not by Streamlit, so it survives a change of page or a reload.
    """
    key = widget_key(options.pop("key", label))
    # This is set on every run, since a widget in a closed popover sees only what the latest run has set.
    st.session_state[key] = value

    @errors_as_notices()
    def report() -> None:
        changed(st.session_state[key])

    widget(label, key=key, on_change=report, **options)


def menu(label: str, labels: Mapping[str, str], value: str | None, changed: Changed, **options: Any) -> None:
    """Like `bound`, for a choice among the keys of `labels`. It is a select box, unless a `widget` is given."""
    widget = options.pop("widget", st.selectbox)
    bound(widget, label, value, changed, options=list(labels), format_func=labels.get, **options)


def setter(name: str, **others: Any) -> Changed:
    """The `changed` function for a widget that shows the setting `name`. Any `others` are set with it."""
    return lambda value: change(**{name: value}, **others)


def setting(widget: Callable[..., Any], label: str, settings: Settings, name: str, **options: Any) -> None:
    """Draw a widget that shows the setting `name`, and changes it for the open table."""
    bound(widget, label, getattr(settings, name), setter(name), **options)
