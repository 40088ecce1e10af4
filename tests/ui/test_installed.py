"""The package as users install it, serving from a real process. A bare connection stands in for the browser."""

import subprocess
import sys
import urllib.request
from urllib.parse import urlsplit

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.browser.driver import PATIENCE, running
from tests.support import DATA, ROOT
from tests.ui.tab import unescaped

pytestmark = pytest.mark.slow


def install(folder):
    """Build a wheel of what is committed, so that a file which git ignores is missed. Returns where it is installed."""
    pip, site, source = [sys.executable, "-m", "pip", "-q"], folder / "site", f"git+{ROOT.as_uri()}"
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", folder, source], check=True)
    wheels = folder.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, *wheels], check=True)
    return site


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The address of an installed copy, which was started with `robustdash open` outside the checkout."""
    folder = tmp_path_factory.mktemp("installed")
    site = install(folder)
    with (site / "robustdash_app" / "pages" / "dd.py").open("a", encoding="utf-8") as page:
        page.write("\nst.write('installed copy')\n")
    command = [sys.executable, "-m", "robustdash", "open", DATA / "hbk.csv", "--response=Y", "--no-browser"]
    with running(lambda port: [*command, f"--port={port}"], folder, PYTHONPATH=str(site)) as (url, _):
        yield url


def run_page(connection, route="", click=None):
    """Ask for a run of a page, as a browser does, perhaps with a click on a button. Returns the elements drawn."""
    request = BackMsg()
    request.rerun_script.page_name = route
    if click:
        request.rerun_script.widget_states.widgets.add(id=click.id, trigger_value=True)
    connection.send(request.SerializeToString())
    elements = []
    while True:
        message = ForwardMsg.FromString(connection.recv(PATIENCE))
        if message.delta.HasField("new_element"):
            elements.append(message.delta.new_element)
        if (
            message.HasField("script_finished")
            and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
        ):
            return elements


def words(elements):
    return unescaped(" ".join(each.markdown.body + each.heading.body for each in elements))


def new_tab(url):
    return connect(f"ws://{urlsplit(url).netloc}/_stcore/stream", proxy=None, open_timeout=PATIENCE)


def test_a_first_deep_link_opens_the_commands_file_with_its_options_until_it_is_erased(server):
    with new_tab(server) as tab:
        page = run_page(tab, "dd")
        assert "10 of 75 rows are outliers in Y" in words(page) and "installed copy" in words(page)
        assert "robustdash_board" in [each.bidi_component.component_name for each in page]
        run_page(
            tab, "dd", click=next(each.button for each in page if each.button.label == "Erase everything")
        )
    with new_tab(server) as tab:
        assert "Which rows of your table" in words(run_page(tab))


def test_a_trailing_slash_leads_to_the_page_with_its_parameters(server):
    request = urllib.request.Request(f"{server}/dd/?example=hbk", headers={"accept": "text/html"})
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with without_proxy.open(request, timeout=PATIENCE) as answer:
        assert (answer.status, answer.url) == (200, f"{server}/dd?example=hbk")
