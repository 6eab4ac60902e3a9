"""Gaussian smoothing of events over a map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from core._base.errors import checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, wrap_longitude

Area = tuple[float, float, float, float]  # West, east, south, north. East exceeds 180 across the dateline.

_MOST_CELLS = 400


@dataclass(frozen=True)
class Grid:
    """`values[row, column]` over equal steps of latitude (from the south) and longitude that fill `area`."""

    area: Area
    values: Floats


def smoothed_density(longitude: ArrayLike, latitude: ArrayLike, *, area: Area, radius_km: float) -> Grid:
    """Events per km², each spread as a Gaussian whose standard deviation is `radius_km`."""
    return Grid(area, _spread(longitude, latitude, None, area, radius_km))


def smoothed_mean(
    longitude: ArrayLike,
    latitude: ArrayLike,
    values: ArrayLike,
    *,
    area: Area,
    radius_km: float,
    least_events: float = 3,
) -> Grid:
    """The Gaussian-weighted mean of the finite `values`.

    It is NaN where the weights add up to less than those of `least_events` events on the spot.
    """
    known = np.isfinite(values)
    longitude, latitude, values = (np.asarray(column)[known] for column in (longitude, latitude, values))
    density = _spread(longitude, latitude, None, area, radius_km)
    enough = density * 2 * np.pi * radius_km**2 >= least_events
    total = _spread(longitude, latitude, np.asarray(values, dtype=float), area, radius_km)
    return Grid(area, np.divide(total, density, out=np.full_like(total, np.nan), where=enough))


def _spread(longitude: ArrayLike, latitude: ArrayLike, weights: Floats | None, area: Area, radius_km: float) -> Floats:
    checked_number("radius_km", radius_km, above=0)
    west, east, south, north = area
    rows, columns = (
        int(np.clip(4 * span * KM_PER_DEGREE / radius_km, 8, _MOST_CELLS)) for span in (north - south, east - west)
    )
    row = np.floor((np.asarray(latitude) - south) / (north - south) * rows)
    column = np.floor((wrap_longitude(longitude, centre=(west + east) / 2) - west) / (east - west) * columns)
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    cells = (row * columns + column)[inside].astype(np.intp)
    sums = np.bincount(cells, None if weights is None else weights[inside], rows * columns).astype(float)

    height_km = (north - south) / rows * KM_PER_DEGREE
    middles = south + (np.arange(rows) + 0.5) * (north - south) / rows
    widths_km = (east - west) / columns * KM_PER_DEGREE * np.cos(np.radians(middles))
    grid = gaussian_filter1d(sums.reshape(rows, columns), radius_km / height_km, axis=0, mode="constant")
    sideways = "wrap" if east - west >= 360 else "constant"
    for line, width_km in zip(grid, widths_km, strict=True):  # Cells narrow towards the poles.
        line[:] = gaussian_filter1d(line, min(radius_km / width_km, columns), mode=sideways) / (width_km * height_km)
    return np.asarray(grid)
