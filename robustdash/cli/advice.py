"""Printing notes at the command line, each with the flag that would follow its advice.

The notes are shared with the dashboard and the Python interface, so they name no flag themselves.
"""

import re
import sys

# For each phrase of advice, the flag that follows it. A test checks that every phrase still occurs in the
# source, so that a note can't be reworded and lose its flag unnoticed.
FLAGS = {
    "read it as numbers": "--as-number",
    "make it a missing code": "--missing",
    "choose no header": "--header-row 0",
    "choose fewer header lines": "--header-lines",
    "choose more header lines": "--header-lines",
    "choose another table": "--sheet",
    "as the last line of data": "--last-row",
    "choose no separator": '--delimiter ""',
    "another separator, header line or last line": "--delimiter, --header-row, --last-row",
    "another encoding": "--encoding",
    "choose a decimal": "--decimal",
    "quotation marks as ordinary characters": "--no-quotes",
    "choose to judge summaries": "--judge-summaries",
    "list it as a category": "--categories",
    "choose fewer columns": "--columns",
    "choose other columns": "--columns",
    "leave it out": "--columns",
    "try without it": "--columns",
    "the adaptive model judges": "--model adaptive",
    "is taken as the columns' units": "--no-units-row",
    "the table ends at line": "--last-row",
    "the archive also has": "--member",
    "the archive has no file": "--member",
    "another sheet": "--sheet",
    "file also has": "--sheet",
    "workbook also has": "--sheet",
}
# Notes put the user's own text in curly quotes. That text must not be mistaken for a phrase of advice.
QUOTED = re.compile("“[^”]*”")


def with_flags(text: str) -> str:
    """The note, followed by the flags for any advice in it, as in "… choose another table. [--sheet]"."""
    own_words = QUOTED.sub("", text).lower()
    flags = dict.fromkeys(flag for phrase, flag in FLAGS.items() if phrase in own_words)
    return f"{text} [{', '.join(flags)}]" if flags else text


def say(*texts: str) -> None:
    """Print notes to stderr, which leaves stdout for the results."""
    for text in texts:
        print(with_flags(text), file=sys.stderr)
