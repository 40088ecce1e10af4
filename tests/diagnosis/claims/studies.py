"""The tables that the tests of claims share. tests/reference/make_claims.R wrote R's figures for the first three."""

import json

import numpy as np
import pandas as pd

from tests.support import ROOT

R = json.loads((ROOT / "tests" / "reference" / "claims.json").read_text())
TEETH = pd.DataFrame(
    {
        "len": R["tooth_len"],
        "supp": np.repeat(["VC", "OJ"], 30),
        "dose": np.tile(np.repeat([0.5, 1, 2], 10), 2),
    }
)
SLEEP = pd.DataFrame(
    {"extra": R["sleep_extra"], "drug": np.repeat(["a", "b"], 10), "ID": np.tile(np.arange(1, 11), 2)}
)
PLANTS = pd.DataFrame({"weight": R["plant_weight"], "group": np.repeat(["ctrl", "trt1", "trt2"], 10)})


def trial(seed=0, subjects=16, visits=6):
    """A column of each kind of response, for subjects who have levels of their own."""
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(subjects), visits)
    n, level = len(who), rng.normal(0, 0.5, subjects)[who]
    frame = pd.DataFrame(
        {"patient": [f"P{each:02}" for each in who], "arm": np.array(["drug", "placebo"])[who % 2]}
    )
    frame["phase"], frame["x"] = np.resize(["early", "mid", "late"], n), rng.uniform(1, 9, n).round(2)
    signal = 0.12 * frame["x"] + 0.3 * (frame["arm"] == "drug") + level
    frame["n"], frame["y"] = rng.integers(5, 30, n), (signal + rng.standard_t(4, n) * 0.5 + 6).round(3)
    frame["events"], chance = rng.poisson(np.exp(signal)), 1 / (1 + np.exp(1.5 - 2 * signal))
    frame["hits"], frame["cured"] = (
        rng.binomial(frame["n"], chance),
        np.where(rng.random(n) < chance, "yes", "no"),
    )
    return frame


def figures(table, rule="all rows"):
    return table.set_index("rule").loc[rule, ["estimate", "low", "high", "p"]].to_numpy(float)


def rows_of(table, rule):
    return list(table.set_index("rule").loc[rule, "rows"])
