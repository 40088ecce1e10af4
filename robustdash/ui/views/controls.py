"""The controls that pages share: the title's line with its guide and the choice of method, and compact menus."""

from collections.abc import Mapping
from functools import partial
from itertools import groupby

import streamlit as st

from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, Settings
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Registry
from robustdash.estimators.scatter.methods import SWAPPING
from robustdash.ui.elements import HIDDEN_LABEL, literal, quiet_button, toolbar
from robustdash.ui.models import MODELS, traits_of, with_model
from robustdash.ui.session import page_options, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify

CUTOFFS = {"calibrated": "Calibrated for this size", "chi2": "Textbook χ²"}
TANGJUANG_KEEPS = {
    "half": "the best half (her examples)",
    "chi_square": "those under the χ² median (her text)",
}


def _change_model(document: Document, name: str) -> None:
    had_groups = document.settings.by
    document.settings = with_model(document.settings, MODELS[name])
    if had_groups and not document.settings.by:
        notify("info", "Rows are no longer compared within groups: the normal model has only one bulk.")


def _model_menu(settings: Settings, responses: int) -> None:
    labels = {name: model.label for name, model in MODELS.items()}
    captions = [model.regression_caption if responses else model.caption for model in MODELS.values()]
    changed = state.acting(_change_model)
    state.menu("Model", labels, traits_of(settings).name, changed, widget=st.radio, captions=captions)


def method_labels(methods: Registry, without: str = "") -> dict[str, str]:
    return {name: method.label for name, method in methods.items() if name != without}


def _method_guide(methods: Registry) -> str:
    lines = []
    for group, members in groupby(methods.values(), key=lambda method: method.group):
        lines.append(f"\n**{group}**\n")
        lines += [f"- {method.label}. {method.summary}" for method in members]
    return "\n".join(lines)


def _method_menu(label: str, methods: Registry, settings: Settings, note: str = "") -> None:
    """Draw a menu of methods. Under it stand the chosen one's summary, or a `note`, and its guarantees."""
    labels = {name: f"{each.group} · {each.label}" for name, each in methods.items()}
    labels["auto"] = methods["auto"].label
    chosen = methods[getattr(settings, methods.task)]
    # Unless the model is named too, naming a method would switch to the normal one.
    changed = state.setter(methods.task, model=traits_of(settings).name)
    with st.container(gap="xsmall"):
        state.menu(label, labels, chosen.name, changed, help=_method_guide(methods))
        st.caption(f"{note or chosen.summary}  \n**Guarantees:** {chosen.guarantees}")


def _rate_field(label: str, settings: Settings, name: str, limits: tuple[float, float], help: str) -> None:
    """Draw a field for a rate of false alarms. The setting is a share, and the field shows a percentage."""

    def changed(percent: float) -> None:
        state.change(**{name: round(percent / 100, 8)})

    steps = {"min_value": 100 * limits[0], "max_value": 100 * limits[1], "step": 0.5}
    percent = round(100 * getattr(settings, name), 6)
    state.bound(st.number_input, label, percent, changed, format="%g", help=help, **steps)


def _tangjuang_options(settings: Settings) -> None:
    state.menu("Rows kept", TANGJUANG_KEEPS, settings.tangjuang_keep, state.setter("tangjuang_keep"))
    label = "Cutoff, in interquartile ranges"
    state.setting(st.number_input, label, settings, "tangjuang_c", min_value=0.1, max_value=100.0, step=0.5)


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
        state.setting(st.toggle, "Put columns on a common scale", settings, "common_scale", help=scale_help)
        state.setting(st.toggle, "Finish with pairwise swapping", settings, "swap", help=swap_help)
        state.setting(st.number_input, "Random seed", settings, "seed", min_value=0, help=seed_help)


def method_popover(settings: Settings, responses: int) -> None:
    """Draw the choice of method, for a page that fits this many `responses`."""
    model = traits_of(settings)
    with st.popover("Method", icon=":material/tune:"), st.container(width=460):
        _model_menu(settings, responses)
        if responses == 1:
            _method_menu("Regression", regression.METHODS, settings)
        elif responses:
            _method_menu("Regression with several responses", multiresponse.METHODS, settings)
            if settings.multiresponse == "tangjuang":
                _tangjuang_options(settings)
        _method_menu("Distances", scatter.METHODS, settings, model.distances_note)
        if model.offers_cutoffs:
            changed = state.setter("cutoffs", model=model.name)
            state.menu("Cutoffs", CUTOFFS, settings.cutoffs, changed, widget=st.radio, horizontal=True)
        _rate_fields(settings)
        _rare_options(settings)


def guide_popover(guide: str) -> None:
    st.popover("How to read this", icon=":material/help:").markdown(guide)


def header(
    title: str,
    guide: str = "",
    responses: int | None = None,
    methods: bool = True,
    views: Mapping[str, str] | None = None,
) -> str:
    """Draw the title's line, with the `guide` and, if `methods`, the choice of method in popovers.

    `responses` is the number of responses that the page fits, if that may differ from the number in the settings.
    Buttons for any `views` share the line, which leaves more room for the picture. It returns the chosen view.
    """
    with toolbar():
        st.title(title, anchor=False, width="stretch")
        view = page_options.view(views) if views else ""
        if guide:
            guide_popover(guide)
        if methods and (document := state.document()):
            method_popover(document.settings, responses or len(document.settings.response))
    return view


def response_menu(document: Document, settings: Settings) -> None:
    """Draw the menu for a page's one response. If `settings` has only borrowed it, a button adopts it."""
    name = settings.response[0]
    labels = {each: f"Response: {each}" for each in document.possible_responses}
    state.menu("Response", labels, name, lambda new: state.change(response=(new,)), width=250, **HIDDEN_LABEL)
    if settings.response != document.settings.response:
        hint = f"So far, only the response and RR plots take {literal(name)} as the response."
        quiet_button("Use it everywhere", "push_pin", partial(state.change, response=(name,)), help=hint)
