"""A trusted table's plan, applied to a batch of new rows. Each row is taken on its own.

`like` is the trusted counterpart of whatever is being made. A new row's level of a category is given as a *peer*: a
row of the trusted table that has the same level. Whatever the trusted analysis knows of that level can then be looked
up at the peer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import Category, level_codes, make_category
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.column import Variable, WrongCells, in_other_rows, on_scale, with_wrong_cells
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.relations.adaptive import far_where_unchecked
from robustdash.diagnosis.plan.scatter import ScatterFits
from robustdash.diagnosis.plan.specification import with_answers_as_numbers
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.tables.column import is_numeric, numbers
from robustdash.wording import listing, named, quote

# For each category, by name, each new row's peer, as an index into the trusted table's analysed rows.
Peers = dict[str, Indices]
# A row whose level is new is tried under this many of the commonest known levels.
MOST_TRIED = 30
# The peer of a row whose level the trusted table doesn't have.
UNKNOWN = -1


def _measured(trusted: Plan) -> list[str]:
    """The trusted table's measured columns, including those that relations set aside."""
    return [name for name, _ in trusted.transforms.values()]


def _as_numbers(column: pd.Series) -> pd.Series:
    """A column of another type as numbers, or a `DataError` if it holds text.

    It may have that type only because it is empty or short.
    """
    cells = column.astype(object).where(column.notna(), np.nan)
    is_no_number = [isinstance(cell, bool) or not isinstance(cell, Real | Decimal) for cell in cells]
    others = cells[is_no_number].astype(str)
    if others.empty:
        return cells.astype(float)
    words = others[pd.to_numeric(others, errors="coerce").isna()]
    example = quote(words.iloc[0]) if len(words) else f"the text {quote(others.iloc[0])}"
    raise DataError(
        f"Column {quote(column.name)} holds numbers in the trusted table, but {example} in the new rows. "
        "Correct it, or read it as numbers."
    )


def conformed(trusted: Plan, frame: pd.DataFrame) -> pd.DataFrame:
    """The new rows, with numbers wherever the trusted table was judged by numbers."""
    numeric = [*_measured(trusted), *trusted.fits.settings.response]
    numeric += [name for name in trusted.choice.carried if name not in trusted.fits.settings.own_levels]
    needed = dict.fromkeys([*numeric, *trusted.choice.categories, *trusted.choice.carried])
    if absent := [quote(name) for name in needed if name not in frame]:
        raise DataError(
            f"The new rows lack {named('column', absent)}, which the trusted table was judged by. "
            "Add what is missing, or diagnose the trusted table without it."
        )
    frame = frame.copy(deep=False)
    for name in trusted.fits.settings.response:
        frame = with_answers_as_numbers(frame, name, like=trusted.frame)
    for name in numeric:
        if not is_numeric(frame[name]):
            frame[name] = _as_numbers(frame[name])
    return frame


def _summaries(trusted: Plan, frame: pd.DataFrame) -> dict[int, str]:
    """The new rows that are summaries, such as totals, with their labels.

    They are known only by a label that summaries alone have in the trusted table. To test their figures would
    make one new row depend on others.
    """
    known = trusted.choice.summaries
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


def batch_choice(trusted: Plan, frame: pd.DataFrame) -> Choice:
    """The trusted table's choice of columns, for the new rows."""
    label = trusted.choice.label if trusted.choice.label in frame else ""
    summaries = _summaries(trusted, frame)
    return replace(trusted.choice, measured=_measured(trusted), label=label, summaries=summaries)


def _breaches(trusted: Plan, frame: pd.DataFrame, rows: Indices) -> list[Breach]:
    """For each exact relation of the trusted table, the new rows that break it."""

    def values(table: pd.DataFrame, chosen: Indices, name: str) -> Floats:
        column, transform = trusted.transforms[name]
        return on_scale(transform, numbers(table[column])[chosen])

    breaches = []
    for earlier in trusted.breaches:
        relation = earlier.relation
        columns = {name: values(frame, rows, name) for name in (*relation.names, relation.set_aside)}
        known = np.delete(values(trusted.frame, trusted.rows, relation.set_aside), earlier.rows)
        breaches.append(Breach.of(relation, columns, far_where_unchecked(relation, columns, known)))
    return breaches


def _category(like: Category, peers: Peers) -> Category:
    """A trusted category, with each new row at the level of its peer."""
    return replace(like, codes=like.codes[peers[like.name]])


def _without_wrong_cells(adaptation: Adaptation) -> Floats:
    """Its `given` values, with NaN for each wrong cell. As in the trusted table, those must not place a row."""
    values = adaptation.given
    for line, column in zip(values, adaptation.columns, strict=True):
        if column.wrong is not None:
            line[column.wrong] = np.nan
    return values


def _adaptation(like: Adaptation, columns: list[Variable], peers: Peers) -> Adaptation:
    """The trusted scales, populations and region of any hidden group, for new rows that have these `columns`."""
    structure, count = like.structure, len(columns[0].values)
    rescaled = [new for new, old in zip(columns, like.columns, strict=True) if old in like.rescaled]
    named = [_category(each, peers) for each in like.categories if each.name]
    new = replace(like, columns=columns, rescaled=rescaled, categories=named, apart=np.zeros(count, bool))
    if structure.clusters:
        unnamed = replace(like.categories[-1], codes=structure.clusters.assign(_without_wrong_cells(new)))
        new = replace(new, categories=[*named, unnamed])
    if structure.hidden:
        codes = level_codes(named, slice(None), count)
        new = replace(new, apart=structure.hidden.holds(_without_wrong_cells(new), codes, new.groups))
    return replace(new, fits=like.fits.for_rows(columns, new.populations))


def _design(trusted: Plan, like: Design, frame: pd.DataFrame, rows: Indices, peers: Peers) -> Design:
    """The design of the rows that have every value, and whose levels the trusted regression has all met."""
    numeric = [each.name for each in [*trusted.measured, *like.responses]]
    whole = np.isfinite([numbers(frame[name])[rows] for name in numeric]).all(axis=0)
    for name in trusted.choice.carried:
        whole &= frame[name].notna().to_numpy()[rows]
    for name in trusted.choice.categories:
        whole &= frame[name].notna().to_numpy()[rows] & trusted.is_complete[peers[name]]
    in_design = np.cumsum(trusted.is_complete) - 1
    fitted_peers = {name: in_design[each[whole]] for name, each in peers.items()}
    return like.for_rows(frame, rows[whole], trusted.measured, fitted_peers)


@np.errstate(all="ignore")  # Huge values are capped, and those without a logarithm are replaced.
def batch_plan(trusted: Plan, frame: pd.DataFrame, rows: Indices, wrong: WrongCells, peers: Peers) -> Plan:
    """The plan for these `rows` of a batch."""
    measured, adaptation = in_other_rows(trusted.measured, frame, rows), None
    if like := trusted.adaptation:
        columns = with_wrong_cells(in_other_rows(like.columns, frame, rows), rows, wrong)
        adaptation = _adaptation(like, columns, peers)
    settings = trusted.fits.settings
    return replace(
        trusted,
        frame=frame,
        rows=rows,
        # With an adaptation, new rows are measured on its scales alone.
        fits=ScatterFits(measured, settings, lambda: None) if like else trusted.fits.for_rows(measured, None),
        breaches=_breaches(trusted, frame, rows),
        design=trusted.design and _design(trusted, trusted.design, frame, rows, peers),
        named_groups=trusted.named_groups and _category(trusted.named_groups, peers),
        adaptation=adaptation,
    )


@dataclass(frozen=True)
class MatchedLevels:
    """One category of the new rows, or the columns of `by` together."""

    columns: tuple[str, ...]
    names: np.ndarray  # each new row's level
    missing: Mask  # the new rows that have no value in one of the columns
    peers: Indices  # each new row's peer, or UNKNOWN
    stand_ins: Indices  # a peer for each of the commonest levels, to try where the level is unknown

    @property
    def keys(self) -> tuple[str, ...]:
        """Its names in `Peers`: each column's, and that of their crossing."""
        return (*self.columns, listing(self.columns))


def _level_names(frame: pd.DataFrame, columns: tuple[str, ...], rows: Indices) -> np.ndarray:
    """Each row's level as text. The levels of several columns are joined by commas."""
    names = np.full(len(rows), "", dtype=object)
    for k, column in enumerate(columns):
        if column in frame:
            category = make_category(frame, column, rows)
            separator = ", " if k else ""
            names += separator + np.array(category.levels, dtype=object)[category.codes]
    return names


def _matched(trusted: Plan, frame: pd.DataFrame, columns: tuple[str, ...], rows: Indices) -> MatchedLevels:
    codes, known = pd.factorize(_level_names(trusted.frame, columns, trusted.rows))
    # A regression knows only its complete rows, so a peer is one of those wherever its level has any.
    complete_first = np.argsort(~trusted.is_complete, kind="stable")
    first_of_level = complete_first[np.unique(codes[complete_first], return_index=True)[1]]
    commonest = np.lexsort((known.astype(str), -np.bincount(codes)))
    commonest = commonest[trusted.is_complete[first_of_level[commonest]]][:MOST_TRIED]
    names = _level_names(frame, columns, rows)
    levels = pd.Index(known).get_indexer(pd.Index(names))
    peers = np.where(levels == UNKNOWN, UNKNOWN, first_of_level[levels])
    missing = frame.reindex(columns=list(columns)).isna().any(axis=1).to_numpy()[rows]
    return MatchedLevels(columns, names, missing, peers, first_of_level[commonest])


def match_levels(
    trusted: Plan, frame: pd.DataFrame, rows: Indices, by: tuple[str, ...]
) -> list[MatchedLevels]:
    """These `rows` of `frame`, matched in each category whose levels the trusted plan uses."""
    identifiers = [name for name in trusted.choice.identifiers if name in trusted.predicting_categories]
    singles = [(name,) for name in [*trusted.choice.categories, *identifiers] if name not in by]
    return [_matched(trusted, frame, columns, rows) for columns in filter(None, [by, *singles])]


def best_peers(levels: list[MatchedLevels], scores: Callable[[Indices, Peers], Floats]) -> Peers:
    """Every new row's peers. A row with a new level takes the known one under which its score is lowest.

    `scores` judges some of the new rows as if they had the given peers. The categories are settled one at a time.
    """
    peers: Peers = {}
    for each in levels:
        for key in each.keys:
            peers[key] = np.where(each.peers == UNKNOWN, each.stand_ins[0], each.peers)
    for each in levels:
        if len(new := np.flatnonzero(each.peers == UNKNOWN)):
            own = {key: of_all[new] for key, of_all in peers.items()}
            trials = [own | dict.fromkeys(each.keys, np.full(len(new), peer)) for peer in each.stand_ins]
            best = each.stand_ins[np.argmin([scores(new, trial) for trial in trials], axis=0)]
            for key in each.keys:
                peers[key][new] = best
    return peers
