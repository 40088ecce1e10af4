"""Reading the papers' printed tables, which are kept in `published/`."""

from importlib.resources import files

import pandas as pd


def read_published(name: str, dtype: dict[str, type] | None = None) -> pd.DataFrame:
    with (files("robustdash.lessons") / "published" / name).open() as file:
        return pd.read_csv(file, dtype=dtype)
