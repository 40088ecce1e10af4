"""Scripts exported by version 0.1.0, which name rows by number but don't say how their file was read.

Today's reader may number the rows of that file differently, and the script would then drop or change the wrong
ones. Nothing in its call tells it from a new program, so it is known by the docstring that it was exported with.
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
