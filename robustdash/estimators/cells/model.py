"""The cell model: fit it to a sample, and judge any rows by it.

1. Each column learns its own edges and tail (`margins`). Cells far beyond an edge are hidden.
2. Each column is predicted from the rest of its row (`predictors`). A row's worst cell is hidden if it is far
   off, so that it can't make its neighbours look wrong, and the fit is made again.
3. A cell's surprise is that of its error under its column's tail, adjusted by what the value says by itself.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.linear import fit_cloud
from robustdash.estimators.cells.margins import Margin, learn_margin
from robustdash.estimators.cells.predictors import Predictors, Sample, fit_predictors
from robustdash.estimators.cells.tails import lean, pooled_heaviness, surprise
from robustdash.estimators.cells.terms import MOST_GROUP_SLOPES, Levels, Terms, choose_levels, find_bends

GROSS_DECAYS, GROSS_SPREADS = 10.0, 3.5  # a cell beyond both is hidden from the start
DOUBT = 4.5  # standard deviations of its error, beyond which a row's worst cell is hidden
ALONE_WEIGHT = 0.5  # between two cells that contradict each other, the one that is odd by itself is blamed
ROUNDS = 3
STEP_WEIGHT = 1.0  # of half a step, in the least standard deviation

SHORT_SIDE = 0.5
LEAST_HEAVINESS = 0.05  # real errors are never quite normal
# An estimate that is too low costs more than one too high. A heavy tail in most columns is the surer sign.
OWN_WEIGHT, COMMON_WEIGHT, MOST_ALLOWED = 0.7, 1.6, 0.47
SCALE_NOISE = 2.0  # over the rows: the heaviness that comes from estimating the spread
EDGE_WEIGHT = 1.2  # surprise for each decay beyond an edge, at first,
EDGE_BEND = 0.1  # and how fast that tapers off,
EDGE_BEND_HEAVY = 2.0  # the more so in a heavy tail
EDGE_FREE = 1.0  # decays that cost nothing
OFF_GRID = 10.0  # surprise of a value between its column's steps: not enough to make an outlier
OFF_GRID_ALONE = 6.0  # and less, if nothing else is odd about it
OUT_OF_PLACE = 15.0  # of a value beyond a natural bound, or one that looks like a missing-value code
COPY_WEIGHT = 1.5  # a value that other rows have too is less likely to be a slip
SMALL_WEIGHT = 0.7  # and so is a deviation that is tiny beside the column's spread
LEAST_SIZE = 1e-4
PLAIN = 6.0  # surprise up to which nothing is taken off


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
    least_sd: Floats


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
    least_sd = STEP_WEIGHT * np.array(
        [np.interp(line, *m.half_steps) for m, line in zip(margins, z, strict=True)]
    )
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


@dataclass(frozen=True)
class CellModel:
    margins: list[Margin]
    heaviness: Floats  # of each column
    leans: Floats  # of each column's errors
    predictors: Predictors

    def _surprise(self, deviates: Floats) -> Floats:
        longer = np.sign(deviates) * self.leans[:, None]
        return surprise(deviates / (1 + np.maximum(longer, SHORT_SIDE * longer)), self._allowed)

    @property
    def _allowed(self) -> Floats:
        """The heaviness that each column's errors are judged under."""
        noise = SCALE_NOISE / np.array([margin.count for margin in self.margins])
        shown = OWN_WEIGHT * self.heaviness + COMMON_WEIGHT * np.median(self.heaviness)
        return (LEAST_HEAVINESS + np.minimum(shown, MOST_ALLOWED) + noise)[:, None]

    def _judgement(self, rows: Rows, seen: _Seen, expected: Floats, sd: Floats) -> Judgement:
        deviates = _deviates(seen, expected, sd)
        beyond_limit = np.array(
            [m.beyond_limit(line) for m, line in zip(self.margins, seen.alone, strict=True)]
        )
        bend = EDGE_BEND + EDGE_BEND_HEAVY * self.heaviness[:, None] * ~beyond_limit
        total = self._surprise(deviates)
        total += EDGE_WEIGHT * np.log1p(bend * np.maximum(seen.excess - EDGE_FREE, 0)) / bend
        copies = np.array([margin.copies(line) for margin, line in zip(self.margins, rows.raw, strict=True)])
        size = np.clip(np.abs(seen.sample.values - expected), LEAST_SIZE, 1)
        total = np.maximum(
            total - COPY_WEIGHT * np.log(copies) + SMALL_WEIGHT * np.log(size), np.minimum(total, PLAIN)
        )
        off_grid = self._off_grid(rows.raw)
        centres, spreads = np.array([[margin.centre, margin.spread] for margin in self.margins]).T[..., None]
        typical = np.array([margin.group_centres[rows.groups] for margin in self.margins])
        total += np.minimum(OFF_GRID, OFF_GRID_ALONE + total) * off_grid
        total += OUT_OF_PLACE * np.array(
            [m.out_of_place(line) for m, line in zip(self.margins, rows.raw, strict=True)]
        )
        return Judgement(
            centres + spreads * expected, centres + spreads * typical, deviates, seen.alone, total, off_grid
        )

    def _off_grid(self, raw: Floats) -> Mask:
        off_grid = np.zeros(raw.shape, dtype=bool)
        for j, margin in enumerate(self.margins):
            if margin.grid:
                off_grid[j] = margin.grid.misses(raw[j])
        return off_grid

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
        return self._judgement(rows, seen, expected, sd)

    def screen(self, rows: Rows) -> tuple[Floats, Mask]:
        """Each row's greatest surprise, roughly, and the rows that need `judge` instead."""
        z = np.array(
            [margin.standardised(line) for margin, line in zip(self.margins, rows.working, strict=True)]
        )
        unusual = self._off_grid(rows.raw).any(axis=0)
        for margin, line in zip(self.margins, z, strict=True):
            within = margin.within_group(line, rows.groups)
            low, high = (edge.start + EDGE_FREE * edge.decay for edge in (margin.low, margin.high))
            unusual |= ~((within >= -low) & (within <= high))
        z[:, unusual] = 0
        expected, sd = self.predictors.roughly(
            z, self.predictors.terms.levels.of(rows.categories), rows.groups
        )
        deviates = np.subtract(z, expected, out=z)
        least = STEP_WEIGHT * np.array([margin.half_steps[1].min() for margin in self.margins])
        deviates /= np.maximum(sd, least[:, None], out=sd)
        worst = self._surprise(deviates).max(axis=0)
        return worst, unusual | (worst > PLAIN)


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
    estimates, counts = np.array([[margin.heaviness, margin.count] for margin in margins]).T
    errors = zip(_deviates(seen, expected, sd), seen.sample.absent, strict=True)
    leans = np.array([lean(line[~absent]) for line, absent in errors])
    model = CellModel(margins, pooled_heaviness(estimates, counts), leans, predictors)
    return model, model._judgement(rows, seen, expected, sd)


def limit(level: float, cells: float) -> float:
    """The surprise that the worst of so many normal cells exceeds with this chance."""
    return float(special.chdtri(1, -np.expm1(np.log1p(-level) / max(cells, 1))))
