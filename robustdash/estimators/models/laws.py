"""The distributions of counts, and of successes in a number of trials.

Each has the variance μ(1 + αμ) for a mean μ. The *shape* α is 0 for Poisson's law, positive for the negative
binomial, and −1/trials for the binomial. So one set of formulas gives the moments of all three.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import NEAR_ZERO, Floats

Family = Literal["gaussian", "binomial", "count"]
# A linear predictor is held within this size, so that no mean or chance rounds to 0, to 1 or to infinity.
LARGEST_PREDICTOR = {"binomial": 35.0, "count": 50.0}
# A tail probability below this may have underflowed, so the deviance stands in for it.
LEAST_TAIL = 1e-250


class HuberMoments(NamedTuple):
    """Expectations of ψ(r), for a Pearson residual r and Huber's function ψ."""

    mean: Floats
    slope: Floats  # of r·ψ(r)
    square: Floats  # of ψ(r)²


class Law(ABC):
    """The distribution of a whole number in each row."""

    @property
    @abstractmethod
    def mean(self) -> Floats: ...

    @property
    @abstractmethod
    def shape(self) -> Floats | float: ...

    @abstractmethod
    def at_most(self, k: Floats) -> Floats:
        """The chance of k or fewer."""

    @abstractmethod
    def at_least(self, k: Floats) -> Floats:
        """The chance of k or more, which keeps its digits far out in the tail."""

    @abstractmethod
    def log_chance(self, k: Floats) -> Floats:
        """The logarithm of the chance of exactly k, which must be a possible value."""

    @abstractmethod
    def deviance(self, k: Floats) -> Floats:
        """Twice the log likelihood that would be gained if the mean were k."""

    @property
    def variance(self) -> Floats:
        return np.maximum(self.mean * (1 + self.shape * self.mean), NEAR_ZERO)

    def pearson_residuals(self, k: Floats) -> Floats:
        return (k - self.mean) / np.sqrt(self.variance)

    def deviance_residuals(self, k: Floats) -> Floats:
        return np.sign(k - self.mean) * np.sqrt(np.maximum(self.deviance(k), 0))

    def deviates(self, k: Floats, share: Floats | float = 0.5) -> Floats:
        """The normal deviates that are as far out in their tail as k is in its own.

        This `share` of the chance of exactly k counts as lying below k. A half gives Lancaster's mid-p, and
        random shares give the quantile residuals of Dunn and Smyth (1996).
        """
        below = share * self.at_most(k) + (1 - share) * self.at_most(k - 1)
        above = (1 - share) * self.at_least(k) + share * self.at_least(k + 1)
        tail = np.minimum(below, above)
        deviates = np.sign(above - below) * special.ndtri(np.maximum(tail, LEAST_TAIL))
        return np.where(tail > LEAST_TAIL, deviates, self.deviance_residuals(k))

    def _partial_moments(self, k: Floats) -> tuple[Floats, Floats, Floats]:
        """The expectations of 1, r and r² over the values up to k, for the Pearson residual r."""
        mean, shape, chance = self.mean, self.shape, self.at_most(k)
        is_inside = (k >= 0) & (1 + shape * k > 0)
        inside = np.where(is_inside, k, 0)
        # The sum of (y − μ)·P(y) telescopes, and only this term at its upper end is left.
        edge = is_inside * mean * (1 + shape * inside) * np.exp(self.log_chance(inside))
        second = chance - edge * (inside - mean + 1 + shape * mean) / self.variance
        return chance, -edge / np.sqrt(self.variance), second

    def huber_moments(self, tuning: float) -> HuberMoments:
        reach = tuning * np.sqrt(self.variance)
        below, first_below, second_below = self._partial_moments(np.floor(self.mean - reach))
        upto, first_upto, second_upto = self._partial_moments(np.floor(self.mean + reach))
        inner = second_upto - second_below
        return HuberMoments(
            mean=tuning * (1 - upto - below) + first_upto - first_below,
            slope=inner - tuning * (first_upto + first_below),
            square=inner + tuning**2 * (1 - upto + below),
        )


@dataclass(frozen=True)
class Poisson(Law):
    rate: Floats

    @property
    def mean(self) -> Floats:
        return self.rate

    @property
    def shape(self) -> float:
        return 0.0

    def at_most(self, k: Floats) -> Floats:
        return np.where(k > -1, special.gammaincc(np.maximum(k + 1, NEAR_ZERO), self.rate), 0.0)

    def at_least(self, k: Floats) -> Floats:
        return np.where(k > 0, special.gammainc(np.maximum(k, NEAR_ZERO), self.rate), 1.0)

    def log_chance(self, k: Floats) -> Floats:
        return special.xlogy(k, self.rate) - self.rate - special.gammaln(k + 1)

    def deviance(self, k: Floats) -> Floats:
        return 2 * special.kl_div(k, self.rate)


@dataclass(frozen=True)
class NegativeBinomial(Law):
    rate: Floats
    dispersion: Floats | float  # the shape α, which must be positive

    @property
    def mean(self) -> Floats:
        return self.rate

    @property
    def shape(self) -> Floats | float:
        return self.dispersion

    def at_most(self, k: Floats) -> Floats:
        size = 1 / self.dispersion
        chance = special.betainc(size, np.maximum(k + 1, NEAR_ZERO), size / (size + self.rate))
        return np.where(k > -1, chance, 0.0)

    def at_least(self, k: Floats) -> Floats:
        size = 1 / self.dispersion
        chance = special.betainc(np.maximum(k, NEAR_ZERO), size, self.rate / (size + self.rate))
        return np.where(k > 0, chance, 1.0)

    def log_chance(self, k: Floats) -> Floats:
        size = 1 / self.dispersion
        ways = -special.betaln(size, k + 1) - np.log(size + k)
        return ways - size * np.log1p(self.rate / size) + special.xlogy(k, self.rate / (size + self.rate))

    def deviance(self, k: Floats) -> Floats:
        size = 1 / self.dispersion
        return 2 * (special.rel_entr(k, self.rate) - special.rel_entr(k + size, self.rate + size))


@dataclass(frozen=True)
class Binomial(Law):
    """Neither the trials nor the successes need be whole, since the formulas extend smoothly between those."""

    chance: Floats
    trials: Floats

    @property
    def mean(self) -> Floats:
        return self.chance * self.trials

    @property
    def shape(self) -> Floats:
        return -1 / self.trials

    def at_most(self, k: Floats) -> Floats:
        return Binomial(1 - self.chance, self.trials).at_least(self.trials - k)

    def at_least(self, k: Floats) -> Floats:
        others = self.trials - k + 1
        chance = special.betainc(np.maximum(k, NEAR_ZERO), np.maximum(others, NEAR_ZERO), self.chance)
        return np.where(k <= 0, 1.0, np.where(others > 0, chance, 0.0))

    def log_chance(self, k: Floats) -> Floats:
        failures = np.maximum(self.trials - k, 0)
        ways = -special.betaln(k + 1, failures + 1) - np.log1p(self.trials)
        return ways + special.xlogy(k, self.chance) + special.xlog1py(failures, -self.chance)

    def deviance(self, k: Floats) -> Floats:
        failures = np.maximum(self.trials - k, 0), self.trials * (1 - self.chance)
        return 2 * (special.rel_entr(k, self.mean) + special.rel_entr(*failures))


def expected(family: Family, predictor: Floats) -> Floats:
    """The mean response that a linear predictor stands for."""
    if family == "gaussian":
        return predictor
    held = np.clip(predictor, -LARGEST_PREDICTOR[family], LARGEST_PREDICTOR[family])
    return special.expit(held) if family == "binomial" else np.exp(held)


def rough_predictor(family: Family, y: Floats, trials: Floats) -> Floats:
    """Each response on the scale of the linear predictor. Half an event is added, so that 0 has a place there."""
    if family == "count":
        return np.log(np.maximum(y, 0) + 0.5)
    return special.logit((np.clip(y, 0, 1) * trials + 0.5) / (trials + 1))


def effective_trials(trials: Floats, dispersion: Floats | float) -> Floats:
    """So many independent trials give a share the same variance as these do, if their correlation is `dispersion`."""
    return trials / (1 + (trials - 1) * dispersion)


def law_of(
    family: Family, mean: Floats, y: Floats, trials: Floats, dispersion: Floats | float = 0.0
) -> tuple[Law, Floats]:
    """The law of each count or share `y`, and that response in the law's own units."""
    if family == "binomial":
        effective = effective_trials(trials, dispersion)
        return Binomial(mean, effective), y * effective
    return (NegativeBinomial(mean, dispersion) if np.any(dispersion) else Poisson(mean)), y


def mean_slope(family: Family, law: Law) -> Floats:
    """How fast the law's mean grows with the linear predictor."""
    return law.variance if family == "binomial" else law.mean
