"""A claim under every treatment, the rows that it rests on, and the way to its overturning."""

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.treatments import AS_MENDED, ROBUST, Line, Sensitivity
from robustdash.diagnosis.words import claim as words
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.sensitivity.inference import Estimate
from robustdash.estimators.sensitivity.search import Change
from robustdash.figures.core.chart import Chart, Panel, listed, plain
from robustdash.figures.core.theme import BLUE, GREY, SELECTED, Look
from robustdash.figures.plots.two_columns import PlottedColumn, two_column_plot
from robustdash.wording import counted, exactly, listing, sentence

HEIGHT_PER_LINE, HEIGHT_BESIDES, SMALL_HEIGHT = 30, 84, 320
# An estimate that is this many typical intervals from the others runs off the axis, or they would shrink to dots. So
# does the null value.
FARTHEST = 20
# The axis has this share of its length to spare at each end.
SPARE = 0.06
# An outcome's predictor is drawn as levels if it has no more values than this.
MOST_AS_LEVELS = 2
# Up to so many rows each get a tick as they go.
MOST_TICKS = 12
LOOKS = {
    True: ("Significant (p < 0.05)", {"color": BLUE, "symbol": "circle", "size": 10}),
    False: ("Not significant", {"color": GREY, "symbol": "circle-open", "size": 10, "line": {"width": 2}}),
}


def _draw(
    panel: Panel, estimates: list[Estimate], places: Floats, texts: list[str], along: str, size: float = 1
) -> None:
    """Draws the estimates `along` one axis, at these places on the other, each with its interval."""
    values, lows, highs = np.array([each[:3] for each in estimates]).T
    for is_significant, (name, look) in LOOKS.items():
        own = np.array([each.is_significant == is_significant for each in estimates]) & ~np.isnan(values)
        if not own.any():
            continue
        bars: Look = {"array": listed((highs - values)[own]), "arrayminus": listed((values - lows)[own])}
        bars |= {"color": look["color"], "width": 0, "thickness": 2 * size}
        x, y = (values[own], places[own]) if along == "x" else (places[own], values[own])
        hover = {
            "hovertext": [texts[k] for k in np.flatnonzero(own)],
            "hoverinfo": "text",
            f"error_{along}": bars,
        }
        panel.markers(x, y, look | {"size": 10 * size}, name, **hover)


def _range(estimates: list[Estimate], null: float) -> tuple[float, float] | None:
    """The span of the intervals that can share an axis, and of the null value if that can too."""
    intervals = np.array([each[:3] for each in estimates if np.isfinite(each[:3]).all()])
    if not len(intervals) or not (reach := FARTHEST * np.median(intervals[:, 2] - intervals[:, 1])):
        return None
    centre = np.sort(intervals[:, 0])[len(intervals) // 2]
    near = [each for each in [*intervals.ravel(), null] if abs(each - centre) <= reach]
    low, high = min(near), max(near)
    return float(low - SPARE * (high - low)), float(high + SPARE * (high - low))


def rows_of_line(result: Sensitivity, line: Line) -> Indices:
    """The rows that a click on the line selects."""
    return result.corrected if line.name == AS_MENDED else line.own


def _label(line: Line) -> str:
    if not (line.criterion or line.label.startswith("With")):
        return line.label
    return f"{line.label} ({f'{len(line.own):,}' if len(line.own) else 'none'} out)"


def treatments_plot(result: Sensitivity) -> Chart:
    lines, claim = result.lines, result.claim
    height = HEIGHT_BESIDES + HEIGHT_PER_LINE * len(lines)
    chart = Chart("treatments", "However the rows are treated", height=height, wide=True)
    panel, estimates = chart.panel(claim.wording.unit, ""), [each.estimate for each in lines]
    panel.x.layout["title"]["text"] = plain(claim.wording.unit, longest=90)
    band = {
        "type": "rect",
        "layer": "below",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "fillcolor": SELECTED,
        "opacity": 0,
    }
    chart.layout["shapes"] += [
        band | {"y0": k - 0.5, "y1": k + 0.5, "line": {"width": 0}} for k in range(len(lines))
    ]
    chart.line_rows = [rows_of_line(result, each) for each in lines]
    figures = [words.in_short(each, result) for each in estimates]
    without = [
        f"<br>Without the rows with {plain(each.criterion, 120)}" * bool(each.criterion) for each in lines
    ]
    hovers = [
        f"<b>{plain(each.label)}</b>, {counted(each.used, 'row')}{note}<br>{plain(text)}"
        for each, note, text in zip(lines, without, figures, strict=True)
    ]
    _draw(panel, estimates, np.arange(len(lines), dtype=float), hovers, along="x")
    panel.y.list_downwards([plain(_label(each)) for each in lines])
    panel.line_at(panel.x, claim.null, meaning=f"The value that is tested, {exactly(claim.null)}")
    # A second axis on the right carries each line's figures. It is drawn only if it has a trace.
    right = {"ticktext": [plain(each) for each in figures], "overlaying": "y", "side": "right", "anchor": "x"}
    chart.layout["yaxis2"] = panel.y.layout | right
    chart.traces.append({"type": "scatter", "x": [None], "y": [None], "yaxis": "y2", "showlegend": False})
    besides = (
        ", besides those that you excluded yourself"
        if len(result.line(ROBUST).left_out) > len(result.line(ROBUST).own)
        else ""
    )
    notes = [f"Bars are 95% intervals. Brackets count the rows that a line leaves out{besides}."]
    if result.question.within:
        notes.append(f"The SD, MAD and fences are those within each {listing(result.question.within)}.")
    if ends := _range(estimates, claim.null):
        panel.x.layout["range"] = list(ends)
        for end, symbol, sign in ((ends[0], "triangle-left", -1), (ends[1], "triangle-right", 1)):
            if off := [k for k, each in enumerate(estimates) if sign * (each.value - end) > 0]:
                look = {"symbol": symbol, "size": 11, "color": GREY}
                inside = end - sign * SPARE / 3 * (ends[1] - ends[0])
                panel.markers([inside] * len(off), off, look, "Beyond the axis")
        if not ends[0] <= claim.null <= ends[1]:
            notes.append(f"The value that is tested, {exactly(claim.null)}, lies far off this axis.")
    chart.caption = " ".join(notes)
    return chart


@np.errstate(all="ignore")
def influence_plot(result: Sensitivity) -> Chart:
    """The claim's estimate without each row in turn. The estimate must have a test."""
    claim, test = result.claim, result.claim.refittable()
    refit = test.refit(np.ones(test.count, dtype=bool))
    values = refit.forecast().values + claim.null if refit.estimate.has_test else np.full(test.count, np.nan)
    about = "" if test.forecasts_exactly else " These are close approximations."
    caption = f"Rows that act together can hide one another here.{about}"
    chart = Chart("one-row-out", "The estimate without each row", caption, SMALL_HEIGHT)
    drawn = np.isfinite(values)
    if drawn.any():
        rows = claim.cases.rows[drawn]
        panel = chart.scatter("Row", "Estimate without it", rows.astype(float) + 1, values[drawn], rows)
        panel.line_at(panel.y, claim.estimate.value, meaning="The estimate with all these rows")
    return chart


def data_plot(result: Sensitivity, analysis: Analysis) -> Chart | None:
    """The claim's outcome against the column that it is about, if there is one."""
    up, *others = result.claim.columns
    if not others:
        return None

    def plotted(name: str) -> PlottedColumn:
        column, settings = analysis.table[name], analysis.settings
        is_few = (
            name in (*settings.categories, *result.claim.subject) or column.values.nunique() <= MOST_AS_LEVELS
        )
        return PlottedColumn(name, "levels" if is_few else column.kind)

    chart = two_column_plot(analysis, plotted(others[0]), plotted(up))
    chart.key, chart.height, chart.fills = "claim-data", SMALL_HEIGHT, False
    return chart


def row_plots(result: Sensitivity, analysis: Analysis) -> list[Chart]:
    """The charts in which the rows of a line or of a search can be seen."""
    influence = influence_plot(result) if result.claim.estimate.has_test else None
    return list(filter(None, [data_plot(result, analysis), influence]))


def path_plot(found: Fewest, result: Sensitivity) -> Chart:
    """The estimate as the rows or subjects go, one by one. The search must have found some."""
    claim, counts, estimates = result.claim, list(found.path), list(found.path.values())
    change = "the sign" if found.change is Change.SIGN else "significance"
    by = listing(claim.subject) if found.by_subject else "row"
    chart = Chart(f"fewest-{found.units}-{found.change.value}", f"Overturning {change}, by {by}")
    chart.height, chart.footnote = (
        SMALL_HEIGHT - 40,
        f"{words.overturning(found, result)} Bars are 95% intervals.",
    )
    panel = chart.panel(f"{sentence(found.units)} left out, the most influential first", "Estimate")
    panel.y.name = claim.wording.unit
    panel.line(counts, [each.value for each in estimates], "guide")
    hovers = [
        f"Without {count:,}: {plain(words.in_short(each, result))}" for count, each in found.path.items()
    ]
    _draw(panel, estimates, np.array(counts, dtype=float), hovers, along="y", size=0.8)
    panel.line_at(
        panel.y, claim.null, "borderline", meaning=f"The value that is tested, {exactly(claim.null)}"
    )
    panel.x.layout |= {"showgrid": False} | ({"dtick": 1} if found.count <= MOST_TICKS else {})
    return chart
