"""Times, flags and labelled scales."""

import datetime

import numpy as np
import pandas as pd
import pytest

from robustdash.diagnosis.decisions import Correction, Decision
from robustdash.errors import DataError
from robustdash.report.mended import Mended
from robustdash.tables import ReadOptions, read_bytes
from robustdash.tables.display import display_of, times_of
from robustdash.tables.parsing.user_input import typed_time
from tests.tables.samples import cells, downloaded, read, says, spss, workbook, written

AGREEMENT = {1: "Strongly disagree", 2: "Disagree", 3: "Agree", 4: "Strongly agree"}


def column(texts, **options):
    return read("n;x\n" + "".join(f"r{k};{text}\n" for k, text in enumerate(texts)), **options)


@pytest.mark.parametrize(
    ("texts", "values", "first_shown"),
    [
        (["3:01:39", "21:36:00", "DNF", "2:59:59.5"], [10899, 77760, None, 10799.5], "3:01:39"),
        (["59:30", "1:02:10", "58:00"], [3570, 3730, 3480], "0:59:30"),
        (["3:05", "3:01:39", "2:58:10"], [11100, 10899, 10690], "3:05:00"),
        (["12:30", "9:05", "1:02,25"], [750, 545, 62.25], "12:30"),
        (["9:15 AM", "12:05 pm", "3:00 p.m."], [33300, 43500, 54000], "9:15:00"),
        (["1h 30m", "45 min", "2h"], [5400, 2700, 7200], "1:30:00"),
        (["PT1H2M3S", "PT50M", "P1DT1H"], [3723, 3000, 90000], "1:02:03"),
        (["1 days 01:00:00", "0 days 00:10:00", "-1 days +23:59:00"], [90000, 600, -60], "25:00:00"),
        (["00:20", "23:10", "22:45", "23:55"], [1460, 1390, 1365, 1435], "0:20"),
    ],
)
def test_times_are_numbers_and_are_shown_as_times(texts, values, first_shown):
    table = column(texts)
    assert cells(table.frame)["x"] == values and says(table, "“x”", "read as times")
    assert times_of(table.frame["x"]).text(values[0]) == first_shown
    assert table.original()["x"].tolist() == texts
    assert cells(column(texts, as_text=("x",)).frame)["x"] == texts


@pytest.mark.parametrize(
    "texts",
    [
        ["2:1", "0:0", "3:2"],
        ["1:20", "1:80", "1:160", "1:320"],
        ["2024-01-31 12:00:00"] * 3,
        ["3D", "2D", "3D"],
    ],
)
def test_what_only_looks_like_a_time_is_text(texts):
    assert cells(column(texts).frame)["x"] == texts


def test_one_very_long_time_among_short_ones_is_not_wrapped_round_midnight():
    assert column(["0:10:00", "0:20:00", "0:15:00", "23:50:00"]).frame["x"].max() == 85_800


@pytest.mark.slow
def test_times_in_a_workbook_and_in_parquet():
    rows = [
        ["clock", "span"],
        *([datetime.time(9, k), datetime.timedelta(hours=20 + 5 * k)] for k in range(3)),
    ]
    wanted = {"clock": [32400, 32460, 32520], "span": [72000, 90000, 108000]}
    assert cells(read_bytes(workbook(Data=rows)).frame) == wanted
    assert cells(read_bytes(written(pd.DataFrame(rows[1:], columns=rows[0]).to_parquet)).frame) == wanted


def test_a_time_is_corrected_and_downloaded_as_a_time():
    table = column(["3:01:39", "21:36:00", "02:59:59"])
    times = times_of(table.frame["x"])
    with pytest.raises(DataError, match="such as 3:01:39"):
        typed_time("2:36", "x", times)
    correction = Correction("x", np.array([1]), [typed_time("2:36:00", "x", times)])
    mended = Mended(table, (Decision.correcting([correction]),))
    assert mended.frame["x"][1] == 9360 and times_of(mended.frame["x"]) == times
    assert downloaded(mended.exported())["x"].tolist() == ["3:01:39", "2:36:00", "02:59:59"]


@pytest.mark.parametrize(
    "flagged", ["7.1 p", "7.1*", "7.1 **", "7.1 [e]", "7.1(r)", "7.1 bep", "7.1†", "7.1E", "7.1ᵖ"]
)
@pytest.mark.parametrize("others", ["6.5", "6.5 p"])
def test_a_flag_is_no_part_of_the_number_and_stays_in_the_download(flagged, others):
    texts = [others, flagged, ": c", others]
    table = column(texts)
    assert cells(table.frame)["x"] == [6.5, 7.1, None, 6.5] and says(table, "“x”", "flags")
    assert downloaded(Mended(table, ()).exported())["x"].tolist() == texts


def test_flags_with_a_decimal_comma():
    assert cells(column(["1.234,5 p", "2,5 e", "-3,5*"]).frame)["x"] == [1234.5, 2.5, -3.5]


@pytest.mark.parametrize(
    "texts", [["12a", "12b", "14c"], ["3A", "3B", "4E"], ["5 k", "2 M", "3 k"], ["a*", "b*", "c 1 p"]]
)
def test_codes_and_multiples_are_no_flags(texts):
    assert cells(column(texts).frame)["x"] == texts


@pytest.mark.parametrize(("measure", "is_number"), [("scale", True), ("ordinal", True), ("nominal", False)])
@pytest.mark.slow
def test_spss_says_which_labelled_columns_are_scales(measure, is_number):
    labels = {1: "Low", 2: "Middle", 3: "High"}
    data = spss(
        pd.DataFrame({"q": [1.0, 3.0, 2.0]}),
        variable_value_labels={"q": labels},
        variable_measure={"q": measure},
    )
    frame = read_bytes(data).frame
    assert cells(frame)["q"] == ([1, 3, 2] if is_number else ["Low", "High", "Middle"])
    assert is_number == (display_of(frame["q"]) is not None and display_of(frame["q"]).by_code == labels)
    assert cells(read_bytes(data, options=ReadOptions(literal=True)).frame)["q"][0] == "Low"


def test_in_stata_the_labels_tell_and_dont_know_is_no_point_on_the_scale():
    frame = pd.DataFrame({"q": [1, 4, 9], "region": [1, 2, 3]})
    labels = {"q": AGREEMENT | {9: "Don't know"}, "region": {1: "North", 2: "East", 3: "South"}}
    table = read_bytes(written(frame.to_stata, write_index=False, value_labels=labels))
    assert cells(table.frame) == {"q": [1, 4, None], "region": ["North", "East", "South"]}
    assert says(table, "“q”", "read as missing", "“9”")
