"""The few charts that best sum up an analysis, whatever its kind."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import beside_least_squares, chosen_fit
from robustdash.diagnosis.model.scores import JointResiduals, Residuals
from robustdash.errors import DataError
from robustdash.estimators.scatter.components import FEWEST_ROWS
from robustdash.figures.core.chart import Chart
from robustdash.figures.plots import distances, regression, several_responses
from robustdash.figures.plots.coefficients import coefficient_plot
from robustdash.figures.plots.components import component_plots
from robustdash.figures.plots.scores import score_plot

MATRIX_COLUMNS = 4
HEIGHT = 380


def telling_columns(analysis: Analysis) -> list[str]:
    """Few enough for a matrix: those to blame for the most outliers, and then the first."""
    names = [column.name for column in analysis.plan.measured]
    if len(names) <= MATRIX_COLUMNS:
        return names
    evidence = analysis.evidence.predictors or analysis.evidence
    blamed = Counter(evidence.columns[evidence.outliers])
    chosen = sorted(names, key=lambda name: -blamed[name])[:MATRIX_COLUMNS]
    return [name for name in names if name in chosen]


def has_components(analysis: Analysis) -> bool:
    return len(analysis.plan.measured) > 1 and len(analysis.rows) >= FEWEST_ROWS


def _charts(analysis: Analysis) -> Iterator[Chart]:
    scores, robust, fits = analysis.model.residuals, analysis.model.distances, analysis.model.working
    if analysis.plan.choice.is_empty:
        return
    if analysis.trusted is not analysis:  # the other plots need fits to the rows themselves
        if len(analysis.rows):
            yield score_plot(analysis)
        return
    if isinstance(scores, JointResiduals):
        fitted = several_responses.fitted_scores(analysis)
        yield from several_responses.distance_plots(analysis, fitted)
        yield from several_responses.each_response(analysis, fitted)
        return
    if analysis.settings.adaptive and not scores:
        yield score_plot(analysis)
    if robust:
        yield distances.dd_plot(analysis, fits, robust)
    elif has_components(analysis):
        with suppress(DataError):  # too tied for them
            yield from component_plots(analysis, fits, fits.components())[::-1]
    if isinstance(scores, Residuals):
        yield from regression.fit_plots(analysis, chosen_fit(analysis))
        if robust:
            yield regression.outlier_map(analysis, scores)
        yield coefficient_plot(analysis, beside_least_squares(analysis))
        return
    if len(analysis.plan.measured) > 1:
        yield distances.column_matrix(analysis, fits, robust, telling_columns(analysis))
    if robust:
        yield distances.qq_plot(analysis, fits, robust)


def overview(analysis: Analysis, most: int = 8) -> list[Chart]:
    """The most telling first."""
    charts = list(islice(_charts(analysis), most))
    for chart in charts:
        if len(chart.panels) == 1:  # a matrix needs its own height, or its columns' names collide
            chart.height = HEIGHT
    return charts
