"""Each row's score beside the cutoffs: the plot in which colour and position agree."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.figures.core.chart import Chart
from robustdash.figures.plots.distances import cutoff_lines


def score_plot(analysis: Analysis) -> Chart:
    scores, judge = analysis.evidence.scores, analysis.model.scores
    caption = "The higher, the stranger. The verdicts follow from these scores."
    chart = Chart("scores", "Score of each row", caption)
    panel = chart.panel("Row", "Score")
    panel.y_scaling.shows_bulk, panel.y_scaling.bulk = True, (0, judge.cutoffs.outlier)
    panel.y_scaling.includes.append(0)
    panel.points((analysis.rows + 1).astype(np.float64), scores, analysis.rows)
    cutoff_lines(panel, judge)
    return chart
