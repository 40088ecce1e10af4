"""Cutoffs that mean what they say at the data's own size."""

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy import special

from robustdash.diagnosis.model.joint_law import joint_distance
from robustdash.diagnosis.model.simulation import (
    ROW_RATES,
    TABLE_RATES,
    Task,
    baselines,
    classical_distance,
    log_multiples,
    per_row,
)
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats

TABLE_FILE = Path(__file__).with_name("cutoffs.json")  # written by benchmarks/make_cutoffs.py
# The key in that file for each kind of task and method that has tabled cutoffs.
TABLED = {
    ("scatter", "auto"): "scatter",
    ("scatter", "rmvn"): "rmvn",
    ("scatter", "fch"): "fch",
    ("scatter", "mb"): "mb",
    ("regression", "auto"): "mm",
    ("regression", "mm"): "mm",
}
# Other cutoffs are simulated on demand, with as many runs as take about this long.
SIMULATION_SECONDS = 2.5
# Each run takes this many seconds besides its fit.
OVERHEAD = 3e-4
FEWEST_RUNS, MOST_RUNS = 100, 1000
# A simulation has at most ENOUGH_ROWS rows, or ENOUGH_TIMES_LEAST times the least that the method needs if
# that is more. Its result is extrapolated to longer tables.
ENOUGH_ROWS, ENOUGH_TIMES_LEAST = 600, 10

# Rows are plentiful if there are this many times the least that a method needs.
PLENTIFUL = 8
# Past the table's widest entry, the log multiples of regression `auto` grow by this share for each factor of
# e in the number of predictors.
WIDE_GROWTH = 0.06
# With more rows than this, the recommended fit to several responses takes its cutoffs from `joint_law`.
JOINT_LAW_ROWS = 50


@dataclass(frozen=True)
class Cutoffs:
    borderline: float
    outlier: float

    def grades(self, scores: Floats) -> np.ndarray:
        """0 for regular, 1 for borderline, 2 for outlier."""
        return (scores > self.borderline).astype(np.int8) + (scores > self.outlier)


def chi_square(dimension: int, tail: Floats | float) -> float:
    """The distance that a share `tail` of normal rows exceed: the root of the χ² quantile."""
    return float(np.sqrt(special.chdtri(dimension, tail)))


@cache
def _table() -> dict:
    return json.loads(TABLE_FILE.read_text())


def _interpolate(at: float, knots: list[float], values: Floats) -> Floats:
    """Each column of `values`, interpolated between the `knots` on a logarithmic axis."""
    return np.array([np.interp(np.log(at), np.log(knots), column) for column in np.transpose(values)])


def _is_tabled(task: Task, n: int, p: int) -> bool:
    if (task.kind, task.method) not in TABLED:
        return False
    # Past the table's widest entry the multiples still grow, unless rows are plentiful or they have reached 1.
    # How they grow is known only for the recommended methods.
    return task.method == "auto" or p <= _table()["scatter"][-1]["p"] or n >= PLENTIFUL * task.least_rows(p)


def _follows_joint_law(task: Task, n: int) -> bool:
    return (task.kind, task.method) == ("multiresponse", "auto") and n > JOINT_LAW_ROWS


def _tabled(task: Task, n: int, p: int) -> Floats:
    """The log multiples from the table, interpolated between entries at the same number of rows per column."""
    entries, lines = _table()[TABLED[task.kind, task.method]], []
    for entry in entries:
        rows = n * task.least_rows(entry["p"]) / task.least_rows(p)
        lines.append(_interpolate(rows, entry["n"], entry["logs"]) * min(entry["n"][-1] / rows, 1))
    logs = _interpolate(p, [entry["p"] for entry in entries], np.array(lines))
    if task == Task("regression", "auto"):
        logs *= 1 + WIDE_GROWTH * np.log(max(p / entries[-1]["p"], 1))
    return logs


def _simulation_size(task: Task, n: int, p: int) -> tuple[int, int, float]:
    """Rows, runs and seconds of a simulation on demand. They don't depend on the machine."""
    rows = min(n, max(ENOUGH_ROWS, ENOUGH_TIMES_LEAST * task.least_rows(p)))
    each = task.seconds(rows, p) + OVERHEAD
    runs = int(np.clip(SIMULATION_SECONDS / each, FEWEST_RUNS, MOST_RUNS))
    return rows, runs, runs * each


@lru_cache(maxsize=512)
def _simulated(task: Task, rows: int, p: int, runs: int) -> Floats:
    return log_multiples(task, rows, p, runs)


def calibration_seconds(task: Task, n: int, p: int, settings: Settings) -> float:
    """About how long `cutoffs` will take. It is 0 unless they must be simulated."""
    own_cutoff = task.kind == "multiresponse" and task.method != "auto"
    known = task.method == "classical" or _is_tabled(task, n, p) or _follows_joint_law(task, n)
    free = own_cutoff or known or settings.cutoffs == "chi2"
    return 0.0 if free else _simulation_size(task, n, p)[2]


def cutoffs(task: Task, n: int, p: int, settings: Settings) -> Cutoffs:
    """The cutoffs for a method's scores on n rows and p columns, at the rates of false alarms in `settings`.

    Unless a formula gives them, they are those of classical theory times a tabled or simulated multiple.
    """
    row_rate, table_rate = settings.borderline_level, settings.outlier_level
    if settings.cutoffs == "chi2":
        textbook = chi_square(task.dimension(p), row_rate)
        return Cutoffs(textbook, textbook)
    tails = row_rate, per_row(table_rate, n)
    if task.method == "classical":
        borderline, outlier = (classical_distance(tail, n, p) for tail in tails)
    elif _follows_joint_law(task, n):
        borderline, outlier = (joint_distance(tail, n, p, task.responses) for tail in tails)
    else:
        if _is_tabled(task, n, p):
            logs = _tabled(task, n, p)
        else:
            rows, runs, _ = _simulation_size(task, n, p)
            logs = _simulated(task, rows, p, runs) * ((rows / n) ** 0.5 if task.entry.converges else 1)
        borderline, outlier = baselines(task, n, p, row_rate, table_rate)
        count = len(ROW_RATES)
        borderline *= np.exp(np.interp(np.log(row_rate), np.log(ROW_RATES), logs[:count]))
        outlier *= np.exp(np.interp(np.log(table_rate), np.log(TABLE_RATES), logs[count:]))
    return Cutoffs(float(min(borderline, outlier)), float(outlier))
