"""Records that were entered twice, where chance would not make two rows the same.

Rows that agree in every compared column are *twins*. The first of them is the original, and the others are *copies*.
twins.py reckons how many chance would give.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.twins import NEARLY_UNIQUE, Luck, by_content, most_weighed
from robustdash.diagnosis.plan.categories import joined_codes, value_codes
from robustdash.diagnosis.plan.roles import names_an_id
from robustdash.estimators.arrays import Indices, Mask
from robustdash.tables.column import numbers
from robustdash.tables.layout.survey_tools import survey_columns
from robustdash.wording import listing, name_rows, quote, sentence, verb

# Chance must give fewer twins than this for each that is found: the first for a question, the second to be sure.
TWINS_BY_CHANCE, TWINS_BY_CHANCE_IF_SURE = 0.1, 1e-3

# If more than this share of the rows are copies, the table repeats each case by its count, and nothing is wrong.
MOST_COPIES = 0.6
# The chance of a twin is reckoned from the distinct rows, of which there must be this many.
FEWEST_DISTINCT_ROWS = 8


def _unlikely_twins(
    distinct: pd.DataFrame, repeated: Indices, copies: Indices, has_an_id: bool
) -> tuple[Mask, float]:
    """Which `repeated` rows have more `copies` than chance explains, and how many such rows chance would give.

    `distinct` is the table without the copies, and `repeated` has indices into it.
    """
    weighed = by_content(distinct, repeated, most_weighed(distinct))
    luck = np.array(list(map(Luck(distinct, repeated, has_an_id).of, repeated[weighed].tolist())))
    # Were every row as likely to have twins as this one, chance would give so many sets of its size.
    by_chance = len(distinct) * luck ** copies[weighed]
    # If most sets of twins are far commoner than chance allows, all the sets count.
    as_unlikely = np.searchsorted(np.sort(by_chance), by_chance, "right")
    if np.mean((by_chance < TWINS_BY_CHANCE * as_unlikely) & (luck < TWINS_BY_CHANCE)) > 1 / 2:
        return np.ones(len(repeated), dtype=bool), float(np.median(by_chance))
    # Twins are natural in this table, so only the most unlikely count.
    is_odd = (len(distinct) * luck < TWINS_BY_CHANCE_IF_SURE) & (len(weighed) == len(repeated))
    return np.isin(np.arange(len(repeated)), weighed[is_odd]), TWINS_BY_CHANCE_IF_SURE


def _may_have_a_twin(table: CheckedTable, names: list[str]) -> Indices:
    """The indices into `table.rows` that are left once a quick test has ruled out most rows.

    Twins agree in any weighted sum of their numbers, so a row whose sum is unique has none.
    """
    for name in (name for name in table.numeric if name in names):
        # Earlier checks have sorted the column, and one whose values all differ settles the matter.
        values = table.in_order(name)
        if len(values) == len(table.rows) and (values[1:] != values[:-1]).all():
            return np.empty(0, dtype=np.intp)
    sums = np.zeros(len(table.frame))
    for j, name in enumerate(name for name in names if table.frame[name].dtype.kind in "fiu"):
        values = numbers(table.frame[name])
        if np.isfinite(values).all():
            sums += np.log(np.pi + j) * values
    sums = sums[table.rows]
    in_order = np.sort(sums)
    repeated = np.unique(in_order[1:][in_order[1:] == in_order[:-1]])
    return np.flatnonzero(np.isin(sums, repeated) | np.isnan(sums))


def _repeated(table: CheckedTable, names: list[str]) -> tuple[Indices, Indices]:
    """The rows that have a twin, as indices into the table's `rows`, and a code for each set of twins."""
    rows = _may_have_a_twin(table, names)
    codes = np.zeros(len(rows), dtype=np.intp)
    # Columns of floats tell most rows apart, which leaves few rows for the other columns.
    fine_ones_first = sorted(names, key=lambda name: table.frame[name].dtype.kind != "f")
    for name in fine_ones_first:
        column, positions = table.source[name], table.rows[rows]
        codes = joined_codes([codes, value_codes(column.values.iloc[positions])])
        if column.patches:  # <0.5 and >200 are both missing values, and only their texts tell them apart.
            codes = joined_codes([codes, value_codes(column.unread.reindex(positions))])
        has_a_twin = np.bincount(codes)[codes] > 1
        rows, codes = rows[has_a_twin], codes[has_a_twin]
        if not len(rows):
            break
    return rows, codes


def _keys(distinct: pd.DataFrame, table: CheckedTable) -> list[str]:
    """The IDs and names among the compared columns that tell nearly all the distinct rows apart."""
    names = (name for name in distinct.columns if table.names_things(name) and name not in table.dates)
    return [name for name in names if distinct[name].nunique() >= NEARLY_UNIQUE * len(distinct)]


def _problem(table: CheckedTable, names: list[str], firsts: dict[int, int], sure: bool) -> Problem:
    """The problem of some copies. `firsts` maps each copy's position to that of its original."""
    copies = np.array(sorted(firsts))
    ignored = [quote(name) for name in table.frame.columns if name not in names]
    but = f" but {listing(ignored)}" if ignored else ""
    first = f"repeats row {firsts[copies[0]] + 1}"
    fact = f"Row {copies[0] + 1} {first} in every column{but}, which is unlikely by chance"
    if len(copies) > 1:
        fact = (
            f"{sentence(name_rows(copies))} repeat earlier rows in every column{but}, as row {copies[0] + 1} {first}. "
            "That is unlikely by chance"
        )
    entered = verb(len(copies), "It looks entered twice.", "They look entered twice.")
    asked = verb(len(copies), "Was it entered twice?", "Were they entered twice?")
    return Problem(
        "duplicate",
        dict.fromkeys(names, copies),
        sure,
        f"{fact}. {entered if sure else asked}",
        "be entered twice",
        Remedy.EXCLUDE,
        Picture.ROWS,
        kinds=("copy",),
        of_rows=True,
        company=lambda at: np.array([firsts[at], at]),
    )


def _pasted(table: CheckedTable, names: list[str], rows: Indices, twins: Indices) -> Problem | None:
    """The problem of a long block of rows that repeats an earlier block in the same order, as no chance would.

    `rows` have a twin, and `twins` is a code for each set of them.
    """
    codes = -1 - np.arange(len(table.rows))
    codes[rows] = twins
    distances = pd.Series(rows).groupby(twins).diff().dropna()
    if distances.empty or (shift := int(distances.mode().max())) < FEWEST_DISTINCT_ROWS:
        return None
    ends = np.flatnonzero(np.diff(codes[shift:] == codes[:-shift], prepend=False, append=False)).reshape(
        -1, 2
    )
    start, stop = shift + ends[np.diff(ends).argmax()]
    block = table.frame[names].iloc[table.rows[start - shift : min(start, stop - shift)]]
    # A design that is run twice repeats its settings in order too, but each of those is in many of its rows.
    finest = max(value_codes(column).max() + 1 for _, column in block.items())
    if stop - start < FEWEST_DISTINCT_ROWS or finest < max(FEWEST_DISTINCT_ROWS, np.sqrt(len(block))):
        return None
    copies, originals = table.rows[start:stop], table.rows[start - shift : stop - shift]
    sure = finest >= NEARLY_UNIQUE * len(block) and not _is_renewed(table, names)
    ignored = [quote(name) for name in table.frame.columns if name not in names]
    fact = f"{sentence(name_rows(copies))} repeat {name_rows(originals)} in the same order"
    fact += f", in every column but {listing(ignored)}" if ignored else ""
    problem = _problem(table, names, dict(zip(copies.tolist(), originals.tolist(), strict=True)), sure)
    return replace(
        problem,
        text=f"{fact}. {'They look pasted twice.' if sure else 'Were they pasted twice?'}",
        kinds=("pasted",),
    )


def _is_renewed(table: CheckedTable, names: list[str]) -> bool:
    """Whether the copies have a new ID or another time, and so may be second records after all."""
    return any(names_an_id(name) or name in table.dates for name in table.frame.columns.drop(names))


def compared_columns(table: CheckedTable) -> list[str]:
    """The columns to compare. A record that is entered again may get a new number and a new time stamp."""
    frame, time = table.frame, table.subjects.time if table.subjects else ()
    stamps = [name for name in (*table.dates, *survey_columns(frame.columns)[1]) if name not in time]
    ignored = [name for name in (*table.ids, *stamps) if frame[name].iloc[table.rows].is_unique]
    return [name for name in frame.columns if name not in ignored]


def find_copies(table: CheckedTable) -> Iterator[Problem]:
    """Yield the problem of the rows that repeat an earlier one, if chance doesn't explain them."""
    if not (names := compared_columns(table)):
        return
    rows, twins = _repeated(table, names)
    in_block = np.zeros(len(table.rows), dtype=bool)
    if len(rows) and (pasted := _pasted(table, names, rows, twins)):
        yield pasted
        in_block = np.isin(table.rows, pasted.rows)
        rows, twins = rows[~in_block[rows]], twins[~in_block[rows]]
        has_a_twin = np.bincount(twins)[twins] > 1
        rows, twins = rows[has_a_twin], twins[has_a_twin]
    _, starts, sets, sizes = np.unique(twins, return_index=True, return_inverse=True, return_counts=True)
    # `sets` has each row's set of twins, and `firsts` has each set's original.
    firsts = rows[starts]
    is_copy, total = rows != firsts[sets], np.count_nonzero(~in_block)
    if not 0 < is_copy.sum() <= min(MOST_COPIES * total, total - FEWEST_DISTINCT_ROWS):
        return
    kept = np.setdiff1d(np.flatnonzero(~in_block), rows[is_copy], assume_unique=True)
    distinct = table.frame[names].iloc[table.rows[kept]]
    keys = _keys(distinct, table)
    has_an_id = any(name in table.ids for name in keys)
    is_odd, by_chance = _unlikely_twins(distinct, np.searchsorted(kept, firsts), sizes - 1, has_an_id)
    is_copy &= is_odd[sets]
    if not is_copy.any():
        return
    pairs = zip(table.rows[rows[is_copy]].tolist(), table.rows[firsts[sets][is_copy]].tolist(), strict=True)
    is_plain = has_an_id or (bool(keys) and by_chance < TWINS_BY_CHANCE_IF_SURE)
    yield _problem(table, names, dict(pairs), is_plain and not _is_renewed(table, names))
