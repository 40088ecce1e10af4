"""The recommended estimate, made independent of the order of rows and columns, and of each scale's sign."""

from dataclasses import replace

import numpy as np

from robustdash.estimators.arrangement import arrange_standardised
from robustdash.estimators.arrays import Floats
from robustdash.estimators.scatter.auto import not_remote
from robustdash.estimators.scatter.engine import Estimate, fit_rows
from robustdash.estimators.scatter.fit import Standardised, estimate
from robustdash.estimators.scatter.planes import flat_direction


class Arranged:
    """Searches run on an arranged copy of the table. Their results are for the table as given."""

    def __init__(self, table: Standardised) -> None:
        self.arrangement = arrange_standardised(table.data)
        columns = self.arrangement.columns
        self._table = Standardised(
            self.arrangement.apply(table.data), table.centre[columns], table.spread[columns]
        )
        # This matrix takes a point in the arranged columns to the same point in the columns as given.
        self._to_given = np.diag(self.arrangement.signs)[:, columns]

    def _restore_plane(self, plane: Floats) -> Floats:
        return np.append(self._to_given @ plane[:-1], plane[-1])

    def common_plane(self) -> Floats | None:
        """A plane that holds all but the remote rows, if there is one."""
        data = self._table.data
        near = not_remote(data)
        if not fit_rows(data, None if near.all() else near).flat:
            return None
        return self._restore_plane(flat_direction(data[:, near])[0])

    def recommended(self, seed: int) -> Estimate:
        found = estimate(self._table, "auto", seed)
        shape = replace(
            found.shape,
            mean=self._to_given @ found.shape.mean,
            cov=self._to_given @ found.shape.cov @ self._to_given.T,
            whitener=found.shape.whitener @ self._to_given.T,
        )
        return Estimate(
            shape,
            self.arrangement.restore(found.support),
            self.arrangement.restore(found.kept),
            planes=tuple(self._restore_plane(plane) for plane in found.planes),
        )
