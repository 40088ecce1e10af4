"""`result.sensitivity` gives R's figures, under rules that a plain calculation confirms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustdash as rd
from robustdash.diagnosis.claims.menu import claim_for, groupings, usual_keys
from robustdash.diagnosis.claims.model_menu import model_keys
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.suggested import as_shown
from tests.diagnosis.claims.studies import PLANTS, SLEEP, TEETH, R, figures, rows_of, trial
from tests.support import INPUTS, analyse_frame, dataset, people, rows_with

CROSSED = {"formula": "len ~ supp * C(dose)"}
WIDE_SLEEP = SLEEP.pivot(index="ID", columns="drug", values="extra")


@pytest.mark.parametrize(
    ("frame", "options", "claim", "classical", "robust"),
    [
        (TEETH, {}, ("difference", "len", "supp"), "welch", "yuen"),
        (TEETH, {"formula": "len ~ supp"}, "supp = VC", "student", "yuen"),
        (TEETH, {"formula": "len ~ supp"}, "supp", "student", "yuen"),
        (TEETH, {}, ("correlation", "len", "dose"), "pearson", None),
        (TEETH, CROSSED, ("difference", "len", "supp"), "averaged", None),
        (SLEEP, {"subject": "ID"}, ("difference", "extra", "drug"), "paired", None),
        (WIDE_SLEEP, {}, ("paired", "b", "a"), "paired", None),
        (PLANTS, {"response": "weight"}, "group", "anova", None),
    ],
)
def test_each_kind_of_claim_agrees_with_r(frame, options, claim, classical, robust):
    table = rd.diagnose(frame, **options).sensitivity(claim)
    assert list(table.columns) == ["rule", "rows", "estimate", "low", "high", "p"]
    assert_allclose(figures(table), R[classical], rtol=1e-7)
    if robust:
        assert_allclose(figures(table, "robust"), R[robust], rtol=1e-7)


def test_a_mean_against_a_value_and_ranks_agree_with_r():
    result = rd.diagnose(TEETH)
    table = result.sensitivity(("mean", "len"), against=17)
    assert_allclose([figures(table), figures(table, "robust")], [R["mean"], R["trimmed"]], rtol=1e-7)
    assert figures(table, "fewest rows: sign")[0] < 17 and "across 17" in table.attrs["paragraph"]
    ranks = figures(result.sensitivity(("correlation", "len", "dose")), "robust")
    assert_allclose(ranks[[0, 3]], R["spearman"], rtol=1e-6)


def test_a_whole_effect_is_tested_with_all_that_involves_it():
    result = rd.diagnose(TEETH, **CROSSED)
    for claim, name in (("supp:dose", "interaction"), (("whole", "supp"), "any_effect")):
        assert_allclose(figures(result.sensitivity(claim))[3], R[name], rtol=1e-7)
    assert (
        "between supp = VC and supp = OJ where dose = 0.5"
        in result.sensitivity("supp = VC").attrs["paragraph"]
    )


@pytest.mark.parametrize(
    "options",
    [
        {"response": "y", "columns": ["x", "phase", "n"], "subject": ""},
        {
            "response": "y",
            "columns": ["x", "phase"],
            "transforms": {"x": "yeo_johnson", "y": "sqrt"},
            "subject": "",
        },
        {"formula": "y ~ x * phase", "weights": "n", "intervals": "hc3", "subject": ""},
        {"formula": "y ~ arm + x", "subject": "patient"},
        {"formula": "cured ~ x + arm", "subject": "patient"},
        {"formula": "events ~ x + offset(log(n))", "family": "count", "subject": ""},
    ],
)
def test_a_term_has_the_figures_of_the_table_of_coefficients(options):
    result = rd.diagnose(trial(), **options)
    for term in result.coefficients["term"].unique()[:3]:
        table = result.sensitivity(term)
        robust, classical = result.coefficients.query("term == @term")[
            ["estimate", "low", "high", "p"]
        ].to_numpy()
        assert_allclose([figures(table, "robust"), figures(table)], [robust, classical], rtol=1e-6)


def test_a_robust_test_of_a_whole_factor_does_not_depend_on_its_reference():
    frame = trial().assign(y=lambda each: each["y"] + 0.3 * (each["phase"] == "mid"))
    tables = [
        rd.diagnose(frame, formula=f'y ~ x + C(phase, ref = "{level}")', subject="").sensitivity("phase")
        for level in ("early", "mid")
    ]
    assert_allclose(figures(tables[0], "robust"), figures(tables[1], "robust"), rtol=1e-4)


def test_every_line_is_a_refit_without_its_rows():
    stars = dataset("stars")
    result = rd.diagnose(stars, response="log.light", exclude=[2, 9])
    table = result.sensitivity("log.Te", sd=1.5, bounds=(4.0, None))
    assert rows_of(table, "all rows") == [] and rows_of(table, "without the excluded rows") == [2, 9]
    assert rows_of(table, "without the outliers") == sorted([2, 9, *rows_with(result, "outlier")])
    for line in table[table["rule"] != "robust"].itertuples():
        rest = stars.drop(index=[row - 1 for row in line.rows])
        refit = stats.linregress(rest["log.Te"], rest["log.light"])
        assert_allclose([line.estimate, line.p], [refit.slope, refit.pvalue], rtol=1e-7)


@pytest.mark.parametrize("within", [[], ["arm", "phase"]])
def test_the_rules_leave_out_what_their_definitions_say(within):
    frame = trial(3)
    result = rd.diagnose(frame, formula="y ~ x", subject="")
    table = result.sensitivity("x", sd=2, mad=2, tukey=1, cook=3, bounds=(5.5, 8), within=within)
    expected = {"2 SD": [], "2 MAD": [], "Tukey's fences": []}
    for _, y in frame["y"].groupby(frame[within].sum(axis=1) if within else lambda _: 0):
        lower, upper = np.percentile(y, [25, 75])
        outside = (
            abs(y - y.mean()) > 2 * y.std(),
            abs(y - y.median()) > 2 * stats.median_abs_deviation(y, scale="normal"),
            abs(y - (lower + upper) / 2) > 1.5 * (upper - lower),
        )
        for rows, mask in zip(expected.values(), outside, strict=True):
            rows += list(y.index[mask] + 1)
    expected["fixed limits"] = list(frame.index[~frame["y"].between(5.5, 8)] + 1)
    expected["Cook's distance"] = list(result.influence.query(f"cook > 3 / {len(frame)}")["row"])
    assert all(expected.values())
    assert {rule: rows_of(table, rule) for rule in expected} == {
        rule: sorted(rows) for rule, rows in expected.items()
    }


def test_a_value_on_a_fence_stays_and_a_cell_with_no_spread_loses_nothing():
    frame = pd.DataFrame(
        {"y": [0.1, 0.2, 0.2, 0.3, 0.3, 0.3, 0.4, 0.4, 0.7, *[5] * 8, 6], "cell": np.repeat(["a", "b"], 9)}
    )
    assert rows_of(rd.diagnose(frame).sensitivity(("mean", "y"), within="cell"), "Tukey's fences") == []


def test_a_missing_value_code_goes_with_the_outliers():
    frame = people(200)
    frame.loc[:39, "weight"] = -999
    table = rd.diagnose(frame).sensitivity(("correlation", "weight", "height"))
    assert set(rows_of(table, "without the outliers")) >= set(range(1, 41))
    assert "40 rows that seemed to hold a missing-value code" in table.attrs["paragraph"]


def test_a_level_that_loses_its_rows_has_no_coefficient_and_takes_no_other_with_it():
    frame = people(90).assign(site=["east"] * 3 + ["north"] * 47 + ["south"] * 40)
    frame.loc[:2, "weight"] += 200
    result = rd.diagnose(frame, formula="weight ~ height + site")
    assert np.isnan(figures(result.sensitivity("site = north"), "3 SD")).all()
    rest = rd.diagnose(frame[3:], formula="weight ~ height + site").coefficients.query("term == 'height'")
    assert_allclose(figures(result.sensitivity("height"), "3 SD")[0], rest["estimate"].iloc[1])


@pytest.mark.parametrize("options", [{}, {"response": "rt"}])
def test_trials_are_not_taken_for_people(options):
    result = rd.diagnose(rd.read_table(INPUTS / "no_group_effect.csv"), **options)
    with pytest.warns(UserWarning, match="only the 30 values of participant"):
        table = result.sensitivity("group = patient" if options else ("difference", "rt", "group"))
    assert (table["p"][~table["rule"].str.startswith("fewest")] > 0.2).all()
    assert len(rows_of(table, "fewest subjects: sign")) % 80 == 0


def test_a_stated_model_stays_as_it_is_but_warns_of_subjects():
    result = rd.diagnose(trial(), formula="y ~ arm")
    with pytest.warns(UserWarning, match="several belong to each patient"):
        assert "may be far off" in result.sensitivity("arm").attrs["paragraph"]


@pytest.mark.parametrize(
    "claim", ["arm = placebo", "phase", ("correlation", "y", "z"), ("difference", "z", "arm")]
)
def test_with_no_true_effect_one_study_in_twenty_is_significant(claim):
    rng, frame = np.random.default_rng(5), trial(subjects=24)

    def study():
        levels = rng.normal(size=(2, 24)).repeat(6, axis=1)
        return frame.assign(y=levels[0] + rng.normal(size=144), z=levels[1] + rng.normal(size=144))

    analysis = analyse_frame(study(), Settings(formula="y ~ arm + phase", subject=("patient",)))
    first = claim_for(analysis, Question(claim))
    rate = np.mean([first.among(study(), np.arange(144)).estimate.is_significant for _ in range(400)])
    assert stats.binomtest(round(400 * rate), 400, 0.05).pvalue > 0.01


def test_no_level_of_an_id_is_on_offer():
    frame = pd.read_csv(INPUTS / "no_group_effect.csv")
    for settings in (Settings(response=("rt",)), Settings(formula="rt ~ condition + participant")):
        analysis = as_shown(analyse_frame(frame, settings))
        assert "participant" not in str(
            [*model_keys(analysis), *groupings(analysis), *usual_keys(analysis).values()]
        )
    assert next(iter(usual_keys(analyse_frame(frame, Settings())).values()))[:3] == (
        "difference",
        "rt",
        "group",
    )


def test_an_exact_fit_has_no_test():
    frame = people(40).assign(total=lambda each: each["height"] + each["weight"])
    table = rd.diagnose(frame, formula="total ~ height + weight + age").sensitivity("age")
    assert table["p"].isna().all() and "could not be tested" in table.attrs["paragraph"]


@pytest.mark.parametrize(
    ("options", "claim", "rules", "message"),
    [
        (CROSSED, "length", {}, "no term “length”. Choose among “supp = VC”"),
        ({}, "dose", {}, "only of a model with one response"),
        ({}, ("mean", "supp"), {}, "doesn't hold numbers"),
        ({}, ("mean", "size"), {}, "There is no column “size”"),
        ({}, ("difference", "len", "dose"), {}, "needs two levels of “dose”"),
        ({}, ("correlation", "len", "len"), {}, "two different columns"),
        ({}, ("median", "len"), {}, "must be a term of the model"),
        ({}, ("difference", "len", "supp"), {"against": 1}, "Only a mean or a paired difference"),
        ({}, (), {}, "The claim is empty"),
        ({}, ("mean", "len"), {"sd": 0}, "option sd must be a number from"),
        ({}, ("mean", "len"), {"bounds": (3, 1)}, "Exchange them"),
        ({}, ("mean", "len"), {"within": ["cage"]}, "no column “cage”"),
        ({}, ("mean", "len"), {"k": 2}, "There is no option “k”"),
    ],
)
def test_a_bad_question_names_its_cause(options, claim, rules, message):
    with pytest.raises(rd.DataError, match=message):
        rd.diagnose(TEETH, **options).sensitivity(claim, **rules)


def test_the_days_of_a_design_are_not_guessed_to_be_its_outcome():
    frame = (
        trial(visits=12)
        .assign(step=np.tile(np.arange(12.0), 16))[["y", "step"]]
        .rename(columns={"y": "level"})
    )
    assert usual_keys(analyse_frame(frame, Settings()))["mean"] == ("mean", "level")


def test_a_misspelt_label_is_no_group_of_its_own():
    named = TEETH.replace({"VC": "vitamin", "OJ": "juice"})
    typed = named.assign(supp=named["supp"].mask(named.index.isin([3, 8, 21]), "Vitamin"))
    for options, claim in (({}, ("difference", "len", "supp")), ({"formula": "len ~ supp + dose"}, "supp")):
        clean, table = (rd.diagnose(each, **options).sensitivity(claim) for each in (named, typed))
        assert_allclose(figures(table), figures(clean))
        assert "Misspelt labels in supp were taken" in table.attrs["paragraph"]


def test_fixed_limits_are_for_the_values_of_a_pair_and_not_for_their_difference():
    table = rd.diagnose(SLEEP, subject="ID").sensitivity(("difference", "extra", "drug"), bounds=(-1.5, 5))
    assert rows_of(table, "fixed limits") == [2, 7, 12, 17]
    wide = rd.diagnose(WIDE_SLEEP).sensitivity(("paired", "b", "a"), bounds=(-1.5, 5))
    assert_allclose(figures(wide, "fixed limits"), figures(table, "fixed limits"))


@pytest.mark.filterwarnings("ignore:The test takes only")
def test_to_name_a_response_does_not_undo_the_pairs():
    table = rd.diagnose(SLEEP, response="extra").sensitivity(("difference", "extra", "drug"))
    assert figures(table)[3] < 0.005 and "chosen from the data" not in table.attrs["paragraph"]


def test_an_interaction_is_not_called_an_odds_ratio():
    result = rd.diagnose(trial(), formula="cured ~ arm * x", subject="")
    assert "odds ratio" not in result.sensitivity("arm:x").attrs["paragraph"]
    assert ") per unit." in result.sensitivity("x").attrs["paragraph"]


def test_numbers_serve_as_names_and_as_levels():
    frame = pd.DataFrame({0: TEETH["len"], 1: TEETH["dose"], 2: np.float32([0.1, 0.2]).repeat(30)})
    result = rd.diagnose(frame, response=0)
    assert_allclose(
        figures(result.sensitivity(1))[0], result.coefficients.query("term == '1'")["estimate"].iloc[1]
    )
    assert figures(result.sensitivity(("difference", 0, 1, 2.0, 1.0)))[0] > 0
    with pytest.raises(rd.DataError, match="give them to `diagnose`"):
        result.check(frame[:5]).sensitivity(1)


def test_a_few_numbered_groups_are_not_taken_for_subjects():
    frame = people(96)[["height"]].assign(team=np.resize([f"Team {k}" for k in range(8)], 96))
    assert "team" in groupings(analyse_frame(frame, Settings()))
