"""Under the plots: the findings, and a closer look at the selected row."""

import numpy as np
import pandas as pd
import streamlit as st

from robustdash.diagnosis import comparisons
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Verdict
from robustdash.diagnosis.model.duration import comparison_seconds
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.words.findings import findings
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import headline
from robustdash.diagnosis.words.reasons import reasons
from robustdash.diagnosis.words.table import labels
from robustdash.estimators.arrays import Indices
from robustdash.figures.profile import profile_plot
from robustdash.ui import board, state
from robustdash.ui.document import Document
from robustdash.ui.text import lead, literal

INSTANT = 0.6  # seconds that second opinions may take without being asked for


def show_headline(analysis: Analysis) -> None:
    lead(headline(analysis).text)


def select(rows: Indices) -> None:
    if document := state.document():
        document.selection = np.sort(rows)


def _transform(remedies: tuple[tuple[str, str], ...]) -> None:
    if document := state.document():
        state.change(transforms=(*document.settings.transforms, *remedies))
        state.notify(
            "info", "The columns are now transformed. To undo that, see “Transforms” on the Data page."
        )


def _finding(place: int, finding: Finding) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"- {literal(finding.text)}", width="stretch")
        if finding.transforms:
            st.button("Transform", key=f"finding-{place}", on_click=_transform, args=(finding.transforms,))
        elif finding.rows is not None:
            st.button(
                "Select",
                key=f"finding-{place}",
                on_click=select,
                args=(finding.rows,),
                type="tertiary",
                icon=":material/lasso_select:",
            )


def show_findings(analysis: Analysis) -> None:
    with st.spinner("Looking for patterns…"):
        found = findings(analysis)[1:]
    if found:
        st.subheader("Findings", anchor=False)
        with st.container(gap=None):
            for place, finding in enumerate(found):
                _finding(place, finding)


def _opinions(analysis: Analysis, row: int) -> None:
    kind, methods = comparisons.second_opinions(analysis)
    if kind == "multiresponse":
        return
    n, p = len(analysis.rows), len(analysis.plan.terms)
    tasks = [Task(kind, method) for method in methods if not analysis.fits.has(Task(kind, method))]
    duration = sum(comparison_seconds(task, n, p, analysis.settings) for task in tasks)
    if duration > INSTANT and not st.button(f"Ask other estimators (about {duration:.0f} s)"):
        return
    with st.spinner("Fitting…", show_time=True):
        opinions = comparisons.opinions(analysis, row)
    score = "Distance" if kind == "scatter" else "Scaled residual"
    lines = [
        (each.label, each.verdict, "" if each.score is None else number(each.score)) for each in opinions
    ]
    st.markdown("**Which estimators agree?**")
    st.table(
        pd.DataFrame(lines, columns=["Estimator", "Verdict", score]).set_index("Estimator"),
        border="horizontal",
    )
    if analysis.evidence.broken[row]:
        st.caption("This row breaks an exact relation, so it is an outlier whatever its distance.")


def show_selected_row(document: Document, analysis: Analysis) -> None:
    """The worst of the selected rows."""
    chosen = np.zeros(len(analysis.frame), dtype=bool)
    chosen[document.selection] = True
    ranked = analysis.evidence.worst_first[chosen[analysis.rows][analysis.evidence.worst_first]]
    if not len(ranked):
        return
    row, position = ranked[0], analysis.rows[ranked[:1]]
    label, name = labels(analysis, position)[0], f"Row {position[0] + 1}"
    name += f" ({label})" if analysis.plan.choice.label else ""
    name += (
        f", the most unusual of the {len(document.selection):,} selected"
        if len(document.selection) > 1
        else ""
    )
    why = reasons(analysis.evidence, np.array([row]))[0]
    verdict = Verdict(analysis.evidence.verdicts[row]).label
    with st.container(border=True):
        st.markdown(f"**{literal(name)}**: {verdict}{' — ' + literal(why) if why else ''}.")
        left, right = st.columns([3, 2])
        with left:
            board.show_charts("profile", [profile_plot(analysis, row)])
        with right:
            _opinions(analysis, row)


def show_details(document: Document, analysis: Analysis) -> None:
    with st.container():
        show_selected_row(document, analysis)
    show_findings(analysis)


def show_numbers(table: pd.DataFrame) -> None:
    """A small table of results, with sensible digits. Its cells and headings are plain text."""
    floats = [name for name in table.columns if table[name].dtype == float]
    shown = table.assign(
        **{name: ["" if np.isnan(v) else number(v, abs(v) / 1000) for v in table[name]] for name in floats}
    )
    config = {name: st.column_config.TextColumn(alignment="right") for name in floats}
    st.dataframe(
        shown, hide_index=True, column_config=config, height="content" if len(table) < 25 else "auto"
    )
