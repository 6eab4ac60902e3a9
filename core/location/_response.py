"""The composite network response of a search, its threshold, and the beam at one time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.location._backproject import Integers, Singles, largest_sums
from core.location._features import Features, features_between, running_noise, step_at, time_at
from core.location._plan import NOISE_BLOCK_WINDOWS, WINDOW_STEPS, Search
from core.waveforms import Archive, ArchiveLike, as_archive, utc

# The response to onsets is in units of noise. In noise alone its MAD lies in this range, and its median is about
# this share of √(2 ln N), which the largest of N unit normal values seldom passes.
_NOISE_MAD, _NOISE_MEDIAN = (0.25, 0.35), 0.85


@summarised()
@dataclass(frozen=True, eq=False)
class NetworkResponse:
    """The composite network response. Sample i is for the origin time `start` + i / `rate_hz`.

    Attributes
    ----------
    start, rate_hz
        The first origin time in UTC, and the samples per second.
    response
        The largest sum over the trial sources, over the root of the number of its terms.
    threshold
        What a detection must exceed. It is NaN where too few stations have records.
    source
        The number of the source with that sum, for `SourceGrid.positions`.
    stations
        How many stations have records.
    """

    start: pd.Timestamp
    rate_hz: float
    response: Singles
    threshold: Singles
    source: Integers
    stations: NDArray[np.int16]


@summarised()
@dataclass(frozen=True, eq=False)
class Beam:
    """The network response of every source at one origin time.

    Attributes
    ----------
    time
        That origin time, in UTC.
    longitudes, latitudes, depths_km
        The axes of the grid, in degrees and in km below sea level.
    values
        The response, of shape (longitudes, latitudes, depths_km).
    """

    time: pd.Timestamp
    longitudes: Floats
    latitudes: Floats
    depths_km: Floats
    values: Singles


@dataclass(frozen=True, eq=False)
class Scan:
    """The largest sums from column `column` of the features on. Over `scale` they are the response."""

    column: int
    sums: Singles
    source: Integers
    scale: Singles
    threshold: Singles
    stations: NDArray[np.int16]


def network_response(search: Search, archive: ArchiveLike, start: Any = None, end: Any = None) -> NetworkResponse:
    """The largest shifted sum of the features at each origin time, over the root of the number of its terms.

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
    features = features_for(search, archive, first, last)
    return response_between(search, features, scanned(search, features, first, last), first, last)


def beam_at(search: Search, archive: ArchiveLike, time: Any, *, within_s: float = 0.0) -> Beam:
    """The network response of every trial source at one origin time.

    Parameters
    ----------
    search
        The plan from `plan_search`.
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    time
        The origin time. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
    within_s
        Take the time of the highest response within so many seconds of `time`.
    """
    archive = as_archive(archive)
    reach = round(checked_number("within_s", within_s, low=0, high=600) / search._step_s)
    step = step_at(search, utc(time) - pd.Timedelta(seconds=search._step_s / 2))
    features = features_between(search, archive, step - reach, step + reach + 1 + longest_steps(search))
    column = step - reach - features.first
    scale = _coverage(search, features, column, 2 * reach + 1)[0]
    best = 0
    if reach:
        best = int(np.argmax(largest_sums(features.stacked, search._moveouts, column, len(scale))[0] / scale))
    values = np.zeros(search.grid.size, np.float32)
    for row, moveouts in zip(features.stacked, search._moveouts.T, strict=True):
        values += row[column + best :][moveouts]
    grid, when = search.grid, time_at(search, step - reach + best)
    return Beam(when, grid.longitudes, grid.latitudes, grid.depths_km, (values / scale[best]).reshape(grid.shape))


def steps_of(search: Search, archive: Archive, start: Any, end: Any) -> tuple[int, int]:
    since, until = archive._span(start, end)
    if not set(search.channels) & set(archive.channels):
        raise InputError(f"{archive.name} has none of the channels of this search. Plan a search for it.")
    return step_at(search, pd.Timestamp(since)), step_at(search, pd.Timestamp(until))


def longest_steps(search: Search) -> int:
    return max(math.ceil(search._longest_s / search._step_s), int(search._moveouts.max()))


def features_for(search: Search, archive: Archive, first: int, last: int) -> Features:
    """All that the response and its threshold need from step `first` up to `last`."""
    first, last = _with_neighbours(first, last)
    return features_between(search, archive, first, last + longest_steps(search))


def scanned(search: Search, features: Features, first: int, last: int) -> Scan:
    first, last = _with_neighbours(first, last)
    column = first - features.first
    sums, source = largest_sums(features.stacked, search._moveouts, column, last - first)
    scale, stations = _coverage(search, features, column, last - first)
    enough = stations >= search._min_stations
    median, mad = running_noise(np.where(enough, sums / scale, np.nan), first)
    if search.feature == "onset":  # Gaps lower the median, and a swarm multiplies the MAD.
        median = np.fmax(median, _NOISE_MEDIAN * math.sqrt(2 * math.log(max(search.grid.size, 1000))))
        mad = np.maximum(np.fmin(mad, _NOISE_MAD[1]), _NOISE_MAD[0])
    threshold = median + search.threshold * mad
    return Scan(column, sums, source, scale, np.where(enough, threshold, np.nan).astype(np.float32), stations)


def response_between(search: Search, features: Features, scan: Scan, first: int, last: int) -> NetworkResponse:
    part = slice(first - features.first - scan.column, last - features.first - scan.column)
    traces = scan.threshold[part].copy(), scan.source[part].copy(), scan.stations[part].copy()
    return NetworkResponse(time_at(search, first), 1 / search._step_s, scan.sums[part] / scan.scale[part], *traces)


def _with_neighbours(first: int, last: int) -> tuple[int, int]:
    block = NOISE_BLOCK_WINDOWS * WINDOW_STEPS
    return (first // block - 1) * block, (-(-last // block) + 1) * block


def _coverage(search: Search, features: Features, column: int, count: int) -> tuple[Singles, NDArray[np.int16]]:
    """The root of the number of traces that can add to each sum, and the number of their stations."""
    reach, traces, stations = longest_steps(search) + 1, np.zeros(count, np.float32), np.zeros(count, np.int16)
    for pair in features.valid.reshape(len(search.stations), 2, -1):
        totals = np.cumsum(pair[:, column - 1 : column + count + reach - 1], axis=1, dtype=np.int32)
        live = totals[:, reach:] > totals[:, :count]
        traces += live.sum(axis=0)
        stations += live.any(axis=0)
    return np.sqrt(np.maximum(traces, 1)), stations
