"""The fits for real studies, against brute force and a known truth. tests/diagnosis/models compares them with R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from robustdash.estimators.models.bulk import fit_bulk
from robustdash.estimators.models.gaussian import least_squares_fit, robust_with_subjects
from robustdash.estimators.models.glm import maximum_likelihood, robust_glm
from robustdash.estimators.models.layout import Layout, SubjectTerms, solve
from robustdash.estimators.models.noise import Observed, normal_to_t
from robustdash.estimators.models.study import Study

TRUTH = np.array([0.5, 1.0, -0.5])


def draw(kind, n, rng):
    X = rng.normal(size=(n, 2))
    predictor, trials = TRUTH[0] + X @ TRUTH[1:], np.full(n, 20.0 if kind == "shares" else 1.0)
    if "counts" in kind:
        y = rng.poisson(np.exp(predictor) * (rng.gamma(3, 1 / 3, n) if kind == "wide counts" else 1))
    else:
        y = rng.binomial(trials.astype(int), special.expit(predictor)) / trials
    return Study(X, y.astype(float), "count" if "counts" in kind else "binomial", trials, np.zeros(n))


KINDS = ["yes or no", "shares", "counts", "wide counts"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_tenth_of_bad_leverage_ruins_maximum_likelihood_but_not_the_robust_fit(kind):
    rng = np.random.default_rng(0)
    study = draw(kind, 1000, rng)
    study.X[:100], study.y[:100] = rng.normal([-7, 4], 0.4, (100, 2)), 25 if "counts" in kind else 1
    robust = robust_glm(study)
    assert_allclose(robust.coef, TRUTH, atol=0.2)
    assert not robust.weights[:100].any() and abs(maximum_likelihood(study).coef[1] - 1) > 0.6


@pytest.mark.parametrize("kind", ["counts", "wide counts"])
def test_huge_counts_move_the_robust_fit_little(kind):
    study = draw(kind, 600, np.random.default_rng(1))
    study.y[:18] = 1e7
    assert_allclose(robust_glm(study).coef, TRUTH, atol=0.2)


def test_the_robust_dispersion_is_the_true_one():
    rng = np.random.default_rng(2)
    assert robust_glm(draw("wide counts", 4000, rng)).dispersion == pytest.approx(1 / 3, abs=0.05)
    assert robust_glm(draw("counts", 4000, rng)).dispersion == 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_robust_standard_errors_are_the_spread_of_the_estimates(kind):
    """benchmarks/models.py measures the intervals' coverage."""
    fits = [robust_glm(draw(kind, 200, np.random.default_rng(seed))) for seed in range(80)]
    assert np.std([(fit.coef - TRUTH) / fit.std_errors for fit in fits]) == pytest.approx(1, abs=0.13)


def test_the_robust_logistic_fit_minimises_the_loss_of_bianco_and_yohai():
    rng = np.random.default_rng(3)
    x = rng.uniform(-2, 2, 40)
    y = (rng.random(40) < special.expit(2 * x)).astype(float)

    def slope(deviance):
        return np.exp(-np.sqrt(max(deviance, 0.5)))

    def correction(chance):
        return integrate.quad(lambda u: slope(-np.log(u)), 0, chance)[0]

    def loss(coef):
        own = special.expit((2 * y - 1) * (coef[0] + coef[1] * x))
        return sum(integrate.quad(slope, 0, -np.log(p))[0] + correction(p) + correction(1 - p) for p in own)

    fit = robust_glm(Study(x[:, None], y, "binomial", np.ones(40), np.zeros(40)))
    assert_allclose(optimize.minimize(loss, fit.coef + 0.1, options={"eps": 1e-4}).x, fit.coef, atol=0.01)


def test_with_subjects_the_robust_fit_resists_wrong_responses_and_bad_leverage():
    rng, subjects = np.random.default_rng(4), np.arange(400) // 8
    x = rng.normal(size=400)
    y = 2 * x + rng.normal(0, 5, 50)[subjects] + rng.normal(size=400)
    x[::16] += 12
    y[3::16] += 15
    study = Study(x[:, None], y, "gaussian", np.ones(400), np.zeros(400), subjects)
    assert robust_with_subjects(study).coef[1] == pytest.approx(2, abs=0.15)
    assert least_squares_fit(study).coef[1] < 0.5


def test_eliminating_the_subjects_gives_the_solution_of_the_whole_system():
    rng = np.random.default_rng(5)
    X, codes = np.c_[np.ones(60), rng.normal(size=(60, 2))], rng.integers(9, size=60)
    subjects, priors = SubjectTerms(codes, 10, X[:, :2]), np.tile([2.0, 0.3], (10, 1))
    layout, y, precisions = Layout(X, np.zeros(60), subjects), rng.normal(size=60), rng.uniform(0, 3, 60)
    whole = np.hstack([X, subjects.matrix.toarray()])
    inverse = np.linalg.inv((whole.T * precisions) @ whole + np.diag([0, 0, 0, *(1 / priors.ravel())]))
    solution = solve(layout, y, precisions, priors)
    assert_allclose(solution.predictor(layout), whole @ inverse @ whole.T @ (precisions * y), atol=1e-6)
    assert_allclose(solution.variance(layout), np.diag(whole @ inverse @ whole.T), rtol=1e-6)
    assert_allclose(solution.effect_variances().ravel(), np.diag(inverse)[3:], rtol=1e-6)


def bulk(X, y):
    everyone = np.ones(len(y), dtype=bool)
    return fit_bulk(Observed(Layout(X, np.zeros(len(y))), y, "gaussian", np.ones(len(y))), everyone, everyone)


def test_on_clean_data_each_row_gets_the_textbooks_studentised_residual():
    rng = np.random.default_rng(6)
    X, y = np.c_[np.ones(30), rng.normal(size=(30, 2))], rng.normal(size=30)
    expected = []
    for row in range(30):
        others = np.delete(X, row, axis=0)
        coef, (squares,), *_ = np.linalg.lstsq(others, np.delete(y, row))
        expected.append(
            (y[row] - X[row] @ coef)
            / np.sqrt(squares / 26 * (1 + X[row] @ np.linalg.solve(others.T @ others, X[row])))
        )
    assert_allclose(normal_to_t(bulk(X, y).assessed.deviates, 26), expected, rtol=1e-5)


@pytest.mark.slow
def test_about_one_clean_experiment_in_twenty_has_an_outlier():
    rng, X = np.random.default_rng(7), np.c_[np.ones(36), np.repeat(np.eye(9), 4, axis=0)[:, 1:]]
    worst = [np.abs(bulk(X, rng.normal(size=36)).assessed.deviates).max() for _ in range(500)]
    assert np.mean(worst > stats.norm.isf(0.025 / 36)) == pytest.approx(0.05, abs=0.025)
