"""What it means for values to be rounded, to move in steps, to be tied, or to be few."""

import numpy as np

from robustdash.estimators.arrays import Floats, Mask, median

# Shares of the rows that hold a column's commonest value.
MOSTLY_TIED = 0.5  # above this the MAD is 0
NEARLY_HALF_TIED = 0.4  # a flat fit through the tied values has almost no scale
SPIKE = 1 / 3  # the value is a feature of the column, as zeros are among amounts

FEW_VALUES = 8  # so few may be settings or codes
A_FEW_ROWS = 20  # one row in this many
MOST_DECIMALS = 9
DOUBLE_PRECISION = 1e-14  # of a value: the error that a little arithmetic leaves
CLEAR_STEP = 1e-4  # the most floating-point error, in steps, under which a step can't be chance
GLANCE = 5000  # values that are enough for a first guess
RIVAL = 0.8  # a value this nearly as common as the commonest in a glance may be the commonest of all
EXACT_WHOLE = 1e15  # floating point holds every whole number up to here


def _glance(values: Floats) -> Floats:
    """All of a short column, or enough of a long one to guess what must then be checked on all of it."""
    return values if len(values) <= GLANCE else np.random.default_rng(0).choice(values, GLANCE)


def commonest(values: Floats) -> tuple[float, float]:
    """The commonest value and its share. In a long column, only a large share is sure to be found."""
    distinct, counts = np.unique(_glance(values), return_counts=True)
    rivals = (counts >= RIVAL * counts.max()) & (counts >= counts.sum() / A_FEW_ROWS)
    candidates = distinct[rivals] if rivals.any() else distinct[[counts.argmax()]]
    shares = [float(np.mean(values == value)) for value in candidates]
    return float(candidates[np.argmax(shares)]), max(shares)


def rounding_step(values: Floats) -> float:
    """The last decimal place in use, or 0 if the values are not rounded."""
    values = values[np.abs(values) < EXACT_WHOLE]
    for places in range(MOST_DECIMALS + 1):
        parts = values[:GLANCE], values  # the first mostly spares the second
        if all(np.allclose(part.round(places), part, rtol=DOUBLE_PRECISION, atol=0) for part in parts):
            return 10.0**-places
    return 0.0


def _common_divisor(values: Floats) -> float:
    """Euclid's algorithm on the gaps between values, for as long as floating-point error lets it tell."""
    distinct = np.unique(values[np.abs(values) < EXACT_WHOLE])
    if len(distinct) < 2:
        return 0.0
    error = DOUBLE_PRECISION * float(np.abs(distinct).max())
    gaps = np.diff(distinct)
    gaps = gaps[gaps > error]
    step = float(gaps.min()) if len(gaps) else 0.0
    while error < CLEAR_STEP * step:
        multiples = np.round(gaps / step)
        errors = error * (1 + multiples)
        if median(errors) > CLEAR_STEP * step:
            break
        remainders = np.abs(gaps - step * multiples)
        left = np.flatnonzero(remainders > errors)
        if not len(left):
            return step
        surest = left[errors[left].argmin()]
        step, error = float(remainders[surest]), float(errors[surest])
    return 0.0


def step_between(values: Floats) -> float:
    """The step that the values move in, such as 5 for 10, 25 and 30, in any unit; or 0 if they have none."""
    if not (place := rounding_step(values)):
        return _common_divisor(values)
    whole = np.round(values[np.abs(values) < EXACT_WHOLE * place] / place).astype(np.int64)
    return place * float(np.gcd.reduce(np.diff(whole)))


def more_than_a_few(marked: Mask) -> bool:
    return bool(np.count_nonzero(marked) > max(1, len(marked) // A_FEW_ROWS))
