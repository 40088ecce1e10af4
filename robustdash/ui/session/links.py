"""The address bar as a link to what is on screen. It never holds anything of an uploaded table.

The shell calls `arrive` before each page and `publish` after it. Two entries of the session's state carry a
page's own options (see page_options.py): "link" has what is still unread of the link that opened the tab, and
"shown" has the options that this run wants in the address bar.
"""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import streamlit as st

from robustdash.compat.saved import ANY_UPLOAD
from robustdash.diagnosis.checks import check_skips
from robustdash.diagnosis.plan.choice import choose_columns
from robustdash.diagnosis.settings import LIST_SETTINGS, Settings, parse_limit
from robustdash.examples import EXAMPLES
from robustdash.ui.models import traits_of
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify
from robustdash.ui.session.store import BOOT, STORE
from robustdash.wording import quote

# A value in a link is refused if it has more characters than this.
LONGEST_VALUE = 600
# A link names an upload as yours=KEY. The key is the server's BOOT, and then a random part.
UPLOAD_KEY = re.compile(r"[0-9a-f]+-[0-9a-f]+")
TABLE_GONE = "The table that was open here has been erased or closed in another tab, or has expired."
# A link to an example may name each of these settings. They are given with their defaults.
DEFAULTS = {setting.name: setting.default for setting in fields(Settings)}


def _encode_item(item: object) -> str:
    if not isinstance(item, tuple):
        return str(item)
    name, value = item
    if isinstance(value, tuple):  # a column's limits
        return f"{name}=" + ":".join("" if end is None else str(end) for end in value)
    return f"{name}:{value}"


def encode(value: object) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(_encode_item, value))
    return str(int(value) if isinstance(value, bool) else value)


def within_length(text: str) -> str:
    """The text of a value in a link. One that is too long raises ValueError."""
    if len(text) > LONGEST_VALUE:
        raise ValueError(text)
    return text


def parse_flag(text: str) -> bool:
    if text not in ("0", "1"):
        raise ValueError(text)
    return text == "1"


def _decode(name: str, text: str) -> Any:
    """The value of the setting `name`, from its text in a link. Text that won't do raises ValueError."""
    default: Any = DEFAULTS[name]
    items = text.split(",") if text else []
    if name in LIST_SETTINGS:
        return None if text == "None" and default is None else items
    if name in ("formula", "family", "weights"):
        return None if text == "None" else text
    if name == "transforms":
        parts = (item.rpartition(":") for item in items)
        return [(column, kind) for column, _, kind in parts]
    if name == "limits":
        return list(map(parse_limit, items))
    if name == "exclude":
        return [int(item) for item in items]
    if isinstance(default, bool):
        return parse_flag(text)
    return text if default is None else type(default)(text)


def refuse(name: str, text: str) -> None:
    why = f"The link's value {quote(text)} for {quote(name)} can't be used, so the default is shown."
    notify("warning", why)


def _settings_from(link: Mapping[str, str], opened: Document) -> Settings:
    """The example's settings, with each change that the link asks for and that suits the table."""
    settings = Settings.from_dict(EXAMPLES[opened.example or ""].settings)
    accepted = set()
    for name in (name for name in DEFAULTS if name in link):
        try:
            value = _decode(name, within_length(link[name]))
            if name == "response":
                changed = settings.with_response(value)
            elif name == "formula" and value:  # It names its own response.
                changed = replace(settings, formula=value, response=())
            else:
                changed = replace(settings, **{name: value})
            choose_columns(opened.table.frame, changed)
            check_skips(opened.table.frame, changed)
            if max(changed.exclude, default=0) > len(opened.table.frame):
                raise ValueError(changed.exclude)
            settings = changed
            accepted.add(name)
        except ValueError:
            refuse(name, link[name])
    return settings.as_named_in(accepted)


def _why_gone(key: str) -> str:
    """The message for a link to an upload that this visitor doesn't have."""
    if not state.workspace().has_cookie:
        return f"Your table could not be found again. {state.NO_COOKIES}"
    again = "Open the file again. If this browser still has your decisions, they will be offered back."
    if UPLOAD_KEY.fullmatch(key) and not key.startswith(BOOT):
        return f"The server was restarted, and it keeps tables only in memory. {again}"
    return f"Uploads are not part of a link, and that one is another browser's, or was erased or has expired. {again}"


def _example_link(opened: Document) -> dict[str, str]:
    """The example's name, and each setting that differs from the example's own."""
    assert opened.example is not None
    usual, link = Settings.from_dict(EXAMPLES[opened.example].settings), {"example": opened.example}
    for name in DEFAULTS:
        if getattr(opened.settings, name) != getattr(usual, name):
            link[name] = encode(getattr(opened.settings, name))
    if "model" in link:  # The setting may be unset, so the link names the model in force.
        link["model"] = traits_of(opened.settings).name
    return link


def _open_example(name: str, link: Mapping[str, str]) -> None:
    is_open = name in state.workspace().documents
    state.open_example(name)
    opened = state.workspace().documents[name]
    named = {each: link[each] for each in ["example", *DEFAULTS] if each in link}
    is_reload = is_open and named == _example_link(opened)
    if not is_reload:
        opened.adopt(_settings_from(link, opened), "from a link")
    colour = link.get("colour")
    opened.colour = colour if colour in opened.roles else None
    if colour is not None and opened.colour is None:
        refuse("colour", colour)


def _first_arrival(with_data: bool) -> None:
    link = st.session_state["link"] = st.query_params.to_dict()
    workspace = state.workspace()
    workspace.presenting = link.get("present") == "1" or workspace.presenting
    name, key = link.get("example"), link.get("yours")
    if name in EXAMPLES:
        _open_example(name, link)
        return
    if name is not None:
        notify("warning", f"There is no example {quote(name)}. Choose one on the Data page.")
    keys = list(workspace.documents)
    if key is not None:
        keys = [each for each in keys if each not in EXAMPLES and key in (each, ANY_UPLOAD)]
        if not keys and with_data:
            notify("warning", _why_gone(key))
    if keys:
        st.session_state["document"] = keys[-1]
    elif STORE.offered and key is None:
        state.open_file(STORE.offered.fresh_copy())


def arrive(with_data: bool) -> None:
    """On a session's first run, open what the link names, or else the visitor's latest table.

    On later runs, say so if the tab's table is gone. `with_data` is false on the teaching pages, which show no table.
    """
    st.session_state["shown"] = {}
    if "link" not in st.session_state:
        _first_arrival(with_data)
    elif "document" in st.session_state and state.document() is None:
        del st.session_state["document"]
        notify("warning", TABLE_GONE)


def publish(with_data: bool) -> None:
    """Put the link to what is on screen in the address bar."""
    link = {"present": "1"} if state.workspace().presenting else {}
    opened = state.document()
    if opened and not opened.example:
        # Even a teaching page names the upload, so that a reload finds this tab's own table.
        link["yours"] = st.session_state["document"]
    elif opened and with_data:
        link |= _example_link(opened)
        if opened.colour is not None:
            link["colour"] = opened.colour
    link |= st.session_state["shown"]
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)
