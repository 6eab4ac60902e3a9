"""The fractal dimension and the occurrence series, on sets of known dimension and spectrum."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from core import InputError
from core._base.geometry import EARTH_RADIUS_KM, distance_km, unit_vectors
from core._base.regions import Region
from core.catalogs import Catalog
from core.statistics import dimension_by_depth, fractal_dimension, occurrence

START = np.datetime64("2000-01-01", "us")


def dated(seconds):
    return START + np.round(np.asarray(seconds) * 1e6).astype("m8[us]")


def poisson(seed, count, span_s=1e8):
    return dated(np.random.default_rng(seed).uniform(0, span_s, count))


@pytest.mark.parametrize(
    ("base", "digits", "levels"), [(3, (0, 2), 14), (4, (0, 3), 12), (5, (0, 2, 4), 10), (8, (0, 7), 8)]
)
def test_cantor_sets(base, digits, levels):
    points = np.zeros(1)
    for _ in range(levels):
        points = (points[:, None] * base + digits).ravel()
    result = fractal_dimension(dated(points * 5))  # The finest gaps lie well below the smallest bin.
    assert result.dimension == pytest.approx(np.log(len(digits)) / np.log(base), abs=0.03)
    assert result.clustered


@pytest.mark.parametrize(("count", "span_s"), [(15, 1e8), (60, 1e9), (300, 1e5), (3000, 1e8)])
def test_poisson_times_fall_in_the_poisson_range(count, span_s):
    results = [fractal_dimension(poisson(seed, count, span_s)) for seed in range(400)]
    assert 0.92 < np.mean([r.poisson_range[0] <= r.dimension <= r.poisson_range[1] for r in results]) < 0.98
    assert np.mean([r.clustered for r in results]) < 0.05


def test_curve_matches_plain_box_counting_and_poisson_theory():
    seconds = np.random.default_rng(0).integers(0, 10**8, 20_000)
    result = fractal_dimension(dated(seconds), span=(START, dated(1e8)))
    curve = result.curve
    assert curve["bin_s"].iloc[[0, -1]].tolist() == pytest.approx([100, 5000])
    shares = [len(np.unique(seconds // length)) * length / 1e8 for length in curve["bin_s"].round(8)]
    assert curve["occupied"].tolist() == pytest.approx(shares, rel=1e-4)
    slope, intercept = np.polyfit(np.log(curve["bin_s"]), np.log(shares), 1)
    assert result.dimension == pytest.approx(1 - slope, abs=1e-4)
    assert np.allclose(curve["fitted"], np.exp(intercept) * curve["bin_s"] ** slope, rtol=1e-3)
    assert np.allclose(curve["poisson"], shares, rtol=0.01)
    assert 0.03 < result.poisson_range[0] < result.poisson_range[1] < 0.11


def test_every_form_of_time_gives_one_answer():
    times = poisson(1, 200).astype("M8[s]")
    index = pd.DatetimeIndex(times)
    forms = [np.sort(times), index.as_unit("ns"), index.tz_localize("UTC").tz_convert("Asia/Tokyo"), times.tolist()]
    forms += [times.astype(str), times - np.timedelta64(500 * 365, "D")]
    assert {fractal_dimension(form).dimension for form in forms} == {fractal_dimension(times).dimension}


def test_periodic_and_rounded_times():
    assert fractal_dimension(dated(np.arange(100) * 5000)).dimension == 0
    assert "steps of 86400 s" in fractal_dimension(poisson(2, 500).astype("M8[D]")).notes[0]


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        ([], {}, "Too few events"),
        (poisson(0, 9), {}, "9 of the 10"),
        (dated(np.zeros(50)), {}, "same time"),
        (np.arange(50.0), {}, "must be datetimes"),
        ([START, np.datetime64("NaT")], {}, "Row 2"),
        (poisson(0, 500, 1000), {}, "lower the smallest bin"),
        (poisson(0, 50), {"min_bin_s": 0}, "min_bin_s"),
        (poisson(0, 50), {"span": ("2001-01-01", "2002-01-01")}, "beyond the span"),
    ],
)
def test_bad_times_are_named(times, options, words):
    with pytest.raises(InputError, match=words):
        fractal_dimension(times, **options)


def test_occurrence_of_poisson_times_is_white():
    times = poisson(3, 20_000)
    result = occurrence(times)
    counts = result.series["count"].to_numpy()
    assert counts.sum() == 20_000
    assert result.recurrence["recurrence_s"].tolist() == (np.diff(np.sort(times)) / np.timedelta64(1, "s")).tolist()
    direct = np.correlate(counts - counts.mean(), counts - counts.mean(), "full")[len(counts) - 1 :]
    assert np.allclose(result.autocorrelation["correlation"], direct[:2049] / direct[0])
    assert result.correlation_time_s == result.bin_s
    assert abs(result.exponent) < 0.15
    assert np.allclose(result.spectrum["power"][-4:], result.spectrum["poisson"][-4:], rtol=0.2)


def test_spectral_exponent_of_a_power_law_rate():
    random, exponents = np.random.default_rng(4), []
    for _ in range(5):
        amplitudes = np.append(0, np.arange(1, 513) ** -0.5) * (random.normal(size=(513, 2)) @ [1, 1j])
        rate = np.fft.irfft(amplitudes)
        seconds = np.repeat(np.arange(1024) + 0.5, np.round(100 + 20 * rate / rate.std()).astype(int))
        exponents.append(occurrence(dated(seconds), bin_s=1, span=(START, dated(1024))).exponent)
    assert np.mean(exponents) == pytest.approx(1, abs=0.1)


def test_occurrence_refuses_what_it_cannot_show():
    with pytest.raises(InputError, match="Too few events"):
        occurrence(poisson(0, 3))
    with pytest.raises(InputError, match="cut the span"):
        occurrence(poisson(0, 30), bin_s=1)
    with pytest.raises(InputError, match="nothing varies"):
        occurrence(dated(np.arange(64) + 0.5), bin_s=1, span=(START, dated(64)))


@pytest.fixture(scope="module")
def bursts_at_the_bottom():
    random = np.random.default_rng(5)
    depth = random.uniform(0, 15, 3000)
    bursts = random.choice(random.uniform(0, 1e8, 8), 3000) + 10 ** random.uniform(1, 6, 3000)
    times = dated(np.where(depth > 12, bursts, random.uniform(0, 1e8, 3000)))
    places = {"longitude": random.normal(30, 0.01, 3000), "latitude": random.normal(40, 0.01, 3000)}
    return Catalog(pd.DataFrame({"time": times, **places, "depth_km": depth}))


def test_clustering_at_the_bottom_is_recovered(bursts_at_the_bottom):
    profile = dimension_by_depth(bursts_at_the_bottom, radius_km=2, max_points=500)
    bins = profile.bins.set_index("height_km")
    assert bins.loc[0.5, "dimension"] > 0.2
    assert (bins.loc[6:, "dimension"] < bins.loc[6:, "poisson_high"] + 0.01).all()
    lowest = profile.points.query("height_km < 1")["dimension"]
    assert bins.loc[0.5, "dimension"] == pytest.approx(lowest.nlargest(-(-len(lowest) // 10)).mean())


def test_depth_points_match_brute_force(bursts_at_the_bottom):
    events = bursts_at_the_bottom.events
    regions = [Region("East", ((30, 39), (31, 39), (31, 41), (30, 41))), Region("Far", ((0, 0), (1, 0), (1, 1)))]
    profile = dimension_by_depth(bursts_at_the_bottom, regions=regions, radius_km=1.2, max_points=30)
    assert profile.notes == ("Far has too few events.",)
    places = unit_vectors(events["longitude"], events["latitude"]) * (EARTH_RADIUS_KM - events[["depth_km"]].to_numpy())
    for point in profile.points.itertuples():
        event = events.iloc[point.row]
        near = np.linalg.norm(places - places[point.row], axis=1) <= 1.2
        column = distance_km(events["longitude"], events["latitude"], event["longitude"], event["latitude"]) <= 1.2
        assert event["longitude"] >= 30
        assert point.height_km == pytest.approx(events["depth_km"][column].max() - event["depth_km"])
        assert point.dimension == pytest.approx(
            fractal_dimension(events["time"][near], span=events["time"].iloc[[0, -1]]).dimension
        )
        assert point.spacing_km == pytest.approx(pdist(places[near]).mean(), rel=1e-9 if near.sum() <= 100 else 0.1)
    with pytest.raises(InputError, match="0 with a depth"):
        dimension_by_depth(Catalog(events.assign(depth_km=np.nan)))
