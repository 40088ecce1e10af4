"""Every fit to one plan, made when it is first needed."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from robustdash.diagnosis.model import scores
from robustdash.diagnosis.model.least_squares import least_squares
from robustdash.diagnosis.model.scores import Distances, JointResiduals
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.sampling import sample_rows
from robustdash.diagnosis.plan.standard import standardise_with_gaps, within_groups
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators import regression
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.regression import RegressionFit
from robustdash.estimators.scatter import monitor
from robustdash.estimators.scatter.components import Components, robust_components
from robustdash.estimators.scatter.engine import Estimate

T = TypeVar("T")
# The number of coverages at which `distance_paths` and `residual_paths` fit.
PATH_STEPS = 25


class Memo:
    """Computes the result for each key once. A DataError is remembered too, and raised again."""

    def __init__(self) -> None:
        self.results: dict[Hashable, Any] = {}

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.results:
            try:
                with np.errstate(over="ignore"):
                    self.results[key] = compute()
            except DataError as error:
                self.results[key] = DataError(str(error))  # a fresh one holds no traceback, and so no arrays
        if isinstance(result := self.results[key], DataError):
            raise DataError(str(result))
        return result


class Fits:
    def __init__(self, plan: Plan, settings: Settings, recommended: Estimate | None = None) -> None:
        """`recommended` is the fit of scatter `auto` to the plan, if that is at hand."""
        self.plan, self.settings = plan, settings
        self._recommended, self._memo = recommended, Memo()

    @property
    def count(self) -> int:
        """How many results have been computed so far."""
        return len(self._memo.results)

    def has(self, task: Task) -> bool:
        return (task.kind, task.method) in self._memo.results

    def distances(self, method: str) -> Distances:
        return self._memo.get(
            ("scatter", method), lambda: scores.distances(self.plan, self.settings, method, self._recommended)
        )

    def adopt(self, distances: Distances) -> None:
        """Use these distances for their method, without fitting. They come from a fit to other rows."""
        self._memo.results["scatter", distances.method] = distances

    def components(self, count: int | None = None) -> Components:
        """The measured columns' robust principal components.

        Without a `count`, as many as the data suggests.
        """

        def compute() -> Components:
            plan, adaptation = self.plan, self.plan.adaptation
            standard = plan.standard or standardise_with_gaps(plan.measured)
            sample = adaptation.sample if adaptation else sample_rows(standard.data, [], gaps=False)
            if plan.standard is None:
                standard = within_groups(standard, sample, adaptation.populations if adaptation else None)
            return robust_components(standard.data, sample, count, SEARCH_SEED)

        return self._memo.get(("components", count), compute)

    def regression(self, method: str) -> RegressionFit:
        return self._memo.get(
            ("regression", method), lambda: scores.regression(self.plan, self.settings, method)
        )

    def joint_residuals(self, method: str) -> JointResiduals:
        return self._memo.get(
            ("multiresponse", method), lambda: scores.joint_residuals(self.plan, self.settings, method)
        )

    def least_squares_coef(self) -> Floats:
        """The least-squares coefficients, with a column for each response."""
        X, responses = self.plan.design, self.plan.responses
        return self._memo.get(
            "joint ols", lambda: np.array([least_squares(X, y.values)[0] for y in responses]).T
        )

    def cooks_distance(self) -> Floats:
        return self._memo.get("cook", lambda: regression.cooks_distance(self.plan.design, self.plan.response))

    def pena_sensitivity(self) -> Floats:
        return self._memo.get(
            "pena", lambda: regression.pena_sensitivity(self.plan.design, self.plan.response)
        )

    def influence_directions(self) -> Floats:
        """The first two principal influence directions, as columns."""
        X, y = self.plan.design, self.plan.response
        return self._memo.get(
            "directions", lambda: regression.principal_influence_directions(X, y)[:, :2].copy()
        )

    def distance_paths(self, start: Distances, followed: Indices) -> tuple[Floats, Floats]:
        """Growing shares of the rows, and the followed rows' distances from a fit that covers each."""
        standard = self.plan.standard
        assert standard is not None
        return self._memo.get(
            ("distance paths", start.method, followed.tobytes()),
            lambda: monitor.coverage_path(standard.data, start.values, followed, PATH_STEPS),
        )

    def residual_paths(self, followed: Indices) -> tuple[Floats, Floats]:
        """Like `distance_paths`, for scaled residuals."""

        def compute() -> tuple[Floats, Floats]:
            X, y = self.plan.design, self.plan.response
            sizes, values = regression.coverage_path(X, y, self.settings.seed, PATH_STEPS)
            return sizes / len(y), values[:, followed]

        return self._memo.get(("residual paths", followed.tobytes()), compute)
