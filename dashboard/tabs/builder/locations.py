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
from dashboard.framework.view import View, area_around
from dashboard.plots import locations as plots
from dashboard.plots import words
from dashboard.plots.basemap import Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing
from dashboard.tabs.builder import runs
from dashboard.tabs.builder.event_picking import Choosing

_TITLES = {"time": "Time (UTC)", "magnitude": "M", "magnitude_type": "Type", "latitude": "Lat", "longitude": "Lon"}
_TITLES |= {"depth_km": "Depth km", "horizontal_error_km": "± across", "depth_error_km": "± depth"}
_TITLES |= {"phase_count": "Picks", "found_by": "Found by", "event_type": "Kind", "event_id": "ID"}


class PlacesPart(Choosing):
    @figure("Locations before relocation", data="events")
    def located(self, view: View) -> Drawing:
        events, stations = runs.before_relocation(runs.events(view)), runs.run(view).stations.query("used")
        chart = Map(area_around(events, stations), view.window)
        return plots.located_map(chart, runs.cloud(events), stations, runs.chosen(view, events))

    @figure("Around the chosen event", data="events")
    def close_up(self, view: View) -> Drawing:
        events = runs.before_relocation(runs.events(view))
        chosen = runs.chosen(view, events)
        errors = [5 * events["horizontal_error_km"].median(), 2.5 * chosen["horizontal_error_km"].iloc[0], 0.1]
        reach = np.nanmax(errors) * np.array([-1, 1])
        longitude, latitude, _ = travel(*chosen[["longitude", "latitude"]].iloc[0], east_km=reach, north_km=reach)
        chart = Map(area_around(pd.DataFrame({"longitude": longitude, "latitude": latitude})), view.window)
        cloud = runs.cloud(events)
        cloud = replace(cloud, scale=replace(cloud.scale, label=""))
        drawing = plots.located_map(chart, cloud, runs.run(view).stations[:0], chosen)
        return replace(drawing, subject=chosen["event_id"].iloc[0])

    @figure("In section", data="events")
    def located_section(self, view: View) -> Drawing:
        events = runs.before_relocation(runs.events(view))
        return plots.located_section(runs.cloud(events), runs.chosen(view, events), view.window)

    @table("The catalog")
    def events(self, view: View) -> Table:
        events = runs.events(view)
        shown = events[list(_TITLES)].assign(time=events["time"].dt.tz_localize(None))
        shown = shown.round({"magnitude": 2, "depth_km": 2, "horizontal_error_km": 2, "depth_error_km": 2})
        marked = runs.chosen(view, events).index.to_numpy()
        return Table(events, shown.rename(columns=_TITLES), "After relocation. Errors are absolute, in km.", marked)

    @figure("Before relocation", data="events")
    def before(self, view: View) -> Drawing:
        return _map(view, 0)

    @figure("After relocation", data="events")
    def after(self, view: View) -> Drawing:
        return _map(view, 1)

    @figure("Before, in section", data="events")
    def before_section(self, view: View) -> Drawing:
        return _section(view, 0)

    @figure("After, in section", data="events")
    def after_section(self, view: View) -> Drawing:
        return _section(view, 1)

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


def _pair(view: View) -> tuple[list[Cloud], int | None]:
    """The relocated events before and after, on one colour scale, and their group if it is just one."""
    events, group = runs.events(view), None
    if (events := events[events["relocated"]]).empty:
        raise InputError("No events were relocated. That takes neighbours with similar waveforms.")
    if view["builder.scope"] == "group":
        own = runs.chosen(view, events)
        group = int((own if len(own) else events)["relocation_group"].mode().iloc[0])
        events = events[events["relocation_group"] == group]
    both = runs.before_relocation(events), events
    scale = runs.cloud(pd.concat(both)).scale
    return [replace(runs.cloud(each), scale=scale) for each in both], group


def _map(view: View, when: int) -> Drawing:
    clouds, group = _pair(view)
    chart, events = Map(area_around(*(cloud.events for cloud in clouds)), view.window), clouds[when].events
    chart.add_events(clouds[when], size=plots.dot_size(clouds[when]))
    chosen = runs.chosen(view, events)
    chart.layers.append(plots.ring(*chart.project(chosen["longitude"], chosen["latitude"])))
    stacked = len(events) - len(events.drop_duplicates(["longitude", "latitude", "depth_km"]))
    caption = f"{words.counted(len(events), 'event')}{'' if group is None else f' of group {group}'}."
    return chart.drawing(caption=caption + f" {stacked:,} lie under their templates." * bool(stacked), subject=group)


def _section(view: View, when: int) -> Drawing:
    clouds, group = _pair(view)
    plane, events = plots.Plane.through(clouds[1].events), clouds[when].events
    home = plots.section_bounds(plane, pd.concat(cloud.events for cloud in clouds), least_km=0.2, pad=0.08)
    return plots.section(
        clouds[when],
        plane,
        runs.chosen(view, events),
        home=home,
        window=view.window,
        under=[plots.error_crosses(plane, events)] * when,
        caption="Bars: bootstrap errors." * when,
        subject=group,
    )
