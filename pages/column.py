"""Outlier rules, estimates and intervals for one column."""

import streamlit as st

from robustdash.errors import DataError
from robustdash.ui.session import fitting, page_options
from robustdash.ui.views import controls, one_column

GUIDE = """
Each dot is one value, scattered upwards only to keep the dots apart. Each bar spans the values that a rule
keeps. The green one marks the dots on this page.

- The rule built on the standard deviation widens to take in the very outliers it should find.
  Rules built on the median don't.
- A rule for normal data flags the long tail of skewed data. Under **Distributions**, choose the family
  that your kind of measurement follows.
- One column can't show an odd *combination* of values. The DD plot can.
"""
VIEWS = {
    "rules": ("Rules", one_column.rules),
    "families": ("Distributions", one_column.families),
    "estimates": ("Estimates and intervals", one_column.estimates),
    "sequential": ("Sequential test", one_column.sequential),
}

controls.header("One column", GUIDE, methods=False)
document = fitting.need_document("telephone")
# Responses come first, and then the measurements.
names = sorted(
    document.numeric,
    key=lambda name: (name not in document.settings.response, document.roles[name] != "number"),
)
if not names:
    raise DataError("This table has no column of numbers. Check how it was read on the Data page.")
summary = st.container()
bar = st.container(horizontal=True, vertical_alignment="center")
with bar:
    view = page_options.view({key: label for key, (label, _) in VIEWS.items()})
    labels = {name: f"Column: {name}" for name in names}
    name = page_options.choice(
        "column", "Column", labels, private=not document.example, label_visibility="collapsed", width=220
    )
_, show = VIEWS[view]
show(one_column.ColumnPage(document, name, summary, bar))
