"""The Data page's controls for the scale that each column is judged on."""

from functools import partial

import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.phrases import sentence
from robustdash.diagnosis.settings import TRANSFORMS, Settings
from robustdash.tables.wording import listing
from robustdash.ui import state
from robustdash.ui.document import Document
from robustdash.ui.text import literal

AUTOMATIC = "automatic"
MOST_MENUS = 6
PER_LINE = 2


def _kinds(settings: Settings) -> dict[str, str]:
    """The normal model chooses no scale, so it has none to switch off."""
    return {
        kind: sentence(label) for kind, label in TRANSFORMS.items() if settings.adaptive or kind != "none"
    }


def _set_scale(settings: Settings, name: str, kind: str) -> None:
    others = {each: old for each, old in settings.transforms if each != name}
    state.change(transforms=others if kind == AUTOMATIC else others | {name: kind})


def _menu(settings: Settings, name: str, chosen: str | None) -> None:
    """`chosen` is the model's own choice for this column, if it made one."""
    unset = f"Automatic: {chosen}" if chosen else "Automatic" if settings.adaptive else "No transform"
    labels = {AUTOMATIC: unset} | _kinds(settings)
    kind = dict(settings.transforms).get(name, AUTOMATIC)
    state.bound(
        st.selectbox,
        literal(f"Scale of {name}"),
        kind if kind in labels else AUTOMATIC,
        partial(_set_scale, settings, name),
        key=f"scale:{name}:{unset}",
        options=list(labels),
        format_func=labels.get,
    )


def scale_menus(document: Document, analysis: Analysis | None) -> None:
    """A menu for each column whose scale the model or the user chose."""
    settings, adaptation = document.settings, analysis.plan.adaptation if analysis else None
    chosen = {column.name: column.transform.name for column in adaptation.rescaled} if adaptation else {}
    asked = {name: TRANSFORMS[kind] for name, kind in settings.transforms if kind in _kinds(settings)}
    names = [name for name in document.numeric if name in chosen or name in asked]
    shown, others = names[:MOST_MENUS], names[MOST_MENUS:]
    for first in range(0, len(shown), PER_LINE):
        for place, name in zip(st.columns(PER_LINE), shown[first : first + PER_LINE], strict=False):
            with place:
                _menu(settings, name, chosen.get(name))
    notes = []
    if others:
        scales = [chosen.get(name) or f"{name} ({asked[name]})" for name in others]
        notes.append(f"Also {listing(scales, most=len(scales))}.")
    if chosen and settings.response:
        notes.append(
            "Automatic scales only judge which predictors are unusual. The regression doesn't use them."
        )
    elif adaptation and not names:
        notes.append("The model keeps every column on its own scale.")
    elif adaptation and any(column.name not in names for column in adaptation.columns):
        notes.append("The model keeps the other columns on their own scales.")
    if notes:
        st.caption(literal(" ".join(notes)))


def transform_choosers(document: Document) -> None:
    """For any columns, and many at once."""
    settings = document.settings

    def assign(kind: str, names: list[str]) -> None:
        others = {name: each for name, each in settings.transforms if each != kind}
        state.change(transforms=others | dict.fromkeys(names, kind))

    with st.expander("Transforms and categories"):
        for kind, label in _kinds(settings).items():
            names = [name for name, each in settings.transforms if each == kind and name in document.numeric]
            state.bound(
                st.multiselect,
                label,
                names,
                partial(assign, kind),
                options=document.numeric,
                placeholder="No columns",
                help="The model leaves these as they are, even if they are skewed."
                if kind == "none"
                else None,
            )
        codes = [name for name in settings.categories if name in document.numeric]
        state.bound(
            st.multiselect,
            "Numbers that only name categories",
            codes,
            lambda new: state.change(categories=new),
            options=document.numeric,
            placeholder="No columns",
        )
