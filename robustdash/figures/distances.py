"""Plots of distances: DD plots, the χ² QQ plot, and the columns behind them."""

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Verdict
from robustdash.diagnosis.model.calibration import chi_square
from robustdash.diagnosis.model.scores import Distances, Scores
from robustdash.diagnosis.phrases import name_rows, number, short_name
from robustdash.estimators.arrays import Floats, Indices, median
from robustdash.estimators.scatter import METHODS
from robustdash.figures.chart import Chart, Panel, ellipse, matrix
from robustdash.tables.wording import counted


def cutoff_lines(panel: Panel, scores: Scores, both_signs: bool = False) -> None:
    cutoffs = scores.cutoffs
    for sign in (1, -1) if both_signs else (1,):
        if cutoffs.borderline < cutoffs.outlier:
            panel.across(sign * cutoffs.borderline, "borderline", "Borderline cutoff")
        panel.across(sign * cutoffs.outlier, "outlier", "Outlier cutoff")


def dd_chart(chart: Chart, classical: Scores, robust: Scores, ids: Indices, log: bool = False) -> Chart:
    panel = chart.panel("Classical distance", "Robust distance", log)
    x, y = (np.maximum(each.values, 0.05) if log else each.values for each in (classical, robust))
    panel.points(x, y, ids)
    reach = [min(x.min(), y.min()) if log else 0, min(x.max(), y.max())]
    panel.line(reach, reach)
    cutoff_lines(panel, robust)
    panel.upright(classical.cutoffs.borderline, "borderline")
    if log:  # room for the regions' names
        low, high = np.log10([y.min(), max(y.max(), robust.cutoffs.outlier)])
        panel.y_axis["range"] = [low - 0.05 * (high - low), high + 0.16 * (high - low)]
    else:
        right = max(x.max(), 1.3 * classical.cutoffs.borderline)
        top = max(y.max(), robust.cutoffs.outlier)
        panel.x_axis["range"], panel.y_axis["range"] = [0, 1.08 * right], [-0.08 * top, 1.16 * top]
        panel.corner("regular", right=False, top=False)
        panel.corner("classical only", right=True, top=False)
    panel.corner("masked", right=False, top=True)
    panel.corner("flagged by both", right=True, top=True)
    return chart


def dd_plot(
    analysis: Analysis,
    robust: Distances,
    log: bool = False,
    title: str = "DD plot",
    own_verdicts: bool = False,
) -> Chart:
    """The marks are the analysis's own. With `own_verdicts`, the caption says what this estimator finds."""
    chart = Chart(f"dd-{robust.method}", title)
    if own_verdicts:
        evidence = analysis.evidence.predictors or analysis.evidence
        theirs, chosen = (robust.grades == Verdict.OUTLIER) | evidence.broken, evidence.outliers
        chart.caption = f"Finds {counted(int(theirs.sum()), 'outlier')}."
        for word, rows in (("Adds", theirs & ~chosen), ("Misses", chosen & ~theirs)):
            chart.caption += f" {word} {name_rows(analysis.rows[rows], 4)}." if rows.any() else ""
        chart.height = 340
    return dd_chart(chart, analysis.fits.distances("classical"), robust, analysis.rows, log)


def weighted_dd_plot(analysis: Analysis, robust: Distances) -> Chart:
    limit = chi_square(len(analysis.plan.measured), 0.025)
    near = robust.values <= limit
    chart = Chart(
        "weighted-dd", "Weighted DD plot", f"Only the rows with a robust distance up to {number(limit)}."
    )
    panel = chart.panel("Classical distance", "Robust distance")
    panel.points(analysis.fits.distances("classical").values[near], robust.values[near], analysis.rows[near])
    panel.line([0, limit], [0, limit])
    return chart


def t_dd_plot(analysis: Analysis, robust: Distances, freedom: int) -> Chart:
    """Robust distances scaled to the median that classical ones have under a multivariate t."""
    p = len(analysis.plan.measured)
    target = np.sqrt(p * special.fdtri(p, freedom, 0.5) * (freedom - 2) / freedom)
    scaled = robust.values * target / (median(robust.values) or 1)
    classical = analysis.fits.distances("classical").values
    caption = f"Data from a t distribution with {freedom} degrees of freedom follows the line."
    chart = Chart("t-dd", "DD plot for heavy tails", caption)
    panel = chart.panel("Classical distance", "Robust distance, rescaled")
    panel.points(classical, scaled, analysis.rows)
    panel.line([0, classical.max()], [0, classical.max()])
    return chart


def qq_plot(scores: Scores, dimension: int, ids: Indices, log: bool = False) -> Chart:
    n = len(ids)
    # The quantile function is slow, and smooth on the logit scale.
    logits = special.logit((np.arange(n) + 0.5) / n)
    knots = logits if n <= 2000 else np.linspace(logits[0], logits[-1], 2000)
    expected = np.empty(n)
    expected[np.argsort(scores.values)] = np.interp(
        logits, knots, np.sqrt(special.chdtri(dimension, special.expit(-knots)))
    )
    chart = Chart("qq", "χ² QQ plot")
    panel = chart.panel("Distance expected of normal data", "Robust distance", log)
    panel.points(expected, np.maximum(scores.values, 0.05) if log else scores.values, ids)
    panel.line([expected.min(), expected.max()], [expected.min(), expected.max()])
    cutoff_lines(panel, scores)
    return chart


@np.errstate(over="ignore")
def column_matrix(analysis: Analysis, robust: Distances, names: list[str]) -> Chart:
    measured, standard = analysis.plan.measured, analysis.plan.standard
    assert standard is not None
    picked = [j for j, column in enumerate(measured) if column.name in names]
    chart = Chart(
        "columns",
        "The columns, in pairs",
        "Each ellipse should hold 97.5% of normal rows.",
        wide=len(picked) > 4,
    )
    titles, values = [measured[j].transform.name for j in picked], [measured[j].values for j in picked]
    shapes = {"Classical": analysis.fits.distances("classical").shape, "Robust": robust.shape}
    for (i, j), panel in matrix(chart, titles, values, analysis.rows).items():
        pair = [picked[j], picked[i]]
        for name, shape in shapes.items():
            outline = ellipse(shape.mean[pair], shape.cov[np.ix_(pair, pair)])
            x, y = standard.centre[pair, None] + standard.spread[pair, None] * outline
            panel.line(x, y, name.lower(), name)
    return chart


def identity_matrix(chart: Chart, names: list[str], values: list[Floats], ids: Indices) -> Chart:
    """A scatterplot matrix of quantities that should agree."""
    for (i, j), panel in matrix(chart, names, values, ids).items():
        panel.identity(values[j], values[i])
    return chart


def distance_matrix(analysis: Analysis, fits: list[Distances]) -> Chart:
    names = [short_name(METHODS[fit.method].label) for fit in fits]
    chart = Chart(
        "distance-matrix",
        "Distances from each estimator",
        "Where two agree, rows follow the line.",
        wide=True,
    )
    return identity_matrix(chart, names, [fit.values for fit in fits], analysis.rows)
