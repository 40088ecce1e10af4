"""The controls that correct cells. Each acts only when its button is pressed."""

from collections.abc import Iterable

import numpy as np
import streamlit as st

from robustdash.diagnosis import mending
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.decisions import Correction, Decision, Value, is_timestamp, value_type
from robustdash.diagnosis.flagged import Cell, flagged_cells
from robustdash.diagnosis.words.tints import cell_text
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.tables.display import display_of, times_of
from robustdash.tables.parsing.user_input import typed_number, typed_text, typed_time
from robustdash.tables.wording import counted, quote
from robustdash.ui.review.decisions import decide, deciding_button
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import errors_as_notices, notify
from robustdash.ui.text import literal

# The most characters in a value that is typed, and in the present value that an empty field shows as a hint.
LONGEST_TYPED, LONGEST_HINT = 2000, 24
# The Accept button shows the suggested value. For these causes there is no such value, so it has these words.
ACTIONS = {Cause.SWAP: "swap them", Cause.CODE: "blank it"}


def correct(corrections: Iterable[Correction]) -> None:
    if not (document := state.document()):
        return
    effective = (mending.effective(document.frame, each) for each in corrections)
    changes = [each for each in effective if each]
    if not changes:
        notify("info", "Nothing was changed: that is the value already.")
        return
    decide(Decision.correcting(changes))


def _text(document: Document, column: str, value: Value) -> str:
    return cell_text(value, display_of(document.frame[column]))


def editable_columns(document: Document) -> list[str]:
    return [name for name, column in document.frame.items() if value_type(column) and isinstance(name, str)]


def _typed(document: Document, column: str, key: str) -> Value:
    """What was typed in the field `key`, as a value of the column's type."""
    text = st.session_state.get(key, "")
    if not text.strip():
        raise DataError("Type a value first. To empty a cell, choose Blank.")
    if document.frame[column].dtype.kind == "M" and not is_timestamp(text.strip(), document.frame[column]):
        raise DataError(
            f"{quote(column)} holds dates, and {quote(text)} isn't one that can be read without a guess. "
            "Type the year first, as in 2024-05-03 or 2024-05-03 14:30."
        )
    if value_type(document.frame[column]) is str:
        return typed_text(text)
    if times := times_of(document.frame[column]):
        return typed_time(text, column, times)
    return typed_number(text, column, document.table.options.decimal or ".")


def _set(column: str, positions: Indices, key: str | None) -> None:
    """Set these cells to what was typed in the field `key`. Without a key, blank them."""
    with errors_as_notices():
        if document := state.document():
            value = _typed(document, column, key) if key else None
            correct([Correction.to_one_value(column, positions, value)])


def value_form(document: Document, column: str, positions: Indices, alone: bool = False) -> None:
    """Draw the field for a new value of these cells.

    A problem's card has no menu of columns, and has its own button to blank the cell. There the field stands
    `alone`: its hint names the column, and it has no Blank button.
    """
    # The key changes with each decision, which empties the field.
    key = f"value:{len(document.decisions)}:{column}:{hash(positions.tobytes())}"
    present = _text(document, column, document.mended.written[column].iloc[positions[0]])[:LONGEST_HINT]
    if alone:
        hint = f"Or type the true {column}, now {present}"
    elif len(positions) == 1:
        hint = f"Now {present}"
    else:
        hint = f"For {counted(len(positions), 'row')}"
    with st.form("value", border=False), st.container(horizontal=True, wrap=False, gap="xsmall"):
        st.text_input(
            "New value", key=key, placeholder=hint, label_visibility="collapsed", max_chars=LONGEST_TYPED
        )
        st.form_submit_button("Set", on_click=_set, args=(column, positions, key))
        if not alone:
            st.form_submit_button("Blank", on_click=_set, args=(column, positions, None))


def _replace(column: str, blank: bool) -> None:
    with errors_as_notices():
        if not (document := state.document()):
            return
        old = _typed(document, column, "replace:old") if st.session_state["replace:old"].strip() else None
        positions = mending.holding(document.frame[column], old)
        if not len(positions):
            sought = quote(_text(document, column, old))
            raise DataError(f"No cell of {quote(column)} is {sought}, so nothing was changed.")
        _set(column, positions, None if blank else "replace:new")


def replace_popover(document: Document) -> None:
    with st.popover("Replace…", key=f"replace:{len(document.decisions)}"), st.container(width=380):
        column = st.selectbox("In the column", editable_columns(document), key="replace:column")
        with st.form("replace", border=False):
            st.text_input(
                "Every cell that is", key="replace:old", placeholder="Such as -999. Empty: the gaps"
            )
            st.text_input("Becomes", key="replace:new", max_chars=LONGEST_TYPED)
            with st.container(horizontal=True):
                st.form_submit_button("Replace them", on_click=_replace, args=(column, False))
                st.form_submit_button("Blank them", on_click=_replace, args=(column, True))


def accept_all_button(analysis: Analysis, positions: Indices, primary: bool = False) -> None:
    if count := int(np.isin(positions, list(explain(analysis))).sum()):
        st.button(
            f"Accept {counted(count, 'suggestion')}" if primary else f"Accept all {count:,} suggestions",
            on_click=lambda: correct(mending.suggested(analysis, positions)),
            type="primary" if primary else "secondary",
        )


def blank_flagged_button(analysis: Analysis, positions: Indices) -> None:
    lines = flagged_cells(analysis)
    lines = lines[lines["position"].isin(positions)]
    blanks = [
        Correction.to_one_value(str(column), part["position"].to_numpy(), None)
        for column, part in lines.groupby("column")
    ]
    if blanks:
        st.button(f"Blank {counted(len(lines), 'flagged cell')}", on_click=correct, args=(blanks,))


def suggestion_buttons(document: Document, analysis: Analysis, position: int, worst: Cell) -> None:
    """Draw the button that accepts one row's suggestion, if its `worst` cell has a likely cause.

    A code for "missing" is seldom alone, so a second button blanks all its copies in the column.
    """
    row = np.array([position])
    if not worst.cause:
        return
    action = ACTIONS.get(Cause(worst.cause)) or literal(_text(document, worst.column, worst.suggestion))
    deciding_button(
        f"Accept: {action}", lambda: correct(mending.suggested(analysis, row)), position, primary=True
    )
    if worst.cause != Cause.CODE:
        return
    copies = mending.holding(document.frame[worst.column], worst.value)
    if len(copies) > 1:
        st.button(
            f"Blank all {len(copies):,}",
            on_click=correct,
            args=([Correction.to_one_value(worst.column, copies, None, worst.cause)],),
            help=literal(f"Every {_text(document, worst.column, worst.value)} in {worst.column}."),
        )
