"""A closer look at one row: its reason and likely cause, the picture that makes the case, and second opinions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from robustdash.diagnosis import comparisons
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.flagged import Cell, flagged_cells, row_cells
from robustdash.diagnosis.model.duration import comparison_seconds
from robustdash.diagnosis.model.scores import Distances
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.words.causes import likely_causes
from robustdash.diagnosis.words.table import result_table
from robustdash.figures.plots.captions import row_note
from robustdash.figures.plots.flagged_cell import case_plot
from robustdash.figures.plots.row_profile import profile_plot
from robustdash.ui.browser import board
from robustdash.ui.review import one_problem
from robustdash.ui.server.hosting import page_path
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import view_of, wait_for
from robustdash.ui.text import literal

INSTANT = 0.6  # seconds that second opinions may take without being asked for
MEASURES = {"scatter": "distance", "regression": "scaled residual"}  # for the tasks that have second opinions


def need_cells(document: Document, analysis: Analysis) -> None:
    """The flagged cells and their causes, which can take a fit of their own."""
    key = ("cells", analysis.settings, document.is_current(analysis))
    wait_for(document, "Looking at the cells…", key, lambda: flagged_cells(analysis))


def cells_in_row(document: Document, analysis: Analysis, position: int) -> dict[str, Cell]:
    """Kept, since in a wide table they take seconds, and every click draws the page again."""
    key = ("row cells", analysis.settings, document.is_current(analysis), position)
    return view_of(document, "Looking at the row…", key, lambda: row_cells(analysis, position))


def worst_selected(document: Document, analysis: Analysis) -> int:
    """A position in the table. There must be a selection."""
    chosen = np.zeros(len(analysis.frame), dtype=bool)
    chosen[document.selection] = True
    ranked = analysis.rows[analysis.evidence.worst_first]
    return int(ranked[chosen[ranked].argmax()] if chosen[ranked].any() else document.selection[0])


def show_words(document: Document, analysis: Analysis, position: int) -> None:
    positions = np.array([position])
    line = result_table(analysis, positions).iloc[0]
    name = f"Row {position + 1}" + (f" ({line['label']})" if "label" in line else "")
    if len(document.selection) > 1 and position in document.selection:
        name += f", the most unusual of the {len(document.selection):,} selected"
    why = f" — {literal(line['why'])}" if line["why"] else ""
    st.markdown(f"**{literal(name)}**: {line['verdict']}{why}.")
    need_cells(document, analysis)
    if cause := likely_causes(analysis, positions)[0]:
        st.markdown(f":material/lightbulb: **{literal(cause)}**")
    if decision := document.describe_decisions(positions)[0]:
        st.caption(literal(f"Already {decision}"))


def show_case(
    document: Document,
    analysis: Analysis,
    position: int,
    cells: dict[str, Cell],
    column: str = "",
    aside: str = "case",
) -> None:
    """For the cell in `column` if that was judged, and else for the one most to blame."""
    for problem in analysis.plain_problems:  # a check that knows more than the fit has its own picture
        is_asked_for = not column or column in problem.cells
        if problem.reason and problem.makes_outliers and position in problem.rows and is_asked_for:
            one_problem.show_picture(document, analysis, problem, position, aside)
            return
    drawable = [name for name, cell in cells.items() if np.isfinite(cell.value)]
    if not drawable:
        st.caption("This row has no judged cell to draw.")
        return
    column = column if column in drawable else drawable[0]
    row = int(analysis.plan.places[position])
    board.show_linked(
        document,
        analysis,
        (row, column),
        lambda: [replace(case_plot(analysis, row, cells, column), key=aside)],
        aside=aside,
    )


def _opinions(document: Document, analysis: Analysis, row: int) -> None:
    kind, methods = comparisons.second_opinions(analysis)
    if kind not in MEASURES:
        return
    n, p = len(analysis.rows), len(analysis.plan.terms)
    fits = analysis.model.working if kind == "scatter" else analysis.regressions
    tasks = [Task(kind, method) for method in methods if not fits.has(Task(kind, method))]
    duration = sum(comparison_seconds(task, n, p, analysis.settings) for task in tasks)
    if duration > INSTANT and not st.button(f"Ask other estimators (about {duration:.0f} s)"):
        return
    key = ("opinions", analysis.settings, row)
    opinions = wait_for(
        document, "Asking other estimators…", key, lambda: comparisons.opinions(analysis, row)
    )
    measure = MEASURES[kind]
    heading = "Score" if analysis.settings.adaptive else measure.capitalize()
    lines = [
        (each.label, each.verdict, "" if each.score is None else number(each.score)) for each in opinions
    ]
    st.markdown("**Which estimators agree?**")
    st.table(
        pd.DataFrame(lines, columns=["Estimator", "Verdict", heading]).set_index("Estimator"),
        border="horizontal",
    )
    if analysis.settings.adaptive and methods:
        scale = " on the working scale" if kind == "scatter" and fits is not analysis.fits else ""
        st.caption(
            f"The first gives the verdict. The others assume a normal bulk, and their scores are {measure}s{scale}."
        )
    if analysis.evidence.broken[row]:
        st.caption("This row breaks an exact relation, so it is an outlier whatever its distance.")


def show_profile(document: Document, analysis: Analysis, position: int, robust: Distances | None) -> None:
    """`robust` is the distances that the page plots, if any."""
    if (row := int(analysis.plan.places[position])) < 0 or analysis.plan.choice.is_empty:
        return
    if robust and (note := row_note(analysis, robust, row)):
        st.caption(literal(note))
    left, right = st.columns([3, 2])
    with left:
        board.show_charts("profile", [profile_plot(analysis, row)])
    with right:
        _opinions(document, analysis, row)


def show_selected(document: Document, analysis: Analysis, robust: Distances | None = None) -> None:
    """The worst of the selected rows, on a page of plots."""
    with st.container():  # always there, so that what follows keeps its place
        if not len(document.selection):
            return
        position = worst_selected(document, analysis)
        with st.container(border=True):
            words, picture = st.columns([2, 3], gap="medium")
            with words:
                show_words(document, analysis, position)
                st.page_link(page_path("outliers"), label="Mend, keep or exclude it", icon=":material/edit:")
            with picture:
                show_case(document, analysis, position, cells_in_row(document, analysis, position))
            show_profile(document, analysis, position, robust)
