"""The simulated array, and the rays that time it."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from core._base.errors import InputError
from core._base.geometry import distance_km
from core.sources import VelocityModel, read_instruments, read_model, simulate_array
from core.sources._rays import first_arrivals
from core.waveforms import open_archive, read_picks, read_stations

LAYERS = VelocityModel(top_km=[0, 3, 10], vp_km_s=[4, 6, 8], vs_km_s=[2, 3, 4], qp=200, qs=100)


@pytest.fixture(scope="module")
def quiet():
    return simulate_array(stations=4, duration_s=700, events=30, noise=0.02, min_magnitude=1, seed=1)


def windows(array, phase, before_s, after_s):
    """Raw counts less their first value, as (events, stations, E N Z, samples) about the true arrivals."""
    data = np.array([trace.data for trace in array.archive.stream().sort()]).reshape(len(array.stations), 3, -1)
    seconds = (array.arrivals.query("phase == @phase")["time"] - array.archive.start).dt.total_seconds().to_numpy()
    samples = np.floor(50 * seconds).astype(int).reshape(-1, len(data), 1, 1) + np.arange(-50 * before_s, 50 * after_s)
    cut = data[np.arange(len(data))[:, None, None], np.arange(3)[:, None], samples.astype(int)]
    return cut - cut[..., :1]


def test_direct_rays_take_fermats_least_time():
    def time(x):
        return np.sum(np.hypot(np.diff([0, *x, 14]), [2, 7, 3.5]) / [8, 6, 4])

    ray = first_arrivals(LAYERS, "P", depth_km=12, elevation_m=500, distance_km=14)
    assert ray.time_s == pytest.approx(minimize(time, [4, 10]).fun, abs=1e-6)
    assert ray.t_star_s == pytest.approx(ray.time_s / 200)
    assert ray.downward == -1


def test_head_waves_overtake_as_in_the_textbook():
    distance = np.array([0, 5, 20, 100])
    first = distance / 3 + 6 * np.sqrt(1 / 4 - 1 / 9)
    second = distance / 4 + 6 * np.sqrt(1 / 4 - 1 / 16) + 14 * np.sqrt(1 / 9 - 1 / 16)
    rays = first_arrivals(LAYERS, "S", depth_km=0, elevation_m=0, distance_km=distance)
    assert rays.time_s == pytest.approx(np.min([distance / 2, first, second], axis=0), abs=1e-6)
    assert rays.slowness_s_km[1:] == pytest.approx([1 / 2, 1 / 3, 1 / 4])


def test_times_are_reciprocal_and_continuous_across_interfaces():
    slow = VelocityModel(top_km=[0, 3, 10], vp_km_s=[6, 4, 7], vs_km_s=[3, 2, 4])
    one, other, distance = np.random.default_rng(0).uniform([-1, -1, 0], [14, 14, 60], (200, 3)).T
    there = first_arrivals(slow, "P", depth_km=one, elevation_m=-1000 * other, distance_km=distance)
    back = first_arrivals(slow, "P", depth_km=other, elevation_m=-1000 * one, distance_km=distance)
    assert there.time_s == pytest.approx(back.time_s)
    for top in (3, 10):
        depths = top + np.array([[-1e-5], [0], [1e-5]])
        near = first_arrivals(slow, "P", depth_km=depths, elevation_m=-1000 * other, distance_km=distance)
        assert np.ptp(near.time_s, axis=0).max() < 1e-4


def test_waves_start_at_the_true_arrivals_with_p_vertical_and_s_horizontal(quiet):
    p, s = windows(quiet, "P", 0.3, 0.5), windows(quiet, "S", 0, 0.5)
    size = np.abs(p).max(axis=2) / np.abs(p).max(axis=(2, 3))[..., None]
    assert np.median(size[..., :14].max(axis=-1)) < 0.03
    assert 14 <= np.median(np.argmax(size > 0.1, axis=-1)) <= 16
    (_, _, p_up), (_, _, s_up) = ((wave**2).sum(axis=(0, 1, 3)) / (wave**2).sum() for wave in (p, s))
    assert s_up < 0.25 < 0.55 < p_up


def test_codas_are_alike_only_between_neighbours(quiet):
    spectra = np.fft.rfft(np.diff(windows(quiet, "S", -0.3, 2.5)[:, :, 0]), 256)[..., :60]
    spectra /= np.linalg.norm(spectra, axis=-1, keepdims=True)
    one, other = np.triu_indices(len(spectra), 1)
    alike = (128 * np.fft.irfft(spectra[one] * spectra[other].conj(), 256)).max(axis=-1).mean(axis=1)
    places = quiet.events[["longitude", "latitude", "depth_km"]].to_numpy().T
    apart = np.hypot(distance_km(*places[:2, one], *places[:2, other]), places[2, one] - places[2, other])
    near, middle, far = (alike[(apart > low) & (apart < high)].mean() for low, high in ((0, 0.2), (0.5, 1), (5, 99)))
    assert near > 0.8 > middle > far
    assert far < 0.55  # Unrelated windows this short reach about 0.45 at their best lag.


def test_the_default_events_have_tight_families_and_reach_below_the_noise():
    array = simulate_array(stations=5)
    events = array.events
    assert len(array.archive.channels) == 15
    assert np.log10(np.e) / (events["mw"].mean() - 0.3) == pytest.approx(1, abs=0.05)
    assert (events["snr"] < 1).sum() > 40 < (events["snr"] > 3).sum()
    families = events[events["family"] > 0].groupby("family")
    assert families.size().min() >= 15
    assert (families["longitude"].agg(np.ptp) * 84.3).between(0.3, 2.1).all()
    assert set(array.archive.read(band_hz=(2, 15)).skipped["reason"]) == {"gap"}  # Only the guards at the ends.


def test_noise_is_a_scale_of_its_own_and_the_seed_fixes_the_rest():
    options = {"stations": 2, "duration_s": 90, "events": 3}
    usual, loud = simulate_array(**options), simulate_array(**options, noise=4)
    assert simulate_array(**options).archive.key == usual.archive.key != simulate_array(**options, seed=1).archive.key
    assert simulate_array(**options).instruments == usual.instruments
    pd.testing.assert_frame_equal(loud.events.assign(snr=4 * loud.events["snr"]), usual.events)
    late = simulate_array(**options, station_delay_s=0.1).arrivals["time"] - usual.arrivals["time"]
    delays = late.dt.total_seconds().to_numpy().reshape(3, 2, 2)
    assert np.ptp(delays, axis=0).max() < 3e-6 < np.abs(delays).min()
    assert delays[..., 1] == pytest.approx(delays[..., 0] * 4.8 / 2.75, abs=1e-5)


def test_noise_alone_is_steady_and_red():
    array = simulate_array(stations=2, duration_s=120, events=0)
    assert array.events.empty
    assert array.arrivals.empty
    high, low = (array.archive.read(band_hz=band).data[:, 600:-600] for band in ((2, 15), (0.1, 0.5)))
    assert (np.abs(high).max(axis=1) < 5.5 * high.std(axis=1)).all()
    assert (low.std(axis=1) > 5 * high.std(axis=1)).all()


def test_the_quarry_blasts_by_day():
    events = simulate_array(stations=1, duration_s=600, events=4, blasts=5, start="2020-03-01T06:55").events
    blasts = events[events["kind"] == "blast"]
    assert (len(blasts), set(blasts["time"].dt.hour), set(blasts["depth_km"])) == (5, {7}, {0})


def test_a_written_folder_reads_back(tmp_path):
    array = simulate_array(stations=2, duration_s=60, events=2)
    folder = array.write(tmp_path / "array")
    assert np.array_equal(open_archive(folder / "records").stream().sort(), array.archive.stream().sort())
    for name in ("stations.csv", "stations.xml"):
        pd.testing.assert_frame_equal(read_stations(folder / name), array.stations)
    pd.testing.assert_frame_equal(read_model(folder / "model.csv").layers, array.model.layers)
    assert read_instruments(folder / "stations.xml") == array.instruments
    assert sorted(read_picks(folder / "true_arrivals.csv")["time"]) == sorted(array.arrivals["time"])
    with pytest.raises(InputError, match="not empty"):
        array.write(folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stations": 2.5}, "whole number"),
        ({"noise": 0}, "noise must be at least"),
        ({"duration_s": 1e7}, "over 2 GB"),
        ({"blasts": 1}, "quarry works from"),
        ({"model": "ak135"}, "bundled_model"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate_array(**options)
