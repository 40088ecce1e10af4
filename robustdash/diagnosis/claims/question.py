"""What the user asks of "Does it matter?". It changes no verdict, and so is no part of the `Settings`."""

import sys
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any

from msgspec import Meta

from robustdash.diagnosis.settings import NAMES, Limits, tidy_end, tidy_name
from robustdash.errors import DataError
from robustdash.tables.validation import Rule, Validated, between, plain_number

# A claim's key is one of these kinds, followed by its names. Keys appear in links and saved files.
TERM, WHOLE, DIFFERENCE, PAIRED, CORRELATION, MEAN = (
    "term",
    "whole",
    "difference",
    "paired",
    "correlation",
    "mean",
)
NAMES_BY_KIND = {
    TERM: (1,),
    WHOLE: (1, 2, 3, 4),
    DIFFERENCE: (2, 4),
    PAIRED: (2,),
    CORRELATION: (2,),
    MEAN: (1,),
}
# The least and the greatest multiple that a rule may have.
MULTIPLES = (0.1, 1000.0)

Key = tuple[str, ...]


def _key(claim: Any) -> list[Any]:
    parts = [TERM, claim] if isinstance(claim, str | Real) else list(claim)
    # A level that is given as 2.0 is named 2.
    key = [tidy_name(int(each) if isinstance(each, float) and each.is_integer() else each) for each in parts]
    if key and len(key) - 1 not in NAMES_BY_KIND[key[0]]:
        raise ValueError(claim)
    return key


CLAIM = Rule(
    'a term of the model, or one of ("whole", x), ("difference", y, group), ("paired", a, b), ("correlation", a, b) '
    'and ("mean", y)',
    tidy=_key,
)
BOUNDS = Rule(
    "two ends, which must be numbers or None, as in (150, 2000)", tidy=lambda ends: [*map(tidy_end, ends)]
)
FINITE = Rule("a number", Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)], plain_number)


@dataclass(frozen=True)
class Question(Validated):
    NOUN = "option"

    claim: Annotated[Key, CLAIM] = ()  # Empty asks for a guess.
    against: Annotated[float, FINITE] = 0.0  # the value that a mean is tested against
    sd: Annotated[float, between(*MULTIPLES)] = 3.0
    mad: Annotated[float, between(*MULTIPLES)] = 2.5  # as Leys and others (2013) recommend
    tukey: Annotated[float, between(*MULTIPLES)] = 1.5
    cook: Annotated[float, between(*MULTIPLES)] = 4.0  # The cutoff is this over the number of rows.
    bounds: Annotated[Limits, BOUNDS] = (None, None)  # fixed limits, for the claim's outcome
    within: Annotated[tuple[str, ...], NAMES] = ()  # columns within whose cells the first three rules apply

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.bounds
        if low is not None and high is not None and low > high:
            raise DataError("The lower of the fixed limits is above the upper. Exchange them.")

    def unclaimed(self) -> "Question":
        """The same rules, without the claim and what was set for its outcome."""
        return replace(self, claim=(), against=0.0, bounds=(None, None))
