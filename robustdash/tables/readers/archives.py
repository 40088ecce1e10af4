"""Unpack a compressed file or an archive. This is done in memory, and never past the limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, Any

import pyarrow as pa

from robustdash.errors import DataError
from robustdash.tables import limits
from robustdash.tables.wording import listing, quote

CHUNK_BYTES = limits.MEGABYTE
# A file that unpacks to more than this is unpacked twice: once to measure it, and once to keep it.
KEPT_AT_FIRST = 64 * limits.MEGABYTE
# Unpacking xz may take this much memory, which is four times what the strongest usual setting needs.
XZ_MEMORY = 256 * limits.MEGABYTE
# A zip file with more members than this is refused, and a tar file is searched no further.
MOST_MEMBERS = 50_000
# Python unpacks a zip's other methods without any bound on the size.
BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
TABLE_NAME = re.compile(
    r"(?i).*\.(csv|tsv|tab|xls[xmb]?|ods|parquet|feather|arrow|jsonl?|[zs]s?av|por|dta|sas7bdat|xpt|rds|rda(ta)?|arff)"
    r"(\.(gz|bz2|xz|zst))?"
)
# Operating systems and editors leave such files in archives. They are never offered as tables.
CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|~\$[^/]*|thumbs\.db|desktop\.ini)")
DAMAGE_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
UNPACK_FIRST = "Unpack it, and open the table that is inside."


@dataclass(frozen=True)
class Unpacked:
    data: bytes
    name: str
    members: tuple[str, ...] = ()  # the files in an archive, of which `name` is one
    notes: list[str] = field(default_factory=list)


def _chunks(stream: IO[bytes] | Any) -> Iterator[bytes]:
    with stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk


def _xz_chunks(data: bytes) -> Iterator[bytes]:
    """Unpack xz within a limit on memory. `lzma.open` would take whatever the file asks for."""
    while data:
        stream = lzma.LZMADecompressor(memlimit=XZ_MEMORY)
        yield stream.decompress(data, CHUNK_BYTES)
        while not stream.eof:
            if stream.needs_input:
                raise EOFError
            yield stream.decompress(b"", CHUNK_BYTES)
        data = stream.unused_data.lstrip(b"\0")


STREAMS: dict[str, Callable[[bytes], Iterator[bytes]]] = {
    "gzip": lambda data: _chunks(gzip.open(io.BytesIO(data))),  # noqa: SIM115
    "bzip2": lambda data: _chunks(bz2.open(io.BytesIO(data))),  # noqa: SIM115
    "xz": _xz_chunks,
    "zstd": lambda data: _chunks(pa.input_stream(pa.py_buffer(data), compression="zstd")),
}
ARCHIVES = (*STREAMS, "zip", "tar")


def _within_limit(chunks: Callable[[], Iterator[bytes]]) -> bytes:
    """The unpacked bytes, unless they exceed the limit. Each call of `chunks` starts unpacking anew."""
    kept, size = [], 0
    for chunk in chunks():
        size += len(chunk)
        if size > limits.MAX_UNPACKED_BYTES:
            raise DataError(
                f"Unpacked, the file is larger than the limit of {limits.MAX_UNPACKED_BYTES // limits.MEGABYTE:,} MB. "
                "Save a copy with only the rows and columns that you need."
            )
        if size <= KEPT_AT_FIRST:
            kept.append(chunk)
    whole = io.BytesIO()
    whole.writelines(kept if size <= KEPT_AT_FIRST else chunks())
    return whole.getvalue()


def _choose_member(sizes: dict[str, int], wanted: str | None) -> tuple[str, tuple[str, ...], list[str]]:
    """The member to read, all that could be, and a note if that was a guess."""
    members = tuple(name for name, size in sizes.items() if size and not CLUTTER.fullmatch(name))
    if not members:
        raise DataError("The archive holds no file with anything in it. Pack the table again.")
    if wanted is not None and wanted not in members:
        raise DataError(
            f"The archive has no file {quote(wanted)}. It has {listing([*map(quote, members)], most=20)}."
        )
    if wanted is not None or len(members) == 1:
        return wanted or members[0], members, []
    chosen = max(members, key=lambda name: (bool(TABLE_NAME.fullmatch(name)), sizes[name]))
    others = listing([quote(name) for name in members if name != chosen])
    return chosen, members, [f"This is the file {quote(chosen)}. The archive also has {others}."]


def _from_zip(data: bytes, wanted: str | None) -> Unpacked:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        name, members, notes = _choose_member(
            {each.filename: each.file_size for each in archive.infolist()}, wanted
        )
        entry = archive.getinfo(name)
        limits.check_size(unpacked_bytes=entry.file_size)
        if entry.flag_bits & 1:
            raise DataError(f"The archive is protected by a password. {UNPACK_FIRST}")
        if entry.compress_type not in BOUNDED_METHODS:
            raise DataError(f"The archive was packed by an unusual method. {UNPACK_FIRST}")
        return Unpacked(_within_limit(lambda: _chunks(archive.open(entry))), name, members, notes)


def _from_tar(data: bytes, wanted: str | None) -> Unpacked:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        entries = {each.name: each for each in islice(archive, MOST_MEMBERS) if each.isfile()}
        name, members, notes = _choose_member({name: each.size for name, each in entries.items()}, wanted)
        return Unpacked(
            _within_limit(lambda: _chunks(archive.extractfile(entries[name]))), name, members, notes
        )


def unpack_archive(data: bytes, name: str, format: str, member: str | None) -> Unpacked:
    try:
        if format in STREAMS:
            return Unpacked(_within_limit(lambda: STREAMS[format](data)), PurePosixPath(name).stem)
        return _from_zip(data, member) if format == "zip" else _from_tar(data, member)
    except DataError:
        raise
    except (*DAMAGE_ERRORS, NotImplementedError, OverflowError) as error:
        if "Memory usage limit" in str(error):
            raise DataError(f"This xz file takes too much memory to unpack. {UNPACK_FIRST}") from error
        raise DataError(f"This {format} file is damaged or cut short. Pack or download it again.") from error
