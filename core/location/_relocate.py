"""Relative relocation of events from their differential times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors
from core._base.summaries import summarised
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.location._differences import hypocentres_km
from core.location._double_difference import Integers, Links, Problem
from core.location._inputs import checked_events, numbers_in, phase_numbers, require_columns, station_numbers
from core.location._travel import TravelTimes, checked_stations, travel_times
from core.waveforms import EventsLike, StationsLike, as_events, as_stations

ORIGIN_COLUMNS = ("time", "latitude", "longitude", "depth_km")
RELATIVE_ERROR_COLUMNS = (
    "relative_east_error_km",
    "relative_north_error_km",
    "relative_depth_error_km",
    "relative_time_error_s",
)
_OUTLIER_SIGMAS = 6.0
_ROUNDS = 2  # Of dropping outliers.
_ROOM_KM = 5.0  # That the travel times leave for events to move.


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class Relocation:
    """What `relocate` gives. The two tables have every row that was given, in the same order.

    Attributes
    ----------
    events
        With the new times and places, and relocated, relocation_cluster, links, the relative errors, rms_before_s,
        rms_after_s, and the old origin as start_time and so on.
    differences
        With residual_before_s, residual_s and used.
    stations, model
        Those with which the travel times were computed.
    rms_before_s, rms_after_s
        The RMS residual of the differences that were used, in seconds.
    notes
        Sentences on what was assumed or left out.
    """

    events: pd.DataFrame
    differences: pd.DataFrame
    stations: pd.DataFrame
    model: VelocityModel
    rms_before_s: float
    rms_after_s: float
    notes: tuple[str, ...]


def relocate(
    events: EventsLike,
    differences: pd.DataFrame,
    stations: StationsLike,
    model: VelocityModel | TravelTimes,
    *,
    bootstrap: int = 50,
    seed: int = 0,
    min_links: int | None = None,
    min_weight: float = 0.0,
    max_separation_km: float = 10.0,
    max_distance_km: float = 200.0,
) -> Relocation:
    """Move linked events so that they fit their `differences`. Each cluster keeps its mean place and time.

    Parameters
    ----------
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
    differences
        A table of first_id, second_id, station, phase, difference_s (the first event's travel time less the second's)
        and, if known, weight, as `differential_times` gives it.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    model
        The flat layers, or `TravelTimes`, which bring their own stations.
    bootstrap
        The number of resamplings that give the errors. With 0 the errors are NaN.
    seed
        Fixes those resamplings.
    min_links
        The differences, at distinct stations and phases, that link a pair. By default 6, or all that there are, down to
        4.
    min_weight
        Differences of less weight are not used.
    max_separation_km
        Nor are those between hypocentres farther apart than this, in km.
    max_distance_km
        Nor are those at stations farther from the epicentre than this, in km.
    """
    bootstrap = int(checked_number("bootstrap", bootstrap, low=0, high=10_000))
    seed = int(checked_number("seed", seed, low=0))
    min_weight = checked_number("min_weight", min_weight, low=0)
    separation = checked_number("max_separation_km", max_separation_km, above=0)
    reach = checked_number("max_distance_km", max_distance_km, above=0, high=1500)
    events = checked_events(as_events(events))
    remarks: tuple[str, ...] = ()
    if isinstance(model, TravelTimes):
        stations, reach = model.stations, min(reach, model.max_distance_km)
    else:
        stations, remarks = checked_stations(as_stations(stations))
    require_columns(differences, ("first_id", "second_id", "station", "phase", "difference_s"), "differences")
    differences = differences.reset_index(drop=True)
    seconds, weights = _numbers(differences, "difference_s"), np.abs(_numbers(differences, "weight"))
    first, second = (numbers_in(differences[name], events["event_id"]) for name in ("first_id", "second_id"))
    station = station_numbers(differences["station"], stations)
    phase = phase_numbers(differences["phase"], "differences")

    # Unknown events and stations are numbered −1, and so find the NaN in an added last row.
    placed = events[list(ORIGIN_COLUMNS)].notna().all(axis=1).to_numpy()
    points = np.vstack([np.where(placed[:, None], hypocentres_km(events), np.nan), np.full(3, np.nan)])
    sites = unit_vectors(stations["longitude"].to_numpy(), stations["latitude"].to_numpy())
    sites = np.vstack([sites, np.full(3, np.nan)])
    apart = np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in points.T))
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    cosine = sum(axis[first] * site[station] for axis, site in zip(directions.T, sites.T, strict=True))
    distance = EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))
    strangers = [*differences["first_id"][first < 0].unique(), *differences["second_id"][second < 0].unique()]
    faults = {
        f"of events that are not in the list ({first_few(strangers, 3)})": (first < 0) | (second < 0),
        f"at stations without coordinates ({first_few(differences['station'][station < 0].unique(), 8)})": station < 0,
        "of events without a time, place or depth": np.isnan(apart),
        "of an event with itself": first == second,
        "without a value, or with too little weight": ~(np.isfinite(seconds) & (weights > 0) & (weights >= min_weight)),
        f"of events over {separation:g} km apart": apart > separation,
        f"at stations over {reach:g} km away": distance > reach,
    }
    usable, notes = np.ones(len(differences), bool), list(remarks)
    for fault, found in faults.items():
        if (found & usable).any():
            notes.append(f"Differences {fault} were not used: {(found & usable).sum():,}.")
        usable &= ~found

    rows = np.flatnonzero(usable)
    low, high = np.minimum(first, second), np.maximum(first, second)
    rows = rows[np.lexsort((station[rows] * 2 + phase[rows], low[rows] * len(events) + high[rows]))]
    sign = np.where(first[rows] < second[rows], 1.0, -1.0)
    station = station[rows]
    start = events[["longitude", "latitude", "depth_km"]].fillna(0.0).to_numpy(float)
    if isinstance(model, VelocityModel) and len(rows):
        needed, station = np.unique(station, return_inverse=True)
        deepest = max(start[first[rows], 2].max(), start[second[rows], 2].max(), model.top_km[0]) + _ROOM_KM
        farthest = distance[rows].max() + apart[rows].max() + _ROOM_KM
        model = travel_times(model, stations.iloc[needed], max_distance_km=farthest, max_depth_km=min(deepest, 800))
    links = Links.of(len(events), low[rows], high[rows], station * 2 + phase[rows], sign * seconds[rows])
    least = int(np.clip(len(np.unique(links.arrival_slot)), 4, 6))
    least = least if min_links is None else int(checked_number("min_links", min_links, low=4))

    shift, errors = np.zeros((len(events), 4)), np.full((len(events), 4), np.nan)
    before, after = np.full((2, len(differences)), np.nan)
    used, places = np.zeros(len(differences), bool), start.T
    if isinstance(model, TravelTimes) and len(rows):
        problem = Problem(model._tables, links, start, model._surface_km)
        initial = problem.linearised(shift)[0]
        shift, used[rows] = _solved(problem, weights[rows], least, notes)
        before[rows], after[rows] = sign * initial, sign * problem.linearised(shift)[0]
        places = np.array(problem.places(shift))
        notes += _sign_warning(links, initial, used[rows])
        if bootstrap and used.any():
            errors = problem.bootstrap(weights[rows] * used[rows], shift, bootstrap, seed)

    def sums(values: Floats) -> Floats:
        return sum(np.bincount(end[used], values[used], len(events)) for end in (first, second)) + np.zeros(len(events))

    count = sums(np.ones(len(used)))
    moved = count > 0
    if not moved.all():
        notes.append(f"Events with no pair of {least} good differences stay where they were: {(~moved).sum():,}.")
    errors[~moved] = np.nan
    moves = dict(zip(("longitude", "latitude", "depth_km"), places, strict=True))
    table = events.assign(
        time=events["time"] + pd.to_timedelta(np.rint(shift[:, 3] * moved * 1e6).astype(np.int64), unit="us"),
        **{name: np.where(moved, values, events[name]) for name, values in moves.items()},
        relocated=moved,
        relocation_cluster=_ranked(links.clusters(used[rows]), moved),
        links=count.astype(np.int64),
        **dict(zip(RELATIVE_ERROR_COLUMNS, errors.T, strict=True)),
        rms_before_s=np.sqrt(sums(before**2) / np.where(moved, count, np.nan)),
        rms_after_s=np.sqrt(sums(after**2) / np.where(moved, count, np.nan)),
        **{f"start_{name}": events[name] for name in ORIGIN_COLUMNS},
    )
    overall = [float(np.sqrt(np.mean(values[used] ** 2))) if used.any() else np.nan for values in (before, after)]
    return Relocation(
        table.astype({"time": events["time"].dtype}),
        differences.assign(residual_before_s=before, residual_s=after, used=used),
        stations,
        model.model if isinstance(model, TravelTimes) else model,
        overall[0],
        overall[1],
        tuple(notes),
    )


def _numbers(differences: pd.DataFrame, column: str) -> Floats:
    if column not in differences:
        return np.ones(len(differences))
    values = pd.to_numeric(differences[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := differences[column].notna() & ~np.isfinite(values)).any():
        raise InputError(
            f"Row {bad.idxmax() + 1} of the differences has the {column} {differences[column][bad].iloc[0]}."
        )
    return values


def _solved(problem: Problem, weights: Floats, least: int, notes: list[str]) -> tuple[Floats, NDArray[np.bool_]]:
    """The shifts and the differences that give them: first with all, and again without the outliers."""
    used = problem.links.well_linked(weights > 0, least)
    shift, outliers = np.zeros((problem.links.events, 4)), np.zeros(len(used), bool)
    for _ in range(_ROUNDS):
        shift, scale = problem.solve(weights * used, shift)
        wild = used & (np.abs(weights * problem.linearised(shift)[0]) > _OUTLIER_SIGMAS * scale)
        if not wild.any():
            break
        outliers |= wild
        used = problem.links.well_linked(used & ~wild, least)
    else:
        shift = problem.solve(weights * used, shift)[0]
    if outliers.any():
        notes.append(f"Differences that stayed over {_OUTLIER_SIGMAS:g} sigmas off were not used: {outliers.sum():,}.")
    if weak := int((~used & ~outliers).sum()):
        notes.append(f"Differences between events that no chain of links joins were not used: {weak:,}.")
    return shift, used


def _sign_warning(links: Links, residuals: Floats, used: NDArray[np.bool_]) -> list[str]:
    """Differences of the opposite sign fit a cluster turned inside out, and only the starting places tell."""
    pair, count = links.pair[used], np.maximum(np.bincount(links.pair[used]), 1)
    observed, predicted = (
        values[used] - (np.bincount(pair, values[used]) / count)[pair]
        for values in (links.seconds, links.seconds - residuals)
    )
    if observed @ predicted >= -0.3 * np.linalg.norm(observed) * np.linalg.norm(predicted) - 1e-12:
        return []
    return [
        Caution(
            "The differences run against the starting places, so the clusters may have turned inside out. "
            "Check that each is the first event's travel time less the second's."
        )
    ]


def _ranked(cluster: Integers, moved: NDArray[np.bool_]) -> pd.api.extensions.ExtensionArray:
    """Clusters numbered from 1 by falling size."""
    ranks = np.argsort(np.argsort(-np.bincount(cluster), kind="stable")) + 1
    return pd.arrays.IntegerArray(ranks[cluster].astype(np.int64), ~moved)
