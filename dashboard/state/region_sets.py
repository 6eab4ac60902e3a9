"""The sets of regions that the page offers."""

import json
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from core._base.geometry import longitude_span, wrap_longitude
from core._base.regions import MARMARA_REGIONS, Region, region_numbers
from core.catalogs import Catalog
from core.clustering import regions_from_geojson, regions_to_geojson

REGION_SETS = {
    "Automatic": "auto",
    "Marmara: the paper's six": "marmara",
    "Anatolia and the Aegean": "anatolia",
    "Western and eastern half": "halves",
    "My own": "own",
}

# Broad belts of our own drawing, each with enough events in the ISC Bulletin for a proportion.
ANATOLIA_REGIONS = (
    Region("NAF west", ((26.6, 39.9), (32, 40.1), (32, 41.3), (26.6, 41.2)), "west", "North Anatolian Fault, west"),
    Region("N Aegean", ((24, 38.6), (26.6, 38.6), (26.6, 41), (24, 40.6)), "west", "North Aegean"),
    Region("W Anatolia", ((26.6, 37.2), (31.6, 37.2), (31.6, 39.6), (26.6, 39.6)), "west", "Western Anatolian grabens"),
    Region("S Aegean", ((24, 35), (30, 35), (30, 37.2), (24, 37.2)), "west", "South Aegean and Hellenic arc"),
    Region(
        "NAF east",
        ((32, 40.1), (35.5, 40.2), (38, 39.6), (40.9, 39.1), (41.6, 39.1), (41.6, 39.9), (36.3, 41.4), (32, 41.3)),
        "east",
        "North Anatolian Fault, centre and east",
    ),
    Region(
        "EAF",
        ((35.6, 35.8), (36.8, 35.8), (37.8, 37.2), (41.2, 38.6), (40.9, 39.1), (38.3, 38.8), (35.9, 38.4)),
        "east",
        "East Anatolian Fault",
    ),
    Region("Van", ((41.8, 37.4), (45, 37.4), (45, 40), (41.8, 40)), "east", "Lake Van and eastern Anatolia"),
)


@lru_cache(maxsize=32)
def own_regions(outlines: str) -> tuple[Region, ...]:
    """The regions in GeoJSON text."""
    return regions_from_geojson(outlines.encode(), name="The GeoJSON") if outlines else ()


def checked_outlines(text: str) -> str:
    return to_outlines(own_regions(text))


def to_outlines(regions: Sequence[Region]) -> str:
    """Regions as GeoJSON that is short enough for a link."""
    return json.dumps(json.loads(regions_to_geojson(regions)), separators=(",", ":")) if regions else ""


def preset_regions(name: str, catalog: Catalog) -> tuple[Region, ...]:
    """A preset by its name. "auto" is the first whose regions hold a fair share of the events, in two or more."""
    presets = {"marmara": MARMARA_REGIONS, "anatolia": ANATOLIA_REGIONS}
    if name in presets:
        return presets[name]
    sample = catalog.events.iloc[:: max(1, len(catalog) // 5000)]
    for regions in presets.values() if name == "auto" else ():
        numbers = region_numbers(regions, sample["longitude"], sample["latitude"])
        if (numbers >= 0).mean() >= 0.2 and len(np.unique(numbers[numbers >= 0])) >= 2:
            return regions
    return _halves(catalog)


def _halves(catalog: Catalog) -> tuple[Region, ...]:
    events = catalog.events
    west, east = longitude_span(events["longitude"])
    middle = float(np.median(wrap_longitude(events["longitude"], centre=(west + east) / 2)))
    south, north = max(events["latitude"].min() - 0.01, -90), min(events["latitude"].max() + 0.01, 90)

    def box(side: str, left: float, right: float) -> Region:
        centre = (left + right) / 2  # An edge of over 270° would go the short way round.
        corners = ((left, south), (centre, south), (right, south), (right, north), (centre, north), (left, north))
        return Region(side.title(), corners, side, f"{side.title()} of the median longitude")

    margin = min(0.01, (360 - (east - west)) / 2)
    return box("west", min(west - margin, middle - 1e-3), middle), box(
        "east", middle, max(east + margin, middle + 1e-3)
    )
