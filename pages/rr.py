"""Several regression fits against one another."""

from itertools import combinations

import streamlit as st

from robustdash.diagnosis.coefficients import coefficient_table
from robustdash.diagnosis.comparisons import name_of
from robustdash.diagnosis.regression.result import LinearResult
from robustdash.diagnosis.words.agreement import Statement, agreement, agreement_of_two
from robustdash.errors import DataError
from robustdash.estimators.regression import METHODS
from robustdash.figures.core.chart import Chart
from robustdash.figures.plots import fit_pairs
from robustdash.ui.browser import board
from robustdash.ui.elements import lead, literal, quiet_button, toolbar
from robustdash.ui.review import closeup
from robustdash.ui.session import fitting, page_options, state
from robustdash.ui.session.document import Document
from robustdash.ui.session.waiting import view_of
from robustdash.ui.views import controls, details, model_box

GUIDE = """
The **RR plot** has one fit's residuals against another's, and the **FF plot** their fitted values. Where two fits
agree, the rows follow the line. Rows off the line are those they disagree about, usually because one fit has been
drawn towards them.

- Two fits **agree** if their coefficients are within a standard error or a tenth of each other, and their fitted
  values are close in the **sound** rows: those that are neither outliers nor unusual in their predictors.
- The matrices have every pair of the chosen **Fits**. Click a panel to see it large.
- Where far rows would squash the others, the ends of an axis are **shaded and compressed**. The ticks stay true.
- For yes or no, shares and counts, the plots have deviance residuals, and fitted values on the scale of the formula.
- **Sum and difference** turns an RR plot by 45°, which makes small disagreements easier to see.
"""
VIEWS = {"matrices": "RR and FF", "difference": "Sum and difference"}
USUAL_FITS = ["ols", "auto", "lts", "pena_yohai"]

controls.header("RR plots", GUIDE, responses=1)
document = fitting.need_document("stackloss")
settings = fitting.with_one_response(document)
summary, model_line = st.container(gap="xsmall"), st.container()
labels = controls.method_labels(METHODS, without="mm")
with toolbar():
    view = page_options.view(VIEWS)
    controls.response_menu(document, settings)
    menu = st.popover("Fits").container(width=480)
judged, analysis = model_box.shown_regression(document, settings, model_line)
is_linear = isinstance(analysis.regression, LinearResult)
with menu:
    if is_linear:
        asked = page_options.choices("fits", "Fits to compare", labels, USUAL_FITS, most=6)
    else:
        asked = ["ols", "auto"]
        st.caption("Only two fits are compared for a model with a family, weights, an offset or a subject.")
methods = fitting.ready_methods(document, analysis, analysis.linear_fits, asked)
fits = [analysis.linear_fits.regression(method) for method in methods]
if len(fits) < 2:
    raise DataError("Choose at least two fits to compare, under Fits.")
pairs = {fit_pairs.pair_key(one.method, other.method): (one, other) for one, other in combinations(fits, 2)}
with summary:
    key = ("agreement", settings, *methods)
    found = view_of(
        document,
        "Comparing…",
        key,
        lambda: agreement(analysis, methods) if is_linear else agreement_of_two(analysis),
    )
with menu:
    names = {key: " and ".join(name_of(fit) for fit in pair) for key, pair in pairs.items()}
    telling = fit_pairs.pair_key(*found.telling_pair)
    chosen = page_options.choice(board.PAIR_OPTION, "Pair drawn large", names, telling)


def charts() -> list[Chart]:
    if view == "difference":
        return [fit_pairs.sum_difference_plot(analysis, fits[0], other, found.named) for other in fits[1:]]
    pair = pairs[chosen]
    rr, ff = fit_pairs.rr_plot(analysis, pair, found.named), fit_pairs.ff_plot(analysis, pair, found.named)
    if len(fits) == 2:
        return [rr, ff]
    return [rr, fit_pairs.rr_matrix(analysis, fits, pair), ff, fit_pairs.ff_matrix(analysis, fits, pair)]


def show_statement(place: int, statement: Statement) -> None:
    with toolbar(wrap=False):
        with st.container(width="stretch"):
            if place == 0:
                lead(statement.text)
            else:
                st.markdown(literal(statement.text))
        if len(statement.rows):
            select = state.acting(Document.select, statement.rows)
            quiet_button("Select", "lasso_select", select, key=f"statement-{place}")


headline, *others = found.statements
with summary:
    show_statement(0, headline)
board.show_linked(document, judged, (view, chosen, *methods), charts)
for place, statement in enumerate(others, 1):
    show_statement(place, statement)
closeup.show_selected(document, judged)
details.show_coefficients(analysis, coefficient_table(analysis, methods, intervals=False))
