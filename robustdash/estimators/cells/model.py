"""The cell model: fit it to a sample, and judge any rows by it.

1. Each column learns its own edges and tail (`margins`). Cells far beyond an edge are hidden.
2. Each column is predicted from the rest of its row (`predictors`). A row's worst cell is hidden if it is far
   off, so that it can't make its neighbours look wrong, and the fit is made again.
3. A cell's surprise is that of its error, adjusted by what its value says by itself (`scoring`).
"""

from dataclasses import dataclass, replace

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.linear import fit_cloud
from robustdash.estimators.cells.margins import Margin, learn_margin
from robustdash.estimators.cells.predictors import Predictors, Sample, fit_predictors
from robustdash.estimators.cells.scoring import PLAIN, Scorer, learn_scorer
from robustdash.estimators.cells.terms import MOST_GROUP_SLOPES, Levels, Terms, choose_levels, find_bends

GROSS_DECAYS, GROSS_SPREADS = 10.0, 3.5  # a cell beyond both is hidden from the start
DOUBT = 4.5  # standard deviations of its error, beyond which a row's worst cell is hidden
ALONE_WEIGHT = 0.5  # between two cells that contradict each other, the one that is odd by itself is blamed
ROUNDS = 3


@dataclass(frozen=True)
class Rows:
    raw: Floats
    working: Floats  # each column on its own scale
    categories: Indices
    groups: Indices  # the population of each row

    def __getitem__(self, rows: Indices | Mask | slice) -> "Rows":
        return Rows(self.raw[:, rows], self.working[:, rows], self.categories[:, rows], self.groups[rows])


@dataclass(frozen=True)
class Judgement:
    """For each cell. Gaps have an expected value, and 0 or False for the rest."""

    expected: Floats  # on the working scale, as is `typical`
    typical: Floats  # the centre of the row's group
    given_others: Floats  # standard deviations from `expected`
    alone: Floats  # standard deviations from `typical`
    surprise: Floats
    off_grid: Mask


@dataclass(frozen=True)
class _Seen:
    """Rows as their margins see them."""

    sample: Sample
    missing: Mask
    alone: Floats
    excess: Floats
    least_sd: Floats  # half a step


def _see(margins: list[Margin], levels: Levels, rows: Rows) -> _Seen:
    z = np.array([margin.standardised(line) for margin, line in zip(margins, rows.working, strict=True)])
    alone = np.array(
        [margin.within_group(line, rows.groups) for margin, line in zip(margins, z, strict=True)]
    )
    excess = np.array(
        [margin.excess(line, rows.categories) for margin, line in zip(margins, alone, strict=True)]
    )
    missing = np.isnan(z)
    z[missing], alone[missing] = 0, 0
    least_sd = np.array([np.interp(line, *m.half_steps) for m, line in zip(margins, z, strict=True)])
    absent = missing | ((excess > GROSS_DECAYS) & (np.abs(alone) > GROSS_SPREADS))
    indicators = levels.of(rows.categories)
    return _Seen(Sample(z, indicators, rows.groups, absent, absent), missing, alone, excess, least_sd)


def _deviates(seen: _Seen, expected: Floats, sd: Floats) -> Floats:
    return np.where(seen.missing, 0, (seen.sample.values - expected) / np.maximum(sd, seen.least_sd))


def _doubted(seen: _Seen, hidden: Mask, deviates: Floats) -> Mask:
    """The cells to hide next: those still far off, and the worst of the others in each row."""
    sizes = np.abs(deviates)
    suspicion = np.where(hidden, 0, sizes + ALONE_WEIGHT * (np.abs(seen.alone) + seen.excess))
    worst = (suspicion == suspicion.max(axis=0)) & (~hidden & (sizes > DOUBT)).any(axis=0)
    return seen.sample.absent | worst | (hidden & (sizes > DOUBT))


def _judgement(scorer: Scorer, rows: Rows, seen: _Seen, expected: Floats, sd: Floats) -> Judgement:
    deviates, errors = _deviates(seen, expected, sd), seen.sample.values - expected
    surprise, off_grid = scorer.of_cells(rows.raw, seen.alone, seen.excess, errors, deviates)
    centres, spreads = np.array([[margin.centre, margin.spread] for margin in scorer.margins]).T[..., None]
    typical = centres + spreads * np.array([margin.group_centres[rows.groups] for margin in scorer.margins])
    return Judgement(centres + spreads * expected, typical, deviates, seen.alone, surprise, off_grid)


@dataclass(frozen=True)
class CellModel:
    margins: list[Margin]
    predictors: Predictors
    scorer: Scorer

    def judge(self, rows: Rows) -> Judgement:
        """For rows that had no part in the fit, or only a small one."""
        seen = _see(self.margins, self.predictors.terms.levels, rows)
        sample = seen.sample
        hidden = sample.hidden
        expected, sd = self.predictors.predict(sample)
        for _ in range(ROUNDS - 1):
            earlier, hidden = hidden, _doubted(seen, hidden, _deviates(seen, expected, sd))
            if not len(again := np.flatnonzero((hidden != earlier).any(axis=0))):
                break
            expected[:, again], sd[:, again] = self.predictors.predict(replace(sample, hidden=hidden)[again])
        return _judgement(self.scorer, rows, seen, expected, sd)

    def screen(self, rows: Rows) -> tuple[Floats, Mask]:
        """Each row's greatest surprise, roughly, and the rows that need `judge` instead."""
        z = np.array(
            [margin.standardised(line) for margin, line in zip(self.margins, rows.working, strict=True)]
        )
        alone = np.array([m.within_group(line, rows.groups) for m, line in zip(self.margins, z, strict=True)])
        plain = self.scorer.is_plain(rows.raw, alone)
        z[:, ~plain] = 0
        indicators = self.predictors.terms.levels.of(rows.categories)
        expected, sd = self.predictors.roughly(z, indicators, rows.groups)
        least_sd = np.array([margin.half_steps[1].min() for margin in self.margins])
        z -= expected
        z /= np.maximum(sd, least_sd[:, None], out=sd)
        worst = self.scorer.of_errors(z).max(axis=0)
        return worst, ~plain | (worst > PLAIN)


def fit_cells(rows: Rows, sizes: list[int], grouping: int | None) -> tuple[CellModel, Judgement]:
    """The model, and its judgement of the same rows, each as if left out.

    `sizes` counts each category's levels, and `grouping` is the category that the rows' groups are.
    """
    group_count = 1 if grouping is None else sizes[grouping]
    margins = [
        learn_margin(raw, working, rows.categories, sizes, rows.groups, group_count)
        for raw, working in zip(rows.raw, rows.working, strict=True)
    ]
    levels = choose_levels(sizes, grouping)
    seen = _see(margins, levels, rows)
    sample = seen.sample
    bends = [find_bends(z[~out]) for z, out in zip(sample.values, sample.absent, strict=True)]
    own_slopes = group_count > 1 and group_count * len(margins) <= MOST_GROUP_SLOPES
    terms = Terms(bends, levels, group_count if own_slopes else 0)
    expected = np.array([margin.group_centres[rows.groups] for margin in margins])
    penalty, free = None, np.array([margin.free_share for margin in margins])
    for step in range(ROUNDS):
        cloud = fit_cloud(
            np.where(sample.hidden, expected, sample.values), sample.indicators, sample.hidden, penalty
        )
        penalty = cloud.penalty
        predictors, expected, sd = fit_predictors(sample, cloud, terms, group_count, free, curved=step > 0)
        hidden = _doubted(seen, sample.hidden, _deviates(seen, expected, sd))
        if step > 0 and np.array_equal(hidden, sample.hidden):
            break
        sample = replace(sample, hidden=hidden)
    scorer = learn_scorer(margins, _deviates(seen, expected, sd), sample.absent)
    return CellModel(margins, predictors, scorer), _judgement(scorer, rows, seen, expected, sd)
