"""The common outlier rules for one column, side by side (Tangjuang 2013, section 2.2; Olive 1998)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import Frozen, Mask, checked_number
from robustdash.estimators.univariate.column import (
    NORMAL_MAD,
    SummarisedColumn,
    around,
    checked_column,
    finite,
    mean_and_sd,
)
from robustdash.estimators.univariate.qn import qn


@dataclass(frozen=True)
class Fences(Frozen):
    """What one rule makes of a column: its two fences, and the values outside them."""

    name: str
    label: str
    summary: str  # one line on when to use it
    formula: str
    low: float  # in the data's own units; a value on a fence is kept
    high: float
    outliers: Mask
    notes: tuple[str, ...]


def compare_rules(values: ArrayLike, width: float = 3.0) -> tuple[Fences, ...]:
    """Every rule's fences, the recommended one first. `width` is the multiple of SD, MADe and Qn."""
    column = checked_column(values)
    width = checked_number(width, "The width of the fences", above=0)
    mean, sd = mean_and_sd(column.values)
    # The values are halved first, so that interpolating between huge values of opposite sign can't overflow.
    lower, upper = (2 * float(half) for half in np.quantile(column.values / 2, [0.25, 0.75]))
    iqr, iqr_notes = _or_fallback(column, "the interquartile range", upper - lower, 2 * NORMAL_MAD)
    qn_scale, qn_notes = _or_fallback(column, "Qn", qn(column.values), 1)

    def rule(
        name: str, label: str, summary: str, formula: str, ends: tuple[float, float], notes: tuple[str, ...]
    ) -> Fences:
        return Fences(name, label, summary, formula, *ends, ~column.within(*ends), notes)

    return (
        rule(
            "cleaning",
            "Olive's cleaning rule",
            "A good default for bell-shaped data: a small clean sample rarely loses a value.",
            "median ± 5.2 (1 + 4/n) MAD",
            column.normal_fences(),
            column.notes,
        ),
        rule(
            "made",
            "MADe rule",
            "The standard deviation rule made resistant. It flags too much in small samples.",
            f"median ± {width:g} × 1.483 MAD",
            around(column.median, width * column.spread),
            column.notes,
        ),
        rule(
            "robust_z",
            "Robust z-score",
            "Like the MADe rule, with a spread that varies less from sample to sample.",
            f"median ± {width:g} Qn",
            around(column.median, width * qn_scale),
            qn_notes,
        ),
        rule(
            "tukey",
            "Tukey's inner fences",
            "The box plot's rule, for values worth a second look. It holds until a quarter are bad.",
            "1.5 IQR beyond the quartiles",
            (finite(lower - 1.5 * iqr), finite(upper + 1.5 * iqr)),
            iqr_notes,
        ),
        rule(
            "tukey_outer",
            "Tukey's outer fences",
            "For extreme values only: normal data almost never gets this far.",
            "3 IQR beyond the quartiles",
            (finite(lower - 3 * iqr), finite(upper + 3 * iqr)),
            iqr_notes,
        ),
        rule(
            "carling",
            "Carling's median rule",
            "A box plot rule centred on the median, meant for mildly skewed data.",
            "median ± 2.3 IQR",
            around(column.median, 2.3 * iqr),
            iqr_notes,
        ),
        rule(
            "sd",
            "Standard deviation rule",
            "For comparison only: outliers widen these fences and can hide inside them.",
            f"mean ± {width:g} SD",
            around(mean, width * sd),
            _blind_sd_note(column.n, width),
        ),
    )


def _or_fallback(
    column: SummarisedColumn, name: str, spread: float, for_standard_normal: float
) -> tuple[float, tuple[str, ...]]:
    """A measure of spread or, if ties have shrunk it, the column's own spread in its place, with a note.

    `for_standard_normal` is the size of this measure on standard normal data.
    """
    fallback = for_standard_normal * column.spread
    too_small = fallback if column.tied else 0
    if spread > too_small:
        return spread, ()
    return fallback, (
        f"So many values are equal that {name} understates the spread. "
        "The typical distance from the median stands in for it.",
    )


def _blind_sd_note(n: int, width: float) -> tuple[str, ...]:
    """A note if the sample is too small for the standard deviation rule to flag anything.

    No value of a sample lies more than (n − 1)/√n standard deviations from its mean.
    """
    if (n - 1) / n**0.5 > width:
        return ()
    return (f"Among {n} values none can be over {width:g} standard deviations from the mean, however wild.",)
