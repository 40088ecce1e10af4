"""What the fits of this package are given, what they give, and their standard errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, Mask
from robustdash.estimators.models.laws import Family
from robustdash.estimators.regression.influence import LEAST_ROOM
from robustdash.estimators.regression.result import RegressionFit

# A column varies within subjects if it does so in at least this many of them, or in half.
FEWEST_CHANGING = 3


@dataclass(frozen=True, eq=False)
class Study:
    """A regression's arrays. An intercept is added to `X`."""

    X: Floats
    y: Floats  # For the binomial family, it is the share of successes.
    family: Family
    weights: Floats  # each row's precision or, for the binomial family, its trials
    offset: Floats  # a part of the linear predictor that has no coefficient
    subjects: Indices | None = None  # each row's subject, from 0, if rows come in such clusters

    def take(self, kept: Mask | Indices) -> "Study":
        subjects = None if self.subjects is None else np.unique(self.subjects[kept], return_inverse=True)[1]
        arrays = {name: getattr(self, name)[kept] for name in ("X", "y", "weights", "offset")}
        return replace(self, **arrays, subjects=subjects)

    @cached_property
    def is_yes_or_no(self) -> bool:
        return self.family == "binomial" and bool((self.weights == 1).all())


@dataclass(frozen=True, eq=False)
class StudyFit(RegressionFit):
    """`fitted` is the expected response, and `residuals` are the responses less that."""

    predictor: Floats  # the linear predictor, with any offset and any level of the row's subject
    freedom: Floats  # for each coefficient, of the t distribution that its interval comes from
    # The shape of the negative binomial or the correlation between trials, for a robust fit. For maximum
    # likelihood, it is the share by which the variance is larger than the family's own.
    dispersion: float = 0.0
    label: str = ""  # its name, unless that is its `method`'s in the registry of linear methods
    unbounded: Mask | None = None  # the coefficients that separation leaves with no finite estimate, if any


class Influence(NamedTuple):
    """What each row does to a classical fit, as R's `hatvalues`, `cooks.distance` and `dfbetas` define it."""

    hat: Floats
    cook: Floats
    dfbetas: Floats  # rows by coefficients


def sums_by(codes: Indices, values: Floats) -> Floats:
    """The sums of the rows of `values` that have each code."""
    n = len(codes)
    return sparse.csc_array((np.ones(n), codes, np.arange(n + 1)), shape=(codes.max() + 1, n)) @ values


def room_left(hat: Floats) -> Floats:
    """1 − h, or infinity for a row that alone determines a coefficient, since no fit can do without that row."""
    return np.where(1 - hat > LEAST_ROOM, 1 - hat, np.inf)


def clustered_root(pulls: Floats, subjects: Indices) -> Floats:
    """A matrix R for which R·R′ is the covariance of coefficients, if only different subjects are independent.

    `pulls` has, for each row, its first-order effect on each coefficient. This is the sandwich of Liang and Zeger
    (1986), with the usual factor for the number of subjects.
    """
    sums = sums_by(subjects, pulls)
    return sums.T * np.sqrt(len(sums) / max(len(sums) - 1, 1))


def hc3_root(pulls: Floats, hat: Floats) -> Floats:
    """Like `clustered_root`, for independent rows whose spreads may differ (MacKinnon and White 1985)."""
    return pulls.T / room_left(hat)


def varies_within(X: Floats, subjects: Indices) -> Mask:
    """Which columns change from row to row of one subject.

    A change in one or two subjects among many doesn't count. It is more likely a slip, and would alone decide the
    column's coefficient.
    """
    first_rows = np.unique(subjects, return_index=True)[1]
    changing = np.count_nonzero(sums_by(subjects, X[first_rows][subjects] != X), axis=0)
    return changing >= min(FEWEST_CHANGING, len(first_rows) / 2)


def subject_freedom(X: Floats, subjects: Indices) -> Floats:
    """For each coefficient, the number of subjects less the coefficients of its kind that they must supply."""
    is_within, count = np.append(False, varies_within(X, subjects)), subjects.max() + 1
    return np.where(is_within, count - 1.0, count - np.count_nonzero(~is_within))


def jackknifed(root: Floats, X: Floats, subjects: Indices) -> Floats:
    """A `clustered_root`, widened for the terms that don't vary within subjects, as leaving each out in turn would.

    A subject with leverage draws the fit to itself, so the plain sandwich is too small where subjects are few.
    """
    is_between, sizes = np.append(True, ~varies_within(X, subjects)), np.bincount(subjects)
    means = sums_by(subjects, X[:, is_between[1:]]) / sizes[:, None]
    terms = np.column_stack(
        [np.ones(len(sizes)), (means - means.mean(axis=0)) / np.maximum(means.std(axis=0), NEAR_ZERO)]
    )
    basis = linalg.orth(terms * np.sqrt(sizes)[:, None])
    widening = (1 - 1 / len(sizes)) / room_left(np.vecdot(basis, basis))
    return np.where(is_between[:, None], root * widening, root)
