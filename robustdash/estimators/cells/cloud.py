"""The cloud: all columns and levels as one multivariate normal distribution, with a ridge penalty.

It fills in hidden cells, and it makes the predictions in tables too wide for a regression of each column.

With precision matrix P, the *pull* on the cells of a row x is P(x − mean). A cell's pull, over its diagonal
entry of P, is its residual from the regression on the rest of the row. So hidden cells are at their
conditional mean when the pull on each of them is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.hidden_cells import NUMBERS_AT_ONCE, HiddenCells, PatternBlock
from robustdash.estimators.cells.values import SAME, TINY

# The ridge penalties that are tried, as shares of a standardised column's variance.
PENALTIES = np.array([1e-4, 1e-3, 1e-2, 0.1, 1, 10])
# With more than this many rows for each column, the least penalty is taken without trying the others.
PLENTY_PER_COLUMN = 20
# The penalty on a level's indicator weighs as much as this many rows.
LEVEL_PENALTY = 1.0
# In a wide table the penalty is at least this share of a column's sum of squares, or rounding would lose it.
LEAST_WIDE_RIDGE = 1e-10
# In a wide table every row's leverage comes close to 1, and a lower cap than this would flatter the fit.
MOST_CLOUD_LEVERAGE = 1 - 1e-8
# How often the hidden cells are filled in and the cloud is fitted again.
FILLING_ROUNDS = 4
# Values are capped at this many spreads when they fill gaps, so that a wrong cell can't drag a filled one
# along.
FILL_CLIP = 6.0


@dataclass(frozen=True)
class Completed:
    """Rows whose hidden cells are filled in from the others."""

    filled: Floats
    # A cell in view helped to fill in the hidden ones, so a prediction of it from the filled row would use
    # its own value. Adding `shift` to the prediction takes that part back out.
    shift: Floats
    variance: Floats  # what a prediction's variance gains because other cells of its row are hidden
    unknown: Floats  # the variance of each filled cell; 0 for those in view


@dataclass(frozen=True)
class NormalCloud:
    mean: Floats  # the means of the columns, and then of the levels' indicators
    precision: Floats  # the inverse of the penalised sums of products
    rows: int  # how many it was fitted to
    penalty: float

    def _pulls(self, values: Floats, indicators: Floats) -> tuple[Floats, Floats]:
        centred = np.vstack([values, indicators]) - self.mean[:, None]
        return centred, self.precision @ centred

    def predict(self, values: Floats, indicators: Floats, own: bool) -> tuple[Floats, Floats]:
        """Each cell's prediction from the rest of its row, and the leverage of that prediction.

        `own` says that the cloud was fitted to these rows. Each is then predicted as if it had been left out.
        """
        p = len(values)
        centred, pulls = self._pulls(values, indicators)
        residuals = pulls[:p] / np.diag(self.precision)[:p, None]
        whole_row = np.einsum("ij,ij->j", centred, pulls)
        leverage = 1 / self.rows + np.maximum(whole_row - pulls[:p] * residuals, 0)
        if not own:
            return values - residuals, leverage
        rest = 1 - np.minimum(leverage, MOST_CLOUD_LEVERAGE)
        return values - residuals / rest, leverage / rest

    def _pulls_on_columns(self, values: Floats, indicators: Floats) -> Floats:
        return self.precision[: len(values)] @ (np.vstack([values, indicators]) - self.mean[:, None])

    def _solved(
        self, hidden: HiddenCells, pulls: Floats, moves: Floats
    ) -> Iterator[tuple[PatternBlock, Floats]]:
        """Write in `moves` how far each hidden cell must go from the mean for the pull on it to be 0.

        It yields each block with the inverse, for each of its patterns, of the hidden cells' precision.
        """
        for block in hidden.blocks:
            among_hidden = self.precision[block.columns[:, :, None], block.columns[:, None, :]]
            inverse = np.linalg.inv(among_hidden).astype(float, copy=False)
            of_rows = inverse.take(block.pattern_of_row, axis=0)
            moves.put(block.cells, -np.einsum("rij,rj->ri", of_rows, pulls.take(block.cells)))
            yield block, inverse

    def fill(self, values: Floats, indicators: Floats, hidden: HiddenCells) -> tuple[Floats, Floats]:
        """The values with their hidden cells filled in, and the sum of those cells' variances by column."""
        start, moves = np.where(hidden.mask, self.mean[: len(values), None], values), np.zeros(values.shape)
        unknown = np.zeros((hidden.pattern_count, len(values)))
        for block, inverse in self._solved(hidden, self._pulls_on_columns(start, indicators), moves):
            unknown[block.in_patterns] = np.einsum("kii->ki", inverse) / self.rows
        return start + moves, np.bincount(hidden.pattern_of_row, minlength=len(unknown)) @ unknown

    def complete(self, values: Floats, indicators: Floats, mask: Mask) -> Completed:
        """Fill in the cells that `mask` hides, by their normal distribution given the rest of the row."""
        rows = np.flatnonzero(mask.any(axis=0))
        # Picking out the rows that have hidden cells saves time only if they are the minority.
        if 2 * len(rows) > mask.shape[1]:
            return self._complete_all(values, indicators, mask)
        filled, (shift, variance, unknown) = values.copy(), np.zeros((3, *values.shape))
        if len(rows):
            part = self._complete_all(values.take(rows, 1), indicators.take(rows, 1), mask.take(rows, 1))
            filled[:, rows], shift[:, rows] = part.filled, part.shift
            variance[:, rows], unknown[:, rows] = part.variance, part.unknown
        return Completed(filled, shift, variance, unknown)

    def _complete_all(self, values: Floats, indicators: Floats, mask: Mask) -> Completed:
        p, hidden = len(values), HiddenCells(mask)
        precision = self.precision[:p, :p]
        diagonal = np.diag(precision)
        start, moves = np.where(mask, self.mean[:p, None], values), np.zeros(values.shape)
        pulls = self._pulls_on_columns(start, indicators)

        # The variances depend only on which cells are hidden, so they are worked out once for each pattern.
        extra, unknown = np.zeros((2, hidden.pattern_count, p))
        for block, inverse in self._solved(hidden, pulls, moves):
            links, own = precision[block.columns], np.einsum("kii->ki", inverse)
            precision_left = diagonal - np.einsum("kij,kij->kj", links, inverse @ links)
            patterns = slice(block.first_pattern, block.first_pattern + len(inverse))
            extra[patterns] = 1 / np.maximum(precision_left, SAME * diagonal) - 1 / diagonal
            extra[block.in_patterns] = np.maximum(own - 1 / diagonal[block.columns], 0)
            unknown[block.in_patterns] = own
        extra, unknown = ((each.T / self.rows).take(hidden.pattern_of_row, 1) for each in (extra, unknown))

        # The pulls on the filled rows give the shifts. On hidden cells they are 0, apart from rounding error.
        pulls += precision @ moves
        for block in hidden.blocks:
            pulls.put(block.cells, 0)
        return Completed(start + moves, pulls * extra * -self.rows, extra, unknown)

    def filled(self, values: Floats) -> Floats:
        """Rows with their gaps filled. The cloud must have been fitted without levels."""
        gaps = np.isnan(values)
        filled, _ = self.fill(np.clip(values, -FILL_CLIP, FILL_CLIP), values[:0], HiddenCells(gaps))
        return np.where(gaps, filled, values)


def _tall_precision(centred: Floats, ridge: Floats) -> Floats:
    """The precision by direct inversion, with the matrix scaled to a unit diagonal for accuracy."""
    products = centred @ centred.T + np.diag(ridge)
    lengths = np.sqrt(np.diag(products))
    sizes = np.outer(lengths, lengths)
    return np.linalg.inv(products / sizes + TINY * np.eye(len(ridge))) / sizes


def _wide_precision(centred: Floats, ridge: Floats) -> Floats:
    """The precision by Woodbury's identity, which inverts a matrix of rows by rows, and not of columns."""
    p, n = centred.shape
    ridge = np.maximum(ridge, LEAST_WIDE_RIDGE * np.einsum("ij,ij->i", centred, centred))
    scaled = centred / ridge[:, None]
    precision = -scaled @ np.linalg.solve(np.eye(n) + centred.T @ scaled, scaled.T)
    precision[np.diag_indices(p)] += 1 / ridge
    return precision


def _cloud(values: Floats, indicators: Floats, unknown: Floats | float, penalty: float) -> NormalCloud:
    """The cloud of complete rows. `unknown` is the summed variance of each column's filled cells."""
    both, n = np.vstack([values, indicators]), values.shape[1]
    mean = both.mean(axis=1)
    both -= mean[:, None]
    ridge = np.append(np.full(len(values), penalty * n) + unknown, np.full(len(indicators), LEVEL_PENALTY))
    precision = _wide_precision(both, ridge) if len(both) > n else _tall_precision(both, ridge)
    return NormalCloud(mean, precision, n, penalty)


def _best_penalty(values: Floats, indicators: Floats) -> float:
    """The penalty with the least leave-one-out error, as a geometric mean over the columns."""

    def error(penalty: float) -> float:
        expected, _ = _cloud(values, indicators, 0.0, penalty).predict(values, indicators, own=True)
        return float(np.log(np.abs(values - expected).mean(axis=1) + TINY).sum())

    plentiful = values.shape[1] > PLENTY_PER_COLUMN * len(values)
    return float(PENALTIES[0] if plentiful else min(PENALTIES, key=error))


def fit_cloud(start: Floats, indicators: Floats, hidden: Mask, penalty: float | None = None) -> NormalCloud:
    """Fit a cloud, filling in the `hidden` cells and refitting in turn, much as the EM algorithm does.

    `start` has first guesses in the hidden cells. Without a `penalty`, the best one is chosen.
    """
    cloud = _cloud(start, indicators, 0.0, penalty or _best_penalty(start, indicators))
    if not len(incomplete := np.flatnonzero(hidden.any(axis=0))):
        return cloud
    filled, patterns = start.copy(), HiddenCells(hidden[:, incomplete])
    their_values, their_indicators = start[:, incomplete], indicators[:, incomplete]
    for _ in range(FILLING_ROUNDS):
        filled[:, incomplete], unknown = cloud.fill(their_values, their_indicators, patterns)
        cloud = _cloud(filled, indicators, unknown, cloud.penalty)
    return cloud


def fill_gaps(data: Floats, sample: Indices) -> None:
    """Fill the gaps of standardised columns, in place, as the rows of the `sample` suggest."""
    if not len(gappy := np.flatnonzero(np.isnan(data).any(axis=0))):
        return
    known = np.clip(data[:, sample], -FILL_CLIP, FILL_CLIP)
    cloud = fit_cloud(np.nan_to_num(known), known[:0], np.isnan(known))
    for rows in np.array_split(gappy, 1 + len(gappy) * len(data) // NUMBERS_AT_ONCE):
        data[:, rows] = cloud.filled(data[:, rows])
