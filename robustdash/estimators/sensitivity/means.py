"""A mean, a paired difference, or a difference between two groups. Each subject counts once, by its own mean.

The classical tests are Student's for one sample or for pairs, and Welch's (1947) for two groups. Their robust
counterparts trim the means, as Tukey and McLaughlin (1963) and Yuen (1974) do.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask, robust_spread
from robustdash.estimators.sensitivity.inference import (
    Estimate,
    Forecast,
    Refit,
    Refittable,
    t_test,
    totals_by,
)

# This share of a sample is trimmed from each end.
TRIMMED = 0.2
# A refit makes about so many passes over the rows.
PASSES = 25


@dataclass(frozen=True, eq=False)
class Means:
    values: Floats
    groups: Indices | None = (
        None  # 0 or 1 for each row. The estimate is the mean of group 1 less that of group 0.
    )
    subjects: Indices | None = None
    is_paired: bool = False  # whether each subject's two groups are compared with each other

    @property
    def has_two_samples(self) -> bool:
        return self.groups is not None and not self.is_paired

    def cells(self) -> Indices:
        """For each row, twice the number of its subject, plus its group. Without subjects, each row is one."""
        subjects = np.arange(len(self.values)) if self.subjects is None else self.subjects
        return 2 * subjects + (1 if self.groups is None else self.groups)

    def scores(self, cell_means: Floats) -> list[Floats]:
        """Each sample's score for each subject, or NaN. `cell_means` has a row for each group."""
        if self.has_two_samples:
            return list(cell_means)
        return [cell_means[1] - cell_means[0] if self.is_paired else cell_means[1]]

    @np.errstate(all="ignore")
    def samples(self) -> list[Floats]:
        """The one or two samples of scores that are tested."""
        cells = self.cells()
        means = _by_cell(cells, self.values) / _by_cell(cells, np.ones(len(cells)))
        return [each[~np.isnan(each)] for each in self.scores(means)]

    @np.errstate(all="ignore")
    def test(self, trim: float = 0.0) -> Estimate:
        samples = self.samples()
        if min(map(len, samples)) < 2:
            return Estimate()
        means, errors, freedoms = np.array([_trimmed_mean(each, trim) for each in samples]).T
        if len(samples) == 1:
            # Tukey and McLaughlin divide by the share that was meant to stay, and Yuen by the share that did.
            size, left = len(samples[0]), freedoms[0] + 1
            scaling = np.sqrt(left * (left - 1) / (size * (size - 1))) / (1 - 2 * trim)
            return t_test(means[0], errors[0] * scaling, freedoms[0])
        error = np.hypot(*errors)
        return t_test(means[1] - means[0], error, 1 / np.sum((errors / error) ** 4 / freedoms))


def _by_cell(cells: Indices, values: Floats) -> Floats:
    """The sums of the values, groups by subjects."""
    return totals_by(cells, values, (cells.max(initial=0) | 1) + 1).reshape(-1, 2).T


def _trimmed_mean(sample: Floats, trim: float) -> tuple[float, float, int]:
    """The trimmed mean, with Yuen's standard error and degrees of freedom. Untrimmed, they are the usual ones."""
    cut, ordered = int(trim * len(sample)), np.sort(sample)
    middle = ordered[cut : len(sample) - cut]
    winsorised, left = np.clip(ordered, middle[0], middle[-1]) - middle[len(middle) // 2], len(middle)
    error = np.hypot.reduce(winsorised - winsorised.mean()) / np.sqrt(left * (left - 1))
    return middle.mean(), error, left - 1


def _moments(scores: list[Floats]) -> Floats:
    """What each subject adds to each sample's size, sum and sum of squares: samples by moments by subjects."""
    present = [(~np.isnan(each), np.nan_to_num(each)) for each in scores]
    return np.array([[is_present, values, values * values] for is_present, values in present])


class RefittableMeans(Refittable):
    def __init__(self, means: Means, by_subject: bool) -> None:
        super().__init__(len(means.values), means.subjects, by_subject)
        centre, spread, _ = robust_spread(means.values)
        self.means, self.cells, self.unit = means, means.cells(), spread or 1.0
        self.values = (means.values - centre) / self.unit
        self.origin = centre if means.groups is None else 0.0
        self.cost = PASSES * len(self.values) * (1 + means.has_two_samples)

    def _tested(self, moments: Floats) -> tuple[Floats, Floats, Floats]:
        """The estimate, and each sample's size and squared standard error."""
        sizes, sums, squares = moments.swapaxes(0, 1)
        means = sums / sizes
        variances = (squares - sums * means) / (sizes * (sizes - 1))
        values = self.origin + self.unit * (means[1] - means[0] if len(means) == 2 else means[0])
        return values, sizes, variances

    def refit(self, kept: Mask) -> Refit:
        rows = self.rows_of(kept)
        sums, counts = _by_cell(self.cells, self.values * rows), _by_cell(self.cells, rows.astype(float))
        own = _moments(self.means.scores(sums / counts))
        value, sizes, variances = self._tested(totals := own.sum(axis=2))
        freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))

        def forecast() -> Forecast:
            if self.units is None:
                (subjects, groups), each = np.divmod(self.cells, 2), np.arange(len(rows))
                new_sums, new_counts, signs = sums[:, subjects], counts[:, subjects], np.where(rows, -1, 1)
                new_sums[groups, each] += signs * self.values
                new_counts[groups, each] += signs
                old, new_means = own[:, :, subjects], np.where(new_counts, new_sums / new_counts, np.nan)
            else:
                whole = _by_cell(self.cells, self.values) / _by_cell(self.cells, np.ones(len(rows)))
                old, new_means = own, np.where(kept, np.nan, whole)
            values, _, variances = self._tested(
                totals[:, :, None] - old + _moments(self.means.scores(new_means))
            )
            return Forecast(values, values / (self.unit * np.sqrt(variances.sum(axis=0))))

        return Refit(t_test(float(value), self.unit * np.sqrt(variances.sum()), freedom), forecast)
