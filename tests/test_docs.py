"""The manual's examples run, and its links lead somewhere."""

import dataclasses
import doctest
import inspect
import re
import shlex
import shutil

import pandas as pd
import pytest

import robustdash
import robustdash.sklearn as ours
from robustdash.cli import main
from robustdash.diagnosis import checks
from robustdash.diagnosis.settings import Settings
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.tables import ReadOptions
from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(language):
    return [
        code for text in TEXTS.values() for code in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    shutil.copy(DATA / "hbk.csv", tmp_path)
    shutil.copytree(DATA, tmp_path / DATA.relative_to(ROOT))  # The README is read at the top of a checkout.
    monkeypatch.chdir(tmp_path)


def test_the_readme_prints_what_it_says(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    code = re.search(r"```python\n(.*?)```", TEXTS[ROOT / "README.md"], re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^# (.*)", code)


@pytest.mark.slow
def test_python_examples(readers_folder):
    assert len(blocks("python")) >= 4
    for code in blocks("python"):
        exec(code, {})


def test_the_check_that_the_manual_adds(monkeypatch):
    section = TEXTS[ROOT / "docs" / "architecture.md"].partition("## Adding a check")[2]
    source, line, session = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:3]
    names = {"Check": checks.Check, "pd": pd, "rd": robustdash}
    exec(source, names)
    monkeypatch.setattr(checks, "CHECKS", (*checks.CHECKS, *eval(line, names)))
    example = doctest.DocTestParser().get_doctest(session, names, "Adding a check", None, None)
    results = doctest.DocTestRunner().run(example, clear_globs=False)
    assert results.attempted and not results.failed
    assert "egg_count is no whole number" in example.globs["result"].to_html()


def test_the_files_that_the_architecture_names_exist():
    text = TEXTS[ROOT / "docs" / "architecture.md"]
    sources = [
        path.as_posix() for top in ("robustdash", "tests", "pages") for path in (ROOT / top).rglob("*")
    ]
    named = set(re.findall(r"`([\w/]+\.(?:py|js))`", text)) - {"app.py", "fractions.py"}
    assert len(named) > 20
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in sources)] == []


def public_things():
    classes = [robustdash.results.Diagnosis, *(getattr(ours, name) for name in ours.__all__)]
    members = [each for name, each in vars(classes[0]).items() if not name.startswith("_")]
    return [*(getattr(robustdash, name) for name in robustdash.__all__), *classes, *members]


@pytest.mark.parametrize("thing", public_things(), ids=lambda thing: getattr(thing, "__name__", "cells"))
@pytest.mark.slow
def test_every_public_name_documents_its_parameters_and_has_an_example_that_runs(thing, readers_folder):
    text = inspect.getdoc(thing)
    example = doctest.DocTestParser().get_doctest(text, {"rd": robustdash}, str(thing), None, None)
    results = doctest.DocTestRunner().run(example)
    assert "Examples\n--------" in text and results.attempted and not results.failed
    if inspect.isfunction(thing) or (thing in vars(ours).values() and thing is not robustdash.DataError):
        names = set(inspect.signature(thing).parameters) - {"self", "options"}
        options = {robustdash.diagnose: Settings, robustdash.read_table: ReadOptions}.get(thing)
        names |= {each.name for each in dataclasses.fields(options)} if options else set()
        assert names <= set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^(\w.*) : ", text))))


@pytest.mark.slow
def test_commands(readers_folder):
    commands = [line for code in blocks("sh") for line in code.splitlines() if line.startswith("robustdash ")]
    assert commands
    assert [main(shlex.split(line)[1:]) for line in commands] == [0] * len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists()
        assert not anchor or re.search(rf"(?im)^#+ {anchor.replace('-', '[ -]')}$", TEXTS[path])


@pytest.mark.parametrize(
    ("task", "page"),
    [(scatter, "scatter.md"), (regression, "regression.md"), (multiresponse, "responses.md")],
)
def test_every_method_is_described(task, page):
    """Each must head a line of the first table on its own page."""
    table = re.search(r"(?m)(^\|.*\n)+", TEXTS[ROOT / "docs" / page])[0]
    first_cells = " ".join(line.split("|")[1] for line in table.splitlines())
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(task.METHODS)
