"""Moment magnitudes from the displacement spectra of local earthquakes (Beaucé et al. 2022, section 3.1.5)."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._base.threads import report
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.sources._magnitudes.brune import STEPS_PER_OCTAVE, BruneFit, fit_brune
from core.sources._magnitudes.event_windows import FARTHEST_KM, Paths, cut, paths_of, read_around, responses_by_channel
from core.waveforms import (
    Archive,
    ArchiveLike,
    Epoch,
    EventsLike,
    InstrumentsLike,
    PicksLike,
    Records,
    StationsLike,
    as_archive,
    as_events,
    as_instruments,
    as_picks,
    as_stations,
    bandpass_filter,
    counts_per_metre,
    processing_notes,
)

_RADIATION = {"P": 0.52, "S": 0.63}
_FREE_SURFACE = 2.0
_LONGEST_S = 64.0
_LEAD = 0.15  # The share of a window that lies before the arrival.
_P_SHARE = 0.9  # Of the time from P to S: the longest window for P.
_ONSET_S = 0.6
_CYCLES = 2.0  # Of the lowest frequency, in a window.
_TOP = 0.4  # Of the sampling rate. Above it, digitisers cut.
_MOST_ABSORPTION = 3.0  # πft*. A larger correction says more about Q than about the source.
_NO_PLATEAU = "no plateau in the band"
_SPECTRA = ("frequency_hz", "moment_nm", "noise_nm", "fit_nm")


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class MomentMagnitudes:
    """What `moment_magnitudes` gives.

    Attributes
    ----------
    events
        A row for each event given: event_id, mw, mw_error, moment_nm, corner_hz, stations and reason.
    spectra
        A row per frequency for those with an Mw: event_id, phase, frequency_hz, moment_nm (the network's mean),
        noise_nm, fit_nm, corner_hz, and stations (0 outside the band that was fitted).
    notes
        Sentences on what was assumed or left out.
    """

    events: pd.DataFrame
    spectra: pd.DataFrame
    notes: tuple[str, ...]


def moment_magnitudes(
    archive: ArchiveLike,
    events: EventsLike,
    *,
    stations: StationsLike,
    model: VelocityModel,
    instruments: InstrumentsLike | None,
    picks: PicksLike | None = None,
    phase: str | None = None,
    window_s: float | None = None,
    min_snr: float = 2.5,
    min_stations: int = 3,
) -> MomentMagnitudes:
    """Mw = ⅔(log10 M0 − 9.1), with M0 = 4πρv³rΩ0 / 2R from Brune's spectrum fitted to the network's mean.

    Events may be given in chunks of neighbours in time, and the tables joined.

    Parameters
    ----------
    archive
        The continuous records in counts: an `Archive`, or an ObsPy Stream or Trace. They must not be filtered.
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    model
        The flat layers, which give the arrivals, the rock at the source and the loss to Q.
    instruments
        The sensors' responses, from `read_instruments` or as an ObsPy Inventory. Without any, no event has an Mw.
    picks
        Arrivals to use in place of the predicted ones, if near them. A table of event_id, station, phase ("P" or "S")
        and time, or a `Catalog` or an ObsPy Catalog with picks.
    phase
        "P" or "S". By default S, or P if too few stations have horizontal channels.
    window_s
        The seconds of which the spectrum is taken. By default the window grows with distance and with the event.
    min_snr
        The least ratio of the signal's spectral amplitude to the noise's at which a frequency counts.
    min_stations
        The fewest stations that give an Mw.
    """
    archive, instruments = as_archive(archive, in_counts=instruments is not None), as_instruments(instruments)
    events, stations = as_events(events), as_stations(stations)
    picks = None if picks is None else as_picks(picks)
    if phase not in (None, "P", "S"):
        raise InputError(f'phase must be "P" or "S", not {phase!r}.')
    if window_s is not None:
        window_s = checked_number("window_s", window_s, low=0.1, high=600)
    min_snr = checked_number("min_snr", min_snr, low=1)
    min_stations = int(np.ceil(checked_number("min_stations", min_stations, low=1)))
    epochs = responses_by_channel(archive, instruments)
    able = {name: _sensors(archive, epochs, name) for name in "SP"}
    phase = phase or ("S" if len(able["S"]) >= min(min_stations, len(able["P"])) else "P")
    paths = paths_of(events, stations, model, picks, set(able[phase]))
    meter = _Meter(archive, model, phase, epochs, able[phase])

    outcomes: list[BruneFit | str] = ["no location"] * len(events)
    frequencies: dict[int, Floats] = {}
    waiting: dict[float, list[int]] = defaultdict(list)
    for number, path in paths.items():
        if len(path.stations) >= min_stations:
            usual = np.clip(2 ** np.ceil(np.log2(max(np.median(path.arrivals_s[:, 1]) / 2, 1))), 2, 16)
            waiting[window_s or float(usual)].append(number)
        else:
            few = f"too few stations with responses within {FARTHEST_KM:g} km"
            outcomes[number] = few if epochs else "no instrument responses"
    while waiting:
        length = min(waiting)
        some = {key: paths[key].uncrowded(phase, (1 - _LEAD) * length, min_stations) for key in waiting.pop(length)}
        f, measured = meter.spectra(some, length)
        for done, (number, (signal, noise, faults)) in enumerate(measured.items()):
            report("Fitting spectra", done / len(measured))
            t_star = some[number].t_star_s[:, "PS".index(phase)]
            fit = fit_brune(f, signal, noise, t_star, min_snr=min_snr, min_stations=min_stations)
            if fit and fit.has_plateau:
                outcomes[number], frequencies[number] = fit, f
            elif fit:
                outcomes[number] = _NO_PLATEAU
                if window_s is None and length < _LONGEST_S:
                    waiting[min(4 * length, _LONGEST_S)].append(number)
            elif outcomes[number] != _NO_PLATEAU:
                spoiled = faults and np.isfinite(signal).any(axis=1).sum() < min_stations
                outcomes[number] = f"too few sound records ({_commonest(faults)})" if spoiled else "too near the noise"

    notes = processing_notes(archive)
    if not epochs:
        notes.append(Caution("No channel has a response, so there is no Mw. Give StationXML or SAC poles and zeros."))
    elif lacking := [channel for channel in archive.channels if channel not in epochs]:
        notes.append(Caution(f"Channels without a response gave no Mw: {first_few(lacking)}."))
    return MomentMagnitudes(*_tables(events["event_id"], outcomes, frequencies, phase), tuple(notes))


def _commonest(faults: list[str]) -> str:
    return Counter(faults).most_common(1)[0][0]


def _is_enough(channels: list[str], phase: str) -> bool:
    """S needs two horizontal channels, and P the vertical, unless there are three of any direction."""
    vertical = sum(channel.endswith("Z") for channel in channels)
    return len(channels) >= 3 or (vertical > 0 if phase == "P" else len(channels) - vertical >= 2)


def _sensors(archive: Archive, epochs: dict[str, list[Epoch]], phase: str) -> dict[str, list[list[str]]]:
    """Each station's sensors, as lists of channels: seismometers before accelerometers, and then the fastest first."""
    groups = defaultdict(list)
    for channel in sorted(epochs, key=lambda name: (name[-2] in "NG", -archive.rates_hz[name][0], name)):
        groups[channel[:-1], archive.rates_hz[channel][-1]].append(channel)
    sensors = defaultdict(list)
    for channels in groups.values():
        if _is_enough(channels, phase):
            sensors[channels[0].split(".")[1]].append(channels)
    return dict(sensors)


class _Meter:
    """Turns windows of counts into source spectra in N m."""

    def __init__(
        self,
        archive: Archive,
        model: VelocityModel,
        phase: str,
        epochs: dict[str, list[Epoch]],
        sensors: dict[str, list[list[str]]],
    ) -> None:
        self._archive, self._model, self._phase, self._epochs, self._sensors = archive, model, phase, epochs, sensors
        self._gains: dict[tuple[int, float, int], Floats | None] = {}

    def spectra(
        self, paths: dict[int, Paths], window_s: float
    ) -> tuple[Floats, dict[int, tuple[Floats, Floats, list[str]]]]:
        """The frequencies, and for each event its signal and noise (stations, frequencies) and its windows' faults."""
        by_rate: dict[float, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for station, sensors in self._sensors.items():
            for channels in sensors:
                by_rate[self._archive.rates_hz[channels[0]][-1]][station] += channels
        lowest = _CYCLES / window_s
        f = lowest * 2 ** (np.arange(STEPS_PER_OCTAVE * np.log2(_TOP * max(by_rate) / lowest)) / STEPS_PER_OCTAVE)
        found: dict[int, dict[str, Floats | str]] = {number: {} for number in paths}
        for rate, named in by_rate.items():
            if _TOP * rate > 2 * lowest:
                band = 0.6 * lowest, 0.47 * rate
                reads = read_around(self._archive, paths, named, window_s=window_s, band_hz=band, rate_hz=rate)
                for number, records in reads:
                    found[number] |= self._of_event(records, paths[number], named, window_s, f)
        results = {}
        for number, path in paths.items():
            both, faults = np.full((2, len(path.stations), len(f)), np.nan), []
            for row, station in enumerate(path.stations):
                tried = [found[number].get(channels[0], "rate too low") for channels in self._sensors[station]]
                if sound := [each for each in tried if not isinstance(each, str)]:
                    both[:, row] = sound[0]
                else:
                    faults.append(str(tried[0]))
            results[number] = both[0], both[1], faults
        return f, results

    def _of_event(
        self, records: Records, path: Paths, named: dict[str, list[str]], window_s: float, f: Floats
    ) -> dict[str, Floats | str]:
        """By its first channel, each sensor's signal and noise, or its fault."""
        rate, column, model = records.rate_hz, "PS".index(self._phase), self._model
        size = fft.next_fast_len(3 * round(window_s * rate), real=True)
        fine = fft.rfftfreq(size, 1 / rate)
        inside = (fine >= f[0] * 2**-0.25) & (fine <= _TOP * rate)
        fine = fine[inside]
        # Half an octave about each frequency, and less where the top is near, so that the band stays centred.
        reach = np.minimum(0.25, np.log2(_TOP * rate / f))[:, None]
        bands = (np.abs(np.log2(fine / f[:, None])) <= reach) / fine
        held = (reach[:, 0] > 0.06) & bands.any(axis=1)
        bands[held] /= bands[held].sum(axis=1, keepdims=True)
        layer = model.layer_at(path.depth_km)
        speeds = (model.vp_km_s, model.vs_km_s)[column]
        speed = speeds[layer]
        per_km = 4e15 * np.pi * model.density_g_cm3[layer] * speed**3 / (_FREE_SURFACE * _RADIATION[self._phase])

        found: dict[str, Floats | str] = {}
        for row, station in enumerate(path.stations):
            (p, s), t_star = path.arrivals_s[row], path.t_star_s[row, column]
            length = window_s if column else min(window_s, _P_SHARE * (s - p))
            arrival = (p, s)[column]
            starts = np.array([[arrival], [p - length], [arrival - length]]) - _LEAD * length
            usable = held & (f * length >= _CYCLES * 0.999) & (np.pi * f * t_star <= _MOST_ABSORPTION)
            for channels in (each for each in self._sensors[station] if each[0] in named.get(station, ())):
                if not usable.any():
                    found[channels[0]] = "no usable band"
                    continue
                rows, count = [records.channels.index(channel) for channel in channels], round(length * rate)
                windows, valid = cut(records, rows, path.origin, starts, count)
                gains = [self._gain(channel, path.origin, records, fine) for channel in channels]
                kept = [at for at, gain in enumerate(gains) if valid[at] and gain is not None]
                if not _is_enough([channels[at] for at in kept], self._phase):
                    found[channels[0]] = "no response" if valid.all() else _fault(records, channels, path, row, length)
                elif _is_disturbed(windows[:, kept]) or _is_overrun(records, rows, path, row, starts[0, 0] + length):
                    found[channels[0]] = "another signal in the window"
                else:
                    edge = np.minimum(np.arange(count) + 0.5, count - 0.5 - np.arange(count)) / (0.08 * count)
                    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
                    metres = np.abs(fft.rfft(windows[:2, kept] * taper, size)[..., inside]) / [gains[at] for at in kept]
                    power = np.sum(metres**2, axis=1) * np.exp(np.minimum(2 * np.pi * fine * t_star, 50))
                    moments = np.sqrt(power @ bands.T) / rate * per_km * path.distance_km[row]
                    moments /= _amplification(model, speeds, -path.elevation_m[row] / 1000, path.depth_km, f)
                    found[channels[0]] = np.where(usable, moments, np.nan)
        return found

    def _gain(self, channel: str, time: pd.Timestamp, records: Records, fine: Floats) -> Any:
        """Counts per metre, through the sensor and the filter of the read. None if there is no response then."""
        from scipy.signal import sosfreqz

        if (epoch := next((each for each in self._epochs[channel] if each.covers(channel, time)), None)) is None:
            return None
        rate = records.rate_hz
        if (key := (id(epoch), rate, hash(records.band_hz))) not in self._gains:
            sensor = counts_per_metre(epoch.response, fine)
            passed = np.abs(sosfreqz(bandpass_filter(records.band_hz, rate, rate).sections, fine, fs=rate)[1]) ** 2
            self._gains[key] = None if sensor is None else np.abs(sensor) * passed
        return self._gains[key]


def _amplification(model: VelocityModel, speeds: Floats, station_km: float, source_km: float, f: Floats) -> Floats:
    """The root of the impedance at the source over its mean in a quarter wavelength under the station."""
    layer = int(model.layer_at(source_km))
    thickness = np.diff(np.maximum([station_km, *model.top_km[1 : layer + 1], 1e5], station_km))
    seconds = np.cumsum([0, *thickness / speeds[: layer + 1]])
    mass = np.cumsum([0, *thickness * model.density_g_cm3[: layer + 1]])
    impedance = 4 * f * np.interp(0.25 / f, seconds, mass)
    return np.asarray(np.sqrt(model.density_g_cm3[layer] * speeds[layer] / impedance))


def _is_disturbed(windows: Floats) -> bool:
    """Whether the signal's window, well over the noise, swells late or is outdone by the stretch just before it."""
    half = windows.shape[-1] // 2
    early, late = np.sum(windows[0, :, :half] ** 2), np.sum(windows[0, :, half:] ** 2)
    noise, before = np.sum(windows[1:] ** 2, axis=(1, 2))
    return bool(late > 2 * max(early, noise) or before > max(early + late, 3 * noise))


def _is_overrun(records: Records, rows: list[int], path: Paths, row: int, end_s: float) -> bool:
    """Whether another event that is known to arrive before `end_s` doubles the power as it does."""
    following = path.following_s[row]
    if not path.arrivals_s[row, 0] + _ONSET_S < following < end_s:
        return False
    starts = np.array([[following - _ONSET_S], [following]])
    before, after = np.sum(cut(records, rows, path.origin, starts, round(_ONSET_S * records.rate_hz))[0] ** 2, (1, 2))
    return bool(after > 2 * before)


def _fault(records: Records, channels: list[str], path: Paths, row: int, window_s: float) -> str:
    since, until = (
        path.origin + pd.Timedelta(seconds=round(seconds, 3))
        for seconds in path.arrivals_s[row] + [-(1 + _LEAD) * window_s, window_s]
    )
    skipped = records.skipped
    near = skipped["channel"].isin(channels) & (skipped["start"] < until) & (skipped["end"] > since)
    return _commonest(list(skipped["reason"][near]) or ["gap"])


def _tables(
    names: pd.Series, outcomes: list[BruneFit | str], frequencies: dict[int, Floats], phase: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = names.reset_index(drop=True)
    numbers, rows = np.full((len(names), 4), [np.nan, np.nan, np.nan, 0]), [np.empty((0, 7))]
    for number, fit in enumerate(outcomes):
        if isinstance(fit, BruneFit):
            numbers[number] = fit.moment_nm, fit.error, fit.corner_hz, fit.stations
            columns = number, frequencies[number], fit.spectrum, fit.noise, fit.curve, fit.corner_hz, fit.counts
            rows.append(np.stack(np.broadcast_arrays(*columns), axis=1)[np.isfinite(fit.spectrum)])
    moment, error, corner, stations = numbers.T
    events = pd.DataFrame(
        {
            "event_id": names,
            "mw": (np.log10(moment) - 9.1) / 1.5,
            "mw_error": error / 1.5,
            "moment_nm": moment,
            "corner_hz": corner,
            "stations": stations.astype(np.int64),
            "reason": pd.Series([each if isinstance(each, str) else "" for each in outcomes], dtype="str"),
        }
    )
    spectra = pd.DataFrame(np.concatenate(rows), columns=["event_id", *_SPECTRA, "corner_hz", "stations"])
    spectra["event_id"] = names.take(spectra["event_id"].to_numpy(int)).reset_index(drop=True)
    spectra.insert(1, "phase", pd.Series(phase, spectra.index, "str"))
    return events, spectra.astype({"stations": np.int64})
