"""The parts "Locations" and "Relocation"."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core._base.globe import travel
from dashboard.framework import controls
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.view import View
from dashboard.plots import locations as plots
from dashboard.plots.areas import area_around
from dashboard.plots.basemap import Map
from dashboard.plots.frame import Drawing
from dashboard.plots.relocation import Relocated, relocated_map, relocated_section
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.event_picking import Choosing

_TITLES = {"time": "Time (UTC)", "magnitude": "M", "magnitude_type": "Type", "latitude": "Lat", "longitude": "Lon"}
_TITLES |= {"depth_km": "Depth km", "horizontal_error_km": "± across", "depth_error_km": "± depth"}
_TITLES |= {"phase_count": "Picks", "found_by": "Found by", "event_type": "Kind", "event_id": "ID"}


class LocationsPart(Choosing):
    @figure("Locations before relocation", data="events")
    def located(self, view: View) -> Drawing:
        events, stations = plots.before_relocation(runs.events(view)), runs.run(view).stations.query("used")
        chart = Map(area_around(events, stations), view.window)
        return plots.located_map(chart, plots.by_depth(events), stations, runs.chosen(view, events))

    @figure("Around the chosen event", data="events")
    def close_up(self, view: View) -> Drawing:
        events = plots.before_relocation(runs.events(view))
        chosen = runs.chosen(view, events, is_needed=True)
        errors = [5 * events["horizontal_error_km"].median(), 2.5 * chosen["horizontal_error_km"].iloc[0], 0.1]
        reach = np.nanmax(errors) * np.array([-1, 1])
        longitude, latitude, _ = travel(*chosen[["longitude", "latitude"]].iloc[0], east_km=reach, north_km=reach)
        chart = Map(area_around(pd.DataFrame({"longitude": longitude, "latitude": latitude})), view.window)
        cloud = plots.by_depth(events)
        cloud = replace(cloud, scale=replace(cloud.scale, label=""))
        drawing = plots.located_map(chart, cloud, runs.run(view).stations[:0], chosen)
        return replace(drawing, subject=chosen["event_id"].iloc[0])

    @figure("In section", data="events")
    def located_section(self, view: View) -> Drawing:
        events = plots.before_relocation(runs.events(view))
        return plots.located_section(plots.by_depth(events), runs.chosen(view, events), view.window)

    @table("The catalog")
    def events(self, view: View) -> Table:
        events = runs.events(view)
        shown = events[list(_TITLES)].assign(time=events["time"].dt.tz_localize(None))
        shown = shown.round({"magnitude": 2, "depth_km": 2, "horizontal_error_km": 2, "depth_error_km": 2})
        marked = runs.chosen(view, events).index.to_numpy()
        return Table(events, shown.rename(columns=_TITLES), "After relocation. Errors are absolute, in km.", marked)

    @figure("Before relocation", data="events")
    def before(self, view: View) -> Drawing:
        return _map(view, is_after=False)

    @figure("After relocation", data="events")
    def after(self, view: View) -> Drawing:
        return _map(view, is_after=True)

    @figure("Before, in section", data="events")
    def before_section(self, view: View) -> Drawing:
        return _section(view, is_after=False)

    @figure("After, in section", data="events")
    def after_section(self, view: View) -> Drawing:
        return _section(view, is_after=True)

    def location_cards(self) -> Sequence[Any]:
        choosing: dict[str, Any] = {"on_pick": self.choose_rows}
        return (
            controls.row(
                self.card("located", width=440, height=400, **choosing),
                self.card("close_up", width=330, height=400, **choosing),
                self.card("located_section", width=300, height=400, **choosing),
            ),
            controls.row(self.card("events", width=1070, height=320, **choosing)),
        )

    def relocation_cards(self) -> Sequence[Any]:
        return [
            controls.row(
                *(
                    self.card(when + kind, width=535, height=height, zoom=zoom, on_pick=self.choose_rows)
                    for when in ("before", "after")
                )
            )
            for kind, height, zoom in (("", 225, "relocation"), ("_section", 195, "relocation_section"))
        ]


def _pair(view: View) -> Relocated:
    events, group = runs.events(view), None
    if (events := events[events["relocated"]]).empty:
        raise InputError("No events were relocated. That takes neighbours with similar waveforms.")
    if view["builder.scope"] == "group":
        own = runs.chosen(view, events, is_needed=True)
        group = int((own if len(own) else events)["relocation_group"].mode().iloc[0])
        events = events[events["relocation_group"] == group]
    return Relocated(plots.before_relocation(events), events, group)


def _map(view: View, *, is_after: bool) -> Drawing:
    pair = _pair(view)
    chosen = runs.chosen(view, pair.events(is_after))
    drawing = relocated_map(Map(pair.area, view.window), pair, chosen, is_after=is_after)
    return drawing.with_hint("The chosen event was not relocated." * (chosen.empty and is_after))


def _section(view: View, *, is_after: bool) -> Drawing:
    pair = _pair(view)
    return relocated_section(pair, runs.chosen(view, pair.events(is_after)), view.window, is_after=is_after)
