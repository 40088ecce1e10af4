"""The routes from which a page fetches its downloads, and the copy of its review."""

import json

import numpy as np
import pytest

from robustdash.diagnosis.decisions import Decision
from robustdash.errors import DataError
from robustdash.ui.server import routes
from robustdash.ui.session.document import Document
from robustdash.ui.session.store import Store
from tests.ui.web import ask


@pytest.fixture
def workspace(monkeypatch):
    """The workspace of the visitor whose cookie is "owner", with one table under the key "table"."""
    monkeypatch.setattr(routes, "STORE", Store())
    routes.STORE.workspace("stranger")
    routes.STORE.workspace("owner").open("table", Document.from_example("wood"))
    return routes.STORE.workspace("owner")


def download(workspace, cookie="owner"):
    return ask("POST", f"download/{workspace.name}/table/file", cookie)


def keep_a_row(document):
    document.decide(Decision("keep", np.array([0]), ""))


@pytest.mark.parametrize("size", [0, 1000, 2000, 2001])
def test_a_file_arrives_whole(size, workspace, monkeypatch):
    monkeypatch.setattr(routes, "PIECE_BYTES", 1000)
    content = bytes(place % 251 for place in range(size))
    workspace.documents["table"].offer("file", lambda: content)
    answer = download(workspace)
    assert (answer.status, answer.body) == (200, content)
    # This header keeps the server from compressing the file, which takes longer than all the rest.
    assert answer.headers["content-encoding"] == "identity"


def test_the_address_of_a_file_is_of_no_use_to_another_visitor(workspace):
    workspace.documents["table"].offer("file", lambda: "é")
    assert [download(workspace, cookie).status for cookie in ("stranger", "")] == [404, 404]
    workspace.has_cookie = False  # Then only its own page knows the workspace's name.
    assert download(workspace, cookie="")[:2] == (200, "é".encode())


def test_no_file_is_given_for_a_table_that_changed_after_its_page_was_drawn(workspace):
    document = workspace.documents["table"]
    document.offer("file", lambda: b"made")
    keep_a_row(document)
    assert download(workspace).status == 409

    def change_while_making():
        keep_a_row(document)
        return b"made"

    document.offer("file", change_while_making)
    assert download(workspace).status == 409


@pytest.mark.parametrize(
    "error, reason", [(DataError("Too long."), "Too long."), (KeyError("a cell"), "Something went wrong")]
)
def test_a_failure_gives_its_reason(error, reason, workspace):
    def fail():
        raise error

    workspace.documents["table"].offer("file", fail)
    status, body, _ = download(workspace)
    assert status >= 400 and json.loads(body)["reason"].startswith(reason)


def test_a_review_is_given_to_its_owner_alone(workspace):
    keep_a_row(workspace.documents["table"])
    entry = json.loads(ask("GET", f"review/{workspace.name}/table", "owner").body)
    assert entry["decisions"] == 1
    assert json.loads(entry["saved"])["decisions"] == [{"action": "keep", "rows": [1], "note": ""}]
    assert ask("GET", f"review/{workspace.name}/table", "stranger")[:2] == (204, b"")
