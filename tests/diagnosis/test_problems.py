"""The plain checks: what each is sure of, asks about and lets pass, and what then becomes of the cells."""

import pickle

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis import mending
from robustdash.diagnosis.settings import Settings
from tests.support import analyse_frame, people, rows_with, says

N = 200


def with_column(name, values, wrong=(), value=None):
    values = np.array(values, dtype=float)
    values[list(wrong)] = value
    return people(N)[["age", "temp"]].assign(**{name: values})


def found(frame, **options):
    return [(each.check, each.sure) for each in rd.diagnose(frame, **options).problems.itertuples()]


def draw(kind):
    rng = np.random.default_rng(0)
    return {
        "amounts": rng.lognormal(6, 0.7, N).round(2),
        "measures": rng.normal(70, 8, N).round(1),
        "ratings": rng.integers(1, 6, N),
        "counts": rng.poisson(1.5, N),
        "changes": rng.normal(2, 1.2, N).round(2),
    }[kind]


SURE, QUESTION = True, False


@pytest.mark.parametrize(
    "name, kind, count, value, expected",
    [
        ("x", "amounts", 1, -999, [("code", SURE)]),
        ("x", "amounts", 150, -200, [("code", SURE)]),
        ("x", "amounts", 30, -1, [("code", SURE)]),
        ("x", "measures", 80, 999, [("code", SURE)]),
        ("x", "ratings", 15, 9, [("code", SURE)]),
        ("x", "ratings", 15, 98, [("code", SURE)]),
        ("x", "measures", 30, 0, [("code", QUESTION)]),
        ("weight", "measures", 30, 0, [("code", SURE)]),
        ("x", "amounts", 1, 999, []),
        ("x", "amounts", 60, 0, []),
        ("x", "counts", 2, 8, []),
        ("x", "changes", 3, -1, []),
        ("x", "measures", 4, -65, [("code", SURE)]),
        ("x", "measures", 12, 4711, [("code", QUESTION)]),
        ("x", "measures", 12, 5555, [("code", SURE)]),
        ("x", "ratings", 12, 63, [("code", QUESTION)]),
        ("weight", "measures", 4, [-65, -71, -58, -80], [("sign", SURE)]),
        ("x", "measures", 4, [-65, -71, -58, -80], [("sign", QUESTION)]),
        ("net_change", "measures", 4, [-65, -71, -58, -80], [("sign", QUESTION)]),
        ("years", "counts", 1, -1, [("sign", SURE)]),
    ],
)
def test_what_one_value_is_taken_for(name, kind, count, value, expected):
    assert found(with_column(name, draw(kind), range(count), value)) == expected


def test_zeros_that_a_category_explains_are_meant():
    frame = with_column("wage", draw("measures"), range(50), 0)
    assert found(frame.assign(job=["none"] * 50 + ["some"] * (N - 50))) == []


def test_a_sure_zero_in_one_column_makes_a_question_of_a_less_clear_one():
    frame = with_column("insulin", np.linspace(20, 300, N).round(), range(100, 160), 0)
    assert found(frame) == []
    frame["glucose"] = np.where(np.arange(N) < 3, 0, draw("measures"))
    result = rd.diagnose(frame)
    assert result.problems["sure"].tolist() == [True, False]
    assert (
        result.findings[0]
        == "“glucose” and “insulin” seem to use 0 for missing (63 cells). 3 of 200 rows are outliers: rows 1–3."
    )


def test_columns_that_fail_in_the_same_rows_share_a_problem():
    frame = people()
    frame.loc[:2, ["height", "waist"]] *= -1
    frame.loc[5:30, ["weight", "temp"]] = -200
    problems = rd.diagnose(frame).problems
    assert problems[["check", "columns"]].to_numpy().tolist() == [
        ["code", ("weight", "temp")],
        ["sign", ("height", "waist")],
    ]
    assert problems["rows"].tolist() == [tuple(range(6, 32)), (1, 2, 3)]


@pytest.mark.parametrize(
    "name, spoil, words",
    [
        ("weight", lambda x: x * 2.20462, "as if in pounds and not kilograms"),
        ("height", lambda x: x / 2.54, "as if in inches and not centimetres"),
        ("temp", lambda x: x * 1.8 + 32, "look as if in °F and not °C"),
        ("waist", lambda x: x * 1000, "1000 times too large"),
    ],
)
def test_another_unit_is_named_and_converting_restores_the_values(name, spoil, words):
    true, frame = people(), people()
    frame.loc[:29, name] = spoil(frame.loc[:29, name])
    analysis = analyse_frame(frame, Settings())
    (problem,) = analysis.checked.problems
    assert problem.sure and words in problem.text
    (correction,) = mending.settling(frame, problem, problem.remedy).corrections
    assert correction.values == pytest.approx(true.loc[:29, name].tolist())


def test_a_unit_that_does_not_suit_the_column_is_not_named():
    frame = people().rename(columns={"height": "seats"})
    frame.loc[:29, "seats"] /= 2.54
    text = rd.diagnose(frame).problems["text"][0]
    assert "times too small" in text and "inches" not in text


def test_a_factor_of_no_known_unit_is_a_question_and_its_rows_stay_outliers():
    frame = people().rename(columns={"height": "reading"})
    frame.loc[:29, "reading"] /= 3.7
    result = rd.diagnose(frame)
    assert found(frame) == [("unit", QUESTION)] and rows_with(result, "outlier") == list(range(1, 31))
    assert result.findings[0].startswith("“reading” may have values about 3.7")
    assert set(result.cells.query("row <= 30")["column"]) == {"reading"}


@pytest.mark.parametrize("skip", ["group", "group:reading", "group/small values:reading"])
def test_such_values_stay_overruled_where_an_earlier_release_called_them_a_group(skip):
    frame = people().rename(columns={"height": "reading"})
    frame.loc[:29, "reading"] /= 2.54
    assert "unit" not in rd.diagnose(frame, skip=[skip]).problems["check"].tolist()


def test_rows_that_are_larger_in_every_way_are_in_no_other_unit():
    frame = people()
    frame.loc[:29, ["weight", "waist", "age"]] *= [2.20462, 1.7, 3]
    assert "unit" not in rd.diagnose(frame).problems["check"].tolist()


def test_a_named_pair_in_the_wrong_order_blames_the_cell_that_is_farther_out():
    low = draw("measures")
    frame = pd.DataFrame({"temp_min": low, "temp_max": low + np.random.default_rng(1).uniform(1, 30, N)})
    frame.loc[0], frame.loc[1] = (86, 85), (70, 69)
    result = rd.diagnose(frame)
    assert found(frame) == [("order", SURE)]
    assert result.table["why"][0].endswith("; temp_min and temp_max seem to be in the wrong order")
    assert result.table.loc[:1, ["verdict", "column"]].to_numpy().tolist() == [
        ["outlier", "temp_min"],
        ["outlier", "temp_max"],
    ]


def test_columns_that_merely_tend_to_differ_keep_no_order():
    rng = np.random.default_rng(0)
    for _ in range(5):
        before = rng.normal(100, 15, 1000)
        assert found(pd.DataFrame({"before": before, "after": before + rng.normal(9, 3.2, 1000)})) == []


def test_a_few_sure_cells_make_outliers_with_their_cause():
    frame = people()
    frame.loc[:2, "waist"] = -200
    result = rd.diagnose(frame)
    assert rows_with(result, "outlier") == [1, 2, 3]
    cells = result.cells.query("row <= 3")
    assert cells["cause"].tolist() == ["code"] * 3
    assert cells["expected"].tolist() == pytest.approx(people()["waist"][:3].tolist(), abs=8)


def test_many_count_as_missing_and_hide_no_outlier():
    frame = people()
    frame.loc[100, "waist"] += 40
    coded, blank = frame.copy(), frame.copy()
    coded.loc[:79, "waist"], blank.loc[:79, "waist"] = 999, np.nan
    before = coded.copy()
    pd.testing.assert_frame_equal(rd.diagnose(coded).table, rd.diagnose(blank).table)
    assert rows_with(rd.diagnose(coded), "outlier") == [101]
    pd.testing.assert_frame_equal(coded, before)


def test_a_regression_does_without_such_a_row_and_judges_its_other_cells():
    frame = people()
    frame.loc[:29, "waist"], frame.loc[1, "temp"] = 999, 63.8
    table = rd.diagnose(frame, response="weight").table
    assert table.loc[:1, ["verdict", "kind"]].to_numpy().tolist() == [
        ["regular", "skipped"],
        ["outlier", "skipped"],
    ]


def test_the_normal_model_reports_problems_and_judges_as_without_them():
    frame = people()
    frame.loc[:29, "waist"] = 999
    checked, unchecked = (rd.diagnose(frame, model="normal", skip=skip) for skip in ([], ["code"]))
    assert checked.problems["check"].tolist() == ["code"]
    pd.testing.assert_frame_equal(checked.table, unchecked.table)


def test_a_problem_can_be_overruled_in_one_column():
    frame = people()
    frame.loc[:29, "waist"], frame.loc[50:79, "weight"] = 0, 0
    result = rd.diagnose(frame, skip=["code:waist"])
    assert result.problems.query("check == 'code'")["columns"].tolist() == [("weight",)]
    assert says(result, "Not checked", "code in “waist”")
    assert pickle.loads(pickle.dumps(result)).findings == result.findings


@pytest.mark.parametrize("skip, words", [("codes", "no check “codes”"), ("code:size", "no column “size”")])
def test_a_check_or_column_that_does_not_exist_is_refused(skip, words):
    with pytest.raises(rd.DataError, match=words):
        rd.diagnose(people(), skip=[skip])


def test_new_rows_are_treated_as_the_trusted_table_was_however_few():
    frame = people()
    frame.loc[:39, "waist"], frame.loc[[50, 51], "temp"] = 999, -200
    trusted = rd.diagnose(frame)
    batch = trusted.check(frame.loc[[0, 50, 100]])
    assert batch.table["verdict"].tolist() == ["regular", "outlier", "regular"]
    assert sorted(batch.problems["rows"]) == [(1,), (2,)]
    assert trusted.check(frame.loc[[100]]).problems.empty


def test_a_clean_table_has_an_empty_list_with_all_its_columns():
    problems = rd.diagnose(people()).problems
    assert problems.empty and list(problems) == ["check", "columns", "rows", "sure", "text"]


def test_a_column_that_is_nearly_all_code_does_not_blame_its_few_true_values():
    frame = people()
    frame.loc[4:, "weight"] = -999
    result = rd.diagnose(frame)
    assert result.problems["rows"].tolist() == [tuple(range(5, 201))] and rows_with(result, "outlier") == []


def test_a_table_is_judged_as_it_stands_where_the_missing_values_would_leave_too_little():
    frame = people()
    frame.loc[4:, "weight"] = -999
    result = rd.diagnose(frame, response="weight")
    assert result.problems["check"].tolist() == ["code"]
    assert rows_with(result, "skipped") == [] and not says(result, "treated as missing")


def test_99_is_no_code_among_prices_that_end_in_9():
    assert found(with_column("price", np.random.default_rng(0).choice([9, 19, 29, 49, 99], N))) == []


@pytest.mark.parametrize("skip", ["code", "code:weight"])
def test_an_overruled_code_does_not_come_back_as_a_wrong_sign(skip):
    frame = people()
    frame.loc[:29, "weight"] = -999
    assert "sign" not in rd.diagnose(frame, skip=[skip]).problems["check"].tolist()


def test_a_code_that_only_the_batch_has_is_named_and_moves_no_verdict():
    trusted, new = rd.diagnose(people()), people()[:40]
    new.loc[:19, "weight"] = -999
    batch = trusted.check(new)
    assert batch.findings[0].startswith("“weight” seems to use −999 for missing (20 cells). 20 of 40 rows")
    assert batch.table["score"][0] == pytest.approx(trusted.check(new[:1]).table["score"][0])
