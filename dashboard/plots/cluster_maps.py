"""Maps of clustered events: their roles, thresholds, T/R and densities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from core import InputError
from core._base.regions import Region
from core._base.smoothing import Grid
from core.clustering import Clusters
from dashboard.plots import colors, words
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing, Rows
from dashboard.plots.regions import add_regions

# For each map of density: what its events are called, and their roles.
DENSITIES = {
    "mainshocks": ("mainshocks and singles", ["mainshock", "single"]),
    "aftershocks": ("aftershocks", ["aftershock"]),
    "foreshocks": ("foreshocks", ["foreshock"]),
}
_LABELS = {"threshold": "Threshold, log₁₀ η", "log_t_over_r": "log₁₀ T/R"}
_DECADES = 2


def roles(chart: Map, events: pd.DataFrame, picked: Rows | None) -> Drawing:
    chart.add_events(Cloud(events, *colors.by_category(events["role"], colors.ROLES), picked), size=0.7)
    return chart.drawing()


def thresholds(chart: Map, clusters: Clusters, picked: Rows | None) -> Drawing:
    caption = f"The global value stands in for {words.counted(clusters.fallbacks, 'event')}."
    return _by_event(chart, clusters.events, "threshold", picked, caption if clusters.fallbacks else "")


def repeaters(chart: Map, events: pd.DataFrame, picked: Rows | None) -> Drawing:
    return _by_event(chart, events, "log_t_over_r", picked, "High: close to the parent, yet long after.")


def smoothed(chart: Map, grid: Grid, column: str, radius_km: float) -> Drawing:
    """The mean of the `column` "threshold" or "log_t_over_r"."""
    if np.isnan(grid.values).all():
        raise InputError(
            f"Too few events lie within {radius_km:g} km of each other to smooth. Smooth over a greater distance."
        )
    chart.add_grid(grid, colors.fitted_scale(grid.values, colors.SEQUENTIAL, _LABELS[column], trim=0.01))
    return chart.drawing(caption=f"Gaussian mean over {radius_km:g} km; blank where there are too few events.")


def density(chart: Map, grid: Grid, regions: Sequence[Region], *, of: str, count: int, radius_km: float) -> Drawing:
    """Events per area on a logarithmic scale, since one aftershock sequence would otherwise blank the rest."""
    top = float(np.log10(max(grid.values.max(), 1e-12)))
    values = np.log10(np.where(grid.values > 10 ** (top - _DECADES), grid.values, np.nan))
    chart.add_grid(Grid(grid.area, values), colors.Scale(colors.DENSITY, top - _DECADES, top, "log₁₀ events per km²"))
    add_regions(chart, regions, names=False)
    return chart.drawing(caption=f"{count:,} {DENSITIES[of][0]}, smoothed over {radius_km:g} km.")


def _by_event(chart: Map, events: pd.DataFrame, column: str, picked: Rows | None, caption: str) -> Drawing:
    values = events[column].to_numpy()
    scale = colors.fitted_scale(values, colors.SEQUENTIAL, _LABELS[column], trim=0.01)
    chart.add_events(Cloud(events, values, scale, picked, rank=values), size=0.7)
    return chart.drawing(caption=caption)
