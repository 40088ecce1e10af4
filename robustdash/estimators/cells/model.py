"""The cell model: fit it to a sample, and judge any rows by it.

1. Each column learns its own edges and tail (`margins`). Cells far beyond an edge are hidden.
2. Each column is predicted from the rest of its row (`predictors`). A row's worst cell is hidden if it is far
   off, so that it can't make its neighbours look wrong, and that is repeated until no row changes.
3. A cell's surprise is that of its error, adjusted by what its value says by itself (`scoring`).
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.linear import fit_cloud
from robustdash.estimators.cells.margins import Margin, learn_margin
from robustdash.estimators.cells.predictors import Predictors, Sample, fit_predictors
from robustdash.estimators.cells.scoring import SLIGHT, Scorer, learn_scorer
from robustdash.estimators.cells.terms import MOST_GROUP_SLOPES, Levels, Terms, choose_levels, find_bends
from robustdash.progress import steps

GROSS_DECAYS, GROSS_SPREADS = 10.0, 3.5  # a cell beyond both is hidden from the start
DOUBT = 4.5  # standard deviations of its error, beyond which a row's worst cell is hidden
KNOWN_WRONG = 50.0  # surprise that a cell known to be wrong gains, which passes any table's outlier cutoff
SMALL_LEVEL = 20  # rows
# Rounds of predicting and hiding. Sound cells may be hidden before the wrong ones are, and then come back.
ROUNDS = 6


@dataclass(frozen=True)
class Rows:
    raw: Floats
    working: Floats  # each column on its own scale
    wrong: Mask  # cells that are known to be wrong. They are judged, but nothing is learnt or predicted from them.
    categories: Indices
    groups: Indices  # the population of each row

    def __getitem__(self, rows: Indices | Mask | slice) -> "Rows":
        cells = self.raw[:, rows], self.working[:, rows], self.wrong[:, rows]
        return Rows(*cells, self.categories[:, rows], self.groups[rows])


@dataclass(frozen=True)
class Judgement:
    """For each cell. Gaps have an expected value and its `sd`, and 0 or False for the rest."""

    expected: Floats  # on the working scale
    sd: Floats  # of a value about `expected`
    given_others: Floats  # standard deviations from `expected`
    alone: Floats  # standard deviations from the centre of the row's group
    surprise: Floats
    off_grid: Mask

    @property
    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, each.name) for each in fields(self)]

    def take(self, rows: Indices) -> "Judgement":
        return Judgement(*(array.take(rows, axis=1) for array in self.arrays))

    @staticmethod
    def joined(parts: list["Judgement"]) -> "Judgement":
        return Judgement(*map(np.hstack, zip(*(part.arrays for part in parts), strict=True)))


@dataclass(frozen=True)
class _Seen:
    """Rows as their margins see them."""

    sample: Sample
    missing: Mask
    alone: Floats
    excess: Floats
    least_sd: Floats  # half a step


def _standardised(margins: list[Margin], rows: Rows) -> tuple[Floats, Floats]:
    """From each row's group's centre: over the common spread, and over the group's own."""
    spreads = np.array([[margin.spread] for margin in margins])
    if len(margins[0].centres) == 1:
        z = in_spreads(rows.working, np.array([margin.centres for margin in margins]), spreads)
        return z, z
    z = in_spreads(rows.working, _centres(margins, rows.groups), spreads)
    return z, np.array([m.within_group(line, rows.groups) for m, line in zip(margins, z, strict=True)])


def _beyond_leaps(margins: list[Margin], rows: Rows) -> Mask:
    pairs = zip(margins, rows.raw, strict=True)
    return np.array([margin.leaps.beyond(line, rows.categories, rows.groups) for margin, line in pairs])


def _see(margins: list[Margin], levels: Levels, rows: Rows) -> _Seen:
    z, alone = _standardised(margins, rows)
    excess = np.array([m.excess(line, rows.categories) for m, line in zip(margins, alone, strict=True)])
    missing = np.isnan(z)
    z[missing], alone[missing] = 0, 0
    least_sd = np.array([m.half_step(line) for m, line in zip(margins, rows.working, strict=True)])
    least_sd[missing] = 0
    leaps = _beyond_leaps(margins, rows)
    low, high = np.array([margin.horizon for margin in margins]).T[..., None]
    gross = (excess > GROSS_DECAYS) & (np.abs(alone) > GROSS_SPREADS) | (rows.raw < low) | (rows.raw > high)
    absent = missing | rows.wrong | leaps | gross
    indicators = levels.of(rows.categories)
    return _Seen(Sample(z, indicators, rows.groups, absent, absent), missing, alone, excess, least_sd)


def _deviates(seen: _Seen, expected: Floats, sd: Floats) -> Floats:
    deviates = seen.sample.values - expected
    deviates /= np.maximum(sd, seen.least_sd)
    deviates[seen.missing] = 0
    return deviates


def _outdone(sizes: Floats, categories: Indices) -> Mask:
    """Cells that may look wrong only because a far worse one has dragged their small level along."""
    outdone = np.zeros(sizes.shape, dtype=bool)
    for codes in categories:
        small = np.bincount(codes)[codes] <= SMALL_LEVEL
        for j in np.flatnonzero((sizes[:, small] > DOUBT).any(axis=1)):
            worst = np.zeros(codes.max() + 1)
            np.maximum.at(worst, codes[small], sizes[j, small])
            outdone[j] |= 2 * sizes[j] < worst[codes]
    return outdone


def _doubted(seen: _Seen, hidden: Mask, deviates: Floats, shared: Indices) -> Mask:
    """The cells to hide next: those still far off, and the worst of the others in each row."""
    sizes = np.abs(deviates)
    in_view = sizes * ~hidden
    is_worst = in_view == in_view.max(axis=0)
    doubted = seen.sample.absent | ((sizes > DOUBT) & (hidden | is_worst))
    return doubted & (hidden | ~_outdone(in_view, shared))


def _settled(
    seen: _Seen, predict: Callable[[Mask], tuple[Floats, Floats]], shared: Indices
) -> tuple[Mask, Floats, Floats]:
    """The cells that stay hidden, and the expected values and standard deviations that `predict` gives without them.

    `shared` are the categories through which these rows enter one another's predictions.
    """
    hidden = seen.sample.hidden
    expected, sd = predict(hidden)
    for _ in range(ROUNDS - 1):
        doubted = _doubted(seen, hidden, _deviates(seen, expected, sd), shared)
        if (doubted == hidden).all():
            break
        hidden = doubted
        expected, sd = predict(hidden)
    return hidden, expected, sd


class _NewRows:
    """Predicts rows that had no part in the fit. Only those whose hidden cells have changed are worked out again."""

    def __init__(self, predictors: Predictors, sample: Sample) -> None:
        self.predictors, self.sample = predictors, sample
        self.expected, self.sd = predictors.predict(sample)

    def __call__(self, hidden: Mask) -> tuple[Floats, Floats]:
        if len(rows := np.flatnonzero((hidden != self.sample.hidden).any(axis=0))):
            self.sample = replace(self.sample, hidden=hidden)
            self.expected[:, rows], self.sd[:, rows] = self.predictors.predict(self.sample[rows])
        return self.expected, self.sd


class _OwnRows:
    """Predicts the sample's rows, each as if left out, by a cloud that is fitted again without the hidden cells."""

    def __init__(self, sample: Sample, terms: Terms, group_count: int, free: Floats) -> None:
        self.sample, self.layout = sample, (terms, group_count, free)
        self.expected = np.zeros(sample.values.shape)
        self.penalty: float | None = None

    def fit(self, hidden: Mask, curved: bool) -> tuple[Predictors, Floats, Floats]:
        sample = replace(self.sample, hidden=hidden)
        cloud = fit_cloud(
            np.where(hidden, self.expected, sample.values), sample.indicators, hidden, self.penalty
        )
        predictors, self.expected, sd = fit_predictors(sample, cloud, *self.layout, curved)
        self.penalty = cloud.penalty
        return predictors, self.expected, sd

    def __call__(self, hidden: Mask) -> tuple[Floats, Floats]:
        return self.fit(hidden, curved=False)[1:]


def _within_reach(margins: list[Margin], rows: Rows, expected: Floats) -> Floats:
    """Standardised predictions, held to the range of each column's sound values."""
    ends = np.array([in_spreads(m.reach[:, None], m.centres, m.spread) for m in margins])
    low, high = (ends[:, side].take(rows.groups, axis=1) for side in (0, 1))
    return np.minimum(np.maximum(expected, low), high)


def _centres(margins: list[Margin], groups: Indices) -> Floats:
    return np.array([margin.centres for margin in margins]).take(groups, axis=1)


def _judgement(scorer: Scorer, rows: Rows, seen: _Seen, predicted: Floats, sd: Floats) -> Judgement:
    values, expected = seen.sample.values, _within_reach(scorer.margins, rows, predicted)
    # A row may carry a trend past the range, so a cell is as far off as it is from the nearer of the two.
    nearer = np.where(np.abs(values - expected) < np.abs(values - predicted), expected, predicted)
    deviates = _deviates(seen, nearer, sd)
    surprise, off_grid = scorer.of_cells(rows.raw, seen.alone, seen.excess, values - nearer, deviates)
    surprise += KNOWN_WRONG * rows.wrong
    typical = _centres(scorer.margins, rows.groups)
    spreads = np.array([[margin.spread] for margin in scorer.margins])
    expected, sd = typical + expected * spreads, np.maximum(sd, seen.least_sd) * spreads
    return Judgement(expected, sd, deviates, seen.alone, surprise, off_grid)


@dataclass(frozen=True)
class CellModel:
    margins: list[Margin]
    predictors: Predictors
    scorer: Scorer

    def judge(self, rows: Rows) -> Judgement:
        """For rows that had no part in the fit, or only a small one."""
        seen = _see(self.margins, self.predictors.terms.levels, rows)
        _, expected, sd = _settled(seen, _NewRows(self.predictors, seen.sample), rows.categories[:0])
        return _judgement(self.scorer, rows, seen, expected, sd)

    def typical(self, groups: Indices) -> Floats:
        """Each column's centre in each row's group, on the working scale."""
        return _centres(self.margins, groups)

    def screen(self, rows: Rows, limit: float) -> tuple[Floats, Mask]:
        """Each row's greatest surprise, roughly, and the rows that may pass `limit`, and so need `judge`."""
        z, alone = _standardised(self.margins, rows)
        plain = self.scorer.is_plain(rows.raw, alone) & ~(rows.wrong | _beyond_leaps(self.margins, rows)).any(
            axis=0
        )
        z[:, np.flatnonzero(~plain)] = 0
        indicators = self.predictors.terms.levels.of(rows.categories)
        expected, sd = self.predictors.roughly(z, indicators, rows.groups)
        least_sd = np.array([margin.half_steps[1].min() for margin in self.margins])
        z -= expected
        z /= np.maximum(sd, least_sd[:, None], out=sd)
        worst = self.scorer.of_worst_errors(z, limit)
        return worst, ~plain | (worst > limit - SLIGHT)


def fit_cells(rows: Rows, sizes: list[int], grouping: int | None) -> tuple[CellModel, Judgement]:
    """The model, and its judgement of the same rows, each as if left out.

    `sizes` counts each category's levels, and `grouping` is the category that the rows' groups are.
    """
    group_count = 1 if grouping is None else sizes[grouping]
    raw, working = (np.where(rows.wrong, np.nan, each) for each in (rows.raw, rows.working))
    margins = [
        learn_margin(raw[j], working[j], rows.categories, sizes, rows.groups, group_count)
        for j in steps(range(len(rows.raw)), "Learning each column")
    ]
    levels = choose_levels(sizes, grouping)
    seen = _see(margins, levels, rows)
    sample = seen.sample
    bends = [find_bends(z[~out]) for z, out in zip(sample.values, sample.absent, strict=True)]
    own_slopes = group_count > 1 and group_count * len(margins) <= MOST_GROUP_SLOPES
    terms = Terms(bends, levels, group_count if own_slopes else 0)
    free = np.array([margin.free_share for margin in margins])

    # The cloud alone is enough to find the cells that must stay out of the final fit.
    own_rows = _OwnRows(sample, terms, group_count, free)
    hidden, _, _ = _settled(seen, own_rows, rows.categories[levels.categories])
    predictors, expected, sd = own_rows.fit(hidden, curved=True)
    scorer = learn_scorer(margins, _deviates(seen, expected, sd), sample.absent, bool(predictors.curves))
    return CellModel(margins, predictors, scorer), _judgement(scorer, rows, seen, expected, sd)
