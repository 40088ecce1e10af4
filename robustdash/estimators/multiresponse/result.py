"""What a fit with several responses returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustdash.estimators.arrays import Floats, Frozen, Mask
from robustdash.estimators.multiresponse.model import Model
from robustdash.estimators.regression.working import finite

Measures = Literal["residuals", "responses"]


@dataclass(frozen=True)
class MultiresponseFit(Frozen):
    method: str
    coef: Floats  # (p + 1) by q, the intercepts first
    fitted: Floats
    residuals: Floats
    distances: Floats  # not squared
    outliers: Mask  # distances > cutoff
    weights: Floats  # of each row in the least-squares fit that gave `coef`
    cutoff: float
    location: Floats  # of what the distances measure
    scatter: Floats
    measures: Measures
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Solution:
    """A method's answer, with `coef` in working units and the rest in the user's."""

    coef: Floats
    weights: Floats
    distances: Floats
    cutoff: float
    location: Floats
    scatter: Floats
    measures: Measures
    notes: tuple[str, ...]


def conclude(method: str, model: Model, found: Solution) -> MultiresponseFit:
    pairs = list(zip(model.regressions, found.coef.T, strict=True))
    coef = finite(np.array([each.original_coef(b) for each, b in pairs]).T)
    return MultiresponseFit(
        method,
        coef,
        finite(coef[0] + model.X @ coef[1:]),
        np.array([each.original_residuals(b) for each, b in pairs]).T,
        found.distances,
        found.distances > found.cutoff,
        found.weights,
        found.cutoff,
        found.location,
        finite(np.array(found.scatter)),
        found.measures,
        found.notes,
    )
