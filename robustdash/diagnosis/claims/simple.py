"""Claims that need no model: a mean, a difference between two groups or two columns, and a correlation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.claim import Claim, Wording, complete
from robustdash.diagnosis.plan.categories import Category
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.study import Study
from robustdash.estimators.sensitivity.correlation import RefittableCorrelation, correlation_test
from robustdash.estimators.sensitivity.inference import Estimate, Refittable
from robustdash.estimators.sensitivity.means import TRIMMED, Means, RefittableMeans
from robustdash.tables.display import display_of
from robustdash.tables.parsing.times import Times
from robustdash.wording import exactly, listing, percent

# Groups are compared within subjects if at least this share of the subjects is in both.
PAIRED_SHARE = 0.5
YUEN = "Yuen's test", f"on {percent(TRIMMED)} trimmed means (Yuen, 1974)"
TRIMMED_MEAN = f"the {percent(TRIMMED)} trimmed mean", "(Tukey and McLaughlin, 1963)"


def means_of(values: Floats, groups: Indices | None, subjects: Indices | None) -> Means:
    """The comparison that suits the rows: it is paired if most subjects are in both groups."""
    if groups is None or subjects is None or not len(values):
        return Means(values, groups, subjects)
    shares = np.bincount(subjects, groups) / np.bincount(subjects)
    return Means(values, groups, subjects, bool(np.mean((shares > 0) & (shares < 1)) >= PAIRED_SHARE))


def difference_of(by: str, first: str, second: str) -> str:
    """Such as "VC − OJ". Levels that are numbers get their column's name, or this would read as arithmetic."""
    are_numbers = pd.to_numeric(pd.Series([first, second]), errors="coerce").notna().any()
    return f"{by} {first} − {by} {second}" if are_numbers else f"{first} − {second}"


def in_units(label: str, column: pd.Series) -> str:
    return f"{label}, in seconds" if isinstance(display_of(column), Times) else label


def _simple_study(x: Floats | Indices, y: Floats, subjects: Indices | None) -> Study:
    return Study(x[:, None].astype(float), y, "gaussian", np.ones(len(y)), np.zeros(len(y)), subjects)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanClaim(Claim):
    """The mean of a column, or of its difference from another, or the difference between two groups' means."""

    column: str
    minus: str = ""  # the column that is subtracted in each row
    by: str = ""  # the column of the groups
    levels: tuple[str, ...] = ()  # the two groups: the second is subtracted from the first
    is_paired: bool = False  # whether the groups are compared within subjects

    @property
    def columns(self) -> list[str]:
        return [self.column, *filter(None, [self.minus, self.by]), *self.subject]

    def among(self, frame: pd.DataFrame, rows: Indices) -> Self:
        found = replace(self, cases=complete(frame, rows, self.columns))
        return found.take(found._groups >= 0) if self.by else found

    def take(self, kept: Mask) -> Self:
        if self.is_paired and self.subjects:  # A subject who is in only one of the groups has no difference.
            codes = self.subjects.codes
            in_each = [np.bincount(codes, kept & (self._groups == group)) for group in (0, 1)]
            kept = kept & np.all(in_each, axis=0)[codes]
        return replace(self, cases=self.cases.take(kept))

    @cached_property
    def _groups(self) -> Indices:
        return self.cases.codes_among(Category("", np.empty(0, np.intp), list(self.levels[::-1])), self.by)

    @property
    def label(self) -> str:
        return f"{self.column} − {self.minus}" if self.minus else self.column

    @property
    def groupings(self) -> list[str]:
        return [self.by] if self.by else []

    @property
    def is_of_pairs(self) -> bool:
        return (
            self.is_paired
            and self.subjects is not None
            and len(self.cases.rows) == 2 * len(self.subjects.levels)
        )

    @property
    def screened(self) -> dict[str, Floats]:
        if not self.is_of_pairs:
            return {self.label: self._values}
        # A pair is judged by its difference, as it would be if it were one row.
        assert self.subjects is not None
        differences = self.means.samples()[0][self.subjects.codes]
        return {f"a paired difference in {self.column}": np.where(self._groups, differences, np.nan)}

    @property
    def bounded(self) -> dict[str, Floats]:
        return {name: self.cases.numbers(name) for name in (self.column, self.minus) if name}

    @property
    def _values(self) -> Floats:
        return self.cases.numbers(self.column) - (self.cases.numbers(self.minus) if self.minus else 0)

    @cached_property
    def means(self) -> Means:
        return Means(
            self._values - self.null, self._groups if self.by else None, self.subject_codes, self.is_paired
        )

    def with_pairing(self) -> Self:
        """The claim as a paired one, if its rows are paired."""
        is_paired = means_of(self.means.values, self.means.groups, self.subject_codes).is_paired
        return replace(self, is_paired=is_paired).among(self.cases.frame, self.cases.rows)

    @cached_property
    def estimate(self) -> Estimate:
        return self.means.test().shifted(self.null)

    def robust(self) -> tuple[Estimate, Indices]:
        return self.means.test(TRIMMED).shifted(self.null), self.cases.rows

    def refittable(self, by_subject: bool = False) -> Refittable:
        return RefittableMeans(self.means, by_subject)

    @property
    def study(self) -> Study | None:
        return (
            _simple_study(self._groups, self.means.values, self.subject_codes)
            if self.by and not self.is_of_pairs
            else None
        )

    @property
    def regression(self) -> str:
        return f"the regression of {self.column} on {listing([self.by, *self.subject])}"

    def _averaging(self) -> str:
        """The sentence on how the subjects' rows are brought to one score each."""
        if self.subjects is None:
            return ""
        name, count = self.subjects.name, len(self.subjects.levels)
        if len(self.cases.rows) == count * (1 + self.is_paired):
            return f" Rows were paired by {name} ({count:,} pairs)." if self.is_paired else ""
        where = f" and {self.by}" if self.is_paired else ""
        return f" Rows were first averaged for each {name}{where}, so the test rests on {count:,} subjects."

    @property
    def wording(self) -> Wording:
        label, cells = self.label, self.cases.frame[self.column]
        name, short_name, unit = f"the mean of {label}", "the mean", f"Mean of {label}"
        test = (
            "a two-sided paired t test" if self.minus or self.is_paired else "a two-sided one-sample t test"
        )
        if self.by:
            first, second = self.levels
            name = f"the difference in mean {label} between {self.by} = {first} and {self.by} = {second}"
            direction = difference_of(self.by, first, second)
            short_name, unit = f"the difference ({direction})", f"Difference in {label}: {direction}"
            test = test if self.is_paired else "Welch's two-sided t test"
        against = f" against {exactly(self.null)}" if self.null or not (self.by or self.minus) else ""
        method = f"We tested {name}{against} by {test}.{self._averaging()}"
        robust = YUEN if self.means.has_two_samples else TRIMMED_MEAN
        return Wording(name, short_name, in_units(unit, cells), method, *robust)


@dataclass(frozen=True, eq=False, kw_only=True)
class CorrelationClaim(Claim):
    pair: tuple[str, ...]

    @property
    def columns(self) -> list[str]:
        return [*self.pair, *self.subject]

    def among(self, frame: pd.DataFrame, rows: Indices) -> Self:
        return replace(self, cases=complete(frame, rows, self.columns))

    @property
    def screened(self) -> dict[str, Floats]:
        return {name: self.cases.numbers(name) for name in self.pair}

    def _test(self, of_ranks: bool) -> Estimate:
        y, x = self.screened.values()
        return correlation_test(x, y, self.subject_codes, of_ranks) if len(x) else Estimate()

    @cached_property
    def estimate(self) -> Estimate:
        return self._test(of_ranks=False)

    def robust(self) -> tuple[Estimate, Indices]:
        return self._test(of_ranks=True), self.cases.rows

    def refittable(self, by_subject: bool = False) -> Refittable:
        y, x = self.screened.values()
        return RefittableCorrelation(x, y, self.subject_codes, by_subject)

    @property
    def study(self) -> Study:
        y, x = self.screened.values()
        return _simple_study(x, y, None)

    @property
    def regression(self) -> str:
        return "the regression of {} on {}".format(*self.pair)

    @property
    def wording(self) -> Wording:
        between = "between {} and {}".format(*self.pair)
        test = "a two-sided t test, with Fisher's interval."
        if subjects := self.subjects:
            test = (
                f"a two-sided t test of Fisher's z. Rows were pooled, and the standard error came from leaving out "
                f"each of the {len(subjects.levels):,} subjects ({subjects.name}) in turn (jackknife)."
            )
        method = f"We tested Pearson's correlation {between} by {test}"
        return Wording(
            f"the correlation {between}",
            "the correlation",
            "Correlation",
            method,
            "Spearman's correlation",
            "",
        )
