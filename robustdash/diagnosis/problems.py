"""Every problem of an analysis: those of the plain checks, and any group that the fit set apart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.contrasts import Contrast, contrast
from robustdash.diagnosis.phrases import name_rows, sentence
from robustdash.diagnosis.plan.adaptation import GROUP, Adaptation
from robustdash.estimators.arrays import Indices
from robustdash.tables.wording import quote

# A hidden group is no problem of its own if more than this share of its rows are in one problem that has a
# rule. That problem is then the group's cause.
TOLD_ALREADY = 0.5
# A hidden group is listed under each column that is blamed in at least this share of its rows. If there is no
# such column, it is listed under the one that is blamed most.
COMMON_BLAME = 0.25
# The columns of `result.problems`, with their types.
PUBLIC_COLUMNS = {"check": str, "columns": object, "rows": object, "sure": bool, "text": str}


def _group_contrast(adaptation: Adaptation) -> Contrast | None:
    """Where the hidden group differs most from the other rows, if it is a single cluster."""
    if adaptation.lumps != 1:
        return None
    sample = adaptation.sample
    inside = adaptation.apart[sample]
    return contrast(adaptation.columns, sample[inside], sample[~inside])


def _group_text(analysis: Analysis, rows: Indices, clusters: int, difference: Contrast | None) -> str:
    where = " in their predictors" if analysis.plan.responses else ""
    claims = {0: "lie well beyond all others", 1: "form a group that stands apart"}
    claim = claims.get(clusters, f"form {clusters} groups that stand apart")
    text = f"{sentence(name_rows(rows))} {claim}{where}, so look for a common cause."
    if difference:
        text += (
            f" They differ most in {quote(difference.column)}: about {difference.inside}, "
            f"against {difference.outside} elsewhere."
        )
    return text


def _hidden_group(analysis: Analysis) -> Iterator[Problem]:
    """Yield the problem of the rows that the fit set apart, unless a plain check explains them already."""
    adaptation = analysis.plan.adaptation
    if analysis.is_batch or adaptation is None or not adaptation.apart.any():
        return
    rows = analysis.rows[adaptation.apart]
    if any(np.isin(rows, each.rows).mean() > TOLD_ALREADY for each in analysis.plain_problems if each.rule):
        return
    evidence = analysis.evidence.predictors or analysis.evidence
    # In a long table, the group's rows in the sample are enough to show which columns are blamed.
    sampled = adaptation.sample[adaptation.apart[adaptation.sample]]
    blamed = pd.Series(evidence.columns_of(sampled)).value_counts(normalize=True)
    common = blamed.index[blamed >= min(COMMON_BLAME, blamed.max())]
    names = [name for name in analysis.frame.columns if name in common]
    if difference := _group_contrast(adaptation):
        names.insert(0, difference.column)  # The first column is the one that gets plotted.
    text = _group_text(analysis, rows, adaptation.lumps, difference)
    yield Problem(GROUP, dict.fromkeys(names, rows), False, text, remedy=Remedy.EXCLUDE)


@once_per_analysis
def problems(analysis: Analysis) -> list[Problem]:
    """All the problems. Sure ones come before questions, and within each kind the largest comes first."""
    found = [*analysis.plain_problems, *_hidden_group(analysis)]
    return sorted(found, key=lambda each: (not each.sure, -each.count))


def public_problems(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.problems`, in which rows are counted from 1."""
    lines = [
        (each.check, each.columns, tuple((each.rows + 1).tolist()), each.sure, each.text)
        for each in problems(analysis)
    ]
    return pd.DataFrame(lines, columns=list(PUBLIC_COLUMNS)).astype(PUBLIC_COLUMNS)
