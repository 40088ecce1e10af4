"""Stated models give R's figures. tests/reference/make_models.R has the calls."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from robustdash import diagnose
from robustdash.diagnosis.influence import explained_share, variance_inflation
from robustdash.diagnosis.settings import Settings
from tests.support import ROOT, analyse_frame, dataset

R = json.loads((ROOT / "tests" / "reference" / "models.json").read_text())
STUDY = pd.DataFrame(R["data"])
CALLS = {formula: ({"formula": formula}, expected) for formula, expected in R["lm"].items()}
OPTIONS = {
    "weighted": {"formula": "y ~ dose + sex", "weights": "n"},
    "logistic": {"formula": "cured ~ dose + sex", "family": "binomial"},
    "binomial": {"formula": "dead / n ~ dose + sex", "family": "binomial", "weights": "n"},
    "poisson": {"formula": "events ~ dose + sex + offset(log(n))", "family": "count"},
    "quasipoisson": {"formula": "ticks ~ dose + sex", "family": "count"},
}
CALLS |= {name: (options, R[name]) for name, options in OPTIONS.items()}


def fit_of(result, robust=False):
    table = result.coefficients
    return table[(table["fit"] == "robust") == robust]


def stated(**options):
    return diagnose(STUDY, model="normal", **options)


@pytest.mark.parametrize("name", CALLS)
def test_the_classical_fit_and_its_influence_are_those_of_lm_and_glm(name):
    options, expected = CALLS[name]
    result = stated(**options)
    found = fit_of(result)
    assert set(found["fit"]) == {"maximum likelihood" if "family" in options else "least squares"}
    for ours, theirs in (("estimate", "coef"), ("std_error", "errors"), ("p", "p")):
        assert_allclose(found[ours], expected[theirs], rtol=1e-5)
    influence = result.influence.head(12)
    assert_allclose(influence[["hat", "cook"]].T, [expected["hat"], expected["cook"]], rtol=1e-4)
    assert_allclose(influence[f"dfbetas_{found['term'].iloc[1]}"], expected["dfbetas"], rtol=1e-4, atol=1e-9)
    assert_allclose(fit_of(stated(**options, intervals="hc3"))["std_error"], expected["hc3"], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("balanced", {"formula": "score ~ arm * visit"}),
        ("clustered_logistic", {"formula": "cured ~ dose + arm", "family": "binomial"}),
    ],
)
def test_errors_with_subjects_are_those_of_vcovcl(name, options):
    found = fit_of(stated(**options, subject="who"))
    assert_allclose(found[["estimate", "std_error"]].T, [R[name]["coef"], R[name]["errors"]], rtol=1e-6)


def test_a_term_that_varies_within_subjects_is_estimated_as_if_each_had_an_indicator():
    found = fit_of(stated(formula="score ~ visit + dose + arm", subject="who"))[1:3]
    assert_allclose(found["estimate"], R["within"]["coef"], rtol=1e-8)
    assert_allclose(found["std_error"], np.multiply(R["within"]["errors"], np.sqrt(119 / 116)), rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "options"),
    [("lmrob", {"formula": "log(y) ~ dose * sex + age"}), ("weighted_lmrob", OPTIONS["weighted"])],
)
def test_the_robust_linear_fit_is_that_of_lmrob(name, options):
    found = fit_of(stated(**options), robust=True)
    assert_allclose(found[["estimate", "std_error"]].T, [R[name]["coef"], R[name]["errors"]], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "call", "errors_apart"),
    [
        ("binomial", "binomial", 0.001),
        ("poisson", "poisson", 0.001),
        ("by", "logistic", 0.1),
        ("logistic", "logistic", 0.3),
    ],
)
def test_the_robust_fits_of_other_families_are_close_to_glmrobs(name, call, errors_apart):
    found, expected = fit_of(stated(**OPTIONS[call]), robust=True), R[f"glmrob_{name}"]
    assert np.abs((found["estimate"] - expected["coef"]) / expected["errors"]).max() < errors_apart
    assert_allclose(found["std_error"], expected["errors"], rtol=0.2 if call == "logistic" else 0.01)


def test_on_vaso_the_robust_fit_is_bianco_and_yohais_and_rows_4_and_18_stand_out():
    result = diagnose(dataset("vaso"), formula="Y ~ log(Volume) + log(Rate)", family="binomial")
    assert_allclose(fit_of(result, robust=True)["estimate"], R["vaso_by"]["coef"], rtol=0.01)
    assert result.table.query("verdict != 'regular'")["row"].tolist() == [4, 18]
    assert any("Rows 4 and 18 steer maximum likelihood" in text for text in result.findings)


def test_variance_inflation_and_r_squared():
    analysis = analyse_frame(STUDY, Settings(formula="log(y) ~ dose * sex + age", model="normal"))
    assert_allclose(variance_inflation(analysis), R["inflation"], rtol=1e-8)
    ordinary = analysis.linear_fits.regression("ols")
    correlation = np.corrcoef(ordinary.fitted, np.log(STUDY["y"]))[0, 1]
    assert explained_share(analysis.design, ordinary) == pytest.approx(correlation**2)
    assert explained_share(analysis.design, analysis.regression.fit) == pytest.approx(R["lmrob_r2"], rel=1e-3)
