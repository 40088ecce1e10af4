"""Least squares beside a robust regression."""

from functools import partial

import streamlit as st

from robustdash.diagnosis.coefficients import coefficient_table, explained_note
from robustdash.diagnosis.comparisons import beside_least_squares
from robustdash.diagnosis.regression.result import LinearResult
from robustdash.figures.core.chart import Chart
from robustdash.figures.plots import model_checks, monitoring, regression
from robustdash.figures.plots.estimates import coefficient_plot
from robustdash.ui.browser import board
from robustdash.ui.elements import HIDDEN_LABEL, toolbar
from robustdash.ui.session import fitting, page_options
from robustdash.ui.views import controls, details, model_box

GUIDE = """
The **response plot** has the fitted value across and the real one up, so a good fit follows the line.
The **residual plot** shows each row's distance from that line. Its green smooth should stay flat.

- Compare the two fits. The classical one bends towards outliers, and can make the wrong rows look bad.
- A row is an outlier only if no ordinary model explains it. So the adaptive model first looks for the scale,
  interactions, curves, subjects and spread that most rows demand. **Change the model** states your own.
- For yes or no, shares and counts, the fit is a curve, and the residuals are made to look normal if it is right.
- A small residual proves nothing for a row that lies far along the line: the fit may pass *through* it.
- The **outlier map** separates the two ways of being odd. To the right, the predictors are unusual
  (leverage). High or low, the response is. Rows that are both do the most harm.
- A row with a clearly wrong predictor is an outlier wherever it lies, and the recommended fit does without it.
- An **added-variable plot** shows one term's effect once the others are allowed for, and **DFBETAS** how far each row
  moves its coefficient. A **VIF** above 10 means that other terms nearly repeat that one.
- Where far rows would squash the others, the ends of an axis are **shaded and compressed**. The ticks stay true.
- Rings mark rows that move least squares a lot. Rows in a group can hide one another from that measure.
"""
VIEWS = {
    "fits": "Both fits",
    "checks": "Checks",
    "leverage": "Influence",
    "monitor": "Monitoring",
}
MEASURES = {each.value: f"Rings: {each.label}" for each in regression.Influence}

controls.header("Response plots", GUIDE, responses=1)
document = fitting.need_document("stars")
settings = fitting.with_one_response(document)
summary, model_line, bar = st.container(), st.container(), toolbar()
with bar:
    view = page_options.view(VIEWS)
    controls.response_menu(document, settings)

analysis, shown = model_box.shown_regression(document, settings, model_line)
with summary:
    details.show_headline(analysis)
fits, is_linear = beside_least_squares(shown), isinstance(shown.regression, LinearResult)
measure, term = regression.Influence.COOK, 0
with bar:
    if view == "checks":
        terms = {str(place): name for place, name in enumerate(shown.design.names)}
        term = int(page_options.menu("term", "Term", terms, 260))
    elif is_linear:
        measure = regression.Influence(
            page_options.choice("rings", "Influence", MEASURES, width=210, **HIDDEN_LABEL)
        )


def charts() -> list[Chart]:
    outlier_map = [regression.outlier_map(shown)] if shown.plan.measured else []
    influence = partial(regression.influence_plot, shown, measure)
    if view == "checks":
        of_term = [model_checks.added_variable_plot(shown, term), model_checks.dfbetas_plot(shown, term)]
        return [*of_term, model_checks.residual_qq_plot(shown), influence()]
    if view == "leverage":
        return [*outlier_map, influence(), *([regression.directions_plot(shown)] if is_linear else [])]
    if view == "monitor":
        return [monitoring.residual_paths(shown), regression.fit_plots(shown, fits[-1], measure)[0]]
    # The fits' response plots stand side by side, and then their residual plots.
    pairs = [regression.fit_plots(shown, fit, measure) for fit in fits]
    plots = [chart for abreast in zip(*pairs, strict=True) for chart in abreast]
    coefficients = coefficient_plot(shown, fits)
    if shown.plan.width == 1 and outlier_map and is_linear:
        return [regression.lines_plot(shown, fits[-1]), *outlier_map, *plots, coefficients]
    return [*plots, coefficients, *outlier_map]


if view == "monitor" and not is_linear:
    st.info(
        "Monitoring follows a trimmed linear fit, so it needs a model with no family, weights, offset or subject."
    )
else:
    board.show_linked(document, analysis, (view, measure, term), charts)
details.show_details(document, analysis, analysis.distances)
details.show_coefficients(shown, coefficient_table(shown, [fit.method for fit in fits]))
st.caption(explained_note(shown, fits))
