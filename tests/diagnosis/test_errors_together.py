"""Errors that hide one another: the files of tests/inputs with their right results, and tables with a known truth."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis.plan.sampling import ALL_UP_TO
from tests.support import INPUTS, people, rows_with, says


def read(name):
    return rd.read_table(INPUTS / f"{name}.csv").frame


def listed(result):
    return {(each.check, each.columns): (each.rows, each.sure) for each in result.problems.itertuples()}


def rows_where(marked):
    return tuple((np.flatnonzero(marked) + 1).tolist())


def blamed(result):
    cells = result.cells[result.cells["row"].isin(rows_with(result, "outlier"))]
    return cells.groupby("row")["column"].agg(set).to_dict()


def related(rng, n, p, noise=0.25):
    return pd.DataFrame(rng.normal(size=(n, 1)) + noise * rng.normal(size=(n, p))).add_prefix("v")


def test_survey_codes():
    frame = read("survey_codes")
    result, acres = rd.diagnose(frame), rows_where(frame["plot_acres"] == -999)
    assert listed(result) == {
        ("code", ("income",)): (rows_where(frame["income"].isin([-888, -777])), True),
        ("code", ("plot_acres",)): (acres, True),
    }
    assert rows_with(result, "outlier") == [10, *acres]
    assert result.findings[0].endswith("and 1 other row is an outlier: row 10.")


def test_codes_beside_a_rating_scale():
    frame = read("dk_codes")
    result = rd.diagnose(frame)
    assert listed(result) == {
        ("code", ("q2",)): (rows_where(frame["q2"] == 8), True),
        ("code", ("q4",)): (rows_where(frame["q4"] == 9), True),
    }
    assert rows_with(result, "outlier") == []


@pytest.mark.parametrize(
    "name, column, below, words",
    [
        ("child_units", "height_cm", 20, "10 times too small"),
        ("hours_for_minutes", "Minutes of study", 10, "60 times too small, as if in hours and not minutes"),
    ],
)
def test_part_of_a_column_in_another_unit_is_one_problem(name, column, below, words):
    frame = read(name)
    result = rd.diagnose(frame)
    assert listed(result) == {("unit", (column,)): (rows_where(frame[column] < below), True)}
    assert words in result.problems["text"][0]
    assert rows_with(result, "outlier") == [] and set(result.table["group"]) == {""}


def test_coordinates():
    """In the file, three rows have their longitude in both columns."""
    frame, both = read("coords"), {"latitude", "longitude"}
    copied = {row: {"latitude"} for row in (11, 51, 91)}
    assert blamed(rd.diagnose(frame)) == copied | {121: {"longitude"}, 151: both}
    frame.loc[[10, 50, 90], "longitude"] = 30.3
    causes = rd.diagnose(frame).cells.groupby("row")["cause"].agg(list)
    assert causes[[11, 51, 91, 121]].tolist() == [["swap"] * 2] * 3 + [["sign"]]


def test_impossible_values():
    result = rd.diagnose(read("impossible"))
    assert {key: rows for key, (rows, _) in listed(result).items()} == {
        ("order", ("girls", "pupils")): (26,),
        ("sign", ("years_employed",)): (76,),
    }
    assert 76 in rows_with(result, "outlier")


def test_a_long_table_of_results():
    result = rd.diagnose(read("long_lab"))
    assert rows_with(result, "outlier") == [61, 124, 182]
    assert set(result.problems["check"]) <= {"label"} and not says(result, "minutes")


def test_a_cent_of_rounding_is_no_outlier_and_a_dollar_is():
    frame = read("cent_rounding")
    assert rows_with(rd.diagnose(frame), "outlier") == []
    frame.loc[4, "net"] += 1
    assert rows_with(rd.diagnose(frame), "outlier") == [5]


def test_logarithms_kept_in_single_precision_keep_their_rule():
    rng = np.random.default_rng(0)
    spent, pupils = np.log(rng.lognormal(14.5, 0.4, 600)), np.log(rng.lognormal(6, 0.4, 600))
    frame = pd.DataFrame({"spent": spent, "pupils": pupils, "each": spent - pupils}).astype(np.float32)
    result = rd.diagnose(frame.astype(float))
    assert says(result, "in every row") and not says(result, "in every row but")


def test_a_sum_is_checked_though_hardly_a_row_is_complete():
    rng = np.random.default_rng(0)
    frame = (50 + 10 * related(rng, 300, 14, noise=1)).round()
    frame["total"] = frame["v0"] + frame["v1"] + frame["v2"]
    frame.loc[0, "total"] += 6
    missing = rng.random(frame.shape) < 0.25
    missing[0] = False
    result = rd.diagnose(frame.mask(missing))
    assert says(result, "total = v0 + v1 + v2 in every row but row 1,")


@pytest.mark.parametrize("n", [ALL_UP_TO, ALL_UP_TO + 1])
def test_every_wrong_cell_of_a_row_is_named_whether_or_not_it_was_fitted(n):
    rng = np.random.default_rng(0)
    frame, truth = related(rng, n, 6), {}
    for row in range(30):
        columns = rng.permutation(frame.columns)[: rng.integers(2, 4)]
        frame.loc[row, columns] += rng.choice([-1, 1], len(columns)) * rng.uniform(2.5, 5, len(columns))
        truth[row + 1] = set(columns)
    found = blamed(rd.diagnose(frame))
    assert sum(found.get(row) == columns for row, columns in truth.items()) >= 28


def test_two_cells_that_are_far_too_high_do_not_vouch_for_each_other():
    frame = np.exp(0.8 * related(np.random.default_rng(0), 400, 4))
    factors = np.linspace(2.6, 3.5, 8)[:, None]
    frame.loc[:7, ["v0", "v1"]] = frame[["v0", "v1"]].max().to_numpy() * factors
    assert blamed(rd.diagnose(frame)) == {row: {"v0", "v1"} for row in range(1, 9)}


def test_rows_beyond_a_jump_in_the_distances_are_outliers_though_the_tails_are_heavy():
    rng = np.random.default_rng(0)
    X = rng.laplace(size=(300, 30))
    X[:3] = 4.2 * rng.choice([-1, 1], (3, 30))
    result = rd.diagnose(X)
    assert {1, 2, 3} <= set(rows_with(result, "outlier"))
    assert result.cells.query("row <= 3")["score"].max() < 3.5


def test_regular_rows_rank_by_how_remote_they_are():
    rng = np.random.default_rng(0)
    frame = related(rng, 500, 6, noise=0.1)
    table = rd.diagnose(frame).table
    regular = table["verdict"] == "regular"
    # The rows lie along a line, so those near its ends are the remote ones, though every cell fits its row.
    assert table["score"][regular].corr(frame.mean(axis=1).abs()[regular], method="spearman") > 0.6
    assert table["score"][regular].max() <= table["score"][~regular].min()


@pytest.mark.parametrize(
    "name, labels", [("when", "2004-03-{:02}"), ("Tag", "{}/03/2004"), ("date", "day {}")]
)
def test_dates_make_no_populations(name, labels):
    rng = np.random.default_rng(0)
    day = np.arange(240) // 24
    frame = related(rng, 240, 3).assign(**{name: [labels.format(each + 1) for each in day]})
    frame.loc[day == 3, "v0"] += 9
    assert not says(rd.diagnose(frame), "populations by")
    assert says(rd.diagnose(frame.drop(columns=name).assign(lab=[f"lab {k}" for k in day])), "by “lab”")


def test_a_pile_makes_no_population():
    frame = people(300)
    frame.loc[:89, "waist"] = 30.5
    assert set(rd.diagnose(frame).table["group"]) == {""}


def test_a_category_that_nearly_tells_the_clusters_names_them():
    rng = np.random.default_rng(0)
    long = rng.random(400) < 0.5
    frame = pd.DataFrame(rng.normal(size=(400, 2)) + 12 * long[:, None]).add_prefix("v")
    frame["kind"] = np.where(long, "long", "short")
    assert set(rd.diagnose(frame).table["group"]) == {"long", "short"}


def test_a_cluster_that_stands_apart_is_one_problem_and_keeps_its_verdicts():
    frame = related(np.random.default_rng(0), 400, 3)
    frame.loc[:59, ["v1", "v2"]] += [9, -7]
    result = rd.diagnose(frame)
    assert [(each.check, each.rows) for each in result.problems.itertuples()] == [
        ("group", tuple(range(1, 61)))
    ]
    assert set(rows_with(result, "outlier")) >= set(range(1, 61))
    frame.loc[99, "v0"] += 2.2
    assert rd.diagnose(frame).findings[0].startswith("60 of 400 rows stand apart as a group, and 1 other row")
    assert rd.diagnose(frame, skip=["group"]).problems.empty


def test_no_cell_is_expected_to_be_what_its_column_cannot_hold():
    rng = np.random.default_rng(0)
    age = rng.uniform(1, 60, 300).round()
    frame = pd.DataFrame(
        {
            "age": age,
            "height": 50 + age + rng.normal(0, 1, 300),
            "head": 30 + age / 3 + rng.normal(0, 0.3, 300),
        }
    )
    frame.loc[0] = 56, 44, 28
    cells = rd.diagnose(frame).cells
    assert cells.query("row == 1 and column == 'age'")["expected"].tolist() == [pytest.approx(1)]


@pytest.mark.parametrize("options", [{}, {"model": "normal"}, {"response": "age"}])
@pytest.mark.parametrize("transforms", [{}, {"height": "log", "weight": "log", "ratio": "log"}])
def test_the_table_and_the_cells_blame_the_same_column(options, transforms):
    frame = people().assign(
        ratio=lambda each: each["weight"] / each["height"], both=lambda each: each["waist"] + each["temp"]
    )
    frame.loc[3, "ratio"] *= 1.3
    frame.loc[8, "weight"] *= 10
    frame.loc[15, "waist"] += 40
    frame.loc[21, ["height", "weight"]] = frame.loc[21, ["weight", "height"]].to_numpy()
    result = rd.diagnose(frame, transforms=transforms, **options)
    flagged = result.table[result.table["verdict"].isin(["outlier", "borderline"])].set_index("row")["column"]
    assert result.cells.groupby("row")["column"].first()[flagged.index].tolist() == flagged.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_the_remotest_of_rows_that_leave_a_close_relation_by_degrees_is_an_outlier(seed):
    frame = related(np.random.default_rng(seed), 70, 6, noise=0.03)
    away = np.array([1, -1, 1, -1, 1, -1]) * 0.03
    frame.loc[:5] += np.array([4, 6, 9, 14, 21, 32])[:, None] * away
    assert {6} <= set(rows_with(rd.diagnose(frame), "outlier")) <= set(range(1, 7))


def test_missing_values_are_not_taken_for_a_setting_that_stands_out():
    frame = people().assign(dose=np.tile([1, 2, 3, np.nan], 50))
    frame.loc[:29, ["height", "waist"]] += [60, -40]
    assert not says(rd.diagnose(frame), "beyond measure")
