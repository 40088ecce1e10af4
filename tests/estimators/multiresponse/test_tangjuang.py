"""The expected figures are those printed in Tangjuang (2013), section 4.4."""

import numpy as np
import pytest
from scipy import stats

from robustdash.estimators.multiresponse import fit_multiresponse
from tests.support import dataset


def rohwer():
    low = dataset("rohwer").query("SES == 'Low'")
    return low[["n", "s", "ns", "na", "ss"]].to_numpy(float), low[["SAT", "PPVT", "Raven"]].to_numpy(float)


def chemical():
    table = dataset("chemical_reaction").to_numpy(float)
    return table[:, 3:], table[:, :3]


def weighted_least_squares(X, Y, weights):
    design = np.column_stack([np.ones(len(X)), X])
    return np.linalg.solve(design.T * weights @ design, design.T * weights @ Y)


def test_rohwer_worked_example():
    fit = fit_multiresponse(*rohwer(), "tangjuang")
    assert fit.location == pytest.approx([26.444, 61.722, 12.778], abs=5e-4)
    assert np.linalg.det(fit.scatter) == pytest.approx(106138.507, abs=1e-3)
    farthest = np.argsort(-fit.distances)[:4]
    assert (farthest + 1).tolist() == [7, 37, 30, 1]
    assert fit.distances[farthest] ** 2 == pytest.approx([23.115, 16.878, 15.328, 12.748], abs=5e-4)
    # She lists row 1 too, but the quartiles of her own printed distances put the cutoff just above it.
    assert fit.cutoff**2 == pytest.approx(3 * (6.81694 - 2.515356), abs=1e-4)
    assert (np.flatnonzero(fit.outliers) + 1).tolist() == [7, 30, 37]


def test_chemical_reaction_worked_example():
    fit = fit_multiresponse(*chemical(), "tangjuang")
    assert fit.location == pytest.approx([23.878, 55.178, 18.544], abs=5e-4)
    assert np.linalg.det(fit.scatter) == pytest.approx(555.64, abs=5e-3)
    assert set(np.argsort(-fit.distances)[:2] + 1) == {8, 10}


@pytest.mark.parametrize("c", [3, 1.5, 1])
def test_flagged_rows_are_weighted_by_their_inverse_squared_distance(c):
    X, Y = rohwer()
    fit = fit_multiresponse(X, Y, "tangjuang", c=c)
    squares = fit.distances**2
    assert fit.cutoff**2 == pytest.approx(c * stats.iqr(squares))
    assert fit.weights == pytest.approx(np.where(fit.outliers, 1 / squares, 1))
    assert fit.coef == pytest.approx(weighted_least_squares(X, Y, fit.weights))


def test_the_reading_of_her_text_keeps_rows_under_the_chi_square_median():
    X, Y = rohwer()
    residuals = Y - np.column_stack([np.ones(37), X]) @ weighted_least_squares(X, Y, np.ones(37))
    squares = np.diag(residuals @ np.linalg.inv(residuals.T @ residuals / 31) @ residuals.T)
    fit = fit_multiresponse(X, Y, "tangjuang", keep="chi_square")
    assert fit.location == pytest.approx(Y[squares <= stats.chi2.median(3)].mean(axis=0))


@pytest.mark.parametrize(("data", "determinant"), [(rohwer, 548919.499), (chemical, 1728.5037)])
def test_classical_distances_flag_nothing_in_her_examples(data, determinant):
    fit = fit_multiresponse(*data(), "md")
    assert np.linalg.det(fit.scatter) == pytest.approx(determinant)
    assert not fit.outliers.any()


@pytest.mark.parametrize("method", ["mcd", "mve"])
def test_robust_comparisons_refit_without_the_shifted_responses(method):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(2, 80, 2))
    Y[:16] += 12
    fit = fit_multiresponse(X, Y, method)
    assert fit.outliers[:16].all()
    assert fit.coef == pytest.approx(weighted_least_squares(X, Y, ~fit.outliers))


def test_her_method_misses_what_only_the_residuals_show_and_warns_of_it():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(100, 2))
    X[:5] = 0
    Y = 30 * X + rng.normal(size=(100, 2))
    Y[:5] += 10
    fit = fit_multiresponse(X, Y, "tangjuang")
    assert not fit.outliers[:5].any()
    assert fit.measures == "responses"
    assert "not how far they are from the fit" in fit.notes[0]
    assert fit_multiresponse(X, Y).outliers[:5].all()
