"""The menus in which the user picks a claim and sets the rules, and the link that holds those choices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import streamlit as st

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.menu import claim_for, groupings, measurements, usual_keys
from robustdash.diagnosis.claims.model_menu import model_keys
from robustdash.diagnosis.claims.question import (
    CORRELATION,
    DIFFERENCE,
    MEAN,
    MULTIPLES,
    PAIRED,
    TERM,
    WHOLE,
    Key,
    Question,
)
from robustdash.diagnosis.claims.repeats import repeated_subject
from robustdash.report.claim import before_rules
from robustdash.ui.elements import HIDDEN_LABEL, literal, toolbar
from robustdash.ui.session import fitting, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.links import encode, refuse, within_length

KINDS = {
    TERM: "A term of the model",
    DIFFERENCE: "A difference between groups",
    PAIRED: "A difference between columns",
    CORRELATION: "A correlation",
    MEAN: "A mean",
}
MENU_WIDTH, LEVEL_WIDTH = 200, 130
MULTIPLE_LABELS = {"sd": "SD", "mad": "MAD", "tukey": "Tukey's IQR", "cook": "Cook's distance × n"}


def _decode(name: str, text: str) -> object:
    items = within_length(text).split(",")
    if name == "bounds":
        return [None if each == "None" else float(each) for each in items]
    return items if name in ("claim", "within") else float(text)


def follow_link(document: Document, analysis: Analysis) -> None:
    """Take the question from the link that opened the tab, and keep an example's in the address bar."""
    for name in (each.name for each in fields(Question)):
        if (text := st.session_state["link"].pop(name, None)) is not None:
            try:
                _ask(
                    document,
                    Question.from_dict(document.question.changes() | {name: _decode(name, text)}),
                    analysis,
                )
            except ValueError:
                refuse(name, text)
    if document.example:
        st.session_state["shown"] |= {
            name: encode(value) for name, value in document.question.changes().items()
        }


def _ask(document: Document, question: Question, analysis: Analysis | None = None) -> None:
    """Make it the document's question. If the table has no such claim, nothing changes."""
    if question.claim:
        claim_for(before_rules(document, analysis or document.analysis(document.settings)), question)
    document.question = question


def _set_response(document: Document, name: str = "") -> None:
    """Model this column, or else the likeliest one. The claim and the limits were for another."""
    state.change(response=(name,) if name else fitting.with_one_response(document).response)
    document.question = document.question.unclaimed()


class ClaimBox:
    """The menus for one question. The callbacks hold only that, and so don't keep a table in memory."""

    def __init__(self, document: Document, analysis: Analysis, question: Question, claim: Claim) -> None:
        self.document, self.analysis, self.claim, self.key = document, analysis, claim, claim.key
        self.question = replace(question, claim=claim.key)

    def _setter(self, change: Callable[[Any], Mapping[str, Any]]) -> Callable[..., None]:
        question = self.question
        return state.acting(lambda document, value: _ask(document, replace(question, **change(value))))

    def _claim_setter(self, keys: Mapping[str, Key]) -> Callable[..., None]:
        """Limits and a value to test against are for one column, and so stay only if that does."""
        outcome, is_of_model = self.key[1], self.key[0] in (TERM, WHOLE)

        def change(name: str) -> dict[str, Any]:
            key = keys[name]
            is_same = key[0] in (TERM, WHOLE) if is_of_model else key[1] == outcome
            return {"claim": key, "against": 0.0} | ({} if is_same else {"bounds": (None, None)})

        return self._setter(change)

    def _menu(
        self, label: str, prefix: str, keys: Mapping[str, Key], value: str, width: int = MENU_WIDTH
    ) -> None:
        labels = {name: f"{prefix} {name}".strip() for name in [*keys, value]}
        changed = self._claim_setter({value: self.key, **keys})
        state.menu(label, labels, value, changed, width=width, key=f"claim:{label}", **HIDDEN_LABEL)

    def _kind_menu(self, kind: str) -> None:
        usual = usual_keys(self.analysis)
        choose = self._claim_setter(usual)
        can_model = not self.document.settings.response and len(usual) > 1

        def changed(name: str) -> None:
            if name in usual:
                choose(name)
            else:
                state.acting(_set_response)()

        labels = {
            name: text
            for name, text in KINDS.items()
            if name in (*usual, kind) or (name == TERM and can_model)
        }
        state.menu("Claim", labels, kind, changed, width=255, **HIDDEN_LABEL)

    def _term_menus(self) -> None:
        document = self.document
        responses = {name: f"Response: {name}" for name in document.possible_responses}
        state.menu(
            "Response",
            responses,
            document.settings.response[0],
            state.acting(_set_response),
            width=MENU_WIDTH,
            **HIDDEN_LABEL,
        )
        labels = model_keys(self.analysis)
        self._menu(
            "Term",
            "Term:",
            {text: key for key, text in labels.items()},
            labels.get(self.key, self.key[1]),
            300,
        )

    def _column_menu(self, label: str, prefix: str, place: int, names: Sequence[str]) -> None:
        """A menu for one of the key's columns. To choose the other of a pair exchanges the two."""
        key = self.key

        def with_name(name: str) -> Key:
            exchanged = {key[place]: name, name: key[place]}
            return (key[0], *(exchanged.get(each, each) for each in key[1:3]), *key[3:])

        self._menu(label, prefix, {name: with_name(name) for name in names}, key[place])

    def _group_menus(self) -> None:
        kind, outcome, by, first, second = self.key
        groups = {name: levels for name, levels in groupings(self.analysis).items() if name != outcome}
        self._menu("Groups", "by", {name: (kind, outcome, name, *groups[name][1::-1]) for name in groups}, by)
        if len(levels := groups.get(by, [])) > 2:
            firsts = {each: (*self.key[:3], each, first if each == second else second) for each in levels}
            seconds = {each: (*self.key[:3], second if each == first else first, each) for each in levels}
            self._menu("First group", "", firsts, first, LEVEL_WIDTH)
            self._menu("Second group", "less", seconds, second, LEVEL_WIDTH)

    def _menus(self, kind: str) -> None:
        names = measurements(self.analysis)
        if kind == TERM:
            self._term_menus()
        elif kind == DIFFERENCE:
            self._column_menu("Outcome", "in", 1, [name for name in names if name != self.key[2]])
            self._group_menus()
        else:
            self._column_menu("Column", "" if kind == PAIRED else "of", 1, names)
        if kind in (PAIRED, CORRELATION):
            self._column_menu("Other column", "less" if kind == PAIRED else "with", 2, names)
        if kind == MEAN:
            st.markdown("against", width="content")
            changed = self._setter(lambda value: {"against": value or 0.0})
            look: dict[str, Any] = {"format": "%g", "width": LEVEL_WIDTH, **HIDDEN_LABEL}
            state.bound(st.number_input, "Tested against", self.question.against, changed, **look)

    def _rules(self) -> None:
        question, (least, most) = self.question, MULTIPLES
        with st.container(horizontal=True):
            for name, label in MULTIPLE_LABELS.items():
                changed = self._setter(lambda value, name=name: {name: value})  # type: ignore[misc]
                steps = {"min_value": least, "max_value": most, "step": 0.5, "format": "%g", "width": 115}
                state.bound(st.number_input, label, getattr(question, name), changed, **steps)
        hint = "Several columns make cells, such as one participant in one condition."
        names = [
            name for name in self.document.roles if name not in self.claim.screened or name in question.within
        ]
        within = self._setter(lambda names: {"within": names})
        look: dict[str, Any] = {"options": names, "select_all": False}
        state.bound(
            st.multiselect,
            "Take the SD, MAD and quartiles within each",
            list(question.within),
            within,
            placeholder="All rows",
            help=hint,
            **look,
        )
        if name := " or ".join(self.claim.bounded):
            low, high = question.bounds
            with st.container(horizontal=True):
                for label, end, change in (
                    ("Lowest", low, lambda value: {"bounds": (value, high)}),
                    ("Highest", high, lambda value: {"bounds": (low, value)}),
                ):
                    field = partial(st.number_input, value=None, format="%g", placeholder="No limit")
                    state.bound(
                        field, literal(f"{label} {name} to keep"), end, self._setter(change), key=label
                    )

    def method_line(self) -> None:
        """For a claim that has no model, say how it is tested, beside the choice of its subjects."""
        with toolbar(key="model-line"):
            st.caption(
                literal(self.claim.wording.method.replace("We tested", "This tests", 1)), width="stretch"
            )
            with (
                st.popover("Repeated subject", icon=":material/group:", type="tertiary"),
                st.container(width=420),
            ):
                label = "If a person, animal or site has several rows, the column that names it"
                subject, names = list(repeated_subject(self.analysis)), [*self.document.roles]
                look: dict[str, Any] = {"options": names, "placeholder": "None", "select_all": False}
                state.bound(st.multiselect, label, subject, state.setter("subject"), **look)

    def draw(self) -> None:
        """Draw the menus in a line, with the rules one click away."""
        is_term = self.key[0] in (TERM, WHOLE) or (
            TERM in usual_keys(self.analysis) and self.key in model_keys(self.analysis)
        )
        kind = TERM if is_term else self.key[0]
        self._kind_menu(kind)
        self._menus(kind)
        with st.popover("Rules", icon=":material/rule:"), st.container(width=520):
            self._rules()
