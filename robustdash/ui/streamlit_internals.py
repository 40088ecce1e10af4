"""All that we use of Streamlit beyond its documented interface.

Check it before allowing a newer Streamlit.
"""

from collections.abc import Iterable

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.web import cli

from robustdash.figures.core import assets

STYLE = assets.text("ui/static/streamlit_internals/page.css")
PRESENTING_STYLE = assets.text("ui/static/streamlit_internals/presenting.css")
# Without this, a deep link such as /dd first looks for the server under /dd/, and logs the failures.
SERVER_ADDRESS = b'<script>window.__streamlit = {BACKEND_BASE_URL: new URL(".", location.href).href}</script>'


def current_tab() -> str:
    """Streamlit's name for the session of the browser tab whose page is being drawn."""
    context = get_script_run_ctx()
    return context.session_id if context else ""


def connected(tabs: Iterable[str]) -> set[str]:
    """Those of the tabs that are open and can reach the server."""
    return set(filter(runtime.get_instance().is_active_session, list(tabs))) if runtime.exists() else set()


def drop_uploads() -> None:
    """Drop Streamlit's copies of this tab's uploads, which it would keep for as long as the tab is open."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def run(arguments: list[str]) -> None:
    """Do what the command `streamlit run` does, in this process."""
    cli.main(["run", *arguments], prog_name="robustdash")
