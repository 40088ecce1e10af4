"""The sentence that sums up an analysis."""

import numpy as np

from robustdash.diagnosis.analysis import BORDERLINE, LEVERAGE, OUTLIER, Analysis
from robustdash.diagnosis.findings.base import Finding
from robustdash.diagnosis.wording import name_rows, number, verb
from robustdash.estimators.arrays import Mask
from robustdash.tables.wording import listing


def _name_worst(analysis: Analysis, marked: Mask) -> str:
    """All the rows if they can be named briefly, else the worst few."""
    positions = analysis.rows[marked]
    names = name_rows(positions)
    if names.endswith("more"):
        positions = np.sort(analysis.rows[analysis.worst_first[marked[analysis.worst_first]][:5]])
        names = f"the worst are {name_rows(positions)}"
    if analysis.prepared.choice.label and len(positions) <= 5:
        names += f" ({', '.join(label[:30] for label in analysis.labels(positions))})"
    return names


def headline(analysis: Analysis) -> Finding:
    n, outliers, far = len(analysis.rows), analysis.grades == OUTLIER, analysis.marks == LEVERAGE
    count, borderline = int(outliers.sum()), int((analysis.grades == BORDERLINE).sum())
    given = f" in {listing(analysis.settings.response)}" if analysis.residuals else ""
    text = f"None of the {n:,} rows is an outlier{given}."
    if count:
        are = verb(count, "is an outlier", "are outliers")
        text = f"{count:,} of {n:,} rows {are}{given}: {_name_worst(analysis, outliers)}."
    if leverage := int(far.sum()):
        have = verb(leverage, "has", "have")
        who = f"{'And' if count else 'But'} {leverage:,}{' more' * bool(count)}"
        text += f" {who} {have} unusual predictors: {_name_worst(analysis, far)}."
    expected = number(n * analysis.settings.borderline_level, 0.1 if n < 400 else 1)
    if analysis.settings.cutoffs == "chi2":
        text += f" The textbook cutoff flags about {expected} in clean data, and more in small samples."
    elif borderline:
        text += f" Borderline: {borderline:,}, where chance alone gives about {expected}."
    return Finding(text, analysis.rows[outliers] if count else None)
