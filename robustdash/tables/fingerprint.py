"""How saved analyses and scripts know their table. Both hold the result, so the recipe must never change."""

import hashlib

import numpy as np
import pandas as pd


def fingerprint_of(frame: pd.DataFrame) -> str:
    """Of the names and values as read, so that it survives saving the file again in another format."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        digest.update(f"{name}\0".encode(errors="replace"))
        if column.dtype.kind in "iuf":
            values = column.to_numpy(dtype=float)
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        else:
            cells = ("" if pd.isna(cell) else str(cell) for cell in column)
            digest.update("\0".join(cells).encode(errors="replace"))
    return digest.hexdigest()
