"""A short Python script that repeats an analysis. Users' text appears in it only as string literals."""

import textwrap
from typing import Any

import numpy as np

from robustdash.report.work import Work


def _literal(value: Any) -> str:
    if isinstance(value, list) and len(value) > 12 and isinstance(value[0], int):
        return "[\n" + textwrap.indent(textwrap.fill(", ".join(map(str, value)), 90), " " * 8) + "\n    ]"
    return repr(value)


def _call(function: str, first: str, options: dict[str, Any]) -> str:
    if not options:
        return f"{function}({first})"
    lines = "".join(f"    {name}={_literal(value)},\n" for name, value in options.items())
    return f"{function}(\n    {first},\n{lines})"


def script(work: Work) -> str:
    excluded = (np.flatnonzero(work.excluded) + 1).tolist()
    return f'''"""Repeats an analysis made in robustdash. Run it in the folder that holds the data."""

import robustdash as rd

table = {_call("rd.read_table", repr(work.name), work.reading_changes())}
result = {_call("rd.diagnose", "table.frame", work.settings.changes())}

print(*table.notes, *result.findings, sep="\\n")
print(result.table[result.table["verdict"] != "regular"].to_string(index=False, max_rows=60))

excluded_rows = {_literal(excluded)}  # counted from 1
cleaned = table.frame[~result.table["row"].isin(excluded_rows)]
'''
