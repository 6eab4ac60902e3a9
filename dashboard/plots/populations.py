"""Plots of the magnitudes and times of a few groups of events, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from core._base.geometry import Floats
from core.statistics import BValue, FractalDimension
from dashboard.plots import colors, ticks
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing, Key, Rows, column, frame, labels_at, lines, span
from dashboard.plots.words import decimal, plus_minus

_MOST_DOTS = 2500


@dataclass(frozen=True)
class Population:
    """The events in `rows` of the selection. `name` is "All", "A" or "B", and `rings` outline them on a map."""

    name: str
    description: str
    rows: Rows
    rings: Sequence[Floats] = ()
    label: str = ""  # What it is called where its name would mislead.

    @property
    def color(self) -> str:
        return colors.POPULATIONS[self.name]


def population_layers(
    populations: Sequence[Population], x: Floats, y: Floats, rings: Mapping[str, Sequence[Floats]]
) -> list[hv.Element]:
    """The outlines of A and B and their events, which lie at `x`, `y` of their rows."""
    layers: list[hv.Element] = []
    for name in ("A", "B"):
        rows = next((each.rows for each in populations if each.name == name), np.zeros(0, dtype=np.intp))
        rows = rows[:: len(rows) // _MOST_DOTS + 1]
        color = colors.POPULATIONS[name]
        layers += [
            hv.Points((x[rows], y[rows])).opts(fill_color=color, line_color="white", line_width=0.4, size=3.5),
            lines(rings.get(name, ()), color=color, line_width=2.2),
        ]
    tops = {name: outline[0][outline[0][:, 1].argmax()] for name, outline in rings.items() if len(outline)}
    plate = {"background_fill_color": "white", "background_fill_alpha": 0.85, "text_font_style": "bold", "padding": 1}
    places = np.reshape(list(tops.values()), (-1, 2))
    return [*layers, labels_at(places[:, 0], places[:, 1], list(tops), **plate)]


def add_populations(chart: Map, events: pd.DataFrame, populations: Sequence[Population]) -> None:
    rings = {each.name: [np.column_stack(chart.project(*ring.T)) for ring in each.rings] for each in populations}
    chart.layers += population_layers(populations, *chart.project(events["longitude"], events["latitude"]), rings)


def frequency_magnitude(
    fits: Mapping[str, tuple[pd.DataFrame, BValue | None]], labels: Mapping[str, str], *, caption: str
) -> Drawing:
    """Each population's counts, and its law from Mc up. A population without a fit has too few events."""
    table = pd.concat({name: counts for name, (counts, _) in fits.items()}, names=["name"]).reset_index(0)
    layers: list[hv.Element] = []
    key = []
    for name, color in colors.POPULATIONS.items():
        counts, fit = fits.get(name, (None, None))
        pieces: list[Any] = []
        if fit is not None and counts is not None:
            ends = np.array([fit.mc, min(counts["magnitude"].max(), (fit.a + 0.1) / fit.b)])
            pieces = [[(fit.mc, -1), (fit.mc, fit.a - fit.b * fit.mc)], np.column_stack([ends, fit.a - fit.b * ends])]
        layers += [
            lines(pieces[:1], color=color, line_width=1, line_dash="dashed"),
            lines(pieces[1:], color=color, line_width=1.8),
        ]
        if name in fits:
            value = f"b {plus_minus(fit.b, fit.sigma)}" if fit else "too few events"
            if fit and len({each.mc for _, each in fits.values() if each}) > 1:
                value += f" from M {mc_text(fit.mc)}"
            key.append((f"{labels[name]}: {value}", color))
    return _over_counts(table, layers, key=tuple(key), caption=caption)


def mc_text(mc: float) -> str:
    return decimal(mc).removesuffix("0")


def counts_by_magnitude(table: pd.DataFrame, *, mc: float = np.nan, caption: str = "") -> Drawing:
    """The counts without a law, and a line at `mc` if there is one."""
    line = lines([[(mc, -1), (mc, 12)]], color=colors.THRESHOLD, line_width=1.6, line_dash="dashed")
    key = ((f"Mc {decimal(mc)}", colors.THRESHOLD),) * bool(np.isfinite(mc))
    return _over_counts(table.assign(name="All"), [line], key=key, caption=caption)


def _over_counts(table: pd.DataFrame, layers: Sequence[hv.Element], *, key: Key, caption: str) -> Drawing:
    table = table[table["count"] > 0]
    tooltips = [
        ("Events", "@name"),
        ("Magnitude", "@x{0.0[0]}"),
        ("In the bin", "@count"),
        ("And above", "@cumulative"),
    ]
    dots = [
        _dots(table, table["magnitude"], np.log10(table[name]), ["count", "cumulative"], tooltips, **style)
        for name, style in (("count", {"marker": "triangle", "size": 5, "alpha": 0.4}), ("cumulative", {"size": 5.5}))
    ]
    top = float(np.log10(table["cumulative"].max())) + 0.25
    return frame(
        [*dots, *layers],
        home=(*span(table["magnitude"]), -0.2, top),
        x_label="Magnitude",
        y_label="Events: ● cumulative, ▲ per bin",
        y_ticks=ticks.decades(0, top),
        key=key,
        caption=caption,
    )


def box_counting(fits: Mapping[str, FractalDimension | None]) -> Drawing:
    """The share of bins of time that hold an event, with the fitted power law, beside that of Poisson times."""
    found = {name: fit for name, fit in fits.items() if fit}
    table = pd.concat({name: fit.curve for name, fit in found.items()}, names=["name"]).reset_index(0)
    x, y = np.log10(table["bin_s"]), np.log10(table["occupied"])
    tooltips = [("Events", "@name"), ("Bin", "@bin_s{0,0} s"), ("Occupied", "@occupied{0.00[00]%}")]
    layers = [_dots(table, x, y, ["bin_s", "occupied"], tooltips, size=5)]
    for name, color in colors.POPULATIONS.items():
        for curve, style in (("fitted", {"line_width": 1.6}), ("poisson", {"line_width": 1.2, "line_dash": "dashed"})):
            pieces = [np.log10(found[name].curve[["bin_s", curve]])] if name in found else []
            layers.append(lines(pieces, color=color, **style))
    bottom, top = span(np.append(y, np.log10(table["poisson"])), least=0.5)
    left, right = span(x, least=0.5)
    return frame(
        layers,
        home=(left, right, bottom, top),
        x_label="Length of a bin of time" + " (s)" * (right - left < 1.5),
        y_label="Share of bins with an event",
        x_ticks=ticks.decades(left, right) if right - left < 1.5 else ticks.durations(left, right),
        y_ticks=ticks.decades(bottom, top),
        key=tuple((f"{name}: {_dimension(fit)}", colors.POPULATIONS[name]) for name, fit in fits.items()),
        caption="Dashed: Poisson times.",
    )


def poisson_range(ends: tuple[float, float]) -> str:
    return " to ".join(decimal(end, 3 if ends[1] - ends[0] < 0.02 else 2) for end in ends)


def _dimension(fit: FractalDimension | None) -> str:
    return (
        f"D {decimal(fit.dimension)} (Poisson {poisson_range(fit.poisson_range)})"
        if fit
        else "too few or too dense events"
    )


def _dots(
    table: pd.DataFrame, x: pd.Series, y: pd.Series, shown: list[str], tooltips: list[tuple[str, str]], **style: object
) -> hv.Points:
    data = {name: table[name].to_numpy(dtype=float) for name in shown}
    data |= {
        "name": table["name"].to_numpy(dtype=object),
        "shade": table["name"].map(colors.POPULATIONS).to_numpy(object),
    }
    points = hv.Points({"x": x.to_numpy(), "y": y.to_numpy(), **data}, ["x", "y"], list(data))
    return points.opts(fill_color=column("shade"), line_color=None, hover_tooltips=tooltips, **style)
