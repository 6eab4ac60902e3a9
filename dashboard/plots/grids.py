"""Draws values on a regular grid."""

from dataclasses import replace

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from core._base.geometry import Floats
from dashboard.plots import colors
from dashboard.plots.frame import Bounds, color_options


def grid_layers(
    values: Floats, bounds: Bounds, scale: colors.Scale, *, faded: NDArray[np.bool_] | None = None
) -> list[hv.Element]:
    """The first row lies at the lowest y. Cells that are NaN stay blank, and `faded` ones are faint."""
    left, right, bottom, top = bounds

    def image(cells: Floats) -> hv.Image:
        return hv.Image(cells[::-1].astype(np.float32), bounds=(left, bottom, right, top), rtol=1)

    hover = {"hover_tooltips": [(scale.label, "@image{0.00[0]}")]}
    if faded is None:
        return [image(values).opts(alpha=0.85, **hover, **color_options(scale))]
    faint = image(values).opts(alpha=0.2, **hover, **color_options(replace(scale, label="")))
    return [faint, image(np.where(faded, np.nan, values)).opts(alpha=0.82, **color_options(scale))]
