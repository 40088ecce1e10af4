"""Ordinary results before and after mending the table or leaving rows out."""

import streamlit as st

from robustdash.diagnosis.impact import impact
from robustdash.diagnosis.suggested import as_shown
from robustdash.figures.plots.estimates import impact_plots
from robustdash.report.comparisons import comparisons, impact_tables
from robustdash.ui.browser import board
from robustdash.ui.elements import captions, lead, show_numbers
from robustdash.ui.review import decisions
from robustdash.ui.session import fitting, page_options, state
from robustdash.ui.session.waiting import view_of
from robustdash.ui.views import controls

GUIDE = """
These are the ordinary results (means, correlations and classical coefficients) from the table as it came, and
again as you mended it, or without some rows. Brackets and bars are 95% intervals.

- **Conclusion changes**: the interval covered zero and now doesn't, or the reverse, or it moves right across zero.
- **Moves clearly**: one estimate lies outside the other's interval.

Leaving rows out because they look odd makes the second interval too narrow. If it matters, report both.
"""

controls.header("Does it matter?", GUIDE)
document = fitting.need_document("stars")
summary, buttons = st.container(), st.container()
decisions.decision_history(document)
analysis = fitting.need_analysis(document)
with buttons:
    decisions.decision_buttons(document, analysis)
offered = comparisons(document, analysis, document.selection)
if not offered:
    advice = "Select some in a plot or the table to see what they do."
    st.info(f"No row is flagged, selected or excluded. {advice}")
    raise state.EndOfPage
labels = {name: each.label for name, each in offered.items()}
chosen = offered[page_options.buttons("without", "Compare", labels)]
unmended = document.table.frame if document.mended.decisions else None
key = (analysis.settings, hash(chosen.left_out.tobytes()))
result = view_of(document, "Refitting…", key, lambda: impact(as_shown(analysis), chosen.left_out, unmended))
with summary:
    lead(f"{chosen.opening}, {result.summary()}")

board.show_charts("impact", impact_plots(result))
captions(result.notes)
for table in impact_tables(result, analysis.frame):
    show_numbers(table)
if not analysis.regression:
    st.caption("To compare regression coefficients too, choose a response on the Data page.")
