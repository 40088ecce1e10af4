"""Which other column shows best that a cell is odd."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.plan.categories import make_category
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Indices, robust_spread

SAMPLE = 4000  # rows
FEWEST_PEERS = 6
BINS, ROWS_PER_BIN = 10, 8
MOST_LEVELS = 12  # that a strip plot has room for
USEFUL = 0.12  # of the variance of a column's ranks, which another must explain to count as predicting it
PLAIN = 3.0  # spreads from its neighbours at which a value is odd to the eye


@dataclass(frozen=True)
class ContextColumn:
    """A column of numbers or a category, with how well it predicts, and how odd it makes the one cell look."""

    name: str
    is_category: bool
    power: float
    oddness: float


def raw_values(analysis: Analysis, name: str, rows: Indices) -> Floats:
    return numbers(analysis.seen[name].iloc[analysis.rows[rows]])


def peers(analysis: Analysis, row: int) -> Indices:
    """The analysed rows that this one was compared with, itself among them."""
    groups = analysis.evidence.groups
    return np.flatnonzero(groups.codes == groups.codes[row]) if groups else np.arange(len(analysis.rows))


def _ranks(values: Floats) -> Floats:
    """From their mean. Ties share a rank."""
    in_order = np.sort(values)
    first, past_last = np.searchsorted(in_order, values, "left"), np.searchsorted(in_order, values, "right")
    return (first + past_last - len(values)) / 2


def _oddness(value: float, others: Floats) -> float:
    """Spreads from the centre of the others, or 0 if it lies among them."""
    if len(others) < FEWEST_PEERS or others.min() <= value <= others.max():
        return 0.0
    centre, spread, _ = robust_spread(others)
    return abs(value - centre) / spread if spread else np.inf


def _beyond_chance(explained: float, terms: int, n: int) -> float:
    return 1 - (1 - explained) * (n - 1) / max(n - 1 - terms, 1)


def _power(ranks: Floats, classes: Indices) -> float:
    """The share of the ranks' variance that the classes explain."""
    sizes, sums = np.bincount(classes), np.bincount(classes, ranks)
    explained = (sums**2 / np.maximum(sizes, 1)).sum() / (ranks @ ranks or np.inf)
    return _beyond_chance(float(explained), int(np.count_nonzero(sizes)) - 1, len(ranks))


def _by_number(name: str, x: Floats, y: Floats, own_x: float, own_y: float) -> ContextColumn | None:
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    if len(x) < FEWEST_PEERS or not np.isfinite(own_x):
        return None
    x_ranks, y_ranks = _ranks(x), _ranks(y)
    steady = float((x_ranks @ y_ranks) ** 2 / ((x_ranks @ x_ranks) * (y_ranks @ y_ranks) or np.inf))
    bins = int(np.clip(len(x) // ROWS_PER_BIN, 2, BINS))
    curved = _power(y_ranks, np.searchsorted(np.quantile(x, np.arange(1, bins) / bins), x))
    nearest = np.argsort(np.abs(x - own_x), kind="stable")[: max(len(x) // BINS, FEWEST_PEERS)]
    return ContextColumn(
        name, False, max(_beyond_chance(steady, 1, len(x)), curved), _oddness(own_y, y[nearest])
    )


@np.errstate(all="ignore")
def best_context_column(analysis: Analysis, row: int, column: str, suspect: set[str]) -> ContextColumn:
    """The best predictor among those that make the cell look odd, or else the best. It has no name if none predicts.

    `suspect` columns are wrong in this row too, so they come last.
    """
    sample = peers(analysis, row)
    sample = evenly(sample[(analysis.evidence.marks[sample] < Mark.OUTLIER) & (sample != row)], SAMPLE)
    y, own = raw_values(analysis, column, sample), np.array([row])
    sample, y, own_y = sample[np.isfinite(y)], y[np.isfinite(y)], float(raw_values(analysis, column, own)[0])
    nothing = ContextColumn("", False, 0.0, _oddness(own_y, y))
    if len(sample) < FEWEST_PEERS:
        return nothing
    found: list[ContextColumn | None] = [
        _by_number(name, raw_values(analysis, name, sample), y, raw_values(analysis, name, own)[0], own_y)
        for name in [*analysis.plan.choice.measured, *analysis.settings.response]
        if name != column
    ]
    for name in analysis.plan.choice.categories:
        category = make_category(analysis.frame, name, analysis.rows[np.append(sample, row)])
        if len(category.levels) <= MOST_LEVELS:
            codes, own_code = category.codes[:-1], category.codes[-1]
            found.append(
                ContextColumn(name, True, _power(_ranks(y), codes), _oddness(own_y, y[codes == own_code]))
            )
    useful = [each for each in found if each and each.power >= USEFUL]
    return max(
        useful,
        key=lambda each: (each.oddness >= PLAIN, each.name not in suspect, each.power),
        default=nothing,
    )
