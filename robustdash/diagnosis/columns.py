"""What each column of a table is, and which ones an analysis uses unless told otherwise."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api import types

from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, median
from robustdash.estimators.scatter.ties import RARE
from robustdash.tables.wording import listing, quote

Role = Literal["number", "binary", "category", "text", "id", "date", "constant", "empty", "sparse"]
REASONS: dict[Role, str] = {
    "binary": "it has only two values",
    "category": "it is a category",
    "text": "it is text",
    "id": "it looks like an ID",
    "date": "it holds dates",
    "constant": "it is constant",
    "empty": "it is empty",
    "sparse": "it is missing in most rows",
}
MAX_LEVELS = 30
GLANCE = 2000  # rows that are enough to rule most roles out
ID_NAME = re.compile(r"(?i:^|.*[\W_])(?i:id|key|no|nr|index|row|rownames|case|obs|subject)\.?|.*[a-z]I[Dd]|#")
COUNTER_NAME = re.compile(r"(?i)x\d*|t|time|hour|day|week|month|year|period|age|dose|trial|step")
RESPONSE_NAME = re.compile(r"(?i)y|response|target|outcome")
NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal")


def as_frame(data: object) -> pd.DataFrame:
    """A DataFrame with distinct text for column names. Shares its values with `data`."""
    try:
        frame = data.copy(deep=False) if isinstance(data, pd.DataFrame) else pd.DataFrame(data)  # type: ignore[call-overload]
    except (TypeError, ValueError) as error:
        raise DataError(
            "Give a table, such as a DataFrame. For a file, use read_table(path).frame."
        ) from error
    frame.columns = pd.Index([str(name) for name in frame.columns])
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Two columns are named {quote(repeated)}. Rename one of them.")
    if frame.empty:
        raise DataError("The table is empty. Give one with at least four rows and a column of numbers.")
    return frame


def is_numeric(column: pd.Series) -> bool:
    if types.is_object_dtype(column):
        return types.infer_dtype(column, skipna=True) in NUMBER_KINDS
    return types.is_numeric_dtype(column) and not (
        types.is_bool_dtype(column) or types.is_complex_dtype(column)
    )


def numbers(column: pd.Series) -> Floats:
    if column.dtype == np.float64:
        return column.to_numpy()
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except OverflowError as error:
        raise DataError(f"Column {quote(column.name)} has a number too large to use. Correct it.") from error


def _numeric_role(name: str, column: pd.Series) -> Role:
    values = numbers(column)
    finite = np.isfinite(values)
    values = values if finite.all() else values[finite]
    if len(values) == 0:
        return "empty"
    if len(np.unique(values[:GLANCE])) <= 2:
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) == 1:
            return "constant"
        exceptions = counts.min() <= max(1, RARE * len(values)) and set(distinct) != {0, 1}
        if len(distinct) == 2 and not exceptions:
            return "binary"
    if np.array_equal(values[:GLANCE], np.floor(values[:GLANCE])):
        if ID_NAME.fullmatch(name) and len(np.unique(values)) > 0.9 * len(values):
            return "id"
        counter = values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))
        if counter and not COUNTER_NAME.fullmatch(name):
            return "id"
    return "sparse" if len(values) < len(column) / 2 else "number"


def role_of(name: str, column: pd.Series) -> Role:
    if is_numeric(column):
        return _numeric_role(name, column)
    if column.dtype.kind in "mM" or types.infer_dtype(column, skipna=True) in ("date", "datetime", "time"):
        return "date"
    present = column.dropna()
    if present.iloc[:GLANCE].astype(str).nunique() > MAX_LEVELS:
        return "text"
    levels = present.astype(str).nunique()
    if levels <= 1:
        return "constant" if levels else "empty"
    if levels > min(MAX_LEVELS, len(present) / 3):
        return "text"
    return "sparse" if len(present) < len(column) / 2 else "category"


def roles(frame: pd.DataFrame) -> dict[str, Role]:
    return {name: role_of(name, frame[name]) for name in frame.columns}


def suggest_label(frame: pd.DataFrame, found: dict[str, Role]) -> str:
    """The first column whose values tell the rows apart, or "" for row numbers."""
    for wanted in ("text", "id"):
        for name, role in found.items():
            head = frame[name].iloc[:GLANCE]
            if role == wanted and head.astype(str).nunique() >= 0.8 * len(head):
                return name
    return ""


def named_response(found: dict[str, Role]) -> tuple[str, ...]:
    """A column whose name says that it is the response, if others could predict it."""
    measured = [name for name, role in found.items() if role == "number"]
    return tuple(filter(RESPONSE_NAME.fullmatch, measured))[:1] if len(measured) > 1 else ()


def best_predicted(frame: pd.DataFrame, names: list[str]) -> str:
    """The column that the others explain best; the last, among equals."""
    values = np.array([numbers(frame[name].iloc[:GLANCE]) for name in names])
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] <= len(names):
        return names[-1]
    values = values / np.maximum(np.abs(values).max(axis=1), 1e-300)[:, None]
    values -= median(values)[:, None]
    cov = np.cov(values)
    sd = np.maximum(np.sqrt(np.diag(cov)), 1e-150)
    inflation = np.diag(np.linalg.inv(cov / np.outer(sd, sd) + 1e-6 * np.eye(len(names))))
    return names[int(np.flatnonzero(inflation >= 0.999 * inflation.max())[-1])]


@dataclass(frozen=True)
class Choice:
    measured: list[str]
    categories: list[str]  # predictors that stay out of the distances
    groupings: list[str]  # every column that sorts rows into a few classes, used or not
    label: str
    set_aside: dict[str, str]  # with the reason


def check_names(frame: pd.DataFrame, settings: Settings) -> None:
    named = [*(settings.columns or ()), *settings.response, *settings.categories, *dict(settings.transforms)]
    for name in [*named, *filter(None, [settings.label])]:
        if name not in frame.columns:
            available = listing([quote(each) for each in frame.columns], most=12)
            raise DataError(f"There is no column {quote(name)}. The columns are {available}.")
    for name in [*settings.response, *dict(settings.transforms)]:
        if not is_numeric(frame[name]):
            raise DataError(f"Column {quote(name)} doesn't hold numbers. Choose a column that does.")


def choose_columns(frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None) -> Choice:
    """`known` spares finding the roles again."""
    check_names(frame, settings)
    found = dict(known or roles(frame))
    label = suggest_label(frame, found) if settings.label is None else settings.label
    found |= {name: "category" for name in settings.categories if found[name] not in ("constant", "empty")}
    groupings = [name for name, role in found.items() if role in ("binary", "category")]
    explicit = settings.columns is not None
    offered = {name: found[name] for name in (settings.columns if settings.columns is not None else found)}
    offered = {name: role for name, role in offered.items() if name not in settings.response}
    if explicit:  # what the user asks for is used wherever it can be
        for name, role in offered.items():
            if role in ("id", "sparse", "text"):
                offered[name] = "number" if is_numeric(frame[name]) else "category"
    measured = [name for name, role in offered.items() if role == "number"]
    categories = [
        name for name, role in offered.items() if role in ("binary", "category") and settings.response
    ]
    if not measured and not categories:
        measured = [name for name, role in offered.items() if role in ("id", "sparse", "binary")]
        measured = [name for name in measured if is_numeric(frame[name])]
    set_aside = {name: REASONS[role] for name, role in offered.items() if name not in measured + categories}
    if not measured and not categories:
        causes = listing(
            [f"{quote(name)}: {reason}" for name, reason in set_aside.items()] or ["none is chosen"]
        )
        wanted = "column to predict the response from" if settings.response else "numeric column to analyse"
        raise DataError(f"There is no {wanted} ({causes}). Choose or add a column of numbers that vary.")
    return Choice(measured, categories, groupings, label, set_aside)
