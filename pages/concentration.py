"""How a robust fit is found: fit, keep the nearer half, and fit again."""

from functools import partial

import streamlit as st

from robustdash.figures.lab import concentration as figures
from robustdash.lessons import concentration
from robustdash.lessons.scenes import SCENES
from robustdash.ui import lab
from robustdash.ui.elements import lead, toolbar
from robustdash.ui.session import page_options, state
from robustdash.ui.views import controls

GUIDE = """
A **start** is a first fit. Each **step** keeps the half of the points nearest the fit, and fits those.
The **criterion** measures how tight that half is. No step raises it, so the half set soon stops changing,
at the start's **attractor**.

- **DGK** starts from all the points, and the **median ball** from the half nearest the median.
- An **elemental** start is a fit to as few random points as determine one. MCD and LTS try hundreds.
- **FCH** takes five steps from DGK and five from the median ball. It keeps the smaller determinant, unless
  DGK's centre is outside the circle around the median that holds half the points.
"""
VIEWS = {"ellipses": "Ellipses", "choice": "FCH's choice", "lines": "Lines"}
STARTS = {
    "ellipses": {"dgk": "DGK", "mb": "Median ball", "elemental": "Elemental"},
    "lines": {"elemental": "Elemental", "ols": "Least squares", "median": "Median y"},
}
# The data, and the draw of a random elemental start, that each view opens with.
FIRST_SCENE = {"ellipses": "mean_shift", "choice": "point_mass"}
FIRST_DRAW = {"ellipses": 1, "lines": 2}
# "Draw again" counts up to this number, and then starts from 0.
DRAWS = 1_000_000
SECONDS_PER_FRAME = 1.1
INTRODUCTIONS = {
    "ellipses": (
        "Fit an ellipse, keep the nearer half of the points, and fit again. The half set gets tighter "
        "until it settles, and where it settles depends on the start.",
        "Play DGK, then a few elemental starts.",
    ),
    "choice": (
        "FCH runs two starts and keeps one. The smaller determinant wins, unless DGK's centre has left "
        "the circle that holds the half of the points nearest the median.",
        "Compare the point mass with the mean shift.",
    ),
    "lines": (
        "Fit a line to the weights of 28 animals, keep the half with the smallest residuals, and fit again. "
        "A start through one of the three dinosaurs, on the right, tends to keep them.",
        "Play several draws.",
    ),
}


def go_to(step: int, playing: bool = False) -> None:
    page_options.set_option("step", step)
    st.session_state["playing"] = playing


def player(last: int, film: tuple[object, ...]) -> int:
    """Draw Back, Next and Play, and return the frame to show, from 0 to `last`.

    `film` has the options that the frames depend on. When it changes, they start from the beginning.
    """
    if lab.restart_on_change("film", film, "step"):
        st.session_state["playing"] = False
    step = page_options.option("step", 0, int, lambda step: 0 <= step <= last)
    playing = st.session_state.get("playing", False) and step < last
    st.session_state["playing"] = playing
    st.button("Back", on_click=go_to, args=(step - 1,), disabled=step == 0)
    st.button("Next", on_click=go_to, args=(step + 1,), disabled=step == last)
    label, switch = "Pause" if playing else "Play", partial(go_to, 0 if step == last else step, not playing)
    st.button(label, key="play", on_click=switch, type="primary", width=84, disabled=last == 0)
    return step


def advance(step: int) -> None:
    if st.session_state["playing"]:  # A click on Pause may have arrived together with the timer's tick.
        go_to(step + 1, playing=True)


view = controls.header("Concentration", GUIDE, methods=False, views=VIEWS)
lab.restart_on_change("view", view, "preset", "start", "draw")
lab.introduce(*INTRODUCTIONS[view])
of_lines = view == "lines"
bar = toolbar()
with bar:
    species = None
    if of_lines:
        preset = "animals"
        points, species = concentration.animals()
    else:
        titles = {key: scene.title for key, scene in SCENES.items()}
        preset = page_options.menu("preset", "Data", titles, 230, FIRST_SCENE[view])
        points = SCENES[preset].points()

if view == "choice":
    choice = concentration.fch_choice(points)
    lead(choice.reason)
    lab.show("choice", figures.choice_charts(points, choice))
    raise state.EndOfPage

with bar:
    labels = STARTS[view]
    start = page_options.menu("start", "Start", labels, 200)
    buttons = st.container(horizontal=True, width="content")
    draw = page_options.option("draw", FIRST_DRAW[view], int, lambda draw: 0 <= draw < DRAWS)
    if start == "elemental":
        st.button("Draw again", on_click=page_options.set_option, args=("draw", (draw + 1) % DRAWS))
paths = concentration.line_paths(points, draw) if of_lines else concentration.ellipse_paths(points, draw)
with buttons:
    step = player(len(paths[start].steps) - 1, (view, preset, start, draw))

criterion = "Sum of squared residuals" if of_lines else "Determinant of the covariance"
lead(concentration.narrate(paths, start, step))
charts = [
    figures.step_chart(points, paths[start], step, species),
    figures.criterion_chart(paths, labels, start, step, criterion),
]
lab.show("steps", charts)
if st.session_state["playing"]:  # The timer comes last, where adding it shifts nothing.
    lab.run_again(SECONDS_PER_FRAME, partial(advance, step))
