"""Differential times of neighbouring events, by correlating windows around their arrivals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray
from scipy.spatial import KDTree

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors
from core._base.summaries import summarised
from core._base.threads import map_chunks, report
from core.location._inputs import (
    PHASES,
    checked_events,
    microseconds,
    numbers_in,
    phase_numbers,
    require_columns,
    station_numbers,
    utc_times,
)
from core.location._travel import TravelTimes
from core.waveforms import (
    EventsLike,
    PicksLike,
    Records,
    RecordsLike,
    as_events,
    as_picks,
    as_records_or_archive,
)

_SHORTEST = 0.4  # Of its length, the part of a P window that must precede S.
_JOINED_S = 120.0  # Windows closer than this are cut from one read.
_READ_SAMPLES = 2**24
_FARTHEST_RANK = 10  # Times the number of neighbours.
_PAIRS = 2000  # In one chunk.


@summarised()
@dataclass(frozen=True, eq=False)
class Windows:
    """Waveforms around the arrivals of events, from `cut_windows`.

    Attributes
    ----------
    table
        event_id, station, channel, phase, start (the time of the row's first sample) and samples (in the window
        itself).
    data
        A row of filtered samples, in the records' units, for each row of `table`.
    rate_hz
        Samples per second.
    margin
        The samples in a row before the window itself. These, and those after it, are room to shift it.
    """

    table: pd.DataFrame
    data: NDArray[np.float32]
    rate_hz: float
    margin: int


def cut_windows(
    source: RecordsLike,
    events: EventsLike,
    times: TravelTimes,
    *,
    picks: PicksLike | None = None,
    band_hz: Sequence[float] | None = None,
    rate_hz: float | None = None,
    length_s: float = 1.0,
    before_s: float = 0.2,
    max_shift_s: float = 0.3,
    max_stations: int = 20,
) -> Windows:
    """P on the vertical and S on the horizontals of each event's nearest stations, where the records are whole.

    A P window stops at S. Of an archive, only the stretches with events are read.

    Parameters
    ----------
    source
        `Records`, which are used as they are, or an `Archive`, ObsPy Stream or Trace, which is filtered in `band_hz`.
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    times
        What `travel_times` gave. It names the stations, and predicts the arrivals.
    picks
        Arrivals to use in place of the predicted ones, unless marked as an outlier. A table of event_id, station, phase
        ("P" or "S") and time, or a `Catalog` or an ObsPy Catalog with picks.
    band_hz
        The low and high corners of the band-pass filter, in Hz. `Records` have their own, and need none.
    rate_hz
        Samples per second, above twice the band's top. By default the lowest native rate that is.
    length_s
        The length of a window, in seconds.
    before_s
        The seconds by which it opens ahead of the arrival, up to half its length.
    max_shift_s
        The largest shift between two events' windows that can be measured, in seconds.
    max_stations
        How many of the nearest stations each event uses.
    """
    source, events = as_records_or_archive(source), as_events(events)
    picks = None if picks is None else as_picks(picks)
    if isinstance(source, Records):
        rate = source.rate_hz
    elif band_hz is None:
        raise InputError("Give band_hz, such as (2, 12), to cut windows from an archive or a stream.")
    else:
        band_hz, rate = source.checked_filter(band_hz, rate_hz)
    length = round(checked_number("length_s", length_s, low=8 / rate, high=600) * rate)
    before_s = checked_number("before_s", before_s, low=0, high=length_s / 2)
    margin = math.ceil(checked_number("max_shift_s", max_shift_s, above=0, high=60) * rate) + 1
    most = int(checked_number("max_stations", max_stations, low=1))
    events = checked_events(events).dropna(subset=["time", "latitude", "longitude", "depth_km"])
    sensors = _sensors(source.channels, times.stations["station"])
    seconds, near = _arrivals(events, times, picks, np.unique(sensors["number"]), most)

    event, station = np.nonzero(near)
    rows = pd.DataFrame({"event": event, "number": station}).merge(sensors, on="number")
    event, station, phase = (rows[name].to_numpy(int) for name in ("event", "number", "phase"))
    room = np.where(phase == 0, (seconds[event, station, 1] - seconds[event, station, 0]) * rate, length)
    samples = np.minimum(room, length).astype(np.int64)
    lead = seconds[event, station, phase] - before_s - margin / rate
    wanted = microseconds(events["time"])[event] + np.rint(lead * 1e6).astype(np.int64)

    width = length + 2 * margin
    data, starts, whole = np.zeros((len(rows), width), np.float32), wanted.copy(), np.zeros(len(rows), bool)
    stretches = _stretches(wanted, _READ_SAMPLES / rate / sensors["channel"].nunique())
    for done, members in enumerate(stretches):
        report("Cutting windows", done / len(stretches))
        channels = rows["channel"].iloc[members]
        records = source
        if not isinstance(records, Records):
            since, until = pd.to_datetime(wanted[members[[0, -1]]], unit="us", utc=True)
            span = since - pd.Timedelta(seconds=2 / rate), until + pd.Timedelta(seconds=(width + 2) / rate)
            records = records.read(*span, band_hz=band_hz or (), rate_hz=rate, channels=list(channels.unique()))
        zero = records.start.value // 1000
        first = np.rint((wanted[members] - zero) * rate / 1e6).astype(np.int64)
        inside = (first >= 0) & (first + width <= records.data.shape[1])
        members, first = members[inside], first[inside]
        at = numbers_in(channels, pd.Index(records.channels))[inside, None], first[:, None] + np.arange(width)
        data[members], whole[members] = records.data[at], records.valid[at].all(axis=1)
        starts[members] = zero + np.rint(first * 1e6 / rate).astype(np.int64)
    peaks = np.abs(data).max(axis=1, keepdims=True)
    keep = whole & (peaks[:, 0] > 0) & (samples >= _SHORTEST * length)
    table = pd.DataFrame(
        {
            "event_id": events["event_id"].array[event],
            "station": times.stations["station"].array[station],
            "channel": rows["channel"],
            "phase": PHASES[phase],
            "start": pd.to_datetime(starts, unit="us", utc=True).as_unit("us"),
            "samples": samples,
        }
    )
    return Windows(table[keep].reset_index(drop=True), data[keep], rate, margin)


def differential_times(
    events: EventsLike,
    windows: Windows | Sequence[Windows],
    *,
    neighbors: int = 16,
    max_separation_km: float = 5.0,
    min_correlation: float = 0.6,
) -> pd.DataFrame:
    """first_id, second_id, station, phase, difference_s and weight, which is the correlation.

    A difference is the first event's travel time less the second's, counted from the times in `events`.

    Parameters
    ----------
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    windows
        What `cut_windows` gave for these events, in one part or several that were cut alike.
    neighbors
        With how many events each is paired. Half are its nearest, and the rest lie ever farther, which stiffens large
        clusters.
    max_separation_km
        Hypocentres farther apart, in km, are not paired.
    min_correlation
        A difference is kept if its channels' mean correlation reaches this, from 0 to 1.
    """
    events = as_events(events)
    neighbors = int(checked_number("neighbors", neighbors, low=1, high=1000))
    reach = checked_number("max_separation_km", max_separation_km, above=0)
    least = checked_number("min_correlation", min_correlation, low=0, high=1)
    events = checked_events(events).dropna(subset=["time", "latitude", "longitude", "depth_km"])
    parts = [windows] if isinstance(windows, Windows) else list(windows)
    if len({(part.rate_hz, part.margin, part.data.shape[1]) for part in parts}) != 1:
        raise InputError("Give one or more sets of windows, all cut with the same rate, length_s and max_shift_s.")
    table = pd.concat([part.table for part in parts], ignore_index=True)
    data = np.concatenate([part.data for part in parts], dtype=np.float32)
    rate, margin = parts[0].rate_hz, parts[0].margin

    event = numbers_in(table["event_id"], events["event_id"])
    station, stations = pd.factorize(table["station"], sort=True)
    slot, channel = station * 2 + phase_numbers(table["phase"], "windows"), pd.factorize(table["channel"], sort=True)[0]
    order = np.lexsort((channel, slot, event))
    order = order[event[order] >= 0]
    event, slot, channel = event[order], slot[order], channel[order]
    bounds = np.searchsorted(event, np.arange(len(events) + 1))
    after_origin = (microseconds(table["start"])[order] - microseconds(events["time"])[event]) / 1e6
    samples = np.minimum(table["samples"].to_numpy(np.int64)[order], data.shape[1] - 2 * margin)
    index = np.column_stack([slot, channel, order, samples]).astype(np.int64)
    cut = np.flatnonzero(np.diff(bounds))
    pairs = cut[_pairs(events.iloc[cut], neighbors, reach)]

    def correlate(chunk: NDArray[np.int64]) -> Floats:
        out = np.empty((np.diff(bounds)[chunk].min(axis=1).sum(), 4))
        return out[: _correlate(chunk, bounds, index, data, margin, least, out)].copy()

    chunks = [pairs[at : at + _PAIRS] for at in range(0, len(pairs), _PAIRS)]
    found = np.concatenate([np.empty((0, 4)), *map_chunks(correlate, chunks, stage="Correlating pairs")])
    first, second = found[:, :2].astype(np.int64).T
    return pd.DataFrame(
        {
            "first_id": pd.Categorical.from_codes(event[first], pd.Index(events["event_id"])),
            "second_id": pd.Categorical.from_codes(event[second], pd.Index(events["event_id"])),
            "station": pd.Categorical.from_codes(slot[first] // 2, stations),
            "phase": pd.Categorical.from_codes(slot[first] % 2, PHASES),
            "difference_s": after_origin[first] - after_origin[second] - found[:, 2] / rate,
            "weight": found[:, 3],
        }
    )


def hypocentres_km(events: pd.DataFrame) -> Floats:
    """Earth-centred positions."""
    directions = unit_vectors(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    return np.asarray(directions * (EARTH_RADIUS_KM - events["depth_km"].to_numpy())[:, None])


def _sensors(channels: Sequence[str], stations: pd.Series) -> pd.DataFrame:
    """The channels for each station's number and phase. A station that lacks the right component uses what it has."""
    names = pd.Series(list(channels), dtype="str")
    table = pd.DataFrame({"channel": names, "number": numbers_in(names.str.split(".").str[1], stations)})
    table = table[(table["number"] >= 0) & ~names.str.contains(r"\.[^.]?D[^.]$")]  # Pressure.
    if table.empty:
        raise InputError("No channel of the records is at one of the stations. Give both the same station codes.")
    vertical = table["channel"].str[-1].isin(["Z", "3"])
    suited = [right | ~right.groupby(table["number"]).transform("any") for right in (vertical, ~vertical)]
    return pd.concat([table[rows].assign(phase=phase) for phase, rows in enumerate(suited)], ignore_index=True)


def _arrivals(
    events: pd.DataFrame, times: TravelTimes, picks: pd.DataFrame | None, recording: NDArray[np.int64], most: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """Seconds after the origin as (events, stations, 2), and which stations each event uses."""
    directions = unit_vectors(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    distance = EARTH_RADIUS_KM * np.arccos(np.clip(directions @ times._tables.station_vectors[recording].T, -1, 1))
    ranks = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
    near = np.zeros((len(events), len(times.stations)), bool)
    near[:, recording] = (ranks < most) & (distance <= times.max_distance_km)
    seconds = times._unchecked(directions, events["depth_km"].to_numpy())[0]
    if picks is not None:
        require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
        picks = picks[picks["time"].notna() & ~picks.get("outlier", pd.Series(False, picks.index)).eq(True)]
        event = numbers_in(picks["event_id"], events["event_id"])
        station = station_numbers(picks["station"], times.stations)
        known = (event >= 0) & (station >= 0)
        late = microseconds(utc_times(picks["time"], "picks"))[known] - microseconds(events["time"])[event[known]]
        seconds[event[known], station[known], phase_numbers(picks["phase"], "picks")[known]] = late / 1e6
    return seconds, near


def _stretches(ticks: NDArray[np.int64], longest_s: float) -> list[NDArray[np.intp]]:
    order = np.argsort(ticks, kind="stable")
    seconds = ticks[order] / 1e6
    cuts = np.flatnonzero((np.diff(seconds) > _JOINED_S) | (np.diff(seconds // longest_s) > 0)) + 1
    return np.split(order, cuts) if len(order) else []


def _pairs(events: pd.DataFrame, neighbors: int, reach_km: float) -> NDArray[np.int64]:
    count = len(events)
    if count < 2:
        return np.empty((0, 2), np.int64)
    nearest = (neighbors + 1) // 2
    last = max(min(_FARTHEST_RANK * neighbors, count - 1), neighbors)
    farther = np.geomspace(nearest, last, neighbors - nearest + 1)[1:].round().astype(int)
    ranks = np.union1d(np.arange(neighbors + 1 if count <= neighbors + 1 else nearest + 1), farther) + 1
    # Detections share their template's place. Without a nudge, all would pair with the same few.
    points = hypocentres_km(events) + np.random.default_rng(0).normal(0, 1e-5, (count, 3))
    others = KDTree(points).query(points, ranks.tolist(), distance_upper_bound=reach_km)[1]
    own = np.broadcast_to(np.arange(count)[:, None], others.shape)
    keys = (np.minimum(own, others) * count + np.maximum(own, others))[(others < count) & (others != own)]
    return np.column_stack(np.divmod(np.unique(keys), count)).astype(np.int64)


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _correlate(
    pairs: NDArray[np.int64],
    bounds: NDArray[np.int64],
    index: NDArray[np.int64],
    data: NDArray[np.float32],
    margin: int,
    least: float,
    out: Floats,
) -> int:
    """Fills `out` with both rows of `index`, the second's lag in samples, and the correlation.

    Each window slides along the other's record, and both count, so that swapping the events only flips the sign.
    """
    found, curve = 0, np.empty(2 * margin + 1)
    for pair in range(len(pairs)):
        a, b = bounds[pairs[pair, 0]], bounds[pairs[pair, 1]]
        a_end, b_end = bounds[pairs[pair, 0] + 1], bounds[pairs[pair, 1] + 1]
        channels, slot, first, second = 0, -1, 0, 0
        while True:
            over = a == a_end or b == b_end
            if channels and (over or index[a, 0] != slot or index[b, 0] != slot):
                lag, height = _peak(curve)
                if height / (2 * channels) >= least:
                    out[found, 0], out[found, 1] = first, second
                    out[found, 2], out[found, 3] = lag - margin, min(height / (2 * channels), 1.0)
                    found += 1
                channels = 0
            if over:
                break
            order = index[a, 0] - index[b, 0] if index[a, 0] != index[b, 0] else index[a, 1] - index[b, 1]
            if order == 0:
                if channels == 0:
                    slot, first, second = index[a, 0], a, b
                    curve[:] = 0.0
                length = min(index[a, 3], index[b, 3])
                _slide(data[index[a, 2]], data[index[b, 2]], margin, length, curve, False)
                _slide(data[index[b, 2]], data[index[a, 2]], margin, length, curve, True)
                channels += 1
            a += order <= 0
            b += order >= 0
    return found


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _slide(
    fixed: NDArray[np.float32], moving: NDArray[np.float32], margin: int, length: int, curve: Floats, flip: bool
) -> None:
    own, energy = 1e-300, 1e-300
    for i in range(length):
        own += np.float64(fixed[margin + i]) ** 2
    for lag in range(len(curve)):
        product = energy = 0.0
        for i in range(np.uint64(length)):
            value = np.float64(moving[np.uint64(lag) + i])
            product += fixed[np.uint64(margin) + i] * value
            energy += value * value
        curve[len(curve) - 1 - lag if flip else lag] += product / math.sqrt(own * energy + 1e-300)


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _peak(curve: Floats) -> tuple[float, float]:
    """The highest crest of cosines through each local maximum. The highest sample may lie on the wrong cycle."""
    best, height = 0.0, -1.0
    for i in range(1, len(curve) - 1):
        if curve[i] > 0 and curve[i] > curve[i - 1] and curve[i] >= curve[i + 1]:
            turn = math.acos(max((curve[i - 1] + curve[i + 1]) / (2 * curve[i]), -0.8))
            sine = (curve[i + 1] - curve[i - 1]) / (2 * math.sin(turn) + 1e-12)
            crest = math.sqrt(curve[i] ** 2 + sine**2)
            if crest > height:
                best, height = i + math.atan2(sine, curve[i]) / (turn + 1e-12), crest
    return (best, height) if height >= max(curve[0], curve[-1]) else (0.0, -1.0)
