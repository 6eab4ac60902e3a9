"""The map that every tab draws on: sea, land, faults and optional web tiles."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np
import shapely
from numpy.typing import NDArray
from xyzservices import providers

from core._base.geometry import Floats, wrap_longitude
from core._base.regions import Region
from core._base.smoothing import Area, Grid
from core.basemap import faults, land
from core.sections import Point, Section
from dashboard.plots import colors, mercator
from dashboard.plots.events import Cloud, cloud_layers
from dashboard.plots.frame import Bounds, Drawing, Key, Targets, frame, labels_at, lines
from dashboard.plots.grids import grid_layers

# Each comes with its address, its deepest zoom and the credit that its owner asks for, which the map shows.
TILES = {
    "ocean": providers.Esri.OceanBasemap,
    "relief": providers.Esri.WorldShadedRelief,
    "satellite": providers.Esri.WorldImagery,
    "streets": providers.OpenStreetMap.Mapnik,
}


class Map:
    """Collects the layers of one map of `area`, of which the visitor now sees `window`."""

    def __init__(self, area: Area, window: Bounds | None = None, *, tiles: str = "none") -> None:
        self.area = area
        west, east, south, north = area
        if east - west > 120 and south < 60 and north > -60:  # The far north and south would fill most of a world map.
            south, north = max(south, -66), min(north, 74)
        self.home = mercator.to_bounds((west, east, south, north))
        self.bounds = window or self.home
        ground, self._faults = _ground(*_sheet(mercator.to_area(self.bounds), (west + east) / 2))
        self.layers: list[hv.Element] = [*ground, *([hv.Tiles(TILES[tiles])] if tiles in TILES else [])]
        self._tiles = tiles
        self._below = len(self.layers)
        self._targets: Targets | None = None
        self._caption = ""
        self._key: Key = ()

    def project(self, longitude: Any, latitude: Any) -> tuple[Floats, Floats]:
        """Map coordinates, on this map's side of the dateline."""
        return mercator.project(wrap_longitude(longitude, centre=(self.area[0] + self.area[1]) / 2), latitude)

    def outlines(self, region: Region) -> list[Floats]:
        """A region's rings in map coordinates. Its edges are straight in degrees, and so curve here."""
        shift = 360 * round(((self.area[0] + self.area[1]) / 2 - region.rings[0][:, 0].mean()) / 360)
        rings = [shapely.get_coordinates(shapely.LineString(ring).segmentize(0.5)) for ring in region.rings]
        return [np.column_stack(mercator.project(ring[:, 0] + shift, ring[:, 1])) for ring in rings]

    def add_events(self, cloud: Cloud, *, size: float = 1.0) -> None:
        x, y = self.project(cloud.events["longitude"], cloud.events["latitude"])
        aspect = (self.bounds[1] - self.bounds[0]) / (self.bounds[3] - self.bounds[2])
        width = min(480 * size, 260 * size * aspect)
        pixels = (max(int(width), 2), max(int(width / aspect), 2))
        layers, self._targets, self._caption = cloud_layers(cloud, x, y, bounds=self.bounds, pixels=pixels, size=size)
        self.layers += layers
        self._key = cloud.scale.key

    def add_grid(self, grid: Grid, scale: colors.Scale, *, faded: NDArray[np.bool_] | None = None) -> None:
        """Draw a grid under the faults. Its rows are equal in latitude, so they are resampled to the projection."""
        turns = 360 * round((self.area[0] + self.area[1] - grid.area[0] - grid.area[1]) / 720)
        west, east, south, north = grid.area
        bounds = mercator.to_bounds((west + turns, east + turns, south, north))
        rows = len(grid.values)
        drawn = rows * (4 if rows < 150 else 1)  # A coarse row must stay where a click finds it.
        _, latitudes = mercator.unproject(0, bounds[2] + (np.arange(drawn) + 0.5) * (bounds[3] - bounds[2]) / drawn)
        nearest = ((latitudes - south) / (north - south) * rows).astype(int).clip(0, rows - 1)
        layers = grid_layers(grid.values[nearest], bounds, scale, faded=None if faded is None else faded[nearest])
        self.layers[self._below : self._below] = layers
        self._below += len(layers)

    def add_lines(self, pieces: Sequence[Floats], **style: Any) -> None:
        """Lines through rows of longitude and latitude, broken where they leave one edge of the world for the other."""
        paths = [np.column_stack(self.project(*np.transpose(piece))) for piece in pieces]
        jumps = (np.flatnonzero(np.abs(np.diff(path[:, 0])) > np.pi * mercator.RADIUS_M) + 1 for path in paths)
        self.layers.append(
            lines([part for path, at in zip(paths, jumps, strict=True) for part in np.split(path, at)], **style)
        )

    def add_section(self, section: Section, clicks: Sequence[Point] | None, *, swath: bool = True) -> None:
        """The section's line and swath, or only the first of the `clicks` that are drawing a new one."""
        ends = np.array(clicks or [section.start, section.end])
        pieces = [] if clicks else [section.outline(), section.line()] if swath else [section.line()]
        self.add_lines(pieces, color=colors.INK, line_width=1, line_dash="dashed", alpha=0.7)
        names = ["A", "B"][: len(ends)]
        self.layers.append(labels_at(*self.project(*ends.T), names, text_font_style="bold", text_font_size="15px"))

    def drawing(self, *, caption: str = "", key: Key = (), subject: Hashable = None) -> Drawing:
        drawing = frame(
            [*self.layers[: self._below], self._faults, *self.layers[self._below :]],
            home=self.home,
            kind="map",
            targets=self._targets,
            key=self._key + key,
            caption=f"{caption} {self._caption}".strip(),
            subject=subject,
        )
        # A figure that is updated in place would keep the credit of the tiles that it had before.
        return replace(drawing, form=(drawing.form, self._tiles))


def _sheet(area: Area, middle: float) -> tuple[float, float, float]:
    """The centre and half-width, in degrees, of a sheet that covers a view with room to pan.

    Sheets come in steps, so that nearby views and all visitors share one. The widest is the world around `middle`.
    """
    west, east, south, north = area
    size = 2 ** (math.ceil(2 * math.log2(min(max(east - west, 2.8 * (north - south), 0.05), 360))) / 2)
    if size >= 180:
        return round(middle), 0, 180
    step = size / 4
    longitude, latitude = np.clip((west + east) / 2, -540, 540), (south + north) / 2
    return round(longitude / step) * step, round(latitude / step) * step, size


@lru_cache(maxsize=48)
def _ground(longitude: float, latitude: float, size: float) -> tuple[Sequence[hv.Element], hv.Element]:
    """The land and fault layers of a sheet. They are made once per process, and sent to a browser once."""
    detail = size / 1400
    south, north = max(latitude - size, -85), min(latitude + size, 85)
    traces = faults()["geometry"].to_numpy()
    traces = traces[shapely.length(traces) > 8 * detail]
    polygons, paths = [], []
    for turn in range(math.floor((longitude - size + 180) / 360), math.ceil((longitude + size + 180) / 360)):
        west, east = max(longitude - size - 360 * turn, -180), min(longitude + size - 360 * turn, 180)
        if west >= east or south >= north:
            continue
        shores = shapely.get_parts(land(west, east, south, north))
        shores = shapely.simplify(shores[shapely.area(shores) > 12 * detail**2], detail, preserve_topology=False)
        polygons += _projected(shores, turn)
        paths += _projected(shapely.simplify(shapely.clip_by_rect(traces, west, south, east, north), detail), turn)

    outlines = [np.vstack([shapely.get_coordinates(polygon.exterior), [np.nan] * 2]) for polygon in polygons]
    x, y = np.concatenate(outlines)[:-1].T if outlines else np.zeros((2, 3))
    holes = [[shapely.get_coordinates(ring) for ring in polygon.interiors] for polygon in polygons] or [[]]
    shore = hv.Polygons([{"x": x, "y": y, "holes": holes}]).opts(
        fill_color=colors.LAND, line_color=colors.COAST, line_width=0.7
    )
    pieces = [shapely.get_coordinates(path) for path in paths]
    return [shore], lines(pieces, color=colors.FAULT, line_width=0.8, alpha=0.6)


def _projected(shapes: Any, turn: int) -> list[Any]:
    """Polygons or lines in degrees, in Web Mercator on the copy of the world that lies `turn` turns east."""

    # Vertex by vertex. GeoViews' own projection traces every edge, and takes seconds for a sheet.
    def project(points: Floats) -> Floats:
        return np.column_stack(mercator.project(points[:, 0] + 360 * turn, points[:, 1])).round()

    parts = shapely.get_parts(shapely.transform(shapes, project))
    return list(parts[~shapely.is_empty(parts)])
