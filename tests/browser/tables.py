"""The crowded table, which several legs of the tour use."""

import numpy as np
import pandas as pd

CROWD = 3200  # rows, just too many to draw in SVG
CLUSTER = range(1, CROWD // 5 + 1)  # more flagged rows than the tour's server draws


def clustered():
    """Normal rows, of which the first fifth are a tight cluster far from the rest."""
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(CROWD, 2)), columns=["a", "b"])
    frame.iloc[: len(CLUSTER)] = 0.2 * frame.iloc[: len(CLUSTER)] + 30
    return frame.round(4)
