"""The search for the fewest rows, against brute force and plain refits."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustdash as rd
from robustdash.diagnosis.claims.menu import claim_for
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.sensitivity.search import Change, overturning_sets
from robustdash.progress import Stopped, Watch, watched
from tests.diagnosis.claims.studies import figures, rows_of, trial
from tests.support import analyse_frame, dataset

CLAIMS = {
    "least squares": ("x", {"formula": "y ~ x + phase", "weights": "n", "subject": ""}),
    "hc3": ("x", {"formula": "y ~ x + phase", "intervals": "hc3", "subject": ""}),
    "whole": ("phase", {"formula": "y ~ x + phase", "subject": ""}),
    "within": ("x", {"formula": "y ~ x + arm", "subject": "patient"}),
    "between": ("arm", {"formula": "y ~ x + arm", "subject": "patient"}),
    "logistic": ("x", {"formula": "cured ~ x + arm", "subject": ""}),
    "shares": ("x", {"formula": "hits / n ~ x", "family": "binomial", "weights": "n", "subject": ""}),
    "counts": ("x", {"formula": "events ~ x", "family": "count", "subject": "patient"}),
    "welch": (("difference", "y", "arm"), {"subject": ""}),
    "subjects' means": (("difference", "y", "arm"), {"subject": "patient"}),
    "paired": (("difference", "y", "phase", "late", "early"), {"subject": "patient"}),
    "correlation": (("correlation", "y", "x"), {"subject": ""}),
    "pooled correlation": (("correlation", "y", "x"), {"subject": "patient"}),
}


def claim_of(name):
    key, options = CLAIMS[name]
    return claim_for(analyse_frame(trial(), Settings.from_dict(options | {"model": "normal"})), Question(key))


@pytest.mark.parametrize("name", CLAIMS)
@np.errstate(all="ignore")
def test_a_quick_refit_is_the_claims_own_and_foretells_the_next(name):
    claim = claim_of(name)
    for by_subject in {False, bool(claim.subject)}:
        test = claim.refittable(by_subject)
        kept = np.arange(test.count) % 7 != 3
        refit = test.refit(kept)
        assert_allclose(refit.estimate, claim.take(test.rows_of(kept)).estimate, rtol=1e-4)
        toggled = [test.refit(kept ^ (np.arange(test.count) == unit)).estimate for unit in range(test.count)]
        truth = np.array([[each.value, each.t] for each in toggled]).T
        if test.forecasts_exactly:
            assert_allclose(refit.forecast(), truth, rtol=1e-7)
        else:
            assert min(map(lambda a, b: np.corrcoef(a, b)[0, 1], refit.forecast(), truth)) > 0.85


@pytest.mark.parametrize("name", CLAIMS)
def test_every_set_overturns_a_fresh_analysis_and_needs_each_of_its_rows(name):
    (key, options), frame = CLAIMS[name], trial()
    table = rd.diagnose(frame, **options).sensitivity(key)
    estimate, _, _, p = figures(table)
    whole, found = claim_of(name), table[table["rule"].str.startswith("fewest")].dropna()
    assert len(found)
    for line in found.itertuples():
        is_sign, rows = line.rule.endswith("sign"), np.array(line.rows) - 1

        def overturns(rows, is_sign=is_sign):
            rest = whole.among(frame.drop(index=rows), np.arange(len(frame) - len(rows))).estimate
            return rest.value * estimate < 0 if is_sign else (rest.p < 0.05) != (p < 0.05)

        assert overturns(rows)
        if "rows" in line.rule and whole.refittable().forecasts_exactly:
            assert not any(overturns(np.delete(rows, k)) for k in range(len(rows)))


@pytest.mark.parametrize("seed", range(10))
def test_on_a_small_table_the_set_is_the_least(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(4, 12)
    y = 0.6 * x + rng.standard_t(4, 12)
    table = rd.diagnose(pd.DataFrame({"x": x, "y": y}), formula="y ~ x").sensitivity("x")
    whole = stats.linregress(x, y)
    goals = {
        "sign": lambda fit: fit.slope * whole.slope < 0,
        "significance": lambda fit: (fit.pvalue < 0.05) != (whole.pvalue < 0.05),
    }
    for change, is_met in goals.items():
        sets = (rows for count in range(1, 7) for rows in combinations(range(12), count))
        least = next(
            (rows for rows in sets if is_met(stats.linregress(np.delete(x, rows), np.delete(y, rows)))), ()
        )
        assert len(rows_of(table, f"fewest rows: {change}")) == len(least)


def test_rows_that_hide_one_another_are_found_even_if_no_treatment_names_them():
    """Each of the far rows has almost no influence while the others hold the line."""
    rng = np.random.default_rng(1)
    x = np.append(rng.normal(size=300), rng.normal(400, 0.01, 5))
    y = np.append(-x[:300] + rng.normal(size=300), rng.normal(400, 1, 5))
    analysis = analyse_frame(pd.DataFrame({"x": x, "y": y}), Settings(formula="y ~ x", regression="ols"))
    test = claim_for(analysis, Question("x")).refittable()
    assert set(np.argsort(test.first_order())[:5]) != set(range(300, 305))
    assert set(np.flatnonzero(next(overturning_sets(test, Change.SIGN)))) == set(range(300, 305))


def test_a_batch_does_not_leap_over_the_zone_of_no_significance():
    rng = np.random.default_rng(2)
    x = rng.normal(size=6000)
    frame = pd.DataFrame({"x": x, "y": 0.5 * x + rng.normal(size=6000)})
    table = rd.diagnose(frame).sensitivity(("correlation", "y", "x"))
    assert 0 < len(rows_of(table, "fewest rows: significance")) < len(rows_of(table, "fewest rows: sign"))


def test_a_result_that_nothing_overturns_has_no_set():
    x = np.arange(30.0)
    table = rd.diagnose(pd.DataFrame({"x": x, "y": x + np.sin(x) / 9}), formula="y ~ x").sensitivity("x")
    assert rows_of(table, "fewest rows: sign") == [] and np.isnan(figures(table, "fewest rows: sign")).all()
    assert "found no set" in table.attrs["paragraph"]


def test_walds_test_is_not_left_to_mislead_near_separation():
    table = rd.diagnose(
        dataset("vaso"), formula="Y ~ log(Volume) + log(Rate)", family="binomial"
    ).sensitivity("Volume")
    assert rows_of(table, "fewest rows: significance") == [4, 18]
    assert table.attrs["paragraph"].count("a likelihood-ratio test gives p < 0.001") == 1


def test_the_search_can_be_stopped():
    test = claim_of("least squares").refittable()
    with watched(Watch(stop=True)), pytest.raises(Stopped):
        overturning_sets(test, Change.SIGN)


@pytest.mark.parametrize("options", [{}, {"formula": "y ~ g"}])
def test_an_estimate_of_exactly_0_has_no_sign_to_change(options):
    frame = pd.DataFrame({"y": [0.1, 0.4, 0.7, 1.3, 2.9, 3.3] * 2, "g": np.repeat(["a", "b"], 6)})
    table = rd.diagnose(frame, **options).sensitivity(("difference", "y", "g"))
    assert figures(table)[3] == pytest.approx(1) and rows_of(table, "fewest rows: sign") == []
