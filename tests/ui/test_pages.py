"""What the pages say of methods, times, summary lines and another tab's work, run without a browser."""

import ast
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from robustdash.ui.browser import board
from robustdash.ui.server.hosting import page_path
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from tests.report.test_mending import correct, opened
from tests.support import INPUTS, people
from tests.ui.tab import unescaped


def script(path):
    """In place of the shell. AppTest runs its source alone, so it has its own imports."""
    import runpy

    from robustdash.errors import DataError
    from robustdash.ui import text
    from robustdash.ui.session import state, waiting

    waiting.begin_page()
    try:
        runpy.run_path(path)
    except state.EndOfPage:
        pass
    except DataError as error:
        text.alert("error", str(error))


@pytest.fixture
def visit(monkeypatch):
    monkeypatch.setattr(board, "_BOARD", lambda **_: None)
    monkeypatch.setattr("robustdash.ui.data_page.column_list._LIST", lambda **_: None)
    monkeypatch.setattr("robustdash.ui.review.cards._FOLLOWING", lambda **_: None)
    monkeypatch.setattr("robustdash.ui.browser.downloads._BUTTON", lambda **_: None)
    monkeypatch.setattr("streamlit.page_link", lambda *_, **__: None)

    def run(document, page, link=None, **session):
        monkeypatch.setattr(state, "document", lambda: document)
        app = AppTest.from_function(script, args=(str(page_path(page)),), default_timeout=120)
        for key, value in {"page": page, "link": dict(link or {}), "shown": {}, **session}.items():
            app.session_state[key] = value
        app.run()
        assert not app.exception
        return app

    return run


def words(app):
    return unescaped(" ".join(each.value for each in [*app.markdown, *app.caption]))


def sample(name):
    return opened((INPUTS / name).read_bytes(), name)


@pytest.mark.slow
def test_the_method_menu_says_what_the_chosen_method_guarantees(visit):
    document = Document.from_example("hbk")
    app = visit(document, "data")
    assert "Breakdown is tested, not proven" in words(app)
    next(each for each in app.selectbox if each.label == "Distances").set_value("dgk").run()
    assert "Not high breakdown" in words(app) and "Breakdown is tested" not in words(app)


def test_times_stay_times_after_a_correction(visit):
    document = sample("race_times.xlsx")
    correct(document, "finish", [17], 12_960.0)
    assert visit(document, "data").dataframe[0].value["finish"][17] == "3:36:00"

    means = visit(document, "impact").dataframe[-1].value.set_index("Mean")
    assert means.loc["finish", "As it came"].startswith("4:02:39  [3:07:50, ")

    for view in ("rules", "families"):
        fences = visit(document, "column", {"column": "finish", "view": view}).dataframe[0].value
        assert fences["To"][0].count(":") == 2 and fences["Flags"].astype(str)[0].isdecimal()
    app = visit(document, "column", {"column": "finish", "view": "estimates"})
    assert "The mean of finish is 3:35:39" in words(app)


def test_summary_lines_are_not_called_missing(visit):
    text = words(visit(sample("summary_rows.csv"), "column"))
    assert "2 summary lines left out." in text and "missing or excluded" not in text


def test_a_sort_by_another_tables_column_gives_way_to_the_worst_first(visit):
    app = visit(sample("race_times.xlsx"), "outliers", sort=("data:mass", False))
    assert next(each for each in app.button if each.label == "Previous").disabled


def test_a_fit_that_another_tab_made_stale_is_not_shown(visit, monkeypatch):
    document = opened(people())
    fit = document.analysis

    def fit_while_another_tab_mends(settings):
        analysis = fit(settings)
        if not document.decisions:
            correct(document, "weight", [5], 900.0)
        return analysis

    monkeypatch.setattr(document, "analysis", fit_while_another_tab_mends)
    assert "weight is 900" in words(visit(document, "outliers"))


def views_of(page):
    assignments = (
        each
        for each in ast.parse(Path(page_path(page)).read_text("utf-8")).body
        if isinstance(each, ast.Assign)
    )
    views = [each.value for each in assignments if getattr(each.targets[0], "id", "") == "VIEWS"]
    return [{"view": key.value} for key in views[0].keys] if views else [{}]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["one_way.csv", "mostly_tied.csv", "wide.csv", "labels"])
def test_every_view_of_every_page_works_or_says_why_not(visit, name):
    document = opened(sample("spellings.csv").frame[["group"]]) if name == "labels" else sample(name)
    for page in ("data", "dd", "response", "rr", "responses", "column", "outliers", "impact", "export"):
        for link in views_of(page):
            app = visit(document, page, link)
            assert app.markdown or app.error or app.info or app.warning, (page, link)
            must_work = name == "one_way.csv" or (name == "labels" and page in ("data", "outliers", "export"))
            assert not (must_work and app.error), (page, link)


@pytest.mark.parametrize(
    "name", ["duplicates", "spellings", "wrong_dates", "many_subjects", "site_in_inches"]
)
def test_each_kind_of_problem_has_a_card_that_settles_it(visit, name):
    document = sample(f"{name}.csv")
    app = visit(document, "outliers")
    next(each for each in app.button if (each.key or "").startswith("decide-")).click().run()
    assert (
        not app.exception and "1 of " in app.get("progress")[0].proto.text and document.decisions[0].problem
    )


def test_limits_and_subjects_are_set_on_the_data_page(visit):
    document = sample("many_subjects.csv")
    app = visit(document, "data")
    app.selectbox("limit:column").set_value("height")
    app.text_input("limit:Greatest").set_value("180,5")
    next(each for each in app.button if each.label == "Set the limits").click().run()
    assert "outside your limits: at most 180.5" in words(app)
    next(each for each in app.multiselect if each.label == "Time (a guess)").set_value([]).run()
    assert (document.settings.time, document.settings.subject) == ((), None) and "in order of" not in words(
        app
    )
