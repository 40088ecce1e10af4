"""The usual checks of a regression: a QQ plot of its residuals, added-variable plots and DFBETAS."""

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.coefficients import predictor_name
from robustdash.diagnosis.comparisons import beside_least_squares, chosen_fit, name_of
from robustdash.diagnosis.influence import added_variable, classical_influence, quantile_residuals
from robustdash.diagnosis.suggested import judge_of
from robustdash.estimators.arrays import Floats
from robustdash.estimators.models.study import StudyFit
from robustdash.figures.core.chart import Chart
from robustdash.shortening import shortened
from robustdash.wording import number

HEIGHT = 380
LONGEST_NAME = 32
# A row stands out if its DFBETAS is above this over √n (Belsley, Kuh and Welsch 1980).
DFBETAS_LIMIT = 2.0


def _normal_residuals(analysis: Analysis) -> tuple[str, Floats]:
    """Residuals that are standard normal if the model is right, and their name."""
    fit, judge, study = chosen_fit(analysis), judge_of(analysis), analysis.design.study
    if isinstance(fit, StudyFit) and study.family != "gaussian":
        return "Quantile residual", quantile_residuals(analysis, fit)
    if judge and judge.candidate.specification.formula != analysis.design.specification.formula and fit.scale:
        return "Residual over its spread", fit.residuals * np.sqrt(study.weights) / fit.scale
    return "Standardised residual", analysis.flags.measure.values


def residual_qq_plot(analysis: Analysis) -> Chart:
    name, residuals = _normal_residuals(analysis)
    ranks = np.argsort(np.argsort(residuals, kind="stable"))
    scores = special.ndtri((ranks + 0.5) / len(ranks))
    caption = (
        "Normal errors follow the line. A jump at an end means outliers; a bow, skew; an S, heavy tails."
    )
    if analysis.design.study.family != "gaussian":
        caption = "If the model is right, rows follow the line. Each is placed at random within its own band."
    chart = Chart("residual-qq", "QQ plot of the residuals", caption, HEIGHT)
    chart.scatter("Normal quantile", name, scores, residuals, analysis.design.rows).diagonal(
        scores.min(), scores.max()
    )
    return chart


def added_variable_plot(analysis: Analysis, term: int) -> Chart:
    """One term against the response, both without what the other terms explain. Each fit's line has its coefficient."""
    design, (x, y) = analysis.design, added_variable(analysis, term)
    name, scale = (shortened(each, LONGEST_NAME) for each in (design.names[term], predictor_name(design)))
    chart = Chart(f"added-{term}", f"Added variable: {name}", height=HEIGHT)
    panel = chart.scatter(f"{name}, given the rest", f"{scale}, given the rest", x, y, design.rows)
    # In a designed study, the far rows are the ones that count.
    panel.x.shows_bulk = bool(analysis.flags.leverage.any())
    ends, slopes = np.array([x.min(), x.max()]), []
    for fit in beside_least_squares(analysis):
        is_classical, slope = fit.method == "ols", fit.coef[term + 1]
        panel.line(ends, slope * ends, "classical" if is_classical else "robust", name_of(fit))
        slopes.append(f"{number(slope)} for the {'classical' if is_classical else 'robust'} fit")
    chart.caption = f"Each line's slope is the coefficient: {', and '.join(slopes)}."
    return chart


def dfbetas_plot(analysis: Analysis, term: int) -> Chart:
    values, ids = np.nan_to_num(classical_influence(analysis).dfbetas[:, term + 1]), analysis.design.rows
    limit = DFBETAS_LIMIT / np.sqrt(len(ids))
    caption = (
        "How many standard errors each row adds to the classical coefficient. A group can hide its rows."
    )
    chart = Chart(
        f"dfbetas-{term}", f"DFBETAS: {shortened(analysis.design.names[term], LONGEST_NAME)}", caption, HEIGHT
    )
    panel = chart.panel("Row", "DFBETAS")
    panel.points(ids + 1.0, values, ids)
    for side in (1, -1):
        panel.line_at(panel.y, side * limit, "borderline", meaning=f"± 2/√n, which is {number(limit)}")
    return chart
