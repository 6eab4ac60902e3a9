"""Fault traces on the sphere, cut into short straight pieces."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.errors import InputError
from core._base.geometry import Floats, distance_km, unit_vectors
from core._base.globe import local_axes, to_degrees, travel

_SHORTEST_LEG_KM = 1e-3
_LONGEST_TRACE_KM = 5000
_MOST_CORNERS = 2000


def checked_trace(trace: ArrayLike) -> Floats:
    """`trace` as (n, 2) longitudes and latitudes, without repeated points."""
    try:
        corners = np.array(trace, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 2:
        raise InputError("A trace is a list of (longitude, latitude) pairs, such as [(29.4, 40.7), (30.9, 40.8)].")
    if len(corners) > _MOST_CORNERS:
        raise InputError(f"The trace has {len(corners):,} points. Simplify it to at most {_MOST_CORNERS:,}.")
    bad = ~((np.abs(corners[:, 0]) <= 720) & (np.abs(corners[:, 1]) < 90))
    if bad.any():
        longitude, latitude = corners[bad.argmax()]
        raise InputError(
            f"Point {bad.argmax() + 1} of the trace has longitude {longitude:g} and latitude {latitude:g}. "
            "Give degrees, longitude first, with latitudes between −90 and 90."
        )
    legs = leg_lengths_km(corners)
    if not (legs >= _SHORTEST_LEG_KM).any():
        raise InputError("A trace needs two points that are at least a metre apart.")
    if legs.sum() > _LONGEST_TRACE_KM:
        raise InputError(
            f"The trace is {legs.sum():,.0f} km long. A flat half-space cannot stand for so much of the Earth: "
            f"keep it under {_LONGEST_TRACE_KM:,} km."
        )
    return corners[np.append(True, legs >= _SHORTEST_LEG_KM)]


def leg_lengths_km(corners: Floats) -> Floats:
    return distance_km(*corners[:-1].T, *corners[1:].T)


def cut(corners: Floats, piece_km: float) -> pd.DataFrame:
    """A trace in pieces of at most `piece_km`, none of which spans a corner. The columns are those of `cut_legs`."""
    return cut_legs(corners[:-1], corners[1:], piece_km)


def cut_legs(starts: Floats, ends: Floats, piece_km: float) -> pd.DataFrame:
    """Great-circle legs, each in equal pieces of at most `piece_km`. The columns are `leg` and those of `spanning`."""
    counts = np.ceil(distance_km(*starts.T, *ends.T) / piece_km * (1 - 1e-9)).astype(int)
    leg = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]
    whole = spanning(starts[leg], ends[leg])
    step_km = whole["length_km"].to_numpy() / counts[leg]
    first, last = (
        np.column_stack(moved(whole["longitude"], whole["latitude"], whole["strike"], steps * step_km)[:2])
        for steps in (place - counts[leg] / 2, place + 1 - counts[leg] / 2)
    )
    return spanning(first, last).assign(leg=leg)


def spanning(starts: Floats, ends: Floats) -> pd.DataFrame:
    """The longitude, latitude and strike at the middle of each arc, its length_km and its two ends."""
    first, last = unit_vectors(*starts.T), unit_vectors(*ends.T)
    longitude, latitude = to_degrees(first + last)
    _, east, north = local_axes(longitude, latitude)
    strike = np.degrees(np.arctan2(((last - first) * east).sum(axis=-1), ((last - first) * north).sum(axis=-1)))
    return pd.DataFrame(
        {
            "longitude": longitude,
            "latitude": latitude,
            "strike": strike % 360,
            "length_km": distance_km(*starts.T, *ends.T),
            "start_longitude": starts[:, 0],
            "start_latitude": starts[:, 1],
            "end_longitude": ends[:, 0],
            "end_latitude": ends[:, 1],
        }
    )


def ends_of(pieces: pd.DataFrame) -> tuple[Floats, Floats]:
    return (
        pieces[["start_longitude", "start_latitude"]].to_numpy(),
        pieces[["end_longitude", "end_latitude"]].to_numpy(),
    )


def moved(
    longitude: ArrayLike, latitude: ArrayLike, azimuth: ArrayLike, km: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The longitude and latitude reached by going `km` along a great circle, and how far azimuths grew on the way."""
    heading, distance = np.radians(np.asarray(azimuth)), np.asarray(km)
    east_km, north_km = distance * np.sin(heading), distance * np.cos(heading)
    return travel(np.asarray(longitude), np.asarray(latitude), east_km=east_km, north_km=north_km)


def receivers(pieces: pd.DataFrame, depth_km: float) -> pd.DataFrame:
    """Surface pieces with a dip, moved down that dip to `depth_km`. The columns for their ends stay on the trace."""
    offset_km = depth_km / np.tan(np.radians(pieces["dip"].to_numpy()))
    longitude, latitude, turn = moved(pieces["longitude"], pieces["latitude"], pieces["strike"] + 90, offset_km)
    return pieces.assign(
        longitude=longitude, latitude=latitude, strike=(pieces["strike"] + turn) % 360, depth_km=depth_km
    )
