"""The menus and forms for what only a table's owner knows.

That is which columns are the responses, the groups, the row labels, the subject and the time, which others to
use, and what limits their values have.
"""

from collections.abc import Iterable
from typing import Any

import streamlit as st

from robustdash.diagnosis.checks.limits import describe_limits
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.guessed_response import named_response
from robustdash.diagnosis.plan.subjects import Subjects
from robustdash.diagnosis.settings import Limits
from robustdash.errors import DataError
from robustdash.tables.parsing.spelling import any_number
from robustdash.tables.parsing.user_input import typed_number
from robustdash.ui.elements import alert, literal, toolbar
from robustdash.ui.models import traits_of
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.wording import exactly, quote

ENDS = ("Least", "Greatest")


def _columns_menu(label: str, name: str, chosen: Iterable[str], offered: list[str], **options: Any) -> None:
    """Draw a menu for the setting `name`, which is a few of the `offered` columns or none."""
    options |= {"placeholder": "None", "select_all": False}
    state.bound(st.multiselect, label, list(chosen), state.setter(name), options=offered, **options)


def response_chooser(document: Document) -> None:
    chosen = [name for name in document.settings.response if name in document.possible_responses]
    hint = "A column that the others should predict. Rows are then judged by how far they are from the fit."
    _columns_menu("Response", "response", chosen, document.possible_responses, key="responses", help=hint)


def _group_chooser(document: Document) -> None:
    settings, model = document.settings, traits_of(document.settings)
    usable = [name for name, role in document.roles.items() if role not in ("constant", "empty")]
    offered = [name for name in dict.fromkeys([*usable, *settings.by]) if name not in settings.response]
    offered.sort(key=lambda name: document.roles[name] not in ("category", "binary"))
    hint = "Each row is compared with the rows that have the same values in these columns."
    look = {"disabled": not model.offers_groups, "select_all": False, "help": f"{hint} {model.groups_help}"}
    look["placeholder"] = "Automatic" if model.offers_groups else "Not in this model"
    changed = state.setter("by", model=model.name)
    state.bound(st.multiselect, "Compare within", list(settings.by), changed, options=offered, **look)


def many_columns_chooser(document: Document, choice: Choice) -> None:
    """Draw one menu of all columns. To keep a few of many, it is quicker than the list of columns."""
    settings = document.settings
    used = (*choice.measured, *choice.categories) if settings.columns is None else settings.columns
    offered = [name for name in document.roles if name not in settings.response]
    chosen = [name for name in used if name in offered]
    label = "Predictors" if settings.response else "Columns used"
    hint = None if settings.response else traits_of(settings).columns_help
    state.bound(st.multiselect, label, chosen, state.setter("columns"), options=offered, wrap=True, help=hint)
    if settings.columns is not None:
        st.button("Choose automatically", on_click=lambda: state.change(columns=None))


def column_choosers(document: Document, choice: Choice) -> None:
    left, middle, right = st.columns(3)
    with left:
        response_chooser(document)
    with middle:
        _group_chooser(document)
    with right:
        labels = {name: name or "Row numbers" for name in ["", *document.roles]}
        state.menu("Row labels", labels, choice.label, state.setter("label"))
    # A column whose name suggests a response is only offered, since a column y may well be a width.
    names = named_response(document.roles)
    if names and not document.settings.response and names[0] in document.possible_responses:
        label = literal(f"Use {quote(names[0])} as the response")
        hint = "Its name suggests that the other columns should predict it."
        st.button(label, on_click=lambda: state.change(response=names), help=hint)


def _set_limits(document: Document, column: str, ends: Limits) -> None:
    state.change(limits=dict(document.settings.limits) | {column: ends})


def _typed_limit(text: str, column: str, decimal: str) -> float:
    if any_number(text) is None:
        raise DataError(f"The limit {quote(text)} isn't a number. Type one, or leave the field empty.")
    return typed_number(text, column, decimal)


def _submit_limits(document: Document) -> None:
    """Set the ends that were typed. The other end of that column stays as it is."""
    column, decimal = st.session_state["limit:column"], document.table.options.decimal or "."
    least, greatest = (st.session_state[f"limit:{end}"].strip() for end in ENDS)
    if not (least or greatest):
        raise DataError("Type the least value, the greatest, or both.")
    low, high = dict(document.settings.limits).get(column, (None, None))
    low = _typed_limit(least, column, decimal) if least else low
    high = _typed_limit(greatest, column, decimal) if greatest else high
    if low is not None and high is not None and low > high:
        raise DataError(
            f"The least value of {quote(column)} would be {exactly(low)}, which is above its greatest, "
            f"{exactly(high)}. Correct one, or type both."
        )
    _set_limits(document, column, (low, high))
    st.session_state.update({f"limit:{end}": "" for end in ENDS})


def _try_limits(document: Document) -> None:
    """A refusal is shown in the form, since the top of the page is out of sight while that is open."""
    try:
        _submit_limits(document)
    except DataError as error:
        st.session_state["limit:refusal"] = str(error)


def _limits(document: Document) -> None:
    st.markdown("**Limits.** A value beyond them is a problem, however ordinary it looks.")
    for column, ends in document.settings.limits:
        with toolbar():
            st.markdown(literal(f"{column}: {describe_limits(ends)}"), width="stretch")
            remove = state.acting(_set_limits, column, (None, None))
            st.button("Remove", key=f"limit-off:{column}", on_click=remove)
    with st.form("limits", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            st.selectbox("Column", document.numeric, key="limit:column", width=200)
            for end in ENDS:
                st.text_input(end, key=f"limit:{end}", placeholder="As it is", max_chars=40)
            st.form_submit_button("Set the limits", on_click=state.acting(_try_limits))
        if refusal := st.session_state.pop("limit:refusal", ""):
            alert("error", refusal)


def _subjects(document: Document, found: Subjects | None) -> None:
    settings = document.settings
    st.markdown("**Repeated subjects.** Each row is also compared with its subject's other rows.")
    guesses = {"subject": found.names if found else (), "time": found.time if found else ()}
    with st.container(horizontal=True, wrap=False):
        for name, guess in guesses.items():
            chosen = getattr(settings, name)
            label = name.capitalize() + (" (a guess)" if chosen is None and guess else "")
            _columns_menu(label, name, guess if chosen is None else chosen, list(document.roles), key=name)
    if (settings.subject, settings.time) != (None, None):
        st.button("Guess them again", on_click=lambda: state.change(subject=None, time=None))


def rules_popover(document: Document, subjects: Subjects | None) -> None:
    """`subjects` has the subject and time columns that the checks found, which are shown as a guess."""
    with st.popover("Limits and subjects", type="tertiary"), st.container(width=560):
        if document.numeric:
            _limits(document)
        _subjects(document, subjects)
