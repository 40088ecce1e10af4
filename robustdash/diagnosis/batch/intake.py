"""Which of the new rows and columns can be judged. Each row is taken on its own."""

from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.roles import is_numeric
from robustdash.errors import DataError
from robustdash.tables.wording import named, quote


def _measured(trusted: Analysis) -> list[str]:
    """The trusted table's measured columns, including those that relations set aside."""
    return [name for name, _ in trusted.plan.transforms.values()]


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def _as_numbers(column: pd.Series) -> pd.Series:
    """A column of another type as numbers, or a `DataError` if it holds text.

    It may have that type only because it is empty or short.
    """
    cells = column.astype(object).where(column.notna(), np.nan)
    others = cells[[not _is_number(cell) for cell in cells]].astype(str)
    if others.empty:
        return cells.astype(float)
    words = others[pd.to_numeric(others, errors="coerce").isna()]
    example = quote(words.iloc[0]) if len(words) else f"the text {quote(others.iloc[0])}"
    raise DataError(
        f"Column {quote(column.name)} holds numbers in the trusted table, but {example} in the new rows. "
        "Correct it, or read it as numbers."
    )


def conformed(trusted: Analysis, frame: pd.DataFrame) -> pd.DataFrame:
    """The new rows, with numbers wherever the trusted table was judged by numbers."""
    numeric = [*_measured(trusted), *trusted.settings.response]
    if absent := [quote(name) for name in [*numeric, *trusted.plan.choice.categories] if name not in frame]:
        raise DataError(
            f"The new rows lack {named('column', absent)}, which the trusted table was judged by. "
            "Add what is missing, or diagnose the trusted table without it."
        )
    frame = frame.copy(deep=False)
    for name in numeric:
        if not is_numeric(frame[name]):
            frame[name] = _as_numbers(frame[name])
    return frame


def _summaries(trusted: Analysis, frame: pd.DataFrame) -> dict[int, str]:
    """The new rows that are summaries, such as totals, with their labels.

    They are known only by a label that summaries alone have in the trusted table. To test their figures would
    make one new row depend on others.
    """
    known = trusted.plan.choice.summaries
    labels = [label for label in known.values() if label]
    if not labels:
        return {}
    found: dict[int, str] = {}
    for name in trusted.frame.columns.intersection(frame.columns):
        column = trusted.frame[name]
        if is_numeric(column):
            continue
        texts = column.astype(str).to_numpy()
        telling = set(labels) & set(texts[list(known)]) - set(texts[trusted.rows])
        found |= {row: text for row, text in enumerate(frame[name].astype(str)) if text in telling}
    return dict(sorted(found.items()))


def batch_choice(trusted: Analysis, frame: pd.DataFrame) -> Choice:
    """The trusted table's choice of columns, for the new rows."""
    choice = trusted.plan.choice
    return replace(
        choice,
        measured=_measured(trusted),
        label=choice.label if choice.label in frame else "",
        summaries=_summaries(trusted, frame),
    )
