"""The dashboard's entry point: `streamlit run app.py`."""

import streamlit as st

from robustdash.ui.server import hosting, routes

# The navigation lives in the package: beside pages/, Streamlit would bypass it on a first deep link.
app = st.App(
    hosting.SHELL,
    routes=routes.ROUTES,
    middleware=hosting.MIDDLEWARE,
    lifespan=hosting.lifespan,
    on_script_error=hosting.apologise,
)
