"""Cleaning rules by distribution family (Olive 1998, chapter 5): a table of transform and rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask, checked_number
from robustdash.estimators.univariate import family_fences as fences
from robustdash.estimators.univariate.column import SummarisedColumn, checked_column, finite
from robustdash.estimators.univariate.rules import Fences


@dataclass(frozen=True)
class Support:
    """The values that a family can take, in words and as a test."""

    words: str
    allows: Callable[[Floats], Mask]


@dataclass(frozen=True)
class Parameter:
    """The one number that a family's rule may need from the user."""

    label: str
    default: Callable[[SummarisedColumn], float]
    source: str  # where the default comes from
    above: float = 0.0  # a given value must exceed this


@dataclass(frozen=True)
class Family:
    label: str
    summary: str  # one line on when to use it
    transform: str
    rule: str  # in words, which transformed values are kept; its median and MAD are theirs too
    ends: Callable[..., fences.Ends]  # takes the column, and the parameter if there is one
    support: Support | None = None
    parameter: Parameter | None = None
    uses_mad: bool = True  # if so, the note on a MAD of 0 applies


_POSITIVE = Support("values above 0", lambda x: x > 0)
_FROM_ZERO = Support("values from 0 up", lambda x: x >= 0)
_COUNTS = Support("whole numbers from 0 up", lambda x: (x >= 0) & (x == np.floor(x)))
_SHARES = Support("values from 0 to 1", lambda x: (x >= 0) & (x <= 1))

_NORMAL = "median ± 5.2 (1 + 4/n) MAD"
_EXPONENTIAL = "0 to 9 (1 + 2/n) median"
_CHI_SQUARE = "χ² quantiles near z = ±3.5, with median + 2/3 degrees of freedom"
# A rule that leaves out more than this share of the values gets a note. One that suits the data loses under
# 1%.
_POOR_FIT = 0.1

# fmt: off
FAMILIES: Mapping[str, Family] = MappingProxyType({
    "normal": Family(
        "Normal", "Symmetric, bell-shaped measurements.",
        "x", _NORMAL, SummarisedColumn.normal_fences),
    "lognormal": Family(
        "Lognormal", "Positive amounts that vary by factors, such as incomes or concentrations.",
        "log x", _NORMAL, fences.lognormal, _POSITIVE),
    "exponential": Family(
        "Exponential", "Waiting times between events that come at a steady rate.",
        "x", _EXPONENTIAL, fences.exponential, _FROM_ZERO, uses_mad=False),
    "shifted_exponential": Family(
        "Two-parameter exponential", "Waiting times with an unknown minimum.",
        "x", "median − 1.44 (1 + 4/√n) MAD to median + 1.44 (8 + 18/n) MAD", fences.shifted_exponential),
    "gamma": Family(
        "Gamma", "Positive, moderately skewed amounts (shape above 1.5), such as rainfall.",
        "x", "median ± c MAD, not below 0", fences.gamma, _POSITIVE,
        Parameter("Width c, in MADs", lambda _: 12.0, "the middle of the suggested 9 to 15")),
    "weibull": Family(
        "Weibull", "Lifetimes and breaking strengths.",
        "xᶜ", _EXPONENTIAL, fences.weibull, _POSITIVE,
        Parameter("Shape c", fences.weibull_shape, "estimated from the MAD of the logarithms"), uses_mad=False),
    "rayleigh": Family(
        "Rayleigh", "Lengths of two-dimensional errors, wind speeds and wave heights.",
        "x²", _EXPONENTIAL, lambda column: fences.weibull(column, 2), _FROM_ZERO, uses_mad=False),
    "pareto": Family(
        "Pareto", "Sizes above a threshold with a very long tail, such as large claims.",
        "log(x/a)", _EXPONENTIAL, fences.pareto, _POSITIVE,
        Parameter("Start a", lambda column: float(column.values.min()), "the smallest value"), uses_mad=False),
    "burr": Family(
        "Burr", "Positive, long-tailed values on a standard scale. Depends on the units.",
        "log(1 + xᶜ)", _EXPONENTIAL, fences.burr, _FROM_ZERO,
        Parameter("Shape c", lambda _: 1.0, "assumed"), uses_mad=False),
    "extreme_value": Family(
        "Truncated extreme value", "Lifetimes whose risk grows exponentially. Depends on the units.",
        "eˣ − 1", _EXPONENTIAL, fences.extreme_value, _FROM_ZERO, uses_mad=False),
    "chi_square": Family(
        "Chi-square", "Test statistics and squared distances, not rescaled.",
        "x", _CHI_SQUARE, fences.chi_square, _FROM_ZERO, uses_mad=False),
    "chi": Family(
        "Chi", "Distances in standard units, such as Mahalanobis distances.",
        "x²", _CHI_SQUARE, fences.chi, _FROM_ZERO, uses_mad=False),
    "logistic": Family(
        "Logistic", "Symmetric, with tails a little heavier than normal.",
        "x", "median ± 7.6 (1 + 4/n) MAD", fences.logistic),
    "laplace": Family(
        "Double exponential", "Symmetric, with a sharp peak and heavy tails.",
        "x", "median ± 10 (1 + 2/n) MAD", fences.laplace),
    "student": Family(
        "Student's t", "Symmetric with heavy tails, such as financial returns.",
        "x", "median ± (1 + 10/n) MAD × t(0.9995)/t(0.75)", fences.student, None,
        Parameter("Degrees of freedom", lambda _: 5.0, "assumed", above=0.5)),
    "cauchy": Family(
        "Cauchy", "Ratios whose divisor can be near 0. Wild values are usual, so few are flagged.",
        "x", "median ± 637 (1 + 10/n) MAD", lambda column: fences.student(column, 1)),
    "uniform": Family(
        "Uniform", "Values spread evenly between two limits.",
        "x", "median ± 2 (1 + 4/√n) MAD", fences.uniform),
    "power": Family(
        "Power", "Shares that pile up towards 0 or towards 1. Only values near 0 are flagged.",
        "−log x", _EXPONENTIAL, fences.power, _SHARES, uses_mad=False),
    "poisson": Family(
        "Poisson", "Counts of independent events.",
        "2√(x + 3/8)", _NORMAL + ", with MAD at least 0.674", fences.poisson, _COUNTS),
    "binomial": Family(
        "Binomial", "Successes in a fixed number of trials. Rough when the variance is under 9.",
        "x", _NORMAL, fences.binomial, _COUNTS),
})
# fmt: on


def clean(values: ArrayLike, family: str = "normal", parameter: float | None = None) -> Fences:
    """Fences that a clean sample of this family rarely crosses. DataError says why one can't apply."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise DataError(f"There is no family {family!r}. Choose one of: {', '.join(FAMILIES)}.")
    return _clean(checked_column(values), family, parameter)


def compare_families(values: ArrayLike) -> dict[str, Fences | str]:
    """Every family with its default parameter: its fences, or the reason why it doesn't apply."""
    column = checked_column(values)
    results: dict[str, Fences | str] = {}
    for name in FAMILIES:
        try:
            results[name] = _clean(column, name, None)
        except DataError as reason:
            results[name] = str(reason)
    return results


def _clean(column: SummarisedColumn, name: str, parameter: float | None) -> Fences:
    family = FAMILIES[name]
    if family.support:
        allowed = family.support.allows(column.values)
        if not allowed.all():
            raise DataError(
                f"The {family.label} family needs {family.support.words}, but the column holds "
                f"{column.values[allowed.argmin()]:.10g}. Choose another family."
            )
    arguments, notes = _arguments(column, family, parameter)
    with np.errstate(over="ignore"):
        low, high = map(finite, family.ends(column, *arguments))
    outliers = ~column.within(low, high)
    if family.uses_mad:
        notes += column.notes
    if outliers.sum() > max(_POOR_FIT * column.n, 2):
        notes += (
            f"This rule leaves out {outliers.mean():.0%} of the values. "
            f"Either that many are outliers, or the {family.label} family doesn't describe them.",
        )
    formula = family.rule if family.transform == "x" else f"{family.transform} within {family.rule}"
    return Fences(name, family.label, family.summary, formula, low, high, outliers, notes)


def _arguments(
    column: SummarisedColumn, family: Family, given: float | None
) -> tuple[list[float], tuple[str, ...]]:
    """What `family.ends` takes after the column, and a note if that is the parameter's default."""
    parameter = family.parameter
    if parameter is None:
        if given is not None:
            raise DataError(f"The {family.label} rule takes no parameter. Leave it out.")
        return [], ()
    if given is not None:
        return [checked_number(given, parameter.label, parameter.above)], ()
    value = parameter.default(column)
    return [value], (f"{parameter.label}: {value:.4g} ({parameter.source}).",)
