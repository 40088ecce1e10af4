"""The response and residual plots of a fit to yes or no, shares or counts."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import chosen_fit, name_of
from robustdash.diagnosis.influence import quantile_residuals
from robustdash.diagnosis.residual_shape import FEWEST_ROWS, measure_shape, sound_sample
from robustdash.estimators.models.laws import expected
from robustdash.estimators.models.study import Study, StudyFit
from robustdash.figures.core.chart import Chart, Panel, plain, within_two_lines
from robustdash.figures.core.theme import BLUE
from robustdash.tables.display import Labels

HEIGHT = 380
CURVE_POINTS = 120
# The answers are averaged in at most so many slices, each of at least so many rows.
MOST_SLICES, SLICE_ROWS = 12, 8
# A residual is drawn this far inside its step, so that luck can't throw an ordinary row among the odd ones.
STEP_MARGIN = 0.1


def predictor_title(analysis: Analysis) -> str:
    name = analysis.design.responses[0].name
    return f"Log of the fitted {name}" if analysis.design.study.family == "count" else "Fitted log odds"


def _add_slices(panel: Panel, study: Study, fit: StudyFit) -> None:
    """Adds the share of ones in slices of the rows. Single answers can't show whether the curve fits, but those can."""
    count = min(MOST_SLICES, max(len(study.y) // SLICE_ROWS, 1))
    # Rows with the same predictor stay in one slice.
    edges = np.unique(np.quantile(fit.predictor, np.arange(1, count) / count, method="lower"))
    slices = np.unique(np.searchsorted(edges, fit.predictor), return_inverse=True)[1]
    x, y = (np.bincount(slices, values) / np.bincount(slices) for values in (fit.predictor, study.y))
    panel.markers(x, y, {"symbol": "cross", "size": 9, "color": BLUE}, "Share in a slice of rows", zorder=1)


def _response_plot(analysis: Analysis, fit: StudyFit) -> Chart:
    design, study = analysis.design, analysis.design.study
    response, style = design.responses[0], "classical" if fit.method == "ols" else "robust"
    chart = Chart(f"response-{fit.method}", f"Response plot: {name_of(fit)}", height=HEIGHT)
    panel = chart.scatter(
        predictor_title(analysis), response.transform.name, fit.predictor, study.y, design.rows
    )
    panel.show_bulk("predictor", ("response", response.name))
    across = np.quantile(fit.predictor, np.linspace(0, 1, CURVE_POINTS))
    across = np.unique([*across, *np.linspace(across[0], across[-1], CURVE_POINTS)])
    panel.line(across, expected(study.family, across), style, name_of(fit))
    chart.caption = "The curve is the expected count. Larger counts stray farther from it."
    if study.family == "binomial":
        chart.caption = "The curve is the expected share. Rows with few trials stray farther from it."
        panel.y.shows_bulk = False
    if study.is_yes_or_no:
        _add_slices(panel, study, fit)
        chart.caption = (
            "The curve is the fitted chance, which the crosses should follow. "
            "Odd rows lie top left or bottom right."
        )
        if isinstance(response.display, Labels) and set(response.display.by_code) == {0, 1}:
            panel.y.layout["title"]["text"] = plain(f"{response.name} (1 is {response.display.by_code[1]})")
    return chart


def _residual_plot(analysis: Analysis, fit: StudyFit) -> Chart:
    residuals = quantile_residuals(analysis, fit, STEP_MARGIN)
    rows = sound_sample(analysis, chosen_fit(analysis))
    chart = Chart(f"residual-{fit.method}", f"Residual plot: {name_of(fit)}", height=HEIGHT)
    panel = chart.scatter(
        predictor_title(analysis), "Quantile residual", fit.predictor, residuals, analysis.design.rows
    )
    panel.show_bulk("predictor", "quantile residual")
    panel.line_at(panel.y, 0)
    chart.caption = "Whole numbers would form bands, so each row is jittered within its own."
    if len(rows) >= FEWEST_ROWS and (shape := measure_shape(fit.predictor[rows], residuals[rows])):
        panel.line(shape.smooth.x, shape.smooth.height, "robust", "Robust smooth", zorder=1)
        chart.caption = within_two_lines(
            f"The residuals {shape.words or 'show no clear bend or fan'}.", chart.caption
        )
    return chart


def fit_plots(analysis: Analysis, fit: StudyFit) -> list[Chart]:
    return [_response_plot(analysis, fit), _residual_plot(analysis, fit)]
