"""How far a row lies from the rows that are most like it: its mean distance to the nearest tenth of a sample.

It assumes no shape, so it can't say that a row is wrong. It can say which of two ordinary rows is the rarer kind.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, in_spreads
from robustdash.estimators.cells.values import centre_and_spread, ordered

NEAREST_SHARE, FEWEST_NEAREST = 0.1, 3
FARTHEST = 1e3  # spreads; single precision loses the other columns beside a farther value
AT_ONCE = 200_000  # distances, which then stay in the processor's cache


@dataclass(frozen=True)
class Neighbours:
    centres: Floats
    spreads: Floats
    sample: Floats  # standardised, columns by rows

    @np.errstate(over="ignore", invalid="ignore")
    def _standardised(self, raw: Floats) -> Floats:
        """A gap counts as the column's centre."""
        z = in_spreads(raw, self.centres[:, None], self.spreads[:, None])
        return np.nan_to_num(np.clip(z, -FARTHEST, FARTHEST))

    def remoteness(self, raw: Floats) -> Floats:
        sample = self.sample
        nearest = min(max(int(NEAREST_SHARE * sample.shape[1]), FEWEST_NEAREST), sample.shape[1])
        lengths, step = np.einsum("ij,ij->j", sample, sample), max(AT_ONCE // sample.shape[1], 1)
        means = np.empty(raw.shape[1])
        for first in range(0, len(means), step):
            rows = self._standardised(raw[:, first : first + step])
            # A row's own length is the same to all its neighbours, so it is added only to the nearest.
            partial = rows.T @ (-2 * sample)
            partial += lengths
            partial.partition(nearest - 1, axis=1)
            squared = partial[:, :nearest] + np.einsum("ij,ij->j", rows, rows)[:, None]
            means[first : first + step] = np.sqrt(np.maximum(squared, 0)).mean(axis=1)
        return means


@np.errstate(over="ignore", invalid="ignore")
def learn_neighbours(raw: Floats, kept: Indices) -> Neighbours:
    """From rows as given, of which those at the indices `kept` are measured from."""
    centres, spreads = np.array([centre_and_spread(ordered(line)) for line in raw]).T
    scaler = Neighbours(centres, np.where(spreads > 0, spreads, 1), raw[:, :0])
    return Neighbours(centres, scaler.spreads, scaler._standardised(raw[:, kept]))
