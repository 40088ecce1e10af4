"""A claim under every reasonable treatment of the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.claims.rules import rules
from robustdash.diagnosis.decisions import Decision, decisions_in_force, rows_with_action
from robustdash.diagnosis.flags import Verdict
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.progress import checkpoint
from robustdash.wording import quote, sentence

# The names of the treatments in `result.sensitivity`. Those of the rules follow them.
ALL_ROWS, AS_MENDED, ROBUST = "all rows", "as mended", "robust"
NO_OUTLIERS, NO_BORDERLINE = "without the outliers", "without the borderline rows too"


@dataclass(frozen=True, eq=False)
class Line:
    """The claim under one treatment."""

    name: str
    label: str  # in the picture
    estimate: Estimate
    used: int  # how many rows it has
    left_out: Indices  # the positions of all those that it could have had besides
    own: Indices  # those of them that the treatment itself leaves out, and not the user's decisions
    criterion: str = ""  # for a rule, what completes "rows with …"
    # The p-value by the likelihood ratio, if that is significant although Wald's is not.
    ratio_p: float = np.nan


@dataclass(frozen=True, eq=False)
class Sensitivity:
    claim: Claim  # in the table as the user has left it
    question: Question
    lines: list[Line]
    corrected: Indices  # the positions of the rows with a corrected cell that the claim uses
    # Those that go with the outliers, since the analysis took such a cell of theirs for a missing-value code.
    coded: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    def line(self, name: str) -> Line | None:
        return next((each for each in self.lines if each.name == name), None)

    @property
    def present(self) -> Line:
        """The line of the table as the user has left it."""
        return self.line(AS_MENDED) or self.lines[0]


def hidden_significance(claim: Claim, usual: Estimate) -> float:
    """The p-value by the likelihood ratio, if Wald's test fails only because the estimate has grown, or else NaN.

    Near separation a standard error grows faster than its coefficient does (Hauck and Donner 1977).
    """
    estimate = claim.estimate
    if not (usual.is_significant and estimate.p >= LEVEL and abs(estimate.value) > abs(usual.value)):
        return np.nan
    return p if (p := claim.ratio_p()) < LEVEL else np.nan


def _exclusions(analysis: Analysis, decisions: Sequence[Decision]) -> tuple[Indices, Indices]:
    """The positions of all the excluded rows, and of those that no rule excluded."""
    total = len(analysis.frame)
    excluded = rows_with_action(list(decisions), total, "exclude")
    excluded[np.array(analysis.settings.exclude, dtype=np.intp) - 1] = True
    by_rule = np.array([*(bool(each.rule) for each in decisions), False])[
        decisions_in_force(list(decisions), total)
    ]
    return np.flatnonzero(excluded), np.flatnonzero(excluded & ~by_rule)


def _coded(analysis: Analysis, columns: list[str]) -> Indices:
    """The positions of the rows that surely hold a missing-value code in these columns, and so are no outliers."""
    problems = (
        each for each in analysis.checked.problems if each.sure and each.counts_as_missing(analysis.settings)
    )
    cells = [positions for each in problems for name, positions in each.cells.items() if name in columns]
    return np.concatenate([analysis.rows[:0], *cells])


def _as_it_came(claim: Claim, original: pd.DataFrame, rows: Indices) -> tuple[Estimate, int]:
    try:
        unmended = claim.among(original, rows)
    except DataError:  # The corrections may have given the model its reference level.
        return Estimate(), 0
    return unmended.estimate, len(unmended.cases.rows)


@np.errstate(all="ignore")
def sensitivity(
    analysis: Analysis,
    claim: Claim,
    question: Question,
    decisions: Sequence[Decision] = (),
    original: pd.DataFrame | None = None,
) -> Sensitivity:
    """`claim` has all the rows of the analysed table. If the `decisions` correct cells, give the `original` too."""
    for name in set(question.within) - set(analysis.frame.columns):
        raise DataError(
            f"There is no column {quote(name)} to apply the rules within. Name one of the table's."
        )
    everything, (excluded, by_hand) = claim.cases.rows, _exclusions(analysis, decisions)
    present, nothing = claim.without(excluded), everything[:0]
    estimates: dict[bytes, tuple[Estimate, float]] = {}

    def line(name: str, label: str, start: Claim, rows: Indices, criterion: str = "") -> Line:
        checkpoint()
        rest = start.without(rows)
        left_out = np.setdiff1d(everything, rest.cases.rows, assume_unique=True)
        if (key := left_out.tobytes()) not in estimates:
            estimates[key] = rest.estimate, hidden_significance(rest, present.estimate)
        own, (estimate, ratio_p) = np.intersect1d(rows, start.cases.rows), estimates[key]
        return Line(name, label, estimate, len(rest.cases.rows), left_out, own, criterion, ratio_p)

    mends = [
        each.positions
        for decision in decisions
        for each in decision.corrections
        if each.column in claim.columns
    ]
    corrected = np.unique(np.concatenate([nothing, *mends]))
    coded = np.intersect1d(present.cases.rows, _coded(analysis, claim.columns))

    def lines() -> Iterator[Line]:
        if len(corrected) and original is not None:
            yield Line(
                ALL_ROWS,
                "As it came",
                *_as_it_came(claim, original, observed_rows(analysis)),
                nothing,
                nothing,
            )
            yield line(AS_MENDED, "As mended", claim, excluded)
        else:
            yield line(ALL_ROWS, "As it came", claim, nothing)
            if present is not claim:
                yield line(AS_MENDED, "Without the excluded rows", claim, excluded)
        for name, least in ((NO_OUTLIERS, Verdict.OUTLIER), (NO_BORDERLINE, Verdict.BORDERLINE)):
            yield line(
                name,
                sentence(name),
                present,
                np.union1d(analysis.rows[analysis.flags.verdicts >= least], coded),
            )
        estimate, given = present.robust()
        left_out = np.setdiff1d(everything, given)
        label = sentence(claim.wording.robust.removeprefix("the "))
        yield Line(ROBUST, label, estimate, len(given), left_out, np.setdiff1d(left_out, excluded))
        # The rules are alternatives to one another, so each starts from the rows that any of them has excluded too.
        start, limits = claim.without(by_hand), question.bounds
        if limits == (None, None) and claim.screened:
            limits = dict(analysis.settings.limits).get(next(iter(claim.screened)), limits)
        for rule in rules(start, question, limits) if len(start.cases.rows) else ():
            yield line(rule.name, rule.label, start, rule.rows, rule.criterion)

    return Sensitivity(present, replace(question, claim=claim.key), list(lines()), corrected, coded)


def observed_rows(analysis: Analysis) -> Indices:
    """The positions of all the table's rows but its totals and means."""
    return np.delete(np.arange(len(analysis.frame)), list(analysis.plan.choice.summaries))
