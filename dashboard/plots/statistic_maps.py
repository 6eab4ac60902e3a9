"""Maps and sections of b, Mc, the fractal dimension and the ratio of day to night."""

from dataclasses import dataclass, replace

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.geometry import Floats
from core.statistics import Map as Layers
from dashboard.plots import colors, words
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Key

LAYERS = {"b": "b-value", "sigma": "Error of b", "mc": "Mc", "dimension": "Fractal dimension D", "count": "Events"}
_OTHER_LAYERS = {"a": "a-value", "p_value": "p-value", "radius_km": "Radius (km)", "day_share": "Share by day"}
_PALETTES = {"dimension": colors.MAGNITUDE, "count": colors.DEPTH, "sigma": colors.DEPTH}


@dataclass(frozen=True)
class Layer:
    """A value for each cell or event, their scale, which of them are faded, and a sentence on that."""

    values: Floats
    scale: colors.Scale
    faded: NDArray[np.bool_]
    note: str = ""

    @property
    def is_blank(self) -> bool:
        return not np.isfinite(self.values).any()


def layer_of(result: Layers, name: str, *, fade: bool) -> Layer:
    """With `fade`, values that chance could have given are faint."""
    if name == "ratio":
        return _day_against_night(result, fade)
    values, label, note = result.layers[name], (LAYERS | _OTHER_LAYERS)[name], ""
    faded = np.zeros(values.shape, dtype=bool)
    if name == "count":
        values, label = np.log10(np.where(values > 0, values, np.nan)), "log₁₀ events"
    if name == "b" and fade:
        faded, note = ~(result.layers["p_value"] < 0.05), "Faded: like the regional b at a common Mc (p ≥ 0.05)."
    if name == "dimension" and fade:
        faded, note = result.layers["clustered"] != 1, "Faded: within the Poisson range."
    scale = colors.fitted_scale(values, _PALETTES.get(name, colors.SEQUENTIAL), label, trim=0.02)
    return Layer(values, scale, faded, note)


def add_layer(chart: Map, result: Layers, layer: Layer, events: pd.DataFrame) -> None:
    """`events` are drawn if the result has a value for each event, and no grid."""
    if result.area is None:
        known = np.isfinite(layer.values)
        values = layer.values[known]
        chart.add_events(Cloud(events[known], values, layer.scale, rank=values, faded=layer.faded[known]), size=0.6)
    else:
        chart.add_grid(replace(result.grid("count"), values=layer.values), layer.scale, faded=layer.faded)


def add_sites(chart: Map, sites: pd.DataFrame) -> Key:
    """Marks suspected quarries and mines, and gives their key."""
    marks = hv.Points(chart.project(sites["longitude"], sites["latitude"]))
    chart.layers.append(marks.opts(marker="diamond", size=9, fill_color=colors.BLAST, line_color=colors.INK))
    return ((words.counted(len(sites), "quarry or mine", "quarries or mines"), colors.BLAST),)


def sampling_of(result: Layers) -> str:
    """How a map's events were gathered, in words."""
    if result.nearest is None:
        return f"Circles of {result.radius_km:g} km."
    within = "" if result.radius_km is None else f", within {result.radius_km:g} km"
    return f"The nearest {result.nearest:,} events{within}."


def map_note(result: Layers, name: str, layer: Layer) -> str:
    """What a map's caption says of its faded or blank cells."""
    if name == "dimension" and not layer.note:
        return f"Poisson times would give up to {np.nanmax(result.layers['poisson_high']):.2f}."
    return layer.note or "Blank: too few events."


def _day_against_night(result: Layers, fade: bool) -> Layer:
    values = np.log2(result.layers["ratio"])
    sizes = np.abs(values[np.isfinite(values)])
    limit = max(float(np.quantile(sizes, 0.995)) if len(sizes) else 0, 3.0)  # Chance alone gives up to about 1.5.
    scale = colors.Scale(colors.DIVERGING, -limit, limit, "log₂ of day rate / night rate")
    faded = ~(result.layers["p_value"] < 0.05) & fade
    return Layer(values, scale, faded, "Faded: no more by day than chance would give (p ≥ 0.05)." * fade)
