"""A regression uses what the cell model knows: wrong cells don't steer it, and it hides none."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from tests.support import dataset, people, rows_with, says


def slopes(result, fit="robust"):
    return result.coefficients.query("fit == @fit").set_index("term")["estimate"]


@pytest.fixture(scope="module")
def penguins():
    return rd.diagnose(dataset("penguins"), response="bill_length_mm")


def test_one_wrong_mass_does_not_take_its_coefficient_to_zero(penguins):
    sound = dataset("penguins").drop(index=[22, 60, 117, 290, 304])
    without = rd.diagnose(sound, response="bill_length_mm", regression="mm")
    assert slopes(penguins)["body_mass_g"] == pytest.approx(slopes(without)["body_mass_g"], rel=0.01)
    assert abs(slopes(penguins, "least squares")["body_mass_g"]) < 0.2 * slopes(penguins)["body_mass_g"]
    assert says(penguins, "Rows 23, 61, 118, 291 and 305", "does without them")


def test_the_wrong_cell_is_blamed_and_not_the_sound_response(penguins):
    coded = penguins.table.loc[[60, 304]]
    assert (coded["verdict"] == "outlier").all() and (coded["column"] == "flipper_length_mm").all()
    assert coded["why"].str.startswith("flipper_length_mm is −999").all()
    assert penguins.cells.query("row == 61")["column"].tolist() == ["flipper_length_mm"]
    assert "61" in penguins.findings[0] and "305" in penguins.findings[0]


def test_scores_and_verdicts_keep_one_order(penguins):
    spans = penguins.table.groupby("verdict")["score"].agg(["min", "max"])
    assert spans["max"]["regular"] <= spans["min"]["borderline"]
    assert spans["max"]["borderline"] <= spans["min"]["outlier"]


def test_a_named_method_keeps_every_complete_row():
    frame = people()
    frame.loc[3, "age"] = 4000
    result = rd.diagnose(frame, response="weight", regression="mm", model="adaptive")
    published = rd.fit_regression(frame.drop(columns="weight"), frame["weight"], "mm")
    np.testing.assert_allclose(slopes(result), published.coef)
    assert 4 in rows_with(result, "outlier")


def test_far_predictors_count_where_the_response_follows_them():
    frame = people()
    frame.loc[0, ["height", "waist", "weight"]] = 260, 127, 136
    result = rd.diagnose(frame, response="weight")
    assert result.table.loc[0, "kind"] == "good leverage" and not says(result, "does without")


def test_a_response_swapped_with_a_predictor_is_no_sound_leverage():
    frame = people()
    frame.loc[0, ["temp", "height"]] = frame.loc[0, ["height", "temp"]].to_numpy()
    result = rd.diagnose(frame, response="height")
    assert result.table.loc[0, "verdict"] == "outlier"
    assert slopes(result)["temp"] == pytest.approx(slopes(rd.diagnose(frame[1:], response="height"))["temp"])


def test_the_only_row_of_a_level_stays_in_the_fit():
    frame = people().assign(site=["far", *["a", "b"] * 99, "a"])
    frame.loc[0, "age"] = 4000
    result = rd.diagnose(frame, response="weight")
    assert result.table.loc[0, "verdict"] == "outlier" and np.isfinite(slopes(result)).all()


def test_least_squares_that_stands_in_for_a_tied_response_does_without_the_wrong_rows():
    frame = people().assign(visits=lambda each: (each["age"] - 55).clip(lower=0))
    clean = rd.diagnose(frame[1:], ["height", "weight", "waist"], "visits")
    frame.loc[0, "visits"] = 9000
    result = rd.diagnose(frame, ["height", "weight", "waist"], "visits")
    assert says(result, "too tied", "without a wrong cell")
    np.testing.assert_allclose(slopes(result), slopes(clean, "least squares"))


@pytest.mark.parametrize("response", ["weight", ["weight", "waist"]])
def test_rows_with_missing_values_are_judged_on_their_cells_in_a_table_and_in_a_batch(response):
    frame = people().assign(site=["a", "b"] * 100)
    frame.loc[[0, 1], "weight"], frame.loc[2, "age"], frame.loc[3, "site"] = np.nan, np.nan, None
    frame.loc[[1, 2, 4], "temp"] = 368, 3.7, 86.3
    result = rd.diagnose(frame, response=response)
    for table in (result.table[:5], result.check(frame[:5]).table):
        assert (table["verdict"] == "outlier").tolist() == [False, True, True, False, True]
        assert table["kind"].tolist() == [*["skipped"] * 4, "bad leverage"]
        assert table["column"][[1, 2, 4]].tolist() == ["temp"] * 3
    assert result.check(frame[1:2]).table["verdict"].tolist() == ["outlier"]
    assert says(result, "4 rows with a missing value", "not in the regression")


def test_a_batch_needs_no_column_that_the_regression_set_aside():
    frame = people().assign(rare=lambda each: each["waist"].where(each.index % 3 == 0) + each["age"] ** 0.5)
    result = rd.diagnose(frame, response="weight")
    assert "skipped" not in result.check(frame.drop(columns="rare")[:9]).table["kind"].tolist()


def test_least_squares_coefficients_match_the_textbook_formulas():
    frame = people()
    frame.loc[0, "age"] = np.nan
    lines = rd.diagnose(frame, response="weight").coefficients.query("fit == 'least squares'")
    X, y = np.column_stack([np.ones(199), frame[1:][lines["term"][1:]]]), frame["weight"][1:]
    coef, (squares,), *_ = np.linalg.lstsq(X, y, rcond=None)
    np.testing.assert_allclose(lines["estimate"], coef)
    np.testing.assert_allclose(lines["std_error"], np.sqrt(squares / 194 * np.diag(np.linalg.inv(X.T @ X))))


def test_coefficients_have_a_line_for_each_response_and_none_without():
    both = rd.diagnose(people(), response=["weight", "waist"]).coefficients
    assert both.groupby(["response", "fit"]).size().tolist() == [4] * 4
    pd.testing.assert_frame_equal(rd.diagnose(people()).coefficients, both[:0])


def test_a_group_with_its_response_typed_under_a_predictor_does_not_steer():
    """As in Buxton's data, where a high-breakdown fit alone passes through such rows."""
    frame = people().assign(head=lambda each: (each["age"] * 7 % 13) / 10 + 18)
    sound = rd.diagnose(frame[5:], ["head", "temp"], "height")
    frame.loc[:4, ["head", "height"]] = frame.loc[:4, ["height", "head"]].to_numpy()
    result = rd.diagnose(frame, ["head", "temp"], "height", skip=["unit", "order"])
    assert rows_with(result, "outlier")[:5] == [1, 2, 3, 4, 5]
    assert set(result.table["kind"][:5]) == {"bad leverage"}
    assert result.table["standardised_residual"][:5].abs().min() > 4
    np.testing.assert_allclose(slopes(result), slopes(sound), rtol=1e-4)


def test_a_new_row_with_a_level_that_only_incomplete_rows_had_is_judged_on_its_cells():
    frame = people().assign(site=["rare", *["a", "b"] * 99, "a"])
    new = frame[:1].copy()
    frame.loc[0, "age"] = np.nan
    result = rd.diagnose(frame, response="weight").check(new)
    assert result.table.loc[0, "kind"] == "skipped" and says(result, "a level that no complete row has")


def test_a_transform_hides_no_error_in_a_row_with_a_missing_value():
    frame = people()
    frame.loc[0, ["age", "weight"]] = np.nan, -5
    assert 1 in rows_with(rd.diagnose(frame, response="weight", transforms={"weight": "log"}), "outlier")


def test_an_error_outside_the_regression_is_no_vertical_outlier():
    frame = people()
    frame.loc[:119, "temp"], frame.loc[150, "temp"] = np.nan, 368
    line = rd.diagnose(frame, response="weight").table.loc[150]
    assert line[["verdict", "kind", "column"]].tolist() == ["outlier", "regular", "temp"]


def test_an_excluded_row_with_a_missing_value_is_said_to_be_excluded():
    frame = people()
    frame.loc[0, "age"] = np.nan
    assert rd.diagnose(frame, response="weight", exclude=[1]).table.loc[0, "why"] == "excluded from the fit"


def test_a_long_tail_that_the_regression_allows_for_is_not_overruled_by_the_cells():
    rng = np.random.default_rng(5)
    X = 0.7 * rng.normal(size=(300, 1)) + 0.7 * rng.normal(size=(300, 5))
    noise = np.append(8, rng.standard_t(3, 299))
    frame = pd.DataFrame(X).add_prefix("x").assign(y=X.sum(axis=1) + noise)
    assert rd.diagnose(frame).table.loc[0, "verdict"] == "outlier"
    assert rd.diagnose(frame, response="y").table.loc[0, "verdict"] == "borderline"
