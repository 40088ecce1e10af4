"""The sentence that sums up an analysis."""

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.cutoffs import chi_square
from robustdash.diagnosis.flags import Mark, Verdict
from robustdash.diagnosis.suggested import judge_of
from robustdash.diagnosis.words.findings.base import EXCESS_CHANCE, Finding
from robustdash.diagnosis.words.findings.model import named_subjects
from robustdash.diagnosis.words.findings.problems import leading_clauses
from robustdash.diagnosis.words.table import labels_aside
from robustdash.estimators.arrays import Indices, Mask
from robustdash.estimators.cells.hidden_groups import FEWEST_IN_GROUP
from robustdash.wording import counted, listing, name_rows, number, percent, verb

# The headline names every row if there are hardly more than this many, or they form at most this many runs of
# consecutive rows. Otherwise it names only the worst.
MOST_NAMED, MOST_RUNS = 5, 3
# A hidden group of at least this many rows leads the headline.
LARGE_GROUP = 20
# Borderline rows stand apart if the least of their scores is this many times the greatest of the others.
CLUSTER_JUMP = 1.15
# The chance of so many rows so far out must be below this too, or the rarer of two answers would always stand apart.
CLUSTER_CHANCE = 0.05
NO_NUMBERS = "The table has no measurements, so only its labels, dates and repeats were checked"
# An expected count of at least this is given without decimals.
WHOLE_FROM = 10


def _are_brief(positions: Indices) -> bool:
    """Whether all these rows can be named in a few words."""
    runs = 1 + int(np.count_nonzero(np.diff(np.sort(positions)) > 1))
    return len(positions) <= MOST_NAMED + 1 or runs <= MOST_RUNS


def _name_worst(analysis: Analysis, marked: Mask) -> str:
    """Name all the marked rows if that can be done briefly, or else the worst few."""
    positions = analysis.rows[marked]
    opening = ""
    if not _are_brief(positions):
        ranked = analysis.flags.marked_worst_first
        worst = ranked[marked[ranked]][:MOST_NAMED]
        positions = np.sort(analysis.rows[worst])
        opening = "the worst are "
    return opening + name_rows(positions) + labels_aside(analysis, positions, MOST_NAMED)


def _aside(positions: Indices) -> str:
    """The rows in parentheses, or "" if they can't be named briefly."""
    return f" ({name_rows(positions)})" if _are_brief(positions) else ""


def _on_one_row(analysis: Analysis) -> str:
    """The headline where only one row was judged."""
    is_alone = len(analysis.frame) == 1
    subject = "The row" if is_alone else f"Only {name_rows(analysis.rows)} could be judged, and it"
    if analysis.flags.outliers[0]:
        return f"{subject} is an outlier."
    if analysis.flags.marks[0] == Mark.LEVERAGE:
        return f"{subject} is not an outlier, but has unusual predictors."
    return f"{subject} is {'borderline, but ' if analysis.flags.flagged[0] else ''}not an outlier."


def _which_outliers(analysis: Analysis, outliers: Mask, briefly: bool) -> str:
    """The words after "… are outliers", which say which rows those are.

    With a response, they also tell the rows that are wrong in it from those that are wrong in other columns.
    """
    named = _aside(analysis.rows[outliers]) if briefly else f": {_name_worst(analysis, outliers)}"
    responses = analysis.settings.response
    if not responses:
        return named
    elsewhere = outliers & ~np.isin(analysis.flags.columns, responses)
    if not elsewhere.any():
        return f" in {listing(responses)}{named}"
    in_response, others = analysis.rows[outliers & ~elsewhere], analysis.rows[elsewhere]
    columns = list(dict.fromkeys(analysis.flags.columns[elsewhere]))
    if len(in_response):
        where = columns[0] if len(columns) == 1 else "other columns"
        first = f"{len(in_response):,} in {listing(responses)}{_aside(in_response)}"
        return f": {first} and {len(others):,} in {where}{_aside(others)}"
    if len(columns) == 1:
        return f" in {columns[0]}{named}"
    return f", in columns other than {listing(responses)}{named}"


def _borderline_cluster(analysis: Analysis) -> Mask:
    """Borderline rows that lie beyond a jump in a regression's scores, and are too many for chance."""
    flags, n = analysis.flags, len(analysis.rows)
    largest = -np.sort(-flags.scores)[: np.count_nonzero(flags.flagged) + 1]
    if analysis.regression is None or len(largest) <= FEWEST_IN_GROUP or not flags.cutoffs.borderline:
        return np.zeros(n, dtype=bool)
    deviates = largest / flags.cutoffs.borderline * chi_square(1, analysis.settings.borderline_level)
    tails, counts = 2 * special.ndtr(-deviates), np.arange(1, len(largest))
    # bdtrc(k - 1, n, p) is the binomial chance of k or more.
    are_many = (special.bdtrc(counts - 1, n, tails[:-1]) < CLUSTER_CHANCE) & (counts >= FEWEST_IN_GROUP)
    # Given that k rows lie beyond the next, the chance that all of them clear the gap is the tails' ratio to the k.
    is_gap = tails[:-1] < tails[1:] * EXCESS_CHANCE ** (1 / counts)
    ends = np.flatnonzero(are_many & is_gap & (largest[:-1] > CLUSTER_JUMP * largest[1:]))
    return flags.scores >= (largest[ends[-1]] if len(ends) else np.inf)


def _without_outliers(analysis: Analysis) -> str:
    """The start of a headline where no row is an outlier. It doesn't say "none" if something stands apart."""
    n, responses, judge = len(analysis.rows), listing(analysis.settings.response or [""]), judge_of(analysis)
    if (cluster := _borderline_cluster(analysis)).any():
        rows = (
            f"{int(cluster.sum()):,} of {n:,} rows stand apart in {responses}{_aside(analysis.rows[cluster])}"
        )
        return f"{rows}, though each alone is only borderline"
    if judge and judge.subjects_apart:
        stand = verb(len(judge.subjects_apart), "stands apart as a whole", "stand apart as wholes")
        return f"No single row of {n:,} is an outlier in {responses}, yet {named_subjects(judge)} {stand}"
    text = "Neither row is an outlier" if n == 2 else f"None of the {n:,} rows is an outlier"
    return f"{text} in {responses}" if analysis.regression and analysis.plan.is_complete.any() else text


def _on_rows(analysis: Analysis) -> Finding:
    """The headline as it is without any problems: how many rows are outliers, and which."""
    outliers = analysis.flags.outliers
    n, count = len(analysis.rows), int(outliers.sum())
    outlier_rows = analysis.rows[outliers] if count else None
    if analysis.plan.choice.is_empty:
        found = "" if analysis.flags.problems else ", and nothing was found"
        return Finding(f"{NO_NUMBERS}{found}.", outlier_rows)
    if n == 0:
        return Finding("No row could be judged.")
    if n == 1:
        return Finding(_on_one_row(analysis), outlier_rows)
    leverage_rows = analysis.rows[analysis.flags.marks == Mark.LEVERAGE]
    leverage = len(leverage_rows)
    if count:
        text = f"{count:,} of {n:,} rows {verb(count, 'is an outlier', 'are outliers')}"
        text += _which_outliers(analysis, outliers, briefly=leverage > 0)
    else:
        text = _without_outliers(analysis)
    if leverage:
        text += (
            f", and {leverage:,} more"
            if count
            else f", {'but' if text.startswith(('None', 'Neither')) else 'and'} {leverage:,}"
        )
        text += f" {verb(leverage, 'has', 'have')} unusual predictors{_aside(leverage_rows)}"
    return Finding(f"{text}.", outlier_rows)


def _large_group(analysis: Analysis) -> Problem | None:
    """The hidden group, if it is large enough to lead the headline. A few rows are simply named as outliers."""
    for each in analysis.flags.problems:
        if each.is_hidden_group and len(each.rows) >= LARGE_GROUP and not analysis.settings.response:
            return each
    return None


def _and_other_outliers(analysis: Analysis, clauses: list[str], explained: list[Indices]) -> str:
    """The clauses, continued with the outliers that are not among the rows `explained`.

    It is "" if there are no such outliers, or there is a response, whose headline doesn't set them apart.
    """
    if not explained or analysis.settings.response:
        return ""
    others = analysis.flags.outliers & ~np.isin(analysis.rows, np.concatenate(explained))
    if not (count := int(others.sum())):
        return ""
    are = verb(count, "row is an outlier", "rows are outliers")
    return f"{', '.join(clauses)}, and {count:,} other {are}: {_name_worst(analysis, others)}."


@once_per_analysis
def headline(analysis: Analysis) -> Finding:
    """The sentence that sums up the analysis. It leads with any problems, since one cause explains many cells."""
    plain = _on_rows(analysis)
    clauses, covered = leading_clauses(analysis)
    if clauses:
        explained = [each.rows for each in covered if each.makes_outliers]
        text = _and_other_outliers(analysis, clauses, explained)
        return Finding(text or f"{', and '.join(clauses)}. {plain.text}", plain.rows)
    if group := _large_group(analysis):
        clause = f"{len(group.rows):,} of {len(analysis.rows):,} rows stand apart as a group"
        if text := _and_other_outliers(analysis, [clause], [group.rows]):
            return Finding(text, plain.rows)
    return plain


def by_chance(analysis: Analysis) -> str:
    """Sentences on what chance alone would flag, against which to judge the headline's figures."""
    if analysis.plan.choice.is_empty:
        return "No row was scored, so “regular” means only that those checks found nothing in it."
    count = len(analysis.rows) * analysis.settings.borderline_level
    expected = number(count, min(count, 0.1)) if count < WHOLE_FROM else f"{count:,.0f}"
    if analysis.settings.cutoffs == "chi2":
        return f"The textbook cutoff flags about {expected} rows of a clean table this long, and more if it is short."
    borderline = int((analysis.flags.verdicts == Verdict.BORDERLINE).sum())
    # The level holds for a table as long as the one that was fitted, so it is converted to this one's length.
    share = 1 - (1 - analysis.settings.outlier_level) ** (len(analysis.rows) / len(analysis.trusted.rows))
    return (
        f"{counted(borderline, 'row')} {verb(borderline, 'is', 'are')} borderline, where chance alone gives about "
        f"{expected}. About {percent(float(f'{share:.2g}'))} of clean tables this long have an outlier."
    )
