"""Notes advise a choice in words that suit any place. Here they get the flag that makes it."""

import re
import sys

# A test holds each phrase to the source, so rewording a note can't lose its flag unseen.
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
QUOTED = re.compile("“[^”]*”")  # the user's own text


def with_flags(text: str) -> str:
    ours = QUOTED.sub("", text).lower()
    flags = dict.fromkeys(flag for phrase, flag in FLAGS.items() if phrase in ours)
    return f"{text} [{', '.join(flags)}]" if flags else text


def say(*texts: str) -> None:
    for text in texts:
        print(with_flags(text), file=sys.stderr)
