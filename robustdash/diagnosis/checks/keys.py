"""An ID, or a subject at one time, that two different records share."""

import re
from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ROWS
from robustdash.diagnosis.plan.categories import joined_codes, make_category, value_codes
from robustdash.diagnosis.plan.subjects import names_a_subject
from robustdash.wording import listing, name_rows, quote, sentence, words_in

# If more than this share of the rows, and more than one, reuse a value, the column is no key.
MOST_REUSED = 0.03
MOST_REUSED_IF_SURE = 0.015
# A name made only of these words is that of the record's own ID, which should never repeat.
OWN_ID = re.compile(
    "u?u?id|no|nr|number|key|row|record|participant|respondent|subject|person|student|employee"
)


def _reused(table: CheckedTable, names: tuple[str, ...], is_given: bool) -> Iterator[Problem]:
    """Yield the problem of the rows that repeat an earlier row in the columns `names`, if those are a key.

    `is_given` says that the user named the columns, so that there is no doubt of their being a key.
    """
    frame = table.frame
    rows = table.rows[frame[list(names)].iloc[table.rows].notna().all(axis=1).to_numpy()]
    rows = np.setdiff1d(rows, table.rows[np.any([table.is_reported(name) for name in names], axis=0)])
    if len(rows) < (2 if is_given else FEWEST_ROWS):
        return
    codes = joined_codes([value_codes(frame[name].iloc[rows]) for name in names])
    firsts = rows[np.unique(codes, return_index=True)[1][codes]]
    later = rows[rows != firsts]
    if not len(later) or not (is_given or len(later) <= max(MOST_REUSED * len(rows), 1)):
        return
    first_of = dict(zip(later.tolist(), firsts[rows != firsts].tolist(), strict=True))
    key = listing([f"{name} {quote(make_category(frame, name, later[:1]).levels[0])}" for name in names])
    pair = np.array([first_of[later[0]], later[0]])
    text = f"{sentence(name_rows(pair))} share {key}, but differ otherwise."
    if len(later) > 1:
        text += f" In all, {len(later):,} rows reuse an earlier row's {listing(names)}: {name_rows(later)}."
    # An order can have two items, a house can be sold twice, and an hour comes twice when the clocks go back.
    is_the_records_own = all(OWN_ID.fullmatch(word) for name in names for word in words_in(name))
    is_rare = len(later) <= max(MOST_REUSED_IF_SURE * len(rows), 1)
    sure = is_rare and (is_given or (is_the_records_own and not table.dates and not table.subjects))
    yield Problem(
        "duplicate",
        dict.fromkeys(names, later),
        sure,
        text if sure else f"{text} Is that meant?",
        "be used for two records",
        Remedy.NONE,
        Picture.ROWS,
        kinds=("same subject and time" if len(names) > 1 else "same ID",),
        company=lambda at: np.array([first_of[at], at]),
    )


def find_reused_keys(table: CheckedTable) -> list[Problem]:
    """Both keys are tried before any cell is reported, since the table's own ID may also tell the time."""
    subjects = table.subjects
    problems: list[Problem] = []
    is_given = table.settings.subject is not None and bool(table.settings.time)
    if subjects and subjects.time and (is_given or all(map(names_a_subject, subjects.names))):
        problems += _reused(table, (*subjects.names, *subjects.time), is_given)
    # The most nearly unique ID is the table's own. Others point to other things, and may repeat.
    own = max(table.ids, key=lambda name: table.frame[name].nunique(), default=None)
    if own is not None and (subjects is None or own not in subjects.names):
        problems += _reused(table, (own,), is_given=False)
    return problems
