"""Each file of tests/inputs with its right result, and other tables of the same kinds."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from tests.support import INPUTS, dataset, pointed_out, rows_with, says

pytestmark = pytest.mark.slow


def run(name, **options):
    return rd.diagnose(rd.read_table(INPUTS / f"{name}.csv").frame, **options)


def normal(n=60, p=3, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(10, 1, size=(n, p)), columns=list("abcdef"[:p]))


@pytest.mark.parametrize(
    "name, options, outliers, words",
    [
        ("mostly_tied", {}, [9], ["dose", "MAD is 0", "fallback"]),
        ("repeated_points", {}, [40], ["repeat", "3 points"]),
        ("total_column", {}, [5], ["total = a + b in every row,", "set aside"]),
        ("broken_total", {}, [5, 12], ["total = a + b", "row 12"]),
        ("missing_cells", {}, [20], ["2 rows with a missing value", "height", "mass"]),
        ("stray_text", {}, [20], ["3 rows with a missing value", "mass"]),
        ("european", {}, [20], ["row 20"]),
        ("markup_labels", {}, [20], ["row 20"]),
        ("mixed_units", {}, list(range(1, 15)), ["masked"]),
        ("exact_line", {"response": "y"}, [7], ["exact fit"]),
        ("rating_response", {"response": "rating"}, [], ["rating", "too tied"]),
        ("rare_level", {"response": "y"}, [10], ["row 10"]),
    ],
)
@pytest.mark.parametrize("model", ["adaptive", "normal"])
def test_right_result(name, options, outliers, words, model):
    result = run(name, model=model, **options)
    assert rows_with(result, "outlier") == outliers
    skips = model == "normal" and "missing value" in words[0]
    assert says(result, *(["skipped", *words[1:]] if skips else words))


@pytest.mark.parametrize(
    "name, outliers, words",
    [
        ("ratings", [], ["None of the 80"]),
        ("ratings_sorted", [], ["None of the 80"]),
        ("groups", [101], ["populations by “species”"]),
        ("missing_hides", [11], ["judged on their other cells"]),
        ("skewed_counts", [], ["log scale"]),
        ("id_participant", [], ["None of the 60"]),
        ("id_repeated", [], ["“patient_id”", "code"]),
        ("two_totals", [14], ["t2 = b + c", "row 14"]),
        ("one_way", [], ["None of the 36"]),
        ("wide", [], ["None of the 12"]),
    ],
)
def test_verdicts(name, outliers, words):
    result = run(name)
    assert rows_with(result, "outlier") == outliers
    assert rows_with(result, "skipped") == []
    assert says(result, *words)


def test_a_species_is_no_change_of_unit_but_a_site_in_inches_is():
    assert run("groups").problems[["check", "rows"]].to_numpy().tolist() == [["label", (101,)]]
    leading = run("site_in_inches").findings[1]
    assert all(words in leading for words in ("site is D", "“height”", "2.54 times too small", "inches"))


def test_participant_numbers_name_the_rows_and_are_said_to_be_set_aside():
    result = run("id_participant")
    assert result.table["label"][0] == "101"
    assert says(result, "“participant”", "code")


def test_a_broken_rule_is_the_reason():
    assert run("broken_total").table["why"][11] == "total is 74.8, but a + b is 70.8"


def test_skipped_rows_say_why():
    table = run("missing_cells", model="normal").table.set_index("row")
    assert table["why"][table["verdict"] == "skipped"].to_dict() == {
        3: "mass is missing",
        8: "height is missing",
    }


def test_wide_data_is_refused_with_both_remedies():
    with pytest.raises(rd.DataError, match=r"at least 42 rows.*at most 5 columns.*adaptive model"):
        run("wide", model="normal")


@pytest.mark.parametrize("method", rd.estimators.regression.METHODS)
def test_rare_levels_work_in_every_regression(method):
    result = run("rare_level", response="y", regression=method, cutoffs="chi2")
    assert result.table["standardised_residual"].abs().idxmax() == 9


def test_categories_stay_out_of_the_distances():
    with_site, without = (
        run("rare_level", response="y", columns=names).table for names in (["x", "site"], ["x"])
    )
    pd.testing.assert_series_equal(with_site["robust_distance"], without["robust_distance"])
    assert not np.allclose(with_site["fitted"], without["fitted"])


def test_a_category_that_repeats_another_is_set_aside():
    frame = normal().assign(site=["n", "s"] * 30, code=["x", "y"] * 30)
    assert says(rd.diagnose(frame, response="a"), "code = y", "determine")


def test_a_rounded_total_breaks_no_rule():
    frame = normal(300, 2)
    frame = frame.assign(total=frame["a"] + frame["b"]).round(1)
    assert len(rows_with(rd.diagnose(frame), "outlier")) <= 1


def test_a_change_of_units_is_recognised():
    frame = normal(p=2)
    assert says(rd.diagnose(frame.assign(f=1.8 * frame["a"] + 32)), "f = 1.8 × a + 32")


def test_a_column_that_costs_many_rows_is_named():
    frame = normal()
    frame.loc[:19, "b"] = np.nan
    assert says(rd.diagnose(frame, model="normal"), "“b” alone costs 20 rows")


@pytest.mark.parametrize("response", [None, "a"])
@pytest.mark.parametrize("huge", [1e9, 1e30, -1e300])
def test_one_huge_row_hides_nothing(huge, response):
    frame = normal()
    frame.loc[4, ["a", "b"]] = huge
    frame.loc[30, "a"] = 25
    result = rd.diagnose(frame, response=response)
    # A regression may pass through the huge row, which then stands out by its leverage.
    assert set(rows_with(result, "outlier")) in ({5, 31}, {31} if response else None)
    assert "b is" in result.table["why"][4]


def test_a_lone_exception_in_a_constant_column_is_an_outlier():
    frame = normal(p=2).assign(c=5.0)
    frame.loc[6, "c"] = 50
    assert rows_with(rd.diagnose(frame), "outlier") == [7]


def test_infinity_is_skipped_and_named():
    frame = dataset("stars")
    frame.loc[2, "log.Te"] = np.inf
    assert rd.diagnose(frame).table.loc[2, ["verdict", "why"]].tolist() == ["skipped", "log.Te is infinite"]


@pytest.mark.parametrize("errors", [[500, 600], [9999, 9999]])
def test_a_few_exceptions_do_not_hide_one_another(errors):
    assert rows_with(rd.diagnose(normal(300, 2).assign(v=[5] * 298 + errors)), "outlier") == [299, 300]


@pytest.mark.parametrize("zeros", [0.35, 0.6])
def test_zero_inflated_columns_stay_related(zeros):
    rng = np.random.default_rng(0)
    used = rng.uniform(10, 100, 300) * (rng.random(300) > zeros)
    frame = pd.DataFrame({"kwh": used, "bill": 0.3 * used * rng.normal(1, 0.01, 300)})
    frame.loc[0] = [90, 0]
    outliers = rows_with(rd.diagnose(frame), "outlier")
    assert outliers[0] == 1 and len(outliers) <= 3


def test_one_step_off_an_exact_fit_is_no_outlier():
    rng = np.random.default_rng(0)
    before = rng.integers(1, 6, 200)
    frame = pd.DataFrame({"pre": before, "post": np.clip(before + rng.choice([-1, 0, 0, 0, 1], 200), 1, 5)})
    frame.loc[8, "post"] = 33
    result = rd.diagnose(frame, response="post")
    assert rows_with(result, "outlier") == [9]
    assert says(result, "steps of 1")
    rounded = normal(200, 2).assign(y=lambda each: each["a"] + each["b"]).round(1)
    assert rows_with(rd.diagnose(rounded, response="y"), "outlier") == []


@pytest.mark.parametrize("count", [45, 46, 100])
def test_grossly_wrong_totals_are_found_however_many(count):
    frame = normal(300, 2).round(1).assign(total=lambda each: each["a"] + each["b"])
    frame.loc[: count - 1, "total"] += 100
    assert rows_with(rd.diagnose(frame, model="normal"), "outlier") == list(range(1, count + 1))
    adaptive = rd.diagnose(frame)
    if count < 100:
        assert rows_with(adaptive, "outlier") == list(range(1, count + 1))
    else:
        assert adaptive.problems["rows"].tolist() == [tuple(range(1, count + 1))]
        assert "“total”" in adaptive.findings[0] and "100 too high" in adaptive.findings[0]


def test_a_relation_is_called_exact_only_to_the_recorded_precision():
    rng = np.random.default_rng(0)
    start = 1.7e9 + rng.uniform(0, 3e7, 300).round()
    frame = pd.DataFrame({"start": start, "end": start + rng.normal(60, 10, 300).round()})
    frame.loc[0, "end"] = start[0] - 30
    assert rows_with(rd.diagnose(frame), "outlier") == [1]
    result = rd.diagnose(frame, model="normal")
    assert rows_with(result, "outlier") == [1]
    assert says(result, "almost exactly related")

    ledger = (1e5 * normal(300, 2)).round(2).assign(total=lambda each: each["a"] + each["b"])
    ledger.loc[4, "total"] += 1
    assert says(rd.diagnose(ledger), "total = a + b in every row but row 5")
    assert says(
        rd.diagnose(normal().assign(third=lambda each: (each["a"] / 3).round(6))), "to within rounding"
    )


@pytest.mark.parametrize("seed", range(6))
def test_of_two_rows_in_a_level_the_implausible_one_is_blamed(seed):
    frame = normal(seed=seed).assign(site=["rare"] * 2 + ["n", "s"] * 29)
    frame.loc[seed % 2, "a"] = 999
    result = rd.diagnose(frame, response="a", seed=seed)
    assert result.table["verdict"][:2].tolist() == (
        ["regular", "outlier"] if seed % 2 else ["outlier", "regular"]
    )
    assert says(result, "site = rare", "either may be")


def test_errors_in_most_rows_are_not_passed_over():
    rng = np.random.default_rng(0)
    X = rng.normal(50, 10, (200, 20))
    X[rng.random(X.shape) < 0.05] = -999
    assert says(rd.diagnose(X, model="normal"), "despite extreme values", "missing-value codes")
    result = rd.diagnose(X)
    assert pointed_out(result) == (np.flatnonzero((X == -999).any(axis=1)) + 1).tolist()
    assert result.findings[0].startswith(
        f"20 columns seem to use −999 for missing ({(X == -999).sum()} cells)"
    )
    assert not says(result, "population")


def test_a_design_column_is_recognised():
    frame = normal(300).assign(dose=[0, 10, 100] * 100)
    assert says(rd.diagnose(frame, model="normal"), "“dose” is 100", "category")
    assert rows_with(rd.diagnose(frame), "outlier") == []


def test_repeats_are_reported_only_where_chance_does_not_explain_them():
    assert says(rd.diagnose(pd.concat([normal(), normal()[:20]])), "entered twice")
    assert not says(rd.diagnose(np.random.default_rng(0).poisson(4, (300, 3))), "entered twice")
