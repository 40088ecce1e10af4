"""From a cell's error and its value to one number: its surprise, the square of a normal deviate as rare.

The weights were chosen on published tables with planted errors, and checked on others: see docs/benchmarks.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.margins import Margin
from robustdash.estimators.cells.tails import heaviness_of_errors, lean, pooled_heaviness, size_for, surprise

LEAST_HEAVINESS = 0.05  # real errors are never quite normal
# An estimate that is too low costs more than one too high. A heavy tail in most columns is the surer sign.
OWN_WEIGHT, COMMON_WEIGHT, MOST_ALLOWED = 0.7, 1.6, 0.47
SCALE_NOISE = 2.0  # over the rows: the heaviness that comes from estimating the spread,
CHOICE_NOISE = 0.25  # and from choosing terms, for each column beyond
FREE_CHOICES = 4
POOLED_COLUMNS, POOLED_CELLS = 100, 5000  # with so many, the errors' own tail can be trusted,
POOLED_MARGIN = 0.04  # given this much more heaviness

EDGE_FREE = 1.0  # decays beyond an edge that cost nothing
EDGE_WEIGHT = 1.2  # surprise for each further one, at first,
EDGE_BEND = 0.1  # and how fast that tapers off,
EDGE_BEND_HEAVY = 2.0  # the more so in a heavy tail

PLAIN = 6.0  # surprise up to which nothing is taken off
# A value is less likely to be a slip if other rows have it too, or if its error is tiny beside the column's spread.
COPY_WEIGHT = 1.5
SMALL_WEIGHT, LEAST_SIZE = 1.5, 1e-4

OFF_GRID = 12.0  # surprise of a value between its column's steps: not enough to make an outlier,
OFF_GRID_ALONE = 6.0  # and less if nothing else is odd about it
OUT_OF_BOUNDS = 15.0  # of a value beyond a natural bound
CODE = 25.0  # of one that looks like a code for "missing": enough by itself, but in a huge table

SLIGHT = 1.5  # surprise that a rough look may overlook


@dataclass(frozen=True)
class Scorer:
    margins: list[Margin]
    heaviness: Floats  # of each column
    leans: Floats  # of each column's errors
    searched: int  # columns that each prediction chose its terms from, beyond the free ones
    together: float  # the heaviness that a wide table's errors show together; infinite for other tables

    @cached_property
    def _allowed(self) -> Floats:
        """The heaviness that each column's errors are judged under."""
        counts = np.array([margin.count for margin in self.margins])
        noise = (SCALE_NOISE + CHOICE_NOISE * self.searched) / counts
        shown = OWN_WEIGHT * self.heaviness + COMMON_WEIGHT * np.median(self.heaviness)
        cautious = LEAST_HEAVINESS + np.minimum(shown, MOST_ALLOWED) + noise
        own_excess = np.maximum(self.heaviness - np.median(self.heaviness), 0)
        return np.minimum(cautious, self.together + POOLED_MARGIN + OWN_WEIGHT * own_excess)[:, None]

    def _evened(self, deviates: Floats) -> Floats:
        """Sizes, with the longer side of each column's errors scaled down."""
        leans = self.leans[:, None]
        up, down = (1 / (1 + np.maximum(each, 0)) for each in (leans, -leans))
        sizes = deviates * up
        return np.maximum(sizes, deviates * -down, out=sizes)

    def of_worst_errors(self, deviates: Floats, limit: float) -> Floats:
        """Each row's greatest surprise, quickly. It is exact where it equals `limit`, and close nearby."""
        reach, usual = size_for(limit, self._allowed), float(np.median(self._allowed))
        sizes = self._evened(deviates)
        sizes *= size_for(limit, usual) / reach
        return surprise(sizes.max(axis=0), usual)

    def _of_edges(self, alone: Floats, excess: Floats) -> Floats:
        beyond_limit = np.array([m.beyond_limit(line) for m, line in zip(self.margins, alone, strict=True)])
        bend = EDGE_BEND + EDGE_BEND_HEAVY * self.heaviness[:, None] * ~beyond_limit
        return EDGE_WEIGHT * np.log1p(bend * np.maximum(excess - EDGE_FREE, 0)) / bend

    def of_cells(
        self, raw: Floats, alone: Floats, excess: Floats, errors: Floats, deviates: Floats
    ) -> tuple[Floats, Mask]:
        """The surprise of each cell, and whether it is off its column's grid. `errors` are in column spreads."""
        total = surprise(self._evened(deviates), self._allowed) + self._of_edges(alone, excess)
        off_grid = np.zeros(raw.shape, dtype=bool)
        for j, margin in enumerate(self.margins):
            line, signs, notable = total[j], margin.signs, np.flatnonzero(total[j] > PLAIN)
            size = np.clip(np.abs(errors[j, notable]), LEAST_SIZE, 1)
            excuse = COPY_WEIGHT * np.log(signs.copies(raw[j, notable])) - SMALL_WEIGHT * np.log(size)
            line[notable] = np.maximum(line[notable] - excuse, PLAIN)
            off_grid[j] = signs.off_grid(raw[j])
            line += np.minimum(OFF_GRID, OFF_GRID_ALONE + line) * off_grid[j]
            line += np.maximum(OUT_OF_BOUNDS * signs.out_of_bounds(raw[j]), CODE * signs.are_codes(raw[j]))
        return total, off_grid

    def is_plain(self, raw: Floats, alone: Floats) -> Mask:
        """The rows in which no value adds more than SLIGHT by itself, and none is missing."""
        plain = np.ones(raw.shape[1], dtype=bool)
        decays = EDGE_FREE + SLIGHT / EDGE_WEIGHT
        for margin, given, within in zip(self.margins, raw, alone, strict=True):
            low, high = (edge.start + decays * edge.decay for edge in (margin.low, margin.high))
            plain &= (within >= -low) & (within <= high) & margin.signs.are_plain(given)
        return plain


def learn_scorer(margins: list[Margin], deviates: Floats, absent: Mask, curved: bool) -> Scorer:
    estimates, counts = np.array([[margin.heaviness, margin.count] for margin in margins]).T
    leans = np.array([lean(line[~out]) for line, out in zip(deviates, absent, strict=True)])
    is_wide = len(margins) >= POOLED_COLUMNS and np.count_nonzero(~absent) >= POOLED_CELLS
    together = heaviness_of_errors(deviates[~absent]) if is_wide else np.inf
    searched = max(len(margins) - FREE_CHOICES, 0) if curved else 0
    return Scorer(margins, pooled_heaviness(estimates, counts), leans, searched, together)


def limit_for(level: float, cells: float) -> float:
    """The score, or root of the surprise, that the worst of so many normal cells exceeds with this chance."""
    return float(np.sqrt(special.chdtri(1, -np.expm1(np.log1p(-level) / max(cells, 1)))))
