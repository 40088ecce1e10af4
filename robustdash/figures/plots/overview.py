"""The few charts that best sum up an analysis, whatever its kind."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import beside_least_squares, chosen_fit
from robustdash.diagnosis.detectors.cells import WorstCell
from robustdash.diagnosis.regression.result import JointResult
from robustdash.diagnosis.suggested import as_shown
from robustdash.errors import DataError
from robustdash.estimators.scatter.components import FEWEST_ROWS
from robustdash.figures.core.chart import Chart
from robustdash.figures.core.columns import favoured
from robustdash.figures.plots import distances, regression, several_responses
from robustdash.figures.plots.estimates import coefficient_plot

MATRIX_COLUMNS = 4
HEIGHT = 380


def telling_columns(analysis: Analysis) -> list[str]:
    """A few columns for a matrix: those to blame for the most outliers, and after them the earliest."""
    names = [column.name for column in analysis.plan.measured]
    if len(names) <= MATRIX_COLUMNS:
        return names
    flags = analysis.flags.of_the_measured
    blamed = Counter(flags.columns[flags.outliers])
    return favoured(names, MATRIX_COLUMNS, rank=lambda name: -blamed[name])


def has_components(analysis: Analysis) -> bool:
    return len(analysis.plan.measured) > 1 and len(analysis.rows) >= FEWEST_ROWS


def _charts(analysis: Analysis) -> Iterator[Chart]:
    scores, robust, fits = analysis.regression, analysis.distances, analysis.plan.working
    if analysis.plan.choice.is_empty:
        return
    if analysis.fitted_in:  # Nothing was fitted to a batch, so it has only its scores to show.
        yield from [distances.score_plot(analysis)] if len(analysis.rows) else []
        return
    if analysis.detector(WorstCell) and not scores:  # No plot of distances or residuals gives the verdicts.
        yield distances.score_plot(analysis)
    if isinstance(scores, JointResult):
        yield from several_responses.distance_plots(analysis, scores)
        yield from several_responses.each_response(analysis, scores)
        return
    if robust:
        yield distances.dd_plot(analysis, fits, robust)
    elif has_components(analysis):
        with suppress(DataError):  # The values may be too tied to have robust components.
            yield from distances.component_plots(analysis, fits, fits.components())[::-1]
    if scores:
        analysis = as_shown(analysis)
        yield from regression.fit_plots(analysis, chosen_fit(analysis))
        if robust:
            yield regression.outlier_map(analysis)
        yield coefficient_plot(analysis, beside_least_squares(analysis))
        return
    if len(analysis.plan.measured) > 1:
        yield distances.column_matrix(analysis, fits, robust, telling_columns(analysis))
    if robust:
        yield distances.qq_plot(analysis, fits, robust)


def overview(analysis: Analysis, most: int = 8) -> list[Chart]:
    """Up to `most` charts, the most telling first."""
    charts = list(islice(_charts(analysis), most))
    for chart in charts:
        if len(chart.panels) == 1:  # a matrix needs its own height, or its columns' names collide
            chart.height = HEIGHT
    return charts
