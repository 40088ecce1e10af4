"""A formula as plain records. Its right side is a sum of *effects*, each of which is a product of *parts*."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from robustdash.diagnosis.formula.expressions import Expression, quoted_name

LEVELS, POLYNOMIAL, NATURAL_SPLINE, B_SPLINE = "C", "poly", "ns", "bs"
CURVES = (POLYNOMIAL, NATURAL_SPLINE, B_SPLINE)
CUBIC = 3


@dataclass(frozen=True)
class Part:
    """One factor of an effect, such as `dose`, `C(sex)` or `ns(age, df = 4)`."""

    expression: Expression
    basis: str = ""  # LEVELS, one of CURVES, "scale", "center" or "offset"; or "" for the values themselves
    size: int = 0  # how many columns a curve has
    degree: int = CUBIC  # of a B-spline
    knots: tuple[float, ...] = ()  # a spline's inner knots, unless they are at quantiles
    is_raw: bool = False  # whether a polynomial has plain powers, and not orthogonal ones
    reference: str | None = None  # the level that the others are measured from, unless it is the first

    @property
    def column(self) -> str:
        """The first column that it uses."""
        return self.expression.mentions[0]

    def _arguments(self) -> Iterator[str]:
        if self.basis == POLYNOMIAL:
            yield f"{self.size}, raw = TRUE" if self.is_raw else str(self.size)
        elif self.knots:
            yield f"knots = c({', '.join(repr(knot).removesuffix('.0') for knot in self.knots)})"
        elif self.size:
            yield f"df = {self.size}"
        if self.degree != CUBIC:
            yield f"degree = {self.degree}"
        if self.reference is not None:
            yield 'ref = "' + self.reference.replace("\\", "\\\\").replace('"', '\\"') + '"'

    def written(self, write_name: Callable[[str], str] = quoted_name) -> str:
        inner = self.expression.written(write_name)
        if self.basis:
            return f"{self.basis}({', '.join([inner, *self._arguments()])})"
        return f"I({inner})" if self.expression.is_arithmetic else inner

    @property
    def label(self) -> str:
        """Its name in sentences and plots."""
        return self.expression.label if self.basis in ("", LEVELS) else self.written(str)


Effect = tuple[Part, ...]


def columns_of(effect: Effect) -> frozenset[str]:
    return frozenset(part.column for part in effect)


def margins(effect: Effect) -> list[Effect]:
    """The effect, after all those that have only some of its parts."""
    return [parts for size in range(1, len(effect) + 1) for parts in combinations(effect, size)]


@dataclass(frozen=True)
class Formula:
    response: Expression  # Its first column is the response, and any others are taken as given.
    effects: tuple[Effect, ...]  # The intercept is not among them.
    offsets: tuple[Expression, ...] = ()

    @property
    def parts(self) -> list[Part]:
        return list(dict.fromkeys(part for effect in self.effects for part in effect))

    @property
    def mains(self) -> tuple[Part, ...]:
        """The parts that are effects by themselves."""
        return tuple(effect[0] for effect in self.effects if len(effect) == 1)

    @property
    def predictors(self) -> list[str]:
        """The columns of its effects."""
        return list(dict.fromkeys(name for part in self.parts for name in part.expression.mentions))

    @property
    def columns(self) -> list[str]:
        """All its columns, the response first."""
        of_offsets = [name for each in self.offsets for name in each.mentions]
        return list(dict.fromkeys([*self.response.mentions, *self.predictors, *of_offsets]))

    @cached_property
    def _as_sets(self) -> set[frozenset[Part]]:
        return set(map(frozenset, self.effects))

    def has(self, effect: Effect) -> bool:
        """Whether it has the effect, with its parts in any order. The empty effect is the intercept."""
        return not effect or frozenset(effect) in self._as_sets

    def with_effects(self, effects: Iterable[Effect]) -> "Formula":
        """The formula with these effects instead, each once, and those with the fewest parts first."""
        distinct: dict[frozenset[Part], Effect] = {}
        for effect in effects:
            distinct.setdefault(frozenset(effect), effect)
        return replace(self, effects=tuple(sorted(distinct.values(), key=len)))

    def _summands(self) -> Iterator[str]:
        """Its effects in short, with `a * b` for `a + b + a:b`."""
        places = {part: place for place, part in enumerate(self.parts)}
        covered: set[frozenset[Part]] = set()
        found = []
        for effect in reversed(self.effects):
            if frozenset(effect) in covered:
                continue
            is_crossed = 2 ** len(effect) <= len(self.effects) + 1 and all(map(self.has, margins(effect)))
            covered.update(map(frozenset, margins(effect) if is_crossed else [effect]))
            parts = sorted(effect, key=places.__getitem__)
            key = not is_crossed, [places[part] for part in parts]
            found.append((key, (" * " if is_crossed else ":").join(part.written() for part in parts)))
        yield from (text for _, text in sorted(found))
        yield from (Part(each, "offset").written() for each in self.offsets)

    @property
    def text(self) -> str:
        return f"{Part(self.response).written()} ~ {' + '.join(self._summands()) or 1}"
