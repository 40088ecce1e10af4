"""Headers of several lines, merged cells, comments and summary lines."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robustdash.tables import ReadOptions, read_bytes
from robustdash.tables.layout.summaries import summary_rows
from tests.support import INPUTS, people
from tests.tables.samples import cells, read, says, written

BODY = [[f"P{k}", *np.random.default_rng(k).normal(60, 9, 4).round(1).tolist()] for k in range(8)]
BODY_TEXT = "".join(",".join(map(str, row)) + "\n" for row in BODY)


def merged(rows, *ranges, **options):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for each in ranges:
        book.active.merge_cells(each)
    return read_bytes(written(book.save), options=ReadOptions(**options))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("id,Before,,After,\n,h,w,h,w", "id|Before h|Before w|After h|After w"),
        (",Before,,After,\nid,h,w,h,w", "id|Before h|Before w|After h|After w"),
        ("A study\n\nid,Men,,Women,\n,2019,2020,2019,2020", "id|Men 2019|Men 2020|Women 2019|Women 2020"),
        ("id,Left,,Right,\n,1,2,1,2", "id|Left 1|Left 2|Right 1|Right 2"),
        ("id,2019,,2020,\n,h,w,h,w", "id|2019 h|2019 w|2020 h|2020 w"),
        ("id,Trial,,,\n,1,2,3,4", "id|Trial 1|Trial 2|Trial 3|Trial 4"),
        (",x,x,y,y\n,mean,max,mean,max\nid,,,,", "id|x mean|x max|y mean|y max"),
        ("id,a,b,c,d\nName,First test,Second test,Third test,Final", "id|a|b|c|d"),
        ("id,a,b,c,d\n,cm,cm,kg,kg", "id|a|b|c|d"),
        ("Site:,North,,,\nid,a,b,c,d", "id|a|b|c|d"),
        ("Results,,,,\nid,a,b,c,d", "id|a|b|c|d"),
    ],
)
def test_a_header_of_several_lines_in_text(header, names):
    table = read(f"{header}\n{BODY_TEXT}")
    assert list(table.frame) == names.split("|")
    assert table.frame.to_numpy().tolist() == BODY and table.notes


@pytest.mark.parametrize(
    "start",
    [
        "id,a,b,c,d\nP,absent,absent,absent,absent",
        "id,a,,c,\nP,1,2,1,2",
        "id,a,a,c,c\nP,1,2,1,2",
        "id,a,b,c,d\n,1,2,3,4",
    ],
)
def test_an_odd_first_row_stays_data(start):
    assert len(read(f"{start}\n{BODY_TEXT}").frame) == len(BODY) + 1


@pytest.mark.parametrize("subs", [["h", "w", "h", "w"], [1, 2, 1, 2], [0.5, 7, 30, 90], ["a", "b", "c", "d"]])
def test_merged_cells_above_sub_headers(subs):
    rows = [["A title"], ["id", "Before", None, "After"], [None, *subs], *BODY]
    table = merged(rows, "A1:E1", "A2:A3", "B2:C2", "D2:E2")
    groups = ["Before", "Before", "After", "After"]
    assert list(table.frame) == ["id", *(f"{group} {sub}" for group, sub in zip(groups, subs, strict=True))]
    assert table.frame.to_numpy().tolist() == BODY


def test_three_header_lines_and_a_merged_name_with_nothing_under_it():
    rows = [[None, "2020"], [None, "Men", None, "Women"], ["id", "h", "w", "h", "w"], *BODY]
    assert list(merged(rows, "B1:E1", "B2:C2", "D2:E2").frame)[:3] == ["id", "2020 Men h", "2020 Men w"]
    assert len(merged([["id", "a", None, "c", "d"], *BODY], "B1:C1").frame) == len(BODY)


def test_the_number_of_header_lines_can_be_chosen():
    text = f"id,Before,,After,\n,h,w,h,w\n{BODY_TEXT}"
    assert list(read(text, header_row=2).frame) == ["id", "h", "w", "h (2)", "w (2)"]
    assert len(read(text, header_row=1, header_lines=1, units_row=False).frame) == len(BODY) + 1
    assert len(read(f"id,a,b,c,d\n{BODY_TEXT}", header_lines=2).frame) == len(BODY) - 1


def test_surveymonkey_and_both_older_forms_of_qualtrics():
    monkey = read(
        "Respondent ID,Collector ID,Start Date,Age?,Rate us,,\n,,,Open-Ended Response,Price,Speed,Other\n"
        + "".join(f"11{k},42,01/0{k}/2026,3{k},{k},{6 - k},\n" for k in range(1, 6))
    )
    assert list(monkey.frame)[3:] == ["Age?", "Rate us Price", "Rate us Speed", "Rate us Other"]
    assert len(monkey.frame) == 5 and says(monkey, "3 columns", "SurveyMonkey")
    lines = (INPUTS / "qualtrics.csv").read_text().splitlines(keepends=True)
    assert cells(read("".join(lines[:2] + lines[3:])).frame) == cells(read("".join(lines)).frame)
    assert cells(read("".join(lines[:1] + lines[3:])).frame) == cells(read("".join(lines)).frame)
    old = read(
        "V1,V2,V3,Q1\nResponseID,Status,Finished,Age?\n" + "".join(f"R_{k},0,1,3{k}\n" for k in range(5))
    )
    assert list(old.frame) == ["ResponseID", "Status", "Finished", "Q1"] and len(old.frame) == 5


def test_a_merged_cell_holds_for_its_rows_and_a_plain_blank_stays_one():
    rows = [
        ["site", "dose", "y"],
        ["A", 5, 1.5],
        [None, None, 2.5],
        [None, 7, 3.5],
        ["B", 9, 4.5],
        [None, None, 5.5],
    ]
    table = merged(rows, "A2:A4", "B2:B3")
    assert cells(table.frame)["site"] == ["A", "A", "A", "B", None]
    assert cells(table.frame)["dose"] == [5, 5, 7, 9, None] and says(table, "2 merged cells")
    assert cells(merged(rows, "A2:A4", literal=True).frame)["site"] == ["A", None, None, "B", None]


def test_merged_cells_in_opendocument():
    def cell(value, spans=""):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        return (
            f"<table:table-cell office:value-type={kind} {spans}><text:p>{value}</text:p></table:table-cell>"
        )

    lines = [cell("site") + cell("y"), cell("A", 'table:number-rows-spanned="2"') + cell(1)]
    lines += ["<table:covered-table-cell/>" + cell(2), cell("B") + cell(4)]
    stream = io.BytesIO()
    with zipfile.ZipFile(INPUTS / "animals.ods") as source, zipfile.ZipFile(stream, "w") as copy:
        for name in source.namelist():
            content = source.read(name)
            if name == "content.xml":
                start, end = content.index(b"<table:table-row"), content.index(b"</table:table>")
                rows = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
                content = content[:start] + rows.encode() + content[end:]
            copy.writestr(name, content)
    assert cells(read_bytes(stream.getvalue()).frame) == {"site": ["A", "A", "B"], "y": [1, 2, 4]}


@pytest.mark.parametrize("mark", ["#", "%", "//"])
@pytest.mark.parametrize(
    ("comments", "names"),
    [
        (["Made-up clinic log"], None),
        (["station: North, 2020", "", "   height weight", "in kg"], None),
        (["A log, of sorts", "t x y"], ["t", "x", "y"]),
        (["columns: t [s], x (m), y", "-----"], ["t [s]", "x (m)", "y"]),
    ],
)
def test_comments_above_cells_that_spaces_separate(mark, comments, names):
    text = "".join(f"{mark} {line}\n" for line in comments) + f"1 2.5 3\n4 5.5 6\n{mark} a b\n7 8.5 10\n"
    table = read(text)
    assert list(table.frame) == (names or ["column 1", "column 2", "column 3"])
    assert table.frame.to_numpy().tolist() == [[1, 2.5, 3], [4, 5.5, 6], [7, 8.5, 10]]
    assert says(table, "Comments were skipped")
    assert cells(read_bytes(text.encode(), options=table.options).frame) == cells(table.frame)


def test_comments_above_a_real_header():
    assert cells(read("% one two\n% by me\nx y\n1 2\n3 5\n").frame) == {"x": [1, 3], "y": [2, 5]}


def named_people(n=30):
    return people(n).assign(name=[f"S{k}" for k in range(n)]).set_index("name")


def test_the_lines_of_describe_at_the_foot_or_the_top():
    frame = named_people()
    lines = frame.describe().round(2)
    assert list(summary_rows(pd.concat([frame, lines]).reset_index()).values()) == list(lines.index)
    assert list(summary_rows(pd.concat([lines, frame]).reset_index())) == list(range(len(lines)))


def test_subtotals_in_the_middle():
    frame = named_people()
    parts = [frame[:10], frame[:10].agg(["sum"]).rename(lambda _: "North total"), frame[10:]]
    parts += [
        frame[10:].agg(["sum"]).rename(lambda _: "South total"),
        frame.agg(["sum"]).rename(lambda _: "Total"),
    ]
    assert list(summary_rows(pd.concat(parts).round(1).reset_index())) == [10, 31, 32]


def test_labels_that_were_lost_in_a_column_of_numbers():
    frame = people(30).set_axis(range(1, 31))
    table = read(pd.concat([frame, frame.agg(["mean", "std"]).round(2)]).to_csv(index_label="id"))
    assert table.summaries == (30, 31)


def test_a_summary_stays_one_after_a_cell_is_corrected():
    frame = named_people()
    whole = pd.concat([frame, frame.agg(["mean", "std", "max"]).round(1)]).reset_index()
    whole.iloc[3, 1:] *= 3
    assert list(summary_rows(whole)) == [30, 31, 32]


@pytest.mark.parametrize("label", ["Max", "SD", "N", "Min", "Total Recall", "All"])
@pytest.mark.parametrize("position", [0, 14, 29])
def test_a_name_that_only_sounds_like_a_summary(label, position):
    frame = named_people().reset_index()
    frame.iloc[position] = [label, *people(31).median()]
    assert summary_rows(frame) == {}


def test_a_level_called_average_is_a_level():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, 6, (60, 2))).assign(quality=["Poor", "Good", "Average"] * 20)
    assert summary_rows(frame) == {}
