"""The score of a cell: its surprise, which is the square of a normal deviate that would be as rare.

    surprise = error + edge − excuse + off grid + bound or code + known wrong

- *Error* is how rare the cell's error of prediction is, under a Student t tail.
- *Edge* grows with the value's distance beyond its column's edge.
- *Excuse* is taken off for a value that other rows have too, or whose error is tiny.
- *Off grid* is for a value between its column's steps.
- *Bound or code* is for a value beyond a natural bound, or one that looks like a code for "missing".
- *Known wrong* is for a cell that a plain check is sure of.

`Scorer.of_cells` adds them up. Each term has one function, and its constants stand together below. The
weights were chosen on published tables with planted errors, and checked on others: see docs/benchmarks.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.margins import Margin
from robustdash.estimators.cells.signs import Signs
from robustdash.estimators.cells.tails import heaviness_of_errors, lean, pooled_heaviness, size_for, surprise

# The error term. Errors are judged under a cautious heaviness, since one that is too low costs more than one
# that is too high. It starts from LEAST_HEAVINESS, because real errors are never quite normal.
LEAST_HEAVINESS = 0.05
# It gains the column's own heaviness and the median column's, with these weights, up to MOST_ALLOWED
# together. The median weighs more, because a heavy tail in most columns is the surer sign.
OWN_WEIGHT, COMMON_WEIGHT, MOST_ALLOWED = 0.7, 1.6, 0.47
# Estimating the spread adds SCALE_NOISE / n. Choosing terms adds CHOICE_NOISE / n for each column of the
# table beyond the first FREE_CHOICES.
SCALE_NOISE, CHOICE_NOISE, FREE_CHOICES = 2.0, 0.25, 4
# With this many columns and cells, the tail of all errors together can be trusted. Its heaviness, plus
# POOLED_ALLOWANCE, then caps the cautious one.
POOLED_COLUMNS, POOLED_CELLS, POOLED_ALLOWANCE = 100, 5000, 0.04

# The edge term. The first EDGE_FREE decays beyond an edge cost nothing, and the next cost EDGE_WEIGHT each.
# That weight is also a divisor, so it must stay above 0.
EDGE_FREE, EDGE_WEIGHT = 1.0, 1.2
# The cost of further decays tapers off at the rate EDGE_BEND + EDGE_BEND_HEAVY × heaviness.
EDGE_BEND, EDGE_BEND_HEAVY = 0.1, 2.0

# The excuse. These weigh the log of the value's number of copies, and the log of its error in spreads.
COPY_WEIGHT, SMALL_WEIGHT = 1.5, 1.5
# An error below this many spreads earns no further excuse.
LEAST_SIZE = 1e-4
# No excuse takes a surprise below this.
UNEXCUSED = 6.0

# The off-grid term. It is OFF_GRID_ALONE if nothing else is odd about the cell, and rises to OFF_GRID, which
# is not enough to make an outlier.
OFF_GRID_ALONE, OFF_GRID = 6.0, 12.0

# The bound-or-code term. CODE is enough to make an outlier by itself, except in a huge table.
OUT_OF_BOUNDS, CODE = 15.0, 25.0

# The known-wrong term, which passes any table's outlier cutoff.
KNOWN_WRONG = 50.0

# The quick screening of rows may overlook this much surprise.
SLIGHT = 1.5


def _excuse(signs: Signs, raw: Floats, errors: Floats) -> Floats:
    """COPY_WEIGHT × log(copies) − SMALL_WEIGHT × log(size), where size is the error in spreads, up to 1.

    A value is less likely to be a slip if other rows have it too, or if its error is tiny for its column.
    """
    size = np.clip(np.abs(errors), LEAST_SIZE, 1)
    return COPY_WEIGHT * np.log(signs.copies(raw)) - SMALL_WEIGHT * np.log(size)


def _off_grid_term(off_grid: Mask, surprise_so_far: Floats) -> Floats:
    return np.minimum(OFF_GRID, OFF_GRID_ALONE + surprise_so_far) * off_grid


def _bound_or_code_term(signs: Signs, raw: Floats) -> Floats:
    return np.maximum(OUT_OF_BOUNDS * signs.out_of_bounds(raw), CODE * signs.are_codes(raw))


def _known_wrong_term(wrong: Mask) -> Floats:
    return np.where(wrong, KNOWN_WRONG, 0.0)


@dataclass(frozen=True)
class Scorer:
    """Turns cells' errors and values into surprises."""

    margins: list[Margin]
    heaviness: Floats  # each column's pooled heaviness
    leans: Floats  # the lean of each column's errors
    searched: int  # how many columns, beyond FREE_CHOICES, the predictions chose their terms from
    together: float  # the heaviness that a wide table's errors show together; infinite for other tables

    def of_cells(
        self, raw: Floats, wrong: Mask, alone: Floats, excess: Floats, errors: Floats, deviates: Floats
    ) -> tuple[Floats, Mask]:
        """The surprise of each cell, and whether it is off its column's grid.

        `alone` is each value standardised within its population, and `excess` is its decays beyond an edge.
        `errors` are in their column's spreads, and `deviates` are in their own standard deviations.
        """
        total = self._error_term(deviates) + self._edge_term(alone, excess)
        off_grid = np.zeros(raw.shape, dtype=bool)
        for j, margin in enumerate(self.margins):
            column, signs = total[j], margin.signs  # `column` is a view, so these steps change `total`
            notable = np.flatnonzero(column > UNEXCUSED)
            excuse = _excuse(signs, raw[j, notable], errors[j, notable])
            column[notable] = np.maximum(column[notable] - excuse, UNEXCUSED)
            off_grid[j] = signs.off_grid(raw[j])
            column += _off_grid_term(off_grid[j], column)
            column += _bound_or_code_term(signs, raw[j])
        total += _known_wrong_term(wrong)
        return total, off_grid

    def _error_term(self, deviates: Floats) -> Floats:
        return surprise(self._evened(deviates), self._allowed_heaviness)

    def _evened(self, deviates: Floats, factors: Floats | float = 1.0) -> Floats:
        """The deviates' sizes, times `factors`. On the side to which a column leans, they are divided by 1 + |lean|."""
        leans = self.leans[:, None]
        up, down = factors / (1 + np.maximum(leans, 0)), factors / (1 + np.maximum(-leans, 0))
        sizes = deviates * up
        return np.maximum(sizes, deviates * -down, out=sizes)

    @cached_property
    def _allowed_heaviness(self) -> Floats:
        """The heaviness that each column's errors are judged under."""
        counts = np.array([margin.count for margin in self.margins])
        noise = (SCALE_NOISE + CHOICE_NOISE * self.searched) / counts
        shown = OWN_WEIGHT * self.heaviness + COMMON_WEIGHT * np.median(self.heaviness)
        cautious = LEAST_HEAVINESS + np.minimum(shown, MOST_ALLOWED) + noise
        above_median = np.maximum(self.heaviness - np.median(self.heaviness), 0)
        cap_if_wide = self.together + POOLED_ALLOWANCE + OWN_WEIGHT * above_median
        return np.minimum(cautious, cap_if_wide)[:, None]

    def _edge_term(self, alone: Floats, excess: Floats) -> Floats:
        """EDGE_WEIGHT × log(1 + bend × decays) / bend, for the decays beyond the free ones.

        A heavy tail raises the bend, and so lowers the term, except beyond a limit, where there is no tail.
        """
        beyond_limit = np.array([m.beyond_limit(line) for m, line in zip(self.margins, alone, strict=True)])
        bend = EDGE_BEND + EDGE_BEND_HEAVY * self.heaviness[:, None] * ~beyond_limit
        return EDGE_WEIGHT * np.log1p(bend * np.maximum(excess - EDGE_FREE, 0)) / bend

    def worst_errors(self, limit: float) -> Callable[[Floats], Floats]:
        """A function from deviates to each row's greatest error term. It is exact at `limit`, and close nearby.

        Every column is rescaled to the median heaviness, so that each row needs only one surprise.
        """
        usual = float(np.median(self._allowed_heaviness))
        factors = size_for(limit, usual) / size_for(limit, self._allowed_heaviness)
        return lambda deviates: surprise(self._evened(deviates, factors).max(axis=0), usual)

    def is_plain(self, raw: Floats, alone: Floats) -> Mask:
        """Mark the rows that have no gap, and in which no value adds more than SLIGHT by itself."""
        plain = np.ones(raw.shape[1], dtype=bool)
        decays = EDGE_FREE + SLIGHT / EDGE_WEIGHT
        for margin, given, within in zip(self.margins, raw, alone, strict=True):
            low, high = (edge.start + decays * edge.decay for edge in (margin.low, margin.high))
            plain &= (within >= -low) & (within <= high) & margin.signs.are_plain(given)
        return plain


def learn_scorer(margins: list[Margin], deviates: Floats, absent: Mask, curved: bool) -> Scorer:
    """The scorer for a fitted sample's `deviates`. `curved` says whether each column had a regression of its
    own.
    """
    estimates, counts = np.array([[margin.heaviness, margin.count] for margin in margins]).T
    leans = np.array([lean(line[~out]) for line, out in zip(deviates, absent, strict=True)])
    is_wide = len(margins) >= POOLED_COLUMNS and np.count_nonzero(~absent) >= POOLED_CELLS
    together = heaviness_of_errors(deviates[~absent]) if is_wide else np.inf
    searched = max(len(margins) - FREE_CHOICES, 0) if curved else 0
    return Scorer(margins, pooled_heaviness(estimates, counts), leans, searched, together)


def score_cutoff(chance: float, cells: float) -> float:
    """The score, or root of the surprise, that the worst of so many normal cells exceeds with this chance."""
    return float(np.sqrt(special.chdtri(1, -np.expm1(np.log1p(-chance) / max(cells, 1)))))
