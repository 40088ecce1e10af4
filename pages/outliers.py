"""Every row with its verdict and reason, worst first."""

import streamlit as st

from robustdash.figures.overview import overview
from robustdash.ui import board, controls, decisions, details, downloads, fitting, listing

GUIDE = """
- **Outlier**: so far out that only 5% of clean tables have any such row. Check it.
- **Borderline**: 2.5% of clean rows get this far, so a few are to be expected.
- **Skipped**: not judged, because you excluded the row or it lacks values. Without a response, the adaptive
  model judges a row on whatever cells it has.
- **Score**: the larger, the stranger. **Group**: the population that the row was compared with.

Those shares hold for normal data, at the default levels, and the adaptive model aims at them for skewed and
long-tailed data too. An outlier is a row to check, not a proven mistake.

Rows are counted from the first line of data, so your spreadsheet may number them a little higher.
Click a row to select it, and a heading to sort by it. Excluding a row never changes your file.
"""

controls.header("Outlier table", GUIDE)
document = fitting.need_document()
summary, buttons = st.container(), st.container()
decisions.decision_history(document)
analysis = fitting.need_analysis(document)
with summary:
    details.show_headline(analysis)
with buttons:
    decisions.decision_buttons(document, analysis)
board.show_linked(
    document, analysis, (), lambda: overview(analysis, most=2), listing.table_page(document, analysis)
)
details.show_details(document, analysis, analysis.model.distances)
st.subheader("Download this table", anchor=False)
downloads.table_downloads(document, "verdicts", lambda: document.annotated(analysis))
