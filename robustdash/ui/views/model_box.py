"""The line that says which model a page shows, and the box in which the user states their own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.formula import editing
from robustdash.diagnosis.formula.expressions import column
from robustdash.diagnosis.formula.parsing import parse_formula
from robustdash.diagnosis.formula.terms import Formula
from robustdash.diagnosis.plan.specification import Specification, additive_formula
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.suggested import as_shown, suggested_options
from robustdash.diagnosis.suggestion.wording import describe
from robustdash.errors import DataError
from robustdash.tables.column import is_numeric
from robustdash.ui.elements import alert, literal, quiet_button, toolbar
from robustdash.ui.models import traits_of
from robustdash.ui.session import fitting, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import wait_for

FAMILIES = {"gaussian": "A measurement", "binomial": "Yes or no, or a share", "count": "A count"}
SCALES = {"": "As it is", "log": "Logarithm", "sqrt": "Square root"}
FORMS: dict[editing.Form, tuple[str, str]] = {
    "log": ("On a log scale", "For amounts that act by ratios, so that each doubling has the same effect."),
    "curve": ("Curved", "A smooth curve in place of a straight line."),
    "category": (
        "As categories",
        "Each value gets an effect of its own, as for numbered groups or a few set doses.",
    ),
}
# Interactions of three columns are offered among at most so many predictors, and pairs among at most so many.
MOST_FOR_TRIPLES, MOST_FOR_PAIRS = 5, 25
FORMULA_HELP = (
    "R's notation. `a * b` is both columns and their interaction. `log(x)`, `I(x^2)`, `ns(x, df = 4)`, "
    '`C(group, ref = "control")` and `offset(log(time))` work too. Put backticks round a name with spaces.'
)
REFUSED = "model:refused"  # In the session's state, a formula that was typed and refused, and the reason.


def state_model(document: Document, options: dict[str, Any]) -> None:
    """Make these options of `diagnose` the user's model. If they can't be used, nothing changes."""
    settings = document.settings
    options = {"weights": None, "intervals": "usual", "response": (), "columns": None} | options
    if options.get("subject") or options["family"] != "gaussian":  # Only the recommended method fits those.
        options |= {"regression": "auto", "model": traits_of(settings).name}
    stated = replace(settings, **options)
    document.choice(stated)
    if "exclude" in options:
        document.adopt(stated, "the model has no place for its response")
    else:
        document.settings = stated
    st.session_state.pop(REFUSED, None)


def use_suggested(document: Document, settings: Settings) -> None:
    state_model(document, suggested_options(document.analysis(settings)))


def _reset(document: Document) -> None:
    document.settings = replace(document.settings.without_model(), subject=None)
    st.session_state.pop(REFUSED, None)


def _stated(document: Document, settings: Settings) -> Specification:
    """The model in the settings, for when it can't be fitted. That is when the box is needed most."""
    try:
        choice = document.choice(settings)
        formula = choice.formula or additive_formula(
            settings.response[0], [*choice.measured, *choice.categories]
        )
    except DataError:
        formula = additive_formula(settings.response[0], [])
    family = settings.family or (
        "gaussian" if is_numeric(document.frame[settings.response[0]]) else "binomial"
    )
    return Specification(formula, family, settings.weights, settings.own_levels, settings.intervals == "hc3")


class _Box:
    """The menus for one model. Each states the whole model anew, with its own change."""

    def __init__(self, document: Document, model: Specification) -> None:
        self.document, self.model, self.formula = document, model, model.formula
        self.response = model.formula.response.mentions[0]

    def _setter(self, change: Callable[[Any], dict[str, Any]]) -> Callable[..., None]:
        """A widget's callback. `change` gives the fields of the model that a value changes."""
        model = self.model

        def act(document: Document, value: Any) -> None:
            changed = replace(model, **change(value))
            if not changed.formula.effects:
                raise DataError("A model needs a predictor. Choose another before you take this one away.")
            state_model(document, changed.options() | ({"subject": changed.subject} if model.subject else {}))

        return state.acting(act)

    def _editor(self, edit: Callable[[Formula, Any], Formula]) -> Callable[..., None]:
        formula = self.formula
        return self._setter(lambda value: {"formula": edit(formula, value)})

    def _several(
        self, label: str, chosen: list, offered: list, changed: Callable[..., None], **options: Any
    ) -> None:
        options |= {
            "options": list(dict.fromkeys([*offered, *chosen])),
            "placeholder": "None",
            "select_all": False,
        }
        state.bound(st.multiselect, label, chosen, changed, key=f"model:{label}", **options)

    def _response(self) -> None:
        formula, own = self.formula, self.formula.response
        left, right = st.columns(2)
        with left:
            # Another family has its own scale. A share of trials stays as it is written.
            bare = formula if len(own.mentions) > 1 else editing.with_scale(formula, "")
            changed = self._setter(lambda family: {"family": family, "formula": bare, "weights": None})
            state.menu(
                literal(f"What is {self.response}?"), FAMILIES, self.model.family, changed, key="model:family"
            )
        with right:
            is_listed = own.is_column or (
                own.operation in SCALES and own.operands == (column(self.response),)
            )
            scale = "other" if not is_listed else "" if own.is_column else own.operation
            scales = SCALES if is_listed else {"other": own.label, **SCALES}
            is_fixed = self.model.family != "gaussian"
            state.menu(
                "Its scale",
                scales,
                scale,
                self._editor(editing.with_scale),
                disabled=is_fixed,
                key="model:scale",
            )

    def _terms(self) -> None:
        formula, roles = self.formula, self.document.roles
        taken = (self.response, *self.model.subject)
        usable = [
            name
            for name, role in roles.items()
            if role not in ("constant", "empty", "date") and name not in taken
        ]
        chosen = list(dict.fromkeys(part.column for part in formula.parts))
        self._several("Predictors", chosen, usable, self._editor(editing.with_predictors), wrap=True)
        sizes = (2, 3) if len(chosen) <= MOST_FOR_TRIPLES else (2,)
        sets = [each for size in sizes for each in combinations(formula.predictors[:MOST_FOR_PAIRS], size)]
        hint = (
            "Choose a pair if the effect of one depends on the other, as when a dose works only in one sex."
        )
        crossed = self._editor(editing.with_interactions)
        self._several(
            "Interactions", editing.interactions_of(formula), sets, crossed, format_func=" × ".join, help=hint
        )
        numbers = [name for name in chosen if name in self.document.numeric and roles[name] != "binary"]
        for place, (form, (label, hint)) in zip(st.columns(len(FORMS)), FORMS.items(), strict=True):
            having = list(
                dict.fromkeys(part.column for part in formula.mains if editing.form_of(part) == form)
            )
            reformed = self._editor(lambda each, names, form=form: editing.with_forms(each, form, names))  # type: ignore[misc]
            with place:
                self._several(label, having, numbers, reformed, help=hint, disabled=not numbers)

    def _rows(self) -> None:
        model, others = self.model, [name for name in self.document.roles if name != self.response]
        left, right = st.columns(2)
        with left:
            hint = (
                "If a person, animal or site has several rows. Each gets its own level, and intervals widen."
            )
            changed = self._setter(lambda names: {"subject": tuple(names)})
            self._several("Repeated subject", list(model.subject), others, changed, help=hint)
        with right:
            is_share = model.family == "binomial"
            hint = (
                "For a share, how many trials it is out of."
                if is_share
                else "A row with twice the weight is twice as precise."
            )
            labels = {"": "None", **{name: name for name in others if name in self.document.numeric}}
            changed = self._setter(lambda name: {"weights": name or None})
            state.menu(
                "Trials" if is_share else "Weights",
                labels,
                model.weights or "",
                changed,
                help=hint,
                key="model:weights",
            )
        hint = "For the classical fit. With a repeated subject, the intervals allow for that already."
        changed = self._setter(lambda is_on: {"hc3": is_on})
        look = {"help": hint, "disabled": bool(model.subject)}
        state.bound(st.toggle, "Intervals allow for unequal spreads (HC3)", model.hc3, changed, **look)

    def _typed(self, document: Document, text: str) -> None:
        try:
            is_same_response = parse_formula(text).response.mentions[0] == self.response
            state_model(
                document, (self.model.options() if is_same_response else {"family": None}) | {"formula": text}
            )
        except DataError as error:
            st.session_state[REFUSED] = text, str(error)

    def draw(self) -> None:
        self._response()
        self._terms()
        self._rows()
        text, refusal = st.session_state.get(REFUSED, (self.formula.text, ""))
        state.bound(st.text_input, "Formula", text, state.acting(self._typed), help=FORMULA_HELP)
        if refusal:
            alert("error", refusal)


def _line(
    document: Document, settings: Settings, model: Specification, additive: Specification | None
) -> None:
    """`additive` is the model to go back to, if the page shows a suggested one in its place."""
    whose = "Your model" if settings.states_a_model else "Suggested model" if additive else "Model"
    with toolbar(key="model-line"):
        st.markdown(f"**{whose}:** {literal(describe(model))}", width="stretch")
        if additive:
            hint = "Each predictor adds a straight effect. The verdicts stay those of the model that suits the rows."
            quiet_button(
                "Show the additive model", "undo", state.acting(state_model, additive.options()), help=hint
            )
        elif settings.states_a_model:
            quiet_button("Back to automatic", "undo", state.acting(_reset))
        with (
            st.popover("Change the model", icon=":material/function:", type="tertiary"),
            st.container(width=620),
        ):
            _Box(document, model).draw()


def model_line(document: Document, analysis: Analysis, model: Specification, place: Any) -> None:
    """Draw the line of a `model` that a page shows for this analysis, whether that is the stated one or not."""
    stated = analysis.design.specification
    with place:
        _line(document, analysis.settings, model, None if model == stated else stated)


def shown_regression(document: Document, settings: Settings, place: Any) -> tuple[Analysis, Analysis]:
    """The analysis, and the same with the model that the page is to show. That model's line is drawn in `place`."""
    try:
        analysis = fitting.need_regression(document, settings)
    except DataError:
        with place:
            _line(document, settings, _stated(document, settings), None)
        raise
    shown = wait_for(
        document, "Fitting the suggested model…", ("shown", settings), partial(as_shown, analysis)
    )
    model_line(document, analysis, shown.design.specification, place)
    return analysis, shown
