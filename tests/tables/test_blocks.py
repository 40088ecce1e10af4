"""Files that hold several tables, lines of details, or series of several frequencies."""

import pytest

from robustdash import DataError, diagnose, read_table
from robustdash.tables import ReadOptions, read_bytes
from tests.support import INPUTS, rows_with
from tests.support import says as finds
from tests.tables.samples import cells, read, says, workbook

PLATE = INPUTS / "plate_blocks.csv"
FIRST, SECOND = "well,a,b\nA1,1.5,2\nA2,2.5,3\nA3,3.5,4\n", "well,a,b\nA1,10,20\nA2,30,40\n"


def test_the_first_of_two_tables_is_read_and_the_other_can_be_chosen():
    first, second = read_table(PLATE), read_table(PLATE, sheet="GFP")
    assert first.sheets == second.sheets == ("OD600", "GFP") and says(first, "2 tables", "“GFP”")
    assert (first.options.sheet, second.options.sheet) == first.sheets
    assert first.frame.shape == second.frame.shape == (24, 9)
    assert (first.frame["1"][0], second.frame["1"][0]) == (0.426, 4903.189)
    with pytest.raises(DataError, match=r"no table “RFP”\. It has “OD600” and “GFP”"):
        read_table(PLATE, sheet="RFP")


def test_a_slip_in_one_header_does_not_join_the_tables():
    assert read(PLATE.read_text().replace(",1,2,", ",n/a,2,", 1)).sheets == ("OD600", "GFP")


def test_lines_that_the_user_chose_are_all_read():
    table = read_table(PLATE, header_row=6)
    assert len(table.frame) == 50 and says(table, "Another table", "line 33", "choose 30")
    assert len(read_table(PLATE, last_row=0).frame) == 50
    assert len(read_table(PLATE, sheet="GFP", last_row=40).frame) == 7


@pytest.mark.parametrize(
    "text, names, second",
    [
        (f"Day 1\n{FIRST}\nDay 2\n{SECOND}", ("Day 1", "Day 2"), {"a": [10, 30]}),
        (f"Day 1\n\n{FIRST}\nDay 2\n\n{SECOND}\nSource: us\n", ("Day 1", "Day 2"), {"a": [10, 30]}),
        (f"{FIRST}\nMeans\nof,mean\na,2.5\nb,3\n", ("Table 1", "Means"), {"mean": [2.5, 3]}),
    ],
)
def test_tables_are_told_by_a_new_title_or_a_new_header(text, names, second):
    table = read(text)
    assert table.sheets == names and cells(table.frame)["a"] == [1.5, 2.5, 3.5]
    assert second.items() <= cells(read(text, sheet=names[1]).frame).items()


def test_a_wider_table_below_is_a_second_one_unless_the_first_is_only_a_few_details():
    wider = "\nsite,w,x,y,z\nS,1,2,3,4\nT,5,6,7,8\n"
    both = FIRST + "A4,1,1\n" * 9 + wider
    assert read(both).sheets == ("Table 1", "Table 2") and len(read(both).frame) == 12
    assert cells(read(both, sheet="Table 2").frame)["z"] == [4, 8]
    under_details = read(FIRST + wider)
    assert cells(under_details.frame)["z"] == [4, 8] and says(under_details, "Lines 1 to 4", "skipped")


@pytest.mark.parametrize(
    "rest",
    [
        "\nB1,4.5,5\nB2,5.5,6\nB3,6.5,7\n",
        "\nControls\nB1,4.5,5\nB2,5.5,6\nB3,6.5,7\n",
        "\nB0,spoilt,spoilt\nB1,4.5,5\nB2,5.5,6\nB3,6.5,7\n",
        f"\n{SECOND}",
        f"\nPage 2\n{SECOND}",
    ],
)
def test_empty_lines_headings_and_page_breaks_leave_one_table(rest):
    table = read(FIRST + "A4,1,1\n" * 9 + rest)
    assert table.sheets == () and len(table.frame) == 12 + len(rest.split("\n")) - 2


def test_a_sheet_can_hold_several_tables():
    rows = [line.split(",") for line in PLATE.read_text().splitlines()]
    book = workbook(Plate=rows, Notes=[["by hand"]])
    first = read_bytes(book)
    assert first.sheets == ("Plate / OD600", "Plate / GFP", "Notes") and len(first.frame) == 24
    second = read_bytes(book, options=ReadOptions(sheet="Plate / GFP"))
    assert second.fingerprint == read_table(PLATE, sheet="GFP").fingerprint


def test_a_loggers_header_is_no_data():
    frame = read_table(INPUTS / "toa5.dat").frame
    assert list(frame) == ["TIMESTAMP", "RECORD", "AirT_Avg", "RH", "Batt_Min"]
    assert frame["RECORD"].tolist() == list(range(72))


def test_metadata_lines_are_no_rows_and_years_are_not_judged_among_quarters():
    table = read_table(INPUTS / "ons_series.csv")
    assert table.frame["frequency"].tolist() == ["yearly"] * 30 + ["quarterly"] * 120
    assert says(table, "Lines 1 to 8 are the header") and says(table, "“frequency” was added")
    table.frame.loc[100, "Made-up output index"] = 450  # This would pass for a year.
    result = diagnose(table.frame)
    assert rows_with(result, "outlier") == [101] and not finds(result, "Check the unit")


def test_first_rows_without_numbers_stay_data():
    body = "".join(f"{id},{id * 2.5},x\n" for id in range(3, 20))
    for top in ("1,lost,x\n2,lost,x\n", "NA,NA,x\nNA,NA,x\n", "pilot,,x\ntrial,,y\n"):
        assert len(read(f"id,mass,site\n{top}{body}").frame) == 19


def test_no_frequency_is_added_to_a_table_that_has_one_or_needs_none():
    years = "".join(f"{year},A,{year % 7}\n" for year in range(2000, 2006))
    quarters = "".join(f"2000-Q{quarter},Q,{quarter}\n" for quarter in range(1, 5))
    assert list(read(f"when,freq,value\n{years}{quarters}").frame) == ["when", "freq", "value"]
    assert list(read(f"when,freq,value\n{quarters}").frame) == ["when", "freq", "value"]


def rows_of(count, pattern):
    return "".join(pattern.format(at=at, value=at * 1.5) + "\n" for at in range(count))


@pytest.mark.parametrize(
    "header, pattern, stray, count",
    [
        ("site,sample,lead", "A,s{at},{value}", "B,s0,<LOD", 30),
        ("site,sample,lead", "A,s{at},{value}", "B,s0,<LOD", 5),
        ("name,score", "n{at},{value}", "Bob,absent", 30),
        ("name,a,b", "n{at},{value},{at}", "South,(estimated),", 30),
    ],
)
def test_a_stray_word_after_an_empty_line_begins_no_table(header, pattern, stray, count):
    table = read(f"{header}\n{rows_of(count, pattern)}\n{stray}\n{rows_of(30, pattern)}")
    assert list(table.frame) == header.split(",") and len(table.frame) == count + 31


@pytest.mark.parametrize(
    "first, second, name",
    [
        ("land,2019,2020,2021,2022", "land,2011,2012,2013,2014", "2011"),
        ("id,a,b,c,weight", "id,a,b,c,height", "height"),
        ("A\nid,a,b,c,d\n,kg,cm,kg,cm", "B\nname,e,f,g,h\n,kg,cm,kg,cm", "e"),
        ("A\n,Before,,After,\nid,h,w,h,w", "B\n,Before,,After,\nid,h,w,h,w", "After w"),
    ],
)
def test_tables_of_one_layout_are_not_pooled(first, second, name):
    pattern = "n{at},{value},7{at}.5,{value},3{at}.5"
    text = f"{first}\n{rows_of(12, pattern)}\n{second}\n{rows_of(14, pattern)}"
    table = read(text)
    later = read(text, sheet=table.sheets[1]).frame
    assert (len(table.frame), len(later)) == (12, 14) and name in later


def test_a_choice_of_table_is_not_ignored_in_silence():
    assert says(read(FIRST, sheet="B"), "only one table", "“B”")


def test_rows_above_numbered_ones_are_no_details():
    assert (
        len(read("id,name,score\nA1,Ann,absent\nA2,Bob,absent\n" + rows_of(22, "10{at},x,{value}")).frame)
        == 24
    )


def test_fiscal_years_are_no_months():
    periods = [*map(str, range(1990, 2000)), *(f"{2000 + at}-{at + 1:02}" for at in range(12))]
    assert list(read("when,x\n" + "".join(f"{each},1.5\n" for each in periods)).frame) == ["when", "x"]
