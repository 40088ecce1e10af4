"""Turn a reader's raw cells into a finished table, whose columns have names and types."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa

from robustdash.errors import DataError
from robustdash.shortening import telling_apart
from robustdash.tables.cells import RawColumn, RawTable, tidy
from robustdash.tables.chunks import THREADS
from robustdash.tables.column import Column
from robustdash.tables.layout.periods import frequencies, says_the_same
from robustdash.tables.layout.summaries import summary_rows
from robustdash.tables.layout.survey_tools import survey_columns
from robustdash.tables.limits import check_size
from robustdash.tables.parsing.columns import type_column
from robustdash.tables.parsing.flags import with_bare_values, with_western_digits
from robustdash.tables.parsing.numeric import decimal_clues, guess_decimal
from robustdash.tables.parsing.scales import with_open_ends, with_scale_points
from robustdash.tables.table import Table
from robustdash.wording import counted, listing, named, quote

# Notes on single columns beyond this many are summed up in one last note.
MOST_COLUMN_NOTES = 20
# This many rows are looked at to tell whether an unnamed first column holds row names.
GLANCE = 200
ROW_NAMES = "row name"


def assemble(raw: RawTable, format: str) -> Table:
    """Name and type the columns, and note each guess that this takes."""
    notes = list(raw.notes)
    cells = _named_columns(raw, notes)
    check_size(len(raw.columns[0].cells), len(cells))
    label_columns = [ROW_NAMES]  # These are text, even where they look like numbers.
    if raw.options.since(4):
        cells = {name: with_open_ends(with_western_digits(column)) for name, column in cells.items()}
    if raw.options.since(3):
        cells = {name: with_scale_points(column) for name, column in cells.items()}
        label_columns += _add_frequency(cells, notes)
    if raw.options.since(2):
        cells = {name: with_bare_values(column, raw.options) for name, column in cells.items()}
    clues = {name: decimal_clues(column.unflagged) for name, column in cells.items()}
    options = raw.options
    if options.decimal is None:
        options = replace(options, decimal=guess_decimal(list(clues.values()), options.delimiter))
        if options.decimal == ",":
            notes.append("Numbers are read with a decimal comma: 1,5 is one and a half.")
    else:  # Once the mark is chosen, no cell is ambiguous.
        clues = {name: replace(each, ambiguous="") for name, each in clues.items()}
    if unknown := [quote(name) for name in options.as_text + options.as_number if name not in cells]:
        notes.append(f"A type was chosen for {named('column', unknown)}, which this table doesn't have.")

    as_text = (*options.as_text, *set(label_columns) - set(options.as_number))
    typed = partial(type_column, options=replace(options, as_text=as_text))
    with ThreadPoolExecutor(THREADS) as pool:
        columns = dict(zip(cells, pool.map(typed, cells, cells.values(), clues.values()), strict=True))

    with telling_apart(columns):
        notes += _column_notes(columns)
    frame = pd.DataFrame({name: column.values for name, column in columns.items()}, copy=False)
    if summaries := summary_rows(frame):
        notes.append(_summary_note(summaries))
    tool, tool_columns = survey_columns(cells)
    if tool:
        count, first = counted(len(tool_columns), "column"), quote(tool_columns[0])
        notes.append(f"{count}, from {first} on, are {tool}'s own, and are set aside.")
    suspects = dict.fromkeys(code for column in columns.values() for code in column.suspect_codes)
    described = zip(raw.names, raw.descriptions, strict=False)
    table = Table(
        frame=frame,
        notes=notes,
        options=options,
        format=format,
        sheets=raw.sheets,
        summaries=tuple(summaries),
        descriptions={name: text for name, text in described if text and name in cells},
        suspect_codes=tuple(suspects),
        layout_changes=(*raw.layout_changes, *_column_changes(raw, cells, frame)),
        columns={name: replace(column, values=frame[name]) for name, column in columns.items()},
    )
    return table.with_columns({})


def _column_changes(raw: RawTable, cells: dict[str, RawColumn], frame: pd.DataFrame) -> list[str]:
    """Sentences on the columns that a download won't have as the file has them."""
    changes, given = [], set(raw.names)
    if raw.options.header_row != 0 and (new := [quote(name) for name in cells if name not in given]):
        changes.append(f"{named('Column', new)}: added or renamed when the file was read.")
    if labelled := [quote(name) for name in cells if cells[name].labels and frame[name].dtype.kind == "O"]:
        changes.append(f"Value labels stand for the codes in {listing(labelled)}.")
    return changes


def _add_frequency(cells: dict[str, RawColumn], notes: list[str]) -> list[str]:
    """If a column mixes years with quarters or months, add one that names each row's frequency.

    Nothing is added if the table has such a column already. Returns a list with the name of the mixed column,
    or an empty list if there is none.
    """
    for name, column in cells.items():
        if frequency := frequencies(column):
            if not any(says_the_same(other, frequency) for other in cells.values()):
                added = _claim_name("frequency", set(cells))
                cells[added] = frequency
                kinds = listing([kind for kind in frequency.cells.unique().to_pylist() if kind])
                notes.append(
                    f"Column {quote(name)} mixes {kinds} rows. "
                    f"A column {quote(added)} was added, so that like can be compared with like."
                )
            return [name]
    return []


def _summary_note(summaries: dict[int, str]) -> str:
    labelled = [f"{row + 1} ({quote(label)})" if label else row + 1 for row, label in summaries.items()]
    rows = named("Row", labelled)
    looks = "looks like a total or summary" if len(summaries) == 1 else "look like totals or summaries"
    return f"{rows} {looks} of other rows. Such rows get no verdict, unless you choose to judge summaries."


def _named_columns(raw: RawTable, notes: list[str]) -> dict[str, RawColumn]:
    """Give every column a name of its own. Columns with neither a name nor a value are dropped."""
    if not raw.columns or len(raw.columns[0].cells) == 0:
        raise DataError(
            "The file has no rows of data. Check that it was saved whole, with rows under the header."
        )
    written = tidy(pa.array([name.encode(errors="replace") for name in raw.names], pa.string())).to_pylist()
    kept = [
        (" ".join(name.split()), column)
        for name, column in zip(written, raw.columns, strict=True)
        if name or not column.empty().all()
    ]
    if not kept:
        raise DataError("Every cell of the file is empty. Check that it was saved whole.")
    taken = {name for name, _ in kept}
    columns: dict[str, RawColumn] = {}
    blank, repeated = [], []
    for position, (given, column) in enumerate(kept, start=1):
        name = given
        if given in ("", "Unnamed: 0") and position == 1 and len(taken) > 1 and _holds_row_names(column):
            name = _claim_name(ROW_NAMES, taken)
            notes.append(f"The first column has no name. It is taken to label the rows, as {quote(name)}.")
        elif not given:
            name = _claim_name(f"column {position}", taken)
            blank.append(quote(name))
        elif given in columns:
            name = _claim_name(given, taken)
            repeated.append(quote(name))
        columns[name] = column
    if blank and raw.options.header_row != 0:
        notes.append(f"Columns without a name are called {listing(blank)}.")
    if repeated:
        notes.append(f"Repeated column names were numbered: {listing(repeated)}.")
    return columns


def _holds_row_names(column: RawColumn) -> bool:
    """Whether an unnamed column holds row names, as R and pandas write them.

    Row names are all different, and are words or whole numbers. Mostly fractions would be measurements.
    """
    texts = [column.text_at(row) for row in range(min(len(column.cells), GLANCE))]
    fractions = sum(text.strip("-").replace(",", ".").replace(".", "", 1).isdigit() for text in texts)
    fractions -= sum(text.isdigit() for text in texts)
    return len(set(texts)) == len(texts) and fractions * 2 < len(texts)


def _claim_name(stem: str, taken: set[str]) -> str:
    """The stem, with a number such as (2) after it if need be. The result is added to `taken`."""
    name, copy = stem, 1
    while name in taken:
        copy += 1
        name = f"{stem} ({copy})"
    taken.add(name)
    return name


def _column_notes(typed: dict[str, Column]) -> list[str]:
    """One note for each distinct remark, which names all the columns that have it."""
    columns = defaultdict(list)
    for name, column in typed.items():
        for remark in column.remarks:
            columns[remark].append(quote(name))
    # Routine remarks go last, so that they can't crowd out a doubt.
    ordered = sorted(columns, key=lambda remark: "read as missing" in remark)
    notes = [f"{named('Column', columns[remark])}: {remark}" for remark in ordered[:MOST_COLUMN_NOTES]]
    if rest := ordered[MOST_COLUMN_NOTES:]:
        names = list(dict.fromkeys(name for remark in rest for name in columns[remark]))
        notes.append(f"Not shown: {counted(len(rest), 'more note')} like these, on {named('column', names)}.")
    return notes
