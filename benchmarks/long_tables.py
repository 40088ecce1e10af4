"""`diagnose` on long tables: its time against IsolationForest's, and its memory. Run it on an idle machine.

python -m benchmarks.long_tables [--sizes 100000] [--response] [--all-threads]
"""

import argparse
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd
import psutil
from sklearn.ensemble import IsolationForest
from threadpoolctl import threadpool_limits

import robustdash as rd
from benchmarks.common import show

SIZES = (100_000, 1_000_000)
SHARES = (0.001, 0.1)
COLUMNS = 10
ROWS_TIMED = 3_000_000  # Each side is timed often enough to go through this many rows, up to MOST_RUNS times.
MOST_RUNS = 9


def shifted_group(rng, n, count):
    """Independent normal columns, in which `count` rows are 5 too high throughout."""
    values = rng.normal(size=(n, COLUMNS))
    values[:count] += 5
    return values


def wrong_cells(rng, n, count):
    """Correlated normal columns, in which `count` rows each have one cell that is 8 to 20 SD off."""
    values = rng.normal(size=(n, COLUMNS))
    values += 0.5 * rng.normal(size=(n, 1))
    errors = rng.choice([-1, 1], count) * rng.uniform(8, 20, count) * values[:, 0].std()
    values[rng.choice(n, count, replace=False), rng.integers(COLUMNS, size=count)] += errors
    return values


KINDS = {"A shifted group": shifted_group, "Wrong cells": wrong_cells}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def with_peak_memory(work):
    """The result of `work`, and the most memory that the process held meanwhile."""
    process, done, seen = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.002):
            seen.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    result = work()
    done.set()
    watcher.join()
    return result, max(seen)


def measure(n, kind, share, response, threads):
    """One line of the table. It runs in a process of its own, so that the peak of memory is this table's."""
    threadpool_limits(threads)
    rng = np.random.default_rng(n)
    rd.diagnose(pd.DataFrame(shifted_group(rng, 200, 20)), response=response)
    interpreter = psutil.Process().memory_info().rss
    frame = pd.DataFrame(KINDS[kind](rng, n, int(share * n)))

    def ours():
        return rd.diagnose(frame, response=response)

    def forest():
        return IsolationForest(random_state=0).fit(values).score_samples(values)

    outliers, peak = with_peak_memory(lambda: (ours().table["verdict"] == "outlier").mean())
    values = np.ascontiguousarray(frame)  # The forest is quickest on an array that is stored by rows.
    # The two take turns, so that both see the same load. Noise only adds time, so the best run counts.
    runs = [(seconds(ours), seconds(forest)) for _ in range(min(ROWS_TIMED // n, MOST_RUNS))]
    our_time, forest_time = np.min(runs, axis=0)
    times = f"{our_time:.2f}", f"{forest_time:.2f}", f"{forest_time / our_time:.1f}×"
    return [f"{n:,}", kind, f"{outliers:.1%}", *times, f"{(peak - interpreter) / values.nbytes:.1f}×"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    parser.add_argument("--response", action="store_const", const=0, help="regress the first column")
    parser.add_argument("--all-threads", dest="threads", action="store_const", const=None, default=1)
    options = parser.parse_args()
    cases = product(options.sizes, KINDS, SHARES, [options.response], [options.threads])
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        lines = list(pool.map(measure, *zip(*cases, strict=True)))
    show(["Rows", "Errors", "Outliers", "`diagnose`", "IsolationForest", "Times as fast", "Memory"], lines)


if __name__ == "__main__":
    main()
