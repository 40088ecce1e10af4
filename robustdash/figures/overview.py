"""The few charts that best sum up an analysis, whatever its kind."""

from collections.abc import Iterator
from itertools import islice

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.model.scores import JointResiduals, Residuals
from robustdash.figures import distances, regression, several
from robustdash.figures.chart import Chart

MATRIX_COLUMNS = 4


def wants_log_scale(analysis: Analysis) -> bool:
    """When the farthest row would squash all the others into a line."""
    return bool(
        analysis.model.distances
        and analysis.model.distances.values.max() > 150 * analysis.model.distances.cutoffs.outlier
    )


def _charts(analysis: Analysis) -> Iterator[Chart]:
    scores, robust, log = analysis.model.residuals, analysis.model.distances, wants_log_scale(analysis)
    names = [column.name for column in analysis.plan.measured]
    if isinstance(scores, JointResiduals):
        yield from several.distance_plots(analysis, scores)
        yield from several.each_response(analysis, scores)
        return
    if robust:
        yield distances.dd_plot(analysis, robust, log, "DD plot of the predictors" if scores else "DD plot")
    if isinstance(scores, Residuals):
        yield from regression.fit_plots(analysis, scores.fit)
        yield from [regression.outlier_map(analysis, scores)] if robust else []
    elif robust:
        if len(names) > 1:
            yield distances.column_matrix(analysis, robust, names[:MATRIX_COLUMNS])
        yield distances.qq_plot(robust, len(names), analysis.rows, log)


def overview(analysis: Analysis, most: int = 8) -> list[Chart]:
    """The most telling first."""
    charts = list(islice(_charts(analysis), most))
    for chart in charts:
        chart.height = 380
    return charts
