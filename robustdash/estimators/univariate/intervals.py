"""Normal-theory intervals on all the values and on the cleaned ones (Olive 1998, sections 7.1 and 7.2)."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import stdtrit

from robustdash.estimators.arrays import Floats, checked_number
from robustdash.estimators.univariate.column import around, checked_column, mean_and_sd


@dataclass(frozen=True)
class Interval:
    label: str
    summary: str  # one line on when to use it
    centre: float
    low: float
    high: float
    count: int  # the number of values that it rests on


@dataclass(frozen=True)
class Intervals:
    confidence: Interval
    cleaned_confidence: Interval
    prediction: Interval
    cleaned_prediction: Interval
    notes: tuple[str, ...]


def normal_intervals(values: ArrayLike, confidence: float = 0.95) -> Intervals:
    """t intervals for the mean and for the next value. A big change on cleaning warns of outliers."""
    column = checked_column(values)
    confidence = checked_number(confidence, "The confidence level", 0, 1)
    cleaned = column.values[column.within(*column.normal_fences())]
    notes = column.notes
    if cleaned.min() == cleaned.max():
        notes += (
            "The values kept are all equal, so the cleaned intervals have no width. Don't rely on them.",
        )
    return Intervals(
        Interval(
            "Confidence interval for the mean, all values",
            "Where the true mean lies, if the data is roughly normal and has no outliers.",
            *_t_interval(column.values, confidence, predicting=False),
        ),
        Interval(
            "Confidence interval for the mean, cleaned",
            "Where the mean of the regular values lies. It covers a little less often than stated.",
            *_t_interval(cleaned, confidence, predicting=False),
        ),
        Interval(
            "Prediction interval, all values",
            "Where the next value will fall, if the data is normal.",
            *_t_interval(column.values, confidence, predicting=True),
        ),
        Interval(
            "Prediction interval, cleaned",
            "Where the next value will fall, if it is a regular one.",
            *_t_interval(cleaned, confidence, predicting=True),
        ),
        notes,
    )


def _t_interval(values: Floats, confidence: float, predicting: bool) -> tuple[float, float, float, int]:
    """The centre, ends and count of an interval for the mean or, if `predicting`, for the next value."""
    n = len(values)
    mean, sd = mean_and_sd(values)
    relative_variance = 1 + 1 / n if predicting else 1 / n
    multiple = -float(stdtrit(n - 1, (1 - confidence) / 2)) * math.sqrt(relative_variance)
    low, high = around(mean, multiple * sd)
    return mean, low, high, n
