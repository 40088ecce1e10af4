"""The address bar as a link to what is on screen. It never holds anything of an uploaded table."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import streamlit as st

from robustdash.diagnosis.checks import check_skips
from robustdash.diagnosis.plan.choice import choose_columns
from robustdash.diagnosis.settings import METHOD_SETTINGS, Settings, parse_limit
from robustdash.errors import DataError
from robustdash.examples import EXAMPLES
from robustdash.tables.wording import quote
from robustdash.ui.session import state
from robustdash.ui.session.document import Document, model_name
from robustdash.ui.session.store import BOOT, STORE

T = TypeVar("T")
Number = TypeVar("Number", int, float)
LONGEST = 600  # characters in one value of a link
UPLOAD_KEY = re.compile(r"[0-9a-f]+-[0-9a-f]+")  # the server's run, and a random part
ANY_UPLOAD = "1"  # in links from the first release: the latest
LISTS = ("columns", "response", "categories", "by", "skip", "subject", "time")


def _item(item: object) -> str:
    if not isinstance(item, tuple):
        return str(item)
    name, value = item
    if isinstance(value, tuple):  # a column's limits
        return f"{name}=" + ":".join("" if end is None else str(end) for end in value)
    return f"{name}:{value}"


def _encode(value: object) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(_item, value))
    return str(int(value) if isinstance(value, bool) else value)


def _flag(text: str) -> bool:
    if text not in ("0", "1"):
        raise ValueError(text)
    return text == "1"


def _decode(name: str, text: str, default: Any) -> Any:
    items = text.split(",") if text else []
    if name in LISTS:
        return None if text == "None" and default is None else items
    if name == "transforms":
        parts = (item.rpartition(":") for item in items)
        return [(column, kind) for column, _, kind in parts]
    if name == "limits":
        return list(map(parse_limit, items))
    if name == "exclude":
        return [int(item) for item in items]
    if isinstance(default, bool):
        return _flag(text)
    return text if default is None else type(default)(text)


def _refusal(name: str, text: str) -> str:
    return f"The link's value {quote(text)} for {quote(name)} can't be used, so the default is shown."


def _settings_from(link: Mapping[str, str], opened: Document) -> Settings:
    settings = Settings.from_dict(EXAMPLES[opened.example or ""].settings)
    accepted = set()
    for setting in fields(Settings):
        if (text := link.get(setting.name)) is None:
            continue
        try:
            changed = replace(
                settings, **{setting.name: _decode(setting.name, text[:LONGEST], setting.default)}
            )
            choose_columns(opened.table.frame, changed)
            check_skips(opened.table.frame, changed)
            if len(text) > LONGEST or max(changed.exclude, default=0) > len(opened.table.frame):
                raise DataError(text)
            settings = changed
            accepted.add(setting.name)
        except ValueError:
            state.notify("warning", _refusal(setting.name, text))
    if accepted & set(METHOD_SETTINGS) and not (settings.model or settings.by):
        return replace(settings, model="normal")  # as in `diagnose`, even if the method is "auto"
    return settings


def _colour_from(link: Mapping[str, str], opened: Document) -> str | None:
    name = link.get("colour")
    if name is None or name in opened.roles:
        return name
    state.notify("warning", _refusal("colour", name))
    return None


def _why_gone(key: str) -> str:
    """For a link to an upload that this visitor doesn't have."""
    if not state.workspace().has_cookie:
        return f"Your table could not be found again. {state.NO_COOKIES}"
    again = "Open the file again. If you reviewed it in this browser, your decisions will be offered back."
    if UPLOAD_KEY.fullmatch(key) and not key.startswith(BOOT):
        return f"The server was restarted, and it keeps tables only in memory. {again}"
    return f"Uploads are not part of a link, and that one is another browser's, or was erased or has expired. {again}"


def _example_link(opened: Document) -> dict[str, str]:
    assert opened.example is not None
    usual, link = Settings.from_dict(EXAMPLES[opened.example].settings), {"example": opened.example}
    for name in (setting.name for setting in fields(Settings)):
        if getattr(opened.settings, name) != getattr(usual, name):
            link[name] = _encode(getattr(opened.settings, name))
    if "model" in link:  # it may be unset, where the example names one
        link["model"] = model_name(opened.settings)
    return link


def _open_example(name: str, link: Mapping[str, str]) -> None:
    is_open = name in state.workspace().documents
    state.open_example(name)
    opened = state.workspace().documents[name]
    named = {
        each: link[each]
        for each in ["example", *(setting.name for setting in fields(Settings))]
        if each in link
    }
    if not (is_open and named == _example_link(opened)):  # else it is a reload, and all is as it was
        opened.adopt(_settings_from(link, opened), "from a link")
    opened.colour = _colour_from(link, opened)


def _first_arrival(with_data: bool) -> None:
    link = st.session_state["link"] = st.query_params.to_dict()
    workspace = state.workspace()
    workspace.presenting = link.get("present") == "1" or workspace.presenting
    name, key = link.get("example"), link.get("yours")
    if name in EXAMPLES:
        _open_example(name, link)
        return
    if name is not None:
        state.notify("warning", f"There is no example {quote(name)}. Choose one on the Data page.")
    keys = list(workspace.documents)
    if key is not None:
        keys = [each for each in keys if each not in EXAMPLES and key in (each, ANY_UPLOAD)]
        if not keys and with_data:
            state.notify("warning", _why_gone(key))
    if keys:
        st.session_state["document"] = keys[-1]
    elif STORE.offered and key is None:
        state.open_file(STORE.offered.fresh_copy())


def arrive(with_data: bool) -> None:
    """On a session's first run, open what the link names, or else the visitor's latest table."""
    st.session_state["shown"] = {}
    if "link" not in st.session_state:
        _first_arrival(with_data)
    elif "document" in st.session_state and state.document() is None:
        del st.session_state["document"]
        state.notify(
            "warning",
            "The table that was open here has been erased or closed in another tab, or has expired.",
        )


def publish(with_data: bool) -> None:
    link = {"present": "1"} if state.workspace().presenting else {}
    opened = state.document()
    if opened and not opened.example:  # on any page, so that a reload finds this tab's own table
        link["yours"] = st.session_state["document"]
    elif opened and with_data:
        link |= _example_link(opened) | ({} if opened.colour is None else {"colour": opened.colour})
    link |= st.session_state["shown"]
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def option(
    name: str,
    default: T,
    parse: Callable[[str], T],
    draw: Callable[[T, Callable[[T], None]], None] | None = None,
    private: bool = False,
) -> T:
    """A page's own setting, kept across pages and written into the link unless it is `private`.

    `parse` raises ValueError for text that won't do. `draw` gets the value and a function to change it.
    """
    key, text = _key(name), st.session_state["link"].pop(name, None)
    if text is not None:
        try:
            if len(text) > LONGEST:
                raise ValueError(name)
            st.session_state[key] = parse(text)
        except ValueError:
            state.notify("warning", _refusal(name, text))
    value = st.session_state.get(key, default)
    if draw:
        draw(value, lambda new: st.session_state.update({key: new}))
    if value != default and not private:
        st.session_state["shown"][name] = _encode(value)
    return value


def _key(name: str) -> str:
    return f"option:{st.session_state['page']}:{name}"


def set_option(name: str, value: object) -> None:
    """For callbacks. None restores the default."""
    if value is None:
        st.session_state.pop(_key(name), None)
    else:
        st.session_state[_key(name)] = value


def _widget(name: str, widget: Callable[..., Any], label: str, **options: Any) -> Callable[..., None]:
    return lambda value, changed: state.bound(widget, label, value, changed, key=_key(name), **options)


def choice(
    name: str,
    label: str,
    labels: Mapping[str, str],
    default: str | None = None,
    widget: Callable[..., Any] | None = None,
    private: bool = False,
    **options: Any,
) -> str:
    keys = list(labels)
    if st.session_state.get(_key(name)) not in keys:
        set_option(name, None)
    draw = _widget(name, widget or st.selectbox, label, options=keys, format_func=labels.get, **options)
    return option(name, default or keys[0], lambda text: keys[keys.index(text)], draw, private)


def view(labels: Mapping[str, str]) -> str:
    """The row of buttons that switches between a page's views."""
    return choice(
        "view", "View", labels, widget=st.segmented_control, required=True, label_visibility="collapsed"
    )


def choices(
    name: str,
    label: str,
    labels: Mapping[str, str],
    default: Sequence[str],
    most: int,
    private: bool = False,
    **options: Any,
) -> list[str]:
    def parse(text: str) -> list[str]:
        keys = list(dict.fromkeys(text.split(",") if text else []))
        if len(keys) > most or not set(keys) <= set(labels):
            raise ValueError(text)
        return keys

    if not set(st.session_state.get(_key(name), [])) <= set(labels):
        set_option(name, None)
    draw = _widget(
        name,
        st.multiselect,
        label,
        options=list(labels),
        format_func=labels.get,
        max_selections=most,
        **options,
    )
    return option(name, list(default), parse, draw, private)


def number(
    name: str,
    label: str,
    default: Number,
    low: Number,
    high: Number,
    widget: Callable[..., Any] | None = None,
    **options: Any,
) -> Number:
    def parse(text: str) -> Number:
        value = type(default)(text)
        if not (low <= value <= high and math.isfinite(value)):
            raise ValueError(text)
        return value

    if not low <= st.session_state.get(_key(name), default) <= high:
        set_option(name, None)
    return option(
        name,
        default,
        parse,
        _widget(name, widget or st.slider, label, min_value=low, max_value=high, **options),
    )


def switch(name: str, label: str, default: bool = False, **options: Any) -> bool:
    return option(name, default, _flag, _widget(name, st.toggle, label, **options))
