"""The sentence that sums up an analysis."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.evidence.evidence import Mark, Verdict
from robustdash.diagnosis.phrases import name_rows, number, percent, verb
from robustdash.diagnosis.problems import problems
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.problems import lead
from robustdash.diagnosis.words.table import labels_aside
from robustdash.estimators.arrays import Indices, Mask
from robustdash.tables.wording import counted, listing

MOST_NAMED, MOST_RUNS = 5, 3  # of rows
LARGE_GROUP = 20  # rows
NO_NUMBERS = "The table has no measurements, so only its labels, dates and repeats were checked"
WHOLE_FROM = 10  # an expected count this large is given without decimals


def _are_brief(positions: Indices) -> bool:
    runs = 1 + int(np.count_nonzero(np.diff(np.sort(positions)) > 1))
    return len(positions) <= MOST_NAMED + 1 or runs <= MOST_RUNS


def _name_worst(analysis: Analysis, marked: Mask) -> str:
    """All the rows if they can be named briefly, else the worst few."""
    positions, lead = analysis.rows[marked], ""
    if not _are_brief(positions):
        ranked = analysis.evidence.worst_first
        positions, lead = np.sort(analysis.rows[ranked[marked[ranked]][:MOST_NAMED]]), "the worst are "
    return lead + name_rows(positions) + labels_aside(analysis, positions, MOST_NAMED)


def _aside(positions: Indices) -> str:
    return f" ({name_rows(positions)})" if _are_brief(positions) else ""


def _on_one_row(analysis: Analysis) -> str:
    subject = (
        "The row" if len(analysis.frame) == 1 else f"Only {name_rows(analysis.rows)} could be judged, and it"
    )
    if analysis.evidence.outliers[0]:
        return f"{subject} is an outlier."
    if analysis.evidence.marks[0] == Mark.LEVERAGE:
        return f"{subject} is not an outlier, but has unusual predictors."
    return f"{subject} is {'borderline, but ' if analysis.evidence.flagged[0] else ''}not an outlier."


def _which(analysis: Analysis, outliers: Mask, briefly: bool) -> str:
    """What follows "… are outliers". With a response, it tells the rows that are wrong in it from the others."""
    where = ""
    if responses := analysis.settings.response:
        elsewhere = outliers & ~np.isin(analysis.evidence.columns, responses)
        where = f" in {listing(responses)}"
        if elsewhere.any():
            rows, others = analysis.rows[outliers & ~elsewhere], analysis.rows[elsewhere]
            names = list(dict.fromkeys(analysis.evidence.columns[elsewhere]))
            other_columns = f" in {names[0] if len(names) == 1 else 'other columns'}"
            if len(rows):
                return (
                    f": {len(rows):,}{where}{_aside(rows)} and {len(others):,}{other_columns}{_aside(others)}"
                )
            where = other_columns if len(names) == 1 else f", in columns other than {listing(responses)}"
    return where + (_aside(analysis.rows[outliers]) if briefly else f": {_name_worst(analysis, outliers)}")


def _on_rows(analysis: Analysis) -> Finding:
    outliers, far = analysis.evidence.outliers, analysis.evidence.marks == Mark.LEVERAGE
    n, count, leverage = len(analysis.rows), int(outliers.sum()), int(far.sum())
    if analysis.plan.choice.is_empty:
        found = "" if problems(analysis) else ", and nothing was found"
        return Finding(f"{NO_NUMBERS}{found}.", analysis.rows[outliers] if count else None)
    if n == 0:
        return Finding("No row could be judged.")
    if n == 1:
        return Finding(_on_one_row(analysis), analysis.rows if count else None)
    text = "Neither row is an outlier" if n == 2 else f"None of the {n:,} rows is an outlier"
    if count:
        text = f"{count:,} of {n:,} rows {verb(count, 'is an outlier', 'are outliers')}"
    if count:
        text += _which(analysis, outliers, briefly=leverage > 0)
    elif analysis.model.residuals and analysis.plan.is_complete.any():
        text += f" in {listing(analysis.settings.response)}"
    if leverage:
        text += f", and {leverage:,} more" if count else f", but {leverage:,}"
        text += f" {verb(leverage, 'has', 'have')} unusual predictors{_aside(analysis.rows[far])}"
    return Finding(f"{text}.", analysis.rows[outliers] if count else None)


def _large_group(analysis: Analysis) -> tuple[list[str], list[Problem]]:
    """Like `lead`. A few rows that stand apart are simply named."""
    for each in problems(analysis):
        if not each.gist and len(each.rows) >= LARGE_GROUP and not analysis.settings.response:
            return [f"{len(each.rows):,} of {len(analysis.rows):,} rows stand apart as a group"], [each]
    return [], []


@once_per_analysis
def headline(analysis: Analysis) -> Finding:
    """It leads with the problems, since one cause explains many cells."""
    plain, settings = _on_rows(analysis), analysis.settings
    clauses, covered = lead(analysis)
    is_group = not clauses
    if is_group:
        clauses, covered = _large_group(analysis)
    explained = [each.rows for each in covered if each.makes_outliers or is_group]
    if explained and settings.adaptive and not settings.response:
        others = analysis.evidence.outliers & ~np.isin(analysis.rows, np.concatenate(explained))
        if count := int(others.sum()):
            are = verb(count, "row is an outlier", "rows are outliers")
            text = f"{', '.join(clauses)}, and {count:,} other {are}: {_name_worst(analysis, others)}."
            return Finding(text, plain.rows)
    return plain if is_group else Finding(f"{', and '.join(clauses)}. {plain.text}", plain.rows)


def _chance_of_an_outlier(analysis: Analysis) -> str:
    level = analysis.settings.outlier_level
    if not analysis.is_batch:
        return f"About {percent(level)} of clean tables have an outlier."
    # The level is for a table as long as the trusted one.
    share = 1 - (1 - level) ** (len(analysis.rows) / len(analysis.trusted.rows))
    rounded = float(f"{share:.2g}")
    return f"About {percent(rounded)} of clean batches this long have an outlier."


def by_chance(analysis: Analysis) -> str:
    """What chance alone would give, to judge the headline's figures by."""
    if analysis.plan.choice.is_empty:
        return "No row was scored, so “regular” means only that those checks found nothing in it."
    chance = len(analysis.rows) * analysis.settings.borderline_level
    expected = number(chance, min(chance, 0.1)) if chance < WHOLE_FROM else f"{chance:,.0f}"
    if analysis.settings.cutoffs == "chi2":
        return f"The textbook cutoff flags about {expected} rows of a clean table this long, and more if it is short."
    borderline = int((analysis.evidence.verdicts == Verdict.BORDERLINE).sum())
    return (
        f"{counted(borderline, 'row')} {verb(borderline, 'is', 'are')} borderline, where chance alone gives about "
        f"{expected}. {_chance_of_an_outlier(analysis)}"
    )
