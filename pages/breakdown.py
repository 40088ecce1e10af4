"""How many outliers an estimator can stand, and what that costs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import streamlit as st

from robustdash.diagnosis.cutoffs import TaskKind
from robustdash.diagnosis.duration import PATIENCE
from robustdash.estimators import regression, scatter
from robustdash.figures.lab import experiments as figures
from robustdash.figures.lab.experiments import MOST_SERIES
from robustdash.lessons import breakdown, gallery
from robustdash.lessons.breakdown import CLASSICAL, PATTERNS, Experiment, OutlierPattern
from robustdash.ui import lab
from robustdash.ui.elements import lead, toolbar
from robustdash.ui.session import page_options, state
from robustdash.ui.views import controls
from robustdash.wording import short_name

GUIDE = """
The samples are drawn from a known normal model, so every error is measured against the truth.

- An estimator **breaks down** at the share of outliers that can carry it arbitrarily far. At a half,
  nothing says which group is the clean one.
- **Efficiency** is the classical mean squared error over the method's, on clean data. At 50%, a method
  needs twice the rows for the same precision.
- With a share γ of outliers and many rows, one of K starts of p rows is clean with a chance of
  1 − (1 − (1 − γ)ᵖ)ᴷ. The argument is from chapters 8 and 10 of Olive's thesis (1998).
"""
VIEWS = {"error": "Error", "efficiency": "Efficiency", "starts": "Random starts", "gallery": "DD gallery"}
TASKS = {"scatter": "centre and covariance", "regression": "regression"}
USUAL_METHODS = {"scatter": ["auto", "rmvn", "fch", "dgk"], "regression": ["mm", "l1", "pena_yohai"]}
# The default numbers of samples. An error curve has fewer, since it repeats them at every share of outliers.
CURVE_RUNS, EFFICIENCY_RUNS = 7, 80
INTRODUCTIONS = {
    "error": (
        "More and more rows are replaced by distant outliers. The classical error grows from the first one, "
        "while a robust fit holds until it breaks down.",
        "Make the outliers a tight cluster, then switch to regression.",
    ),
    "efficiency": (
        "Resistance has a price: on clean normal data, a robust fit is less precise than the classical one. "
        "Reweighting wins much of it back.",
        "Compare FCH with its reweighted form, RMVN.",
    ),
    "starts": (
        "Random starts need one that is clean, and with many columns none is. Even on clean data, the best "
        "of a fixed number of exact fits stops improving as rows are added.",
        "Use 3,000 starts. How much does that buy?",
    ),
    "gallery": (
        "A DD plot shows the shape of the data as well as its outliers. Only the last of these samples has "
        "any planted; the others are just what their distributions give.",
        "Change the seed. Which features stay?",
    ),
}


def experiment_controls(contaminated: bool) -> tuple[Experiment, list[str]]:
    """Draw the controls. Returns the experiment, and the robust methods to compare with the classical one."""
    kind = cast(TaskKind, page_options.menu("task", "Fit", TASKS, 250))
    lab.restart_on_change("task", kind, "methods")
    lab.restart_on_change("contaminated", contaminated, "runs")
    pattern, distance = None, 0.0
    if contaminated:
        patterns = {each.value: text for each, text in PATTERNS[kind].items()}
        pattern = OutlierPattern(page_options.menu("outliers", "Outliers", patterns, 250))
    registry = (scatter if kind == "scatter" else regression).METHODS
    with st.popover("Methods and design", icon=":material/tune:"), st.container(width=460):
        labels = controls.method_labels(registry, without=CLASSICAL[kind])
        methods = page_options.choices("methods", "Methods", labels, USUAL_METHODS[kind], MOST_SERIES)
        with st.container(horizontal=True):
            n = page_options.number("n", "Rows (n)", 100, 20, 1000, step=20)
            p = page_options.number("p", "Columns (p)", 5, 1, 30)
            if contaminated:
                label = "Outliers' distance"
                distance = page_options.number("distance", label, 15.0, 1.0, 1000.0, step=1.0, format="%g")
        with st.container(horizontal=True):
            usual_runs = CURVE_RUNS if contaminated else EFFICIENCY_RUNS
            runs = page_options.number("runs", "Samples", usual_runs, 3, 1000)
            seed = lab.seed()
    return Experiment(kind, n, p, runs, seed, pattern, distance), methods


def work(jobs: Sequence[Callable[[], object]]) -> None:
    """Run the jobs under a progress bar.

    Each caches its result, and any control can interrupt between two.
    """
    place = st.empty()
    for done, job in enumerate(jobs):
        place.progress(done / len(jobs), "Simulating…")
        job()
    place.empty()


def simulate(experiment: Experiment, methods: list[str], shares: Sequence[float]) -> None:
    """Run the experiment at each share of outliers, so that the charts find its errors cached.

    If that is slow, the page ends with a warning until the user has agreed to it.
    """
    every = (CLASSICAL[experiment.kind], *methods)
    seconds, agreement = len(shares) * sum(map(experiment.seconds, every)), (experiment, every)
    if seconds > PATIENCE and st.session_state.get("agreed-experiment") != agreement:
        st.warning(f"This would take about {seconds:,.0f} seconds. Choose fewer samples or methods, or wait.")
        st.button("Run it anyway", on_click=st.session_state.update, args=({"agreed-experiment": agreement},))
        raise state.EndOfPage
    work([partial(breakdown.errors, experiment, method, share) for method in every for share in shares])


view = controls.header("Breakdown", GUIDE, methods=False, views=VIEWS)
lab.introduce(*INTRODUCTIONS[view])

if view in ("error", "efficiency"):
    contaminated = view == "error"
    with toolbar():
        experiment, methods = experiment_controls(contaminated)
    with st.container():
        simulate(experiment, methods, breakdown.SHARES if contaminated else [0.0])
    charts = figures.error_charts if contaminated else figures.efficiency_charts
    lab.show(view, charts(experiment, methods))
elif view == "starts":
    with toolbar():
        counts = {str(count): f"{count:,}" for count in (10, 100, 500, 3000)}
        starts = int(page_options.menu("starts", "Starts", counts, 170, "100"))
        with st.popover("Design", icon=":material/tune:"):
            seed = lab.seed()
        reach = breakdown.largest_clean_size(share=0.3, starts=starts)
        lead(f"With 30% outliers, a clean start is 95% sure only up to p = {reach}.")
    # These are the errors of least squares, of MM and of the best elemental fit, at each sample size.
    curves = [
        [partial(breakdown.error_at_size, n, "ols", seed) for n in breakdown.SIZES],
        [partial(breakdown.error_at_size, n, "mm", seed) for n in breakdown.SIZES],
        [partial(breakdown.elemental_error_at_size, n, starts, seed) for n in breakdown.SIZES],
    ]
    work([job for curve in curves for job in curve])
    ols, mm, elemental = ([job() for job in curve] for curve in curves)
    lab.show(view, [figures.chance_chart(starts), figures.size_chart(ols, mm, elemental, starts)])
else:
    with toolbar():
        labels = controls.method_labels(scatter.METHODS, without="classical")
        short_labels = {name: short_name(label) for name, label in labels.items()}
        method = page_options.menu("robust", "Robust fit", short_labels, 230, "rmvn")
        with st.popover("Design", icon=":material/tune:"):
            n = page_options.number("rows", "Rows (n)", 300, 50, 1000, step=50)
            p = page_options.number("columns", "Columns (p)", 3, 2, 20)
            seed = lab.seed()
    lab.show(view, [figures.gallery_chart(gallery.distances(n, p, method, seed))])
    for column, family in zip(st.columns(len(gallery.DISTRIBUTIONS)), gallery.DISTRIBUTIONS, strict=True):
        column.caption(family.note)
