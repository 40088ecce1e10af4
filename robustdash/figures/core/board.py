"""Charts that share one selection, packed for linked.js, in the dashboard and the report alike."""

import json
import secrets
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from robustdash.diagnosis.evidence.evidence import URGENCY, Mark
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.figures.core import assets
from robustdash.figures.core.chart import CellPoints, Chart, Cloud, Panel, listed
from robustdash.figures.core.colouring import Colouring
from robustdash.figures.core.columns import date_texts
from robustdash.figures.core.compression import fit_axes
from robustdash.figures.core.labels import labelled_rows
from robustdash.figures.core.packed_rows import Bulk, is_sampled
from robustdash.figures.core.rows import Rows
from robustdash.figures.core.spans import PLAIN
from robustdash.figures.core.theme import CELL_MARKS, GREY, MARKS, SELECTED
from robustdash.figures.core.time_axes import show_times
from robustdash.progress import checkpoint

# SVG prints sharply and needs no WebGL context, but is slow in bulk. A chart with more points goes on a canvas.
MOST_IN_SVG = 3000
MOST_CELLS = 1500  # they stay in SVG, and are thinned
EXTREMES = 10  # kept at each end of each axis, where rows are sampled
NEAR_LABELS = 60  # of the worst rows, which labels keep clear of
NO_ROWS = np.empty(0, dtype=np.intp)
SCRIPT = assets.script("figures/static/linked.js")
STYLE = assets.text("figures/static/linked.css", "figures/static/legend.css")


def plotly_script() -> Path:
    """plotly.js as the plotly package ships it, found without the cost of importing that package."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _extremes(cloud: Cloud, count: int) -> Indices:
    """Indices into the cloud, of the points at both ends of both axes."""
    if len(cloud.ids) <= 2 * count:
        return np.arange(len(cloud.ids))
    if count == 1:
        return np.array([cloud.x.argmin(), cloud.x.argmax(), cloud.y.argmin(), cloud.y.argmax()])
    orders = [np.argpartition(values, [count, len(values) - count]) for values in (cloud.x, cloud.y)]
    return np.concatenate([part for order in orders for part in (order[:count], order[-count:])])


def _in_svg(cloud: Cloud, rows: Rows, wanted: Indices) -> Indices:
    """Indices into the cloud, with the most urgent rows last so that they lie on top."""
    shown = np.arange(len(cloud.ids))
    if cloud.cells and len(shown) > MOST_CELLS:
        first = np.argpartition(rows.rank[cloud.ids], MOST_CELLS)[:MOST_CELLS]
        shown = np.union1d(first, np.flatnonzero(np.isin(cloud.ids, wanted)))
    urgency = np.array([URGENCY[mark] for mark in Mark])[rows.marks[cloud.ids[shown]]]
    return shown[np.argsort(urgency, kind="stable")]


def _anchors(cloud: Cloud, rows: Rows, labelled: Indices) -> Indices:
    """The points of a crowded panel that Plotly needs: for the axes' ranges, and for labels."""
    ends = _extremes(cloud, 1)
    if not cloud.labelled:
        return np.unique(ends)
    worst = np.union1d(rows.worst[:NEAR_LABELS], labelled)
    return np.union1d(ends, np.flatnonzero(np.isin(cloud.ids, worst)))


def _crowded(chart: Chart) -> list[Panel]:
    """The panels whose rows go on a canvas."""
    plain = [
        each
        for each in chart.panels
        if each.cloud and len(each.cloud.ids) and not (each.cloud.paths or each.cloud.cells)
    ]
    return plain if sum(len(each.cloud.ids) for each in plain if each.cloud) > MOST_IN_SVG else []


def _cell_points(cells: CellPoints, shown: Indices) -> dict[str, Any]:
    columns, notes = cells.describe(shown)
    return {"marks": CELL_MARKS, "kinds": cells.kinds[shown].tolist(), "columns": columns, "notes": notes}


def _coordinates(values: Floats, axis: dict[str, Any]) -> list[Any]:
    """Dates go as text: Plotly would shift a number by the browser's time zone."""
    return date_texts(values) if axis["type"] == "date" else listed(values)


def _in_grey(trace: dict[str, Any]) -> dict[str, Any]:
    """For the lines that join a row's points, whose verdicts' colours would be read as levels."""
    return {**trace, "line": {**trace["line"], "color": GREY}} if "line" in trace else trace


def _mappings(chart: Chart) -> dict[str, dict[str, Any]]:
    """For compression.js, by the ids of the compressed axes."""
    return {
        axis: asdict(span.compression) | {"range": span.compressed_range}
        for panel in chart.panels
        for axis, span in zip(panel.axes.values(), (panel.x_span, panel.y_span), strict=True)
        if span.compression
    }


def inside(x: Floats, y: Floats, corners: Floats) -> Mask:
    """Which points a polygon holds, by the even–odd rule."""
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    near = near[np.argsort(y[near])]  # sorted, so that each edge looks only at the points level with it
    xs, ys, odd = x[near], y[near], np.zeros(len(near), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            band = slice(*np.searchsorted(ys, [min(y0, y1), max(y0, y1)]))
            odd[band] ^= xs[band] < x0 + (ys[band] - y0) / (y1 - y0) * (x1 - x0)
    mask = np.zeros(len(x), dtype=bool)
    mask[near[odd]] = True
    return mask


@dataclass(eq=False)
class Board:
    rows: Rows | None  # None for charts that show no rows
    charts: list[Chart]
    wanted: Indices = field(default_factory=lambda: NO_ROWS)  # drawn even where rows are sampled
    colouring: Colouring | None = None  # in place of the verdicts' colours
    plain: bool = False  # compressed axes are one switch away, and not the other way round

    def __post_init__(self) -> None:
        self.key = secrets.token_urlsafe(24)  # under which a server hands out the bulk
        self.bulk = self._bulk()
        self._described = [self.wanted]
        if self.rows:
            fit_axes(
                [panel for chart in self.charts for panel in chart.panels], self.rows.marks < Mark.OUTLIER
            )
        figures = [self._figure(chart) for chart in self.charts]
        content = {
            "figures": figures,
            **self.describe(np.unique(np.concatenate(self._described))),
            "highlight": SELECTED,
            "plain": self.plain,
            "present": np.flatnonzero(np.bincount(self.rows.marks)).tolist() if self.rows else [],
            "bulk": self.bulk and self.bulk.layout | {"key": self.key},
        }
        self.json = json.dumps(content, separators=(",", ":"), allow_nan=False)

    def describe(self, ids: Indices) -> dict[str, Any]:
        """What plots.js needs to style these rows, and to say of them on hover."""
        rows = self.rows.describe(ids) if self.rows else None
        marks = self.rows.looks if self.rows else MARKS
        return {
            "rows": rows,
            "marks": marks,
            "colouring": self.colouring.describe(ids) if self.colouring else None,
        }

    def draws(self, ids: Indices) -> bool:
        return self.bulk is None or bool(self.bulk.holds(ids).all())

    def _bulk(self) -> Bulk | None:
        clouds = [panel.cloud for chart in self.charts for panel in _crowded(chart) if panel.cloud]
        if self.rows is None or not clouds:
            return None
        kept = [self.wanted]
        if is_sampled(self.rows):
            kept += [cloud.ids[_extremes(cloud, EXTREMES)] for cloud in clouds]
            kept += [self.colouring.representatives(self.rows.rank)] if self.colouring else []
        return Bulk(self.rows, np.concatenate(kept), self.colouring.codes if self.colouring else None)

    def _trace(self, panel: Panel, cloud: Cloud, rows: Rows, is_crowded: bool) -> tuple[dict[str, Any], int]:
        """The linked trace of one panel, and how many of its points are drawn."""
        checkpoint()
        labelled = labelled_rows(panel, cloud, rows)
        shown = _anchors(cloud, rows, labelled) if is_crowded else _in_svg(cloud, rows, self.wanted)
        self._described.append(cloud.ids[shown])
        count, mass = len(shown), None
        if is_crowded and self.bulk:
            count = int(self.bulk.holds(cloud.ids).sum())
            mass = {
                "x": self.bulk.coordinate(cloud.ids, cloud.x, panel.x_axis["type"] == "log"),
                "y": self.bulk.coordinate(cloud.ids, cloud.y, panel.y_axis["type"] == "log"),
                "count": count,
            }
        meta = {
            "labelled": labelled.tolist(),
            "size": cloud.size,
            "thinned": count < len(cloud.ids),
            "cells": cloud.cells and _cell_points(cloud.cells, shown),
            "mass": mass,
        }
        points = {
            "x": _coordinates(cloud.x[shown], panel.x_axis),
            "y": _coordinates(cloud.y[shown], panel.y_axis),
        }
        linked = {"customdata": cloud.ids[shown].tolist(), "meta": meta, "showlegend": False}
        return {"type": "scatter", "mode": "markers", **points, **linked, **panel.axes}, count

    def _figure(self, chart: Chart) -> dict[str, Any]:
        traces, thinned = list(chart.traces), ""
        crowded = [panel.suffix for panel in _crowded(chart)]
        for panel in chart.panels:
            if (cloud := panel.cloud) is None or self.rows is None:
                continue
            if cloud.paths and self.colouring:
                traces = [_in_grey(trace) for trace in traces]
            trace, count = self._trace(panel, cloud, self.rows, panel.suffix in crowded)
            traces.append(trace)
            if count < len(cloud.ids) and not thinned:
                points = "marks" if cloud.cells else "rows"
                thinned = (
                    f"Draws a sample of {count:,} of {len(cloud.ids):,} {points}, favouring the flagged."
                )
        if self.rows:
            show_times(chart, self.rows.frame)
        words = {"key": chart.key, "title": chart.title, "caption": chart.caption, "thinned": thinned}
        return {
            **words,
            "wide": chart.wide,
            "fills": chart.fills,
            "choices": chart.choices,
            "mappings": _mappings(chart),
            "data": traces,
            "layout": {**chart.layout, "height": chart.height},
        }

    def lassoed(self, chart_key: str, x_axis: str, corners: Floats, compressed: bool = False) -> Indices:
        """Every row, drawn or not, within an outline on one panel. On `compressed` axes its corners are positions."""
        for chart in self.charts:
            for panel in chart.panels:
                if (chart.key, panel.axes["xaxis"]) == (chart_key, x_axis) and (cloud := panel.cloud):
                    x, y, corners = cloud.x, cloud.y, corners.copy()
                    if compressed:
                        x = (panel.x_span.compression or PLAIN).positions(x)
                        y = (panel.y_span.compression or PLAIN).positions(y)
                    with np.errstate(divide="ignore"):
                        if panel.x_axis["type"] == "log":
                            x, corners[:, 0] = np.log(x), np.log(corners[:, 0])
                        if panel.y_axis["type"] == "log":
                            y, corners[:, 1] = np.log(y), np.log(corners[:, 1])
                    return np.unique(cloud.ids[inside(x, y, corners)])
        return NO_ROWS
