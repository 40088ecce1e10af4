"""The menus that name the responses, the groups, the row labels and the columns to use."""

import streamlit as st

from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.guessed_response import named_response
from robustdash.tables.wording import quote
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.text import literal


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
    """Offer a column whose name suggests a response.

    It is only offered, since a column y may well be a width.
    """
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
    """Draw one menu of all columns. To keep a few of many, it is quicker than the list of columns."""
    settings, names = document.settings, list(document.roles)
    used = (*choice.measured, *choice.categories) if settings.columns is None else settings.columns
    offered = [name for name in names if name not in settings.response]
    label = "Predictors" if settings.response else "Columns used"
    advice = None
    if settings.adaptive and not settings.response:
        advice = "Numbers are judged. Categories help to say what to expect of them."
    state.bound(
        st.multiselect,
        label,
        [name for name in used if name in offered],
        lambda new: state.change(columns=new),
        options=offered,
        wrap=True,
        help=advice,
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
