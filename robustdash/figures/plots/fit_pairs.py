"""Regression fits against one another: RR plots of their residuals, and FF plots of their fitted values."""

from collections.abc import Sequence

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import name_of
from robustdash.estimators.arrays import Floats
from robustdash.estimators.models.glm import deviance_residuals
from robustdash.estimators.models.study import StudyFit
from robustdash.estimators.regression import RegressionFit
from robustdash.figures.core.chart import Chart, matrix, within_two_lines
from robustdash.figures.core.theme import SELECTED
from robustdash.figures.plots.families import predictor_title
from robustdash.figures.plots.regression import incomplete_note
from robustdash.wording import short_name

HEIGHT = 420
Pair = tuple[RegressionFit, RegressionFit]  # the fit on the x axis, and the fit on the y axis


def pair_key(one: str, other: str) -> str:
    """The text that stands for a pair of methods in a link."""
    return f"{one},{other}"


def _fitted(fit: RegressionFit) -> Floats:
    return fit.predictor if isinstance(fit, StudyFit) else fit.fitted


def _residuals(analysis: Analysis, fit: RegressionFit) -> Floats:
    """Outside the normal family a plain residual hides how unlikely a row is, so the deviance residual is used."""
    study = analysis.design.study
    return (
        deviance_residuals(study, fit)
        if isinstance(fit, StudyFit) and study.family != "gaussian"
        else fit.residuals
    )


def _pair_plot(chart: Chart, analysis: Analysis, what: str, pair: Pair, named: Sequence[int]) -> Chart:
    """Draws one fit against the other. `what` is "Residual" or "Fitted", and the rows `named` get labels."""
    is_normal = analysis.design.study.family == "gaussian"
    title = what if is_normal else predictor_title(analysis) if what == "Fitted" else "Deviance residual"
    across, up = (f"{title}: {name_of(fit)}" for fit in pair)
    x, y = (_fitted(fit) if what == "Fitted" else _residuals(analysis, fit) for fit in pair)
    chart.scatter(across, up, x, y, analysis.design.rows, named=named).identity_line(x, y)
    return chart


def rr_plot(analysis: Analysis, pair: Pair, named: Sequence[int] = ()) -> Chart:
    guide = "How far each row is from one fit, and from the other. The fits disagree about rows off the line."
    chart = Chart("rr-pair", "RR plot", within_two_lines(guide, incomplete_note(analysis)), HEIGHT)
    return _pair_plot(chart, analysis, "Residual", pair, named)


def ff_plot(analysis: Analysis, pair: Pair, named: Sequence[int] = ()) -> Chart:
    caption = "What one fit predicts for each row against the other. Where they agree, rows follow the line."
    return _pair_plot(Chart("ff-pair", "FF plot", caption, HEIGHT), analysis, "Fitted", pair, named)


def _chooser(
    chart: Chart, analysis: Analysis, fits: list[RegressionFit], values: list[Floats], pair: Pair
) -> Chart:
    """A matrix of the fits' `values`, in which a click on a panel chooses that pair. `pair` is outlined.

    `values` may have one more entry than `fits`, for the response. The panels are too small for ticks to help.
    """
    names = [*(short_name(name_of(fit)) for fit in fits), analysis.design.responses[0].transform.name]
    panels = matrix(chart, names[: len(values)], values, analysis.design.rows, agree=True)
    chart.height, chart.hint = HEIGHT, "Click a panel to see that pair large."
    chart.footnote = "The violet frame marks the pair that was chosen for a closer look."
    for (i, j), panel in panels.items():
        assert panel.cloud is not None
        panel.cloud.labelled, panel.cloud.size = False, 0.6
        if i < len(fits):
            chart.choices[panel.x.id] = pair_key(fits[j].method, fits[i].method)
        for axis in (panel.x.layout, panel.y.layout):
            axis.update(showticklabels=False, showgrid=False)
            if i < len(fits) and {fits[i].method, fits[j].method} == {fit.method for fit in pair}:
                axis.update(linecolor=SELECTED, linewidth=2)
    return chart


def rr_matrix(analysis: Analysis, fits: list[RegressionFit], pair: Pair) -> Chart:
    chart = Chart("rr", "Residuals of every pair")
    return _chooser(chart, analysis, fits, [fit.residuals for fit in fits], pair)


def ff_matrix(analysis: Analysis, fits: list[RegressionFit], pair: Pair) -> Chart:
    chart = Chart("ff", "Fitted values of every pair", "The bottom line has each fit's response plot.")
    values = [*(fit.fitted for fit in fits), analysis.design.response]
    return _chooser(chart, analysis, fits, values, pair)


def sum_difference_plot(
    analysis: Analysis, first: RegressionFit, second: RegressionFit, named: Sequence[int] = ()
) -> Chart:
    one, other = (short_name(name_of(fit)) for fit in (first, second))
    title = f"Sum and difference of residuals: {one} and {other}"
    chart = Chart(f"sum-difference-{second.method}", title, "Where the two fits agree, rows lie on the line.")
    residuals = _residuals(analysis, first), _residuals(analysis, second)
    x, y = np.add(*residuals), np.subtract(*residuals)
    panel = chart.scatter(f"{one} + {other}", f"{one} − {other}", x, y, analysis.design.rows, named=named)
    panel.show_bulk("sum", "difference")
    panel.line_at(panel.y, 0)
    return chart
