"""The result of a regression, and the last step of every method: back to the user's units."""

from dataclasses import dataclass, field

import numpy as np

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Frozen, Mask, blocks, smallest
from robustdash.estimators.regression.inputs import EPSILON, LARGEST_FLOAT, WorkingData, finite
from robustdash.estimators.regression.least_squares import Decomposition

# A residual of more scales than this makes its row an outlier.
CUTOFF = 2.5
# A fit within so many working units of the flat fit through a tied response is that fit.
FLAT = 1e-9
# A fit whose residuals are within so many times their rounding error may become exact when it is refitted.
NEARLY_EXACT = 1e6
# A response more working units out than this gets its fitted value from the coefficients, not from its residual.
FAR_RESPONSE = 1e3


@dataclass(frozen=True, eq=False)
class RegressionFit(Frozen):
    """A fitted linear model, in the data's own units."""

    method: str
    coef: Floats  # intercept first
    fitted: Floats
    residuals: Floats
    scale: float  # estimates the standard deviation of normal errors
    outliers: Mask
    weights: Floats  # from 0 to 1: how much each row counts in the fit
    objective: float | None  # the value of the criterion that the method minimises
    std_errors: Floats | None
    exact: bool  # the majority lies on the fit: the scale is 0, and the other rows are the outliers
    notes: tuple[str, ...]
    # Those between the coefficients' estimates, if they have standard errors.
    correlations: Floats | None = field(default=None, kw_only=True)


@np.errstate(all="ignore")
def correlations_from(root: Floats) -> Floats:
    """The correlations in a covariance matrix root @ root.T, which may be too large to form."""
    scaled = root / np.abs(root).max(axis=1, keepdims=True)
    products = scaled @ scaled.T
    return products / np.sqrt(products.diagonal() * products.diagonal()[:, None])


@dataclass(frozen=True)
class WorkingFit:
    """What a method found, in the working units of `data`."""

    data: WorkingData
    coef: Floats
    scale: float
    weights: Floats | Mask
    objective: float | None = None
    objective_power: int = 1  # 2 for a criterion in squared units
    covariance_root: Floats | None = None  # R, where R·R′ is the covariance of the coefficients
    outliers: Mask | None = None  # given only by a method with a rule of its own, in place of CUTOFF
    resistant: bool = True  # False if the fit must follow all rows even when most lie on a plane
    notes: tuple[str, ...] = ()


def _rounding_errors(data: WorkingData, coef: Floats) -> Floats:
    """How large each residual could be from rounding alone.

    Each row is judged by the size of its own terms, so one huge value cannot excuse the others.
    """
    sizes = data.sizes / data.spreads
    from_storing = 2 * EPSILON * (sizes[-1] + sizes[:-1] @ np.abs(data.mixing @ coef)[1:])
    terms = np.abs(data.y)
    for part in blocks(data.n, data.p):
        terms[part] += np.abs(coef) @ np.abs(data.design[:, part])
    # Summing a residual's terms can err by a small share of their total size.
    return from_storing + 1e-13 * terms


def rows_on_fit(data: WorkingData, coef: Floats) -> Mask:
    """The rows whose residuals are no more than rounding error."""
    return np.abs(data.residuals(coef)) <= _rounding_errors(data, coef)


def exact_fit(data: WorkingData, coef: Floats, needed: int) -> tuple[Floats, Mask] | None:
    """If at least `needed` rows lie on a plane at or very near `coef`: that plane, and the rows on it."""
    tied = data.y == 0  # in working units, the median response is 0
    if np.count_nonzero(tied) >= needed and np.count_nonzero(np.abs(data.residuals(coef)) < FLAT) >= needed:
        flat = Decomposition(data, tied).refit(data, coef)
        if np.abs(flat - coef).max() < FLAT:
            return flat, tied | rows_on_fit(data, flat)
    errors = _rounding_errors(data, coef)
    misfits = np.abs(data.residuals(coef)) / errors
    if np.count_nonzero(misfits < NEARLY_EXACT) < needed:
        return None
    # Weigh rows by their precision, or the rounding of large rows would push small ones off the plane.
    # The floor keeps every weight above 0.
    precisions = np.fmax(errors.min() / errors, 1e-100) ** 2
    on_fit = smallest(misfits, needed)
    for _ in range(2):
        coef = Decomposition(data, on_fit * precisions).refit(data, coef)
        on_fit = rows_on_fit(data, coef)
        if np.count_nonzero(on_fit) < needed:
            return None
    return coef, on_fit


def conclude(method: str, found: WorkingFit) -> RegressionFit:
    """A method's fit in the user's units, with its outliers and notes. An exact fit is recognised here."""
    data, working_coef, notes = found.data, found.coef, found.notes
    exact = exact_fit(data, working_coef, data.coverage if found.resistant else data.n)
    if exact:
        working_coef, on_fit = exact
    coef = data.original_coef(working_coef)
    if not np.isfinite(coef).all():
        raise DataError("The coefficients are too large to store. Rescale the response or the predictors.")
    residuals = data.original_residuals(working_coef)
    scale = min(found.scale * data.unit, LARGEST_FLOAT)
    weights = found.weights.astype(float)
    outliers = np.abs(residuals) / CUTOFF > scale if found.outliers is None else found.outliers

    objective, std_errors, correlations = found.objective, None, None
    if objective is not None:
        for _ in range(found.objective_power):  # one factor at a time, since the unit's square may overflow
            objective = min(float(objective) * data.unit, LARGEST_FLOAT)
    if found.covariance_root is not None:
        std_errors = finite(data.original_errors(found.covariance_root))
        correlations = correlations_from(data.uncentred() @ found.covariance_root)
    remote = data.capped[data.shrinkage > 1]
    if exact:
        residuals[on_fit] = 0.0
        scale, outliers = 0.0, ~on_fit
        weights = weights if weights.all() else on_fit.astype(float)
        notes = (_exact_note(data, on_fit),)
    elif len(remote):
        outliers[remote] = np.abs(residuals[remote]) / CUTOFF > scale
        notes += (
            f"A predictor is too extreme to fit precisely in {len(remote):,} of the rows. "
            "Correct such values, or take logarithms.",
        )
    elif data.n < 2 * data.p:
        notes += ("There are fewer than two rows for each coefficient, so outliers are hard to tell.",)
    fitted = finite(data.raw_y - residuals)
    # A huge response would leave no digits for its own fitted value.
    far = np.flatnonzero(np.abs(data.y) > FAR_RESPONSE)
    fitted[far] = finite(coef[0] + data.raw_x[far] @ coef[1:])
    figures = coef, fitted, residuals, scale, outliers, weights, objective, std_errors
    return RegressionFit(method, *figures, bool(exact), notes, correlations=correlations)


def _exact_note(data: WorkingData, on_fit: Mask) -> str:
    count = f"{np.count_nonzero(on_fit):,} of the {data.n:,} rows"
    if not data.y[on_fit].any():
        return f"This is an exact fit only because the response has the same value in {count}."
    return f"This is an exact fit: {count} lie on it, to rounding error."
