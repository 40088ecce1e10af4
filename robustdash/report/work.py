"""A table with all that the user has done to it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.decisions import Decision, decisions_in_force, rows_with_action
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.pipeline import analyse
from robustdash.diagnosis.plan.roles import Role, roles
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.table import result_table
from robustdash.diagnosis.words.tints import tints
from robustdash.estimators.arrays import Indices, Mask
from robustdash.report.mended import Mended
from robustdash.tables import ReadOptions, Table
from robustdash.tables.writers.csv_file import Dialect

PAST_TENSE = {"exclude": "excluded", "keep": "kept", "mend": "mended", "overrule": "found fine"}
# The name of a table that was pasted. The tabs between its cells are the clipboard's, and no file's.
PASTED = "pasted.txt"
KEPT_DELIMITERS = (",", ";", "\t", "|")


@dataclass
class Work:
    name: str  # the name of the data file
    table: Table
    settings: Settings
    read_options: ReadOptions = field(default_factory=ReadOptions)  # the user's overrides, not the guesses
    decisions: list[Decision] = field(default_factory=list)
    question: Question = field(default_factory=Question)  # for "Does it matter?"
    _mended: Mended | None = field(default=None, init=False, repr=False)

    @property
    def mended(self) -> Mended:
        """The table with its corrections made. It is made afresh only when the corrections have changed."""
        corrections = tuple(each for each in self.decisions if each.corrections)
        if self._mended is None or self._mended.decisions != corrections:
            self._mended = Mended(self.table, corrections)
        return self._mended

    @property
    def frame(self) -> pd.DataFrame:
        """The table as it is analysed: with any corrections. `table.frame` is the table as it came."""
        return self.mended.frame

    def analysis(self, settings: Settings) -> Analysis:
        """That of the mended table, with these settings."""
        return analyse(self.mended.table, settings)

    @property
    def roles(self) -> dict[str, Role]:
        return roles(self.frame)

    @property
    def dialect(self) -> Dialect:
        """The marks for CSV downloads, which are the file's own if a spreadsheet would know them."""
        options = self.table.options
        delimiter, decimal = options.delimiter or "", options.decimal or "."
        if self.table.format == "text" and self.name != PASTED and delimiter in KEPT_DELIMITERS:
            return Dialect(delimiter, decimal)
        return Dialect(";" if decimal == "," else ",", decimal)

    @property
    def excluded(self) -> Mask:
        return rows_with_action(self.decisions, len(self.table.frame), "exclude")

    @property
    def kept(self) -> Mask:
        return rows_with_action(self.decisions, len(self.table.frame), "keep")

    def decisions_on(self, positions: Indices) -> tuple[np.ndarray, np.ndarray]:
        """The action and the note in force for each of these rows, or empty text."""
        which = decisions_in_force(self.decisions, len(self.table.frame))[positions]
        # A row without a decision has the number −1, which picks the empty text at the end.
        actions = np.array([*(each.action for each in self.decisions), ""], dtype=object)
        notes = np.array([*(each.note for each in self.decisions), ""], dtype=object)
        return actions[which], notes[which]

    def describe_decisions(self, positions: Indices) -> list[str]:
        """For each of these rows, text such as "excluded: a typo", or "" if nothing was decided."""
        pairs = zip(*self.decisions_on(positions), strict=True)
        return [": ".join(filter(None, [PAST_TENSE.get(action), note])) for action, note in pairs]

    def tints(self, analysis: Analysis) -> pd.DataFrame:
        return tints(analysis, self.mended.earlier)

    def to_review(self, analysis: Analysis) -> Indices:
        """The outliers and rows with unusual predictors that were neither kept nor excluded, the worst first."""
        serious = np.count_nonzero(analysis.flags.marks >= Mark.OUTLIER)
        positions = analysis.rows[analysis.flags.marked_worst_first[:serious]]
        actions, _ = self.decisions_on(positions)
        return positions[~np.isin(actions, ["keep", "exclude"])]

    def annotated(self, analysis: Analysis) -> pd.DataFrame:
        """The mended table with the verdicts in further columns, for download."""
        added = self.verdict_columns(analysis, np.arange(len(self.table.frame)))
        return pd.concat([self.mended.exported(), added], axis=1)

    def verdict_columns(self, analysis: Analysis, positions: Indices) -> pd.DataFrame:
        """The verdicts, decisions and notes of these rows, under names that don't clash with the table's own."""
        added = result_table(analysis, positions, labelled=False)
        which = decisions_in_force(self.decisions, len(self.table.frame))[positions]
        added["decision"] = pd.Series([*(each.action for each in self.decisions), ""]).array.take(which)
        added["note"] = pd.Series([*(each.note for each in self.decisions), ""]).array.take(which)
        prefix = ""
        while any(prefix + name in self.table.frame.columns for name in added.columns):
            prefix += "robustdash_"
        return added.add_prefix(prefix)

    def cleaned(self) -> pd.DataFrame:
        """The mended table without the excluded rows, for download."""
        exported, excluded = self.mended.exported(), self.excluded
        return exported[~excluded] if excluded.any() else exported
