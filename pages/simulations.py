"""The simulation studies of three papers, run afresh beside their published figures."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from robustdash.errors import DataError
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Registry
from robustdash.figures.lab import experiments as figures
from robustdash.lessons import olive_hawkins, tangjuang
from robustdash.lessons.olive_hawkins import OliveHawkins
from robustdash.lessons.pena_yohai import PenaYohai
from robustdash.lessons.studies import Design
from robustdash.lessons.tally import Tally
from robustdash.lessons.tangjuang import Tangjuang
from robustdash.ui import lab
from robustdash.ui.elements import HIDDEN_LABEL, toolbar
from robustdash.ui.session import page_options, state
from robustdash.ui.session.notices import notify
from robustdash.ui.views import controls
from robustdash.wording import name_rows

GUIDE = """
Each **run** draws a sample with planted outliers, and gives it to every method.

- The **bars** are computed here and now. Their **whiskers** are 95% intervals for the simulation error, which
  four times the runs will halve.
- The **diamonds** are copied from the paper, and appear only when the design is one of its cases. They have a
  simulation error of their own.

**Design** sets the size, the outliers, the seed and the methods. **Stop here** keeps the runs made so far,
and the address of this page then repeats exactly those.
"""


MOST_RUNS, MORE_RUNS, MOST_METHODS = 2000, 100, 9
# A study works for this long, and then the page is redrawn with the results so far.
SLICE_SECONDS = 0.6
# Each number in a design has a field, with this label, least value and greatest value.
LIMITS = {
    "n": ("Rows (n)", 10, 2000),
    "p": ("Columns (p)", 1, 50),
    "percent": ("Outliers (%)", 0, 49),
    "pm": ("Outliers' distance", 0.0, 100_000.0),
    "x0": ("Cluster's x", 0.0, 1000.0),
    "slope": ("Cluster's slope", 0.0, 100.0),
    "correlation": ("Correlation (ρ)", 0.0, 0.99),
}
STEPS = {"correlation": 0.1}
MENUS = {
    "kind": ("Kind of outliers", olive_hawkins.KINDS),
    "variances": ("Error variances", {name: name for name in tangjuang.VARIANCES}),
}
SHIFTS = {"printed": "as published", "large": "our larger stand-in"}


@dataclass(frozen=True)
class Study:
    title: str
    design: Design  # the design that the page opens with
    registry: Registry
    methods: tuple[str, ...]
    runs: int
    story: str
    exercise: str
    source: str
    limits: dict[str, tuple[str, int, int]]  # this study's own entries, in place of those in LIMITS


STUDIES = {
    "olive_hawkins": Study(
        title="Olive and Hawkins",
        design=OliveHawkins(n=200, p=5, percent=20, kind="1", pm=15.0),
        registry=scatter.METHODS,
        methods=("auto", "mb", "cmve", "fch", "mba", "dgk", "ogk", "mcd"),
        runs=20,
        story="Outliers are planted among normal rows, and a method succeeds when it ranks them all farthest "
        "out. A point mass fools the methods that trust the determinant alone.",
        exercise="Pick a case with a mean shift.",
        source="Olive and Hawkins (2008), Table 1. Their figures for OGK match that estimator before the "
        "reweighting step that ours includes. A singular fit counts as a failure.",
        limits={"percent": ("Outliers (%)", 1, 49)},
    ),
    "pena_yohai": Study(
        title="Peña and Yohai",
        design=PenaYohai(n=40, p=3, percent=15, x0=10.0, slope=2.0),
        registry=regression.METHODS,
        methods=("pena_yohai", "auto", "hadi_simonoff", "ols"),
        runs=50,
        story="A tight cluster pulls a regression towards itself. This version of the method matches most "
        "published cases. It is about 20 points lower in the four at x = 1, slope 3, and flags about twice "
        "as many rows of clean data.",
        exercise="Pick a case at x = 1.",
        source="Peña and Yohai's working paper, Tables 1 and 6, for their own procedure. On clean data they "
        "report 0.56 false outliers a sample; set the outliers to 0% to see ours.",
        limits={"p": ("Predictors (p)", 1, 50)},
    ),
    "tangjuang": Study(
        title="Tangjuang",
        design=Tangjuang(n=60, p=2, percent=20, variances="medium", correlation=0.5),
        registry=multiresponse.METHODS,
        methods=("tangjuang", "md", "mcd", "mve", "auto"),
        runs=20,
        story="Some rows have all their responses shifted. With the published shift, the methods find far "
        "fewer than the study reports. The larger shift is a stand-in, tuned to its figures, so it confirms "
        "nothing.",
        exercise="Switch the shift.",
        source="Tangjuang (2013), Tables 4.1, 4.3, 4.8, 4.12 and 4.15. As in her study, her method's cutoff is "
        "set from the true share of outliers. The coefficients and the ranges of X are stand-ins, since the "
        "study states neither. Beyond three responses, its three variances repeat.",
        limits={"p": ("Responses (p)", 2, 20)},
    ),
}


def design_fields(design: Design) -> list[str]:
    """The names of the design's fields that a published case sets, and that have a control under Design."""
    return [each.name for each in fields(design) if each.name in LIMITS or each.name in MENUS]


def design_field(study: Study, name: str) -> object:
    default = getattr(study.design, name)
    if name in MENUS:
        return page_options.choice(name, *MENUS[name], default, width=210)
    label, low, high = (LIMITS | study.limits)[name]
    style = {"format": "%g", "step": STEPS.get(name, 1.0)} if isinstance(default, float) else {}
    return page_options.number(name, label, default, low, high, width=210, **style)


def case_menu(design: Design) -> None:
    cases = {case.describe(): case for case in design.cases()}

    def adopt(text: str | None) -> None:
        if text:
            for name in design_fields(design):
                page_options.set_option(name, getattr(cases[text], name))

    present, key = design.describe() if design.published() else None, f"case-{type(design).__name__}"
    look = {"placeholder": "Your own design. Pick a published case"} | HIDDEN_LABEL
    state.bound(st.selectbox, "Published case", present, adopt, key=key, options=list(cases), **look)


def study_controls(key: str) -> tuple[Tally, int]:
    """Draw a study's controls.

    Returns its tally, which has any runs made so far, and the number of runs wanted.
    """
    study = STUDIES[key]
    lab.restart_on_change("study", key, *LIMITS, *MENUS, "methods", "runs", "sample")
    first_place = st.container()  # The menu of cases stands first, but is filled once the design is known.
    values: dict[str, Any] = {}
    if isinstance(study.design, Tangjuang):
        values["shift"] = page_options.menu("shift", "Shift", SHIFTS, 230, study.design.shift)
    with st.popover("Design", icon=":material/tune:"), st.container(width=440, horizontal=True):
        values |= {name: design_field(study, name) for name in design_fields(study.design)}
        seed = lab.seed()
        runs = page_options.number("runs", "Runs", study.runs, 1, MOST_RUNS, step=10, width=210)
        with st.container(width=440):
            labels = controls.method_labels(study.registry)
            methods = page_options.choices("methods", "Methods", labels, study.methods, MOST_METHODS)
    tally = Tally(replace(study.design, **values), tuple(methods), seed)
    with first_place:
        case_menu(tally.design)
    # An equal tally is of the same design, methods and seed, so the earlier one is kept for its runs.
    if st.session_state.get("tally") != tally:
        st.session_state["tally"] = tally
    return st.session_state["tally"], runs


def stop() -> None:
    """The runs made so far become the number wanted, so the link repeats the partial result."""
    page_options.set_option("runs", st.session_state["runs-shown"])


def advance(tally: Tally, runs: int) -> int:
    """Do a slice of the work and show the button for the rest. Returns the number of runs done."""
    done = tally.advance(runs, SLICE_SECONDS)
    st.session_state["runs-shown"] = done
    if done < runs:
        st.button("Stop here", key="stop", on_click=stop, type="primary", width=150)
    else:
        more = min(runs + MORE_RUNS, MOST_RUNS)
        label, extend = f"Run {more - runs or 'no'} more", partial(page_options.set_option, "runs", more)
        st.button(label, on_click=extend, type="primary", width=150, disabled=more == runs)
    return done


key = controls.header(
    "Simulations", GUIDE, methods=False, views={key: study.title for key, study in STUDIES.items()}
)
study = STUDIES[key]
lab.introduce(study.story, study.exercise)
bar = toolbar()
with bar:
    tally, runs = study_controls(key)
if not tally.methods:
    raise DataError("Choose at least one method under Design.")
with bar:
    done = advance(tally, runs)
st.progress(done / runs, f"{done:,} of {runs:,} runs")

lab.show("results", figures.result_charts(tally, done))
st.table(tally.table(done).set_index("Method"))
st.caption(f"In brackets are 95% intervals for the simulation error. Published figures: {study.source}")

st.subheader("Look at one sample", anchor=False)
with st.container(horizontal=True, vertical_alignment="bottom"):
    run = page_options.number("sample", "Sample", 1, 1, runs, width=160)
    sample = tally.sample(run - 1)
    if st.button("Open it in the main pages"):
        planted = name_rows(np.flatnonzero(sample.planted)) if sample.planted.any() else "none"
        notify("info", f"This is sample {run} of the simulation. Planted outliers: {planted}.")
        lab.open_in_main_pages(f"{key}_sample_{run}", *sample.table())
lab.show("sample", [figures.sample_chart(sample, run)])
if done < runs:
    lab.run_again(0.05)
