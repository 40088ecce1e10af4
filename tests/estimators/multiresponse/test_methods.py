import numpy as np
import pytest

from robustdash.errors import DataError
from robustdash.estimators.multiresponse import METHODS, fit_multiresponse


def example():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(60, 2)), np.arange(60) % 3 == 0])
    Y = X @ rng.normal(size=(3, 2)) + rng.normal(size=(60, 2))
    Y[:5] += 15
    return X, Y


@pytest.mark.parametrize("method", METHODS)
def test_the_fields_agree_with_each_other(method):
    X, Y = example()
    fit = fit_multiresponse(X, Y, method)
    assert fit.fitted == pytest.approx(fit.coef[0] + X @ fit.coef[1:])
    assert fit.residuals == pytest.approx(Y - fit.fitted)
    deviations = {"residuals": fit.residuals, "responses": Y}[fit.measures] - fit.location
    assert fit.distances**2 == pytest.approx(np.diag(deviations @ np.linalg.inv(fit.scatter) @ deviations.T))
    assert np.array_equal(fit.outliers, fit.distances > fit.cutoff)
    normal_equations = np.column_stack([np.ones(60), X]).T * fit.weights @ fit.residuals
    assert normal_equations == pytest.approx(0, abs=1e-9)
    assert not fit.coef.flags.writeable


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    X, Y = example()
    fit = fit_multiresponse(X, Y, method)
    scaled = fit_multiresponse(X * [1e-9, 1, 7] + [0, 1e6, 3], Y * [1e9, 1e-9], method)
    assert scaled.distances == pytest.approx(fit.distances, rel=1e-6)
    assert scaled.residuals / [1e9, 1e-9] == pytest.approx(fit.residuals, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "tangjuang"])
@pytest.mark.parametrize(
    "redundant", [lambda X, Y: Y.sum(axis=1), lambda X, Y: 2 * X[:, 0], lambda X, Y: 0 * X[:, 0]]
)
def test_a_response_without_error_of_its_own_is_refused(method, redundant):
    X, Y = example()
    with pytest.raises(DataError, match="no spread in some direction"):
        fit_multiresponse(X, np.column_stack([Y, redundant(X, Y)]), method)


def test_bad_input_is_refused():
    X, Y = example()
    for arguments, options, words in (
        ((X[:11], Y[:11]), {}, "at least 12"),
        ((X, Y[:50]), {}, "60 rows but Y has 50"),
        ((X, Y[:, :0]), {}, "no columns"),
        ((X[:, [0, 0]], Y), {}, "collinear"),
        ((X, Y, "best"), {}, "Choose one of"),
        ((X, Y), {"c": 0}, "above 0"),
        ((X, Y), {"keep": "all"}, "'half' or 'chi_square'"),
        ((X, Y), {"seed": -1}, "seed"),
    ):
        with pytest.raises(DataError, match=words):
            fit_multiresponse(*arguments, **options)
