"""Every problem of an analysis: those of the plain checks, and any group that the fit set apart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.checks.problem import GROUP, Problem, Remedy
from robustdash.diagnosis.contrasts import contrast
from robustdash.diagnosis.phrases import name_rows, sentence
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.estimators.arrays import Indices
from robustdash.tables.wording import quote

TOLD_ALREADY = 0.5  # of a group's rows: with more in other problems, those are its cause
COMMON_BLAME = 0.25  # of a group's rows are blamed on each of the columns that it is listed under
PUBLIC = {"check": str, "columns": object, "rows": object, "sure": bool, "text": str}


def _on_a_group(analysis: Analysis, adaptation: Adaptation, rows: Indices) -> tuple[str, list[str]]:
    """With any column that the text names."""
    sample, inside = adaptation.sample, adaptation.apart[adaptation.sample]
    where = " in their predictors" if analysis.plan.responses else ""
    claims = {0: "lie well beyond all others", 1: "form a group that stands apart"}
    claim = claims.get(adaptation.lumps, f"form {adaptation.lumps} groups that stand apart")
    text = f"{sentence(name_rows(rows))} {claim}{where}, so look for a common cause."
    if adaptation.lumps == 1 and (most := contrast(adaptation.columns, sample[inside], sample[~inside])):
        text += f" They differ most in {most.name}: about {most.inside}, against {most.outside} elsewhere."
        return text, [column.name for column in adaptation.columns if quote(column.name) == most.name][:1]
    return text, []


def _hidden_group(analysis: Analysis) -> Iterator[Problem]:
    adaptation = analysis.plan.adaptation
    if analysis.is_batch or adaptation is None or not adaptation.apart.any():
        return
    rows = analysis.rows[adaptation.apart]
    if any(np.isin(rows, each.rows).mean() > TOLD_ALREADY for each in analysis.plain_problems if each.rule):
        return
    evidence = analysis.evidence.predictors or analysis.evidence
    blamed = pd.Series(evidence.columns[adaptation.apart]).value_counts(normalize=True)
    common = blamed.index[blamed >= min(COMMON_BLAME, blamed.max())]
    text, named = _on_a_group(analysis, adaptation, rows)
    names = [*named, *(name for name in analysis.frame.columns if name in common)]
    yield Problem(GROUP, dict.fromkeys(names, rows), False, text, remedy=Remedy.EXCLUDE)


@once_per_analysis
def problems(analysis: Analysis) -> list[Problem]:
    """The sure ones first, and then those with the most cells."""
    found = [*analysis.plain_problems, *_hidden_group(analysis)]
    return sorted(found, key=lambda each: (not each.sure, -each.count))


def public_problems(analysis: Analysis) -> pd.DataFrame:
    lines = [
        (each.check, each.columns, tuple((each.rows + 1).tolist()), each.sure, each.text)
        for each in problems(analysis)
    ]
    return pd.DataFrame(lines, columns=list(PUBLIC)).astype(PUBLIC)
