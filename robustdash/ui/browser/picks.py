"""What a gesture in the browser does to the selection. The messages are those of `pick` in linked.js."""

from enum import StrEnum
from typing import TypedDict

import numpy as np

from robustdash.estimators.arrays import Indices
from robustdash.figures.core.packed_rows import PackedSelection


class Mode(StrEnum):
    REPLACE = "replace"
    ADD = "add"
    REMOVE = "remove"

    def apply(self, selection: Indices, picked: Indices) -> Indices:
        if self is Mode.ADD:
            return np.union1d(selection, picked)
        if self is Mode.REMOVE:
            return np.setdiff1d(selection, picked)
        return picked


class Outline(TypedDict):
    """A lasso on a sampled plot, which reaches rows that the browser doesn't have."""

    chart: str
    xAxis: str
    corners: list[list[float]]
    compressed: bool  # whether the axes were compressed when the lasso was drawn


class LegendEntry(TypedDict):
    """An entry of the colour legend that was clicked."""

    column: str
    code: int


class Pick(TypedDict):
    rows: PackedSelection
    mode: str  # a Mode
    outline: Outline | None
    level: LegendEntry | None
    column: str | None  # the column of the cell that was clicked
