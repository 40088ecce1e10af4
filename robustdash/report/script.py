"""A short Python script that repeats an analysis. Users' text appears in it only as string literals."""

import textwrap

import numpy as np

from robustdash.diagnosis.decisions import Value, value_type
from robustdash.report.work import PAST_TENSE, Work

MOST_ON_A_LINE = 12  # row numbers; a longer list is wrapped


def _literal(value: object) -> str:
    if isinstance(value, list) and len(value) > MOST_ON_A_LINE and isinstance(value[0], int):
        lines = textwrap.fill(", ".join(map(str, value)), width=90)
        return "[\n" + textwrap.indent(lines, " " * 8) + "\n    ]"
    return repr(value)


def _call(function: str, first: str, options: dict[str, object]) -> str:
    if not options:
        return f"{function}({first})"
    lines = "".join(f"    {name}={_literal(value)},\n" for name, value in options.items())
    return f"{function}(\n    {first},\n{lines})"


def _corrections(work: Work) -> str:
    """Cells that went from the same value to the same value share a line."""
    lines = []
    for change, written in zip(work.mended.changes, work.mended.written_changes, strict=True):
        rows_by_step: dict[tuple[Value, Value], list[int]] = {}
        positions, news = change.correction.positions.tolist(), change.correction.values
        for position, old, text, new in zip(positions, change.old_values, written.old, news, strict=True):
            # Reading made a gap of a mistyped number, and took the spaces off a label.
            old = text if old in (None, new) and isinstance(text, str) else old
            rows_by_step.setdefault((old, new), []).append(position + 1)
        column, note = change.correction.column, change.decision.note
        lines += [
            f"    ({_literal(rows)}, {column!r}, {old!r}, {new!r}, {note!r}),\n"
            for (old, new), rows in rows_by_step.items()
        ]
    frame = work.table.frame
    numeric = [name for name in work.mended.earlier if value_type(frame[name]) is float]
    return f"""
corrections = [  # rows (counted from 1), column, old value, new value (None is a blank), note
{"".join(lines)}]
mended = table.frame.astype(dict.fromkeys({numeric!r}, float))
for rows, column, old, new, note in corrections:
    mended.loc[[row - 1 for row in rows], column] = new

"""


def _settled(work: Work) -> str:
    """The problems that were overruled or had their rows excluded. Their effect is in `skip` and `exclude`."""
    lines = [
        f"    ({each.problem!r}, {PAST_TENSE[each.action]!r}, {each.note!r}),\n"
        for each in work.decisions
        if each.problem and not each.corrections
    ]
    return f"\ndecided = [  # problem, decision, note\n{''.join(lines)}]\n" if lines else ""


def script(work: Work) -> str:
    excluded = (np.flatnonzero(work.excluded) + 1).tolist()
    corrections, frame = (_corrections(work), "mended") if work.mended.decisions else ("", "table.frame")
    reading = work.reading_changes() | {"edition": work.read_options.edition}
    # The docstring must differ from that in tables/old_scripts.py.
    return f'''"""Repeats an analysis from robustdash. Run it in the folder that holds the data."""

import sys

import robustdash as rd

table = {_call("rd.read_table", repr(work.name), reading)}
if table.fingerprint != "{work.table.fingerprint}":
    sys.exit(
        "Stopped: this is not the table that the script was made for, so its row numbers may mean other rows. "
        "Use the original file, or review this one and export a new script."
    )
{_settled(work)}{corrections}result = {_call("rd.diagnose", frame, work.settings.changes())}

flagged = result.table[result.table["verdict"] != "regular"].to_string(index=False, max_rows=60)
text = "\\n".join([*table.notes, *result.findings, flagged]).replace("\\N{{MINUS SIGN}}", "-")
encoding = sys.stdout.encoding or "utf-8"  # on Windows it may lack some characters
print(text.encode(encoding, "backslashreplace").decode(encoding))

excluded_rows = {_literal(excluded)}  # counted from 1
cleaned = {frame}[~result.table["row"].isin(excluded_rows)]
'''
