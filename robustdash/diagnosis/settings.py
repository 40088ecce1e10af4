"""One frozen value that describes an analysis: the cache key, the link and the saved file."""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any, Literal, Self, get_args

from msgspec import Meta

from robustdash.diagnosis.formula.parsing import parse_formula
from robustdash.errors import DataError
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.models.laws import Family
from robustdash.tables.validation import Rule, Switch, Validated, between, one_of, plain_number, whole_number
from robustdash.wording import encodable, quote, quoted_list

# Each kind of transform, with its name in words.
TRANSFORMS = {"log": "log", "sqrt": "square root", "yeo_johnson": "Yeo–Johnson", "none": "no transform"}
# The recommended methods use this seed and not the user's, so that their verdicts depend on the table alone.
SEARCH_SEED = 0
# The settings that name a method.
METHOD_SETTINGS = ("scatter", "regression", "multiresponse")
# These settings are lists of names, which flags and links separate by commas.
LIST_SETTINGS = ("columns", "response", "categories", "by", "skip", "subject", "time")
# The least and the greatest value allowed for `borderline_level` and `outlier_level`.
BORDERLINE_LEVELS = (0.001, 0.2)
OUTLIER_LEVELS = (0.01, 0.2)
# Whole numbers below this come through JSON exactly.
JSON_WHOLE_LIMIT = 2**53
# Every number but NaN passes this bound.
Number = Annotated[float, Meta(le=sys.float_info.max)]
# The least and the greatest value that a column can hold. None means no limit.
Limits = tuple[Number | None, Number | None]


def _items(values: Any) -> list[Any]:
    """A setting's values as a list. A lone name or number is a list of one, and None is an empty list."""
    if values is None:
        return []
    return [values] if isinstance(values, str | Real) else list(values)


def tidy_name(value: Any) -> Any:
    """A column's name as text. Numbers are allowed, since an array's columns are numbered."""
    return encodable(str(value)) if isinstance(value, str | Real) else value


def _names(values: Any) -> list[Any]:
    return list(dict.fromkeys(map(tidy_name, _items(values))))


def tidy_end(end: Any) -> Any:
    """One end of a column's limits. An infinite end is no limit."""
    return None if isinstance(end, Real) and math.isinf(end) else plain_number(end)


def _limits(values: Any) -> list[Any]:
    limits = {
        tidy_name(column): (tidy_end(low), tidy_end(high))
        for column, (low, high) in dict(values or ()).items()
    }
    return sorted((column, ends) for column, ends in limits.items() if ends != (None, None))


NAMES = Rule("a name or a list of names", tidy=_names)
# For these settings None asks for a guess, so "" is the way to name no columns.
NAMES_OR_EMPTY = Rule(NAMES.expected, tidy=lambda values: [name for name in _names(values) if name != ""])
CHECKS = Rule(NAMES.expected, tidy=lambda values: sorted(_names(values)))
ROWS = Rule(
    "a list of whole numbers from 1 up",
    tuple[Annotated[int, Meta(ge=1, lt=JSON_WHOLE_LIMIT)], ...],
    lambda rows: sorted(set(map(plain_number, _items(rows)))),
)
COLUMN_TRANSFORMS = Rule(
    f'column names with {one_of(*TRANSFORMS).expected}, as in {{"mass": "log"}}',
    tuple[tuple[str, Literal["log", "sqrt", "yeo_johnson", "none"]], ...],
    lambda values: sorted((tidy_name(column), kind) for column, kind in dict(values or ()).items()),
)
COLUMN_LIMITS = Rule(
    'column names with two ends each, which must be numbers or None, as in {"age": (0, 120)}', tidy=_limits
)


@dataclass(frozen=True)
class Settings(Validated):
    NOUN = "setting"

    columns: Annotated[tuple[str, ...] | None, NAMES] = None  # None: every suitable column
    response: Annotated[tuple[str, ...], NAMES] = ()
    label: Annotated[str | None, Rule("a column's name", tidy=tidy_name)] = (
        None  # None: guess; "": row numbers
    )
    categories: Annotated[tuple[str, ...], NAMES] = ()  # columns whose numbers only stand for categories
    transforms: Annotated[tuple[tuple[str, str], ...], COLUMN_TRANSFORMS] = ()
    exclude: Annotated[tuple[int, ...], ROWS] = ()  # rows left out of the fits, counted from 1
    scatter: str = "auto"
    regression: str = "auto"
    multiresponse: str = "auto"
    common_scale: Switch = True
    swap: Switch = False
    cutoffs: Annotated[str, one_of("calibrated", "chi2")] = "calibrated"
    borderline_level: Annotated[float, between(*BORDERLINE_LEVELS)] = 0.025
    outlier_level: Annotated[float, between(*OUTLIER_LEVELS)] = 0.05
    tangjuang_c: Annotated[float, between(0.1, 100)] = 3.0
    tangjuang_keep: Annotated[str, one_of("half", "chi_square")] = "half"
    seed: Annotated[int, whole_number(0, JSON_WHOLE_LIMIT)] = 0  # for named methods that draw random starts
    # None means the adaptive model, unless a method or the textbook cutoff is named.
    model: Annotated[str | None, one_of("adaptive", "normal")] = None
    by: Annotated[tuple[str, ...], NAMES] = ()  # columns whose levels are compared among themselves
    judge_summaries: Switch = False  # whether to judge rows such as a total or a mean, and not skip them
    # These are the checks to do without, as "code", or as "code:insulin" for one column.
    skip: Annotated[tuple[str, ...], CHECKS] = ()
    limits: Annotated[tuple[tuple[str, Limits], ...], COLUMN_LIMITS] = ()
    # These columns name a repeated subject, and put a subject's rows in order. None asks for a guess.
    subject: Annotated[tuple[str, ...] | None, NAMES_OR_EMPTY] = None
    time: Annotated[tuple[str, ...] | None, NAMES_OR_EMPTY] = None
    # The user's model of one response. Without a formula it is additive, and without a family it is "gaussian",
    # unless the response is two words such as yes and no.
    formula: Annotated[str | None, Rule("text, as in y ~ dose * sex")] = None
    family: Annotated[Family | None, one_of(*get_args(Family))] = None
    weights: Annotated[str | None, Rule("a column's name", tidy=tidy_name)] = None
    intervals: Annotated[str, one_of("usual", "hc3")] = "usual"  # of the classical fit

    def __post_init__(self) -> None:
        super().__post_init__()
        scatter.METHODS.find(self.scatter)
        regression.METHODS.find(self.regression)
        multiresponse.METHODS.find(self.multiresponse)
        for column, (low, high) in self.limits:
            if low is not None and high is not None and low > high:
                raise DataError(
                    f"The lower limit of {quote(column)} is above its upper limit. Exchange them."
                )
        if self.by and not self.adaptive:
            raise DataError(
                "Comparing within groups (by) needs the adaptive model. Use that, or name no groups."
            )
        if self.adaptive and self.cutoffs == "chi2":
            raise DataError(
                "The textbook cutoff (chi2) needs the normal model. Use that, or calibrated cutoffs."
            )
        if self.formula is not None:
            self._take_response(parse_formula(self.formula).response.mentions[0])
        if (self.family or self.weights) and len(self.response) != 1:
            raise DataError("A family or weights need exactly one response. Name one, or give a formula.")
        if self.regression not in ("auto", "ols") and (
            self.own_levels or self.family in ("binomial", "count")
        ):
            raise DataError(
                f"The method {quote(self.regression)} fits neither subjects' levels, nor yes or no, shares or counts. "
                "Use the recommended method."
            )

    def _take_response(self, name: str) -> None:
        if self.response not in ((), (name,)):
            raise DataError(
                f"The formula's response is {quote(name)}, and not {quoted_list(self.response)}. Give just the formula."
            )
        object.__setattr__(self, "response", (name,))

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        return super().from_dict(values).as_named_in(values)

    def as_named_in(self, given: Collection[str]) -> Self:
        """The settings with the normal model if the options `given` name a method, but no model or groups.

        That holds even for "auto". But "auto" is also the default, so the fields can't show that it was named.
        """
        names_a_method = any(name in given for name in METHOD_SETTINGS)
        if names_a_method and self.adaptive and not (self.model or self.by):
            return replace(self, model="normal")
        return self

    @property
    def adaptive(self) -> bool:
        """Whether the adaptive model is used, and not the normal one."""
        if self.model:
            return self.model == "adaptive"
        return bool(self.by) or not (self.names_a_method or self.cutoffs == "chi2")

    @property
    def states_a_model(self) -> bool:
        return bool(self.formula or self.family or self.weights)

    @property
    def suggests_a_model(self) -> bool:
        """Whether the rows are judged by the model that their bulk demands, and not by the stated one as it is."""
        return self.adaptive and self.regression == "auto" and len(self.response) == 1

    @property
    def own_levels(self) -> tuple[str, ...]:
        """The columns of the subjects that get levels of their own. A method's additive fit gives none, as released."""
        return (self.subject or ()) if self.states_a_model or self.suggests_a_model else ()

    def with_response(self, response: tuple[str, ...]) -> Self:
        """The settings for these responses, without any model that was stated for another."""
        return self if tuple(response) == self.response else replace(self.without_model(), response=response)

    def without_model(self) -> Self:
        return replace(self, formula=None, family=None, weights=None, intervals="usual")

    @property
    def names_a_method(self) -> bool:
        return any(getattr(self, name) != "auto" for name in METHOD_SETTINGS)

    def changes(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as JSON or `diagnose` takes them."""
        changed = super().changes()
        for name, value in changed.items():
            if isinstance(value, tuple):
                changed[name] = dict(value) if name in ("transforms", "limits") else list(value)
        return changed


def parse_limit(text: str) -> tuple[str, Limits]:
    """The column and its limits in text such as "gpa=0:4", from a flag or a link. Bad text raises ValueError."""
    column, _, ends = text.rpartition("=")
    low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    return column, (low, high)
