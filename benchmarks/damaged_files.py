"""Read many random and damaged files. Each must give a sound table or a DataError, or the run stops.

python -m benchmarks.damaged_files
"""

import numpy as np

from tests.tables.damage import arbitrary, arbitrary_options, check_table_or_data_error, mutated
from tests.tables.samples import FORMATS

RANDOM_FILES, DAMAGED_TEXTS = 800, 150
DAMAGED_BINARIES = 3  # Each of these costs the start of a process.


def main():
    rng = np.random.default_rng(1)
    tables = sum(
        check_table_or_data_error(arbitrary(rng), arbitrary_options(rng)) for _ in range(RANDOM_FILES)
    )
    print(f"Random bytes: {tables} of {RANDOM_FILES} files gave a table.")
    for format, make in FORMATS.items():
        rng, data = np.random.default_rng(2), make()
        tries = DAMAGED_TEXTS if format in ("text", "json") else DAMAGED_BINARIES
        tables = sum(
            check_table_or_data_error(mutated(data, rng), arbitrary_options(rng)) for _ in range(tries)
        )
        print(f"Damaged {format}: {tables} of {tries} files gave a table.")


if __name__ == "__main__":
    main()
