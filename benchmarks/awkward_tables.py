"""Random awkward tables: does `diagnose` always give finite results or a DataError?

    python -m benchmarks.awkward_tables [COUNT]

The tests try the first few of these tables. This tries COUNT (by default 200) under each model, lists the seeds
that fail, and exits with 1 if there is any.
"""

import sys
import warnings

from benchmarks.common import in_parallel
from tests.diagnosis.test_any_table import check


def failure(job):
    seed, model = job
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            check(seed, model)
    except Exception as error:
        return f"Seed {seed}, {model} model: {error!r}"
    return None


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    jobs = [(seed, model) for model in ("adaptive", "normal") for seed in range(count)]
    failures = list(filter(None, in_parallel(failure, jobs)))
    print(*failures, f"{len(failures)} of {len(jobs)} failed.", sep="\n")
    sys.exit(bool(failures))
