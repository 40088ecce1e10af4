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

MOST_ROWS = 0.9  # the share of the sound rows on which two fits must be close
# Two fits agree within the larger of these: robust standard deviations of the residuals, and a multiple of √(p / n)
# that chance reaches in a short clean table. Fits such as LTS use half the rows, and wander farther.
CLOSE, CLOSE_IF_RESISTANT = (0.5, 3.0), (1.0, 8.0)
EFFICIENT = {"ols", "auto", "mm"}
FAR, MARGIN = 2.5, 2.0  # a row splits two fits if it is this far from one, and by this much nearer the other
FEW_SHARE, FEW_ROWS = 0.02, 15  # that can be said to split two fits
MOST_NAMED = 6  # rows or runs of rows
EXACT_SCALE = 1e-6  # of the response's spread, for an exact fit, which has no scale


def _name(method: str) -> str:
    return "least squares" if method == "ols" else short_name(fit_label(method))


class _Comparison:
    """Of some fits with the one that judges the rows, or else with the first resistant one."""

    def __init__(self, analysis: Analysis, methods: list[str]) -> None:
        chosen, resistant = chosen_fit(analysis).method, [each for each in methods if each != "ols"]
        self.reference = reference = chosen if chosen in resistant else resistant[0]
        self.analysis, self.plan = analysis, analysis.plan.complete
        self.fit = analysis.regressions.regression(reference)
        self.scale = self.fit.scale or EXACT_SCALE * self.plan.responses[0].spread
        marks = analysis.evidence.marks[analysis.plan.is_complete]
        self.outliers, self.sound = marks == Mark.OUTLIER, marks < Mark.OUTLIER
        self.others = [each for each in methods if each != reference]
        self.differing = [each for each in self.others if self.gap_of(each) > self.tolerance(each)]

    def tolerance(self, method: str) -> float:
        least, by_chance = CLOSE if {method, self.reference} <= EFFICIENT else CLOSE_IF_RESISTANT
        return self.scale * max(least, by_chance * np.sqrt(len(self.fit.coef) / len(self.sound)))

    def gap(self, fitted: Floats) -> float:
        """What most sound rows' fitted values differ by, at most."""
        differences = np.abs(fitted - self.fit.fitted)
        return float(np.quantile(differences[self.sound] if self.sound.any() else differences, MOST_ROWS))

    def gap_of(self, method: str) -> float:
        return self.gap(self.analysis.regressions.regression(method).fitted)

    def splitting(self, method: str) -> Indices:
        """The few rows that are far from one of the two fits and near the other. If they are many, none."""
        sizes = (
            np.abs([self.analysis.regressions.regression(method).residuals, self.fit.residuals]) / self.scale
        )
        far, near = sizes.max(axis=0), sizes.min(axis=0)
        rows = np.flatnonzero((far > FAR) & (near < FAR) & (far - near > MARGIN))
        return rows if len(rows) <= max(FEW_SHARE * len(far), FEW_ROWS) else rows[:0]

    def farthest(self) -> str:
        """The fit that is most worth drawing against the reference."""
        if self.differing:
            return self.differing[0]
        return max(self.others, key=lambda each: (len(self.splitting(each)), self.gap_of(each)))

    def _agrees_without(self, rows: Mask) -> bool:
        try:
            coef = np.nan_to_num(least_squares(self.plan.design[~rows], self.plan.response[~rows])[0])
        except DataError:
            return False
        return self.gap(coef[0] + self.plan.design @ coef[1:]) <= self.tolerance("ols")

    def pulling(self) -> Indices:
        """The fewest kinds of flagged row without which least squares agrees."""
        leverage = self.analysis.evidence.leverage[self.analysis.plan.is_complete]
        for rows in (self.outliers & leverage, self.outliers, ~self.sound):
            if rows.any() and self._agrees_without(rows):
                return np.flatnonzero(rows)
        return np.empty(0, dtype=np.intp)

    def named(self, rows: Indices) -> str:
        positions = self.plan.rows[rows]
        if np.count_nonzero(np.diff(positions) > 1) < MOST_NAMED:
            return name_rows(positions) + labels_aside(self.analysis, positions, MOST_NAMED)
        farthest = np.sort(
            positions[np.argsort(-np.abs(self.fit.residuals[rows]), kind="stable")[: MOST_NAMED // 2]]
        )
        aside = labels_aside(self.analysis, farthest, MOST_NAMED)
        return f"{len(rows):,} rows, most of all {name_rows(farthest)}{aside}"

    def for_scale(self) -> str:
        return f", where a typical residual is {number(self.fit.scale)}" if self.fit.scale else ""

    def difference(self, method: str) -> str:
        """A sentence on a fit that doesn't agree."""
        name, reference, gap = _name(method), _name(self.reference), self.gap_of(method)
        if method == "ols" and len(rows := self.pulling()):
            pull, them = verb(len(rows), "pulls", "pull"), verb(len(rows), "that row", "them")
            subject = sentence(self.named(rows))
            subject += "," if "most of all" in subject else ""
            return f"{subject} {pull} {name} away: without {them} it agrees with {reference}."
        if len(rows := self.splitting(method)):
            return f"{sentence(name)} and {reference} differ, and split over {self.named(rows)}."
        return (
            f"{sentence(name)} and {reference} differ throughout, and not just in a few rows: a tenth of their fitted "
            f"values are over {number(gap)} apart{self.for_scale()}."
        )


def _on_agreeing_fits(comparison: _Comparison) -> str:
    gap, scale = comparison.gap_of(comparison.farthest()), comparison.fit.scale
    if len(rows := np.unique(np.concatenate([comparison.splitting(each) for each in comparison.others]))):
        return f"These fits agree on most rows, but split over {comparison.named(rows)}."
    if not (scale and gap):
        return "These fits agree."
    if gap > CLOSE[0] * scale:
        return "These fits agree, to within the noise of their methods in a table of this size."
    within = f"within {number(gap)} of {_name(comparison.reference)}"
    return f"These fits agree. In nine rows of ten they are {within}{comparison.for_scale()}."


@np.errstate(all="ignore")
def telling_pair(analysis: Analysis, methods: list[str]) -> list[str]:
    """The two of these methods that are most worth drawing, in their order. It takes no further fit."""
    comparison = _Comparison(analysis, methods)
    return sorted([comparison.farthest(), comparison.reference], key=methods.index)


@np.errstate(all="ignore")
def agreement(analysis: Analysis, methods: list[str]) -> list[str]:
    """On two or more fits: a headline, and then a sentence for each further fit that differs."""
    comparison = _Comparison(analysis, methods)
    if not comparison.differing:
        return [_on_agreeing_fits(comparison)]
    agreeing = [_name(each) for each in methods if each not in comparison.differing]
    first, *others = map(comparison.difference, comparison.differing)
    return [f"{sentence(listing(agreeing))} agree. {first}" if len(agreeing) > 1 else first, *others]
