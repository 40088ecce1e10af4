"""Simulated studies of many kinds, each with its right model and a clearly wrong response for every row.

A wrong response is as unlikely as a normal value `FAR` standard deviations out.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

FAR = 7


class Study(NamedTuple):
    frame: pd.DataFrame  # The response is y.
    too_high: np.ndarray  # NaN where no response could be that wrong
    too_low: np.ndarray
    options: dict


def grid(repeats, **levels):
    """Every combination of the levels, so many times. A number stands for that many labels."""
    named = {
        name: [f"{name}{k}" for k in range(each)] if np.isscalar(each) else each
        for name, each in levels.items()
    }
    cells = pd.MultiIndex.from_product(named.values(), names=list(named)).to_frame(index=False)
    return cells.iloc[np.repeat(np.arange(len(cells)), repeats)].reset_index(drop=True)


def by(frame, names, size, rng):
    """A normal effect for each cell of these columns."""
    cells = frame.groupby(names.split()).ngroup().to_numpy()
    return size * rng.normal(size=cells.max() + 1)[cells]


def sample(rng, low, high):
    n = rng.integers(low, high)
    return pd.DataFrame(
        {"x": rng.normal(size=n).round(2), "g": rng.choice(["a", "b", "c"][: rng.integers(2, 4)], n)}
    )


def with_idle_columns(frame, rng):
    """Up to two further columns, on which the response doesn't depend."""
    n = len(frame)
    idle = {
        "age": rng.integers(18, 70, n),
        "mass": rng.lognormal(4, 0.3, n).round(1),
        "shift": rng.choice(["day", "night"], n),
    }
    return frame.assign(**{name: idle[name] for name in rng.permutation(list(idle))[: rng.integers(3)]})


def normal(frame, mean, sd, rng, scale=np.asarray, **options):
    y, high, low = (
        np.round(scale(np.asarray(mean + sd * z)), 3) for z in (rng.normal(size=len(frame)), FAR, -FAR)
    )
    return Study(with_idle_columns(frame, rng).assign(y=y), high, low, options)


def whole(frame, law, rng, most=np.inf, unit=1, **options):
    high, none = law.isf(stats.norm.sf(FAR)) + 1, np.full(len(frame), np.nan)
    frame = with_idle_columns(frame, rng).assign(y=np.round(law.rvs(random_state=rng) / unit, 4))
    return Study(frame, np.round(np.where(high <= most, high, np.nan) / unit, 4), none, options)


def line(rng):
    frame = sample(rng, 20, 60)[["x"]]
    return normal(frame, 10 + 3 * frame.x, 1, rng, formula="y ~ x")


def factorial(rng):
    frame = grid(rng.integers(4, 10), a=rng.integers(2, 4), b=rng.integers(2, 5))
    return normal(frame, 50 + by(frame, "a b", rng.uniform(2, 7), rng), 1, rng, formula="y ~ a * b")


def blocks(rng):
    frame = grid(1, block=rng.integers(5, 9), variety=rng.integers(6, 10))
    return normal(
        frame,
        40 + by(frame, "block", 3, rng) + by(frame, "variety", 3, rng),
        1,
        rng,
        formula="y ~ block + variety",
    )


def slopes(rng):
    frame = sample(rng, 60, 250)
    return normal(
        frame, 30 + by(frame, "g", 2, rng) + by(frame, "g", 5, rng) * frame.x, 1, rng, formula="y ~ g * x"
    )


def surface(rng):
    frame = sample(rng, 80, 300)[["x"]].assign(w=lambda each: rng.uniform(-2, 2, len(each)).round(2))
    return normal(frame, 60 + 3 * frame.x * frame.w + 2 * frame.w**2, 1, rng, formula="y ~ x * w + I(w^2)")


def noisy_group(rng):
    frame = sample(rng, 80, 250)
    sd = np.where(frame.g == "a", rng.uniform(3, 12), 1)
    return normal(frame, 200 + 2 * frame.x + by(frame, "g", 3, rng), sd, rng, formula="y ~ x + g")


def fan(rng):
    frame = pd.DataFrame({"x": rng.uniform(1, 10, rng.integers(80, 300)).round(2)})
    return normal(frame, 3 * frame.x - 15, 0.4 * frame.x, rng, formula="y ~ x")


def standards(rng):
    frame = grid(rng.integers(3, 6), x=np.geomspace(1, rng.uniform(100, 5000), rng.integers(7, 10)).round(1))
    return normal(frame, np.log(80 * frame.x), rng.uniform(0.02, 0.1), rng, np.exp, formula="log(y) ~ log(x)")


def dose_response(rng):
    frame = grid(rng.integers(3, 7), x=np.geomspace(0.01, 100, rng.integers(8, 12)).round(3))
    mean = 20 + rng.uniform(20, 80) * special.expit(rng.uniform(0.7, 2) * (np.log(frame.x) - rng.normal()))
    return normal(frame, mean, 1, rng, formula="y ~ C(x)")


def season(rng):
    frame = pd.DataFrame({"x": np.arange(0, 365, rng.integers(2, 5))})
    mean = 30 + rng.uniform(5, 15) * np.sin(frame.x / 58 + rng.uniform(0, 6))
    return normal(frame, mean, 1, rng, formula="y ~ sin(x / 58) + cos(x / 58)")


def reaction_times(rng):
    frame = grid(rng.integers(8, 16), person=rng.integers(8, 25), task=2)
    mean = 6 + by(frame, "person", 0.25, rng) + by(frame, "task", 0.1, rng)
    return normal(frame, mean, rng.uniform(0.2, 0.4), rng, np.exp, formula="log(y) ~ task", subject="person")


def growth(rng):
    frame = grid(1, child=rng.integers(25, 80), x=np.arange(rng.integers(6, 10)))
    mean = 100 + by(frame, "child", 7, rng) + (2 + by(frame, "child", rng.uniform(0, 0.3), rng)) * frame.x
    return normal(frame, mean, 1, rng, formula="y ~ x", subject="child")


def yes_or_no(rng):
    frame = sample(rng, 150, 500)
    odds = (rng.uniform(-3, 0) + rng.uniform(1, 6) * frame.x + by(frame, "g", 0.5, rng)).to_numpy()
    is_far = np.abs(odds) > 10  # No answer is as unlikely as FAR, so a chance of 1 in 20,000 has to do.
    frame = with_idle_columns(frame, rng).assign(y=1 * (rng.random(len(frame)) < special.expit(odds)))
    high, low = np.where(is_far & (odds < 0), 1, np.nan), np.where(is_far & (odds > 0), 0, np.nan)
    return Study(frame, high, low, {"formula": "y ~ x + g", "family": "binomial"})


def counts(rng):
    frame, size = sample(rng, 120, 500), rng.choice([2, 8, 1e4])
    mean = np.exp(rng.uniform(-1, 3) + 0.5 * frame.x + by(frame, "g", 0.4, rng))
    return whole(frame, stats.nbinom(size, size / (size + mean)), rng, formula="y ~ x + g", family="count")


def visits(rng):
    frame = grid(1, patient=rng.integers(25, 60), x=np.arange(6))
    law = stats.poisson(np.exp(1.5 + by(frame, "patient", 0.8, rng) - 0.1 * frame.x))
    return whole(frame, law, rng, formula="y ~ x", family="count", subject="patient")


def shares(rng):
    frame = sample(rng, 60, 200).assign(n=lambda each: np.exp(rng.uniform(2, 6, len(each))).astype(int))
    law = stats.binom(frame.n, special.expit(rng.uniform(-1.5, 0) + 0.4 * frame.x))
    return whole(
        frame, law, rng, frame.n, frame.n.to_numpy(), formula="y ~ x + g", family="binomial", weights="n"
    )


KINDS = (
    *(line, factorial, blocks, slopes, surface, noisy_group, fan, standards, dose_response, season),
    *(reaction_times, growth, yes_or_no, counts, visits, shares),
)
