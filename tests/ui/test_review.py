"""The Outlier table page: its list of rows, its cards, and the mended table that a review leads to."""

import io
import runpy

import numpy as np
import pandas as pd
import pytest

from robustdash.diagnosis.decisions import Correction, Decision
from tests.diagnosis.checks.test_by_evidence import birds, entered_again, records, swapped
from tests.support import INPUTS, people
from tests.ui.tab import Tab, upload

pytestmark = pytest.mark.slow


def sort(tab, key, descending):
    return tab.post(tab.board, sort={"key": key, "descending": descending})


def assert_downloads_give(true, tab, folder):
    """The mended CSV, and the script when it is run beside the uploaded file, both give the `true` table."""
    (folder / tab.document.name).write_bytes(tab.download("The data that it reads"))
    (folder / "script.py").write_bytes(tab.download("The script"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        scripted = runpy.run_path("script.py")["cleaned"]
    for table in (scripted, pd.read_csv(io.BytesIO(tab.download("Mended CSV")))):
        pd.testing.assert_frame_equal(table, true, check_dtype=False)


def test_the_table_is_sorted_and_filtered():
    tab = Tab("/outliers?example=animals")
    assert tab.table["Label"][0] == "Brachiosaurus"
    assert sort(tab, "data:brain", descending=True).table["Label"][0] == "African elephant"
    assert tab.select([14, 15]).set("segmented_control", "Show", "selected").table["Row"].tolist() == [15, 14]
    assert tab.set("text_input", "Find", "hum").table["Label"].tolist() == ["Human"]
    assert tab.go("dd").selected == [14, 15]


def test_comparing_within_groups_adds_a_column_that_sorts():
    tab = upload(INPUTS / "one_way.csv").set("multiselect", "Compare within", ["group"]).go("outliers")
    assert "control" in sort(tab, "result:group", descending=False).table["Group"][0]
    assert "low" in sort(tab, "result:group", descending=True).table["Group"][0]


def test_a_sort_by_another_tables_column_gives_way_to_the_worst_first():
    tab = sort(Tab("/outliers?example=animals"), "data:brain", descending=False)
    tab.go("data").upload(INPUTS / "race_times.xlsx").go("outliers")
    assert tab.table["Row"][0] == 17 and tab.widget("button", "Previous").disabled


def test_a_swap_and_a_slip_are_mended_and_nothing_else_changes(tmp_path):
    true = people().assign(name=[f"p{i:03}" for i in range(200)])
    frame = true.copy()
    frame.loc[11, ["height", "weight"]] = [true.at[11, "weight"], true.at[11, "height"]]
    frame.loc[40, "waist"] *= 10
    content = frame.to_csv(index=False, float_format="%g").encode()

    tab = upload(content).go("outliers").sees("2 of 200 rows are outliers").sees("0 of 2 reviewed")
    tab.sees("100 of 200 rows")
    assert tab.tints[41, "waist"]["kind"] == "high"
    assert tab.tints[12, "height"]["kind"] == "low"
    assert tab.tints[12, "height"]["note"].startswith("Expected about 1")

    tab.type("Note", "from the form").click("Accept: ").sees("1 of 2 reviewed")
    tab.click("Accept: ").sees("None of the 200 rows is an outlier")
    tab = tab.reload().sees("2 of 2 reviewed")
    assert not {"high", "low"} & {tint["kind"] for tint in tab.tints.values()}

    tab.go("export")
    came, mended = (
        pd.read_csv(io.BytesIO(each), dtype=str) for each in (content, tab.download("Mended CSV"))
    )
    differing = [(row, came.columns[place]) for row, place in np.argwhere((came != mended).to_numpy())]
    assert differing == [(11, "height"), (11, "weight"), (40, "waist")]
    log = pd.read_csv(io.BytesIO(tab.download("Log of changes")))
    assert sorted(log["row"]) == [12, 12, 41] and "from the form" in log["note"].tolist()
    assert_downloads_give(true, tab, tmp_path)


def test_five_columns_of_zeros_are_blanked_in_five_clicks_and_true_zeros_stay(tmp_path):
    rng = np.random.default_rng(0)
    true = people(300)[["weight", "age"]].assign(
        births=rng.poisson(2, 300),
        glucose=rng.normal(120, 20, 300).round(),
        pressure=rng.normal(72, 9, 300).round(),
        skinfold=rng.uniform(7, 60, 300).round(),
        insulin=rng.uniform(15, 220, 300).round(),
    )
    missing_shares = {"weight": 0.02, "glucose": 0.02, "pressure": 0.06, "skinfold": 0.3, "insulin": 0.45}
    for name, share in missing_shares.items():
        true.loc[rng.random(300) < share, name] = np.nan
    assert (true["births"] == 0).any()

    tab = upload(true.fillna(0).to_csv(index=False, float_format="%g").encode()).go("outliers")
    for label in ["Accept: blank"] * 3 + ["Blank all"] * 2:
        tab.click(label)
    assert_downloads_give(true, tab.go("export"), tmp_path)


def test_blanking_typing_undoing_and_replacing():
    tab = Tab("/outliers?example=penguins").sees("is −999 in 2 rows")
    tab.click("Accept: blank both").sees("1 of 6 reviewed")

    tab.select([294], "bill_length_mm").type("New value", "long").click("Set").sees("isn't a number")
    tab.type("New value", "48").click("Set")
    tab.sees("changed bill_length_mm from 58 to 48 in row 294. It is no outlier now.")
    tab.click("Undo").sees("1 of 6 reviewed")

    tab.select([23]).sees("looks like a decimal slip for 3800")
    tab.set("selectbox", "In the column", "species")
    tab.type("Every cell that is", "Gentoo").type("Becomes", "gentoo")
    tab.click("Replace them").sees("mended 124 cells")


def test_times_are_mended_as_times_and_stay_times_on_every_page():
    tab = upload(INPUTS / "race_times.xlsx").go("outliers").sees("finish is 21:36:00")
    tab.type("New value", "3:36:00").click("Set")
    tab.sees("from 21:36:00 to 3:36:00 in row 17").sees("None of the 40 rows is an outlier")
    assert tab.go("data").app.dataframe[0].value["finish"][17] == "3:36:00"

    means = tab.go("impact").set("segmented_control", "View", "all").app.dataframe[-1].value.set_index("Mean")
    assert means.loc["finish", "As it came"].startswith("4:02:39  [3:07:50, ")

    for view in ("rules", "families"):
        fences = tab.new_tab(f"/column?column=finish&view={view}").app.dataframe[0].value
        assert fences["To"][0].count(":") == 2 and fences["Flags"].astype(str)[0].isdecimal()
    tab.new_tab("/column?column=finish&view=estimates").sees("The mean of finish is 3:35:39")


def test_a_problem_is_overruled_checked_again_and_blanked():
    tab = upload(INPUTS / "dk_codes.csv").sees("“q2” is 8 in 12 rows")
    tab.click("This is fine").sees("Not checked, at your request: code in “q2”")
    tab.click("Check again").sees("“q2” is 8 in 12 rows")
    tab.click("Blank").sees("You mended 12 cells").sees("“q4” seems to use 9 for missing (12 cells).")


@pytest.mark.parametrize(
    "name", ["duplicates", "spellings", "wrong_dates", "many_subjects", "site_in_inches"]
)
def test_each_kind_of_problem_has_a_card_that_settles_it(name):
    tab = upload(INPUTS / f"{name}.csv").go("outliers")
    deciding = next(each for each in tab.app.button if (each.key or "").startswith("decide-"))
    deciding.click()
    tab.go("outliers")
    assert "1 of " in tab.app.get("progress")[0].proto.text and tab.document.decisions[0].problem


def test_a_fit_that_another_tab_made_stale_is_not_shown(monkeypatch):
    tab = upload(people())
    document, fit = tab.document, tab.document.analysis

    def fit_while_another_tab_mends(settings):
        analysis = fit(settings)
        if not document.decisions:
            document.decide(Decision.correcting([Correction.to_one_value("weight", np.array([4]), 900.0)]))
        return analysis

    monkeypatch.setattr(document, "analysis", fit_while_another_tab_mends)
    tab.go("outliers").sees("weight is 900")


def test_swapped_columns_a_wrong_label_and_a_near_copy_take_one_decision_each(tmp_path):
    true = birds().assign(**records(180).drop(columns="town"))
    frame = entered_again(
        swapped(true, "mass", "v0", np.arange(2, 180, 15)), [(40, "v3", 1.0 + true.at[40, "v3"])]
    )
    frame.loc[5, "kind"] = "thrush"
    tab = upload(frame.to_csv(index=False).encode()).sees("seem to have changed places").go("outliers")
    tab.click("Accept: swap back in 12 rows").sees("Is the label wrong?").click("Correct it")
    tab.sees("Was it entered again?").click("Drop the later row").go("export")
    assert_downloads_give(true, tab, tmp_path)
