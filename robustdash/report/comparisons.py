"""What "Does it matter?" can hold against the table as it came, and its results as tables to show."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.impact import PARTS, Impact, readable
from robustdash.estimators.arrays import Indices, Mask
from robustdash.figures.core.board import NO_ROWS
from robustdash.report.work import Work
from robustdash.tables.display import displays
from robustdash.tables.parsing.times import Times
from robustdash.tables.wording import counted, listing

NARROW = 30  # seconds; the ends of a narrower interval get decimals


class LeftOut(StrEnum):
    """The values stand in links."""

    EXCLUDED = "excluded"
    OUTLIERS = "outliers"
    FLAGGED = "flagged"
    SELECTED = "selected"


@dataclass(frozen=True)
class Comparison:
    name: LeftOut
    label: str  # for a button
    opening: str  # of the sentence that gives the result
    left_out: Mask


def work_done(cells: int, rows: int) -> list[str]:
    """Such as "2 cells mended" and "1 row excluded". What was not done is left out."""
    phrases = [(cells, f"{counted(cells, 'cell')} mended"), (rows, f"{counted(rows, 'row')} excluded")]
    return [phrase for count, phrase in phrases if count]


def comparisons(work: Work, analysis: Analysis, selection: Indices = NO_ROWS) -> dict[str, Comparison]:
    """First the table as mended, if anything was done to it. The others leave out further rows."""
    excluded, cells = work.excluded, work.mended.count
    excluded[np.array(analysis.settings.exclude, dtype=np.intp) - 1] = True
    rows = int(excluded.sum())
    found: dict[str, Comparison] = {}
    without = button = "Without"
    if cells or rows:
        if cells:
            label, opening = "As mended", f"With {listing(work_done(cells, rows))}"
        else:
            label = f"Without the excluded rows ({rows:,})"
            opening = f"Without the excluded rows ({counted(rows, 'row')})"
        found[LeftOut.EXCLUDED.value] = Comparison(LeftOut.EXCLUDED, label, opening, excluded)
        without, button = f"{opening}, and without", "Also without"
    for name, noun, positions in (
        (LeftOut.OUTLIERS, "outliers", analysis.rows[analysis.evidence.outliers]),
        (LeftOut.FLAGGED, "flagged rows", analysis.rows[analysis.evidence.marks > 0]),
        (LeftOut.SELECTED, "selected rows", selection),
    ):
        left_out = excluded.copy()
        left_out[positions] = True
        if more := int(left_out.sum()) - rows:
            opening = f"{without} the {noun} ({counted(more, 'row')})"
            found[name.value] = Comparison(name, f"{button} the {noun} ({more:,})", opening, left_out)
    return found


def _time_interval(times: Times, estimate: float, low: float, high: float) -> str:
    decimals = 2 if high - low < NARROW else 0
    texts = (times.text(value, decimals) for value in (estimate, low, high))
    return "{}  [{}, {}]".format(*texts)


def _means_table(result: Impact, title: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The mean of a column of times is a time."""
    table, shown_as = readable(result.means, title, result.sides), displays(frame)
    for line, name in zip(table.index, result.means["quantity"], strict=True):
        if isinstance(times := shown_as.get(name), Times):
            for when, side in zip(("before", "after"), result.sides, strict=True):
                figures = [float(result.means[f"{when}_{part}"][line]) for part in PARTS]
                if np.isfinite(figures).all():
                    table.loc[line, side] = _time_interval(times, *figures)
    return table


def impact_tables(result: Impact, frame: pd.DataFrame) -> list[pd.DataFrame]:
    """In words. `frame` is the table that was compared."""
    return [
        _means_table(result, title, frame) if table is result.means else readable(table, title, result.sides)
        for title, table in result.tables()
    ]
