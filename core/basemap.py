"""The bundled coasts and active faults, as shapely geometry in degrees of longitude and latitude."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from core._base.bundled import bundled_path
from core._base.errors import InputError, checked_number

__all__ = ["faults", "land"]


@dataclass(frozen=True)
class _Coast:
    """The land polygons of one level of detail, and the box that they cover."""

    covers: shapely.Polygon
    polygons: NDArray[np.object_]
    bounds: NDArray[np.float64]

    def clipped(self, west: float, east: float, south: float, north: float) -> NDArray[np.object_]:
        left, bottom, right, top = self.bounds.T
        near = (right > west) & (left < east) & (top > south) & (bottom < north)
        inside = (left >= west) & (right <= east) & (bottom >= south) & (top <= north)
        cut = shapely.intersection(self.polygons[near & ~inside], shapely.box(west, south, east, north))
        return np.concatenate([self.polygons[inside], _polygons_in(cut)])


def land(west: float, east: float, south: float, north: float) -> shapely.MultiPolygon:
    """The land within a box, with lakes as holes, from the finest coast that covers the box.

    The coast is good to about 100 m around Marmara, 400 m from Greece to the Caucasus and 2 km elsewhere.

    Parameters
    ----------
    west, east
        Longitudes in degrees. They may run beyond ±180, as in 170 to 190, and the land is then shifted to match.
    south, north
        Latitudes in degrees.
    """
    west, east, south, north = (
        checked_number(name, value, low=-1080, high=1080)
        for name, value in (("west", west), ("east", east), ("south", south), ("north", north))
    )
    if east < west or north < south:
        raise InputError(
            f"The box from {west:g} to {east:g}°E and {south:g} to {north:g}°N is reversed. "
            "Give west before east and south before north; across the dateline, write 170 to 190."
        )
    south, north = max(south, -90), min(north, 90)
    if west == east or south >= north:
        return shapely.MultiPolygon()

    turns = range(math.floor((west + 180) / 360), math.ceil((east + 180) / 360))
    pieces = [_land_of_turn(360.0 * turn, west, east, south, north) for turn in turns]
    polygons = np.concatenate(pieces)
    if len(pieces) > 1:
        at_dateline = (shapely.bounds(polygons)[:, ::2] % 360 == 180).any(axis=1)
        # Only neighbouring turns touch, so one union of the odd with the even closes every seam.
        odd = np.repeat(turns, [len(piece) for piece in pieces]) % 2 == 1
        joined = shapely.union(*(shapely.MultiPolygon(list(polygons[at_dateline & side])) for side in (odd, ~odd)))
        polygons = np.concatenate([polygons[~at_dateline], _polygons_in(joined)])
    return shapely.multipolygons(polygons) if len(polygons) else shapely.MultiPolygon()


def faults() -> pd.DataFrame:
    """The world's active faults from GEM, a row per trace. Values that GEM does not give are missing.

    The columns are fault_id, name, slip_type, dip, dip_direction, rake, slip_rate_mm_yr, top_km,
    bottom_km, source and geometry (LineStrings). Turkey's faults have no names.
    """
    return _faults().copy(deep=False)


def _polygons_in(geometry: shapely.Geometry | NDArray[np.object_]) -> NDArray[np.object_]:
    parts = shapely.get_parts(geometry)
    return parts[shapely.area(parts) > 0]


def _land_of_turn(shift: float, west: float, east: float, south: float, north: float) -> NDArray[np.object_]:
    west, east = max(west - shift, -180), min(east - shift, 180)
    box = shapely.box(west, south, east, north)
    polygons = next(coast for coast in _coasts() if coast.covers.covers(box)).clipped(west, east, south, north)
    return shapely.transform(polygons, lambda points: points + np.array([shift, 0])) if shift else polygons


@cache
def _coasts() -> list[_Coast]:
    """Finest first."""
    coasts = []
    for _, level in pd.read_parquet(bundled_path("data/coast.parquet")).groupby("level"):
        polygons = shapely.from_wkb(level["geometry"].to_numpy())
        covers = shapely.box(*level[["west", "south", "east", "north"]].iloc[0])
        coasts.append(_Coast(covers, polygons, shapely.bounds(polygons)))
    return sorted(coasts, key=lambda coast: coast.covers.area)


@cache
def _faults() -> pd.DataFrame:
    table = pd.read_parquet(bundled_path("data/faults.parquet"))
    return table.assign(geometry=shapely.from_wkb(table["geometry"].to_numpy()))
