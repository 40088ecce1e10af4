"""Which rows a plot names."""

import numpy as np

from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.chart import Cloud, Panel
from robustdash.figures.core.rows import Rows
from robustdash.figures.core.spans import LARGEST

LEADING, FARTHEST, MOST_LABELLED = 2, 5, 10  # rows
CONSPICUOUS = 2.0  # spans of the bulk from its centre: a row so far out is named whatever its verdict
CROWD, IN_THE_BULK = 800, 1.0  # among more rows, a label within so many spans would cover too many of them
SAMPLE = 5000  # values are enough to find the bulk


@np.errstate(all="ignore")
def _farness(values: Floats) -> Floats:
    """In spans of the middle 80%."""
    values = np.clip(values, -LARGEST, LARGEST)
    low, centre, high = np.quantile(values[:: max(len(values) // SAMPLE, 1)], [0.1, 0.5, 0.9])
    return np.nan_to_num(np.abs(values - centre) / (high - low))


def labelled_rows(panel: Panel, cloud: Cloud, rows: Rows) -> Indices:
    """Those that lie farthest out in this plot, and the worst of the table."""
    if not cloud.labelled or not len(cloud.ids):
        return np.empty(0, dtype=np.intp)
    sides = [values for values, span in ((cloud.x, panel.x_span), (cloud.y, panel.y_span)) if span.shows_bulk]
    if not sides or cloud.paths:
        return rows.labelled
    along_axes = np.max([_farness(values) for values in sides], axis=0)
    # The difference is taken in halves, which can't overflow.
    farness = (
        np.maximum(along_axes, _farness(cloud.y / 2 - cloud.x / 2)) if panel.has_diagonal else along_axes
    )
    notable = np.flatnonzero((rows.marks[cloud.ids] >= Mark.OUTLIER) | (farness > CONSPICUOUS))
    farthest = cloud.ids[notable[np.argsort(-farness[notable], kind="stable")[:FARTHEST]]]
    worst = rows.labelled
    if len(cloud.ids) > CROWD:
        worst = worst[np.isin(worst, cloud.ids[along_axes > IN_THE_BULK])]
    # Earlier labels get the free spots, so the headline's first rows lead. Those with only unusual predictors are
    # rarely the worst, and would go unnamed at the end.
    ranked = [*worst[:LEADING], *farthest, *worst[rows.marks[worst] == Mark.LEVERAGE], *worst]
    return np.array(list(dict.fromkeys(ranked))[:MOST_LABELLED], dtype=np.intp)
