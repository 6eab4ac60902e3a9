"""Peak amplitudes, and the local magnitudes that their ratios give within families of like events."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.threads import report
from core._base.velocity import VelocityModel
from core.location import numbers_in, require_columns
from core.sources._magnitudes.event_windows import channels_by_station, cut, paths_of, read_around, responses_by_channel
from core.waveforms import (
    ArchiveLike,
    Epoch,
    EventsLike,
    InstrumentsLike,
    PicksLike,
    StationsLike,
    as_archive,
    as_events,
    as_instruments,
    as_picks,
    as_stations,
    counts_per_metre,
)

_LEAD = 0.2  # The share of a window that lies before the arrival.
_CLEAR = 2.0  # Times the peak of the noise: a peak that can be trusted by itself.
_EXPECTED = 1.2  # Times the peak of the noise: how large the rest of the network must say that a peak is.
_FEWEST_CHANNELS = 3
_PATTERN_EVENTS = 30
_WORST_SCATTER = 0.35  # Of an event's log10 ratios. More comes of another event's waves, or the wrong family.
_CHANNEL_SCATTER = 0.1  # In log10: what is assumed, with the weight of two channels, beside the measured scatter.


def peak_amplitudes(
    archive: ArchiveLike,
    events: EventsLike,
    *,
    stations: StationsLike,
    model: VelocityModel,
    picks: PicksLike | None = None,
    instruments: InstrumentsLike | None = None,
    band_hz: tuple[float, float] | None = None,
    window_s: float = 2.0,
) -> pd.DataFrame:
    """A row per event and sound channel: event_id, channel, amplitude (the peak about S), noise (that before P).

    Amplitudes are in m/s at the middle of the band where a channel has a response, and else in the records' units.
    Events may be given in chunks of neighbours in time, and the tables joined.

    Parameters
    ----------
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    model
        The flat layers, which predict the arrivals.
    picks
        Arrivals to use in place of the predicted ones, if near them. A table of event_id, station, phase ("P" or "S")
        and time, or a `Catalog` or an ObsPy Catalog with picks.
    instruments
        The sensors' responses, from `read_instruments` or as an ObsPy Inventory. The records must then be in counts.
    band_hz
        The low and high corners of the band-pass filter, in Hz. By default 2 to 15 Hz, and lower for slow records.
    window_s
        The seconds in which a peak is sought, of which a fifth lies before the arrival.
    """
    archive, instruments = as_archive(archive, in_counts=instruments is not None), as_instruments(instruments)
    events, stations = as_events(events), as_stations(stations)
    picks = None if picks is None else as_picks(picks)
    window_s = checked_number("window_s", window_s, low=0.05, high=600)
    if band_hz is None:
        top = min(15.0, 0.4 * float(np.median([rates[0] for rates in archive.rates_hz.values()])))
        band_hz = min(2.0, top / 4), top
    band, rate = archive.checked_filter(band_hz, None)
    rate *= np.ceil(6 * band[1] / rate)  # With fewer samples to a period, peaks fall between them.
    channels, epochs = channels_by_station(archive), responses_by_channel(archive, instruments)
    paths = paths_of(events, stations, model, picks, set(channels))
    paths = {number: path.uncrowded("S", (1 - _LEAD) * window_s, 2) for number, path in paths.items()}
    middle, gains = np.sqrt([band[0] * band[1]]), dict[int, float]()

    def gain(channel: str, time: pd.Timestamp) -> float:
        epoch: Epoch | None = next((each for each in epochs.get(channel, ()) if each.covers(channel, time)), None)
        if epoch is None:
            return np.nan if channel in epochs else 1.0  # One channel must not mix units.
        if id(epoch) not in gains:
            response = counts_per_metre(epoch.response, middle)
            gains[id(epoch)] = np.nan if response is None else abs(response[0]) / (2 * np.pi * middle[0])
        return gains[id(epoch)]

    rows: list[tuple[object, ...]] = []
    reads = read_around(archive, paths, channels, window_s=window_s, band_hz=band, rate_hz=float(rate))
    for done, (number, records) in enumerate(reads):
        report("Measuring amplitudes", done / len(paths))
        path = paths[number]
        names = [channel for station in path.stations for channel in channels[station]]
        p, s = np.repeat(path.arrivals_s, [len(channels[station]) for station in path.stations], axis=0).T
        starts = np.array([s, p - window_s]) - _LEAD * window_s
        places = [records.channels.index(name) for name in names]
        windows, valid = cut(records, places, path.origin, starts, max(1, round(window_s * rate)))
        peaks = np.abs(windows).max(axis=-1) / [gain(name, path.origin) for name in names]
        rows += [(number, names[at], *peaks[:, at]) for at in np.flatnonzero(valid & (peaks > 0).all(axis=0))]
    table = pd.DataFrame(sorted(rows), columns=["event_id", "channel", "amplitude", "noise"])
    table["event_id"] = events["event_id"].take(table["event_id"].to_numpy(int)).reset_index(drop=True)
    return table.astype({"channel": "str", "amplitude": float, "noise": float})


def local_magnitudes(events: pd.DataFrame, amplitudes: pd.DataFrame) -> pd.DataFrame:
    """A row per event, with its relative_magnitude, ml, ml_error, channels and reason.

    `relative_magnitude` is the median log10 ratio of peak amplitudes to the family's largest event. `ml` adds the
    constant that makes it equal Mw, in the median, for the family's events with one. `ml_error` is the ratio's.

    Parameters
    ----------
    events
        A table of event_id, family and, where known, mw. A family that is missing, empty or below 1 is none.
    amplitudes
        What `peak_amplitudes` gave. Each channel must keep one unit.
    """
    require_columns(amplitudes, ("event_id", "channel", "amplitude", "noise"), "amplitudes")
    family, mw = families_of(events), numbers_of(events, "mw")
    row = numbers_in(amplitudes["event_id"], events["event_id"])
    channel = pd.factorize(amplitudes["channel"])[0]
    peak, noise = numbers_of(amplitudes, "amplitude"), numbers_of(amplitudes, "noise")
    sound = np.flatnonzero((row >= 0) & (peak > 0) & (noise >= 0))
    relative, error, ml = np.full((3, len(events)), np.nan)
    counts = np.zeros(len(events), np.int64)
    reason = np.where(family < 0, "in no family", "no sound amplitudes").astype(object)
    for label, places in pd.Series(sound).groupby(family[row[sound]]):
        if label == -1:
            continue
        cells = places.to_numpy()
        members, down = np.unique(row[cells], return_inverse=True)
        if len(members) == 1:
            reason[members] = "alone in its family"
            continue
        across = np.unique(channel[cells], return_inverse=True)[1]
        tables = np.full((2, len(members), across.max() + 1), np.nan)
        tables[:, down, across] = peak[cells], noise[cells]
        sizes, error[members], counts[members] = _sizes(*tables)
        relative[members] = sizes - np.fmax.reduce(sizes)
        offsets = (mw - relative)[members]
        if anchored := np.isfinite(offsets).any():
            ml[members] = relative[members] + np.nanmedian(offsets)
        failures = np.where(counts[members] > 0, "amplitudes unlike its family's", "too near the noise")
        reason[members] = np.where(np.isnan(sizes), failures, "" if anchored else "no Mw in its family")
    result = {"relative_magnitude": relative, "ml": ml, "ml_error": error, "channels": counts}
    table = events[["event_id", "family"]].reset_index(drop=True)
    return table.assign(mw=mw, **result, reason=pd.Series(reason, dtype="str"))


def families_of(events: pd.DataFrame) -> NDArray[np.intp]:
    """A number for each event's family, and −1 where that is missing, empty or a number below 1."""
    require_columns(events, ("event_id", "family"), "events")
    if (again := events["event_id"].astype("str").duplicated()).any():
        raise InputError(f"The event_id {events['event_id'][again].iloc[0]} is given twice. Keep one row for each.")
    labels = events["family"]
    return np.asarray(pd.factorize(labels.mask(labels < 1 if labels.dtype.kind in "iuf" else labels == ""))[0])


def numbers_of(table: pd.DataFrame, column: str) -> Floats:
    """All NaN if there is no such column."""
    if column not in table:
        return np.full(len(table), np.nan)
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := table[column].notna().to_numpy() & ~np.isfinite(values)).any():
        event, value = table.loc[bad, ["event_id", column]].iloc[0]
        raise InputError(f"Event {event}: {column} {value!r} is not a finite number. Mend it, or leave it empty.")
    return np.asarray(values)


def _sizes(peak: Floats, noise: Floats) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """From one family's tables (events, channels): log10 sizes up to a constant, their errors, and channel counts."""
    logs = 0.5 * np.log10(np.maximum(peak**2 - noise**2, 0.01 * peak**2))
    clear = peak >= _CLEAR * noise
    ratios = logs - _pattern(logs, clear)
    used = clear & np.isfinite(ratios)
    # Peaks that stand clear of the noise are those that it happened to raise. So choose by the size expected instead.
    for _ in range(4):
        with np.errstate(invalid="ignore"):
            used = 10 ** (logs - ratios + _median(ratios, used)[:, None]) >= _EXPECTED * noise
    fewest = min(_FEWEST_CHANNELS, peak.shape[1])
    counts = np.where(used.sum(axis=1) >= fewest, used.sum(axis=1), 0)
    sizes = np.where(counts > 0, _median(ratios, used), np.nan)
    scatter = 1.4826 * _median(np.abs(ratios - sizes[:, None]), used)
    sizes[scatter > _WORST_SCATTER], scatter[scatter > _WORST_SCATTER] = np.nan, np.nan
    variance = (counts * scatter**2 + 2 * _CHANNEL_SCATTER**2) / (counts + 1)
    return sizes, np.sqrt(np.pi / 2 * variance / np.maximum(counts, 1)), counts


def _pattern(logs: Floats, clear: NDArray[np.bool_]) -> Floats:
    """The log10 amplitude on each channel of one size of event, by median polish of each channel's clearest events."""
    order = np.argsort(-clear.sum(axis=1), kind="stable")
    logs, clear = logs[order], clear[order]
    # Events that only a few channels see would bring the bias of the noise into the pattern.
    share = clear.sum(axis=1) / np.isfinite(logs).sum(axis=1)
    clear = clear & (share >= 0.6 * share[0])[:, None]
    chosen = (clear & (clear.cumsum(axis=0) <= _PATTERN_EVENTS)).any(axis=1)
    pattern = np.where(clear[0], logs[0], np.nan)
    logs, clear = logs[chosen], clear[chosen]
    for _ in range(5 * bool(chosen.any())):
        sizes = _median(logs - pattern, clear)
        pattern = _median((logs - sizes[:, None]).T, clear.T)
    return pattern


def _median(values: Floats, used: NDArray[np.bool_]) -> Floats:
    """Of each row's finite values that are used, or NaN. Several times faster than `nanmedian` on short rows."""
    ordered = np.sort(np.where(used, values, np.nan), axis=1)
    counts, rows = np.isfinite(ordered).sum(axis=1), np.arange(len(values))
    return np.asarray((ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2)
