"""What a finding is, and what several kinds share."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.evidence.evidence import Verdict
from robustdash.diagnosis.phrases import name_rows, sentence
from robustdash.estimators.arrays import Indices, Mask

SAMPLE = 20_000  # rows that a side calculation looks at
CUTOFF_ERROR = 1.4  # times its level: the share of clean rows that the borderline cutoff may pass
EXCESS_CHANCE = 0.005
ROWS = "{rows}"  # in a finding's text, stands for the rows that it is about


@dataclass(frozen=True, eq=False)
class Finding:
    text: str
    rows: Indices | None = None  # positions in the table of the rows it is about
    leading: bool = False  # the verdicts can't be understood without it, so it stands beside the headline
    claim: str = ""  # the text after its subject, if that is just `rows`
    # What the user can do about it, besides selecting the rows.
    transforms: tuple[tuple[str, str], ...] = ()
    problem: Problem | None = None  # whose cells they can mend, or which they can overrule
    undoes_skips: bool = False  # they can have every check made again
    colour_by: str = ""
    about_columns: bool = False  # their roles or scales, which the Data page can change


def about(analysis: Analysis, marked: Mask | Indices, text: str) -> Finding:
    """A finding on these analysed rows, which are named where `text` has ROWS."""
    rows = np.sort(analysis.rows[marked])
    before, _, after = text.partition(f"{ROWS} ")
    claim = "" if before else after
    return Finding(sentence(text.replace(ROWS, name_rows(rows), 1)), rows, claim=claim)


@once_per_analysis
def sampled_rows(analysis: Analysis) -> Indices:
    """Drawn from the rows in order of their scores, so that their order in the table has no part in it."""
    n = len(analysis.rows)
    if n <= SAMPLE:
        return np.arange(n)
    drawn = np.random.default_rng(0).choice(n, SAMPLE, replace=False)
    return np.sort(np.argsort(analysis.evidence.scores)[drawn])


def excess_borderline(analysis: Analysis) -> bool:
    """Are more rows borderline than chance explains?"""
    verdicts = analysis.evidence.verdicts
    count, n = int((verdicts == Verdict.BORDERLINE).sum()), int((verdicts < Verdict.OUTLIER).sum())
    level = CUTOFF_ERROR * analysis.settings.borderline_level
    return count > 0 and bool(special.bdtrc(count - 1, n, level) < EXCESS_CHANCE)
