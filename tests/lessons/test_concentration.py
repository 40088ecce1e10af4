"""The steps are checked against plain NumPy, and their ends against the estimators themselves."""

import numpy as np
import pytest

from robustdash import fit_scatter
from robustdash.lessons import concentration
from robustdash.lessons.scenes import SCENES


@pytest.mark.parametrize("name", SCENES)
def test_each_step_fits_the_half_that_the_last_one_kept(name):
    points = SCENES[name].points()
    for path in concentration.ellipse_paths(points, 2).values():
        rows = path.start
        for step in path.steps:
            offsets = points - points[rows].mean(axis=0)
            squared = np.einsum("ij,jk,ik->i", offsets, np.linalg.inv(np.cov(points[rows].T)), offsets)
            np.testing.assert_allclose(step.fit.shape, np.median(squared) * np.cov(points[rows].T), rtol=1e-6)
            rows = squared <= np.median(squared)
            np.testing.assert_array_equal(step.half, rows)
            assert step.criterion == pytest.approx(np.linalg.det(np.cov(points[rows].T)), rel=1e-6)
        assert (np.diff([step.criterion for step in path.steps]) <= 0).all()


@pytest.mark.parametrize("name", SCENES)
def test_the_lesson_ends_where_the_estimators_do(name):
    points = SCENES[name].points()
    choice = concentration.fch_choice(points)
    np.testing.assert_array_equal(choice.halves[choice.winner], fit_scatter(points, "fch").support)
    assert choice.strays == (np.linalg.norm(choice.ovals[0].centre - choice.middle) >= choice.radius)
    steps = concentration.ellipse_paths(points, 0)["dgk"].steps
    np.testing.assert_array_equal(steps[:10][-1].half, fit_scatter(points, "dgk").support)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("point_mass", "would fool MBA"),
        ("mean_shift", "picks the median ball. DGK's centre is inside"),
        ("curvature", "picks DGK"),
        ("masking", "nothing to choose"),
    ],
)
def test_the_scenes_show_each_reason_for_fchs_choice(name, words):
    assert words in concentration.fch_choice(SCENES[name].points()).reason


def test_a_start_through_a_dinosaur_keeps_the_dinosaurs():
    points, species = concentration.animals()
    dinosaurs = [5, 15, 25]
    paths = concentration.line_paths(points, 7)
    assert species[25] == "Brachiosaurus" and paths["elemental"].start[25]
    assert paths["elemental"].steps[-1].half[dinosaurs].all()
    assert not paths["ols"].steps[-1].half[dinosaurs].any()
    np.testing.assert_allclose(paths["ols"].steps[0].fit, np.polyfit(*points.T, 1)[::-1])
    assert "Another start reaches" in concentration.narrate(
        paths, "elemental", len(paths["elemental"].steps) - 1
    )
