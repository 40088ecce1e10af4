"""Runs before every page: the navigation, the sidebar, the link, and errors in plain words."""

import streamlit as st

from robustdash.errors import DataError
from robustdash.figures.core import assets
from robustdash.ui.browser.kept_reviews import keep_in_browser
from robustdash.ui.browser.stale_pages import watch
from robustdash.ui.server.hosting import page_path
from robustdash.ui.server.sidebar import sidebar
from robustdash.ui.session import links, state, waiting
from robustdash.ui.session.too_many_files import ask_which_to_close
from robustdash.ui.text import alert

TEACHING = "Teach"
PAGES = {
    "": [("data", "Data", "upload_file")],
    "Look": [
        ("dd", "DD plots", "scatter_plot"),
        ("response", "Response plots", "show_chart"),
        ("rr", "RR plots", "grid_view"),
        ("responses", "Several responses", "stacked_line_chart"),
        ("column", "One column", "bar_chart"),
    ],
    "Decide": [
        ("outliers", "Outlier table", "table_rows"),
        ("impact", "Does it matter?", "balance"),
        ("export", "Report and downloads", "download"),
    ],
    TEACHING: [
        ("playground", "Playground", "drag_pan"),
        ("concentration", "Concentration", "target"),
        ("breakdown", "Breakdown", "trending_up"),
        ("simulations", "Simulations", "casino"),
    ],
}

st.set_page_config(
    layout="wide", initial_sidebar_state=240, page_icon=str(assets.PACKAGE / "ui/static/icon.svg")
)
menu = {
    section: [
        st.Page(
            page_path(route), title=title, icon=f":material/{icon}:", url_path=route, default=route == "data"
        )
        for route, title, icon in entries
    ]
    for section, entries in PAGES.items()
}
page = st.navigation(menu, expanded=True)
st.set_page_config(page_title=f"{page.title} · robustdash")
st.session_state["page"] = page.url_path or "data"

waiting.begin_page()
state.begin_notices()
with_data = page not in menu[TEACHING]
links.arrive(with_data)
sidebar()
notices = st.container()  # always there, so that a message doesn't shift the plots and reset their zoom
watcher = st.container(key="stale-pages")  # in a place of its own, so that it lasts from page to page
with st.container(key="keeper"):
    keep_in_browser(with_data)
with notices:
    state.show_notices()
    if with_data:
        ask_which_to_close()
try:
    page.run()
except state.EndOfPage:
    pass
except DataError as error:
    alert("error", str(error))
with notices:  # the page's own, which may come from a control in a closed popover
    state.show_notices()
links.publish(with_data)
with watcher:
    watch()
waiting.finish_page()
state.finish_notices()
