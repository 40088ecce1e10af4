"""Running a study a little at a time, and summing it up with its simulation error."""

import time
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.model.simulation import Task
from robustdash.estimators.arrays import Floats
from robustdash.lessons.studies import Design, Measure, Sample

Z = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Figure:
    """A mean over runs and its 95% interval, whose ends are NaN where they are unknown."""

    value: float
    low: float = np.nan
    high: float = np.nan

    def __str__(self) -> str:
        if np.isnan(self.value):
            return ""
        interval = "" if np.isnan(self.low) else f" ({self.low:.1f} to {self.high:.1f})"
        return f"{self.value:.1f}{interval}"


def success_rate(percent: float, runs: int) -> Figure:
    """With Wilson's interval, which keeps its width at 0 and 100."""
    rate, pull = percent / 100, Z * Z / runs
    middle, reach = rate + pull / 2, np.sqrt(pull * rate * (1 - rate) + pull * pull / 4)
    return Figure(percent, max(100 * (middle - reach) / (1 + pull), 0), 100 * (middle + reach) / (1 + pull))


def average(values: Floats, measure: Measure) -> Figure:
    mean, runs = float(values.mean()), len(values)
    if np.isnan(mean):
        return Figure(mean)
    if measure.successes:
        return success_rate(mean, runs)
    if np.ptp(values) == 0:  # identical runs say nothing of the spread
        return Figure(mean)
    reach = float(special.stdtrit(runs - 1, 0.975) * values.std(ddof=1) / np.sqrt(runs))
    return Figure(mean, max(mean - reach, 0), min(mean + reach, measure.most))


def _stream(seed: int, run: int) -> np.random.Generator:
    """Each run has its own, so that any sample can be drawn again alone."""
    return np.random.default_rng([seed, run])


@lru_cache(maxsize=20_000)
def _score(design: Design, seed: int, run: int, method: str) -> tuple[float, ...]:
    return design.score(_stream(seed, run), method)


@dataclass
class Tally:
    design: Design
    methods: tuple[str, ...]
    seed: int
    scores: dict[int, list[tuple[float, ...]]] = field(default_factory=dict, compare=False)  # by run

    def advance(self, runs: int, seconds: float) -> int:
        """Work towards `runs` for about this long, and for at least one run. Returns how many are done."""
        self.design.check()
        deadline = time.monotonic() + seconds
        for run in range(len(self.scores), runs):
            self.scores[run] = [_score(self.design, self.seed, run, method) for method in self.methods]
            if time.monotonic() >= deadline:
                break
        return min(len(self.scores), runs)

    def sample(self, run: int) -> Sample:
        """Runs are counted from 0."""
        return self.design.sample(_stream(self.seed, run))

    def label(self, method: str) -> str:
        return Task(self.design.task, method).entry.label

    def ours(self, runs: int, place: int) -> list[Figure]:
        """For each method, the measure at `place` over the first `runs` runs."""
        values = np.array([self.scores[run] for run in range(runs)], dtype=float)[:, :, place]
        return [average(column, self.design.measures[place]) for column in values.T]

    def published(self, place: int) -> list[Figure]:
        table, runs = self.design.published(), self.design.published_runs()
        values = [table[method][place] if method in table else np.nan for method in self.methods]
        if self.design.measures[place].successes:
            return [Figure(value) if np.isnan(value) else success_rate(value, runs) for value in values]
        return [Figure(value) for value in values]

    def table(self, runs: int) -> pd.DataFrame:
        columns = {"Method": [self.label(method) for method in self.methods]}
        for place, measure in enumerate(self.design.measures):
            for source, figures in (("Ours", self.ours(runs, place)), ("Published", self.published(place))):
                if any(texts := [str(figure) for figure in figures]):
                    columns[f"{source}: {measure.title.lower()} ({measure.unit})"] = texts
        return pd.DataFrame(columns)
