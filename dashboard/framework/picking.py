"""Finds the events under a click, box or lasso, among all that a figure stands for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from dashboard.plots.frame import Rows, Targets

_REACH_PIXELS = 9


def nearest_row(targets: Targets, x: float, y: float, *, per_pixel: tuple[float, float]) -> Rows:
    """The event that a click means, if any: the topmost whose circle it is in, or else the nearest within reach."""
    pixels = np.nan_to_num(np.hypot((targets.x - x) / per_pixel[0], (targets.y - y) / per_pixel[1]), nan=np.inf)
    under = targets.drawn[pixels[targets.drawn] <= targets.diameters / 2]
    if len(under):
        return targets.rows[under[-1:]]
    return targets.rows[[pixels.argmin()] if len(pixels) and pixels.min() <= _REACH_PIXELS else []]


def rows_within(targets: Targets, geometry: Mapping[str, Any]) -> Rows:
    """The events inside the geometry of a Bokeh selection."""
    is_box = geometry["type"] == "rect"
    x, y = (np.asarray([geometry[f"{a}0"], geometry[f"{a}1"]] if is_box else geometry[a], dtype=float) for a in "xy")
    if len(x) < (2 if is_box else 3):
        return targets.rows[:0]
    inside = np.flatnonzero(
        (targets.x >= x.min()) & (targets.x <= x.max()) & (targets.y >= y.min()) & (targets.y <= y.max())
    )
    if not is_box:
        lasso = shapely.make_valid(shapely.Polygon(np.column_stack([x, y])))
        inside = inside[shapely.intersects_xy(lasso, targets.x[inside], targets.y[inside])]
    return np.unique(targets.rows[inside])
