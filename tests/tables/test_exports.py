"""Files as survey tools, spreadsheets and statistics packages export them, from reading to the verdict."""

import json

import pandas as pd
import pytest

from robustdash import diagnose, read_table
from robustdash.report import saved
from robustdash.tables import read_bytes
from robustdash.ui.session.document import Document
from tests.support import INPUTS, ROOT, rows_with
from tests.support import says as finds
from tests.tables.samples import cells, read, says

# The rows, the outlier, and any response.
EXPORTS = {
    "qualtrics.csv": (60, 20, None),
    "likert_labels.sav": (None, 31, None),
    "merged_groups.xlsx": (36, 31, "growth"),
    "merged_header.xlsx": (None, 7, None),
    "race_times.xlsx": (None, 17, None),
    "eurostat_flags.tsv": (36, 9, None),
    "comment_header.txt": (40, 5, None),
    **dict.fromkeys(("body.rds", "body.xpt", "body.arff", "body.csv.gz"), (40, 5, None)),
}


def frame_of(name, **options):
    return read_table(INPUTS / name, **options).frame


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.slow
def test_the_outlier_is_found_and_the_guesses_repeat_the_reading(name):
    rows, outlier, response = EXPORTS[name]
    table = read_table(INPUTS / name)
    assert len(table.frame) == (rows or len(table.frame))
    assert rows_with(diagnose(table.frame, response=response), "outlier") == [outlier]
    assert cells(read_bytes((INPUTS / name).read_bytes(), options=table.options).frame) == cells(table.frame)


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("likert_labels.sav", "likert_labels_codes.csv"),
        ("merged_groups.xlsx", "merged_groups_filled.csv"),
        *((f"body.{suffix}", "body.csv.gz") for suffix in ("rds", "xpt", "arff")),
    ],
)
@pytest.mark.slow
def test_it_is_the_same_table_as_its_plain_twin(name, plain):
    assert cells(frame_of(name)) == cells(pd.read_csv(INPUTS / plain))


def test_a_survey_tools_own_columns_are_set_aside_unless_asked_for():
    table = read_table(INPUTS / "qualtrics.csv")
    assert says(table, "Lines 1 to 3 are the header") and says(table, "8 columns", "Qualtrics")
    assert table.descriptions["Q2"] == "Your height in cm"
    frame = table.frame.copy()
    frame.loc[4, "Duration (in seconds)"] = 10**8
    result = diagnose(frame)
    assert rows_with(result, "outlier") == [20] and finds(result, "survey tool's own")
    assert 5 in rows_with(diagnose(frame, ["Duration (in seconds)", "Q2"]), "outlier")


def test_reasons_speak_of_times_and_labels():
    race = diagnose(frame_of("race_times.xlsx"))
    assert race.table["why"][16].startswith("finish is 21:36:00; rows like this have about 3:")
    assert race.cells.query("row == 17")[["value", "cause"]].to_numpy().tolist() == [[77_760, ""]]
    assert "agree)" in diagnose(frame_of("likert_labels.sav")).table["why"][30].lower()


def test_times_that_were_rescaled_since_are_plain_numbers_and_timedeltas_are_times():
    frame = frame_of("race_times.xlsx")
    assert "finish is 1296;" in diagnose(frame.assign(finish=frame["finish"] / 60)).table["why"][16]
    spans = pd.DataFrame(
        {"age": frame["age"].to_numpy(), "finish": pd.to_timedelta(frame["finish"].tolist(), "s")}
    )
    assert "finish is 21:36:00;" in diagnose(spans).table["why"][16]
    assert spans["finish"].dtype.kind == "m" and not spans.attrs


def test_summary_lines_are_named_and_not_judged_unless_asked():
    table = read_table(INPUTS / "summary_rows.csv")
    last_two = [len(table.frame) - 1, len(table.frame)]
    assert says(table, "“Mean”", "“SD”", "summaries")
    for model in ("adaptive", "normal"):
        result = diagnose(table.frame, model=model)
        assert rows_with(result, "skipped") == last_two and finds(result, "“Mean” and “SD”", "not judged")
        assert result.table["why"].iloc[-1] == "it is a summary of other rows"
    assert last_two[1] in rows_with(diagnose(table.frame, judge_summaries=True), "outlier")


def test_a_scale_in_brackets_runs_upwards():
    table = read_table(INPUTS / "bracket_scale.csv")
    written = pd.read_csv(INPUTS / "bracket_scale.csv")
    for name in ("Q1", "Q2", "Q3", "Q4"):
        assert table.frame[name].tolist() == [int(cell[1]) for cell in written[name]]
    assert table.original()["Q3"].tolist() == written["Q3"].tolist() and says(table, "points on a scale")


@pytest.mark.parametrize(
    "written, expected",
    [
        ("(2)|(3)|(5)|(3)", [2, 3, 5, 3]),
        ("(1) never|(2)|(3)|(4) always|(9) Don't know", [1, 2, 3, 4, None]),
        ("1 - never|2|3|4 = all the time|", [1, 2, 3, 4, None]),
        ("(12)|(3)|(45)|(7)", [-12, -3, -45, -7]),
        ("(2)|3|(5)|8", [-2, 3, -5, 8]),
        ("(1) male|(2) female|(1) male", ["(1) male", "(2) female", "(1) male"]),
        ("5|5|5 (approx)|6", [5, 5, None, 6]),
        ("$5.00| $ -   |$-|$7.50", [5, 0, 0, 7.5]),
        ("5 €|- €|-|7 €", [5, 0, None, 7]),
        ("870416p|571414e|12p", [870416, 571414, 12]),
        ("(1)|(2)|(3)|(4)|(5)|(6)|(7)|(2)|(3)|(4)|(250)", [-1, -2, -3, -4, -5, -6, -7, -2, -3, -4, -250]),
        ("-|(5)|-|(2)|-", [None, -5, None, -2, None]),
        ("£5.00|101p|£6.00", [5, None, 6]),
        ("100|101bn|102", [100, None, 102]),
        ("20101f|20101r|20102f|20102r", ["20101f", "20101r", "20102f", "20102r"]),
        ("452p|431|460", [452, 431, 460]),
        ("1990s|1980s|1990s", ["1990s", "1980s", "1990s"]),
        ("720p|1080p|720p", ["720p", "1080p", "720p"]),
    ],
)
def test_scales_zeros_and_flags_are_told_from_their_lookalikes(written, expected):
    text = "row,x\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(written.split("|")))
    assert cells(read(text).frame)["x"] == expected


def test_an_accounting_dash_is_zero():
    table = read_table(INPUTS / "accounting_zero.csv")
    is_dash = pd.read_csv(INPUTS / "accounting_zero.csv")["discount"].str.strip() == "$-"
    assert (table.frame["discount"] == 0).equals(is_dash) and table.frame["discount"].notna().all()


def test_a_flag_may_be_glued_to_its_number():
    table = read_table(INPUTS / "glued_flags.tsv")
    written = pd.read_csv(INPUTS / "glued_flags.tsv", sep="\t").iloc[:, -1]
    assert table.frame["2020"].tolist() == [int(cell.strip("p ")) for cell in written] and says(
        table, "flags"
    )


def test_codes_with_a_letter_are_no_flagged_numbers():
    courses = ["170", "171b", "172b", "171a", "221b"] * 12
    table = read("course,mark\n" + "".join(f"{course},{at}\n" for at, course in enumerate(courses)))
    assert table.frame["course"].tolist() == courses


def test_a_chosen_header_line_is_the_whole_header_as_in_the_first_release():
    table = read_table(INPUTS / "qualtrics.csv", header_row=1)
    assert len(table.frame) == 62 and says(table, "seems to go on to line 3", "more header lines: 3")
    assert len(frame_of("qualtrics.csv", header_row=1, header_lines=3)) == 60


# By version of the saved analysis: the fingerprints that commits ff77fa3 and ab329b7 saved for these files.
RELEASED = json.loads((ROOT / "tests" / "reference" / "released_fingerprints.json").read_text())


def saved_for(name, version, **data):
    content = json.loads((ROOT / "tests" / "report" / "saved" / f"version-{version}.json").read_text())
    content |= {"data": {"name": name, **data}, "reading": {}, "settings": {}}
    return saved.from_json(json.dumps(content).encode())


@pytest.mark.parametrize(
    "version, name", [(version, name) for version in RELEASED for name in RELEASED[version]]
)
@pytest.mark.slow
def test_an_analysis_saved_by_a_release_gets_the_rows_that_it_was_made_for(version, name):
    analysis = saved_for(name, version, sha256=RELEASED[version][name])
    opened = Document.from_bytes(name, (INPUTS / name).read_bytes())
    restored, warning = opened.restored(analysis)
    assert warning is None and restored.table.fingerprint == RELEASED[version][name]
    assert restored.settings.judge_summaries == (name == "summary_rows.csv")
    assert len(restored.decisions) == len(analysis.decisions)
    again, warning = opened.restored(saved.from_json(saved.to_json(restored)))
    assert warning is None and again.read_options == restored.read_options


def test_an_edited_file_gets_the_reading_with_as_many_rows_as_were_saved():
    opened = Document.from_bytes("toa5.dat", (INPUTS / "toa5.dat").read_bytes().replace(b"14.22", b"14.23"))
    restored, warning = opened.restored(saved_for("toa5.dat", 2, sha256=RELEASED["2"]["toa5.dat"], rows=73))
    assert len(restored.table.frame) == 73 and "The data differs" in warning
