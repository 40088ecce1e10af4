"""An open table: the user's work on it, and the caches and selection that exist only in the dashboard."""

import hashlib
import secrets
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from robustdash import examples
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.decisions import MAX_NOTE, WHOLE_ROWS, Decision, Skip
from robustdash.diagnosis.pipeline import analyse
from robustdash.diagnosis.plan.choice import Choice, check_names, choose_columns
from robustdash.diagnosis.plan.roles import Role, role_of, roles
from robustdash.diagnosis.plan.specification import is_yes_or_no
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.figures.core.board import Board
from robustdash.figures.core.rows import NO_ROWS
from robustdash.report.methods import with_screening
from robustdash.report.saved import Saved
from robustdash.report.work import Work
from robustdash.tables import ReadOptions, read_bytes
from robustdash.tables.column import ColumnKind, is_numeric
from robustdash.ui.models import with_groups
from robustdash.ui.review.agenda import Bookmark
from robustdash.ui.session.jobs import Jobs, Recent

Build = Callable[[], bytes | str]  # makes the file of a download
# Each open table keeps this many of its latest analyses, views and facts. `Document` says what the last two are.
ANALYSES, VIEWS, FACTS = 3, 12, 32
# The server keeps this many analyses of the examples, which all visitors share.
SHARED_ANALYSES = 64
# The estimate of memory counts these bytes for each row of a fit or a view, for the rest of a view, and for
# each column of the table in a fact.
PER_ROW, PER_VIEW, PER_COLUMN = 32, 2**20, 256


@lru_cache(maxsize=SHARED_ANALYSES)
def _example_analysis(name: str, settings: Settings) -> Analysis:
    """An analysis of a bundled example. All visitors share these, and never the analysis of an upload."""
    return analyse(examples.load(name), settings)


def _random_name() -> str:
    return secrets.token_hex(8)


def _suited(settings: Settings, earlier: Collection[str], frame: pd.DataFrame) -> Settings:
    """The settings, without what they say of columns that the frame lacks, or that no longer hold numbers.

    Columns can change when a file is read another way. `earlier` names those that the settings were made for.
    """
    numeric = {name for name in frame.columns if is_numeric(frame[name])}
    skippable = ("", WHOLE_ROWS, *frame.columns)

    def present(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name in frame.columns)

    def chosen_or_guessed(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names if names is None or present(names) == names else None

    try:
        check_names(
            frame, Settings(response=settings.response, formula=settings.formula, weights=settings.weights)
        )
        responses = settings.response
    except DataError:
        settings, responses = (
            settings.without_model(),
            tuple(name for name in settings.response if name in numeric),
        )
    columns = None
    if kept := present(settings.columns or ()):
        # Nobody has set a new column aside, so it is used if it can be.
        roles = {name: role_of(name, frame[name]) for name in frame.columns if name not in earlier}
        columns = (*kept, *(name for name, role in roles.items() if role in ("number", "binary", "category")))
    return replace(
        with_groups(settings, present(settings.by)),
        columns=columns,
        response=responses,
        label=settings.label if not settings.label or settings.label in frame.columns else None,
        categories=present(settings.categories),
        transforms=tuple(each for each in settings.transforms if each[0] in numeric),
        limits=tuple(each for each in settings.limits if each[0] in numeric),
        skip=tuple(each for each in settings.skip if Skip.parse(each).column in skippable),
        subject=chosen_or_guessed(settings.subject),
        time=chosen_or_guessed(settings.time),
    )


@dataclass
class Document(Work):
    """One visitor's open table. All tabs of that visitor's browser share it."""

    content: bytes = b""  # the file's bytes, kept to read it again with other options
    example: str | None = None  # the name of the bundled example, or None for the visitor's own file
    refit: bool = True  # whether excluded rows stay out of the fits
    selection: Indices = field(default_factory=lambda: NO_ROWS)
    column_to_mend: str | None = None  # set by a click on a cell, or by the menu on a row's card
    bookmark: Bookmark = field(default_factory=Bookmark, init=False)
    colour: str | None = None  # the column that colours the plots, in place of the verdicts
    analyses: Recent = field(default_factory=lambda: Recent(ANALYSES))
    # Views are results that grow with the rows, such as boards and sort orders.
    views: Recent = field(default_factory=lambda: Recent(VIEWS))
    # Facts are small results that take a pass over the rows, such as the choice of columns. They are kept
    # apart from the views so that they don't push out a board.
    facts: Recent = field(default_factory=lambda: Recent(FACTS), init=False)
    # The latest claim under every treatment. It holds copies of the model's matrix, so only one is kept.
    claims: Recent = field(default_factory=lambda: Recent(1), init=False)
    # How to build each download's file, by the stamp when its button was drawn, and its name. It is built at a click.
    downloads: dict[tuple[str, str], Build] = field(default_factory=dict, init=False)
    confirmed: set[str] = field(default_factory=set)  # warnings of slow fits that the user accepted
    jobs: Jobs = field(default_factory=Jobs)
    # Work that the user stopped, which must not start by itself.
    stopped: set[Hashable] = field(default_factory=set)
    # The name under which the browser keeps its copy of the settings and decisions.
    review: str = field(default_factory=_random_name, init=False)
    _revision: str = field(default_factory=_random_name, init=False)  # renewed whenever the decisions change
    # The decisions that came with an example, a link or a saved analysis's settings. See `adopt`.
    _adopted: tuple[Decision, ...] = field(default=(), init=False)
    _roles: Recent = field(default_factory=lambda: Recent(1), init=False)

    @classmethod
    def from_bytes(cls, name: str, content: bytes, options: ReadOptions | None = None) -> "Document":
        options = options or ReadOptions()
        return cls(name, read_bytes(content, name, options), Settings(), options, content=content)

    @classmethod
    def from_example(cls, name: str) -> "Document":
        content = (examples.FOLDER / f"{name}.csv").read_bytes()
        document = cls(f"{name}.csv", examples.load(name), Settings(), content=content, example=name)
        document.adopt(Settings.from_dict(examples.EXAMPLES[name].settings), "not part of the example")
        return document

    @property
    def part(self) -> str:
        """Which of its file's tables this is, or "" if the file has only one."""
        table = self.table
        choices = ((table.options.member, table.members), (table.options.sheet, table.sheets))
        return " / ".join(chosen for chosen, offered in choices if chosen and len(offered) > 1)

    @property
    def title(self) -> str:
        """Its name among the open tables. The sheet comes first, since a long name is cut short."""
        return f"{self.part} · {self.name}" if self.part else self.name

    @property
    def roles(self) -> dict[str, Role]:
        return self._roles.get(self.mended.decisions, lambda: roles(self.frame))

    @property
    def numeric(self) -> list[str]:
        frame = self.frame
        return [name for name, role in self.roles.items() if is_numeric(frame[name]) and role != "empty"]

    @property
    def possible_responses(self) -> list[str]:
        """The columns of numbers, and those of two words such as yes and no."""

        def of_two_words() -> list[str]:
            return [
                name
                for name, role in self.roles.items()
                if role == "category" and is_yes_or_no(self.frame[name])
            ]

        possible = {*self.numeric, *self.facts.get(("two words", self.mended.decisions), of_two_words)}
        return [name for name in self.roles if name in possible and name not in self.settings.by]

    def choice(self, settings: Settings) -> Choice:
        """The columns that an analysis with these settings would use."""
        return self.facts.get(("choice", settings), lambda: choose_columns(self.frame, settings, self.roles))

    def drawn_as(self, name: str) -> ColumnKind:
        """How plots should draw the column. One that is binary or named as a category is drawn as levels."""
        if name in (*self.settings.categories, *self.settings.by) or self.roles[name] == "binary":
            return "levels"
        return self.mended.table[name].kind

    @property
    def own_decisions(self) -> list[Decision]:
        """The decisions that the user made. Those that came with an example or a link would come again."""
        return [each for each in self.decisions if each not in self._adopted]

    @property
    def is_worth_keeping(self) -> bool:
        """Whether the browser should keep a copy of the work. An example's settings are kept by its link."""
        is_set_up = not self.example and bool(
            self.settings != Settings() or self.read_options.changes() or self.question.changes()
        )
        return is_set_up or bool(self.own_decisions)

    @cached_property
    def file_digest(self) -> str:
        """A hash of the file's bytes.

        Unlike the table's fingerprint, it doesn't depend on how they are read.
        """
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def _frame_bytes(self) -> int:
        return int(self.table.frame.memory_usage(deep=True).sum())

    def size(self) -> int:
        """An estimate of the memory in use, in bytes."""
        rows = len(self.table.frame)
        analyses = list(self.analyses.results.values())
        # An analysis has one set of fits on the columns as given, and may have another on its working scale.
        fit_sets = [fits for each in analyses for fits in {each.plan.fits, each.plan.working}]
        counts = [3 + len(each.memo.results) for each in fit_sets]
        regressions = sum(len(each.linear_fits.memo.results) for each in analyses if each.regression)
        fits = 3 * self._frame_bytes * len(counts) + PER_ROW * rows * (sum(counts) + regressions)
        views = list(self.views.results.values())
        boards = [each for each in views if isinstance(each, Board)]
        packed_rows = sum(board.packed_rows.size for board in boards if board.packed_rows)
        table = (
            len(self.content)
            + self.table.written_bytes
            + 2 * self._frame_bytes * (1 + len(self.claims.results))
        )
        facts = len(self.facts.results) * PER_COLUMN * self.table.frame.shape[1]
        return table + fits + packed_rows + len(views) * (PER_VIEW + PER_ROW * rows) + facts

    def drop_fits(self) -> None:
        """Free all that can be computed again.

        The downloads and the bookmark's basis hold fits, so they go too.
        """
        self.analyses, self.downloads = Recent(ANALYSES), {}
        self._drop_views_and_facts()
        self.bookmark.basis = None

    def _drop_views_and_facts(self) -> None:
        self.views, self.facts, self.claims = Recent(VIEWS), Recent(FACTS), Recent(1)

    def offer(self, name: str, build: Build) -> None:
        """Make a file available for as long as the table stays as it is."""
        stamp = self.stamp
        current = {key: each for key, each in list(self.downloads.items()) if key[0] == stamp}
        self.downloads = current | {(stamp, name): build}

    def close(self) -> None:
        self.jobs.stop_all()
        self.drop_fits()

    @property
    def stamp(self) -> str:
        """A short text that changes with anything that a page's results or downloads depend on."""
        return f"{hash((self.settings, self.question, self.read_options, self._revision)):x}"

    def has_analysis(self, settings: Settings) -> bool:
        return (self.mended.decisions, settings) in self.analyses.results

    def key_for(self, analysis: Analysis) -> Hashable:
        """What tells this analysis from others, as part of the key of a view of it.

        A review shows an earlier analysis while it waits for a refit. So the key also says whether the
        analysis has all the corrections made so far.
        """
        return analysis.settings, analysis.frame is self.frame

    def analysis(self, settings: Settings) -> Analysis:
        mended = self.mended
        if self.example and not mended.decisions:
            fit = partial(_example_analysis, self.example, settings)
        else:
            fit = partial(analyse, mended.table, settings)
        return self.analyses.get((mended.decisions, settings), fit)

    def adopt(self, settings: Settings, note: str) -> None:
        """Take over settings from elsewhere.

        Rows that they leave out become a decision, which can be undone.
        """
        positions = np.array(settings.exclude, dtype=np.intp) - 1
        newly_excluded = positions[~self.excluded[positions]]
        if len(newly_excluded):
            decision = Decision("exclude", newly_excluded, note)
            self._adopted += (decision,)
            self._set_decisions([*self.decisions, decision])
        self.settings = settings
        self.set_refit(len(positions) > 0 or not self.excluded.any())

    def set_refit(self, refit: bool) -> None:
        """Say whether excluded rows stay out of the fits, and make the settings match the decisions."""
        self.refit = refit
        rows = (np.flatnonzero(self.excluded) + 1).tolist() if refit else []
        overruled = [skip for each in self.decisions for skip in each.skips]
        self.settings = replace(self.settings, exclude=tuple(rows), skip=(*self.settings.skip, *overruled))

    def _set_decisions(self, decisions: list[Decision]) -> None:
        self.settings = self._own_settings  # `set_refit` puts in what the new decisions add.
        before, self.decisions = self.mended, decisions
        self._revision = _random_name()
        if self.mended is not before:
            self._drop_views_and_facts()
            self.jobs.stop_all()  # They work on the table before this change, and would slow its refit.
        self.set_refit(self.refit)

    def decide(self, decision: Decision) -> None:
        if analysis := self.analyses.results.get((self.mended.decisions, self.settings)):
            self.bookmark.carry_missing_value_codes(analysis, self.decisions)
        # While a refit is under way, the review goes on with the analysis from before it.
        if analysis := analysis or (self.bookmark.basis and self.bookmark.basis.analysis):
            decision = with_screening(decision, self.decisions, analysis)
        self._set_decisions([*self.decisions, replace(decision, note=decision.note.strip()[:MAX_NOTE])])
        self.bookmark.shown = None
        self.select(NO_ROWS)  # Rows that drop out of view must not be caught by the next decision.

    def undo(self) -> None:
        self._set_decisions(self.decisions[:-1])
        self.bookmark = Bookmark(carried=self.bookmark.carried)

    def check_again(self) -> None:
        """Bring back every problem that was overruled or skipped."""
        self._set_decisions([each for each in self.decisions if each.action != "overrule"])
        self.settings = replace(self.settings, skip=())

    def select(self, rows: Indices, column: str | None = None) -> None:
        self.selection, self.column_to_mend = np.sort(rows), column

    def read_again(self, options: ReadOptions) -> "Document":
        """The same file read another way.

        Settings carry over for the columns that are still there, and decisions for the rows that keep their numbers.
        """
        fresh = Document.from_bytes(self.name, self.content, options)
        fresh.colour, fresh.refit, fresh.question = self.colour, self.refit, self.question
        fresh.settings = _suited(self._own_settings, self.table.frame.columns, fresh.table.frame)
        if fresh._numbers_rows_as(self):
            fresh.selection = self.selection[self.selection < len(fresh.table.frame)]
            fresh._set_decisions([each for each in self.decisions if each.suits(fresh.table.frame)])
        return fresh

    @property
    def _own_settings(self) -> Settings:
        """The settings without what the decisions add to them."""
        overruled = {skip for each in self.decisions for skip in each.skips}
        return replace(self.settings, exclude=(), skip=tuple(set(self.settings.skip) - overruled))

    def has_room_for(self, other: "Document") -> bool:
        """Whether this can take the other's place without a loss of settings. Each sheet keeps its own."""
        settings = other._own_settings
        if self.part != other.part:
            return settings == Settings()
        return _suited(settings, self.table.frame.columns, self.table.frame) == settings

    def _numbers_rows_as(self, other: "Document") -> bool:
        """Whether a row number means the same row in both. It does if only the end of the table has moved."""
        only_the_end = replace(self.table.options, last_row=0) == replace(other.table.options, last_row=0)
        return only_the_end or (self.part == other.part and len(self.table.frame) == len(other.table.frame))

    def fresh_copy(self) -> "Document":
        """A copy for another visitor. The two share only the table, which nothing changes."""
        fresh = Document(self.name, self.table, self.settings, self.read_options, list(self.decisions))
        fresh.content = self.content
        return fresh

    def _read_as(self, options: ReadOptions) -> "Document":
        if options == self.read_options:
            return replace(self, selection=NO_ROWS, example=None, jobs=Jobs(), stopped=set())
        return Document.from_bytes(self.name, self.content, options)

    def _read_for(self, saved: Saved) -> "Document":
        """This file, read in the way that gives the table on which `saved` was made.

        If the file has been edited since, no way gives that table. One that gives as many rows is then preferred.
        """
        readings, refusals = [], []
        for options in saved.readings:
            try:
                readings.append(self._read_as(options))
            except DataError as refusal:
                refusals.append(refusal)
                continue
            if readings[-1].table.fingerprint == saved.fingerprint:
                return readings[-1]
        if not readings:
            raise refusals[0]
        return next((each for each in readings if len(each.table.frame) == saved.rows), readings[0])

    def restored(self, saved: Saved) -> tuple["Document", str | None]:
        """This table with a saved analysis in place of the present one, and a warning if the data differs."""
        fresh = self._read_for(saved)
        warning = saved.warning_for(fresh)
        fresh._drop_views_and_facts()
        fresh._set_decisions(list(saved.decisions))
        fresh.question = saved.question
        fresh.adopt(saved.settings_for(fresh), "from the saved analysis")
        return fresh, warning
