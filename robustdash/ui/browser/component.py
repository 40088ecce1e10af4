"""Registers a Streamlit component of our own, from its files in ui/static."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from robustdash.figures.core import assets


def component(name: str, script: str, *styles: str) -> Callable[..., Any]:
    """`script` and `styles` are paths from ui/static. The result draws the component when it is called."""
    # Plotly puts its styles in the document, where a shadow root would not see them.
    return st.components.v2.component(
        name,
        js=assets.script(f"ui/static/{script}"),
        css=assets.text(*(f"ui/static/{style}" for style in styles)) or None,
        isolate_styles=False,
    )
