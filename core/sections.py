"""Vertical sections along a great circle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, distance_km, unit_vectors

Point = tuple[float, float]  # Longitude and latitude.


@dataclass(frozen=True)
class Section:
    """The swath within `half_width_km` of the great circle from `start` to `end`.

    Parameters
    ----------
    start, end
        Each is (longitude, latitude) in degrees. Distances along the section count from `start`.
    half_width_km
        How far the swath reaches to each side of the line, in km.
    """

    start: Point
    end: Point
    half_width_km: float

    def __post_init__(self) -> None:
        checked_number("half_width_km", self.half_width_km, above=0)
        if not 0.01 < self.length_km < np.pi * EARTH_RADIUS_KM - 1:
            raise InputError("The two ends of a section must be apart, and not opposite each other on the globe.")

    @property
    def length_km(self) -> float:
        return float(distance_km(*self.start, *self.end))

    def along_km(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """Each point's distance along the section, or NaN if it lies outside the swath.

        Parameters
        ----------
        longitude, latitude
            The points in degrees east and north.
        """
        first, forward, left = np.moveaxis(unit_vectors(longitude, latitude) @ self._axes().T, -1, 0)
        along = EARTH_RADIUS_KM * np.arctan2(forward, first)
        near = np.abs(left) <= np.sin(min(self.half_width_km / EARTH_RADIUS_KM, np.pi / 2))
        return np.where(near & (along >= -1e-6) & (along <= self.length_km + 1e-6), along, np.nan)

    def line(self, *, left_km: float = 0.0) -> Floats:
        """Longitudes and latitudes along the section, or parallel to it.

        Parameters
        ----------
        left_km
            How far the line lies to the left of the section, looking from its start, in km. Negative is to the right.
        """
        along, across = np.linspace(0, self.length_km, 40) / EARTH_RADIUS_KM, left_km / EARTH_RADIUS_KM
        local = [np.cos(across) * np.cos(along), np.cos(across) * np.sin(along), np.full(40, np.sin(across))]
        return _degrees(np.column_stack(local) @ self._axes())

    def outline(self) -> Floats:
        """The closed edge of the swath."""
        left, right = self.line(left_km=self.half_width_km), self.line(left_km=-self.half_width_km)
        return np.concatenate([left, right[::-1], left[:1]])

    def _axes(self) -> Floats:
        origin = unit_vectors(*self.start)
        pole = np.cross(origin, unit_vectors(*self.end))
        pole /= np.linalg.norm(pole)
        return np.array([origin, np.cross(pole, origin), pole])


def main_axis(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Point, Point]:
    """The ends of a line along the greatest spread of the points, from west to east, and at least 2 km long.

    Parameters
    ----------
    longitude, latitude
        The points in degrees east and north.
    """
    points = unit_vectors(longitude, latitude)
    centre = points.mean(axis=0) + 1e-9 * points[0]
    centre /= np.linalg.norm(centre)
    east = np.cross([0, 1e-12, 1], centre)
    plane = np.array([east, np.cross(centre, east)]) / np.linalg.norm(east)
    flat = points @ plane.T
    direction = np.linalg.eigh(flat.T @ flat + np.diag([1e-18, 0]))[1][:, -1]
    forward = np.copysign(1, direction[0]) * direction @ plane
    margin = 1 / EARTH_RADIUS_KM
    angles = np.quantile(np.arctan2(points @ forward, points @ centre), [0.005, 0.995]) + np.array([-margin, margin])
    angles = angles.clip(-1.4, 1.4)[:, None]
    start, end = _degrees(np.cos(angles) * centre + np.sin(angles) * forward).tolist()
    return (start[0], start[1]), (end[0], end[1])


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
