"""How saved analyses and scripts know their table. Both hold the result, so the recipe must never change."""

import hashlib
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.roles import is_numeric, numbers
from robustdash.tables import Table

# The browser asks for a saved analysis after every decision, and a long table takes seconds to go through.
_KNOWN: WeakKeyDictionary[Table, str] = WeakKeyDictionary()


def digest_of(frame: pd.DataFrame) -> str:
    """Of the values as read, so that it survives saving the file again in another format."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        digest.update(f"{name}\0".encode(errors="replace"))
        if is_numeric(column):
            values = numbers(column)
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        else:
            cells = ("" if pd.isna(cell) else str(cell) for cell in column)
            digest.update("\0".join(cells).encode(errors="replace"))
    return digest.hexdigest()


def fingerprint(table: Table) -> str:
    if table not in _KNOWN:
        _KNOWN[table] = digest_of(table.frame)
    return _KNOWN[table]
