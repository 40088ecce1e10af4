"""A cluster that stands apart is outliers if it is small and unexplained, and otherwise a population."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from tests.support import rows_with, says


def clustered(n, p, share, seed=0, spread=1.0, shift=10):
    """Correlated columns, with the first rows moved along a random direction."""
    rng = np.random.default_rng(seed)
    X, direction, count = rng.normal(size=(n, p)), rng.normal(size=p), round(share * n)
    X[:count] = spread * X[:count] + shift * direction / np.linalg.norm(direction)
    return pd.DataFrame(X @ (np.eye(p) + 0.4)).rename(columns=lambda j: f"v{j}"), list(range(1, count + 1))


@pytest.mark.parametrize(
    "n, p, share, spread", [(60, 3, 0.1, 1), (200, 6, 0.25, 0.01), (300, 15, 0.15, 0.01), (9000, 4, 0.2, 1)]
)
@pytest.mark.slow
def test_a_small_cluster_is_outliers(n, p, share, spread):
    frame, planted = clustered(n, p, share, spread=spread)
    result = rd.diagnose(frame)
    found = set(rows_with(result, "outlier"))
    assert found >= set(planted) and len(found) <= len(planted) + 1
    assert says(result, "form a group")
    assert set(result.table["group"]) == {""}


def test_a_cluster_among_skewed_columns_is_outliers():
    frame, planted = clustered(300, 4, 0.15)
    assert rows_with(rd.diagnose(np.exp(0.5 * frame)), "outlier") == planted


def test_scattered_rows_do_not_pass_for_a_heavy_tail():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 8))
    X[:45] *= 12
    assert rows_with(rd.diagnose(X), "outlier") == list(range(1, 46))


@pytest.mark.parametrize("n, share", [(200, 0.35), (200, 0.5), (9000, 0.4)])
def test_a_large_cluster_is_a_population_whose_rows_are_judged_among_themselves(n, share):
    frame, planted = clustered(n, 4, share)
    frame.loc[0, "v1"] += 25
    frame.loc[1, "v0"] = np.nan
    result = rd.diagnose(frame)
    assert rows_with(result, "outlier") == [1]
    groups = result.table["group"]
    assert {frozenset(groups[2 : len(planted)]), frozenset(groups[len(planted) :])} == {
        frozenset({"population 1"}),
        frozenset({"population 2"}),
    }
    assert "2 separate populations" in result.findings[1]


@pytest.mark.parametrize("count", [3, 4, 5])
def test_clusters_of_like_size_are_all_populations(count):
    rng = np.random.default_rng(0)
    kinds = np.arange(400) % count
    result = rd.diagnose(rng.normal(size=(400, 5)) + 12 * np.eye(5)[kinds])
    assert rows_with(result, "outlier") == []
    assert (pd.crosstab(kinds, result.table["group"]) > 0).sum().tolist() == [1] * count


@pytest.mark.parametrize("n", [100, 9000])
def test_a_small_cluster_that_a_category_explains_is_a_population(n):
    frame, planted = clustered(n, 3, 8 / n)
    frame["lab"] = ["west"] * 8 + ["north", "south"] * (n // 2 - 4)
    result = rd.diagnose(frame)
    assert rows_with(result, "outlier") == []
    assert rows_with(result, "west", "group") == planted
    assert "by “lab”" in result.findings[1]


def test_by_names_groups_with_their_own_spread_and_slopes():
    rng = np.random.default_rng(0)
    x, tight = rng.normal(size=300), np.arange(300) < 150
    y = np.where(tight, x + 0.05 * rng.normal(size=300), -x + rng.normal(size=300))
    frame = pd.DataFrame({"x": x, "y": y, "machine": np.where(tight, 7, 3), "shift": ["day", "night"] * 150})
    frame.loc[0, ["x", "y"]] = 0.5, -0.5
    result = rd.diagnose(frame, by="machine")
    assert rows_with(result, "outlier") == [1]
    assert result.table["group"][[0, 299]].tolist() == ["7", "3"]
    assert result.table["why"][0].endswith("(machine: 7)")
    assert rd.diagnose(frame, by=["machine", "shift"]).table["group"][1] == "7, night"


def test_many_zeros_are_ordinary_but_pointed_out_where_they_lie_apart():
    frame, _ = clustered(300, 3, 0)
    frame["glucose"] = np.where(np.arange(300) < 45, 0, np.random.default_rng(1).normal(100, 12, 300))
    result = rd.diagnose(frame)
    assert rows_with(result, "outlier") == []
    assert says(result, "“glucose” is 0 in 45 rows", "missing")


@pytest.mark.parametrize(
    "factor, words", [(2.2046, "pounds and not kilograms"), (1000, "1000 times too large")]
)
def test_one_level_in_another_unit_leads_the_findings(factor, words):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"age": rng.normal(40, 9, 200), "mass": rng.normal(75, 8, 200), "clinic": list("ABCD") * 50}
    )
    frame.loc[frame["clinic"] == "C", "mass"] *= factor
    assert all(each in rd.diagnose(frame).findings[1] for each in ("clinic is C", "“mass”", words))
