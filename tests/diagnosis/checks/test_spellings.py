import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import robustdash as rd
from tests.diagnosis.checks.found import checked, found
from tests.support import says


def labels(counts):
    return pd.DataFrame({"kind": [label for label, count in counts.items() for _ in range(count)]})


@pytest.mark.parametrize(
    "right, wrong, count, sure",
    [
        ("Female", "FEMALE", 30, True),
        ("New York", "New  York ", 30, True),
        ("Female", "Femlae", 1, True),
        ("Germany", "Germny", 2, True),
        ("full-time", "full time", 3, True),
        ("full-time", "full time", 30, False),
        ("Male", "Mole", 1, False),
        ("Female", "Fenale", 1, True),
        ("Nitrate", "Nitrite", 1, False),
        ("Indiana", "Indian", 1, False),
        ("São Paulo", "Sao Paulo", 8, True),
        ("New York", "new york", 70, True),
        ("Female", "F", 4, False),
        ("M", "m", 2, False),
        ("Mississippi", "Misisippi", 1, False),
    ],
)
def test_a_variant_gets_the_usual_form(right, wrong, count, sure):
    (problem,) = checked(labels({right: 60, "Something else": 50, wrong: count})).problems
    assert problem.sure is sure and list(problem.suggestions.values()) == [right] * count


@pytest.mark.parametrize(
    "counts",
    [
        {"Iceland": 12, "Ireland": 12},
        {"AA": 25, "Aa": 50, "aa": 25},
        {"other": 70, "mother": 7},
        {"Group A": 60, "Group B": 1},
        {"Type II": 60, "Type III": 1},
        {"GasA": 90, "GasW": 2},
        {"week 10": 60, "week 11": 1},
        {"married": 90, "unmarried": 2, "female": 1, "male": 40},
        {"Hypertension": 90, "Hypotension": 2, "Northeast": 40, "Northwest": 1},
        {"A+": 50, "A-": 1, "A": 3},
    ],
)
def test_labels_that_are_meant_to_differ(counts):
    assert found(labels(counts)) == []


@pytest.mark.parametrize("kind", ["category", "string", object, pd.ArrowDtype(pa.string())])
def test_labels_of_any_type(kind):
    frame = labels({"Norway": 60, "Sweden": 60, "Norawy": 1}).astype(kind).assign(x=np.arange(121) % 17 / 3)
    assert says(rd.diagnose(frame), "“Norawy” for “Norway”. It was judged as that label.")


def test_a_slip_in_the_first_word_of_a_name():
    names = [f"{make} model {k}" for make in ("toyota", "chevrolet", "ford") for k in range(20)]
    (problem,) = checked(pd.DataFrame({"name": [*names, "toyouta mark ii"]})).problems
    assert problem.suggestions == {60: "toyota mark ii"} and not problem.sure


def test_every_form_of_a_slip_leads_to_the_right_label():
    problems = checked(labels({"Germany": 200, "France": 90, "Germnay": 1, "GERMNAY": 1})).problems
    assert {label for each in problems for label in each.suggestions.values()} == {"Germany"}
