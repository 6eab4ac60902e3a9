"""Values on a grid or at the events, and their export."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, longitude_span
from core._base.smoothing import Area, Grid
from core._version import __version__
from core.statistics._circles import Circles, Sample
from core.statistics._magnitudes import checked_count
from core.statistics._tree import Rows

_MOST_CELLS = 2000
_TITLES = {
    "b": "b-value",
    "sigma": "Shi-Bolt error of b",
    "p_value": "p-value",
    "a": "a-value",
    "mc": "magnitude of completeness",
    "above": "events from Mc up",
    "count": "events",
    "radius_km": "radius of the sample",
    "dimension": "fractal dimension of occurrence times",
    "poisson_low": "lower end of the 95% Poisson range of D",
    "poisson_high": "upper end of the 95% Poisson range of D",
    "clustered": "1 where D exceeds the Poisson range",
    "day_share": "share of events by day",
    "ratio": "hourly rate by day over that by night",
}


@dataclass(frozen=True)
class Places:
    """Where values are wanted: the cells of a grid of `shape` over `area`, or else the catalog's `rows`."""

    x: Floats
    y: Floats
    area: Area | None = None
    shape: tuple[int, int] | None = None
    rows: Rows | None = None


@dataclass(frozen=True, kw_only=True)
class Map:
    """Named `layers` of values. Each has the shape (rows, columns) on a grid, or a value per event.

    On a section, x is the distance along it and y the depth, both in km, in place of longitude and latitude.
    """

    layers: Mapping[str, np.ndarray] = field(repr=False)
    notes: tuple[str, ...]
    version: str = __version__
    _places: Places = field(repr=False)
    _circles: Circles = field(repr=False)

    @property
    def area(self) -> Area | None:
        """The least and greatest x and y of the grid, or None for values at the events."""
        return self._places.area

    @property
    def radius_km(self) -> float | None:
        """The radius of the circles. With `nearest` it is their limit, if there is one."""
        return self._circles.radius_km

    def sample(self, x: float, y: float) -> Sample:
        """The events used at any point. At the centre of a cell they are that cell's."""
        return self._circles.sample(x, y)

    def snap(self, x: float, y: float) -> tuple[float, float]:
        """The centre of the cell, or the event, that is nearest to a point."""
        places, centres = self._places, self._circles.centres
        point = centres([checked_number("x", x)], [checked_number("y", y)])
        nearest = ((centres(places.x, places.y) - point) ** 2).sum(axis=1).argmin()
        return float(places.x[nearest]), float(places.y[nearest])

    def table(self) -> pd.DataFrame:
        """A row per cell or event: its place, for an event its `row` in the catalog, and every layer."""
        names = ("longitude", "latitude") if self._circles.section is None else ("along_km", "depth_km")
        columns: dict[str, Any] = {} if self._places.rows is None else {"row": self._places.rows}
        columns |= dict(zip(names, (self._places.x, self._places.y), strict=True))
        return pd.DataFrame(columns | {name: values.ravel() for name, values in self.layers.items()})

    def grid(self, layer: str) -> Grid:
        """One layer. Rows run from the south, or on a section from the top."""
        if self.area is None:
            raise InputError("Values at the events form no grid. Use their table, or make the map on a grid.")
        if layer not in self.layers:
            raise InputError(f"This map has no layer {layer!r}. It has: {', '.join(self.layers)}.")
        return Grid(self.area, self.layers[layer].astype(float))

    def netcdf(self, *layers: str) -> bytes:
        """A COARDS/CF NetCDF file of the named layers, or of all. GMT reads the first, or `file.nc?mc`."""
        from scipy.io import netcdf_file

        grids = {name: self.grid(name) for name in layers or self.layers}
        first = next(iter(grids.values()))
        axes: tuple[dict[str, str], ...] = (
            {"name": "lon", "long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
            {"name": "lat", "long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
        )
        if self._circles.section is not None:
            axes = (
                {"name": "x", "long_name": "distance along the section", "units": "km"},
                {"name": "depth", "long_name": "depth", "units": "km", "positive": "down"},
            )
        content = io.BytesIO()
        with netcdf_file(content, "w") as file:
            file.Conventions, file.source = "COARDS, CF-1.7", f"QuakeLens {self.version}"
            file.node_offset = np.int32(1)  # GMT's mark for values that stand for whole cells.
            if self.notes:
                file.comment = " ".join(self.notes).encode()
            for axis, limits, size in zip(
                axes, (first.area[:2], first.area[2:]), first.values.shape[::-1], strict=True
            ):
                file.createDimension(axis["name"], size)
                variable = file.createVariable(axis["name"], "d", (axis["name"],))
                variable[:] = _middles(limits[0], limits[1], size)
                variable.actual_range = np.array(limits, dtype=float)
                for key in sorted(axis.keys() - {"name"}):
                    setattr(variable, key, axis[key])
            for name, grid in grids.items():
                variable = file.createVariable(name, "f", (axes[1]["name"], axes[0]["name"]))
                variable[:] = grid.values
                variable.long_name, variable._FillValue = _TITLES[name], np.float32(np.nan)
                if name.endswith("_km"):
                    variable.units = "km"
                known = variable[:][np.isfinite(grid.values)]
                variable.actual_range = np.array(
                    [known.min(), known.max()] if len(known) else [np.nan] * 2, dtype=float
                )
            file.flush()
            return content.getvalue()


def places_of(circles: Circles, *, at: str, area: Area | None, cells: int | tuple[int, int]) -> Places:
    """`cells` is the number of near-square cells along the longer side, or (rows, columns)."""
    if at == "events":
        return Places(circles.x, circles.y, rows=circles.rows)
    if at != "grid":
        raise InputError(f"at must be 'grid' or 'events', not {at!r}.")
    on_globe = circles.section is None
    west, east, south, north = area = _around(circles) if area is None else _checked_area(area, on_globe)
    if isinstance(cells, tuple | list) and len(cells) == 2:
        rows, columns = (checked_count("cells", size, low=2, high=_MOST_CELLS) for size in cells)
    else:
        most = checked_count("cells", cells, low=2, high=_MOST_CELLS)
        sides = north - south, (east - west) * (math.cos(math.radians((south + north) / 2)) if on_globe else 1)
        fewest = 2 if on_globe else max(2, most // 3)  # A long section is drawn with its depths stretched.
        rows, columns = (max(fewest, round(most * side / max(sides))) for side in sides)
    x, y = np.meshgrid(_middles(west, east, columns), _middles(south, north, rows))
    return Places(x.ravel(), y.ravel(), area, (rows, columns))


def visits(circles: Circles, places: Places) -> tuple[Floats, Rows]:
    """The distinct centres, in an order that keeps neighbours together, and the centre of each place."""
    if places.shape is None:
        points = circles.tree.points
        fresh = np.append(True, (points[1:] != points[:-1]).any(axis=1))
        which = np.empty(len(points), dtype=np.int64)
        which[circles.tree.rows] = np.cumsum(fresh) - 1
        return points[fresh], which
    which = np.arange(len(places.x)).reshape(places.shape)
    which[1::2] = which[1::2, ::-1].copy()  # Back and forth. This order is its own inverse.
    return circles.centres(places.x, places.y)[which.ravel()], which


def _middles(low: float, high: float, size: int) -> Floats:
    return low + (np.arange(size) + 0.5) * (high - low) / size


def _around(circles: Circles) -> Area:
    low, high = float(circles.y.min()), float(circles.y.max())
    if circles.section is not None:
        return 0.0, circles.section.length_km, float(math.floor(min(low, 0))), float(math.floor(high) + 1)
    west, east = longitude_span(circles.x)
    margin = max(0.02 * max(east - west, high - low), 0.1 / KM_PER_DEGREE)
    west, east = (-180.0, 180.0) if east - west + 2 * margin >= 360 else (west - margin, east + margin)
    return west, east, max(low - margin, -90.0), min(high + margin, 90.0)


def _checked_area(area: Area, on_globe: bool) -> Area:
    if np.shape(area) != (4,):
        raise InputError(f"area must be (west, east, south, north), not {area!r}.")
    west, east, south, north = (checked_number("Each limit of area", limit) for limit in area)
    if on_globe and east < west:
        east += 360
    if east <= west or north <= south or (on_globe and (east - west > 360 or south < -90 or north > 90)):
        raise InputError(
            f"{area!r} is no area. Give (west, east, south, north), or on a section (from, to, top, bottom)."
        )
    return west, east, south, north
