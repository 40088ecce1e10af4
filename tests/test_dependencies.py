"""A fresh install gets what was tested, and a library's internals are used in one place."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
SOURCES = [
    ROOT / "app.py",
    *(
        path
        for folder in ("robustdash", "pages")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".js", ".css", ".html")
    ),
]
INTERNALS = {
    "streamlit_internals": r"data-test|_file_mgr|streamlit(\.| import )(runtime|web|elements|proto)",
    "plotly_internals": r"\._(full[A-Z]\w+|offset|length|size)\b",
    "rdata_internals": r"rdata\.parser\._",
}


def test_every_dependency_is_capped_and_pinned_within_its_range():
    pins = dict(re.findall(r"(?m)^([\w-]+)==(.+)$", (ROOT / "requirements.txt").read_text()))
    for name, allowed in DECLARED.items():
        assert "<" in {each.operator for each in allowed} and pins[name] in allowed, name


def test_every_imported_library_is_declared():
    imported = set()
    for path in (path for path in SOURCES if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    libraries = {
        canonicalize_name(providers[name][0]) for name in imported - {*sys.stdlib_module_names, "robustdash"}
    }
    assert libraries - set(DECLARED) == {"scikit-learn"}  # It is an extra.


@pytest.mark.parametrize("home", INTERNALS)
def test_internals_stay_in_their_module(home):
    users = [path for path in SOURCES if re.search(INTERNALS[home], path.read_text(encoding="utf-8"))]
    assert users and all(home in (path.stem, path.parent.name) for path in users), users
