"""Named areas on the map, and their GeoJSON form."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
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
MAX_FILE_BYTES = 10 * 2**20

# About a centimetre: rounding cannot drop a point between two regions that share an edge.
_EDGE_DEGREES = 1e-7
_DEGREE_SYSTEMS = re.compile(r"(CRS:?8[34]h?|\b(4326|4979|4258|4269|4283|4167|4612|5252|6668))$", re.IGNORECASE)


@dataclass(frozen=True)
class Region:
    """A named polygon whose edges are straight in longitude and latitude.

    `corners` are (longitude, latitude) in either sense of rotation. To cross the dateline, go on from
    170 to 190, or jump from 170 to −170: an edge that would span over 270° goes the short way, and is
    kept in the first form. `side` is "west", "east" or None, and groups regions when foreshock
    durations are compared. `holes` are rings cut out of the outline. `parts` are further polygons of
    the same region, each an outline followed by its holes.
    """

    name: str
    corners: Ring
    side: str | None = None
    description: str = ""
    holes: tuple[Ring, ...] = ()
    parts: tuple[tuple[Ring, ...], ...] = ()

    def __post_init__(self) -> None:
        name = _plain(self.name) if isinstance(self.name, str) else ""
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
        """Whether each point is inside the region or on its edge."""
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
        """Whether the two have more in common than an edge."""
        ours, theirs = self._area(), other._area()
        common = sum(
            shapely.transform(ours, np.array([turn, 0]).__add__).intersection(theirs).area for turn in (-360, 0, 360)
        )
        return bool(common > _EDGE_DEGREES * min(ours.length, theirs.length))

    def _area(self) -> shapely.Geometry:
        return shapely.union_all([shapely.Polygon(outline, holes) for outline, *holes in self.polygons])


def _plain(text: str) -> str:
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


# Martínez-Garzón et al. (2019) publish no outlines. These are approximate, and follow the basins.
MARMARA_REGIONS = (
    Region("TB", ((27.1, 40.58), (27.7, 40.66), (27.7, 40.93), (27.1, 40.85)), "west", "Ganos–Tekirdağ Basin"),
    Region("WH", ((27.7, 40.7), (28.25, 40.72), (28.25, 40.96), (27.7, 40.93)), "west", "Western High–Central Basin"),
    Region("KB", ((28.25, 40.75), (28.8, 40.75), (28.8, 40.96), (28.25, 40.96)), "west", "Kumburgaz Basin"),
    Region("PI", ((28.8, 40.75), (29.35, 40.7), (29.35, 40.82), (28.8, 40.96)), "east", "Princes' Islands"),
    Region("CF", ((28.75, 40.5), (29.35, 40.5), (29.35, 40.7), (28.8, 40.75)), "east", "Çınarcık Fault–Armutlu"),
    Region("GG", ((28.75, 40.32), (29.35, 40.32), (29.35, 40.5), (28.75, 40.5)), "east", "Gulf of Gemlik"),
)


def read_regions(path: str | PathLike[str]) -> tuple[Region, ...]:
    """The polygons of a GeoJSON file, with their properties name, side and description in any letter case.

    A polygon without a name is called "Region 1", "Region 2" and so on, by its place in the file.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    return regions_from_geojson(content, name=Path(path).name)


def write_regions(regions: Iterable[Region], path: str | PathLike[str]) -> None:
    """Save regions as a GeoJSON file that `read_regions` and QGIS read."""
    text = regions_to_geojson(regions)
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def regions_to_geojson(regions: Iterable[Region]) -> str:
    """A FeatureCollection with one line for each region."""
    features = []
    for region in checked_regions(regions):
        parts = [[ring.tolist() for ring in rings] for rings in region.polygons]
        kind, coordinates = ("MultiPolygon", parts) if region.parts else ("Polygon", parts[0])
        properties = {"name": region.name, "side": region.side, "description": region.description}
        feature = {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        features.append(json.dumps(feature, ensure_ascii=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def regions_from_geojson(content: bytes, *, name: str) -> tuple[Region, ...]:
    """The regions in the content of a GeoJSON file called `name`. See `read_regions`."""
    document = _parsed(content, name)
    try:
        features = _features(document)
        return checked_regions(_region(feature, number) for number, feature in enumerate(features, start=1))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be GeoJSON.") from None


def _parsed(content: bytes, name: str) -> Any:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{name} is over {MAX_FILE_BYTES // 2**20} MB. Simplify its outlines.")
    try:
        text = content.decode(json.detect_encoding(content)).strip("\ufeff\x1a\0 \t\r\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name} is not UTF-8 text (line {line}). Save the regions as GeoJSON in UTF-8.") from None
    if not text:
        raise InputError(f"{name} is empty. Save the regions as GeoJSON polygons.")
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        place = ""
        if isinstance(error, json.JSONDecodeError):
            found = repr(text[error.pos : error.pos + 12]) if error.pos < len(text) else "end"
            place = f": unexpected {found} at line {error.lineno}, column {error.colno}"
        raise InputError(f"{name} is not valid GeoJSON{place}. Save the regions as GeoJSON polygons.") from None


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        features = document
    elif isinstance(document, dict) and "type" in document:
        _check_degrees(document.get("crs"))
        features = document.get("features", []) if _kind(document) == "featurecollection" else [document]
    else:
        raise InputError("This is JSON but not GeoJSON. Save the regions as a FeatureCollection of polygons.")
    if not isinstance(features, list) or not features:
        raise InputError("There are no features. Draw at least one polygon.")
    if len(features) > MAX_REGIONS:
        raise InputError(f"There are {len(features):,} features, and at most {MAX_REGIONS} regions can be compared.")
    return features


def _kind(member: dict[str, Any]) -> str:
    return str(member.get("type")).strip().lower()


def _check_degrees(crs: Any) -> None:
    properties = crs.get("properties") if isinstance(crs, dict) else None
    system = (properties.get("name") or properties.get("code")) if isinstance(properties, dict) else crs
    if system and not _DEGREE_SYSTEMS.search(str(system).strip()):
        raise InputError(f"The coordinates are in {str(system)[:60]!r}. Export them in degrees, as EPSG:4326 (WGS 84).")


def _region(feature: Any, number: int) -> Region:
    if not isinstance(feature, dict):
        raise InputError(f"Feature {number} is not a GeoJSON object. Save the regions as GeoJSON polygons.")
    given = feature.get("properties")
    properties: dict[str, str] = {}
    for key, value in given.items() if isinstance(given, dict) else ():
        text = "" if value is None else _plain(str(value))
        if text:
            properties.setdefault(key.strip().lower(), text)
    name = next((properties[key] for key in ("name", "region", "title", "label") if key in properties), None)
    name = name or f"Region {number}"
    parts = list(_polygons(feature.get("geometry") if _kind(feature) == "feature" else feature, name))
    if not parts:
        raise InputError(f"{name[:60]!r} has no outline. Draw it or remove it.")
    (corners, *holes), *others = parts
    side = properties.get("side", "").lower() or None
    return Region(name, corners, side, properties.get("description", ""), tuple(holes), tuple(others))


def _polygons(geometry: Any, name: str) -> Iterator[Any]:
    if not isinstance(geometry, dict):
        return
    kind = _kind(geometry)
    if kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _polygons(member, name)
    elif kind in ("polygon", "multipolygon"):
        parts = [geometry.get("coordinates")] if kind == "polygon" else geometry.get("coordinates")
        if not isinstance(parts, list) or not all(isinstance(rings, list) for rings in parts):
            raise InputError(f"The coordinates of {name[:60]!r} are not those of a {kind}. Export it again.")
        yield from filter(None, parts)
    else:
        found = str(geometry.get("type"))[:30]
        raise InputError(f"{name[:60]!r} has the type {found!r}, but a region is a Polygon. Redraw it or remove it.")
