"""The head of an analysis page: its title, how to read it, and the choice of method."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import streamlit as st

from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, Settings
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Registry
from robustdash.estimators.scatter.methods import SWAPPING
from robustdash.ui.session import state
from robustdash.ui.session.document import Document, model_name
from robustdash.ui.session.notices import notify
from robustdash.ui.text import literal


class ModelWords(NamedTuple):
    label: str
    caption: str
    regression_caption: str


MODELS = {
    "adaptive": ModelWords(
        "Adapts to skew, groups and gaps",
        "Judges each cell by what the rest of its row predicts, with cutoffs from this table's own tails.",
        "Cutoffs allow for heavy tails, and for a spread that changes with the fitted value.",
    ),
    "normal": ModelWords(
        "Assumes a normal bulk",
        "The textbook approach: flags whatever is far from one normal cloud, and skips rows with gaps.",
        "The textbook approach: residuals are normal, with one spread, and so are the predictors.",
    ),
}
CUTOFFS = {"calibrated": "Calibrated for this size", "chi2": "Textbook χ²"}
TANGJUANG_KEEPS = {
    "half": "the best half (her examples)",
    "chi_square": "those under the χ² median (her text)",
}


def setting(widget: Callable[..., Any], label: str, settings: Settings, name: str, **options: Any) -> None:
    """Draw a widget that shows the setting `name`, and changes it for the open table."""
    state.bound(
        widget, label, getattr(settings, name), lambda value: state.change(**{name: value}), **options
    )


def _change_model(settings: Settings, model: str) -> None:
    """Switch to `model`, and drop the settings that only the other model supports."""
    if model == "adaptive":
        state.change(model=model, cutoffs="calibrated")
        return
    state.change(model=model, by=())
    if settings.by:
        notify("info", "Rows are no longer compared within groups: the normal model has only one bulk.")


def _model_menu(settings: Settings, responses: int) -> None:
    state.bound(
        st.radio,
        "Model",
        model_name(settings),
        partial(_change_model, settings),
        options=list(MODELS),
        format_func=lambda model: MODELS[model].label,
        captions=[words.regression_caption if responses else words.caption for words in MODELS.values()],
    )


def method_labels(methods: Registry) -> dict[str, str]:
    return {name: method.label for name, method in methods.items()}


def _method_guide(methods: Registry) -> str:
    lines = []
    for group, members in groupby(methods.values(), key=lambda method: method.group):
        lines.append(f"\n**{group}**\n")
        lines += [f"- {method.label}. {method.summary}" for method in members]
    return "\n".join(lines)


def method_menu(label: str, methods: Registry, settings: Settings, note: str = "") -> None:
    """Draw a menu of methods.

    The caption under it has the chosen one's summary, or a `note`, and its guarantees.
    """

    def changed(name: str) -> None:
        # Unless the model is named too, naming a method would switch to the normal one.
        state.change(**{methods.task: name}, model=model_name(settings))

    def entry(name: str) -> str:
        method = methods[name]
        return method.label if name == "auto" else f"{method.group} · {method.label}"

    chosen = methods[getattr(settings, methods.task)]
    with st.container(gap="xsmall"):
        state.bound(
            st.selectbox,
            label,
            chosen.name,
            changed,
            options=list(methods),
            format_func=entry,
            help=_method_guide(methods),
        )
        st.caption(f"{note or chosen.summary}  \n**Guarantees:** {chosen.guarantees}")


def _rate_field(label: str, settings: Settings, name: str, limits: tuple[float, float], help: str) -> None:
    """Draw a field for a rate of false alarms. The setting is a share, and the field shows a percentage."""

    def changed(percent: float) -> None:
        state.change(**{name: round(percent / 100, 8)})

    low, high = (100 * limit for limit in limits)
    state.bound(
        st.number_input,
        label,
        round(100 * getattr(settings, name), 6),
        changed,
        min_value=low,
        max_value=high,
        step=0.5,
        format="%g",
        help=help,
    )


def _tangjuang_options(settings: Settings) -> None:
    keeps = TANGJUANG_KEEPS
    setting(st.selectbox, "Rows kept", settings, "tangjuang_keep", options=list(keeps), format_func=keeps.get)
    label = "Cutoff, in interquartile ranges"
    setting(st.number_input, label, settings, "tangjuang_c", min_value=0.1, max_value=100.0, step=0.5)


def _cutoffs_menu(settings: Settings) -> None:
    state.bound(
        st.radio,
        "Cutoffs",
        settings.cutoffs,
        lambda kind: state.change(cutoffs=kind, model="normal"),
        options=list(CUTOFFS),
        format_func=CUTOFFS.get,
        horizontal=True,
    )


def _rate_fields(settings: Settings) -> None:
    left, right = st.columns(2)
    with left:
        label = "Clean rows flagged (%)"
        _rate_field(label, settings, "borderline_level", BORDERLINE_LEVELS, "Sets the borderline cutoff.")
    if settings.cutoffs == "calibrated":
        with right:
            label = "Clean tables with an outlier (%)"
            _rate_field(label, settings, "outlier_level", OUTLIER_LEVELS, "Sets the outlier cutoff.")


def _rare_options(settings: Settings) -> None:
    scale_help = "The median ball and the methods built on it otherwise depend on the columns' units."
    swap_help = f"For {', '.join(SWAPPING).upper()} and LTS."
    seed_help = "For named methods with random starts."
    with st.expander("More"):
        setting(st.toggle, "Put columns on a common scale", settings, "common_scale", help=scale_help)
        setting(st.toggle, "Finish with pairwise swapping", settings, "swap", help=swap_help)
        setting(st.number_input, "Random seed", settings, "seed", min_value=0, help=seed_help)


def _methods(settings: Settings, responses: int) -> None:
    _model_menu(settings, responses)
    if responses == 1:
        method_menu("Regression", regression.METHODS, settings)
    elif responses:
        method_menu("Regression with several responses", multiresponse.METHODS, settings)
        if settings.multiresponse == "tangjuang":
            _tangjuang_options(settings)
    if settings.adaptive:
        note = "For the DD plots. They count towards verdicts only where the bulk is close to normal."
        method_menu("Distances", scatter.METHODS, settings, note)
    else:
        method_menu("Distances", scatter.METHODS, settings)
        _cutoffs_menu(settings)
    _rate_fields(settings)
    _rare_options(settings)


def method_popover(settings: Settings, responses: int | None = None) -> None:
    with st.popover("Method", icon=":material/tune:"), st.container(width=460):
        _methods(settings, len(settings.response) if responses is None else responses)


def header(title: str, guide: str = "", responses: int | None = None, methods: bool = True) -> None:
    """Draw the title's line, with the `guide` and, if `methods`, the choice of method in popovers.

    `responses` is the number of responses that the page fits, if that may differ from the number in the
    settings.
    """
    document = state.document()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if guide:
            with st.popover("How to read this", icon=":material/help:"):
                st.markdown(guide)
        if document and methods:
            method_popover(document.settings, responses)


def response_menu(document: Document, settings: Settings) -> None:
    """Draw the menu for a page's one response. If `settings` has only borrowed it, a button adopts it."""
    name = settings.response[0]
    state.bound(
        st.selectbox,
        "Response",
        name,
        lambda new: state.change(response=(new,)),
        options=document.possible_responses,
        width=250,
        label_visibility="collapsed",
        format_func=lambda each: f"Response: {each}",
    )
    if settings.response != document.settings.response:
        st.button(
            "Use it everywhere",
            type="tertiary",
            icon=":material/push_pin:",
            help=f"So far, only the response and RR plots take {literal(name)} as the response.",
            on_click=state.change,
            kwargs={"response": settings.response},
        )
