"""A short Python script that repeats an analysis. Users' text appears in it only as string literals."""

import textwrap

import numpy as np

from robustdash.report.mended import Change
from robustdash.report.work import PAST_TENSE, Work
from robustdash.tables.column import Value

# A list of more row numbers than this is wrapped over several lines.
MOST_ON_A_LINE = 12


def _literal(value: object) -> str:
    """The value as Python source."""
    if isinstance(value, list) and len(value) > MOST_ON_A_LINE and isinstance(value[0], int):
        lines = textwrap.fill(", ".join(map(str, value)), width=90)
        return "[\n" + textwrap.indent(lines, " " * 8) + "\n    ]"
    return repr(value)


def _call(function: str, first: str, options: dict[str, object]) -> str:
    """The source of a call, with one positional argument and then a line for each option."""
    if not options:
        return f"{function}({first})"
    lines = "".join(f"    {name}={_literal(value)},\n" for name, value in options.items())
    return f"{function}(\n    {first},\n{lines})"


def _correction_lines(change: Change) -> list[str]:
    """The lines of the script's list for one correction. Cells with the same old and new value share a line."""
    rows_by_values: dict[tuple[Value, Value], list[int]] = {}
    correction, shown = change.correction, change.before.shown()
    cells = zip(correction.positions.tolist(), change.old_values, shown, correction.values, strict=True)
    for position, old, old_text, new in cells:
        # Reading turns a mistyped number into a missing value, and takes the spaces off a label. The old
        # value then doesn't show what was wrong, so the file's own text is given instead.
        if old in (None, new) and isinstance(old_text, str):
            old = old_text
        rows_by_values.setdefault((old, new), []).append(position + 1)
    return [
        f"    ({_literal(rows)}, {correction.column!r}, {old!r}, {new!r}, {change.decision.note!r}),\n"
        for (old, new), rows in rows_by_values.items()
    ]


def _corrections(work: Work) -> str:
    """The part of the script that lists the corrections and makes them, giving a table named `mended`."""
    lines = [line for change in work.mended.changes for line in _correction_lines(change)]
    return f"""
corrections = [  # rows (counted from 1), column, old value, new value (None is a blank), note
{"".join(lines)}]
mended = table.corrected((row, column, new) for rows, column, old, new, note in corrections for row in rows)

"""


def _settled(work: Work) -> str:
    """The part of the script that lists the problems that were overruled or had their rows excluded.

    The list is only a record. Those decisions take effect through `skip` and the excluded rows.
    """
    lines = [
        f"    ({each.problem!r}, {PAST_TENSE[each.action]!r}, {each.note!r}),\n"
        for each in work.decisions
        if each.problem and not each.corrections
    ]
    return f"\ndecided = [  # problem, decision, note\n{''.join(lines)}]\n" if lines else ""


def script(work: Work) -> str:
    excluded = (np.flatnonzero(work.excluded) + 1).tolist()
    corrections = _corrections(work) if work.mended.decisions else ""
    table = "mended" if corrections else "table"
    reading = work.read_options.changes() | {"edition": work.read_options.edition}
    # `read_table` knows the scripts of version 0.1.0 by their docstring, and reads their files by the old rules.
    # So the docstring below must differ from the one in compat/scripts.py.
    return f'''"""Repeats an analysis from robustdash. Run it in the folder that holds the data."""

import sys

import robustdash as rd

table = {_call("rd.read_table", repr(work.name), reading)}
if table.fingerprint != "{work.table.fingerprint}":
    sys.exit(
        "Stopped: this is not the table that the script was made for, so its row numbers may mean other rows. "
        "Use the original file, or review this one and export a new script."
    )
{_settled(work)}{corrections}result = {_call("rd.diagnose", table, work.settings.changes())}

flagged = result.table[result.table["verdict"] != "regular"].to_string(index=False, max_rows=60)
text = "\\n".join([*table.notes, *result.findings, flagged]).replace("\\N{{MINUS SIGN}}", "-")
encoding = sys.stdout.encoding or "utf-8"  # on Windows it may lack some characters
print(text.encode(encoding, "backslashreplace").decode(encoding))

excluded_rows = {_literal(excluded)}  # counted from 1
cleaned = {table}.frame[~result.table["row"].isin(excluded_rows)]
'''
