"""The plot of a velocity model."""

import holoviews as hv
import numpy as np

from core.sources import VelocityModel
from dashboard.plots.catalog_building import PHASES
from dashboard.plots.frame import Drawing, frame


def speeds_against_depth(model: VelocityModel) -> Drawing:
    tops = model.top_km
    bottom = tops[-1] + (0.2 * (tops[-1] - tops[0]) or 10)
    depths = np.repeat(np.append(tops, bottom), 2)[1:-1]
    layers = [
        hv.Curve((np.repeat(speeds, 2), depths)).opts(
            color=color, line_width=2, hover_tooltips=[(phase, "@x{0.00} km/s"), ("Depth", "@y{0.0} km")]
        )
        for (phase, color), speeds in zip(PHASES.items(), (model.vp_km_s, model.vs_km_s), strict=True)
    ]
    return frame(
        layers,
        home=(0, 1.08 * model.vp_km_s.max(), bottom, tops[0]),
        x_label="Speed (km/s)",
        y_label="Depth (km)",
        key=tuple(PHASES.items()),
        caption="The last layer has no bottom.",
    )
