import tracemalloc

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.threads import Cancelled, watching
from core.stress import displacement, stress_change

MODULUS_PA = 31.5e9
COLUMNS = "east_km north_km depth_km strike dip rake length_km width_km slip_m opening_m".split()  # noqa: SIM905
DIPS = [0, 3, 40, 89.9999, 90]


def patch(**changes):
    return pd.DataFrame([dict(zip(COLUMNS, [1, -2, 3, 37, 55, 125, 14, 8, 2, 0.5], strict=True)) | changes])


def point_source(**changes):
    return patch(length_km=0, width_km=0, slip_m=0, opening_m=0, **changes)


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform([-30, -30, 0.5], [30, 30, 25], (count, 3))


def axes(strike, dip):
    """Along strike, down dip and into the hanging wall, as east, north and depth."""
    strike, dip = np.radians([strike, dip])
    along, right, down = np.array(
        [[np.sin(strike), np.cos(strike), 0], [np.cos(strike), -np.sin(strike), 0], [0, 0, 1]]
    )
    return along, np.cos(dip) * right + np.sin(dip) * down, np.sin(dip) * right - np.cos(dip) * down


def on_patch(patches, along_km, down_km, off_km=0.0):
    row = patches.iloc[0]
    offsets = np.column_stack(np.broadcast_arrays(*np.atleast_1d(along_km, down_km, off_km)))
    return row[COLUMNS[:3]].to_numpy(dtype=float) + offsets @ np.array(axes(row["strike"], row["dip"]))


def misfit(values, expected):
    """The worst error of any point, against that point's largest component."""
    values, expected = values.reshape(len(values), -1), expected.reshape(len(values), -1)
    return (np.abs(values - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


def derivatives(field, points, step_km=1e-4):
    """By east, north and up, per metre, on a new last axis."""
    steps = step_km * np.diag([1, 1, -1])
    return np.stack([field(points + step) - field(points - step) for step in steps], axis=-1) / (2000 * step_km)


SOURCES = [patch(dip=dip) for dip in DIPS] + [
    patch(depth_km=0, dip=90, rake=180, opening_m=0),
    patch(depth_km=0, dip=25),
    point_source(potency_m3=1e7),
    point_source(opening_m3=1e7),
    point_source(inflation_m3=1e7),
]


@pytest.mark.parametrize("turned", [False, True])
def test_all_dc3d_cases_at_any_strike(reference_data, turned):
    cases = pd.read_csv(reference_data / "okada" / "dc3d_reference.csv")
    assert len(cases) == 600
    patches = cases.iloc[:, 1:11].set_axis(COLUMNS, axis=1)
    points, moved, six = (cases.iloc[:, start:end].to_numpy() for start, end in ((11, 14), (14, 17), (17, 23)))
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, 600) * turned
    sin, cos, zero = np.sin(angles), np.cos(angles), np.zeros(600)
    turns = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]).transpose(2, 0, 1)
    patches[COLUMNS[:3]] = np.vecdot(turns, patches[COLUMNS[:3]].to_numpy()[:, None])
    patches["strike"] += np.degrees(angles)
    points = np.vecdot(turns, points[:, None])

    stress = np.concatenate([stress_change(patches[at : at + 1], points[at]) for at in range(600)])
    assert misfit(stress, turns @ six[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]] @ turns.mT) < 1e-9
    ours = np.concatenate([displacement(patches[at : at + 1], points[at]) for at in range(600)])
    assert misfit(ours, np.vecdot(turns, moved[:, None])) < 1e-9


@pytest.mark.parametrize("source", SOURCES)
def test_the_surface_is_free_of_traction(source):
    stress = stress_change(source, scattered(50) * [1, 1, 0], poisson_ratio=0.31)
    assert (np.abs(stress[:, 2]).max(axis=1) < 1e-9 * np.abs(stress).max(axis=(1, 2))).all()


@pytest.mark.parametrize("source", SOURCES)
def test_stress_is_in_equilibrium(source):
    gradient = derivatives(lambda points: stress_change(source, points, poisson_ratio=0.31), scattered(50))
    divergence = np.einsum("nijj->ni", gradient)
    assert (np.abs(divergence).max(axis=1) < 1e-5 * np.abs(gradient).max(axis=(1, 2, 3))).all()


@pytest.mark.parametrize("source", SOURCES)
def test_stress_is_hookes_law_on_the_displacement(source):
    points, ratio = scattered(50), 0.31
    gradient = derivatives(lambda points: displacement(source, points, poisson_ratio=ratio), points)
    swelling = np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    expected = 4e10 * (gradient + gradient.mT + 2 * ratio / (1 - 2 * ratio) * swelling)
    assert misfit(stress_change(source, points, shear_modulus_pa=4e10, poisson_ratio=ratio), expected) < 1e-5


@pytest.mark.parametrize("field", [stress_change, displacement])
def test_sources_superpose(field):
    points = scattered(300)
    assert misfit(field(pd.concat(SOURCES), points), sum(field(source, points) for source in SOURCES)) < 1e-12


@pytest.mark.parametrize("field", [stress_change, displacement])
@pytest.mark.parametrize("dip", DIPS)
def test_a_patch_is_the_sum_of_its_halves(field, dip):
    whole, points = patch(dip=dip), scattered(50)
    beside, above = pd.concat([whole.assign(length_km=7)] * 2), pd.concat([whole.assign(width_km=4)] * 2)
    beside[COLUMNS[:3]], above[COLUMNS[:3]] = on_patch(whole, [-3.5, 3.5], 0), on_patch(whole, 0, [0, 4])
    assert misfit(field(beside, points), field(whole, points)) < 1e-10
    assert misfit(field(above, points), field(whole, points)) < 1e-10


def test_the_walls_differ_by_the_slip_and_a_point_between_gets_their_mean():
    source = patch()
    hanging, between, foot = displacement(source, on_patch(source, 2, 3, [1e-7, 0, -1e-7]))
    along, down, normal = np.array(axes(37, 55)) * [1, 1, -1]
    slip = 2 * (np.cos(np.radians(125)) * along - np.sin(np.radians(125)) * down) + 0.5 * normal
    np.testing.assert_allclose(hanging - foot, slip, atol=1e-6)
    np.testing.assert_allclose(between, (hanging + foot) / 2, atol=1e-6)


def test_a_long_vertical_fault_is_a_screw_dislocation():
    source = patch(east_km=0, north_km=0, depth_km=0, strike=0, dip=90, rake=0, length_km=1e5, opening_m=0)
    east = np.array([0.01, 1, 5, 30])
    points = np.column_stack([east, 0 * east, 0 * east])
    np.testing.assert_allclose(displacement(source, points)[:, 1], 2 / np.pi * np.arctan(8 / east), rtol=1e-5)
    shear_pa = -MODULUS_PA * 2 / np.pi * 8 / (64 + east**2) / 1000
    np.testing.assert_allclose(stress_change(source, points)[:, 0, 1], shear_pa, rtol=1e-5)


@pytest.mark.parametrize("field", [stress_change, displacement])
@pytest.mark.parametrize("dip", DIPS)
def test_a_point_source_is_a_small_patch(field, dip):
    small, points = patch(dip=dip, length_km=0.01, width_km=0.01), scattered(50)
    point = point_source(dip=dip, potency_m3=200, opening_m3=50)
    point[COLUMNS[:3]] = on_patch(small, 0, 0.005)
    assert misfit(field(point, points), field(small, points)) < 1e-4


def test_inflation_lifts_the_surface_as_a_mogi_source():
    points = scattered(20) * [1, 1, 0]
    rays = points - [1, -2, -3]
    volume_m3 = 1e7 / 3  # Of the cavity: the potency times μ/(λ + 2μ).
    expected = 0.75 / np.pi * volume_m3 * 1e-6 * rays / np.linalg.norm(rays, axis=1, keepdims=True) ** 3
    assert misfit(displacement(point_source(inflation_m3=1e7), points), expected) < 1e-12


@pytest.mark.parametrize("field", [stress_change, displacement])
@pytest.mark.parametrize("changes", [{}, {"dip": 90, "rake": 180, "opening_m": 0}, {"depth_km": 0}, {"dip": 0}])
def test_edges_are_singular_and_their_extensions_are_smooth(field, changes):
    source = patch(**changes)
    edges = on_patch(source, [0, 3, 7, -7, 7, -7, 1], [0, 8, 2, 5, 0, 8, 8], [0, 0, 0, 0, 0, 0, 5e-7])
    assert np.isnan(field(source, edges)).all()
    assert np.isfinite(field(source, on_patch(source, 1, 8, 1e-5))).all()

    beyond = on_patch(source, [-12, 12, -12, 12, 7, -7, 7, -7], [0, 0, 8, 8, 15, 15, -2, -2])
    beyond = beyond[beyond[:, 2] >= 0]
    assert misfit(field(source, beyond), field(source, beyond + np.array([1e-7, 2e-7, 1e-7]))) < 1e-5


def test_only_sources_that_slip_are_singular():
    assert np.isnan(stress_change(point_source(potency_m3=1), [1, -2, 3])).all()
    assert (stress_change(patch(slip_m=0, opening_m=0), [1, -2, 3]) == 0).all()


@pytest.mark.parametrize("field", [stress_change, displacement])
def test_nothing_jumps_on_the_way_to_vertical(field):
    points = scattered(30)
    upright = field(patch(dip=90, rake=180, opening_m=0), points)
    for tilt in 10.0 ** np.arange(-11, -1):
        assert misfit(field(patch(dip=90 - tilt, rake=180, opening_m=0), points), upright) < 2 * tilt + 1e-11


def test_no_patches_and_no_points():
    assert (stress_change(patch()[:0], scattered(2)) == np.zeros((2, 3, 3))).all()
    assert displacement(patch(), np.empty((0, 3))).shape == (0, 3)


def test_threads_change_nothing_and_work_can_be_cancelled(monkeypatch):
    patches, points = pd.concat(SOURCES[:7] * 10), scattered(20_000)
    both = stress_change(patches, points)
    monkeypatch.setenv("QUAKELENS_THREADS", "1")
    assert (stress_change(patches, points) == both).all()

    def stop(stage, fraction):
        if 0 < fraction < 1:
            raise Cancelled

    with watching(stop), pytest.raises(Cancelled):
        stress_change(patches, points)


def test_memory_grows_with_patches_plus_points():
    patches, points = pd.concat([patch()] * 1000), scattered(3000)
    stress_change(patches, points[:1])
    tracemalloc.start()
    stress_change(patches, points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(patches) * len(points)  # Under a byte a pair.


@pytest.mark.parametrize(
    ("patches", "message"),
    [
        (pd.concat([patch(), patch(width_km=-3)]), "Patch 1: width_km is -3"),
        (patch(length_km=0), "length_km is 0"),
        (patch(depth_km=-0.5), "depth_km is -0.5. That is above the ground"),
        (patch(dip=95), "dip is 95"),
        (patch(dip=0, depth_km=0), "level patch"),
        (patch(slip_m=np.nan), "slip_m is nan"),
        (patch(rake="left"), "rake is left"),
        (patch(east_km=1e300), "east_km is 1e\\+300"),
        (patch(potency_m3=5), "point source"),
        (patch().drop(columns="rake"), "lack rake"),
        ([[1, 2, 3]], "must be a DataFrame"),
    ],
)
def test_bad_patches_are_named(patches, message):
    with pytest.raises(InputError, match=message):
        stress_change(patches, [[0, 0, 1]])


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 0, 1], [0, 0, -2]], {}, "positive down.* not -2 at index 1"),
        ([[np.nan, 0, 1]], {}, "east_km"),
        ([[0, 1]], {}, r"shape \(n, 3\)"),
        ([[0, 0, 1]], {"poisson_ratio": 0.5}, "below 0.5"),
        ([[0, 0, 1]], {"shear_modulus_pa": 0}, "shear_modulus_pa must be above 0"),
    ],
)
def test_bad_points_and_constants_are_named(points, options, message):
    with pytest.raises(InputError, match=message):
        stress_change(patch(), points, **options)
