"""A respondent who gives the same answer to every question."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, name_rows, sentence, verb
from robustdash.tables.wording import quote

FEWEST_ITEMS, FEWEST_ITEMS_IF_SURE = 8, 12
SCALE_SPANS = range(3, 11)  # from the lowest answer to the highest
ANSWERED = 0.8  # of the items
NEARLY = 0.15  # of the items differ in a row that is nearly uniform. Sincere respondents give more of those.
LUCK = 0.01  # uniform rows that independent answers may give


def _items(table: CheckedTable) -> list[str]:
    """The columns that share the commonest rating scale."""
    ends = {}
    for name in table.names:
        values = table.in_order(name)
        if len(values) and values[-1] - values[0] in SCALE_SPANS and not (values % 1).any():
            ends[name] = values[0], values[-1]
    if len(ends) < FEWEST_ITEMS:
        return []
    counts = Counter(ends.values())
    low, high = max(sorted(counts), key=counts.__getitem__)
    return [name for name, (first, last) in ends.items() if low <= first and last <= high]


def find_one_answer_throughout(table: CheckedTable) -> Iterator[Problem]:
    if len(items := _items(table)) < FEWEST_ITEMS:
        return
    answers = np.array([table[name] for name in items])
    answered = np.count_nonzero(~np.isnan(answers), axis=0)
    given, is_clear = np.full(len(table.rows), np.nan), len(items) >= FEWEST_ITEMS_IF_SURE
    for answer in np.arange(np.nanmin(answers), np.nanmax(answers) + 1):
        same = answers == answer
        differing = np.where(answered >= ANSWERED * len(items), answered - same.sum(axis=0), len(items))
        uniform, nearly = differing == 0, (differing > 0) & (differing <= max(NEARLY * len(items), 1))
        if uniform.sum() > nearly.sum() and len(table.rows) * same.mean(axis=1).prod() < LUCK:
            given[uniform] = answer
            is_clear &= 2 * nearly.sum() <= uniform.sum()
    if not len(positions := table.rows[~np.isnan(given)]):
        return
    by_position = dict(zip(positions.tolist(), given[~np.isnan(given)].tolist(), strict=True))
    widespread = is_widespread(len(positions), len(table.rows))
    sure = bool(is_clear) and not widespread
    text = (
        f"{sentence(name_rows(positions))} {verb(len(positions), 'gives', 'give')} one answer throughout the "
        f"{len(items)} items from {quote(items[0])} to {quote(items[-1])}, where hardly any other row comes close. "
        f"{'The questions seem not to have been read.' if sure else 'Were the questions read?'}"
    )
    yield Problem(
        "series",
        dict.fromkeys(items, positions),
        sure,
        text,
        "give one answer throughout",
        Remedy.EXCLUDE,
        Picture.ROWS,
        of_rows=True,
        reason=lambda at: (
            f"it gives the same answer, {exactly(by_position[at])}, throughout {len(items)} items"
        ),
        widespread=widespread,
    )
