"""The regression that judges the rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from robustdash.diagnosis.cutoffs import Cutoffs, Scores, Task, cutoffs, standardised_residuals
from robustdash.diagnosis.evidence.cells import Basis, Cells, normal_cells, response_cells
from robustdash.diagnosis.evidence.grounds import ChanceGrounds, FitGrounds
from robustdash.diagnosis.guards import capped
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.regression.fits import SOUND_OLS, RegressionFits, t_interval, too_tied
from robustdash.diagnosis.regression.held_out import joint_shape, jointly_predicted, predicted
from robustdash.diagnosis.suggestion.judge import Judge, Judged
from robustdash.estimators.arrays import Floats, Indices, Mask, robust_spread
from robustdash.estimators.models.laws import expected
from robustdash.estimators.models.study import StudyFit
from robustdash.estimators.multiresponse.result import MultiresponseFit
from robustdash.estimators.regression.influence import residual_sd_factors
from robustdash.estimators.regression.methods import fit_regression
from robustdash.estimators.regression.result import RegressionFit

ROBUST, LEAST_SQUARES, MAXIMUM_LIKELIHOOD = "robust", "least squares", "maximum likelihood"


def classical_name(design: Design) -> str:
    return LEAST_SQUARES if design.specification.family == "gaussian" else MAXIMUM_LIKELIHOOD


class Estimates(NamedTuple):
    """One fit's coefficients for one response, the intercept first."""

    response: str
    fit: str  # ROBUST, LEAST_SQUARES or MAXIMUM_LIKELIHOOD
    coef: Floats
    std_errors: Floats | None
    freedom: Floats | float  # of the t distribution that each interval comes from

    @classmethod
    def of(cls, design: Design, fit: RegressionFit, response: int = 0) -> "Estimates":
        name = design.responses[response].transform.name
        kind = classical_name(design) if fit.method == "ols" else ROBUST
        if not isinstance(fit, StudyFit):
            return cls(name, kind, fit.coef, fit.std_errors, max(len(fit.fitted) - len(fit.coef), 1))
        coef = fit.coef if fit.unbounded is None else np.where(fit.unbounded, np.nan, fit.coef)
        return cls(name, kind, coef, fit.std_errors, fit.freedom)

    @property
    def errors(self) -> Floats:
        return np.full(len(self.coef), np.nan) if self.std_errors is None else self.std_errors

    @property
    def intervals(self) -> Floats:
        """As `t_interval` gives them. The ends are NaN if the method has no standard errors."""
        return t_interval(self.coef, self.errors, self.freedom)

    @property
    @np.errstate(divide="ignore", invalid="ignore")
    def p_values(self) -> Floats:
        return 2 * special.stdtr(self.freedom, -np.abs(self.coef / self.errors))


@dataclass(frozen=True, eq=False)
class RegressionResult(Scores, ABC):
    """A fit, with how far each row is from it in `values`, and the cutoffs for those. Arrays follow the design."""

    fits: RegressionFits  # every method's fit to the same design
    fit: RegressionFit | MultiresponseFit
    heavy_tails: bool = False  # whether the cutoffs were raised to allow for those
    widening: float = 1.0  # what the values were divided by besides, if those tails are very heavy
    too_tied: bool = False  # whether the response is too tied for a resistant fit, so least squares stands in
    # If another fit than `fit` gives the `values`, this is that one's account of the rows.
    judged: Judged | None = None

    @property
    def design(self) -> Design:
        return self.fits.design

    @property
    def left_out(self) -> Indices | None:
        """Positions in the table of any rows that the fit did without, for a wrong cell."""
        held_out = self.fits.held_out.get(self.fit.method)
        return None if held_out is None else self.design.rows[held_out]

    def judged_by(self, judge: Judge) -> Self:
        judged = judge.of_own_rows()
        return replace(self, values=judged.values, cutoffs=judge.cutoffs(self.fits.settings), judged=judged)

    def grounds(self) -> FitGrounds:
        count, groups = len(self.design.rows), self.design.groups
        if self.judged is None:
            return FitGrounds(self.cells, count, groups)
        kind = ChanceGrounds if self.judged.judge.fitted.rows.is_yes_or_no else FitGrounds
        return kind(partial(self.judged.cells, widening=self.widening), count, groups)

    @property
    @abstractmethod
    def task(self) -> Task:
        """Its method, by which its name and its citation are found."""

    def for_rows(self, design: Design) -> Self:
        """The same fit and cutoffs, for rows that had no part in them."""
        moved = self._predicting(design)
        judged = self.judged and self.judged.judge.of_new_rows(design.cases)
        values = (judged or moved).values / self.widening
        return replace(moved, values=values, fits=RegressionFits(design, self.fits.settings), judged=judged)

    @abstractmethod
    def _predicting(self, design: Design) -> Self:
        """The result with its own fit's predictions for those rows, and the values that they give."""

    @abstractmethod
    def cells(self, rows: Indices) -> Cells:
        """These rows' responses, beside what the fit expects of them."""

    @abstractmethod
    def figures(self) -> dict[str, Floats]:
        """The columns that it adds to the result table."""

    @abstractmethod
    def estimates(self) -> Iterator[Estimates]:
        """Its coefficients, and those of the classical fit."""


@dataclass(frozen=True, eq=False)
class Spreads:
    """What a fit's standardised residuals are divided by besides, if their spread is not what the fit assumed."""

    common: float = 1.0
    by_level: Callable[[Design], Floats] | None = None
    by_fitted: Callable[[Floats], Floats] | None = None

    def of(self, design: Design, fitted: Floats) -> Floats | float:
        factors = self.common * self.by_level(design) if self.by_level else self.common
        return factors * self.by_fitted(fitted) if self.by_fitted else factors


@dataclass(frozen=True, eq=False)
class SingleResult(RegressionResult):
    """One response. Its values are standardised residuals."""

    fit: RegressionFit

    @property
    def task(self) -> Task:
        return Task("regression", self.method)

    @property
    def near(self) -> Mask:
        """The rows that the fit doesn't reject."""
        return (self.fit.weights > 0) & (np.abs(self.values) <= self.cutoffs.outlier)

    @np.errstate(all="ignore")
    def without_extrapolation(self, wrong: Mask) -> Self:
        """The result, with no benefit of the doubt for rows that are far out only because a predictor is `wrong`."""
        study = self.design.study
        if study.family != "gaussian" or not self.fit.scale:
            return self
        plain = capped(np.nan_to_num(self.fit.residuals * np.sqrt(study.weights) / self.fit.scale))
        sizes = np.abs(self.values)
        is_excused = wrong & (sizes <= self.cutoffs.borderline) & (np.abs(plain) > sizes)
        return replace(self, values=np.where(is_excused, plain, self.values))

    def figures(self) -> dict[str, Floats]:
        fit = self.fit
        return {"fitted": fit.fitted, "residual": fit.residuals, "standardised_residual": self.values}

    def estimates(self) -> Iterator[Estimates]:
        if self.fit.method != "ols":
            yield Estimates.of(self.design, self.fit)
        yield Estimates.of(self.design, self.fits.regression("ols"))


@dataclass(frozen=True, eq=False)
class LinearResult(SingleResult):
    """A model that any linear method can fit."""

    spreads: Spreads = field(default_factory=Spreads)

    @classmethod
    @np.errstate(over="ignore")
    def of(cls, fits: RegressionFits, method: str) -> "LinearResult":
        fit, X = fits.regression(method), fits.design.matrix
        method = "ols" if method == SOUND_OLS else method
        if fit.exact:  # There is no scale, and any row off the fit is an outlier.
            values = capped(fit.residuals / robust_spread(fits.design.response)[1])
            return cls(method, values, Cutoffs(0, 0), fits, fit)
        # Where another fit will judge the rows, these cutoffs are only provisional, and not worth simulating.
        limits = cutoffs(
            Task("regression", "auto" if fits.settings.suggests_a_model else method),
            len(X),
            X.shape[1],
            fits.settings,
        )
        return cls(method, standardised_residuals(X, fit), limits, fits, fit)

    @np.errstate(over="ignore", invalid="ignore")
    def _predicting(self, design: Design) -> Self:
        fit, known = self.fit, self.design
        fitted, residuals = predicted(fit, design.matrix, design.response, known.response)
        if fit.scale == 0:  # An exact fit has no scale of its own.
            values = residuals / robust_spread(known.response)[1]
        else:
            # Among the fitted rows and with no weight, a new row gets the factor of one that was left out.
            weights = np.append(fit.weights, np.zeros(len(fitted)))
            factors = residual_sd_factors(np.vstack([known.matrix, design.matrix]), weights)
            values = residuals / factors[len(fit.weights) :] / fit.scale
        values = capped(values / self.spreads.of(design, fitted))
        return replace(self, values=values, fit=replace(fit, fitted=fitted, residuals=residuals))

    def cells(self, rows: Indices) -> Cells:
        fitted, standardised = self.fit.fitted[rows], self.values[rows]
        # The values may allow for a spread that changes from row to row, so each row's is read off its value.
        sd = np.full(fitted.shape, self.fit.scale)
        if not self.fit.exact:
            np.divide(self.fit.residuals[rows], standardised, out=sd, where=standardised != 0)
        basis = Basis.EXACT_FIT if self.fit.exact else Basis.FIT
        return response_cells(self.design.response_in(rows), rows, fitted, sd, standardised, basis)


@dataclass(frozen=True, eq=False)
class StudyResult(SingleResult):
    """A model with weights, an offset, subjects or another family. It has no values until it is `judged_by` a fit."""

    fit: StudyFit

    @classmethod
    def of(cls, fits: RegressionFits, method: str) -> "StudyResult":
        fit = fits.regression(method)
        assert isinstance(fit, StudyFit)
        return cls(method, np.zeros(len(fit.fitted)), Cutoffs(0, 0), fits, fit)

    def _levels(self, design: Design) -> Floats | float:
        """The level of each new row's subject. One that the fit hasn't met gets 0."""
        known, study = self.design.subjects, self.design.study
        if known is None:
            return 0.0
        levels = np.zeros(len(known.levels) + 1)
        levels[known.codes] = (
            self.fit.predictor - study.offset - self.fit.coef[0] - study.X @ self.fit.coef[1:]
        )
        return levels[design.cases.codes_among(known, *design.specification.subject)]

    @np.errstate(over="ignore", invalid="ignore")
    def _predicting(self, design: Design) -> Self:
        coef, offset = self.fit.coef, design.book.offset(design.specification.formula, design.cases)
        predictor = np.nan_to_num(coef[0] + design.matrix @ coef[1:] + offset + self._levels(design))
        fitted = expected(design.specification.family, predictor)
        return replace(
            self,
            fit=replace(self.fit, predictor=predictor, fitted=fitted, residuals=design.response - fitted),
        )

    def cells(self, rows: Indices) -> Cells:
        assert self.judged is not None
        return self.judged.cells(rows, self.widening)


@dataclass(frozen=True, eq=False)
class JointResult(RegressionResult):
    """Several responses. Its values are distances, of the residuals or of the responses themselves."""

    fit: MultiresponseFit

    @property
    def task(self) -> Task:
        return Task("multiresponse", self.method, len(self.design.responses))

    @classmethod
    def of(cls, fits: RegressionFits, method: str) -> "JointResult":
        fit, design = fits.joint(method), fits.design
        limits = Cutoffs(fit.cutoff, fit.cutoff)  # The published methods include their own.
        if method == "auto":
            task = Task("multiresponse", method, len(design.responses))
            limits = cutoffs(task, len(design.rows), len(design.terms), fits.settings)
        return cls(method, fit.distances, limits, fits, fit)

    def _predicting(self, design: Design) -> Self:
        fitted, residuals, values = jointly_predicted(self.fit, design.matrix, design.response_matrix)
        fit = replace(self.fit, fitted=fitted, residuals=residuals)
        return replace(self, values=values, fit=fit)

    @np.errstate(over="ignore")
    def cells(self, rows: Indices) -> Cells:
        of_residuals = self.fit.measures == "residuals"
        typical = self.fit.location[:, None] + (self.fit.fitted[rows].T if of_residuals else 0)
        basis = Basis.FIT if of_residuals else Basis.CENTRE
        return normal_cells(self.design.responses, rows, typical, *joint_shape(self.fit), basis)

    def figures(self) -> dict[str, Floats]:
        return {"residual_distance" if self.fit.measures == "residuals" else "response_distance": self.values}

    def estimates(self) -> Iterator[Estimates]:
        for place, (response, coef) in enumerate(zip(self.design.responses, self.fit.coef.T, strict=True)):
            ordinary = fit_regression(self.design.matrix, response.values, "ols")
            yield Estimates(response.transform.name, ROBUST, coef, None, np.inf)
            yield Estimates.of(self.design, ordinary, place)


def regress(fits: RegressionFits) -> RegressionResult:
    """The regression that suits the design's responses, by the method in the settings."""
    if len(fits.design.responses) > 1:
        return JointResult.of(fits, fits.settings.multiresponse)
    method = fits.settings.regression
    if not fits.design.specification.is_plain:
        return StudyResult.of(fits, method)
    if method == "ols" or not too_tied(fits.design.response, fits.regression(method)):
        return LinearResult.of(fits, method)
    stand_in = "ols" if fits.held_out.get(SOUND_OLS) is None else SOUND_OLS
    return replace(LinearResult.of(fits, stand_in), too_tied=True)
