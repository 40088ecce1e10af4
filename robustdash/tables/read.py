"""Tell a file's format from its content, and hand it to the reader for that format."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from robustdash.errors import DataError
from robustdash.tables.assemble import assemble
from robustdash.tables.decoding import to_utf8
from robustdash.tables.delimited import read_delimited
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
    """Read a table without touching the disk. The content decides the format; `name` only words errors."""
    check_bytes(len(data))
    data, encoding, notes = to_utf8(bytes(data), options.encoding)
    raw = read_delimited(data, replace(options, encoding=encoding))
    return assemble(replace(raw, notes=notes + raw.notes), "text")
