"""Small files whose faults aren't wrong numbers, from end to end."""

import pickle

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.cli import main
from robustdash.diagnosis.checks import CHECKS
from tests.diagnosis.checks.found import found, only, sample
from tests.support import INPUTS, people, rows_with, says

# For each file: the check that should fire, the rows of its problems, and whether those rows are outliers.
FAULTS = {
    "duplicates": ("duplicate", [45, 81, 82, 83], False),
    "spellings": ("spelling", [8, 34, 72, 100], False),
    "wrong_dates": ("date", [13, 51], True),
    "typos": ("typo", [11, 31, 56], True),
    "many_subjects": ("series", [42, 131], True),
    "triplicates": ("series", [32], True),
    "straightline": ("series", [21, 71, 111], True),
}


@pytest.fixture(scope="module")
def results():
    return {name: rd.diagnose(sample(name)) for name in FAULTS}


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_found_and_nothing_else(results, name):
    check, rows, are_outliers = FAULTS[name]
    result = results[name]
    assert set(result.problems["check"]) == {check} and result.problems["sure"].all()
    assert sorted(row for each in result.problems["rows"] for row in each) == rows
    assert rows_with(result, "outlier") == (rows if are_outliers else [])
    blamed = result.table.set_index("row")["column"]
    assert all(blamed[row] == own["column"].iloc[0] for row, own in result.cells.groupby("row"))


@pytest.mark.parametrize("name", FAULTS)
def test_each_check_can_be_switched_off_and_ignores_the_order_of_the_rows(name):
    check, rows, _ = FAULTS[name]
    frame = sample(name)
    assert found(frame, skip=[check]) == []
    backwards = {
        len(frame) + 1 - row for _, _, own in found(frame[::-1].reset_index(drop=True)) for row in own
    }
    # In reverse order, the other row of each duplicate pair is the later copy.
    expected = {"duplicates": {6, 12, 18, 31}}.get(name, set(rows))
    assert backwards == expected


def test_the_words_name_what_is_wrong(results):
    assert says(results["duplicates"], "Rows 81–83 repeat") and says(
        results["duplicates"], "Rows 12 and 45 share"
    )
    assert says(results["spellings"], "populations", "Female (78) and Male (72).")
    assert "the same answer, 4, throughout" in results["straightline"].table["why"][70]
    assert results["many_subjects"].table["why"][41].endswith("other rows of subject S013 have about 162")
    assert says(results["many_subjects"], "the same “subject”, in order of “visit”")


def test_mistyped_numbers_are_cells_with_suggestions(results):
    cells = results["typos"].cells.query("cause == 'typo'")
    assert cells[["row", "column", "suggestion"]].to_numpy().tolist() == [
        [11, "weight", 70.5],
        [31, "height", 172.5],
        [56, "age", 40],
    ]
    assert pickle.loads(pickle.dumps(results["typos"])).problems.equals(results["typos"].problems)


def test_a_wrong_date_is_an_outlier_in_a_regression_but_does_not_move_its_fit():
    frame = sample("wrong_dates")
    result = rd.diagnose(frame, response="weight")
    assert rows_with(result, "outlier") == [13, 51] and set(result.table["kind"][[12, 50]]) == {"regular"}
    assert result.coefficients.equals(rd.diagnose(frame, response="weight", skip="date").coefficients)


def test_the_normal_model_only_reports():
    result = rd.diagnose(sample("wrong_dates"), model="normal")
    assert len(result.problems) == 2 and rows_with(result, "outlier") == []


@pytest.mark.parametrize(
    "name, words", [("batch_empty", "be empty"), ("batch_stuck", "be stuck at one value")]
)
def test_a_batch_with_a_dead_column_fails(name, words, capsys):
    arguments = ["check", str(INPUTS / f"{name}.csv"), "--reference", str(INPUTS / "batch_ref.csv")]
    assert main([*arguments, "--fail-on", "problem"]) == 1
    assert f"“weight” seems to {words}" in capsys.readouterr().err


def test_a_shifted_batch_is_a_problem_unless_its_kind_of_rows_explains_it():
    frame = people(400).assign(sex=["f", "m"] * 200)
    frame["height"] += 25 * (frame["sex"] == "m")
    trusted, new = rd.diagnose(frame[:300]), frame[300:]
    assert trusted.check(new).problems.empty and trusted.check(new.query("sex == 'm'")).problems.empty
    shifted = trusted.check(new.assign(temp=new["temp"] + 0.4))
    assert shifted.problems[["check", "columns", "sure"]].to_numpy().tolist() == [["shift", ("temp",), True]]
    assert shifted.findings[0].startswith("“temp” seems to have shifted")
    assert trusted.check(new[:1].assign(temp=np.nan)).problems.empty


def test_limits_make_outliers_of_ordinary_values_in_the_table_and_in_new_rows():
    frame = people()
    frame.loc[[3, 9], "age"] = 70, 19
    result = rd.diagnose(frame, limits={"age": (20, 69), "temp": (None, 50)})
    assert result.problems[["check", "rows", "sure"]].to_numpy().tolist() == [["limit", (4, 10), True]]
    assert rows_with(result, "outlier") == [4, 10]
    assert result.table["why"][3] == "age is 70, outside your limits: 20 to 69"
    trusted = rd.diagnose(people(), limits={"age": (20, 69)})
    assert rows_with(trusted.check(frame[:20]), "outlier") == [4, 10]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"limits": {"age": 120}}, "two ends"),
        ({"limits": {"age": (0, "old")}}, "must be numbers"),
        ({"limits": {"age": (120, 0)}}, "Exchange them"),
        ({"limits": {"Age": (0, 120)}}, "no column “Age”"),
        ({"limits": {"name": (0, 1)}}, "doesn't hold numbers"),
        ({"subject": "patient"}, "no column “patient”"),
        ({"time": "name"}, "can't put the rows in order"),
    ],
)
def test_a_bad_option_says_what_to_change(options, words):
    with pytest.raises(rd.DataError, match=words):
        rd.diagnose(people(20).assign(name=list("abcde") * 4), **options)


def test_the_flags_set_limits_subject_and_time(capsys):
    flags = [
        "--limit",
        "weight=:200",
        "--limit",
        "height=0:",
        "--subject",
        "",
        "--time",
        "",
        "--fail-on",
        "problem",
    ]
    assert main(["check", str(INPUTS / "many_subjects.csv"), *flags]) == 0
    assert main(["check", str(INPUTS / "many_subjects.csv"), *flags, "--limit", "height=0:180"]) == 1
    assert "outside your limits: 0 to 180" in capsys.readouterr().err


def test_a_percentage_or_an_age_above_its_ceiling_is_asked_about():
    frame = people().assign(pct_done=np.linspace(40, 99, 200).round(1))
    frame.loc[5, "pct_done"], frame.loc[7, "age"] = 104, 131
    assert found(frame) == [("limit", False, [8]), ("limit", False, [6])]
    assert found(frame.rename(columns={"pct_done": "pct_change", "age": "age_months"})) == []


def test_a_table_of_labels_alone_is_checked():
    frame = sample("spellings")[["group"]].assign(site=["north", "south"] * 75)
    result = rd.diagnose(frame)
    assert "misspelt labels" in result.findings[0] and "no measurements" in result.findings[0]
    assert set(result.table["verdict"]) == {"regular"} and result.cells.empty
    assert "no measurements" in result.to_html() and "no measurements" in result._repr_html_()
    assert result.check(frame[:60].assign(site=None)).problems["check"].tolist()[0] == "shift"
    assert rows_with(rd.diagnose(sample("wrong_dates")[["visit_date"]]), "outlier") == [13, 51]


@pytest.mark.parametrize(
    "text, suggestion",
    [
        ("1l0", 110),
        ("17O", 170),
        ("165cm", 165),
        ("1.72 m", 172),
        ("5'7\"", 170),
        ("16..5", None),
        ("12-15", None),
        ("170 mm", None),
    ],
)
def test_what_a_mistyped_number_may_have_been(text, suggestion, tmp_path):
    frame = people(40)[["height", "weight"]].astype({"height": int}).astype({"height": object})
    frame.loc[3, "height"], frame.loc[4:9, "height"] = text, [105, 128, 142, "<100", "refused", "200+"]
    frame.to_csv(tmp_path / "t.csv", index=False)
    read = rd.read_table(tmp_path / "t.csv")
    problem = only(read.frame)
    assert problem.rows.tolist() == [3] and problem.suggestions.get(3) == suggestion
    assert found(read.corrected([(4, "height", None)]).frame) == []
    read.frame.loc[3, "height"] = 170
    assert found(read.frame) == []


def test_a_column_that_a_slip_left_as_text_is_pointed_out():
    problem = only(pd.read_csv(INPUTS / "typos.csv")[["weight"]].assign(x=np.arange(80) / 7))
    assert problem.suggestions == {10: "70.5"} and "not judged" in problem.text


def test_every_check_is_in_the_manual():
    manual = (INPUTS.parents[1] / "docs" / "problems.md").read_text()
    assert all(f"| `{check.word}` |" in manual for check in CHECKS)
