"""Which columns an analysis uses, and for what, unless told otherwise."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.roles import Role, is_numeric, numbers, roles
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import median
from robustdash.tables.wording import listing, quote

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
LABEL_SHARE = 0.8  # distinct values, as a share of the rows
RESPONSE_NAME = re.compile(r"(?i)y|response|target|outcome")


def _distinct(column: pd.Series) -> int:
    return (column.astype(str) if column.dtype == object else column).nunique()  # objects may be unhashable


def suggest_label(frame: pd.DataFrame, found: dict[str, Role]) -> str:
    """The first column whose values tell the rows apart, or "" for row numbers."""
    for wanted in ("text", "id"):
        for name, role in found.items():
            if role == wanted and _distinct(frame[name]) >= LABEL_SHARE * len(frame):
                return name
    return ""


def named_response(found: dict[str, Role]) -> tuple[str, ...]:
    """A column whose name suggests that it is the response, if others could predict it."""
    measured = [name for name, role in found.items() if role == "number"]
    return tuple(filter(RESPONSE_NAME.fullmatch, measured))[:1] if len(measured) > 1 else ()


def best_predicted(frame: pd.DataFrame, names: list[str]) -> str:
    """The column that the others explain best; the last, among equals."""
    values = np.array([numbers(frame[name]) for name in names])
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
