"""The part "Locations": the detections, located from their refined picks as De La Hoz et al. do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core.location import Locations
from dashboard.framework import controls
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import locations as plots
from dashboard.plots.areas import area_around
from dashboard.plots.basemap import Map
from dashboard.plots.catalog import colored_cloud
from dashboard.plots.frame import Drawing, Rows
from dashboard.state.filters import FILTERS
from dashboard.tabs.common import networks
from dashboard.tabs.detection import recipes, results
from dashboard.tabs.detection.options import times_text


class LocationsPart(Tab):
    @figure("Located detections", data="origins", ignores=FILTERS)
    def located(self, view: View) -> Drawing:
        events, stations = _events(view), _network(view)[0]
        stations = stations[stations["station"].isin(locations(view).picks["station"])]
        chart = Map(area_around(events, stations), view.window)
        return plots.located_map(chart, colored_cloud(events, "depth", None), stations, _chosen(view))

    @figure("In section", data="origins", ignores=FILTERS)
    def located_section(self, view: View) -> Drawing:
        return plots.located_section(colored_cloud(_events(view), "depth", None), _chosen(view), view.window)

    @table("Locations of the detections")
    def origins(self, view: View) -> Table:
        return Table(_events(view))

    def location_cards(self) -> Sequence[Any]:
        options = self.options
        own = controls.toolbar(
            self.file_upload("Choose stations", "stations_file"),
            controls.control(options, "model", width=170),
            self.file_upload("Choose a model", "model_file", model="own"),
        )
        cards = (
            self.card(name, width=width, height=380, on_pick=self._located)
            for name, width in (("located", 600), ("located_section", 470))
        )
        return controls.only_if(own, options, "records", "uh", "kw1", "upload", "server"), controls.row(*cards)

    def _located(self, rows: Rows) -> None:
        def first(view: View) -> str:
            return times_text(list(_events(view)["detection_time"].iloc[rows[:1]]))

        self.act(first, lambda chosen: setattr(self.options, "chosen", chosen))


def locations(view: View) -> Locations:
    stations, model = _network(view)
    if (found := results.found(view))["template"].isin(window_templates(view)).all() and len(found):
        raise InputError("A dragged window marks no P or S, so its detections cannot be located. Use picks too.")
    rejected = tuple(np.flatnonzero(results.reviewed(view, found)["review"] == "rejected").tolist())
    limits = {name: view[f"detection.{name}"] for name in ("min_picks", "bottom_km")}
    return view.steps.run("locations", recipes.located, results.measured(view), stations, model, rejected, **limits)


def window_templates(view: View) -> list[str]:
    """The names of the detectors whose parent is a dragged window."""
    return [each.name for each in results.scanned(view).detectors.members if not any(each.parent.phases)]


def _network(view: View) -> tuple[pd.DataFrame, Any]:
    if (sample := results.example_of(view)) and sample.stations is not None:
        return networks.simulated_network(view, sample)
    if sample and not view["detection.stations_file"]:
        raise InputError(
            "These records come without their stations' places. Choose the simulated swarm, or upload them."
        )
    stations = networks.stations_of(view, view["detection.stations_file"])
    return stations, networks.model_of(view, view["detection.model"], tab="detection")


def _events(view: View) -> pd.DataFrame:
    if (events := locations(view).events).empty:
        raise InputError(" ".join(["No detection could be located.", *locations(view).notes[:2]]))
    detections = results.measured(view).detections.rename(columns={"time": "detection_time"})
    detections = detections.reindex(columns=["event_id", "detection_time", "template", "statistic", "magnitude"])
    return events.merge(detections, on="event_id", how="left")


def _chosen(view: View) -> pd.DataFrame:
    events, chosen = _events(view), results.chosen(view)
    return events[:0] if chosen is None else events[events["detection_time"] == chosen["time"]]
