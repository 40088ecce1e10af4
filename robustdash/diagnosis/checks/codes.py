"""Numbers that stand for "missing", such as −999 or the 9 beside a scale from 1 to 5, at any share of a column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustdash.diagnosis.checks.names import is_never_zero
from robustdash.diagnosis.checks.problem import Problem, located
from robustdash.diagnosis.checks.rule import Rule
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, verb
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import centre_and_spread, quantiles, tally, usual_step
from robustdash.tables.parsing.suspects import CODES, SCALE_CODES, SMALL_NEGATIVE_CODES
from robustdash.tables.wording import counted, listing, quote

USUAL = np.array([*CODES, *SMALL_NEGATIVE_CODES, *SCALE_CODES])
FEWEST_OTHERS = 10  # values, for their range to mean something
FEWEST_BESIDE_A_PILE = 2  # are enough where the rest of that many are codes
STRAY_SHARE = 0.005  # of a column's values may be errors that lie beyond a code

# A code's reach is its distance from the median, over that of the farthest other value on its side.
FAR_REACH = 3.0  # for a code that occurs once, or a round number that is no usual code, such as −200
REACH = 1.5  # for a usual code that is repeated,
GAP_SPREADS = 2.0  # unless a gap of so many spreads lies before it
GAP_SHARE = 0.1  # of the code is the least gap, so that 99 is no code beside the years 92 to 95
SHORTEST_LONE = 777  # a smaller number that occurs once may well be a true value
PILE_ROWS, PILE_SHARE = 3, 0.01  # so many copies of a round number are no accident,
MANY_DISTINCT = 20  # if the column has so many values. With fewer, it may hold doses.
SMALL = 9  # a negative code up to this size must be repeated,
SURE_NEGATIVES = (-1, -7, -8, -9)  # and only these are then sure

MOST_POINTS = 11  # on a rating scale
SCALE_GAP = 3  # steps from the end of a scale to a sure code
END_SHARE = 0.03  # of the values lie at the end of a scale, whereas counts thin out

# A column's clearance is its least value above 0, over its median.
CLEARANCE = 0.25  # with this much, zeros are asked about,
CLEARANCE_IN_COMPANY = 0.1  # and with this much where another column surely uses 0 for missing
CLEAR_STEPS = 4  # the least value must also be so many of the column's steps
FEWEST_DISTINCT = 10  # values; with fewer, 0 is likely to be a setting such as "no dose"
MOST_ZEROS = 0.6  # of the values; more are the usual case, as with the area of a swimming pool


@dataclass(frozen=True)
class Code(Rule):
    check = "code"

    values: tuple[float, ...]

    def cells(self, table: CheckedTable, name: str) -> Mask:
        return np.isin(table[name], self.values)

    @property
    def _written(self) -> str:
        return listing([exactly(value) for value in self.values])

    def text(self, table: CheckedTable, marked: Mask) -> str:
        count, names = int(marked.sum()), listing([quote(name) for name in self.columns])
        values = " or ".join(map(exactly, self.values))
        fact = f"{names} {verb(len(self.columns), 'is', 'are all')} {values} in {counted(count, 'row')}"
        others = table[self.columns[0]][~marked]
        if len(self.columns) == 1 and len(others := others[~np.isnan(others)]):
            fact += f", and otherwise runs from {exactly(others.min())} to {exactly(others.max())}"
        if self.sure:
            return f"{fact}. That looks like a code for “missing”."
        return f"{fact}. Does that mean “not measured”?"

    @property
    def gist(self) -> str:
        return f"use {self._written} for missing"


def _is_round(values: Floats) -> Mask:
    """Such as −200 or 5000: one digit, and at least one zero."""
    sizes = np.maximum(np.abs(values), 1)
    return (sizes >= 10) & (sizes % 10.0 ** np.floor(np.log10(sizes)) == 0)


def _candidates(distinct: Floats, counts: np.ndarray) -> Mask:
    is_pile = counts >= max(PILE_ROWS, PILE_SHARE * counts.sum())
    is_pile &= (distinct < 0) | (len(distinct) >= MANY_DISTINCT)
    return np.isin(distinct, USUAL) | (is_pile & _is_round(distinct))


def _beside_a_scale(code: float, count: int, others: Floats) -> bool | None:
    points, counts = tally(others)
    is_scale = len(points) <= MOST_POINTS and points[0] in (0, 1) and bool((np.diff(points) == 1).all())
    gap = code - points[-1]
    if not is_scale or count < PILE_ROWS or (gap < SCALE_GAP and code != max(SCALE_CODES)):
        return None
    ends_abruptly = counts[-1] >= END_SHARE * len(others)
    if gap >= SCALE_GAP and ends_abruptly and (len(points) > 2 or code == max(SCALE_CODES)):
        return True
    return False if ends_abruptly or code == max(SCALE_CODES) else None


def _among_positives(code: float, count: int, others: Floats) -> bool | None:
    """For a negative code. A small one may simply be the next value down."""
    if code < -SMALL:
        return True
    counts = tally(others)[1]
    towers = len(counts) >= FEWEST_DISTINCT and count >= PILE_ROWS * counts[:PILE_ROWS].max()
    if count == 1 or not (towers or others[0] - code > min(usual_step(others), 1)):
        return None
    return code in SURE_NEGATIVES


def _verdict(code: float, count: int, others: Floats) -> bool | None:
    """Whether a value beyond the sorted others is surely a code, or only may be. None if it belongs with them."""
    end = float(others[-1] if code > others[-1] else others[0])
    (centre, spread), step, gap = centre_and_spread(others), usual_step(others), abs(code - end)
    if code < 0 <= others[0]:
        return _among_positives(code, count, others)
    if not spread or gap <= step:
        return None
    if code in SCALE_CODES:
        return _beside_a_scale(code, count, others) if code > end else None
    if code in SMALL_NEGATIVE_CODES or 0 < code < end:  # 99 is no code below values in the hundreds
        return None
    if code % 10 == 9 and np.mean(tally(others)[0] % 10 == 9) > 1 / 2:  # nor is 99 among prices of 19 and 49
        return None
    reach = abs(code - centre) / max(abs(end - centre), step)
    if code not in CODES:
        return code < 0 if reach >= FAR_REACH else None
    if count == 1:
        return True if reach >= FAR_REACH and abs(code) >= SHORTEST_LONE else None
    is_apart = (reach >= REACH or gap >= GAP_SPREADS * spread) and gap >= GAP_SHARE * abs(code)
    return True if is_apart else None


def _in_column(values: Floats) -> dict[float, bool]:
    """The codes among sorted values, and whether each is sure."""
    reach = int(STRAY_SHARE * len(values)) + 1
    ends = np.append(values[:reach], values[-reach:])
    if not (np.isin(ends, USUAL) | _is_round(ends)).any():  # which spares most columns the rest
        return {}
    distinct, counts = tally(values)
    candidates = _candidates(distinct, counts)
    ordinary = values[np.repeat(~candidates, counts)] if candidates.any() else values[:0]
    if len(values) < FEWEST_OTHERS or len(ordinary) < FEWEST_BESIDE_A_PILE:
        return {}
    strays = int(STRAY_SHARE * len(ordinary))
    low, high = ordinary[strays], ordinary[-1 - strays]
    above, below = (np.flatnonzero(candidates & beyond) for beyond in (distinct > high, distinct < low))
    codes: dict[float, bool] = {}
    # Going outwards, each candidate is either a code or joins the other values.
    for k in [*above, *below[::-1]]:
        code = float(distinct[k])
        inner = (
            values[(values >= low) & (values < code)]
            if code > high
            else values[(values > code) & (values <= high)]
        )
        inner = inner[~np.isin(inner, list(codes))]
        beyond = np.count_nonzero(ordinary > code if code > high else ordinary < code)
        sure = _verdict(code, int(counts[k]), inner) if counts[k] > PILE_ROWS * beyond else None
        if sure is None and code in CODES and any(abs(code - other) == 1 for other in codes):
            sure = True  # A lone 99 beside many 98s is one more code.
        if sure is not None:
            codes[code] = sure
    return codes


def _clearance(values: Floats) -> float:
    """For sorted values. It is 0 unless they start with zeros that stand apart."""
    others = values[np.searchsorted(values, 0, "right") :]
    zeros = len(values) - len(others)
    if len(others) < FEWEST_OTHERS or values[0] != 0 or not 1 < zeros <= MOST_ZEROS * len(values):
        return 0.0
    is_measured = len(tally(others)[0]) >= FEWEST_DISTINCT and others[0] >= CLEAR_STEPS * usual_step(others)
    return float(others[0] / quantiles(others, 0.5)) if is_measured else 0.0


def _zeros(table: CheckedTable, codes: dict[str, dict[float, bool]]) -> Iterator[Code]:
    """Most zeros that stand apart are meant, so only a name can make one sure."""
    clearances = {}
    for name in (name for name in table.names if name in codes):
        values, found = table.in_order(name), codes[name]
        clearance = _clearance(values[~np.isin(values, list(found))] if found else values)
        # Zeros that go with a level, as no wage goes with no job, are meant.
        if clearance >= CLEARANCE_IN_COMPANY and not table.follow_a_category(table[name] == 0):
            clearances[name] = clearance
    sure = [name for name, each in clearances.items() if each >= CLEARANCE and is_never_zero(name)]
    for name, clearance in clearances.items():
        if sure or clearance >= CLEARANCE:
            yield Code((name,), name in sure, (0.0,))


def _joined(table: CheckedTable, codes: list[Code]) -> list[Code]:
    """One code in the very same rows of several columns has one cause, such as a sensor that was off."""
    joined: dict[tuple[object, ...], Code] = {}
    for code in codes:
        key = code.values, np.flatnonzero(code.marks(table)).tobytes()
        if first := joined.get(key):
            code = replace(code, columns=first.columns + code.columns, sure=first.sure or code.sure)
        joined[key] = code
    return list(joined.values())


def find_codes(table: CheckedTable) -> list[Problem]:
    names = [name for name in (*table.names, *table.identifiers) if len(table.in_order(name))]
    by_column = {name: _in_column(table.in_order(name)) for name in names}
    for name in set(names) & set(table.identifiers):  # whose small numbers name things, and form no scale
        by_column[name] = {code: sure for code, sure in by_column[name].items() if code not in SCALE_CODES}
    # A table keeps to its codes, so one that is sure in some column is sure in all.
    known = {code for found in by_column.values() for code, sure in found.items() if sure}
    codes = [
        Code((name,), sure, values)
        for name, found in by_column.items()
        for sure in (True, False)
        if (values := tuple(sorted(code for code in found if (code in known) == sure)))
    ]
    return located(_joined(table, [*codes, *_zeros(table, by_column)]), table)
