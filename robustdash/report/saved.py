"""The saved analysis: a JSON file of settings, exclusions and notes, without the data.

Files of every released version must keep opening. tests/report/saved/ holds one of each.
"""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustdash.diagnosis.decisions import Decision
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.report.work import Work
from robustdash.tables import MAX_ROWS, ReadOptions
from robustdash.tables.wording import quote

FORMAT = "robustdash-analysis"
VERSION = 2


@dataclass(frozen=True)
class Saved:
    name: str
    fingerprint: str
    read_options: ReadOptions
    settings: Settings
    decisions: list[Decision]

    def warning_for(self, work: Work) -> str | None:
        """Raises DataError if the decisions can't apply to this table at all."""
        rows = len(work.table.frame)
        last = max([0, *self.settings.exclude, *(int(each.positions.max()) + 1 for each in self.decisions)])
        if last > rows:
            raise DataError(
                f"The data differs: this analysis refers to row {last:,}, and the open table has {rows:,} rows. "
                f"Open {quote(self.name)} first."
            )
        if work.fingerprint() == self.fingerprint:
            return None
        return (
            f"The data differs from that of the saved analysis ({quote(self.name)}). Exclusions and notes go by "
            "row number, so check that they still fall on the right rows."
        )


def to_json(work: Work) -> bytes:
    decisions = [
        {"action": each.action, "rows": (each.positions + 1).tolist(), "note": each.note}
        for each in work.decisions
    ]
    content = {
        "format": FORMAT,
        "version": VERSION,
        "data": {"name": work.name, "rows": len(work.table.frame), "sha256": work.fingerprint()},
        "reading": work.reading_changes(),
        "settings": work.settings.changes(),
        "decisions": decisions,
    }
    return json.dumps(content, indent=1).encode()


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value.encode(errors="replace").decode()


def _decision(entry: dict[str, Any]) -> Decision:
    rows = entry["rows"]
    if entry["action"] not in ("exclude", "keep") or not rows:
        raise ValueError(entry)
    if not all(type(row) is int and 1 <= row <= MAX_ROWS for row in rows):
        raise ValueError(rows)
    return Decision(entry["action"], np.unique(rows) - 1, _text(entry["note"]))


def _settings(content: dict[str, Any]) -> Settings:
    """Version 1 had only the normal model, and so doesn't name it."""
    settings = Settings.from_dict(content["settings"])
    return replace(settings, model="normal") if content["version"] == 1 else settings


def from_json(data: bytes) -> Saved:
    try:
        content = json.loads(data)
        if content["format"] != FORMAT:
            raise ValueError(content["format"])
        if content["version"] > VERSION:
            raise DataError("This analysis was saved by a newer robustdash. Upgrade, and open it again.")
        return Saved(
            _text(content["data"]["name"]),
            _text(content["data"]["sha256"]),
            ReadOptions.from_dict(content["reading"]),
            _settings(content),
            [_decision(entry) for entry in content["decisions"]],
        )
    except DataError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise DataError(
            "This is not an analysis saved by robustdash, or it is damaged. "
            "Choose the file that “Save the analysis” gave you."
        ) from error
