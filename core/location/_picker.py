"""Picks P and S near the times at which they are expected."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.threads import report
from core.location._features import Features, channel_choices, features_between, step_at
from core.location._inputs import checked_events
from core.location._phasenet import probabilities
from core.location._plan import NOISE_WINDOWS, WINDOW_STEPS, Search
from core.waveforms import TIME, Archive, ArchiveLike, EventsLike, as_archive, as_events

_MIN_SIGMAS = 2.5  # Of the onset function.
_MIN_PROBABILITY = 0.3
_MODEL_ERROR = 0.03  # Of the travel time.
_RINGING = 0.02  # Of the peak amplitude. What precedes an onset and is weaker may be the filter's own.
# With these two, about three picks in four of simulated arrivals lie within their error of the truth.
_SHARPNESS = 2.5  # The power of the likelihood.
_LEAST_ERROR = 0.09  # In periods of the band's top.


class Pick(NamedTuple):
    """`row` is that of the features, and `sample` that of their records."""

    row: int
    sample: float
    error_s: float
    snr: float


def pick_arrivals(search: Search, archive: ArchiveLike, events: EventsLike) -> pd.DataFrame:
    """P and S picks near the times that `events` predict: event_id, station, phase, time, error_s and snr.

    A phase that does not stand out gets no pick.

    Parameters
    ----------
    search
        The plan from `plan_search`, which holds the band, the picker and the travel times.
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    """
    archive, events = as_archive(archive), as_events(events)
    events = checked_events(events, "events", timed=True).sort_values("time", kind="stable")
    if (lost := ~search._covers(events) | events["time"].isna()).any():
        raise InputError(
            f"Event {events['event_id'][lost].iloc[0]} has no time or position, or lies beyond the search's travel "
            "times. Leave it out, or plan the search with a larger area and depth_km."
        )
    travel = search.times.to(events["longitude"], events["latitude"], events["depth_km"])
    features, end, rows, spare = None, 0, [], (NOISE_WINDOWS + 4) * WINDOW_STEPS
    for done, (name, time, seconds) in enumerate(zip(events["event_id"], events["time"], travel, strict=True)):
        report("Picking", done / len(events))
        first = step_at(search, time) - spare
        last = first + round(1.1 * seconds.max() / search._step_s) + 2 * spare
        if features is None or last > end:
            soon = events["time"][events["time"].between(time, time + pd.Timedelta(minutes=20))].max()
            end = last + step_at(search, soon) - first
            features = features_between(search, archive, first, end)
        origin = (time - features.records.start).total_seconds() * search.rate_hz
        rows += pick_rows(search, features, name, picks_near(search, archive, features, origin, seconds.ravel()))
    return pick_table(rows)


def pick_rows(search: Search, features: Features, event_id: object, picks: list[Pick]) -> list[tuple]:
    names, records = search.stations["station"].to_numpy(), features.records
    return [
        (event_id, names[pick.row // 2], "PS"[pick.row % 2], records.time_of(pick.sample), pick.error_s, pick.snr)
        for pick in picks
    ]


def pick_table(rows: list[tuple]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time", "error_s", "snr"])
    kinds = {"station": "str", "phase": "str", "time": TIME, "error_s": float, "snr": float}
    return table.astype(kinds if rows else kinds | {"event_id": "str"}).round({"error_s": 4, "snr": 2})


def limits_of(search: Search, origin: float, seconds: Floats) -> tuple[Floats, Floats]:
    """The samples between which each row's arrival is sought. Those of P and S at a station do not overlap."""
    slack = np.hypot(search.window_s, _MODEL_ERROR * seconds)
    low, high = seconds - slack, seconds + slack
    middle = (seconds[::2] + seconds[1::2]) / 2
    high[::2], low[1::2] = np.minimum(high[::2], middle), np.maximum(low[1::2], middle)
    return origin + low * search.rate_hz, origin + high * search.rate_hz


def picks_near(search: Search, archive: Archive, features: Features, origin: float, seconds: Floats) -> list[Pick]:
    """The picks of an event that starts at the sample `origin`, and has these travel times to the rows."""
    low, high = limits_of(search, origin, seconds)
    picker = _by_phasenet(search, archive, features, low, high) if search.picker == "phasenet" else None
    picks: list[Pick] = []
    for row in range(len(seconds)):
        # The noise before S is the coda of P.
        after = picks[-1].sample if row % 2 and picks and picks[-1].row == row - 1 else -np.inf
        found = picker(row) if picker else _by_aic(search, features, row, low[row], high[row], after)
        if found is not None:
            picks.append(found)
    return picks


def _by_aic(search: Search, features: Features, row: int, low: float, high: float, after: float) -> Pick | None:
    """The onset function's peak tells whether there is an arrival, and a change of variance near it tells when."""
    step, window = search._step, search._step * WINDOW_STEPS
    first = round(low / step)
    sigmas = features.onsets[row, first : round(high / step) + 1]
    if sigmas.max() < _MIN_SIGMAS:
        return None
    peak = (first + int(sigmas.argmax())) * step
    start, end = round(max(peak - 4 * window, after)), peak + 4 * step
    earliest, latest = max(peak - 4 * step, start + max(step, 3)), peak + 2 * step
    waves = _waves(search, features, row, start, end)
    if waves is None or earliest >= latest:
        return None
    energy = np.square(waves, dtype=float)
    energy /= energy[:, : earliest - start].mean(axis=1, keepdims=True) + 1e-300
    totals = np.cumsum(energy.mean(axis=0))
    before = np.arange(earliest, latest) - start
    noise, signal = totals[before - 1] / before, (totals[-1] - totals[before - 1]) / (end - start - before)
    water = _RINGING**2 * energy.mean(axis=0)[before[0] :].max()
    aic = before * np.log(noise + water) + (end - start - before) * np.log(signal + water)
    independent = len(waves) * min(1, 2 * (search.band_hz[1] - search.band_hz[0]) / search.rate_hz)
    chance = np.exp(-_SHARPNESS * independent / 2 * (aic - aic.min())) * (signal > noise)
    if not chance.any():
        return None
    chance /= chance.sum()
    mode = float(chance**4 @ before / (chance**4).sum())  # Between samples. The mean is early, by a long tail.
    onset = round(mode) - before[0]
    error_s = np.hypot(np.sqrt(chance @ (before - mode) ** 2) / search.rate_hz, _LEAST_ERROR / search.band_hz[1])
    if not low - step <= start + mode <= high:
        return None
    return Pick(row, start + mode, float(error_s), float(np.sqrt(signal[onset] / noise[onset])))


def _waves(search: Search, features: Features, row: int, start: int, end: int) -> np.ndarray | None:
    channels = _whole_channels(search, features, row, start, end)
    return features.records.data[channels, start:end] if channels and end > start else None


def _whole_channels(search: Search, features: Features, row: int, start: int, end: int) -> list[int]:
    """The best channels for a row that have no fault between two samples."""
    for group in channel_choices(search, row // 2, row % 2):
        if whole := [channel for channel in group if features.records.valid[channel, start:end].all()]:
            return whole
    return []


def _by_phasenet(
    search: Search, archive: Archive, features: Features, low: Floats, high: Floats
) -> Callable[[int], Pick | None]:
    """A picker of rows that takes the peak of the phase's probability, and its width for the error."""
    records, window = features.records, search._step * WINDOW_STEPS
    curves = probabilities(str(search.weights), archive, records.time_of(low.min()), records.time_of(high.max()))

    def pick(row: int) -> Pick | None:
        channels = _whole_channels(search, features, row, round(low[row]) - window, round(high[row]) + window)
        sensor = search.channels[channels[0]][:-1] if channels else ""
        for start, rate_hz, chance in curves(sensor, "PS"[row % 2]) if channels else ():
            samples = ((start - records.start).total_seconds() + np.arange(len(chance)) / rate_hz) * search.rate_hz
            inside = np.flatnonzero((samples >= low[row]) & (samples <= high[row]))
            if len(inside) < 3 or not chance[peak := inside[chance[inside].argmax()]] >= _MIN_PROBABILITY:
                continue
            at = round(samples[peak])
            if peak in (inside[0], inside[-1]) or features.claimed[row, at // search._step]:
                continue
            lower = np.flatnonzero(np.append(~(chance >= chance[peak] / 2), True))
            width = lower[lower > peak][0] - lower[lower < peak].max(initial=-1) - 1
            energy = np.square(records.data[channels, at - window : at + window], dtype=float)
            snr = np.sqrt(energy[:, window:].sum() / (energy[:, :window].sum() + 1e-300))
            return Pick(row, float(samples[peak]), float(width / rate_hz / 2.355), float(snr))
        return None

    return pick
