"""The controls that correct cells and settle problems. Each acts only when its button is pressed."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from robustdash.diagnosis import mending
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.checks.near_copies import NEAR_COPY
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.decisions import MAX_NOTE, Correction, Decision, is_timestamp, value_type
from robustdash.diagnosis.flagged import Cell, flagged_cells
from robustdash.diagnosis.words.tints import cell_text
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.tables.column import Value
from robustdash.tables.display import display_of, times_of
from robustdash.tables.parsing.spelling import MISSING_TEXT
from robustdash.tables.parsing.user_input import typed_date, typed_number, typed_text, typed_time
from robustdash.ui.elements import HIDDEN_LABEL, literal
from robustdash.ui.review.decisions import Controls, Deciding, on_click
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify
from robustdash.wording import counted, name_rows, quote, verb

# The most characters in a value that is typed, and in the present value that an empty field shows as a hint.
LONGEST_TYPED, LONGEST_HINT = 2000, 24
# The Accept button shows the suggested value. For these causes there is no such value, so it has these words.
ACTIONS = {Cause.SWAP: "swap them", Cause.CODE: "blank it"}
VERBS = {
    Remedy.BLANK: "Blank",
    Remedy.CONVERT: "Convert",
    Remedy.SWAP: "Swap back",
    Remedy.CORRECT: "Correct",
    Remedy.MERGE: "Merge",
    Remedy.EXCLUDE: "Exclude",
}


def _correcting(document: Document, corrections: Iterable[Correction]) -> Decision | None:
    effective = (mending.effective(document.mended.table, each) for each in corrections)
    if changes := [each for each in effective if each]:
        return Decision.correcting(changes)
    notify("info", "Nothing was changed: that is the value already.")
    return None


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


def _new_value(document: Document, column: str, key: str) -> Value:
    """Like `_typed`, for a value that a cell is to get. It must be one that the download would give back."""
    value, cells = _typed(document, column, key), document.frame[column]
    if not isinstance(value, str) or cells.dtype.kind == "M":
        return value
    means_missing = value in (*MISSING_TEXT, *document.read_options.missing_codes)
    if means_missing and not len(mending.holding(cells, value)):
        raise DataError(f"{quote(value)} would be read as a missing value. To empty a cell, choose Blank.")
    return typed_date(value, document.mended.table[column])


def _setting(document: Document, column: str, positions: Indices, key: str | None) -> Decision | None:
    """The decision to set these cells to what was typed in the field `key`. Without a key, it blanks them."""
    value = _new_value(document, column, key) if key else None
    return _correcting(document, [Correction.to_one_value(column, positions, value)])


def value_form(document: Document, controls: Controls, column: str, alone: bool = False) -> None:
    """Draw the field for a new value of the card's cells in this column.

    A problem's card has no menu of columns, and has its own button to blank the cell. There the field stands
    `alone`: its hint names the column, and it has no Blank button.
    """
    positions, form = controls.rows, controls.key(("form", column))
    key = f"value:{len(document.decisions)}:{form}"  # It changes with each decision, which empties the field.
    present = _text(document, column, document.mended.written[column].iloc[positions[0]])[:LONGEST_HINT]
    if alone:
        hint = f"Or type the true {column}, now {present}"
    elif len(positions) == 1:
        hint = f"Now {present}"
    else:
        hint = f"For {counted(len(positions), 'row')}"
    with st.form(f"form:{form}", border=False), st.container(horizontal=True, wrap=False, gap="xsmall"):
        st.text_input("New value", key=key, placeholder=hint, max_chars=LONGEST_TYPED, **HIDDEN_LABEL)
        for label, field in [("Set", key)] if alone else [("Set", key), ("Blank", None)]:
            callback = controls.on_click(partial(_setting, column=column, positions=positions, key=field))
            st.form_submit_button(label, key=controls.key((label, column)), on_click=callback)


def _sought(document: Document, column: str, text: str) -> Indices:
    """The cells that are what was typed: as the table shows them, as for <0.5, or else by their value."""
    if not text:
        return document.mended.table[column].empty
    shown = document.mended.written[column]
    if shown.dtype == object and len(positions := mending.holding(shown, text)):
        return positions
    value = _typed(document, column, "replace:old")
    # A declared missing-value code is analysed as missing, but the table still shows it.
    as_shown = mending.holding(shown, value)
    return np.union1d(mending.holding(document.frame[column], value), as_shown)


def _replacing(document: Document, column: str, blank: bool) -> Decision | None:
    text = st.session_state["replace:old"].strip()
    if not len(positions := _sought(document, column, text)):
        sought = quote(text) if text else "empty"
        raise DataError(f"No cell of {quote(column)} is {sought}, so nothing was changed.")
    return _setting(document, column, positions, None if blank else "replace:new")


def replace_popover(document: Document) -> None:
    with st.popover("Replace…", key=f"replace:{len(document.decisions)}"), st.container(width=380):
        column = st.selectbox("In the column", editable_columns(document), key="replace:column")
        with st.form("replace", border=False):
            hint = "Such as -999. Nothing: the empty cells"
            st.text_input("Every cell that is", key="replace:old", placeholder=hint)
            st.text_input("Becomes", key="replace:new", max_chars=LONGEST_TYPED)
            st.text_input("Because (optional)", key="replace:note", max_chars=MAX_NOTE)
            with st.container(horizontal=True):
                for label, blank in (("Replace them", False), ("Blank them", True)):
                    callback = on_click(partial(_replacing, column=column, blank=blank), "replace:note")
                    st.form_submit_button(label, key=f"correct-{label}", on_click=callback)


def _accepting(analysis: Analysis, positions: Indices) -> Deciding:
    return lambda document: _correcting(document, mending.suggested(analysis, positions))


def _suggestion_count(analysis: Analysis, positions: Indices) -> int:
    return int(np.isin(positions, list(explain(analysis))).sum())


def accept_all_button(analysis: Analysis, positions: Indices) -> None:
    """Draw the toolbar's button, if several of these rows have a suggestion. It takes no card's note."""
    if (count := _suggestion_count(analysis, positions)) > 1:
        key = f"correct-all-{hash(positions.tobytes()):x}"
        callback = on_click(_accepting(analysis, positions))
        st.button(f"Accept all {count:,} suggestions", key=key, on_click=callback)


def selection_buttons(analysis: Analysis, controls: Controls) -> None:
    """Draw the buttons that accept the suggestions of several rows, and that blank their flagged cells."""
    if count := _suggestion_count(analysis, controls.rows):
        label = f"Accept {counted(count, 'suggestion')}"
        controls.button(label, _accepting(analysis, controls.rows), type="primary", moves_on=False)
    cells = flagged_cells(analysis)
    cells = cells[cells["position"].isin(controls.rows)]
    blanks = [
        Correction.to_one_value(str(column), part["position"].to_numpy(), None)
        for column, part in cells.groupby("column")
    ]
    if blanks:
        label = f"Blank {counted(len(cells), 'flagged cell')}"
        controls.button(label, partial(_correcting, corrections=blanks), moves_on=False)


def suggestion_buttons(document: Document, analysis: Analysis, controls: Controls, worst: Cell) -> None:
    """Draw the button that accepts one row's suggestion, if its `worst` cell has a likely cause.

    A missing-value code is seldom alone, so a second button blanks all its copies in the column.
    """
    if not worst.cause:
        return
    action = ACTIONS.get(Cause(worst.cause)) or literal(_text(document, worst.column, worst.suggestion))
    controls.button(f"Accept: {action}", _accepting(analysis, controls.rows), type="primary")
    if worst.cause != Cause.CODE:
        return
    copies = mending.holding(document.frame[worst.column], worst.value)
    if len(copies) > 1:
        blanks = [Correction.to_one_value(worst.column, copies, None, worst.cause)]
        blank = partial(_correcting, corrections=blanks)
        hint = literal(f"Every {_text(document, worst.column, worst.value)} in {worst.column}.")
        controls.button(f"Blank all {len(copies):,}", blank, moves_on=False, help=hint)


def applying(problem: Problem, remedy: Remedy, document: Document) -> Decision | None:
    """The decision that applies the remedy. It excludes no row that the user has kept."""
    decision = mending.settling(document.frame, problem, remedy)
    is_kept = document.kept[decision.positions]
    if decision.action != "exclude" or not is_kept.any():
        return decision
    kept, count = name_rows(decision.positions[is_kept]), int(is_kept.sum())
    notify("info", f"You had kept {kept}, so {verb(count, 'it stays', 'they stay')} in the table.")
    return None if is_kept.all() else replace(decision, positions=decision.positions[~is_kept])


def _action(problem: Problem, remedy: Remedy) -> str:
    """A button's label for applying the remedy, such as "Blank all 12"."""
    count = problem.count
    if remedy is Remedy.MERGE:
        return f"Merge the {verb(count, 'label', 'labels')}"
    if remedy is Remedy.SWAP:
        return f"{VERBS[remedy]} in {counted(len(problem.rows), 'row')}"
    if remedy is not Remedy.EXCLUDE:
        return f"{VERBS[remedy]} " + {1: "it", 2: "both"}.get(count, f"all {count:,}")
    count = len(problem.rows)
    if problem.check == "duplicate" and NEAR_COPY in problem.kinds:
        return f"Drop the {verb(count, 'later row', f'{count:,} later rows')}"
    if problem.check == "duplicate":
        return f"Drop the {verb(count, 'copy', f'{count:,} copies')}"
    return f"Exclude the {verb(count, 'row', f'{count:,} rows')}"


def problem_controls(document: Document, problem: Problem, controls: Controls) -> None:
    """Draw the buttons of a problem's card. Those beside its finding make the same decisions."""
    with st.container(horizontal=True, gap="xsmall"):
        if problem.remedy is not Remedy.NONE:
            label = _action(problem, problem.remedy)
            label = f"Accept: {label[0].lower()}{label[1:]}" if problem.sure else label
            look = "primary" if problem.sure else "secondary"
            controls.button(label, partial(applying, problem, problem.remedy), type=look)
        if problem.remedy in (Remedy.CONVERT, Remedy.SWAP, Remedy.CORRECT):
            controls.button(_action(problem, Remedy.BLANK), partial(applying, problem, Remedy.BLANK))
        if not problem.is_hidden_group:
            controls.button("This is fine", lambda _: mending.overruling(problem))
        else:
            # A hidden group is kept and not overruled. Its rows may be right and still differ from the
            # others, so the fits should go on treating them as a group.
            controls.button("Keep them", lambda _: Decision("keep", problem.rows, problem=problem.text))
        label = f"Select {verb(len(problem.rows), 'the row', 'the rows')}"
        select = state.acting(Document.select, problem.rows, problem.column_to_mend)
        st.button(label, on_click=select, help="To type new values, or to keep or exclude rows.")
    # A single cell also gets a field, since the user may well know its true value.
    if problem.count == 1 and problem.column_to_mend and problem.remedy is not Remedy.MERGE:
        value_form(document, controls, problem.column_to_mend, alone=True)
