"""Each row's score beside the cutoffs: the plot in which colour and position agree."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.figures.chart import Chart
from robustdash.figures.distances import cutoff_lines

LOG_BEYOND = 6  # times the outlier cutoff: a higher score would squash the others
LOWEST = 0.3  # score drawn on a log scale


def score_plot(analysis: Analysis) -> Chart:
    scores, judge = analysis.evidence.scores, analysis.model.scores
    caption = "The higher, the stranger. The verdicts follow from these scores."
    chart = Chart("scores", "Score of each row", caption)
    panel = chart.panel("Row", "Score")
    if scores.max() > LOG_BEYOND * judge.cutoffs.outlier:
        scores = np.maximum(scores, LOWEST)
        panel.y_axis.update(type="log", title={"text": "Score (log scale)"})
    else:
        panel.y_axis["range"] = [0, 1.12 * max(scores.max(), judge.cutoffs.outlier)]
    panel.points((analysis.rows + 1).astype(np.float64), scores, analysis.rows)
    cutoff_lines(panel, judge)
    return chart
