"""Classical against robust distances, and the columns behind them."""

import streamlit as st

from robustdash.errors import DataError
from robustdash.estimators.scatter import METHODS
from robustdash.figures import distances, monitoring
from robustdash.figures.chart import Chart
from robustdash.figures.overview import wants_log_scale
from robustdash.ui import board, controls, details, fitting, links

GUIDE = """
Each point is a row. **Across** is its distance from the centre by the ordinary mean and covariance, which
outliers distort. **Up** is its distance by a robust fit, which they don't.

- Normal data follows the grey diagonal. Another straight line means heavy or light tails.
- Above the dotted line, a row is an **outlier**; between the two level lines, **borderline**.
- **Upper left** are masked rows: ordinary methods would miss them.
- In the **QQ plot**, a gap means outliers, and a smooth curve means the data is just not normal.

Drag to select rows, and they light up on every page. The plot's toolbar has box selection and zoom.
"""
VIEWS = {
    "dd": "DD plot",
    "columns": "Columns",
    "compare": "Compare estimators",
    "bulk": "Shape of the bulk",
    "monitor": "Monitoring",
}

controls.header("DD plots", GUIDE)
document = fitting.need_document()
analysis = fitting.need_analysis(document)
robust = analysis.model.distances
if robust is None:
    raise DataError("A DD plot needs a numeric column besides the response. Choose one on the Data page.")
details.show_headline(analysis)
names = [column.name for column in analysis.plan.measured]
title = "DD plot of the predictors" if analysis.model.residuals else "DD plot"

with st.container(horizontal=True, vertical_alignment="center"):
    view = links.view({key: label for key, label in VIEWS.items() if key != "columns" or len(names) > 1})
    log = view in ("dd", "columns", "compare") and links.switch("log", "Log scale", wants_log_scale(analysis))

shown: list[str] = []
freedom = 0
with st.container():
    if view == "columns" and len(names) == 2:
        shown = names
    elif view == "columns":
        labels = {name: name for name in names}
        shown = links.choices(
            "pairs", "Columns", labels, names[:4], 8, not document.example, label_visibility="collapsed"
        )
    elif view == "compare":
        labels = {
            name: label for name, label in controls.method_labels(METHODS).items() if name != "classical"
        }
        asked = links.choices(
            "estimators", "Estimators", labels, ["auto", "rmvn", "fch", "mb"], 6, label_visibility="collapsed"
        )
        shown = [fit.method for fit in fitting.scatter_fits(document, analysis, asked)]
    elif view == "bulk":
        freedom = links.number("df", "Degrees of freedom of the t target", 5, 3, 30, width=320)


def charts() -> list[Chart]:
    assert robust is not None
    if view == "compare":
        fits = [analysis.fits.distances(method) for method in shown]
        plots = [
            distances.dd_plot(analysis, fit, log, METHODS[fit.method].label, own_verdicts=True)
            for fit in fits
        ]
        return [*plots, *([distances.distance_matrix(analysis, fits)] if len(fits) > 1 else [])]
    if view == "bulk":
        return [distances.weighted_dd_plot(analysis, robust), distances.t_dd_plot(analysis, robust, freedom)]
    main = distances.dd_plot(analysis, robust, log, title)
    if view == "monitor":
        return [monitoring.distance_paths(analysis), main]
    if view == "columns":
        return [main, *([distances.column_matrix(analysis, robust, shown)] if len(shown) > 1 else [])]
    return [main, distances.qq_plot(robust, len(names), analysis.rows, log)]


board.show_linked(document, analysis, (view, log, freedom, *shown), charts)
details.show_details(document, analysis)
