"""First arrivals of P and S in flat layers, tabulated by fast marching on the factored eikonal equation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from eikonalfm import factored_fast_marching
from numba import njit
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError, checked_number
from core._base.geometry import EARTH_RADIUS_KM, Floats, unit_vectors
from core._base.summaries import summarised
from core._base.threads import map_chunks
from core._base.velocity import VelocityModel
from core._base.wording import first_few
from core.waveforms import StationsLike, as_stations

_ROWS = 600  # The most that the default spacing gives.
_MAX_ROWS = 20_000
_SPACINGS_KM = np.outer(10.0 ** np.arange(-3, 2), (1, 2, 2.5, 5)).ravel()  # Round, so that interfaces fall on rows.
_COLUMNS = 256  # Even in the square root of distance.
_SOLVED_COLUMNS = 80
_ZOOM = 4  # Each solution reaches this many times as far as the one before.
_LEVEL_ROWS = 6  # Stations this many rows apart, in one layer, have their own tables.
_MARGIN = 1.02


class Tables(NamedTuple):
    """What the kernels need. Time over straight distance is smooth at the station, so that is what is tabulated."""

    slowness: NDArray[np.float32]  # (levels of station depth, phases, columns, rows), s/km.
    level: NDArray[np.int64]  # Of each station, the level at or above it ...
    share: Floats  # ... and the weight of the next.
    station_depth_km: Floats
    station_vectors: Floats
    top_km: float
    spacing_km: float
    reach_km: float


@summarised()
@dataclass(frozen=True, eq=False)
class TravelTimes:
    """Tables of P and S times to some stations. `travel_times` makes them.

    Attributes
    ----------
    model, stations
        The layers, and the stations in the order of the times.
    max_distance_km
        The greatest distance from an epicentre to a station, in km.
    min_depth_km, max_depth_km
        The depths covered, in km below sea level. The least is the top of the model, or the highest station if that is
        higher.
    notes
        Sentences on what was assumed or left out.
    """

    model: VelocityModel
    stations: pd.DataFrame
    max_distance_km: float
    min_depth_km: float
    max_depth_km: float
    notes: tuple[str, ...]
    _tables: Tables

    def to(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> Floats:
        """Seconds of shape (points, stations, 2), for P and S. The arguments broadcast, and are flattened.

        Parameters
        ----------
        longitude, latitude
            The epicentres, in degrees.
        depth_km
            The depths in km, positive down from sea level.
        """
        lon, lat, depth = (np.ravel(a).astype(float) for a in np.broadcast_arrays(longitude, latitude, depth_km))
        if not np.isfinite([lon, lat, depth]).all():
            raise InputError("A point has no longitude, latitude or depth. Leave it out.")
        if depth.max(initial=-np.inf) > self.max_depth_km + self._tables.spacing_km:
            raise InputError(
                f"A point lies {depth.max():g} km deep, but the travel times end at {self.max_depth_km:g} km. "
                "Raise max_depth_km."
            )
        seconds, farthest = self._unchecked(unit_vectors(lon, lat), depth)
        if farthest > self._tables.reach_km:
            raise InputError(
                f"A point lies {farthest:.1f} km from a station, but the travel times reach "
                f"{self.max_distance_km:g} km. Raise max_distance_km."
            )
        return seconds

    @property
    def _surface_km(self) -> float:
        """The least depth of an event: the highest station, or sea level if that is higher and in the model."""
        return max(min(0.0, float(self._tables.station_depth_km.min())), self.min_depth_km)

    def _unchecked(self, directions: Floats, depth_km: Floats) -> tuple[Floats, float]:
        """The times from unit vectors, however far, and the greatest distance."""
        seconds = np.empty((len(directions), len(self.stations), 2))
        return seconds, _fill(self._tables, np.array(directions, order="C"), np.array(depth_km), seconds)


def travel_times(
    model: VelocityModel,
    stations: StationsLike,
    *,
    max_distance_km: float,
    max_depth_km: float,
    spacing_km: float | None = None,
) -> TravelTimes:
    """Tabulate first arrivals at `stations`, each at its elevation. The first layer reaches up to any height.

    Parameters
    ----------
    model
        The flat layers, from `read_model` or `bundled_model`.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    max_distance_km
        The greatest distance from an epicentre to a station that will be asked for, in km.
    max_depth_km
        The greatest depth that will be asked for, in km below sea level.
    spacing_km
        The solver's step in depth, in km. By default a round one that gives up to 600 steps.
    """
    stations = as_stations(stations)
    max_distance_km = checked_number("max_distance_km", max_distance_km, above=0, high=2000)
    stations, notes = checked_stations(stations)
    depths = -stations["elevation_m"].to_numpy() / 1000
    highest = min(float(model.top_km[0]), float(depths.min()))
    max_depth_km = checked_number("max_depth_km", max_depth_km, above=highest, high=800)
    reach = max_distance_km * _MARGIN
    bottom = _deepest_path(model, float(depths.max()), max_depth_km, reach)
    if spacing_km is None:
        step = float(_SPACINGS_KM[np.searchsorted(_SPACINGS_KM, (bottom - highest) / _ROWS)])
    else:
        step = checked_number("spacing_km", spacing_km, low=(bottom - highest) / _MAX_ROWS)
    top = (math.floor(highest / step) - 1) * step
    rows = top + step * np.arange(math.ceil((bottom - top) / step) + 4)

    place = (depths - top) / step
    levels = _levels(place, (model.top_km[1:] - top) / step)
    level = np.clip(np.searchsorted(levels, place, side="right") - 1, 0, len(levels) - 2)
    share = (place - levels[level]) / np.diff(levels)[level]
    speeds = [_row_speeds(model, values, rows, step) for values in (model.vp_km_s, model.vs_km_s)]
    jobs = [(speed, int(row)) for row in levels for speed in speeds]
    solved = map_chunks(lambda job: _solve(*job, step, reach), jobs, stage="Travel times")
    slowness = np.reshape(solved, (len(levels), 2, _COLUMNS, len(rows)))
    vectors = unit_vectors(stations["longitude"].to_numpy(), stations["latitude"].to_numpy())
    tables = Tables(slowness, level.astype(np.int64), share, depths, vectors, top, step, reach)
    return TravelTimes(model, stations, max_distance_km, highest, max_depth_km, notes, tables)


def checked_stations(stations: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A row for each station code that has a position, and what was left out or assumed."""
    if missing := [column for column in ("station", "latitude", "longitude") if column not in stations]:
        raise InputError(f"The stations have no column {missing[0]}. Read them with read_stations.")
    table = stations.assign(station=stations["station"].astype("str"), elevation_m=stations.get("elevation_m", np.nan))
    for column, limit in (("latitude", 90), ("longitude", 360), ("elevation_m", 13_000)):
        values = pd.to_numeric(table[column], errors="coerce").astype(float)
        if (bad := table[column].notna() & ~(values.abs() <= limit)).any():
            name, value = table.loc[bad, ["station", column]].iloc[0]
            raise InputError(f"Station {name}: {column} {value} is not a number within ±{limit:,}. Mend it.")
        table[column] = values
    unplaced = table[["latitude", "longitude"]].isna().any(axis=1)
    distinct = table[~unplaced].drop_duplicates(["station", "latitude", "longitude", "elevation_m"])
    again = distinct["station"].duplicated()
    remarks = {
        "Stations without coordinates were left out": table["station"][unplaced],
        "Of several stations with one code, the first was taken for": distinct["station"][again],
        "Stations without an elevation were put at sea level": distinct["station"][distinct["elevation_m"].isna()],
    }
    if distinct.empty:
        raise InputError("No station has coordinates. Give each its latitude and longitude.")
    notes = tuple(f"{remark}: {first_few(names, 8)}." for remark, names in remarks.items() if len(names))
    return distinct[~again].fillna({"elevation_m": 0.0}).reset_index(drop=True), notes


def _deepest_path(model: VelocityModel, station_km: float, source_km: float, distance_km: float) -> float:
    """The depth that first arrivals reach: the deeper end, or the interface below it with the earliest head wave."""
    deepest = max(station_km, source_km)
    edges = np.concatenate([[-np.inf], model.top_km[1:], [np.inf]])
    legs = np.diff(np.maximum(edges, station_km)) + np.diff(np.maximum(edges, source_km))
    bottom = deepest
    for speeds in (model.vp_km_s, model.vs_km_s):
        arrivals = {}
        for layer in np.flatnonzero(model.top_km > deepest):
            crossed = np.flatnonzero(legs[:layer] > 0)
            if (speeds[crossed] < speeds[layer]).all():
                vertical = np.sqrt(speeds[crossed] ** -2 - speeds[layer] ** -2)
                if legs[crossed] @ (1 / (speeds[layer] * vertical)) < distance_km:
                    arrivals[float(model.top_km[layer])] = distance_km / speeds[layer] + legs[crossed] @ vertical
        bottom = max(bottom, min(arrivals, key=arrivals.__getitem__, default=deepest))
    return bottom


def _levels(places: Floats, interfaces: Floats) -> NDArray[np.int64]:
    """Rows to solve from, so that each station lies between two that are close and have no interface between."""
    marks = np.union1d(np.arange(0, places.max() + _LEVEL_ROWS + 1, _LEVEL_ROWS), np.floor(interfaces + 1e-6))
    marks = np.union1d(marks, np.ceil(interfaces - 1e-6))
    marks = marks[(marks > places.min()) & (marks < places.max())]
    marks = np.union1d(marks, [math.floor(places.min()), math.floor(places.max()) + 1])
    above = np.searchsorted(marks, places, side="right") - 1
    return marks[np.union1d(above, above + 1)].astype(np.int64)


def _row_speeds(model: VelocityModel, speeds: Floats, rows: Floats, step: float) -> Floats:
    """Of each row, the speed that crosses its thickness in the true vertical time."""
    edges = np.concatenate([[-np.inf], model.top_km[1:], [np.inf]])
    within = np.diff(np.clip(edges, rows[:, None] - step / 2, rows[:, None] + step / 2), axis=1)
    return np.asarray(step / (within @ (1 / speeds)))


def _solve(speeds: Floats, source: int, step: float, reach: float) -> NDArray[np.float32]:
    """One table. Wavefronts curve most near the station, so it is joined from solutions of growing reach."""
    distances = reach * np.linspace(0, 1, _COLUMNS) ** 2
    heights = step * (np.arange(len(speeds)) - source)
    straight = np.maximum(np.hypot(distances[:, None], heights), 1e-9)
    zooms = max(0, math.ceil(math.log(reach / (2 * step * _SOLVED_COLUMNS), _ZOOM)))
    seconds = np.zeros_like(straight)
    done = 0
    for extent in reach / _ZOOM ** np.arange(zooms, -1, -1.0):
        width = extent / _SOLVED_COLUMNS
        grid = np.tile(speeds, (_SOLVED_COLUMNS + 2, 1))
        slowness = factored_fast_marching(grid, (0, source), (width, step), 2)
        first, end = max(done - 1, 0), int(np.searchsorted(distances, extent * (1 + 1e-9), side="right"))
        column, weight = np.divmod(distances[first:end, None] / width, 1)
        left = column[:, 0].astype(int)
        part = ((1 - weight) * slowness[left] + weight * slowness[left + 1]) * straight[first:end]
        seconds[first:end] = part + (seconds[first] - part[0] if done else 0)
        done = end
    return (seconds / straight).astype(np.float32)


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def arc_km(x: float, y: float, z: float) -> float:
    """The great-circle distance between unit vectors that differ by (x, y, z)."""
    half = 0.5 * math.sqrt(x * x + y * y + z * z)
    return 2 * EARTH_RADIUS_KM * (half + half**3 / 6 if half < 0.02 else math.asin(min(half, 1.0)))


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def seconds_at(tables: Tables, station: int, phase: int, distance_km: float, depth_km: float) -> float:
    """One travel time. Beyond the table's edges, the mean speed at the edge goes on."""
    columns, rows = tables.slowness.shape[2:]
    x = math.sqrt(min(distance_km / tables.reach_km, 1.0)) * (columns - 1)
    z = min(max((depth_km - tables.top_km) / tables.spacing_km, 0.0), rows - 1.0)
    i, j = min(int(x), columns - 2), min(int(z), rows - 2)
    u, v = (x * x - i * i) / (2 * i + 1), z - j
    table, total = tables.slowness, 0.0
    for side in range(2):
        k = tables.level[station] + side
        near = (1 - v) * table[k, phase, i, j] + v * table[k, phase, i, j + 1]
        far = (1 - v) * table[k, phase, i + 1, j] + v * table[k, phase, i + 1, j + 1]
        total += ((1 - u) * near + u * far) * (tables.share[station] if side else 1 - tables.share[station])
    return total * math.sqrt(distance_km**2 + (depth_km - tables.station_depth_km[station]) ** 2)


@njit(nogil=True, cache=True)
def _fill(tables: Tables, points: Floats, depths_km: Floats, seconds: Floats) -> float:
    farthest, vectors = 0.0, tables.station_vectors
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for station in range(seconds.shape[1]):
            distance = arc_km(x - vectors[station, 0], y - vectors[station, 1], z - vectors[station, 2])
            farthest = max(farthest, distance)
            for phase in range(2):
                seconds[point, station, phase] = seconds_at(tables, station, phase, distance, depths_km[point])
    return farthest
