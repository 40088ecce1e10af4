"""Small studies, each with its right result. The call names only the response."""

import pytest

import robustdash as rd
from tests.support import INPUTS, rows_with, says

OUTLIERS = {
    "factorial_cell": [],
    "group_slopes": [],
    "factorial_crossover": [5],
    "group_variance": [12],
    "calibration": [5],
    "dose_response": [14],
    "rt_fast": [113, 133, 197, 226, 272, 426],
    "logistic_rare": [],
    "logistic_factors": [],
    "logistic_strong": [20],
    "binomial_trials": [9],
    "odd_cluster": [],
}


def run(name, **options):
    table = rd.read_table(INPUTS / f"{name}.csv")
    return rd.diagnose(table, **options or {"response": table.frame.columns[-1]})


@pytest.mark.parametrize("name", OUTLIERS)
def test_the_right_rows_are_outliers_under_the_suggested_model_and_once_it_is_stated(name):
    result = run(name)
    stated = run(name, **result.suggested)
    assert rows_with(result, "outlier") == rows_with(stated, "outlier") == OUTLIERS[name]
    assert stated.suggested == result.suggested


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("factorial_cell", "“treatment” and “genotype” interact"),
        ("group_slopes", "the effect of months differs by plan"),
        ("group_variance", "The spread differs by “method”"),
        ("binomial_trials", "varies as a share out of “seeds_sown” would"),
        ("odd_cluster", "school_07 stands apart as a whole: its “score” is about 26 higher"),
    ],
)
def test_the_findings_say_what_the_rows_demanded(name, words):
    assert says(run(name), words)


def test_the_headline_does_not_say_none_while_a_whole_subject_stands_apart():
    assert run("odd_cluster").findings[0].endswith("yet school_07 stands apart as a whole.")


def test_a_share_of_0_in_a_few_trials_is_no_code():
    assert run("binomial_trials").problems.empty


def test_yes_and_no_get_a_logistic_fit_of_the_chance_of_yes():
    result, frame = run("logistic_factors"), rd.read_table(INPUTS / "logistic_factors.csv").frame
    assert set(result.coefficients["fit"]) == {"robust", "maximum likelihood"}
    assert result.table["fitted"].mean() == pytest.approx((frame["repaid"] == "yes").mean(), abs=0.01)


def test_trials_of_thirty_people_show_no_group_effect_with_the_wrong_times_or_without():
    result, times = run("no_group_effect"), rd.read_table(INPUTS / "no_group_effect.csv").frame["rt"]
    wrong = (times.index[(times < 150) | (times >= 2000)] + 1).tolist()
    assert len(wrong) == 48 and rows_with(result, "outlier") == wrong
    for exclude in ([], wrong):
        found = run("no_group_effect", **result.suggested, exclude=exclude).coefficients
        assert (found[found["term"].str.startswith("group")]["p"] > 0.05).tolist() == [True, True]
