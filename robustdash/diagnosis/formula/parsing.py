"""Reading a formula. Only columns, numbers, arithmetic and a short list of functions get through.

Each column or call on the right side is read here, and replaced by a placeholder. formulaic then expands the
notation between those. So it never sees the visitor's own words, and it evaluates nothing.
"""

import ast
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from robustdash.diagnosis.formula.expressions import (
    FUNCTIONS,
    NEGATIVE,
    PLAIN_NAME,
    Expression,
    applied,
    column,
    constant,
)
from robustdash.diagnosis.formula.terms import (
    B_SPLINE,
    CUBIC,
    LEVELS,
    NATURAL_SPLINE,
    POLYNOMIAL,
    Effect,
    Formula,
    Part,
)
from robustdash.errors import DataError
from robustdash.tables.limits import MAX_FITTED_COLUMNS
from robustdash.wording import listing, quote

LONGEST_FORMULA = 20_000  # characters
# One call, or the left side, may have this many tokens.
MOST_TOKENS = 100
# The notation may stand for this many effects before repeats are removed. Past that it isn't even expanded.
MOST_EXPANDED = 20_000
# A curve may have at most this many columns.
LARGEST_CURVE = 20
TOKEN = re.compile(
    rf"""`(?P<quoted>(?:[^`\\]|\\.)*)`|"(?P<text>(?:[^"\\]|\\.)*)"|'(?P<single>(?:[^'\\]|\\.)*)'
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{PLAIN_NAME.pattern})
    |(?P<mark>\*\*|%in%|[-+*/:^~(),=.])|(?P<space>\s+)|(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
# Editors and phones put these in place of the plain marks.
LOOK_ALIKES = {"−": "-", "–": "-", "×": "*", "∼": "~", "˜": "~"}
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
# Other names that R or Python has for the functions.
ALIASES = {
    "factor": LEVELS,
    "as.factor": LEVELS,
    "relevel": LEVELS,
    "qlogis": "logit",
    "ln": "log",
    "arcsin": "asin",
}
# For each function that makes a part, the names of its arguments after the first.
BASES = {
    LEVELS: ("ref",),
    POLYNOMIAL: ("degree", "raw"),
    NATURAL_SPLINE: ("df", "knots"),
    B_SPLINE: ("df", "knots", "degree"),
    "scale": (),
    "center": (),
    "offset": (),
}
# Until a table says which columns a dot stands for, it stands for one of this name, which no table has.
OTHERS = "\0"
EXAMPLE = "as in log(y) ~ dose * C(sex)"
HINTS = {
    **dict.fromkeys(
        "<>", "Add a column that holds the comparison's answer. Put any name with this mark in backticks."
    ),
    "|": "To give each subject its own level, name its column as the subject.",
    "cbind": "For several trials a row, write I(successes / trials) on the left, with the trials as the weights.",
}


class Token(NamedTuple):
    kind: str  # "name", "quoted", "text", "number" or "mark"
    text: str


def _refusal(cause: str, remedy: str = f"Write it {EXAMPLE}.") -> DataError:
    return DataError(f"The formula {cause}. {remedy}")


def _tokens(text: str) -> Iterator[Token]:
    for match in TOKEN.finditer(text):
        kind = match.lastgroup or "other"
        found = match[kind]
        if kind == "other" and found in LOOK_ALIKES:
            yield Token("mark", LOOK_ALIKES[found])
        elif kind == "other":
            remedy = (
                "If that is part of a column's name, put the name between backticks, as in `weight (kg)`."
            )
            raise _refusal(f"can't hold {quote(found)}", HINTS.get(found, remedy))
        elif kind != "space":
            yield Token("text" if kind == "single" else kind, re.sub(r"\\(.)", r"\1", found, flags=re.DOTALL))


def _is_mark(tokens: list[Token], place: int, mark: str) -> bool:
    return tokens[place : place + 1] == [Token("mark", mark)]


class _Call:
    """Some tokens, parsed by Python's grammar. Every name and text is a placeholder there, and nothing is run."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.shown = tokens, quote("".join(each.text for each in tokens))
        if len(tokens) > MOST_TOKENS:
            raise _refusal(
                f"has too long an expression, {self.shown}", "Calculate it as a column of the table."
            )
        words = [
            each.text.replace("^", "**") if each.kind == "mark" else f"t{k}" for k, each in enumerate(tokens)
        ]
        try:
            self.tree = ast.parse(" ".join(words), mode="eval").body
        except SyntaxError:
            raise self.unreadable() from None

    def unreadable(self) -> DataError:
        return _refusal(
            f"can't be read at {self.shown}",
            "Check its brackets, and put backticks round a name with spaces.",
        )

    def _token(self, node: ast.expr) -> Token:
        if not isinstance(node, ast.Name):
            raise self.unreadable()
        return self.tokens[int(node.id[1:])]

    def _function(self, node: ast.expr) -> str:
        """The name of the function that the node calls, or "" if it is no call."""
        name = self._token(node.func).text.removeprefix("np.") if isinstance(node, ast.Call) else ""
        return ALIASES.get(name, name)

    def expression(self, node: ast.expr) -> Expression:
        if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
            return applied(OPERATORS[type(node.op)], self.expression(node.left), self.expression(node.right))
        if isinstance(node, ast.UnaryOp):
            operand = self.expression(node.operand)
            return applied(NEGATIVE, operand) if isinstance(node.op, ast.USub) else operand
        if not isinstance(node, ast.Call):
            kind, text = self._token(node)
            if kind == "number" and not math.isfinite(float(text)):
                raise _refusal(f"has a number that is too large, {quote(text)}", "Use a smaller one.")
            return constant(float(text)) if kind == "number" else column(text)
        name = self._function(node)
        if name in BASES:
            raise _refusal(
                f"has {name}() inside {self.shown}", "It must stand on its own, on the right of ~."
            )
        if name not in (*FUNCTIONS, "I", "Q"):
            allowed = listing([*FUNCTIONS, "I", *BASES], most=30)
            raise _refusal(
                f"can't use the function {quote(name)}", HINTS.get(name, f"Its functions are {allowed}.")
            )
        if len(node.args) != 1 or node.keywords:
            raise _refusal(f"gives {name}() the wrong arguments in {self.shown}", "It takes just one.")
        inner = self.expression(node.args[0])
        return applied(name, inner) if name in FUNCTIONS else inner

    def with_a_column(self, node: ast.expr) -> Expression:
        if not (expression := self.expression(node)).mentions:
            raise _refusal(f"has no column in {self.shown}")
        return expression

    def _constant(self, node: ast.expr) -> str:
        """An argument's text. It may be wrapped, as the level in `contr.treatment("a")` is."""
        if isinstance(node, ast.Call) and self._function(node).lower() in ("treatment", "contr.treatment"):
            arguments = [*node.args, *(each.value for each in node.keywords)]
            node = arguments[0] if len(arguments) == 1 else node
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return f"-{self._constant(node.operand)}"
        return self._token(node).text

    def _whole(self, node: ast.expr, least: int) -> int:
        text = self._constant(node)
        if not (
            text.isascii() and text.isdecimal() and len(text) < 10 and least <= int(text) <= LARGEST_CURVE
        ):
            raise _refusal(
                f"has {quote(text)} in {self.shown}", f"Give a whole number from {least} to {LARGEST_CURVE}."
            )
        return int(text)

    def _knots(self, node: ast.expr) -> tuple[float, ...]:
        items = node.args if isinstance(node, ast.Call) and self._function(node) == "c" else [node]
        try:
            return tuple(sorted({float(self._constant(each)) for each in items}))[:LARGEST_CURVE]
        except ValueError:
            raise _refusal(
                f"has knots that are no numbers in {self.shown}", "Write them as in c(20, 40)."
            ) from None

    def _arguments(self, node: ast.Call, basis: str) -> dict[str, ast.expr]:
        named = {self._token(ast.Name(each.arg or "t0")).text: each.value for each in node.keywords}
        given = dict(zip(BASES[basis], node.args[1:], strict=False)) | named
        if len(given) != len(node.args) - 1 + len(named) or not set(given) <= set(BASES[basis]):
            takes = listing(["a column", *BASES[basis]])
            raise _refusal(f"gives {basis}() the wrong arguments in {self.shown}", f"It takes {takes}.")
        return given

    def part(self, node: ast.expr) -> Part:
        basis = self._function(node)
        if basis not in BASES or not isinstance(node, ast.Call):
            return Part(self.with_a_column(node))
        given = self._arguments(node, basis)
        is_nested = basis == self._function(node.args[0]) == LEVELS  # as in relevel(factor(dose), "2")
        part = self.part(node.args[0]) if is_nested else Part(self.with_a_column(node.args[0]), basis)
        if "ref" in given:
            return replace(part, reference=self._constant(given["ref"]))
        if basis == POLYNOMIAL:
            is_raw = "raw" in given and self._constant(given["raw"]).upper() in ("T", "TRUE")
            return replace(
                part, size=self._whole(given["degree"], 1) if "degree" in given else 1, is_raw=is_raw
            )
        if basis not in (NATURAL_SPLINE, B_SPLINE):
            return part
        degree = self._whole(given["degree"], 1) if "degree" in given else CUBIC
        knots = self._knots(given["knots"]) if "knots" in given else ()
        least = degree if basis == B_SPLINE else 1
        size = self._whole(given["df"], least) if "df" in given and not knots else least + len(knots)
        return replace(part, size=size, degree=degree, knots=knots)


def _end_of_call(tokens: list[Token], start: int) -> int:
    """The place after the bracket that closes the call at `start`."""
    depth = 0
    for place in range(start + 1, len(tokens)):
        depth += _is_mark(tokens, place, "(") - _is_mark(tokens, place, ")")
        if depth == 0:
            return place + 1
    raise _refusal(f"doesn't close the bracket after {quote(tokens[start].text)}", "Add one.")


def _notation(tokens: list[Token], dot: tuple[str, ...]) -> tuple[str, list[Part]]:
    """The right side with a placeholder for each part, and those parts."""
    parts: dict[Part, str] = {}

    def placeholder(part: Part) -> str:
        return parts.setdefault(part, f"p{len(parts)}")

    words, place = [], 0
    while place < len(tokens):
        (kind, text), end = tokens[place], place + 1
        if kind == "name" and _is_mark(tokens, end, "("):
            end = _end_of_call(tokens, place)
            call = _Call(tokens[place:end])
            words.append(placeholder(call.part(call.tree)))
        elif (kind, text) == ("mark", "."):
            words.append(f"({' + '.join(placeholder(Part(column(name))) for name in dot) or 1})")
        else:
            words.append(text if kind in ("mark", "number") else placeholder(Part(column(text))))
        place = end
    return " ".join(words).replace("^", "**"), list(parts)


def _most_effects(node: Any) -> float:
    """A bound on the number of effects that a node of formulaic's syntax tree expands to, which takes no expanding."""
    sizes = [_most_effects(each) for each in getattr(node, "args", ())]
    if len(sizes) < 2:
        return sum(sizes) or 1.0
    symbol = node.operator.symbol
    if symbol == "**":
        power = getattr(node.args[1], "token", "")
        if not (power.isdecimal() and len(power) == 1):
            raise _refusal(
                "has a ^ that crosses terms, with no digit after it",
                "Put a power inside I(), as in I(x^1.5).",
            )
        size = (sizes[0] + 1) ** int(power)
    elif symbol in ("+", "-"):
        size = sum(sizes)
    else:
        size = math.prod(sizes) + (sum(sizes) if symbol in ("*", "/", "in") else 0)
    if size > MOST_EXPANDED:
        raise _too_large()
    return size


def _too_large() -> DataError:
    return _refusal(
        f"has too many terms: the most is {MAX_FITTED_COLUMNS}", "Use fewer columns or interactions."
    )


def _effects(notation: str, parts: list[Part]) -> list[Effect]:
    # Only those who state a formula wait for this import.
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    try:
        _most_effects(DefaultFormulaParser(include_intercept=False).get_ast(notation))
        terms = [[factor.expr for factor in term.factors] for term in formulaic.Formula(notation)]
    except RecursionError:
        raise _too_large() from None
    except (formulaic.errors.FormulaicError, AttributeError, TypeError):
        remedy = (
            "Join its terms with +, * or :, close every bracket, and put backticks round a name with spaces."
        )
        raise _refusal("can't be read on the right of ~", remedy) from None
    if ["1"] not in terms:
        raise _refusal("has no intercept", "Every model here has one, so leave out the 0 or the −1.")
    terms.remove(["1"])
    if len(terms) > MAX_FITTED_COLUMNS:
        raise _too_large()
    if numbers := [name for term in terms for name in term if not name.startswith("p")]:
        raise _refusal(
            f"has the number {numbers[0]} among its terms", "Put arithmetic inside I(), as in I(2 * dose)."
        )
    return [tuple(parts[int(name[1:])] for name in term) for term in terms]


@lru_cache(maxsize=64)
def parse_formula(text: str, dot: tuple[str, ...] = (OTHERS,)) -> Formula:
    """The formula in this text, in which a dot stands for the columns `dot`. Anything amiss raises DataError."""
    if len(text) > LONGEST_FORMULA:
        raise _refusal(f"has {len(text):,} characters, and the most is {LONGEST_FORMULA:,}", "Shorten it.")
    tokens = list(_tokens(text))
    tildes = [place for place in range(len(tokens)) if _is_mark(tokens, place, "~")]
    if len(tildes) != 1 or tildes[0] in (0, len(tokens) - 1):
        raise _refusal("needs a response, one ~, and then the predictors")
    left = _Call(tokens[: tildes[0]])
    response = left.with_a_column(left.tree)
    name = response.mentions[0]
    if not response.can_be_undone(name):
        raise _refusal(
            f"can't give {quote(name)} back from {left.shown}", "Calculate that as a column of the table."
        )
    dot = tuple(each for each in dot if each not in response.mentions)
    effects = _effects(*_notation(tokens[tildes[0] + 1 :], dot))
    offsets = [effect for effect in effects if any(part.basis == "offset" for part in effect)]
    if any(len(effect) > 1 for effect in offsets):
        raise _refusal("has an offset in an interaction", "Add the offset on its own, with +.")
    predicting = tuple(effect for effect in effects if effect not in offsets)
    if any(name in part.expression.mentions for effect in effects for part in effect):
        raise _refusal(f"has {quote(name)} on both sides", "Take it off the right.")
    return Formula(response, predicting, tuple(effect[0].expression for effect in offsets))
