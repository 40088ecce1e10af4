"""A scatterplot matrix: one chart with a panel for each pair of quantities."""

import numpy as np

from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.chart import Chart, Panel, shortened

# A matrix of up to this many columns fits in half the page's width.
MOST_IN_HALF = 4

Panels = dict[tuple[int, int], Panel]


def matrix(chart: Chart, names: list[str], values: list[Floats], ids: Indices) -> Panels:
    """The lower half of a scatterplot matrix. Panel (i, j) has values[j] across and values[i] up."""
    side = len(names) - 1  # panels along the bottom, and along the left
    spacing = 0.03 if side > 1 else 0
    chart.height = max(400, min(150 * side + 70, 760))
    titles = [shortened(name, max(70 // max(side, 1), 16)) for name in names]
    border = {
        "mirror": True,
        "showline": True,
        "linecolor": "rgba(135,144,156,0.35)",
        "nticks": 5 if side > 2 else 8,
    }
    panels: Panels = {}
    for i in range(1, side + 1):
        for j in range(i):
            at_bottom, at_left = i == side, j == 0
            panel = panels[i, j] = chart.panel(titles[j] if at_bottom else "", titles[i] if at_left else "")
            panel.x_name, panel.y_name = names[j], names[i]
            panel.x_axis.update(border, domain=[j / side, (j + 1) / side - spacing], showticklabels=at_bottom)
            panel.y_axis.update(
                border, domain=[1 - i / side + spacing, 1 - (i - 1) / side], showticklabels=at_left
            )
            # A panel zooms with the top panel of its column, and with the first panel of its line.
            if i > j + 1:
                panel.x_axis["matches"] = panels[j + 1, j].axes["xaxis"]
            if not at_left:
                panel.y_axis["matches"] = panels[i, 0].axes["yaxis"]
            panel.show_bulk((chart.key, j), (chart.key, i))
            panel.x_scaling.tied = panel.y_scaling.tied = True
            gaps = np.isnan(values[j]) | np.isnan(values[i])
            both = ~gaps if gaps.any() else slice(None)  # a slice copies nothing
            x, y = values[j][both], values[i][both]
            panel.points(x, y, ids[both], labelled=side == 1, size=1 if side == 1 else 0.8)
    return panels


def identity_matrix(chart: Chart, names: list[str], values: list[Floats], ids: Indices) -> Panels:
    """A scatterplot matrix of quantities that should agree, with the line y = x in each panel."""
    panels = matrix(chart, names, values, ids)
    for (i, j), panel in panels.items():
        panel.identity_line(values[j], values[i])
    return panels
