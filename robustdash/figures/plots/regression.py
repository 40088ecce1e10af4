"""Plots of one regression: response and residual plots, leverage and influence."""

from enum import StrEnum

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import chosen_fit, fit_label, name_of
from robustdash.diagnosis.detectors.distances import RobustDistances
from robustdash.diagnosis.flags import Verdict, lifted
from robustdash.diagnosis.influence import classical_influence
from robustdash.diagnosis.plan.column import make_column
from robustdash.diagnosis.plan.design import indicators
from robustdash.diagnosis.plan.plan import check_size, check_usable
from robustdash.diagnosis.plan.roles import Role
from robustdash.diagnosis.regression.fits import SOUND_OLS
from robustdash.diagnosis.regression.result import LinearResult, classical_name
from robustdash.diagnosis.residual_shape import advice, chosen_shape, shape_of
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.suggested import judge_of
from robustdash.estimators.arrays import SD_PER_MAD, Floats, Indices, robust_spread
from robustdash.estimators.models.study import StudyFit
from robustdash.estimators.regression import RegressionFit, influence, methods
from robustdash.figures.core.chart import Chart, within_two_lines
from robustdash.figures.core.rows import NO_ROWS, BoardRows
from robustdash.figures.core.theme import UNJUDGED_MARKS
from robustdash.figures.plots import families
from robustdash.figures.plots.distances import cutoff_lines
from robustdash.wording import counted, listing, number, verb

HEIGHT = 380
# Where the residuals fan out, a band is drawn this many local standard deviations to either side of the smooth.
BAND = 2
# A row stands out if its Cook's distance is above 2p/n, for p coefficients, or above this if that is less.
HIGHEST_COOK_LIMIT = 0.5
# A row stands out if Peña's Sᵢ is more than this many median absolute deviations from its median.
PENA_MADS = 4.5


class Influence(StrEnum):
    """The measures of a row's influence on least squares. Their values appear in links."""

    COOK = "cook"
    PENA = "pena"

    @property
    def label(self) -> str:
        return "Cook's distance" if self is Influence.COOK else "Peña's Sᵢ"


def _resistance_note(method: str) -> str:
    """What bad rows can do to a regression by this method. It claims no more than the method guarantees."""
    if method in ("ols", SOUND_OLS):
        return "Every row pulls on this fit, however far off it is."
    group = methods.METHODS[method].group
    if group == methods.NOT_RESISTANT:
        return "This fit resists wrong responses, but one row with unusual predictors can pull it."
    if group == methods.SEARCH:
        return "This fit leaves out the outliers that its search finds. Any that it misses still pull."
    return "This method is built to withstand a minority of bad rows."


def incomplete_note(analysis: Analysis) -> str:
    """A sentence on the rows that a regression's plot leaves out for their missing values, or ""."""
    incomplete = ~analysis.plan.is_complete
    if not incomplete.any():
        return ""
    outliers = int((incomplete & analysis.flags.outliers).sum())
    among = f", among them {counted(outliers, 'outlier')}" if outliers else ""
    return f"Not drawn: {counted(int(incomplete.sum()), 'incomplete row')}{among}."


def _spread_note(analysis: Analysis) -> str:
    """A sentence on why only one of two equal residuals may be flagged, or "" if all have the same spread."""
    scores = analysis.regression
    causes = ["the fitted value"] if isinstance(scores, LinearResult) and scores.spreads.by_fitted else []
    if judge := judge_of(analysis):
        found = judge.candidate
        causes += [
            *found.spread_by,
            *([found.trend.label if found.trend else "the fitted value"] if found.degree else []),
        ]
    elif groups := analysis.plan.named_groups:
        causes.append(groups.name)
    return f"The verdicts allow for a spread that changes with {listing(causes)}." if causes else ""


def _chart(analysis: Analysis, key: str, title: str, caption: str = "") -> Chart:
    """An empty chart whose footnote tells of the rows that it will leave out."""
    return Chart(key, title, caption, HEIGHT, footnote=incomplete_note(analysis))


def _influential(analysis: Analysis, measure: Influence) -> tuple[Floats, Indices, str]:
    """Each row's influence, the rows that stand out by it (the farthest first), and that rule in words."""
    X, y = analysis.design.matrix, analysis.design.response
    if measure is Influence.COOK:
        if isinstance(analysis.regression, LinearResult):
            values = analysis.linear_fits.influence(influence.cooks_distance)
        else:
            values = np.nan_to_num(classical_influence(analysis).cook)
        limit = min(HIGHEST_COOK_LIMIT, 2 * (X.shape[1] + 1) / len(y))
        excess, rule = values - limit, f"{measure.label} above {number(limit)}"
    else:
        values = analysis.linear_fits.influence(influence.pena_sensitivity)
        centre, spread, _ = robust_spread(values)
        excess = np.abs(values - centre) - PENA_MADS * spread / SD_PER_MAD
        rule = f"{measure.label} over {PENA_MADS} MADs from its median"
    rows = np.flatnonzero(excess > 0)
    return values, rows[np.argsort(-excess[rows])], rule


def response_and_residual(
    key: str, label: str, name: str, y: Floats, fitted: Floats, residuals: Floats, ids: Indices
) -> list[Chart]:
    """The response plot and the residual plot of one fit. On a board, all fits of the response `name` share axes."""
    response = Chart(f"response-{key}", f"Response plot: {label}", height=HEIGHT)
    panel = response.scatter(f"Fitted {name}", name, fitted, y, ids)
    panel.show_bulk(("fitted", name), ("response", name))
    panel.identity_line(fitted, fitted)
    residual = Chart(f"residual-{key}", f"Residual plot: {label}", height=HEIGHT)
    panel = residual.scatter(f"Fitted {name}", "Residual", fitted, residuals, ids)
    panel.show_bulk(("fitted", name), ("residual", name))
    panel.line_at(panel.y, 0)
    return [response, residual]


def _response_caption(analysis: Analysis, fit: RegressionFit) -> str:
    is_chosen, about_fit = fit is chosen_fit(analysis), _resistance_note(fit.method)
    if is_chosen and analysis.regression and (left_out := analysis.regression.left_out) is not None:
        about_fit = f"This fit does without {counted(len(left_out), 'row')} with a suspect value."
    lead = "Rows near the line are predicted well."
    shape = chosen_shape(analysis) if is_chosen else None
    if shape and shape.bends:
        lead = f"The rows {'tilt' if shape.tilts else 'curve'} away from the line."
    return within_two_lines(lead, incomplete_note(analysis), about_fit)


def _add_smooth(chart: Chart, analysis: Analysis, fit: RegressionFit) -> None:
    """Adds a smooth curve through a residual plot, and a caption on its shape."""
    is_chosen = fit is chosen_fit(analysis)
    shape = chosen_shape(analysis) if is_chosen else shape_of(analysis, fit)
    if shape is None:
        chart.caption = _spread_note(analysis) if is_chosen else ""
        return
    panel, smooth = chart.panels[0], shape.smooth
    panel.line(smooth.x, smooth.height, "robust", "Robust smooth", zorder=1)  # `zorder` lays it over the rows
    for side in (1, -1) if shape.fans else ():
        edge = smooth.height + side * BAND * smooth.spread
        meaning = f"Smooth ± {BAND} local robust standard deviations"
        panel.line(smooth.x, edge, "band", f"± {BAND} SD", meaning=meaning, zorder=1)
    notes = [f"The residuals {shape.words or 'show no clear bend or fan'}."]
    if is_chosen and shape.words:
        notes += [advice(analysis), _spread_note(analysis)]
    chart.caption = within_two_lines(*notes)


def fit_plots(analysis: Analysis, fit: RegressionFit, measure: Influence = Influence.COOK) -> list[Chart]:
    """The response plot and the residual plot. For least squares, the first rings the influential rows."""
    design = analysis.design
    if isinstance(fit, StudyFit) and design.study.family != "gaussian":
        return families.fit_plots(analysis, fit)
    name, y, label = design.responses[0].transform.name, design.response, name_of(fit)
    charts = response_and_residual(fit.method, label, name, y, fit.fitted, fit.residuals, design.rows)
    response, residual = charts
    response.caption, residual.footnote = _response_caption(analysis, fit), incomplete_note(analysis)
    _add_smooth(residual, analysis, fit)
    if fit.method == "ols":
        _, rows, rule = _influential(analysis, measure)
        response.panels[0].rings(fit.fitted[rows], y[rows], rule)
    return charts


def lines_plot(analysis: Analysis, fit: RegressionFit) -> Chart:
    """The data of a regression with one predictor, with the least-squares line and the line of `fit`."""
    design, x = analysis.design, analysis.design.matrix[:, 0]
    chart = _chart(analysis, "lines", "The data and both lines")
    across, up = design.names[0], design.responses[0].transform.name
    panel = chart.scatter(across, up, x, design.response, design.rows)
    panel.x.prefers_plain = panel.y.prefers_plain = True
    ends = np.array([x.argmin(), x.argmax()])
    for each, style in ((analysis.linear_fits.regression("ols"), "classical"), (fit, "robust")):
        panel.line(x[ends], each.fitted[ends], style, fit_label(each.method))
    return chart


def _leverage_axis(analysis: Analysis) -> tuple[str, Floats, float]:
    """What gives a row leverage: its name, each row's value, and the cutoff beyond which just those rows lie."""
    measured, leverage = analysis.flags.of_the_measured, analysis.flags.leverage
    name = (
        "Robust distance of the predictors"
        if analysis.detector(RobustDistances)
        else "Score of the predictors"
    )
    # A predictor that the whole row shows to be wrong gives leverage too, and so does a broken relation.
    cutoff = measured.cutoffs.outlier
    return (
        name,
        np.where(leverage, lifted(measured.scores, cutoff), np.minimum(measured.scores, cutoff)),
        cutoff,
    )


def outlier_map(analysis: Analysis) -> Chart:
    """Each row's standardised residual against how unusual its predictors are. Its corner there is its `Kind`."""
    scores, complete = analysis.flags.measure, analysis.plan.is_complete
    between = int((analysis.flags.outliers[complete] & (scores.grades < Verdict.OUTLIER)).sum())
    caption = "Far right: unusual predictors. High or low: far from the fit."
    if between:
        outliers = f"{counted(between, 'outlier')} {verb(between, 'has', 'have')}"
        caption = within_two_lines(caption, f"Between the dotted lines, {outliers} a wrong cell.")
    chart, (name, x, cutoff) = _chart(analysis, "map", "Outlier map", caption), _leverage_axis(analysis)
    panel = chart.scatter(name, "Standardised residual", x[complete], scores.values, analysis.rows[complete])
    cutoff_lines(panel, scores)
    cutoff_lines(panel, scores, sign=-1)
    panel.line_at(panel.x, cutoff, "outlier", meaning="Upright: cutoff for leverage")
    panel.corner_note("vertical outliers", "left")
    panel.corner_note("bad leverage", "right")
    return chart


def influence_plot(analysis: Analysis, measure: Influence) -> Chart:
    values, rows, rule = _influential(analysis, measure)
    chart = _chart(analysis, "influence", f"{measure.label}, from {classical_name(analysis.design)}")
    panel, ids = chart.panel("Row", measure.label), analysis.design.rows
    panel.points(ids + 1.0, values, ids)
    panel.rings(ids[rows] + 1.0, values[rows], rule)
    return chart


def _two_directions(X: Floats, y: Floats) -> Floats:
    return influence.principal_influence_directions(X, y)[:, :2].T.copy()


def directions_plot(analysis: Analysis) -> Chart:
    first, second = analysis.linear_fits.influence(_two_directions)
    caption = "Rows that mask one another move together, and so stand apart here as a group."
    chart = _chart(analysis, "directions", "Principal influence directions", caption)
    chart.scatter("First direction", "Second direction", first, second, analysis.design.rows)
    return chart


def unjudged_rows(frame: pd.DataFrame, settings: Settings) -> BoardRows:
    marks = np.zeros(len(frame), dtype=np.int8)
    return BoardRows(frame, list(settings.response), "", marks, NO_ROWS, looks=UNJUDGED_MARKS)


@np.errstate(all="ignore")
def least_squares_preview(frame: pd.DataFrame, settings: Settings, roles: dict[str, Role]) -> list[Chart]:
    """The response and residual plots of least squares, or none if the fit isn't finite.

    A long table shows these while its robust fit is made. The fit uses the normal equations, which are quick,
    and good enough for a picture even where predictors are collinear.
    """
    choice, rows, missing = check_usable(frame, settings, roles)
    levels = indicators(frame, choice.categories, rows)
    check_size(len(rows), len(frame), len(choice.measured) + len(levels), missing, choice, settings)
    response = make_column(frame, settings.response[0], rows, settings)
    predictors = [make_column(frame, name, rows, settings).values for name in choice.measured]
    X = np.array([*predictors, *levels.values()], dtype=float)
    X /= np.maximum(np.abs(X).max(axis=1, keepdims=True), np.finfo(float).tiny)
    X -= X.mean(axis=1, keepdims=True)
    name, y = response.transform.name, response.values
    fitted = y.mean() + np.linalg.lstsq(X @ X.T, X @ (y - y.mean()), rcond=None)[0] @ X
    if not np.isfinite(y - fitted).all():
        return []
    charts = response_and_residual("preview", "least squares", name, y, fitted, y - fitted, rows)
    charts[0].caption = "No row has been judged yet."
    charts[0].hint = "The robust fit and the verdicts follow."
    return charts
