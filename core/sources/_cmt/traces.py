"""Turns records into band-passed displacement in the vertical, radial and transverse directions."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import cosdg, sindg

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Complexes, Floats, bearing, distance_km, wrap_longitude
from core._base.summaries import summarised
from core._base.threads import report
from core._base.wording import first_few
from core.sources._cmt.screening import Unusable, samples_of, spectrum_of
from core.sources._cmt.window import Window, checked_window
from core.waveforms import (
    Archive,
    ArchiveLike,
    Epoch,
    Instruments,
    InstrumentsLike,
    StationsLike,
    as_archive,
    as_instruments,
    as_stations,
    counts_per_metre,
    epochs_of,
    epochs_of_table,
    sac_headers,
    utc,
)

UNITS = ("counts", "displacement", "velocity", "acceleration")
FEWEST_TRACES, FEWEST_STATIONS = 4, 2

_NO_RESPONSE, _NO_PLACE = "no response", "no coordinates"
_LEVEL_DEGREES = 5.0


@dataclass(frozen=True)
class Origin:
    """Where the search starts. A time without a zone is UTC."""

    time: pd.Timestamp
    latitude: float
    longitude: float


@summarised(table="table")
@dataclass(frozen=True, eq=False)
class Traces:
    """Band-passed displacement, ready for `invert_cmt`. `prepare_traces` makes it.

    Attributes
    ----------
    origin
        The time, latitude and longitude from which the search starts.
    window
        The band, the sampling interval and the length of the traces.
    table
        station, component (Z up, R away, T clockwise; a lone horizontal keeps its letter), channel, latitude,
        longitude, distance_km and azimuth from the epicentre, and the azimuth of positive motion (`direction`, NaN for
        Z). Angles are degrees.
    data
        Displacement in m, a row for each row of `table`, at `times_s` from the origin.
    set_aside
        The channel and reason of those that cannot be used.
    notes
        Sentences on what was assumed or left out.
    """

    origin: Origin
    window: Window
    table: pd.DataFrame
    data: Floats
    set_aside: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def times_s(self) -> Floats:
        return self.window.times_s

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.table["station"]))


@dataclass(frozen=True)
class _Motion:
    channel: str
    component: str
    latitude: float
    longitude: float
    azimuth: float
    dip: float
    spectrum: Complexes
    short: bool


def prepare_traces(
    archive: ArchiveLike,
    *,
    time: Any,
    latitude: float,
    longitude: float,
    units: str = "counts",
    instruments: InstrumentsLike | None = None,
    stations: StationsLike | None = None,
    band_s: Sequence[float] = (20.0, 50.0),
    window_s: float | None = None,
    interval_s: float | None = None,
) -> Traces:
    """Remove the response, band-pass, decimate and rotate, with the defaults of Nakano et al. (2015).

    Coordinates come from `stations`, else from `instruments`, else from SAC headers.

    Parameters
    ----------
    archive
        The records around the event: an `Archive` or an ObsPy Stream.
    time
        The origin time. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
    latitude, longitude
        The epicentre, in degrees.
    units
        What the samples are: "counts", or "displacement" in m, "velocity" in m/s or "acceleration" in m/s². Only counts
        need a response.
    instruments
        The sensors' responses and directions, from `read_instruments` or as an ObsPy Inventory.
    stations
        A table of station, latitude and longitude in degrees, or an ObsPy Inventory.
    band_s
        The shortest and the longest period to keep, in seconds.
    window_s
        The length of the traces in seconds, of which an eighth precedes the origin. By default 10.24 times the
        longest period, and at least 128.
    interval_s
        The seconds between their samples. By default a tenth of the shortest period.
    """
    archive, instruments = as_archive(archive, in_counts=units == "counts"), as_instruments(instruments)
    stations = None if stations is None else as_stations(stations)
    origin, window = checked_origin(time, latitude, longitude), checked_window(band_s, window_s, interval_s)
    if units not in UNITS:
        raise InputError(f"units must be one of {', '.join(UNITS)}, not {units!r}.")
    instruments = instruments or Instruments()
    epochs = defaultdict(list)
    for epoch in (*(() if stations is None else epochs_of_table(stations)), *epochs_of(instruments)):
        epochs[epoch.codes[1]].append(epoch)
    for channel, row in sac_headers(archive).iterrows():
        codes = tuple(str(channel).split(".", 3))
        epochs[codes[1]].append(Epoch(codes, row["latitude"], row["longitude"], row["azimuth"], row["dip"]))
    pieces, aside, kept = _pieces(archive, origin, window), dict[str, str](), dict[tuple[str, str], list[_Motion]]()

    def motions(sensor: list[str]) -> list[_Motion]:
        found = []
        for channel in sensor:
            known = [epoch for epoch in epochs[channel.split(".")[1]] if epoch.covers(channel, origin.time)]
            try:
                found.append(_motion(channel, pieces[channel], known, origin, window, units))
            except Unusable as reason:
                aside[channel] = str(reason)
        return _rotated(found, origin, aside)

    sites = _sensors(archive)
    for done, (site, sensors) in enumerate(sites.items()):
        report("Preparing the records", done / len(sites))
        best: list[_Motion] = []
        chosen = sensors[0]
        for sensor in sensors:
            if len(best) < 3 and len(found := motions(sensor)) > len(best):
                best, chosen = found, sensor
        for channel in (channel for sensor in sensors if sensor is not chosen for channel in sensor):
            aside.setdefault(channel, "another sensor of the station is used")
        if best:
            kept[site] = best
    _check_enough(archive.name, kept, aside)
    return _traces(origin, window, kept, aside, _archive_notes(archive, instruments))


def checked_origin(time: Any, latitude: float, longitude: float) -> Origin:
    east = float(wrap_longitude(checked_number("longitude", longitude, low=-360, high=360)))
    return Origin(utc(time).as_unit("us"), checked_number("latitude", latitude, low=-90, high=90), east)


def _pieces(archive: Archive, origin: Origin, window: Window) -> dict[str, list[Any]]:
    start = origin.time + pd.Timedelta(seconds=window.times_s[0])
    end = start + pd.Timedelta(seconds=window.length_s)
    pieces = defaultdict(list)
    for trace in archive.stream(start, end):
        pieces[trace.id].append(trace)
    if not pieces:
        raise InputError(
            f"{archive.name} runs from {archive.start:%Y-%m-%d %H:%M:%S} to {archive.end:%Y-%m-%d %H:%M:%S}, and has "
            f"no samples around {origin.time:%Y-%m-%d %H:%M:%S}. Check the origin time, which is in UTC."
        )
    return pieces


def _sensors(archive: Archive) -> dict[tuple[str, str], list[list[str]]]:
    """Each station's channels by sensor, with broad-band seismometers first."""
    sensors, sites = defaultdict(list), defaultdict(list)
    for channel in archive.channels:
        sensors[channel[:-1]].append(channel)
    for prefix in sorted(sensors, key=lambda prefix: (not prefix.endswith(("BH", "HH", "MH", "LH")), prefix)):
        network, station = prefix.split(".")[:2]
        sites[network, station].append(sensors[prefix])
    return sites


def _motion(channel: str, pieces: list[Any], known: list[Epoch], origin: Origin, window: Window, units: str) -> _Motion:
    place = next((epoch for epoch in known if math.isfinite(epoch.latitude + epoch.longitude)), None)
    response = next((epoch.response for epoch in known if epoch.response is not None), None)
    if units == "counts" and response is None:
        raise Unusable(_NO_RESPONSE)
    if place is None:
        raise Unusable(_NO_PLACE)
    frequencies = window.frequencies_hz
    if units != "counts":
        transfer = (2j * np.pi * frequencies) ** (UNITS.index(units) - 1)
    elif (evaluated := counts_per_metre(response, frequencies)) is None:
        raise Unusable("the response is faulty, or not to ground motion")
    else:
        transfer = evaluated
    distance = float(distance_km(origin.longitude, origin.latitude, place.longitude, place.latitude))
    samples, times = samples_of(pieces, origin.time, window, distance)
    spectrum = spectrum_of(samples, times, window, distance, differenced=units == "displacement")
    letter = channel[-1].upper()
    radial = _radial(origin, place.longitude, place.latitude)
    # Programs that rotate records often leave the old orientation in the header.
    azimuths = [{"R": radial, "T": radial + 90}.get(letter, math.nan), *(epoch.azimuth for epoch in known)]
    dips = [0.0 if letter in "RTNE" else math.nan, *(epoch.dip for epoch in known)]
    azimuth = next(filter(math.isfinite, azimuths), {"Z": 0.0, "N": 0.0, "E": 90.0}.get(letter, math.nan))
    dip = next(filter(math.isfinite, dips), {"Z": -90.0, "1": 0.0, "2": 0.0}.get(letter, math.nan))
    if letter == "Z" and abs(dip) < 45:  # A dip written where SAC expects an incidence, or left at zero.
        dip = -90.0
    if abs(dip) == 90:
        azimuth = 0.0
    if math.isnan(azimuth + dip):
        raise Unusable("unknown orientation")
    short = times[-1] - times[0] < 0.98 * window.length_s
    return _Motion(channel, letter, place.latitude, place.longitude, azimuth, dip, spectrum / transfer, short)


def _radial(origin: Origin, longitude: float, latitude: float) -> float:
    return float(bearing(longitude, latitude, origin.longitude, origin.latitude) + 180) % 360


def _rotated(motions: list[_Motion], origin: Origin, aside: dict[str, str]) -> list[_Motion]:
    """Whichever of Z, R and T the sensor's channels determine. A lone horizontal stays as it points."""
    if not motions:
        return []
    radial = _radial(origin, motions[0].longitude, motions[0].latitude)
    turn, dip = np.array([(motion.azimuth - radial, motion.dip) for motion in motions]).T
    axes = np.stack([-sindg(dip), cosdg(dip) * cosdg(turn), cosdg(dip) * sindg(turn)], axis=1)
    mixing = np.linalg.pinv(axes, rcond=0.2)
    rotated, spent = [], np.zeros(len(motions), bool)
    for at, (component, azimuth) in enumerate({"Z": math.nan, "R": radial, "T": (radial + 90) % 360}.items()):
        if (mixing @ axes)[at, at] > cosdg(_LEVEL_DEGREES) ** 2:
            parts = np.abs(mixing[at]) > 1e-6
            names = "+".join(motion.channel for motion, part in zip(motions, parts, strict=True) if part)
            spectrum = mixing[at] @ np.array([motion.spectrum for motion in motions])
            rotated.append(replace(motions[0], channel=names, component=component, azimuth=azimuth, spectrum=spectrum))
            spent |= parts
    for motion, is_spent in zip(motions, spent, strict=True):
        if not is_spent and abs(motion.dip) <= _LEVEL_DEGREES:
            rotated.append(motion)
        elif not is_spent:
            aside[motion.channel] = "tilted, and without the other components"
    return rotated


def _check_enough(name: str, kept: dict[tuple[str, str], list[_Motion]], aside: dict[str, str]) -> None:
    count = sum(map(len, kept.values()))
    if count >= FEWEST_TRACES and len(kept) >= FEWEST_STATIONS:
        return
    remedies = {
        _NO_RESPONSE: " Give StationXML or poles and zeros for the event's date, or the units if the records are "
        "already in displacement.",
        _NO_PLACE: " Give StationXML or a table of stations.",
    }
    causes = [
        f"Set aside, {reason}: {first_few([c for c in aside if aside[c] == reason], 3)}.{remedies.get(reason, '')}"
        for reason, _ in Counter(aside.values()).most_common(3)
    ]
    raise InputError(
        f"{name} has too few usable traces: {count} from {len(kept)} stations, where an inversion needs "
        f"{FEWEST_TRACES} from {FEWEST_STATIONS}. {' '.join(causes) or 'Add records.'}"
    )


def _archive_notes(archive: Archive, instruments: Instruments) -> list[str]:
    """Responses that lie among the records were not left out."""
    names = {name for name, _ in instruments.files}

    def is_moot(note: str) -> bool:
        head, _, files = note.removesuffix(".").partition(": ")
        return "neither miniSEED" in head and set(files.partition(" and ")[0].split(", ")) <= names

    return [note for note in archive.notes if not is_moot(note)]


def _traces(
    origin: Origin, window: Window, kept: dict[tuple[str, str], list[_Motion]], aside: dict[str, str], notes: list[str]
) -> Traces:
    uses = Counter(station for _, station in kept)
    motions = [motion for some in kept.values() for motion in some]
    names = [site[1] if uses[site[1]] == 1 else ".".join(site) for site, some in kept.items() for _ in some]
    rows = [(m.component, m.channel, m.latitude, float(wrap_longitude(m.longitude)), m.azimuth) for m in motions]
    table = pd.DataFrame(rows, columns=["component", "channel", "latitude", "longitude", "direction"])
    table.insert(0, "station", names)
    path = origin.longitude, origin.latitude, table["longitude"].to_numpy(), table["latitude"].to_numpy()
    table = table.assign(distance_km=distance_km(*path), azimuth=bearing(*path))
    table = table.sort_values(["distance_km", "station"], kind="stable")
    data = window.series(np.array([motion.spectrum for motion in motions])[table.index] * window.gain)
    if short := sum(motion.short for motion in motions):
        notes.append(
            f"{short} traces are shorter than the window of {window.length_s:g} s, and were tapered and padded."
        )
    for reason in dict.fromkeys(aside.values()):
        notes.append(
            Caution(f"Set aside, {reason}: {first_few([channel for channel in aside if aside[channel] == reason])}.")
        )
    set_aside = pd.DataFrame(sorted(aside.items()), columns=["channel", "reason"], dtype="str")
    return Traces(origin, window, table.reset_index(drop=True), data, set_aside, tuple(notes))
