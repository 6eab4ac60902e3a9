"""Plots against depth."""

from collections.abc import Hashable, Sequence

import holoviews as hv
import numpy as np

from core.statistics import DepthProfile
from dashboard.plots import colors
from dashboard.plots.frame import Drawing, Key, frame, lines, span
from dashboard.plots.words import shortened

_MOST_DOTS = 4000


def section_frame(
    layers: Sequence[hv.Element], area: Sequence[float], *, caption: str, subject: Hashable, key: Key = ()
) -> Drawing:
    """Layers in a section whose `area` is (from, to, top, bottom) in km."""
    return frame(
        layers,
        home=(area[0], area[1], area[3], area[2]),
        x_label="Distance from A towards B (km)",
        y_label="Depth (km)",
        key=key,
        caption=caption,
        subject=subject,
    )


def dimension_against_height(profile: DepthProfile) -> Drawing:
    """Figure 12 of Beaucé et al. (2022): a dot per probed event, and per region the mean of the largest tenth."""
    points = profile.points.dropna(subset="dimension")
    points = points.iloc[:: len(points) // _MOST_DOTS + 1]
    bins = profile.bins[profile.bins["points"] >= 5]
    groups = list(bins.groupby("region", sort=False, observed=True))[: len(colors.SERIES)]
    tooltips = [("D", "@x{0.00}"), ("Height", "@y{0.0} km"), ("Events", "@count"), ("Poisson up to", "@high{0.00}")]
    data = {"x": "dimension", "y": "height_km", "count": "count", "high": "poisson_high"}
    dots = hv.Points({name: points[of].to_numpy() for name, of in data.items()}, ["x", "y"], ["count", "high"])
    layers = [
        dots.opts(color=colors.PAPER, size=3, alpha=0.35, hover_tooltips=tooltips),
        lines([rows[["poisson_high", "height_km"]] for _, rows in groups], color=colors.INK, line_dash="dashed"),
        *(
            lines([rows[["dimension", "height_km"]] for _, rows in groups[n : n + 1]], color=color, line_width=2.2)
            for n, color in enumerate(colors.SERIES)
        ),
    ]
    return frame(
        layers,
        home=(*span(np.append(points["dimension"], 0), least=0.1), *span(np.append(points["height_km"], 0), least=3)),
        x_label="Fractal dimension D",
        y_label="Above the deepest event nearby (km)",
        key=tuple((shortened(str(name), 16), color) for (name, _), color in zip(groups, colors.SERIES, strict=False)),
        caption=f"Mean of the largest tenth, in spheres of {profile.radius_km:g} km. Dashed: the Poisson limit.",
    )
