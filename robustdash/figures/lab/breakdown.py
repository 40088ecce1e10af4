"""Error against contamination and size, efficiency, the chance of a clean start, and DD plots."""

import numpy as np

from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.phrases import short_name
from robustdash.estimators.arrays import Floats
from robustdash.figures.chart import Chart
from robustdash.figures.lab.marks import HEIGHT, bars, dots, log_axis, series
from robustdash.lessons import breakdown
from robustdash.lessons.breakdown import CLASSICAL, SHARES, SIZES, Experiment

ESTIMATES = {"scatter": ("centre", "covariance"), "regression": ("coefficients", "residual scale")}
HOW = {
    "centre": "Distance from the true centre",
    "covariance": "Distance from the true log eigenvalues",
    "coefficients": "Distance from the true coefficients",
    "residual scale": "Distance from the true log scale",
}
CONTAMINATIONS = (10, 20, 30, 40, 50)


def method_name(plan: Experiment, method: str) -> str:
    return short_name(Task(plan.kind, method).entry.label)


def error_charts(plan: Experiment, methods: list[str]) -> list[Chart]:
    curves = {method: breakdown.error_curve(plan, method) for method in (CLASSICAL[plan.kind], *methods)}
    gaps = "" if np.isfinite(list(curves.values())).all() else " A gap is a singular fit."
    charts = []
    for column, what in enumerate(ESTIMATES[plan.kind]):
        caption = f"{HOW[what]}: the mean of {plan.runs} samples.{gaps}"
        chart = Chart(f"error-{column}", f"Error of the {what}", caption, HEIGHT)
        panel = chart.panel("Outliers (% of rows)", "Error")
        panel.y_axis["rangemode"] = "tozero"
        for place, (method, curve) in zip((None, *range(len(methods))), curves.items(), strict=True):
            series(
                panel, np.round(100 * np.array(SHARES)), curve[:, column], method_name(plan, method), place
            )
        charts.append(chart)
    return charts


def efficiency_charts(plan: Experiment, methods: list[str]) -> list[Chart]:
    methods = [CLASSICAL[plan.kind], *methods]
    values, errors = 100 * np.swapaxes([breakdown.efficiency(plan, method) for method in methods], 0, 1)
    names, charts = [method_name(plan, method) for method in methods], []
    for column, what in enumerate(ESTIMATES[plan.kind]):
        caption = f"From {plan.runs} clean samples. Whiskers are rough 95% intervals."
        chart = Chart(f"efficiency-{column}", f"Efficiency for the {what}", caption, HEIGHT)
        value, reach = values[:, column], 1.96 * errors[:, column]
        bars(chart, "Efficiency (%)", names, value, np.maximum(value - reach, 0), value + reach)
        charts.append(chart)
    return charts


def chance_chart(starts: int) -> Chart:
    caption = "A curve for each share of outliers."
    chart = Chart("chance", "Chance of at least one clean start", caption, HEIGHT)
    panel, sizes = chart.panel("Coefficients, and so rows in a start (p)", "Chance (%)"), np.arange(2, 62, 2)
    for place, percent in enumerate(CONTAMINATIONS):
        series(
            panel,
            sizes,
            100 * breakdown.clean_start_chance(sizes, percent / 100, starts),
            f"{percent}%",
            place,
        )
    return chart


def size_chart(errors: dict[str, list[float]], starts: int) -> Chart:
    caption = f"The median of {breakdown.SIZE_RUNS} samples with {breakdown.SIZE_PREDICTORS} predictors."
    chart = Chart("size", "Error on clean data as rows are added", caption, HEIGHT)
    panel = chart.panel("Rows (n)", "Error of the coefficients", log=True)
    panel.x_axis["tickvals"] = SIZES
    log_axis(panel.y_axis, list(errors.values()))
    for method, name, place in (
        ("ols", "OLS", None),
        ("mm", "MM", 0),
        ("elemental", f"Best of {starts:,}", 3),
    ):
        series(panel, SIZES, errors[method], name, place)
    return chart


def gallery_chart(distances: dict[str, tuple[Floats, Floats]]) -> Chart:
    chart = Chart("gallery", "DD plots of four samples", height=HEIGHT - 50, wide=True)
    for place, (family, (classical, robust)) in enumerate(distances.items()):
        panel = chart.panel("Classical distance", "" if place else "Robust distance")
        left = place * 0.265
        panel.x_axis.update(domain=[left, min(left + 0.205, 1)], rangemode="tozero")
        panel.y_axis["rangemode"] = "tozero"
        panel.line([0, classical.max()], [0, classical.max()])
        dots(panel, classical, robust, size=4.5, opacity=0.75)
        panel.corner(family, right=False, top=True)
        chart.layout["annotations"][-1].update(yanchor="bottom", opacity=1)
    return chart
