"""The repeated values that don't belong to their column, going by that column alone.

Any digits can be a missing-value code. Those that people often choose, such as −999 or 88, are *familiar*. They need
less evidence, and can make a problem sure. Every array of values here is sorted.
"""

import re

import numpy as np

from robustdash.diagnosis.checks.thresholds import APART, FEWEST_ALIKE, FEWEST_ROWS
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import FEWEST_VALUES, centre_and_spread, tally, usual_step
from robustdash.estimators.missing_codes import CODES, SCALE_CODES, SMALL_NEGATIVE_CODES
from robustdash.tables.cells import as_text

# Other errors may lie among the codes, or beyond them. They are at most this share of the column's values.
STRAY_SHARE = 0.005
# Each of them must also be outnumbered by this many codes.
CODES_PER_STRAY = 8
# A value's *reach* is its distance from the median, divided by that of the farthest ordinary value on its side.
# A repeated value needs the first reach. A familiar one needs the second, or the third if it occurs only once.
REACH, FAMILIAR_REACH, LONE_REACH = 2.0, 1.5, 3.0
# A value *towers* if it is this many times as common as each of as many values beside it.
TOWERING = 4
# A scale has at least this share of its values at its last point, whereas counts thin out.
END_SHARE = 0.03
# A value lies apart from a scale, or from a series of settings, if it is this many steps beyond its end.
SCALE_JUMP = 3
# Values end in 9 by design if this share of them do. By chance, a tenth would.
ENDING_IN_NINE = 0.3
# A column has at most this many codes that aren't familiar.
MOST_UNFAMILIAR = 3

# One column's codes, each with whether it is sure.
Codes = dict[float, bool]


def is_familiar(value: float) -> bool:
    """Whether the value is a listed code, or one digit written three times or more."""
    return value in CODES or bool(re.fullmatch(r"-?(\d)\1{2,}", as_text(value)))


def _are_familiar(values: Floats) -> Mask:
    return np.array(list(map(is_familiar, values.tolist())), dtype=bool)


def without(values: Floats, codes: Codes) -> Floats:
    return values[~np.isin(values, list(codes))] if codes else values


def is_a_scale(points: Floats) -> bool:
    """Whether the distinct values are those of a rating scale, which counts up from 0 or 1 to at most 10."""
    return bool(points[0] in (0, 1) and points[-1] <= 10 and (np.diff(points) == 1).all())


def end_in_nine(points: Floats) -> bool:
    """Whether the distinct values end in 9 by design, as prices do."""
    return bool(np.mean(np.floor(points) % 10 == 9) > ENDING_IN_NINE)


def _candidates(distinct: Floats, counts: Indices, is_usual: Mask) -> Mask:
    """Which of some values that stand apart may be codes. `is_usual` marks those that need no repeating.

    Many other values among them show a tail, or another unit. Only a usual code that outnumbers those is left.
    """
    is_candidate = is_usual | (counts >= FEWEST_ALIKE)
    others, strays = np.count_nonzero(is_candidate & ~is_usual), counts[~is_candidate].sum()
    if others <= MOST_UNFAMILIAR and CODES_PER_STRAY * strays <= counts[is_candidate].sum():
        return is_candidate
    return np.isin(distinct, CODES) & (counts > FEWEST_ALIKE * counts[~is_usual].sum())


def _negative_candidates(negatives: Floats, points: Floats) -> tuple[Floats, Indices]:
    """Those of a column's negative values that may be codes, and their counts. `points` are its other values."""
    distinct, counts = tally(negatives)
    is_listed = np.isin(distinct, CODES)
    is_usual = is_listed | (_are_familiar(distinct) & (counts > 1))
    if len(points) >= FEWEST_VALUES or is_a_scale(points):  # Otherwise the column may hold settings.
        # Surveys count their codes down from −1.
        is_small = np.isin(distinct, SMALL_NEGATIVE_CODES) & (len(negatives) > 1)
        is_usual = _candidates(distinct, counts, is_usual | is_small)
    else:
        is_usual &= _candidates(distinct, counts, is_usual)
    is_usual &= is_listed | (counts[is_usual].max(initial=0) > 1)
    return distinct[is_usual], counts[is_usual]


def _below_zero(values: Floats) -> Codes:
    """The codes of a column whose only negative values are a few repeated ones."""
    negatives, others = np.split(values, [np.searchsorted(values, 0)])
    if len(others) < 2 or not 0 < len(tally(negatives)[0]) <= FEWEST_VALUES + STRAY_SHARE * len(values):
        return {}
    points, tallies = tally(others)
    codes, counts = _negative_candidates(negatives, points)
    if not len(codes):
        return {}
    step = max(usual_step(others), np.ptp(points[:FEWEST_VALUES]) / (FEWEST_VALUES - 1))
    is_whole = codes[-1] % 1 == 0
    steps = (others[0] - codes) / (min(step, 1) if is_whole else step)
    towers = is_whole and len(points) > FEWEST_VALUES and counts.max() >= TOWERING * tallies[:TOWERING].max()
    # The next value down is no code, and nor are several that run on down from there.
    least_steps = FEWEST_VALUES if len(codes) >= MOST_UNFAMILIAR else FAMILIAR_REACH if is_whole else APART
    if steps[-1] < least_steps and not towers:
        return {}
    # A few steps down, a value may be true all the same: a basement, or a frosty day.
    is_sure = (steps > FEWEST_VALUES) | (towers and codes[-1] == -1) | (_are_familiar(codes) & (codes < -10))
    return dict(zip(codes.tolist(), is_sure.tolist(), strict=True))


def _beside_a_scale(code: float, count: int, points: Floats, counts: Indices) -> bool | None:
    """Judge a single digit above a rating scale: whether it is sure, or None if it is no code."""
    is_apart = code - points[-1] >= SCALE_JUMP and counts[-1] >= END_SHARE * counts.sum()
    is_nine = code == max(SCALE_CODES)
    if count < FEWEST_ALIKE or not (is_apart or is_nine):
        return None
    return bool(is_apart and code in SCALE_CODES and (len(points) > 2 or is_nine))


def _continues_a_series(code: float, points: Floats, counts: Indices) -> bool:
    """Whether the value may be the next of some settings that grow by a factor, as doses do."""
    top = points[-TOWERING:]
    are_settings = top[0] > 0 and code > 0 and np.median(counts[-TOWERING:]) >= FEWEST_ALIKE
    return bool(are_settings and 1 < code / top[-1] < (top[1:] / top[:-1]).max() ** SCALE_JUMP)


def _judged(code: float, count: int, rest: Floats, least_reach: float) -> bool | None:
    """Judge a value that lies beyond all the `rest`: whether it is sure, or None if it is no code."""
    (centre, spread), (points, counts), step = centre_and_spread(rest), tally(rest), usual_step(rest)
    end = float(rest[-1] if code > rest[-1] else rest[0])
    jump, reach = abs(code - end), abs(code - centre) / max(abs(end - centre), step)
    if jump <= step or code == 0:  # Zeros are judged in missing_codes.py.
        return None
    # Among a few values, those that are equally common were set by a design.
    if (
        len(points) < FEWEST_VALUES
        and 2 * np.count_nonzero(counts == count) > len(points)
        and code not in CODES
    ):
        return None
    if is_a_scale(points) and end < code < 10:
        return _beside_a_scale(code, count, points, counts)
    if code in CODES and not 0 < code < end and not (code > 0 and np.mean(points % 10 == 9) > 1 / 2):
        if count == 1:  # A small number that occurs once may well be true.
            return True if reach >= LONE_REACH and abs(code) > 100 else None
        # The jump must not be small beside the code, so that 99 is no code among the years 92 to 95.
        is_apart = (reach >= FAMILIAR_REACH or jump >= APART / 2 * spread) and jump >= abs(code) / 10
        return True if is_apart else None
    if count < FEWEST_ALIKE or reach < least_reach or jump < APART * max(spread, step):
        return None
    # Beside a few other values, one more is likely to be a setting, such as the highest dose.
    is_far_off_a_scale = is_a_scale(points) and (is_familiar(code) or reach > FEWEST_VALUES)
    is_a_setting = len(points) < FEWEST_VALUES and not is_far_off_a_scale
    return None if is_a_setting or _continues_a_series(code, points, counts) else is_familiar(code)


def _beyond_a_cut(beyond: Floats, counts: Indices, rest: Floats) -> Codes:
    """The codes among the distinct values `beyond` the rest. If a repeated one is no code, nothing sets them apart."""
    is_usual = _are_familiar(beyond)
    is_candidate = _candidates(beyond, counts, is_usual)
    # Three odd values that aren't very far may be the start of a second cluster.
    least_reach = REACH ** max(int(np.count_nonzero(is_candidate & ~is_usual)) - 1, 1)
    pairs = zip(beyond[is_candidate].tolist(), counts[is_candidate].tolist(), strict=True)
    judged = {code: _judged(code, count, rest, least_reach) for code, count in pairs}
    codes = {code: sure for code, sure in judged.items() if sure is not None}
    # A lone 99 beside many 98s is one more code.
    codes |= {code: True for code in judged if code in CODES and (codes.get(code - 1) or codes.get(code + 1))}
    return codes if np.isin(beyond[counts >= FEWEST_ALIKE], list(codes)).all() else {}


def _beyond_an_end(values: Floats, sign: int) -> Codes:
    """The codes at the top of the values, or at their bottom if `sign` is −1."""
    depth = FEWEST_VALUES + int(STRAY_SHARE * len(values))
    end = values[::sign][-depth:]
    # Most columns have no repeated or familiar value near their ends, and are spared the tally.
    if (end[1:] != end[:-1]).all() and not np.isin(end, CODES).any():
        return {}
    outwards = sign * values[::sign]
    distinct, counts = tally(outwards)
    # A cut is given by the number of distinct values before it. The innermost that sets codes apart is the one.
    cuts = np.arange(max(len(distinct) - depth, 2), len(distinct))
    sizes = np.cumsum(counts)[cuts - 1]
    centres, last, first = outwards[sizes // 2], distinct[cuts - 1], distinct[cuts]
    is_listed = np.isin(sign * first, [*CODES, *SCALE_CODES])
    is_wide = is_listed | (first - centres >= FAMILIAR_REACH * (last - centres))
    for cut, size in zip(cuts[is_wide].tolist(), sizes[is_wide].tolist(), strict=True):
        if codes := _beyond_a_cut(sign * distinct[cut:], counts[cut:], sign * outwards[:size][::sign]):
            return codes
    return {}


def standing_apart(values: Floats) -> Codes:
    """The codes that lie beyond a column's other values."""
    if len(values) < FEWEST_ROWS // 2:
        return {}
    codes = _below_zero(values)
    for sign in (1, -1):
        codes |= _beyond_an_end(without(values, codes), sign)
    return codes


def towering(values: Floats) -> list[float]:
    """The values that tower within a measured column. At its ends, and at zero, many do by nature."""
    distinct, counts = tally(values)
    if len(distinct) <= FEWEST_ROWS:
        return []
    is_common = (counts >= max(FEWEST_VALUES, STRAY_SHARE * len(values))) & (distinct != 0)
    common = 1 + np.flatnonzero(is_common[1:-1])
    beside = [np.sort(counts[max(k - TOWERING, 0) : k + TOWERING + 1])[-2] for k in common]
    towers = distinct[common[counts[common] >= TOWERING * np.array(beside)]]
    # Where several tower, people have rounded their answers, even if a later conversion has hidden the round numbers.
    return [float(each) for each in (towers if len(towers) < FEWEST_ALIKE else towers[_are_familiar(towers)])]
