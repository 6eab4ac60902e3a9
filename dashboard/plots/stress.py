"""Plots of stress change, and of the faults that cause it."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core.sections import Point
from dashboard.plots import colors
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, color_options, frame, labels_at, links, span
from dashboard.plots.words import decimal

_PALETTE = colors.DIVERGING[36:-36]  # Without the darkest shades, which would hide the faults.
_LINEAR_BAR = 0.3
# Clear at zero, so that coasts show through and a grid has no visible edge.
_CLEAR_AT_ZERO = tuple(
    f"{color[:7]}{round(255 * min(abs(n - (len(_PALETTE) - 1) / 2) / 22, 1)):02x}" for n, color in enumerate(_PALETTE)
)


def stress_scale(values_bar: Floats, limit_bar: float | str, label: str, *, clear: bool = True) -> colors.Scale:
    """Centred on zero. Stress drops hardly depend on magnitude, so "auto" is 2 bar unless all values are less."""
    if isinstance(limit_bar, str):
        sizes = np.abs(values_bar[np.isfinite(values_bar)])
        limit_bar = min(float(f"{sizes.max(initial=0) / 2:.1g}"), 2.0) or 2.0
    return colors.Scale(_CLEAR_AT_ZERO if clear else _PALETTE, -limit_bar, limit_bar, label)


def add_faults(chart: Map, earlier: Sequence[Floats], latest: Sequence[Floats], receivers: Sequence[Floats]) -> None:
    chart.add_lines(earlier, color=colors.INK, line_width=1.6)
    chart.add_lines(latest, color=colors.ROLES["mainshock"], line_width=2.2)
    chart.add_lines(receivers, color=colors.THRESHOLD, line_width=1.4)


def add_epicentre(chart: Map, places: Sequence[Point], names: Sequence[str], quoted: Sequence[Point]) -> None:
    """Circles the `places`, and puts a diamond where each one's stress is `quoted`. Either may be empty."""
    (x, y), (quoted_x, quoted_y) = (chart.project(*np.reshape(each, (-1, 2)).T) for each in (places, quoted))
    above = (np.maximum(y, quoted_y) if quoted else y) + 0.04 * (chart.bounds[3] - chart.bounds[2])
    plate = {"background_fill_color": "white", "background_fill_alpha": 0.8, "padding": 2, "border_radius": 3}
    hollow = {"fill_alpha": 0, "line_color": colors.INK}  # So that the stress there shows.
    chart.layers += [
        hv.Points((x, y)).opts(size=20, line_width=1.4, **hollow),
        hv.Points((quoted_x, quoted_y)).opts(marker="diamond", size=15, line_width=2, **hollow),
        labels_at(x, above, names, text_baseline="bottom", **plate),
    ]


def add_ticks(chart: Map, longitude: Floats, latitude: Floats, strikes: Floats, length: float) -> None:
    """A tick along each column of `strikes`, the first darker. `length` is in the map's metres."""
    x, y = chart.project(longitude, latitude)
    for column, color in zip((1, 0), (colors.PAPER, colors.INK), strict=True):
        angle = np.radians(strikes[:, column] if column < strikes.shape[1] else np.full(len(x), np.nan))
        east, north = length / 2 * np.sin(angle), length / 2 * np.cos(angle)
        chart.layers.append(links(x - east, y - north, x + east, y + north, color=color, line_width=1))


def add_arrows(chart: Map, longitude: Floats, latitude: Floats, vectors: Floats) -> None:
    """Arrows from the places, along `vectors` of east and north in the map's metres."""
    x, y = chart.project(longitude, latitude)
    start, shaft = x + 1j * y, vectors[:, 0] + 1j * vectors[:, 1]
    tip = start + shaft
    others = np.concatenate([start, *(tip - 0.3 * shaft * np.exp(turn * 1j) for turn in (0.4, -0.4))])
    tips = np.tile(tip, 3)
    chart.layers.append(links(others.real, others.imag, tips.real, tips.imag, color=colors.INK, line_width=1))


def add_resolved_faults(chart: Map, pieces: pd.DataFrame, scale: colors.Scale) -> None:
    """Pieces of trace, coloured by their column `bar`."""
    start, end = (chart.project(pieces[f"{end}_longitude"], pieces[f"{end}_latitude"]) for end in ("start", "end"))
    shown = {name: pieces[name].to_numpy(dtype=np.float32) for name in ("bar", "strike", "dip", "rake")}
    data = dict(zip(("x", "y", "x1", "y1"), (*start, *end), strict=True)) | shown
    tooltips = [(scale.label, "@bar{0.00}"), ("Strike, dip, rake", "@strike{0}°, @dip{0}°, @rake{0}°")]
    segments = hv.Segments(data, ["x", "y", "x1", "y1"], list(shown))
    chart.layers += [
        links(*start, *end, color=colors.COAST, line_width=4.6),
        segments.opts(color="bar", line_width=3.4, hover_tooltips=tooltips, **color_options(scale)),
    ]


def along_the_fault(points: pd.DataFrame, label: str, marks: dict[str, float]) -> Drawing:
    """The column `bar` of each `strand` against distance, with `marks` at their distances."""
    layers: list[hv.Element] = []
    key = []
    top = float(np.arcsinh(200 / _LINEAR_BAR))
    home = (*span(points["distance_km"], pad=0.01), -top, top)
    for (name, strand), color in zip(points.groupby("strand", sort=False), colors.SERIES, strict=False):
        data = {
            "x": strand["distance_km"],
            "y": np.arcsinh(strand["bar"] / _LINEAR_BAR),
            **strand[["bar", "longitude"]],
        }
        curve = hv.Curve({name: values.to_numpy() for name, values in data.items()}, "x", ["y", "bar", "longitude"])
        tooltips = [("Longitude", "@longitude{0.00}°E"), (label, "@bar{0.00}")]
        layers.append(curve.opts(color=color, line_width=1.8, hover_tooltips=tooltips))
        key.append((f"{name} strand", color))
    at = np.array(list(marks.values()))
    layers += [
        links(home[0], 0, home[1], 0, color=colors.MUTED, line_width=1),
        links(at, -1e4, at, 1e4, color=colors.INK, line_dash="dashed"),
        labels_at(at, [0.85 * top] * len(at), [f" {name}" for name in marks], text_align="left"),
    ]
    return frame(
        layers,
        home=home,
        x_label="Eastward along the fault from 26°E (km)",
        y_label=label,
        y_ticks=[(float(np.arcsinh(bar / _LINEAR_BAR)), decimal(bar, 0)) for bar in (-100, -10, -1, 0, 1, 10, 100)],
        key=tuple(key),
        caption="On the fault's own plane. The axis is logarithmic beyond 1 bar.",
    )


def probabilities(curve: pd.DataFrame, *, window_years: float, opens: float, step_year: float) -> Drawing:
    """The chance of a rupture within a window, against the `year` in which the window opens."""
    x = curve["year"].to_numpy()
    kinds = {
        "poisson": ("Poisson", colors.PAPER, "dotted"),
        "before": ("without the step", colors.ACCENT, "solid"),
        "permanent": ("permanent effect alone", colors.THRESHOLD, "dashed"),
        "net": ("with the step", colors.POPULATIONS["A"], "solid"),
    }
    top = min(112 * curve[list(kinds)].max().max(), 101) or 1
    layers = [links([step_year, opens], 0, [step_year, opens], top, color=colors.MUTED, line_dash="dashed")]
    for name, (title, color, dash) in kinds.items():
        tooltips = [("Window opens", "@x{0.0}"), (title.capitalize(), "@y{0.0}%")]
        line = hv.Curve((x, 100 * curve[name].to_numpy()))
        layers.append(line.opts(color=color, line_dash=dash, line_width=2, hover_tooltips=tooltips))
    marks = ["stress step ", " our window"] if opens != step_year else ["stress step ", ""]
    layers += [
        labels_at([at], [0.04 * top], [text], text_align=side, text_color=colors.MUTED)
        for at, text, side in zip((step_year, opens), marks, ("right", "left"), strict=True)
    ]
    return frame(
        layers,
        home=(x.min(), x.max(), 0, top),
        x_label="Year in which the window opens",
        y_label=f"Chance within {window_years:g} years (%)",
        key=tuple((title, color) for title, color, _ in kinds.values()),
    )
