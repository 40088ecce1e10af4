"""The log of what the user changed, and of what else a download has differently from the file."""

import codecs

import numpy as np
import pandas as pd
import pyarrow as pa

from robustdash.diagnosis.decisions import Decision
from robustdash.diagnosis.plan.choice import LABEL_SHARE, distinct, suggest_label
from robustdash.diagnosis.plan.roles import names_an_id
from robustdash.report.work import PAST_TENSE, PASTED, Work
from robustdash.tables.cells import may_hold
from robustdash.tables.options import DELIMITERS
from robustdash.tables.parsing.dates import names_a_date
from robustdash.tables.writers.csv_file import like_formulas
from robustdash.wording import counted, listing, quote, quoted_list, verb

COLUMNS = ["row", "column", "old", "new", "note", "action", "cause"]
# This is the `action` of an entry that tells of no decision, but of how the download differs.
ON_SAVING = "differs in the download"
# A column of text with a longer cell than this holds remarks, and no names.
LONGEST_ID = 100


def _apostrophes(table: pd.DataFrame) -> list[str]:
    """The sentence on the cells of this download that CSV gives an apostrophe, if there are any."""
    found = {quote(name): like_formulas(column) for name, column in table.items()}
    found["the header"] = like_formulas(pd.Series(table.columns, dtype=str))
    found = {place: cells for place, cells in found.items() if len(cells)}
    if not found:
        return []
    cells = pa.concat_arrays(list(found.values()))
    example = "'" + cells[0].as_py()
    return [
        f"In CSV, {counted(len(cells), 'cell')} of {listing(list(found))} {verb(len(cells), 'has', 'have')} an "
        f"apostrophe in front, as in {quote(example)}, so that a spreadsheet won't run "
        f"{verb(len(cells), 'it as a formula', 'them as formulas')}. The Excel file needs none."
    ]


def differences(work: Work) -> list[str]:
    """Sentences on how a download differs from the file or from what was analysed, apart from the decisions."""
    table, delimiter = work.table, work.dialect.delimiter
    sentences = [*table.layout_changes, *_apostrophes(work.cleaned())]
    if table.format == "text" and work.name != PASTED and table.options.delimiter not in ("", delimiter):
        sentences.append(f"In CSV, the columns are separated by {DELIMITERS[delimiter]}.")
    if work.read_options.missing_codes:
        codes = quoted_list(work.read_options.missing_codes)
        sentences.append(f"Cells with {codes} were analysed as missing, but stay as they are written.")
    if work.dialect == (";", ".") and not any(may_hold(each.texts, ".") for each in table.written.values()):
        values = (value for change in work.mended.changes for value in change.correction.values)
        if any(isinstance(value, float) and value % 1 for value in values):
            sentences.append(
                "New decimals have a point, since the file shows no mark. You can choose a comma on the Data page."
            )
    encoding = table.options.encoding
    if table.format == "text" and encoding and not codecs.lookup(encoding).name.startswith("utf-8"):
        sentences.append(f"The CSV is UTF-8, whereas the file is {encoding}.")
    return sentences


def _id_column(work: Work) -> str:
    """The column by which the table's owner would look a row up, or "" if there is none.

    It is the label that they chose, or else the ID that tells most rows apart. If that is shared by many rows, a
    column of names does better.
    """
    if work.settings.label:
        return work.settings.label
    frame, roles = work.frame, work.roles
    counts = {name: distinct(frame[name]) for name in roles if roles[name] == "id" or names_an_id(name)}
    finest = max(counts, key=counts.__getitem__, default="")
    if counts.get(finest, 0) >= LABEL_SHARE * len(frame):
        return finest
    label = suggest_label(frame, roles)
    if finest and names_a_date(label):  # Of a subject's repeated visits, the subject says more than the day.
        return finest
    return label if label and frame[label].astype(str).str.len().max() <= LONGEST_ID else finest


def _row_entries(decision: Decision) -> pd.DataFrame:
    """An entry for each row that was excluded or kept. An overruled problem gets one, at its first row."""
    positions = decision.positions[:1] if decision.action == "overrule" else decision.positions
    entries = pd.DataFrame({"row": positions + 1})
    cause = decision.problem or decision.rule
    return entries.assign(cause=cause) if cause else entries


def _cell_entries(work: Work, decision: Decision) -> pd.DataFrame:
    """An entry for each cell that the decision corrected, in order of rows, with values as downloads spell them."""
    by_correction = [
        pd.DataFrame({"old": each.before.for_log(), "new": each.after.for_log()}).assign(
            row=each.correction.positions + 1, column=each.correction.column, cause=each.correction.cause
        )
        for each in work.mended.changes
        if each.decision is decision
    ]
    return pd.concat(by_correction).sort_values("row", kind="stable")


def decision_log(work: Work) -> pd.DataFrame:
    """An entry for each corrected cell, excluded or kept row, and overruled problem, in the order of the decisions.

    If the table has a column of IDs, the log ends with that column as the file had it.
    """
    parts = []
    for decision in work.decisions:
        entries = _cell_entries(work, decision) if decision.corrections else _row_entries(decision)
        parts.append(entries.assign(note=decision.note, action=PAST_TENSE[decision.action]))
    log = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    log = log.reindex(columns=COLUMNS).astype({"row": "Int64"} | dict.fromkeys(COLUMNS[1:], object))
    if name := _id_column(work):
        ids = work.table[name].take(log["row"].to_numpy(np.intp) - 1)
        log[f"{name} (ID)" if name in COLUMNS else name] = ids.for_log()
    return log


def change_log(work: Work) -> pd.DataFrame:
    """The log of decisions, followed by an entry without a row for each of the download's `differences`."""
    added = pd.DataFrame({"note": differences(work), "action": ON_SAVING}, dtype=object)
    return pd.concat([decision_log(work), added], ignore_index=True)
