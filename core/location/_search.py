"""Finds, picks and locates the events in a stretch of records."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core._base.geometry import Floats, distance_km
from core._base.summaries import summarised
from core.location._detect import CODA_WINDOWS, Detection, detections_between, enough
from core.location._features import Features, time_at
from core.location._inputs import microseconds
from core.location._locate import locate
from core.location._picker import Pick, pick_rows, pick_table, picks_near
from core.location._plan import Search
from core.location._response import NetworkResponse, features_for, response_between, scanned, steps_of
from core.waveforms import TIME, ArchiveLike, as_archive, skipped_rows, skipped_table

_SAME_SPACINGS = 5  # Events so few cells apart, and within two windows in time, cannot be told apart.


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class Findings:
    """What one span holds. An event belongs to the span of its detection, so spans that meet can be concatenated.

    Attributes
    ----------
    response
        The network response and its threshold through the span.
    detections
        event_id (text made from the time), time, latitude, longitude, depth_km (on the grid), response, threshold,
        picks (a count) and outcome ("event", "too few picks", "not located" or "duplicate").
    events
        The rows of `locate(...).events` that pass the minimum picks, with `response` added.
    picks
        Their rows of `locate(...).picks`: event_id, station, phase, time, error_s, snr, and what it adds.
    skipped
        The stretches without usable samples: channel, start, end and reason.
    seconds
        The time spent in "reading" (with the features), "backprojection", "picking" and "location".
    notes
        Sentences on what was assumed or left out.
    """

    response: NetworkResponse
    detections: pd.DataFrame
    events: pd.DataFrame
    picks: pd.DataFrame
    skipped: pd.DataFrame
    seconds: dict[str, float]
    notes: tuple[str, ...]


def find_events(search: Search, archive: ArchiveLike, start: Any = None, end: Any = None) -> Findings:
    """Detect, pick and locate events. It reads the overlap itself, and a span without records is fine.

    Parameters
    ----------
    search
        The plan from `plan_search`.
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    start, end
        The first origin time to search, and the one after the last, in UTC. By default the ends of the records.
    """
    archive = as_archive(archive)
    first, last = steps_of(search, archive, start, end)
    context = math.ceil(search._context_s / search._step_s)
    seconds = dict.fromkeys(("reading", "backprojection", "picking", "location"), 0.0)
    with _timed(seconds, "reading"):
        features = features_for(search, archive, first - context, last + context)

    def picker(origin: int, travel: Floats) -> list[Pick]:
        with _timed(seconds, "picking"):
            return picks_near(search, archive, features, origin, travel)

    with _timed(seconds, "backprojection"):
        scan = scanned(search, features, first - context, last + context)
        response = response_between(search, features, scan, first, last)
        found = detections_between(search, features, scan, first - context, last + context, picker)
    seconds["backprojection"] -= seconds["picking"]
    with _timed(seconds, "location"):
        near = [each for each in found if first - context / 4 <= each.step < last + context / 4]
        detections, events, picks = _located(search, features, near)
    detections = detections[[first <= each.step < last for each in near]] if near else detections
    kept = detections["event_id"][detections["outcome"] == "event"]
    tables = detections, events[events["event_id"].isin(kept)], picks[picks["event_id"].isin(kept)]
    since, until = archive._span(start, end)
    skipped = skipped_table(
        (channel, max(begin, since), min(stop, until), reason)
        for channel, begin, stop, reason in skipped_rows(features.records.skipped)
        if begin < until and stop > since
    )
    detections, events, picks = (table.reset_index(drop=True) for table in tables)
    return Findings(response, detections, events, picks, skipped, seconds, features.records.notes)


@contextmanager
def _timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds[stage] += time.perf_counter() - began


def _located(search: Search, features: Features, found: list[Detection]) -> tuple[pd.DataFrame, ...]:
    """The tables of detections, events and picks."""
    longitude, latitude, depth = search.grid.positions([each.source for each in found])
    times = pd.Series([time_at(search, each.step) for each in found], dtype=TIME)
    names = times.dt.strftime("%Y%m%dT%H%M%S.%f").astype("str").str[:-3]
    repeat = names.groupby(names).cumcount()
    detections = pd.DataFrame(
        {
            "event_id": names.where(repeat == 0, names + "-" + (repeat + 1).astype("str")),
            "time": times,
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": depth,
            "response": np.array([each.response for each in found]),
            "threshold": np.array([each.threshold for each in found]),
            "picks": np.array([len(each.picks) for each in found], dtype=np.int64),
        }
    )
    picked = np.array([each.picked for each in found], dtype=bool)
    ids = detections["event_id"]
    rows = [row for at in np.flatnonzero(picked) for row in pick_rows(search, features, ids[at], found[at].picks)]
    located = locate(pick_table(rows), search.times, depth_km=search.depth_km, starts=detections[picked])
    used = located.picks[located.picks["used"]]
    numbers = 2 * pd.Index(search.stations["station"]).get_indexer(used["station"]) + (used["phase"] == "S").to_numpy()
    passed = [name for name, own in used.groupby("event_id").indices.items() if enough(search, numbers[own])]
    events = located.events[located.events["event_id"].isin(passed) & search._covers(located.events)]
    events = events.merge(detections[["event_id", "response"]])
    twice = events["event_id"][_duplicates(search, events, used)]
    failures = {"too few picks": ~picked, "not located": ~ids.isin(events["event_id"]), "duplicate": ids.isin(twice)}
    outcome = np.select(list(failures.values()), list(failures), "event")
    return detections.assign(outcome=pd.array(outcome, dtype="str")), events, located.picks


def _duplicates(search: Search, events: pd.DataFrame, picks: pd.DataFrame) -> np.ndarray:
    """Which events lie next to one with a higher response, or have most of their picks on or behind its arrivals."""
    if events.empty:
        return np.zeros(0, bool)
    zero = microseconds(events["time"]).min()
    origins, response = (microseconds(events["time"]) - zero) / 1e6, events["response"].to_numpy()
    arrivals = origins[:, None, None] + search.times.to(events["longitude"], events["latitude"], events["depth_km"])
    seconds = (microseconds(picks["time"]) - zero) / 1e6
    station = pd.Index(search.stations["station"]).get_indexer(picks["station"])
    rows, twice = picks.groupby("event_id").indices, np.zeros(len(events), bool)
    lon, lat, depth = events[["longitude", "latitude", "depth_km"]].to_numpy().T
    for at, name in enumerate(events["event_id"]):
        stronger = (np.abs(origins - origins[at]) < search._longest_s) & (response > response[at])
        lags = (seconds[rows[name], None] - arrivals[stronger][:, station[rows[name]]]) / search.window_s
        shared = ((lags > -2) & (lags < 2 + CODA_WINDOWS)).any(axis=2).mean(axis=1) > 0.5
        apart_km = np.hypot(distance_km(lon[at], lat[at], lon[stronger], lat[stronger]), depth[stronger] - depth[at])
        at_once = np.abs(origins[stronger] - origins[at]) < 2 * search.window_s
        twice[at] = (shared | (at_once & (apart_km < _SAME_SPACINGS * search.grid.spacing_km))).any()
    return twice
