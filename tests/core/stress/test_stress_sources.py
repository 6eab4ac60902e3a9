import math

import numpy as np
import pandas as pd
import pytest
import shapely

from core import InputError
from core._base.geometry import KM_PER_DEGREE, distance_km
from core.basemap import faults
from core.catalogs import load_bundled
from core.stress import deep_slip, fault_points, from_cmt, from_mechanism, from_trace, resolve

G = 31.5e9
BENT = [(30.0, 40.0), (30.5, 40.1), (31.2, 40.0)]
MECHANISM = {"longitude": 30, "latitude": 40, "depth_km": 30, "strike": 20, "dip": 40, "rake": 80, "magnitude": 7.0}


def long_fault_rate_pa(depth_km, locked_km, full_km, bottom_km):
    """Shear stress on the plane of screw dislocations and their images, for 24 mm/yr."""

    def screw(km):
        return G * 0.024 / (2e3 * np.pi) * (1 / (km - depth_km) + 1 / (km + depth_km))

    ramp = locked_km + (full_km - locked_km) * (np.arange(2000) + 0.5) / 2000
    return screw(ramp).mean() - screw(bottom_km)


@pytest.mark.parametrize(("depth_km", "full_km"), [(8, 24), (2, 24), (11, 24), (8, 12.5)])
def test_deep_slip_loads_a_long_fault_as_screw_dislocations_do(depth_km, full_km):
    stress = deep_slip([(-9, 0), (9, 0)], rate_mm_yr=24, full_km=full_km).stress([0.1], [0], [depth_km])
    rate = resolve(stress, strike=90, dip=90, rake=180).coulomb_pa[0]
    assert rate == pytest.approx(long_fault_rate_pa(depth_km, 12.5, full_km, 100), rel=0.01)
    if (depth_km, full_km) == (8, 24):
        assert rate / 1e5 == pytest.approx(0.155, abs=0.001)


@pytest.mark.parametrize("taper", [0, 0.02, 0.2, 0.5])
def test_a_trace_keeps_its_length_and_moment_at_any_taper(taper):
    model = from_trace(BENT, dip=60, top_km=2, bottom_km=14, magnitude=7.2, taper=taper)
    length_km = distance_km(*BENT[0], *BENT[1]) + distance_km(*BENT[1], *BENT[2])
    assert model.patches["length_km"].sum() == pytest.approx(length_km)
    assert model.moment_nm == pytest.approx(10 ** (1.5 * 7.2 + 9.1))
    slip = from_trace(BENT, slip_m=2, taper=taper).patches["slip_m"]
    assert slip.max() == pytest.approx(2 / (1 - taper), rel=0.07)
    assert slip.iloc[0] == pytest.approx(2) if taper == 0 else slip.iloc[0] < 0.4
    assert len(slip) < 40


def test_the_ground_moves_with_the_rake_and_the_fault_dips_to_the_right():
    eastward = [(10, 50), (11, 50)]
    north, south = from_trace(eastward, slip_m=2).displacement([10.5, 10.5], [50.002, 50.0], [0, 0])
    assert [north[0], south[0]] == pytest.approx([1, -1], abs=0.02)
    north, south = from_trace(eastward, slip_m=2, dip=30, rake=90).displacement([10.5, 10.5], [50.002, 50.0], [0, 0])
    assert south - north == pytest.approx([0, math.sqrt(3), 1], abs=0.02)


def test_a_trace_across_the_dateline_is_like_any_other():
    here = from_trace([(-0.3, -17), (0.4, -17.2)], slip_m=3, taper=0.3).stress([0.6], [-17.1], [8])
    there = from_trace([(179.7, -17), (-179.6, -17.2)], slip_m=3, taper=0.3).stress([-179.4], [-17.1], [8])
    np.testing.assert_allclose(there, here, atol=1e-6 * np.abs(here).max())


@pytest.mark.parametrize(
    ("law", "rake", "length_km", "width_km"),
    [
        ("wells_coppersmith", 180, 58.9, 13.5),
        ("wells_coppersmith", 90, 43.7, 18.2),
        ("wells_coppersmith", 270, 41.7, 20.4),
        ("blaser", 10, 61.7, 15.5),
        ("blaser", 90, 41.7, 22.9),
        ("blaser", -90, 53.7, 20.9),
    ],
)
def test_scaling_laws_at_magnitude_7(law, rake, length_km, width_km):
    model = from_mechanism(**MECHANISM | {"rake": rake}, law=law)
    assert model.patches.loc[0, ["length_km", "width_km"]].tolist() == pytest.approx([length_km, width_km], abs=0.06)
    assert model.moment_nm == pytest.approx(10**19.6)


def test_a_mechanism_is_centred_on_its_point_unless_it_would_break_the_ground():
    deep = from_mechanism(**MECHANISM | {"strike": 0}).patches.iloc[0]
    half = deep["width_km"] / 2
    assert deep["depth_km"] + half * math.sin(math.radians(40)) == pytest.approx(30)
    east_km = (30 - deep["longitude"]) * KM_PER_DEGREE * math.cos(math.radians(40))
    assert east_km == pytest.approx(half * math.cos(math.radians(40)), rel=1e-4)
    assert math.sin(math.radians(deep["strike"])) == pytest.approx(0, abs=0.002)
    shallow = from_mechanism(**MECHANISM | {"depth_km": 2})
    assert shallow.patches.loc[0, "depth_km"] == pytest.approx(0, abs=1e-12)
    assert any("down its dip" in note for note in shallow.notes)


def test_the_two_planes_of_a_global_cmt_solution_agree_far_away():
    event = load_bundled("gcmt").events.set_index("event_id", drop=False).loc["C031392D"]
    first, second = (from_cmt(event, plane=plane) for plane in (1, 2))
    assert first.moment_nm == pytest.approx(event["scalar_moment_nm"])
    assert second.patches.loc[0, "strike"] == pytest.approx(event["strike2"], abs=0.1)
    far = [model.stress([43.5], [41.0], [8]) for model in (first, second)]
    np.testing.assert_allclose(far[0], far[1], atol=0.05 * np.abs(far[0]).max())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: from_trace([(30, 40)], slip_m=1), "two points"),
        (lambda: from_trace([(30, 40), (30, 40)], slip_m=1), "two points"),
        (lambda: from_trace([(30, 40), (31,)], slip_m=1), "pairs"),
        (lambda: from_trace([(30, 40), (40, 131)], slip_m=1), "Point 2"),
        (lambda: from_trace([(30, 40), (math.nan, 41)], slip_m=1), "Point 2"),
        (lambda: from_trace([(0, 0), (100, 0)], slip_m=1), "11,119 km"),
        (lambda: from_trace(BENT), "either slip_m or magnitude"),
        (lambda: from_trace(BENT, slip_m=1, magnitude=7), "not both"),
        (lambda: from_trace(BENT, slip_m=1, top_km=13), "bottom_km"),
        (lambda: from_trace(BENT, slip_m=1, dip=0), "dip"),
        (lambda: from_trace(BENT, slip_m=1, taper=0.6), "taper"),
        (lambda: from_mechanism(**MECHANISM | {"magnitude": 70}), "magnitude"),
        (lambda: from_mechanism(**MECHANISM, law="mine"), "blaser"),
        (lambda: from_cmt(load_bundled("isc").events.iloc[0]), "strike1"),
        (lambda: from_cmt({}, plane=3), "1 or 2"),
        (lambda: deep_slip(BENT, rate_mm_yr=24, full_km=5), "full_km"),
        (lambda: fault_points(31, 30, 40, 41), "reversed"),
        (lambda: fault_points(20, 50, 30, 50, spacing_km=0.01), "Widen the spacing"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_fault_points_cover_the_traces_in_the_box():
    points = fault_points(29, 31.6, 40.3, 41, spacing_km=3).points
    assert points["longitude"].between(28.8, 31.8).all()
    assert points["length_km"].max() <= 3
    izmit = points[points["fault_id"] == "ME_TRCS012"]
    trace = faults().set_index("fault_id").loc["ME_TRCS012", "geometry"]
    corners = shapely.get_coordinates(trace)
    assert izmit["length_km"].sum() == pytest.approx(distance_km(*corners[1:].T, *corners[:-1].T).sum())
    assert shapely.distance(shapely.points(izmit[["longitude", "latitude"]]), trace).max() < 5e-4
    assert izmit[["dip", "rake", "assumed"]].drop_duplicates().to_numpy().tolist() == [[90, 180, True]]


def test_fault_points_dip_to_the_side_that_gem_gives_and_slip_as_their_type_says():
    points = fault_points(165, 190, -48, -34).points
    assert points["longitude"].max() > 180
    assert (points["end_longitude"] - points["start_longitude"]).abs().max() < 0.1
    assert (np.sin(np.radians(points.loc[points["slip_type"] == "Reverse", "rake"])) > 0.4).all()
    assert (np.cos(np.radians(points.loc[points["slip_type"] == "Dextral", "rake"])) < -0.4).all()

    table = faults().drop_duplicates("fault_id", keep=False)
    facing_east = table.loc[table["dip_direction"].isin(["E", "90"]) & (table["dip"] < 70), "fault_id"]
    east = fault_points(-125, -110, 32, 49).points
    east = east[east["fault_id"].isin(facing_east)]
    assert len(east) > 100
    assert (east["longitude"] > east["start_longitude"]).mean() > 0.9
    assert (np.cos(np.radians(east["strike"])) > 0).mean() > 0.9


def test_a_box_without_faults_gives_an_empty_table():
    empty = fault_points(10, 11, 20, 21)
    assert empty.points.empty
    pd.testing.assert_index_equal(empty.points.columns, fault_points(29, 30, 40, 41).points.columns)
