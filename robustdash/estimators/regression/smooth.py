"""A robust smooth: Cleveland's (1979) local lines, each with a scale of its own, so that the spread may change."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import SD_PER_MAD, Floats

POINTS = 31  # at which the smooth is calculated, evenly spaced in rank
EDGE = 0.02  # of the rows at each end lie beyond it
WINDOW, FEWEST_IN_WINDOW = 0.35, 25  # the share of the rows that each line is fitted to
REACH = 4.685  # local scales, beyond which a row has no weight
ROUNDS = 3


@dataclass(frozen=True)
class Smooth:
    x: Floats
    level: Floats
    spread: Floats  # a robust standard deviation of the rows about the level
    window: int  # rows


def _local_line(offsets: Floats, y: Floats) -> tuple[float, float]:
    """The level at offset 0, and the spread about the line."""
    width = np.abs(offsets).max()
    offsets = offsets / width if width else offsets
    nearness = (1 - 0.99 * np.abs(offsets) ** 3) ** 3
    level, slope = float(np.median(y)), 0.0
    for _ in range(ROUNDS):
        misses = y - level - slope * offsets
        if not (spread := SD_PER_MAD * float(np.median(np.abs(misses)))):
            break
        standardised = np.clip(misses / spread, -REACH, REACH)
        weights = nearness * (1 - (standardised / REACH) ** 2) ** 2
        terms = np.array([np.ones(len(y)), offsets])
        step = (
            spread * np.linalg.lstsq(terms * weights @ terms.T, terms * weights @ standardised, rcond=1e-9)[0]
        )
        level, slope = level + step[0], slope + step[1]
    return level, spread


@np.errstate(all="ignore")
def robust_smooth(x: Floats, y: Floats) -> Smooth:
    order = np.lexsort((y, x))
    x, y, n = x[order], y[order], len(x)
    size = min(max(int(WINDOW * n), FEWEST_IN_WINDOW), n)
    centres = np.unique(x[np.round(np.linspace(EDGE, 1 - EDGE, POINTS) * (n - 1)).astype(int)])
    lines = []
    for centre in centres:
        middle = (np.searchsorted(x, centre, "left") + np.searchsorted(x, centre, "right")) // 2
        first = int(np.clip(middle - size // 2, 0, n - size))
        # Rows with the same x go in or stay out together. They are sorted by y, so a part of them would mislead.
        near = slice(np.searchsorted(x, x[first], "left"), np.searchsorted(x, x[first + size - 1], "right"))
        lines.append(_local_line(x[near] - centre, y[near]))
    levels, spreads = np.array(lines).T
    return Smooth(centres, levels, spreads, size)
