"""Data as text that can stand inside an HTML page's script, for the report and the notebook view."""

import base64

from robustdash.figures.core.board import Board


def embedded_json(text: str) -> str:
    """The JSON with every "<" escaped, so that users' text can't end the script element that it stands in."""
    return text.replace("<", "\\u003c")


def embedded_rows(board: Board) -> str:
    """The packed rows of a board's crowded figures in Base64, or "" if it has none."""
    return base64.b64encode(board.packed_rows.content if board.packed_rows else b"").decode()
