"""A small builder for Plotly figures whose points are rows of the table."""

import html
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.axis import LARGEST, Axis
from robustdash.figures.core.theme import LINES, NEVER_FADES, PINK, Look
from robustdash.shortening import shortened

# At most this many points are ringed, since more rings would bury the points.
MOST_RINGS = 12
# This share of an axis is left free for words in the plot's upper corners.
HEADROOM = 0.07
# This many characters fill two lines under a plot of half the page's width.
TWO_LINES = 160

# A matrix of up to this many columns fits in half the page's width.
MOST_IN_HALF = 4
BORDER = "rgba(135,144,156,0.35)"


def plain(text: str, longest: int = 60) -> str:
    """Users' text, shortened and escaped for Plotly, which would read tags in it."""
    return html.escape(shortened(text, longest), quote=False)


def listed(values: ArrayLike) -> list[float | None]:
    """Numbers as a list for JSON, which has no NaN. Each NaN becomes None, at which Plotly breaks a line."""
    array = np.asarray(values, dtype=float)
    return [None if math.isnan(value) else value for value in np.clip(array, -LARGEST, LARGEST).tolist()]


def within_two_lines(first: str, *others: str) -> str:
    """A caption of the first note, and of those others that still fit under a plot of half the page's width."""
    for note in filter(None, others):
        if len(first) + len(note) < TWO_LINES:
            first = f"{first} {note}"
    return first


def _swatch(trace: dict[str, Any]) -> dict[str, Any]:
    """The parts of a trace that a legend needs, to show what it looks like."""
    swatch: dict[str, Any] = {part: trace[part] for part in ("line", "marker", "uid") if part in trace}
    if trace.get("type") == "bar":
        swatch["marker"] = {**trace["marker"], "symbol": "square", "size": 12}
    if "error_x" in trace:
        swatch["line"] = {"color": trace["error_x"]["color"]}
    return swatch


@dataclass(frozen=True)
class CellPoints:
    """What points need if they stand for cells. Each is drawn by its own kind, and not by its row's verdict."""

    kinds: np.ndarray  # for each point, an index into theme.CELL_MARKS
    # Given some of the points, this returns the column of each, and a sentence to show on hover.
    describe: Callable[[Indices], tuple[list[str], list[str]]]


@dataclass(eq=False)
class PointCloud:
    """A panel's linked points, which stand for rows of the table and light up when those are selected.

    It holds every row, so that a lasso can reach the rows that are not drawn.
    """

    x: Floats
    y: Floats
    ids: Indices  # each point's row, as a position in the table
    labelled: bool = True  # whether the most notable rows are named in the plot
    named: Sequence[int] = ()  # rows that the page's words name, which are labelled before any other
    size: float = 1.0  # multiplies the size of the marks
    paths: bool = False  # whether each row has several points, in which case no point may be left out
    cells: CellPoints | None = None


@dataclass(eq=False)
class Panel:
    """One pair of axes."""

    chart: "Chart"
    x: Axis
    y: Axis
    cloud: PointCloud | None = None
    has_diagonal: bool = False

    @property
    def axes(self) -> dict[str, str]:
        """The entries that put a trace on this panel."""
        return {"xaxis": self.x.id, "yaxis": self.y.id}

    @property
    def coordinates(self) -> dict[Axis, Floats]:
        """The linked points' values along each axis. It is empty if the panel has no such points."""
        return {self.x: self.cloud.x, self.y: self.cloud.y} if self.cloud else {}

    def points(self, x: np.ndarray, y: np.ndarray, ids: Indices, **options: Any) -> None:
        """Sets the panel's linked points. The options are the other fields of a `PointCloud`."""
        self.cloud = PointCloud(x, y, ids, **options)
        for axis, values in self.coordinates.items():
            if axis.is_log:
                axis.set_log_ticks(values)

    def show_bulk(self, x: Hashable = None, y: Hashable = None) -> None:
        """Lets the far ends of either axis be compressed, if the bulk would otherwise be unreadable.

        `x` and `y` are keys. Axes with the same key are meant to be compared, and so share their range.
        """
        self.x.shows_bulk = self.y.shows_bulk = True
        self.x.key, self.y.key = x, y

    def trace(self, name: str = "", meaning: str = "", **trace: Any) -> None:
        """Adds a trace that is not linked. Its `x` and `y` may be arrays.

        Traces with the same name share one entry in the page's legend. A saved image has no page to explain
        it, so its legend gives the `meaning`, which may be longer, or else the name.
        """
        trace |= {letter: listed(trace[letter]) for letter in "xy" if letter in trace}
        is_new_name = bool(name) and all(each.get("name") != plain(name) for each in self.chart.traces)
        legend = {"name": plain(name), "showlegend": is_new_name, "legendgroup": name}
        self.chart.traces.append({"type": "scatter", "hoverinfo": "skip", **legend, **self.axes, **trace})
        if words := meaning or name:
            self.chart.meanings.setdefault(words, _swatch(trace))

    def line(self, x: ArrayLike, y: ArrayLike, style: str | Look, name: str = "", **trace: Any) -> None:
        look = LINES[style] if isinstance(style, str) else style
        self.trace(name, x=x, y=y, mode="lines", line=look, **trace)

    def markers(self, x: ArrayLike, y: ArrayLike, look: Look, name: str = "", **trace: Any) -> None:
        self.trace(name, x=x, y=y, mode="markers", marker=look, **trace)

    def identity_line(self, x: Floats, y: Floats) -> None:
        """Draws the line y = x where it crosses the data, or along the whole of x if it misses them."""
        start, end = max(x.min(), y.min()), min(x.max(), y.max())
        if not start < end:
            start, end = x.min(), x.max()
        self.diagonal(start, end)

    def diagonal(self, start: float, end: float) -> None:
        """Draws the line y = x between two values. The scripts know it by its `uid`."""
        self.has_diagonal = True
        ends, uid = [start, end], "diagonal" + self.x.id.removeprefix("x")
        self.line(ends, ends, "guide", meaning="Line of equality, y = x", uid=uid)

    def rings(self, x: np.ndarray, y: Floats, name: str) -> None:
        """Rings the points, or the first few of them if they are many."""
        ring = {"symbol": "circle-open", "size": 17, "color": PINK, "line": {"width": 1.5}}
        name = name if len(x) <= MOST_RINGS else f"{name} (top {MOST_RINGS})"
        if len(x):
            self.markers(x[:MOST_RINGS], y[:MOST_RINGS], ring, name, unselected=NEVER_FADES)

    def line_at(self, axis: Axis, at: float, style: str = "guide", name: str = "", meaning: str = "") -> None:
        """Draws a line right across the panel, at this value of one of its axes. `style` is a key of LINES."""
        value, other = float(at), self.y if axis is self.x else self.x
        axis.includes.append(value)
        shape: dict[str, Any] = {"type": "line", "layer": "below", "line": LINES[style]}
        shape |= {f"{axis.letter}ref": axis.id, f"{axis.letter}0": value, f"{axis.letter}1": value}
        shape |= {f"{other.letter}ref": f"{other.id} domain", f"{other.letter}0": 0, f"{other.letter}1": 1}
        self.chart.layout["shapes"].append(shape)
        self.chart.meanings.setdefault(meaning or name or f"{axis.name} = {value:g}", {"line": LINES[style]})
        if name:  # An empty trace makes the entry in the page's legend.
            self.line([np.nan], [np.nan], style, name, meaning=meaning)

    def corner_note(self, text: str, side: Literal["left", "right"], **look: Any) -> None:
        """Writes the text in one of the panel's upper corners."""
        self.y.headroom = HEADROOM
        across = {"xref": f"{self.x.id} domain", "x": int(side == "right"), "xanchor": side}
        up = {"yref": f"{self.y.id} domain", "y": 1, "yanchor": "top"}
        note = {"text": plain(text), "showarrow": False, "opacity": 0.7}
        self.chart.layout["annotations"].append({**note, **across, **up, **look})


@dataclass
class Chart:
    """One figure, with its title and caption. Its `key` must differ from those of the others on its board."""

    key: str
    title: str
    caption: str = ""
    height: int = 400
    wide: bool = False  # takes the whole width of the page
    traces: list[dict[str, Any]] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=lambda: {"shapes": [], "annotations": []})
    panels: list[Panel] = field(default_factory=list)
    fills: bool = False  # on screen, it takes the height that is left in the window
    # A click on a panel of a matrix can choose what another chart shows. This maps each such panel's x axis
    # to the choice that is sent to the server.
    choices: dict[str, str] = field(default_factory=dict)
    # If its y axis lists lines that stand for rows, the positions that a click on each selects. See lines.js.
    line_rows: list[Indices] = field(default_factory=list)
    hint: str = ""  # follows the caption on the page, and would make no sense in a saved image
    footnote: str = ""  # follows the caption in a saved image, and says what the page says elsewhere
    # The legend of a saved image: what each line or marker means, and how it looks.
    meanings: dict[str, dict[str, Any]] = field(default_factory=dict)

    def panel(self, x_title: str, y_title: str, log: bool = False) -> Panel:
        """Adds a pair of axes. With `log`, both are logarithmic."""
        suffix, scale = str(len(self.panels) + 1) if self.panels else "", "log" if log else "linear"
        axes = []
        for letter, other, title in (("x", "y", x_title), ("y", "x", y_title)):
            layout = {"title": {"text": plain(title)}, "anchor": other + suffix, "type": scale}
            self.layout[f"{letter}axis{suffix}"] = layout
            axes.append(Axis(letter, letter + suffix, layout, title))
        self.panels.append(Panel(self, axes[0], axes[1]))
        return self.panels[-1]

    def scatter(
        self, x_title: str, y_title: str, x: Floats, y: Floats, ids: Indices, **options: Any
    ) -> Panel:
        """Adds the usual panel, which has a linked point for each of the rows `ids`, and shows their bulk."""
        panel = self.panel(x_title, y_title)
        panel.points(x, y, ids, **options)
        panel.show_bulk()
        return panel


def ellipse(centre: Floats, cov: Floats, share: float = 0.975) -> Floats:
    """The outline that holds `share` of a bivariate normal distribution, as x and y."""
    values, vectors = np.linalg.eigh(cov)
    angles = np.linspace(0, 2 * np.pi, 73)
    radii = np.sqrt(-2 * np.log1p(-share) * np.maximum(values, 0))
    return centre[:, None] + (vectors * radii) @ np.array([np.cos(angles), np.sin(angles)])


Panels = dict[tuple[int, int], Panel]


def matrix(chart: Chart, names: list[str], values: list[Floats], ids: Indices, agree: bool = False) -> Panels:
    """The lower half of a scatterplot matrix. Panel (i, j) has values[j] across and values[i] up.

    If the quantities should `agree`, each panel has the line y = x.
    """
    side = len(names) - 1  # panels along the bottom, and along the left
    spacing = 0.03 if side > 1 else 0
    chart.height = max(400, min(150 * side + 70, 760))
    titles = [shortened(name, max(70 // max(side, 1), 16)) for name in names]
    border = {"mirror": True, "showline": True, "linecolor": BORDER, "nticks": 5 if side > 2 else 8}
    size = 1 if side == 1 else 0.8
    panels: Panels = {}
    for i in range(1, side + 1):
        for j in range(i):
            at_bottom, at_left = i == side, j == 0
            panel = panels[i, j] = chart.panel(titles[j] if at_bottom else "", titles[i] if at_left else "")
            panel.x.name, panel.y.name = names[j], names[i]
            across, up = [j / side, (j + 1) / side - spacing], [1 - i / side + spacing, 1 - (i - 1) / side]
            panel.x.layout.update(border, domain=across, showticklabels=at_bottom)
            panel.y.layout.update(border, domain=up, showticklabels=at_left)
            # A panel zooms with the top panel of its column, and with the first panel of its row.
            if i > j + 1:
                panel.x.layout["matches"] = panels[j + 1, j].x.id
            if not at_left:
                panel.y.layout["matches"] = panels[i, 0].y.id
            panel.show_bulk((chart.key, j), (chart.key, i))
            panel.x.tied = panel.y.tied = True
            missing = np.isnan(values[j]) | np.isnan(values[i])
            both = ~missing if missing.any() else slice(None)  # a slice copies nothing
            panel.points(values[j][both], values[i][both], ids[both], labelled=side == 1, size=size)
            if agree:
                panel.identity_line(values[j], values[i])
    return panels
