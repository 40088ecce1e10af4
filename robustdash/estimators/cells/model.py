"""The cell model: fit it to a sample, and judge any rows by it.

1. Learn each column's marginal distribution (`margins`), and hide the cells that lie far out in its tails.
2. Predict each column from the rest of its row (`predictors`). Hide a row's worst cell if it is far off, so
   that it can't make its neighbours look wrong, and repeat until no row changes.
3. Score each cell by its error of prediction, and by what its value says by itself (`scoring`).
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.margins import Margin, learn_margin
from robustdash.estimators.cells.normal_fit import fit_normal
from robustdash.estimators.cells.predictors import Predictors, StandardisedRows, fit_predictors
from robustdash.estimators.cells.ridge import (
    MOST_GROUP_SLOPES,
    LevelIndicators,
    Terms,
    choose_levels,
    find_spline,
)
from robustdash.estimators.cells.scoring import SLIGHT, Scorer, learn_scorer
from robustdash.estimators.cells.values import Strata
from robustdash.progress import steps

# A cell is hidden from the start if its excess in its column's tail is above this, and it also lies this many
# spreads from the centre.
GROSS_EXCESS, GROSS_SPREADS = 10.0, 3.5
# A row's worst cell is hidden if its error is more than this many standard deviations.
HIDING_DEVIATE = 4.5
# The most rounds of predicting and hiding. It takes several, because sound cells may be hidden before the
# wrong ones are, and must then come back.
HIDING_ROUNDS = 6
# In a level with at most this many rows, one wrong cell can shift the predictions of the others.
SMALL_LEVEL_ROWS = 20


@dataclass(frozen=True)
class CellRows:
    """Rows of a table, as the cell model takes them."""

    raw: Floats
    working: Floats  # each column on its own scale
    wrong: Mask  # cells known to be wrong, which are judged, but neither learnt from nor used to predict
    categories: Indices
    groups: Indices  # the population of each row

    def __getitem__(self, rows: Indices | Mask | slice) -> "CellRows":
        cells = self.raw[:, rows], self.working[:, rows], self.wrong[:, rows]
        return CellRows(*cells, self.categories[:, rows], self.groups[rows])


@dataclass(frozen=True)
class Judgement:
    """A judgement of each cell. A missing one has an expected value and its `sd`, and 0 or False otherwise."""

    expected: Floats  # on the working scale
    sd: Floats  # the standard deviation of a sound value about `expected`
    given_others: Floats  # standard deviations from `expected`
    alone: Floats  # standard deviations from the centre of the row's population
    squared_score: Floats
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
class _Prepared:
    """Rows that are ready to be predicted, with what their margins say about each cell."""

    sample: StandardisedRows
    missing: Mask
    alone: Floats  # standard deviations from the centre of the row's population
    excess: Floats  # the distance past the threshold of the nearer tail, over that tail's scale
    least_sd: Floats  # half the column's step, since no prediction can be more precise than the record


def _standardised(margins: list[Margin], rows: CellRows) -> tuple[Floats, Floats]:
    """Each value less its population's centre: over the common spread, and over the population's own."""
    spreads = np.array([[margin.spread] for margin in margins])
    if len(margins[0].centres) == 1:
        z = in_spreads(rows.working, np.array([margin.centres for margin in margins]), spreads)
        return z, z
    z = in_spreads(rows.working, _centres(margins, rows.groups), spreads)
    return z, np.array([m.within_group(column, rows.groups) for m, column in zip(margins, z, strict=True)])


def _beyond_tail_jumps(margins: list[Margin], rows: CellRows) -> Mask:
    pairs = zip(margins, rows.raw, strict=True)
    return np.array([m.tail_jumps.beyond(column, rows.categories, rows.groups) for m, column in pairs])


def _prepare(margins: list[Margin], levels: LevelIndicators, rows: CellRows) -> _Prepared:
    z, alone = _standardised(margins, rows)
    excess = np.array([m.excess(column, rows.categories) for m, column in zip(margins, alone, strict=True)])
    missing = np.isnan(z)
    z[missing], alone[missing] = 0, 0
    least_sd = np.array([m.half_step(column) for m, column in zip(margins, rows.working, strict=True)])
    least_sd[missing] = 0
    tail_jumps = _beyond_tail_jumps(margins, rows)
    low, high = np.array([margin.usable_range for margin in margins]).T[..., None]
    far_in_tail = (excess > GROSS_EXCESS) & (np.abs(alone) > GROSS_SPREADS)
    gross = far_in_tail | (rows.raw < low) | (rows.raw > high)
    absent = missing | rows.wrong | tail_jumps | gross
    sample = StandardisedRows(
        z, levels.of(rows.categories), rows.groups, len(margins[0].centres), absent, absent
    )
    return _Prepared(sample, missing, alone, excess, least_sd)


def _deviates(prepared: _Prepared, expected: Floats, sd: Floats) -> Floats:
    """Each cell's error over its standard deviation, and 0 for a missing value."""
    deviates = prepared.sample.values - expected
    deviates /= np.maximum(sd, prepared.least_sd)
    deviates[prepared.missing] = 0
    return deviates


def _corrected_for_continuity(deviates: Floats, sd: Floats, half_step: Floats) -> Floats:
    """The deviates, less the half step that rounding may account for, where `sd` is under a whole step.

    Ratings near the end of their scale are predicted that closely, and a few points off would pass for an outlier.
    """
    coarse = (sd < 2 * half_step) & np.isfinite(half_step)
    rounding, found = half_step[coarse] / np.maximum(sd[coarse], half_step[coarse]), deviates[coarse]
    # A deviate stays at least the error in whole steps, so the correction fades out as `sd` reaches a step.
    sizes = np.maximum(np.abs(found) - rounding, np.abs(found) / (2 * rounding))
    deviates[coarse] = np.copysign(sizes, found)
    return deviates


def _dragged_along(sizes: Floats, categories: Indices) -> Mask:
    """Mark the cells that may look wrong only because one over twice as far off is in their small level."""
    dragged = np.zeros(sizes.shape, dtype=bool)
    for codes in categories:
        small = np.bincount(codes)[codes] <= SMALL_LEVEL_ROWS
        for j in np.flatnonzero((sizes[:, small] > HIDING_DEVIATE).any(axis=1)):
            worst = np.zeros(codes.max() + 1)
            np.maximum.at(worst, codes[small], sizes[j, small])
            dragged[j] |= 2 * sizes[j] < worst[codes]
    return dragged


def _next_hidden(prepared: _Prepared, hidden: Mask, deviates: Floats, shared: Indices) -> Mask:
    """The cells to hide next: of those hidden and each row's worst in view, the ones that are far off."""
    sizes = np.abs(deviates)
    in_view = sizes * ~hidden
    is_worst = in_view == in_view.max(axis=0)
    to_hide = prepared.sample.absent | ((sizes > HIDING_DEVIATE) & (hidden | is_worst))
    return to_hide & (hidden | ~_dragged_along(in_view, shared))


def _settle_hidden(
    prepared: _Prepared, predict: Callable[[Mask], tuple[Floats, Floats]], shared: Indices
) -> tuple[Mask, Floats, Floats]:
    """Predict and hide in turn. Return the hidden cells, and the expected values and sds without them.

    `predict` takes the mask of hidden cells. `shared` are the categories through which these rows enter one
    another's predictions.
    """
    hidden = prepared.sample.hidden
    expected, sd = predict(hidden)
    for _ in range(HIDING_ROUNDS - 1):
        to_hide = _next_hidden(prepared, hidden, _deviates(prepared, expected, sd), shared)
        if (to_hide == hidden).all():
            break
        hidden = to_hide
        expected, sd = predict(hidden)
    return hidden, expected, sd


class _NewRows:
    """Predicts rows that had no part in the fit. A row is redone only if its hidden cells change."""

    def __init__(self, predictors: Predictors, sample: StandardisedRows) -> None:
        self.predictors, self.sample = predictors, sample
        self.expected, self.sd = predictors.predict(sample)

    def __call__(self, hidden: Mask) -> tuple[Floats, Floats]:
        if len(rows := np.flatnonzero((hidden != self.sample.hidden).any(axis=0))):
            self.sample = replace(self.sample, hidden=hidden)
            self.expected[:, rows], self.sd[:, rows] = self.predictors.predict(self.sample[rows])
        return self.expected, self.sd


class _OwnRows:
    """Predicts the sample's rows, each as if left out, by a normal fit without the hidden cells."""

    def __init__(self, sample: StandardisedRows, terms: Terms, varying_shares: Floats) -> None:
        self.sample, self.terms, self.varying_shares = sample, terms, varying_shares
        self.expected = np.zeros(sample.values.shape)
        self.penalty: float | None = None

    def fit(self, hidden: Mask, curved: bool) -> tuple[Predictors, Floats, Floats]:
        sample = replace(self.sample, hidden=hidden)
        guessed = np.where(hidden, self.expected, sample.values)
        normal_fit = fit_normal(guessed, sample.indicators, hidden, self.penalty)
        predictors, self.expected, sd = fit_predictors(
            sample, normal_fit, self.terms, self.varying_shares, curved
        )
        self.penalty = normal_fit.penalty
        return predictors, self.expected, sd

    def __call__(self, hidden: Mask) -> tuple[Floats, Floats]:
        return self.fit(hidden, curved=False)[1:]


def _within_sound_range(margins: list[Margin], rows: CellRows, expected: Floats) -> Floats:
    """Standardised predictions, held to the range of each column's sound values."""
    ends = np.array([in_spreads(m.sound_range[:, None], m.centres, m.spread) for m in margins])
    low, high = (ends[:, side].take(rows.groups, axis=1) for side in (0, 1))
    return np.minimum(np.maximum(expected, low), high)


def _centres(margins: list[Margin], groups: Indices) -> Floats:
    return np.array([margin.centres for margin in margins]).take(groups, axis=1)


def _judgement(
    scorer: Scorer, rows: CellRows, prepared: _Prepared, predicted: Floats, sd: Floats
) -> Judgement:
    values, expected = prepared.sample.values, _within_sound_range(scorer.margins, rows, predicted)
    # A sound row may follow a trend beyond the column's range. So an error is measured from the prediction,
    # or from the prediction held to that range, whichever is nearer.
    nearer = np.where(np.abs(values - expected) < np.abs(values - predicted), expected, predicted)
    deviates = _corrected_for_continuity(_deviates(prepared, nearer, sd), sd, prepared.least_sd)
    squared_score, off_grid = scorer.of_cells(rows.raw, rows.wrong, prepared.alone, prepared.excess, deviates)
    typical = _centres(scorer.margins, rows.groups)
    spreads = np.array([[margin.spread] for margin in scorer.margins])
    expected, sd = typical + expected * spreads, np.maximum(sd, prepared.least_sd) * spreads
    return Judgement(expected, sd, deviates, prepared.alone, squared_score, off_grid)


@dataclass(frozen=True)
class CellModel:
    margins: list[Margin]
    predictors: Predictors
    scorer: Scorer

    def judge(self, rows: CellRows) -> Judgement:
        """Judge rows that had no part in the fit, or only a small one."""
        prepared = _prepare(self.margins, self.predictors.terms.levels, rows)
        predict = _NewRows(self.predictors, prepared.sample)
        _, expected, sd = _settle_hidden(prepared, predict, rows.categories[:0])
        return _judgement(self.scorer, rows, prepared, expected, sd)

    def typical(self, groups: Indices) -> Floats:
        """Each column's centre in each row's population, on the working scale."""
        return _centres(self.margins, groups)


class Screen:
    """A quick look at new rows, which spares most of them the full judgement."""

    def __init__(self, model: CellModel, limit: float) -> None:
        self._model, self._limit = model, limit
        self._worst_errors = model.scorer.worst_errors(limit)
        self._least_sd = np.array([[margin.half_steps[1].min()] for margin in model.margins])

    def __call__(self, rows: CellRows) -> tuple[Floats, Mask]:
        """Roughly each row's greatest squared score, and the rows that may pass the limit and need judging."""
        margins, predictors = self._model.margins, self._model.predictors
        z, alone = _standardised(margins, rows)
        has_suspect_cell = (rows.wrong | _beyond_tail_jumps(margins, rows)).any(axis=0)
        plain = self._model.scorer.is_plain(rows.raw, alone) & ~has_suspect_cell
        z[:, np.flatnonzero(~plain)] = 0
        expected, sd = predictors.roughly(z, predictors.terms.levels.of(rows.categories), rows.groups)
        # To save memory and time, `z` is turned into the deviates in place.
        z -= expected
        z /= np.maximum(sd, self._least_sd, out=sd)
        worst = self._worst_errors(z)
        return worst, ~plain | (worst > self._limit - SLIGHT)


def fit_cells(rows: CellRows, level_counts: list[int], grouping: int | None) -> tuple[CellModel, Judgement]:
    """The model, and its judgement of the same rows, each as if left out.

    `grouping` is the number of the category whose levels are the populations, if there are any.
    """
    group_count = 1 if grouping is None else level_counts[grouping]
    strata = Strata(rows.categories, level_counts, rows.groups, group_count)
    raw, working = (np.where(rows.wrong, np.nan, each) for each in (rows.raw, rows.working))
    margins = [
        learn_margin(raw[j], working[j], strata) for j in steps(range(len(raw)), "Learning each column")
    ]
    levels = choose_levels(level_counts, grouping)
    prepared = _prepare(margins, levels, rows)
    sample = prepared.sample
    splines = [find_spline(z[~out]) for z, out in zip(sample.values, sample.absent, strict=True)]
    own_slopes = group_count > 1 and group_count * len(margins) <= MOST_GROUP_SLOPES
    terms = Terms(splines, levels, group_count if own_slopes else 0)
    varying_shares = np.array([margin.varying_share for margin in margins])

    # The normal fit alone is enough to find the cells that must stay out of the final fit.
    own_rows = _OwnRows(sample, terms, varying_shares)
    hidden, _, _ = _settle_hidden(prepared, own_rows, rows.categories[levels.categories])
    predictors, expected, sd = own_rows.fit(hidden, curved=True)
    scorer = learn_scorer(margins, _deviates(prepared, expected, sd), sample.absent, bool(predictors.curves))
    return CellModel(margins, predictors, scorer), _judgement(scorer, rows, prepared, expected, sd)
