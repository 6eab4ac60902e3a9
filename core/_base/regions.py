"""Named areas on the map."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError
from core._base.geometry import Floats

Ring = tuple[tuple[float, float], ...]

SIDES = ("west", "east")
MAX_REGIONS = 50
MAX_CORNERS = 100_000
MAX_PARTS = 500
MAX_NAME_LENGTH = 100

# About a centimetre: rounding cannot drop a point between two regions that share an edge.
_EDGE_DEGREES = 1e-7


@dataclass(frozen=True)
class Region:
    """A named polygon whose edges are straight in longitude and latitude.

    Parameters
    ----------
    name
        What the region is called, in at most 100 characters.
    corners
        (longitude, latitude) in degrees, in either sense of rotation. To cross the dateline, go on from 170 to 190,
        or jump from 170 to −170: an edge that would span over 270° goes the short way, and is kept in the first form.
    side
        "west", "east" or None. It groups regions when foreshock durations are compared.
    description
        A longer name or a remark.
    holes
        Rings of corners that are cut out of the outline.
    parts
        Further polygons of the same region, each an outline followed by its holes.
    """

    name: str
    corners: Ring
    side: str | None = None
    description: str = ""
    holes: tuple[Ring, ...] = ()
    parts: tuple[tuple[Ring, ...], ...] = ()

    def __post_init__(self) -> None:
        name = plain_text(self.name) if isinstance(self.name, str) else ""
        if not name:
            raise InputError("A region needs a name.")
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"The name {name[:30]!r}… is too long. Use at most {MAX_NAME_LENGTH} characters.")
        if self.side is not None and self.side not in SIDES:
            raise InputError(f"Region {name!r} has the side {str(self.side)[:30]!r}. Use west, east or none.")
        if len(self.holes) + sum(map(len, self.parts)) >= MAX_PARTS:
            raise InputError(f"Region {name!r} has over {MAX_PARTS} parts and holes. Simplify it.")
        first, *parts = (_checked_polygon(rings, name) for rings in ((self.corners, *self.holes), *self.parts))
        for field, value in {"name": name, "corners": first[0], "holes": first[1:], "parts": tuple(parts)}.items():
            object.__setattr__(self, field, value)

    @property
    def polygons(self) -> tuple[tuple[Floats, ...], ...]:
        """Each part as its outline followed by its holes, in the form of `rings`."""
        parts = ((self.corners, *self.holes), *self.parts)
        return tuple(tuple(np.array([*ring, ring[0]]) for ring in rings) for rings in parts)

    @property
    def rings(self) -> tuple[Floats, ...]:
        """All outlines and holes as closed (n, 2) arrays of longitude and latitude, with no jump at the dateline."""
        return tuple(ring for rings in self.polygons for ring in rings)

    def contains(self, longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is inside the region or on its edge.

        Parameters
        ----------
        longitude, latitude
            The points in degrees. Longitudes may run from −180 to 180 or from 0 to 360.
        """
        x, y = np.broadcast_arrays(np.asarray(longitude, dtype=float), np.asarray(latitude, dtype=float))
        shape, x, y = x.shape, x.ravel(), y.ravel()
        inside = np.zeros(len(x), dtype=bool)
        # Made anew for each call, because threads cannot share a prepared geometry.
        area = self._area().buffer(_EDGE_DEGREES, join_style="mitre")
        shapely.prepare(area)
        west, south, east, north = area.bounds
        level = (y >= south) & (y <= north)
        for turn in (-360, 0, 360):
            near = np.flatnonzero(level & (x >= west - turn) & (x <= east - turn))
            inside[near] |= shapely.intersects_xy(area, x[near] + turn, y[near])
        return inside.reshape(shape)

    def overlaps(self, other: "Region") -> bool:
        """Whether the two have more in common than an edge.

        Parameters
        ----------
        other
            The region to compare with.
        """
        ours, theirs = self._area(), other._area()
        common = sum(
            shapely.transform(ours, np.array([turn, 0]).__add__).intersection(theirs).area for turn in (-360, 0, 360)
        )
        return bool(common > _EDGE_DEGREES * min(ours.length, theirs.length))

    def _area(self) -> shapely.Geometry:
        return shapely.union_all([shapely.Polygon(outline, holes) for outline, *holes in self.polygons])


def plain_text(text: str) -> str:
    """Text on one line, spelled one way, without control codes or the lone surrogates that JSON allows."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", unicodedata.normalize("NFC", text)).split())


def _checked_polygon(rings: Iterable[Any], name: str) -> tuple[Ring, ...]:
    outline, *holes = [_checked_ring(ring, name) for ring in list(rings) or [()]]
    middle = (outline[:, 0].min() + outline[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] += 360 * np.round((middle - hole[:, 0].mean()) / 360)
    polygon = shapely.Polygon(outline, holes)
    if polygon.convex_hull.area < _EDGE_DEGREES**2:
        raise InputError(f"The corners of region {name!r} lie on one line, so it has no area. Move one of them.")
    if not shapely.Polygon(outline).is_valid:
        raise InputError(f"The outline of region {name!r} crosses itself. Give its corners in order around it.")
    if not polygon.is_valid:
        raise InputError(f"A hole of region {name!r} crosses an edge or lies outside it. Redraw or remove the hole.")
    return tuple(tuple((x, y) for x, y in ring.tolist()) for ring in (outline, *holes))


def _checked_ring(corners: Any, name: str) -> Floats:
    try:
        ring = np.array([(corner[0], corner[1]) for corner in corners], dtype=float).reshape(-1, 2)
        if len(ring) != len(corners) or any(isinstance(corner, str) for corner in corners):
            raise ValueError
    except (TypeError, ValueError, LookupError, OverflowError):
        raise InputError(f"The corners of region {name!r} must be pairs of numbers: longitude, latitude.") from None
    if len(ring) > MAX_CORNERS:
        raise InputError(f"Region {name!r} has {len(ring):,} corners. Simplify it to at most {MAX_CORNERS:,}.")
    outside = ~(np.abs(ring) <= (360, 90)).all(axis=1)
    if outside.any():
        x, y = ring[outside.argmax()]
        raise InputError(
            f"Region {name!r} has a corner at ({x:.10g}, {y:.10g}), which is no longitude and latitude. "
            "Give degrees (EPSG:4326), longitude first."
        )
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    if len(ring) < 3:
        raise InputError(f"Region {name!r} needs at least 3 different corners.")
    steps = np.diff(ring[:, 0], append=ring[0, 0])
    turns = np.cumsum(np.where(np.abs(steps) > 270, -np.sign(steps), 0))
    unwrapped = ring[:, 0] + 360 * np.roll(turns, 1)
    # A band around the whole Earth would not close, or would have no width: its edges are meant as written.
    if turns.any() and turns[-1] == 0 and np.ptp(unwrapped) > 0:
        ring[:, 0] = unwrapped - 360 * np.floor((unwrapped.min() + 180) / 360)
        if ring[:, 0].max() > 360:
            ring[:, 0] -= 360
    return ring


def checked_regions(regions: Iterable[Region]) -> tuple[Region, ...]:
    """The regions as a tuple, or an InputError if there are too many or two share a name."""
    found = tuple(regions)
    if len(found) > MAX_REGIONS:
        raise InputError(f"There are {len(found):,} regions, and at most {MAX_REGIONS} can be compared.")
    names = set()
    for region in found:
        if not isinstance(region, Region):
            raise InputError(f"Each region must be a Region, not a {type(region).__name__}.")
        if region.name in names:
            raise InputError(f"Two regions are named {region.name!r}. Rename one.")
        names.add(region.name)
    return found


def region_numbers(regions: Iterable[Region], longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.int64]:
    """For each point, the position in `regions` of the first one that holds it, or −1."""
    numbers = np.full(np.shape(longitude), -1, dtype=np.int64)
    for number, region in enumerate(regions):
        numbers[(numbers < 0) & region.contains(longitude, latitude)] = number
    return numbers


def members_of(regions: Sequence[Region], longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.bool_]:
    """A row per region, of whether each point counts for it.

    Where regions overlap it counts for them all. On the edge between two that only touch, it counts for the first.
    """
    inside = np.zeros((len(regions), np.size(longitude)), dtype=bool)
    for number, region in enumerate(regions):
        inside[number] = region.contains(longitude, latitude)
        for earlier in np.flatnonzero(inside[:number, inside[number]].any(axis=1)).tolist():
            if not region.overlaps(regions[earlier]):
                inside[number] &= ~inside[earlier]
    return inside


def square_degrees(region: Region) -> float:
    """A measure of size that tells an inner region from the one around it."""
    return float(region._area().area)


def region_at(regions: Iterable[Region], longitude: float, latitude: float) -> Region | None:
    """The smallest region that holds the point, so that one inside another can be chosen."""
    return min((each for each in regions if each.contains(longitude, latitude)), key=square_degrees, default=None)


# Martínez-Garzón et al. (2019) publish no outlines. These are approximate, and follow the basins.
MARMARA_REGIONS = (
    Region("TB", ((27.1, 40.58), (27.7, 40.66), (27.7, 40.93), (27.1, 40.85)), "west", "Ganos–Tekirdağ Basin"),
    Region("WH", ((27.7, 40.7), (28.25, 40.72), (28.25, 40.96), (27.7, 40.93)), "west", "Western High–Central Basin"),
    Region("KB", ((28.25, 40.75), (28.8, 40.75), (28.8, 40.96), (28.25, 40.96)), "west", "Kumburgaz Basin"),
    Region("PI", ((28.8, 40.75), (29.35, 40.7), (29.35, 40.82), (28.8, 40.96)), "east", "Princes' Islands"),
    Region("CF", ((28.75, 40.5), (29.35, 40.5), (29.35, 40.7), (28.8, 40.75)), "east", "Çınarcık Fault–Armutlu"),
    Region("GG", ((28.75, 40.32), (29.35, 40.32), (29.35, 40.5), (28.75, 40.5)), "east", "Gulf of Gemlik"),
)
