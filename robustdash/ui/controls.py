"""The head of an analysis page: its title, how to read it, and the choice of method."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, Settings
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Registry
from robustdash.estimators.scatter.methods import SWAPPING
from robustdash.ui import state
from robustdash.ui.document import Document
from robustdash.ui.text import literal


def setting(widget: Callable[..., Any], label: str, settings: Settings, name: str, **options: Any) -> None:
    state.bound(
        widget, label, getattr(settings, name), lambda value: state.change(**{name: value}), **options
    )


def method_labels(methods: Registry) -> dict[str, str]:
    return {name: method.label for name, method in methods.items()}


def method_menu(label: str, methods: Registry, settings: Settings) -> None:
    """Grouped, with the recommended method first and a line on when to use each."""

    def entry(name: str) -> str:
        method = methods[name]
        return method.label if name == "auto" else f"{method.group} · {method.label}"

    guide, group = [], ""
    for method in methods.values():
        guide += [f"\n**{method.group}**\n"] if method.group != group else []
        guide.append(f"- {method.label}. {method.summary}")
        group = method.group
    setting(
        st.selectbox,
        label,
        settings,
        methods.task,
        options=list(methods),
        format_func=entry,
        help="\n".join(guide),
    )
    st.caption(methods[getattr(settings, methods.task)].summary)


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
    method_menu("Distances", scatter.METHODS, settings)
    cutoffs = {"calibrated": "Calibrated for this size", "chi2": "Textbook χ²"}
    setting(
        st.radio,
        "Cutoffs",
        settings,
        "cutoffs",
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
        setting(st.number_input, "Random seed", settings, "seed", min_value=0)


def header(title: str, guide: str = "", responses: int | None = None, methods: bool = True) -> None:
    """`responses` is the number that the page uses, where that is not the number chosen."""
    document = state.document()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if guide:
            with st.popover("How to read this", icon=":material/help:"):
                st.markdown(guide)
        if document and methods:
            with st.popover("Method", icon=":material/tune:"), st.container(width=460):
                _methods(
                    document.settings, len(document.settings.response) if responses is None else responses
                )


def response_menu(document: Document, settings: Settings) -> None:
    """On pages that need one response, whether or not one has been chosen."""
    name = settings.response[0]
    state.bound(
        st.selectbox,
        "Response",
        name,
        lambda new: state.change(response=(new,)),
        options=document.numeric,
        width=220,
        label_visibility="collapsed",
        format_func=lambda each: f"Response: {each}",
    )


def borrowed_response_note(document: Document, settings: Settings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if settings.response != document.settings.response:
            st.caption(
                f"This page takes {literal(settings.response[0])} as the response; the table doesn't.",
                width="content",
            )
            st.button(
                "Use it everywhere",
                type="tertiary",
                on_click=state.change,
                kwargs={"response": settings.response},
            )
