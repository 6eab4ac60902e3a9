"""The grid of trial sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, distance_km, longitude_span, wrap_longitude
from core._base.summaries import summarised

_SOURCES = 40_000  # About so many by default.
_MARGIN = 0.2  # Of the aperture, around the stations.
_MAX_BYTES = 2**31
_MAX_LATITUDE = 88.0


@summarised()
@dataclass(frozen=True, eq=False)
class SourceGrid:
    """Trial sources, numbered in C order over (longitudes, latitudes, depths_km).

    Attributes
    ----------
    longitudes, latitudes
        The centres of the cells, in degrees. Longitudes rise, and so pass 180 across the dateline.
    depths_km
        Their depths in km, positive down from sea level.
    spacing_km
        The size of a cell in km, before it was stretched a little to fill the area and the depths.
    area
        The outer edges (west, east, south, north), in degrees.
    """

    longitudes: Floats
    latitudes: Floats
    depths_km: Floats
    spacing_km: float
    area: tuple[float, float, float, float]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.longitudes), len(self.latitudes), len(self.depths_km)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def positions(self, sources: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The longitudes (−180° to 180°), latitudes and depths in km of some sources.

        Parameters
        ----------
        sources
            Their numbers, from 0, as in `NetworkResponse.source`.
        """
        i, j, k = np.unravel_index(np.asarray(sources, dtype=np.intp), self.shape)
        return wrap_longitude(self.longitudes[i]), self.latitudes[j], self.depths_km[k]


def aperture_of(stations: pd.DataFrame) -> float:
    """The greatest distance between two stations, in km."""
    lon, lat = stations["longitude"].to_numpy(), stations["latitude"].to_numpy()
    return max(float(distance_km(x, y, lon, lat).max()) for x, y in zip(lon, lat, strict=True))


def depth_range(stations: pd.DataFrame, depth_km: Sequence[float] | None) -> tuple[float, float]:
    """By default from the median station down 0.6 apertures, and 30 km at most."""
    if depth_km is None:
        top = -float(stations["elevation_m"].median()) / 1000
        return round(top, 2) + 0.0, round(top + min(0.6 * aperture_of(stations), 30), 2)
    top, bottom = _numbers("depth_km", depth_km, ("top", "bottom"), "(0, 20)")
    top = checked_number("The top of depth_km", top, low=-9, high=700)
    return top, checked_number("The bottom of depth_km", bottom, above=top, high=700)


def source_grid(
    stations: pd.DataFrame, area: Sequence[float] | None, depth_km: tuple[float, float], spacing_km: float | None
) -> SourceGrid:
    """A source at the centre of each of the near-cubic cells that fill the area and depths."""
    west, east, south, north = _surroundings(stations) if area is None else _checked_area(area)
    if max(-south, north) > _MAX_LATITUDE:
        raise InputError(f"The grid reaches beyond latitude {_MAX_LATITUDE:g}°, near the pole. Give a smaller area.")
    width = (east - west) * KM_PER_DEGREE * math.cos(math.radians((south + north) / 2))
    sides = width, (north - south) * KM_PER_DEGREE, depth_km[1] - depth_km[0]
    default = float(f"{max((math.prod(sides) / _SOURCES) ** (1 / 3), max(sides) / 200, 0.001):.2g}")
    spacing = default if spacing_km is None else checked_number("spacing_km", spacing_km, low=0.001)
    counts = [max(1, round(side / spacing)) for side in sides]
    if (needed := math.prod(counts) * (8 * len(stations) + 4)) > _MAX_BYTES:
        raise InputError(
            f"A grid of {math.prod(counts):,} sources, {spacing:g} km apart, needs {needed / 2**30:,.1f} GB for "
            f"{len(stations)} stations, and the limit is {_MAX_BYTES // 2**30} GB. Raise spacing_km (the default "
            f"here is {default:g}), or narrow area or depth_km."
        )
    longitudes, latitudes, depths = (
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip(((west, east), (south, north), depth_km), counts, strict=True)
    )
    return SourceGrid(longitudes, latitudes, depths, spacing, (west, east, south, north))


def _surroundings(stations: pd.DataFrame) -> tuple[float, float, float, float]:
    margin = _MARGIN * aperture_of(stations) / KM_PER_DEGREE
    (west, east), latitudes = longitude_span(stations["longitude"]), stations["latitude"]
    wide = margin / max(math.cos(math.radians(latitudes.mean())), 0.01)
    edges = west - wide, east + wide, max(latitudes.min() - margin, -90), min(latitudes.max() + margin, 90)
    return _checked_area([round(float(edge), 5) for edge in edges])


def _checked_area(area: Sequence[float]) -> tuple[float, float, float, float]:
    west, east, south, north = _numbers("area", area, ("west", "east", "south", "north"), "(29.9, 30.8, 40.3, 41)")
    south = checked_number("The south of area", south, low=-90, high=90)
    north = checked_number("The north of area", north, above=south, high=90)
    start = float(wrap_longitude(west))
    end = round(start + (east - west) % 360, 9)
    if not 0 < end - start < 180:
        raise InputError(f"area runs east from {west:g} to {east:g}, over {end - start:g}°. Give west before east.")
    return start, end, south, north


def _numbers(name: str, values: Sequence[float], parts: tuple[str, ...], example: str) -> list[float]:
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(parts):
        raise InputError(f"{name} must be ({', '.join(parts)}), such as {example}, not {values!r}.")
    return [checked_number(f"The {part} of {name}", value) for part, value in zip(parts, values, strict=True)]
