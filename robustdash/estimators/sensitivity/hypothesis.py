"""A contrast of a regression's coefficients, or a test of several at once."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.models.glm import maximum_likelihood
from robustdash.estimators.models.study import Study, StudyFit
from robustdash.estimators.regression.result import RegressionFit
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate, t_test

# Contrasts can't be tested together if their correlations have an eigenvalue below this.
SINGULAR = 1e-12
# Residuals that are below this share of the responses' range are floating-point error.
ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Each row of `contrasts` has a weight for each coefficient, the intercept first.

    The first row is the quantity that is estimated. The p-value is for that too, unless there are further rows. It is
    then for all of those being 0, and the interval is Scheffé's, which holds however the quantity was chosen.
    """

    contrasts: Floats

    @property
    def tested(self) -> int:
        return max(len(self.contrasts) - 1, 1)

    def test(
        self, values: Floats, errors: Floats, correlations: Floats, freedom: float, subjects: int
    ) -> Estimate:
        """Wald's test, from the contrasts' estimates. `subjects` is the number of any clusters behind their errors."""
        if (tested := self.tested) == 1:
            return t_test(values[0], errors[0], freedom)
        # A covariance that comes from few subjects is itself uncertain, which Hotelling's T² allows for.
        freedom -= (tested - 1) * bool(subjects)
        shrinking = freedom / (subjects - 1) if subjects > 1 else 1.0
        ts = values[1:] / errors[1:]
        if not (freedom >= 1 and np.isfinite(ts).all() and np.isfinite(correlations[1:, 1:]).all()):
            return Estimate(float(values[0]))
        sizes, axes = np.linalg.eigh(correlations[1:, 1:])
        if not sizes[0] > SINGULAR:
            return Estimate(float(values[0]))
        f = float(np.square(ts @ axes) @ (1 / sizes)) * shrinking / tested
        if math.isinf(freedom):
            p, critical = special.chdtrc(tested, f * tested), special.chdtri(tested, LEVEL) / tested
        else:
            p, critical = special.fdtrc(tested, freedom, f), special.fdtri(tested, freedom, 1 - LEVEL)
        value, margin = float(values[0]), float(errors[0] * math.sqrt(tested * critical / shrinking))
        if not math.isfinite(abs(value) + margin):
            return Estimate(value)
        return Estimate(value, value - margin, value + margin, float(p), math.sqrt(f), float(freedom), tested)

    @np.errstate(all="ignore")
    def of_fit(self, fit: RegressionFit, study: Study) -> Estimate:
        """The estimate that any fit to the study gives."""
        used = self.contrasts.any(axis=0)
        if isinstance(fit, StudyFit) and fit.unbounded is not None and fit.unbounded[used].any():
            return Estimate()
        contrasts = self.contrasts[:, used]
        if not np.isfinite(values := contrasts @ fit.coef[used]).all():
            return Estimate()
        # An exact fit leaves rounding error in place of 0, and that would pass for significant.
        fitted = fit.weights > 0
        is_exact = study.family == "gaussian" and np.abs(fit.residuals[fitted]).max() <= ROUNDING * np.ptp(
            study.y[fitted]
        )
        if is_exact or fit.std_errors is None or fit.correlations is None:
            return Estimate(float(values[0]))
        scaled = contrasts * fit.std_errors[used]
        sizes = np.abs(scaled).max(axis=1)
        scaled /= sizes[:, None]
        errors, correlations = errors_and_correlations(
            scaled @ fit.correlations[np.ix_(used, used)] @ scaled.T
        )
        freedom = fit.freedom[used].min() if isinstance(fit, StudyFit) else len(study.y) - len(fit.coef)
        subjects = 0 if study.subjects is None else int(study.subjects.max()) + 1
        return self.test(values, errors * sizes, correlations, float(freedom), subjects)


def errors_and_correlations(covariance: Floats) -> tuple[Floats, Floats]:
    errors = np.sqrt(covariance.diagonal())
    return errors, covariance / errors / errors[:, None]


def likelihood_ratio_p(study: Study, tested: Mask) -> float:
    """The p-value for these columns by the change in deviance. Near separation it holds, as Wald's does not."""
    whole = maximum_likelihood(study)
    without = maximum_likelihood(replace(study, X=study.X[:, ~tested]))
    assert whole.objective is not None and without.objective is not None
    change = max(without.objective - whole.objective, 0) / (1 + whole.dispersion)
    return float(special.chdtrc(tested.sum(), change))
