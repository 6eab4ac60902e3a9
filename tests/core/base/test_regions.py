import json
from itertools import combinations

import numpy as np
import pytest
from matplotlib.path import Path

from core import InputError
from core._base.regions import MARMARA_REGIONS, MAX_REGIONS, Region, region_numbers
from core.clustering import read_regions, regions_from_geojson, regions_to_geojson, write_regions
from core.clustering._region_files import MAX_FILE_BYTES

pytestmark = pytest.mark.filterwarnings("error")


def box(west, east, south=0, north=10):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def parsed(document):
    content = document if isinstance(document, bytes) else json.dumps(document).encode()
    return regions_from_geojson(content, name="mine.geojson")


SQUARE = polygon(box(0, 10))
ISLANDS = {"type": "MultiPolygon", "coordinates": [[box(0, 10), box(4, 6, 4, 6)], [box(20, 30), box(24, 26, 4, 6)]]}


def test_a_concave_region_agrees_with_matplotlib():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(1, 5, (30, 1)) + (28, 40)
    points = rng.uniform((22, 34), (34, 46), (20_000, 2))
    np.testing.assert_array_equal(Region("Star", corners).contains(*points.T), Path(corners).contains_points(points))


@pytest.mark.parametrize(("west", "east"), [(170, -170), (170, 190), (-190, -170)])
def test_a_region_crosses_the_dateline_however_it_is_written(west, east):
    region = Region("Fiji", box(west, east))
    longitudes = [169, 171, 180, -180, -171, -169, 0, 185]
    assert region.contains(longitudes, 5).tolist() == [False, True, True, True, True, False, False, True]
    assert np.ptp(region.rings[0][:, 0]) == 20
    assert region.overlaps(Region("Tonga", box(-175, -160))) and not region.overlaps(Region("Niue", box(-170, -160)))


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        (box(-180, 180), [True, True, True]),
        (box(0, 360), [True, True, True]),
        (box(-100, 100), [False, True, False]),
        (box(350, 10), [False, True, False]),
        (box(170, -180), [False, False, True]),
    ],
)
def test_wide_regions(corners, expected):
    assert Region("Wide", corners).contains([-150, 1, 175], 5).tolist() == expected


def test_no_point_is_lost_on_a_shared_slanted_edge():
    below = Region("Below", ((28.8, 40.75), (29.35, 40.7), (29, 40)))
    above = Region("Above", ((28.8, 40.75), (28.91, 40.74), (29.35, 40.7), (29, 41)))
    along = np.linspace(0, 1, 1001)
    assert (region_numbers([above, below], 28.8 + 0.55 * along, 40.75 - 0.05 * along) == 0).all()
    assert not below.overlaps(above)


def test_contains_keeps_the_shape_and_leaves_out_nan():
    region = Region("Square", box(0, 10))
    assert region.contains([[5, np.nan], [10, 10.001]], 5).tolist() == [[True, False], [True, False]]
    assert region.contains(5, 5) and region.contains([], []).shape == (0,)


def test_regions_are_equal_and_hash_alike_however_their_corners_came():
    assert len({Region("A", box(0, 10)), Region(" A ", np.array(box(0, 10)[:-1], dtype=float))}) == 1


def test_the_marmara_regions_do_not_overlap_and_hold_their_landmarks():
    assert [region.name for region in MARMARA_REGIONS] == ["TB", "WH", "KB", "PI", "CF", "GG"]
    assert not any(one.overlaps(other) for one, other in combinations(MARMARA_REGIONS, 2))
    gemlik, yalova, ankara = (29.16, 40.43), (29.27, 40.66), (32.85, 39.93)
    assert region_numbers(MARMARA_REGIONS, *zip(gemlik, yalova, ankara, strict=True)).tolist() == [5, 4, -1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((" ", box(0, 1)), "needs a name"),
        (("A" * 500, box(0, 1)), "too long"),
        (("A", ()), "at least 3"),
        (("A", ((0, 0), (1, 1), (0, 0))), "at least 3"),
        (("A", ((0, 0), (1, 1), (2, 2))), "one line"),
        (("A", ((0, 0), (1, 1), (1, 0), (0, 1))), "crosses itself"),
        (("A", box(650_000, 660_000, 4_500_000, 4_510_000)), r"\(650000, 4500000\).*degrees"),
        (("A", box(0, np.nan)), "no longitude and latitude"),
        (("A", (1, 2, 3)), "pairs of numbers"),
        (("A", box(0, 1), "north"), "west, east or none"),
        (("A", box(0, 1), None, "", [box(5, 6)]), "hole"),
    ],
)
def test_a_bad_region_gets_a_sentence(arguments, message):
    with pytest.raises(InputError, match=message):
        Region(*arguments)


def test_regions_survive_a_round_trip(tmp_path):
    regions = (*MARMARA_REGIONS, *parsed(ISLANDS), Region("Fiji", box(170, -170), holes=(box(-175, -172, 4, 6),)))
    write_regions(regions, tmp_path / "regions.geojson")
    assert read_regions(tmp_path / "regions.geojson") == regions


def test_every_part_and_hole_counts():
    (region,) = parsed(ISLANDS)
    assert region.contains([1, 5, 15, 21, 25], 5).tolist() == [True, False, False, True, False]
    assert len(region.rings) == 4
    (cut,) = parsed({"type": "MultiPolygon", "coordinates": [[box(170, 180)], [box(-180, -170)]]})
    assert cut.contains([175, 180, -175, 0], 5).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("document", "name"),
    [
        (SQUARE, "Region 1"),
        (polygon([[x, y, -1200.0] for x, y in box(0, 10)]), "Region 1"),
        ({"type": "GeometryCollection", "geometries": [SQUARE]}, "Region 1"),
        ({"type": "feature", "properties": None, "geometry": SQUARE}, "Region 1"),
        (feature(SQUARE, Name="Saros\u00a0Gulf\0", side=""), "Saros Gulf"),
        ([feature(SQUARE, name=None, NAME=7)], "7"),
        (collection(feature(SQUARE, name="Du\u0308zce"), crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")), "Düzce"),
        (
            collection(feature({"type": "MultiPolygon", "coordinates": [[box(0, 10)]]}), crs=crs("EPSG:4326")),
            "Region 1",
        ),
    ],
)
def test_the_forms_that_map_editors_save(document, name):
    assert parsed(document) == (Region(name, box(0, 10)),)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"])
def test_encodings(encoding):
    assert parsed(regions_to_geojson(MARMARA_REGIONS).replace("\n", "\r\n").encode(encoding)) == MARMARA_REGIONS


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b" ", "is empty"),
        (lambda: b"time,latitude\n", "not valid GeoJSON.*'time,latitud' at line 1"),
        (lambda: b"[" * 100_000, "not valid GeoJSON"),
        (lambda: b" " * (MAX_FILE_BYTES + 1), "more than the limit of 10 MB"),
        (lambda: {"a": 1}, "not GeoJSON"),
        (collection, "no features"),
        (lambda: collection(*[feature(SQUARE)] * (MAX_REGIONS + 1)), "at most"),
        (lambda: collection(feature(SQUARE), crs=crs("urn:ogc:def:crs:EPSG::32635")), "32635.*EPSG:4326"),
        (lambda: collection(feature(SQUARE, name="A"), feature(SQUARE, name="A")), "Two regions are named 'A'"),
        (lambda: collection(feature(SQUARE), feature({"type": "Point", "coordinates": [1, 1]})), "'Region 2'.*'Point'"),
        (lambda: feature(None, name="Lost"), "'Lost' has no outline"),
    ],
)
def test_a_wrong_file_gets_a_sentence_that_names_it(make, message):
    with pytest.raises(InputError, match=f"mine.geojson.*{message}"):
        parsed(make())


def test_paths_that_cannot_be_used(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_regions(tmp_path / "missing.geojson")
    with pytest.raises(InputError, match="cannot be written"):
        write_regions(MARMARA_REGIONS, tmp_path)


def mutations(member):
    """The document with each of its values in turn replaced by something else."""
    yield from (None, True, 10**400, 1e308, "\ud800", "12", [], {}, [[]], [[[1, 2], [3, 4]]], {"type": []})
    for key in member if isinstance(member, dict) else range(len(member)) if isinstance(member, list) else ():
        for value in mutations(member[key]):
            changed = member.copy()
            changed[key] = value
            yield changed


def test_damage_raises_only_input_errors():
    document = collection(feature(ISLANDS, name="A", side="west"), crs=crs("EPSG:4326"))
    whole = np.frombuffer(json.dumps(document).encode(), dtype=np.uint8)
    rng = np.random.default_rng(1)
    noise = [np.where(rng.random(len(whole)) < 0.003, rng.integers(256), whole).astype(np.uint8) for _ in range(500)]
    outcomes = set()
    for damaged in (*mutations(document), *map(bytes, noise), *(bytes(whole[:end]) for end in range(len(whole)))):
        try:
            regions = parsed(damaged)
        except InputError as error:
            outcomes.add("refused")
            assert str(error).encode().startswith(b"mine.geojson")
        else:
            outcomes.add("read")
            assert parsed(regions_to_geojson(regions).encode()) == regions
            assert not regions[0].contains(100, -80)
    assert outcomes == {"read", "refused"}
