"""Plots of the nearest-neighbour proximity η and its parts T and R."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from core._base.geometry import Floats
from core.clustering import Clusters, Mixture
from dashboard.plots import colors
from dashboard.plots.frame import (
    Bounds,
    Drawing,
    Key,
    Rows,
    Targets,
    color_options,
    frame,
    labels_at,
    lines,
    links,
    span,
)
from dashboard.plots.words import decimal, shortened

T_LABEL, R_LABEL = "Rescaled time, log₁₀ T (T in years)", "Rescaled distance, log₁₀ R (R in kmᵈ)"
MOST_PANELS = 12
_MOST_LIT = 4000
_CLUSTERED, _BACKGROUND = colors.ROLES["aftershock"], colors.MUTED
_ETA_LABEL = "Proximity, log₁₀ η"
_THRESHOLD_KEY = (("threshold", colors.THRESHOLD),)


class Thresholds(NamedTuple):
    """The threshold to draw in full, those to draw dashed, and their legend. By default there are none."""

    main: float = math.nan
    others: Sequence[float] = ()
    key: Key = ()


def thresholds_of(clusters: Clusters) -> Thresholds:
    values: pd.Series = clusters.events["threshold"]
    if clusters.settings["threshold"] != "local":
        return Thresholds(float(values.iloc[0]), [], _THRESHOLD_KEY)
    low, median, high = values.quantile([0.05, 0.5, 0.95])
    return Thresholds(median, [low, high], (("local threshold: median, 5% and 95%", colors.THRESHOLD),))


def joint_density(events: pd.DataFrame, thresholds: Thresholds, picked: Rows | None) -> Drawing:
    """The density of log T against log R, with the lines on which η equals a threshold."""
    log_t, log_r = events["log_t"].to_numpy(), events["log_r"].to_numpy()
    home = _extent(log_t, log_r)
    cells = 120
    per_area = _counts(log_t, log_r, home, cells) * cells**2 / ((home[1] - home[0]) * (home[3] - home[2]))
    scale = colors.Scale(colors.DENSITY, 0, max(per_area.max(), 1e-9), "Events per square decade")
    main, others, key = thresholds
    lit = _sample(picked)
    layers = [
        _image(per_area, home, scale).opts(
            hover_tooltips=[("log T, log R", "$x{0.0}, $y{0.0}"), ("Density", "@image{0.0}")]
        ),
        _diagonals(others, home).opts(line_dash="dashed", line_width=1.2),
        _diagonals([main], home),
        hv.Points((log_t[lit], log_r[lit])).opts(
            size=9 if len(lit) < 4 else 3, color=colors.PICKED, line_color=colors.INK, line_width=0.4
        ),
    ]
    targets = Targets(log_t, log_r, events.index.to_numpy())
    return frame(layers, home=home, x_label=T_LABEL, y_label=R_LABEL, grid=False, targets=targets, key=key)


def eta_histogram(events: pd.DataFrame, thresholds: Thresholds, mixture: Mixture | None) -> Drawing:
    """The histogram of log η under the two fitted modes."""
    log_eta = events["log_eta"].dropna().to_numpy()
    left, right = span(np.append(log_eta, thresholds.main))
    width = 0.1 if len(log_eta) > 3000 else 0.2 if len(log_eta) > 300 else 0.5
    counts, edges = np.histogram(log_eta, np.arange(math.floor(left / width), math.ceil(right / width) + 1) * width)
    x = np.linspace(left, right, 300)
    modes = mixture.density(x) * len(log_eta) * width if mixture else np.full((2, len(x)), np.nan)
    top = 1.08 * max(counts.max(), min(np.nan_to_num(modes).max(), 1.5 * counts.max()))
    layers = [
        hv.Histogram((edges, counts), kdims="x", vdims="count").opts(
            color=colors.BARS,
            line_color="white",
            line_width=0.5,
            hover_tooltips=[("log η", "$x{0.0}"), ("Events", "@count")],
        ),
        *_modes_and_thresholds(x, modes, thresholds, top),
    ]
    return frame(
        layers,
        home=(left, right, 0, top),
        x_label=_ETA_LABEL,
        y_label=f"Events per {width:g}",
        key=_key_of_modes(mixture) + thresholds.key,
    )


def modes_alone(mixture: Mixture) -> Drawing:
    """The two fitted modes, without the events that they were fitted to."""
    means, reach = np.array(mixture.means), 3.5 * np.array(mixture.sigmas)
    x = np.linspace((means - reach).min(), (means + reach).max(), 300)
    modes, thresholds = mixture.density(x), Thresholds(mixture.threshold, [], _THRESHOLD_KEY)
    top = 1.08 * modes.max()
    return frame(
        _modes_and_thresholds(x, modes, thresholds, top),
        home=(x[0], x[-1], 0, top),
        x_label=_ETA_LABEL,
        y_label="Probability density",
        key=_key_of_modes(mixture) + thresholds.key,
        caption="These are the peak and the tail of one mode, so the threshold means little." * (not mixture.bimodal),
    )


def _modes_and_thresholds(x: Floats, modes: Floats, thresholds: Thresholds, top: float) -> list[hv.Element]:
    main, others, _ = thresholds
    return [
        *(
            hv.Curve((x, mode)).opts(color=color, line_width=2)
            for mode, color in zip(modes, (_CLUSTERED, _BACKGROUND), strict=True)
        ),
        links(others, 0, others, top, color=colors.THRESHOLD, line_dash="dashed", line_width=1.2),
        links(main, 0, main, top, color=colors.THRESHOLD, line_width=2),
    ]


def _key_of_modes(mixture: Mixture | None) -> Key:
    if mixture is None:
        return ()
    low, high = (decimal(mean) for mean in mixture.means)
    return (f"clustered mode at {low}", _CLUSTERED), (f"background mode at {high}", _BACKGROUND)


def regional_densities(clusters: Clusters, members: dict[str, NDArray[np.bool_]], picked: Rows | None) -> Drawing:
    """A panel of the joint density for each region, all on one set of axes."""
    log_t, log_r = clusters.events["log_t"].to_numpy(), clusters.events["log_r"].to_numpy()
    extent = _extent(log_t, log_r)
    names = list(members)[:MOST_PANELS]
    across = min(len(names), 3 if len(names) in (3, 5, 6, 9) else 4)
    down = math.ceil(len(names) / across)
    cells, gap_x, gap_y = 48, 3, 5 + 3 * down
    mosaic = np.full((down * (cells + gap_y), across * (cells + gap_x) - gap_x), np.nan)
    corners = [(n % across * (cells + gap_x), (down - 1 - n // across) * (cells + gap_y)) for n in range(len(names))]

    def local(values: Floats, at: int) -> Floats:
        return np.asarray((values - extent[at]) / (extent[at + 1] - extent[at]) * cells)

    threshold = thresholds_of(clusters).main
    ends = _diagonal(threshold, extent)
    square = cells * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    x, y = np.full((2, len(log_t)), np.nan)
    titles = []
    for name, (left, bottom) in zip(names, corners, strict=True):
        inside = members[name] & np.isfinite(log_t)
        counts = _counts(log_t[inside], log_r[inside], extent, cells)
        mosaic[bottom : bottom + cells, left : left + cells] = counts / max(counts.max(), 1e-9)
        x[inside] = left + local(log_t[inside], 0).clip(0, cells)
        y[inside] = bottom + local(log_r[inside], 2).clip(0, cells)
        titles.append(f"{shortened(name, 12)}: {f'{inside.sum():,}' if inside.any() else 'no events'}")

    home = (0.0, mosaic.shape[1] + 0.2, -0.3, float(mosaic.shape[0]))
    diagonal = np.column_stack([local(ends[:, 0], 0), local(ends[:, 1], 2)])
    lit = _sample(picked)
    layers = [
        _image(
            mosaic,
            (0, mosaic.shape[1], 0, mosaic.shape[0]),
            colors.Scale(colors.DENSITY, 0, 1, "Share of the panel's peak"),
        ),
        lines([square + corner for corner in corners], color=colors.COAST, line_width=1),
        lines([diagonal + corner for corner in corners], color=colors.THRESHOLD, line_width=1.5),
        hv.Points((x[lit], y[lit])).opts(size=2.5, color=colors.PICKED),
        labels_at(
            [left + 1 for left, _ in corners],
            [bottom + cells for _, bottom in corners],
            titles,
            text_align="left",
            text_baseline="bottom",
        ),
    ]

    def ticks(at: int, starts: set[int]) -> list[tuple[float, str]]:
        step = max(1, math.ceil((extent[at + 1] - extent[at]) / 3.5))
        values = np.arange(math.ceil(extent[at] / step + 0.15), extent[at + 1] / step - 0.15) * step
        return [
            (start + float(place), decimal(value, 0))
            for start in sorted(starts)
            for place, value in zip(local(values, at), values, strict=True)
        ]

    return frame(
        layers,
        home=home,
        x_label="log₁₀ T",
        y_label="log₁₀ R",
        x_ticks=ticks(0, {left for left, _ in corners}),
        y_ticks=ticks(2, {bottom for _, bottom in corners}),
        grid=False,
        targets=Targets(x, y, clusters.events.index.to_numpy()),
        key=((f"log₁₀ η = {decimal(threshold)} in every panel", colors.THRESHOLD),),
        caption="Titles count the events."
        + f" The first {MOST_PANELS} regions are shown." * (len(members) > MOST_PANELS),
        subject=tuple(names),
    )


def _extent(log_t: Floats, log_r: Floats) -> Bounds:
    ends = [np.nanquantile(values[:: max(1, len(values) // 100_001)], [0.001, 0.999]) for values in (log_t, log_r)]
    return (*span(ends[0], pad=0.06, least=2), *span(ends[1], pad=0.08, least=2))


def _counts(x: Floats, y: Floats, bounds: Bounds, cells: int) -> Floats:
    """Smoothed counts on a square grid, whose first row is the lowest. Fewer events are smoothed more."""
    column, row = (np.floor((v - bounds[at]) / (bounds[at + 1] - bounds[at]) * cells) for v, at in ((x, 0), (y, 2)))
    inside = (column >= 0) & (column < cells) & (row >= 0) & (row < cells)
    counts = np.bincount((row * cells + column)[inside].astype(np.intp), minlength=cells**2).reshape(cells, cells)
    return np.asarray(
        gaussian_filter(counts.astype(float), 0.07 * cells * max(inside.sum(), 30) ** (-1 / 6), mode="constant")
    )


def _image(values: Floats, bounds: Bounds, scale: colors.Scale) -> hv.Image:
    image = hv.Image(values[::-1].astype(np.float32), bounds=(bounds[0], bounds[2], bounds[1], bounds[3]), rtol=1)
    return image.opts(**color_options(scale))


def _diagonal(log_eta: float, bounds: Bounds) -> Floats:
    """The ends, within the bounds, of the line log T + log R = log η."""
    first, last = max(bounds[0], log_eta - bounds[3]), min(bounds[1], log_eta - bounds[2])
    log_t = np.array([first, last] if first < last else [np.nan, np.nan])
    return np.column_stack([log_t, log_eta - log_t])


def _diagonals(thresholds: Sequence[float], bounds: Bounds) -> hv.Path:
    return lines([_diagonal(value, bounds) for value in thresholds], color=colors.THRESHOLD, line_width=2)


def _sample(picked: Rows | None) -> Rows:
    return np.zeros(0, dtype=np.intp) if picked is None else picked[:: len(picked) // _MOST_LIT + 1]
