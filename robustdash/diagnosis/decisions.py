"""What the user decided about rows. The data itself is never changed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustdash.estimators.arrays import Indices, Mask

Action = Literal["exclude", "keep"]
MAX_NOTE = 2000


@dataclass(frozen=True, eq=False)
class Decision:
    """A later decision on a row replaces an earlier one, so undoing is dropping the last."""

    action: Action
    positions: Indices
    note: str = ""


def latest(decisions: list[Decision], n: int) -> Indices:
    """For each row of the table, the number of the decision in force, or −1."""
    numbers = np.full(n, -1)
    for number, decision in enumerate(decisions):
        numbers[decision.positions] = number
    return numbers


def excluded(decisions: list[Decision], n: int) -> Mask:
    mask = np.zeros(n, dtype=bool)
    for decision in decisions:
        mask[decision.positions] = decision.action == "exclude"
    return mask
