"""Parents, detectors, thresholds and detections, on simulated truth and real records."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from core import InputError
from core._base.cache import content_key
from core.detection import (
    Rule,
    aligned_waveforms,
    build_detectors,
    cluster_parents,
    compare_detectors,
    cut_parents,
    detections_bytes,
    find_detections,
    measure,
    overlap_s,
    overlay,
    scan,
    subspace_of,
    threshold_notes,
    thresholds,
    window_parent,
)
from core.waveforms import Records, example, open_archive, read_picks, simulate_swarm
from tests.samples.quakeml_schema import is_valid_quakeml

START, RATE = pd.Timestamp("2020-01-01T23:11:07", tz="UTC"), 25.0
METHODS = ("matched", "empirical", "svd")


def at(seconds):
    return START + pd.to_timedelta(seconds, unit="s")


def noise(seconds, channels=6, seed=0):
    white = np.random.default_rng(seed).normal(size=(channels, round(seconds * RATE)))
    data = signal.sosfilt(signal.butter(4, (2, 8), "bandpass", fs=RATE, output="sos"), white).astype("f4")
    names = tuple(f"XX.S{row // 3}..HH{'ZNE'[row % 3]}" for row in range(channels))
    return Records(data, np.ones(data.shape, bool), names, START, RATE, (2.0, 8.0))


def planted(seconds, events):
    """Copies of one event at (second, amplitude), shifted exactly, and the picks of the first."""
    records, random = noise(seconds), np.random.default_rng(1)
    for row in range(6):
        hertz, phase = random.uniform(2.5, 7, (8, 1)), random.uniform(0, 7, (8, 1))
        for second, amplitude in events:
            onset = second + row // 3 + 1.6 * (row % 3 > 0)
            samples = round(onset * RATE) + np.arange(-25, 100)
            lag = samples / RATE - onset
            records.data[row, samples] += (
                amplitude * np.sin(2 * np.pi * hertz * lag + phase).sum(0) * np.exp(-2 * (lag - 1) ** 2)
            )
    times = at(events[0][0] + np.array([0, 1.6, 1, 2.6]))
    picks = {"event_id": "a", "station": ["S0", "S0", "S1", "S1"], "phase": list("PSPS"), "time": times}
    return records, pd.DataFrame(picks).assign(magnitude=2.0, origin_time=at(events[0][0] - 2))


def seconds_of(times):
    return (times - START).dt.total_seconds().to_numpy()


@pytest.fixture(scope="module")
def swarm():
    made = simulate_swarm(duration_s=1500, parents=12, children=70)
    records = made.archive.read(band_hz=made.band_hz)
    parents = cut_parents(records, made.picks, length_s=made.length_s, lead_s=made.before_s)
    return made, records, parents, {method: scan(build_detectors(parents, method), records) for method in METHODS}


def test_repeats_at_uh():
    records = example("uh").archive.read(band_hz=(10, 20))
    result = scan(build_detectors(window_parent(records, "2010-05-27T16:24:33", length_s=3)), records)
    for rule in (Rule("absolute", 0.22), Rule("rms"), Rule("mad"), Rule("false_alarm")):
        found = find_detections(result, rule)
        assert found["time"].dt.strftime("%M:%S.%f").str[:8].tolist() == ["24:33.00", "27:01.82", "27:30.26"]
        assert found["statistic"].tolist() == pytest.approx([1, 0.75, 0.91], abs=0.01)


def test_repeats_at_kw1():
    archive = example("kw1").archive
    parents = window_parent(archive, "2011-03-31T00:33:31.69", length_s=4, band_hz=(2, 15))
    result = scan(build_detectors(parents), archive.read(band_hz=(2, 15)))
    assert len(find_detections(result, Rule("absolute", 0.75))) == 22
    assert "above 1" in threshold_notes(result, Rule("rms", 30))[0]


def with_predicted(picks, events, folder):
    """The missing picks filled in from a straight line of travel time against distance."""
    pairs = events.rename(columns={"event": "event_id", "time": "origin_time"})
    pairs = pairs.merge(pd.read_csv(folder / "stations.csv"), how="cross")
    north, east = 111.2 * (pairs.latitude_x - pairs.latitude_y), 47.4 * (pairs.longitude_x - pairs.longitude_y)
    pairs["km"] = np.linalg.norm([north, east, pairs.depth_km + pairs.elevation_m / 1000], axis=0)
    tables = []
    for phase in "PS":
        table = pairs.assign(phase=phase).merge(picks[["event_id", "station", "phase", "time"]], how="left")
        travel = (table.time - table.origin_time).dt.total_seconds()
        line = np.polyval(np.polyfit(table.km[travel.notna()], travel.dropna(), 1), table.km)
        tables.append(table.assign(time=table.origin_time + pd.to_timedelta(travel.fillna(pd.Series(line)), unit="s")))
    return pd.concat(tables)


def test_iceland_against_obspy(reference_data):
    from obspy.signal.cross_correlation import correlate_template

    folder = reference_data / "iceland_dike"
    events = pd.read_csv(folder / "quakemigrate_events.csv", dtype={"event": str}, parse_dates=["time"])
    picks = read_picks(folder / "quakemigrate_picks.csv")
    picks["origin_time"] = picks["event_id"].map(events.set_index("event")["time"])
    records = open_archive(folder / "records").read(band_hz=(2, 12))
    result = scan(build_detectors(cut_parents(records, picks)), records)
    ours = find_detections(result, Rule("absolute", 0.25), merge=False)
    theirs = pd.read_csv(folder / "obspy_detections.csv", dtype={"template": str}, parse_dates=["origin_time"])
    pairs = theirs.merge(ours, on="template")
    assert ((pairs["origin_time_x"] - pairs["origin_time_y"]).abs() <= pd.Timedelta("20ms")).sum() == len(theirs)
    assert len(ours) < 1.2 * len(theirs)
    # The reference has a window on every channel, picked or not.
    filled = scan(build_detectors(cut_parents(records, with_predicted(picks, events, folder))), records)
    everywhere = find_detections(filled, Rule("absolute", 0.25), merge=False).sort_values(["template", "time"])
    assert everywhere["statistic"].tolist() == pytest.approx(theirs["mean_cc"].tolist(), abs=0.02)
    assert len(find_detections(filled, Rule("absolute", 0.25))) == 36
    # On the same windows the two agree in value too.
    for detection in ours[ours["statistic"] < 0.9].head(10).itertuples():
        sensors, sample = (
            result.detectors.members[result.index(detection.template)].sensors,
            records.sample_of(detection.time),
        )
        total = 0
        for sensor in sensors:
            window = (
                records.channels.index(sensor.channels[0]),
                slice(sample + sensor.offset, sample + sensor.offset + 300),
            )
            if records.valid[window].all():
                total += correlate_template(records.data[window].astype(float), sensor.basis[0, 0])[0]
        assert detection.statistic == pytest.approx(total / len(sensors), abs=1e-5)


def test_times_picks_magnitudes_and_files():
    from obspy import read_events

    records, picks = planted(300, [(50, 100), (120.013, 10), (200.5, 1000)])
    result = scan(build_detectors(cut_parents(records, picks)), records)
    measured = measure(result, find_detections(result))
    assert seconds_of(measured.detections["origin_time"]) == pytest.approx([48, 118.013, 198.5], abs=0.021)
    assert measured.detections["magnitude"].tolist() == pytest.approx([2, 1, 3], abs=0.05)
    assert measured.detections["fitted_relative_magnitude"].tolist() == pytest.approx([0, -1, 1], abs=0.1)
    assert seconds_of(measured.picks["time"])[4:8] == pytest.approx(120.013 + np.array([0, 1.6, 1, 2.6]), abs=0.003)
    content = detections_bytes(measured.detections, "quakeml", picks=measured.picks)
    assert is_valid_quakeml(content)
    assert [[pick.phase_hint for pick in event.picks] for event in read_events(io.BytesIO(content))] == [
        list("PSPS")
    ] * 3
    assert pd.read_csv(io.BytesIO(detections_bytes(measured.detections)))["channels"].tolist() == [6] * 3
    nothing = measure(result, find_detections(result, Rule("rms", 99)))
    assert len(read_events(io.BytesIO(detections_bytes(nothing.detections, "quakeml", picks=nothing.picks)))) == 0
    assert aligned_waveforms(result, nothing.detections, "XX.S0..HHZ")[1].shape[0] == 0


def test_thresholds_follow_their_definitions():
    records, picks = planted(1000, [(50, 100)])
    result = scan(build_detectors(cut_parents(records, picks)), records)
    quiet = result.statistic[0, 2000:]
    assert thresholds(result, Rule("rms"))[0, 1] == pytest.approx(8 * np.sqrt(np.mean(quiet**2)), rel=0.04)
    assert thresholds(result, Rule("mad"))[0, 1] == pytest.approx(10 * np.median(np.abs(quiet)), rel=0.06)


def test_mad_rule_needs_three_good_channels():
    records, picks = planted(300, [(50, 100), (150, 100)])
    records.data[2:, 2500:] = noise(300).data[2:, 2500:]
    result = scan(build_detectors(cut_parents(records, picks)), records)
    assert find_detections(result, Rule("mad", 7, min_channels=0))["channels_above"].tolist() == [6, 2]
    assert len(find_detections(result, Rule("mad", 7))) == 1


@pytest.mark.parametrize("channels", [1, 6])
@pytest.mark.parametrize("method", ["matched", "empirical"])
def test_false_alarm_rate_on_noise(method, channels):
    parents = window_parent(noise(60, channels, seed=5), at(20), length_s=3)
    result = scan(build_detectors(parents, method), noise(6 * 3600, channels))
    assert 30 < len(find_detections(result, Rule("false_alarm", 200))) < 70  # 50 are asked for.


@pytest.mark.parametrize("method", ["matched", "empirical"])
def test_gaps_make_no_detections(method):
    records, picks = planted(3000, [(50, 100), (1500, 100)])
    records.valid[1:, 2500:36_000] = records.valid[:, 40_000:70_000] = records.valid[5, 36_000:] = False
    records.data[~records.valid] = 0
    found = find_detections(scan(build_detectors(cut_parents(records, picks), method), records))
    assert seconds_of(found["time"]).tolist() == [50, 1500]
    assert found["channels"].tolist() == [6, 5]


@pytest.mark.parametrize(
    ("method", "network", "rule"),
    [
        ("matched", "moveouts", Rule("rms", 3.5)),
        ("svd", "moveouts", Rule("false_alarm", 900)),
        ("empirical", "window", Rule("rms", 1)),
    ],
)
def test_chunks_give_the_detections_of_a_whole_run(method, network, rule):
    records, picks = planted(7200, [(50, 100), (2933, 3), (3999.5, 3)])
    records.valid[0, 70_000:72_000] = False
    detectors = build_detectors(cut_parents(records, picks), method, network=network)
    pad, parts = overlap_s(detectors, rule), []
    for low, high in ((0, 2933), (2933, 4000), (4000, 7200)):
        first = max(round((low - pad) * RATE), 0)
        part = np.s_[:, first : round((high + pad) * RATE)]
        chunk = replace(records, data=records.data[part], valid=records.valid[part], start=records.time_of(first))
        found = find_detections(scan(detectors, chunk), rule)
        parts.append(found[found["time"].between(at(low), at(high), inclusive="left")])
    whole = find_detections(scan(detectors, records), rule)
    assert len(whole) > 10
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), whole, atol=1e-5)


def test_the_sliding_window_forgives_another_moveout():
    records, picks = planted(300, [(50, 100), (150, 100)])
    records.data[3:, 2500:] = np.roll(records.data[3:, 2500:], 20, axis=1)
    parents = cut_parents(records, picks)
    fixed, sliding = (scan(build_detectors(parents, "empirical", network=n), records) for n in ("moveouts", "window"))
    assert len(find_detections(fixed, Rule("absolute", 0.9))) == 1
    found = find_detections(sliding, Rule("absolute", 0.9))
    assert seconds_of(found["time"]) == pytest.approx([50, 150.4], abs=0.45)
    assert min(layer.statistic for layer in overlay(sliding, 0, found["time"][1])) > 0.99
    assert not sliding.statistic[0, 5000:].min()


def test_clusters_are_the_families(swarm):
    made, _, parents, _ = swarm
    families = made.events.set_index("event_id").loc[parents.names, "family"].to_numpy()
    clusters = cluster_parents(parents)
    np.testing.assert_array_equal(clusters.labels[:, None] == clusters.labels, families[:, None] == families)
    space = subspace_of(parents, clusters, 0)
    for basis in (space.empirical[:, 0], space.svd[:, 0]):
        np.testing.assert_allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-9)
    assert space.svd_energy[:, -1] == pytest.approx(1)
    assert (space.svd_energy.mean(axis=0)[:2] >= space.empirical_energy.mean(axis=0)).all()
    assert len(cluster_parents(parents, multiplex=True).channels) == 3


def test_alignment_undoes_pick_errors():
    records, picks = planted(300, [(50, 100), (150, 100)])
    late = picks.assign(event_id="b", time=picks["time"] + pd.Timedelta(seconds=100.2), origin_time=at(148))
    parents = cut_parents(records, pd.concat([picks, late]))
    space = subspace_of(parents, cluster_parents(parents), 0)
    assert abs(np.ptp(space.offsets)) == 5
    assert space.svd_energy[:, 0].min() > 0.99
    found = find_detections(scan(build_detectors(parents), records))
    assert found["templates"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("method", "components"), [("matched", "separate"), ("svd", "multiplexed"), ("empirical", "vertical")]
)
def test_scan_agrees_with_direct_projections(swarm, method, components):
    _, records, parents, _ = swarm
    result = scan(build_detectors(parents, method, components=components), records)
    found = find_detections(result)
    for detection in found.iloc[::10].itertuples():
        direct = np.mean([layer.statistic for layer in overlay(result, detection.template, detection.time)])
        assert detection.statistic == pytest.approx(direct, abs=1e-5)
    np.testing.assert_allclose(
        np.mean(list(result.station_statistics(0).values()), axis=0), result.statistic[0], atol=1e-5
    )
    seconds, traces = aligned_waveforms(result, found, records.channels[0])
    assert traces.shape == (len(found), len(seconds))
    assert content_key(result.detectors) != content_key(parents)


def test_comparison_against_the_truth(swarm):
    made, _, _, scans = swarm
    result = compare_detectors(scans, truth=made.events, false_alarms_per_day=120)
    assert result.summary["false_alarms"].between(1, 2).all()
    assert (result.summary["events"] == 70).all()
    for method, rates in result.rates.groupby("method"):
        assert rates["found"].sum() == result.summary.loc[method, "found"]
        assert rates["rate"].iloc[0] < rates["rate"].iloc[-1] == 1
        assert rates["rate"].between(rates["low"], rates["high"]).all()
    twins = compare_detectors({"a": scans["svd"], "b": scans["svd"]})
    assert twins.summary["alone"].tolist() == [0, 0]


def test_what_is_left_out_is_noted():
    records, picks = planted(300, [(50, 100)])
    records.valid[0, 1260] = False
    outside = picks.assign(event_id="far", time=at(9000))
    parents = cut_parents(records, pd.concat([picks, outside, picks[:1].assign(station="NONE")]), weights={"S1": 2})
    assert all(word in " ".join(parents.notes) for word in ("NONE", "XX.S0..HHZ", "far"))
    detectors = build_detectors(parents)
    assert [8 * sensor.weight for sensor in detectors.members[0].sensors] == [1, 1, 2, 2, 2]
    assert "XX.S1..HHE" in scan(detectors, noise(60, 5)).notes[0]
    for mistake, message in (
        (lambda: cut_parents(records, outside), "No parent could be cut"),
        (lambda: window_parent(records, at(299), length_s=3), "another window"),
        (lambda: build_detectors(parents, "neural"), "method must be"),
        (lambda: build_detectors(parents, "svd", min_parents=3), "Lower min_parents"),
        (lambda: scan(detectors, replace(records, rate_hz=50.0)), "same rate_hz"),
        (lambda: Rule("absolute", 8), "at most 1"),
    ):
        with pytest.raises(InputError, match=message):
            mistake()


def test_later_phases_cut_no_windows(swarm):
    made, records, parents, _ = swarm
    later = made.picks.assign(phase="pP", time=made.picks["time"] - pd.Timedelta("2s"))
    named = pd.concat([later, made.picks.assign(phase=made.picks["phase"] + "g")], ignore_index=True)
    again = cut_parents(records, named, length_s=made.length_s, lead_s=made.before_s)
    assert [parent.time for parent in again.events] == [parent.time for parent in parents.events]
    assert "not a first P or S" in " ".join(again.notes)
