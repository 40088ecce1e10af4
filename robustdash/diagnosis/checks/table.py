"""What a plain check looks at: a table's cells, and what earlier checks have made of them."""

from functools import cached_property

import numpy as np

from robustdash.diagnosis.checks.thresholds import NEARLY_ALL
from robustdash.diagnosis.plan.categories import Category, make_category
from robustdash.diagnosis.plan.choice import SURVEY_TOOLS_OWN, Choice, numeric_identifiers
from robustdash.diagnosis.plan.dates import DateColumn
from robustdash.diagnosis.plan.plan import wanted_rows
from robustdash.diagnosis.plan.roles import ROWS_PER_LEVEL, names_an_id, role_of
from robustdash.diagnosis.plan.sampling import ALL_UP_TO, SAMPLE_ROWS, evenly, row_hashes
from robustdash.diagnosis.plan.subjects import Subjects, find_subjects
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import ordered
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.parsing.dates import vouches_for_dates
from robustdash.tables.table import Table


class CheckedTable:
    """The table as a check sees it. `table[name]` is a column's numbers, with NaN for a missing value.

    Only the rows in `rows` are checked, and every array here has one entry for each of them. So
    `table.rows[mask]` gives positions in `frame`, which is the whole table and never changes.
    `source` is that table with its typed columns, which know how the cells were written.

    Two things keep a cell from being reported twice, and a new check needn't call either. The cells of a
    `Rule` are *hidden*: later checks see missing values there. The cells of every problem are marked as *reported*:
    their values stay, and a later check may pass over them by asking `is_reported`.
    """

    def __init__(self, source: Table, choice: Choice, settings: Settings) -> None:
        self.source, self.choice, self.settings = source, choice, settings
        self.frame = frame = source.frame
        self.notes: list[str] = []  # A check adds a sentence here if it had to guess.
        self.rows = np.flatnonzero(wanted_rows(frame, choice, settings))
        # The columns of numbers to check. Times are left out: they are held as seconds, which nobody typed,
        # so their digits and their size show nothing.
        judged = (*choice.measured, *settings.response)
        self.numeric = [name for name in judged if is_numeric(frame[name]) and not source[name].times]
        # The numeric columns that the fits set aside because their numbers name things.
        self.identifiers = numeric_identifiers(frame, choice)
        in_use = {*judged, *choice.categories, *choice.carried}
        in_use |= {name for name, reason in choice.set_aside.items() if reason != SURVEY_TOOLS_OWN}
        # All the columns that the user didn't leave out, whether or not the fits use them.
        self.offered = [name for name in frame.columns if name in in_use]
        # The offered columns that hold text.
        of_objects = (name for name in self.offered if frame[name].dtype.kind in "OU")
        self.texts = [name for name in of_objects if not is_numeric(frame[name])]
        self._reported: dict[str, Mask] = {}
        self._values: dict[str, Floats] = {}
        self._in_order: dict[str, Floats] = {}
        self._categories: dict[str, Category] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            values = numbers(self.frame[name])
            values = values if len(self.rows) == len(values) else values[self.rows]
            infinite = np.isinf(values)
            self._values[name] = np.where(infinite, np.nan, values) if infinite.any() else values
        return self._values[name]

    def has_columns(self, numeric: tuple[str, ...], others: tuple[str, ...]) -> bool:
        """Whether all these columns are present, and the `numeric` ones hold numbers. A batch may lack some."""
        present = all(name in self.frame for name in (*numeric, *others))
        return present and all(is_numeric(self.frame[name]) for name in numeric)

    def in_order(self, name: str) -> Floats:
        """The values that are present, sorted."""
        if name not in self._in_order:
            self._in_order[name] = ordered(self[name])
        return self._in_order[name]

    @cached_property
    def sample(self) -> Indices:
        """The rows to learn from, as indices into `rows`. In a long table, they are chosen by their numbers."""
        count = len(self.rows)
        if count <= ALL_UP_TO:
            return np.arange(count)
        keys = row_hashes([self[name] for name in sorted(self.numeric)], count)
        # Each row's index rides in the low bits of its key, since a plain sort is far quicker than an argsort.
        index_bits = np.uint64(2 ** count.bit_length() - 1)
        keys = np.sort(keys & ~index_bits | np.arange(count, dtype=np.uint64))
        return (evenly(keys, SAMPLE_ROWS) & index_bits).astype(np.intp)

    @cached_property
    def categories(self) -> list[Category]:
        """The columns that sort the rows into levels.

        They include text and ID columns whose values repeat, such as the firms of a panel.
        """
        names = sorted(
            name for name in (*self.choice.groupings, *self.choice.identifiers) if name in self.frame
        )
        most_levels = len(self.rows) / ROWS_PER_LEVEL
        return [each for each in map(self.category, names) if len(each.levels) <= most_levels]

    @cached_property
    def dates(self) -> dict[str, DateColumn]:
        found = {}
        for name in self.offered:
            column = self.source[name]
            if is_numeric(column.values) and not vouches_for_dates(name):
                continue
            # A row that is left out must have no say in the order of day and month.
            if dates := (column if len(self.rows) == len(self.frame) else column.take(self.rows)).dates:
                found[name] = DateColumn(self.frame, (name,), dates, name)
        return found

    @cached_property
    def ids(self) -> list[str]:
        """The columns that number the records, or the things that they are about."""

        def is_an_id(name: str) -> bool:
            column = self.frame[name]
            return names_an_id(name) or (is_numeric(column) and role_of(name, column) == "id")

        return [name for name in self.frame.columns if name not in self.numeric and is_an_id(name)]

    def names_things(self, name: str) -> bool:
        """Whether the column is an ID, an identifier or the rows' label."""
        return name in self.ids or name in self.identifiers or name == self.choice.label

    @cached_property
    def subjects(self) -> Subjects | None:
        """Whose each row is, and their order in time, if the table has repeated measurements."""
        settings = self.settings
        if any(name not in self.frame for name in (*(settings.subject or ()), *(settings.time or ()))):
            return None  # A batch needs only the columns that are judged, so it may lack these.
        frame = self.frame if len(self.rows) == len(self.frame) else self.frame.iloc[self.rows]
        return find_subjects(frame, self.offered, self.numeric, self.dates, settings)

    def category(self, name: str) -> Category:
        if name not in self._categories:
            self._categories[name] = make_category(self.frame, name, self.rows)
        return self._categories[name]

    def has_level(self, name: str, level: str, rows: Indices | slice) -> Mask:
        """Which of these rows have this level in the column."""
        category = self.category(name)
        return np.array([each == level for each in category.levels])[category.codes[rows]]

    def follow_a_category(self, marked: Mask) -> bool:
        """Whether nearly all the marked rows lie in levels that they have nearly to themselves.

        A level of one row doesn't count, since any row has such a level to itself.
        """
        for category in self.categories:
            inside = np.bincount(category.codes[marked], minlength=len(category.levels))
            theirs = inside > np.maximum(NEARLY_ALL * np.bincount(category.codes), 1)
            if inside[theirs].sum() > NEARLY_ALL * marked.sum():
                return True
        return False

    def hide_cells(self, name: str, marked: Mask) -> None:
        """Make the marked cells of a column missing for all later checks."""
        self._values[name] = np.where(marked, np.nan, self[name])
        self._in_order.pop(name, None)

    def mark_reported(self, name: str, positions: Indices) -> None:
        """Note that a problem has the cells at these positions in `frame`. Their values stay as they are."""
        reported = self._reported[name] = self.is_reported(name)
        reported[np.searchsorted(self.rows, positions)] = True

    def is_reported(self, name: str) -> Mask:
        """Which cells of a column belong to a problem already."""
        return self._reported[name] if name in self._reported else np.zeros(len(self.rows), dtype=bool)
