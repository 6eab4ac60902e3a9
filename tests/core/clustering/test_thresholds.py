import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from core import InputError
from core._base.threads import Cancelled, watching
from core.catalogs import Catalog, load_bundled
from core.clustering import Mixture, _clusters, find_clusters
from core.clustering._local_thresholds import local_thresholds
from core.clustering._mixture import fit_mixture

pytestmark = pytest.mark.filterwarnings("error")

TYPICAL = Mixture(means=(-7.0, -4.0), sigmas=(1.0, 0.5), weights=(0.4, 0.6), threshold=-5.1, bimodal=True)


def two_modes(rng, count, means=(-7, -4), sigmas=(1.0, 0.5)):
    mode = (rng.random(count) > 0.4).astype(int)
    return rng.normal(np.take(means, mode), np.take(sigmas, mode))


def unbinned_fit(values, start):
    """Textbook EM on every value, and the crossing by root finding."""
    weights, means, sigmas = (np.array(pair)[:, None] for pair in (start.weights, start.means, start.sigmas))
    for _ in range(400):
        shares = weights / sigmas * np.exp(-0.5 * ((values - means) / sigmas) ** 2)
        shares /= shares.sum(axis=0)
        mass = shares.sum(axis=1, keepdims=True)
        weights, means = mass / len(values), (shares * values).sum(axis=1, keepdims=True) / mass
        sigmas = np.sqrt((shares * (values - means) ** 2).sum(axis=1, keepdims=True) / mass)
    threshold = brentq(lambda x: np.diff((weights * norm.pdf(x, means, sigmas)).ravel())[0], *means.ravel())
    return weights.ravel(), means.ravel(), sigmas.ravel(), threshold


def grown_circle(longitude, latitude, event, share):
    """The paper's words, with the haversine formula."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    half = np.sin((lat - lat[event]) / 2) ** 2 + np.cos(lat) * np.cos(lat[event]) * np.sin((lon - lon[event]) / 2) ** 2
    distance_km = 2 * 6371 * np.arcsin(np.sqrt(half))
    radius_km = 2
    while (distance_km <= radius_km).sum() <= share * len(lon):
        radius_km += 1
    return radius_km, distance_km <= radius_km


def catalog(days, latitude=40.7, longitude=29.0, magnitude=2.0):
    time = pd.Timestamp("2010-01-01", tz="UTC") + pd.to_timedelta(np.asarray(days, dtype=float), unit="D")
    return Catalog(pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude, "magnitude": magnitude}))


@pytest.fixture(scope="module")
def simulated():
    return load_bundled("simulated").select(magnitude=(2.0, None))


def test_the_global_fit_equals_unbinned_em():
    values = two_modes(np.random.default_rng(1), 3000)
    fit = fit_mixture(np.r_[np.nan, values])
    found = np.hstack([fit.weights, fit.means, fit.sigmas, fit.threshold])
    np.testing.assert_allclose(found, np.hstack(unbinned_fit(values, TYPICAL)), atol=1e-3)
    assert fit.bimodal


@pytest.mark.parametrize("sigmas", [(1.0, 0.5), (0.6, 0.6), (0.3, 0.9)])
def test_the_weighted_densities_are_equal_at_the_threshold_and_integrate_to_the_weights(sigmas):
    fit = fit_mixture(two_modes(np.random.default_rng(2), 20_000, sigmas=sigmas))
    np.testing.assert_allclose([*fit.means, *fit.sigmas, *fit.weights], [-7, -4, *sigmas, 0.4, 0.6], atol=0.04)
    clustered, background = fit.density(fit.threshold)
    assert clustered == pytest.approx(background, rel=1e-9)
    grid = np.linspace(-15, 5, 2001)
    np.testing.assert_allclose(np.trapezoid(fit.density(grid), grid), fit.weights)


def test_koeri_gives_the_check_values(koeri):
    clusters = find_clusters(koeri, threshold="global")
    assert len(clusters.events) == 5574
    assert [*clusters.mixture.means, clusters.mixture.threshold] == pytest.approx([-5.98, -3.97, -4.99], abs=0.01)
    percent = 100 * clusters.events["role"].value_counts(normalize=True)
    found = [percent["single"] + percent["mainshock"], percent["aftershock"], percent["foreshock"]]
    assert found == pytest.approx([75.4, 19.5, 5.1], abs=0.1)
    assert clusters.notes == ()


def test_koeri_local_thresholds_equal_unbinned_fits_in_grown_circles_and_seldom_fall_back(koeri):
    clusters = find_clusters(koeri)
    events = clusters.events
    errors = []
    for event in events.index[~events["fallback"]][::140]:
        _, inside = grown_circle(events["longitude"].to_numpy(), events["latitude"].to_numpy(), event, 0.05)
        expected = unbinned_fit(events["log_eta"][inside].dropna().to_numpy(), clusters.mixture)[-1]
        errors.append(abs(events["threshold"][event] - expected))
    assert np.median(errors) < 0.01 and max(errors) < 0.06
    assert clusters.fallbacks < 0.01 * len(events)


@pytest.mark.parametrize("place", ["rounded", "dateline", "pole", "world"])
def test_circles_and_their_thresholds_equal_the_literal_method(place):
    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(2, 1500)) * rng.choice([0.02, 0.3], 1500)
    longitude, latitude = {
        "rounded": (np.round(29 + x, 2), np.round(40.7 + y, 2)),
        "dateline": ((x + 360) % 360 - 180, y - 17),
        "pole": (rng.uniform(-180, 180, 1500), 90 - np.abs(y)),
        "world": (rng.uniform(-180, 180, 1500), np.degrees(np.arcsin(rng.uniform(-1, 1, 1500)))),
    }[place]
    # On the centres of the bins, binning changes nothing, so one event more or less in a circle would show.
    log_eta = np.floor(10 * two_modes(rng, 1500, sigmas=(0.7, 0.5))) / 10 + 0.05
    log_eta[::50] = np.nan
    found = local_thresholds(longitude, latitude, log_eta, TYPICAL, share=0.1)
    assert found.attrs["notes"] == []
    for event in range(0, 1500, 75):
        radius_km, inside = grown_circle(longitude, latitude, event, 0.1)
        assert found["radius_km"][event] == radius_km
        expected = unbinned_fit(log_eta[inside & ~np.isnan(log_eta)], TYPICAL)[-1]
        assert found["threshold"][event] == pytest.approx(expected, abs=2e-3)


def test_a_circle_must_hold_more_than_the_share_not_just_the_share():
    latitude = np.repeat([40.0, 41.0], [50, 950])
    found = local_thresholds(np.zeros(1000), latitude, two_modes(np.random.default_rng(4), 1000), TYPICAL, share=0.05)
    assert found["radius_km"][[0, 999]].tolist() == [112, 2]  # A degree is 111.2 km.


def test_only_neighbourhoods_with_one_mode_fall_back():
    rng = np.random.default_rng(5)
    sites = {
        "typical": two_modes(rng, 2000),
        "dense, with both modes below the global threshold": two_modes(rng, 2000, means=(-9, -6)),
        "sparse, with both modes above it": two_modes(rng, 2000, means=(-4.8, -1.8)),
        "only background": np.log10(rng.exponential(size=2000)) - 3.8,
        "only aftershocks": two_modes(rng, 2000, means=(-9.5, -7), sigmas=(0.8, 1.0)),
    }
    latitude = np.repeat(np.arange(5.0), 2000)
    found = local_thresholds(0 * latitude, latitude, np.concatenate([*sites.values()]), TYPICAL, share=0.05)[::2000]
    assert found["fallback"].tolist() == [False, False, False, True, True]
    assert found["threshold"].tolist() == pytest.approx([-5.2, -7.2, -3.0, -5.1, -5.1], abs=0.1)


def test_anchors_stay_near_the_exact_fit_and_state_their_error(simulated):
    clusters = find_clusters(simulated)
    events = clusters.events
    columns = (events[name].to_numpy() for name in ("longitude", "latitude", "log_eta"))
    anchored = local_thresholds(*columns, clusters.mixture, share=0.05, max_anchors=len(events) // 3)
    error = (anchored["threshold"] - events["threshold"]).abs()
    assert error.median() < 0.03
    (note,) = anchored.attrs["notes"]
    assert f"{len(events) // 3:,} anchor points" in note
    assert float(note.split()[-1].rstrip(".")) == pytest.approx(error.quantile(0.95), rel=0.5)


def test_fallbacks_are_counted_and_take_the_global_threshold(simulated):
    clusters = find_clusters(Catalog(simulated.events[:300]))
    fallen = clusters.events[clusters.events["fallback"]]
    assert clusters.fallbacks == len(fallen) > 200
    assert (fallen["threshold"] == clusters.mixture.threshold).all()
    assert any(f"{len(fallen)} of 300" in note and "needs 20" in note for note in clusters.notes)


def test_a_circle_of_the_whole_catalog_gives_the_global_threshold(simulated):
    clusters = find_clusters(simulated, local_share=1)
    np.testing.assert_allclose(clusters.events["threshold"], clusters.mixture.threshold, atol=0.02)


def test_a_poisson_catalog_is_said_to_have_one_mode():
    days, x, y = np.random.default_rng(6).random((3, 4000))
    clusters = find_clusters(catalog(3650 * days, 40 + y, 28 + x), threshold="global")
    assert not clusters.mixture.bimodal
    assert any("one mode" in note for note in clusters.notes)
    assert clusters.mixture.means[0] < clusters.mixture.threshold < clusters.mixture.means[1]


@pytest.mark.parametrize("threshold", ["local", "global"])
@pytest.mark.parametrize(
    ("days", "message"),
    [
        ([], "Too few events to fit a threshold: 0 have a parent"),
        ([0], "0 have a parent"),
        ([0, 1], "1 has a parent"),
        ([5] * 100, "0 have a parent"),
        (range(100), "the same proximity"),
    ],
)
def test_a_degenerate_catalog_gets_a_sentence_but_takes_a_typed_threshold(days, message, threshold):
    with pytest.raises(InputError, match=message):
        find_clusters(catalog(days), threshold=threshold)
    typed = find_clusters(catalog(days), threshold=-5, cache=True)
    assert typed.mixture is None and len(typed.events) == len(days)


def test_all_events_at_one_point_share_one_threshold():
    clusters = find_clusters(catalog(np.cumsum(10 ** (two_modes(np.random.default_rng(7), 500) + 5))))
    assert clusters.events["threshold"].nunique() == 1
    assert clusters.events["threshold"][0] == pytest.approx(clusters.mixture.threshold, abs=0.02)


@pytest.mark.parametrize(
    "option",
    [{"threshold": "auto"}, {"threshold": np.nan}, {"threshold": None}, {"local_share": 0}, {"swarm_depth": -1}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        find_clusters(catalog([0, 1]), **option)


def test_the_cache_repeats_only_the_steps_whose_inputs_changed(simulated, monkeypatch):
    steps = []

    def logged(name, function):
        return lambda *arguments, **options: steps.append(name) or function(*arguments, **options)

    for name in ("nearest_neighbors", "local_thresholds"):
        monkeypatch.setattr(_clusters, name, logged(name, getattr(_clusters, name)))

    def steps_of(events, **options):
        expected = find_clusters(Catalog(events), **options)
        steps.clear()
        found = find_clusters(Catalog(events), cache=True, **options)
        pd.testing.assert_frame_equal(found.events, expected.events)
        assert found.notes == expected.notes
        return steps

    events, both = simulated.events[:1111].copy(), ["nearest_neighbors", "local_thresholds"]
    events.loc[7, "magnitude"] = np.nan
    assert steps_of(events) == both
    assert steps_of(events, threshold=-6) == steps_of(events.assign(remark="new"), swarm_depth=4, b=1) == []
    assert steps_of(events, local_share=0.1) == ["local_thresholds"]
    assert steps_of(events, b=1.1) == both
    events.loc[500, "latitude"] += 1e-6
    assert steps_of(events) == both


def test_the_local_fit_can_be_cancelled(simulated):
    def watcher(stage, fraction):
        if "local" in stage and fraction > 0:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        find_clusters(simulated)
