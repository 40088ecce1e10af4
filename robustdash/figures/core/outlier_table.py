"""The outlier table, as the data that table.js draws."""

from typing import Any

import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.words.causes import likely_causes
from robustdash.diagnosis.words.table import result_table
from robustdash.diagnosis.words.tints import Tint, cell_text, tint_notes
from robustdash.estimators.arrays import Indices
from robustdash.figures.core.columns import favoured
from robustdash.figures.core.rows import cells, rows_of
from robustdash.tables.display import displays

# The table shows at most this many of the user's own columns.
MOST_COLUMNS = 40
# The headings of the result's columns that stand before the user's own, and of those that stand after.
BEFORE_DATA = {
    "row": "Row",
    "label": "Label",
    "verdict": "Verdict",
    "decision": "Decision",
    "cell": "Cell",
    "why": "Why",
    "score": "Score",
}
AFTER_DATA = {
    "kind": "Kind",
    "group": "Group",
    "robust_distance": "Robust distance",
    "standardised_residual": "Standardised residual",
    "residual_distance": "Residual distance",
    "response_distance": "Response distance",
}


def _result_columns(results: pd.DataFrame, headings: dict[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "key": f"result:{name}",
            "title": title,
            "cells": cells(results[name].round(2) if results[name].dtype == float else results[name]),
        }
        for name, title in headings.items()
        if name in results
    ]


def _shown_columns(written: pd.DataFrame, label: str, tinted: set[str]) -> list[str]:
    """The user's columns to show, favouring the tinted. The label has its own column, unless it is tinted."""
    names = [name for name in written.columns if name != label or name in tinted]
    return favoured(names, MOST_COLUMNS, rank=lambda name: name not in tinted)


def columns_note(analysis: Analysis) -> str:
    """A sentence which says that some columns are left out, or "" if none is."""
    total = analysis.frame.shape[1]
    beside_label = total - 1 if analysis.plan.choice.label else total
    if beside_label <= MOST_COLUMNS:
        return ""
    return f"Shows {MOST_COLUMNS} of {total:,} columns, favouring the tinted."


def _tints_by_row(
    frame: pd.DataFrame, written: pd.DataFrame, tinted: pd.DataFrame
) -> dict[int, list[dict[str, str]]]:
    by_row: dict[int, list[dict[str, str]]] = {}
    lines = tinted[["position", "column", "tint"]].itertuples(index=False)
    for (position, column, tint), note in zip(lines, tint_notes(tinted, frame), strict=True):
        source = written if tint == Tint.WRONG else frame  # a mistyped number is a gap in the frame
        value = cell_text(source[column].iloc[position], displays(frame).get(column))
        kind = Tint(tint).name.lower().replace("_", "-")  # a class in linked.css
        by_row.setdefault(int(position), []).append(
            {"column": column, "value": value, "kind": kind, "note": note}
        )
    return by_row


def linked_table(
    analysis: Analysis, written: pd.DataFrame, positions: Indices, decisions: list[str], tinted: pd.DataFrame
) -> dict[str, Any]:
    """The rows at `positions`, with their verdicts beside the user's own cells, some of them `tinted`.

    `written` is the table as the file has it. Each column has a key to sort by, "result:NAME" or "data:NAME".
    """
    tinted = tinted[tinted["position"].isin(positions)]
    results = result_table(analysis, positions)
    results = results.assign(cell="", decision=decisions)
    if not any(decisions):
        results = results.drop(columns="decision")
    if not analysis.evidence.groups:
        results = results.drop(columns="group")
    data = [
        {"key": f"data:{name}", "title": name, "cells": cells(written[name].iloc[positions])}
        for name in _shown_columns(written, analysis.plan.choice.label, set(tinted["column"]))
    ]
    causes = zip(positions.tolist(), likely_causes(analysis, positions), strict=True)
    return {
        "ids": positions.tolist(),
        "marks": rows_of(analysis).marks[positions].tolist(),
        "columns": [*_result_columns(results, BEFORE_DATA), *data, *_result_columns(results, AFTER_DATA)],
        "tints": _tints_by_row(analysis.frame, written, tinted),
        "causes": {position: text for position, text in causes if text},
    }
