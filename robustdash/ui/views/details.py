"""The words around the plots: the headline, the selected row, and the findings with their buttons."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.coefficients import coefficient_notes
from robustdash.diagnosis.mending import overruling
from robustdash.diagnosis.plan.scatter import Distances
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.findings import MOST_SHOWN, findings, leading_findings
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import by_chance, headline
from robustdash.ui.elements import captions, lead, literal, page_link, quiet_button, show_numbers, toolbar
from robustdash.ui.review import closeup, mending
from robustdash.ui.review.agenda import key_of
from robustdash.ui.review.decisions import Controls, last_decision, on_click
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify
from robustdash.ui.session.waiting import wait_for
from robustdash.ui.views.model_box import use_suggested
from robustdash.wording import counted

# At most this many findings stand under the headline. More would push the plots out of sight.
MOST_LEADING = 2
OVERRULED = "Those values now count like any others. To undo that, see the findings."


def _transform(document: Document, remedies: tuple[tuple[str, str], ...]) -> None:
    state.change(transforms=(*document.settings.transforms, *remedies))
    notify("info", "The columns are now transformed. To undo that, change their scales on the Data page.")


def _settled(document: Document) -> None:
    notify("success", f"You {last_decision(document)}. Undo is on the Outlier table page.")


def _problem_buttons(problem: Problem) -> None:
    controls = Controls(("finding", key_of(problem)), problem.rows)
    if not problem.is_hidden_group and problem.remedy is not Remedy.NONE:
        label = mending.VERBS[problem.remedy]
        settle = on_click(partial(mending.applying, problem, problem.remedy), then=_settled)
        quiet_button(label, "edit", settle, key=controls.key(label))
    overrule = on_click(lambda _: overruling(problem), then=lambda _: notify("info", OVERRULED))
    quiet_button("This is fine", "check", overrule, key=controls.key("This is fine"))


def _actions(place: int, finding: Finding, settings: Settings) -> None:
    def button(label: str, icon: str, action: Callable[..., None], *arguments: object) -> None:
        quiet_button(label, icon, state.acting(action, *arguments), key=f"finding-{place}-{label}")

    if finding.transforms:
        button("Transform", "function", _transform, finding.transforms)
    if finding.offers_model:
        button("Use this model", "function", use_suggested, settings)
    if problem := finding.problem:
        _problem_buttons(problem)
    if finding.undoes_skips:
        button("Check again", "undo", Document.check_again)
    if finding.colour_by and st.session_state["page"] != "export":  # That page has no plots.
        button("Colour", "palette", setattr, "colour", finding.colour_by)
    if finding.rows is not None:
        button("Select", "lasso_select", Document.select, finding.rows, problem and problem.column_to_mend)
    if finding.about_columns and st.session_state["page"] != "data":
        page_link("data", "Columns", "tune")


def _show(settings: Settings, ranked: list[Finding], start: int, stop: int, bullet: str = "- ") -> None:
    for place, finding in enumerate(ranked[start:stop], start):
        with toolbar(wrap=False):
            st.markdown(bullet + literal(finding.text), width="stretch")
            _actions(place, finding, settings)


def _wait_for_findings(find: Callable[[Analysis], list[Finding]], analysis: Analysis) -> list[Finding]:
    if (document := state.document()) is None:
        raise state.EndOfPage
    return wait_for(document, "Looking for patterns…", (find, analysis.settings), lambda: find(analysis))


def show_headline(analysis: Analysis, alone: bool = False) -> None:
    """Show the headline and, unless `alone`, the findings that the verdicts can't be understood without.

    The other findings are left to `show_findings`, so that the plots needn't wait for them.
    """
    with st.container(gap="xsmall"):
        lead(headline(analysis).text, help=by_chance(analysis))
        if not alone and (leading := _wait_for_findings(leading_findings, analysis)):
            with st.container(key="leading", gap=None):
                _show(analysis.settings, leading, 0, MOST_LEADING, bullet="")


def show_findings(analysis: Analysis, all_of_them: bool = False) -> None:
    """Show the findings that `show_headline` leaves out, or else `all_of_them`."""
    _headline, *ranked = _wait_for_findings(findings, analysis)
    already_shown = 0 if all_of_them else sum(finding.leading for finding in ranked[:MOST_LEADING])
    if already_shown == len(ranked):
        return
    st.subheader("Findings", anchor=False)
    with st.container(gap=None, key="findings"):
        _show(analysis.settings, ranked, already_shown, MOST_SHOWN)
    if len(ranked) > MOST_SHOWN:
        with st.expander(counted(len(ranked) - MOST_SHOWN, "more note")), st.container(gap=None):
            _show(analysis.settings, ranked, MOST_SHOWN, len(ranked))


def show_details(document: Document, analysis: Analysis, robust: Distances | None = None) -> None:
    closeup.show_selected(document, analysis, robust)
    show_findings(analysis)


def show_coefficients(analysis: Analysis, table: pd.DataFrame) -> None:
    st.subheader("Coefficients", anchor=False)
    show_numbers(table)
    captions(coefficient_notes(analysis))
