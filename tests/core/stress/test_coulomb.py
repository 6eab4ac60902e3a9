import dataclasses

import numpy as np
import pandas as pd
import pytest
from obspy.imaging.beachball import aux_plane
from pyproj import Geod

from core import InputError
from core.sections import Section
from core.stress import (
    SlipModel,
    auxiliary_plane,
    displacement,
    optimal_planes,
    receiver_table,
    regional_stress,
    resolve,
    resolve_nodal_planes,
    stress_change,
    stress_map,
    stress_section,
    stress_table,
)

SPHERE = Geod(a=6371e3, b=6371e3)
FAULT = {"depth_km": 1, "strike": 40, "dip": 70, "rake": 150, "length_km": 30, "width_km": 12, "slip_m": 2}


def fault(longitude=30.0, latitude=40.0, **changes):
    return pd.DataFrame([{"longitude": longitude, "latitude": latitude} | FAULT | changes])


def tensors(count, scale=1e6):
    values = np.random.default_rng(3).normal(0, scale, (count, 3, 3))
    return values + values.mT


def turn(degrees):
    """Takes a vector in east, north and up to the one whose azimuth is greater by `degrees`."""
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return np.array([[cos, sin, 0 * sin], [-sin, cos, 0 * sin], [0 * sin, 0 * sin, 1 + 0 * sin]]).transpose(2, 0, 1)


def test_signs_of_shear_and_normal_stress():
    squeezed = np.diag([-1e6, 0, 0])  # From east and west.
    thrust = resolve(squeezed, strike=0, dip=45, rake=90, friction=0.5)
    assert (thrust.shear_pa, thrust.normal_pa, thrust.coulomb_pa) == pytest.approx((5e5, -5e5, 2.5e5))
    assert resolve(squeezed, strike=[45, 135], dip=90, rake=180).shear_pa == pytest.approx([5e5, -5e5])


def test_each_point_may_have_its_own_receiver():
    stress, strikes = tensors(4), [10, 100, np.nan, 300]
    together = resolve(stress, strike=strikes, dip=60, rake=-20).coulomb_pa
    alone = [
        resolve(one, strike=strike, dip=60, rake=-20).coulomb_pa for one, strike in zip(stress, strikes, strict=True)
    ]
    np.testing.assert_allclose(together, alone)
    assert np.isnan(together).tolist() == [False, False, True, False]


def test_nodal_planes_match_obspy_and_share_their_shear():
    strike, dip, rake = np.random.default_rng(0).uniform([0, 1, -180], [360, 89, 180], (40, 3)).T
    expected = np.transpose([aux_plane(*angles) for angles in zip(strike, dip, rake, strict=True)])
    np.testing.assert_allclose(auxiliary_plane(strike=strike, dip=dip, rake=rake), expected, atol=1e-6)
    first, second = resolve_nodal_planes(tensors(40), strike=strike, dip=dip, rake=rake)
    np.testing.assert_allclose(first.shear_pa, second.shear_pa)
    assert not np.isclose(first.normal_pa, second.normal_pa).any()


@pytest.mark.parametrize("friction", [0, 0.4, 0.8])
@pytest.mark.parametrize("faulting", ["strike-slip", "thrust", "normal", "any"])
def test_no_plane_of_its_kind_beats_the_optimal_pair(faulting, friction):
    change, regional = tensors(6), regional_stress(azimuth=np.arange(6) * 50, across_pa=2e6, vertical_pa=4e6)
    best = optimal_planes(change, regional=regional, faulting=faulting, friction=friction)
    planes = {"strike": best.strike, "dip": best.dip, "rake": best.rake, "friction": friction}
    total = (change + regional)[:, None]

    angle = np.degrees(np.arctan2(1, friction)) / 2
    dips, rakes = {"strike-slip": (90, [0, 180]), "thrust": (angle, 90), "normal": (90 - angle, -90)}.get(
        faulting, (np.arange(0, 91, 3), np.arange(0, 360, 6))
    )
    strike, dip, rake = (angles.ravel() for angles in np.meshgrid(np.arange(0, 360, 4), dips, rakes))
    searched = resolve(total, strike=strike, dip=dip, rake=rake, friction=friction).coulomb_pa.max(axis=1)
    excess = resolve(total, **planes).coulomb_pa - searched[:, None]
    assert ((excess > -1e-3) & (excess < 5e4)).all()
    np.testing.assert_allclose(resolve(change[:, None], **planes).coulomb_pa.T, [best.coulomb_pa] * 2, atol=1e-3)


def test_an_east_west_fault_is_optimal_34_degrees_from_the_compression():
    planes = optimal_planes(
        np.array([np.zeros((3, 3)), np.full((3, 3), np.nan)]), regional=regional_stress(azimuth=124.1)
    )
    assert planes.strike[0] % 180 == pytest.approx([90, 158.2], abs=0.01)
    assert planes.rake[0].tolist() == [180, 0]
    assert np.isnan([*planes.strike[1], *planes.dip[1], planes.coulomb_pa[1]]).all()


def test_without_regional_stress_every_optimal_change_is_positive():
    planes = optimal_planes(tensors(50), regional=np.zeros((3, 3)), friction=0)
    assert (planes.coulomb_pa > 0).all()


@pytest.mark.parametrize("place", [(30, 40), (179.95, -17), (-180, 65), (10, 89.9), (0, -90)])
def test_a_model_is_the_same_anywhere_on_earth(place):
    random = np.random.default_rng(0)
    azimuth, km, depth = random.uniform(0, 360, 60), random.uniform(1, 600, 60), random.uniform(0, 20, 60)
    place = (place[0], np.clip(place[1], -89.9999, 90))
    longitude, latitude, back = SPHERE.fwd(np.full(60, place[0]), np.full(60, place[1]), azimuth, 1000 * km)
    flat = pd.DataFrame([{"east_km": 0, "north_km": 0} | FAULT])
    points = np.column_stack([km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth)), depth])
    model, turns = SlipModel(fault(*place)), turn(back + 180 - azimuth)
    expected = turns @ stress_change(flat, points) @ turns.mT
    assert (1e-6 * np.abs(expected).max((1, 2)) > np.abs(model.stress(longitude, latitude, depth) - expected).T).all()
    expected = np.vecdot(turns, displacement(flat, points)[:, None])
    np.testing.assert_allclose(model.displacement(longitude, latitude, depth), expected, rtol=1e-5, atol=1e-9)


def test_a_thousand_km_fault_across_the_dateline_loads_itself_evenly():
    """Its strike turns by 15°, yet beside it the stress is that of a straight, endless fault."""
    longitude, latitude, back = SPHERE.fwd([171] * 50, [60] * 50, [82] * 50, np.arange(10e3, 1000e3, 20e3))
    strike = np.array(back) + 180
    assert np.ptp(strike) > 15
    shape = {"depth_km": 0, "dip": 90, "rake": 180, "length_km": 20, "width_km": 10, "slip_m": 1}
    model = SlipModel(pd.DataFrame({"longitude": longitude, "latitude": latitude, "strike": strike} | shape))
    beside = SPHERE.fwd(np.array(longitude[8:42]), np.array(latitude[8:42]), strike[8:42] + 90, np.full(34, 5e3))
    on = resolve(model.stress(*beside[:2], 0), strike=beside[2] + 90, dip=90, rake=180)
    np.testing.assert_allclose(on.shear_pa, -31.5e9 / np.pi * 10 / 125 / 1000, rtol=5e-3)
    assert np.abs(on.normal_pa).max() < 1e-3 * np.abs(on.shear_pa).min()

    west, east, _, _ = model.area
    outlines = model.outlines()
    assert 160 < west < outlines[..., 0].min() < 180 < outlines[..., 0].max() < east < 200
    np.testing.assert_allclose(outlines[1:, 0], outlines[:-1, 1], atol=1e-9)


def test_edges_unknown_places_and_the_antipode():
    model = SlipModel(fault())
    stress = model.stress(
        [*model.outlines()[0, :2, 0], np.nan, 30], [*model.outlines()[0, :2, 1], 40, 41], [1, 1, 1, np.nan]
    )
    assert np.isnan(stress).all()
    assert np.isnan(SlipModel(fault(dip=90, rake=0)).stress([np.nan, 30], 41, [1, np.nan])).all()
    assert np.abs(model.stress(-150, -40, 1)).max() < 1e-3


def test_moment_mechanism_and_geometry():
    model = SlipModel(fault(dip=45, depth_km=10), name="test", notes=["A note."])
    assert model.moment_nm == pytest.approx(31.5e9 * 30e3 * 12e3 * 2)
    assert model.magnitude == pytest.approx(6.837, abs=1e-3)
    assert model.mechanism == pytest.approx((40, 45, 150))
    azimuths, _, metres = SPHERE.inv(*model.outlines()[0, :-1].T, *model.outlines()[0, 1:].T)
    assert metres == pytest.approx([30e3, 12e3 / 2**0.5] * 2, rel=1e-5)
    assert azimuths % 360 == pytest.approx([40, 130, 220, 310], abs=0.2)
    azimuth, _, metres = SPHERE.inv(30, 40, *model.surface_traces()[0].mean(axis=0))
    assert (azimuth, metres) == pytest.approx((-50, 10e3), rel=5e-3)
    assert np.isnan(SlipModel(fault(dip=0)).surface_traces()).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.name = "other"


def test_the_mean_mechanism_ignores_which_way_a_vertical_patch_is_listed():
    patches = pd.concat([fault(strike=80, dip=90, rake=180), fault(strike=280, dip=90, rake=-180)])
    strike, dip, rake = SlipModel(patches).mechanism
    assert (strike % 180, dip, rake) == pytest.approx((90, 90, 180))


def test_a_moved_model_keeps_its_stress():
    model = SlipModel(pd.concat([fault(), fault(30.3, 40.2)]))
    moved = model.moved_to(-179.99, -70)
    assert moved.centre == pytest.approx((-179.99, -70), abs=1e-4)
    np.testing.assert_allclose(moved.stress(*moved.centre, 5), model.stress(*model.centre, 5), rtol=1e-3)


def test_maps_sections_and_tables_agree():
    model = SlipModel(fault(179.9, -20))
    grid = stress_map(model, cells=100)
    table = stress_table(model)
    np.testing.assert_allclose(grid.values.ravel(), table["coulomb_pa"], atol=1e-3)
    assert table["longitude"].abs().max() <= 180 < grid.area[1]
    assert table["latitude"].is_monotonic_increasing
    assert table.loc[0, ["depth_km", "strike", "dip", "rake"]].tolist() == pytest.approx([8, 40, 70, 150])

    section = stress_section(
        model, Section((179.8, -20.5), (179.8, -19.5), 1), bottom_km=20, cells=10, component="normal"
    )
    points = pd.DataFrame({"longitude": 179.8, "latitude": -20.45, "depth_km": [2, 6, 10, 14, 18]})
    np.testing.assert_allclose(section.values[:, 0], stress_table(model, points)["normal_pa"])
    assert section.area == pytest.approx((0, 111.195, 0, 20), abs=1e-3)


def test_a_table_keeps_the_points_columns_and_marks_edges():
    model = SlipModel(fault())
    points = pd.DataFrame({"site": ["a", "b"], "longitude": [30, 30.4], "latitude": 40, "depth_km": 1})
    table = stress_table(model, points.assign(strike=10, dip=20, rake=30), friction=0.7)
    assert table["site"].tolist() == ["a", "b"]
    assert table["singular"].tolist() == [True, False]
    expected = resolve(model.stress(30.4, 40, 1), strike=10, dip=20, rake=30, friction=0.7)
    assert table["coulomb_pa"][1] == pytest.approx(expected.coulomb_pa[0])
    assert "coulomb_pa" not in points


@pytest.mark.parametrize(
    ("faulting", "dip", "rake"), [("strike-slip", 90, 180), ("thrust", 34, 90), ("normal", 56, -90)]
)
def test_the_default_regional_stress_favours_the_models_own_plane(faulting, dip, rake):
    far = pd.DataFrame({"longitude": [30], "latitude": [50]})
    row = stress_table(SlipModel(fault(dip=dip, rake=rake)), far, receiver=faulting).iloc[0]
    assert (row["strike"] % 180, row["dip"], row["rake"]) == pytest.approx((40, dip, rake), abs=0.2)


def test_a_fault_drops_its_own_stress_and_loads_the_next():
    ahead = SPHERE.fwd(30, 40, 40, 35e3)
    table = receiver_table(SlipModel(fault(), receivers=fault(*ahead[:2])), include_sources=True)
    assert table["role"].tolist() == ["source", "receiver"]
    assert table["shear_pa"][0] < -1e6 < 0 < table["shear_pa"][1]
    assert table["optimal_rake"][0] == pytest.approx(-30, abs=10)
    assert (table["optimal_coulomb_pa"] >= table["coulomb_pa"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: SlipModel(fault(latitude=95)), "latitude is 95"),
        (lambda model: SlipModel(fault()[:0]), "at least one patch"),
        (lambda model: model.stress([1, 2], [1, 2, 3], 0), r"longitude \(2,\), latitude \(3,\)"),
        (lambda model: model.stress(1, 2, -3), "not -3"),
        (lambda model: resolve(tensors(3), strike=[1, 2], dip=3, rake=4), "one per point"),
        (lambda model: resolve(tensors(3), strike=1, dip=100, rake=4), "dip must be from 0 to 90, not 100"),
        (lambda model: resolve(np.zeros((4, 6)), strike=1, dip=1, rake=4), "shape"),
        (lambda model: stress_map(model, friction=-1), "friction must be at least 0"),
        (lambda model: stress_map(model, receiver="reverse"), "strike-slip, thrust"),
        (lambda model: stress_map(model, receiver=(1, 2)), "strike, dip, rake"),
        (lambda model: stress_map(model, cells=50_000), "at most 2000, not 50000"),
        (lambda model: stress_map(model, area=(170, -170, 0, 10)), "dateline"),
        (lambda model: stress_table(model, step_km=0.001), "step of 0.001 km"),
        (lambda model: stress_table(model, fault().drop(columns="rake")), "needs strike, dip and rake"),
        (lambda model: stress_section(model), "no section"),
        (lambda model: receiver_table(model), "no receivers"),
    ],
)
def test_bad_requests_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(SlipModel(fault()))
