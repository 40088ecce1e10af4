"""Excluding and keeping rows, with notes, and undoing any decision."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.decisions import MAX_NOTE, Action, Decision
from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.phrases import name_rows, verb
from robustdash.diagnosis.words.tints import cell_text
from robustdash.estimators.arrays import Indices
from robustdash.report.comparisons import work_done
from robustdash.report.work import PAST_TENSE
from robustdash.tables.display import display_of
from robustdash.tables.wording import counted, listing, quote
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.text import literal

# The account of a decision gives the old and new values of up to this many cells. More are only counted.
MOST_SPELT_OUT = 2
# Each of those values is cut to this many characters.
LONGEST_VALUE = 40


def decide(decision: Decision) -> None:
    """Record a decision, with the note that was typed, and empty the note's field.

    Call it from a callback.
    """
    if document := state.document():
        document.decide(replace(decision, note=st.session_state.get("note", "")))
        st.session_state["note"] = ""


def select(rows: Indices) -> None:
    if document := state.document():
        document.select(rows)


def _undo() -> None:
    if document := state.document():
        document.undo()


def _refit(on: bool) -> None:
    if document := state.document():
        document.set_refit(on)


def last_decision(document: Document) -> str:
    """The latest decision in words that can follow "you", such as "excluded row 3"."""
    decision = document.decisions[-1]
    rows = name_rows(decision.positions)
    if decision.action == "overrule":
        return f"overruled a problem in {rows}"
    changes = [each for each in document.mended.written_changes if each.decision is decision]
    if not changes:
        return f"{PAST_TENSE[decision.action]} {rows}"
    count = sum(len(each.old) for each in changes)
    if count > MOST_SPELT_OUT:
        return f"mended {counted(count, 'cell')} in {rows}"
    steps = []
    for change in changes:
        column = change.correction.column
        display = display_of(document.frame[column])
        for values in zip(change.old.tolist(), change.correction.values, strict=True):
            old, new = (cell_text(value, display)[:LONGEST_VALUE] for value in values)
            steps.append(f"{column} from {old} to {new}")
    return f"changed {listing(steps)} in {rows}"


def outcome(document: Document, analysis: Analysis) -> str:
    """A sentence on whether the rows just corrected are still outliers, or "" after other decisions."""
    last = document.decisions[-1] if document.decisions else None
    if last is None or not last.corrections or last.problem:
        return ""
    places = analysis.plan.places[last.positions]
    if (places < 0).any():
        return ""
    still = int((analysis.evidence.marks[places] >= Mark.OUTLIER).sum())
    if not still:
        return verb(len(places), "It is no outlier now.", "None is an outlier now.")
    if len(places) == 1:
        return "It stands out now."
    return f"Of those, {still:,} {verb(still, 'stands', 'stand')} out now."


def decision_history(document: Document, effect: str = "") -> None:
    """Show the latest decision and its `effect`, with the Undo button.

    This takes no analysis, since undoing must work even when too few rows are left to fit.
    """
    if not document.decisions:
        return
    last, rows, cells = document.decisions[-1], int(document.excluded.sum()), document.mended.count
    totals = ", ".join(work_done(cells, rows))
    note = f" ({quote(last.note)})" if last.note else ""
    text = f"Last, you {last_decision(document)}{note}. {effect}"
    if totals:
        text = f"{totals}. {text}"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.caption(literal(text), width="stretch")
        st.button("Undo", icon=":material/undo:", on_click=_undo, type="tertiary")
        if rows:
            hint = "On: every page is fitted without the excluded rows. Off: they keep their verdicts."
            state.bound(st.toggle, "Refit without them", document.refit, _refit, help=hint)


def note_field(about: str) -> None:
    st.text_input(
        "Note",
        key="note",
        max_chars=MAX_NOTE,
        placeholder=f"A note on {about} (optional)",
        label_visibility="collapsed",
        width="stretch",
    )


def deciding_button(
    label: str, action: Callable[[], None], card: Hashable, primary: bool = False, **options: Any
) -> None:
    """Draw a button that decides a card.

    following.js knows such buttons by the "decide-" in their keys. The key also depends on `card`, so that
    the second click of a double click can't decide the next card.
    """
    key = f"decide-{hash((label, card)):x}"
    st.button(label, key=key, on_click=action, type="primary" if primary else "secondary", **options)


def row_button(label: str, action: Action, rows: Indices) -> None:
    deciding_button(label, partial(decide, Decision(action, rows)), rows.tobytes(), disabled=not len(rows))


def select_outliers_button(analysis: Analysis) -> None:
    outliers = analysis.rows[analysis.evidence.outliers]
    st.button(
        "Select the outliers",
        on_click=select,
        args=(outliers,),
        disabled=not len(outliers),
        icon=":material/lasso_select:",
    )


def decision_buttons(document: Document, analysis: Analysis) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        select_outliers_button(analysis)
        note_field("the selected rows")
        row_button("Exclude selected", "exclude", document.selection)
        row_button("Keep selected", "keep", document.selection)
