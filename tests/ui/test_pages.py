"""Every page works on awkward tables, and each says and plots what it should."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from robustdash.figures.core.axis import Compression
from tests.support import DATA, INPUTS
from tests.ui.tab import Tab, unescaped, upload

pytestmark = pytest.mark.slow
ROUTES = ("data", "dd", "response", "rr", "responses", "column", "outliers", "impact", "export")


def every_view(tab):
    """Shows each view of each page in turn, and yields the page's route."""
    for route in ROUTES:
        tab.go(route)
        yield route
        for view in tab.views[1:]:
            tab.set("segmented_control", "View", view)
            yield route


@pytest.mark.parametrize(
    "name, columns, must_work",
    [
        ("one_way.csv", None, ROUTES),
        ("mostly_tied.csv", None, ()),
        ("wide.csv", None, ()),
        ("spellings.csv", ["group"], ("data", "outliers", "export")),
    ],
    ids=["groups", "tied", "wide", "labels alone"],
)
def test_every_view_of_every_page_works_or_says_why_not(name, columns, must_work):
    tab = upload(pd.read_csv(INPUTS / name)[columns] if columns else INPUTS / name)
    for route in every_view(tab):
        page = tab.app.main
        assert page.markdown or page.error or page.info or page.warning, tab.link
        if route in must_work:
            assert not page.error, tab.link


def test_a_failing_estimator_leaves_the_others_drawn():
    tab = upload(INPUTS / "mostly_tied.csv").go("dd").set("segmented_control", "View", "compare")
    assert "dd-auto" in tab.sees("Median ball (MB) can't fit this data").figures


def test_a_table_too_wide_for_distances_has_linked_plots():
    tab = upload(INPUTS / "wide.csv").select([3])

    def shows_the_row(key):
        return tab.selected == [3] and 2 in tab.points(key)["customdata"]

    assert shows_the_row("scores")
    tab.go("dd")
    assert shows_the_row("component-scores") and shows_the_row("component-distances")
    tab.set("segmented_control", "View", "dd").sees("There is no DD plot")
    assert shows_the_row("scores")
    tab.set("segmented_control", "View", "two")
    assert shows_the_row("two-columns")
    assert tab.go("outliers").selected == [3] and 3 in tab.table["Row"].tolist()


def test_the_dd_plot_is_one_switch_from_the_columns_as_given():
    tab = upload(DATA / "animals.csv").go("dd")
    on_working_scale = tab.points("dd-auto")["y"]
    assert "Working scale: log(body" in tab.figures["qq"]["caption"]
    assert "Outlier, if normal" in str(tab.figures["dd-auto"])

    tab.set("toggle", "Columns as given", True).sees("3 of 28 rows are outliers: rows 6, 16 and 26")
    assert "tails are longer than normal" in tab.figures["dd-auto"]["caption"]
    assert "Outlier, if normal" not in str(tab.figures["dd-auto"])
    assert max(tab.points("dd-auto")["y"]) > 10 * max(on_working_scale)


def places_on_axis(figure, trace, letter):
    """Where a panel's points lie along its x or y axis, as shares of the axis's length."""
    axis, values = trace[f"{letter}axis"], np.array(trace[letter], dtype=float)
    if axis in figure["mappings"]:
        mapping = dict(figure["mappings"][axis])
        low, high = mapping.pop("range")
        values = Compression(**mapping).positions(values)
    else:
        low, high = figure["layout"][f"{letter}axis{axis[1:]}"]["range"]
    return (values - low) / (high - low)


@pytest.mark.parametrize(
    "route, keys",
    [
        ("dd", ["dd-auto", "qq"]),
        ("response", ["response-ols", "response-auto", "residual-ols", "residual-auto", "map"]),
        ("rr", ["rr-pair", "rr"]),
    ],
)
def test_the_penguins_plots_give_the_bulk_room_and_show_every_row(route, keys):
    figures = Tab(f"/{route}?example=penguins").figures
    for key in keys:
        panels = [trace for trace in figures[key]["data"] if "meta" in trace]
        assert panels, key
        for trace, letter in product(panels, "xy"):
            places = places_on_axis(figures[key], trace, letter)
            assert np.ptp(np.quantile(places, [0.05, 0.95])) >= 0.3, key
            assert places.min() > 0.01 and places.max() < 0.99, key


def test_a_selected_row_is_named_and_the_estimators_are_compared_on_it():
    tab = Tab("/dd?example=animals").select([16])
    tab.sees("Row 16 (Triceratops)").sees("Which estimators agree?")


def test_one_column_follows_its_rule_and_shares_its_selection():
    tab = Tab("/column?example=telephone").sees("flags 6 of 24 values: rows 15–20")
    tab.set("selectbox", "Rule", "sd").sees("flags none of the 24 values")
    rows = list(range(15, 21))
    assert tab.select(rows).go("response").selected == rows
    assert sorted(tab.points("lines")["customdata"]) == list(range(24))


def test_does_it_matter():
    Tab("/impact?example=stars&view=all").sees("the conclusion changes for the coefficient of log.Te")


def test_the_main_pages_open_with_the_headline():
    tab = Tab("/?example=hbk")
    for route in ("data", "dd", "response", "outliers", "export"):
        tab.go(route).sees("10 of 75 rows are outliers")


def test_a_columns_name_is_never_read_as_markdown():
    name = "*a* [b](c) $d$"
    frame = pd.read_csv(DATA / "hbk.csv")[14:].rename(columns={"X1": name})
    frame.loc[20:22, name] = -999
    written = [each.value for each in upload(frame).app.markdown if name in unescaped(each.value)]
    assert written and all(r"\*a\* \[b\]\(c\) \$d\$" in each for each in written)
