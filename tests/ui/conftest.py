import pytest

from robustdash.ui.session.store import STORE

# So that a failed `sees` shows the words that the page had.
pytest.register_assert_rewrite("tests.ui.tab")


@pytest.fixture(autouse=True)
def empty_store():
    """The server's store lasts as long as the process, so each test's visitors are removed from it."""
    yield
    while STORE.workspaces:
        _, workspace = STORE.workspaces.popitem()
        workspace.close()
