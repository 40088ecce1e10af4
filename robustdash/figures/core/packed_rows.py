"""The rows of crowded plots, packed as bytes for canvas_rows.js, which paints them on a canvas."""

import base64
import hashlib
from typing import TypedDict

import numpy as np

from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.rows import Rows
from robustdash.figures.core.spans import LARGEST

# The most that are sent to the browser. Beyond, each kind is a random sample.
MOST_REGULAR, MOST_FLAGGED = 100_000, 30_000
FEW_LISTED = 500  # rows; more are packed as bits
FOR_CENTRE = 100  # values are enough to find a central one


class PackedRows(TypedDict, total=False):
    """A selection, as selection.js reads it. It has one of the two."""

    ids: list[int]
    bits: str  # in base 64, one for each row of the table


def pack_rows(rows: Indices) -> PackedRows:
    if len(rows) <= FEW_LISTED:
        return {"ids": rows.tolist()}
    marked = np.zeros(rows.max() + 1, dtype=bool)
    marked[rows] = True
    return {"bits": base64.b64encode(np.packbits(marked, bitorder="little").tobytes()).decode()}


def unpack_rows(packed: PackedRows) -> Indices:
    if "ids" in packed:
        return np.unique(np.array(packed["ids"], dtype=np.intp))
    bits = np.frombuffer(base64.b64decode(packed["bits"]), np.uint8)
    return np.flatnonzero(np.unpackbits(bits, bitorder="little"))


def _sample(rows: Rows, members: Indices, most: int) -> Indices:
    return members if len(members) <= most else members[np.argpartition(rows.rank[members], most)[:most]]


def is_sampled(rows: Rows) -> bool:
    flagged = np.count_nonzero(rows.marks)
    return bool(flagged > MOST_FLAGGED or len(rows.marks) - flagged > MOST_REGULAR)


class Bulk:
    """Parallel arrays over some rows: their ids, marks and levels, and each coordinate that a plot uses."""

    def __init__(self, rows: Rows, kept: Indices, levels: np.ndarray | None) -> None:
        """The rows `kept` are in it even if it is a sample. `levels` is for each row of the table."""
        regular, chosen = rows.marks == Mark.REGULAR, np.zeros(len(rows.marks), dtype=bool)
        chosen[_sample(rows, np.flatnonzero(regular), MOST_REGULAR)] = True
        chosen[_sample(rows, np.flatnonzero(~regular), MOST_FLAGGED)] = True
        chosen[kept] = True
        self.ids = np.flatnonzero(chosen)
        self._slots = np.where(chosen, np.cumsum(chosen) - 1, -1)
        self._parts: list[bytes] = []
        self._starts: dict[bytes, int] = {}
        self.layout = {
            "count": len(self.ids),
            "ids": self._add(self.ids.astype("<i4")),
            "marks": self._add(rows.marks[self.ids].astype("u1")),
            "levels": None if levels is None else self._add(levels[self.ids].astype("u1")),
        }

    def _add(self, array: np.ndarray) -> int:
        """Where it starts. Panels share most of their coordinates, and each is kept once."""
        content = array.tobytes()
        digest = hashlib.blake2b(content, digest_size=16).digest()
        if digest not in self._starts:
            self._starts[digest] = sum(map(len, self._parts))
            self._parts.append(content + bytes(-len(content) % 4))  # typed arrays start at multiples of 4
        return self._starts[digest]

    def holds(self, ids: Indices) -> np.ndarray:
        return self._slots[ids] >= 0

    @np.errstate(all="ignore")
    def coordinate(self, ids: Indices, values: Floats, log: bool) -> dict[str, float]:
        """Single precision does for the distance from a central value, however far that is from zero."""
        slots = self._slots[ids]
        values = np.clip(values[slots >= 0], -LARGEST, LARGEST)
        values = np.log10(values) if log else values
        finite = values[np.isfinite(values)]
        stride = max(len(finite) // FOR_CENTRE, 1)
        centre = float(np.median(finite[::stride])) if len(finite) else 0.0
        unit = float(np.abs(finite - centre).max(initial=0)) or 1.0
        packed = np.full(len(self.ids), np.nan, dtype="<f4")
        packed[slots[slots >= 0]] = (values - centre) / unit
        return {"start": self._add(packed), "centre": centre, "unit": unit}

    @property
    def content(self) -> bytes:
        return b"".join(self._parts)

    @property
    def size(self) -> int:
        return sum(map(len, self._parts)) + self._slots.nbytes
