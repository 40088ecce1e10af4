"""The Data page's controls: which columns play which part, and how the file is read, beside its first rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.guessed_response import named_response
from robustdash.figures.core.rows import cells
from robustdash.tables.display import displays
from robustdash.tables.options import DELIMITERS
from robustdash.tables.parsing.times import Times
from robustdash.tables.readers.formats import WORKBOOKS
from robustdash.tables.wording import listing, quote
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.text import literal

PREVIEW_ROWS = 200
ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "shift_jis",
    "gb18030",
    "big5",
    "euc_kr",
)


def response_chooser(document: Document) -> None:
    state.bound(
        st.multiselect,
        "Response",
        [name for name in document.settings.response if name in document.numeric],
        lambda names: state.change(response=names),
        options=document.possible_responses,
        placeholder="None",
        key="responses",
        select_all=False,
        help="A column that the others should predict. Rows are then judged by how far they are from the fit.",
    )


def _offer_response(document: Document) -> None:
    """A name is only a hint: a column called y may as well be a width."""
    names = named_response(document.roles)
    if names and not document.settings.response and names[0] in document.possible_responses:
        st.button(
            literal(f"Use {quote(names[0])} as the response"),
            on_click=lambda: state.change(response=names),
            help="Its name suggests that the other columns should predict it.",
        )


def _group_chooser(document: Document) -> None:
    settings = document.settings
    usable = [name for name, role in document.roles.items() if role not in ("constant", "empty")]
    offered = [name for name in dict.fromkeys([*usable, *settings.by]) if name not in settings.response]
    advice = "Each row is compared with the rows that have the same values in these columns."
    if settings.adaptive:
        advice += " Left empty, the model looks for separate populations itself."
    else:
        advice += " It needs the model that adapts to skew, groups and gaps: see Method."
    state.bound(
        st.multiselect,
        "Compare within",
        list(settings.by),
        lambda names: state.change(by=names, model="adaptive"),
        options=sorted(offered, key=lambda name: document.roles[name] not in ("category", "binary")),
        placeholder="Automatic" if settings.adaptive else "Not in this model",
        disabled=not settings.adaptive,
        select_all=False,
        help=advice,
    )


def many_columns_chooser(document: Document, choice: Choice) -> None:
    """For keeping a few columns of many, which the list of columns would make slow work of."""
    settings, names = document.settings, list(document.roles)
    used = (*choice.measured, *choice.categories) if settings.columns is None else settings.columns
    offered = [name for name in names if name not in settings.response]
    label = "Predictors" if settings.response else "Columns used"
    categories_help = settings.adaptive and not settings.response
    state.bound(
        st.multiselect,
        label,
        [name for name in used if name in offered],
        lambda new: state.change(columns=new),
        options=offered,
        wrap=True,
        help="Numbers are judged. Categories help to say what to expect of them."
        if categories_help
        else None,
    )
    if settings.columns is not None:
        st.button("Choose automatically", on_click=lambda: state.change(columns=None))


def column_choosers(document: Document, choice: Choice) -> None:
    left, middle, right = st.columns(3)
    with left:
        response_chooser(document)
    with middle:
        _group_chooser(document)
    with right:
        state.bound(
            st.selectbox,
            "Row labels",
            choice.label,
            lambda new: state.change(label=new),
            options=["", *document.roles],
            format_func=lambda name: name or "Row numbers",
        )
    _offer_response(document)


def _read_again(**changes: Any) -> None:
    if document := state.document():
        state.revise(document.read_again(replace(document.read_options, **changes)))


def _reading(widget: Callable[..., object], label: str, value: object, name: str, **options: Any) -> None:
    state.bound(widget, label, value, lambda new: _read_again(**{name: new}), **options)


def _menu(label: str, value: str | None, name: str, labels: dict[str, str]) -> None:
    labels = labels if value is None or value in labels else {value: value or "none", **labels}
    _reading(st.selectbox, label, value, name, options=list(labels), format_func=labels.get)


def reading_notes(document: Document) -> None:
    """Every guess of the reader, with one-click remedies."""
    table = document.table
    if len(table.members) > 1:
        state.bound(
            st.selectbox,
            "File in the archive",
            table.options.member,
            lambda name: _read_again(member=name, sheet=None),
            options=table.members,
            width=320,
        )
    if len(table.sheets) > 1:
        _reading(
            st.selectbox,
            "Sheet" if table.format in WORKBOOKS else "Table",
            table.options.sheet,
            "sheet",
            options=table.sheets,
            width=320,
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        if table.notes:
            st.info("\n".join(f"- {literal(note)}" for note in table.notes), title="How the file was read")
        if codes := table.suspect_codes:
            missing = (*document.read_options.missing_codes, *codes)
            st.button(
                literal(f"Treat {listing(codes)} as missing"),
                on_click=_read_again,
                kwargs={"missing_codes": missing},
            )
        if table.summaries:
            judged = document.settings.judge_summaries
            state.bound(st.toggle, "Judge summaries", judged, lambda on: state.change(judge_summaries=on))


def table_preview(document: Document) -> None:
    frame = document.frame
    preview = frame.head(PREVIEW_ROWS).copy()
    for name, display in displays(frame).items():
        if isinstance(display, Times):
            preview[name] = cells(preview[name])
    st.dataframe(preview.set_axis(range(1, len(preview) + 1)), height=280)
    if len(preview) < len(frame):
        st.caption(f"The first {len(preview)} rows. The outlier table has them all.")


def reading_form(document: Document) -> None:
    found, asked, names = document.table.options, document.read_options, list(document.roles)
    with st.expander("Change how the file is read"):
        with st.container(horizontal=True):
            if document.table.format == "text":
                _menu("Encoding", found.encoding, "encoding", {name: name for name in ENCODINGS})
                _menu("Columns are separated by", found.delimiter, "delimiter", DELIMITERS)
            _menu("Decimal mark", found.decimal, "decimal", {".": "point: 1.5", ",": "comma: 1,5"})
        if found.header_row is not None:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                _reading(
                    st.number_input,
                    "Line with the column names (0: none)",
                    found.header_row,
                    "header_row",
                    min_value=0,
                )
                _reading(
                    st.number_input, "Header lines", found.header_lines or 1, "header_lines", min_value=1
                )
                _reading(
                    st.number_input,
                    "Last line of data (0: all)",
                    found.last_row or 0,
                    "last_row",
                    min_value=0,
                )
                _reading(st.checkbox, "The next line holds units", bool(found.units_row), "units_row")
                if document.table.format == "text":
                    _reading(st.checkbox, "Quotes enclose cells", found.quotes, "quotes")
        with st.container(horizontal=True):
            codes = list(asked.missing_codes)
            _reading(
                st.multiselect,
                "Values that mean “missing”",
                codes,
                "missing_codes",
                options=codes,
                accept_new_options=True,
                placeholder="Type one, such as -999",
            )
            for label, name in (("Read as text", "as_text"), ("Read as numbers", "as_number")):
                _reading(
                    st.multiselect,
                    label,
                    [each for each in getattr(asked, name) if each in names],
                    name,
                    options=names,
                    placeholder="No columns",
                )
        _reading(
            st.checkbox,
            "Read the cells literally",
            found.literal,
            "literal",
            help="One header line. Merged cells, flags such as “7.1 p”, times and labelled scales are not interpreted.",
        )
