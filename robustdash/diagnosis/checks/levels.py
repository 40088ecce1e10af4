"""Where the numbers of a category's levels lie, and which rows lie among another level's.

Some *axis* must tell two levels apart: a column of numbers, or the combination of them that does so best.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations

import numpy as np
from scipy import stats

from robustdash.diagnosis.checks.strays import LEVEL_ROWS, evened, stray_range, tail_evidence, without_strays
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import APART, LONG_TAIL
from robustdash.diagnosis.plan.categories import MISSING_LEVEL, Category
from robustdash.diagnosis.plan.sampling import ALL_UP_TO, evenly
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    TINY,
    centre_and_spread,
    ordered,
    quantiles,
    usual_step,
)

# A combination of columns serves as an axis only if it puts two levels this many standard deviations apart.
LEAST_DISCRIMINATED = 6.0
# Its variances are raised by this share, which keeps an exact relation among the columns from deciding it.
RIDGE = 0.001

Axis = Callable[[Indices], Floats]  # gives the places of some rows


def _summary(values: Floats, step: float) -> list[float]:
    """The centre and spread of one level's sorted values, and the range of their middle two thirds.

    The spread allows for a long tail, and for a column that moves in steps.
    """
    if len(values) < FEWEST_VALUES:
        return [np.nan] * 4
    centre, spread = centre_and_spread(values)
    lowest, low, high, highest = quantiles(values, [1 / 20, 1 / 6, 5 / 6, 19 / 20]).tolist()
    return [centre, max(spread, step / 2, (highest - lowest) / APART), low, high]


def _fisher(offsets: Floats, between: Floats) -> Floats:
    """The weights that best tell two centres apart, from the rows' offsets and the step between the centres."""
    covariance = offsets.T @ offsets / max(len(offsets), 1)
    return np.linalg.solve(covariance + np.diag(RIDGE * np.diag(covariance) + TINY), between).astype(float)


class Levels:
    """The larger levels of one category, by their codes. Rows are indices into the table's `rows`."""

    def __init__(self, table: CheckedTable, category: Category, names: list[str]) -> None:
        self.table, self.category, self.names = table, category, names
        counts = np.bincount(category.codes)
        large = (
            k for k in np.flatnonzero(counts >= LEVEL_ROWS).tolist() if category.levels[k] != MISSING_LEVEL
        )
        self.rows = {k: np.flatnonzero(category.codes == k) for k in large}
        self.steps = [usual_step(ordered(table[name][table.sample])) for name in names]
        self.centres, self.spreads, self.middles = (
            dict[int, Floats](),
            dict[int, Floats](),
            dict[int, Floats](),
        )
        for k, rows in self.rows.items():
            columns = map(ordered, self._values(evenly(rows, ALL_UP_TO)).T)
            summaries = np.transpose(list(map(_summary, columns, self.steps)))
            self.centres[k], self.spreads[k], self.middles[k] = summaries[0], summaries[1], summaries[2:]

    def _are_apart(self, first: int, second: int, j: int) -> bool:
        """Whether the middle values of two levels don't overlap in a column."""
        ours, theirs = self.middles[first][:, j], self.middles[second][:, j]
        return bool(ours[1] < theirs[0] or theirs[1] < ours[0])

    def _values(self, rows: Indices) -> Floats:
        return np.transpose([self.table[name][rows] for name in self.names])

    def sizes(self, level: int, rows: Indices) -> Floats:
        """How many of a level's spreads these rows lie from its centres, rows by columns. A missing value gives 0."""
        return np.nan_to_num((self._values(rows) - self.centres[level]) / self.spreads[level])

    def log_odds(self, rows: Indices, level: int, against: int) -> Floats:
        """How much likelier the rows' numbers are in one level than in another, as if the columns were independent."""
        ours, theirs = (
            stats.t.logpdf(self.sizes(k, rows), LONG_TAIL) - np.log(self.spreads[k]) for k in (level, against)
        )
        return np.nansum(np.where(np.isnan(self._values(rows)), 0, ours - theirs), axis=1)

    def _strays(
        self, own: int, others: list[int], axis: Axis, step: float
    ) -> Iterator[tuple[int, int, Indices]]:
        rows, tries = self.rows[own], len(self.names) * (len(self.rows) - 1)
        values = axis(rows)
        if len(in_order := ordered(values)) < LEVEL_ROWS:
            return
        even = evened(in_order, step)
        for sign in (1, -1):  # The lowest values are mirrored, so that strays always lie above.
            ours, outwards = sign * in_order[::sign], sign * even[::sign]
            for other in others if tail_evidence(outwards).max() > 0 else ():
                if len(theirs := ordered(axis(self.rows[other]))) >= LEVEL_ROWS:
                    # Labels go wrong both ways, and the other level's strays must not pass for an overlap.
                    theirs = without_strays(sign * theirs[::sign], sign * evened(theirs, step)[::sign], ours)
                    low, high = stray_range(ours, outwards, theirs, tries)
                    yield own, other, rows[(low <= sign * values) & (sign * values <= high)]

    def _discriminant(self, first: int, second: int) -> Floats | None:
        """Fisher's weights for the `sizes` in the first level, if there are rows enough and they tell the two apart."""
        ours, theirs = (self.sizes(first, evenly(self.rows[k], ALL_UP_TO)) for k in (first, second))
        if len(ours) + len(theirs) < LEVEL_ROWS * len(self.names):
            return None
        centres = np.median(ours, axis=0), np.median(theirs, axis=0)
        offsets, between = np.vstack([ours - centres[0], theirs - centres[1]]), centres[1] - centres[0]
        if not np.isfinite(offsets).all():
            return None
        weights = _fisher(offsets, between)
        if not weights @ between > APART**2 / 2:
            return None
        # Rows with wrong labels widen their levels, so the weights are found again without those past the middle.
        weights = _fisher(offsets[np.abs(offsets @ weights) <= weights @ between / 2], between)
        return weights if weights @ between > LEAST_DISCRIMINATED**2 else None

    def _combined(self, level: int, weights: Floats, rows: Indices) -> Floats:
        return np.where(np.isnan(self._values(rows)).any(axis=1), np.nan, self.sizes(level, rows) @ weights)

    def strays_in_columns(self) -> Iterator[tuple[int, int, Indices]]:
        """Yield a level, another, and the first's rows that lie among the second's, for each column in turn."""
        for own in self.rows:
            for j, name in enumerate(self.names):
                if others := [k for k in self.rows if self._are_apart(own, k, j)]:
                    yield from self._strays(own, others, self.table[name].take, self.steps[j])

    def strays_in_combinations(self) -> Iterator[tuple[int, int, Indices]]:
        """The same for the combination of columns that best tells each two levels apart."""
        has_few_pairs = len(self.names) > 1 and len(self.rows) <= FEWEST_VALUES
        for first, second in combinations(self.rows, 2) if has_few_pairs else ():
            if (weights := self._discriminant(first, second)) is not None:
                axis = partial(self._combined, first, weights)
                yield from self._strays(first, [second], axis, step=0)
                yield from self._strays(second, [first], axis, step=0)
