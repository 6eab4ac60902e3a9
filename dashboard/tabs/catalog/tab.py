"""The Catalog tab: the selected events on a map, in time, in section and as a list."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core import InputError
from core.catalogs import Catalog
from dashboard.framework import controls
from dashboard.framework.cards import FigureCard
from dashboard.framework.jobs import Jobs
from dashboard.framework.markup import Headline
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.player import playing_controls
from dashboard.framework.section_line import SectionDrawer, line_controls, prompt
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import catalog as plots
from dashboard.plots import mercator, words
from dashboard.plots.basemap import TILES, Map
from dashboard.plots.events import Cloud
from dashboard.plots.frame import Drawing
from dashboard.state.settings import Settings, choice, number
from dashboard.state.visitor import State

_LISTED_COLUMNS = 20
_TITLES = {"time": "Time (UTC)", "magnitude": "M", "depth_km": "Depth km", "latitude": "Lat °", "longitude": "Lon °"}


class CatalogOptions(Settings):
    prefix = "catalog."
    of_the_catalog = ("played",)

    color = choice({"Depth": "depth", "Time": "time", "Magnitude": "magnitude"}, label="Colour", doc="Of the events.")
    played = number(100, 0, 100, 1, label="Played %", doc="The share of the period that the map shows.")
    tiles = choice(
        {"Coast only (offline)": "none"} | {f"{name.title()} (web)": name for name in TILES},
        label="Base map",
        doc="Web tiles are fetched by the visitor's browser.",
    )


class CatalogTab(Tab):
    title = "Catalog"
    slug = "catalog"
    Options = CatalogOptions
    opening = ("map",)

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__(state, jobs)
        self._drawer = SectionDrawer(state.section, "ends", self.refresh)

    def values(self) -> dict[str, Any]:
        return super().values() | {"clicks": self._drawer.clicks}

    def numbers(self, view: View) -> dict[str, Any]:
        return view.steps.report(catalog_numbers, view.catalog)

    def headlines(self, view: View) -> Sequence[Headline]:
        numbers = self.numbers(view)
        items = [
            Headline(
                "Events", f"{numbers['events']:,}", f"{words.day(numbers['first'])} to {words.day(numbers['last'])}"
            )
        ]
        if "largest" in numbers:
            items.append(Headline("Largest", words.magnitude(numbers["largest"]), words.day(numbers["largest_time"])))
        if "median_depth_km" in numbers:
            low, median, high = (words.decimal(numbers[f"{name}_depth_km"], 1) for name in ("low", "median", "high"))
            items.append(Headline("Median depth", f"{median} km", f"90% from {low} to {high} km"))
        return items

    def notes(self, view: View) -> Sequence[str]:
        missing = view.catalog.events[["depth_km", "magnitude"]].isna().sum()
        return [
            f"{words.counted(count, 'event has', 'events have')} no {name.removesuffix('_km')}. "
            "They are grey where it sets the colour, and a limit on it leaves them out."
            for name, count in zip(missing.index, missing, strict=True)
            if count
        ]

    @figure("Epicentres", data="events")
    def map(self, view: View) -> Drawing:
        chart = Map(view.area, view.window, tiles=view["catalog.tiles"])
        cloud, usage = (
            self._cloud(view),
            "Size shows magnitude. Pick with a click, box or lasso; zoom with Ctrl and the wheel.",
        )
        if (played := view["catalog.played"]) < 100:
            times = cloud.events["time"]
            first, whole = times.iloc[0], times.iloc[-1] - times.iloc[0]
            now, lately = (first + whole * (share / 100) for share in (played, played - 8))
            count = times.searchsorted(now, side="right")
            cloud = replace(
                cloud,
                events=cloud.events[:count],
                values=cloud.values[:count],
                faded=(times[:count] < lately).to_numpy(),
            )
            usage = f"Until {now:%Y-%m-%d %H:%M}: {words.counted(count, 'event')}, the older ones faded."
        chart.add_events(cloud)
        chart.add_section(view.section, view["clicks"])
        return chart.drawing(caption=prompt(view["clicks"]) or usage)

    @figure("Magnitude against time")
    def magnitudes(self, view: View) -> Drawing:
        return plots.magnitude_against_time(self._cloud(view), view.window)

    @figure("Cumulative count")
    def cumulative(self, view: View) -> Drawing:
        return plots.cumulative_count(view.catalog.events, view.picked, view.window)

    @figure("Depth section A–B", data="section_events")
    def section(self, view: View) -> Drawing:
        inside = self.section_events(view).frame
        if inside["depth_km"].isna().all():
            raise InputError("No event with a depth lies along this line. Draw another, or widen it under More.")
        cloud = self._cloud(view)
        cloud = replace(cloud, events=inside, values=cloud.values[inside.index.to_numpy()])
        return plots.depth_section(cloud, inside["along_km"].to_numpy(), view.section, view.window)

    @table("Events in the section")
    def section_events(self, view: View) -> Table:
        events, section = view.catalog.events, view.section
        along = view.shared(lambda: section.along_km(events["longitude"], events["latitude"]), "along", section)
        return Table(events.assign(along_km=along)[np.isfinite(along)])

    @table("Events")
    def events(self, view: View) -> Table:
        events, picked = view.catalog.events, view.picked
        caption = "Click a row to pick it, and a heading to sort."
        if picked is not None and len(picked) > 1:
            events = events.iloc[picked]
            return Table(events, _listed(events), f"The {len(events):,} picked events. {caption}")
        return Table(events, view.shared(lambda: _listed(events), "listed"), caption, picked)

    def main_controls(self) -> Sequence[Any]:
        return (
            *playing_controls(self),
            controls.control(self.options, "color", width=115),
            self._drawer.button(),
        )

    def more_controls(self) -> Sequence[Any]:
        return (
            controls.button("Select this view", self._keep_view),
            controls.control(self.options, "tiles", width=190),
            *line_controls(self.state.section),
        )

    def cards(self) -> Sequence[Any]:
        rows = (
            controls.row(self.card("map", width=1000, height=440)),
            controls.row(
                self.card("magnitudes", width=600, height=210), self.card("cumulative", width=450, height=210)
            ),
            controls.row(self.card("section", width=500, height=320), self.card("events", width=550, height=320)),
        )
        self._map.on_click = self._drawer.clicked
        return rows

    @property
    def _map(self) -> FigureCard:
        return self.figure_card("map")

    def _cloud(self, view: View) -> Cloud:
        return plots.colored_cloud(view.catalog.events, view["catalog.color"], view.picked)

    def _keep_view(self) -> None:
        if self._map.window is None:
            self.state.message = "Zoom or pan the map first. “Select this view” then limits the selection to it."
            return
        west, east, south, north = mercator.to_area(self._map.window)
        shift = 360 * round((west + east) / 720)
        west, east = (-180, 180) if east - west >= 360 else (west - shift, east - shift)
        self.state.selection.set_area((west, east, south, north))


def catalog_numbers(catalog: Catalog) -> dict[str, Any]:
    events = catalog.events
    numbers = {"events": len(events), "first": events["time"].iloc[0], "last": events["time"].iloc[-1]}
    if events["magnitude"].notna().any():
        largest = events.loc[events["magnitude"].idxmax()]
        numbers |= {"largest": largest["magnitude"], "largest_time": largest["time"]}
    if events["depth_km"].notna().any():
        low, median, high = events["depth_km"].quantile([0.05, 0.5, 0.95])
        numbers |= {"low_depth_km": low, "median_depth_km": median, "high_depth_km": high}
    return numbers


def _listed(events: pd.DataFrame) -> pd.DataFrame:
    """The largest events first, under short titles."""
    others = [name for name in events if name not in _TITLES and str(name) not in _TITLES.values()]
    listed = events[[*_TITLES, *others[:_LISTED_COLUMNS]]].sort_values("magnitude", ascending=False, kind="stable")
    return listed.assign(time=listed["time"].dt.tz_localize(None)).rename(
        columns=lambda name: _TITLES.get(name, str(name))
    )
