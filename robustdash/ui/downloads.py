"""Download buttons. Each file is built when it is asked for."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Literal

import pandas as pd
import streamlit as st

from robustdash.tables import to_csv, to_xlsx
from robustdash.ui.document import Document

EXCEL_ROWS = 1_048_575


def download(
    label: str, document: Document, suffix: str, build: Callable[[], bytes | str], primary: bool = False
) -> None:
    stem = re.sub(r"[^\w.-]+", "_", PurePath(document.name).stem)[:80]
    kind: Literal["primary", "secondary"] = "primary" if primary else "secondary"
    st.download_button(
        label, build, f"{stem}{suffix}", on_click="ignore", icon=":material/download:", key=suffix, type=kind
    )


def table_downloads(document: Document, name: str, build: Callable[[], pd.DataFrame]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        download("CSV", document, f"-{name}.csv", lambda: to_csv(build(), bom=True))
        if len(document.table.frame) <= EXCEL_ROWS:
            download("Excel", document, f"-{name}.xlsx", lambda: to_xlsx(build()))
        else:
            st.caption("Too many rows for Excel.")
