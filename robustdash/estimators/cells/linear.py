"""All columns and levels as one normal cloud. It stands in for hidden cells, and predicts in wide tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.hidden_cells import Block, HiddenCells

PENALTIES = np.array([1e-4, 1e-3, 1e-2, 0.1, 1, 10])  # ridge, as shares of a standardised column's variance
LEVEL_PENALTY = 1.0  # rows
MOST_LEVERAGE = 1 - 1e-8  # in a wide table every row comes close to 1, and a lower cap would flatter the fit
ROUNDS = 4  # of filling and fitting in turn
FILL_CLIP = 6.0  # spreads; a wrong cell must not drag a filled one after it
BATCH = 500_000  # numbers held at once
PLENTY = 20  # rows for each column, with which the least penalty will do
JITTER = 1e-12  # added to correlations and to mean errors, so that neither vanishes
LEAST_WIDE_RIDGE = 1e-10  # of a column's sum of squares; rounding would lose a smaller one
LEAST_PRECISION_LEFT = 1e-9  # share of a cell's precision, once the hidden cells are taken away


@dataclass(frozen=True)
class Completed:
    """Rows whose hidden cells are filled in from the others."""

    filled: Floats
    # A cell that is in view helped to fill in the hidden ones. A prediction of it from them needs:
    shift: Floats  # this added, to take its own part back out,
    variance: Floats  # and this added to its variance
    unknown: Floats  # the variance of each filled cell; 0 for those in view


@dataclass(frozen=True)
class Cloud:
    mean: Floats  # of the columns, and then the levels' indicators
    precision: Floats  # the inverse of the penalised sums of products
    rows: int
    penalty: float

    def _pulls(self, values: Floats, levels: Floats) -> tuple[Floats, Floats]:
        centred = np.vstack([values, levels]) - self.mean[:, None]
        return centred, self.precision @ centred

    def predict(self, values: Floats, levels: Floats, own: bool) -> tuple[Floats, Floats]:
        """Each cell from the rest of its row, and the leverage of that. `own` rows are left out in turn."""
        p = len(values)
        centred, pulls = self._pulls(values, levels)
        residuals = pulls[:p] / np.diag(self.precision)[:p, None]
        whole_row = np.einsum("ij,ij->j", centred, pulls)
        leverage = 1 / self.rows + np.maximum(whole_row - pulls[:p] * residuals, 0)
        if not own:
            return values - residuals, leverage
        rest = 1 - np.minimum(leverage, MOST_LEVERAGE)
        return values - residuals / rest, leverage / rest

    def _pulls_on_columns(self, values: Floats, levels: Floats) -> Floats:
        return self.precision[: len(values)] @ (np.vstack([values, levels]) - self.mean[:, None])

    def _solved(self, hidden: HiddenCells, pulls: Floats, moves: Floats) -> Iterator[tuple[Block, Floats]]:
        """Write in `moves` how far each hidden cell must go from the mean, for nothing to pull on it.

        It yields each block with the inverse, for each of its patterns, of the hidden cells' precision.
        """
        for block in hidden.blocks:
            among_hidden = self.precision[block.columns[:, :, None], block.columns[:, None, :]]
            inverse = np.linalg.inv(among_hidden).astype(float, copy=False)
            of_rows = inverse.take(block.pattern_of_row, axis=0)
            moves.put(block.cells, -np.einsum("rij,rj->ri", of_rows, pulls.take(block.cells)))
            yield block, inverse

    def fill(self, values: Floats, levels: Floats, hidden: HiddenCells) -> tuple[Floats, Floats]:
        """The values with their hidden cells filled in, and the sum of those cells' variances in each column."""
        start, moves = np.where(hidden.mask, self.mean[: len(values), None], values), np.zeros(values.shape)
        unknown = np.zeros((hidden.pattern_count, len(values)))
        for block, inverse in self._solved(hidden, self._pulls_on_columns(start, levels), moves):
            unknown[block.in_patterns] = np.einsum("kii->ki", inverse) / self.rows
        return start + moves, np.bincount(hidden.pattern_of_row, minlength=len(unknown)) @ unknown

    def complete(self, values: Floats, levels: Floats, mask: Mask) -> Completed:
        """Fill in the cells that `mask` hides by the normal conditional distribution, given the rest of each row."""
        rows = np.flatnonzero(mask.any(axis=0))
        if 2 * len(rows) > mask.shape[1]:
            return self._complete_all(values, levels, mask)
        filled, (shift, variance, unknown) = values.copy(), np.zeros((3, *values.shape))
        if len(rows):
            part = self._complete_all(values.take(rows, 1), levels.take(rows, 1), mask.take(rows, 1))
            filled[:, rows], shift[:, rows] = part.filled, part.shift
            variance[:, rows], unknown[:, rows] = part.variance, part.unknown
        return Completed(filled, shift, variance, unknown)

    def _complete_all(self, values: Floats, levels: Floats, mask: Mask) -> Completed:
        p, hidden = len(values), HiddenCells(mask)
        precision = self.precision[:p, :p]
        diagonal = np.diag(precision)
        start, moves = np.where(mask, self.mean[:p, None], values), np.zeros(values.shape)
        pulls = self._pulls_on_columns(start, levels)

        # The variances depend only on which cells are hidden, so they are worked out once for each pattern.
        extra, unknown = np.zeros((2, hidden.pattern_count, p))
        for block, inverse in self._solved(hidden, pulls, moves):
            links, own = precision[block.columns], np.einsum("kii->ki", inverse)
            precision_left = diagonal - np.einsum("kij,kij->kj", links, inverse @ links)
            patterns = slice(block.first_pattern, block.first_pattern + len(inverse))
            extra[patterns] = 1 / np.maximum(precision_left, LEAST_PRECISION_LEFT * diagonal) - 1 / diagonal
            extra[block.in_patterns] = np.maximum(own - 1 / diagonal[block.columns], 0)
            unknown[block.in_patterns] = own
        extra, unknown = ((each.T / self.rows).take(hidden.pattern_of_row, 1) for each in (extra, unknown))

        pulls += precision @ moves
        for block in hidden.blocks:
            pulls.put(block.cells, 0)
        return Completed(start + moves, pulls * extra * -self.rows, extra, unknown)

    def filled(self, values: Floats) -> Floats:
        """Rows with their gaps filled, for a cloud without levels."""
        gaps = np.isnan(values)
        filled, _ = self.fill(np.clip(values, -FILL_CLIP, FILL_CLIP), values[:0], HiddenCells(gaps))
        return np.where(gaps, filled, values)


def _tall_precision(centred: Floats, ridge: Floats) -> Floats:
    products = centred @ centred.T + np.diag(ridge)
    lengths = np.sqrt(np.diag(products))
    sizes = np.outer(lengths, lengths)
    return np.linalg.inv(products / sizes + JITTER * np.eye(len(ridge))) / sizes


def _wide_precision(centred: Floats, ridge: Floats) -> Floats:
    """By Woodbury's identity, the matrix to invert has a line for each row, and not each column."""
    p, n = centred.shape
    ridge = np.maximum(ridge, LEAST_WIDE_RIDGE * np.einsum("ij,ij->i", centred, centred))
    scaled = centred / ridge[:, None]
    precision = -scaled @ np.linalg.solve(np.eye(n) + centred.T @ scaled, scaled.T)
    precision[np.diag_indices(p)] += 1 / ridge
    return precision


def _cloud(values: Floats, levels: Floats, unknown: Floats | float, penalty: float) -> Cloud:
    both, n = np.vstack([values, levels]), values.shape[1]
    mean = both.mean(axis=1)
    both -= mean[:, None]
    ridge = np.append(np.full(len(values), penalty * n) + unknown, np.full(len(levels), LEVEL_PENALTY))
    precision = _wide_precision(both, ridge) if len(both) > n else _tall_precision(both, ridge)
    return Cloud(mean, precision, n, penalty)


def _best_penalty(values: Floats, levels: Floats) -> float:
    def error(penalty: float) -> float:
        expected, _ = _cloud(values, levels, 0.0, penalty).predict(values, levels, own=True)
        return float(np.log(np.abs(values - expected).mean(axis=1) + JITTER).sum())

    plentiful = values.shape[1] > PLENTY * len(values)
    return float(PENALTIES[0] if plentiful else min(PENALTIES, key=error))


def fit_cloud(start: Floats, levels: Floats, hidden: Mask, penalty: float | None = None) -> Cloud:
    """`start` has first guesses in the hidden cells."""
    cloud = _cloud(start, levels, 0.0, penalty or _best_penalty(start, levels))
    if not len(gappy := np.flatnonzero(hidden.any(axis=0))):
        return cloud
    filled, gappy_rows = start.copy(), (start[:, gappy], levels[:, gappy], HiddenCells(hidden[:, gappy]))
    for _ in range(ROUNDS):
        filled[:, gappy], unknown = cloud.fill(*gappy_rows)
        cloud = _cloud(filled, levels, unknown, cloud.penalty)
    return cloud


def fill_gaps(data: Floats, sample: Indices) -> None:
    """Fill the gaps of standardised columns, in place, as the rows of the `sample` suggest."""
    if not len(gappy := np.flatnonzero(np.isnan(data).any(axis=0))):
        return
    known = np.clip(data[:, sample], -FILL_CLIP, FILL_CLIP)
    cloud = fit_cloud(np.nan_to_num(known), known[:0], np.isnan(known))
    for rows in np.array_split(gappy, 1 + len(gappy) * len(data) // BATCH):
        data[:, rows] = cloud.filled(data[:, rows])
