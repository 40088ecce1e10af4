"""Tell a file's format from its content, and hand it to the reader for that format."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from robustdash.errors import DataError
from robustdash.tables.assemble import assemble
from robustdash.tables.binary import read_parquet, read_statistics_file, read_workbook
from robustdash.tables.decoding import to_utf8
from robustdash.tables.delimited import read_delimited
from robustdash.tables.formats import WORKBOOKS, binary_format, refuse_markup
from robustdash.tables.json_records import LOOKS_LIKE_JSON, read_json
from robustdash.tables.limits import MAX_BYTES, check_bytes
from robustdash.tables.options import ReadOptions
from robustdash.tables.table import Table
from robustdash.tables.wording import quote

GUESS_EVERYTHING = ReadOptions()


def read_table(path: str | os.PathLike[str], **options: Any) -> Table:
    """Read a file of any supported format. The keywords are the fields of ReadOptions."""
    chosen = ReadOptions.from_dict(options)
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise DataError(f"{quote(path, 200)} is a folder. Name a file in it.")
        check_bytes(file.stat().st_size)
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)  # a pipe has no size to check first
    except DataError:
        raise
    except FileNotFoundError as error:
        raise DataError(f"There is no file {quote(path, 200)}. Check its name and folder.") from error
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or "it isn't a path"
        raise DataError(f"{quote(path, 200)} can't be opened: {reason}.") from error
    return read_bytes(data, file.name, chosen)


def read_bytes(data: bytes, name: str = "", options: ReadOptions = GUESS_EVERYTHING) -> Table:
    """Read a table without touching the disk. The content decides the format; `name` settles doubts."""
    check_bytes(len(data))
    data = bytes(data)
    format = binary_format(data)
    if format in WORKBOOKS:
        return assemble(read_workbook(data, format, options), format)
    if format == "parquet":
        return assemble(read_parquet(data, options), format)
    if format:
        return assemble(read_statistics_file(data, format, options), format)

    text, encoding, notes = to_utf8(data, options.encoding)
    refuse_markup(text)
    options = replace(options, encoding=encoding)
    is_json = options.delimiter is None and (LOOKS_LIKE_JSON.match(text) or _is_named_json(name, text))
    raw = read_json(text, options) if is_json else read_delimited(text, options)
    return assemble(replace(raw, notes=notes + raw.notes), "json" if is_json else "text")


def _is_named_json(name: str, text: bytes) -> bool:
    """JSON too broken to recognise should get a JSON error, and not be read as lines of text."""
    return name.lower().endswith((".json", ".jsonl", ".ndjson")) and text.lstrip()[:1] in (b"[", b"{", b"/")
