"""The design of a regression: its rows, its responses, and a term for each column of its matrix."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np
import pandas as pd

from robustdash.diagnosis.formula.terms import Formula
from robustdash.diagnosis.guards import TINY_ROOT
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.coding import Cases, Codebook
from robustdash.diagnosis.plan.column import Transform, Variable, in_other_rows, make_transform
from robustdash.diagnosis.plan.specification import Specification
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.study import Study
from robustdash.estimators.regression.inputs import independent_columns
from robustdash.estimators.scatter.fit import Standardised, standardise
from robustdash.tables.limits import MAX_FITTED_COLUMNS
from robustdash.wording import counted, quote, verb

# Other columns determine a column if they leave at most this share of its sum of squares, as rounding alone may.
DETERMINED = 1e-11
DETERMINED_TERM = "the other predictors determine it"
# A formula needs this many more rows than it has terms besides the intercept.
FEWEST_SPARE_ROWS = 4


@dataclass(frozen=True)
class Term:
    """One column of a design matrix: a measured predictor, or the indicator of one level of a category."""

    name: str  # such as "log(mass)" or "sex = F"
    column: str  # of the table
    reference: str | None = None  # for an indicator, the level that its coefficient is measured from

    @property
    def is_level(self) -> bool:
        return self.reference is not None


@dataclass(frozen=True, eq=False)
class Design:
    """What a regression is fitted to. It has only the complete rows, and every array follows those."""

    rows: Indices  # their positions in the table
    responses: list[Variable]
    terms: list[Term]  # The intercept is not among them.
    matrix: Floats  # rows by terms
    levels: dict[str, Indices]  # for each category among the predictors, the rows' levels, from 0
    groups: Category | None  # the groups that the setting `by` names
    standard: Floats | None  # the measured predictors, standardised, by which fits put the rows in order
    specification: Specification  # with several responses, that of the first
    cases: Cases  # the same rows, with the rest of the table
    book: Codebook
    # If the matrix comes from the specification's formula, which of that formula's columns it has.
    formula_columns: Indices | None = None

    @property
    def response(self) -> Floats:
        """The first response, on its working scale."""
        return self.responses[0].values

    @property
    def response_matrix(self) -> Floats:
        """Rows by responses."""
        return np.array([each.values for each in self.responses]).T

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def is_level(self) -> Mask:
        """Which terms are indicators."""
        return np.array([term.is_level for term in self.terms])

    @cached_property
    def subjects(self) -> Category | None:
        return self.cases.levels(*self.specification.subject) if self.specification.subject else None

    @cached_property
    def study(self) -> Study:
        """The arrays for a fit of any family to the first response."""
        return study_of(self.specification, self.book, self.matrix, self.response, self.cases)

    def response_in(self, rows: Indices) -> Variable:
        """The first response, with a transform that can be undone in these of its rows."""
        response, expression = self.responses[0], self.specification.formula.response
        if len(expression.mentions) == 1:
            return response
        undo = partial(self.book.undo, expression, Cases(self.cases.frame, self.rows[rows]))
        return replace(response, transform=replace(response.transform, inverse=undo))

    def take(self, kept: Mask) -> "Design":
        """The design of some of its rows."""
        responses = [replace(each, raw=each.raw[kept], values=each.values[kept]) for each in self.responses]
        levels = {name: codes[kept] for name, codes in self.levels.items()}
        groups = self.groups and replace(self.groups, codes=self.groups.codes[kept])
        standard = None if self.standard is None else self.standard[:, kept]
        taken = replace(self, rows=self.rows[kept], responses=responses, matrix=self.matrix[kept])
        return replace(taken, levels=levels, groups=groups, standard=standard, cases=self.cases.take(kept))

    def for_rows(
        self, frame: pd.DataFrame, rows: Indices, measured: list[Variable], peers: Mapping[str, Indices]
    ) -> "Design":
        """The same terms, for these `rows` of another table. `measured` are the predictors that it was made from.

        For each category, `peers` has one of this design's rows with the same level as each new row.
        """
        frame = frame.copy(deep=False)
        for name in self.levels:  # A new level is taken as its peer's.
            known_rows = np.full(len(frame), self.rows[0])
            known_rows[rows] = self.rows[peers[name]]
            frame[name] = self.cases.frame[name].array.take(known_rows)
        cases = Cases(frame, rows)
        if self.formula_columns is None:
            values = {each.name: each.values for each in in_other_rows(measured, frame, rows)}
            columns = [
                self.matrix[peers[term.column], j] if term.is_level else values[term.column]
                for j, term in enumerate(self.terms)
            ]
            matrix = np.array(columns).T
        else:
            matrix = self.book.matrix(self.specification.formula, cases)[:, self.formula_columns]
        levels = {name: codes[peers[name]] for name, codes in self.levels.items()}
        groups = self.groups and replace(self.groups, codes=self.groups.codes[peers[self.groups.name]])
        if len(self.specification.formula.response.mentions) == 1:
            responses = in_other_rows(self.responses, frame, rows)
        else:  # Its transform holds for particular rows.
            plain = replace(self.responses[0], transform=make_transform(self.responses[0].name, None, matrix))
            responses = [
                modelled(in_other_rows([plain], frame, rows)[0], self.specification, self.book, cases)
            ]
        moved = replace(self, rows=rows, responses=responses, matrix=matrix)
        return replace(moved, levels=levels, groups=groups, standard=None, cases=cases)


def study_of(model: Specification, book: Codebook, X: Floats, y: Floats, cases: Cases) -> Study:
    weights = cases.numbers(model.weights) if model.weights else np.ones(len(y))
    subjects = cases.levels(*model.subject).codes if model.subject else None
    return Study(X, y, model.family, weights, book.offset(model.formula, cases), subjects)


def modelled(response: Variable, specification: Specification, book: Codebook, cases: Cases) -> Variable:
    """The response as the left side of the formula has it."""
    expression = specification.formula.response
    if book.label(expression) == response.transform.name:
        return response

    def forward(values: Floats) -> Floats:
        return expression.evaluate(lambda name: values if name == response.name else cases.numbers(name))

    transform = Transform(expression.label, forward, partial(book.undo, expression, cases))
    return replace(response, values=book.finite_values(expression, cases), transform=transform)


def _terms(book: Codebook, formula: Formula) -> Iterator[Term]:
    for effect in formula.effects:
        references = [book.coding(part).reference for part in effect]
        reference = None if None in references else references[0]
        yield from (Term(name, effect[0].column, reference) for name in book.names(formula, effect))


def with_formula(design: Design, specification: Specification) -> tuple[Design, dict[str, str]]:
    """The design with the terms of a formula, and the reason for each term that it must do without."""
    book, cases, formula = design.book, design.cases, specification.formula
    width, n = book.width(formula), len(design.rows)
    if width > MAX_FITTED_COLUMNS:
        raise DataError(
            f"The formula has {width:,} terms, counting each level, and the most is {MAX_FITTED_COLUMNS}. Use fewer "
            "interactions. If a column with many levels names the subjects, give it as the subject instead."
        )
    matrix, terms = book.matrix(formula, cases), list(_terms(book, formula))
    if not np.isfinite(matrix).all():
        raise DataError("A term of the formula is too large to work with. Use larger units, or lower powers.")
    kept = independent_columns(matrix)
    if n < len(kept) + FEWEST_SPARE_ROWS:
        raise DataError(
            f"Too few rows: the formula's {counted(len(kept), 'term')} {verb(len(kept), 'needs', 'need')} at least "
            f"{len(kept) + FEWEST_SPARE_ROWS} rows, and {n:,} can be used. Add rows, or use fewer terms."
        )
    if not len(kept):
        raise DataError(
            "No term of the formula varies among the rows that can be used. Add a predictor that does."
        )
    kept_names = {terms[j].name for j in kept}
    left_out = {
        term.name: DETERMINED_TERM if matrix[:, j].any() else "no row has it"
        for j, term in enumerate(terms)
        if term.name not in kept_names
    }
    terms, matrix = [terms[j] for j in kept], matrix[:, kept]
    measured = matrix[:, [not term.is_level for term in terms]]
    response = modelled(design.responses[0], specification, book, cases)
    standard = standardise(measured).data if measured.size else None
    design = replace(design, responses=[response], terms=terms, matrix=matrix, standard=standard)
    return replace(design, specification=specification, formula_columns=kept), left_out


def indicators(frame: pd.DataFrame, categories: list[str], rows: Indices) -> dict[Term, Mask]:
    """An indicator for each level of each category but its commonest, which is the reference."""
    found: dict[Term, Mask] = {}
    for name in categories:
        codes, levels = pd.factorize(frame[name].iloc[rows].astype(str), sort=True)
        if len(levels) > MAX_FITTED_COLUMNS:
            raise DataError(
                f"Column {quote(name)} has {len(levels):,} levels, too many for a predictor. Leave it out."
            )
        base, texts = np.bincount(codes).argmax(), [level.removesuffix(".0") for level in levels]
        for k, text in enumerate(texts):
            if k != base:
                found[Term(f"{name} = {text}", name, texts[base])] = codes == k
    return found


def independent(candidates: dict[Term, Mask], standard: Standardised | None) -> dict[Term, Mask]:
    """The indicators that the intercept, the measured columns and earlier indicators don't determine."""
    if not candidates:
        return {}
    masks = list(candidates.values())
    columns = np.vstack([np.ones(len(masks[0])), *(standard.data if standard else []), *masks])
    # Scaling each row of the table keeps the rank, and stops a huge row from swamping the rest.
    columns /= np.abs(columns).max(axis=0)
    gram = columns @ columns.T
    lengths = np.maximum(np.sqrt(np.diag(gram)), TINY_ROOT)
    gram /= np.outer(lengths, lengths)
    is_independent = np.zeros(len(gram), dtype=bool)
    # Take each column in turn out of all the others. The diagonal then has the share of each that is left.
    for j in range(len(gram)):
        if gram[j, j] > DETERMINED:
            gram -= np.outer(gram[j], gram[j]) / gram[j, j]
            is_independent[j] = True
    return dict(compress(candidates.items(), is_independent[-len(masks) :]))
