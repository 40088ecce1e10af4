"""The estimators' long simulations, of which the tests run only a small part: tables, efficiency and χ²."""

import numpy as np

from benchmarks.common import show
from robustdash.lessons.breakdown import Experiment, efficiency
from tests.estimators.multiresponse.test_recommended import clean_distances
from tests.estimators.univariate.test_intervals import TABLE_7_3, standard_errors_from_table_7_3
from tests.estimators.univariate.test_sequential import PUBLISHED, standard_errors_from_tables_7_7_and_7_8

INTERVAL_RUNS, SEQUENCE_RUNS = 1500, 3000
ASYMPTOTIC_EFFICIENCY = {"l1": 2 / np.pi, "mm": 0.95}
# Each design has its runs, rows, predictors and responses.
SEVERAL_RESPONSES = ((150, 19, 3, 3), (100, 37, 5, 3), (1, 30_000, 4, 2))


def olives_tables():
    """For each cell, the most standard errors by which a figure differs from Olive's (1998). Under 3 is good."""
    lines = []
    for share, sd, n in TABLE_7_3:
        worst = standard_errors_from_table_7_3(share, sd, n, INTERVAL_RUNS).max()
        lines.append(["7.3", f"{share:.0%} with SD {sd}, n = {n}", f"{worst:.1f}"])
    for share in PUBLISHED:
        worst = standard_errors_from_tables_7_7_and_7_8(share, SEQUENCE_RUNS).max()
        lines.append(["7.8" if share else "7.7", f"{share:.0%} with mean 100", f"{worst:.1f}"])
    show(["Table", "Contamination", "Largest difference, in standard errors"], lines)


def efficiencies():
    lines = []
    for method, theory in ASYMPTOTIC_EFFICIENCY.items():
        ratio, error = efficiency(Experiment("regression", n=200, p=3, runs=200), method)
        lines.append([method, f"{ratio[0]:.3f}", f"{error[0]:.3f}", f"{theory:.3f}"])
    show(["Regression", "Efficiency", "Standard error", "In theory"], lines)


def several_responses():
    lines = []
    for runs, n, p, q in SEVERAL_RESPONSES:
        flagged, from_chi_square = clean_distances(runs, n, p, q)
        lines.append([n, p, q, f"{flagged:.1%}", f"{from_chi_square:.3f}"])
    show(["Rows", "Predictors", "Responses", "Clean rows flagged", "Kolmogorov–Smirnov distance"], lines)


if __name__ == "__main__":
    olives_tables()
    efficiencies()
    several_responses()
