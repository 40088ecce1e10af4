"""Parse an R file with its texts left unread, so that a table is measured before they cost anything.

The rdata package makes two objects of every text, which takes minutes and gigabytes for five million. This is
the only module that uses its private parser.
"""

import re
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from rdata.parser import DEFAULT_ALTREP_MAP, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

RObject = Any  # a node of rdata's tree
# This is the signature of R's usual binary format. R writes its other formats only when asked to.
USUAL_FORMAT = re.compile(rb"(?:RDX[23]\n)?X\n")
TWO_INTEGERS = struct.Struct(">ii")
# Each object begins with an integer, whose lowest bits give its type, and whose higher bits are flags.
KIND_BITS, FLAGS_SHIFT = 0xFF, 12


class Text(NamedTuple):
    """One of R's texts, not yet decoded. Its value is None for NA."""

    value: bytes | None
    flags: int


@dataclass(frozen=True)
class UnreadTexts:
    """A vector of texts that knows its length, and reads the texts only when asked to."""

    length: int
    read: Callable[[], Iterable[Text]]

    def __len__(self) -> int:
        return self.length


def texts(node: RObject) -> Iterable[Text]:
    return node.value.read() if isinstance(node.value, UnreadTexts) else map(text, node.value)


def text(node: RObject) -> Text:
    return Text(node.value, node.info.gp)


def _read_texts(data: memoryview, place: int, count: int) -> Iterator[Text]:
    for _ in range(count):
        head, size = TWO_INTEGERS.unpack_from(data, place)
        start = place + TWO_INTEGERS.size
        place = start + max(size, 0)
        yield Text(None if size < 0 else bytes(data[start:place]), head >> FLAGS_SHIFT)


def _end_of_texts(data: memoryview, place: int, count: int) -> int:
    unpack, head_size = TWO_INTEGERS.unpack_from, TWO_INTEGERS.size
    for _ in range(count):
        size = unpack(data, place)[1]
        place += head_size + size if size > 0 else head_size
    return place


def _numbers_as_texts(state: RObject) -> tuple[RObjectInfo, UnreadTexts]:
    """Leave a result of as.character() unread. R stores it as the numbers that it came from."""
    expand = DEFAULT_ALTREP_MAP[b"deferred_string"]
    info = RObjectInfo(RObjectType.STR, object=False, attributes=False, tag=False, gp=0, reference=0)
    return info, UnreadTexts(len(state.value[0].value), lambda: map(text, expand(state)[1]))


class _Parser(ParserXDR):
    """rdata's parser, changed so that it skips over each vector of texts and notes where it is."""

    def __init__(self, data: memoryview) -> None:
        compact_forms = {**DEFAULT_ALTREP_MAP, b"deferred_string": _numbers_as_texts}
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=compact_forms)
        self.data = data

    def _parse_vector_value(self, *references: Any) -> Any:
        place = self.file.tell()
        if place + TWO_INTEGERS.size <= len(self.data):
            count, first_head = TWO_INTEGERS.unpack_from(self.data, place)
            if count > 0 and first_head & KIND_BITS == RObjectType.CHAR.value:
                start = place + TWO_INTEGERS.size // 2
                self.file.seek(_end_of_texts(self.data, start, count))
                return UnreadTexts(count, lambda: _read_texts(self.data, start, count))
        return super()._parse_vector_value(*references)


def parse(data: bytes, is_workspace: bool) -> RObject:
    if not (signature := USUAL_FORMAT.match(data)):
        return parse_data(data, extension=".rda" if is_workspace else ".rds").object
    parser = _Parser(memoryview(data)[signature.end() :])
    root = parser.parse_all().object
    parser.check_complete()
    return root
