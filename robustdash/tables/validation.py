"""Frozen dataclasses of options, whose values msgspec checks and whose refusals are in plain words.

Options come from programs, flags, links and files. A field's annotation carries a `Rule`, as in
`seed: Annotated[int, whole_number(0)]`, and the rule is applied whenever an instance is made or replaced.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin

import msgspec
from msgspec import Meta

from robustdash.errors import DataError
from robustdash.wording import quote

# A refusal by msgspec ends with the place of the bad item, if that is in a list.
BAD_ITEM = re.compile(r" - at `\$\[(\d+)\]")


class Rule(NamedTuple):
    """What a field may hold."""

    expected: str  # in words that complete "It must be …"
    schema: Any = None  # the type that msgspec checks, if that is narrower than the field's own
    tidy: Callable[[Any], Any] = lambda value: value  # brings the forms that users may give to one


def plain_number(value: Any) -> Any:
    """A number of NumPy's, or of any other kind, as Python's own. Anything else is left as it is."""
    if type(value) in (bool, int, float) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def whole_number(least: int, below: int | None = None) -> Rule:
    return Rule(f"a whole number from {least} up", Annotated[int, Meta(ge=least, lt=below)], plain_number)


def between(low: float, high: float) -> Rule:
    return Rule(f"a number from {low:g} to {high:g}", Annotated[float, Meta(ge=low, le=high)], plain_number)


def one_of(*options: str) -> Rule:
    return Rule(" or ".join(map(repr, options)), Literal[options])


Switch = Annotated[bool, Rule("True or False")]


class Validated:
    """The base of such a dataclass. A field's default is always allowed, so a rule needn't provide for None."""

    NOUN: ClassVar[str]  # what messages call one of the fields
    RULES: ClassVar[dict[str, Rule]]

    def __init_subclass__(cls) -> None:
        """Collect the rule of each field that has one, and fill in its schema."""
        cls.RULES = {}
        for name, annotation in cls.__annotations__.items():
            if get_origin(annotation) is Annotated:
                kind, rule = get_args(annotation)
                cls.RULES[name] = rule._replace(schema=rule.schema or kind)

    def __post_init__(self) -> None:
        for name, rule in self.RULES.items():
            value = getattr(self, name)
            if value is getattr(type(self), name):
                continue
            try:
                tidied = rule.tidy(value)
                object.__setattr__(self, name, msgspec.convert(tidied, rule.schema))
            except (msgspec.ValidationError, TypeError, ValueError, LookupError, OverflowError) as error:
                if isinstance(error, msgspec.ValidationError) and (place := BAD_ITEM.search(str(error))):
                    item = list(tidied)[int(place[1])]
                    value = (
                        item[-1] if isinstance(item, tuple) else item
                    )  # A pair begins with a column's name.
                raise DataError(
                    f"The {self.NOUN} {name} must be {rule.expected}, not {quote(value)}."
                ) from None

    def changes(self) -> dict[str, Any]:
        """The fields that differ from their defaults, by name."""
        defaults = {each.name: each.default for each in fields(self)}  # type: ignore[arg-type]
        return {
            name: value for name, default in defaults.items() if (value := getattr(self, name)) != default
        }

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """An instance from keywords, a link or a saved file. An unknown name raises DataError."""
        if not isinstance(values, Mapping):
            raise DataError(f"The {cls.NOUN}s must be a set of names with values.")
        for name in values:
            if name not in cls.__annotations__:
                known = ", ".join(cls.__annotations__)
                raise DataError(f"There is no {cls.NOUN} {quote(name)}. Choose from: {known}.")
        return cls(**values)
