"""Plots of a few numbers, for results that the page gives in a table or a sentence."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from dashboard.plots import colors
from dashboard.plots.frame import Drawing, frame, labels_at, links, span
from dashboard.plots.words import decimal, shortened


def bars(
    values: Mapping[str, float],
    *,
    label: str,
    caption: str = "",
    intervals: ArrayLike = (),
    limit: float = np.nan,
    digits: int = 1,
) -> Drawing:
    """A bar for each name, from the top down. `intervals` has a low and a high for each, and `limit` is dashed."""
    x, y = np.array(list(values.values()), dtype=float), -np.arange(len(values), dtype=float)
    low, high = np.reshape(np.asarray(intervals, dtype=float), (-1, 2)).T
    left, right = span(np.r_[0, x, low, high, limit], pad=0.02, least=1e-9)
    ends = np.fmax(np.fmax(x, high) if len(high) else x, 0) + 0.015 * (right - left)
    layers = [
        hv.Rectangles((0 * x, y - 0.3, np.nan_to_num(x), y + 0.3)).opts(color=colors.SERIES[5], line_color=None),
        links(low, y[: len(low)], high, y[: len(low)], color=colors.INK, line_width=1.6),
        links(limit, y[-1] - 1, limit, 1, color=colors.THRESHOLD, line_dash="dashed", line_width=1.5),
        labels_at(ends, y, [decimal(value, digits) for value in x], text_align="left"),
    ]
    return frame(
        layers,
        home=(left, right + 0.12 * (right - left), y[-1] - 0.7, 0.7),
        x_label=label,
        y_ticks=[(level, shortened(str(name), 30)) for level, name in zip(y, values, strict=True)],
        grid=False,
        caption=caption,
    )


def histogram(values: ArrayLike, *, label: str, counted: str, caption: str = "") -> Drawing:
    """Of the finite values, of which there must be one."""
    numbers = np.ravel(values)
    counts, edges = np.histogram(numbers[np.isfinite(numbers)], int(np.clip(np.sqrt(len(numbers)), 5, 60)))
    columns = hv.Histogram((edges, counts), kdims="x", vdims="count").opts(
        color=colors.SERIES[0], line_color="white", line_width=0.5, hover_tooltips=[(counted, "@count")]
    )
    home = (*span(edges, least=1e-9), 0, 1.08 * counts.max())
    return frame([columns], home=home, x_label=label, y_label=counted, caption=caption)
