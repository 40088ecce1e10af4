"""What a fit with several responses returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustdash.estimators.arrays import Floats, Frozen, Mask
from robustdash.estimators.multiresponse.inputs import MultiresponseInput
from robustdash.estimators.regression.inputs import finite

Measures = Literal["residuals", "responses"]


@dataclass(frozen=True)
class MultiresponseFit(Frozen):
    """A fitted linear model of several responses, in the data's own units.

    `measures` says whether the distances, `location` and `scatter` are those of the residuals or of the
    responses.
    """

    method: str
    coef: Floats  # (p + 1) by q, the intercepts first
    fitted: Floats
    residuals: Floats
    distances: Floats  # not squared
    outliers: Mask  # distances > cutoff
    weights: Floats  # each row's weight in the least-squares fit that gave `coef`
    cutoff: float
    location: Floats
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


def conclude(method: str, given: MultiresponseInput, found: Solution) -> MultiresponseFit:
    """A method's answer in the user's units, with its fitted values and outliers."""
    pairs = list(zip(given.regressions, found.coef.T, strict=True))
    coef = finite(np.array([each.original_coef(b) for each, b in pairs]).T)
    return MultiresponseFit(
        method=method,
        coef=coef,
        fitted=finite(coef[0] + given.X @ coef[1:]),
        residuals=np.array([each.original_residuals(b) for each, b in pairs]).T,
        distances=found.distances,
        outliers=found.distances > found.cutoff,
        weights=found.weights,
        cutoff=found.cutoff,
        location=found.location,
        scatter=finite(np.array(found.scatter)),
        measures=found.measures,
        notes=found.notes,
    )
