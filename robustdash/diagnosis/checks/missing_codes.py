"""Missing-value codes: repeated values that don't belong to their column, or to the rest of their rows.

In this file, a *code* is always a number that stands for "missing". repeated_values.py finds the candidates in each
column, and here the rest of their rows has its say.
"""

from functools import cached_property

import numpy as np

from robustdash.diagnosis.checks.expectation import Predictors
from robustdash.diagnosis.checks.other_cells import are_their_own_kind
from robustdash.diagnosis.checks.problem import Problem, Rule, apply_rules, is_widespread
from robustdash.diagnosis.checks.repeated_values import (
    Codes,
    end_in_nine,
    is_a_scale,
    is_familiar,
    standing_apart,
    towering,
    without,
)
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import APART, CLEARANCE, FEWEST_ROWS
from robustdash.diagnosis.plan.roles import is_never_zero, is_traded
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    ordered,
    quantiles,
    tally,
    usual_step,
)
from robustdash.estimators.missing_codes import SCALE_CODES
from robustdash.tables.cells import as_text
from robustdash.wording import counted, exactly, listing, quoted_list, verb

# Zeros in more than this share of the rows are the usual case, as with the area of a swimming pool.
MOST_ZEROS = 0.6
# A value is out of place if it misses what its rows predict by this many times as much as the values near it do.
OUT_OF_PLACE = 3


def _missing_value_code(columns: tuple[str, ...], sure: bool, values: tuple[float, ...]) -> Rule:
    """The rule that these `values` stand for "missing" in these columns."""
    either, every = " or ".join(map(exactly, values)), listing([exactly(value) for value in values])

    def text(table: CheckedTable, marked: Mask) -> str:
        count, names = int(marked.sum()), quoted_list(columns)
        fact = f"{names} {verb(len(columns), 'is', 'are all')} {either} in {counted(count, 'row')}"
        others = ordered(table[columns[0]][~marked])
        if min(np.searchsorted(others, values[0]), np.count_nonzero(others > values[-1])) >= FEWEST_VALUES:
            fact += ", far more often than the values near it"
        elif len(columns) == 1 and len(others):
            fact += f", and otherwise runs from {exactly(others[0])} to {exactly(others[-1])}"
        question = "Does that mean “not measured”?"
        return f"{fact}. {'That looks like a code for “missing”.' if sure else question}"

    gist, kinds = f"use {every} for missing", tuple(map(as_text, values))
    return Rule("code", columns, sure, gist, lambda table, name: np.isin(table[name], values), text, kinds)


def _clearance(values: Floats) -> float:
    """The least of the sorted values above 0, over their median.

    It is 0 unless they start with zeros that could be codes.
    """
    others = values[np.searchsorted(values, 0, "right") :]
    zeros = len(values) - len(others)
    if not len(others) or values[0] != 0 or not 1 < zeros <= MOST_ZEROS * len(values):
        return 0.0
    # Beside a few other values, 0 is likely to be a setting such as "no dose".
    if len(tally(others)[0]) <= FEWEST_VALUES + 1 or others[0] < APART * usual_step(others):
        return 0.0
    return float(others[0] / quantiles(others, 0.5))


def _zeros(table: CheckedTable, codes: dict[str, Codes]) -> dict[str, bool]:
    """The columns whose zeros stand apart once their other `codes` are taken out, and whether each is sure.

    Most such zeros are meant, so only the column's name can make it sure. If it does, less clearance will do in
    the other columns.
    """
    clearances = {}
    for name in (name for name in table.numeric if name in codes):
        clearance = _clearance(without(table.in_order(name), codes[name]))
        # Zeros that go with a level, as no wage goes with no job, are meant.
        if clearance >= CLEARANCE / 3 and not table.follow_a_category(table[name] == 0):
            clearances[name] = clearance
    sure = [name for name, each in clearances.items() if each >= CLEARANCE and is_never_zero(name)]
    return {name: name in sure for name, each in clearances.items() if sure or each >= CLEARANCE}


class _RestOfTheRows:
    """What the rest of their rows says of each column's candidates."""

    def __init__(self, table: CheckedTable, candidates: dict[str, Codes]) -> None:
        self.table, self.candidates = table, candidates
        # A column with codes of its own can't vouch for others, since both may be missing in the same rows.
        self.coded = {name for name, codes in candidates.items() if codes}

    @cached_property
    def _predictors(self) -> Predictors:
        return Predictors(self.table)

    def _expected(self, name: str, code: float) -> Floats:
        """What the rest of each row in the sample predicts for the column, by a fit without the code.

        It is missing if the other columns say little about this one.
        """
        values = self.table[name][self.table.sample]
        usual = ~np.isin(values, [code, *self.candidates[name]]) & ~np.isnan(values)
        logged = bool((values[usual] > 0).all())
        fit = self._predictors.fit(name, logged, usual, self.coded)
        if fit is None or not fit.expectation.is_close:
            return np.full(len(values), np.nan)
        return np.exp(fit.in_sample.expected) if logged else fit.in_sample.expected

    def _are_their_own_kind(self, name: str, *values: float) -> bool:
        """Whether the rows with these values differ in other ways too, as the rows of one large firm do."""
        others = (other for other in self.table.numeric if other not in self.coded)
        return are_their_own_kind(self.table, np.isin(self.table[name], values), [name], others)

    def _may_be_true(self, name: str, code: float) -> bool:
        """Whether anything speaks for a familiar code above a positive column, as for a price of 999."""
        table, marked = self.table, self.table[name] == code
        others = without(table.in_order(name), self.candidates[name])
        positive, points = others[others > 0], tally(others)[0]
        if code < 0 or others[0] < 0 or len(positive) < FEWEST_VALUES or is_a_scale(points):
            return False
        logs, is_few = np.log(positive), not is_widespread(int(marked.sum()), len(marked))
        is_in_the_tail = is_few and np.log(code) < logs.mean() + APART * logs.std()
        if is_traded(name) or end_in_nine(points) or is_in_the_tail or table.follow_a_category(marked):
            return True
        return bool(np.median(self._expected(name, code)[marked[table.sample]]) > positive[-1])

    def _is_out_of_place(self, name: str, value: float) -> bool:
        """Whether a value that towers is familiar, or misses its rows several times as far as those near it do."""
        values = self.table[name][self.table.sample]
        if is_familiar(value) and not (is_traded(name) or end_in_nine(np.unique(values))):
            return not self._are_their_own_kind(name, value)
        marked, expected = values == value, self._expected(name, value)
        nearest = np.argsort(np.where(marked, np.inf, np.abs(values - value)))[
            : max(marked.sum(), FEWEST_ROWS)
        ]
        ours, theirs = (np.median(np.abs(expected[rows] - values[rows])) for rows in (marked, nearest))
        return bool(ours > OUT_OF_PLACE * theirs) and not self._are_their_own_kind(name, value)

    def codes_in(self, name: str) -> Codes:
        table, candidates = self.table, self.candidates[name]
        if (
            name not in table.numeric
        ):  # An ID column's numbers name things, so few of them can be told for codes.
            return {code: sure for code, sure in candidates.items() if is_familiar(code) or code < 0}
        usual = [code for code in candidates if is_familiar(code) or code in (*SCALE_CODES, -1)]
        codes = {code: candidates[code] and not self._may_be_true(name, code) for code in usual}
        others = {code: sure for code, sure in candidates.items() if code not in codes}
        # Values are often missing in rows of one kind. That tells against a code only where it could be true.
        if (
            others
            and all(others.values())
            and max(others) < 0 <= without(table.in_order(name), candidates)[0]
        ):
            codes |= dict.fromkeys(others, not table.follow_a_category(np.isin(table[name], list(others))))
        elif others and not self._are_their_own_kind(name, *others):
            codes |= others
        within = towering(without(ordered(table[name][table.sample]), candidates))
        return codes | {value: False for value in within if self._is_out_of_place(name, value)}


def find_codes(table: CheckedTable) -> list[Problem]:
    names = [name for name in (*table.numeric, *table.identifiers) if len(table.in_order(name))]
    judge = _RestOfTheRows(table, {name: standing_apart(table.in_order(name)) for name in names})
    by_column = {name: judge.codes_in(name) for name in names}
    # A table keeps to its codes, so one that is sure in some column is sure in all.
    known = {code for found in by_column.values() for code, sure in found.items() if sure}
    codes = []  # each with its column, whether it is sure, and its values
    for name, found in by_column.items():
        for sure, values in ((True, found.keys() & known), (False, found.keys() - known)):
            if values:
                codes.append((name, sure, tuple(sorted(values))))
    codes += [(name, sure, (0.0,)) for name, sure in _zeros(table, by_column).items()]
    # Columns with the same code in the very same rows share a rule. They have one cause, such as a sensor that was off.
    joined: dict[tuple[tuple[float, ...], bytes], dict[str, bool]] = {}
    for name, sure, own in codes:
        rows = np.flatnonzero(np.isin(table[name], own)).tobytes()
        joined.setdefault((own, rows), {})[name] = sure
    rules = [_missing_value_code(tuple(each), any(each.values()), own) for (own, _), each in joined.items()]
    return apply_rules(rules, table)
