"""Which rows lie within an outline that the user drew on a panel."""

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.figures.core.chart import Panel, PointCloud
from robustdash.figures.core.scaling import PLAIN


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


def rows_within(panel: Panel, cloud: PointCloud, corners: Floats, compressed: bool) -> Indices:
    """The rows of the panel's cloud that the outline holds.

    The outline's edges are straight on the screen, so points and corners are compared as the axes place them.
    """
    x, y, corners = cloud.x, cloud.y, corners.copy()
    if compressed:
        x = (panel.x_scaling.compression or PLAIN).positions(x)
        y = (panel.y_scaling.compression or PLAIN).positions(y)
    with np.errstate(divide="ignore"):
        if panel.x_axis["type"] == "log":
            x, corners[:, 0] = np.log(x), np.log(corners[:, 0])
        if panel.y_axis["type"] == "log":
            y, corners[:, 1] = np.log(y), np.log(corners[:, 1])
    return np.unique(cloud.ids[inside(x, y, corners)])
