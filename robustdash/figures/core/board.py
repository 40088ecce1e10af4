"""A board: charts that share one selection, written as the JSON that linked.js draws.

The dashboard and the report both show boards.
"""

import html
import json
import secrets
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustdash.diagnosis.flags import URGENCY, Mark
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.figures.core import assets
from robustdash.figures.core.axis import PLAIN
from robustdash.figures.core.binning import Colouring
from robustdash.figures.core.chart import CellPoints, Chart, Panel, PointCloud, listed, plain
from robustdash.figures.core.columns import date_texts
from robustdash.figures.core.compression import fit_axes
from robustdash.figures.core.packed_rows import PackedRows, is_sampled, pack_selection
from robustdash.figures.core.rows import NO_ROWS, BoardRows, labelled_rows
from robustdash.figures.core.theme import CELL_MARKS, GREY, MARKS, SELECTED
from robustdash.progress import checkpoint
from robustdash.tables.display import displays, times_of
from robustdash.tables.parsing.times import Times
from robustdash.wording import counted

# SVG prints sharply and needs no WebGL context, but is slow for many points. A chart with more points than
# this is *crowded*, and its rows are painted on a canvas.
MOST_IN_SVG = 3000
# Points that stand for cells never go on a canvas, so a panel with more of them draws a sample.
MOST_CELLS = 1500
# A sample of the rows keeps this many at each end of each axis.
EXTREMES = 10
# On a crowded panel, labels keep clear of this many of the worst rows.
NEAR_LABELS = 60
# Even a saved image cuts the name at a tick after this many characters, or it would dwarf the plot.
LONGEST_TICK = 80
# An axis with one of these titles is in the units of the column that the title names.
TITLES = ("{}", "Fitted {}", "{} expected from the rest of the row")
SCRIPT = assets.script("figures/static/linked.js")
STYLE = assets.text("figures/static/linked.css", "figures/static/legend.css")


def plotly_script() -> Path:
    """plotly.js as the plotly package ships it, found without the cost of importing that package."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _extremes(cloud: PointCloud, count: int) -> Indices:
    """Indices into the cloud, of the points at both ends of both axes."""
    if len(cloud.ids) <= 2 * count:
        return np.arange(len(cloud.ids))
    orders = [np.argpartition(values, [count, len(values) - count]) for values in (cloud.x, cloud.y)]
    return np.concatenate([part for order in orders for part in (order[:count], order[-count:])])


def _points_in_svg(cloud: PointCloud, rows: BoardRows, wanted: Indices) -> Indices:
    """The points to draw, as indices into the cloud. The most urgent rows come last, and so lie on top."""
    shown = np.arange(len(cloud.ids))
    if cloud.cells and len(shown) > MOST_CELLS:
        sample = np.argpartition(rows.rank[cloud.ids], MOST_CELLS)[:MOST_CELLS]
        shown = np.union1d(sample, np.flatnonzero(np.isin(cloud.ids, wanted)))
    urgency_of_mark = np.array([URGENCY[mark] for mark in Mark])
    urgency = urgency_of_mark[rows.marks[cloud.ids[shown]]]
    return shown[np.argsort(urgency, kind="stable")]


def _anchors(cloud: PointCloud, rows: BoardRows, labelled: Indices) -> Indices:
    """The points of a crowded panel that Plotly still needs, to find the axes' ranges and to place labels."""
    ends = [cloud.x.argmin(), cloud.x.argmax(), cloud.y.argmin(), cloud.y.argmax()]
    worst = np.union1d(rows.worst[:NEAR_LABELS], labelled) if cloud.labelled else NO_ROWS
    return np.union1d(ends, np.flatnonzero(np.isin(cloud.ids, worst)))


def _crowded_clouds(chart: Chart) -> list[PointCloud]:
    """The clouds that go on a canvas. Paths and cells always stay in SVG."""
    clouds = [panel.cloud for panel in chart.panels if panel.cloud and len(panel.cloud.ids)]
    clouds = [cloud for cloud in clouds if not cloud.paths and not cloud.cells]
    return clouds if sum(len(cloud.ids) for cloud in clouds) > MOST_IN_SVG else []


def _cell_points(cells: CellPoints, shown: Indices) -> dict[str, Any]:
    columns, notes = cells.describe(shown)
    return {"marks": CELL_MARKS, "kinds": cells.kinds[shown].tolist(), "columns": columns, "notes": notes}


def _in_grey(trace: dict[str, Any]) -> dict[str, Any]:
    """A trace with any line in grey. While colours stand for a column, a verdict's colour would be misread."""
    return {**trace, "line": {**trace["line"], "color": GREY}} if "line" in trace else trace


def _whole_tick(tick: str, name: str) -> str:
    """A tick's text with the whole name in place of the shortened one that it begins with, if it does."""
    start, ellipsis, rest = tick.partition("…")
    is_cut = ellipsis and "…" not in name and name.startswith(html.unescape(start))
    return plain(name, LONGEST_TICK) + rest if is_cut else tick


def show_times(chart: Chart, frame: pd.DataFrame) -> None:
    """Sets time ticks on each of the chart's axes that measures a column of times."""
    timed = [name for name, display in displays(frame).items() if isinstance(display, Times)]
    columns = {title.format(name): name for name in timed for title in TITLES}
    for panel in chart.panels:
        for axis in (panel.x, panel.y):
            if axis.name in columns:
                column = frame[columns[axis.name]]
                values = panel.coordinates[axis] if panel.cloud else column.dropna().to_numpy()
                axis.set_time_ticks(times_of(column), values)


def _about_axes(chart: Chart) -> dict[str, dict[str, Any]]:
    """What the scripts need to know of the axes, by their ids.

    A saved image has room for the names that the page cuts short, and compression.js applies the mappings.
    """
    names, ticks, mappings = {}, {}, {}
    for axis in (axis for panel in chart.panels for axis in (panel.x, panel.y)):
        if axis.layout["title"]["text"]:
            names[axis.id] = axis.name
        if axis.tick_names:
            ticks[axis.id] = list(map(_whole_tick, axis.layout["ticktext"], axis.tick_names))
        if axis.compression:
            mappings[axis.id] = asdict(axis.compression) | {"range": axis.compressed_range}
    return {"axisNames": names, "wholeTicks": ticks, "mappings": mappings}


def inside(x: Floats, y: Floats, corners: Floats) -> Mask:
    """Which points a polygon holds, by the even–odd rule."""
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    # With the points sorted by height, each edge need look only at those between the heights of its ends.
    near = near[np.argsort(y[near])]
    xs, ys, odd = x[near], y[near], np.zeros(len(near), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            band = slice(*np.searchsorted(ys, [min(y0, y1), max(y0, y1)]))
            odd[band] ^= xs[band] < x0 + (ys[band] - y0) / (y1 - y0) * (x1 - x0)
    mask = np.zeros(len(x), dtype=bool)
    mask[near[odd]] = True
    return mask


@np.errstate(divide="ignore")
def _rows_within(panel: Panel, cloud: PointCloud, corners: Floats, compressed: bool) -> Indices:
    """The rows of the panel's cloud that the outline holds.

    The outline's edges are straight on the screen, so points and corners are compared as the axes place them.
    """
    places, corners = [], corners.copy()
    for j, (axis, values) in enumerate(panel.coordinates.items()):
        if axis.is_log:
            values, corners[:, j] = np.log(values), np.log(corners[:, j])
        elif compressed:
            values = (axis.compression or PLAIN).positions(values)
        places.append(values)
    return np.unique(cloud.ids[inside(places[0], places[1], corners)])


@dataclass(eq=False)
class Board:
    """Charts that share one selection. Making a board sets their axes' ranges, and writes them as `json`."""

    rows: BoardRows | None  # None for charts that show no rows
    charts: list[Chart]
    wanted: Indices = field(default_factory=lambda: NO_ROWS)  # rows that any sample must keep
    colouring: Colouring | None = None  # in place of the verdicts' colours
    plain: bool = False  # whether the axes start plain, until the user switches to compressed ones

    def __post_init__(self) -> None:
        self.key = secrets.token_urlsafe(24)  # the browser gives this when it asks for the packed rows
        self.packed_rows = self._pack_rows()
        # These are the rows whose hover text goes into the JSON. Each trace adds its own.
        self._described = [self.wanted]
        if self.rows:
            panels = [panel for chart in self.charts for panel in chart.panels]
            fit_axes(panels, is_ordinary=self.rows.marks < Mark.OUTLIER)
        figures = [self._figure(chart) for chart in self.charts]
        content = {
            "figures": figures,
            **self.describe(np.unique(np.concatenate(self._described))),
            "highlight": SELECTED,
            "plain": self.plain,
            "presentMarks": np.flatnonzero(np.bincount(self.rows.marks)).tolist() if self.rows else [],
            "packedRows": self.packed_rows.layout | {"key": self.key} if self.packed_rows else None,
        }
        self.json = json.dumps(content, separators=(",", ":"), allow_nan=False)

    def describe(self, ids: Indices) -> dict[str, Any]:
        """What linked.js needs to style these rows, and to say of them on hover."""
        return {
            "rows": self.rows.describe(ids) if self.rows else None,
            "marks": self.rows.looks if self.rows else MARKS,
            "colouring": self.colouring.describe(ids) if self.colouring else None,
        }

    def draws(self, ids: Indices) -> bool:
        """Whether all these rows are drawn, so that sampling has left out none of them."""
        return self.packed_rows is None or bool(self.packed_rows.holds(ids).all())

    def _pack_rows(self) -> PackedRows | None:
        """The rows for the canvas, or None if no chart is crowded."""
        clouds = [cloud for chart in self.charts for cloud in _crowded_clouds(chart)]
        if self.rows is None or not clouds:
            return None
        kept = [self.wanted]
        if is_sampled(self.rows):
            kept += [cloud.ids[_extremes(cloud, EXTREMES)] for cloud in clouds]
            if self.colouring:
                kept.append(self.colouring.representatives(self.rows.rank))
        return PackedRows(self.rows, np.concatenate(kept), self.colouring.codes if self.colouring else None)

    def _linked_trace(self, panel: Panel, cloud: PointCloud, rows: BoardRows) -> tuple[dict[str, Any], int]:
        """The linked trace of one panel, and how many of its points are drawn."""
        checkpoint()
        packed = self.packed_rows if cloud in _crowded_clouds(panel.chart) else None
        labelled = labelled_rows(panel, cloud, rows)
        shown = _anchors(cloud, rows, labelled) if packed else _points_in_svg(cloud, rows, self.wanted)
        self._described.append(cloud.ids[shown])
        count = int(packed.holds(cloud.ids).sum()) if packed else len(shown)
        points: dict[str, Any] = {}
        canvas_rows: dict[str, Any] = {"count": count}
        for axis, values in panel.coordinates.items():
            # Dates go as text, since Plotly shifts a number by the browser's time zone.
            as_list = date_texts if axis.layout["type"] == "date" else listed
            points[axis.letter] = as_list(values[shown])
            if packed:
                canvas_rows[axis.letter] = packed.coordinate(cloud.ids, values, axis.is_log)
        # The scripts know a linked trace by its having `meta`.
        meta = {
            "labelled": labelled.tolist(),
            "size": cloud.size,
            "thinned": count < len(cloud.ids),
            "cells": cloud.cells and _cell_points(cloud.cells, shown),
            "canvasRows": canvas_rows if packed else None,
        }
        linked = {"customdata": cloud.ids[shown].tolist(), "meta": meta, "showlegend": False}
        return {"type": "scatter", "mode": "markers", **points, **linked, **panel.axes}, count

    def _figure(self, chart: Chart) -> dict[str, Any]:
        traces, sample_note = list(chart.traces), ""
        for panel in chart.panels:
            if (cloud := panel.cloud) is None or self.rows is None:
                continue
            if cloud.paths and self.colouring:
                traces = [_in_grey(trace) for trace in traces]
            trace, count = self._linked_trace(panel, cloud, self.rows)
            traces.append(trace)
            if count < len(cloud.ids) and not sample_note:
                total = counted(len(cloud.ids), "mark" if cloud.cells else "row")
                sample_note = f"Draws a sample of {count:,} of {total}, favouring the flagged."
        if self.rows:
            show_times(chart, self.rows.frame)
        return {
            "key": chart.key,
            "title": chart.title,
            "caption": chart.caption,
            "hint": chart.hint,
            "footnote": chart.footnote,
            "meanings": [{"name": name, **swatch} for name, swatch in chart.meanings.items()],
            **_about_axes(chart),
            "thinned": sample_note,
            "wide": chart.wide,
            "fills": chart.fills,
            "choices": chart.choices,
            "lineRows": list(map(pack_selection, chart.line_rows)),
            "data": traces,
            "layout": {**chart.layout, "height": chart.height},
        }

    def lassoed(self, chart_key: str, x_axis: str, corners: Floats, compressed: bool = False) -> Indices:
        """Every row, drawn or not, within an outline on the panel that has this x axis.

        If the axes were `compressed` when the outline was drawn, its corners are positions and not values.
        """
        for chart in self.charts:
            for panel in chart.panels:
                if chart.key == chart_key and panel.x.id == x_axis and panel.cloud:
                    return _rows_within(panel, panel.cloud, corners, compressed)
        return NO_ROWS
