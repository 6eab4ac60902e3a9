"""Turns records into features: for each station and phase, a trace that rises at an arrival, in units of its noise."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.geometry import Floats
from core._base.threads import map_chunks
from core.location._backproject import BLOCK, Singles
from core.location._plan import NOISE_BLOCK_WINDOWS, NOISE_WINDOWS, WINDOW_STEPS, Search
from core.waveforms import Archive, Records, SampleGrid, stamp_of

MAD_TO_SIGMA = 1.4826

_BLOCK_STEPS = NOISE_BLOCK_WINDOWS * WINDOW_STEPS
_KNEE = 4.0  # Above so many sigmas an onset grows only by its logarithm, so that no station outvotes the rest.
_MEAN_OF_CLIPPED = 0.083  # Of a standard normal value that is raised to at least -1.
_LARGEST_ENVELOPE = 1e5


@dataclass(frozen=True, eq=False)
class Features:
    """Rows 2s and 2s + 1 are station s's P and S, padded for the kernel and 0 where they are not `valid`.

    Column i is step `first` + i since 1970, and covers `search._step` samples of the causally filtered `records`.
    `onsets` are in sigmas, and `tamed` are they in the form for stacking. `stacked` is what gives the network
    response: `tamed` itself, or envelopes. An event that is found has `claimed` its arrivals.
    """

    records: Records
    first: int
    onsets: Singles
    tamed: Singles
    stacked: Singles
    valid: NDArray[np.bool_]
    claimed: NDArray[np.bool_]


def step_at(search: Search, time: pd.Timestamp) -> int:
    """The first step since 1970 that starts at or after a time."""
    return -(-SampleGrid(search.rate_hz).index(time.value) // search._step)


def time_at(search: Search, step: int) -> pd.Timestamp:
    return stamp_of(SampleGrid(search.rate_hz).time(int(step) * search._step))


def features_between(search: Search, archive: Archive, first: int, end: int) -> Features:
    """The features of those steps, and of as many around them as make the noise the same in every read."""
    lead = (NOISE_WINDOWS + 4) * WINDOW_STEPS
    first = (first // _BLOCK_STEPS - 1) * _BLOCK_STEPS - lead
    end = (-(-end // _BLOCK_STEPS) + 1) * _BLOCK_STEPS + WINDOW_STEPS
    span = time_at(search, first), time_at(search, end)
    records = archive.read(*span, band_hz=search._read_band_hz, rate_hz=search.rate_hz, channels=search.channels)
    return _features(search, records, first)


def _features(search: Search, records: Records, first: int) -> Features:
    count = records.data.shape[1] // search._step
    onsets, tamed = np.zeros((2, 2 * len(search.stations), count + BLOCK), np.float32)
    stacked = tamed if search.feature == "onset" else np.zeros_like(tamed)
    valid = np.zeros((len(onsets), count), bool)

    def work(station: int) -> None:
        sensors = [sensor for sensor in search._sensors if sensor.station == station]
        traces = {
            row: _of_channel(search, records.data[row], records.valid[row], first)
            for sensor in sensors
            for row in sensor.vertical + sensor.horizontal
        }
        for phase in (0, 1):
            row = 2 * station + phase
            for channels in channel_choices(search, station, phase):
                values = np.array([traces[channel] for channel in channels])
                live = np.isfinite(values[:, 0]).sum(axis=0)
                new = np.flatnonzero((live > 0) & ~valid[row])
                onsets[row, new], stacked[row, new] = (np.nansum(values, axis=0) / np.sqrt(np.maximum(live, 1)))[:, new]
                valid[row, new] = True
            sigmas = onsets[row, :count]
            bounded = np.clip(sigmas, -1, _KNEE) + np.log1p(np.maximum(sigmas - _KNEE, 0))
            tamed[row, :count] = (bounded - _MEAN_OF_CLIPPED) * valid[row]

    map_chunks(work, range(len(search.stations)), stage="Computing the features")
    return Features(records, first, onsets, tamed, stacked, valid, np.zeros_like(valid))


def channel_choices(search: Search, station: int, phase: int) -> list[tuple[int, ...]]:
    """The groups of channels that can show a phase, best first: P on a vertical, S on horizontals or else on that."""
    sensors = [sensor for sensor in search._sensors if sensor.station == station]
    groups = [sensor.horizontal for sensor in sensors if phase] + [sensor.vertical for sensor in sensors]
    return [group for group in groups if group]


def _of_channel(search: Search, data: Singles, valid: NDArray[np.bool_], first: int) -> Floats:
    """Filters `data` in place. Gives its onset function and envelope, NaN where their windows touch a fault."""
    from scipy.signal import sosfilt

    data[:] = sosfilt(_band_pass(search.band_hz, search.rate_hz), data)
    energy = np.square(data, dtype=float)
    energy[~valid] = np.nan
    energy = energy.reshape(-1, search._step) @ np.ones(search._step)
    noise_steps, ahead = NOISE_WINDOWS * WINDOW_STEPS, WINDOW_STEPS // 2
    short = np.convolve(energy, np.ones(WINDOW_STEPS), "valid")[noise_steps:]
    long = np.convolve(energy, np.ones(noise_steps), "valid")[: len(short)]
    traces = np.full((2, len(energy)), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        traces[0, noise_steps + ahead :][: len(short)] = np.log(short / long)
        traces[0, np.isinf(traces[0])] = np.nan
        traces[0] = _standardised(traces[0], first)
        if search.feature == "envelope":
            traces[1, noise_steps + ahead :][: len(short)] = np.sqrt(short)
            traces[1] = np.minimum(_standardised(traces[1], first), _LARGEST_ENVELOPE)
    traces[:, np.isnan(traces[0])] = np.nan
    return traces


@lru_cache(maxsize=8)
def _band_pass(band_hz: tuple[float, float], rate_hz: float) -> Floats:
    """Causal, since a zero-phase filter rings ahead of a strong onset, and draws its pick early."""
    from scipy.signal import butter

    return np.asarray(butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"))


def _standardised(values: Floats, first: int) -> Floats:
    median, mad = running_noise(values, first)
    return (values - median) / (MAD_TO_SIGMA * np.where(mad > 0, mad, np.nan))


def running_noise(values: np.ndarray, first: int) -> tuple[Floats, Floats]:
    """The median and MAD at each step: the middle ones of its block of the clock and the two next to it.

    NaNs are left out. A block that is mostly NaN does not count, and with no block left the answers are NaN.
    """
    skip = first % _BLOCK_STEPS
    blocks = np.full((math.ceil((skip + len(values)) / _BLOCK_STEPS) + 2, _BLOCK_STEPS), np.nan)
    within = slice(_BLOCK_STEPS + skip, _BLOCK_STEPS + skip + len(values))
    blocks.reshape(-1)[within] = values
    blocks[np.isfinite(blocks).sum(axis=1) < _BLOCK_STEPS / 3] = np.nan
    medians = _medians(blocks)
    levels = []
    for measure in (medians, _medians(np.abs(blocks - medians[:, None]))):
        middle = _medians(np.column_stack([np.roll(measure, shift) for shift in (-1, 0, 1)]))
        levels.append(np.repeat(middle, _BLOCK_STEPS)[within])
    return levels[0], levels[1]


def _medians(rows: Floats) -> Floats:
    """`np.nanmedian` of each row, which is many times slower, and warns of empty rows."""
    ordered, last = np.sort(rows, axis=1), np.maximum(np.isfinite(rows).sum(axis=1) - 1, 0)
    numbers = np.arange(len(rows))
    return np.asarray(ordered[numbers, last // 2] + ordered[numbers, (last + 1) // 2]) / 2
