"""Finds when each event's waves reach the stations near it, and reads the records around those times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.geometry import Floats, distance_km
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.location import (
    checked_events,
    microseconds,
    numbers_in,
    phase_numbers,
    require_columns,
    station_numbers,
    utc_times,
)
from core.sources._rays import first_arrivals
from core.waveforms import Archive, Epoch, Instruments, Records, epochs_of

FARTHEST_KM = 150.0
_MOST_STATIONS = 20
_NEIGHBOURS = 8  # The events on each side in time whose waves are looked out for.
_JOINED_GAP_S = 120.0
_JOINED_SAMPLES = 2**23


@dataclass(frozen=True)
class Paths:
    """From one event to its nearest stations. `arrivals_s` and `t_star_s` have a column for P and one for S."""

    origin: pd.Timestamp
    depth_km: float
    stations: list[str]
    elevation_m: Floats
    distance_km: Floats  # In a straight line.
    arrivals_s: Floats  # After the origin.
    t_star_s: Floats
    following_s: Floats  # The first arrival of any other event, from this one's P on.

    def uncrowded(self, phase: str, after_s: float, fewest: int) -> "Paths":
        """Without the stations that another event reaches until `after_s` past the phase, if enough are left."""
        free = self.following_s > self.arrivals_s[:, "PS".index(phase)] + after_s
        if free.sum() < max(fewest, len(free) / 4):
            return self
        arrays = self.elevation_m, self.distance_km, self.arrivals_s, self.t_star_s, self.following_s
        return Paths(self.origin, self.depth_km, list(compress(self.stations, free)), *(each[free] for each in arrays))


def channels_by_station(archive: Archive) -> dict[str, list[str]]:
    channels = defaultdict(list)
    for channel in archive.channels:
        channels[channel.split(".")[1]].append(channel)
    return dict(channels)


def responses_by_channel(archive: Archive, instruments: Instruments | None) -> dict[str, list[Epoch]]:
    """The epochs with a response, for each channel that has any."""
    at_station = defaultdict(list)
    for epoch in epochs_of(instruments) if instruments else ():
        if epoch.response is not None:
            at_station[epoch.codes[1]].append(epoch)
    found = {
        channel: [epoch for epoch in at_station[station] if Epoch(epoch.codes).covers(channel, archive.start)]
        for station, channels in channels_by_station(archive).items()
        for channel in channels
    }
    return {channel: epochs for channel, epochs in found.items() if epochs}


def paths_of(
    events: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    picks: pd.DataFrame | None,
    recorded: set[str],
) -> dict[int, Paths]:
    """By row number, for the events with a time and place, to stations among `recorded`. Picks overrule the model."""
    events = checked_events(events).dropna(subset=["time", "latitude", "longitude", "depth_km"])
    events = events.sort_values("time", kind="stable")
    origins = microseconds(events["time"])
    require_columns(stations, ("station", "latitude", "longitude", "elevation_m"), "stations")
    stations = stations.astype({"station": "str"}).dropna(subset=["latitude", "longitude"]).drop_duplicates("station")
    if (stations := stations[stations["station"].isin(recorded)]).empty and recorded:
        raise InputError(f"The stations include none of {first_few(sorted(recorded))}. Give those of these records.")
    names, elevation = stations["station"].to_numpy(), stations["elevation_m"].fillna(0).to_numpy(float)
    longitude, latitude, depth = events[["longitude", "latitude", "depth_km"]].to_numpy(float).T[..., None]
    distance = distance_km(longitude, latitude, *stations[["longitude", "latitude"]].to_numpy(float).T)
    rays = [first_arrivals(model, phase, depth_km=depth, elevation_m=elevation, distance_km=distance) for phase in "PS"]
    arrivals, t_star = np.stack([ray.time_s for ray in rays], -1), np.stack([ray.t_star_s for ray in rays], -1)
    if picks is not None and len(picks):
        require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
        row, column = (
            numbers_in(picks["event_id"], events["event_id"]),
            station_numbers(picks["station"], stations),
        )
        known = (row >= 0) & (column >= 0) & picks["time"].notna().to_numpy()
        slots = row[known], column[known], phase_numbers(picks["phase"][known], "picks")
        seconds = (microseconds(utc_times(picks["time"][known], "picks")) - origins[slots[0]]) / 1e6
        # A pick far from the model's time belongs to another phase or event.
        sound = np.abs(seconds - arrivals[slots]) < 0.5 + 0.15 * arrivals[slots]
        arrivals[slots] = np.where(sound, seconds, arrivals[slots])
    straight = np.maximum(np.hypot(distance, depth + elevation / 1000), 0.01)
    paths = {}
    for at, (number, origin) in enumerate(zip(events.index, events["time"], strict=True)):
        near = np.argsort(distance[at], kind="stable")[:_MOST_STATIONS]
        near = near[distance[at, near] <= FARTHEST_KM]
        others = np.r_[max(at - _NEIGHBOURS, 0) : at, at + 1 : min(at + _NEIGHBOURS + 1, len(events))]
        theirs = arrivals[others[:, None], near] + (origins[others] - origins[at])[:, None, None] / 1e6
        following = theirs.min(axis=(0, 2), where=theirs > arrivals[at, near, :1] - 0.5, initial=np.inf)
        own = elevation[near], straight[at, near], arrivals[at, near], t_star[at, near], following
        paths[number] = Paths(origin, float(depth[at, 0]), list(names[near]), *own)
    return paths


def read_around(
    archive: Archive,
    paths: dict[int, Paths],
    channels: dict[str, list[str]],
    *,
    window_s: float,
    band_hz: tuple[float, float],
    rate_hz: float,
) -> Iterator[tuple[int, Records]]:
    """Each event's number, with records from over a window before P to one after S. Neighbours in time share a read."""
    groups: list[tuple[list[int], pd.Timestamp, pd.Timestamp, set[str]]] = []
    for number, path in sorted(paths.items(), key=lambda item: item[1].origin):
        if not (names := {channel for station in path.stations for channel in channels.get(station, ())}):
            continue
        start = path.origin + pd.Timedelta(seconds=np.floor(path.arrivals_s.min() - 1.5 * window_s - 1))
        end = path.origin + pd.Timedelta(seconds=np.ceil(path.arrivals_s.max() + window_s + 1))
        if groups and (start - groups[-1][2]).total_seconds() < _JOINED_GAP_S:
            numbers, since, until, others = groups[-1]
            if (end - since).total_seconds() * rate_hz * len(names | others) < _JOINED_SAMPLES:
                numbers.append(number)
                groups[-1] = numbers, min(since, start), max(until, end), names | others
                continue
        groups.append(([number], start, end, names))
    for numbers, start, end, names in groups:
        records = archive.read(start, end, band_hz=band_hz, rate_hz=rate_hz, channels=sorted(names))
        for number in numbers:
            yield number, records


def cut(
    records: Records, rows: Sequence[int], origin: pd.Timestamp, starts_s: Floats, count: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """Windows (starts, rows, count) from `starts_s` (starts, rows) after the origin, and the rows valid in all."""
    first = np.rint(((origin - records.start).total_seconds() + starts_s) * records.rate_hz).astype(int)
    where = np.asarray(rows, dtype=int)[:, None], first[..., None] + np.arange(count)
    return records.data[where].astype(float), np.asarray(records.valid[where].all(axis=(0, 2)))
