"""True data that looks like a fault gets a question at most, and the fault that it looks like stays sure."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.tables import read_bytes
from tests.support import INPUTS, people, rows_with
from tests.tables.samples import spss

N = 200


def diagnosed(name):
    return rd.diagnose(rd.read_table(INPUTS / f"{name}.csv").frame)


def as_file(frame, folder, **options):
    frame.to_csv(folder / "table.csv", index=False)
    return rd.read_table(folder / "table.csv", **options)


def beside_people(**columns):
    return people(N)[["height", "temp"]].assign(**columns)


def sureness(frame, check):
    return rd.diagnose(frame).problems.query("check == @check")["sure"].tolist()


def labels(counts):
    return np.random.default_rng(0).permutation(np.repeat(list(counts), list(counts.values())))


@pytest.mark.parametrize(
    "name", ["genotypes", "censored_dup", "refunds", "litres", "persian_dates", "long_ids"]
)
def test_nothing_is_sure_of_these_files(name):
    assert not diagnosed(name).problems["sure"].any()


def test_genotypes_stay_apart_and_so_hide_no_outlier():
    result = diagnosed("genotypes")
    assert "spelling" not in result.problems["check"].tolist() and rows_with(result, "outlier") == [2]


@pytest.mark.parametrize(
    "counts",
    [
        {"RrYy": 110, "Rryy": 40, "rrYy": 38, "rryy": 12},
        {"TTGG": 50, "TtGg": 100, "ttgg": 50},
        {"CCDD": 100, "ccdd": 100},
        {"MBps": 60, "Mbps": 100, "none": 40},
        {"Bb/Ee": 98, "BB/EE": 98, "bb/ee": 4},
        {"Tt Rr": 199, "tt rr": 1},
        {"mPa": 195, "MPa": 5},
    ],
)
def test_case_that_may_have_a_meaning_is_never_a_sure_misspelling(counts):
    assert True not in sureness(beside_people(kind=labels(counts)), "spelling")


def test_labels_whose_rows_differ_are_not_merged_unasked():
    kind = labels({"wild": 70, "WILD": 60, "mutant": 70})
    frame = beside_people(kind=kind)
    assert sureness(frame, "spelling") == [True]
    assert sureness(frame.assign(height=frame["height"] + 30 * (kind == "WILD")), "spelling") == [False]


@pytest.mark.parametrize(
    "usual, rare, sure",
    [
        ("Christian", "Christina", False),
        ("Alexander", "Alexandre", False),
        ("Employee", "Employer", False),
        ("Kirsten", "Kristen", False),
        ("Christian", "Chritsian", True),
        ("McDonald", "MCDONALD", True),
    ],
)
def test_a_rare_label_that_may_be_a_word_is_a_question(usual, rare, sure):
    assert sureness(beside_people(who=labels({usual: 120, "Sofia": 79, rare: 1})), "spelling") == [sure]


def test_refunds_are_meant():
    result = diagnosed("refunds")
    assert "sign" not in result.problems["check"].tolist() and rows_with(result, "outlier") == []


@pytest.mark.parametrize(
    "name, sure", [("latitud", False), ("Betrag", False), ("fare", False), ("length", True)]
)
def test_only_a_name_that_rules_negatives_out_makes_them_sure(name, sure):
    values = np.random.default_rng(1).uniform(28, 55, N).round(2)
    values[:5] *= -1
    assert sureness(beside_people(**{name: values}), "sign") == [sure]


def test_levels_of_one_row_explain_no_negatives():
    frame = beside_people(x=people()["weight"], clerk=np.append(list("abcde"), ["f"] * (N - 5)))
    frame.loc[:4, "x"] *= -1
    assert sureness(frame, "sign") == [False]


def test_negatives_of_one_level_are_asked_about_if_the_name_rules_them_out():
    frame = people().assign(movement=["return"] * 7 + ["delivery"] * (N - 7))
    frame.loc[:6, "weight"] *= -1
    assert sureness(frame, "sign") == [False]


@pytest.mark.parametrize("name", ["floor", "floor_number", "Etage"])
@pytest.mark.parametrize("basements", [1, 6, 25])
@pytest.mark.parametrize("lowest", [0, 1, 3])
def test_a_basement_is_no_sure_problem(name, basements, lowest):
    floors = np.random.default_rng(2).integers(lowest, 9, N)
    floors[:basements] = -1
    assert not rd.diagnose(beside_people(**{name: floors})).problems["sure"].any()


def test_a_price_of_999_is_a_question_where_anything_speaks_for_it():
    rng = np.random.default_rng(3)
    values, top = rng.uniform(150, 300, N).round(2), np.arange(N) < 4
    coded = np.where(top, 999, values)
    price_points = np.where(
        top, 999, rng.choice([150, 159, 175, 180, 199, 210, 220, 229, 250, 260, 279, 299], N)
    )
    size = np.sqrt(coded) * rng.lognormal(0, 0.05, N)
    assert sureness(beside_people(x=coded), "code") == [True]
    assert sureness(beside_people(Preis=np.where(top, 999, rng.uniform(5, 120, N).round(2))), "code") == [
        False
    ]
    assert sureness(beside_people(price=coded), "code") == [False]
    assert sureness(beside_people(x=price_points), "code") == [False]
    assert sureness(beside_people(x=coded, range=np.where(top, "luxury", "basic")), "code") == [False]
    assert sureness(beside_people(x=coded, size=size.round(2)), "code") == [False]
    assert sureness(beside_people(x=coded, size=np.where(top, 999, size.round(2))), "code") == [True]


def test_litres_are_a_question_unless_the_column_shows_that_letters_were_typed_for_digits(tmp_path):
    assert diagnosed("litres").problems[["check", "sure"]].to_numpy().tolist() == [["typo", False]]
    amounts = np.random.default_rng(0).integers(30, 90, N).astype(str)
    amounts[3] = "5l"
    assert sureness(as_file(beside_people(Menge=amounts), tmp_path).frame, "typo") == [False]
    amounts[8] = "6O"
    assert sureness(as_file(beside_people(Menge=amounts), tmp_path).frame, "typo") == [True]


def calendar(year, lengths):
    days = [(year, month, day) for month, length in enumerate(lengths, 1) for day in range(1, length + 1)]
    return pd.DataFrame(days, columns=["year", "month", "day"]).assign(x=people(len(days))["height"])


CALENDARS = {
    "Persian": calendar(1399, [31] * 6 + [30] * 6),
    "Islamic": calendar(1445, [29, 30] * 6),
    "Nepali": calendar(2080, [31, 32, 31, 32, 31, 30, 30, 30, 29, 29, 30, 30]),
    "Buddhist": calendar(2567, [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]),
    "Ethiopian": calendar(2016, [30] * 12 + [5])[150:],
    "a climate model's": calendar(2001, [30] * 12),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("written", ["{year}-{month:02}-{day:02}", "{day}/{month}/{year}", None])
def test_dates_of_another_calendar_are_a_question(name, written):
    frame = CALENDARS[name]
    if written:
        frame = frame[["x"]].assign(date=[written.format(**row) for row in frame.to_dict("records")])
    assert sureness(frame, "date") == [False]


def test_a_date_that_no_calendar_has_is_sure_in_any():
    frame = rd.read_table(INPUTS / "persian_dates.csv").frame
    frame.loc[4, "date"] = "1402/15/40"
    assert rd.diagnose(frame).problems.query("sure")["rows"].tolist() == [(5,)]


def flights():
    """Short flights to the west, a few of which land at an earlier time of day than they left."""
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2024-02-01 09:00", tz="Europe/Paris") + pd.to_timedelta(
        rng.integers(0, 10**5, N), "min"
    )
    minutes = np.where(np.arange(N) < 6, 50, rng.integers(65, 100, N))
    end = (start + pd.to_timedelta(minutes, "min")).tz_convert("Europe/London")
    return beside_people(start=start, end=end)


@pytest.mark.parametrize("as_text", [False, True])
def test_time_zones_count_between_a_start_and_an_end(as_text):
    frame = flights()
    written = {"start": str, "end": str} if as_text else {}
    assert sureness(frame.astype(written), "date") == []
    frame.loc[9, "end"] -= pd.Timedelta(hours=3)
    assert sureness(frame.astype(written), "date") == [True]


def test_a_ride_through_the_end_of_summer_time_ends_after_its_start():
    start = pd.date_range("2023-11-05 00:00", periods=N, freq="7min", tz="America/Chicago")
    assert sureness(beside_people(start=start, end=start + pd.Timedelta(minutes=25)), "date") == []


def test_an_end_just_before_its_start_is_a_question_if_the_zones_are_unknown():
    frame = flights()
    frame = frame.assign(start=frame["start"].dt.tz_localize(None), end=frame["end"].dt.tz_localize(None))
    (problem,) = rd.diagnose(frame).problems.itertuples()
    assert not problem.sure and "time zones" in problem.text


@pytest.mark.parametrize(
    "first, second, is_copy",
    [
        ("<0.5", ">200", False),
        ("<0.5", "", False),
        ("refused", "not asked", False),
        ("-8", "-9", False),
        ("<0.5", "<0.5", True),
        ("NA", "", True),
    ],
)
def test_rows_whose_missing_values_said_different_things_are_no_copies(first, second, is_copy, tmp_path):
    frame = people().assign(level=np.random.default_rng(0).uniform(1, 9, N).round(2).astype(str))
    frame.loc[50] = frame.loc[20]
    frame.loc[[20, 50], "level"] = [first, second]
    table = as_file(frame, tmp_path, missing_codes=["-8", "-9"])
    assert rd.diagnose(table.frame).problems["rows"].tolist() == ([(51,)] if is_copy else [])


def test_rows_with_different_declared_missing_values_are_no_copies():
    frame = people()
    frame.loc[50] = frame.loc[20]
    frame.loc[[20, 50], "age"] = [998, 999]
    table = read_bytes(spss(frame, missing_ranges={"age": [{"lo": 998, "hi": 999}]}))
    assert table.frame["age"].isna().sum() == 2 and rd.diagnose(table.frame).problems.empty


def test_long_ids_keep_their_digits_beside_a_code():
    table = rd.read_table(INPUTS / "long_ids.csv")
    assert table.frame["account_id"].equals(pd.read_csv(INPUTS / "long_ids.csv", dtype=str)["account_id"])
    assert table.frame["account_id"].nunique() == 200 and any("-999 may mean" in note for note in table.notes)
    assert rd.read_table(INPUTS / "long_ids.csv", edition=3).frame["account_id"].nunique() == 14


@pytest.mark.parametrize(
    "others", [["-1"] * 150, ["0.0", "-99"], [str(number) for number in range(7000, 7150)], [str(-(2**62))]]
)
def test_long_ids_keep_their_digits_among_any_other_cells(others, tmp_path):
    keys = [*others, *(str(9_007_199_254_740_993 + k) for k in range(N - len(others)))]
    assert as_file(beside_people(key=keys), tmp_path).frame["key"].tolist() == keys


def test_long_ids_keep_their_digits_if_a_program_wrote_them_with_a_point(tmp_path):
    keys = [f"{10**17 + k}.0" for k in range(N)]
    assert as_file(beside_people(key=keys), tmp_path).frame["key"].tolist() == keys


def test_one_very_long_number_among_measurements_is_still_an_outlier(tmp_path):
    frame = people().astype({"age": int})
    frame.loc[6, "age"] = 4006381333931_1234
    assert rows_with(rd.diagnose(as_file(frame, tmp_path).frame), "outlier") == [7]
