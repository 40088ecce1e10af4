"""The analysed table as claims see it: with its values as they are, but with the checks' merged labels."""

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.estimators.arrays import Indices


def merged_columns(analysis: Analysis) -> list[str]:
    """The columns in which the fits take misspelt labels as their usual forms."""
    names = (each.columns[0] for each in analysis.checked.problems if each.merges_labels)
    return [name for name in dict.fromkeys(names) if name not in analysis.settings.response]


@once_per_analysis
def claimed_frame(analysis: Analysis) -> pd.DataFrame:
    """A misspelt label is no group of its own, so it is merged here as it is in every fit."""
    frame = analysis.frame.copy(deep=False)
    for name in merged_columns(analysis):
        frame[name] = analysis.plan.frame[name].array
    return frame


def observed_rows(analysis: Analysis) -> Indices:
    """The positions of all the table's rows but its totals and means."""
    return np.delete(np.arange(len(analysis.frame)), list(analysis.plan.choice.summaries))


def coded_rows(analysis: Analysis, columns: list[str]) -> Indices:
    """The positions of the rows that surely hold a missing-value code in these columns, and so are no outliers."""
    problems = (
        each for each in analysis.checked.problems if each.sure and each.counts_as_missing(analysis.settings)
    )
    cells = [positions for each in problems for name, positions in each.cells.items() if name in columns]
    return np.concatenate([analysis.rows[:0], *cells])
