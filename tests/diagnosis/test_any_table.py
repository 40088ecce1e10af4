"""On any numeric table, diagnose gives finite results or a DataError, and never changes its input."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import robustdash as rd
from robustdash.diagnosis.settings import Settings
from robustdash.report.page import report
from robustdash.report.work import Work
from robustdash.tables import ReadOptions, Table
from tests.support import analyse_frame, people


def awkward_column(rng, n, earlier):
    base = rng.normal(size=n)
    kinds = [
        lambda: base,
        lambda: base,
        lambda: base.round(),
        lambda: np.exp(4 * base),
        lambda: rng.standard_cauchy(n),
        lambda: np.abs(base) * (rng.random(n) < rng.random()),
        lambda: rng.integers(0, 2, n),
        lambda: rng.integers(1, 4, n),
        lambda: np.full(n, 3.0),
        lambda: base * 10.0 ** rng.integers(-300, 300),
        lambda: base + 10.0 ** rng.integers(6, 18),
        lambda: sum(earlier[-2:], start=np.zeros(n)),
        lambda: np.where(rng.random(n) < rng.random(), earlier[-1] if earlier else 0, base),
    ]
    column = np.array(kinds[rng.integers(len(kinds))](), dtype=float)
    if rng.random() < 0.3:
        column[rng.integers(n, size=2)] = rng.choice([np.nan, np.inf, 1e12, -1e300, 1.7e308, 5e-324, 0], 2)
    return column


def awkward_table(seed):
    rng = np.random.default_rng(seed)
    n, columns = (
        rng.choice([1, 3, 5, 8, 14, 30, 80, 1200], p=[0.03, 0.03, 0.06, 0.1, 0.2, 0.3, 0.25, 0.03]),
        [],
    )
    with np.errstate(all="ignore"):
        for _ in range(rng.integers(1, 6)):
            columns.append(awkward_column(rng, n, columns))
    values = np.array(columns).T
    if rng.random() < 0.15:
        values[rng.random(n) < rng.random()] = values[0]
    frame = pd.DataFrame(values, columns=list("abcde"[: len(columns)]))
    options = [
        {},
        {},
        {"response": "a"},
        {"response": ["a", "b"], "cutoffs": "chi2"},
        {"transforms": {"a": "yeo_johnson"}},
    ]
    return frame, options[rng.integers(len(options))]


def check(seed, model):
    """Whether this seed's table was judged, and not refused. Anything else fails an assertion."""
    frame, options = awkward_table(seed)
    options = options if "cutoffs" in options else {**options, "model": model}
    before = frame.copy()
    try:
        result = rd.diagnose(frame, **options)
    except rd.DataError as error:
        assert str(error).endswith("."), seed
        return False
    judged = result.table[result.table["verdict"] != "skipped"]
    assert result.table["row"].tolist() == list(range(1, len(frame) + 1)), seed
    fitted = judged[judged["kind"] != "skipped"] if "kind" in judged else judged
    assert np.isfinite(fitted.select_dtypes("number")).all(axis=None), seed
    assert np.isfinite(judged["score"]).all(), seed
    assert (result.table["why"][result.table["verdict"] != "regular"] != "").all(), seed
    assert not any(" nan" in text or " inf " in text for text in [*result.findings, *judged["why"]]), seed
    pd.testing.assert_frame_equal(frame, before)
    if seed % 5 == 0:  # The report has a claim under every treatment, and the search.
        settings = Settings.from_dict(options)
        work = Work("t.csv", Table(frame, [], ReadOptions(), "text"), settings)
        assert "Methods" in report(work, analyse_frame(frame, settings))
    return True


@pytest.mark.parametrize("first, model", [(0, "adaptive"), (100, "normal")])
@pytest.mark.slow
def test_finite_results_or_a_data_error(first, model):
    """benchmarks/awkward_tables.py tries many more of these tables."""
    assert sum(check(seed, model) for seed in range(first, first + 30)) > 12


@pytest.mark.parametrize("sign, fewest", [(1, 2), (-1, 5)])
def test_a_column_that_is_nearly_all_zeros_is_judged(sign, fewest):
    for count in range(fewest, 30, 6):
        rare = np.zeros(3000)
        rare[:count] = sign * np.arange(count) * 37.0
        result = rd.diagnose(people(3000)[["height"]].assign(rare=rare))
        assert np.isfinite(result.table["score"]).all()


CONTAINERS = {
    "lists": lambda at: [at, at + 1],
    "repeated lists": lambda at: [at % 2, 1],
    "uneven lists": lambda at: [1] * at,
    "arrays": lambda at: np.arange(3) + at,
    "dicts": lambda at: {"side": at % 3},
    "bytes": lambda at: b"\xff%d" % at,
    "complex numbers": lambda at: complex(at, 1),
}


@pytest.mark.parametrize("kind, response", list(zip(CONTAINERS, itertools.cycle([None, "weight"]))))
def test_cells_that_are_not_plain_values_count_as_their_text(kind, response):
    cells = [CONTAINERS[kind](at) for at in range(40)]
    frame = people(40).assign(tag=pd.Series(cells))
    frame.loc[3, "weight"] = 900
    result = rd.diagnose(frame, response=response)
    as_text = rd.diagnose(frame.assign(tag=[str(cell) for cell in cells]), response=response)
    assert result.table.equals(as_text.table) and result.table["verdict"][3] == "outlier"
    assert "Methods" in result.to_html() and len(result.check(frame[:3]).table) == 3
    assert not isinstance(frame["tag"][5], str)


def test_lists_in_an_arrow_column_count_as_their_text_and_missing_stays_missing():
    cells = [None, *([at, 1] for at in range(1, 40))]
    tags = pd.Series(cells, dtype=pd.ArrowDtype(pa.list_(pa.int64())))
    labels = rd.diagnose(people(40).assign(tag=tags), label="tag").table["label"]
    assert labels[0] == "1" and labels[2].strip("[]").replace(",", "").split() == ["2", "1"]


def test_a_predictor_that_is_too_small_to_square_does_not_break_the_search_for_a_model():
    assert check(224, "adaptive")
