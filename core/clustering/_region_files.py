"""Reads and writes regions as GeoJSON."""

import json
import re
from collections.abc import Iterable, Iterator
from os import PathLike
from typing import Any

from core._base.errors import InputError
from core._base.regions import MAX_REGIONS, Region, checked_regions, plain_text
from core._io import Source, content_of, decode, opened
from core._io.writing import write_file

MAX_FILE_BYTES = 10 * 2**20

_DEGREE_SYSTEMS = re.compile(r"(CRS:?8[34]h?|\b(4326|4979|4258|4269|4283|4167|4612|5252|6668))$", re.IGNORECASE)


def read_regions(path: Source) -> tuple[Region, ...]:
    """The polygons of a GeoJSON file, with their properties name, side and description in any letter case.

    A polygon without a name is called "Region 1", "Region 2" and so on, by its place in the file.

    Parameters
    ----------
    path
        A path or an open file. Its coordinates are longitude and latitude in degrees.
    """
    content, name = content_of(path, most_bytes=MAX_FILE_BYTES)
    return regions_from_geojson(content, name=name)


def write_regions(regions: Iterable[Region], path: str | PathLike[str]) -> None:
    """Save regions as a GeoJSON file that `read_regions` and QGIS read.

    Parameters
    ----------
    regions
        At most 50 regions, each with a name of its own.
    path
        The file to write, in UTF-8. An existing one is replaced.
    """
    write_file(path, regions_to_geojson(regions).encode())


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
    notes: list[str] = []  # Regions carry no notes. A wrong guess at the code page shows in their names.
    text = decode(opened(content, name, notes, most_bytes=MAX_FILE_BYTES), notes).strip("\ufeff\x1a\0 \t\r\n")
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
        text = "" if value is None else plain_text(str(value))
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
