"""Whether several regression fits agree, and which few rows split them."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import chosen_fit, fit_label
from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.model.least_squares import least_squares
from robustdash.diagnosis.phrases import name_rows, number, sentence, short_name, verb
from robustdash.diagnosis.words.table import labels_aside
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.tables.wording import listing

# Two fits agree if they are close in this share of the sound rows.
AGREEING_SHARE = 0.9
# Two fits are close within a number of robust standard deviations of the residuals. It is the first figure of
# a pair, or the second times √(p / n) if that is more, since chance reaches so far in a short clean table.
# The second pair is for fits such as LTS, which use half the rows and wander farther.
CLOSE, CLOSE_IF_RESISTANT = (0.5, 3.0), (1.0, 8.0)
EFFICIENT = {"ols", "auto", "mm"}
# A row splits two fits if it is over FAR scales from one and under FAR from the other, and those two sizes
# differ by more than MARGIN.
FAR, MARGIN = 2.5, 2.0
# Two fits are said to split over some rows only if those are at most this share of all, or this number.
FEW_SHARE, FEW_ROWS = 0.02, 15
# A sentence names at most this many rows, or runs of rows.
MOST_NAMED = 6
# An exact fit has no scale, so this share of the response's spread stands in.
EXACT_SCALE = 1e-6


def _name(method: str) -> str:
    return "least squares" if method == "ols" else short_name(fit_label(method))


class _Comparison:
    """Some fits, compared with a reference: the one that judges the rows, or else the first resistant one."""

    def __init__(self, analysis: Analysis, methods: list[str]) -> None:
        chosen, resistant = chosen_fit(analysis).method, [each for each in methods if each != "ols"]
        self.reference = reference = chosen if chosen in resistant else resistant[0]
        self.analysis, self.plan = analysis, analysis.plan.complete
        self.fit = analysis.regressions.regression(reference)
        self.scale = self.fit.scale or EXACT_SCALE * self.plan.responses[0].spread
        marks = analysis.evidence.marks[analysis.plan.is_complete]
        self.outliers, self.sound = marks == Mark.OUTLIER, marks < Mark.OUTLIER
        self.others = [each for each in methods if each != reference]
        self.differing = [each for each in self.others if self.disagreement_of(each) > self.tolerance(each)]

    def tolerance(self, method: str) -> float:
        least, by_chance = CLOSE if {method, self.reference} <= EFFICIENT else CLOSE_IF_RESISTANT
        return self.scale * max(least, by_chance * np.sqrt(len(self.fit.coef) / len(self.sound)))

    def disagreement(self, fitted: Floats) -> float:
        """How far these fitted values are from the reference's: the difference that most sound rows are
        within.
        """
        differences = np.abs(fitted - self.fit.fitted)
        return float(
            np.quantile(differences[self.sound] if self.sound.any() else differences, AGREEING_SHARE)
        )

    def disagreement_of(self, method: str) -> float:
        return self.disagreement(self.analysis.regressions.regression(method).fitted)

    def splitting(self, method: str) -> Indices:
        """The few rows that are far from one of the two fits and near the other. If they are many, none."""
        residuals = self.analysis.regressions.regression(method).residuals
        sizes = np.abs([residuals, self.fit.residuals]) / self.scale
        far, near = sizes.max(axis=0), sizes.min(axis=0)
        rows = np.flatnonzero((far > FAR) & (near < FAR) & (far - near > MARGIN))
        return rows if len(rows) <= max(FEW_SHARE * len(far), FEW_ROWS) else rows[:0]

    def farthest(self) -> str:
        """The fit that is most worth drawing against the reference."""
        if self.differing:
            return self.differing[0]
        return max(self.others, key=lambda each: (len(self.splitting(each)), self.disagreement_of(each)))

    def _agrees_without(self, rows: Mask) -> bool:
        try:
            coef = np.nan_to_num(least_squares(self.plan.design[~rows], self.plan.response[~rows])[0])
        except DataError:
            return False
        return self.disagreement(coef[0] + self.plan.design @ coef[1:]) <= self.tolerance("ols")

    def pulling(self) -> Indices:
        """The flagged rows that pull least squares away from the reference, or none.

        They are the first of these sets without which it agrees: outliers with leverage, all outliers, and
        outliers together with all rows that have only leverage.
        """
        leverage = self.analysis.evidence.leverage[self.analysis.plan.is_complete]
        for rows in (self.outliers & leverage, self.outliers, ~self.sound):
            if rows.any() and self._agrees_without(rows):
                return np.flatnonzero(rows)
        return np.empty(0, dtype=np.intp)

    def named(self, rows: Indices) -> str:
        """The rows in words. If they are many, their count and the farthest few."""
        positions = self.plan.rows[rows]
        if np.count_nonzero(np.diff(positions) > 1) < MOST_NAMED:
            return name_rows(positions) + labels_aside(self.analysis, positions, MOST_NAMED)
        farthest_first = np.argsort(-np.abs(self.fit.residuals[rows]), kind="stable")
        farthest = np.sort(positions[farthest_first[: MOST_NAMED // 2]])
        aside = labels_aside(self.analysis, farthest, MOST_NAMED)
        return f"{len(rows):,} rows, most of all {name_rows(farthest)}{aside}"

    def scale_clause(self) -> str:
        """A clause that gives the size of a typical residual, to compare a difference with."""
        return f", where a typical residual is {number(self.fit.scale)}" if self.fit.scale else ""

    def describe_difference(self, method: str) -> str:
        """A sentence on a fit that doesn't agree."""
        name, reference = _name(method), _name(self.reference)
        disagreement = self.disagreement_of(method)
        if method == "ols" and len(rows := self.pulling()):
            pull, them = verb(len(rows), "pulls", "pull"), verb(len(rows), "that row", "them")
            subject = sentence(self.named(rows))
            subject += "," if "most of all" in subject else ""
            return f"{subject} {pull} {name} away: without {them} it agrees with {reference}."
        if len(rows := self.splitting(method)):
            return f"{sentence(name)} and {reference} differ, and split over {self.named(rows)}."
        return (
            f"{sentence(name)} and {reference} differ throughout, and not just in a few rows: a tenth of their fitted "
            f"values are over {number(disagreement)} apart{self.scale_clause()}."
        )


def _on_agreeing_fits(comparison: _Comparison) -> str:
    disagreement, scale = comparison.disagreement_of(comparison.farthest()), comparison.fit.scale
    rows = np.unique(np.concatenate([comparison.splitting(each) for each in comparison.others]))
    if len(rows):
        return f"These fits agree on most rows, but split over {comparison.named(rows)}."
    if not (scale and disagreement):
        return "These fits agree."
    if disagreement > CLOSE[0] * scale:
        return "These fits agree, to within the noise of their methods in a table of this size."
    within = f"within {number(disagreement)} of {_name(comparison.reference)}"
    return f"These fits agree. In nine rows of ten they are {within}{comparison.scale_clause()}."


@np.errstate(all="ignore")
def telling_pair(analysis: Analysis, methods: list[str]) -> list[str]:
    """The two of these methods that are most worth drawing, in their order. It takes no further fit."""
    comparison = _Comparison(analysis, methods)
    return sorted([comparison.farthest(), comparison.reference], key=methods.index)


@np.errstate(all="ignore")
def agreement(analysis: Analysis, methods: list[str]) -> list[str]:
    """Sentences that compare two or more fits: a headline, and then one for each further fit that differs."""
    comparison = _Comparison(analysis, methods)
    if not comparison.differing:
        return [_on_agreeing_fits(comparison)]
    agreeing = [_name(each) for each in methods if each not in comparison.differing]
    first, *others = map(comparison.describe_difference, comparison.differing)
    return [f"{sentence(listing(agreeing))} agree. {first}" if len(agreeing) > 1 else first, *others]
