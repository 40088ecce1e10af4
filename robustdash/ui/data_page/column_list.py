"""The Data page's list of columns, each with its histogram, missing values, part and transform.

A column's part is what the analysis does with it. The page calls that its "role". In the code, a `Role` is what
the column's values look like, such as "binary".
"""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.plan.choice import REASONS, Choice
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.settings import TRANSFORMS, Settings
from robustdash.errors import DataError
from robustdash.figures.core.binning import Histogram, histogram
from robustdash.figures.core.rows import cells
from robustdash.figures.core.theme import SELECTED
from robustdash.tables.column import is_numeric
from robustdash.ui import models
from robustdash.ui.browser.component import Message, component, confirmed, receiver
from robustdash.ui.elements import HIDDEN_LABEL
from robustdash.ui.session import page_options, state
from robustdash.ui.session.document import Document
from robustdash.wording import percent, quote, sentence

Part = Literal["measured", "response", "category", "label", "aside"]
PARTS: dict[Part, str] = {
    "measured": "Measured",
    "response": "Response",
    "category": "Category",
    "label": "Label",
    "aside": "Set aside",
}
LEFT_OUT = "it is not among the chosen columns"
# This entry of a column's menu of transforms leaves its scale to the model.
AUTOMATIC = "automatic"
KEY = "column-list"
PER_PAGE = 40
GUIDE = (
    "Click a bar to select its rows. Violet: selected, and magnified if narrow. "
    "Hatched: far off the scale, or rare levels. Hollow: missing values."
)
_LIST = component("robustdash_columns", "column_list.js", "column_list.css")


class Standing(NamedTuple):
    """A column's part, with any remark that the list of columns shows beside it."""

    part: Part
    note: str = ""


def choice_for(document: Document, settings: Settings) -> Choice:
    """Like `Document.choice`, but if no analysis is possible it gives a choice that uses no column.

    The page reports that error when it asks for the analysis.
    """
    try:
        return document.choice(settings)
    except DataError:
        roles = document.roles
        chosen = roles if settings.columns is None else settings.columns
        reasons = {name: REASONS[roles[name]] for name in chosen if roles.get(name) in REASONS}
        return Choice([], [], [], settings.label or "", reasons)


def standing(name: str, settings: Settings, choice: Choice, plan: Plan | None = None) -> Standing:
    """The part that a column plays. A `plan` adds what only fitting finds, such as exact relations."""
    also = "it also labels the rows" if name == choice.label else ""
    reason = (plan.choice if plan else choice).set_aside.get(name)
    if name in settings.response:
        return Standing("response", also)
    if name in settings.by:
        return Standing("category", "rows are compared within it")
    if name in choice.measured and not reason:
        related = plan is not None and all(column.name != name for column in plan.measured)
        return Standing("measured", "it follows exactly from other columns" if related else also)
    if name in choice.categories:
        return Standing("category", also)
    if name in choice.carried:
        if name in settings.own_levels:
            return Standing("category", "it names the subjects")
        return Standing("measured", "it gives the weights" if name == settings.weights else "")
    if name == choice.label:
        return Standing("label")
    if reason in (REASONS["category"], REASONS["binary"]):
        return Standing("category", "it is not used without a response")
    return Standing("aside", reason or LEFT_OUT)


def possible_parts(document: Document, name: str) -> list[Part]:
    role = document.roles[name]
    if role in ("constant", "empty", "date"):
        return ["label", "aside"]
    if not is_numeric(document.frame[name]):
        ruled_out = ("measured",) if name in document.possible_responses else ("measured", "response")
        return [part for part in PARTS if part not in ruled_out]
    return [part for part in PARTS if (part, role) != ("measured", "binary")]


def _named_as(document: Document, name: str, part: Part, before: Choice) -> Settings:
    """The settings with the column named for its new part and for no other. `columns` is left as it is."""
    settings = document.settings.without_model()

    def listed(names: tuple[str, ...], belongs: bool) -> tuple[str, ...]:
        return (*names, name) if belongs else tuple(each for each in names if each != name)

    label = settings.label
    if part == "label":
        label = name
    elif standing(name, settings, before).part == "label":
        label = ""
    keeps_transform = part in ("measured", "response")
    return replace(
        models.with_groups(settings, settings.by if part == "category" else listed(settings.by, False)),
        response=listed(settings.response, part == "response"),
        categories=listed(settings.categories, part == "category" and is_numeric(document.frame[name])),
        label=label,
        transforms=tuple(each for each in settings.transforms if each[0] != name or keeps_transform),
    )


def with_part(document: Document, name: str, part: Part) -> Settings:
    """The settings that give a column this part.

    They list the columns to use only if they must. If the automatic choice gives every column the same part
    as that list would, the choice stays automatic, or becomes so again.
    """
    before = choice_for(document, document.settings.without_model())
    named = _named_as(document, name, part, before)
    if named.columns is None and standing(name, named, choice_for(document, named)).part == part:
        return named
    used = named.columns
    if used is None:
        # Categories that are not in use go on the list too, since they will be once there is a response.
        idle = [each for each in before.groupings if standing(each, named, before).part == "category"]
        used = (*before.measured, *before.categories, *idle)
    wanted = {*used, name} if part in ("measured", "category") else set(used) - {name}
    explicit = replace(named, columns=tuple(each for each in document.roles if each in wanted))
    automatic = replace(named, columns=None)
    after, unasked = choice_for(document, explicit), choice_for(document, automatic)
    result = standing(name, explicit, after)
    if result.part != part:
        raise DataError(f"Column {quote(name)} can't have the role “{PARTS[part]}”: {result.note}.")
    for each in document.roles:
        if standing(each, explicit, after).part != standing(each, automatic, unasked).part:
            return explicit
    return automatic


def _page_of_names(document: Document) -> list[str]:
    """The columns to list. If they fill several pages, this draws the menu of those."""
    names = list(document.roles)
    if len(names) <= PER_PAGE:
        return names
    labels = {}
    for page, first in enumerate(range(0, len(names), PER_PAGE), 1):
        last = min(first + PER_PAGE, len(names))
        labels[str(page)] = f"Columns {first + 1}–{last} of {len(names):,}, from {names[first]}"
    page = int(page_options.choice("part", "Columns shown", labels, **HIDDEN_LABEL))
    return names[(page - 1) * PER_PAGE : page * PER_PAGE]


def _act(document: Document, message: Message) -> None:
    """Carry out a message on one column: a new role, a new transform, or a click in its histogram."""
    name = message["column"]
    if name not in document.roles:
        return
    if "role" in message:
        state.adopt_roles(document, with_part(document, name, message["role"]))
    elif "transform" in message:
        asked = dict(document.settings.transforms) | {name: message["transform"]}
        state.change(transforms={column: kind for column, kind in asked.items() if kind != AUTOMATIC})
    else:
        rows = histogram(document.mended.table[name], document.drawn_as(name)).rows_in(message["bar"])
        document.select(np.union1d(document.selection, rows) if message["adding"] else rows)


def _missing_note(count: int, rows: int) -> str:
    if not count:
        return "None missing"
    share = float(f"{count / rows:.2g}")  # to two digits
    return f"{count:,} missing ({percent(share)})"


def _transform_menu(settings: Settings, name: str, automatic: str | None) -> dict[str, Any]:
    """A column's menu, as column_list.js takes it. `automatic` names the scale that the model chose, if any."""
    kinds = {kind: sentence(label) for kind, label in TRANSFORMS.items()}
    if models.traits_of(settings).chooses_scales:
        unset = f"Automatic: {automatic}" if automatic else "Automatic"
    else:  # To leave the scale to such a model is to have no transform, so one entry serves for both.
        unset = kinds.pop("none")
    kind = dict(settings.transforms).get(name)
    return {"options": {AUTOMATIC: unset} | kinds, "value": kind if kind in kinds else AUTOMATIC}


def show_columns(document: Document, choice: Choice, analysis: Analysis | None) -> None:
    """Show the list. It works without an `analysis`, since this is where the user puts a failed one right."""
    settings, selection, frame = document.settings, document.selection, document.frame
    kinds = {name: document.drawn_as(name) for name in _page_of_names(document)}

    def count() -> dict[str, Histogram]:
        return {name: histogram(document.mended.table[name], kind) for name, kind in kinds.items()}

    histograms = document.views.get(("histograms", *kinds.items()), count)
    automatic = models.automatic_scales(analysis)

    def entry(name: str) -> dict[str, Any]:
        now = standing(name, settings, choice, analysis.plan if analysis else None)
        offered = {now.part, *possible_parts(document, name)}
        # A transform that stops the analysis must stay within reach, whatever the column's role.
        has_transform = (now.part in ("measured", "response") and name in document.numeric) or name in dict(
            settings.transforms
        )
        return {
            "name": name,
            "missing": _missing_note(histograms[name].missing, len(frame)),
            "histogram": histograms[name].describe(selection),
            "cell": cells(frame[name].iloc[selection])[0] if len(selection) == 1 else None,
            "role": {"options": {part: PARTS[part] for part in PARTS if part in offered}, "value": now.part},
            "note": sentence(now.note) or document.table.descriptions.get(name, ""),
            "transform": _transform_menu(settings, name, automatic.get(name)) if has_transform else None,
        }

    data = {"columns": list(map(entry, kinds)), "highlight": SELECTED, "confirmed": confirmed(KEY)}
    _LIST(key=KEY, data=data, on_messages_change=receiver(KEY, state.acting(_act)))
    st.caption(f"{GUIDE} {models.scale_note(analysis)}")
