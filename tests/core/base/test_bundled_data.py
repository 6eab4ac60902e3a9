import json

import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity

from core import InputError
from core._base.bundled import bundled_path
from core._base.geometry import distance_km
from core.basemap import faults, land
from core.catalogs import load_bundled

DATA = bundled_path("data/credits.json").parent


def test_the_data_fit_their_budget():
    assert sum(path.stat().st_size for path in DATA.rglob("*") if path.is_file()) < 10e6


def test_every_data_file_has_credits():
    credits = json.loads((DATA / "credits.json").read_text(encoding="utf-8"))
    readme = (DATA / "README.md").read_text(encoding="utf-8")
    files = {path.stem: path.name for path in DATA.iterdir() if path.suffix in (".parquet", ".zip")}
    assert set(credits) == set(files)
    for name, entry in credits.items():
        assert all(entry[field].strip() for field in ("title", "credit", "terms", "citation"))
        assert files[name] in readme


def test_an_unknown_name_gets_the_known_ones():
    with pytest.raises(InputError, match="isc, gcmt, simulated"):
        load_bundled("../faults")


@pytest.mark.parametrize("name", ["isc", "gcmt", "simulated"])
def test_catalogs_have_names_magnitudes_and_notes(name):
    catalog = load_bundled(name)
    assert catalog.events["event_id"].is_unique
    assert catalog.events["magnitude"].notna().all()
    assert ("simulated" in " ".join(catalog.notes)) == (name == "simulated")


def test_one_caller_cannot_change_the_data_of_the_next():
    events, table = load_bundled("isc").events, faults()
    events.loc[0, "magnitude"] = table.loc[0, "dip"] = -1.0
    assert load_bundled("isc").events.loc[0, "magnitude"] > 0
    assert faults().loc[0, "dip"] > 0


@pytest.mark.parametrize(
    ("time", "longitude", "latitude", "magnitude"),
    [
        pytest.param("1939-12-26T23:57:21", 39.5, 39.8, 7.8, id="Erzincan"),
        pytest.param("1999-08-17T00:01:39", 29.9, 40.75, 7.6, id="Izmit"),
        pytest.param("1999-11-12T16:57:20", 31.16, 40.76, 7.2, id="Duzce"),
        pytest.param("2023-02-06T01:17:34", 37.01, 37.23, 7.8, id="Pazarcik"),
        pytest.param("2023-02-06T10:24:49", 37.2, 38.01, 7.5, id="Elbistan"),
        pytest.param("2025-04-23T09:49:10", 28.2, 40.84, 6.2, id="Silivri, which two agencies reported"),
    ],
)
def test_isc_has_each_known_earthquake_once(time, longitude, latitude, magnitude):
    events = load_bundled("isc").events
    (event,) = events[(events["time"] - pd.Timestamp(time, tz="UTC")).abs() < pd.Timedelta("10s")].itertuples()
    assert distance_km(event.longitude, event.latitude, longitude, latitude) < 15
    assert event.magnitude == pytest.approx(magnitude, abs=0.15)


def test_isc_fills_its_stated_area_and_magnitudes():
    catalog = load_bundled("isc")
    assert 37_000 < len(catalog) == len(catalog.select(longitude=(24, 45), latitude=(35, 43), magnitude=(3.5, None)))


def test_moment_tensors_agree_with_their_planes_moments_and_magnitudes():
    events = load_bundled("gcmt").events
    moment = events["scalar_moment_nm"]
    np.testing.assert_allclose(2 / 3 * (np.log10(moment) - 9.1), events["magnitude"], atol=0.01)

    order = ["mrr", "mrt", "mrp", "mrt", "mtt", "mtp", "mrp", "mtp", "mpp"]
    tensors = events[[f"{name}_nm" for name in order]].to_numpy().reshape(-1, 3, 3)
    for plane in "12":
        strike, dip, rake = (np.radians(events[angle + plane].to_numpy()) for angle in ("strike", "dip", "rake"))
        # Up, south, east.
        along = np.array([0 * strike, -np.cos(strike), np.sin(strike)])
        normal = np.array([np.cos(dip), np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike)])
        slip = np.cos(rake) * along + np.sin(rake) * np.cross(normal, along, axis=0)
        np.testing.assert_allclose(np.einsum("in,nij,jn->n", normal, tensors, slip), moment, rtol=0.02)


def test_the_north_anatolian_fault_is_there_once_and_right_lateral():
    table = faults()
    off_istanbul = shapely.LineString([(28.6, 40.8), (28.6, 40.95)])
    (fault,) = table[shapely.intersects(table["geometry"], off_istanbul)].itertuples()
    assert fault.slip_type == "Dextral"
    assert abs(fault.rake) > 160
    assert 15 < fault.slip_rate_mm_yr < 30


def test_faults_are_lines_from_all_over_the_world():
    table = faults()
    assert set(shapely.get_type_id(table["geometry"])) == {shapely.GeometryType.LINESTRING}
    san_andreas = table[table["name"].str.contains("San Andreas")]
    assert shapely.distance(san_andreas["geometry"], shapely.Point(-120.43, 35.9)).min() < 0.05  # Parkfield


@pytest.mark.parametrize(
    ("longitude", "latitude", "dry"),
    [
        pytest.param(28.2, 40.75, False, id="Sea of Marmara"),
        pytest.param(29.52, 40.44, False, id="Lake Iznik"),
        pytest.param(27.6, 40.62, True, id="Marmara Island"),
        pytest.param(32.85, 39.93, True, id="Ankara"),
        pytest.param(42.8, 38.63, False, id="Lake Van"),
        pytest.param(51.0, 42.0, False, id="Caspian Sea"),
        pytest.param(-82.2, 45.78, True, id="Manitoulin, an island in a lake"),
        pytest.param(138.7, 35.4, True, id="Fuji"),
        pytest.param(-123.5, 37.0, False, id="off California"),
        pytest.param(0.0, -85.0, True, id="Antarctica"),
    ],
)
@pytest.mark.parametrize("margin", [0.3, 3, 30])
def test_known_places_are_wet_or_dry_at_every_scale(longitude, latitude, dry, margin):
    shape = land(longitude - margin, longitude + margin, latitude - margin, latitude + margin)
    assert shapely.contains_xy(shape, longitude, latitude) == dry


def test_a_smaller_view_gets_a_sharper_coast():
    bosporus = shapely.box(28.8, 40.8, 29.3, 41.3)
    views = [(28, 30, 40, 41.5), (24, 45, 35, 43), (0, 60, 20, 60)]
    sharp, medium, coarse = (shapely.get_num_coordinates(land(*view) & bosporus) for view in views)
    assert sharp > 2 * medium > 4 * coarse


def test_land_covers_29_percent_of_the_earth():
    world = land(-180, 180, -90, 90)
    equal_area = shapely.transform(world, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False)
    assert world.is_valid
    assert equal_area.area / 720 == pytest.approx(0.29, abs=0.01)


def test_land_crosses_the_dateline_without_a_seam():
    chukotka = land(170, 190, 60, 72)
    assert chukotka.is_valid
    assert chukotka.bounds[::2] == (170, 190)
    assert any(part.contains(shapely.box(179, 66.5, 181, 68)) for part in chukotka.geoms)
    assert shapely.affinity.translate(land(-190, -170, 60, 72), 360).equals(chukotka)


def test_a_view_wider_than_the_world_repeats_it():
    wide = land(-200, 200, -30, 0)
    assert wide.is_valid
    assert shapely.contains_xy(wide, [178, -182], -17.8).all()  # Viti Levu


@pytest.mark.parametrize("view", [(-140, -139, 0, 1), (179, 181, 0, 1), (30, 30, 39, 40), (0, 10, 95, 99)])
def test_a_view_without_land_is_empty(view):
    assert land(*view).is_empty


@pytest.mark.parametrize("view", [(170, -170, 0, 10), (0, 10, 10, 0), (0, float("nan"), 0, 1), (0, 1e12, 0, 1)])
def test_an_impossible_view_is_refused(view):
    with pytest.raises(InputError):
        land(*view)
