"""A robust smooth: Cleveland's (1979) local lines, each with its own scale, so that the spread may change."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import SD_PER_MAD, Floats

# The smooth is calculated at so many points, evenly spaced in rank.
POINTS = 31
# This share of the rows lies beyond each end of the smooth.
EDGE = 0.02
# Each local line is fitted to this share of the rows, but to at least FEWEST_IN_WINDOW.
WINDOW = 0.35
FEWEST_IN_WINDOW = 25
# A row more local spreads than this from a line has no weight in it.
REACH = 4.685
REWEIGHTINGS = 3


@dataclass(frozen=True)
class Smooth:
    x: Floats
    height: Floats  # of the smooth, at each x
    spread: Floats  # a robust standard deviation of the rows about that height
    window: int  # the number of rows behind each point


def _local_line(offsets: Floats, y: Floats) -> tuple[float, float]:
    """The height of a robust line at offset 0, and the spread about that line."""
    width = np.abs(offsets).max()
    offsets = offsets / width if width else offsets
    nearness = (1 - 0.99 * np.abs(offsets) ** 3) ** 3
    terms = np.array([np.ones(len(y)), offsets])
    height, slope = float(np.median(y)), 0.0
    for _ in range(REWEIGHTINGS):
        residuals = y - height - slope * offsets
        spread = SD_PER_MAD * float(np.median(np.abs(residuals)))
        if spread == 0:
            break
        standardised = np.clip(residuals / spread, -REACH, REACH)
        weights = nearness * (1 - (standardised / REACH) ** 2) ** 2
        weighted = terms * weights
        step = spread * np.linalg.lstsq(weighted @ terms.T, weighted @ standardised, rcond=1e-9)[0]
        height, slope = height + step[0], slope + step[1]
    return height, spread


@np.errstate(all="ignore")
def robust_smooth(x: Floats, y: Floats) -> Smooth:
    order = np.lexsort((y, x))
    x, y, n = x[order], y[order], len(x)
    size = min(max(int(WINDOW * n), FEWEST_IN_WINDOW), n)
    ranks = np.round(np.linspace(EDGE, 1 - EDGE, POINTS) * (n - 1)).astype(int)
    centres = np.unique(x[ranks])
    lines = []
    for centre in centres:
        middle = (np.searchsorted(x, centre, "left") + np.searchsorted(x, centre, "right")) // 2
        first = int(np.clip(middle - size // 2, 0, n - size))
        # Rows with the same x go in or stay out together. They are sorted by y, so a part would mislead.
        near = slice(np.searchsorted(x, x[first], "left"), np.searchsorted(x, x[first + size - 1], "right"))
        lines.append(_local_line(x[near] - centre, y[near]))
    heights, spreads = np.array(lines).T
    return Smooth(centres, heights, spreads, size)
