"""Estimates with their intervals: least squares beside a robust fit, and before and after a change of the table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.coefficients import predictor_name
from robustdash.diagnosis.comparisons import name_of
from robustdash.diagnosis.impact import INTERVAL_PARTS, Impact
from robustdash.diagnosis.plan.design import Term
from robustdash.diagnosis.regression.fits import CONFIDENCE
from robustdash.diagnosis.regression.result import Estimates
from robustdash.estimators.arrays import Floats, Indices, robust_spread
from robustdash.estimators.regression import RegressionFit
from robustdash.figures.core.chart import Chart, Panel, listed, plain
from robustdash.figures.core.theme import GREEN, PINK, Look
from robustdash.wording import listing, number, percent, short_name

MOST_TERMS = 12
LONGEST_NAME, LONGEST_LEVEL = 24, 14  # characters
LEAST_HEIGHT, HEIGHT_PER_TERM = 380, 30
# Each fit is drawn this share of the space between terms above or below its term, so that the two don't overlap.
OFFSET = 0.16

MOST_QUANTITIES = 10
LONGEST_TICK = 28  # characters


class _Step(NamedTuple):
    """The change in a term whose effect is drawn."""

    size: float
    label: str  # stands in brackets beside the term's name
    meaning: str  # of the coefficient itself, on hover


def _draw_estimates(
    panel: Panel, name: str, x: Floats, y: np.ndarray, is_baseline: bool, size: int, bars: Look, **hover: Any
) -> None:
    """Draws estimates with their error `bars`. The baseline, with which the others are compared, is hollow."""
    colour, symbol = (PINK, "circle-open") if is_baseline else (GREEN, "circle")
    marker = {"color": colour, "symbol": symbol, "size": size}
    panel.markers(x, y, marker, name, error_x={"color": colour, "width": 0, **bars}, **hover)


def _step(term: Term, values: Floats) -> _Step:
    """A typical change in a term: its robust spread, or the move to a level from the reference level.

    One gross error would inflate a standard deviation, and the other terms would then shrink to nothing.
    """
    if term.reference is not None:
        level = plain(term.reference, LONGEST_LEVEL)
        return _Step(1.0, f"from {level}", f"against {level}")
    spread = robust_spread(values)[1]
    return _Step(spread, f"+{number(spread)}", "for each unit")


def _hover(term: str, step: _Step, estimate: float, low: float, high: float) -> str:
    if np.isnan(estimate):
        return f"{plain(term)}: no estimate"
    interval = "" if np.isnan(low) else f" ({number(low)} to {number(high)})"
    return f"{plain(term)}: {number(estimate)} {step.meaning}{interval}"


def _caption(analysis: Analysis, fits: list[RegressionFit], shown: Indices) -> str:
    count, is_measured = analysis.plan.width, ~analysis.design.is_level[shown]
    changes = ["a rise of one robust spread"] if is_measured.any() else []
    if not is_measured.all():
        changes.append("a change from the reference level")
    caption = f"The effect of {', or '.join(changes)}, as given in brackets."
    with_bars = [short_name(name_of(fit)) for fit in fits if fit.std_errors is not None]
    if with_bars:
        only = f", for {listing(with_bars)} only" if len(with_bars) < len(fits) else ""
        caption += f" Bars are {percent(CONFIDENCE)} intervals{only}."
    if len(shown) < count:
        caption += f" These are the {len(shown)} largest of {count:,}."
    return caption


@np.errstate(over="ignore", invalid="ignore")
def coefficient_plot(analysis: Analysis, fits: list[RegressionFit]) -> Chart:
    """The fits' coefficients. Terms have different units, so each is drawn as the effect of a typical change."""
    design, intervals = analysis.design, [Estimates.of(analysis.design, fit).intervals[:, 1:] for fit in fits]
    terms, steps = design.names, list(map(_step, design.terms, design.matrix.T))
    changes = np.array([step.size for step in steps])
    sizes = np.max([np.nan_to_num(np.abs(each[0] * changes)) for each in intervals], axis=0)
    shown = np.sort(np.argsort(-sizes, kind="stable")[:MOST_TERMS])
    height = max(LEAST_HEIGHT, 80 + HEIGHT_PER_TERM * len(shown))
    chart = Chart("coefficients", "Coefficients", _caption(analysis, fits, shown), height)
    panel = chart.panel(f"Change in {predictor_name(design)}", "")
    for fit, interval in zip(fits, intervals, strict=True):
        name, is_ols = name_of(fit), fit.method == "ols"
        x, _, high = interval[:, shown] * changes[shown]
        y = np.arange(len(shown)) + (len(fits) - 1) * (-OFFSET if is_ols else OFFSET)
        bars = {"array": listed(high - x), "thickness": 2}
        texts = [_hover(terms[j], steps[j], *interval[:, j]) for j in shown]
        _draw_estimates(panel, name, x, y, is_ols, size=8, bars=bars, hovertext=texts, hoverinfo="text")
    ticks = [f"{plain(terms[j], LONGEST_NAME)} ({steps[j].label})" for j in shown]
    panel.y.list_downwards(ticks, [terms[j] for j in shown])
    panel.line_at(panel.x, 0)
    return chart


def _tick(quantity: str) -> str:
    """A quantity's name for the axis. A long "a with b" takes two lines, so that neither name is cut off."""
    parts = quantity.split(" with ", 1) if len(quantity) > LONGEST_TICK else [quantity]
    return "<br>with ".join(plain(part, LONGEST_TICK) for part in parts)


def _change_chart(key: str, axis_title: str, table: pd.DataFrame, sides: tuple[str, str]) -> Chart:
    """Each quantity's interval before and after, measured from the table's `origin` in multiples of its `unit`."""
    caption = f"{MOST_QUANTITIES} of the {len(table):,} in the table." if len(table) > MOST_QUANTITIES else ""
    table = table.head(MOST_QUANTITIES)
    chart = Chart(key, key.capitalize(), caption, height=120 + 36 * len(table))
    chart.footnote = "Each point is an estimate, and each bar its 95% interval."
    panel, unit = chart.panel(axis_title, ""), table["unit"].replace(0, np.nan)
    for when, name, shift in zip(("before", "after"), sides, (-0.15, 0.15), strict=True):
        x, low, high = ((table[f"{when}_{part}"] - table["origin"]) / unit for part in INTERVAL_PARTS)
        y, bars = np.arange(len(table)) + shift, {"array": listed(high - x), "arrayminus": listed(x - low)}
        _draw_estimates(panel, name, x.to_numpy(), y, is_baseline=when == "before", size=9, bars=bars)
    panel.y.list_downwards([_tick(name) for name in table["quantity"]])
    panel.line_at(panel.x, 0)
    return chart


def impact_plots(result: Impact) -> list[Chart]:
    """A chart of the coefficients, or else of the means, and one of any correlations.

    Coefficients and means have different units, so each is measured in its own margin of error.
    """
    coefficients, means = (
        table.assign(unit=table["before_high"] - table["before_estimate"])
        for table in (result.coefficients, result.means)
    )
    slopes, charts = coefficients[~coefficients["is_intercept"]], []
    if len(slopes):
        axis_title = "Size, in margins of error of the first fit"
        charts.append(_change_chart("coefficients", axis_title, slopes.assign(origin=0), result.sides))
    elif len(means):
        means["origin"] = means["before_estimate"]
        if len(means) > MOST_QUANTITIES:  # Those that moved most come first, since not all can be shown.
            moves = (means["after_estimate"] - means["origin"]) / means["unit"]
            means = means.iloc[np.argsort(-moves.abs().to_numpy(), kind="stable")]
        axis_title = "Change, in margins of error of the first mean"
        charts.append(_change_chart("means", axis_title, means, result.sides))
    if len(result.correlations):
        table = result.correlations.assign(origin=0, unit=1)
        charts.append(_change_chart("correlations", "Correlation", table, result.sides))
    return charts
