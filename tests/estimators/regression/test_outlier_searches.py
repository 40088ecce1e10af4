"""The two searches, on data whose outliers are known from the literature."""

import numpy as np
import pytest

from robustdash.estimators.regression import fit_regression
from tests.estimators.regression.cases import example, least_squares, linear, rows, with_intercept

KNOWN = {
    "hbk": list(range(1, 11)),
    "stars": [11, 20, 30, 34],
    "telephone": list(range(14, 22)),
    "stackloss": [1, 3, 4, 21],
    "wood": [4, 6, 8, 19],
}


@pytest.mark.parametrize(
    ("method", "name"),
    [("pena_yohai", name) for name in ("hbk", "stars", "telephone", "stackloss")]
    + [("hadi_simonoff", name) for name in ("stars", "telephone", "stackloss", "wood")],
)
def test_finds_the_known_outliers_and_fits_the_rest(method, name):
    X, y = example(name)
    fit = fit_regression(X, y, method)
    assert rows(fit.outliers) == rows(fit.weights == 0) == KNOWN[name]
    np.testing.assert_allclose(fit.coef, least_squares(with_intercept(X)[~fit.outliers], y[~fit.outliers]))


def test_forward_search_rarely_flags_clean_data():
    alarms = [fit_regression(*linear(40, 2, seed), "hadi_simonoff").outliers.any() for seed in range(30)]
    assert np.mean(alarms) <= 0.15


def test_forward_search_in_blocks_finds_the_planted_rows_and_says_so():
    X, y = linear(3000, 3)
    y[:300] += 12
    fit = fit_regression(X, y, "hadi_simonoff")
    assert rows(fit.outliers) == list(range(1, 301))
    assert "several rows" in fit.notes[0]
