"""Positions and distances on a spherical Earth. Angles are degrees."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def wrap_longitude(longitude: ArrayLike, *, centre: float = 0.0) -> Floats:
    """Longitudes within 180° of `centre`. Those already there keep every bit."""
    values = np.asarray(longitude, dtype=float)
    return np.where(np.abs(values - centre) <= 180, values, (values - centre + 180) % 360 - 180 + centre)


def longitude_span(longitude: ArrayLike) -> tuple[float, float]:
    """West and east ends of an interval that holds all the longitudes; east exceeds 180 across the dateline."""
    values = wrap_longitude(longitude)
    west, east = float(values.min()), float(values.max())
    if east - west > 180:
        shifted = values % 360
        # A worldwide catalog fills either interval, and is better drawn the usual way.
        if shifted.max() - shifted.min() < min(east - west, 300):
            return float(shifted.min()), float(shifted.max())
    return west, east


def longitude_limits(west: float | None, east: float | None, span: tuple[float, float]) -> tuple[float, float]:
    """The interval that two limits mean, which runs eastward from `west`. Its east end exceeds 180 across the dateline.

    A limit that is None lies half a turn from the middle of `span`, the `longitude_span` of the places that are to
    be limited, if they lie around the dateline. For any others, worldwide ones too, it lies on the dateline.
    """
    if west is not None and east is not None:
        return west, east + 360 * math.ceil(max(west - east, 0) / 360)
    middle = sum(span) / 2 if span[1] > 180 and span[1] - span[0] < 180 else 0.0

    def nearby(limit: float) -> float:
        return limit if abs(limit - middle) <= 180 else float(wrap_longitude(limit, centre=middle))

    return middle - 180 if west is None else nearby(west), middle + 180 if east is None else nearby(east)


def wrapped_area_note(west: float | None, east: float | None) -> str:
    """A sentence if these limits, perhaps swapped by mistake, reach more than half way round the Earth."""
    if west is None or east is None or not 0 < west - east < 180:
        return ""
    return (
        f"West ({west:g}°) lies east of East ({east:g}°), so the area runs the long way round the Earth, and leaves "
        "out only the strip between them. Swap the two if you meant that strip."
    )


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Earth-centred unit vectors, shape (..., 3)."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distance_km(longitude1: ArrayLike, latitude1: ArrayLike, longitude2: ArrayLike, latitude2: ArrayLike) -> Floats:
    """Great-circle distance."""
    chord = np.linalg.norm(unit_vectors(longitude1, latitude1) - unit_vectors(longitude2, latitude2), axis=-1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0)))


def bearing(longitude1: ArrayLike, latitude1: ArrayLike, longitude2: ArrayLike, latitude2: ArrayLike) -> Floats:
    """The azimuth in which the great circle leaves the first point for the second."""
    here, there, east = np.radians(latitude1), np.radians(latitude2), np.radians(np.subtract(longitude2, longitude1))
    north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(east)
    return np.asarray(np.degrees(np.arctan2(np.sin(east) * np.cos(there), north)) % 360)
