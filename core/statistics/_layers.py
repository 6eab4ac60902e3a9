"""Values on a grid or at the events, and their export."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.geometry import KM_PER_DEGREE, Floats, longitude_span
from core._base.labelled_grids import (
    AXES,
    MAP_AXES,
    SECTION_AXES,
    cell_centres,
    grid_coordinates,
    netcdf_bytes,
    storable,
)
from core._base.smoothing import Area, Grid
from core._base.summaries import summarised
from core._version import __version__
from core.sections import Section
from core.statistics._circles import Circles, Sample
from core.statistics._magnitudes import checked_count
from core.statistics._tree import Rows

if TYPE_CHECKING:
    import xarray as xr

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


@summarised("area", "radius_km", "nearest", "section", facts=lambda found: dict(found.layers))
@dataclass(frozen=True, kw_only=True)
class Map:
    """Named `layers` of values. Each has the shape (rows, columns) on a grid, or a value per event.

    On a section, x is the distance along it and y the depth, both in km, in place of longitude and latitude.

    Attributes
    ----------
    layers
        The arrays by name.
    notes
        Sentences on what a reader of the result should know.
    version
        The QuakeLens that made the result.
    settings
        The options that made the values, beside the circles' `radius_km` and `nearest`.
    """

    layers: Mapping[str, np.ndarray] = field(repr=False)
    notes: tuple[str, ...]
    version: str = __version__
    _places: Places = field(repr=False)
    _circles: Circles = field(repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def area(self) -> Area | None:
        """The least and greatest x and y of the grid, or None for values at the events."""
        return self._places.area

    @property
    def radius_km(self) -> float | None:
        """The radius of the circles. With `nearest` it is their limit, if there is one."""
        return self._circles.radius_km

    @property
    def nearest(self) -> int | None:
        """The number of events out to which each circle reaches, or None if all have one radius."""
        return self._circles.nearest

    @property
    def section(self) -> Section | None:
        """The line of a depth section, or None for a map."""
        return self._circles.section

    @property
    def _axes(self) -> tuple[str, str]:
        return MAP_AXES if self.section is None else SECTION_AXES

    def sample(self, x: float, y: float) -> Sample:
        """The events used at any point. At the centre of a cell they are that cell's.

        Parameters
        ----------
        x, y
            Longitude and latitude in degrees, or on a section the distance along it and the depth in km.
        """
        return self._circles.sample(x, y)

    def snap(self, x: float, y: float) -> tuple[float, float]:
        """The centre of the cell, or the event, that is nearest to a point.

        Parameters
        ----------
        x, y
            Longitude and latitude in degrees, or on a section the distance along it and the depth in km.
        """
        places, centres = self._places, self._circles.centres
        point = centres([checked_number("x", x)], [checked_number("y", y)])
        nearest = ((centres(places.x, places.y) - point) ** 2).sum(axis=1).argmin()
        return float(places.x[nearest]), float(places.y[nearest])

    def table(self) -> pd.DataFrame:
        """A row per cell or event: its place, for an event its `row` in the catalog, and every layer."""
        columns: dict[str, Any] = {} if self._places.rows is None else {"row": self._places.rows}
        columns |= dict(zip(self._axes, (self._places.x, self._places.y), strict=True))
        return pd.DataFrame(columns | {name: values.ravel() for name, values in self.layers.items()})

    def grid(self, layer: str) -> Grid:
        """One layer. Rows run from the south, or on a section from the top.

        Parameters
        ----------
        layer
            A name in `layers`, such as "b".
        """
        if self.area is None:
            raise InputError("Values at the events form no grid. Use their table, or make the map on a grid.")
        if layer not in self.layers:
            raise InputError(f"This map has no layer {layer!r}. It has: {', '.join(self.layers)}.")
        return Grid(self.area, self.layers[layer].astype(float))

    def to_xarray(self) -> "xr.Dataset":
        """Every layer as a variable, with the settings as attributes and the notes as `comment`.

        A grid has the dimensions `latitude` and `longitude`, or `depth_km` and `along_km`, at the centres of its
        cells. Its longitudes rise past 180 across the dateline. Values at the events have the one dimension `row`,
        their row in the catalog, with their places as coordinates.
        """
        import xarray as xr

        places, section = self._places, self.section
        if places.area is not None and places.shape is not None:
            dimensions: tuple[str, ...] = self._axes[::-1]
            coordinates = grid_coordinates(self._axes, places.area, places.shape)
        else:
            dimensions = ("row",)
            coordinates = {"row": ("row", np.array(places.rows), {"long_name": "row of the catalog"})}
            for name, values in zip(self._axes, (places.x, places.y), strict=True):
                coordinates[name] = ("row", values.copy(), AXES[name])
        variables = {
            name: (dimensions, values.copy(), {"long_name": _TITLES[name], "units": "km" if "_km" in name else "1"})
            for name, values in self.layers.items()
        }
        settings = {"radius_km": self.radius_km, "nearest": self.nearest, **self.settings}
        if section is not None:
            settings |= {f"section_{name}": value for name, value in vars(section).items()}
        about = {"source": f"QuakeLens {self.version}", "comment": " ".join(self.notes)}
        return xr.Dataset(variables, coordinates, storable(about | settings))

    def netcdf(self, *layers: str) -> bytes:
        """A COARDS/CF NetCDF file of the named layers, or of all. GMT reads the first, or `file.nc?mc`.

        Parameters
        ----------
        *layers
            Names in `layers`, in the order wanted in the file.
        """
        for name in layers or self.layers:
            self.grid(name)  # It refuses a layer that there is not, and values at the events.
        return netcdf_bytes(self.to_xarray()[list(dict.fromkeys(layers or self.layers))])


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
    x, y = np.meshgrid(cell_centres(west, east, columns), cell_centres(south, north, rows))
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
