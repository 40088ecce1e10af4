"""From a table and settings to the arrays that are fitted, with a record of all that was left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.columns import REASONS, Choice, Role, choose_columns, numbers
from robustdash.diagnosis.relations import Relation, find_relation
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.transforms import Transform, make_transform
from robustdash.diagnosis.wording import number
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, robust_spread
from robustdash.estimators.scatter.engine import Estimate
from robustdash.estimators.scatter.fit import Standardised, rows_needed, standardise
from robustdash.tables.wording import counted, quote

MAX_COLUMNS = 300  # the fits take time in the cube of this


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    raw: Floats  # in the analysed rows
    values: Floats  # after the transform
    transform: Transform
    spread: float  # of the raw values

    def show(self, value: float, fineness: float = 1000, beside: float | None = None) -> str:
        """A raw value, to the digits that the column's spread makes meaningful, or that tell it from `beside`."""
        scale = min(self.spread, abs(value)) if self.transform.name != self.name else self.spread
        return number(
            value,
            (scale if beside is None or beside == value else min(scale, abs(value - beside))) / fineness,
        )


@dataclass(frozen=True, eq=False)
class Prepared:
    rows: Indices  # positions in the table of the analysed rows; every array here follows them
    missing: dict[str, Mask]  # over the whole table, for each used column that has gaps
    choice: Choice
    measured: list[Column]
    responses: list[Column]
    relations: list[Relation]
    standard: Standardised | None  # the measured columns on the working scale
    recommended: Estimate | None  # scatter `auto` on them
    design: Floats  # the predictors, with an indicator for each level but the commonest
    terms: list[str]


def _check_size(n: int, total: int, width: int, missing: dict[str, Mask], settings: Settings) -> None:
    responses = len(settings.response)
    noun, width = ("predictor", width) if responses == 1 else ("column", width + responses)
    if width > MAX_COLUMNS:
        raise DataError(f"There are {width:,} {noun}s, and the most is {MAX_COLUMNS}. Choose fewer columns.")
    if n >= rows_needed(width):
        return
    usable = f"only {n} of the {total} can be used" if n < total else f"the table has {n}"
    remedy = f"Add rows, or use at most {counted((n - 2) // 2, noun)}." if n >= 4 else "Add rows."
    if missing:
        worst = max(missing, key=lambda name: missing[name].sum())
        remedy += (
            f" Column {quote(worst)} is missing in {counted(missing[worst].sum(), 'row')}: try without it."
        )
    raise DataError(
        f"Too few rows: {counted(width, noun)} need{'s' * (width == 1)} at least {rows_needed(width)} rows, "
        f"and {usable}. {remedy}"
    )


def _column(frame: pd.DataFrame, name: str, rows: Indices, settings: Settings) -> Column:
    raw = numbers(frame[name])
    raw = raw if len(rows) == len(raw) else raw[rows]
    spread = robust_spread(raw[:: max(len(raw) // 5000, 1)])[1] or robust_spread(raw)[1]
    if not np.isfinite(spread):
        raise DataError(f"The values of {quote(name)} are too large to work with. Use larger units.")
    transform = make_transform(name, dict(settings.transforms).get(name), raw)
    return Column(name, raw, transform.forward(raw), transform, spread)


def _indicators(frame: pd.DataFrame, name: str, rows: Indices) -> dict[str, Mask]:
    codes, levels = pd.factorize(frame[name].iloc[rows].astype(str), sort=True)
    if len(levels) > MAX_COLUMNS:
        raise DataError(
            f"Column {quote(name)} has {len(levels):,} levels, too many for a predictor. Leave it out."
        )
    base = np.bincount(codes).argmax()
    return {f"{name} = {level.removesuffix('.0')}": codes == k for k, level in enumerate(levels) if k != base}


def _independent(indicators: dict[str, Mask], standard: Standardised | None, n: int) -> list[str]:
    """The indicators that the intercept, the measured columns and earlier indicators don't determine."""
    columns = np.vstack([np.ones(n), *([] if standard is None else standard.data), *indicators.values()])
    columns /= np.abs(columns).max(axis=0)  # keeps the rank, and tames huge rows
    gram = columns @ columns.T
    lengths = np.maximum(np.sqrt(np.diag(gram)), 1e-150)
    gram /= np.outer(lengths, lengths)
    kept = []
    for j, name in enumerate([""] * (len(gram) - len(indicators)) + list(indicators)):
        if gram[j, j] > 1e-11:
            gram -= np.outer(gram[j], gram[j]) / gram[j, j]
            kept.append(name)
    return [name for name in kept if name]


def _usable_rows(frame: pd.DataFrame, choice: Choice, settings: Settings) -> tuple[Indices, dict[str, Mask]]:
    gaps = {name: ~np.isfinite(numbers(frame[name])) for name in [*choice.measured, *settings.response]}
    gaps |= {name: frame[name].isna().to_numpy() for name in choice.categories}
    missing = {name: mask for name, mask in gaps.items() if mask.any()}
    usable = np.ones(len(frame), dtype=bool)
    for mask in missing.values():
        usable &= ~mask
    if settings.exclude and settings.exclude[-1] > len(frame):
        raise DataError(f"Row {settings.exclude[-1]} can't be excluded: the table has {len(frame)} rows.")
    usable[np.array(settings.exclude, dtype=int) - 1] = False
    return np.flatnonzero(usable), missing


def _without_relations(
    measured: list[Column], seed: int
) -> tuple[list[Column], list[Relation], Standardised | None, Estimate | None]:
    relations: list[Relation] = []
    while measured:
        names, values = [each.transform.name for each in measured], [each.values for each in measured]
        standard = standardise(np.array(values).T)
        outcome = find_relation(names, values, standard, seed)
        if isinstance(outcome, Estimate):
            return measured, relations, standard, outcome
        relations.append(outcome)
        measured = [each for each in measured if each.transform.name != outcome.column]
    return measured, relations, None, None


def check_usable(
    frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None
) -> tuple[Choice, Indices, dict[str, Mask]]:
    """The quick checks that come before any fit: the columns, the usable rows, and where cells are missing."""
    choice = choose_columns(frame, settings, known)
    rows, missing = _usable_rows(frame, choice, settings)
    _check_size(len(rows), len(frame), max(len(choice.measured), 1), missing, settings)
    return choice, rows, missing


def prepare(frame: pd.DataFrame, settings: Settings) -> Prepared:
    choice, rows, missing = check_usable(frame, settings)
    responses = [_column(frame, name, rows, settings) for name in settings.response]
    for response in responses:
        if response.spread == 0:
            raise DataError(f"The response {quote(response.name)} is constant. Choose another column.")
    candidates = [_column(frame, name, rows, settings) for name in choice.measured]
    varying = [each for each in candidates if each.values.min() < each.values.max()]
    choice.set_aside.update({each.name: REASONS["constant"] for each in candidates if each not in varying})
    measured, relations, standard, recommended = _without_relations(varying, settings.seed)

    indicators = {
        term: mask for name in choice.categories for term, mask in _indicators(frame, name, rows).items()
    }
    _check_size(len(rows), len(frame), len(measured) + len(indicators), missing, settings)
    levels = _independent(indicators, standard, len(rows)) if indicators else []
    choice.set_aside.update(
        {term: "the other predictors determine it" for term in indicators if term not in levels}
    )
    if not measured and not levels:
        raise DataError("No column varies among the rows that can be used. Choose other columns.")
    predictors = [*(each.values for each in measured), *(indicators[term] for term in levels)]
    design = np.array(predictors, dtype=float).T if responses else np.empty((len(rows), 0))
    terms = [each.transform.name for each in measured] + levels
    return Prepared(
        rows, missing, choice, measured, responses, relations, standard, recommended, design, terms
    )
