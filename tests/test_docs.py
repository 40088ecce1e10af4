"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

from robustdash.cli import main
from robustdash.estimators import multiresponse, regression, scatter
from tests.support import DATA, INPUTS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(language):
    return [
        code for text in TEXTS.values() for code in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    shutil.copy(DATA / "hbk.csv", tmp_path)
    shutil.copy(INPUTS / "european.csv", tmp_path / "survey.csv")
    monkeypatch.chdir(tmp_path)


def test_python_examples(readers_folder):
    assert len(blocks("python")) >= 4
    for code in blocks("python"):
        exec(code, {})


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


def test_every_method_is_described():
    text = TEXTS[ROOT / "docs" / "methods.md"]
    assert [
        name
        for task in (scatter, regression, multiresponse)
        for name in task.METHODS
        if f"`{name}`" not in text
    ] == []
