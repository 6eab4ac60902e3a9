"""Moves places and directions between the globe and a plane that keeps distances and azimuths from its origin."""

import numpy as np
from numpy.typing import ArrayLike

from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors

Point = tuple[float, float]  # Longitude and latitude.


def local_axes(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Earth-centred unit vectors up, east and north, each of shape (..., 3)."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    sin_lon, cos_lon, sin_lat, cos_lat = np.sin(lon), np.cos(lon), np.sin(lat), np.cos(lat)
    return (
        np.stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat], axis=-1),
        np.stack([-sin_lon, cos_lon, np.zeros_like(lon)], axis=-1),
        np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1),
    )


def travel(
    longitude: ArrayLike, latitude: ArrayLike, *, east_km: ArrayLike, north_km: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Where a great circle with that offset ends, and the degrees by which azimuths have grown on the way."""
    up, east, north = local_axes(longitude, latitude)
    x, y = np.asarray(east_km) / EARTH_RADIUS_KM, np.asarray(north_km) / EARTH_RADIUS_KM
    arc = np.hypot(x, y)[..., None]
    end = np.cos(arc) * up + np.sinc(arc / np.pi) * (x[..., None] * east + y[..., None] * north)
    end_longitude, end_latitude = to_degrees(end)
    return end_longitude, end_latitude, _turn(up, north, end_longitude, end_latitude)


def offset(origin: Point, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The inverse of `travel`: east and north of `origin` in km, and the same growth of azimuths."""
    up, east, north = local_axes(*origin)
    place = local_axes(longitude, latitude)[0]
    x, y = place @ east, place @ north
    scale = EARTH_RADIUS_KM / np.sinc(np.arctan2(np.hypot(x, y), place @ up) / np.pi)
    return x * scale, y * scale, _turn(up, north, longitude, latitude)


def middle(longitude: ArrayLike, latitude: ArrayLike) -> Point:
    """The mean place."""
    places = unit_vectors(longitude, latitude).reshape(-1, 3)
    mean_longitude, mean_latitude = to_degrees(places.mean(axis=0) + 1e-12 * places[0])
    return float(mean_longitude), float(mean_latitude)


def to_degrees(vectors: Floats) -> tuple[Floats, Floats]:
    """The longitudes and latitudes that Earth-centred vectors point to."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _turn(up: Floats, north: Floats, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The azimuth at the far place of the first place's north, carried along the great circle."""
    far_up, far_east, far_north = local_axes(longitude, latitude)
    carried = north * (1 + np.vecdot(up, far_up))[..., None] - up * np.vecdot(north, far_up)[..., None]
    return np.asarray(np.degrees(np.arctan2(np.vecdot(carried, far_east), np.vecdot(carried, far_north))))
