"""A few plain sentences on the whole table."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.words.findings import data, fits, groups, shape
from robustdash.diagnosis.words.findings.base import Finding, once_per_analysis
from robustdash.diagnosis.words.findings.headline import headline
from robustdash.errors import DataError

PATTERNS = (
    shape.overload,
    shape.design_columns,
    shape.shape,
    fits.steering,
    groups.groups,
    fits.masking,
    fits.disagreement,
)


def _collect(analysis: Analysis) -> Iterator[Finding]:
    yield headline(analysis)
    for check in PATTERNS:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found = list(check(analysis))
        except DataError:  # a side calculation that can't be made has nothing to report
            continue
        yield from found
    yield from (Finding(text) for note in data.DATA_CHECKS for text in note(analysis))


@once_per_analysis
def findings(analysis: Analysis) -> list[Finding]:
    """The headline, the patterns among the flagged rows, and then notes on the data."""
    return list(_collect(analysis))
