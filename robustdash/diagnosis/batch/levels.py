"""The levels of a batch's categories, matched with those of the trusted table.

A new row's level is given as a *peer*: a row of the trusted table that has the same level. Whatever the
trusted analysis knows of that level can then be looked up at the peer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.plan.categories import make_category
from robustdash.estimators.arrays import Floats, Indices, Mask

# For each column that is a category, each new row's peer, as an index into the trusted table's analysed rows.
Peers = dict[str, Indices]
# A row whose level is new is tried under this many of the commonest known levels.
MOST_TRIED = 30
# The peer of a row whose level the trusted table doesn't have.
UNKNOWN = -1


@dataclass(frozen=True)
class BatchCategory:
    """One category, or the columns of `by` together."""

    columns: tuple[str, ...]
    names: np.ndarray  # each new row's level
    gaps: Mask  # the new rows that have no value in one of the columns
    peers: Indices  # each new row's peer, or UNKNOWN
    stand_ins: Indices  # a peer for each of the commonest levels, to try where the level is unknown


def _category_columns(trusted: Analysis) -> list[str]:
    """The columns whose levels the trusted analysis uses."""
    units = [name for name in trusted.plan.choice.units if name in trusted.plan.predicting_categories]
    return list(dict.fromkeys([*trusted.settings.by, *trusted.plan.choice.categories, *units]))


def _level_names(frame: pd.DataFrame, columns: tuple[str, ...], rows: Indices) -> np.ndarray:
    """Each row's level as text. The levels of several columns are joined by commas."""
    names = np.full(len(rows), "", dtype=object)
    for k, column in enumerate(columns):
        if column in frame:
            category = make_category(frame, column, rows)
            separator = ", " if k else ""
            names += separator + np.array(category.levels, dtype=object)[category.codes]
    return names


def _factor(trusted: Analysis, frame: pd.DataFrame, columns: tuple[str, ...], rows: Indices) -> BatchCategory:
    codes, known = pd.factorize(_level_names(trusted.seen, columns, trusted.rows))
    # A regression knows only its complete rows, so a peer is one of those wherever its level has any.
    complete = trusted.plan.is_complete
    complete_first = np.argsort(~complete, kind="stable")
    first_of_level = complete_first[np.unique(codes[complete_first], return_index=True)[1]]
    commonest = np.lexsort((known.astype(str), -np.bincount(codes)))
    commonest = commonest[complete[first_of_level[commonest]]][:MOST_TRIED]
    names = _level_names(frame, columns, rows)
    levels = pd.Index(known).get_indexer(pd.Index(names))
    peers = np.where(levels == UNKNOWN, UNKNOWN, first_of_level[levels])
    gaps = frame.reindex(columns=list(columns)).isna().any(axis=1).to_numpy()[rows]
    return BatchCategory(columns, names, gaps, peers, first_of_level[commonest])


class BatchLevels:
    """A `BatchCategory` for each of the batch's categories."""

    def __init__(self, trusted: Analysis, frame: pd.DataFrame, rows: Indices) -> None:
        by = trusted.settings.by
        singles = [(name,) for name in _category_columns(trusted) if name not in by]
        groups = [by, *singles] if by else singles
        self.categories = [_factor(trusted, frame, columns, rows) for columns in groups]

    def best_fitting(self, scores: Callable[[Indices, Peers], Floats]) -> Peers:
        """Every new row's peers. A row with a new level takes the known one under which its score is lowest.

        `scores` judges some of the new rows as if they had the given peers. The categories are settled one at
        a time.
        """
        peers = {
            column: np.where(factor.peers == UNKNOWN, factor.stand_ins[0], factor.peers)
            for factor in self.categories
            for column in factor.columns
        }
        for factor in self.categories:
            if not len(new := np.flatnonzero(factor.peers == UNKNOWN)):
                continue
            own = {column: each[new] for column, each in peers.items()}
            trials = [
                own | dict.fromkeys(factor.columns, np.full(len(new), peer)) for peer in factor.stand_ins
            ]
            best = factor.stand_ins[np.argmin([scores(new, trial) for trial in trials], axis=0)]
            for column in factor.columns:
                peers[column][new] = best
        return peers
