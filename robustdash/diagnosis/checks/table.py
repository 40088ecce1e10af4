"""What a plain check looks at: a table's cells, and what earlier checks have made of them."""

from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.categories import Category, make_category
from robustdash.diagnosis.plan.choice import SURVEY_TOOLS_OWN, Choice, identifier_columns
from robustdash.diagnosis.plan.codes import names_an_id
from robustdash.diagnosis.plan.dates import DateColumn, date_columns
from robustdash.diagnosis.plan.plan import wanted_rows
from robustdash.diagnosis.plan.roles import ROWS_PER_LEVEL, is_numeric, numbers, role_of
from robustdash.diagnosis.plan.subjects import Subjects, find_subjects
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import ordered
from robustdash.tables.display import times_of

OWN_LEVEL = 0.8  # the share that counts as "nearly all", of a level's rows and of the rows in question


class CheckedTable:
    """`table[name]` is a column's numbers. Arrays follow `rows`, and have NaN for a gap."""

    def __init__(
        self, frame: pd.DataFrame, choice: Choice, settings: Settings, trusted: "CheckedTable | None" = None
    ) -> None:
        self.frame, self.choice, self.settings = frame, choice, settings
        self.trusted = trusted  # if these are new rows
        self.notes: list[str] = []  # on what a check had to guess
        self.rows = np.flatnonzero(wanted_rows(frame, choice, settings))
        # Nobody typed a time as its seconds, so their digits and their size show nothing.
        self.names = [name for name in (*choice.measured, *settings.response) if not times_of(frame[name])]
        self.identifiers = identifier_columns(frame, choice)
        in_use = {*choice.measured, *choice.categories, *settings.response}
        in_use |= {name for name, reason in choice.set_aside.items() if reason != SURVEY_TOOLS_OWN}
        # All the columns that the user didn't leave out, whether or not the fits use them.
        self.offered = [name for name in frame.columns if name in in_use]
        self.texts = [
            name for name in self.offered if frame[name].dtype.kind in "OU" and not is_numeric(frame[name])
        ]
        self._claimed: dict[str, Mask] = {}
        self._values: dict[str, Floats] = {}
        self._in_order: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            values = numbers(self.frame[name])
            values = values if len(self.rows) == len(values) else values[self.rows]
            infinite = np.isinf(values)
            self._values[name] = np.where(infinite, np.nan, values) if infinite.any() else values
        return self._values[name]

    def has(self, numeric: tuple[str, ...], others: tuple[str, ...]) -> bool:
        present = all(name in self.frame for name in (*numeric, *others))
        return present and all(is_numeric(self.frame[name]) for name in numeric)

    def in_order(self, name: str) -> Floats:
        """The values that are present, sorted."""
        if name not in self._in_order:
            self._in_order[name] = ordered(self[name])
        return self._in_order[name]

    @cached_property
    def categories(self) -> list[Category]:
        """With the text and codes that repeat, such as the firms of a panel."""
        names = sorted(name for name in (*self.choice.groupings, *self.choice.units) if name in self.frame)
        return [
            each for each in map(self.category, names) if len(each.levels) <= len(self.rows) / ROWS_PER_LEVEL
        ]

    @cached_property
    def dates(self) -> dict[str, DateColumn]:
        return date_columns(self.frame, self.offered, self.rows)

    @cached_property
    def ids(self) -> list[str]:
        """The columns that number the records, or the things that they are about."""
        frame = self.frame
        return [
            name
            for name in frame.columns
            if name not in self.names
            and (names_an_id(name) or (is_numeric(frame[name]) and role_of(name, frame[name]) == "id"))
        ]

    def names_things(self, name: str) -> bool:
        return name in self.ids or name in self.identifiers or name == self.choice.label

    @cached_property
    def subjects(self) -> Subjects | None:
        settings = self.settings
        if any(name not in self.frame for name in (*(settings.subject or ()), *(settings.time or ()))):
            return None  # new rows need only the columns that are judged
        frame = self.frame if len(self.rows) == len(self.frame) else self.frame.iloc[self.rows]
        return find_subjects(frame, self.offered, self.names, self.dates, settings)

    def category(self, name: str) -> Category:
        return make_category(self.frame, name, self.rows)

    def follow_a_category(self, marked: Mask) -> bool:
        """Whether most of these rows lie in levels that they have nearly to themselves."""
        for category in self.categories:
            inside = np.bincount(category.codes[marked], minlength=len(category.levels))
            theirs = inside > OWN_LEVEL * np.bincount(category.codes)
            if inside[theirs].sum() > OWN_LEVEL * marked.sum():
                return True
        return False

    def account_for(self, name: str, marked: Mask) -> None:
        """A cell has one cause, so later checks see a gap there."""
        self._values[name] = np.where(marked, np.nan, self[name])
        self._in_order.pop(name, None)

    def claim(self, name: str, positions: Indices) -> None:
        """For the cells of any problem. Later checks that would only repeat it can pass over them."""
        claimed = self._claimed[name] = self.is_claimed(name)
        claimed[np.searchsorted(self.rows, positions)] = True

    def is_claimed(self, name: str) -> Mask:
        return self._claimed[name] if name in self._claimed else np.zeros(len(self.rows), dtype=bool)
