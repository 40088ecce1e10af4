"""Ordinary results before and after leaving rows out."""

import numpy as np
import streamlit as st

from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.impact import impact, readable
from robustdash.figures.impact import impact_plots
from robustdash.tables.wording import counted
from robustdash.ui import board, controls, decisions, details, fitting, links, state
from robustdash.ui.text import captions, lead

GUIDE = """
These are the ordinary results (means, correlations and least-squares coefficients) with all rows, and again
without some. Brackets and bars are 95% intervals.

- **Conclusion changes**: the interval covered zero and now doesn't, or the reverse, or the sign flips.
- **Moves clearly**: one estimate lies outside the other's interval.

Leaving rows out because they look odd makes the second interval too narrow. If it matters, report both.
"""

controls.header("Does it matter?", GUIDE)
document = fitting.need_document("stars")
analysis = fitting.need_analysis(document).with_all_rows()
candidates = {
    "excluded": document.excluded[analysis.rows],
    "outliers": analysis.evidence.outliers,
    "flagged": analysis.evidence.marks > Mark.REGULAR,
    "selected": np.isin(analysis.rows, document.selection),
}
names = {
    "excluded": "excluded rows",
    "outliers": "outliers",
    "flagged": "flagged rows",
    "selected": "selected rows",
}
labels = {key: f"Without the {names[key]} ({mask.sum():,})" for key, mask in candidates.items() if mask.any()}

summary = st.container()
decisions.decision_buttons(document, analysis)
decisions.decision_history(document)
if not labels:
    st.info(
        "No row is flagged, selected or excluded. Select some in a plot or the table to see what they do."
    )
    raise state.EndOfPage
which = links.choice(
    "without", "Leave out", labels, widget=st.segmented_control, required=True, label_visibility="collapsed"
)
left_out = candidates[which]
with st.spinner("Refitting…", show_time=True):
    result = document.views.get(
        (analysis.settings, hash(left_out.tobytes())), lambda: impact(analysis, left_out)
    )
with summary:
    lead(f"Without the {names[which]} ({counted(int(left_out.sum()), 'row')}), {result.summary()}")

board.show_charts("impact", impact_plots(result))
captions(result.notes)
if document.refit:
    st.caption(
        "This page judges the rows before any was excluded, so its counts can differ from the others'."
    )
for title, table in result.tables():
    details.show_numbers(readable(table, title))
if not analysis.model.residuals:
    st.caption("To compare regression coefficients too, choose a response on the Data page.")
