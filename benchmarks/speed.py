"""Us and the peers on the same data, and how `diagnose` scales. Run it on an idle machine."""

import subprocess
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import psutil

import robustdash as rd
from benchmarks.common import in_r, show

SIZES = (1_000, 10_000, 100_000, 1_000_000)
LIMIT = 60  # seconds; a peer that takes longer is not compared
R_CALLS = {"covMcd": "covMcd(X)", "ltsReg": "ltsReg(X, y, mcd = FALSE)", "lmrob": "lmrob(y ~ X)"}
RELEASE = "ff77fa3"  # the last whose default was the normal model
TIMED = """
import sys, timeit, numpy as np, pandas as pd, robustdash as rd
n, p, kind = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
X = np.random.default_rng(0).normal(size=(n, p)) @ (np.eye(p) + 0.1)
X[: n // 10] += 5 * (kind == "shifted")
frame = pd.DataFrame(np.exp(X) if kind == "lognormal" else X)
print(min(timeit.repeat(lambda: rd.diagnose(frame, response=0 if kind == "response" else None), number=1, repeat=2)))
"""
PAIRS = [
    ("rmvn", "covMcd"),
    ("rmvn", "MinCovDet"),
    ("auto", "covMcd"),
    ("mcd", "MinCovDet"),
    ("lts", "ltsReg"),
    ("mm", "lmrob"),
]


def data(n, p=10):
    """Normal columns and a response, with a tenth of the rows shifted."""
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, p))
    y = X.sum(axis=1) + rng.normal(size=n)
    X[: n // 10] += 5
    return X, y


def best_time(work, repeats=5):
    """The least of a few runs; fewer where each is long."""
    times = []
    while len(times) < repeats and sum(times) < 10:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def r_time(call, X, y):
    code = (
        "y <- x[, 1]; X <- x[, -1]; out <- c(); while (length(out) < 5 && sum(out) < 10) "
        f"out <- c(out, system.time(suppressWarnings({call}))[[3]])"
    )
    try:
        return in_r(code, np.column_stack([y, X]), LIMIT + 10).min()
    except subprocess.TimeoutExpired:
        return np.inf


def times_at(n, sklearn_may_finish):
    from sklearn.covariance import MinCovDet

    X, y = data(n)
    times = {m: best_time(lambda m=m: rd.fit_scatter(X, m)) for m in ("rmvn", "auto", "mcd")}
    times |= {m: best_time(lambda m=m: rd.fit_regression(X, y, m)) for m in ("lts", "mm")}
    times |= {name: r_time(call, X, y) for name, call in R_CALLS.items()}
    with warnings.catch_warnings(action="ignore"):
        times["MinCovDet"] = (
            best_time(lambda: MinCovDet(random_state=0).fit(X)) if sklearn_may_finish else np.inf
        )
    return times


def diagnose_cost(n, response):
    """Seconds, and the peak of resident memory over the data's size. The data itself counts."""
    process = psutil.Process()
    rd.diagnose(pd.DataFrame(data(200)[0]), response=response)
    baseline = peak = process.memory_info().rss
    X, y = data(n)
    if response is not None:
        X[:, response] = y
    frame, done = pd.DataFrame(X, copy=False), threading.Event()

    def watch():
        nonlocal peak
        while not done.wait(0.002):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch).start()
    rd.diagnose(frame, response=response)
    done.set()
    return best_time(lambda: rd.diagnose(frame, response=response), 3), (peak - baseline) / X.nbytes


def scaling():
    lines = []
    for response in (None, 9):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            (small, _), (large, memory) = pool.map(diagnose_cost, SIZES[-2:], [response] * 2)
        lines.append(
            [
                "With" if response else "Without",
                f"{small:.2f}",
                f"{large:.2f}",
                f"{large / small:.1f}×",
                f"{memory:.1f}×",
            ]
        )
    show(["Response", "100,000 rows", "1,000,000 rows", "Growth", "Peak memory over the data"], lines)


def against_release():
    """Each version runs in a process of its own, in turn, so that both see the same load."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "robustdash"], check=True, capture_output=True
        ).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)

        def seconds(source, *case):
            command = [sys.executable, "-c", TIMED, *map(str, case)]
            return float(subprocess.run(command, cwd=source, check=True, capture_output=True).stdout)

        lines = []
        for n, p in ((3000, 30), (100_000, 10), (1_000_000, 10)):
            for kind in ("normal", "shifted", "lognormal", "response"):
                then, now = np.min(
                    [[seconds(each, n, p, kind) for each in (folder, ".")] for _ in range(2)], axis=0
                )
                lines.append([f"{n:,} × {p}", kind, f"{then:.2f}", f"{now:.2f}", f"{now / then:.1f}×"])
    show(["Size", "Data", RELEASE, "Now", "Ratio"], lines)


def against_peers():
    times = {}
    for n in SIZES:  # scikit-learn can't be interrupted, so its last time decides whether it starts
        times[n] = times_at(n, all(each["MinCovDet"] < LIMIT / 6 for each in times.values()))
    cell = {True: "{:.3g}".format, False: lambda _: "over 60"}
    show(
        ["Rows", *times[SIZES[0]]],
        [[f"{n:,}", *(cell[bool(t <= LIMIT)](t) for t in each.values())] for n, each in times.items()],
    )
    ratios = [
        [f"{n:,}", *(f"{t[peer] / t[us]:.1f}×" if t[peer] <= LIMIT else "–" for us, peer in PAIRS)]
        for n, t in times.items()
    ]
    show(["Rows", *(f"{us} against {peer}" for us, peer in PAIRS)], ratios)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("peers", "scaling", "release"):
        {"peers": against_peers, "scaling": scaling, "release": against_release}[part]()
