"""The three papers' simulations in one form: a design draws samples, scores methods, and knows its table."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np
import pandas as pd

from robustdash.diagnosis.model.simulation import Task, TaskKind
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.lessons import olive_hawkins, pena_yohai, tangjuang

# A paper's figures for one design: by method, a value for each measure, or NaN where the paper has none.
Published = dict[str, tuple[float, ...]]
# A design needs so many rows more than the fewest that the methods accept.
SPARE_ROWS = 2


@dataclass(frozen=True)
class Measure:
    """One figure that a study records of each run."""

    title: str
    unit: str
    successes: bool = False  # whether each run is a failure or a success, scored as 0 or 100
    most: float = 100  # the highest value that the measure, and so its interval, can have


@dataclass(frozen=True, eq=False)
class StudySample:
    X: Floats
    Y: Floats  # no columns where the study has no response
    planted: Mask

    def table(self) -> tuple[pd.DataFrame, Settings]:
        """The sample as a table, with the settings that analyse it under the normal model."""
        columns = tuple(f"x{j + 1}" for j in range(self.X.shape[1]))
        responses = tuple(f"y{j + 1}" for j in range(self.Y.shape[1]))
        frame = pd.DataFrame(np.hstack([self.X, self.Y]), columns=[*columns, *responses])
        return frame, Settings(columns=columns, response=responses, label="", model="normal")


@dataclass(frozen=True)
class Design(ABC):
    """One cell of a study: the size of its samples, and how their outliers are planted."""

    n: int
    p: int
    percent: int  # the percentage of the rows that are outliers

    task: ClassVar[TaskKind]
    measures: ClassVar[tuple[Measure, ...]]

    @property
    def outliers(self) -> int:
        return round(self.percent / 100 * self.n)

    def check(self) -> None:
        needed = Task(self.task, "auto", self.p).least_rows(self.p) + SPARE_ROWS
        if self.n < needed:
            raise DataError(
                f"With p = {self.p} the methods need at least {needed} rows. Raise n, or lower p."
            )
        if self.percent and not self.outliers:
            raise DataError(f"{self.percent}% of {self.n} rows is less than one outlier. Raise either.")

    def describe(self) -> str:
        return f"n = {self.n}, p = {self.p}, {self.percent}%"

    def published(self) -> Published:
        return self.cases().get(self, {})

    @abstractmethod
    def published_runs(self) -> int:
        """How many runs lie behind each of the paper's figures."""

    @staticmethod
    @abstractmethod
    def cases() -> dict["Design", Published]:
        """The designs for which the paper gives figures."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> StudySample: ...

    @abstractmethod
    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        """The measures of one method, on the sample that `sample` draws from the same generator."""


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


@dataclass(frozen=True)
class OliveHawkins(Design):
    kind: str  # a key of olive_hawkins.KINDS, as text
    pm: float  # the paper's name for the outliers' distance

    task = "scatter"
    measures = (Measure("Every outlier is beyond every clean row", "% of runs", successes=True),)

    def describe(self) -> str:
        return f"{olive_hawkins.KINDS[int(self.kind)]} at {self.pm:g}, p = {self.p}, {self.percent}%"

    def published_runs(self) -> int:
        return 100

    @staticmethod
    @cache
    def cases() -> dict[Design, Published]:
        cases: dict[Design, Published] = {}
        for row in olive_hawkins.published().to_dict("records"):
            p, gamma, kind, pm = (row.pop(name) for name in ("p", "gamma", "type", "pm"))
            design = OliveHawkins(olive_hawkins.ROWS, p, round(100 * gamma), str(kind), float(pm))
            cases[design] = {str(method): (float(successes),) for method, successes in row.items()}
        return cases

    def sample(self, rng: np.random.Generator) -> StudySample:
        X, planted = olive_hawkins.sample(rng, self.p, self.percent / 100, int(self.kind), self.pm, self.n)
        return StudySample(X, X[:, :0], planted)

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        drawn = self.sample(rng)
        return (100.0 * olive_hawkins.separates(drawn.X, drawn.planted, method, _seed(rng)),)


@dataclass(frozen=True)
class PenaYohai(Design):
    x0: float  # the cluster's place on the first predictor
    slope: float

    task = "regression"
    measures = (
        Measure("Every outlier is flagged", "% of runs", successes=True),
        Measure("Clean rows flagged", "rows in a sample", most=np.inf),
    )

    def describe(self) -> str:
        return f"{super().describe()} at x = {self.x0:g}, slope {self.slope:g}"

    def published_runs(self) -> int:
        return 500 if self.n == 40 else 100  # in Table 1, and in Table 6

    @staticmethod
    @cache
    def cases() -> dict[Design, Published]:
        cases: dict[Design, Published] = {}
        for row in pena_yohai.published().to_dict("records"):
            percent = 100 * row["outliers"] // row["n"]
            design = PenaYohai(row["n"], row["predictors"], percent, float(row["x0"]), row["slope"])
            cases[design] = {"pena_yohai": (row["all_detected_percent"], np.nan)}
        return cases

    def sample(self, rng: np.random.Generator) -> StudySample:
        X, y, planted = pena_yohai.sample(rng, self.n, self.p, self.outliers, self.x0, self.slope)
        return StudySample(X, y[:, None], planted)

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        outcome = pena_yohai.run_once(rng, self.n, self.p, self.outliers, self.x0, self.slope, method)
        detected = 100.0 * outcome.all_detected if self.outliers else np.nan
        return detected, outcome.false_outliers


@dataclass(frozen=True)
class Tangjuang(Design):
    variances: str
    correlation: float
    shift: str = "printed"  # a key of tangjuang.SHIFTS

    task = "multiresponse"
    measures = (
        Measure("Outliers flagged", "% of outliers"),
        Measure("Clean rows flagged", "% of clean rows"),
    )

    def describe(self) -> str:
        return f"{super().describe()}, {self.variances} variances, ρ = {self.correlation:g}"

    def published(self) -> Published:
        """The paper's figures, which are shown whichever shift is simulated."""
        return self.cases().get(replace(self, shift="printed"), {})

    def published_runs(self) -> int:
        return 1000

    @staticmethod
    @cache
    def cases() -> dict[Design, Published]:
        cases: dict[Design, Published] = {}
        for row in tangjuang.published().to_dict("records"):
            percent = round(100 * row["share"])
            design = Tangjuang(row["n"], row["responses"], percent, row["variances"], row["correlation"])
            cases.setdefault(design, {})[row["method"]] = (row["detected"], row["false_alarms"])
        return cases

    def sample(self, rng: np.random.Generator) -> StudySample:
        shift = tangjuang.SHIFTS[self.shift](self.p)
        share = self.percent / 100
        drawn = tangjuang.sample(rng, self.n, self.p, share, self.variances, self.correlation, shift=shift)
        return StudySample(*drawn)

    def score(self, rng: np.random.Generator, method: str) -> tuple[float, ...]:
        drawn = self.sample(rng)
        score = tangjuang.score(drawn.X, drawn.Y, drawn.planted, method, _seed(rng))
        return score.detected, score.false_alarms
