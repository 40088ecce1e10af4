import io
import json
import runpy
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robustdash as rd
from robustdash import DataError
from robustdash.diagnosis.decisions import Decision
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.table import result_table
from robustdash.report import saved
from robustdash.report.methods import methods_paragraph
from robustdash.report.notebook import notebook_view
from robustdash.report.page import report
from robustdash.report.script import script
from robustdash.report.work import Work
from robustdash.tables import ReadOptions, read_bytes, to_xlsx
from tests.support import DATA, INPUTS, analyse_frame
from tests.tables.samples import downloaded

SAVED = Path(__file__).with_name("saved")


def work_on(path, name=None, reading=None, **settings):
    options = ReadOptions(**reading or {})
    work = Work(
        name or path.name,
        read_bytes(path.read_bytes(), path.name, options),
        Settings.from_dict(settings),
        options,
    )
    work.decisions += [
        Decision("exclude", np.array([0, min(19, len(work.table.frame) - 1)]), "=typo"),
        Decision("keep", np.array([0]), "checked"),
    ]
    return work, analyse_frame(work.table.frame, work.settings)


def test_exports_keep_the_original_cells_and_follow_the_latest_decision():
    work, analysis = work_on(INPUTS / "stray_text.csv")
    table = downloaded(work.annotated(analysis))
    assert table["mass"][[1, 9, 24]].tolist() == ["n/a", "<0.5", "#DIV/0!"]
    assert table.loc[[0, 19], ["decision", "note"]].to_numpy().tolist() == [
        ["keep", "checked"],
        ["exclude", "'=typo"],
    ]
    assert work.cleaned().index.tolist() == [row for row in range(30) if row != 19]


def test_added_columns_never_replace_the_users_own():
    table = read_bytes(b"row,why\n" + b"".join(b"%d,%d\n" % (i * i, i * 7 % 11) for i in range(30)))
    result = Work("t.csv", table, Settings()).annotated(analyse_frame(table.frame, Settings()))
    pd.testing.assert_frame_equal(downloaded(result)[["row", "why"]].astype("int64"), table.frame)
    assert "robustdash_verdict" in result


def test_no_cell_of_a_workbook_is_a_formula():
    work, analysis = work_on(INPUTS / "markup_labels.csv")
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(work.annotated(analysis)))).active
    assert sheet["A2"].value == "=1+1"
    assert "f" not in {cell.data_type for row in sheet.iter_rows() for cell in row}


@pytest.mark.parametrize(
    "path, name, reading, settings",
    [
        (INPUTS / "markup_labels.csv", 'it\'s """ {a}\n#.csv', {}, {"response": "<b>mass</b> $x$ *kg*"}),
        (
            INPUTS / "european.csv",
            None,
            {"missing_codes": ["56,3"]},
            {"scatter": "rmvn", "transforms": {"Größe": "log"}},
        ),
        (DATA / "hbk.csv", None, {}, {"exclude": range(1, 20), "seed": 3, "outlier_level": 0.2}),
        (DATA / "animals.csv", None, {}, {"model": "normal"}),
        (DATA / "animals.csv", None, {}, {"scatter": "auto"}),
        (
            DATA / "animals.csv",
            None,
            {},
            {"model": "adaptive", "scatter": "fch", "transforms": {"body": "none"}},
        ),
        (INPUTS / "groups.csv", None, {}, {"by": "species"}),
    ],
)
def test_the_script_repeats_the_verdicts(path, name, reading, settings, tmp_path, monkeypatch):
    work, analysis = work_on(path, name, reading, **settings)
    monkeypatch.chdir(tmp_path)
    Path(work.name).write_bytes(path.read_bytes())
    Path("script.py").write_text(script(work), encoding="utf-8")
    outcome = runpy.run_path("script.py")
    pd.testing.assert_frame_equal(
        outcome["result"].table, result_table(analysis, np.arange(len(analysis.frame)))
    )
    assert outcome["cleaned"].index.equals(work.cleaned().index)


def test_a_saved_analysis_comes_back_whole():
    work, _ = work_on(
        INPUTS / "european.csv", reading={"decimal": ","}, response="Gewicht", transforms={"Größe": "sqrt"}
    )
    opened = saved.from_json(saved.to_json(work))
    assert (opened.settings, opened.read_options) == (work.settings, work.read_options)
    assert saved.to_json(
        Work(opened.name, work.table, opened.settings, opened.read_options, opened.decisions)
    ) == saved.to_json(work)
    assert opened.warning_for(work) is None


def test_version_1_still_opens():
    opened = saved.from_json((SAVED / "version-1.json").read_bytes())
    assert opened.settings == Settings(
        response=("brain",),
        transforms=(("body", "log"), ("brain", "log")),
        exclude=(6, 16),
        regression="lts",
        model="normal",
    )
    assert opened.read_options == ReadOptions(missing_codes=("-999",))
    decisions = [(each.action, each.positions.tolist(), each.note) for each in opened.decisions]
    assert decisions == [("exclude", [5, 15, 25], "dinosaurs"), ("keep", [25], "")]
    assert opened.warning_for(work_on(DATA / "animals.csv")[0]) is None


@pytest.mark.parametrize("version, adaptive", [(1, False), (2, True)])
def test_a_file_that_names_no_model_gets_the_default_of_its_version(version, adaptive):
    content = json.loads((SAVED / f"version-{version}.json").read_text()) | {"settings": {}}
    assert saved.from_json(json.dumps(content).encode()).settings.adaptive is adaptive


def test_version_2_opens_whole():
    content = (SAVED / "version-2.json").read_bytes()
    work, _ = work_on(INPUTS / "groups.csv", by="species", transforms={"mass": "none"}, model="adaptive")
    assert saved.from_json(content).settings == work.settings
    assert json.loads(saved.to_json(work)) == json.loads(content) | {"version": 4}


def test_other_data_brings_a_warning_or_a_refusal():
    opened = saved.from_json((SAVED / "version-1.json").read_bytes())
    assert "data differs" in opened.warning_for(work_on(DATA / "hbk.csv")[0])
    with pytest.raises(DataError, match="row 26"):
        opened.warning_for(work_on(DATA / "wood.csv")[0])


@pytest.mark.parametrize(
    "change, words",
    [
        ({"version": 5}, "newer"),
        ({"format": "other"}, "not an analysis"),
        ({"decisions": [{"action": "exclude", "rows": [0], "note": ""}]}, "damaged"),
        ({"decisions": 7}, "damaged"),
        ({"settings": {"seed": "x"}}, "seed"),
        ({"settings": []}, "settings must be"),
    ],
)
def test_a_damaged_file_is_refused(change, words):
    content = json.loads((SAVED / "version-1.json").read_text()) | change
    with pytest.raises(DataError, match=words):
        saved.from_json(json.dumps(content).encode())


def test_the_methods_paragraph_tells_what_was_done():
    text = methods_paragraph(*work_on(DATA / "hbk.csv", response="Y", scatter="rmvn"))
    for words in (
        "75 rows",
        "Y on X1, X2 and X3",
        "Yohai, 1987",
        "Olive and Hawkins, 2008",
        "10 outliers",
        "excluded 1 row",
    ):
        assert words in text


@pytest.mark.parametrize(
    "path, settings, said, unsaid",
    [
        (
            DATA / "animals.csv",
            {},
            ["chose the scales log(body", "a group of 3 rows apart"],
            ["We transformed"],
        ),
        (
            DATA / "animals.csv",
            {"transforms": {"body": "none"}},
            ["kept body untransformed"],
            ["We transformed"],
        ),
        (DATA / "animals.csv", {"model": "normal"}, ["Mahalanobis distances"], ["adaptive"]),
        (INPUTS / "groups.csv", {}, ["found 3 separate populations, given by species"], ["We compared"]),
        (INPUTS / "one_way.csv", {"by": "group"}, ["within the 3 groups given by group"], ["other values"]),
        (INPUTS / "missing_hides.csv", {}, ["100 rows", "29 incomplete rows were judged"], ["the rest were"]),
        (INPUTS / "broken_total.csv", {}, ["total = a + b", "broke this relation (1)"], ["their distance"]),
        (INPUTS / "wide.csv", {}, ["Rows with a score above"], ["Mahalanobis"]),
        (
            DATA / "hbk.csv",
            {"response": "Y"},
            ["unusual predictors", "leverage points"],
            ["heavy", "spread chang"],
        ),
    ],
)
def test_the_methods_paragraph_tells_what_each_model_did(path, settings, said, unsaid):
    text = methods_paragraph(*work_on(path, **settings))
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_the_methods_paragraph_tells_of_spread_and_tails(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 3000)
    pd.DataFrame({"x": x, "y": 10 * x + x * rng.standard_t(3, 3000)}).to_csv(tmp_path / "t.csv", index=False)
    text = methods_paragraph(*work_on(tmp_path / "t.csv", response="y"))
    assert "the spread changes with" in text and "heavy tails" in text


def test_leading_findings_stand_under_the_reports_headline():
    page = report(*work_on(INPUTS / "site_in_inches.csv"))
    after_headline = page.partition('<p class="headline">')[2].partition("</p>\n")[2]
    assert after_headline.startswith('<p class="leading">18 values of “height” where site is D')
    assert page.count("where site is D") == 1


def test_a_table_too_wide_for_distances_gets_a_report_with_plots():
    page = report(*work_on(INPUTS / "wide.csv"))
    assert '"key":"scores"' in page and '"key":"columns"' in page and '"key":"dd-auto"' not in page


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.csv")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_awkward_input_gets_a_report(path):
    work, analysis = work_on(path)
    page = report(work, analysis)
    assert analysis.plan.choice.is_empty or ('"key":"scores"' in page and "adaptive model compared" in page)


def test_a_wide_tables_report_says_what_it_leaves_out_and_keeps_what_changes():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 70)).round(3)).add_prefix("c")
    frame.loc[4, "c69"] = 500
    work = Work("t.csv", read_bytes(frame.to_csv(index=False).encode()), Settings())
    page = report(work, analyse_frame(work.frame, work.settings))
    assert "Shows 40 of 70 columns" in page and "50 of 70 rows" in page
    assert "<td>c69</td>" in page and "<td>c68</td>" not in page


def test_the_report_compares_with_all_rows_even_after_a_refit():
    work, analysis = work_on(DATA / "stars.csv", response="log.light", exclude=[11, 20, 30, 34])
    page = report(work, analysis)
    assert "Without the excluded rows (4 rows), the conclusion changes" in page
    assert "−0.41" in page


def test_the_notebook_view_shows_times_and_counts_the_rows_it_leaves_out(monkeypatch):
    monkeypatch.setattr("robustdash.report.notebook.MOST_ROWS", 1)
    view = notebook_view(*work_on(INPUTS / "race_times.xlsx")).partition("<iframe")[0]
    assert ">21:36:00 ▲</td>" in view and 'title="Expected about 3:3' in view
    assert "1 more flagged row in .table." in view


def test_a_tied_response_with_a_wrong_cell_gets_a_report():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(50, 5, (200, 2)).round(1), columns=["a", "b"])
    frame["y"] = np.where(rng.random(200) < 0.6, 12, rng.normal(12, 3, 200).round())
    frame.loc[3, "a"] = 5000
    assert "does without 1 row" in rd.diagnose(frame, response="y").to_html()
