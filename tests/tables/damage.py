"""Random and damaged files, and what reading any of them must give. `benchmarks.damaged_files` tries many."""

import contextlib

import numpy as np
import pandas as pd

from robustdash.errors import DataError
from robustdash.tables import ReadOptions, read_bytes, to_csv

PIECES = [
    *(bytes([byte]) for byte in b',,,;;\t|  \n\n\n\r""#.-%()[]{}:\0\xe9\xff'),
    *(b"1", b"2.5", b"1,234", b"007", b"1e999", b"9" * 25, b"-999", b"NA", b"x", b"kg", b"Total", b"null"),
    *(b"sep=", b"---", b"```", b"\xef\xbb\xbf", b"\xff\xfe", b"\\ud800", "€−１".encode(), b"2020", b"2021"),
]


def mutated(data, rng):
    """The bytes with a few pieces cut out, put in or overwritten."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 6)):
        at, piece = rng.integers(len(data) + 1), PIECES[rng.integers(len(PIECES))]
        match rng.integers(8):
            case 0:
                del data[at : at + rng.integers(1, 400)]
            case 1:
                data[at:at] = piece
            case 2 | 3:
                data[at : at + 1] = rng.bytes(1)
            case _:
                data[at : at + len(piece)] = piece
    return bytes(data)


def arbitrary(rng):
    if rng.random() < 0.2:
        return rng.bytes(rng.integers(60))
    return b"".join(PIECES[at] for at in rng.integers(len(PIECES), size=rng.integers(40)))


def check_table_or_data_error(data, options):
    """Assert that reading gives a sound table or a DataError, and return whether it was a table."""
    with contextlib.suppress(DataError):
        table = read_bytes(data, options=options)
        frame = table.frame
        assert frame.size > 0 and isinstance(frame.index, pd.RangeIndex)
        assert frame.columns.is_unique and all(name.strip() for name in frame)
        assert all(dtype.kind in "OM" or dtype in (np.float64, np.int64) for dtype in frame.dtypes)
        assert not np.isinf(frame.select_dtypes("number").to_numpy(float)).any()
        assert table.original().shape == frame.shape and to_csv(table.original())
        assert all(note.encode() for note in table.notes)
        return True
    return False


def arbitrary_options(rng):
    choices = {
        "encoding": ["utf-8", "utf-16", "cp1252", "utf-7"],
        "delimiter": [",", " ", "", "\t", "."],
        "decimal": [".", ","],
        "header_row": [0, 1, 3, 10**30],
        "units_row": [True, False],
        "last_row": [0, 2, 10**30],
        "quotes": [False],
        "missing_codes": [("1", "x", "")],
        "as_text": [("body", "column 1")],
        "as_number": [("species", "x", "column 2")],
    }
    return ReadOptions(**{k: v[rng.integers(len(v))] for k, v in choices.items() if rng.random() < 0.1})
