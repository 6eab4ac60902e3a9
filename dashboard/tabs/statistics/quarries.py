"""The part "Quarries": where events keep working hours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from core import InputError
from core.catalogs import Catalog
from core.statistics import hour_histogram
from dashboard.framework import controls, markup
from dashboard.framework.outputs import Table, figure, table
from dashboard.framework.tab import Tab
from dashboard.framework.view import View
from dashboard.plots import occurrence as plots
from dashboard.plots import statistic_maps, words
from dashboard.plots.frame import Drawing
from dashboard.tabs.statistics import results
from dashboard.tabs.statistics.maps import MapsPart, layered_map

_WITH_BLASTS = ("no_blasts",)
_LISTED_SITES = 25


class QuarriesPart(MapsPart, Tab):
    @figure("Day against night", data="day_night_cells", is_grid=True, ignores=_WITH_BLASTS)
    def day_night(self, view: View) -> Drawing:
        result, sites = results.day_night(view), view.before("no_blasts").blasts.sites
        layer = statistic_maps.layer_of(result, "ratio", fade=view["statistics.fade"])
        if layer.is_blank:
            raise InputError("Too few events: no cell has 20 events. Choose a larger radius, or widen the selection.")
        chart = layered_map(view, result, layer)
        key = statistic_maps.add_sites(chart, sites)
        drawing = chart.drawing(caption=statistic_maps.sampling_of(result), key=key)
        return replace(drawing, netcdf=result.netcdf)

    @table("Values of the day-to-night map", ignores=_WITH_BLASTS)
    def day_night_cells(self, view: View) -> Table:
        return Table(results.day_night(view).table())

    @figure("Time of day", data="hour_counts", ignores=_WITH_BLASTS)
    def hours(self, view: View) -> Drawing:
        counts = self.hour_counts(view)
        day_hours = view["blasts.day_from"], view["blasts.day_to"]
        return plots.hours(counts.frame, day_hours=day_hours, caption=counts.caption)

    @table("Events by local hour", ignores=_WITH_BLASTS)
    def hour_counts(self, view: View) -> Table:
        blasts, focus = view.before("no_blasts").blasts, results.populations(view, partial(results.day_night, view))[-1]
        events = view.catalog.events.iloc[focus.rows, :3]
        counts, suspected = (
            hour_histogram(Catalog(part), timezone=blasts.timezone)
            for part in (events, events[blasts.suspected[view.unfiltered(focus.rows)]])
        )
        caption = f"{words.counted(len(events), 'event')}: {words.shortened(focus.description, 50)}."
        caption += f" Time zone: {blasts.timezone}."
        return Table(counts.assign(blasts=suspected["count"]), caption=caption)

    @table("Suspected quarries and mines", ignores=_WITH_BLASTS)
    def sites(self, view: View) -> Table:
        blasts = view.before("no_blasts").blasts
        sites, notes = blasts.sites, " ".join(blasts.notes)
        if sites.empty:
            return Table(sites, markup.paragraph("No source has significantly many events by day.", "empty"), notes)
        header = ["Place", "Events", "Blasts", "By day", "Chance of that", "Median magnitude", "Median depth (km)"]
        caption = "The chance counts each date once. "
        if "circle_count" in sites:
            header.append(f"Why suspected: within {view['blasts.radius_km']:g} km")
            caption += "A place is judged together with the events around it, as the last column shows. "
        rows = map(_site_row, (site for _, site in sites.head(_LISTED_SITES).iterrows()))
        caption += f"The first {_LISTED_SITES} of {len(sites)} are listed. " * (len(sites) > _LISTED_SITES)
        return Table(sites, markup.table(header, rows), caption + notes)

    def quarry_cards(self) -> Sequence[Any]:
        blasts = self.state.blasts
        return (
            controls.row(self.map_card("day_night"), self.card("hours", width=450, height=350)),
            controls.toolbar(
                self.hinted(blasts, "timezone", width=165),
                *(controls.typed(blasts, name, width=100) for name in ("day_from", "day_to")),
                controls.control(blasts, "by", width=115),
                controls.only_if(controls.typed(blasts, "radius_km", width=130), blasts, "by", "place"),
                controls.control(blasts, "day_share", width=140),
                controls.control(blasts, "flagged", width=240),
                margin=(6, 0, 0, 0),
            ),
            controls.row(self.card("sites", width=1000, height=60)),
        )


def _site_row(site: pd.Series) -> list[str]:
    template = f"Template {site['template']}, " if "template" in site else ""
    row = [
        template + words.place(site["longitude"], site["latitude"]),
        *(f"{site[name]:,.0f}" for name in ("count", "blasts")),
        words.percent(site["day_share"]),
        words.p_value(site["p_value"]),
        *(words.decimal(site[name], 1) for name in ("magnitude", "depth_km")),
    ]
    if "circle_count" in site:
        row.append(f"{words.counted(int(site['circle_count']), 'event')}, {words.p_value(site['circle_p_value'])}")
    return row
