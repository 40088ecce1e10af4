"""A small builder for Plotly figures whose points are rows of the table."""

import html
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.spans import LARGEST, Span
from robustdash.figures.core.theme import LINES

MOST_RINGS = 12  # more would bury the points
HEADROOM = 0.07  # of an axis, for words in its upper corners
MOST_IN_HALF = 4  # columns of a matrix that takes half the page's width
MOST_DECADES = 7  # a log axis that spans more labels only some powers of ten


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def plain(text: str, longest: int = 60) -> str:
    """Users' text for Plotly, which would read tags in it."""
    return html.escape(shortened(text, longest), quote=False)


def listed(values: ArrayLike) -> list[float | None]:
    """For JSON, which has no NaN. None makes a gap in a line."""
    array = np.asarray(values, dtype=float)
    return [None if math.isnan(value) else value for value in np.clip(array, -LARGEST, LARGEST).tolist()]


@dataclass(frozen=True)
class CellPoints:
    """For a cloud whose points are cells. They are drawn as what they are, and not by their row's verdict."""

    kinds: np.ndarray  # for each point, an index into theme.CELL_MARKS
    describe: Callable[[Indices], tuple[list[str], list[str]]]  # these points' columns, and a line on each


@dataclass(frozen=True)
class Cloud:
    """Linked points. It holds every row, so that a lasso can reach those that are not drawn."""

    x: Floats
    y: Floats
    ids: Indices  # positions in the table
    labelled: bool
    size: float
    paths: bool = False  # each row has several points, so none may be thinned away
    cells: CellPoints | None = None


@dataclass
class Panel:
    """One pair of axes."""

    chart: "Chart"
    suffix: str
    cloud: Cloud | None = None
    x_name: str = ""  # of what each axis measures, in full, even where its title is cut short or left out
    y_name: str = ""
    x_span: Span = field(default_factory=Span)
    y_span: Span = field(default_factory=Span)
    has_diagonal: bool = False

    @property
    def x_axis(self) -> dict[str, Any]:
        return self.chart.layout[f"xaxis{self.suffix}"]

    @property
    def y_axis(self) -> dict[str, Any]:
        return self.chart.layout[f"yaxis{self.suffix}"]

    @property
    def axes(self) -> dict[str, str]:
        return {"xaxis": f"x{self.suffix}", "yaxis": f"y{self.suffix}"}

    def points(self, x: Floats, y: Floats, ids: Indices, labelled: bool = True, size: float = 1.0) -> None:
        self.cloud = Cloud(x, y, ids, labelled, size)
        for axis, values in ((self.x_axis, x), (self.y_axis, y)):
            if axis["type"] != "log":
                continue
            decades = np.log10(values.max()) - np.log10(values.min())
            if decades < 1:  # Plotly's own ticks are then evenly spaced numbers
                axis.update(minorloglabels="complete")
            elif decades < 3:
                axis.update(dtick="D2", tickformat="~g", minorloglabels="complete")  # 1, 2, 5, 10, 20, …
            else:
                axis["dtick"] = int(decades // MOST_DECADES + 1)

    def show_bulk(self, x: Hashable = None, y: Hashable = None) -> None:
        """Compress the far ends of either axis if need be. Axes with the same key are meant to be compared."""
        for span, key in ((self.x_span, x), (self.y_span, y)):
            span.shows_bulk, span.key = True, key

    def trace(self, name: str | None = None, **trace: Any) -> None:
        """Any trace that is not linked. A name is shown once in the chart's legend."""
        new = name is not None and all(each.get("name") != plain(name) for each in self.chart.traces)
        legend = {"name": plain(name or ""), "showlegend": new, "legendgroup": name or ""}
        self.chart.traces.append({"type": "scatter", "hoverinfo": "skip", **legend, **self.axes, **trace})

    def line(
        self, x: ArrayLike, y: ArrayLike, style: str | dict[str, Any] = "guide", name: str | None = None
    ) -> None:
        look = LINES[style] if isinstance(style, str) else style
        self.trace(name, x=listed(x), y=listed(y), mode="lines", line=look)

    def identity(self, x: Floats, y: Floats) -> None:
        """The line y = x, where it crosses the data."""
        ends = [max(x.min(), y.min()), min(x.max(), y.max())]
        ends = ends if ends[0] < ends[1] else [x.min(), x.max()]
        self.diagonal(*ends)

    def diagonal(self, start: float, end: float) -> None:
        self.has_diagonal = True
        ends = listed([start, end])
        self.trace(x=ends, y=ends, mode="lines", line=LINES["guide"], uid=f"diagonal{self.suffix}")

    def rings(self, x: Floats, y: Floats, name: str) -> None:
        marker = {
            "symbol": "circle-open",
            "size": 17,
            "color": LINES["classical"]["color"],
            "line": {"width": 1.5},
        }
        never_fades = {"marker": {"opacity": 1}}
        self.trace(
            name if len(x) <= MOST_RINGS else f"{name} (top {MOST_RINGS})",
            x=listed(x[:MOST_RINGS]),
            y=listed(y[:MOST_RINGS]),
            mode="markers",
            marker=marker,
            unselected=never_fades,
        )

    def across(self, y: float, style: str = "guide", name: str | None = None) -> None:
        self.y_span.includes.append(float(y))
        ends = {"x0": 0, "x1": 1, "y0": float(y), "y1": float(y)}
        self._rule(style, name, xref=f"x{self.suffix} domain", yref=f"y{self.suffix}", **ends)

    def upright(self, x: float, style: str = "guide", name: str | None = None) -> None:
        self.x_span.includes.append(float(x))
        ends = {"x0": float(x), "x1": float(x), "y0": 0, "y1": 1}
        self._rule(style, name, xref=f"x{self.suffix}", yref=f"y{self.suffix} domain", **ends)

    def _rule(self, style: str, name: str | None, **place: Any) -> None:
        self.chart.layout["shapes"].append({"type": "line", "layer": "below", "line": LINES[style], **place})
        if name:
            self.line([np.nan], [np.nan], style, name)

    def corner(self, text: str, right: bool, top: bool) -> None:
        self.y_span.headroom = HEADROOM if top else self.y_span.headroom
        self.chart.layout["annotations"].append(
            {
                "text": plain(text),
                "xref": f"x{self.suffix} domain",
                "yref": f"y{self.suffix} domain",
                "x": int(right),
                "y": int(top),
                "xanchor": "right" if right else "left",
                "yanchor": "top" if top else "bottom",
                "showarrow": False,
                "opacity": 0.7,
            }
        )


@dataclass
class Chart:
    key: str
    title: str
    caption: str = ""
    height: int = 400
    wide: bool = False  # takes the whole line of the page's grid
    traces: list[dict[str, Any]] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=lambda: {"shapes": [], "annotations": []})
    panels: list[Panel] = field(default_factory=list)
    fills: bool = False  # on screen, takes the height that is left in the window
    # For a matrix that chooses what another chart shows: by its x axis, what a click on each panel asks for.
    choices: dict[str, str] = field(default_factory=dict)

    def panel(self, x_title: str, y_title: str, log: bool = False) -> Panel:
        panel = Panel(self, str(len(self.panels) + 1) if self.panels else "", x_name=x_title, y_name=y_title)
        for axis, other, title in (("x", "y", x_title), ("y", "x", y_title)):
            self.layout[f"{axis}axis{panel.suffix}"] = {
                "title": {"text": plain(title)},
                "anchor": f"{other}{panel.suffix}",
                "type": "log" if log else "linear",
            }
        self.panels.append(panel)
        return panel


def matrix(
    chart: Chart, names: list[str], values: list[Floats], ids: Indices
) -> dict[tuple[int, int], Panel]:
    """The lower half of a scatterplot matrix. Panel (i, j) has values[j] across and values[i] up."""
    side, panels = len(names) - 1, {}
    gap = 0.03 if side > 1 else 0
    chart.height = max(400, min(150 * side + 70, 760))
    titles = [shortened(name, max(70 // max(side, 1), 16)) for name in names]
    for i in range(1, side + 1):
        for j in range(i):
            panel = panels[i, j] = chart.panel(titles[j] if i == side else "", titles[i] if j == 0 else "")
            panel.x_name, panel.y_name = names[j], names[i]
            border = {
                "mirror": True,
                "showline": True,
                "linecolor": "rgba(135,144,156,0.35)",
                "nticks": 5 if side > 2 else 8,
            }
            panel.x_axis.update(border, domain=[j / side, (j + 1) / side - gap], showticklabels=i == side)
            panel.y_axis.update(
                border, domain=[1 - i / side + gap, 1 - (i - 1) / side], showticklabels=j == 0
            )
            if i > j + 1:
                panel.x_axis["matches"] = panels[j + 1, j].axes["xaxis"]
            if j > 0:
                panel.y_axis["matches"] = panels[i, 0].axes["yaxis"]
            panel.show_bulk((chart.key, j), (chart.key, i))
            panel.x_span.tied = panel.y_span.tied = True
            gaps = np.isnan(values[j]) | np.isnan(values[i])
            both = ~gaps if gaps.any() else slice(None)  # a slice copies nothing
            x, y = values[j][both], values[i][both]
            panel.points(x, y, ids[both], labelled=side == 1, size=1 if side == 1 else 0.8)
    return panels


def ellipse(centre: Floats, cov: Floats, level: float = 0.975) -> Floats:
    """The outline that holds `level` of a bivariate normal distribution, as x and y."""
    values, vectors = np.linalg.eigh(cov)
    angles = np.linspace(0, 2 * np.pi, 73)
    radii = np.sqrt(-2 * np.log1p(-level) * np.maximum(values, 0))
    return centre[:, None] + (vectors * radii) @ np.array([np.cos(angles), np.sin(angles)])
