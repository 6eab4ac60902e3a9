"""Probabilistic location of events from their picks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats
from core._base.globe import to_degrees
from core._base.summaries import summarised
from core._base.threads import map_chunks
from core._base.wording import first_few
from core.location._descent import search
from core.location._ellipsoid import error_columns
from core.location._inputs import (
    checked_events,
    microseconds,
    numbers_in,
    phase_numbers,
    require_columns,
    station_numbers,
    utc_times,
)
from core.location._likelihood import Batch
from core.location._posterior import posterior
from core.location._travel import TravelTimes
from core.waveforms import TIME, EventsLike, PicksLike, as_events, as_picks

_MIN_STATIONS = 3
_LEAST_ERROR_S = 1e-3
_BATCH_PICKS = 1500
_TRUSTED_SHARE = 0.8  # With fewer picks in agreement near a starting guess, the whole region is searched.
_ON_LIMIT_KM = 1e-3


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class Locations:
    """What `locate` gives.

    Attributes
    ----------
    events
        Those that were located, in order of time: event_id, time, latitude, longitude, depth_km, rms_s, picks (the
        count used), gap_deg, horizontal_error_km and depth_error_km (at 68%), the covariances cov_ee_km2 to cov_zz_km2,
        and at_limit (it lies on the edge of the search).
    picks
        Every row that was given, with residual_s, distance_km, used and outlier.
    unlocated
        The event_id and reason of the rest.
    notes
        Sentences on what was assumed or left out.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    unlocated: pd.DataFrame
    notes: tuple[str, ...]


def locate(
    picks: PicksLike,
    times: TravelTimes,
    *,
    depth_km: tuple[float | None, float | None] = (None, None),
    starts: EventsLike | None = None,
    min_picks: int = 4,
    max_error_km: float | None = None,
    error_s: float = 0.05,
    model_error: float = 0.02,
    rescale: bool = True,
) -> Locations:
    """The most probable hypocentre of each event_id in `picks`, with its 68% ellipsoid.

    Parameters
    ----------
    picks
        A table of event_id, station, phase ("P" or "S") and time, or a `Catalog` or an ObsPy Catalog with picks. A
        column error_s states each pick's error.
    times
        What `travel_times` gave for the stations of the picks.
    depth_km
        The least and the greatest depth in km, positive down from sea level. None stands for the highest station or sea
        level, and for the bottom of `times`.
    starts
        Guesses that shorten the search: a table of event_id, latitude, longitude and depth_km, or a catalog.
    min_picks
        An event with fewer picks that agree is not located. At least 4.
    max_error_km
        Nor is one whose horizontal or depth error exceeds this, in km. By default there is no limit.
    error_s
        The standard error of picks that state none, in seconds.
    model_error
        The share of the travel time that is added to each pick's error in quadrature.
    rescale
        Whether each event's residuals tell how large those errors really are. If not, they are taken as stated.
    """
    picks, starts = as_picks(picks), None if starts is None else as_events(starts, "starts")
    limits = _depth_limits(depth_km, times)
    min_picks = int(checked_number("min_picks", min_picks, low=4))
    largest = np.inf if max_error_km is None else checked_number("max_error_km", max_error_km, above=0)
    model_error = checked_number("model_error", model_error, low=0, high=0.5)
    require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
    picks = picks.reset_index(drop=True)
    picks["time"] = utc_times(picks["time"], "picks")
    event, names = pd.factorize(picks["event_id"], use_na_sentinel=False)
    station, phase = station_numbers(picks["station"], times.stations), phase_numbers(picks["phase"], "picks")
    errors = _errors(picks, checked_number("error_s", error_s, above=0))
    rows, notes = _usable(picks, event, station, phase, errors)

    count = np.bincount(event[rows], minlength=len(names))
    reason = _too_few(event[rows], station[rows], len(names), min_picks, "")
    ticks, firsts, guesses = microseconds(picks["time"]), np.cumsum(count) - count, _guesses(starts, names)
    origin, position, covariance = (
        np.zeros(len(names), np.int64),
        np.zeros((len(names), 5)),
        np.zeros((len(names), 3, 3)),
    )
    residual, distance = np.full((2, len(picks)), np.nan)
    used = np.zeros(len(picks), bool)

    def work(members: NDArray[np.intp]) -> None:
        slots = np.arange(count[members].max())
        valid = slots < count[members, None]
        held = rows[firsts[members, None] + slots * valid]
        zero = ticks[held[np.arange(len(held)), count[members] // 2]]
        arrays = station[held], phase[held], (ticks[held] - zero[:, None]) / 1e6, errors[held], valid, count[members]
        batch = Batch(times._tables, *arrays, np.zeros((len(held), 3, 3)), model_error, limits)
        batch, start, on_edge = _searched(batch, guesses[members], times.max_distance_km)
        near = valid & (_bearings(batch)[0] <= times.max_distance_km)
        found = posterior(replace(batch, valid=near), start, rescale=rescale, reach_km=times.max_distance_km)
        places, depth = batch.places(found.solution), found.solution[:, 2]
        distances, azimuths = _bearings(batch.centred(*places))
        on_edge |= (np.abs(depth[:, None] - limits) < _ON_LIMIT_KM).any(axis=1)
        position[members] = np.column_stack([*places, depth, _gaps(azimuths, found.used), on_edge])
        origin[members], covariance[members] = zero + np.rint(found.solution[:, 3] * 1e6).astype(int), found.covariance
        residual[held[near]], used[held[near]] = found.residual_s[near], found.used[near]
        distance[held[valid]] = distances[valid]

    map_chunks(work, _batches(np.flatnonzero(reason == ""), count), stage="Locating")
    if (far := np.isfinite(distance) & np.isnan(residual)).any():
        notes.append(Caution(f"Picks over {times.max_distance_km:g} km from their event were not used: {far.sum():,}."))
    agreeing = _too_few(event[used], station[used], len(names), min_picks, " that agree")
    spread = error_columns(covariance)
    vague = np.maximum(spread["horizontal_error_km"], spread["depth_error_km"]) > largest
    reason = np.where(
        reason != "", reason, np.where((agreeing == "") & vague, f"an error over {largest:g} km", agreeing)
    )
    located = reason == ""
    notes += [
        f"Events not located, with {why}: {(reason == why).sum():,} ({first_few(names[reason == why], 3)})."
        for why in np.unique(reason[~located])
    ]
    kept = np.bincount(event[used], minlength=len(names))
    events = pd.DataFrame(
        {
            "event_id": names,
            "time": pd.Series(origin).astype(TIME),
            "latitude": position[:, 1],
            "longitude": position[:, 0],
            "depth_km": position[:, 2],
            "rms_s": np.sqrt(np.bincount(event[used], residual[used] ** 2, len(names)) / np.maximum(kept, 1)),
            "picks": kept,
            "gap_deg": position[:, 3],
            **spread,
            "at_limit": position[:, 4] > 0,
        }
    )
    residual[~located[event]] = distance[~located[event]] = np.nan
    outlier = np.isfinite(residual) & ~used
    return Locations(
        events[located].sort_values("time", kind="stable", ignore_index=True),
        picks.assign(residual_s=residual, distance_km=distance, used=used & located[event], outlier=outlier),
        pd.DataFrame({"event_id": names[~located], "reason": pd.array(reason[~located], dtype="str")}),
        tuple(notes),
    )


def _depth_limits(depth_km: tuple[float | None, float | None], times: TravelTimes) -> tuple[float, float]:
    if np.asarray(depth_km, dtype=object).shape != (2,):
        raise InputError(f"depth_km must be the least and the greatest depth, such as (0, 20), not {depth_km!r}.")
    low = times._surface_km if depth_km[0] is None else checked_number("The least depth_km", depth_km[0], low=-10)
    high = times.max_depth_km if depth_km[1] is None else checked_number("The greatest depth_km", depth_km[1], low=low)
    if max(low, high) > times.max_depth_km:
        raise InputError(
            f"depth_km reaches {max(low, high):g} km, but the travel times end at {times.max_depth_km:g} km. "
            "Raise their max_depth_km."
        )
    return low, high


def _errors(picks: pd.DataFrame, default: float) -> Floats:
    if "error_s" not in picks:
        return np.full(len(picks), max(default, _LEAST_ERROR_S))
    errors = pd.to_numeric(picks["error_s"], errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := picks["error_s"].notna() & ~((errors >= 0) & (errors < np.inf))).any():
        event, station, value = picks.loc[bad, ["event_id", "station", "error_s"]].iloc[0]
        raise InputError(f"Event {event}, station {station}: error_s is {value}. Give seconds, or leave it empty.")
    return np.maximum(np.where(errors > 0, errors, default), _LEAST_ERROR_S)


def _usable(
    picks: pd.DataFrame, event: NDArray[np.intp], station: NDArray[np.int64], phase: NDArray[np.int64], errors: Floats
) -> tuple[NDArray[np.intp], list[str]]:
    """The rows to locate with, by event and then time, and notes on the rest."""
    notes: list[str] = []
    timed = picks["time"].notna().to_numpy()
    if (unknown := station < 0).any():
        notes.append(
            Caution(f"Picks at stations without coordinates were not used: {first_few(picks['station'][unknown], 8)}.")
        )
    if not timed.all():
        notes.append(Caution(f"Picks without a time were not used: {(~timed).sum():,}."))
    rows, ticks = np.flatnonzero(~unknown & timed), microseconds(picks["time"])
    rows = rows[np.lexsort((ticks[rows], errors[rows]))]
    slots = (event[rows] * (station.max(initial=0) + 1) + station[rows]) * 2 + phase[rows]
    single = rows[np.unique(slots, return_index=True)[1]]
    if repeats := len(rows) - len(single):
        notes.append(f"Of repeated picks of a phase at a station, the sharpest was used, and {repeats:,} were not.")
    return single[np.lexsort((ticks[single], event[single]))], notes


def _too_few(event: NDArray[np.intp], station: NDArray[np.int64], events: int, least: int, kind: str) -> np.ndarray:
    """Why each event cannot be located from these picks, or an empty text."""
    width = station.max(initial=0) + 1
    stations = np.bincount(np.unique(event * width + station) // width, minlength=events)
    reason = np.where(stations < _MIN_STATIONS, f"fewer than {_MIN_STATIONS} stations{kind}", "")
    return np.where(np.bincount(event, minlength=events) < least, f"fewer than {least} picks{kind}", reason)


def _guesses(starts: pd.DataFrame | None, names: pd.Index) -> Floats:
    if starts is None:
        return np.full((len(names), 2), np.nan)
    starts = checked_events(starts, "starts", timed=False)
    places = np.vstack([starts[["longitude", "latitude"]].to_numpy(float), [np.nan, np.nan]])
    return places[numbers_in(pd.Series(names), starts["event_id"])]


def _batches(events: NDArray[np.intp], count: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Groups of events with about as many picks each, so that little of their arrays is padding."""
    ordered = events[np.argsort(count[events], kind="stable")]
    cuts = np.flatnonzero(np.diff(np.cumsum(count[ordered] + 10) // _BATCH_PICKS)) + 1
    return np.split(ordered, cuts) if len(ordered) else []


def _searched(batch: Batch, guesses: Floats, reach_km: float) -> tuple[Batch, Floats, NDArray[np.bool_]]:
    """The batch centred on each event's best point, that point, and whether it lies on the search's edge."""
    # The picks are in order of time, so the first third are at the nearest stations.
    early = np.arange(batch.valid.shape[1]) < np.maximum(batch.count // 3, 3)[:, None]
    middles = np.einsum("ep,epk->ek", early, batch.tables.station_vectors[batch.station])
    batch = batch.centred(*to_degrees(middles))
    half_width = np.minimum(1.25 * np.where(batch.valid, _bearings(batch)[0], 0).max(axis=1), reach_km)
    found, share, places = np.zeros((len(guesses), 4)), np.zeros(len(guesses)), guesses.copy()
    if len(rows := np.flatnonzero(np.isfinite(guesses).all(axis=1))):
        part = batch.take(rows).centred(*guesses[rows].T)
        found[rows], share[rows] = search(part, half_width[rows] / 8, reach_km, cells=3, levels=2)
        places[rows] = np.column_stack(part.places(found[rows]))
    if len(rows := np.flatnonzero(share < _TRUSTED_SHARE)):
        part = batch.take(rows)
        wide, agreeing = search(part, half_width[rows], reach_km, cells=8, levels=6)
        better = agreeing >= share[rows]
        found[rows[better]], places[rows[better]] = wide[better], np.column_stack(part.places(wide))[better]
    on_edge = np.abs(found[:, :2]).max(axis=1) > reach_km - _ON_LIMIT_KM
    return batch.centred(*places.T), found * (0, 0, 1, 1), on_edge


def _bearings(batch: Batch) -> tuple[Floats, Floats]:
    """The distance and azimuth of each pick's station from the centre of its event's frame."""
    up, east, north = np.einsum("eak,epk->aep", batch.frame, batch.tables.station_vectors[batch.station])
    return EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up), np.degrees(np.arctan2(east, north))


def _gaps(azimuths: Floats, used: NDArray[np.bool_]) -> Floats:
    one_used = np.take_along_axis(azimuths, used.argmax(axis=1)[:, None], axis=1)
    ordered = np.sort(np.where(used, azimuths, one_used), axis=1)
    return np.asarray(np.diff(ordered, axis=1, append=ordered[:, :1] + 360).max(axis=1))
