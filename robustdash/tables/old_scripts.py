"""Recognise the scripts that version 0.1.0 exported, which don't say how their file was read.

Such a script names rows by number. The current reader may number the rows of its file differently, and the
script would then drop or change the wrong ones. Nothing in its call to `read_table` tells it from a new
program, so it is recognised by the docstring that it was exported with.
"""

from collections.abc import Mapping
from typing import Any

DOCSTRING = "Repeats an analysis made in robustdash. Run it in the folder that holds the data."


def implied_options(caller: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that a script with these global names leaves unsaid."""
    if caller.get("__doc__") != DOCSTRING:
        return {}
    # The scripts of the second edition import sys, and those of the first don't.
    return {"edition": 2} if "sys" in caller else {"literal": True}
