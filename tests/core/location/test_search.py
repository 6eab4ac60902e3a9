import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.geometry import distance_km, wrap_longitude
from core._base.globe import offset
from core.location import beam_at, find_events, network_response, pick_arrivals, plan_search
from core.location._ellipsoid import confidence_sigmas, covariances
from core.location._search import _duplicates
from core.sources import simulate_array
from core.waveforms import open_stream
from tests.samples.array_samples import paired, pick_errors, seconds


@pytest.fixture(scope="module")
def array():
    return simulate_array(stations=8, aperture_km=30, duration_s=600, events=45, min_magnitude=0.8, seed=21)


@pytest.fixture(scope="module")
def search(array):
    return plan_search(array.archive, array.stations, array.model)


@pytest.fixture(scope="module")
def found(array, search):
    return find_events(search, array.archive)


def after(array, seconds):
    return array.archive.start + pd.Timedelta(seconds=seconds)


def assert_true(events, truth, *, least, within_km=0.3):
    true = paired(events, truth)
    assert len(true) >= least
    assert true["event_id"].is_unique
    assert true["late_s"].abs().max() < 0.5
    assert true["apart_km"].median() < within_km


def test_clear_events_are_found_once_and_nothing_else(array, found):
    assert_true(found.events, array.events, least=40)
    assert set(array.events.query("snr > 3")["event_id"]) <= set(paired(found.events, array.events)["event_id"])
    detections = found.detections.query("outcome == 'event'")
    assert set(detections["event_id"]) == set(found.events["event_id"]) == set(found.picks["event_id"])
    assert (found.detections["response"] > found.detections["threshold"]).all()
    assert set(found.seconds) == {"reading", "backprojection", "picking", "location"}


def test_ellipsoids_hold_the_truth_about_as_often_as_they_say(array, found):
    true, events = paired(found.events, array.events), found.events
    places = zip(events["longitude"], events["latitude"], true["longitude"], true["latitude"], strict=True)
    across = [offset((lon, lat), *there)[:2] for lon, lat, *there in places]
    misses = np.column_stack([across, true["depth_km"].to_numpy() - events["depth_km"]])
    sigmas = np.sqrt(np.einsum("ei,eij,ej->e", misses, np.linalg.inv(covariances(events)), misses))
    assert 0.5 < np.mean(sigmas < confidence_sigmas(0.68, 3)) < 0.87


def test_picks_are_unbiased_and_their_errors_honest(array, search):
    guesses = array.events.assign(time=array.events["time"] + pd.Timedelta(seconds=0.08))
    picks = pick_errors(pick_arrivals(search, array.archive, guesses), array.arrivals)
    for _, phase in picks.groupby("phase"):
        sigmas = (phase["late_s"] / phase["error_s"]).abs()
        assert len(phase) > 200
        assert abs(phase["late_s"].median()) < 0.01
        assert 0.6 < (sigmas < 1).mean() < 0.88
        assert (sigmas < 2).mean() > 0.9
    assert picks.query("snr < 3")["error_s"].median() > 2 * picks.query("snr > 10")["error_s"].median()


def test_chunks_on_a_worker_give_what_one_pass_gives(array, search, found):
    busiest = found.detections.loc[found.detections["response"].idxmax(), "time"]
    cuts = sorted([array.archive.start, busiest, after(array, 431.013), array.archive.end])
    sent = pickle.loads(pickle.dumps(search))
    parts = [find_events(sent, search.around(array.archive, *cuts[at : at + 2]), *cuts[at : at + 2]) for at in range(3)]
    for name in ("response", "threshold"):
        joined = np.concatenate([getattr(part.response, name) for part in parts])
        np.testing.assert_allclose(joined, getattr(found.response, name), atol=1e-3)
    for name in ("detections", "events", "picks"):
        joined, whole = pd.concat([getattr(part, name) for part in parts], ignore_index=True), getattr(found, name)
        np.testing.assert_allclose(seconds(joined["time"]), seconds(whole["time"]), atol=1e-4, rtol=0)
        pd.testing.assert_frame_equal(joined.drop(columns="time"), whole.drop(columns="time"), atol=1e-3, rtol=1e-3)


def test_the_beam_peaks_at_the_event_with_the_networks_response(array, search, found):
    best = found.detections.loc[found.detections["response"].idxmax()]
    beam = beam_at(search, array.archive, best["time"] + pd.Timedelta(seconds=0.7), within_s=1)
    assert beam.time == best["time"]
    assert beam.values.max() == pytest.approx(best["response"], rel=1e-4)
    assert np.array_equal(beam_at(search, array.archive, best["time"]).values, beam.values)
    i, j, k = np.unravel_index(beam.values.argmax(), beam.values.shape)
    true = paired(found.detections.loc[[best.name]], array.events).iloc[0]
    assert distance_km(beam.longitudes[i], beam.latitudes[j], true["longitude"], true["latitude"]) < 1.5
    assert abs(beam.depths_km[k] - true["depth_km"]) < 2
    alone = network_response(search, array.archive, best["time"], best["time"] + pd.Timedelta(seconds=5))
    assert (alone.start, alone.source[0], alone.stations[0]) == (best["time"], beam.values.argmax(), 8)
    assert alone.response[0] == pytest.approx(best["response"], rel=1e-4)


def test_envelopes_find_the_larger_events(array):
    search = plan_search(array.archive, array.stations, array.model, feature="envelope", spacing_km=1.5, threshold=5)
    events = find_events(search, array.archive).events
    assert_true(events, array.events, least=10)
    assert array.events["snr"].idxmax() in paired(events, array.events).index


def test_a_ragged_network_across_the_dateline(array):
    stream = array.archive.stream(end=after(array, 240))
    for trace in stream.select(station="SA01", component="[NE]") + stream.select(station="SA08"):
        stream.remove(trace)
    stream.select(station="SA02", component="Z")[0].data[:] = 7
    for trace in stream.select(station="SA03"):  # Another sensor takes over, with its own gain.
        later = trace.copy().trim(trace.stats.starttime + 100)
        later.stats.channel, later.data = "EH" + "Z12"["ZNE".index(trace.id[-1])], later.data * 1000
        trace.trim(endtime=trace.stats.starttime + 130)
        stream += later
    for code, station, rate in (("BDH", "SA04", 50), ("LHZ", "SA04", 1), ("BHZ", "LOST", 50)):
        stream += stream[5].copy()
        stream[-1].stats.update({"channel": code, "station": station, "sampling_rate": rate})
        stream[-1].trim(endtime=stream[-1].stats.starttime + 240)
    stations, truth = (
        table.assign(longitude=wrap_longitude(table["longitude"] + 149.7)) for table in (array.stations, array.events)
    )
    archive = open_stream(stream)
    search = plan_search(archive, stations, array.model, spacing_km=1.2)
    assert search.grid.longitudes[0] < 180 < search.grid.longitudes[-1]
    assert plan_search(archive, stations, array.model, **search.settings).settings == search.settings
    for words in ("coordinates were left out: LOST", "usable records were left out: SA08", "BDH", "LHZ", "at SA01"):
        assert any(words in note for note in search.notes)
    found = find_events(search, archive, end=after(array, 225))
    assert_true(found.events, truth, least=0.75 * (truth["time"] < after(array, 225)).sum())
    assert found.events["longitude"].abs().max() <= 180
    assert "flat" in set(found.skipped.query("channel == 'XX.SA02..BHZ'")["reason"])
    assert set(found.picks.query("station == 'SA02'")["phase"]) == {"S"}
    assert set(found.picks.query("station == 'SA01'")["phase"]) == {"P", "S"}
    swapped = found.picks.query("station == 'SA03'")["time"]
    assert swapped.min() < after(array, 90) < after(array, 140) < swapped.max()


def test_faults_make_no_detections_and_bursts_no_events():
    quiet = simulate_array(stations=6, aperture_km=40, duration_s=1800, events=0, seed=3)
    search = plan_search(quiet.archive, quiet.stations, quiet.model, spacing_km=1.5)
    faulty, bursts, random = quiet.archive.stream(), quiet.archive.stream(), np.random.default_rng(0)
    for at in random.integers(0, 85_000, 30):
        length, share = int(10 ** random.uniform(1, 3.7)), random.uniform(0, 1.5)
        for trace in faulty:
            if random.random() < share:
                trace.data[at : at + length] = (0, np.nan)[at % 2]
    found = find_events(search, open_stream(faulty))
    assert found.detections.empty
    assert found.response.stations.min() == 0
    assert np.isnan(found.response.threshold[found.response.stations < 4]).all()

    decay, together = np.exp(-np.arange(300) / 30), random.integers(0, 85_000, 5)
    for station in quiet.stations["station"]:
        times = [*together, *random.integers(0, 85_000, 15)]
        for trace in bursts.select(station=station):
            level = np.diff(trace.data).std()
            trace.data[random.integers(0, 85_000, 15)] += level * 10 ** random.uniform(0.5, 3, 15)
            for at in times:
                trace.data[at : at + 300] += 50 * level * decay * random.standard_normal(300)
    found = find_events(search, open_stream(bursts))
    assert len(found.detections) > 0
    assert found.events.empty


def test_a_span_without_records_gives_empty_tables_of_the_same_kind(array, search, found):
    span = after(array, 86_400), after(array, 86_460)
    nothing = find_events(search, search.around(array.archive, *span), *span)
    for name in ("detections", "events", "picks"):
        pd.testing.assert_frame_equal(getattr(nothing, name), getattr(found, name).iloc[:0])
    assert len(nothing.skipped) == len(search.channels)
    assert (nothing.skipped["start"] == span[0]).all()


def test_an_echo_of_an_event_is_a_duplicate_and_a_later_event_is_not(search, found):
    event = found.events.iloc[[0]]
    picks = found.picks[found.picks["event_id"] == event["event_id"].iloc[0]]
    for delay_s, expected in ((3 * search.window_s, True), (6 * search.window_s, False)):
        echo, late = (t.assign(event_id="echo", time=t["time"] + pd.Timedelta(seconds=delay_s)) for t in (event, picks))
        events = pd.concat([event, echo.assign(response=1.0)], ignore_index=True)
        assert _duplicates(search, events, pd.concat([picks, late])).tolist() == [False, expected]


def test_defaults_follow_the_network(array, search):
    spread = {name: 3 * array.stations[name] - 2 * array.stations[name].mean() for name in ("longitude", "latitude")}
    wide = plan_search(array.archive, array.stations.assign(**spread), array.model)
    assert wide.grid.spacing_km > 2 * search.grid.spacing_km
    assert wide.window_s > 2 * search.window_s
    assert wide.band_hz[1] < search.band_hz[1] < 25
    assert 30_000 < wide.grid.size < 50_000
    assert (search.min_picks, plan_search(array.archive, array.stations[:4], array.model).min_picks) == (7, 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing_km": 0.01}, "GB for 8 stations.*Raise spacing_km"),
        ({"area": (31, 30, 40, 41)}, "west before east"),
        ({"area": (30, 31, 41, 40)}, "north of area"),
        ({"area": (30, 31)}, "west, east, south, north"),
        ({"area": (40, 41, 30, 31)}, "Check the coordinates"),
        ({"depth_km": (10, 5)}, "bottom of depth_km"),
        ({"band_hz": (2, 30)}, "below 25 Hz"),
        ({"rate_hz": 20}, "cannot hold"),
        ({"feature": "kurtosis"}, "onset or envelope"),
        ({"min_picks": 17}, "at most 16"),
        ({"min_picks": 6.5}, "whole number"),
        ({"window_s": 0}, "window_s"),
        ({"threshold": np.nan}, "threshold"),
        ({"weights": "original"}, "takes no weights"),
        ({"picker": "phasenet", "weights": "original"}, "needs SeisBench"),
    ],
)
def test_a_bad_plan_is_refused(array, options, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "seisbench.models", None)
    with pytest.raises(InputError, match=message):
        plan_search(array.archive, array.stations, array.model, **options)


def test_unfit_stations_records_and_events_are_refused(array, search):
    with pytest.raises(InputError, match=r"at least 4 stations.*there are 3\..*SA04"):
        plan_search(array.archive, array.stations[:3], array.model)
    with pytest.raises(InputError, match="within 50 m"):
        plan_search(array.archive, array.stations.assign(latitude=0, longitude=0), array.model)
    with pytest.raises(InputError, match="none of the channels"):
        find_events(search, replace(array.archive, rates_hz={"YY.A..HHZ": (50.0,)}))
    with pytest.raises(InputError, match=r"sim0001.*beyond"):
        pick_arrivals(search, array.archive, array.events.assign(latitude=45))
    assert pick_arrivals(search, array.archive, array.events[:0]).empty
