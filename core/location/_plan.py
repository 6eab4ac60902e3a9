"""Plans a search: which channels, band, grid and windows suit a network."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import distance_km
from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.location._grid import SourceGrid, aperture_of, depth_range, source_grid
from core.location._phasenet import weights_file
from core.location._travel import TravelTimes, checked_stations, travel_times
from core.waveforms import Archive, ArchiveLike, StationsLike, as_archive, as_stations, checked_band, utc

FEATURES = ("onset", "envelope")
PICKERS = ("aic", "phasenet")
WINDOW_STEPS = 3  # Samples of the network response in a window.
NOISE_WINDOWS = 6  # The length of the long-term average.
NOISE_BLOCK_WINDOWS = 120  # The length of the blocks in which noise is measured.

_MIN_STATIONS = 4
_MAX_DISTANCE_KM = 1000.0
_WIDER = (1 / 3, 2)  # Records are read in so much wider a band, and then filtered causally.
_SEISMOMETERS = "HLPNG"  # Instrument codes, in order of preference.
_CHAIN = 4  # An event can hide one that is a travel time away, and that the next: so many such steps are followed.


class Sensor(NamedTuple):
    """Rows of `Search.channels`."""

    station: int
    vertical: tuple[int, ...]
    horizontal: tuple[int, ...]


@summarised()
@dataclass(frozen=True, eq=False)
class Search:
    """A picklable plan, with every default resolved. `plan_search` makes one, the same for the same input.

    A span is read with `overlap_s` more on each side, and each second read takes about `bytes_per_second` of memory.

    Attributes
    ----------
    stations, channels
        Those in use.
    times, grid
        The travel times to the stations, and the trial sources.
    depth_km
        The top and bottom of the grid in km, positive down from sea level.
    band_hz, rate_hz
        The filter's corners and the sampling rate, in Hz.
    feature, window_s
        What is summed, "onset" or "envelope", and the seconds over which it is measured.
    threshold
        In MADs above the running median of the network response.
    min_picks
        The fewest picks that make an event.
    picker, weights
        "aic" or "phasenet", and the file of PhaseNet's weights.
    notes
        Sentences on what was assumed or left out.
    """

    stations: pd.DataFrame
    channels: tuple[str, ...]
    times: TravelTimes
    grid: SourceGrid
    depth_km: tuple[float, float]
    band_hz: tuple[float, float]
    rate_hz: float
    feature: str
    window_s: float
    threshold: float
    min_picks: int
    picker: str
    weights: str | None
    notes: tuple[str, ...]
    _sensors: tuple[Sensor, ...]  # Of one station, the preferred comes first.
    _read_band_hz: tuple[float, float]
    _longest_s: float  # No travel time from the grid is longer.

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords of `plan_search` that make this plan again, as plain numbers, lists and text."""
        lists = {"band_hz": self.band_hz, "area": self.grid.area, "depth_km": self.depth_km}
        names = ("rate_hz", "feature", "window_s", "threshold", "min_picks", "picker", "weights")
        plain = {name: getattr(self, name) for name in names}
        return {name: list(values) for name, values in lists.items()} | {"spacing_km": self.grid.spacing_km} | plain

    @property
    def overlap_s(self) -> float:
        # The noise of the features, and then that of the response, each come from a block and its two neighbours.
        return float(math.ceil(self._context_s + self._longest_s + (4 * NOISE_BLOCK_WINDOWS + 20) * self.window_s))

    @property
    def bytes_per_second(self) -> float:
        return 6 * len(self.channels) * self.rate_hz + (40 * len(self.stations) + 100) / self._step_s

    def around(self, archive: ArchiveLike, start: Any, end: Any) -> Archive:
        """The small part of the archive's index that `find_events` needs for a span, to send to a worker.

        Parameters
        ----------
        archive
            The continuous records: an `Archive`, or an ObsPy Stream or Trace.
        start, end
            The span of origin times. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
        """
        archive = as_archive(archive)
        overlap = pd.Timedelta(seconds=self.overlap_s + self.window_s)
        since, until = utc(start, "start") - overlap, utc(end, "end") + overlap
        return archive.around(since, until, band_hz=self._read_band_hz, rate_hz=self.rate_hz)

    def __getstate__(self) -> dict[str, Any]:
        """The moveouts are many times the rest, and quick to make again."""
        return {name: value for name, value in self.__dict__.items() if name != "_moveouts"}

    @property
    def _step(self) -> int:
        """Samples of the records in one of the response."""
        return round(self.window_s * self.rate_hz / WINDOW_STEPS)

    @property
    def _step_s(self) -> float:
        return self._step / self.rate_hz

    @property
    def _context_s(self) -> float:
        return _CHAIN * self._longest_s

    @property
    def _min_stations(self) -> int:
        return min(_MIN_STATIONS, len(self.stations) - 1, self.min_picks - 1)

    def _covers(self, events: pd.DataFrame) -> NDArray[np.bool_]:
        """Whether the travel times reach from each event to every station."""
        ends = (table[name].to_numpy(float) for table in (events, self.stations) for name in ("longitude", "latitude"))
        lon, lat, *stations = ends
        near = distance_km(lon[:, None], lat[:, None], *stations).max(axis=1) <= self.times.max_distance_km
        return np.asarray(near & (events["depth_km"].to_numpy() <= self.times.max_depth_km))

    @cached_property
    def _moveouts(self) -> NDArray[np.int32]:
        """In samples of the response, as (sources, 2 × stations)."""
        moveouts = np.empty((self.grid.size, 2 * len(self.stations)), np.int32)
        for first in range(0, len(moveouts), 4096):
            part = moveouts[first : first + 4096]
            seconds = self.times.to(*self.grid.positions(first + np.arange(len(part))))
            part[:] = np.rint(seconds.reshape(part.shape) / self._step_s)
        return moveouts


def plan_search(
    archive: ArchiveLike,
    stations: StationsLike,
    model: VelocityModel,
    *,
    band_hz: Sequence[float] | None = None,
    rate_hz: float | None = None,
    area: Sequence[float] | None = None,
    depth_km: Sequence[float] | None = None,
    spacing_km: float | None = None,
    feature: str = "onset",
    window_s: float | None = None,
    threshold: float | None = None,
    min_picks: int | None = None,
    picker: str = "aic",
    weights: str | os.PathLike[str] | None = None,
) -> Search:
    """Plan a search of the archive. What is not given follows from the network and the records' rate.

    No samples are read. Too few stations, or a grid too large for memory, is an InputError.

    Parameters
    ----------
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
        At least 4 must have records.
    model
        The flat layers, from `read_model` or `bundled_model`.
    band_hz
        The low and high corners of the band-pass filter, in Hz. By default 2 to 12 Hz for a network 70 km across, and
        higher for a smaller one.
    rate_hz
        Samples per second. By default the slowest native rate, halved while that leaves three samples to a period of
        the band's top.
    area
        (west, east, south, north) of the trial sources, in degrees. By default the stations' extent, with a fifth of
        their aperture around it.
    depth_km
        Their (top, bottom) in km, positive down from sea level. By default from the median station down 0.6 apertures,
        and 30 km at most.
    spacing_km
        The distance between them, in km. By default that which gives about 40,000.
    feature
        What is summed over the stations: "onset" or "envelope".
    window_s
        The seconds over which the feature is measured. By default the time in which S crosses a cell, and at least two
        over the bandwidth.
    threshold
        How far a peak must rise above the running median of the network response, in MADs. By default 8.
    min_picks
        The fewest picks that make an event. By default 6, and more for a network of over five stations.
    picker
        "aic", which finds a change of variance, or the neural network "phasenet".
    weights
        PhaseNet's weights: the file or folder that SeisBench saved them to, or a name in its store.
    """
    archive, stations = as_archive(archive), as_stations(stations)
    for name, value, known in (("feature", feature, FEATURES), ("picker", picker, PICKERS)):
        if value not in known:
            raise InputError(f"{name} must be {' or '.join(known)}, not {value!r}.")
    if weights is not None and picker != "phasenet":
        raise InputError(f"The {picker} picker takes no weights. Leave them out, or choose the picker phasenet.")
    threshold = 8.0 if threshold is None else checked_number("threshold", threshold, low=1)
    placed, remarks = checked_stations(stations)
    notes = [*stations.attrs.get("notes", ()), *remarks]
    channels = _seismic_channels(archive, placed, notes)
    band = _default_band(archive, channels, _in_use(placed, channels, notes)) if band_hz is None else band_hz
    band = checked_band(band)
    archive.rate_for(band)
    if slow := [channel for channel in channels if archive.rates_hz[channel][0] <= 2 * band[1]]:
        notes.append(Caution(f"Channels too slow for {band[1]:g} Hz were left out: {first_few(slow, 8)}."))
        channels = [channel for channel in channels if channel not in slow]
    used = _in_use(placed, channels, notes)
    rate = _default_rate(archive, channels, band[1]) if rate_hz is None else rate_hz
    rate = archive.checked_filter(band, rate)[1]
    natives = [native for channel in channels for native in archive.rates_hz[channel] if native > 2 * band[1]]
    wide = _WIDER[0] * band[0], max(band[1], min(_WIDER[1] * band[1], 0.45 * min(rate, *natives)))
    archive.checked_filter(wide, rate)

    depths = depth_range(used, depth_km)
    grid = source_grid(used, area, depths, spacing_km)
    if window_s is None:  # The time in which S crosses a cell, and enough for the band to give a steady mean.
        speed = float(np.mean(model.vs_km_s[model.layer_at(grid.depths_km)]))
        window_s = max(grid.spacing_km / speed, 2 / (band[1] - band[0]))
    window = checked_number("window_s", window_s, low=1 / band[1], high=max(60, 20 / (band[1] - band[0])))
    window = WINDOW_STEPS * max(1, round(window * rate / WINDOW_STEPS)) / rate
    least = max(6, round(3.6 + 1.28 * math.sqrt(len(used)))) if min_picks is None else min_picks
    if not checked_number("min_picks", least, low=4, high=2 * len(used)).is_integer():
        raise InputError(f"min_picks must be a whole number, not {least:g}.")
    found = weights_file(weights) if picker == "phasenet" else None

    west, east, south, north = grid.area
    corners = np.array([[west], [west], [east], [east]]), np.array([[south], [north], [south], [north]])
    distances = distance_km(*corners, used["longitude"], used["latitude"]).max(axis=0)
    if (reach := float(distances.max())) > _MAX_DISTANCE_KM:
        raise InputError(
            f"The grid reaches {reach:,.0f} km from station {used['station'][distances.argmax()]}, and flat layers "
            f"serve for {_MAX_DISTANCE_KM:,.0f} km at most. Check the coordinates, or give a smaller area."
        )
    times = travel_times(model, used, max_distance_km=1.1 * reach, max_depth_km=depths[1])
    longest = max(float(times.to(*corners, [depth]).max()) for depth in np.linspace(*depths, 5))
    settings = depths, band, rate, feature, window, threshold, int(least), picker, found
    sensors = _sensors(archive, channels, used)
    if upright := set(used.index) - {sensor.station for sensor in sensors if sensor.horizontal}:
        notes.append(f"S is sought on the vertical at {first_few(used['station'][sorted(upright)], 8)}.")
    told = tuple(dict.fromkeys(notes))
    return Search(used, tuple(channels), times, grid, *settings, told, sensors, wide, 1.05 * longest)


def _seismic_channels(archive: Archive, placed: pd.DataFrame, notes: list[str]) -> list[str]:
    """The channels of ground motion at stations with coordinates."""
    networks = dict(zip(placed["station"], placed.get("network", [""] * len(placed)), strict=True))
    present = {tuple(channel.split(".")[:2]) for channel in archive.channels}
    kept, unplaced, others = [], [], []
    for channel in archive.channels:
        network, station, _, code = channel.split(".", 3)
        if station not in networks:
            unplaced.append(station)
        elif network != networks[station] and (networks[station], station) in present:
            unplaced.append(f"{network}.{station}")
        elif code[-1:].upper() not in tuple("ZNE123RTXYUVW") or (len(code) == 3 and code[1] not in _SEISMOMETERS):
            others.append(channel)
        else:
            kept.append(channel)
    if unplaced:
        notes.append(Caution(f"Records of stations without coordinates were left out: {first_few(unplaced, 8)}."))
    if others:
        notes.append(f"Channels whose code is not that of ground motion were left out: {first_few(others, 8)}.")
    return kept


def _in_use(placed: pd.DataFrame, channels: Sequence[str], notes: list[str]) -> pd.DataFrame:
    recorded = placed["station"].isin([channel.split(".")[1] for channel in channels])
    notes[:] = [note for note in notes if not note.startswith("Stations without usable records")]
    if not recorded.all():
        notes.append(
            Caution(f"Stations without usable records were left out: {first_few(placed['station'][~recorded], 8)}.")
        )
    used = placed[recorded].reset_index(drop=True)
    if len(used) < _MIN_STATIONS:
        raise InputError(
            f"A search needs at least {_MIN_STATIONS} stations with both records and coordinates, and there "
            + " ".join([f"{'is' if len(used) == 1 else 'are'} {len(used)}.", *dict.fromkeys(notes)])
        )
    if aperture_of(used) < 0.05:
        raise InputError(
            f"The stations {first_few(used['station'], 8)} lie within 50 m of each other. Mend their coordinates."
        )
    return used


def _default_band(archive: Archive, channels: Sequence[str], used: pd.DataFrame) -> tuple[float, float]:
    """The paper's 2 to 12 Hz for 70 km, higher for a smaller array, and within what four stations in five record."""
    fastest = pd.Series({channel: archive.rates_hz[channel][0] for channel in channels})
    rate = fastest.groupby(lambda channel: channel.split(".")[1]).max().quantile(0.2, interpolation="higher")
    high = min(round(float(np.clip(12 * (70 / aperture_of(used)) ** (1 / 3), 8, 40))), 0.4 * float(rate))
    return float(f"{high / 6:.2g}"), float(f"{high:.3g}")


def _default_rate(archive: Archive, channels: Sequence[str], high_hz: float) -> float:
    """The slowest native rate, halved while that leaves three samples to a period of the band's top."""
    rate = min(archive.rates_hz[channel][0] for channel in channels)
    return rate / 2 ** max(0, math.floor(math.log2(rate / (3 * high_hz))))


def _sensors(archive: Archive, channels: Sequence[str], used: pd.DataFrame) -> tuple[Sensor, ...]:
    groups: dict[str, list[int]] = {}
    for row, channel in enumerate(channels):
        groups.setdefault(channel[:-1], []).append(row)
    numbers, ranked = {station: number for number, station in enumerate(used["station"])}, []
    for name, rows in groups.items():
        letters = {channels[row][-1].upper(): row for row in rows}
        vertical = [letters[letter] for letter in "Z3" if letter in letters][:1]
        horizontal = tuple(row for row in rows if row not in vertical)
        _, station, _, code = name.split(".", 3)
        accelerometer = code[1:] in ("N", "G")
        rank = accelerometer, -len(rows), -archive.rates_hz[channels[rows[0]]][0], name
        ranked.append((rank, Sensor(numbers[station], tuple(vertical), horizontal)))
    return tuple(sensor for _, sensor in sorted(ranked))
