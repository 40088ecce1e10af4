"""The fences of each family's cleaning rule (Olive 1998, chapter 5), in the data's own units.

Where a transform makes the data exponential, it is applied to the median and solved for the fence,
since transforming the values themselves can overflow.
"""

import math

import numpy as np
from scipy.special import stdtrit

from robustdash.errors import DataError
from robustdash.estimators.univariate.column import CLEANING_MADS, NORMAL_MAD, SummarisedColumn, around

Ends = tuple[float, float]
# The MAD of the logarithm of an exponential variable.
_LOG_EXPONENTIAL_MAD = 0.767049
# For y below this, log(1 + y) is y, and so the Burr rule is the Weibull rule.
_LINEAR_BELOW = 1e-12
# Degrees of freedom are capped at this, to keep the fences finite.
_MOST_FREEDOM = 1e300
# Up to so many degrees of freedom the lower fence is 0, or it would cut off most of a clean χ²₁ sample.
_FEW_FREEDOM = 15


def laplace(column: SummarisedColumn) -> Ends:
    return column.around_median(10 * (1 + 2 / column.n))


def logistic(column: SummarisedColumn) -> Ends:
    return column.around_median(7.6 * (1 + 4 / column.n))


def student(column: SummarisedColumn, freedom: float) -> Ends:
    """Fences at the t distribution's 0.05% and 99.95% quantiles, widened for small samples.

    The thesis has 5.2 MADs whatever the degrees of freedom, which loses over 2% of clean t₃ values.
    """
    mads = float(stdtrit(freedom, 0.9995) / stdtrit(freedom, 0.75))
    return column.around_median(mads * (1 + 10 / column.n))


def uniform(column: SummarisedColumn) -> Ends:
    return column.around_median(2 * _edge_margin(column))


def lognormal(column: SummarisedColumn) -> Ends:
    low, high = SummarisedColumn.of(np.log(column.values)).normal_fences()
    return np.exp(low), np.exp(high)


def gamma(column: SummarisedColumn, mads: float) -> Ends:
    low, high = column.around_median(mads)
    return max(low, 0.0), high


def binomial(column: SummarisedColumn) -> Ends:
    low, high = column.normal_fences()
    return max(low, 0.0), high


def poisson(column: SummarisedColumn) -> Ends:
    """The normal rule on Anscombe's root, 2√(x + 3/8), whose standard deviation is 1.

    The MAD is taken as at least the one that this implies, since small counts tie so often that their own MAD
    can be far below it.
    """
    roots = SummarisedColumn.of(2 * np.sqrt(column.values + 3 / 8))
    ends = around(roots.median, CLEANING_MADS * (1 + 4 / column.n) * max(roots.mad, NORMAL_MAD))
    low, high = np.maximum(np.square(np.maximum(ends, 0) / 2) - 3 / 8, 0)
    return low, high


def chi_square(column: SummarisedColumn) -> Ends:
    return _chi_square_ends(column.median, column.n)


def chi(column: SummarisedColumn) -> Ends:
    low, high = _chi_square_ends(column.median * column.median, column.n)
    return math.sqrt(low), math.sqrt(high)


def exponential(column: SummarisedColumn) -> Ends:
    return 0.0, _reach(column, edge=0) * column.median


def shifted_exponential(column: SummarisedColumn) -> Ends:
    """The exponential rule, measured from an estimated start of the range: 1.44 MADs below the median."""
    rise = 1.44 * column.mad
    return column.median - _edge_margin(column) * rise, column.median + (_reach(column) - 1) * rise


def weibull(column: SummarisedColumn, shape: float) -> Ends:
    return 0.0, np.power(_reach(column, edge=0), 1 / shape) * column.median


def weibull_shape(column: SummarisedColumn) -> float:
    logs = SummarisedColumn.of(np.log(column.values))
    if logs.mad == 0:
        raise DataError("The values are too nearly equal to estimate a Weibull shape. Give the shape.")
    return _LOG_EXPONENTIAL_MAD / logs.mad


def pareto(column: SummarisedColumn, start: float) -> Ends:
    if start > column.values.min():
        raise DataError(
            f"A Pareto range that starts at {start:g} leaves out the value {column.values.min():g}. "
            "Lower the start, or choose another family."
        )
    rise = math.log(column.median) - math.log(start)
    return start, np.exp(math.log(start) + _reach(column, edge=start) * rise)


def burr(column: SummarisedColumn, shape: float) -> Ends:
    limit = _reach(column, edge=0) * np.logaddexp(0, shape * np.log(column.median))
    if limit < _LINEAR_BELOW:  # the power of the median may have underflowed
        return weibull(column, shape)
    return 0.0, np.exp((limit + np.log(-np.expm1(-limit))) / shape)


def power(column: SummarisedColumn) -> Ends:
    return column.median ** _reach(column, edge=1), 1.0


def extreme_value(column: SummarisedColumn) -> Ends:
    return 0.0, column.median + math.log1p((1 - _reach(column, edge=0)) * math.expm1(-column.median))


def _reach(column: SummarisedColumn, edge: float | None = None) -> float:
    """The exponential rule's upper fence, in medians from the edge of the range."""
    if column.median == edge:
        raise DataError(
            f"More than half the values are {edge:g}, the very edge of this family's range, "
            "so the rule has no width. Choose another family."
        )
    return 9 * (1 + 2 / column.n)


def _edge_margin(column: SummarisedColumn) -> float:
    """The factor that widens a fence at a hard edge of the range.

    The median and MAD err by order 1/√n, so the thesis's margin of c/n is too little.
    """
    return 1 + 4 / math.sqrt(column.n)


def _chi_square_ends(median: float, n: int) -> Ends:
    """Approximate χ² quantiles near z = ±3.5, with the degrees of freedom estimated from the median."""
    freedom = float(round(min(median, _MOST_FREEDOM) + 2 / 3))
    variance = 2 / (9 * freedom)
    low = 0.5 * (math.sqrt(2 * freedom) - 3.5) ** 2 if freedom > _FEW_FREEDOM else 0.0
    return low, freedom * (1 - variance + (3.5 + 2 / n) * math.sqrt(variance)) ** 3
