"""The fewest rows, or subjects, whose removal overturns a claim."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.treatments import ROBUST, Sensitivity, hidden_significance
from robustdash.estimators.arrays import Indices
from robustdash.estimators.sensitivity.inference import Estimate, Refittable
from robustdash.estimators.sensitivity.search import Change, Goal, one_by_one, overturning_sets
from robustdash.estimators.threads import threads_suited_to
from robustdash.progress import steps

# So many of the smallest sets are put to the claim's own fit, in case that doesn't confirm the first.
MOST_CHECKED = 8
# The way from all the rows to the overturned result has at most so many steps.
MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Fewest:
    """What one search found. If it found nothing, there are no `rows`."""

    change: Change
    by_subject: bool
    total: int  # how many rows or subjects there are
    rows: Indices  # the positions of those to leave out
    subjects: list[str]  # if whole subjects go, the most influential first
    path: dict[int, Estimate]  # the estimate without so many of them, from none to all
    ratio_p: float = np.nan  # as in a `Line`

    @property
    def units(self) -> str:
        return "subjects" if self.by_subject else "rows"

    @property
    def name(self) -> str:
        return f"fewest {self.units}: {self.change.value}"

    @property
    def count(self) -> int:
        return max(self.path, default=0)

    def left_out(self, result: Sensitivity) -> Indices:
        """Its rows, with those that the user had excluded already."""
        return np.union1d(self.rows, result.present.left_out) if self.count else self.rows

    @property
    def estimate(self) -> Estimate:
        return self.path.get(self.count, Estimate())


def _fewest(claim: Claim, test: Refittable, change: Change, given: list[Indices]) -> Fewest:
    goal, by_subject = Goal(change, claim.estimate.shifted(-claim.null)), test.units is not None
    for units in islice(overturning_sets(test, change, [] if by_subject else given), MOST_CHECKED):
        kept = test.rows_of(~units)
        rest = claim.take(kept)
        if not goal.is_met(rest.estimate.shifted(-claim.null)):
            continue
        order, between = one_by_one(test, goal, units, MOST_STEPS)
        path = {count: each.shifted(claim.null) for count, each in between.items()} | {
            len(order): rest.estimate
        }
        names = [claim.subjects.levels[unit] for unit in order] if by_subject and claim.subjects else []
        ratio_p = hidden_significance(rest, claim.estimate)
        return Fewest(change, by_subject, test.count, claim.cases.rows[~kept], names, path, ratio_p)
    return Fewest(change, by_subject, test.count, claim.cases.rows[:0], [], {})


@np.errstate(all="ignore")
def fewest(result: Sensitivity) -> list[Fewest]:
    """A search for each change by rows, and then by any subjects. There is none if the claim has no test.

    It starts from each treatment's rows too, so that no line of the picture does with fewer than it finds.
    """
    claim = result.claim
    if not claim.estimate.has_test:
        return []
    by_rows = {each.own.tobytes(): each.own for each in result.lines if each.name != ROBUST}
    given = [np.flatnonzero(np.isin(claim.cases.rows, rows)) for rows in by_rows.values()]
    with threads_suited_to(claim.study.X if claim.study else None):
        ways = [True] if claim.is_of_pairs else [False, True] if claim.subject else [False]
        tests = [claim.refittable(by_subject) for by_subject in ways]
        searches = [(test, change) for test in tests for change in (Change.SIGNIFICANCE, Change.SIGN)]
        return [
            _fewest(claim, test, change, given) for test, change in steps(searches, "refitting without them")
        ]


def public_table(result: Sensitivity, searches: list[Fewest]) -> pd.DataFrame:
    """The table of `result.sensitivity`. A search that found nothing has no rows and no figures."""
    lines = [(each.name, each.left_out, each.estimate) for each in result.lines]
    for found in searches:
        lines.append((found.name, found.left_out(result), found.estimate))
    records = [(name, tuple((rows + 1).tolist()), *estimate[:4]) for name, rows, estimate in lines]
    return pd.DataFrame(records, columns=["rule", "rows", "estimate", "low", "high", "p"])
