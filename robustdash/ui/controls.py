"""The head of an analysis page: its title, how to read it, and the choice of method."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, Settings
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Registry
from robustdash.estimators.scatter.methods import SWAPPING
from robustdash.ui import state
from robustdash.ui.document import Document, model_name
from robustdash.ui.text import literal

MODELS = {
    "adaptive": (
        "Adapts to skew, groups and gaps",
        "Judges each cell by what the rest of its row predicts, with cutoffs from this table's own tails.",
    ),
    "normal": (
        "Assumes a normal bulk",
        "The textbook approach: flags whatever is far from one normal cloud, and skips rows with gaps.",
    ),
}
REGRESSION_MODELS = {
    "adaptive": "Cutoffs allow for heavy tails, and for a spread that changes with the fitted value.",
    "normal": "The textbook approach: residuals are normal, with one spread, and so are the predictors.",
}


def setting(widget: Callable[..., Any], label: str, settings: Settings, name: str, **options: Any) -> None:
    state.bound(
        widget, label, getattr(settings, name), lambda value: state.change(**{name: value}), **options
    )


def _change_model(settings: Settings, model: str) -> None:
    """Drops what the other model alone can do."""
    if model == "adaptive":
        state.change(model=model, cutoffs="calibrated")
        return
    state.change(model=model, by=())
    if settings.by:
        state.notify("info", "Rows are no longer compared within groups: the normal model has only one bulk.")


def _model_menu(settings: Settings, responses: int) -> None:
    state.bound(
        st.radio,
        "Model",
        model_name(settings),
        partial(_change_model, settings),
        options=list(MODELS),
        format_func=lambda model: MODELS[model][0],
        captions=[REGRESSION_MODELS[model] if responses else MODELS[model][1] for model in MODELS],
    )


def method_labels(methods: Registry) -> dict[str, str]:
    return {name: method.label for name, method in methods.items()}


def method_menu(label: str, methods: Registry, settings: Settings, note: str = "") -> None:
    """Grouped, with the recommended method first and a line on when to use each."""

    def changed(name: str) -> None:
        # Unless the model is named too, naming a method would switch to the normal one.
        state.change(**{methods.task: name}, model=model_name(settings))

    def entry(name: str) -> str:
        method = methods[name]
        return method.label if name == "auto" else f"{method.group} · {method.label}"

    guide, group = [], ""
    for method in methods.values():
        guide += [f"\n**{method.group}**\n"] if method.group != group else []
        guide.append(f"- {method.label}. {method.summary}")
        group = method.group
    state.bound(
        st.selectbox,
        label,
        getattr(settings, methods.task),
        changed,
        options=list(methods),
        format_func=entry,
        help="\n".join(guide),
    )
    st.caption(note or methods[getattr(settings, methods.task)].summary)


def _level(label: str, settings: Settings, name: str, limits: tuple[float, float], help: str) -> None:
    low, high = (100 * limit for limit in limits)
    value, changed = (
        round(100 * getattr(settings, name), 6),
        lambda percent: state.change(**{name: round(percent / 100, 8)}),
    )
    state.bound(
        st.number_input,
        label,
        value,
        changed,
        min_value=low,
        max_value=high,
        step=0.5,
        format="%g",
        help=help,
    )


def _methods(settings: Settings, responses: int) -> None:
    _model_menu(settings, responses)
    if responses == 1:
        method_menu("Regression", regression.METHODS, settings)
    elif responses:
        method_menu("Regression with several responses", multiresponse.METHODS, settings)
        if settings.multiresponse == "tangjuang":
            keep = {
                "half": "the best half (her examples)",
                "chi_square": "those under the χ² median (her text)",
            }
            setting(
                st.selectbox,
                "Rows kept",
                settings,
                "tangjuang_keep",
                options=list(keep),
                format_func=keep.get,
            )
            setting(
                st.number_input,
                "Cutoff, in interquartile ranges",
                settings,
                "tangjuang_c",
                min_value=0.1,
                max_value=100.0,
                step=0.5,
            )
    if settings.adaptive:
        note = "For the DD plots. They count towards verdicts only where the bulk is close to normal."
        method_menu("Distances", scatter.METHODS, settings, note)
    else:
        method_menu("Distances", scatter.METHODS, settings)
        cutoffs = {"calibrated": "Calibrated for this size", "chi2": "Textbook χ²"}
        state.bound(
            st.radio,
            "Cutoffs",
            settings.cutoffs,
            lambda kind: state.change(cutoffs=kind, model="normal"),
            options=list(cutoffs),
            format_func=cutoffs.get,
            horizontal=True,
        )
    left, right = st.columns(2)
    with left:
        _level(
            "Clean rows flagged (%)",
            settings,
            "borderline_level",
            BORDERLINE_LEVELS,
            "Sets the borderline cutoff.",
        )
    with right:
        if settings.cutoffs == "calibrated":
            _level(
                "Clean tables with an outlier (%)",
                settings,
                "outlier_level",
                OUTLIER_LEVELS,
                "Sets the outlier cutoff.",
            )
    with st.expander("More"):
        scale_help = "The median ball and the methods built on it otherwise depend on the columns' units."
        setting(st.toggle, "Put columns on a common scale", settings, "common_scale", help=scale_help)
        setting(
            st.toggle,
            "Finish with pairwise swapping",
            settings,
            "swap",
            help=f"For {', '.join(SWAPPING).upper()} and LTS.",
        )
        setting(
            st.number_input,
            "Random seed",
            settings,
            "seed",
            min_value=0,
            help="For named methods with random starts.",
        )


def method_popover(settings: Settings, responses: int | None = None) -> None:
    with st.popover("Method", icon=":material/tune:"), st.container(width=460):
        _methods(settings, len(settings.response) if responses is None else responses)


def header(title: str, guide: str = "", responses: int | None = None, methods: bool = True) -> None:
    """`responses` is the number that the page uses, where that is not the number chosen."""
    document = state.document()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if guide:
            with st.popover("How to read this", icon=":material/help:"):
                st.markdown(guide)
        if document and methods:
            method_popover(document.settings, responses)


def response_menu(document: Document, settings: Settings) -> None:
    """On pages that need one response, whether or not one has been chosen."""
    name = settings.response[0]
    state.bound(
        st.selectbox,
        "Response",
        name,
        lambda new: state.change(response=(new,)),
        options=document.possible_responses,
        width=270,
        label_visibility="collapsed",
        format_func=lambda each: f"Response: {each}",
    )


def borrowed_response_note(document: Document, settings: Settings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if settings.response != document.settings.response:
            st.caption(
                f"Only the response and RR plots take {literal(settings.response[0])} as the response.",
                width="content",
            )
            st.button(
                "Use it everywhere",
                type="tertiary",
                on_click=state.change,
                kwargs={"response": settings.response},
            )
