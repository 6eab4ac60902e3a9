"""Positions and distances on a spherical Earth. Angles are degrees."""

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
