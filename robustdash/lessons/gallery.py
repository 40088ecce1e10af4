"""What the DD plot looks like for distributions that are known."""

from functools import lru_cache

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.scatter import fit_scatter

FAMILIES = {
    "Normal": "The points follow the diagonal.",
    "Heavy tails (t)": "A steeper straight line: elliptical, but not normal.",
    "Lognormal": "A fan that no line fits. Take logarithms.",
    "Two groups mixed": "A gap: a fifth of the rows have another centre.",
}
FREEDOM = 3


def sample(rng: np.random.Generator, family: str, n: int, p: int) -> Floats:
    X = rng.standard_normal((n, p))
    if family == "Heavy tails (t)":
        return X / np.sqrt(rng.chisquare(FREEDOM, (n, 1)) / FREEDOM)
    if family == "Two groups mixed":
        X[: n // 5] += 5
    return np.exp(X) if family == "Lognormal" else X


@lru_cache(maxsize=16)
def distances(n: int, p: int, method: str, seed: int) -> dict[str, tuple[Floats, Floats]]:
    """The classical and the robust distances of one sample from each family."""
    samples = {family: sample(np.random.default_rng(seed), family, n, p) for family in FAMILIES}
    return {
        family: (fit_scatter(X, "classical").distances, fit_scatter(X, method).distances)
        for family, X in samples.items()
    }
