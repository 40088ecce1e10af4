"""An analysis's regression, carried to any version of its table: as it came, or as mended.

Those have rows that the analysis lacks, and may have further levels. The knots, scales and reference levels stay.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.claim import complete
from robustdash.diagnosis.formula.terms import LEVELS, Formula, Part
from robustdash.diagnosis.plan.coding import Cases, Codebook, ModelColumn
from robustdash.diagnosis.plan.design import Design, study_of
from robustdash.diagnosis.plan.specification import Specification, has_a_place, with_answers_as_numbers
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.study import Study
from robustdash.tables.column import is_numeric
from robustdash.tables.limits import MAX_FITTED_COLUMNS


def _pinned(design: Design, part: Part) -> Part:
    """The part with its reference level spelt out. Without a formula, that is the commonest."""
    terms = [term for term in design.terms if term.column == part.column and term.is_level]
    if design.formula_columns is not None or not terms:
        return replace(part, reference=design.book.coding(part).reference)
    # The additive design writes its levels in a way of its own, so the reference is known by a row that has it.
    cells, levels = design.cases.frame[part.column], design.cases.levels(part.column)
    firsts = np.unique(levels.codes, return_index=True)[1]
    texts = cells.iloc[design.rows[firsts]].astype(str).str.removesuffix(".0").tolist()
    level = texts.index(terms[0].reference or "")
    if is_numeric(cells):
        return replace(
            part, basis=LEVELS, reference=f"{design.cases.numbers(part.column)[firsts[level]]:.15g}"
        )
    return replace(part, reference=levels.levels[level])


@dataclass(frozen=True, eq=False)
class ModelRows:
    """Some rows of one table, with the model's columns for them."""

    cases: Cases
    book: Codebook
    columns: list[ModelColumn]
    matrix: Floats

    def take(self, kept: Mask) -> "ModelRows":
        return replace(self, cases=self.cases.take(kept), matrix=self.matrix[kept])

    def study(self, model: Specification, columns: Indices) -> Study:
        y = self.book.values(model.formula.response, self.cases)
        return study_of(model, self.book, self.matrix[:, columns], y, self.cases)


@dataclass(frozen=True, eq=False)
class Model:
    design: Design

    @cached_property
    def formula(self) -> Formula:
        formula = self.design.specification.formula
        pinned = {part: _pinned(self.design, part) for part in formula.parts}
        return formula.with_effects(tuple(pinned[part] for part in effect) for effect in formula.effects)

    @cached_property
    def _by_column(self) -> dict[ModelColumn, tuple[int, bool]]:
        """For each of the formula's columns, a hash of its values in the design's rows, and whether any isn't 0."""
        book, matrix = self.design.book, self.design.book.matrix(self.formula, self.design.cases)
        found = ((hash(values.tobytes()), bool(values.any())) for values in matrix.T)
        return dict(zip(book.columns(self.formula), found, strict=True))

    @cached_property
    def columns(self) -> list[ModelColumn]:
        """The formula's column for each of the design's terms."""
        if (places := self.design.formula_columns) is not None:
            every = self.design.book.columns(self.formula)
            return [every[j] for j in places]
        # The additive design has its own order and names, so its columns are known by their values.
        by_values = {values: column for column, (values, _) in reversed(self._by_column.items())}
        return [by_values[hash(each.tobytes())] for each in self.design.matrix.T]

    @cached_property
    def _determined(self) -> set[ModelColumn]:
        """The columns that the design does without because the others determine them, and not for want of rows."""
        return {column for column, (_, has_rows) in self._by_column.items() if has_rows} - set(self.columns)

    @property
    def needed(self) -> list[str]:
        """The columns of the table that a row needs."""
        model = self.design.specification
        return list(dict.fromkeys([*model.formula.columns, *filter(None, [model.weights]), *model.subject]))

    def rows_in(self, frame: pd.DataFrame, rows: Indices) -> ModelRows:
        """Those of these rows that have a place in the model. The columns that the others determine stay out."""
        design, model = self.design, self.design.specification
        frame = with_answers_as_numbers(frame, design.responses[0].name, design.cases.frame, blanking=True)
        cases = complete(frame, rows, self.needed)
        cases = cases.take(has_a_place(model, design.book, cases))
        if not len(cases.rows):
            raise DataError("No row is complete.")
        book = design.book.with_levels_of(cases, self.formula)
        if book.width(self.formula) > 2 * MAX_FITTED_COLUMNS:
            raise DataError("It has too many levels.")
        columns, matrix = book.columns(self.formula), book.matrix(self.formula, cases)
        kept = [j for j, each in enumerate(columns) if each not in self._determined]
        is_finite = np.asarray(np.isfinite(matrix).all(axis=1))
        return ModelRows(cases, book, [columns[j] for j in kept], matrix[:, kept]).take(is_finite)
