"""The teaching lab is about the normal model, on its own pages and in the tables that it hands on."""

import numpy as np
import pytest

from robustdash.lessons.playground import settings_for
from robustdash.lessons.studies import StudySample


@pytest.mark.parametrize("view", ["lines", "ellipses"])
def test_the_playground(view):
    assert not settings_for(view, "auto").adaptive


def test_a_sample_from_a_study():
    _, settings = StudySample(np.ones((9, 2)), np.ones((9, 1)), np.zeros(9, dtype=bool)).table()
    assert not settings.adaptive
