"""Paths and loaders that tests share."""

import json
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parent.parent
DATA = ROOT / "robustdash" / "examples" / "data"
INPUTS = ROOT / "tests" / "inputs"

# The FCH family from Olive's R functions; mcd and lts from robustbase 0.95 with 20,000 starts;
# mm from its lmrob; l1 from quantreg 5.94.
R_VALUES = json.loads((ROOT / "tests" / "reference" / "r_values.json").read_text())


def dataset(name):
    return pd.read_csv(DATA / f"{name}.csv")


def rows_with(result, value, column="verdict"):
    return result.table["row"][result.table[column] == value].tolist()


def says(result, *words):
    return any(all(word in finding for word in words) for finding in result.findings)
