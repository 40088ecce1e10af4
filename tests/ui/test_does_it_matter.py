"""What the view "Every result" and the report's section say, against SciPy."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

import robustdash as rd
from tests.support import people
from tests.ui.tab import upload


def shown(tab, title):
    """One of the page's tables, by the heading of its first column."""
    return next(each.value for each in tab.app.dataframe if title in each.value).set_index(title)


def every_result(tab):
    return tab.go("impact").set("segmented_control", "View", "all")


def without(frame, rows, response=None):
    """The page, comparing all rows with all but these."""
    tab = upload(frame if response is None else frame.rename(columns={response: "y"}))
    if response:
        tab.click("as the response")
    every_result(tab.select(rows))
    return tab.set("segmented_control", "Compare", "selected")


def test_blanking_cells_changes_no_figure_of_another_column():
    frame = people(400).rename(columns={"weight": "y"})
    frame.loc[frame["age"] > 55, "waist"] = -999
    tab = every_result(upload(frame).click("as the response").click("Blank")).sees("cells mended")
    for title, quantity in (("Mean", "age"), ("Mean", "y"), ("Correlation", "height with y")):
        before, after, change = shown(tab, title).loc[quantity]
        assert before == after and change == ""
    tab.sees(f"complete rows: 400 in the first fit, and {(frame['age'] <= 55).sum()} in the second")


def test_the_headline_counts_every_correlation():
    """The pairs that move most stay significant, and those whose conclusion changes move little."""
    rng = np.random.default_rng(0)
    related = rng.normal(size=(300, 1)) + 0.3 * rng.normal(size=(300, 20))
    frame = pd.DataFrame(np.column_stack([related, rng.normal(size=(300, 20))])).add_prefix("x")
    frame.iloc[0, 0], frame.iloc[0, 20:] = 20, 2.5

    def sign(rows, pair):
        low, high = stats.pearsonr(*rows[list(pair)].to_numpy().T).confidence_interval()
        return int(low > 0) - int(high < 0)

    changing = [pair for pair in combinations(frame, 2) if sign(frame, pair) != sign(frame[1:], pair)]
    tab = without(frame, [1]).sees("the conclusion changes for").sees(f"and {len(changing) - 3} more.")
    listed = shown(tab.sees("All 780 correlations were compared"), "Correlation")
    assert set(listed.index[listed["Change"] == "Conclusion changes"]) == set(map(" with ".join, changing))


def test_a_change_of_sign_is_not_denied():
    frame = people()[["height", "temp"]]
    frame.loc[:39, "height"] += 40
    tab = without(frame, range(1, 41)).sees("a clear move in the mean of height")
    assert "no correlation gains or loses significance" in tab.words and "no sign " not in tab.words


def test_a_coefficient_that_is_lost_is_not_said_to_stay_put():
    frame = people()[["height", "temp"]].assign(site=["east"] * 4 + ["north"] * 120 + ["south"] * 76)
    tab = without(frame, range(1, 5), response="temp")
    tab.sees("the coefficient of site = east can't be estimated both ways.")
    tab.sees("from the reference level: site = north.")


def test_rounding_error_in_an_exact_fit_is_no_conclusion():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 30))).add_prefix("x")
    frame["total"] = frame["x0"] + frame["x1"]
    changes = shown(without(frame, range(1, 21), response="total"), "Coefficient")["Change"]
    assert set(changes.drop("Intercept")) == {""}


def test_the_report_takes_each_mean_from_all_of_its_column():
    frame = people(400)
    frame.loc[frame["age"] > 55, "waist"] = np.nan
    frame.loc[frame["waist"].first_valid_index(), "weight"] = 700
    page = rd.diagnose(frame, response="weight").to_html()
    assert f"<td>{frame['age'].mean():.2f}" in page.partition("<h2>Does it matter?")[2]
