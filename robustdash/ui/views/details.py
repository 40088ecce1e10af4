"""Around the plots: the headline, the findings with their actions, and small tables of numbers."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.model.scores import Distances
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.words.findings import MOST_SHOWN, findings, leading_findings
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import by_chance, headline
from robustdash.tables.parsing.times import Times
from robustdash.tables.wording import counted
from robustdash.ui.review import one_problem, one_row
from robustdash.ui.review.decisions import last_decision, select
from robustdash.ui.server.hosting import page_path
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import wait_for
from robustdash.ui.text import lead, literal

MOST_LEADING = 2  # lines under the headline; more would push the plots out of sight
SCROLLS_FROM = 25  # lines in a table of results
FINENESS = 0.001  # of a figure in such a table, to which it is rounded
CHARACTER_WIDTH, PADDING = 7, 24  # pixels


def _transform(remedies: tuple[tuple[str, str], ...]) -> None:
    if document := state.document():
        state.change(transforms=(*document.settings.transforms, *remedies))
        state.notify(
            "info", "The columns are now transformed. To undo that, change their scales on the Data page."
        )


def _settle(problem: Problem) -> None:
    one_problem.settle(problem, problem.remedy)
    if document := state.document():
        state.notify("success", f"You {last_decision(document)}. Undo is on the Outlier table page.")


def _overrule(problem: Problem) -> None:
    one_problem.overrule(problem)
    state.notify("info", "Those values now count like any others. To undo that, see the findings.")


def _check_again() -> None:
    if document := state.document():
        document.check_again()


def _colour(column: str) -> None:
    if document := state.document():
        document.colour = column


def _actions(place: int, finding: Finding) -> None:
    def button(label: str, icon: str, action: Callable[..., None], *arguments: object) -> None:
        key = f"finding-{place}-{label}"
        st.button(label, key=key, on_click=action, args=arguments, type="tertiary", icon=f":material/{icon}:")

    if finding.transforms:
        button("Transform", "function", _transform, finding.transforms)
    if problem := finding.problem:
        if problem.gist and problem.remedy is not Remedy.NONE:
            button(one_problem.VERBS[problem.remedy], "edit", _settle, problem)
        button("This is fine", "check", _overrule, problem)
    if finding.undoes_skips:
        button("Check again", "undo", _check_again)
    if finding.colour_by and st.session_state["page"] != "export":  # which has no plots
        button("Colour", "palette", _colour, finding.colour_by)
    if finding.rows is not None:
        button("Select", "lasso_select", select, finding.rows)
    if finding.about_columns and st.session_state["page"] != "data":
        st.page_link(page_path("data"), label="Columns", icon=":material/tune:")


def _show(ranked: list[Finding], start: int, stop: int, bullet: str = "- ") -> None:
    for place, finding in enumerate(ranked[start:stop], start):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(bullet + literal(finding.text), width="stretch")
            _actions(place, finding)


def _found(kind: Callable[[Analysis], list[Finding]], analysis: Analysis) -> list[Finding]:
    document = state.document()
    if document is None:
        raise state.EndOfPage
    return wait_for(document, "Looking for patterns…", (kind, analysis.settings), lambda: kind(analysis))


def show_headline(analysis: Analysis, alone: bool = False) -> None:
    """With the findings that the verdicts can't be understood without. The plots needn't wait for the others."""
    with st.container(gap="xsmall"):
        lead(headline(analysis).text, help=by_chance(analysis))
        if not alone and (leading := _found(leading_findings, analysis)):
            with st.container(key="leading", gap=None):
                _show(leading, 0, MOST_LEADING, bullet="")


def show_findings(analysis: Analysis, all_of_them: bool = False) -> None:
    """By default, those that `show_headline` leaves."""
    _headline, *ranked = _found(findings, analysis)
    already_shown = 0 if all_of_them else sum(finding.leading for finding in ranked[:MOST_LEADING])
    if already_shown == len(ranked):
        return
    st.subheader("Findings", anchor=False)
    with st.container(gap=None, key="findings"):
        _show(ranked, already_shown, MOST_SHOWN)
    if len(ranked) > MOST_SHOWN:
        with st.expander(counted(len(ranked) - MOST_SHOWN, "more note")), st.container(gap=None):
            _show(ranked, MOST_SHOWN, len(ranked))


def show_details(document: Document, analysis: Analysis, robust: Distances | None = None) -> None:
    one_row.show_selected(document, analysis, robust)
    show_findings(analysis)


def _figure_text(value: float, times: Times | None) -> str:
    if np.isnan(value):
        return ""
    step = abs(value) * FINENESS
    return times.text(value, decimals=2 if step < 1 else 0) if times else number(value, step)


def _width(texts: list[str]) -> int:
    """Left to itself, a column keeps the width of the figures it held before, and hides the first digits."""
    return CHARACTER_WIDTH * max(map(len, texts)) + PADDING


def show_numbers(table: pd.DataFrame, times: Times | None = None) -> None:
    """A small table of results, with sensible digits. Its cells and headings are plain text.

    With `times`, every figure but a count is written as a time.
    """
    texts = {}
    for name, column in table.items():
        if column.dtype == float:
            texts[str(name)] = [_figure_text(value, times) for value in column.tolist()]
        elif column.dtype == "Int64":  # counts, some of them missing
            texts[str(name)] = ["" if pd.isna(count) else f"{count:,}" for count in column]
    config = {
        name: st.column_config.TextColumn(alignment="right", width=_width([name, *figures]))
        for name, figures in texts.items()
    }
    st.dataframe(
        table.assign(**texts),
        hide_index=True,
        column_config=config,
        height="content" if len(table) < SCROLLS_FROM else "auto",
    )
