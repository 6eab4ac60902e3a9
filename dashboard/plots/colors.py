"""One colour for each role, everywhere. All are told apart with any common colour blindness."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from bokeh.palettes import Blues256, Inferno256, Plasma256, Viridis256, YlGnBu9, diverging_palette, interp_palette
from bokeh.palettes import Oranges256 as _Oranges
from numpy.typing import ArrayLike

from core._base.geometry import Floats

INK = "#1f2a37"
MUTED = "#5f6b7a"
GRID = "#e8ecf1"
ACCENT = "#14507a"
SEA = "#dceaf5"
LAND = "#f7f5ef"
COAST = "#9fb0bd"
FAULT = "#8a5a4a"
BARS = "#c9d3de"
LINK = "#7b8794"
PAPER = "#8b95a1"
THRESHOLD = "#009e73"
PICKED = "#00b4c8"

ROLES = {"single": "#98a2ae", "aftershock": "#0072b2", "foreshock": "#e69f00", "mainshock": "#c1272d"}
KINDS = {"small": "#98a2ae", "burst": "#3b3a98", "swarm": "#cc79a7"}
SIDES = {"west": "#00806b", "east": "#8c510a", None: ACCENT}
POPULATIONS = {"All": MUTED, "A": "#d55e00", "B": "#6a3d9a"}
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#3b3a98", INK)
BLAST = "#a6761d"

DEPTH = tuple(Plasma256[222::-1])
TIME = tuple(Viridis256[:232])
MAGNITUDE = tuple(Inferno256[225:25:-1])
DENSITY = (*(f"{Inferno256[245]}{18 * n:02x}" for n in range(14)), *Inferno256[244:15:-1])
BEAM = tuple(interp_palette(YlGnBu9[::-1], 256))
SEQUENTIAL = tuple(Viridis256[:245])
DIVERGING = tuple(diverging_palette(Blues256, _Oranges, n=256))

# What stands for a colour in the dark theme. Maps and colour scales stay light.
DARK = {
    INK: "#e6ebf1",
    MUTED: "#a7b1bd",
    GRID: "#2d3742",
    ACCENT: "#86bdea",
    COAST: "#6f7f8c",
    BARS: "#46525f",
    ROLES["aftershock"]: "#4fb0ea",
    ROLES["mainshock"]: "#ff5d5d",
    KINDS["burst"]: "#9a99f2",
    POPULATIONS["B"]: "#c9a2ee",
    "white": "#1c232b",
}


@dataclass(frozen=True)
class Scale:
    """How values become colours. One with a `label` gets a colour bar, and one with a `key` a legend."""

    palette: tuple[str, ...]
    low: float
    high: float
    label: str = ""
    key: tuple[tuple[str, str], ...] = ()


def fitted_scale(values: ArrayLike, palette: tuple[str, ...], label: str, *, trim: float = 0.0) -> Scale:
    """A scale over the finite values, without the share `trim` at either end. A diverging one is centred on zero."""
    sample = np.asarray(values, dtype=float).ravel()
    if trim:
        sample = sample[:: max(1, len(sample) // 50_000)]
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return Scale(palette, 0.0, 1.0, label)
    low, high = np.quantile(sample, [trim, 1 - trim]) if trim else (sample.min(), sample.max())
    if palette is DIVERGING:
        high = max(-low, high)
        low = -high
    margin = 0.5 * (high - low < 1e-9)
    return Scale(palette, float(low - margin), float(high + margin), label)


def by_category(labels: pd.Series, colors: dict[str, str]) -> tuple[Floats, Scale]:
    """A number for each label, and the scale that gives it its colour."""
    codes = labels.astype("category").cat.set_categories(list(colors)).cat.codes.to_numpy(dtype=float)
    return codes, Scale(tuple(colors.values()), -0.5, len(colors) - 0.5, key=tuple(colors.items()))
