"""Decide what one column holds (numbers, times, dates or text), and make its `Column`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import EXACT_INTEGERS, RawColumn, as_mask, as_text, matching, spliced, tidy
from robustdash.tables.column import Column, Patch, PatchKind
from robustdash.tables.display import Labels
from robustdash.tables.options import ReadOptions
from robustdash.tables.parsing import numeric
from robustdash.tables.parsing.dated_numbers import are_dated_numbers
from robustdash.tables.parsing.numeric import DecimalClues, Parsed
from robustdash.tables.parsing.scales import is_scale, no_answers
from robustdash.tables.parsing.spelling import MISSING_TEXT, parse_number, stands_for_number
from robustdash.tables.parsing.times import Time, Times, learn_times, parse_time
from robustdash.tables.written import Written
from robustdash.wording import counted, listing, named, quote

# A column with at least this many words for each number is text, and needs no note to say so.
PLAINLY_TEXT = 4
STAYS = "It stays in the table until you make it a missing code."
AS_NUMBERS = "Choose to read it as numbers if that is wrong."
# A whole number with a plus sign can go to Excel as a number, since a number format can show the sign.
WITH_PLUS = r"^\s*\+(0|[1-9][0-9]{0,14})\s*$"

# A column is read as times only if there is one among this many of its first cells.
GLANCE = 50
# This many cells show whether a spreadsheet turned some of a column's numbers into dates.
MOST_DATED = 2000
# Before the fourth edition, a cell with 10,000 hours or more was no time.
MANY_HOURS = re.compile(r"\d{5}:")


def type_column(name: str, raw: RawColumn, clues: DecimalClues, options: ReadOptions) -> Column:
    """Read a column as numbers, times or text, as its cells and the options suggest. `options.decimal` must be set."""
    column = _by_kind(name, raw, clues, options)
    patches, written, remarks = list(column.patches), column.written, [*raw.remarks, *column.remarks]
    if raw.declared_missing is not None:  # The reader emptied those cells, but downloads must have them.
        rows, cells = raw.declared_missing
        patches.insert(0, Patch(rows, cells, "declared"))
        remarks.append(_missing_remark(cells, rows))
        if written:
            texts = pa.array(map(as_text, cells.to_pylist()), written.texts.type)
            written = replace(written, texts=spliced(written.texts, rows.tolist(), texts))
    if codes := column.suspect_codes:
        remarks.append(f"{listing(codes)} may mean “missing”. {STAYS}")
    return replace(column, patches=patches, written=written, stored=raw.in_sheet, remarks=remarks)


def _by_kind(name: str, raw: RawColumn, clues: DecimalClues, options: ReadOptions) -> Column:
    forced = name in options.as_number
    if name in options.as_text:
        return _text_column(raw, options, missing_words=())
    if pa.types.is_timestamp(raw.cells.type):
        return Column(raw.cells.to_pandas())
    if raw.is_category and not forced:
        return _text_column(raw, options, missing_words=())
    has_words = raw.is_text and clues.words > 0
    if has_words and not options.literal and (times := _time_column(raw, options, forced)):
        return times
    # Numbers that a spreadsheet turned into dates are read as missing, and the checks then offer their values.
    if has_words and options.since(4) and clues.numbers > 0 and not forced:
        forced = are_dated_numbers(pc.unique(raw.cells[:MOST_DATED]).to_pylist())
    if has_words and not forced and clues.words >= PLAINLY_TEXT * clues.numbers:
        return _text_column(raw, options)

    decimal = clues.mark or options.decimal or "."
    cells = pc.utf8_trim_whitespace(raw.unflagged.cells) if raw.is_text else raw.cells
    parsed = numeric.parse_numbers(cells, raw.stored_as_number, decimal)
    coded = _coded_missing(raw, cells, parsed, options)
    if raw.bare is not None:
        lost_a_flag = as_mask(pc.not_equal(raw.cells, raw.bare)) & ~np.isnan(parsed.values)
        parsed.altered |= lost_a_flag
        parsed.remarks += raw.bare_remarks if lost_a_flag.any() else []
    on_a_scale = not options.literal and raw.measure != "points" and is_scale(raw)
    if not forced:
        if not on_a_scale and (labelled := _as_value_labels(raw, np.where(coded, np.nan, parsed.values))):
            return labelled
        if reason := numeric.why_not_numbers(name, cells, parsed, options):
            column = _text_column(raw, options)
            remarks = [*column.remarks, f"kept as text, since {reason}. {AS_NUMBERS}"]
            # Any positive number may be one of the column's own codes, but −999 hardly is.
            suspects = [code for code in numeric.suspect_codes(parsed.values[~coded]) if code.startswith("-")]
            return replace(column, remarks=remarks, suspect_codes=suspects)

    if decimal != options.decimal:
        mark = "comma" if decimal == "," else "point"
        parsed.remarks.append(f"read with a decimal {mark}, since the cells allow nothing else.")
    written = _written(raw, parsed, decimal) if raw.is_text else None
    if numeric.is_doubtful(clues, decimal, options.delimiter):
        parsed.remarks.append(_ambiguity_remark(clues.ambiguous, decimal))
        parsed.altered |= matching(cells, "[.,]")
    if raw.labels and not options.literal:
        coded |= np.isin(parsed.values, no_answers(raw))
    column = _number_column(raw, parsed, coded, written, options)
    if on_a_scale:
        remark = "read as numbers on a scale, and shown with the file's labels."
        return replace(column, display=Labels(raw.labels), remarks=[*column.remarks, remark])
    return replace(column, display=Labels(raw.labels)) if raw.measure == "points" and raw.labels else column


def _written(raw: RawColumn, parsed: Parsed, decimal: str) -> Written:
    """The column's texts and numbers, for downloads."""
    texts, numbers = raw.cells, parsed.values
    # The cells that were stored as numbers had no text, and so no decimal mark.
    if decimal == "," and raw.stored_as_number is not None:
        texts = pc.if_else(raw.stored_as_number, pc.replace_substring(texts, ".", ","), texts)
    if parsed.altered.any():
        stays_text = parsed.altered.copy()
        stays_text[parsed.altered] = ~matching(texts.filter(parsed.altered), WITH_PLUS)
        numbers = np.where(stays_text, np.nan, numbers)
    if raw.measure != "points":
        return Written(texts, numbers, decimal, parsed.affixes)
    has_a_point = ~np.isnan(parsed.values)
    values, firsts = np.unique(parsed.values[has_a_point], return_index=True)
    spellings = [text.strip() for text in texts.filter(has_a_point).take(firsts).to_pylist()]
    brackets = ("(", ")") if any(text.startswith("(") for text in spellings) else ("", "")
    return Written(texts, numbers, decimal, brackets, dict(zip(values.tolist(), spellings, strict=True)))


def _coded_missing(raw: RawColumn, cells: pa.Array, parsed: Parsed, options: ReadOptions) -> np.ndarray:
    """Mark the numbers that the user or the file declares missing.

    Words that the user declares missing are taken off `parsed.words`, so they don't make the column text.
    """
    coded = np.zeros(len(cells), bool)
    for low, high in raw.missing_ranges:
        coded |= (parsed.values >= low) & (parsed.values <= high)
    for code in set(_missing_codes(options)):
        if number := parse_number(code, ".") or parse_number(code, ","):
            coded |= parsed.values == number.value
        if raw.is_text:
            same = as_mask(pc.equal(cells, code))
            coded |= same & ~parsed.unread
            parsed.words = max(0, parsed.words - int((same & parsed.unread).sum()))
    return coded


def _as_value_labels(raw: RawColumn, values: np.ndarray) -> Column | None:
    """The column as a category, if SPSS or Stata stored it as numbers with a label for each."""
    known = ~np.isnan(values)
    if not raw.labels or not known.any() or not np.isin(values[known], list(raw.labels)).all():
        return None
    labels = pa.array([raw.labels.get(value) for value in values.tolist()], pa.string())
    remark = f"the file's value labels are shown in place of its codes. {AS_NUMBERS}"
    return Column(labels.to_pandas(), patches=_patch(raw.cells, ~known & ~raw.empty()), remarks=[remark])


def _ambiguity_remark(cell: str, decimal: str) -> str:
    point, comma = (as_text(number.value) for mark in ".," if (number := parse_number(cell, mark)))
    chosen, other, mark = (point, comma, "comma") if decimal == "." else (comma, point, "point")
    return f"{quote(cell)} is ambiguous, and was read as {chosen}. For {other}, choose a decimal {mark}."


def _time_in(text: str, options: ReadOptions) -> Time | None:
    return parse_time(text) if options.since(4) or not MANY_HOURS.search(text) else None


def _may_hold_times(cells: pa.Array, options: ReadOptions) -> bool:
    first_cells = cells.filter(pc.not_equal(cells, ""))[:GLANCE].to_pylist()
    texts = [text for text in first_cells if not stands_for_number(text)]
    return not texts or any(_time_in(text, options) for text in texts)


def _are_amounts(times: dict[str, Time]) -> bool:
    """Whether cells such as "5 m" are plain amounts, and not times.

    They are if all have the same unit, or if they have only d and m, since 5 m may be metres.
    """
    units = {re.sub(r"[^a-z]", "", text.lower())[:1] for text in times}
    return all(time.is_plain_amount for time in times.values()) and (len(units) < 2 or units <= {"d", "m"})


def _times_remark(style: Times, cells: pa.Array, values: np.ndarray) -> str:
    first = int(np.isfinite(values).argmax())
    cell, value = quote(cells[first].as_py()), as_text(float(values[first]))
    unit = "seconds" if style.parts == 3 else "of its smaller part"
    remark = f"read as times, so that {cell} counts as {value} {unit}."
    if style.day_starts:
        remark += " The early hours count as the end of the day before."
    return remark


def _time_column(raw: RawColumn, options: ReadOptions, forced: bool) -> Column | None:
    """The column as times, or None if its cells aren't times.

    A column that the user `forced` to be numbers may have any number of other words.
    """
    cells = pc.utf8_trim_whitespace(raw.cells)
    if not _may_hold_times(cells, options):
        return None
    encoded, codes = cells.dictionary_encode(), _missing_codes(options)
    texts, which = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    times = {text: time for text in texts if text not in codes and (time := _time_in(text, options))}
    is_time = np.array([text in times for text in texts])[which]
    is_missing = np.array([stands_for_number(text) or text in codes for text in texts])[which]
    words = int(np.count_nonzero(~is_time & ~is_missing))
    if _are_amounts(times) or (not forced and numeric.too_many_words(words, int(is_time.sum()))):
        return None
    style = learn_times([times[texts[k]] for k in which[is_time].tolist()], raw.measure == "duration")
    values = np.array([style.value(times[text]) if text in times else np.nan for text in texts])[which]
    remark = _times_remark(style, cells, values)
    parsed = Parsed(values, unread=~is_time & ~raw.empty(), altered=is_time, remarks=[remark])
    always_text = Written(raw.cells, np.full(len(values), np.nan))
    column = _number_column(raw, parsed, np.zeros(len(values), bool), always_text, options)
    return replace(column, display=style)


def _text_column(
    raw: RawColumn, options: ReadOptions, missing_words: tuple[str, ...] = MISSING_TEXT
) -> Column:
    """Finish a column of text. Empty cells, `missing_words` and the user's missing codes become missing values."""
    written = raw.cells if raw.is_text else pa.array(map(as_text, raw.cells.to_pylist()), pa.string())
    cells = tidy(written)
    if missing_words and as_mask(pc.equal(cells, "NA")).any():
        others = cells.filter(pc.invert(pc.is_in(cells, pa.array(["", *missing_words]))))
        if len(others) and matching(others, "^[A-Z]{2}$").all():
            # Among codes of two capitals, NA is one too, such as Namibia's or North America's.
            missing_words = tuple(word for word in missing_words if word != "NA")
    coded = as_mask(pc.is_in(cells, pa.array([*missing_words, *_missing_codes(options)], pa.string())))
    values = pc.if_else(coded | as_mask(pc.equal(cells, "")), pa.scalar(None, pa.string()), cells)
    patches = _patch(written, coded | as_mask(pc.not_equal(cells, written)))
    remarks = [_missing_remark(cells.filter(coded), np.flatnonzero(coded))] if coded.any() else []
    return Column(values.to_pandas(), patches=patches, remarks=remarks)


def _number_column(
    raw: RawColumn, parsed: Parsed, coded: np.ndarray, written: Written | None, options: ReadOptions
) -> Column:
    """Finish a column of numbers. The `coded` cells become missing, and whole numbers become integers."""
    values, remarks = parsed.values, parsed.remarks
    patches = [Patch(np.flatnonzero(coded), pa.array(values[coded]), "declared")] if coded.any() else []
    patches += _patch(raw.cells, parsed.altered & ~parsed.unread)
    if parsed.unread.any():
        remarks.append(_missing_remark(raw.cells.filter(parsed.unread), np.flatnonzero(parsed.unread)))
        is_code = parsed.unread.copy()
        texts = pc.utf8_trim_whitespace(raw.cells.filter(parsed.unread).cast(pa.string()))
        is_code[parsed.unread] = as_mask(pc.is_in(texts, pa.array(_missing_codes(options), pa.string())))
        patches += _patch(raw.cells, is_code, "declared")
        patches += _patch(raw.cells, parsed.unread & ~is_code, "unread")
    if coded.any():
        remarks.append(_missing_remark(raw.cells.filter(coded), np.flatnonzero(coded)))
        values = np.where(coded, np.nan, values)
    if (values == np.floor(values)).all() and np.abs(values).max() < EXACT_INTEGERS:
        values = values.astype(np.int64)
        if written and written.numbers is parsed.values:
            written = replace(written, numbers=values)  # so that only one array is kept
    series, suspects = pd.Series(values, copy=False), numeric.suspect_codes(values)
    return Column(series, patches=patches, written=written, remarks=remarks, suspect_codes=suspects)


def _missing_codes(options: ReadOptions) -> list[str]:
    return [code.strip() for code in options.missing_codes if code.strip()]


def _patch(cells: pa.Array, chosen: np.ndarray, kind: PatchKind = "altered") -> list[Patch]:
    """A list with one patch that keeps the chosen cells, or an empty list if none is chosen."""
    return [Patch(np.flatnonzero(chosen), cells.filter(chosen), kind)] if chosen.any() else []


def _missing_remark(cells: pa.Array, rows: np.ndarray) -> str:
    distinct = pc.unique(cells)
    examples = listing([quote(as_text(cell)) for cell in distinct[:5].to_pylist()], len(distinct))
    where = named("row", (rows[:5] + 1).tolist(), len(rows))
    return f"{counted(len(rows), 'cell')} read as missing: {examples} ({where})."
