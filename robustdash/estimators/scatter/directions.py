"""Directions along which a group of rows might show: first guesses, for a search to refine."""

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, median

# The directions towards at most so many rows are tried.
SEED_ROWS = 100
# A direction is turned so many times, towards more skewness or less kurtosis.
TURNS = 5
# Each turn towards less kurtosis moves by this multiple of the gradient.
TURN_RATE = 0.15


def seed_rows(n: int, rng: np.random.Generator) -> Indices:
    """The rows towards which directions are tried."""
    return np.arange(n) if n <= SEED_ROWS else rng.choice(n, SEED_ROWS, replace=False)


def unit_lines(lines: Floats) -> Floats:
    """Each line divided by its length."""
    lengths = np.sqrt(np.einsum("ij,ij->i", lines, lines))
    return lines / np.maximum(lengths, np.finfo(lengths.dtype).tiny)[:, None]


def _more_skewed(directions: Floats, white: Floats) -> Floats:
    """The directions, turned towards more skewness by the power method for the third moment.

    A small group skews the rows along its direction.
    """
    for _ in range(TURNS):
        along = directions @ white
        directions = unit_lines(np.square(along, out=along) @ white.T)
    return directions


def _more_bimodal(directions: Floats, white: Floats) -> Floats:
    """The directions, turned towards less kurtosis by gradient descent on the sphere.

    A large group lowers the kurtosis along its direction.
    """
    n = white.shape[1]
    for _ in range(TURNS):
        cubes = directions @ white
        cubes *= cubes * cubes
        gradient = cubes @ white.T
        sideways = gradient - np.vecdot(gradient, directions)[:, None] * directions
        directions = unit_lines(directions - TURN_RATE * sideways / n)
    return directions


def first_directions(data: Floats, white: Floats, rng: np.random.Generator) -> Floats:
    """Unit directions, as lines, in the space of `white`, which is `data` whitened."""
    p, n = data.shape
    rows = seed_rows(n, rng)

    # A shifted cloud shows before whitening: along a column, a principal component, or a row's offset.
    centred = data - data.mean(axis=1)[:, None]
    components = np.linalg.eigh(centred @ centred.T)[1].T
    from_median = data[:, rows[::2]].T - median(data)
    unwhitened = unit_lines(np.vstack([np.eye(p), components, from_median]) @ (centred @ white.T))

    # A point mass shows after whitening, in the direction of any of its rows.
    white = white.astype(np.float32)  # enough for directions that are refined later
    towards_rows = unit_lines(white[:, rows].T)
    skewed, bimodal = _more_skewed(towards_rows[::2], white), _more_bimodal(towards_rows[1::2], white)
    return np.vstack([unwhitened, towards_rows, skewed, bimodal], dtype=np.float32)
