"""The view "Your claim", from an upload to its paragraph, the report and the saved analysis."""

import html
import json

import numpy as np
import pytest
from scipy import stats

from robustdash.diagnosis.decisions import Correction, Decision
from robustdash.diagnosis.settings import Settings
from tests.diagnosis.claims.studies import SLEEP, TEETH, trial
from tests.support import INPUTS, dataset, people
from tests.ui.tab import Tab, upload

pytestmark = pytest.mark.slow


def paragraph(tab):
    return tab.app.code[-1].value


def lines(tab):
    """The picture's figures, by the label of their line."""
    layout = tab.figures["treatments"]["layout"]
    return dict(zip(layout["yaxis"]["ticktext"], layout["yaxis2"]["ticktext"], strict=True))


def test_a_clean_table_has_a_claim_a_picture_and_a_paragraph():
    tab = (
        upload(TEETH)
        .go("impact")
        .sees("not significant, except by Yuen's test")
        .sees("inflates false positives")
    )
    assert lines(tab)["As it came"] == "−3.7 (−7.6 to 0.2), p = 0.061"
    assert "(VC − OJ) was −3.7 (95% CI −7.6 to 0.2; t(55.3) = −1.92, p = 0.061)" in paragraph(tab)
    tab.sees("as few as 1 of the 60 rows (1.7%; row 23)").sees("aren't errors").sees("fragile by nature")
    assert tab.click("Select 1 row").selected == [23] and "minimum" not in tab.words
    assert tab.figures["fewest-rows-sign"]["data"][0]["x"] == list(range(10))


def test_each_kind_of_claim_can_be_picked():
    tab = upload(TEETH).go("impact").set("selectbox", "Groups", "dose").set("selectbox", "First group", "2")
    tab.sees("between dose = 2 and dose = 0.5").set("selectbox", "Second group", "2").sees(
        "dose = 0.5 and dose = 2"
    )
    tab.set("selectbox", "Claim", "correlation").sees("the correlation between len and dose is positive")
    tab.set("selectbox", "Claim", "paired").set("selectbox", "Column", "dose").sees(
        "the mean of dose − len is negative"
    )
    tab.set("selectbox", "Claim", "mean").set("number_input", "Tested against", 30.0).sees(
        "is below 30 and significant"
    )
    tab.set("selectbox", "Claim", "term").set("selectbox", "Term", "log(dose)").sees(
        "the coefficient of log(dose)"
    )
    assert tab.document.settings.response == ("len",) and "chosen from the data" in paragraph(tab)
    assert not tab.alerts


def test_pairs_are_judged_by_their_differences_and_stay_pairs():
    tab = upload(SLEEP).go("impact").sees("paired t test. Rows were paired by ID (10 pairs)")
    before = lines(tab)
    assert "p = 0.003" in before["As it came"] and "fewest-rows-sign" not in tab.figures
    assert tab.set("selectbox", "Rule to apply", "2.5 MAD").selected == [9, 19]
    rest = SLEEP[SLEEP["ID"] != 9].pivot(index="ID", columns="drug", values="extra")
    assert f"t(8) = {stats.ttest_rel(rest['b'], rest['a']).statistic:.2f}" in paragraph(tab.click("Apply it"))
    assert before.items() <= lines(tab).items()
    tab.set("multiselect", "the column that names it", []).sees("Welch's")
    upload(SLEEP[1:]).go("impact").sees("paired by ID (9 pairs)")


def test_to_apply_a_rule_changes_neither_the_model_nor_any_other_line():
    tab = Tab("/impact?example=seedlings").sees("removes 7 of the 8 rows").sees("though the estimate ranges")
    before = lines(tab)
    assert not any("Apply it" in each.label for each in tab.app.button)
    tab.set("selectbox", "Rule to apply", "2.5 MAD").click("Apply it").sees("light * fertiliser")
    assert lines(tab) == before | {"With the rule that you applied (7 out)": before["Within 2.5 MAD (7 out)"]}


def test_a_mended_error_is_no_case_against_the_claim():
    typed = TEETH.assign(len=TEETH["len"].mask(TEETH.index == 2, 730))
    tab = upload(typed).go("impact").sees("The screening flags row 3 as an outlier")
    tab.go("outliers").click("Accept: ").go("impact").set("selectbox", "Groups", "dose")
    tab.sees("It holds").sees("Before your corrections, it was negative and not significant.")
    assert "corrections (len from 730 to 7.3 in row 3)" in paragraph(tab)


def test_trials_are_not_taken_for_people():
    tab = upload(INPUTS / "no_group_effect.csv").go("impact").sees("not significant in any analysis")
    tab.set("selectbox", "Claim", "term").sees("not significant in any").sees("of the 30 subjects")
    assert "clustered by participant (30 clusters)" in paragraph(tab)
    tab.set("segmented_control", "View", "all").sees("no conclusion is drawn from them")
    assert "the conclusion changes" not in tab.words


def test_a_model_without_its_subjects_says_so_and_can_be_mended():
    tab = upload(trial())
    tab.document.settings = Settings(formula="y ~ arm")
    tab.go("impact")
    assert "several belong to each patient" in tab.alerts[0]
    assert not tab.click("Allow for patient").alerts and "clustered by patient" in paragraph(tab)
    assert "With only 16 subjects" in paragraph(tab.sees("With only 16 subjects"))


def test_a_rule_is_one_decision_that_is_told_saved_and_undone():
    frame = trial()
    tab = upload(frame).go("impact").set("selectbox", "Outcome", "y").set("number_input", "SD", 1.5)
    tab.set("multiselect", "within each", ["arm"]).set("selectbox", "Rule to apply", "Cook's distance")
    tab.set("selectbox", "Rule to apply", "1.5 SD")
    rows = np.flatnonzero(frame.groupby("arm")["y"].transform(stats.zscore, ddof=1).abs() > 1.5)
    assert tab.selected == list(rows + 1) and {"ids": list(rows)} in tab.figures["treatments"]["lineRows"]
    label = f"Within 1.5 SD ({len(rows)} out)"
    before = lines(tab)[label]
    tab.set("checkbox", "before seeing the data", True).click("Apply it")
    assert lines(tab)[label] == lines(tab)[f"With the rule that you applied ({len(rows)} out)"] == before
    told = f"excluded {len(rows)} rows with y more than 1.5 SD from the mean within each arm (a rule set before we saw"
    assert told in paragraph(tab)
    text, saved = paragraph(tab), tab.go("export").download("Save the analysis")
    assert told in paragraph(tab) and b"more than 1.5 SD" in tab.download("Log of changes")
    assert html.escape(text) in tab.download("Download the report").decode()
    assert b'"Within 1.5 SD", mended' in tab.download("The R script")
    assert json.loads(saved)["question"]["within"] == ["arm"]
    assert paragraph(upload(frame).go("export").upload(saved, "saved.json").go("impact")) == text
    assert not tab.go("impact").click("Undo").document.decisions


def test_a_rule_that_was_not_planned_is_told_as_such():
    tab = Tab("/impact?example=stars").set("selectbox", "Rule to apply", "Cook's distance").click("Apply it")
    assert (
        "with a Cook's distance above 4/n in the model log.light ~ log.Te (a rule chosen after we had seen the results"
        in paragraph(tab)
    )


def test_the_table_as_it_came_stands_beside_the_mended_one():
    frame = people(60)[["height", "weight"]]
    typed = frame.assign(weight=frame["weight"].mask(frame.index == 6, frame["weight"][6] * 10))
    tab = upload(typed).go("outliers").click("Accept: ").go("impact")
    for label, table in (("As it came", typed), ("As mended", frame)):
        assert float(lines(tab)[label].split()[0].replace("−", "-")) == pytest.approx(
            table.corr().iloc[0, 1], abs=0.006
        )
    assert "We corrected 1 value of weight" in paragraph(tab) and ", with 60 rows, it was" in paragraph(tab)


def test_a_link_holds_the_question_and_a_claim_that_is_gone_gives_way():
    tab = Tab("/impact?example=hbk").set("selectbox", "Term", "X3").set("number_input", "Highest Y", 5.0)
    assert "Within fixed limits (10 out)" in lines(Tab(tab.link).sees("the coefficient of X3"))
    assert not any("fixed" in label for label in lines(tab.set("selectbox", "Response", "X3")))
    assert "can't be used" in Tab("/impact?example=hbk&sd=none").alerts[0]
    assert "can't be used" in Tab("/impact?example=hbk&claim=term,X9").alerts[0]
    Tab("/impact?example=hbk&without=outliers").sees("Without the outliers (10 rows)")


def test_a_table_of_answers_is_told_what_to_do():
    assert "choose it as the response" in upload(trial()[["arm", "cured"]]).go("impact").alerts[0]


def test_if_the_search_is_stopped_the_paragraph_does_without_it():
    tab = Tab("/impact?example=stars")
    tab.document.stopped.add(((), ("fewest", tab.document.stamp)))
    assert "greedy" not in paragraph(tab.go("impact").sees("You stopped this"))
    assert "greedy" in paragraph(tab.click("Start again"))


def test_a_correction_does_not_hide_that_the_result_rests_on_an_exclusion():
    tab = upload(TEETH).go("impact")
    tab.document.decide(Decision("exclude", np.array([22])))
    tab.document.decide(Decision.correcting([Correction("len", np.array([0]), [4.21])]))
    tab.go("impact").sees("It depends on how the outliers are handled").sees(
        "except without the excluded rows"
    )
    assert "Before your corrections" not in tab.words


def test_the_model_gets_the_pairs_that_the_table_has():
    upload(SLEEP).go("impact").set("selectbox", "Claim", "term").sees("It holds").sees("a level for each ID")


def test_a_yes_or_no_that_is_named_as_the_outcome_is_taken_for_it():
    tab = upload(dataset("vaso")).go("impact").set("selectbox", "Claim", "term")
    assert "We fitted the logistic regression Y ~ " in paragraph(tab)
