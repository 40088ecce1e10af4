"""Small tables of results, such as coefficients."""

import numpy as np
import pandas as pd
import streamlit as st

from robustdash.diagnosis.phrases import number
from robustdash.tables.parsing.times import Times

# A table with this many lines gets a fixed height, and scrolls.
SCROLLS_FROM = 25
# A figure is rounded to about this share of its size.
FINENESS = 0.001
# A column's width is reckoned as this many pixels for each character, and this many for its padding.
CHARACTER_WIDTH, PADDING = 7, 24


def _figure_text(value: float, times: Times | None) -> str:
    if np.isnan(value):
        return ""
    step = abs(value) * FINENESS
    return times.text(value, decimals=2 if step < 1 else 0) if times else number(value, step)


def _width(texts: list[str]) -> int:
    """The pixels that a column needs.

    Left to itself, it keeps an earlier width, and may hide the first digits.
    """
    return CHARACTER_WIDTH * max(map(len, texts)) + PADDING


def show_numbers(table: pd.DataFrame, times: Times | None = None) -> None:
    """Show a small table of results, with sensible digits. Its cells and headings are plain text.

    With `times`, every figure but a count is written as a time.
    """
    texts = {}
    for name, column in table.items():
        if column.dtype == float:
            texts[str(name)] = [_figure_text(value, times) for value in column.tolist()]
        elif column.dtype == "Int64":  # counts, some of them missing
            texts[str(name)] = ["" if pd.isna(count) else f"{count:,}" for count in column]
    config = {
        name: st.column_config.TextColumn(alignment="right", width=_width([name, *figures]))
        for name, figures in texts.items()
    }
    st.dataframe(
        table.assign(**texts),
        hide_index=True,
        column_config=config,
        height="content" if len(table) < SCROLLS_FROM else "auto",
    )
