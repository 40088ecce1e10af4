"""A formula is a visitor's text. It is read as R reads it, and anything else is refused before it can run."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis.formula import editing
from robustdash.diagnosis.formula.parsing import parse_formula
from tests.support import says

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.uniform(1, 9, (60, 4)).round(1), columns=["y", "a", "b", "c"]).assign(
    g=["north", "East", "west"] * 20, code=[1, 2, 10] * 20, when=pd.date_range("2020-01-01", periods=60)
)


def terms(formula, frame=FRAME, **options):
    return rd.diagnose(frame, formula=formula, **options).coefficients["term"].unique().tolist()[1:]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("y~a+b+a:b", "y ~ a * b"),
        ("y ~ (a + b + c)^2 - b:c", "y ~ a * b + a * c"),
        ("y ~ a / b", "y ~ a + a:b"),
        ("y ~ a × b − a:b", "y ~ a + b"),
        ("np.log(y) ~ I(a ** 2) + 1", "log(y) ~ I(a^2)"),
        ("y / c ~ I(-(a - b) / (2 * a)^b^2)", "I(y / c) ~ I(-(a - b) / (2 * a)^b^2)"),
        ("y ~ C(g, contr.treatment(base='west'))", 'y ~ C(g, ref = "west")'),
        ("y ~ C(g, Treatment('west')) + as.factor(code)", 'y ~ C(g, ref = "west") + C(code)'),
        ("Q('my y') ~ \"my x\" + log.Te", "`my y` ~ `my x` + log.Te"),
        (
            "y ~ offset(log(c)) + ns(a, 3) + poly(b, 2, raw=T)",
            "y ~ ns(a, df = 3) + poly(b, 2, raw = TRUE) + offset(log(c))",
        ),
    ],
)
def test_each_way_to_write_a_model_reads_the_same_and_its_text_reads_back(typed, meant):
    assert parse_formula(typed).text == meant == parse_formula(meant).text


@pytest.mark.parametrize(
    "name",
    [
        "weight (kg)",
        "a`b",
        "back\\slash",
        "x + y",
        'it\'s "so"',
        "1st",
        "größe",
        "log",
        "class",
        "a\nb",
        "~",
        ".",
    ],
)
def test_any_name_can_be_used_and_comes_back_in_a_suggested_formula(name):
    frame = FRAME[["y", "a"]].rename(columns={"a": name})
    assert terms(rd.diagnose(frame, response="y").suggested["formula"], frame) == [name]


@pytest.mark.parametrize(
    "attack",
    [
        "__import__('pathlib').Path({path!r}).touch()",
        "I(open({path!r}, 'w'))",
        "{{open({path!r}, 'w')}}",
        "C(a, ref=open({path!r}, 'w'))",
        "`open({path!r}, 'w')`",
        "np.save({path!r}, a)",
        "a.to_csv({path!r})",
        "log(a).__class__",
        "I((lambda: a)())",
        "I([a for a in b])",
        "eval('a')",
    ],
)
def test_no_code_is_run(attack, tmp_path):
    with pytest.raises(rd.DataError):
        terms("y ~ " + attack.format(path=str(tmp_path / "made")))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y", "needs a response, one ~"),
        ("y ~ a +", "can't be read on the right"),
        ("y ~ a b", "backticks round a name with spaces"),
        ("y ~ log(a", "doesn't close the bracket"),
        ("y ~ height", "There is no column “height”"),
        ("y ~ a - 1", "has no intercept"),
        ("y ~ 1", "No term of the formula varies"),
        ("y ~ a + y", "“y” on both sides"),
        ("y ~ a + (1 | g)", "name its column as the subject"),
        ("cbind(y, c) ~ a", "successes / trials"),
        ("abs(y) ~ a", "can't give “y” back"),
        ("y ~ log(g)", "“g” doesn't hold numbers"),
        ("y ~ when", "“when” holds dates"),
        ("y ~ log(a - 2)", r"“log\(a - 2\)” has no value in row \d+.*where a is"),
        ("y ~ I(a * 9^9^9)", "has no value in row 1"),
        ("y ~ C(g, ref = 'south')", "“south” is no level of “g”"),
        ("y ~ poly(code, 3)", "needs more than the 3 distinct values"),
        ("y ~ ns(a, knots = c(50))", "knot outside the values"),
        ("y ~ a:offset(b)", "offset in an interaction"),
        ("y ~ a^1.5", "inside I"),
        # These would be too large, and are refused before they are made.
        ("y ~ poly(a, 1000000)", "whole number from 1 to 20"),
        ("y ~ C(a) * C(b) * C(c)", "terms, counting each level, and the most is 300"),
        ("y ~ " + " * ".join(f"I(a + {k})" for k in range(40)), "too many terms"),
        ("y ~ (a + b + c + g + code + I(2 * a))^9", "too many terms"),
        ("y ~ I(" + "(" * 300 + "a" + ")" * 300 + ")", "too long an expression"),
        ("y ~ a" + " + a" * 6000, "the most is 20,000"),
        ("y ~ C(a) + ns(b, 20) + ns(c, 20)", "Too few rows"),
    ],
    ids=lambda text: text[:25],
)
def test_a_refusal_names_the_cause(formula, words):
    with pytest.raises(rd.DataError, match=words):
        terms(formula)


def test_levels_are_measured_from_the_first_as_r_orders_them():
    assert terms("y ~ g") == ["g = north", "g = west"]
    assert terms("y ~ C(code)") == terms("y ~ code", categories=["code"]) == ["code = 2", "code = 10"]
    assert terms("y ~ C(code, ref = 10)") == ["code = 1", "code = 2"]
    ordered = FRAME.assign(g=pd.Categorical(FRAME["g"], ["west", "north", "East"]))
    assert terms("y ~ g * a", ordered) == ["g = north", "g = East", "a", "(g = north) × a", "(g = East) × a"]


def test_a_dot_stands_for_the_usual_predictors_or_for_the_chosen_columns():
    assert terms("y ~ . - g") == ["a", "b", "c"]
    assert terms("y ~ .^2", columns=["a", "b"]) == ["a", "b", "a × b"]


def test_a_bare_column_has_the_users_transform_and_one_inside_a_function_is_as_given():
    assert terms("y ~ a + sqrt(b) + c", transforms={"a": "log", "b": "log", "c": "yeo_johnson"}) == [
        *("log(a)", "sqrt(b)", "Yeo–Johnson(c)")
    ]


def test_terms_and_columns_that_are_not_fitted_are_reported():
    result = rd.diagnose(FRAME, formula="y ~ g + C(code) + a")
    assert says(result, "“code = 2” (the other predictors determine it)", "“b” and “c” (not in the formula)")


def test_the_menus_edits_keep_what_they_do_not_show():
    formula = parse_formula("y ~ a + I(b^2) + g + offset(c)")
    formula = editing.with_interactions(editing.with_forms(formula, "log", ["a"]), [("a", "g")])
    assert editing.with_scale(formula, "sqrt").text == "sqrt(y) ~ log(a) * g + I(b^2) + offset(c)"
    assert editing.with_forms(formula, "log", []).text == "y ~ a * g + I(b^2) + offset(c)"
    assert editing.with_predictors(formula, ["a", "code"]).text == "y ~ log(a) + code + offset(c)"
    crossed = parse_formula("y ~ a * b * g")
    kept = [each for each in editing.interactions_of(crossed) if each != ("a", "b")]
    assert editing.with_interactions(crossed, kept).text == "y ~ a * g + b * g"
