"""A script in base R that repeats the corrections, and the classical test of the claim under each treatment.

It holds the columns that the claim uses, since base R can't read most files as we do. It is all ASCII, and users'
text appears in it only as string literals and as names made of letters and digits.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.fewest import Fewest, fewest
from robustdash.diagnosis.claims.of_model import ModelClaim
from robustdash.diagnosis.claims.simple import CorrelationClaim, MeanClaim
from robustdash.diagnosis.claims.table import observed_rows
from robustdash.diagnosis.claims.treatments import ROBUST, Sensitivity
from robustdash.diagnosis.formula.expressions import Expression
from robustdash.diagnosis.formula.terms import B_SPLINE, CURVES, POLYNOMIAL, Part
from robustdash.diagnosis.plan.categories import make_category
from robustdash.diagnosis.plan.coding import ModelColumn, spline_knots
from robustdash.diagnosis.plan.specification import with_answers_as_numbers
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.figures.core import assets
from robustdash.report.claim import sensitivity_of
from robustdash.report.work import Work
from robustdash.tables.column import is_numeric, numbers

WIDTH = 100
LONGEST_NAME = 40
# A column can't have one of R's own words as its name, nor that of the rows that the curves were learnt from.
RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?|known|\d.*|"
)


def _string(text: str) -> str:
    """The text as an R literal. R's strings can't hold NUL, or half a surrogate pair."""
    safe = text.replace("\0", "\ufffd").encode(errors="replace").decode()
    return '"' + re.sub(r'[^ -~]|["\\]', lambda found: f"\\U{{{ord(found[0]):x}}}", safe) + '"'


def _comment(text: str, indent: str = "") -> str:
    ascii_only = text.translate({ord("−"): "-", ord("×"): "x", ord("χ"): "chi", ord("²"): "^2"})
    return textwrap.fill(
        re.sub(r"[^ -~]", "?", ascii_only),
        WIDTH,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}# ",
    )


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("nan", "NA").replace("inf", "Inf")


def _lines(items: Sequence[str], separator: str) -> str:
    """The items in lines of about the script's width."""
    each = max(1, WIDTH // (max(map(len, items), default=1) + len(separator)))
    lines = (separator.join(items[start : start + each]) for start in range(0, len(items), each))
    return f"{separator.rstrip()}\n    ".join(lines)


def _vector(items: Iterable[str]) -> str:
    return f"c({_lines(list(items), ', ')})"


def _rows(positions: Indices) -> str:
    return _vector(map(str, (positions + 1).tolist()))


class _Data:
    """The columns that the script needs, as they came and as mended, under names that R takes."""

    def __init__(self, original: pd.DataFrame, mended: pd.DataFrame, columns: list[str]) -> None:
        self.columns: dict[str, tuple[pd.Series, pd.Series]] = {}
        self.names = {name: self.add(name, original[name], mended[name]) for name in dict.fromkeys(columns)}

    def add(self, name: str, original: pd.Series, mended: pd.Series) -> str:
        own = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:LONGEST_NAME]
        own = f"x{own}" if RESERVED.fullmatch(own) else own
        while own in self.columns:
            own += "_"
        self.columns[own] = original, mended
        return own

    def subject(self, claim: Claim) -> str:
        names = ", ".join(self.names[name] for name in claim.subject)
        return f'paste({names}, sep = "\\r")' if len(claim.subject) > 1 else names or "NULL"

    @staticmethod
    def _cells(column: pd.Series) -> list[str]:
        if is_numeric(column):
            return list(map(_number, numbers(column).tolist()))
        category = make_category(column.to_frame("cells"), "cells", np.arange(len(column)))
        return np.where(
            column.isna(), "NA", np.array(list(map(_string, category.levels)))[category.codes]
        ).tolist()

    def parts(self) -> tuple[str, str]:
        """The statement that makes the table as it came, and those that correct it."""
        columns, corrections = [], []
        for name, (original, mended) in self.columns.items():
            old = self._cells(original)
            new = old if mended.equals(original) else self._cells(mended)
            if is_numeric(original):
                columns.append(f'  {name} = numbers("{_lines(old, " ")}")')
            else:
                codes, levels = pd.factorize(np.array(old, dtype=object))
                columns.append(
                    f'  {name} = {_vector(levels)}[numbers("{_lines(list(map(str, codes + 1)), " ")}")]'
                )
            if len(changed := np.flatnonzero(np.array(old, dtype=object) != np.array(new, dtype=object))):
                corrections.append(
                    f"mended${name}[{_rows(changed)}] <- {_vector(new[row] for row in changed)}\n"
                )
        listed = ",\n".join(columns)
        return f"as_it_came <- data.frame(\n{listed},\n  stringsAsFactors = FALSE\n)", "".join(corrections)


def _claim_function(**parts: str) -> str:
    listed = ",\n".join(f"  {name} = {value}" for name, value in parts.items())
    return f"claim <- function(d) with(d, list(\n{listed}\n))\n"


def _of_means(claim: MeanClaim, data: _Data) -> str:
    y, group = " - ".join(data.names[name] for name in (claim.column, claim.minus) if name), "NULL"
    if claim.by:
        is_number = is_numeric(claim.cases.frame[claim.by])
        levels = (_number(float(each)) if is_number else _string(each) for each in claim.levels)
        group = f"match({data.names[claim.by]}, {_vector(levels)})"
    options = f"paired <- {str(claim.is_paired).upper()}\nagainst <- {_number(claim.null)}\n"
    return _claim_function(y=y, group=group, subject=data.subject(claim)) + options


class _ModelWriter:
    def __init__(self, claim: ModelClaim, data: _Data, columns: list[ModelColumn]) -> None:
        self.claim, self.data, self.design = claim, data, claim.model.design
        self.columns = sorted(columns, key=lambda each: bool(claim.is_tested([each])[0]))
        # No function of R's gives these transforms, so their values are data too.
        self.transformed = {}
        for name, transform in self.design.book.transforms.items():
            if name in data.names:
                sides = (
                    pd.Series(transform.forward(numbers(each))) for each in data.columns[data.names[name]]
                )
                self.transformed[name] = data.add(f"yeo_johnson_{name}", *sides)

    def _expression(self, expression: Expression) -> str:
        return self.transformed.get(expression.name) or expression.written(self.data.names.__getitem__)

    def _factor(self, part: Part, name: str) -> str:
        """The source of one of a part's columns. Curves and scales are learnt from the rows that are `known`."""
        book, x = self.design.book, self._expression(part.expression)
        if book.is_category(part):
            level = name.removeprefix(f"{part.label} = ")
            is_number = is_numeric(book.known.frame[part.column])
            return f"is_level({x}, {level})" if is_number else f"({x} == {_string(level)})"
        known, place = f"with(known, {x})", book.coding(part).names.index(name) + 1
        if part.basis == POLYNOMIAL:
            return f"({x})^{place}" if part.is_raw else f"predict(poly({known}, {part.size}), {x})[, {place}]"
        if part.basis in CURVES:
            knots = _vector(map(_number, spline_knots(part, book.values(part.expression, book.known))))
            degree = f", degree = {part.degree}" if part.basis == B_SPLINE else ""
            # R's splines refuse a value that isn't finite, and `0 * x` leaves its row out all the same.
            finite = f"ifelse(is.finite({x}), {x}, 0)"
            basis = f"splines::{part.basis}({known}, knots = {knots}{degree})"
            return f"(predict({basis}, {finite})[, {place}] + 0 * ({x}))"
        if part.basis:
            return f"({x} - mean({known}))" + (f" / sd({known})" if part.basis == "scale" else "")
        return f"({x})" if part.expression.is_arithmetic else x

    def source(self) -> str:
        claim, model, book = self.claim, self.design.specification, self.design.book
        terms = [" * ".join(map(self._factor, each.effect, each.factors)) for each in self.columns]
        function = _claim_function(
            y=self._expression(model.formula.response),
            X="cbind(\n    1,\n    " + ",\n    ".join(terms) + "\n  )",
            weights=self.data.names[model.weights] if model.weights else "1",
            offset=" + ".join(map(self._expression, model.formula.offsets)) or "0",
            subject=self.data.subject(claim),
        )
        together = np.flatnonzero(claim.tested_together(self.columns)) + 1
        others = np.delete(np.arange(len(book.known.frame)), book.known.rows)
        known = (
            f"known_rows <- setdiff(seq_len({len(book.known.frame)}), {_rows(others)})\n"
            * self.has_known_rows
        )
        return (
            f'{function}family <- "{model.family}"\nhc3 <- {str(model.hc3).upper()}\n{known}'
            "# The estimate weights the coefficients so. Any columns `together` are tested at once.\n"
            f"contrast <- {_vector(map(_number, claim.weights(self.columns)))}\ntogether <- {_rows(together)}\n"
        )

    @property
    def has_known_rows(self) -> bool:
        book = self.design.book
        return any(part.basis and not book.is_category(part) for part in self.claim.model.formula.parts)


def _model_columns(claim: ModelClaim, analysis: Analysis, original: pd.DataFrame) -> list[ModelColumn]:
    """Those of the mended table, and any for levels that only the table as it came has."""
    whole = claim.among(claim.cases.frame, observed_rows(analysis)).rows.columns
    try:
        return list(dict.fromkeys([*whole, *claim.among(original, observed_rows(analysis)).rows.columns]))
    except DataError:
        return whole


def _treatments(result: Sensitivity, searches: Sequence[Fewest]) -> Iterator[str]:
    for line in (each for each in result.lines if each.name != ROBUST):
        note = _comment(f"Without the rows with {line.criterion}.", "  ") + "\n" if line.criterion else ""
        table = "mended" if line in result.comparable else "as_it_came"
        yield f"{note}  treatment({_string(line.label)}, {table}, {_rows(line.left_out)})"
    for found in (each for each in searches if each.count):
        yield f"  treatment({_string(found.name.capitalize())}, mended, {_rows(found.left_out(result))})"


def r_script(work: Work, analysis: Analysis, result: Sensitivity, searches: Sequence[Fewest] = ()) -> str:
    claim, original, mended, known = result.claim, work.table.frame, result.claim.cases.frame, ""
    if isinstance(claim, ModelClaim):
        response, like = claim.columns[0], claim.model.design.cases.frame
        original, mended = (
            with_answers_as_numbers(each, response, like, blanking=True) for each in (original, mended)
        )
    data = _Data(original, mended, claim.columns)
    if isinstance(claim, ModelClaim):
        writer = _ModelWriter(claim, data, _model_columns(claim, analysis, work.table.frame))
        kind, definition = "model", writer.source()
        known = (
            "known <- mended[known_rows, ]  # the rows that fix the curves and scales\n"
            * writer.has_known_rows
        )
    elif isinstance(claim, CorrelationClaim):
        y, x = (data.names[name] for name in claim.pair)
        kind, definition = "correlation", _claim_function(y=y, x=x, subject=data.subject(claim))
    else:
        assert isinstance(claim, MeanClaim)
        kind, definition = "means", _of_means(claim, data)
    table, corrections = data.parts()
    summaries = np.array(list(analysis.plan.choice.summaries), dtype=np.intp)
    opening = (
        f'Repeats the classical tests of robustdash\'s page "Does it matter?" for {work.name}, in base R. It holds '
        "the columns that they use, and so needs no other file. The robust estimate is not repeated."
    )
    treatments = ",\n".join(_treatments(result, searches))
    return f"""{_comment(opening)}
#
{_comment(claim.wording.method)}

{definition}
{assets.text(f"report/templates/r/{kind}.R", "report/templates/r/results.R")}
numbers <- function(text) scan(text = text, quiet = TRUE)
{table}
summary_rows <- {_rows(summaries)}  # totals and means, which no test uses

# The corrections, and any misspelt labels that were merged, by row.
mended <- as_it_came
{corrections}{known}
results <- rbind(
{treatments}
)
options(width = 120)
print(results, digits = 6, row.names = FALSE, right = FALSE)
"""


def claim_script(work: Work, analysis: Analysis) -> str:
    """The script for the work's own claim, or else for the likeliest one."""
    result = sensitivity_of(work, analysis)
    return r_script(work, analysis, result, fewest(result))
