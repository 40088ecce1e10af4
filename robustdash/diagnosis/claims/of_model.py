"""Claims about the regression: a coefficient, the difference between two levels, or the whole of an effect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.claim import Claim, Wording
from robustdash.diagnosis.claims.model import Model, ModelRows
from robustdash.diagnosis.claims.simple import YUEN, means_of
from robustdash.diagnosis.formula.terms import Effect
from robustdash.diagnosis.plan.coding import Cases, ModelColumn
from robustdash.diagnosis.regression.fits import classical_fit
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.study import Study
from robustdash.estimators.regression.inputs import independent_columns
from robustdash.estimators.regression.result import RegressionFit
from robustdash.estimators.sensitivity.hypothesis import Hypothesis, likelihood_ratio_p
from robustdash.estimators.sensitivity.inference import Estimate, Refittable
from robustdash.estimators.sensitivity.means import TRIMMED, Means
from robustdash.estimators.sensitivity.regression import RefittableRegression

# The rows determine a contrast if they leave less than this share of it open.
LEFT_OPEN = 1e-7

# A weight for some of the model's columns. None stands for the intercept.
Contrast = Mapping[ModelColumn | None, float]


def _is_determined(matrix: Floats, weights: Floats, kept: Indices) -> bool:
    """Whether the contrast means the same without the columns that aren't `kept`, which the others determine."""
    if len(kept) == matrix.shape[1]:
        return True
    whole, is_kept = (
        np.column_stack([np.ones(len(matrix)), matrix]),
        np.isin(np.arange(-1, matrix.shape[1]), [-1, *kept]),
    )
    sizes = np.abs(whole).max(axis=0)
    whole, weights = (each / np.where(sizes, sizes, 1) for each in (whole, weights))
    implied = weights[is_kept] @ np.linalg.lstsq(whole[:, is_kept], whole[:, ~is_kept])[0]
    return bool(np.abs(implied - weights[~is_kept]).max() <= LEFT_OPEN * np.abs(weights).max())


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelClaim(Claim):
    model: Model
    rows: ModelRows
    contrast: Contrast
    # If there are any, the p-value is for all their columns, and not for the contrast.
    effects: frozenset[Effect] = frozenset()
    robust_fit: Callable[[], RegressionFit]  # to the model's design
    words: Wording
    is_of_model: ClassVar[bool] = True

    @property
    def columns(self) -> list[str]:
        response, *others = self.model.needed
        own = [part.column for each in self.contrast if each for part in each.effect]
        return list(dict.fromkeys([response, *own, *others]))

    @property
    def wording(self) -> Wording:
        return replace(self.words, robust=YUEN[0], source=YUEN[1]) if self._two_groups else self.words

    @property
    def screened(self) -> dict[str, Floats]:
        model = self.model.design.specification
        response = model.formula.response
        if model.family == "binomial" and not model.weights:
            return {}
        if len(response.mentions) > 1:
            return {response.label: self.rows.book.values(response, self.cases)}
        return {response.mentions[0]: self.cases.numbers(response.mentions[0])}

    @property
    def regression(self) -> str:
        return f"the model {self.model.design.specification.formula.text}"

    @property
    def groupings(self) -> list[str]:
        """The categories that it is about, and any that those interact with."""
        own = {part for each in self.contrast if each for part in each.effect}
        parts = (part for effect in self.model.formula.effects if own.intersection(effect) for part in effect)
        return list(dict.fromkeys(part.column for part in parts if self.rows.book.is_category(part)))

    def among(self, frame: pd.DataFrame, rows: Indices) -> Self:
        found = self.model.rows_in(frame, rows)
        return replace(self, rows=found, cases=found.cases)

    def take(self, kept: Mask) -> Self:
        rows = self.rows.take(kept)
        return replace(self, rows=rows, cases=rows.cases)

    def weights(self, columns: list[ModelColumn]) -> Floats:
        """The contrast, for the intercept and these columns."""
        return np.array([self.contrast.get(each, 0.0) for each in [None, *columns]])

    def is_tested(self, columns: list[ModelColumn]) -> Mask:
        return np.array(
            [each.effect in self.effects or each in self.contrast for each in columns], dtype=bool
        )

    def tested_together(self, columns: list[ModelColumn]) -> Mask:
        """Those of a whole effect. There are none if the p-value is for the contrast."""
        return np.array([each.effect in self.effects for each in columns], dtype=bool)

    def _hypothesis(self, columns: list[ModelColumn]) -> Hypothesis:
        joint = np.eye(len(columns) + 1)[1:][self.tested_together(columns)]
        return Hypothesis(np.vstack([self.weights(columns), joint]))

    @cached_property
    @np.errstate(over="ignore")
    def _kept(self) -> Indices | None:
        """The columns that these rows can tell apart, the tested ones last, or None if the contrast is left open."""
        columns, matrix = self.rows.columns, self.rows.matrix
        if len(matrix) < 2 or not set(self.contrast) <= {None, *columns}:
            return None
        order = np.argsort(self.is_tested(columns), kind="stable")
        kept = order[independent_columns(matrix[:, order])]
        return kept if len(kept) and _is_determined(matrix, self.weights(columns), kept) else None

    @cached_property
    def study(self) -> Study | None:
        return None if self._kept is None else self.rows.study(self.model.design.specification, self._kept)

    @property
    def _kept_columns(self) -> list[ModelColumn]:
        assert self._kept is not None
        return [self.rows.columns[j] for j in self._kept]

    @cached_property
    def estimate(self) -> Estimate:
        if (study := self.study) is None or not np.ptp(study.y):
            return Estimate()
        try:
            fit = classical_fit(study, self.model.design.specification.hc3)
        except DataError:  # Too few rows are left.
            return Estimate()
        return self._hypothesis(self._kept_columns).of_fit(fit, study)

    @cached_property
    def _two_groups(self) -> Means | None:
        """The comparison of means that the model amounts to, if it is just two independent groups."""
        design, (column, *others) = self.model.design, self.model.columns
        model, study = design.specification, design.study
        is_plain = model.family == "gaussian" and not (model.weights or model.formula.offsets or others)
        if not (is_plain and np.isin(study.X, (0, 1)).all() and set(self.contrast) == {column}):
            return None
        groups = study.X[:, 0].astype(np.intp)
        means = means_of(self.contrast[column] * study.y, groups, study.subjects)
        return None if means.is_paired else means

    def robust(self) -> tuple[Estimate, Indices]:
        design = self.model.design
        if self._two_groups:
            return self._two_groups.test(TRIMMED), design.rows
        try:
            return self._hypothesis(self.model.columns).of_fit(self.robust_fit(), design.study), design.rows
        except DataError:  # The response may be too tied for one.
            return Estimate(), design.rows

    def refittable(self, by_subject: bool = False) -> Refittable:
        assert self.study is not None
        hypothesis, hc3 = self._hypothesis(self._kept_columns), self.model.design.specification.hc3
        return RefittableRegression(self.study, hypothesis, hc3, by_subject)

    def ratio_p(self) -> float:
        study, is_of_columns = (
            self.study,
            self.effects or (len(self.contrast) == 1 and None not in self.contrast),
        )
        if study is None or study.family == "gaussian" or self.subject or not is_of_columns:
            return np.nan
        return likelihood_ratio_p(study, self.is_tested(self._kept_columns))


def averaged(model: Model, name: str, rows: Indices) -> list[Contrast]:
    """For each of these rows of the design, the model's columns if every row had its value of this column.

    They are averaged over the design's rows, and include only those that involve the column. The difference between
    two is the difference that the model predicts between those values, in rows like the table's.
    """
    design, book = model.design, model.design.book
    chosen = Cases(design.cases.frame, design.rows[rows])
    blocks = {
        part: book.coding(part).columns(chosen if part.column == name else design.cases)
        for part in model.formula.parts
    }
    found: dict[ModelColumn | None, Floats] = {}
    for column in book.columns(model.formula):
        own, others = np.ones(len(rows)), np.ones(1)
        for part, label in zip(column.effect, column.factors, strict=True):
            values = blocks[part][:, book.coding(part).names.index(label)]
            own, others = (own * values, others) if part.column == name else (own, others * values)
        if any(part.column == name for part in column.effect):
            found[column] = own * others.mean()
    return [{column: float(values[k]) for column, values in found.items()} for k in range(len(rows))]


def difference(first: Contrast, second: Contrast) -> Contrast:
    return {column: weight for column in first if (weight := first[column] - second[column])}
