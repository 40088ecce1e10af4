"""Estimates with their intervals, before and after leaving rows out."""

import numpy as np
import pandas as pd

from robustdash.diagnosis.impact import PARTS, Impact
from robustdash.figures.chart import Chart, listed, plain
from robustdash.figures.theme import GREEN, PINK

MOST_LINES = 10


def _intervals(
    key: str, title: str, axis: str, table: pd.DataFrame, origin: pd.Series | float, unit: pd.Series | float
) -> Chart:
    chart = Chart(key, title, height=120 + 36 * len(table))
    panel = chart.panel(axis, "")
    places = np.arange(len(table))
    looks = (
        ("before", "With all rows", PINK, "circle-open", -0.15),
        ("after", "Without them", GREEN, "circle", 0.15),
    )
    for when, name, color, symbol, shift in looks:
        middle, low, high = ((table[f"{when}_{part}"] - origin) / unit for part in PARTS)
        bars = {
            "array": listed(high - middle),
            "arrayminus": listed(middle - low),
            "color": color,
            "width": 0,
        }
        marker = {"color": color, "symbol": symbol, "size": 9}
        panel.trace(
            name, x=listed(middle), y=listed(places + shift), mode="markers", marker=marker, error_x=bars
        )
    names = [plain(name, 28) for name in table["quantity"]]
    panel.y_axis.update(
        tickvals=places.tolist(), ticktext=names, range=[len(table) - 0.5, -0.5], showgrid=False
    )
    panel.upright(0)
    return chart


def impact_plots(result: Impact) -> list[Chart]:
    """Coefficients and means have different units, so each is drawn in its own margin of error."""
    charts = []
    slopes = result.coefficients[~result.coefficients["quantity"].str.endswith("Intercept")].head(MOST_LINES)
    means = result.means.head(MOST_LINES)
    for key, title, axis, table, origin in (
        ("coefficients", "Coefficients", "Size, in margins of error of the fit to all rows", slopes, 0.0),
        (
            "means",
            "Means",
            "Change, in margins of error of the mean of all rows",
            means,
            means["before_estimate"],
        ),
    ):
        if len(table) and not (key == "means" and len(slopes)):
            margin = (table["before_high"] - table["before_estimate"]).replace(0, np.nan)
            charts.append(_intervals(key, title, axis, table, origin, margin))
    if len(result.correlations):
        charts.append(
            _intervals(
                "correlations", "Correlations", "Correlation", result.correlations.head(MOST_LINES), 0.0, 1.0
            )
        )
    return charts
