"""Repack an Excel file so that Calamine, the library that reads workbooks, can find its parts.

An xlsx or xlsb file is a zip of parts, called a package. Its manifest may put them anywhere, but Calamine
looks only in the usual places.
"""

import io
import posixpath
import re
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

# This matches a formula with no saved result. One whose result is empty text has t="str", and doesn't match.
UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
RELATIONSHIPS = "http://schemas.openxmlformats.org/package/2006/relationships"
SINGLE_PARTS = ("sharedStrings", "styles")
SHEETS = ("worksheet", "chartsheet", "dialogsheet")


def _relations_of(part: str) -> str:
    """The path of the part that lists which other parts this one refers to."""
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _key(name: str) -> str:
    """A part's name in one spelling, so that names can be compared."""
    return unquote(name).lower().replace("\\", "/").lstrip("/")


def _target(source: str, relation: ElementTree.Element) -> str:
    return _key(posixpath.normpath(posixpath.join(posixpath.dirname(source), relation.get("Target", ""))))


def _kind(relation: ElementTree.Element) -> str:
    return relation.get("Type", "").rpartition("/")[2]


def _usual_parts(archive: zipfile.ZipFile, suffix: str) -> dict[str, bytes]:
    """The contents of the parts that Calamine needs, by their usual paths."""
    names = {_key(name): name for name in archive.namelist()}
    book = f"xl/workbook.{suffix}"
    if "_rels/.rels" in names:
        roots = ElementTree.fromstring(archive.read(names["_rels/.rels"]))
        book = next((_target("", each) for each in roots if _kind(each) == "officeDocument"), book)
    parts = {f"xl/workbook.{suffix}": archive.read(names[book])}
    relations = ElementTree.fromstring(archive.read(names[_relations_of(book)]))
    read: set[str] = set()  # Each part is copied once, so that the copy is no larger than the package.
    for number, relation in enumerate(relations):
        kind, source = _kind(relation), _target(book, relation)
        if kind in (*SINGLE_PARTS, *SHEETS) and source in names and source not in read:
            place = f"{kind}.{suffix}" if kind in SINGLE_PARTS else f"{kind}s/sheet{number}.{suffix}"
            parts[f"xl/{place}"] = archive.read(names[source])
            relation.set("Target", place)
            read.add(source)
    ElementTree.register_namespace("", RELATIONSHIPS)
    parts[f"xl/_rels/workbook.{suffix}.rels"] = ElementTree.tostring(relations)
    parts["_rels/.rels"] = (
        f'<Relationships xmlns="{RELATIONSHIPS}"><Relationship Id="rId1" Target="xl/workbook.{suffix}" Type='
        '"http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>'
    ).encode()
    return parts


def repacked(data: bytes, format: str) -> tuple[bytes, bool]:
    """The package with its parts in the usual places, and whether any formula has no saved result.

    Calamine reads an error such as #DIV/0! as an empty cell, so errors are turned into text here.
    """
    stream, uncalculated = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(stream, "w") as copy:
        parts = _usual_parts(archive, "xml" if format == "xlsx" else "bin")
        while parts:
            name, content = parts.popitem()
            if name.startswith("xl/worksheets/") and format == "xlsx":
                uncalculated |= b"</f>" in content and bool(UNCALCULATED.search(content))
                if b' t="e"' in content:
                    content = re.sub(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"', rb'\1"str"', content)
            copy.writestr(name, content)
    return stream.getvalue(), uncalculated
