"""Runs detectors over records, and keeps all that any threshold will need."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.summaries import summarised
from core._base.threads import map_chunks, report
from core._base.wording import first_few
from core.detection._detectors import Detectors, Sensor
from core.detection._noise import Coverage, background, step_edges
from core.detection._parents import as_timedelta, check_alike, station_of
from core.detection._sliding import Bank, slide
from core.waveforms import Archive, Records, RecordsLike, as_records_or_archive

CHANNEL_CORRELATION = 0.65
PEAK_RADIUS_S = 0.25
_TIE_BREAK = 1e-3


@dataclass(frozen=True)
class Peaks:
    """The local maxima of one detector's statistic."""

    sample: np.ndarray
    statistic: np.ndarray
    rank: np.ndarray  # the statistic, with the ties of a sliding maximum broken
    step: np.ndarray  # of the background
    channels: np.ndarray  # that have data
    channels_above: np.ndarray  # that correlate above 0.65


@summarised("start", "rate_hz")
@dataclass(frozen=True)
class Scan:
    """Detectors run over records. Sample t of a statistic is at `start` + t/`rate_hz`, as in the records.

    Attributes
    ----------
    detectors, records
        What was run, and over which filtered samples.
    statistic
        (detectors, samples): the network's mean correlation, from −1 to 1, or for subspaces its share of energy, from 0
        to 1.
    edges
        The numbers of the samples between which a threshold is constant.
    background
        (detectors, steps, 5): the statistic's median and MAD, and without events its mean, its variance and its mean
        square change between samples.
    peaks
        The local maxima of each detector's statistic.
    covered_s
        The seconds for which the best-served detector has any data.
    notes
        Sentences on missing channels, and on how raw records were filtered.
    """

    detectors: Detectors
    records: Records
    statistic: np.ndarray
    edges: np.ndarray
    background: np.ndarray
    peaks: tuple[Peaks, ...]
    covered_s: float
    notes: tuple[str, ...]

    @property
    def start(self) -> pd.Timestamp:
        return self.records.start

    @property
    def rate_hz(self) -> float:
        return self.records.rate_hz

    def times(self, samples: Any = None) -> pd.DatetimeIndex:
        """The times of samples, in UTC.

        Parameters
        ----------
        samples
            Their numbers, from 0. By default all.
        """
        samples = np.arange(self.statistic.shape[1]) if samples is None else np.asarray(samples)
        return pd.DatetimeIndex(self.start.to_datetime64() + as_timedelta(samples / self.rate_hz), tz="UTC")

    def index(self, template: str | int) -> int:
        """The row of `statistic` for a detector.

        Parameters
        ----------
        template
            A detector's name, or its number from 0.
        """
        names = self.detectors.names
        if template in names:
            return names.index(str(template))
        if template in range(len(names)):
            return int(template)
        raise InputError(f"There is no detector {template!r}. Choose from {', '.join(names[:20])}.")

    def station_statistics(self, template: str | int) -> dict[str, np.ndarray]:
        """One detector's statistic at each station (NET.STA), after moveouts. It is computed on each call.

        Parameters
        ----------
        template
            A detector's name, or its number from 0.
        """
        stations: dict[str, list[Sensor]] = {}
        for sensor in self.detectors.members[self.index(template)].sensors:
            stations.setdefault(station_of(sensor.channels[0]), []).append(sensor)
        sums, _ = _sums(list(stations.values()), self.records, pearson=self.detectors.method == "matched")
        return dict(zip(stations, sums, strict=True))


def scan(detectors: Detectors, records: RecordsLike) -> Scan:
    """Each detector's network statistic at every sample. A channel adds 0 where it has no data.

    Parameters
    ----------
    detectors
        What `build_detectors` gave.
    records
        `Records` in the detectors' band and at their rate. Or an unfiltered `Archive`, ObsPy Stream or Trace, which is
        read whole in that band and at that rate, with its gaps masked, as the scan's notes then say.
    """
    records, reading_notes = _filtered_like(detectors, as_records_or_archive(records, "records"))
    check_alike(records, detectors.rate_hz, detectors.band_hz)
    wanted = {name for detector in detectors.members for sensor in detector.sensors for name in sensor.channels}
    gaps = {name: _gaps(records, name) for name in wanted}
    count, rate, matched = records.data.shape[1], records.rate_hz, detectors.method == "matched"
    if count < detectors.length:
        raise InputError(f"The records last {count / rate:g} s, less than a template. Give longer ones.")
    groups = [detector.sensors for detector in detectors.members]
    statistic, votes = _sums(groups, records, pearson=matched, vote_above=CHANNEL_CORRELATION if matched else None)
    first = round(records.start.timestamp() * rate + 0.25)  # No tie for records half a sample off the clock.
    edges = step_edges(first, count, rate)

    def summarise(row: int, unfloored: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, Peaks, int]:
        coverage = _coverage(groups[row], gaps, detectors.length, count)
        noise = background(unfloored, coverage, first, edges, rate, signed=matched)
        at = _maxima(rank, max(1, round(PEAK_RADIUS_S * rate)))
        at = at[(statistic[row, at] > 0) & (coverage.channels[coverage.at(at)] > 0)].astype(np.int32)
        above = np.zeros(len(at), dtype=np.uint8) if votes is None else votes[row, at]
        steps = (np.searchsorted(edges, at, side="right") - 1).astype(np.int32)
        peaks = Peaks(at, statistic[row, at], rank[at], steps, coverage.channels[coverage.at(at)], above)
        return noise, peaks, int(np.diff(coverage.edges, append=count)[coverage.channels > 0].sum())

    if detectors.window_s:
        summaries = []
        for row, sensors in enumerate(groups):
            report("Sliding the window", row / len(groups))
            floored, unfloored = _window_sums(sensors, records, detectors)
            rank = floored + np.float32(_TIE_BREAK) * statistic[row]
            statistic[row] = floored
            summaries.append(summarise(row, unfloored, rank))
    else:
        rows = range(len(groups))
        summaries = map_chunks(lambda k: summarise(k, statistic[k], statistic[k]), rows, stage="Measuring the noise")
    noise, peaks, covered = zip(*summaries, strict=True)
    absent = sorted(name for name in wanted if name not in records.channels or gaps[name][1][0] > count)
    notes: list[str] = [Caution(f"There are no records of {', '.join(absent)}, which add 0 to the statistic.")] * bool(
        absent
    )
    notes += reading_notes
    return Scan(detectors, records, statistic, edges, np.array(noise), peaks, max(covered) / rate, tuple(notes))


def _filtered_like(detectors: Detectors, source: Records | Archive) -> tuple[Records, list[str]]:
    """Records as they are, or an archive read as the templates were, with notes that say so."""
    if isinstance(source, Records):
        return source, []
    if detectors.band_hz is None:
        raise InputError("These templates have no band in which to read raw records. Give Records filtered like them.")
    records = source.read(band_hz=detectors.band_hz, rate_hz=detectors.rate_hz)
    low, high = records.band_hz
    notes = [f"{source.name} was filtered from {low:g} to {high:g} Hz at {records.rate_hz:g} Hz, like the templates."]
    if len(records.skipped):
        reasons = first_few(records.skipped["reason"])
        notes.append(
            Caution(f"Some stretches were not searched ({reasons}). `records.skipped` of the scan lists them.")
        )
    return records, [*notes, *records.notes]


def _sums(
    groups: Sequence[Sequence[Sensor]], records: Records, *, pearson: bool, vote_above: float | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The weighted mean statistic of each group of sensors."""
    rows = {name: row for row, name in enumerate(records.channels)}
    filters: dict[tuple[int, ...], list[tuple[np.ndarray, int, int, float]]] = {}
    for output, sensors in enumerate(groups):
        total = sum(sensor.weight for sensor in sensors)
        for sensor in sensors:
            if all(name in rows for name in sensor.channels):
                entries = filters.setdefault(tuple(rows[name] for name in sensor.channels), [])
                entries += [(vector, output, sensor.offset, sensor.weight / total) for vector in sensor.basis]
    banks = [Bank(key, *map(np.array, zip(*entries, strict=True))) for key, entries in filters.items()]
    shape = (len(groups), records.data.shape[1])
    return slide(banks, records.data, records.valid, shape, pearson=pearson, vote_above=vote_above)


def _window_sums(sensors: Sequence[Sensor], records: Records, detectors: Detectors) -> tuple[np.ndarray, np.ndarray]:
    """The weighted sum of each sensor's sliding maximum, with the floor and without."""
    from scipy.ndimage import maximum_filter1d

    floored, unfloored = np.zeros((2, records.data.shape[1]), dtype=np.float32)
    size = 2 * round(detectors.window_s * records.rate_hz / 2) + 1
    for sensor in sensors:
        highest = maximum_filter1d(_sums([[sensor]], records, pearson=False)[0][0], size, mode="constant")
        floored += sensor.weight * highest * (highest >= detectors.floor)
        unfloored += sensor.weight * highest
    return np.minimum(floored, 1), unfloored


def _maxima(values: np.ndarray, radius: int) -> np.ndarray:
    """The samples that are highest within `radius`, and the first among equals."""
    padded = np.pad(values, radius, constant_values=-np.inf)
    at = np.flatnonzero((values > padded[radius - 1 : -radius - 1]) & (values >= padded[radius + 1 :][: len(values)]))
    for distance in range(2, radius + 1):
        here = values[at]
        at = at[(here > padded[at + radius - distance]) & (here >= padded[at + radius + distance])]
    return at


def _gaps(records: Records, channel: str) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of a channel's gaps. The times before and after the records count as gaps."""
    changes = np.zeros(0, dtype=np.int64)
    if channel in records.channels:
        changes = np.flatnonzero(np.diff(records.valid[records.channels.index(channel)], prepend=False, append=False))
    return np.concatenate([[-(2**60)], changes[1::2]]), np.concatenate([changes[::2], [2**60]])


def _coverage(
    sensors: Sequence[Sensor], gaps: dict[str, tuple[np.ndarray, np.ndarray]], length: int, count: int
) -> Coverage:
    blind = [
        [(gaps[name][0] - length + 1 - sensor.offset, gaps[name][1] - sensor.offset) for name in sensor.channels]
        for sensor in sensors
    ]
    edges = np.unique(np.concatenate([[0], *(ends for spans in blind for span in spans for ends in span)]))
    edges = edges[(edges >= 0) & (edges < count)]
    live = np.array(
        [
            np.all([np.searchsorted(a, edges, "right") == np.searchsorted(b, edges, "right") for a, b in spans], axis=0)
            for spans in blind
        ]
    )
    weights, sizes = np.array([s.weight for s in sensors]), np.array([len(s.channels) for s in sensors])
    return Coverage(edges, weights @ live, weights**2 @ live, (sizes @ live).astype(np.int16))
