"""The log of what the user changed."""

import numpy as np
import pandas as pd

from robustdash.diagnosis.decisions import Decision
from robustdash.report.work import PAST_TENSE, Work

COLUMNS = ["row", "column", "old", "new", "note", "action", "cause"]


def _row_lines(decision: Decision) -> pd.DataFrame:
    """A line for each row that was excluded or kept. An overruled problem gets one line, at its first row."""
    positions = decision.positions[:1] if decision.action == "overrule" else decision.positions
    lines = pd.DataFrame({"row": positions + 1})
    return lines.assign(cause=decision.problem) if decision.problem else lines


def _cell_lines(work: Work, decision: Decision) -> pd.DataFrame:
    """A line for each cell that the decision corrected, in order of rows, with values as downloads spell them."""
    by_correction = [
        pd.DataFrame(
            {
                "row": change.correction.positions + 1,
                "column": change.correction.column,
                "old": pd.Series(change.old.to_numpy(object), dtype=object),
                "new": pd.Series(change.new.to_numpy(object), dtype=object),
                "cause": change.correction.cause,
            }
        )
        for change in work.mended.exported_changes
        if change.decision is decision
    ]
    return pd.concat(by_correction).sort_values("row", kind="stable")


def change_log(work: Work) -> pd.DataFrame:
    """A line for each corrected cell, excluded or kept row, and overruled problem, in the order of the decisions."""
    parts = []
    for decision in work.decisions:
        lines = _cell_lines(work, decision) if decision.corrections else _row_lines(decision)
        parts.append(lines.assign(note=decision.note, action=PAST_TENSE[decision.action]))
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    log = pd.concat(parts, ignore_index=True).reindex(columns=COLUMNS).astype({"row": np.intp})
    return log.astype(dict.fromkeys(COLUMNS[1:], object))
