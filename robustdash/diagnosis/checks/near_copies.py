"""Records that were entered again with one cell changed, as when a correction is added and the original stays."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.copies import compared_columns
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE, FEWEST_ROWS
from robustdash.diagnosis.checks.twins import Luck, by_content, most_weighed
from robustdash.diagnosis.plan.categories import value_codes
from robustdash.diagnosis.plan.dates import names_a_time
from robustdash.estimators.arrays import Indices
from robustdash.progress import checkpoint
from robustdash.wording import exactly, name_rows, quote, sentence, verb

# If more than this share of the rows differ from another in one column alone, the table is laid out so.
MOST_NEAR_COPIES = 0.1
# Chance must give a table fewer near copies than this.
NEAR_BY_CHANCE = 0.01
NEAR_COPY = "near copy"  # the kind of the problem


class Pair(NamedTuple):
    """Two rows that differ in one column, as positions in the table."""

    first: int
    later: int
    column: str


def _tells_all_apart(table: CheckedTable, name: str) -> bool:
    values = table.in_order(name)
    return len(values) == len(table.rows) and bool((values[1:] != values[:-1]).all())


def _pairs(frame: pd.DataFrame, rows: Indices) -> list[Pair]:
    """The pairs among these rows, leaving out exact twins and rows that have several such partners."""
    weights = np.random.default_rng(0).integers(2**63, size=frame.shape[1], dtype=np.uint64)

    def hashed(j: int, rows: Indices) -> np.ndarray:
        return pd.util.hash_array(codes[j][rows].astype(np.uint64) * weights[j])

    codes = [value_codes(column) for _, column in frame.items()]
    halves = [np.sum([hashed(j, rows) for j in range(start, len(codes), 2)], axis=0) for start in (0, 1)]
    # One changed cell leaves one half of the columns as they were, which rules most rows out.
    is_possible = np.any([pd.Index(each).duplicated(keep=False) for each in halves], axis=0)
    whole = halves[0] + halves[1]
    is_possible &= ~pd.Index(whole).duplicated()
    most, whole, rows = MOST_NEAR_COPIES * len(rows), whole[is_possible], rows[is_possible]
    pairs: list[Pair] = []
    for j, name in enumerate(frame.columns if len(rows) else ()):
        checkpoint()
        sets = pd.factorize(whole - hashed(j, rows))[0]
        sizes = np.bincount(sets)[sets]
        if np.count_nonzero(sizes > 1) <= 2 * most and np.count_nonzero(sizes > 2) <= np.count_nonzero(
            sizes == 2
        ):
            in_pairs = rows[sizes == 2][np.argsort(sets[sizes == 2], kind="stable")]
            pairs += [Pair(first, later, name) for first, later in in_pairs.reshape(-1, 2).tolist()]
    return pairs if len(pairs) <= most else []


def _unlikely(frame: pd.DataFrame, rows: Indices, pairs: list[Pair]) -> list[Pair]:
    """The pairs that chance doesn't explain. If they are too many to weigh, some speak for all."""
    later = {each.later for each in pairs}
    kept, pairs = np.setdiff1d(rows, list(later)), [each for each in pairs if each.first not in later]
    distinct, firsts = frame.iloc[kept], np.searchsorted(kept, [each.first for each in pairs])
    luck, weighed = (
        Luck(distinct, firsts, has_an_id=False),
        by_content(distinct, firsts, most_weighed(distinct)),
    )
    # Any row might have had such a partner, in any column.
    by_chance = distinct.size * np.array([luck.of(firsts[k], pairs[k].column) for k in weighed.tolist()])
    if 2 * np.count_nonzero(by_chance < NEAR_BY_CHANCE) < len(weighed):
        return []
    # The clear ones show that records do get entered again here, so the others need only be unlikely.
    natural = set(weighed[by_chance >= 1].tolist())
    return [each for k, each in enumerate(pairs) if k not in natural]


def _shown(cell: Any) -> str:
    if pd.isna(cell) is True:
        return "a missing value"
    return exactly(float(cell)) if isinstance(cell, float | np.integer) else quote(cell)


def _problem(frame: pd.DataFrame, pairs: list[Pair]) -> Problem:
    pairs = sorted(pairs, key=lambda each: each.later)
    firsts, (first, later, column) = {each.later: each.first for each in pairs}, pairs[0]
    copies = np.array(list(firsts))
    old, new = (_shown(frame[column].iloc[at]) for at in (first, later))
    fact = f"row {later + 1} repeats row {first + 1} in all but {quote(column)} ({new} against {old})"
    if len(copies) > 1:
        fact = f"{name_rows(copies)} each repeat an earlier row in all but one cell, as {fact}"
    asked = verb(
        len(copies),
        "Was it entered again? If so, which is right?",
        "Were they entered again? If so, which are right?",
    )
    return Problem(
        "duplicate",
        # The columns that differ come first, so that the picture has them.
        dict.fromkeys([*(each.column for each in pairs), *frame.columns], copies),
        False,
        f"{sentence(fact)}. That is unlikely by chance. {asked}",
        "be entered again with a change",
        Remedy.EXCLUDE,
        Picture.ROWS,
        kinds=(NEAR_COPY,),
        of_rows=True,
        company=lambda at: np.array([firsts[at], at]),
    )


def find_near_copies(table: CheckedTable) -> Iterator[Problem]:
    names = compared_columns(table)
    if len(names) <= FEWEST_ALIKE or len(table.rows) < FEWEST_ROWS:
        return
    # If two columns tell all rows apart, no two rows differ in one alone.
    if (
        len(
            list(
                islice((name for name in table.numeric if name in names and _tells_all_apart(table, name)), 2)
            )
        )
        == 2
    ):
        return
    frame = table.frame[names]
    is_a_copy = np.all([table.is_reported(name) for name in names], axis=0)
    rows = table.rows[~is_a_copy]
    # The same figures on another day are another occasion.
    pairs = [
        each
        for each in _pairs(frame, rows)
        if each.column not in table.dates and not names_a_time(each.column)
    ]
    if pairs and (unlikely := _unlikely(frame, rows, pairs)):
        yield _problem(frame, unlikely)
