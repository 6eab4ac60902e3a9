"""The figures of what core.location returns, and of a finished catalog build."""

from functools import partial

import numpy as np
import pandas as pd

from core import InputError
from core._base.smoothing import Area
from core.location import Beam, Findings, Locations, NetworkResponse, Relocation
from core.workflows import BuildJob, Families
from dashboard.plots import catalog_building as building
from dashboard.plots import locations
from dashboard.plots.areas import area_around
from dashboard.plots.frame import Drawing
from dashboard.plots.relocation import Relocated, relocated_map, relocated_section
from dashboard.plots.results.kinds import TableOf, figure_of
from dashboard.plots.results.options import map_of, one_of, some

Located = BuildJob | Locations | Findings | Families

_LOCATED = BuildJob, Locations, Findings, Families
_STATION_COLUMNS = ["station", "longitude", "latitude"]


@figure_of(_LOCATED, "map", "Located events")
def located_map(result: Located, *, stations: pd.DataFrame | None = None, area: Area | None = None) -> Drawing:
    events = _located(result)
    places = _stations(result.stations.query("used") if stations is None and isinstance(result, BuildJob) else stations)
    chart = map_of(area, area_around(events, places))
    return locations.located_map(chart, locations.by_depth(events), places, events[:0]).with_hint(_when(result))


@figure_of(_LOCATED, "section", "Located events in section")
def located_section(result: Located) -> Drawing:
    events = _located(result)
    return locations.located_section(locations.by_depth(events), events[:0], None).with_hint(_when(result))


@figure_of((BuildJob, Findings, NetworkResponse), "response", "Network response")
def response(result: BuildJob | Findings | NetworkResponse) -> Drawing:
    if isinstance(result, BuildJob):
        series, peaks, events = result.response, result.detections, result.events
    else:
        own = result.response if isinstance(result, Findings) else result
        times = own.start + pd.to_timedelta(np.arange(len(own.response)) / own.rate_hz, unit="s")
        series = pd.DataFrame({"time": times, "response": own.response, "threshold": own.threshold})
        peaks = result.detections if isinstance(result, Findings) else series[:0].assign(outcome="")
        peaks, events = peaks.replace({"outcome": {"event": "located"}}), None
    some(series.dropna(subset="response"), "Too few stations had records at any one time to form a response.")
    return building.response(series, peaks, events, None, None)


@figure_of(Beam, "map", "The beam")
def beam_map(beam: Beam, *, stations: pd.DataFrame | None = None, area: Area | None = None) -> Drawing:
    chart = map_of(area, building.beam_area(beam))
    drawing = building.beam_map(chart, beam, building.peak_of(beam), _stations(stations), bar=True)
    return drawing.with_hint(f"The ring is its peak, for an origin at {beam.time:%Y-%m-%d %H:%M:%S}.")


@figure_of(Beam, "section", "The beam in section")
def beam_section(beam: Beam) -> Drawing:
    return building.beam_section(beam, building.peak_of(beam))


def _relocated_map(
    is_after: bool, result: Relocation | BuildJob, *, group: int | None = None, area: Area | None = None
) -> Drawing:
    pair = _pair(result, group)
    return relocated_map(map_of(area, pair.area), pair, pair.after[:0], is_after=is_after)


def _relocated_section(is_after: bool, result: Relocation | BuildJob, *, group: int | None = None) -> Drawing:
    pair = _pair(result, group)
    return relocated_section(pair, pair.after[:0], None, is_after=is_after)


for _when_shown in ("after", "before"):
    _results, _title, _is_after = (Relocation, BuildJob), f"{_when_shown.title()} relocation", _when_shown == "after"
    figure_of(_results, _when_shown, _title)(partial(_relocated_map, _is_after))
    figure_of(_results, f"{_when_shown}_section", f"{_title}, in section")(partial(_relocated_section, _is_after))


@figure_of(BuildJob, "stages", "Events after each stage")
def stages(job: BuildJob) -> Drawing:
    return building.stage_counts(job.stages)


@figure_of(TableOf("read_stations", (*_STATION_COLUMNS, "elevation_m")), "map", "Stations")
def station_map(stations: pd.DataFrame, *, area: Area | None = None) -> Drawing:
    chart = map_of(area, area_around(stations))
    locations.add_stations(chart, stations)
    return chart.drawing()


def _located(result: Located) -> pd.DataFrame:
    events = some(result.events, "No event was located, so there is nothing to plot.").reset_index(drop=True)
    return locations.before_relocation(events) if isinstance(result, BuildJob) else events


def _when(result: Located) -> str:
    """The ellipses of a build belong to the positions that its events had at first."""
    return "Before relocation." * isinstance(result, BuildJob)


def _stations(stations: pd.DataFrame | None) -> pd.DataFrame:
    if stations is None:
        return pd.DataFrame(columns=_STATION_COLUMNS, dtype=float)
    if not isinstance(stations, pd.DataFrame) or not set(_STATION_COLUMNS) <= set(stations):
        raise InputError("stations must be a table with station, longitude and latitude, as from read_stations.")
    return stations


def _pair(result: Relocation | BuildJob, group: int | None) -> Relocated:
    events = some(result.events[result.events["relocated"]], "No events were relocated, so there is nothing to plot.")
    if isinstance(result, Relocation):
        events = events.assign(
            relocation_group=events["relocation_cluster"],
            bootstrap_horizontal_km=np.hypot(events["relative_east_error_km"], events["relative_north_error_km"]),
            bootstrap_depth_km=events["relative_depth_error_km"],
        )
    if group is not None:
        groups = events["relocation_group"]
        events = events[groups == one_of("group", group, groups.value_counts().index.tolist())]
    prefix = "start_" if isinstance(result, Relocation) else "initial_"
    return Relocated(locations.before_relocation(events, prefix), events, group)
