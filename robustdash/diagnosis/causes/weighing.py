"""Weighs the causes that could have spoiled one cell against each other, and against having no cause.

Each weight is the cause's share among wrong values, times the density of the row as it would have been, times the
range of true values that would have come out as this one. All are relative to the row without that cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.causes.explanation import SURE, Explanation
from robustdash.diagnosis.causes.slips import DECIMAL_KEEPS_DIGITS, Cause, Slip, slips
from robustdash.diagnosis.causes.what_if import SOUND_PER_WRONG, Habits, WhatIf
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.model import Judgement
from robustdash.estimators.cells.values import quantiles
from robustdash.tables.parsing.suspects import CODES

SWAP_SHARE = 0.15  # over all other columns
CODE_SHARE = 0.02  # for each code
SHORT_CODES = (-1.0, 0.0, 9.0)  # too like data for the reader of files to suspect
STRAY_SHARE = 0.03  # of a column's values at either end may be errors themselves
CLEAR_OF_ZERO = 0.25  # zero may be a code where the low values are at least this share of the median
CLEAR_STEPS = 3  # and this many steps from it: a count that starts at 1 or 2 could well be 0
WORTH_TRYING = 5.0  # standard deviations within which a swapped value must land
MOST_PARTNERS = 40  # the nearest columns, which are tried for a swap
MOST_TELLING = 1000.0  # times: the most that digits alone may favour a cause


@dataclass(frozen=True)
class Candidate:
    """One cause, tried on some rows."""

    cause: Cause
    weights: Floats
    values: dict[int, Floats]  # for each column that it would change
    slip: Slip | None = None


def _odds_from_digits(reach: Floats, habits: Habits, found: Floats) -> Floats:
    return reach / np.maximum(habits.digits.width(found), reach / MOST_TELLING)


def may_be_codes(habits: Habits, found: Floats) -> Mask:
    """The usual codes for "missing", where they lie outside the column's other values."""
    codes = np.append(CODES, SHORT_CODES)
    others = habits.values[~np.isin(habits.values, np.intersect1d(found, codes))]
    if not len(others):
        return np.zeros(len(found), dtype=bool)
    low, middle, high = quantiles(others, [STRAY_SHARE, 0.5, 1 - STRAY_SHARE])
    is_clear = (found != 0) | (low >= max(CLEAR_OF_ZERO * middle, CLEAR_STEPS * habits.digits.step))
    return np.isin(found, codes) & is_clear & ((found < low) | (found > high))


def _slips(what_if: WhatIf, j: int, found: Floats, judged: Judgement) -> Iterator[Candidate]:
    habits = what_if.habits[j]
    for slip in slips(habits.name, found, habits.digits):
        odds = _odds_from_digits(slip.reach, habits, found)
        weights = slip.share * what_if.density(j, slip.true, judged) * odds
        yield Candidate(slip.cause, np.nan_to_num(weights), {j: slip.true}, slip)
    weights = CODE_SHARE * may_be_codes(habits, found) / habits.digits.width(found)
    yield Candidate(Cause.CODE, weights, {j: np.full(len(found), np.nan)})


def _nearest_columns(j: int, count: int) -> range:
    first = max(min(j - MOST_PARTNERS // 2, count - 1 - MOST_PARTNERS), 0)
    return range(first, min(first + MOST_PARTNERS + 1, count))


def _swaps(what_if: WhatIf, j: int, rows: Indices, cells: Floats, judged: Judgement) -> Iterator[Candidate]:
    """`judged` is of the rows without cell j."""
    share, ours = SWAP_SHARE / max(len(what_if.modelled) - 1, 1), what_if.habits[j]
    for k in _nearest_columns(j, len(what_if.modelled)):
        column = what_if.modelled[k]
        there = np.abs(column.transform.forward(cells[j]) - judged.expected[k]) / judged.sd[k]
        tried = (there < WORTH_TRYING) & np.isfinite(cells[k]) & (cells[k] != cells[j])
        if not tried.any():
            continue
        swapped, theirs = cells[:, tried], what_if.habits[k]
        swapped[[j, k]] = swapped[[k, j]]
        weights = np.zeros(len(rows))
        weights[tried] = what_if.density(j, swapped[j], what_if.judge(rows[tried], swapped))
        as_it_is = what_if.without_cause(k, cells[k], judged) / SOUND_PER_WRONG
        weights *= share * what_if.density(k, cells[j], judged) / as_it_is
        for home, away, found in ((theirs, ours, cells[j]), (ours, theirs, cells[k])):
            reach = home.digits.reach(found, away.digits.width(found), DECIMAL_KEEPS_DIGITS)
            weights *= _odds_from_digits(reach, away, found)
        yield Candidate(Cause.SWAP, np.nan_to_num(weights), {j: cells[k], k: cells[j]})


def explain_cells(what_if: WhatIf, j: int, rows: Indices) -> Iterator[tuple[int, Explanation]]:
    """For rows whose worst cell is in column j: those that one cause explains, each with it."""
    cells = what_if.cells(rows)
    blanked = cells.copy()
    blanked[j] = np.nan
    judged = what_if.judge(rows, blanked)
    candidates = [*_slips(what_if, j, cells[j], judged), *_swaps(what_if, j, rows, cells, judged)]
    weights = np.array([each.weights for each in candidates])
    total = weights.sum(axis=0) + what_if.without_cause(j, cells[j], what_if.judge(rows, cells))
    for candidate, is_sure in zip(candidates, weights > SURE * total, strict=True):
        if not len(won := np.flatnonzero(is_sure)):
            continue
        mended = cells[:, won]
        for k, values in candidate.values.items():
            mended[k] = values[won]
        if candidate.cause is not Cause.CODE:  # which is one whatever else is wrong with its row
            won = won[what_if.are_ordinary(rows[won], mended)]
        factor, unit = (candidate.slip.factor, candidate.slip.unit) if candidate.slip else (1.0, None)
        for i in won.tolist():
            suggestions = {what_if.names[k]: float(values[i]) for k, values in candidate.values.items()}
            if candidate.cause is Cause.CODE:
                suggestions |= _same_code(what_if, cells[:, i], cells[j, i])
            yield int(rows[i]), Explanation(candidate.cause, suggestions, factor, unit)


def _same_code(what_if: WhatIf, row: Floats, code: float) -> dict[str, float]:
    """Someone who left one question open often left more."""
    alike = [what_if.habits[k] for k in np.flatnonzero(row == code)]
    return {habits.name: np.nan for habits in alike if may_be_codes(habits, np.array([code]))[0]}
