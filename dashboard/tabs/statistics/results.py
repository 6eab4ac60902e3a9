"""The tab's maps and fits, each computed once for all visitors, and the populations that clicks choose."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from core import InputError
from core._base.geometry import wrap_longitude
from core._base.regions import region_at
from core.sections import Section
from core.statistics import (
    BValue,
    FitOptions,
    FractalDimension,
    Map,
    StatisticsMap,
    automatic_radius_km,
    day_night_map,
    fractal_dimension,
    gutenberg_richter,
    map_statistics,
)
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.populations import Population
from dashboard.state.filters import FILTERS, blast_options, fit_options
from dashboard.state.settings import points_of

Result = TypeVar("Result")

ALL_MAGNITUDES = ("above_mc",)  # What finds Mc must see the events below it.


def options_of(view: View) -> FitOptions:
    own = {name: view[f"statistics.{name}"] for name in ("method", "min_events", "min_above")}
    return fit_options(view.__getitem__, **own)


def statistics_map(view: View, *, fractal: bool = False, section: Section | None = None) -> StatisticsMap:
    catalog, arguments = view.catalog, _sampling(view, section)
    arguments.update(options=options_of(view), section=section)
    if fractal:
        arguments |= {"fractal": True, "min_bin_s": view["statistics.min_bin_s"]}
    return view.steps.run("maps", map_statistics, catalog, **arguments)


def day_night(view: View) -> Map:
    catalog, arguments = view.catalog, _sampling(view, None)
    arguments.update(timezone=view["blasts.timezone"] or None, day_hours=blast_options(view.__getitem__)["day_hours"])
    if view["statistics.radius_km"] is None and "nearest" not in arguments:
        arguments["radius_km"] = float(
            f"{arguments['radius_km'] / 2:.2g}"
        )  # A quarry shows in far fewer events than b.
    return view.shared(lambda: day_night_map(catalog, **arguments), "day and night", arguments)


def _sampling(view: View, section: Section | None) -> dict[str, Any]:
    is_nearest = view["statistics.sampling"] == "nearest"
    if (radius := view["statistics.radius_km"]) is None:
        within = view.ignoring(*FILTERS)  # So that every map has the same circles, whichever filters it obeys.
        events = within.catalog.events
        radius = within.shared(lambda: automatic_radius_km(events, section), "radius", section)
        radius *= 1 + is_nearest
    sampling = {"radius_km": radius} | ({"nearest": view["statistics.nearest"]} if is_nearest else {})
    if view["statistics.at"] == "events" and not section:
        return sampling | {"at": "events"}
    if section is None:
        return sampling | {"cells": view["statistics.cells"], "area": view.area}
    depths = view.ignoring(*FILTERS).catalog.events["depth_km"].quantile([0, 0.99]).fillna(0)  # The deepest are strays.
    top = min(depths.iloc[0], 0)
    area = (0, section.length_km, top, max(1.1 * depths.iloc[1], top + 2))
    return sampling | {"cells": (view["statistics.cells"] // 3, view["statistics.cells"]), "area": area}


def everything(view: View) -> Population:
    return Population("All", "the whole selection", np.arange(len(view.catalog)))


def populations(view: View, chart: Callable[[], Map]) -> list[Population]:
    """The whole selection, then A and B as far as they have been chosen. `chart` gives the circles."""
    clicks = points_of(view["statistics.clicks"])
    if not clicks:
        rows = view.picked
        return [everything(view), *([] if rows is None else [Population("A", "the picked events", rows)])]
    chosen = []
    for name, click in zip("AB", clicks, strict=False):
        if view["statistics.compare"] == "circles":
            longitude, latitude = centre = chart().snap(*click) if _is_on_map(view, *click) else click
            sample = chart().sample(*centre)
            where = f"{sample.radius_km:.3g} km around {words.place(longitude, latitude)}"
            chosen.append(Population(name, where, sample.rows, [sample.outline]))
        elif region := region_at(view.regions, *click):
            chosen.append(Population(name, region.name, np.flatnonzero(view.inside(region)), region.rings))
    return [everything(view), *chosen]


def _is_on_map(view: View, longitude: float, latitude: float) -> bool:
    """A place that the selection has left behind must not turn into the nearest cell at the map's edge."""
    west, east, south, north = view.area
    return bool(west <= wrap_longitude(longitude, centre=(west + east) / 2) <= east and south <= latitude <= north)


def law(view: View, population: Population) -> BValue:
    events, options = view.catalog.events, options_of(view)
    return view.shared(
        lambda: gutenberg_richter(events["magnitude"].to_numpy()[population.rows], options=options),
        *("law", options, population.rows),
    )


def dimension(view: View, population: Population) -> FractalDimension:
    times, shortest = view.catalog.events["time"], view["statistics.min_bin_s"]
    if len(population.rows) < (least := view["statistics.min_events"]):
        raise InputError(
            f"Too few events for a fractal dimension: there are {len(population.rows)}, and it takes {least}."
        )
    return view.shared(
        lambda: fractal_dimension(times.iloc[population.rows], min_bin_s=shortest, span=tuple(times.iloc[[0, -1]])),
        *("dimension", shortest, population.rows),
    )


def if_possible(fit: Callable[[View, Population], Result], view: View, population: Population) -> Result | None:
    try:
        return fit(view, population)
    except InputError:
        return None
