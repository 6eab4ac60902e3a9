"""The figures of a catalog."""

from dataclasses import replace

import numpy as np
import pandas as pd

from core import InputError
from core._base.geometry import distance_km
from core._base.smoothing import Area
from core.catalogs import Catalog
from core.sections import Section, main_axis
from dashboard.plots import catalog as plots
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing
from dashboard.plots.results.kinds import figure_of
from dashboard.plots.results.options import map_of, one_of, some


@figure_of(Catalog, "map", "Epicentres")
def epicentres(catalog: Catalog, *, color: str = "depth", area: Area | None = None) -> Drawing:
    chart = map_of(area, events_of(catalog))
    chart.add_events(_cloud(catalog, color))
    return chart.drawing(caption="Size shows magnitude.")


@figure_of(Catalog, "magnitudes", "Magnitude against time")
def magnitudes(catalog: Catalog, *, color: str = "depth") -> Drawing:
    return plots.magnitude_against_time(_cloud(catalog, color), None, bar=True)


@figure_of(Catalog, "cumulative", "Cumulative count")
def cumulative(catalog: Catalog) -> Drawing:
    return plots.cumulative_count(events_of(catalog), None, None)


@figure_of(Catalog, "section", "Depth section")
def depth_section(catalog: Catalog, *, section: Section | None = None, color: str = "depth") -> Drawing:
    events, cloud = events_of(catalog), _cloud(catalog, color)
    if section is None:
        start, end = main_axis(events["longitude"], events["latitude"])
        section = Section(start, end, float(f"{max(distance_km(*start, *end) / 25, 1):.1g}"))
    elif not isinstance(section, Section):
        raise InputError(f"section cannot be {section!r}. Give a Section(start, end, half_width_km).")
    along = section.along_km(events["longitude"], events["latitude"])
    inside = np.isfinite(along)
    some(events[inside].dropna(subset="depth_km"), "No event with a depth lies along this line. Give another section.")
    cloud = replace(cloud, events=events[inside], values=cloud.values[inside])
    return plots.depth_section(cloud, along[inside], section, None, bar=True).with_hint(plots.ends_of(section))


def events_of(catalog: Catalog) -> pd.DataFrame:
    return some(catalog.events, "This catalog has no events, so there is nothing to plot.")


def _cloud(catalog: Catalog, color: str) -> Cloud:
    return plots.colored_cloud(events_of(catalog), one_of("color", color, ("depth", "time", "magnitude")), None)
