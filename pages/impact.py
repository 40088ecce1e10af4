"""Whether the user's conclusion survives every reasonable treatment of the rows, and what else those change."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.of_model import ModelClaim
from robustdash.diagnosis.claims.repeats import repeated_subject
from robustdash.diagnosis.claims.treatments import Sensitivity
from robustdash.diagnosis.decisions import Decision
from robustdash.diagnosis.impact import impact
from robustdash.diagnosis.suggested import as_shown
from robustdash.diagnosis.words import claim as words
from robustdash.figures.plots.claim import path_plot, row_plots, treatments_plot
from robustdash.figures.plots.estimates import impact_plots
from robustdash.report.claim import before_rules, claim_paragraph
from robustdash.report.comparisons import comparisons, impact_tables
from robustdash.report.r_script import r_script
from robustdash.ui.browser import board, downloads
from robustdash.ui.elements import HIDDEN_LABEL, alert, captions, lead, literal, show_numbers, toolbar
from robustdash.ui.review import decisions
from robustdash.ui.session import fitting, page_options, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import StoppedByUser, view_of
from robustdash.ui.views import claim_box, controls, model_box
from robustdash.wording import counted, listing

GUIDE = """
**Your claim** is the one result that you mean to report. Each line of the picture estimates it with the rows
handled another way. If the lines agree, your conclusion doesn't depend on what you do about outliers.

- A bar that doesn't cross the upright line is significant at 5%.
- The rules are those that people preregister. They know nothing of your model, and often remove sound rows.
- Leaving rows out because they look odd makes an interval too narrow. Report the result with them too.

**Every result** compares all the means, correlations and coefficients at once. There, *Conclusion changes* means that
an interval moves on or off zero, and *Moves clearly* that one estimate lies outside the other's interval.
"""
VIEWS = {"claim": "Your claim", "all": "Every result"}


def show_rule_decision(result: Sensitivity) -> None:
    """Draw the controls that apply a rule as one decision. No rule is put forward until the user picks or clicks it."""
    is_new = ~document.excluded
    rules = {each.name: each for each in result.lines if each.criterion and is_new[each.own].any()}
    if not rules:
        return
    rows = {name: each.own for name, each in rules.items()}
    selected = [name for name in rules if np.array_equal(rows[name], document.selection)]
    # Two rules may leave out the same rows, and the one in the menu then stays.
    in_menu = st.session_state.get(state.widget_key("Rule to apply"))
    name = next(iter([each for each in selected if each == in_menu] or selected), None)
    with toolbar():
        select = state.acting(lambda opened, chosen: opened.select(rows[chosen]))
        look: dict[str, Any] = {"placeholder": "Apply a rule…", "width": 220, **HIDDEN_LABEL}
        state.menu("Rule to apply", {each: f"Rule: {each}" for each in rules}, name, select, **look)
        if name is None:
            return
        is_planned = st.checkbox(
            "We set it before seeing the data", key=f"planned@{state.document_address()}"
        )
        excluded = rows[name][is_new[rows[name]]]
        decision = Decision("exclude", excluded, rule=rules[name].criterion, is_planned=is_planned)
        own = decisions.Controls(("rule", name, is_planned), excluded)
        own.button(f"Apply it: exclude {counted(len(excluded), 'row')}", lambda _: decision, moves_on=False)


def show_fewest(result: Sensitivity) -> list[Fewest]:
    """Show what the searches find, and return that. If the user stops them, the page goes on without."""
    if not result.claim.estimate.has_test:
        return []
    st.subheader("How few rows would overturn it?", anchor=False)
    try:
        found = fitting.need_fewest(document, result)
    except StoppedByUser:
        return []
    for by_subject in sorted({each.by_subject for each in found}):
        searches = [each for each in found if each.by_subject == by_subject]
        for place, search in zip(st.columns(len(searches)), searches, strict=True):
            with place:
                st.markdown(literal(words.overturning(search, result)))
        for place, search in zip(st.columns(len(searches)), searches, strict=True):
            if search.count:
                with place:
                    board.show_charts(f"path-{search.name.replace(' ', '')}", [path_plot(search, result)])
                    label, select = (
                        f"Select {counted(len(search.rows), 'row')}",
                        state.acting(Document.select, search.rows),
                    )
                    st.button(label, key=search.name, on_click=select, icon=":material/lasso_select:")
    if any(each.count for each in found):
        st.caption(words.NO_ERRORS)
    return found


def show_claim() -> None:
    menus, model, summary = toolbar(), st.container(), st.container()
    decisions.decision_history(document)
    analysis = fitting.need_analysis(document, with_numbers=False)
    claim_box.follow_link(document, analysis)
    result = fitting.need_sensitivity(document, analysis)
    claim, shown = result.claim, before_rules(document, analysis)
    box = claim_box.ClaimBox(document, shown, result.question, claim)
    with menus:
        box.draw()
    if isinstance(claim, ModelClaim):
        model_box.model_line(document, analysis, claim.model.design.specification, model)
    else:
        with model:
            box.method_line()
    with summary:
        lead(words.verdict(result))
        if claim.wording.caveat:
            alert("warning", claim.wording.caveat)
            subject = repeated_subject(shown)
            st.button(
                literal(f"Allow for {listing(subject)}"), on_click=partial(state.change, subject=subject)
            )
    board.show_linked(document, analysis, (document.stamp,), lambda: [treatments_plot(result)])
    captions(words.notes(result))
    st.markdown(f":material/warning: {words.CHOOSING_LATE}")
    show_rule_decision(result)
    plots = partial(row_plots, result, analysis)
    board.show_linked(document, analysis, (document.stamp,), plots, board_name="rows")
    found = show_fewest(result)
    st.subheader("For your methods section", anchor=False)
    write = partial(claim_paragraph, document, analysis, result, found)
    st.code(
        view_of(document, "Writing…", ("claim paragraph", document.stamp, len(found)), write),
        language=None,
        wrap_lines=True,
    )
    downloads.download(
        "The R script", document, "-claim.R", partial(r_script, document, analysis, result, found)
    )


def show_every_result() -> None:
    summary, buttons = st.container(), st.container()
    decisions.decision_history(document)
    analysis = fitting.need_analysis(document)
    with buttons:
        decisions.decision_buttons(document, analysis)
    offered = comparisons(document, analysis, document.selection)
    if not offered:
        st.info(
            "No row is flagged, selected or excluded. Select some in a plot or the table to see what they do."
        )
        return
    labels = {name: each.label for name, each in offered.items()}
    chosen = offered[page_options.buttons("without", "Compare", labels)]
    unmended = document.table.frame if document.mended.decisions else None
    key = (analysis.settings, hash(chosen.left_out.tobytes()))
    result = view_of(
        document, "Refitting…", key, lambda: impact(as_shown(analysis), chosen.left_out, unmended)
    )
    with summary:
        lead(f"{chosen.opening}, {result.summary()}")
    board.show_charts("impact", impact_plots(result))
    captions(result.notes)
    for table in impact_tables(result, analysis.frame):
        show_numbers(table)
    if not analysis.regression:
        st.caption("To compare regression coefficients too, choose a response on the Data page.")


# A link from an earlier release names its comparison, but no view.
if "without" in st.session_state["link"]:
    st.session_state["link"].setdefault("view", "all")
view = controls.header("Does it matter?", GUIDE, views=VIEWS)
document = fitting.need_document("stars")
if view == "claim":
    show_claim()
else:
    show_every_result()
