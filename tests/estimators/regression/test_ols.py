import numpy as np
import pytest

from robustdash.estimators.regression import fit_regression
from tests.estimators.regression.cases import REFERENCE, example, with_intercept


@pytest.mark.parametrize("name", REFERENCE)
def test_matches_r_and_the_textbook_standard_errors(name):
    X, y = example(name)
    fit, design = fit_regression(X, y, "ols"), with_intercept(X)
    np.testing.assert_allclose(fit.coef, REFERENCE[name]["ols"]["coef"], rtol=1e-10)
    squares = np.sum((y - design @ REFERENCE[name]["ols"]["coef"]) ** 2)
    variance = squares / (len(y) - design.shape[1])
    assert (fit.objective, fit.scale**2) == pytest.approx((squares, variance))
    np.testing.assert_allclose(fit.std_errors**2, variance * np.linalg.inv(design.T @ design).diagonal())
