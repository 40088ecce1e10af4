"""The limits on a table, which come with the request."""

from typing import Any

Message = dict[str, Any]  # a request or an answer


class TooLarge(Exception):
    """Carries rows, columns and unpacked bytes."""


class TooManyLines(Exception):
    """Carries the lines and columns of a sheet."""


def check_lines(request: Message, lines: int, columns: int) -> None:
    """As in limits.py: not every line of a sheet is a row of data."""
    most_rows, most_columns, most_cells, _ = request["limits"]
    per_row, spare = request["spare"]
    if columns > most_columns or lines > per_row * min(most_rows, most_cells // columns) + spare:
        raise TooManyLines(lines, columns)


def check(request: Message, rows: int, columns: int, unpacked_bytes: int = 0) -> None:
    sizes = (rows, columns, rows * columns, unpacked_bytes)
    if any(size > limit for size, limit in zip(sizes, request["limits"], strict=True)):
        raise TooLarge(rows, columns, unpacked_bytes)
