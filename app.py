"""The dashboard's entry point: `streamlit run app.py`."""

import streamlit as st

from robustdash.ui.server import hosting, routes

# The script with the navigation is in the package, as hosting.SHELL. If it stood here beside pages/,
# Streamlit would bypass it when a fresh server's first request is a link to one of the pages.
app = st.App(
    hosting.SHELL,
    routes=routes.ROUTES,
    middleware=hosting.MIDDLEWARE,
    lifespan=hosting.lifespan,
    on_script_error=hosting.apologise,
)
