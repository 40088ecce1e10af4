"""A claim under every reasonable treatment of the rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.claims.rules import rules
from robustdash.diagnosis.claims.table import coded_rows, merged_columns, observed_rows
from robustdash.diagnosis.decisions import Decision, decisions_in_force, rows_with_action
from robustdash.diagnosis.flags import Verdict
from robustdash.diagnosis.settings import Limits
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.progress import checkpoint
from robustdash.wording import quote, sentence

# The names of the treatments in `result.sensitivity`. Those of the rules follow them.
ALL_ROWS, AS_MENDED, ROBUST = "all rows", "as mended", "robust"
NO_EXCLUDED, BY_YOUR_RULE = "without the excluded rows", "by your rule"
NO_OUTLIERS, NO_BORDERLINE = "without the outliers", "without the borderline rows too"


@dataclass(frozen=True, eq=False)
class Line:
    """The claim under one treatment. Its rows are given by their positions."""

    name: str
    label: str  # in the picture
    estimate: Estimate
    used: int  # how many rows it has
    left_out: Indices  # all those that it could have had besides
    own: Indices  # those of them that the treatment itself leaves out, and not the user's other decisions
    chosen: Indices  # the same, without any that go only because their pair is broken
    criterion: str = ""  # for a rule, what completes "rows with …"
    # The p-value by the likelihood ratio, if that is significant although Wald's is not.
    ratio_p: float = np.nan


@dataclass(frozen=True, eq=False)
class Sensitivity:
    claim: Claim  # in the table as the user has left it
    unruled: Claim  # the same with any rows that a rule excluded, which is where the other treatments start
    question: Question
    lines: list[Line]
    corrected: Indices  # the positions of the rows with a corrected cell that the claim uses
    # Those that go with the outliers, since the analysis took such a cell of theirs for a missing-value code.
    coded: Indices
    merged: list[str]  # the claim's columns in which misspelt labels are taken as their usual forms

    def line(self, name: str) -> Line:
        return next(each for each in self.lines if each.name == name)

    @property
    def present(self) -> Line:
        """The line of the table as the user has left it."""
        return [each for each in self.lines if each.name in (ALL_ROWS, AS_MENDED, NO_EXCLUDED, BY_YOUR_RULE)][
            -1
        ]

    @property
    def comparable(self) -> list[Line]:
        """The lines that have the user's corrections, and so differ only in their rows or their method."""
        return self.lines[1:] if len(self.corrected) else self.lines


def hidden_significance(claim: Claim, usual: Estimate) -> float:
    """The p-value by the likelihood ratio, if Wald's test fails only because the estimate has grown, or else NaN.

    Near separation a standard error grows faster than its coefficient does (Hauck and Donner 1977).
    """
    estimate = claim.estimate
    if not (usual.is_significant and estimate.p >= LEVEL and abs(estimate.value) > abs(usual.value)):
        return np.nan
    return p if (p := claim.ratio_p()) < LEVEL else np.nan


def excluded_by_rules(decisions: list[Decision], total: int) -> Indices:
    """The positions of the rows that a rule excluded, and that are still out."""
    # A row without a decision has the number −1, which picks the False at the end.
    is_a_rule = np.array([*(bool(each.rule) for each in decisions), False])
    return np.flatnonzero(is_a_rule[decisions_in_force(decisions, total)])


def _as_it_came(claim: Claim, original: pd.DataFrame, rows: Indices) -> tuple[Estimate, int]:
    try:
        unmended = claim.among(original, rows)
    except DataError:  # The corrections may have given the model its reference level.
        return Estimate(), 0
    return unmended.estimate, len(unmended.cases.rows)


def _missing_from(kept: Indices, rows: Indices) -> Indices:
    """Those of the rows that aren't kept. Unlike `np.setdiff1d`, this doesn't first look for repeats, which is slow."""
    return rows[~np.isin(rows, kept)]


class _Lines:
    """Makes the lines of a claim that has all the rows of its table. Lines with the same rows share one fit."""

    def __init__(self, claim: Claim, usual: Estimate) -> None:
        self.everything, self.usual = claim.cases.rows, usual
        self._estimates: dict[bytes, tuple[Estimate, float]] = {}

    def without(self, name: str, label: str, start: Claim, rows: Indices, criterion: str = "") -> Line:
        checkpoint()
        rest = start.without(rows)
        left_out, own = (_missing_from(rest.cases.rows, each) for each in (self.everything, start.cases.rows))
        if (key := left_out.tobytes()) not in self._estimates:
            self._estimates[key] = rest.estimate, hidden_significance(rest, self.usual)
        (estimate, ratio_p), chosen = self._estimates[key], own[np.isin(own, rows)]
        return Line(name, label, estimate, len(rest.cases.rows), left_out, own, chosen, criterion, ratio_p)

    def robust(self, start: Claim) -> Line:
        estimate, given = start.robust()
        left_out, own = (_missing_from(given, each) for each in (self.everything, start.cases.rows))
        label = sentence(start.wording.robust.removeprefix("the "))
        return Line(ROBUST, label, estimate, len(given), left_out, own, own)


def _fixed_limits(analysis: Analysis, claim: Claim, question: Question) -> Limits:
    """Those of the question, or else any that the user set for the outcome's column."""
    of_columns = dict(analysis.settings.limits) if question.bounds == (None, None) else {}
    return of_columns.get(claim.columns[0], question.bounds)


@np.errstate(all="ignore")
def sensitivity(
    analysis: Analysis,
    claim: Claim,
    question: Question,
    decisions: list[Decision] | None = None,
    original: pd.DataFrame | None = None,
) -> Sensitivity:
    """`claim` has all the rows of the analysed table. With any `decisions`, give the `original` table too."""
    if absent := [name for name in question.within if name not in analysis.frame.columns]:
        raise DataError(
            f"There is no column {quote(absent[0])} to apply the rules within. Name one of the table's."
        )
    decisions, total, nothing = decisions or [], len(analysis.frame), analysis.rows[:0]
    by_rules, by_settings = (
        excluded_by_rules(decisions, total),
        np.array(analysis.settings.exclude, np.intp) - 1,
    )
    by_hand = np.setdiff1d(
        np.union1d(np.flatnonzero(rows_with_action(decisions, total, "exclude")), by_settings), by_rules
    )
    mends = (each for decision in decisions for each in decision.corrections if each.column in claim.columns)
    corrected = np.unique(np.concatenate([nothing, *(each.positions for each in mends)]))
    start = claim.without(by_hand)
    present, make = start.without(by_rules), _Lines(claim, start.estimate)
    coded = start.cases.rows[np.isin(start.cases.rows, coded_rows(analysis, claim.columns))]

    if len(corrected) and original is not None:
        estimate, used = _as_it_came(claim, original, observed_rows(analysis))
        lines = [Line(ALL_ROWS, "As it came", estimate, used, nothing, nothing, nothing)]
        lines.append(make.without(AS_MENDED, "As mended", claim, nothing))
    else:
        lines = [make.without(ALL_ROWS, "As it came", claim, nothing)]
    if start is not claim:
        lines.append(make.without(NO_EXCLUDED, sentence(NO_EXCLUDED), claim, by_hand))
    if present is not start:
        lines.append(make.without(BY_YOUR_RULE, "With the rule that you applied", start, by_rules))
    for name, least in ((NO_OUTLIERS, Verdict.OUTLIER), (NO_BORDERLINE, Verdict.BORDERLINE)):
        flagged = analysis.rows[analysis.flags.verdicts >= least]
        lines.append(make.without(name, sentence(name), start, np.union1d(flagged, coded)))
    lines.append(make.robust(start))
    for rule in (
        rules(start, question, _fixed_limits(analysis, start, question)) if len(start.cases.rows) else ()
    ):
        lines.append(make.without(rule.name, rule.label, start, rule.rows, rule.criterion))
    merged = [name for name in merged_columns(analysis) if name in claim.columns]
    return Sensitivity(present, start, replace(question, claim=claim.key), lines, corrected, coded, merged)
