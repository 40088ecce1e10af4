import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from starlette.applications import Starlette

from robustdash.diagnosis.decisions import Decision
from robustdash.errors import DataError
from robustdash.ui.server import routes
from robustdash.ui.server.hosting import COOKIE
from robustdash.ui.session.document import Document
from robustdash.ui.session.store import Store


@pytest.fixture
def workspace(monkeypatch):
    """The owner's cookie is "owner", and the table's key is "table"."""
    monkeypatch.setattr(routes, "STORE", Store())
    routes.STORE.workspace("stranger")
    routes.STORE.workspace("owner").open("table", Document.from_example("wood"))
    return routes.STORE.workspace("owner")


def ask(method, path, cookie="owner"):
    """The status and the body."""
    messages = []

    async def send(message):
        messages.append(message)

    scope = {"type": "http", "asgi": {"spec_version": "2.4"}, "method": method, "path": f"/robustdash/{path}"}
    scope |= {"query_string": b"", "headers": [(b"cookie", f"{COOKIE}={cookie}".encode())]}
    with ThreadPoolExecutor(1) as pool:  # After a browser test, Playwright has a loop running in this thread.
        pool.submit(asyncio.run, Starlette(routes=routes.ROUTES)(scope, None, send)).result()
    return messages[0]["status"], b"".join(message["body"] for message in messages[1:])


def download(workspace, **options):
    return ask("POST", f"download/{workspace.name}/table/file", **options)


def keep_a_row(document):
    document.decide(Decision("keep", np.array([0]), ""))


@pytest.mark.parametrize("size", [0, 1000, 2000, 2001])
def test_a_file_arrives_whole(size, workspace, monkeypatch):
    monkeypatch.setattr(routes, "PIECE_BYTES", 1000)
    content = bytes(at % 251 for at in range(size))
    workspace.documents["table"].offer("file", lambda: content)
    assert download(workspace) == (200, content)


def test_the_address_of_a_file_is_of_no_use_to_another_visitor(workspace):
    workspace.documents["table"].offer("file", lambda: "é")
    assert [download(workspace, cookie=cookie)[0] for cookie in ("stranger", "")] == [404, 404]
    workspace.has_cookie = False  # Then only its own page knows the workspace's name.
    assert download(workspace, cookie="") == (200, "é".encode())


def test_no_file_is_given_for_a_table_that_changed_after_its_page_was_drawn(workspace):
    document = workspace.documents["table"]
    document.offer("file", lambda: b"made")
    keep_a_row(document)
    assert download(workspace)[0] == 409
    document.offer("file", lambda: keep_a_row(document) or b"made while it changed")
    assert download(workspace)[0] == 409


@pytest.mark.parametrize(
    "error, reason", [(DataError("Too long."), "Too long."), (KeyError("a cell"), "Something went wrong")]
)
def test_a_failure_gives_its_reason(error, reason, workspace):
    def fail():
        raise error

    workspace.documents["table"].offer("file", fail)
    status, body = download(workspace)
    assert status >= 400 and json.loads(body)["reason"].startswith(reason)


def test_a_review_is_given_to_its_owner_alone(workspace):
    keep_a_row(workspace.documents["table"])
    entry = json.loads(ask("GET", f"review/{workspace.name}/table")[1])
    assert entry["decisions"] == 1
    assert json.loads(entry["saved"])["decisions"] == [{"action": "keep", "rows": [1], "note": ""}]
    assert ask("GET", f"review/{workspace.name}/table", cookie="stranger") == (204, b"")
