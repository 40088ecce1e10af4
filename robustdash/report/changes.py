"""The log of what the user changed."""

import numpy as np
import pandas as pd

from robustdash.report.work import PAST_TENSE, Work

COLUMNS = ["row", "column", "old", "new", "note", "action", "cause"]


def change_log(work: Work) -> pd.DataFrame:
    """In the order made: a line for each corrected cell, row that was excluded or kept, and overruled problem."""
    parts = []
    for decision in work.decisions:
        shared = {"note": decision.note, "action": PAST_TENSE[decision.action]}
        if not decision.corrections:
            cause = {"cause": decision.problem} if decision.problem else {}
            rows = decision.positions[:1] if decision.action == "overrule" else decision.positions
            parts.append(pd.DataFrame({"row": rows + 1, **shared, **cause}))
            continue
        cells = [
            pd.DataFrame(
                {
                    "row": change.correction.positions + 1,
                    "column": change.correction.column,
                    "old": pd.Series(change.old.to_numpy(object), dtype=object),
                    "new": pd.Series(change.new.to_numpy(object), dtype=object),
                    "cause": change.correction.cause,
                    **shared,
                }
            )
            for change in work.mended.exported_changes
            if change.decision is decision
        ]
        parts.append(pd.concat(cells).sort_values("row", kind="stable"))
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    log = pd.concat(parts, ignore_index=True).reindex(columns=COLUMNS).astype({"row": np.intp})
    return log.astype(dict.fromkeys(COLUMNS[1:], object))
