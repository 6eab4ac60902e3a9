import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from core import InputError
from core._base.geometry import KM_PER_DEGREE, distance_km
from core._base.velocity import VelocityModel, bundled_model
from core.location import travel_times
from tests.samples.location_samples import MODEL, network

SLOW_LAYER = VelocityModel(top_km=[0, 2.03, 5.11, 9], vp_km_s=[4, 6, 5, 6.5], vs_km_s=[2, 3.5, 2.7, 3.7])


def ray_time(tops, speeds, distance, first, second):
    """The earliest of the direct ray and the head waves along every interface, and whether it is a head wave."""
    edges = np.concatenate([[-np.inf], tops[1:], [np.inf]])

    def crossed(*legs):
        thickness = sum(np.diff(np.clip(edges, *sorted(leg))) for leg in legs)
        return thickness[thickness > 0], 1 / speeds[thickness > 0]

    thickness, slowness = crossed((first, second))
    p = brentq(lambda p: thickness @ (p / np.sqrt(slowness**2 - p**2)) - distance, 0, slowness.min() * (1 - 1e-15))
    times = [p * distance + thickness @ np.sqrt(slowness**2 - p**2)]
    for layer, top in enumerate(tops[1:], start=1):
        if not min(first, second) < top < max(first, second):
            p = 1 / speeds[layer if top > first else layer - 1]
            thickness, slowness = crossed((first, top), (second, top))
            if (slowness > p).all() and thickness @ (p / np.sqrt(slowness**2 - p**2)) <= distance:
                times.append(p * distance + thickness @ np.sqrt(slowness**2 - p**2))
    return min(times), np.argmin(times) > 0


@pytest.mark.parametrize(("model", "reach"), [(MODEL, 120), (SLOW_LAYER, 40), (bundled_model("ak135"), 300)])
def test_direct_and_head_waves_match_rays(model, reach):
    random = np.random.default_rng(0)
    depths = random.uniform(-1.5, 2.5, 12)
    stations = pd.DataFrame({"station": range(12), "latitude": 0, "longitude": 0, "elevation_m": -1000 * depths})
    times = travel_times(model, stations, max_distance_km=reach, max_depth_km=12)
    distance, depth = reach * random.random(120) ** 2, random.uniform(0, 12, 120)
    station = random.integers(12, size=120)
    found = times.to(distance / KM_PER_DEGREE, 0, depth)[np.arange(120), station]
    for phase, speeds in enumerate((model.vp_km_s, model.vs_km_s)):
        paths = zip(distance, depths[station], depth, strict=True)
        exact, is_head = np.transpose([ray_time(model.top_km, speeds, *path) for path in paths])
        assert 5 < is_head.sum() < 115
        assert found[:, phase] == pytest.approx(exact, rel=0.01, abs=0.01)
        assert np.median(np.abs(found[:, phase] / exact - 1)) < 0.001


def test_a_uniform_medium_is_exact_over_the_pole_and_after_pickling():
    model = VelocityModel(top_km=0, vp_km_s=6, vs_km_s=3.5)
    stations = pd.DataFrame({"station": ["A"], "latitude": 89.9, "longitude": 170.0, "elevation_m": 2830.0})
    times = pickle.loads(pickle.dumps(travel_times(model, stations, max_distance_km=50, max_depth_km=10)))
    longitude, depth = np.array([170, -170, -10]), np.array([-2.83, 0, 10])
    straight = np.hypot(distance_km(170, 89.9, longitude, [89.9] * 3), depth + 2.83)
    assert times.to(longitude, 89.9, depth)[:, 0] == pytest.approx(straight[:, None] / [6, 3.5], abs=1e-4)


def test_faulty_stations_are_told_and_points_out_of_reach_refused():
    stations = pd.DataFrame({"station": list("ABBC"), "latitude": [0, 0, 0.1, None], "longitude": 0.0})
    times = travel_times(MODEL, stations, max_distance_km=5, max_depth_km=3, spacing_km=0.25)
    assert times.stations["station"].tolist() == ["A", "B"]
    assert [note.rsplit(": ")[-1] for note in times.notes] == ["C.", "B.", "A, B."]
    with pytest.raises(InputError, match="Station A: latitude 95"):
        travel_times(MODEL, stations.assign(latitude=95), max_distance_km=5, max_depth_km=3)
    for point, remedy in (
        ((180, 70, 25), "max_depth_km"),
        ((180, 72, 5), "max_distance_km"),
        ((0, np.nan, 5), "Leave"),
    ):
        with pytest.raises(InputError, match=remedy):
            network(10).to(*point)
