"""The outlier table, packed for linked.js."""

from typing import Any

import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.words.table import result_table
from robustdash.estimators.arrays import Indices
from robustdash.figures.rows import cells, rows_of

MOST_COLUMNS = 40  # of the user's own; downloads have them all
HEADINGS = {
    "row": "Row",
    "label": "Label",
    "verdict": "Verdict",
    "kind": "Kind",
    "why": "Why",
    "score": "Score",
    "group": "Group",
    "robust_distance": "Robust distance",
    "standardised_residual": "Standardised residual",
    "residual_distance": "Residual distance",
    "response_distance": "Response distance",
}


def linked_table(
    analysis: Analysis, original: pd.DataFrame, positions: Indices, decisions: list[str]
) -> dict[str, Any]:
    """Verdicts beside the original values. Sort keys are "result:NAME" and "data:NAME"."""
    results = result_table(analysis, positions)
    columns = [
        {
            "key": f"result:{name}",
            "title": title,
            "cells": cells(results[name].round(2) if results[name].dtype == float else results[name]),
        }
        for name, title in HEADINGS.items()
        if name in results and (name != "group" or analysis.evidence.groups)
    ]
    if any(decisions):
        columns.insert(
            2 + ("label" in results), {"key": "result:decision", "title": "Decision", "cells": decisions}
        )
    names = [name for name in original.columns if name != analysis.plan.choice.label][:MOST_COLUMNS]
    columns += [
        {"key": f"data:{name}", "title": name, "cells": cells(original[name].iloc[positions])}
        for name in names
    ]
    return {
        "ids": positions.tolist(),
        "marks": rows_of(analysis).marks[positions].tolist(),
        "columns": columns,
    }
