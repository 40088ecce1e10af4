"""How cells look. A cell names its style by a number, and the workbook lists the styles in use."""

import re
from threading import Lock
from typing import NamedTuple

from robustdash.tables.workbook_cells import GENERAL
from robustdash.tables.writers.xlsx.markup import DECLARATION, MAIN, escaped

# These are the numbers of the two styles that every workbook has.
PLAIN, BOLD = 0, 1
# Excel keeps the lower numbers for its built-in formats and fills.
FIRST_OWN_FORMAT = 164
FIRST_OWN_FILL = 2
# A format may have a section each for positive numbers, negative ones, zero and text.
SECTION = re.compile(r'(?:"[^"]*"|\[[^\]]*\]|[\\_*].|[^;])+')


class CellStyle(NamedTuple):
    """A tint: a cell's background colour, such as #FF0000, and a sign."""

    colour: str
    sign: str  # shown after the value, which stays what it is


class Styles:
    """The styles that a workbook uses. They are gathered while its sheets are written."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], int] = {}  # by number format and colour
        self._lock = Lock()  # Chunks of rows are written in several threads at once.

    def number(self, format: str, tint: CellStyle | None) -> int:
        """The number of the style with this format and tint. A new one is added to the list."""
        if format == GENERAL and tint is None:
            return PLAIN
        key = (_signed(format, tint.sign), tint.colour) if tint else (format, "")
        with self._lock:
            return self._numbers.setdefault(key, BOLD + 1 + len(self._numbers))

    def xml(self) -> str:
        formats = _numbered([format for format, _ in self._numbers], FIRST_OWN_FORMAT)
        colours = _numbered([colour for _, colour in self._numbers if colour], FIRST_OWN_FILL)
        codes = [f'<numFmt numFmtId="{k}" formatCode="{escaped(code)}"/>' for code, k in formats.items()]
        fonts = [f'<font>{weight}<sz val="11"/><name val="Calibri"/></font>' for weight in ("", "<b/>")]
        fills = [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")] + [
            f'<fill><patternFill patternType="solid"><fgColor rgb="FF{colour[1:]}"/></patternFill></fill>'
            for colour in colours
        ]
        cells = [_cell_format(), _cell_format(font=1)] + [
            _cell_format(formats[format], colours.get(colour, 0)) for format, colour in self._numbers
        ]
        lists = {
            "numFmts": codes,
            "fonts": fonts,
            "fills": fills,
            "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
            "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
            "cellXfs": cells,
            "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        }
        body = "".join(
            f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' for tag, items in lists.items() if items
        )
        return f'{DECLARATION}<styleSheet xmlns="{MAIN}">{body}</styleSheet>'


def _signed(format: str, sign: str) -> str:
    """The number format with the sign added to each of its sections."""
    return SECTION.sub(lambda section: f'{section[0]}" {sign}"', format)


def _numbered(items: list[str], first: int) -> dict[str, int]:
    return {item: k for k, item in enumerate(dict.fromkeys(items), first)}


def _cell_format(format: int = 0, fill: int = 0, font: int = 0) -> str:
    return (
        f'<xf numFmtId="{format}" fontId="{font}" fillId="{fill}" borderId="0" xfId="0" '
        'applyNumberFormat="1" applyFont="1" applyFill="1"/>'
    )
