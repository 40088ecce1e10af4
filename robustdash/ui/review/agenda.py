"""What a review has left to decide: the problems first, and then the rows.

A refit takes longer than a person should wait between two cards. So an agenda can also be read off the analysis
from before the latest decisions, by leaving out whatever those have touched.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.decisions import Decision, latest, marked
from robustdash.diagnosis.problems import problems
from robustdash.estimators.arrays import Indices
from robustdash.figures.core.board import NO_ROWS
from robustdash.report.work import Work

Item = Problem | int  # a row is its position
Key = tuple[str, tuple[str, ...], int] | int


def key_of(item: Item) -> Key:
    """It stays the same through a refit."""
    return item if isinstance(item, int) else (item.check, item.columns, int(item.rows[0]))


class Basis(NamedTuple):
    """An analysis, with the decisions that it knows of."""

    analysis: Analysis
    decisions: tuple[Decision, ...]
    order: Indices  # the rows as the table lists them


@dataclass
class Bookmark:
    """Where the user is in a review."""

    basis: Basis | None = None  # of the page as it was last drawn in full
    shown: Key | None = None  # A refit must not change the card that is being read.
    passed_rows: Indices = field(default_factory=lambda: NO_ROWS)
    passed_problems: list[Key] = field(default_factory=list)
    # Zeros in one column are suspect because of those in others, and must still be asked about once those are gone.
    carried: dict[Key, tuple[Problem, tuple[Decision, ...]]] = field(default_factory=dict)

    def carry_codes(self, analysis: Analysis, decisions: list[Decision]) -> None:
        """`analysis` must know of all the `decisions`."""
        codes = (each for each in analysis.plain_problems if each.check == "code")
        self.carried |= {key_of(each): (each, tuple(decisions)) for each in codes}


def decisions_since(work: Work, known: tuple[Decision, ...]) -> list[Decision] | None:
    """None if one of the `known` ones has been undone."""
    return work.decisions[len(known) :] if tuple(work.decisions[: len(known)]) == known else None


def _is_open(problem: Problem, work: Work, since: list[Decision]) -> bool:
    corrections = (
        each for decision in since for each in decision.corrections if each.column in problem.cells
    )
    if problem.is_skipped(work.settings) or any(
        np.isin(each.positions, problem.cells[each.column]).any() for each in corrections
    ):
        return False
    rows = len(work.table.frame)
    decided = work.excluded | (
        marked(work.decisions, rows, "keep") & (problem.makes_outliers or not problem.gist)
    )
    return not decided[problem.rows].all()


class Agenda:
    def __init__(self, work: Work, basis: Basis, bookmark: Bookmark) -> None:
        self.work, self.basis, self.bookmark = work, basis, bookmark
        since = decisions_since(work, basis.decisions)
        assert since is not None
        found = {key_of(each): each for each in problems(basis.analysis) if _is_open(each, work, since)}
        for problem, known in bookmark.carried.values():
            if (later := decisions_since(work, known)) is not None and _is_open(problem, work, later):
                found.setdefault(key_of(problem), problem)
        self.problems = list(found.values())
        rows = work.to_review(basis.analysis)
        mended = [each.positions for each in since if each.corrections or each.problem]
        self.rows = rows[~np.isin(rows, np.concatenate([NO_ROWS, *mended]))]

    def find(self, key: Key | None) -> Item | None:
        if isinstance(key, int):
            return key if key in self.rows else None
        return next((each for each in self.problems if key_of(each) == key), None)

    def next_item(self) -> Item | None:
        shown = self.find(self.bookmark.shown)
        return self._first(self.problems, self.rows) if shown is None else shown

    def after(self, item: Item, rows: Indices) -> Item | None:
        """What will come next, once this item and these rows have been decided."""
        return self._first(
            [each for each in self.problems if each is not item], self.rows[~np.isin(self.rows, rows)]
        )

    def _first(self, problems: list[Problem], rows: Indices) -> Item | None:
        """What the user stepped past comes round again last."""
        bookmark, order = self.bookmark, self.basis.order
        unseen = [each for each in problems if key_of(each) not in bookmark.passed_problems]
        listed = order[np.isin(order, rows)]
        ahead = listed[~np.isin(listed, bookmark.passed_rows)]
        return next(
            iter([*unseen, *ahead[:1].tolist(), *problems, *listed[:1].tolist(), *rows[:1].tolist()]), None
        )

    def progress(self) -> tuple[int, int]:
        """The problems and rows that were decided, and those together with the rest. A problem counts as one."""
        decisions = self.work.decisions
        by_rows = [each for each in decisions if not each.problem]
        seen = latest(by_rows, len(self.work.table.frame)) >= 0
        seen[self.rows] = False
        done = len(decisions) - len(by_rows) + int(seen.sum())
        covered = [each.rows for each in self.problems if each.makes_outliers or not each.gist]
        return done, done + len(self.problems) + int(
            (~np.isin(self.rows, np.concatenate([NO_ROWS, *covered]))).sum()
        )


def early_agenda(work: Work, bookmark: Bookmark) -> Agenda | None:
    """From the analysis that the page last showed, if there have been decisions since, and no other changes."""
    if (basis := bookmark.basis) is None or not decisions_since(work, basis.decisions):
        return None
    earlier = basis.analysis.settings
    is_alike = replace(work.settings, exclude=earlier.exclude, skip=earlier.skip) == earlier
    return Agenda(work, basis, bookmark) if is_alike else None
