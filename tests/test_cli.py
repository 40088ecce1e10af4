import io
import subprocess
import sys

import pandas as pd
import pytest

from robustdash.cli import main
from tests.support import DATA, INPUTS


def check(capsys, *arguments):
    code = main(["check", *map(str, arguments)])
    output = capsys.readouterr()
    return code, pd.read_csv(io.StringIO(output.out)) if output.out else None, output.err


def outliers(table):
    return table["row"][table["verdict"] == "outlier"].tolist()


def test_the_table_goes_to_stdout_and_notes_to_stderr(capsys):
    code, table, notes = check(capsys, INPUTS / "european.csv")
    assert (code, len(table), outliers(table)) == (0, 30, [20])
    assert "decimal comma" in notes and "1 of 30 rows is an outlier" in notes


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["hbk.csv", "--columns", "X1, X2,X3", "--response", "Y"], list(range(1, 11))),
        (["hbk.csv", "--scatter", "classical", "--cutoffs", "chi2", "--columns", "X1,X2,X3"], [12, 14]),
        (["animals.csv", "--transform", "body=log", "--transform", "brain=log"], [6, 16, 26]),
        (
            [
                "chemical_reaction.csv",
                "--response",
                "unchanged,converted,by_product",
                "--multiresponse",
                "tangjuang",
            ],
            [8, 10, 17, 19],
        ),
    ],
)
def test_options(capsys, arguments, expected):
    assert outliers(check(capsys, DATA / arguments[0], *arguments[1:])[1]) == expected


@pytest.mark.parametrize(
    "arguments, words",
    [
        ([INPUTS / "wide.csv"], "Too few rows"),
        (["nowhere.csv"], "nowhere.csv"),
        ([DATA / "hbk.csv", "--response", "Z"], "no column “Z”"),
    ],
)
def test_bad_input_exits_with_2(capsys, arguments, words):
    code, table, message = check(capsys, *arguments)
    assert (code, table) == (2, None)
    assert words in message


def test_labels_do_not_become_formulas(capsys):
    assert check(capsys, INPUTS / "markup_labels.csv")[1]["label"][0] == "'=1+1"


def test_report_never_overwrites_the_data(tmp_path):
    data = tmp_path / "hbk.csv"
    data.write_bytes((DATA / "hbk.csv").read_bytes())
    assert main(["report", str(data), "-o", str(data)]) == 2
    assert main(["report", str(data), "-o", str(tmp_path / "no" / "folder.html")]) == 2
    assert data.read_bytes() == (DATA / "hbk.csv").read_bytes()


def test_the_package_does_not_load_the_dashboard():
    code = "import sys, robustdash.cli; print(sorted({'streamlit', 'plotly'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
