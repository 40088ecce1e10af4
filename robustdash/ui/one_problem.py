"""A problem's card in the review, with one picture and one decision, and the same decisions for its finding."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from robustdash.diagnosis import mending
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.phrases import verb
from robustdash.figures.problems import problem_plot, problem_rows, problem_table
from robustdash.tables.wording import counted
from robustdash.ui import board, decisions, state
from robustdash.ui.agenda import Agenda, key_of
from robustdash.ui.document import Document
from robustdash.ui.text import literal

VERBS = {
    Remedy.BLANK: "Blank",
    Remedy.CONVERT: "Convert",
    Remedy.CORRECT: "Correct",
    Remedy.MERGE: "Merge",
    Remedy.EXCLUDE: "Exclude",
}
TABLE_LINE = 28  # pixels


def settle(problem: Problem, remedy: Remedy) -> None:
    """For callbacks."""
    if document := state.document():
        decisions.decide(mending.settling(document.frame, problem, remedy))


def overrule(problem: Problem) -> None:
    decisions.decide(mending.overruling(problem))


def _action(problem: Problem, remedy: Remedy) -> str:
    count = problem.count
    if remedy is Remedy.MERGE:
        return f"Merge the {verb(count, 'label', 'labels')}"
    if remedy is not Remedy.EXCLUDE:
        return f"{VERBS[remedy]} " + {1: "it", 2: "both"}.get(count, f"all {count:,}")
    count = len(problem.rows)
    if problem.check == "duplicate":
        return f"Drop the {verb(count, 'copy', f'{count:,} copies')}"
    return f"Exclude the {verb(count, 'row', f'{count:,} rows')}"


def show_picture(document: Document, analysis: Analysis, problem: Problem, position: int) -> None:
    if problem.picture is Picture.ROWS:
        st.dataframe(
            problem_table(problem, document.mended.written, position), row_height=TABLE_LINE, height="content"
        )
        return
    view = (analysis.settings, document.is_current(analysis), key_of(problem), position)
    rows = partial(problem_rows, analysis, problem)
    board.show_linked(
        document, rows, view, lambda: [problem_plot(analysis, problem, position)], aside="problem"
    )


def _buttons(problem: Problem) -> None:
    def button(
        label: str, action: Callable[[], None], primary: bool = False, help: str | None = None
    ) -> None:
        # With a key of its own, a second click on one card can't decide the next.
        key = f"{label}:{key_of(problem)}"
        st.button(label, key=key, on_click=action, type="primary" if primary else "secondary", help=help)

    if problem.remedy is not Remedy.NONE:
        label = _action(problem, problem.remedy)
        label = f"Accept: {label[0].lower()}{label[1:]}" if problem.sure else label
        button(label, partial(settle, problem, problem.remedy), primary=problem.sure)
    if problem.remedy in (Remedy.CONVERT, Remedy.CORRECT):
        button(_action(problem, Remedy.BLANK), partial(settle, problem, Remedy.BLANK))
    button("This is fine", partial(overrule, problem))
    rows = verb(len(problem.rows), "the row", "the rows")
    hint = "To type new values, or to keep or exclude rows."
    button(f"Select {rows}", partial(decisions.select, problem.rows), help=hint)


def card(document: Document, agenda: Agenda, problem: Problem) -> None:
    words, picture = st.container(border=True, key="review").columns([10, 9], gap="medium")
    with words:
        kind, left = "Problem" if problem.sure else "Question", len(agenda.problems) - 1
        st.markdown(f"**{kind}**: {literal(problem.text)}")
        notes = ["Only you can tell what is right, so there is nothing to accept."] * (
            problem.remedy is Remedy.NONE
        )
        notes += [
            f"{counted(left, 'more problem')} {verb(left, 'comes', 'come')} before the single rows."
        ] * bool(left)
        if notes:
            st.caption(" ".join(notes))
        with st.container(horizontal=True, gap="xsmall"):
            _buttons(problem)
        decisions.note_field("your decision")
    with picture:
        show_picture(document, agenda.basis.analysis, problem, int(problem.example or problem.rows[0]))
