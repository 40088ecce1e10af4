import numpy as np
import pandas as pd
import pytest

from tests.diagnosis.checks.found import checked, found, only, sample
from tests.support import people


def logger(n=300):
    """Two sensors that drift, in shuffled rows."""
    rng = np.random.default_rng(5)
    walks = 50 + 10 * np.sin(np.arange(n)[:, None] / [30, 47]) + rng.normal(0, 0.3, (n, 2))
    frame = pd.DataFrame(walks.round(2), columns=["north", "south"])
    return frame.assign(stamp=pd.date_range("2024-01-01", periods=n, freq="h")).sample(frac=1, random_state=0)


def rows_of(frame, labels):
    return sorted(frame.index.get_indexer(labels) + 1)


def test_a_spike_counts_only_if_the_other_columns_stay_steady():
    frame = logger()
    assert found(frame) == []
    frame.loc[100, "north"] += 6
    assert found(frame) == [("series", False, rows_of(frame, [100]))]
    assert frame.index[only(frame).company(rows_of(frame, [100])[0] - 1)].tolist() == list(range(88, 113))
    frame.loc[100, "south"] += 6
    assert found(frame) == []


def test_time_never_comes_from_the_order_of_the_rows():
    frame = logger().sort_index()
    frame.loc[100, "north"] += 6
    assert found(frame.drop(columns="stamp")) == found(frame, time="") == []


def test_a_step_to_a_new_baseline_is_no_spike():
    frame = logger()
    frame.loc[frame.index >= 100, "north"] += 8
    assert found(frame) == []


def test_a_stuck_run_but_not_a_floor():
    frame = logger()
    frame.loc[list(range(120, 140)), "south"] = frame.loc[119, "south"]
    assert found(frame) == [("series", False, rows_of(frame, range(119, 140)))]
    assert found(logger().assign(south=lambda each: (each["south"] - 42).clip(0))) == []


def test_a_running_total_that_falls_but_not_one_that_starts_afresh():
    counts = np.random.default_rng(6).poisson(40, 200).cumsum()
    frame = pd.DataFrame({"day": range(200), "cases": counts})
    frame.loc[150, "cases"] -= 90
    assert found(frame) == [("series", False, [151])]
    frame.loc[150, "cases"] += 250
    assert found(frame) == [("series", False, [151])]
    assert found(frame.assign(cases=np.r_[counts[:120], counts[:80]])) == []


@pytest.mark.parametrize(
    "frame, options, names, time",
    [
        (sample("many_subjects"), {}, ("subject",), ("visit",)),
        (sample("many_subjects"), {"time": ""}, ("subject",), ()),
        (
            sample("many_subjects").rename(columns={"subject": "a", "visit": "b"}),
            {"time": "b"},
            ("a",),
            ("b",),
        ),
        (sample("many_subjects").assign(visit=["V1", "V2", "V10"] * 200), {}, ("subject",), ("visit",)),
        (sample("triplicates"), {}, ("Sample", "Target"), ()),
        (
            people(48).assign(year=np.repeat(range(2020, 2024), 12), month=[*range(1, 13)] * 4),
            {},
            (),
            ("year", "month"),
        ),
    ],
)
def test_the_subject_and_the_time(frame, options, names, time):
    subjects = checked(frame, **options).subjects
    assert (subjects.names, subjects.time) == (names, time)


def test_an_ordinary_table_has_no_subjects():
    rng = np.random.default_rng(7)
    frame = people().assign(state=rng.choice(list("abcdefghijklmnopqrst"), 200), time=rng.exponential(9, 200))
    assert checked(frame).subjects is None


@pytest.mark.parametrize("noise", ["normal", "t3"])
def test_sound_panels_have_no_sure_spikes(noise):
    rng = np.random.default_rng(8)
    for _ in range(10):
        errors = rng.normal(size=600) if noise == "normal" else rng.standard_t(3, 600)
        values = np.repeat(rng.normal(100, 15, 150), 4) + np.tile([0, 6, 7, 8], 150) + errors
        frame = pd.DataFrame(
            {"patient": np.repeat(range(150), 4), "visit": [1, 2, 3, 4] * 150, "level": values}
        )
        assert not [each for each in found(frame) if each[1] or noise == "normal"]


def test_one_answer_throughout_is_natural_where_many_come_close():
    rng = np.random.default_rng(9)
    symptoms = rng.binomial(4, rng.beta(0.7, 5, (400, 1)), (400, 14))
    assert (symptoms == 0).all(axis=1).sum() > 5 and found(pd.DataFrame(symptoms).add_prefix("q")) == []
