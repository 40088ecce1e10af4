"""Exact least-absolute-deviations and Chebyshev fits, by simplex methods."""

from dataclasses import replace

import numpy as np

from robustdash.estimators.arrays import LARGEST, Floats, Indices, Mask, median
from robustdash.estimators.regression.least_squares import solve_each
from robustdash.estimators.regression.starts import fits_through, sample_rows, spanning_rows
from robustdash.estimators.regression.working import TINY, RegressionInput
from robustdash.progress import checkpoint

MANY_ROWS = 5_000
SHAKE = 1e-8  # of a typical response,
LEAST_TYPICAL = 1e-4  # which counts as no smaller than this, in working units
TYPICAL_ROWS = 1000  # are enough to tell it
TOLERANCE = 1e-9  # a smaller gain in an L1 step is rounding error,
WIDTH_TOLERANCE = 1e-10  # as is a smaller share of a Chebyshev fit's width
LEAST_PIVOT = 1e-11
EXCHANGES_PER_COLUMN = 50  # at most
EARLY = 100  # crossings that are sorted first, where there are many


def l1_fit(given: RegressionInput, covered: Mask) -> Floats:
    """The fit that minimises the sum of the covered rows' absolute residuals."""
    return fits_through(given, l1_rows(given, covered))


def l1_rows(given: RegressionInput, covered: Mask) -> Indices:
    """The p rows that the L1 fit passes through."""
    # Ties would stall the simplex method. A trace of noise breaks them, and serves only to choose the rows.
    rng = np.random.default_rng(0)
    some = given.y[:: 1 + given.n // TYPICAL_ROWS]
    typical = np.clip(median(np.abs(some)), LEAST_TYPICAL, 1.0)
    shaken = replace(given, y=given.y + SHAKE * typical * rng.uniform(-1, 1, given.n))
    return _l1_basis(shaken, covered.astype(float), rng)


def _nearest_basis(given: RegressionInput, weights: Floats | Mask) -> Indices:
    """The rows with the smallest responses that determine a fit. Those without weight come last."""
    sizes = np.minimum(np.abs(given.y), LARGEST / 10)
    return spanning_rows(given, np.where(weights, sizes, LARGEST)[None])[0]


def _l1_basis(given: RegressionInput, weights: Floats, rng: np.random.Generator) -> Indices:
    """The optimal basis.

    On large data, rows far from a pilot fit matter only through their signs, so they merge into one
    row above and one below (Portnoy and Koenker 1997). Any that cross the fit are then put back.
    """
    size = int(1.5 * given.p**0.5 * given.n ** (2 / 3))
    if given.n < max(MANY_ROWS, 3 * size):
        return _descend(given, weights, _nearest_basis(given, weights))
    rows = sample_rows(given, rng, size)
    basis = rows[_l1_basis(given.rows(rows), weights[rows], rng)]
    residuals = given.residuals(fits_through(given, basis))
    distances = np.abs(residuals) / np.sqrt(np.einsum("ij,ij->j", given.design, given.design))
    near = distances <= np.partition(distances, size)[size]
    sides = np.stack([residuals > 0, residuals <= 0])
    while True:
        near[basis] = True
        rows = np.flatnonzero(near & (weights > 0) | np.isin(np.arange(given.n), basis))
        merged = (sides & ~near) * weights
        reduced = RegressionInput(
            np.hstack([given.design[:, rows], given.design @ merged.T]),
            np.append(given.y[rows], merged @ given.y),
            given.levels,
        )
        found = _descend(reduced, np.append(weights[rows], [1.0, 1.0]), np.searchsorted(rows, basis))
        residuals = given.residuals(fits_through(reduced, found))
        crossed = ~near & (weights > 0) & ((residuals > 0) != sides[0])
        if found.max() >= len(rows) or np.count_nonzero(crossed) > size:  # the band was far too narrow
            size *= 2
            if size >= given.n:
                return _descend(given, weights, basis)
            near |= distances <= np.partition(distances, size)[size]
            continue
        basis = rows[found]
        if not crossed.any():
            return basis
        near |= crossed


def _descend(given: RegressionInput, weights: Floats, basis: Indices) -> Indices:
    """Release one row of the basis at a time, and go as far as gains (Barrodale and Roberts 1973)."""
    basis, seen = basis.copy(), set()
    while (key := frozenset(basis.tolist())) not in seen:  # only rounding error can bring a basis back
        checkpoint()
        seen.add(key)
        edges = solve_each(given.design.T[basis], np.eye(given.p))  # edge j moves row j alone
        residuals = given.residuals(fits_through(given, basis))
        residuals[basis] = 0.0
        pulls = edges @ (given.design @ (weights * np.sign(residuals)))
        gains = np.abs(pulls) - weights[basis]
        leaving = int(np.argmax(np.where(gains > TOLERANCE, gains / np.linalg.norm(edges, axis=1), -1.0)))
        if not gains[leaving] > TOLERANCE:
            break
        speeds = np.sign(pulls[leaving]) * edges[leaving] @ given.design
        ahead = np.flatnonzero(residuals * speeds * weights > 0)
        if not len(ahead):
            break
        # Each row that the fit crosses takes twice its speed off the gain.
        times = residuals[ahead] / speeds[ahead]
        basis[leaving] = ahead[_first_to_reach(times, np.abs(speeds[ahead]), gains[leaving] / 2)]
    return basis


def _first_to_reach(times: Floats, amounts: Floats, total: float) -> int:
    """The item, in order of time, at which the amounts add up to the total. It is usually an early one."""
    order = np.argpartition(times, EARLY)[:EARLY] if len(times) > 4 * EARLY else np.arange(len(times))
    if amounts[order].sum() < total:
        order = np.arange(len(times))
    order = order[np.argsort(times[order])]
    position = int(np.searchsorted(np.cumsum(amounts[order]), total * (1 - TOLERANCE)))
    return int(order[min(position, len(order) - 1)])


def balancing_signs(given: RegressionInput, subsets: Indices) -> Floats:
    """The signs, up to one common sign, of the residuals of the Chebyshev fit to each set of p + 1 rows."""
    dependence = np.linalg.qr(given.design.T[subsets], mode="complete")[0][..., -1]
    return np.where(dependence < 0, -1.0, 1.0)


def levelled_system(given: RegressionInput, subsets: Indices, signs: Floats) -> Floats:
    """Equations for the coefficients and a width, such that each row's residual is its sign × the width."""
    return np.concatenate([given.design.T[subsets], signs[..., None]], axis=-1)


def chebyshev_fit(given: RegressionInput, covered: Mask) -> Floats:
    """The fit that minimises the largest absolute residual of the covered rows: Stiefel's exchange method."""
    basis = _nearest_basis(given, covered)
    rows = np.union1d(np.flatnonzero(covered), basis)
    given, basis = given.rows(rows), np.searchsorted(rows, basis)
    basis = np.append(basis, np.abs(given.residuals(fits_through(given, basis))).argmax())
    signs = balancing_signs(given, basis)
    last = np.eye(given.p + 1)[-1]
    for _ in range(EXCHANGES_PER_COLUMN * given.p):
        checkpoint()
        system = levelled_system(given, basis, signs)
        solution = solve_each(system, given.y[basis])
        coef, width = solution[:-1], solution[-1]
        signs *= -1.0 if width < 0 else 1.0
        residuals = given.residuals(coef)
        entering = int(np.abs(residuals).argmax())
        if not abs(residuals[entering]) > abs(width) * (1 + WIDTH_TOLERANCE) + TINY:
            break
        sign = np.sign(residuals[entering])
        targets = np.stack([last, np.append(sign * given.design[:, entering], 1.0)])
        shares, changes = signs * solve_each(levelled_system(given, basis, signs).T, targets)
        leaving = np.where(changes > LEAST_PIVOT, shares / changes, np.inf).argmin()
        basis[leaving], signs[leaving] = entering, sign
    return coef
