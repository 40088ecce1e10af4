"""Faults that no list names: any code, factor or offset, swapped columns, wrong labels and near copies."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis import mending
from robustdash.diagnosis.checks.parts import evidence
from tests.diagnosis.checks.found import checked, found, only
from tests.support import rows_with

SOME = np.arange(3, 240, 12)
SOME_ROWS = (SOME + 1).tolist()


def shells(n=240, seed=0):
    """Sizes that span a wide range, so that a wrong one can overlap the others and only its row tells."""
    rng = np.random.default_rng(seed)
    size = rng.normal(0, 0.5, n)
    powers = {"a": 1, "b": 0.9, "c": 2.5}
    frame = pd.DataFrame(
        {name: 40 * np.exp(k * size + rng.normal(0, 0.04 * k, n)) for name, k in powers.items()}
    )
    return frame.round(1).assign(d=rng.normal(500, 30, n).round())


def mended(frame, problem):
    frame = frame.copy()
    for each in mending.settling(frame, problem, problem.remedy).corrections:
        frame.loc[each.positions, each.column] = each.values
    return frame


@pytest.mark.parametrize("name", ["a", "b"])
@pytest.mark.parametrize("factor", [1.7, 1 / 1.9, 4.3, 1 / 23])
def test_any_factor_is_estimated_and_its_own_column_blamed(name, factor):
    true, frame = shells(), shells()
    frame.loc[SOME, name] = (factor * frame.loc[SOME, name]).round(2)
    problem = only(frame)
    assert (problem.check, problem.columns, problem.rows.tolist()) == ("unit", (name,), SOME.tolist())
    assert mended(frame, problem)[name].tolist() == pytest.approx(true[name].tolist(), rel=0.04)
    assert found(mended(frame, problem)) == []


@pytest.mark.parametrize("offset", [273, -410])
def test_any_offset(offset):
    rng = np.random.default_rng(1)
    outside = rng.normal(8, 9, 240)
    frame = pd.DataFrame({"outside": outside, "inside": 12 + outside / 2 + rng.normal(0, 1.5, 240)}).round(1)
    frame.loc[SOME, "inside"] += offset
    problem = only(frame)
    assert problem.columns == ("inside",) and problem.rows.tolist() == SOME.tolist() and not problem.sure
    assert (problem.conversion.factor, problem.conversion.offset) == (1, pytest.approx(offset, abs=1))


def test_two_units_in_one_column_are_two_problems():
    frame = shells()
    frame.loc[SOME, "a"] *= 1000
    frame.loc[SOME + 1, "a"] /= 10
    assert sorted(found(frame)) == [("unit", True, SOME_ROWS), ("unit", True, (SOME + 2).tolist())]


def test_a_row_that_lacks_its_best_predictors_is_converted_only_if_that_is_clear():
    frame = shells()
    frame.loc[SOME, "a"] *= 1.8
    frame.loc[100:, ["b", "c"]] = frame.loc[100:, ["b", "c"]].where(np.arange(100, 240)[:, None] % [3, 3] > 0)
    complete = set(SOME[frame.loc[SOME, "b"].notna()])
    assert complete <= set(only(frame).rows.tolist()) <= set(SOME)


def test_pounds_and_inches_in_the_same_rows():
    rng = np.random.default_rng(2)
    height = rng.normal(170, 8, 240)
    frame = pd.DataFrame({"height": height, "weight": 24 * (height / 100) ** 2 * rng.lognormal(0, 0.07, 240)})
    frame.loc[SOME] *= [1 / 2.54, 2.20462]
    problems = checked(frame.round(1)).problems
    assert {each.columns: each.rows.tolist() for each in problems} == dict.fromkeys(
        [("height",), ("weight",)], SOME.tolist()
    )


def test_a_long_table_is_learnt_from_a_sample_whatever_its_order():
    frame = shells(9000)
    frame.loc[::20, "c"] *= 6
    shuffled = frame.sample(frac=1, random_state=0)
    problem, again = only(frame), only(shuffled.reset_index(drop=True))
    assert problem.rows.tolist() == list(range(0, 9000, 20)) == sorted(shuffled.index[again.rows])
    assert problem.text == again.text


@pytest.mark.parametrize("seed", range(6))
def test_long_tails_and_two_kinds_of_thing_are_no_slips(seed):
    rng = np.random.default_rng(seed)
    large = rng.random(300) < 0.2
    frame = pd.DataFrame(np.exp(0.3 * rng.standard_t(3, (300, 3)) + 2.5 * large[:, None])).add_prefix("v")
    assert found(frame.assign(w=rng.pareto(1.5, 300), t=rng.standard_t(2, 300))) == []


def test_the_evidence_for_a_part_grows_with_its_size_and_is_none_for_a_tail():
    rng = np.random.default_rng(0)
    bulk = np.abs(rng.normal(size=200))
    few, many = (evidence(np.append(bulk, rng.normal(9, 1, count)), 9, count) for count in (5, 40))
    assert 5 < few < many / 3
    tail = np.abs(rng.standard_t(2, 2000))
    assert evidence(tail, 9, np.count_nonzero(np.abs(tail - 9) < 4)) < 0


def test_new_rows_are_converted_by_the_trusted_tables_rule():
    frame, new = shells(), shells(5, seed=9)
    frame.loc[SOME, "a"] *= 3
    new.loc[1, "a"] *= 3
    assert rd.diagnose(frame).check(new).problems[["check", "rows"]].to_numpy().tolist() == [["unit", (2,)]]


def test_a_repeated_value_within_the_range_that_does_not_suit_its_rows():
    frame = shells()
    frame.loc[SOME, "a"] = 43.7
    (check, sure, rows), *others = found(frame)
    assert (check, sure, others) == ("code", False, []) and set(rows) >= set(SOME_ROWS)
    assert "far more often than the values near it" in only(frame).text


def test_values_that_are_rounded_to_a_common_one_suit_their_rows():
    frame = shells()
    assert found(frame.assign(a=frame["a"].mask(frame["a"].between(36, 44), 40))) == []


def test_the_repeated_value_of_one_large_firm_is_no_code():
    rng = np.random.default_rng(0)
    staff = np.repeat(np.append(rng.integers(20, 400, 29), 9150), 8)
    assert found(pd.DataFrame({"staff": staff, "sales": staff * rng.lognormal(5, 0.3, 240)})) == []


def swapped(frame, first, second, rows=SOME):
    frame = frame.copy()
    frame.loc[rows, [first, second]] = frame.loc[rows, [second, first]].to_numpy()
    return frame


def test_swapped_columns_are_one_problem_that_one_decision_mends():
    frame = swapped(shells(), "a", "d")
    problem = only(frame)
    assert (problem.check, problem.sure, problem.rows.tolist()) == ("swap", True, SOME.tolist())
    pd.testing.assert_frame_equal(mended(frame, problem), shells())
    assert found(frame, skip=problem.skips) == []


def test_a_few_swapped_rows_are_outliers_with_their_cause():
    result = rd.diagnose(swapped(shells(), "b", "d", SOME[:4]))
    cells = result.cells.query("row in @SOME_ROWS[:4]")
    assert set(SOME_ROWS[:4]) <= set(rows_with(result, "outlier")) and set(cells["cause"]) == {"swap"}
    assert set(cells["column"]) == {"b", "d"}


def test_columns_whose_ranges_overlap_can_be_swapped_too():
    rng = np.random.default_rng(0)
    night = rng.normal(8, 5, 240)
    frame = pd.DataFrame({"night": night, "day": night + rng.normal(11, 1.5, 240)}).round(1)
    assert found(swapped(frame, "night", "day")) == [("swap", False, SOME_ROWS)]


def test_one_wrong_column_is_no_swap():
    frame = shells()
    frame.loc[SOME, "d"] /= 100
    assert found(frame) == [("unit", True, SOME_ROWS)]


def birds(seed=0):
    rng = np.random.default_rng(seed)
    kinds = np.repeat(["wren", "finch", "thrush"], 60)
    centres = np.repeat([[48, 10], [82, 24], [116, 75]], 60, axis=0)
    frame = pd.DataFrame((centres * rng.lognormal(0, 0.05, (180, 2))).round(1), columns=["wing", "mass"])
    return frame.assign(kind=kinds)


def test_a_label_that_the_numbers_contradict_is_asked_about():
    frame = birds()
    frame.loc[[5, 70, 150], "kind"] = ["finch", "thrush", "wren"]
    problem = only(frame)
    assert (problem.check, problem.sure, problem.rows.tolist()) == ("label", False, [5, 70, 150])
    pd.testing.assert_frame_equal(mended(frame, problem), birds())


def test_a_wrong_number_is_no_wrong_label():
    frame = birds()
    frame.loc[5, "wing"] = 82
    assert found(frame) == []


def test_a_label_that_another_category_backs_is_not_questioned():
    frame = birds().assign(ring=lambda each: each["kind"].str.upper().str[0])
    frame.loc[5, ["wing", "mass"]] = 82, 24
    assert found(frame) == []


def test_levels_that_only_a_combination_of_columns_tells_apart():
    rng = np.random.default_rng(0)
    length, is_broad = rng.uniform(20, 60, 200), np.arange(200) < 100
    frame = pd.DataFrame({"length": length, "width": length / 2 + 6 * is_broad + rng.normal(0, 0.5, 200)})
    frame["form"] = np.where(is_broad, "broad", "narrow")
    frame.loc[[10, 160], "form"] = ["narrow", "broad"]
    assert found(frame.round(1)) == [("label", False, [11, 161])]


@pytest.mark.parametrize("seed", range(8))
def test_levels_that_merely_overlap_have_no_wrong_labels(seed):
    rng = np.random.default_rng(seed)
    level = rng.integers(4, size=240)
    frame = pd.DataFrame(rng.normal(size=(240, 3)) + level[:, None] * [2.5, 1, 0]).add_prefix("v")
    assert found(frame.assign(level=np.array(list("wxyz"))[level])) == []


def entered_again(frame, changes):
    again = frame.loc[[row for row, *_ in changes]].reset_index(drop=True)
    for k, (_, name, value) in enumerate(changes):
        again.loc[k, name] = value
    return pd.concat([frame, again], ignore_index=True)


def records(n=200):
    rng = np.random.default_rng(0)
    return (
        pd.DataFrame(rng.normal(300, 60, (n, 6)).round(1))
        .add_prefix("v")
        .assign(town=rng.choice(["Ulm", "Gent"], n))
    )


def test_a_record_entered_again_with_one_cell_changed():
    frame = entered_again(records(), [(4, "v2", 123.4), (50, "town", "Bern"), (90, "v5", np.nan)])
    problem = only(frame.assign(id=range(203)))
    assert (problem.check, problem.sure, problem.rows.tolist()) == ("duplicate", False, [200, 201, 202])
    assert "row 201 repeats row 5 in all but “v2” (123.4 against" in problem.text
    assert problem.company(201).tolist() == [50, 201]


def test_near_copies_and_exact_ones_are_overruled_apart():
    frame = entered_again(records(), [(4, "v2", 123.4), (50, "town", records()["town"][50])])
    exact, near = checked(frame).problems
    assert found(frame, skip=exact.skips) == [("duplicate", False, [201])]
    assert found(frame, skip=near.skips) == [("duplicate", False, [202])]
    assert found(frame, skip="duplicate:rows") == []


def test_rows_that_differ_in_one_column_by_layout_or_by_chance_are_no_near_copies():
    twice = pd.concat([records().assign(arm="before"), records().assign(arm="after")], ignore_index=True)
    assert found(twice) == []
    assert found((records(900).drop(columns="town") / 30).round()) == []


@pytest.mark.parametrize("key", [{"lfd": range(701, 761)}, {"Kennung": [f"K{k}" for k in range(60)]}])
def test_a_coarse_table_that_was_pasted_twice_with_its_keys(key):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, 5, (60, 2))).add_prefix("q").assign(**key)
    problem = only(pd.concat([frame, frame], ignore_index=True))
    assert (
        problem.sure
        and problem.text == "Rows 61–120 repeat rows 1–60 in the same order. They look pasted twice."
    )


def test_a_design_that_is_run_twice_was_not_pasted():
    design = pd.DataFrame(np.indices([2, 3, 4]).reshape(3, -1).T).add_prefix("x")
    assert found(pd.concat([design, design], ignore_index=True)) == []


def test_labels_that_went_wrong_both_ways_do_not_hide_each_other():
    frame, rows = birds(), [*range(0, 60, 12), *range(60, 120, 12)]
    frame.loc[rows, "kind"] = ["finch"] * 5 + ["wren"] * 5
    assert only(frame).rows.tolist() == rows


@pytest.mark.parametrize("n", [400, 6000])
def test_unrelated_errors_of_one_sign_have_no_common_offset(n):
    rng = np.random.default_rng(n)
    values = rng.normal(size=(n, 6))
    values[np.arange(n // 8), rng.integers(6, size=n // 8)] += rng.choice([-1, 1], n // 8) * rng.uniform(
        7, 25, n // 8
    )
    assert found(pd.DataFrame(values).add_prefix("v")) == []


def test_several_values_that_tower_are_rounded_answers_and_no_codes():
    frame = shells()
    for start, value in enumerate([27.3, 43.7, 58.1]):
        frame.loc[SOME + start, "a"] = value
    assert "code" not in [check for check, _, _ in found(frame)]


def test_cells_that_are_off_by_many_different_powers_of_ten_are_no_sure_slip():
    rng = np.random.default_rng(0)
    savings = rng.lognormal(14, 1, 600).round()
    savings[:30] = np.geomspace(1, 900, 30).round(1)
    assert not any(
        sure for _, sure, _ in found(pd.DataFrame({"savings": savings, "d": rng.normal(size=600)}))
    )


def test_a_code_that_fills_some_levels_is_a_question_unless_another_column_has_it_too():
    frame = shells().assign(week=np.repeat(list("klmnop"), 40))
    frame.loc[160:, "d"] = -640
    assert [each[:2] for each in found(frame)] == [("code", False)]
    frame.loc[SOME, "a"] = -640
    assert [each[:2] for each in found(frame)] == [("code", True)] * 2
