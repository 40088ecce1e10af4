"""What a finding is, and what several kinds share."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.flags import Verdict
from robustdash.estimators.arrays import Indices, Mask
from robustdash.wording import name_rows, sentence

# A finder that makes a calculation of its own looks at no more than this many rows.
MOST_SAMPLED = 20_000
# The borderline cutoff is not exact, so up to this many times `borderline_level` of clean rows may be beyond it.
CUTOFF_ERROR = 1.4
# There are too many borderline rows if the chance of so many in clean data is below this.
EXCESS_CHANCE = 0.005
# In the text given to `about`, this stands for the rows that the finding is about.
ROWS = "{rows}"


@dataclass(frozen=True, eq=False)
class Finding:
    text: str
    rows: Indices | None = None  # the positions in the table of the rows that it is about
    # A leading finding stands beside the headline, because the verdicts can't be understood without it.
    leading: bool = False
    # If the text opens by naming `rows`, this is the rest of it, which can then follow another finding.
    claim: str = ""

    # The remaining fields say what a page can offer beside the finding, besides selecting its rows.
    transforms: tuple[tuple[str, str], ...] = ()  # to apply these transforms
    problem: Problem | None = None  # to mend this problem's cells, or overrule it
    offers_model: bool = False  # to state the suggested model
    undoes_skips: bool = False  # to run the skipped checks again
    colour_by: str = ""  # to colour the plots by this column
    about_columns: bool = False  # to go to the Data page, where columns' roles and scales are set


def about(analysis: Analysis, marked: Mask | Indices, text: str) -> Finding:
    """A finding on the `marked` analysed rows. Their numbers take the place of "{rows}" in the text."""
    rows = np.sort(analysis.rows[marked])
    before, _, after = text.partition(f"{ROWS} ")
    claim = "" if before else after
    return Finding(sentence(text.replace(ROWS, name_rows(rows), 1)), rows, claim=claim)


@once_per_analysis
def sampled_rows(analysis: Analysis) -> Indices:
    """Indices of at most `MOST_SAMPLED` analysed rows.

    They are drawn from the rows in order of score, so the order of the table doesn't affect which are drawn.
    """
    n = len(analysis.rows)
    if n <= MOST_SAMPLED:
        return np.arange(n)
    drawn = np.random.default_rng(0).choice(n, MOST_SAMPLED, replace=False)
    return np.sort(np.argsort(analysis.flags.scores)[drawn])


def excess_borderline(analysis: Analysis) -> bool:
    """Are more rows borderline than chance explains?"""
    verdicts = analysis.flags.verdicts
    count = int((verdicts == Verdict.BORDERLINE).sum())
    n = int((verdicts < Verdict.OUTLIER).sum())
    rate = CUTOFF_ERROR * analysis.settings.borderline_level
    # bdtrc(k - 1, n, p) is the binomial chance of k or more.
    return count > 0 and bool(special.bdtrc(count - 1, n, rate) < EXCESS_CHANCE)
