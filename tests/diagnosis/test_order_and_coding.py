"""The same table gives the same verdicts, however it is ordered and coded."""

import itertools

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis.checks import CHECKS
from robustdash.diagnosis.cutoffs import Task, cutoffs
from robustdash.diagnosis.plan.choice import suggest_label
from robustdash.diagnosis.plan.discrete import commonest, rounding_step, step_between
from robustdash.diagnosis.plan.roles import role_of, roles
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.findings.base import MOST_SAMPLED, sampled_rows
from tests.support import INPUTS, analyse_frame, dataset


def related(rng, n):
    return 0.75 * rng.normal(size=(n, 1)) + 0.65 * rng.normal(size=(n, 5))


def with_a_total(rng, n):
    values = (10 * related(rng, n)).round()
    values[:, 2] = values[:, 0] + values[:, 1]
    values[:3, 1] += 7
    return values


DRAWS = {
    "skewed": lambda rng, n: np.exp(related(rng, n)),
    "two groups": lambda rng, n: related(rng, n) + 3.5 * (rng.random((n, 1)) < 0.3) * [1, -1, 0, 0, 0],
    "ratings": lambda rng, n: np.clip((3.6 + 1.5 * related(rng, n)).round(), 1, 5),
    "counts": lambda rng, n: rng.poisson(np.exp(related(rng, n))),
    "zeros": lambda rng, n: np.maximum(related(rng, n), 0),
    "total": with_a_total,
}


def table(kind, n, rng):
    frame = pd.DataFrame(DRAWS[kind](rng, n), columns=list("abcde"))
    return frame.assign(site=rng.choice(["north", "south", "west"], n))


def disguised(frame, rng):
    other = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])].copy()
    for name in "abcde":
        other[name] = rng.normal(0, 20) + rng.choice([-1, 1]) * rng.uniform(0.1, 9) * other[name]
    return other.assign(site=other["site"].map({"north": "z", "south": "x", "west": "y"}))


def spread_over_kinds(sizes, responses):
    """One case for each kind of table. Between them, the cases have every pair of a size and a response."""
    pairs = itertools.product(sizes, responses)
    return [(kind, *pair) for kind, pair in zip(DRAWS, pairs, strict=True)]


@pytest.mark.parametrize("kind, n, response", spread_over_kinds([70, 1500], [None, "d", ["d", "e"]]), ids=str)
@pytest.mark.slow
def test_order_and_coding_move_no_verdict(kind, n, response):
    rng = np.random.default_rng(n)
    frame = table(kind, n, rng)
    # The textbook cutoff lies among many rows, so a small change of fit would show.
    first, other = (
        rd.diagnose(each, response=response, cutoffs="chi2").table.sort_index()
        for each in (frame, disguised(frame, rng))
    )
    words = [name for name in ("verdict", "kind") if name in first]
    pd.testing.assert_frame_equal(other[words], first[words])
    np.testing.assert_allclose(other["robust_distance"], first["robust_distance"], rtol=1e-6)


@pytest.mark.parametrize("kind, n, response", spread_over_kinds([5000, 600, 70], [None, "d"]))
@pytest.mark.slow
def test_order_and_coding_move_no_adaptive_score(kind, n, response):
    rng = np.random.default_rng(n)
    frame = table(kind, n, rng).astype(dict.fromkeys("abcde", float))
    frame.loc[rng.random(n) < 0.05, "e"] = np.nan
    frame.loc[5, "a"] += 30 * frame["a"].std()
    # The checks are skipped, since a code, a wrong sign or another unit shows only in the table's own coding.
    # A response keeps its coding too, since its family and its logarithm need its true zero.
    other = disguised(frame, rng).assign(**({response: frame[response]} if response else {}))
    first, other = (
        rd.diagnose(each, response=response, skip=[check.word for check in CHECKS]).table.sort_index()
        for each in (frame, other)
    )
    pd.testing.assert_series_equal(other["verdict"], first["verdict"])
    np.testing.assert_allclose(other["score"], first["score"], atol=1e-3)
    assert response or first["verdict"][5] == "outlier"


@pytest.mark.parametrize("model", ["adaptive", "normal"])
def test_the_seed_moves_nothing_unless_a_method_is_named(model):
    frame = table("two groups", 1500, np.random.default_rng(0))
    pd.testing.assert_frame_equal(*(rd.diagnose(frame, model=model, seed=seed).table for seed in (0, 7)))


def test_an_arranged_regression_is_reported_for_the_table_as_given():
    frame = dataset("hbk")
    fits = analyse_frame(frame, Settings(response=("Y",))).linear_fits
    for name in ("coef", "std_errors", "fitted", "residuals", "weights"):
        ours, named = (getattr(fits.regression(method), name) for method in ("auto", "mm"))
        np.testing.assert_allclose(ours, named, atol=1e-4)

    joint = analyse_frame(frame, Settings(response=("Y", "X1"), cutoffs="chi2")).regression.fit
    direct = rd.fit_multiresponse(frame[["X2", "X3"]], frame[["Y", "X1"]])
    for name in ("coef", "fitted", "residuals", "distances", "scatter"):
        np.testing.assert_allclose(getattr(joint, name), getattr(direct, name), atol=1e-6)


@pytest.mark.parametrize("model", ["adaptive", "normal"])
def test_clean_ratings_have_no_outlier_in_any_order(model):
    verdicts = []
    for name in ("ratings", "ratings_sorted"):
        frame = pd.read_csv(INPUTS / f"{name}.csv")
        in_order = frame.sort_values(list(frame.columns)).index
        verdicts.append(rd.diagnose(frame, model=model).table["verdict"][in_order].tolist())
    assert verdicts[0] == verdicts[1]
    assert "outlier" not in verdicts[0]


@pytest.mark.parametrize("seed", range(25))
def test_auto_does_not_collapse_on_ratings_whatever_its_seed(seed):
    distances = rd.fit_scatter(pd.read_csv(INPUTS / "ratings_sorted.csv"), seed=seed).distances
    assert distances.max() < cutoffs(Task("scatter", "auto"), 80, 4, Settings()).outlier


def test_findings_look_at_the_same_rows_of_a_long_table():
    rng = np.random.default_rng(0)
    frame = table("skewed", MOST_SAMPLED + 5000, rng)
    first, second = (
        set(each.index[sampled_rows(analyse_frame(each, Settings()))])
        for each in (frame, disguised(frame, rng))
    )
    assert first == second and len(first) == MOST_SAMPLED


def test_roles_do_not_depend_on_which_rows_come_first():
    rng, n = np.random.default_rng(0), 3000
    assert role_of("person", pd.Series(rng.permutation(n) + 1)) == "id"
    assert role_of("count", pd.Series([*range(1, n - 1), n, n])) == "number"
    assert role_of("case", pd.Series([*range(5, n), 0.5])) == "number"
    names = pd.DataFrame({"name": ["same"] * 500 + [f"n{i}" for i in range(n - 500)]})
    assert suggest_label(names, roles(names)) == "name"


def test_steps_and_ties_do_not_depend_on_order_or_unit():
    assert rounding_step(np.append(np.arange(6000.0), 0.25)) == 0.01
    assert step_between(np.array([10.0, 25, 35, 60])) == 5
    assert step_between(np.e - np.pi * np.array([10.0, 25, 35, 60])) == pytest.approx(5 * np.pi)
    assert step_between(np.random.default_rng(0).normal(size=500)) == 0
    every_other = np.where(np.arange(10_000) % 2, 7.0, np.arange(10_000) + 0.5)
    assert commonest(every_other) == (7, 0.5)
