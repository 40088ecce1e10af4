"""One decision for a whole problem: in the table, the log, the script, the report and the saved analysis."""

import io
import json
import runpy
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robustdash import DataError
from robustdash.diagnosis import mending
from robustdash.diagnosis.checks.problem import Remedy
from robustdash.diagnosis.decisions import Correction, Decision
from robustdash.diagnosis.words.table import table_order
from robustdash.figures.plots.problems import problem_table
from robustdash.report import saved
from robustdash.report.changes import change_log
from robustdash.report.methods import methods_paragraph
from robustdash.report.page import report
from robustdash.report.script import script
from robustdash.report.workbook import workbook
from robustdash.ui.review.agenda import Agenda, AgendaBasis, early_agenda
from tests.report.test_mending import HOSTILE, analysis_of, opened
from tests.support import DATA, INPUTS, people
from tests.tables.samples import downloaded

VERSION_3 = Path(__file__).with_name("saved") / "version-3.json"


def agenda_of(document):
    analysis = analysis_of(document)
    document.bookmark.basis = AgendaBasis(analysis, tuple(document.decisions), table_order(analysis))
    return Agenda(document, document.bookmark.basis, document.bookmark)


def settle(document, problem, remedy=None):
    document.decide(mending.settling(document.frame, problem, remedy or problem.remedy))


def settle_all(document):
    for problem in analysis_of(document).flags.problems:
        if problem.remedy is Remedy.NONE:
            document.decide(mending.overruling(problem))
        else:
            settle(document, problem)
    return document


def scripted(document, folder, monkeypatch):
    (folder / document.name).write_bytes(document.content)
    (folder / "script.py").write_text(script(document))
    monkeypatch.chdir(folder)
    return runpy.run_path("script.py")


@pytest.mark.parametrize(
    "name, rows, column, cells",
    [
        ("spellings", [8, 34, 72, 100], "group", ["Male", "Female", "Male", "Female"]),
        ("typos", [11], "weight", ["70.5"]),
        ("wrong_dates", [13, 51], "visit_date", ["2024-04-03", ""]),
        ("duplicates", [80], "participant_id", ["1080"]),
        ("child_units_2", [4], "height_cm", ["99.1"]),
        ("buddhist_years", [43], "วันที่", ["24/05/2023"]),
        ("excel_dates_in_decimals", [1, 3, 6], "Tempoindex", ["1.3", "1.58", "0.67"]),
        ("bare_hours", [1, 4], "Lernzeit", ["2h", "2:00:00"]),
    ],
)
def test_settling_every_problem_leaves_none(name, rows, column, cells, tmp_path, monkeypatch):
    document = settle_all(opened((INPUTS / f"{name}.csv").read_bytes()))
    assert analysis_of(document).flags.problems == []
    assert downloaded(document.cleaned())[column][np.array(rows) - 1].tolist() == cells
    ran = scripted(document, tmp_path, monkeypatch)
    assert ran["result"].problems.empty
    pd.testing.assert_frame_equal(ran["cleaned"], document.frame[~document.excluded], check_dtype=False)
    restored, warning = opened(document.content).restored(saved.from_json(saved.to_json(document)))
    assert warning is None and saved.to_json(restored) == saved.to_json(document)
    while document.decisions:
        document.undo()
    assert document.settings == opened(document.content).settings and analysis_of(document).flags.problems


def test_version_3_opens_whole():
    document, content = opened((INPUTS / "duplicates.csv").read_bytes()), VERSION_3.read_bytes()
    restored, warning = document.restored(saved.from_json(content))
    assert warning is None and json.loads(saved.to_json(restored)) == json.loads(content) | {"version": 4}
    assert restored.settings.limits == (("age", (0, None)),) and restored.excluded.sum() == 3
    assert change_log(restored)["action"].tolist() == ["excluded"] * 3 + ["found fine"]
    assert "but differ otherwise. Decision: found fine (twins)." in report(restored, analysis_of(restored))
    assert "'found fine', 'twins')" in script(restored)


def test_version_3_gets_its_own_reading_of_a_file_that_is_now_read_otherwise():
    content = VERSION_3.with_name("version-3-long_ids.json").read_bytes()
    restored, warning = opened((INPUTS / "long_ids.csv").read_bytes()).restored(saved.from_json(content))
    assert warning is None and np.flatnonzero(restored.excluded).tolist() == [78]
    ids = downloaded(restored.cleaned())["account_id"]
    assert ids[3] == "" and ids.nunique() == 199


def test_version_4_opens_and_is_what_is_written():
    content = VERSION_3.with_name("version-4.json").read_bytes()
    restored, warning = opened((INPUTS / "three_date_faults.csv").read_bytes()).restored(
        saved.from_json(content)
    )
    assert warning is None and json.loads(saved.to_json(restored)) == json.loads(content)
    assert [each.rows.tolist() for each in analysis_of(restored).flags.problems] == [[40]]
    paragraph = methods_paragraph(restored, analysis_of(restored))
    assert "with robustdash 0.4.0." in paragraph and "This gave 2 outliers" in paragraph


@pytest.mark.parametrize("change", [{"rows": "many"}, {"outliers": [0]}, {"method": None}])
def test_a_damaged_screening_is_refused(change):
    content = json.loads(VERSION_3.with_name("version-4.json").read_bytes())
    content["decisions"][1]["screening"] |= change
    with pytest.raises(DataError, match="damaged"):
        saved.from_json(json.dumps(content).encode())


def test_blanking_a_mistyped_number_takes_its_text_out_of_the_file():
    document = opened((INPUTS / "typos.csv").read_bytes())
    blank = mending.effective(document.table, Correction.to_one_value("weight", np.array([10]), None))
    document.decide(Decision.correcting([blank]))
    assert (
        downloaded(document.cleaned())["weight"][10] == "" and len(analysis_of(document).flags.problems) == 2
    )
    assert change_log(document)["old"].tolist() == ["7O.5"]


def test_a_workbooks_dates_are_corrected_as_dates(tmp_path, monkeypatch):
    frame = pd.read_csv(INPUTS / "wrong_dates.csv", parse_dates=["visit_date"])
    frame.to_excel(content := io.BytesIO(), index=False)
    document = settle_all(opened(content.getvalue(), "t.xlsx"))
    sheet = openpyxl.load_workbook(
        io.BytesIO(workbook(document, analysis_of(document), document.cleaned()))
    ).active
    assert (sheet["A14"].value, sheet["A52"].value) == (pd.Timestamp("2024-04-03"), None)
    assert scripted(document, tmp_path, monkeypatch)["cleaned"]["visit_date"].equals(
        document.frame["visit_date"]
    )
    assert not Correction.to_one_value("visit_date", np.array([0]), "03/04/2024").suits(document.frame)


def test_dates_in_a_column_of_numbers_stay_numbers():
    days = pd.date_range("2024-03-01", periods=60).strftime("%Y%m%d").astype(int).to_numpy().copy()
    days[9] += 180_000
    days[20] = 20241331
    document = opened(people(60).assign(date=days))
    settle(document, next(each for each in analysis_of(document).flags.problems if each.suggestions))
    restored, _ = opened(document.content).restored(saved.from_json(saved.to_json(document)))
    assert restored.frame["date"][9] == 20240310


def test_the_review_takes_problems_first_and_goes_on_before_the_refit():
    document = opened((DATA / "penguin_records.csv").read_bytes())
    agenda, seen = agenda_of(document), []
    assert agenda.progress() == (0, 8)
    while not isinstance(item := agenda.next_item(), int):
        following = agenda.after(item, item.rows)
        settle(document, item)
        agenda = early_agenda(document, document.bookmark)
        assert agenda.next_item() == following
        seen.append(item.check)
    assert seen == ["code", "spelling", "duplicate"] and agenda.progress() == (3, 8)
    assert sorted(agenda_of(document).rows + 1) == sorted(agenda.rows + 1) == [23, 118, 187, 291, 294]
    document.undo()
    assert early_agenda(document, document.bookmark) is None


def test_zeros_that_were_suspect_in_company_are_still_asked_about():
    frame = people().assign(hormone=np.random.default_rng(0).uniform(15, 200, 200).round())
    frame.loc[:5, "weight"], frame.loc[100:160, "hormone"] = 0, 0
    document = opened(frame)
    settle(document, agenda_of(document).next_item())
    assert analysis_of(document).flags.problems == [] and agenda_of(document).next_item().columns == (
        "hormone",
    )


def test_users_text_stays_text_in_a_problems_table():
    frame = people().assign(**{HOSTILE: "<i>"})
    document = opened(pd.concat([frame, frame[:1]]))
    table = problem_table(analysis_of(document).flags.problems[0], document.mended.written, 0)
    assert "<b>" not in table and "<i>" not in table and "&lt;i&gt;" in table
