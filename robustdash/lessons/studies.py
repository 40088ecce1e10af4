"""The three papers' simulations in one form: a design draws samples, scores methods, and knows its table."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
import pandas as pd

from robustdash.diagnosis.model.simulation import Kind, Task
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.lessons import olive_hawkins, pena_yohai, tangjuang

Figures = dict[str, tuple[float, ...]]  # for each method, a value for each measure; NaN where there is none


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    successes: bool = False  # each run gives 0 or 100
    most: float = 100


@dataclass(frozen=True, eq=False)
class Sample:
    X: Floats
    Y: Floats  # no columns where the study has no response
    planted: Mask

    def table(self) -> tuple[pd.DataFrame, Settings]:
        columns = tuple(f"x{j + 1}" for j in range(self.X.shape[1]))
        responses = tuple(f"y{j + 1}" for j in range(self.Y.shape[1]))
        frame = pd.DataFrame(np.hstack([self.X, self.Y]), columns=[*columns, *responses])
        return frame, Settings(columns=columns, response=responses, label="", model="normal")


@dataclass(frozen=True)
class Design(ABC):
    n: int
    p: int
    percent: int  # of the rows that are outliers

    task: ClassVar[Kind]
    measures: ClassVar[tuple[Measure, ...]]

    @property
    def outliers(self) -> int:
        return round(self.percent / 100 * self.n)

    def check(self) -> None:
        needed = Task(self.task, "auto", self.p).least_rows(self.p) + 2
        if self.n < needed:
            raise DataError(
                f"With p = {self.p} the methods need at least {needed} rows. Raise n, or lower p."
            )
        if self.percent and not self.outliers:
            raise DataError(f"{self.percent}% of {self.n} rows is less than one outlier. Raise either.")

    def describe(self) -> str:
        return f"n = {self.n}, p = {self.p}, {self.percent}%"

    def published(self) -> Figures:
        return self.cases().get(self, {})

    @abstractmethod
    def published_runs(self) -> int: ...

    @staticmethod
    @abstractmethod
    def cases() -> dict["Design", Figures]:
        """The designs for which the paper gives figures."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Sample: ...

    @abstractmethod
    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        """The measures of one method, on the sample that `sample` draws from the same generator."""


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


@dataclass(frozen=True)
class OliveHawkins(Design):
    kind: str  # a key of olive_hawkins.KINDS, as text
    pm: float

    task = "scatter"
    measures = (Measure("Every outlier is beyond every clean row", "% of runs", successes=True),)

    def describe(self) -> str:
        return f"{olive_hawkins.KINDS[int(self.kind)]} at {self.pm:g}, p = {self.p}, {self.percent}%"

    def published_runs(self) -> int:
        return 100

    @staticmethod
    @cache
    def cases() -> dict[Design, Figures]:
        return {
            OliveHawkins(200, row["p"], round(100 * row["gamma"]), str(row["type"]), float(row["pm"])): {
                str(method): (float(row[method]),) for method in list(row)[4:]
            }
            for row in olive_hawkins.published().to_dict("records")
        }

    def sample(self, rng: np.random.Generator) -> Sample:
        X, planted = olive_hawkins.sample(rng, self.p, self.percent / 100, int(self.kind), self.pm, self.n)
        return Sample(X, X[:, :0], planted)

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        drawn = self.sample(rng)
        return (100.0 * olive_hawkins.separates(drawn.X, drawn.planted, method, _seed(rng)),)


@dataclass(frozen=True)
class PenaYohai(Design):
    x0: float
    slope: float

    task = "regression"
    measures = (
        Measure("Every outlier is flagged", "% of runs", successes=True),
        Measure("Clean rows flagged", "rows in a sample", most=np.inf),
    )

    def describe(self) -> str:
        return f"{super().describe()} at x = {self.x0:g}, slope {self.slope:g}"

    def published_runs(self) -> int:
        return 500 if self.n == 40 else 100

    @staticmethod
    @cache
    def cases() -> dict[Design, Figures]:
        return {
            PenaYohai(
                row["n"], row["predictors"], 100 * row["outliers"] // row["n"], float(row["x0"]), row["slope"]
            ): {"pena_yohai": (row["all_detected_percent"], np.nan)}
            for row in pena_yohai.published().to_dict("records")
        }

    def sample(self, rng: np.random.Generator) -> Sample:
        X, y, planted = pena_yohai.sample(rng, self.n, self.p, self.outliers, self.x0, self.slope)
        return Sample(X, y[:, None], planted)

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        outcome = pena_yohai.run_once(rng, self.n, self.p, self.outliers, self.x0, self.slope, method)
        return 100.0 * outcome.all_detected if self.outliers else np.nan, outcome.false_outliers


@dataclass(frozen=True)
class Tangjuang(Design):
    variances: str
    correlation: float
    shift: str = "printed"  # or "large", our stand-in

    task = "multiresponse"
    measures = (
        Measure("Outliers flagged", "% of outliers"),
        Measure("Clean rows flagged", "% of clean rows"),
    )

    def describe(self) -> str:
        return f"{super().describe()}, {self.variances} variances, ρ = {self.correlation:g}"

    def published(self) -> Figures:
        return self.cases().get(Tangjuang(self.n, self.p, self.percent, self.variances, self.correlation), {})

    def published_runs(self) -> int:
        return 1000

    @staticmethod
    @cache
    def cases() -> dict[Design, Figures]:
        cases: dict[Design, Figures] = {}
        for row in tangjuang.published().to_dict("records"):
            percent = round(100 * row["share"])
            design = Tangjuang(row["n"], row["responses"], percent, row["variances"], row["correlation"])
            cases.setdefault(design, {})[row["method"]] = (row["detected"], row["false_alarms"])
        return cases

    def sample(self, rng: np.random.Generator) -> Sample:
        size = (tangjuang.printed_shift if self.shift == "printed" else tangjuang.large_shift)(self.p)
        share = self.percent / 100
        return Sample(*tangjuang.sample(rng, self.n, self.p, share, self.variances, self.correlation, size))

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        drawn = self.sample(rng)
        score = tangjuang.score(drawn.X, drawn.Y, drawn.planted, method, _seed(rng))
        return score.detected, score.false_alarms
