"""Known events, cut from records, from which detectors are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.phases import p_or_s
from core._base.summaries import summarised
from core._base.threads import report
from core.waveforms import (
    Archive,
    PicksLike,
    Records,
    RecordsLike,
    as_picks,
    as_records_or_archive,
    processing_notes,
    utc,
)

PARENT_MARGIN_S = 1.0  # kept on both sides of the windows, for alignment
_LONGEST_EVENT_S = 3600


@dataclass(frozen=True)
class Parent:
    name: str
    time: pd.Timestamp  # of the sample nearest the first pick
    origin_time: pd.Timestamp  # or NaT
    magnitude: float  # or NaN
    channels: tuple[str, ...]
    data: np.ndarray  # (channels, samples) around all the windows; NaN in gaps
    anchor: int  # the sample of `data` at `time`
    starts: np.ndarray  # the sample of `data` at which each channel's window opens
    weights: np.ndarray  # 0 for a channel that serves only multiplexing
    phases: tuple[str, ...]  # "P", "S", or "" for a window without a pick
    pick_delays_s: np.ndarray  # of each channel's pick after `time`


@summarised("names", "channels")
@dataclass(frozen=True)
class Parents:
    """Known events, cut from records. `cut_parents` and `window_parent` make them.

    Attributes
    ----------
    events
        The parents, each with its name, time, magnitude, channels and samples.
    length
        The samples in every window.
    rate_hz, band_hz
        The sampling rate and the filter's corners of the records that they were cut from, in Hz.
    notes
        Sentences on what could not be cut.
    """

    events: tuple[Parent, ...]
    length: int
    rate_hz: float
    band_hz: tuple[float, float] | None
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [parent.name for parent in self.events]

    @property
    def channels(self) -> list[str]:
        """Those that any parent has a window on."""
        return sorted({p.channels[row] for p in self.events for row in np.flatnonzero(p.weights)})


def station_of(channel: str) -> str:
    """NET.STA"""
    return ".".join(channel.split(".")[:2])


def names_of(channel: str) -> tuple[str, ...]:
    """What a user may call a channel or its station, the most exact first."""
    return channel, station_of(channel), station_of(channel).rpartition(".")[2]


def is_horizontal(channel: str) -> bool:
    return channel[-1:] in tuple("NE12RT")


def as_timedelta(seconds: Any) -> Any:
    """Seconds, one or many, as timedeltas in microseconds."""
    return np.round(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def excerpt(records: Records, row: int, first: int, count: int) -> np.ndarray:
    """Samples of a channel, with NaN in gaps and beyond the ends."""
    samples = np.full(count, np.nan, dtype=np.float32)
    low, high = max(first, 0), min(first + count, records.data.shape[1])
    if low < high:
        samples[low - first : high - first] = np.where(
            records.valid[row, low:high], records.data[row, low:high], np.nan
        )
    return samples


def cut_parents(
    source: RecordsLike,
    picks: PicksLike,
    *,
    length_s: float = 3.0,
    lead_s: float = 0.5,
    s_lead_s: float | None = None,
    weights: Mapping[str, float] | None = None,
    band_hz: tuple[float, float] | None = None,
    rate_hz: float | None = None,
) -> Parents:
    """A parent for each event of `picks`: P on the verticals and S on the horizontals.

    What cannot be cut is listed in the notes.

    Parameters
    ----------
    source
        `Records`, which are used as they are, or an `Archive`, ObsPy Stream or Trace, which is filtered in `band_hz`.
    picks
        A table of event_id, station, phase ("P" or "S") and time, or a `Catalog` or an ObsPy Catalog with picks. The
        columns origin_time and magnitude, if there, give the detections theirs.
    length_s
        The length of every window, in seconds.
    lead_s
        The seconds by which a window opens before its P pick.
    s_lead_s
        The same for S. By default `lead_s`.
    weights
        Weights other than 1, by station (STA or NET.STA) or whole channel name. 0 leaves one out.
    band_hz
        The low and high corners of the band-pass filter, in Hz. `Records` have their own, and need none.
    rate_hz
        Samples per second, above twice the band's top. By default the lowest native rate that is.
    """
    source, picks = as_records_or_archive(source), as_picks(picks)
    length_s = checked_number("length_s", length_s, above=0, high=_LONGEST_EVENT_S)
    leads = {"P": checked_number("lead_s", lead_s, low=0, high=length_s)}
    leads["S"] = leads["P"] if s_lead_s is None else checked_number("s_lead_s", s_lead_s, low=0, high=length_s)
    if missing := [name for name in ("event_id", "station", "phase", "time") if name not in picks]:
        raise InputError(f"The picks have no column {', '.join(missing)}. Read them with read_picks.")
    phases = p_or_s(picks["phase"])
    usable = phases.isin(["P", "S"]) & picks["time"].notna() & picks["event_id"].notna()
    notes: list[str] = [Caution(f"{(~usable).sum()} picks lack an event or a time, or are not a first P or S.")] * (
        not usable.all()
    )
    table = picks.assign(phase=phases, time=pd.to_datetime(picks["time"], utc=True))[usable].sort_values("time")
    if "network" in table:  # Two networks may use the same station code.
        network = table["network"].astype("str").fillna("")
        table["station"] = table["station"].where(network == "", network + "." + table["station"].astype("str"))
    groups = table.groupby("event_id", sort=False)
    parents: list[Parent] = []
    seen: set[str] = set()
    for done, (name, event) in enumerate(groups):
        report("Cutting parents", done / len(groups))
        first, last = event["time"].iloc[0], event["time"].iloc[-1]
        if (last - first).total_seconds() > _LONGEST_EVENT_S:
            raise InputError(f"The picks of event {name} run from {first} to {last}. Give each event its own id.")
        pad = as_timedelta(length_s + 2 * PARENT_MARGIN_S)
        records = _read(source, first - pad, last + pad, band_hz, rate_hz)
        rate_hz, band_hz = records.rate_hz, records.band_hz
        seen.update(records.channels)
        arrivals = _arrivals(records.channels, event)
        parent = cut_parent(records, str(name), arrivals, leads, length_s, weights or {}, notes, event)
        parents += [parent] if parent else []
    known = {name for channel in seen for name in names_of(channel)}
    if absent := sorted(n for n in set(map(str, table["station"])) - known if "." + n.split(".")[-1] not in known):
        notes.insert(0, Caution(f"There are picks but no records for {', '.join(absent)}."))
    notes += [
        Caution(f"The weight of {name} matches no station or channel.") for name in weights or {} if name not in known
    ]
    if not parents or rate_hz is None:
        raise InputError(f"No parent could be cut. {' '.join(notes[:3])} Check the picks' times and stations.")
    notes += processing_notes(source)
    return Parents(tuple(parents), _samples(length_s, rate_hz), rate_hz, band_hz, tuple(notes))


def window_parent(
    source: RecordsLike,
    start: Any,
    *,
    length_s: float,
    name: str | None = None,
    weights: Mapping[str, float] | None = None,
    band_hz: tuple[float, float] | None = None,
    rate_hz: float | None = None,
) -> Parents:
    """One parent from the same window on every channel. Its detections are timed at the window's start.

    Parameters
    ----------
    source
        `Records`, which are used as they are, or an `Archive`, ObsPy Stream or Trace, which is filtered in `band_hz`.
    start
        When the window opens. Text, a datetime or an ObsPy UTCDateTime, in UTC unless it names a zone.
    length_s
        The length of the window, in seconds.
    name
        The template's name in the detections. By default its start.
    weights
        Weights other than 1, by station (STA or NET.STA) or whole channel name. 0 leaves one out.
    band_hz
        The low and high corners of the band-pass filter, in Hz. `Records` have their own, and need none.
    rate_hz
        Samples per second, above twice the band's top. By default the lowest native rate that is.
    """
    source = as_records_or_archive(source)
    time, length_s = utc(start), checked_number("length_s", length_s, above=0, high=_LONGEST_EVENT_S)
    records = _read(
        source,
        time - as_timedelta(2 * PARENT_MARGIN_S),
        time + as_timedelta(length_s + 2 * PARENT_MARGIN_S),
        band_hz,
        rate_hz,
    )
    notes = processing_notes(source)
    arrivals = dict.fromkeys(records.channels, (time, "", True))
    name = name or time.strftime("%Y-%m-%dT%H:%M:%S.%f")[:-4]
    parent = cut_parent(records, name, arrivals, {"": 0.0}, length_s, weights or {}, notes, pd.DataFrame())
    if parent is None:
        raise InputError(f"No channel has {length_s:g} s of unbroken signal from {time}. Choose another window.")
    return Parents((parent,), _samples(length_s, records.rate_hz), records.rate_hz, records.band_hz, tuple(notes))


def _read(
    source: Records | Archive, start: pd.Timestamp, end: pd.Timestamp, band_hz: Any, rate_hz: float | None
) -> Records:
    if isinstance(source, Records):
        check_alike(source, source.rate_hz if rate_hz is None else rate_hz, band_hz or source.band_hz)
        return source
    return source.read(start, end, band_hz=band_hz, rate_hz=rate_hz)


def check_alike(records: Records, rate_hz: float, band_hz: Sequence[float] | None) -> None:
    """Templates and records must have been filtered and sampled the same way."""
    if abs(records.rate_hz / rate_hz - 1) > 1e-9 or tuple(records.band_hz or ()) != tuple(band_hz or ()):
        raise InputError(
            f"The records are at {records.rate_hz:g} Hz in the band {records.band_hz}, and the templates at"
            f" {rate_hz:g} Hz in the band {band_hz}. Read both with the same rate_hz and band_hz."
        )


def _samples(length_s: float, rate_hz: float) -> int:
    if (count := round(length_s * rate_hz)) < 8:
        raise InputError(f"A window of {length_s:g} s holds {count} samples. Make it at least {8 / rate_hz:g} s long.")
    return count


def _arrivals(channels: Sequence[str], event: pd.DataFrame) -> dict[str, tuple[pd.Timestamp, str, bool]]:
    """For each channel of a picked station: a time, its phase, and whether that phase belongs on the channel."""
    stations: dict[str, dict[str, pd.Timestamp]] = {}
    for station, phase, time in zip(event["station"], event["phase"], event["time"], strict=True):
        stations.setdefault(str(station), {}).setdefault(phase, time)
    with_horizontals = {station_of(channel) for channel in channels if is_horizontal(channel)}
    arrivals = {}
    for channel in channels:
        times = next((stations[name] for name in names_of(channel) if name in stations), None)
        if times is None and channel.startswith("."):  # Records without a network code.
            times = next((found for name, found in stations.items() if name.endswith(station_of(channel))), None)
        if times:
            own = "S" if is_horizontal(channel) else "P"
            phase = own if own in times else next(iter(times))
            arrivals[channel] = (times[phase], phase, phase == own or station_of(channel) not in with_horizontals)
    return arrivals


def cut_parent(
    records: Records,
    name: str,
    arrivals: Mapping[str, tuple[pd.Timestamp, str, bool]],
    leads: Mapping[str, float],
    length_s: float,
    weights: Mapping[str, float],
    notes: list[str],
    event: pd.DataFrame,
) -> Parent | None:
    rate, begin, length = records.rate_hz, utc(records.start), _samples(length_s, records.rate_hz)
    kept, broken = [], []
    for channel, (time, phase, own) in arrivals.items():
        row, seconds = records.channels.index(channel), (time - begin).total_seconds()
        start = round((seconds - leads[phase]) * rate)
        given = next((weights[key] for key in names_of(channel) if key in weights), 1.0)
        weight = checked_number(f"The weight of {channel}", given, low=0)
        if weight > 0 and np.ptp(excerpt(records, row, start, length)) > 0:
            kept.append((channel, row, start, weight * own, phase, seconds))
        elif weight > 0 and own:
            broken.append(channel)
    if not any(entry[3] for entry in kept):
        notes.append(Caution(f"Event {name} is left out: none of its windows has unbroken signal."))
        return None
    if broken:
        notes.append(f"Event {name} lacks {', '.join(broken)}: the window is flat or has a gap.")
    channels, rows, starts, shares, phases, delays = zip(*kept, strict=True)
    margin, anchor = round(PARENT_MARGIN_S * rate), round(min(delays) * rate)
    first, count = min(starts) - margin, max(starts) - min(starts) + length + 2 * margin
    known = {key: event[key].dropna().iloc[0] for key in event if event[key].notna().any()}
    return Parent(
        name=name,
        time=begin + as_timedelta(anchor / rate),
        origin_time=utc(known["origin_time"]) if "origin_time" in known else pd.NaT,
        magnitude=float(known.get("magnitude", np.nan)),
        channels=channels,
        data=np.array([excerpt(records, row, first, count) for row in rows]),
        anchor=anchor - first,
        starts=np.array(starts) - first,
        weights=np.array(shares),
        phases=phases,
        pick_delays_s=np.array(delays) - anchor / rate,
    )
