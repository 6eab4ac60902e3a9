import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from core import InputError
from core._base.geometry import distance_km
from core.detection import build_detectors, cut_parents, find_detections, measure, scan
from core.location import ellipses, ellipsoids, locate, travel_times
from core.location._ellipsoid import covariances, error_columns
from core.waveforms import read_model, simulate_swarm
from tests.samples.location_samples import network, points_of, seconds_of, simulated


@pytest.mark.parametrize(("stations", "reach"), [(10, 45), (79, 20)])
def test_exact_picks_give_the_truth_inside_and_outside_the_network(stations, reach):
    times = network(stations)
    truth, picks = simulated(times, 12, noise=0, low=(-reach, -reach, 2), high=(reach, reach, 16))
    found = locate(picks.sample(frac=1, random_state=0), times).events
    assert points_of(found) == pytest.approx(points_of(truth), abs=0.05)
    assert seconds_of(found["time"]) == pytest.approx(seconds_of(truth["time"]), abs=0.005)
    assert (found["picks"] == 2 * stations).all()
    assert not found["at_limit"].any()
    sites = points_of(times.stations.assign(depth_km=0))[:, :2]
    azimuths = np.sort(np.degrees(np.arctan2(*(sites - points_of(truth)[:, None, :2]).T)), axis=0)
    assert found["gap_deg"].to_numpy() == pytest.approx(
        np.diff(azimuths, axis=0, append=azimuths[:1] + 360).max(0), abs=1
    )


@pytest.mark.parametrize(
    ("faults", "options"),
    [
        ({}, {}),
        ({"wild": 0.15}, {}),
        ({"model_error": 0.02, "wild": 0.05}, {}),
        ({"noise": 0.5, "delay_s": 0.04}, {}),
        ({"model_error": 0.02}, {"rescale": False}),
    ],
)
def test_ellipsoids_hold_the_truth_68_times_in_100(faults, options):
    truth, picks = simulated(network(10), 250, **faults)
    found = locate(picks, network(10), depth_km=(0, 16), **options)
    misses = points_of(found.events) - points_of(truth)
    radii = np.einsum("ei,eij,ej->e", misses, np.linalg.inv(covariances(found.events)), misses)
    assert np.mean(radii < chi2.ppf(0.68, 3)) == pytest.approx(0.68, abs=0.08)
    assert np.mean(np.abs(misses[:, 2]) < found.events["depth_error_km"]) == pytest.approx(0.68, abs=0.08)
    assert np.mean(found.picks["outlier"] == picks["wild"]) > 0.99
    assert found.events["picks"].sum() == found.picks["used"].sum()


def test_guesses_and_company_do_not_change_a_location():
    truth, picks = simulated(network(10), 6, wild=0.1)
    plain = points_of(locate(picks, network(10)).events)
    starts = truth.assign(latitude=truth["latitude"] + [0.01, 0.01, 0.02, 0.5, -0.7, np.nan]).iloc[1:]
    assert points_of(locate(picks, network(10), starts=starts).events) == pytest.approx(plain, abs=0.02)
    assert points_of(locate(picks[:20], network(10)).events) == pytest.approx(plain[:1], abs=1e-6)


@pytest.mark.parametrize("limits", [(0, 8), (8, 8)])
def test_depth_limits_hold_and_are_flagged(limits):
    _, picks = simulated(network(10), 4, low=(-9, -9, 10), high=(9, 9, 11))
    found = locate(picks, network(10), depth_km=limits).events
    assert found["depth_km"].tolist() == pytest.approx([8] * 4)
    assert found["at_limit"].all()
    assert (found["horizontal_error_km"] > 0.02).all()


def test_what_cannot_be_used_is_told():
    _, picks = simulated(network(10), 4)
    picks = picks.drop([*range(23, 40), *range(44, 60)])
    picks.loc[0, "station"], picks.loc[1, "time"] = "LOST", pd.NaT
    picks = pd.concat([picks, picks.loc[[2]].assign(error_s=0.5)], ignore_index=True)
    found = locate(picks, network(10))
    assert found.events["picks"].tolist() == [18, 20]
    assert found.unlocated.to_numpy().tolist() == [["e1", "fewer than 4 picks"], ["e2", "fewer than 3 stations"]]
    assert len(found.notes) == 5
    assert "LOST" in found.notes[0]
    assert found.picks["residual_s"].isna().sum() == 10
    assert len(locate(picks, network(10), max_error_km=0.001).unlocated) == 4
    assert locate(picks[:0], network(10)).events.dtypes.equals(found.events.dtypes)
    for table, options, message in (
        (picks.assign(phase="PmP"), {}, "PmP"),
        (picks.assign(error_s=-1), {}, "error_s is -1"),
        (picks.assign(time=3.5), {}, "numbers"),
        (picks.drop(columns="station"), {}, "no column station"),
        (picks, {"depth_km": (0, 50)}, "max_depth_km"),
        (picks, {"depth_km": (9, 3)}, "at least 9"),
    ):
        with pytest.raises(InputError, match=message):
            locate(table, network(10), **options)


def test_random_picks_do_not_agree():
    _, picks = simulated(network(10), 20)
    scatter = pd.to_timedelta(np.random.default_rng(0).uniform(-20, 20, len(picks)), unit="s")
    assert locate(picks.assign(time=picks["time"] + scatter), network(10), min_picks=10).events.empty
    sharp = picks.assign(time=picks["time"] + scatter / 50, error_s=1e-3)
    assert locate(sharp, network(10), min_picks=10, model_error=0, depth_km=(1, 1)).events.empty


def test_axes_of_a_known_ellipsoid():
    azimuth, plunge = np.radians([30, 20])
    axis = np.array([np.sin(azimuth) * np.cos(plunge), np.cos(azimuth) * np.cos(plunge), np.sin(plunge)])
    events = pd.DataFrame(error_columns(np.array([np.eye(3) + 8 * np.outer(axis, axis), np.full((3, 3), np.nan)])))
    solid, flat = ellipsoids(events), ellipses(events, confidence=0.95)
    assert solid.iloc[0, [0, 1, 2, 3, 6]].tolist() == pytest.approx([3 * 1.8724, 30, 20, 1.8724, 1.8724], abs=1e-3)
    assert flat.iloc[0].tolist() == pytest.approx([2.4477 * np.sqrt(1 + 8 * np.cos(plunge) ** 2), 2.4477, 30], abs=1e-3)
    assert solid.iloc[1].isna().all()


def test_alaska_agrees_with_nonlinloc(reference_data):
    folder = reference_data / "alaska"
    sites = pd.read_csv(folder / "station_coordinates.txt", sep=r"\s+")
    stations = sites.assign(station=sites["label"], latitude=sites["lat"], longitude=sites["lon"])
    rows = [
        (
            number,
            words[0],
            words[4],
            pd.Timestamp(words[6] + words[7]) + pd.Timedelta(seconds=float(words[8])),
            words[10],
        )
        for number, block in enumerate(next(folder.glob("*.obs")).read_text().split("\n\n"))
        for words in map(str.split, block.strip().splitlines())
    ]
    picks = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time", "error_s"])
    stations["elevation_m"] = 1000 * sites["elev"]
    times = travel_times(read_model(folder / "model.csv"), stations, max_distance_km=250, max_depth_km=100)
    for rescale in (True, False):
        found = locate(picks, times, rescale=rescale)
        assert found.picks["distance_km"][found.picks["used"]].max() <= 251
        for clock, latitude, longitude, depth in (
            ("17:29:29.07", 61.3359, -149.9489, 44.9),
            ("18:00:06.55", 61.4663, -149.9516, 36.7),
        ):
            late = (found.events["time"] - pd.Timestamp(f"2018-11-30 {clock}Z")).dt.total_seconds().abs()
            event = found.events.loc[late.idxmin()]
            assert late.min() < 0.5
            assert distance_km(event["longitude"], event["latitude"], longitude, latitude) < 2
            assert event["depth_km"] == pytest.approx(depth, abs=3)


def test_detections_of_the_swarm_are_located_at_their_families():
    swarm = simulate_swarm(duration_s=480, parents=3, children=30)
    records = swarm.archive.read(band_hz=swarm.band_hz)
    parents = cut_parents(records, swarm.picks, length_s=swarm.length_s, lead_s=swarm.before_s)
    result = scan(build_detectors(parents), records)
    times = travel_times(swarm.model, swarm.stations, max_distance_km=20, max_depth_km=10)
    found = locate(measure(result, find_detections(result)).picks, times, min_picks=6, max_error_km=10).events
    both = pd.merge_asof(found, swarm.events, on="time", direction="nearest", tolerance=pd.Timedelta(seconds=0.2))
    assert len(both) >= (swarm.events["snr"] > 1.5).sum() > 6
    apart = distance_km(both["longitude_x"], both["latitude_x"], both["longitude_y"], both["latitude_y"])
    assert np.hypot(apart, both["depth_km_x"] - both["depth_km_y"]).max(skipna=False) < 0.3
