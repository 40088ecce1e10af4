"""Evidence on single cells, and which of a row's cells to blame."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np
from scipy import special

from robustdash.diagnosis.plan.column import Variable
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.scatter.engine import FLAT, Ellipsoid

# A value is unremarkable on its own within this many standard deviations.
ORDINARY = 2.24
# A value is far out beyond this many standard deviations.
EXTREME = 2.8
# Taking a huge cell's part from a squared distance leaves an error of up to this share of it.
LOST_DIGITS = 1e-9
# Mending one cell would do if the rest of the row has at least this chance of being as far out as it is.
MENDED_CHANCE = 0.01
# The cells of at most this many rows are held in memory at once.
CHUNK = 20_000


class Basis(Enum):
    """Where typical values come from."""

    CENTRE = auto()  # the same for every row
    FIT = auto()  # a regression on the row's predictors
    EXACT_FIT = auto()  # one that most rows lie on exactly


class RowPattern(IntEnum):
    """What is wrong with a row."""

    ONE_CELL = 0  # mending one cell would do
    COMBINATION = 1  # every value is ordinary on its own
    SEVERAL_SLIGHT = 2  # no one cell would mend it, and none is extreme
    EXTREMES = 3  # no one cell would mend it, and some are extreme
    OFF_GRID = 4  # the worst cell lies between its column's steps, and is not far out besides


@dataclass(frozen=True)
class Blame:
    """What is wrong with each row of a `Cells`, and which cells are to blame. Columns are indices into its own."""

    patterns: np.ndarray  # of RowPattern
    columns: Indices  # the cell most to blame
    extreme_counts: Indices  # how many of the row's cells are extreme
    farthest_first: Indices  # columns by rows: the cells, by how far out they are on their own


@dataclass(frozen=True)
class Assessed:
    """Each cell against the expectation that its row's reason goes by. Arrays are as in `Cells`."""

    # The cells that are flagged if their row is: the one most to blame, and any other that is extreme.
    flagged: Mask
    expected: Floats
    sd: Floats
    scores: Floats


@dataclass(frozen=True)
class Cells(ABC):
    """How far each cell of some rows is from what was expected. Arrays are columns by rows, on the working scale."""

    columns: list[Variable]
    rows: Indices
    typical: Floats  # expected value, ignoring the row's other cells
    expected: Floats  # expected value, given the row's other cells
    sd: Floats  # of a value about `expected`
    alone: Floats  # standard deviations from `typical`
    given_others: Floats  # standard deviations from `expected`
    basis: Basis

    @abstractmethod
    def given_ordinary(self, i: int) -> Floats:
        """Like `given_others` for one row, but ignoring its extreme cells, which would make all look wrong."""

    @abstractmethod
    def blame(self) -> Blame: ...

    @abstractmethod
    def assessed(self, blame: Blame) -> Assessed: ...

    def _most_to_blame(self, blame: Blame) -> Mask:
        return np.arange(len(self.columns))[:, None] == blame.columns


@dataclass(frozen=True)
class JudgedCells(Cells):
    """Cells from the adaptive model, which scores each one, and has left the wrong ones out of its predictions."""

    scores: Floats
    off_grid: Mask  # values between their column's steps
    borderline: float  # cutoffs for the scores
    outlier: float

    def given_ordinary(self, i: int) -> Floats:
        return self.given_others[:, i]

    def blame(self) -> Blame:
        worst_first, each = np.argsort(-self.scores, axis=0, kind="stable"), np.arange(len(self.rows))
        worst, extreme_counts = worst_first[0], (self.scores > self.outlier).sum(axis=0)
        several = len(self.columns) > 1
        patterns = np.select(
            [
                extreme_counts > 1,
                self.off_grid[worst, each] & (np.abs(self.alone[worst, each]) <= self.outlier),
                (self.scores[worst, each] <= self.borderline) & several,
                (np.abs(self.alone).max(axis=0) <= ORDINARY) & several,
            ],
            [RowPattern.EXTREMES, RowPattern.OFF_GRID, RowPattern.SEVERAL_SLIGHT, RowPattern.COMBINATION],
            RowPattern.ONE_CELL,
        )
        return Blame(patterns, worst, extreme_counts, worst_first)

    def assessed(self, blame: Blame) -> Assessed:
        flagged = self._most_to_blame(blame) | (self.scores > self.outlier)
        return Assessed(flagged, self.expected, self.sd, self.scores)


@dataclass(frozen=True)
class NormalCells(Cells):
    """Cells from a normal fit, which scores only whole rows."""

    squared: Floats  # the row's squared distance
    correlation: Floats
    sd_alone: Floats  # of a value about `typical`

    def blame(self) -> Blame:
        """Blame one cell if mending it would do, else the extreme cells, else the combination."""
        p = len(self.columns)
        alone = np.abs(self.alone)
        farthest, extreme_counts = alone.max(axis=0), (alone > EXTREME).sum(axis=0)

        rest_of_row = self.squared - self.given_others**2
        limit = special.chdtri(p - 1, MENDED_CHANCE) if p > 1 else 1
        mends = rest_of_row <= limit + LOST_DIGITS * self.squared
        mends &= (alone >= EXTREME) | (
            farthest <= EXTREME
        )  # an ordinary cell never answers for an extreme one
        mendable = mends.any(axis=0)

        suspicion = self.given_others**2 + alone**2
        suspect = np.where(mendable, np.argmax(suspicion * mends, axis=0), np.argmax(suspicion, axis=0))
        patterns = np.select(
            [(farthest <= ORDINARY) & (p > 1), mendable, extreme_counts == 0],
            [RowPattern.COMBINATION, RowPattern.ONE_CELL, RowPattern.SEVERAL_SLIGHT],
            RowPattern.EXTREMES,
        )
        farthest_first = np.argsort(-alone, axis=0)
        columns = np.where(patterns == RowPattern.EXTREMES, farthest_first[0], suspect)
        return Blame(patterns, columns, extreme_counts, farthest_first)

    def assessed(self, blame: Blame) -> Assessed:
        """Each cell against what the rest of its row predicts, or against its typical value.

        The latter is for rows with several extreme cells, which spoil each other's predictions.
        """
        several = blame.patterns == RowPattern.EXTREMES
        return Assessed(
            self._most_to_blame(blame) | (several & (np.abs(self.alone) > EXTREME)),
            np.where(several, self.typical, self.expected),
            np.where(several, self.sd_alone, self.sd),
            np.abs(np.where(several, self.alone, self.given_others)),
        )

    def given_ordinary(self, i: int) -> Floats:
        z, result = self.alone[:, i], []
        for j in range(len(z)):
            others = (np.abs(z) <= EXTREME) & (np.arange(len(z)) != j)
            slopes = np.linalg.pinv(self.correlation[np.ix_(others, others)]) @ self.correlation[others, j]
            unexplained = max(1 - slopes @ self.correlation[others, j], FLAT)
            result.append((z[j] - slopes @ z[others]) / np.sqrt(unexplained))
        return np.array(result)


def in_chunks(rows: Indices) -> list[Indices]:
    return [rows[first : first + CHUNK] for first in range(0, len(rows), CHUNK)]


@np.errstate(over="ignore")
def normal_cells(
    columns: list[Variable], rows: Indices, typical: Floats, units: Floats, shape: Ellipsoid, basis: Basis
) -> Cells:
    """Each cell against its conditional mean, given the rest of its row, in a normal distribution.

    `shape` describes the deviations from `typical`, measured in each column's `units`.
    """
    whitener, sds = shape.whitener, np.sqrt(np.diag(shape.cov))
    values = np.array([column.values[rows] for column in columns])
    deviations = in_spreads(values, typical, units[:, None])
    precision = whitener.T @ whitener
    diagonal = np.diag(precision)[:, None]
    # A cell's own value has no part in its prediction, so a huge one costs no digits there.
    predicted = -(precision - np.diagflat(diagonal)) @ deviations / diagonal
    return NormalCells(
        columns,
        rows,
        typical=np.broadcast_to(typical, values.shape),
        expected=typical + predicted * units[:, None],
        sd=units[:, None] / np.sqrt(diagonal),
        sd_alone=(units * sds)[:, None],
        alone=deviations / sds[:, None],
        given_others=(deviations - predicted) * np.sqrt(diagonal),
        squared=((whitener @ deviations) ** 2).sum(axis=0),
        correlation=shape.cov / sds / sds[:, None],
        basis=basis,
    )


def response_cells(
    response: Variable,
    rows: Indices,
    expected: Floats,
    sd: Floats,
    standardised: Floats,
    basis: Basis = Basis.FIT,
) -> Cells:
    """These rows' values of one response, against a regression."""
    expected, sd, standardised = expected[None], sd[None], standardised[None]
    return NormalCells(
        [response],
        rows,
        typical=expected,
        expected=expected,
        sd=sd,
        sd_alone=sd,
        alone=standardised,
        given_others=standardised,
        squared=standardised[0] ** 2,
        correlation=np.ones((1, 1)),
        basis=basis,
    )
