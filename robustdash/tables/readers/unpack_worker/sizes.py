"""Check a table's size against the limits, which come with the request."""

from typing import Any

Message = dict[str, Any]  # a request or an answer


class TooLarge(Exception):
    """The table exceeds a limit. The arguments are its rows, columns and unpacked bytes."""


class TooManyLines(Exception):
    """The sheet exceeds a limit. The arguments are its lines and columns."""


def most_rows(request: Message, columns: int) -> int:
    """How many rows a table with so many columns may have."""
    return min(request["most_rows"], request["most_cells"] // max(columns, 1))


def check_lines(request: Message, lines: int, columns: int) -> None:
    """Refuse a sheet with far too many lines. As in limits.py, there is room for lines that aren't data."""
    most_lines = request["lines_per_row"] * most_rows(request, columns) + request["spare_lines"]
    if columns > request["most_columns"] or lines > most_lines:
        raise TooManyLines(lines, columns)


def check_size(request: Message, rows: int, columns: int, unpacked_bytes: int = 0) -> None:
    if (
        rows > request["most_rows"]
        or rows * columns > request["most_cells"]
        or columns > request["most_columns"]
        or unpacked_bytes > request["most_bytes"]
    ):
        raise TooLarge(rows, columns, unpacked_bytes)
