"""Arithmetic on columns, such as `log(dose + 1)`: how to write it, evaluate it and undo it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats

# A name of this form needs no quotation marks in a formula. As in R, it may hold dots.
PLAIN_NAME = re.compile(r"[^\W\d][\w.]*")
COLUMN, NUMBER, NEGATIVE = "column", "number", "negative"
# The higher an operation's precedence, the more tightly it binds. Columns, numbers and calls bind most tightly.
PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, NEGATIVE: 3, "^": 4}
TIGHTEST = 5

# Gives a column's numbers by its name.
Lookup = Callable[[str], Floats]


class Function(NamedTuple):
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats] | None = None


FUNCTIONS = {
    "log": Function(np.log, np.exp),
    "log2": Function(np.log2, np.exp2),
    "log10": Function(np.log10, special.exp10),
    "log1p": Function(np.log1p, np.expm1),
    "sqrt": Function(np.sqrt, lambda y: np.maximum(y, 0) ** 2),
    "exp": Function(np.exp, np.log),
    "logit": Function(special.logit, special.expit),
    "asin": Function(np.arcsin, np.sin),
    "abs": Function(np.abs),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
}
_UNARY = FUNCTIONS | {NEGATIVE: Function(np.negative, np.negative)}
# Each operator has its function, and two that give its left or its right operand from the result and the other.
_OPERATORS: dict[str, tuple[Callable[[Floats, Floats], Floats], ...]] = {
    "+": (np.add, np.subtract, np.subtract),
    "-": (np.subtract, np.add, lambda result, left: left - result),
    "*": (np.multiply, np.divide, np.divide),
    "/": (np.divide, np.multiply, lambda result, left: left / result),
    "^": (
        np.power,
        lambda result, power: result ** (1 / power),
        lambda result, base: np.log(result) / np.log(base),
    ),
}


def quoted_name(name: str) -> str:
    """A column's name as a formula has it."""
    return name if PLAIN_NAME.fullmatch(name) else "`" + re.sub(r"[`\\]", r"\\\g<0>", name) + "`"


@dataclass(frozen=True)
class Expression:
    operation: str  # COLUMN, NUMBER, NEGATIVE, an operator or a function's name
    operands: tuple["Expression", ...] = ()
    name: str = ""  # of a column
    value: float = 0.0  # of a number

    @cached_property
    def mentions(self) -> tuple[str, ...]:
        """The names of its columns, as often as they occur."""
        return (
            (self.name,)
            if self.is_column
            else tuple(name for each in self.operands for name in each.mentions)
        )

    @property
    def is_column(self) -> bool:
        return self.operation == COLUMN

    @property
    def is_arithmetic(self) -> bool:
        """Whether its outermost operation would mean something else among a formula's terms."""
        return self.operation in PRECEDENCE

    def _operand(self, place: int, write_name: Callable[[str], str]) -> str:
        operand = self.operands[place]
        own, inner = PRECEDENCE[self.operation], PRECEDENCE.get(operand.operation, TIGHTEST)
        # Powers group to the right, and the other operators to the left.
        is_loose = inner < own or (inner == own and place == (self.operation != "^"))
        return f"({operand.written(write_name)})" if is_loose else operand.written(write_name)

    def written(self, write_name: Callable[[str], str] = quoted_name) -> str:
        if self.is_column:
            return write_name(self.name)
        if self.operation == NUMBER:
            return repr(self.value).removesuffix(".0")
        if self.operation in FUNCTIONS:
            return f"{self.operation}({self.operands[0].written(write_name)})"
        if self.operation == NEGATIVE:
            return f"-{self._operand(0, write_name)}"
        operator = "^" if self.operation == "^" else f" {self.operation} "
        return operator.join(self._operand(place, write_name) for place in (0, 1))

    @property
    def label(self) -> str:
        """Its name in sentences and plots."""
        return self.written(str)

    @np.errstate(all="ignore")  # Where it has no value the result is not finite, and the caller says so.
    def evaluate(self, lookup: Lookup) -> Floats:
        if self.is_column:
            return lookup(self.name)
        values = [each.evaluate(lookup) for each in self.operands]
        if self.operation == NUMBER:
            return np.array(self.value)
        return (
            _OPERATORS[self.operation][0](*values)
            if len(values) == 2
            else _UNARY[self.operation].forward(*values)
        )

    def _place_of(self, name: str) -> int:
        return next(place for place, each in enumerate(self.operands) if name in each.mentions)

    def can_be_undone(self, name: str) -> bool:
        """Whether `undo` can give this column."""
        if self.is_column or self.mentions.count(name) != 1:
            return self.name == name
        has_inverse = len(self.operands) == 2 or _UNARY[self.operation].inverse is not None
        return has_inverse and self.operands[self._place_of(name)].can_be_undone(name)

    @np.errstate(all="ignore")
    def undo(self, result: Floats, name: str, lookup: Lookup) -> Floats:
        """The values of one column at which it has this `result`, given its other columns."""
        if self.is_column:
            return result
        place = self._place_of(name)
        if len(self.operands) == 2:
            inner = _OPERATORS[self.operation][1 + place](result, self.operands[1 - place].evaluate(lookup))
        else:
            inverse = _UNARY[self.operation].inverse
            assert inverse is not None
            inner = inverse(result)
        return self.operands[place].undo(inner, name, lookup)


def column(name: str) -> Expression:
    return Expression(COLUMN, name=name)


def constant(value: float) -> Expression:
    return Expression(NUMBER, value=abs(float(value))) if value >= 0 else applied(NEGATIVE, constant(-value))


def applied(operation: str, *operands: Expression) -> Expression:
    """A function or an operator, applied to these operands."""
    return Expression(operation, operands)
