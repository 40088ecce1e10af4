"""The hash by which saved analyses and scripts recognise their table.

Both keep the hash, so the way it is computed must never change.
"""

import hashlib

import numpy as np
import pandas as pd


def fingerprint_of(frame: pd.DataFrame) -> str:
    """A hash of the names and values as read, so it survives saving the file in another format."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        digest.update(f"{name}\0".encode(errors="replace"))
        if column.dtype.kind in "iuf":
            values = column.to_numpy(dtype=float)
            # Adding 0.0 turns -0.0 into 0.0. Gaps are hashed as infinity, since NaN has many bit patterns.
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        else:
            cells = ("" if pd.isna(cell) else str(cell) for cell in column)
            digest.update("\0".join(cells).encode(errors="replace"))
    return digest.hexdigest()
