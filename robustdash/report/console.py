"""Printing to streams that aren't Unicode, such as a redirected one on Windows."""

import codecs
import io
import sys

# The name under which `_lookalike` is registered as a handler of encoding errors.
HANDLER = "robustdash.lookalikes"
LOOKALIKES = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("‘’", "'"),
    **{"…": "...", "×": "x", "·": "*", "÷": "/", "±": "+/-", "≤": "<=", "≥": ">="},
    **{"²": "^2", "³": "^3", "√": "sqrt", "χ": "chi", "µ": "u", "\u00a0": " "},
}


def _lookalike(error: UnicodeError) -> tuple[str, int]:
    """A stand-in for the character that could not be encoded, and the position at which encoding resumes."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    escape = character.encode("ascii", "backslashreplace").decode()
    return LOOKALIKES.get(character, escape), error.start + 1


def allow_any_text() -> None:
    """From now on, a character that stdout or stderr lacks is printed as a lookalike, or else as an escape."""
    codecs.register_error(HANDLER, _lookalike)
    for stream in (sys.stdout, sys.stderr):
        # A notebook's streams are of another class, and take any text as they are.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=HANDLER)
