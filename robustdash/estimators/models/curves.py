"""The columns of a curve: polynomials and splines, with the bases that R gives them.

Each function learns a basis from some values, and returns the function that gives its columns for any values.
"""

from collections.abc import Callable

import numpy as np

from robustdash.estimators.arrays import Floats

Basis = Callable[[Floats], Floats]


def powers(degree: int) -> Basis:
    return lambda x: x[:, None] ** np.arange(1, degree + 1)


def orthogonal_polynomials(known: Floats, degree: int) -> Basis:
    """Polynomials that have a mean of 0 and a length of 1 in the `known` values, and are orthogonal there."""
    centre, spread = known.mean(), known.std()

    def columns(x: Floats) -> Floats:
        return np.vander((x - centre) / spread, degree + 1, increasing=True)

    triangle = np.linalg.qr(columns(known)).R
    mixing = np.linalg.inv(triangle) * np.sign(triangle.diagonal())
    return lambda x: columns(x) @ mixing[:, 1:]


def inner_knots(known: Floats, count: int) -> Floats:
    """So many knots at equal quantiles. Where ties would make some coincide, the distinct values are used."""
    shares = np.linspace(0, 1, count + 2)
    knots = np.quantile(known, shares)
    return (knots if np.diff(knots).min() > 0 else np.quantile(np.unique(known), shares))[1:-1]


def b_splines(known: Floats, inner: Floats, degree: int) -> Callable[..., Floats]:
    """All the B-splines over the range of the `known` values, but for the first, which the intercept replaces."""
    from scipy.interpolate import BSpline  # It is slow to import, and most tables need no spline.

    ends = np.ones(degree + 1)
    knots = np.concatenate([known.min() * ends, inner, known.max() * ends])
    return BSpline(knots, np.eye(len(inner) + degree + 1)[:, 1:], degree)


def natural_splines(known: Floats, inner: Floats) -> Basis:
    """Cubic splines that have no curvature at either end of the `known` values, and go on straight from there."""
    splines, ends = b_splines(known, inner, 3), np.array([known.min(), known.max()])
    straight_at_ends = np.linalg.qr(splines(ends, nu=2).T, mode="complete")[0][:, 2:]
    low_slopes, high_slopes = splines(ends, nu=1) @ straight_at_ends

    def columns(x: Floats) -> Floats:
        below, above = np.minimum(x - ends[0], 0)[:, None], np.maximum(x - ends[1], 0)[:, None]
        return splines(np.clip(x, *ends)) @ straight_at_ends + below * low_slopes + above * high_slopes

    return columns
