"""What a plain check looks at: a table's numbers, less those that earlier checks have accounted for."""

from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.categories import Category, make_category
from robustdash.diagnosis.plan.choice import Choice, identifier_columns
from robustdash.diagnosis.plan.plan import wanted_rows
from robustdash.diagnosis.plan.roles import ROWS_PER_LEVEL, is_numeric, numbers
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import ordered
from robustdash.tables.display import times_of

OWN_LEVEL = 0.8  # the share that counts as "nearly all", of a level's rows and of the rows in question


class Numbers:
    """Arrays follow `rows`, and have NaN for a gap."""

    def __init__(self, frame: pd.DataFrame, choice: Choice, settings: Settings) -> None:
        self.frame, self.choice = frame, choice
        self.rows = np.flatnonzero(wanted_rows(frame, choice, settings))
        # Nobody typed a time as its seconds, so their digits and their size show nothing.
        self.names = [name for name in (*choice.measured, *settings.response) if not times_of(frame[name])]
        self.identifiers = identifier_columns(frame, choice)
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
