"""ObsPy's objects give what their files give, in every public function that takes records, stations or responses."""

import copy
import dataclasses
import inspect
import io
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml

from core import InputError, detection, location, sources, waveforms, workflows
from core.catalogs import Catalog, read
from core.waveforms import as_picks, open_archive, open_stream, read_picks, read_stations, sac_headers

BAND = {"band_hz": (2, 12), "rate_hz": 50}
QUICK = workflows.BuildSettings(spacing_km=3, bootstrap=0, stacking=False)
INPUTS = {"archive", "records", "source", "stream", "trace", "stations", "instruments"}
NOT_SUCH_INPUTS = {
    ("build_detectors", "stations"),  # Codes.
    ("simulate_array", "stations"),  # A count.
}


def obspy_catalog(array):
    catalog = obspy.Catalog()
    for row in array.events.itertuples():
        time, depth = obspy.UTCDateTime(row.time), 1000 * row.depth_km
        origin = quakeml.Origin(time=time, latitude=row.latitude, longitude=row.longitude, depth=depth)
        event = quakeml.Event(origins=[origin], magnitudes=[quakeml.Magnitude(mag=row.mw)])
        for pick in array.arrivals[array.arrivals["event_id"] == row.event_id].itertuples():
            at, sensor = obspy.UTCDateTime(pick.time), quakeml.WaveformStreamID("XX", pick.station)
            event.picks.append(quakeml.Pick(time=at, phase_hint=pick.phase, waveform_id=sensor))
        catalog.append(event)
    return catalog


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The same small array as our readers give it, and as ObsPy's do."""
    array = sources.simulate_array(stations=5, aperture_km=12, duration_s=100, events=5, min_magnitude=1.3, seed=1)
    root = array.write(tmp_path_factory.mktemp("array"))
    catalog, inventory = obspy_catalog(array), obspy.read_inventory(root / "stations.xml")
    catalog.write(root / "events.xml", format="QUAKEML")
    files = SimpleNamespace(
        archive=open_archive(root / "records"),
        stations=read_stations(root / "stations.xml"),
        instruments=sources.read_instruments(root / "stations.xml"),
        events=read(root / "events.xml").events,
        picks=read_picks(root / "events.xml"),
    )
    stream = obspy.read(root / "records" / "*.mseed").sort()
    objects = SimpleNamespace(archive=stream, stations=inventory, instruments=inventory, events=catalog, picks=catalog)
    records, first = files.archive.read(**BAND), array.events.iloc[0]
    times = location.travel_times(array.model, files.stations, max_distance_km=40, max_depth_km=15)
    windows = location.cut_windows(records, files.events, times)
    shared = {
        "model": array.model,
        "origin": {name: first[name] for name in ("time", "latitude", "longitude")},
        "search": location.plan_search(files.archive, files.stations, array.model, spacing_km=3),
        "detectors": detection.build_detectors(detection.cut_parents(records, files.picks)),
        "times": times,
        "windows": windows,
        "differences": location.differential_times(files.events, windows, min_correlation=0.3),
    }
    raw = np.array([trace.data for trace in stream])
    vars(files).update(shared, records=records, samples=raw, one=raw[0], out=root / "files")
    vars(objects).update(shared, records=stream, samples=stream, one=stream[0], out=root / "objects")
    return files, objects


def magnitude_options(x):
    return {"stations": x.stations, "model": x.model, "instruments": x.instruments, "picks": x.picks}


def built(x):
    job = workflows.build_catalog(x.archive, x.stations, x.model, x.out / "build", QUICK, instruments=x.instruments)
    assert job.events["mw"].notna().any()
    return job.events, job.picks, job.stations, job.notes


def traces(x):
    given = {"instruments": x.instruments, "stations": x.stations, "band_s": (1, 2.5), "window_s": 32}
    return sources.prepare_traces(x.archive, **x.origin, **given)


def simulated(x):
    plane = {"strike": 80, "dip": 70, "rake": 170}
    return sources.simulate_event(x.model, x.stations, **x.origin, **plane, depth_km=10, mw=5).archive.key


def job_search(x):
    stations = x.search.stations.assign(used=True)
    job = dataclasses.replace(workflows.example_build(), stations=stations, settings=QUICK)
    return job.search(x.archive).settings


DETECT = workflows.DetectionSettings(**BAND)
CALLS = {
    "open_stream": lambda x: (open_stream(x.archive) if isinstance(x.archive, obspy.Stream) else x.archive).read(
        **BAND
    ),
    "cut_parents": lambda x: detection.cut_parents(x.archive, x.picks, **BAND),
    "window_parent": lambda x: detection.window_parent(x.archive, x.origin["time"], length_s=4, **BAND),
    "scan": lambda x: detection.find_detections(detection.scan(x.detectors, x.records)),
    "correlate": lambda x: detection.correlate(np.sin(np.arange(300)).reshape(1, 15, 20), x.samples, [[0] * 15]),
    "subspace_statistic": lambda x: detection.subspace_statistic([np.sin(np.arange(20))], x.one),
    "travel_times": lambda x: location.travel_times(x.model, x.stations, max_distance_km=20, max_depth_km=5),
    "plan_search": lambda x: location.plan_search(x.archive, x.stations, x.model, spacing_km=3),
    "Search.around": lambda x: x.search.around(x.archive, x.origin["time"], "2012-07-08").read(**BAND),
    "network_response": lambda x: location.network_response(x.search, x.archive),
    "beam_at": lambda x: location.beam_at(x.search, x.archive, x.origin["time"]),
    "find_events": lambda x: location.find_events(x.search, x.archive).events,
    "pick_arrivals": lambda x: location.pick_arrivals(x.search, x.archive, x.events),
    "locate": lambda x: location.locate(x.picks, x.times, starts=x.events),
    "cut_windows": lambda x: location.cut_windows(x.archive, x.events, x.times, picks=x.picks, **BAND),
    "differential_times": lambda x: location.differential_times(x.events, x.windows, min_correlation=0.3),
    "relocate": lambda x: location.relocate(x.events, x.differences, x.stations, x.model, bootstrap=0).events,
    "moment_magnitudes": lambda x: sources.moment_magnitudes(x.archive, x.events, **magnitude_options(x)),
    "peak_amplitudes": lambda x: sources.peak_amplitudes(x.archive, x.events, **magnitude_options(x)),
    "prepare_traces": traces,
    "simulate_event": simulated,
    "DetectionSettings.detectors": lambda x: DETECT.detectors(x.archive, x.picks),
    "run_detection": lambda x: workflows.run_detection(x.archive, x.picks, x.out / "detect", DETECT),
    "match_templates": lambda x: workflows.match_templates(x.archive, x.stations, x.model, x.events, x.picks, QUICK),
    "build_catalog": built,
    "BuildJob.search": job_search,
}


def assert_same(ours, theirs):
    if dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours):
            assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    elif isinstance(ours, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    elif isinstance(ours, tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif ours is not theirs:
        np.testing.assert_equal(ours, theirs)


def public_functions():
    for package in (waveforms, detection, location, sources, workflows):
        for name in package.__all__:
            if inspect.isfunction(value := getattr(package, name)):
                yield name, value
            elif inspect.isclass(value):
                methods = inspect.getmembers(value, inspect.isroutine)
                yield from ((f"{name}.{key}", method) for key, method in methods if not key.startswith("_"))


def test_every_public_function_that_takes_such_inputs_is_compared_below():
    def takes_them(name, parameter):
        typed = any(kind in str(parameter.annotation) for kind in ("Archive", "Records", "Instruments"))
        return (typed or parameter.name in INPUTS) and (name, parameter.name) not in NOT_SUCH_INPUTS

    found = {
        name
        for name, function in public_functions()
        if any(takes_them(name, parameter) for parameter in inspect.signature(function).parameters.values())
    }
    assert len(found) > 20 and found <= CALLS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_objects_give_what_their_files_give(inputs, name):
    files, objects = inputs
    given = objects.archive, objects.stations, objects.events
    before = copy.deepcopy(given)
    expected = CALLS[name](files)
    assert not isinstance(expected, pd.DataFrame) or len(expected)
    assert_same(expected, CALLS[name](objects))
    assert given == before


def test_a_scan_says_how_it_filtered_a_stream_and_what_it_skipped(inputs):
    stream = inputs[1].archive.copy().filter("highpass", freq=1)
    start = stream[0].stats.starttime
    scanned = detection.scan(inputs[1].detectors, stream.cutout(start + 40, start + 50))
    notes = " ".join(scanned.notes)
    assert "filtered from 2 to 12 Hz at 50 Hz" in notes and "already filtered XX.SA01" in notes
    assert "not searched (" in notes and not scanned.records.valid[:, 41 * 50 : 49 * 50].any()


def test_a_masked_trace_has_gaps_and_stays_as_it_was():
    samples = np.ma.masked_inside(np.arange(1000.0), 400, 499)
    trace = obspy.Trace(samples, {"sampling_rate": 10, "station": "A", "channel": "HHZ"})
    archive = open_stream(trace)
    samples[:] = 0
    parts = archive.stream()
    assert [(part.stats.starttime.timestamp, part.data[0], len(part)) for part in parts] == [
        (0, 0, 400),
        (50, 500, 500),
    ]
    assert "processing" not in trace.stats


def test_sac_headers_come_with_the_traces_but_not_a_direction_that_was_rotated_away(tmp_path):
    header = {"stla": 40.5, "stlo": 29.25, "stel": 120, "cmpaz": 30, "cmpinc": 90}
    trace = obspy.Trace(np.arange(100, dtype="f4"), {"station": "A", "channel": "BH1", "sac": header})
    trace.write(str(tmp_path / "a.sac"), format="SAC")
    stream = obspy.read(tmp_path / "a.sac")
    expected = sac_headers(open_archive(tmp_path))
    assert expected.to_numpy().tolist() == [[40.5, 29.25, 120, 30, 0]]
    pd.testing.assert_frame_equal(sac_headers(open_stream(stream)), expected)
    stream[0].stats.channel = "BHN"
    assert sac_headers(open_stream(stream)).iloc[0].isna().tolist() == [False, False, False, True, True]


def test_a_response_is_not_removed_twice(inputs):
    x = copy.copy(inputs[1])
    x.archive = x.archive.copy().remove_sensitivity(x.instruments)
    for name in ("moment_magnitudes", "peak_amplitudes", "prepare_traces", "build_catalog"):
        with pytest.raises(InputError, match=r"changed the units of XX\.SA01.* in counts"):
            CALLS[name](x)
    x.archive = open_stream(x.archive)
    for name in ("moment_magnitudes", "cut_parents", "window_parent"):
        assert "changed the units" in " ".join(CALLS[name](x).notes)


@pytest.mark.parametrize("change", [{"starttime": obspy.UTCDateTime(0.1)}, {"sampling_rate": 1.01}])
def test_unaligned_traces_are_not_taken_for_an_array(change):
    stream = obspy.Stream([obspy.Trace(np.arange(50.0)), obspy.Trace(np.arange(50.0), {"station": "B"} | change)])
    with pytest.raises(InputError, match=r"\.B\.\. differs"):
        detection.correlate(np.ones((1, 2, 10)), stream, [[0, 0]])


def test_our_catalog_serves_as_events_and_as_picks(inputs):
    files = inputs[0]
    catalog = Catalog(files.events, picks=files.picks[["event_id", "station", "phase", "time", "network"]])
    pd.testing.assert_frame_equal(as_picks(catalog), files.picks, check_like=True)
    assert_same(location.differential_times(catalog, files.windows, min_correlation=0.3), files.differences)
    with pytest.raises(InputError, match="has no picks"):
        location.locate(Catalog(files.events), files.times)


@pytest.mark.parametrize(
    ("argument", "value", "message"),
    [
        ("archive", "records", "archive must be an Archive, or an ObsPy Stream or Trace, not str. Open files"),
        ("archive", obspy.Stream(), "holds no samples"),
        ("stations", obspy.Stream(), "stations must be a DataFrame or an ObsPy Inventory, not Stream"),
        ("stations", obspy.Inventory(), "The ObsPy Inventory holds no station"),
        ("instruments", "stations.xml", "not str. Read files with read_instruments"),
        ("events", [], "events must be a DataFrame, a Catalog or an ObsPy Catalog, not list"),
        ("picks", io.BytesIO(), "not BytesIO. Read a file with read_picks"),
    ],
)
def test_a_wrong_input_is_named(inputs, argument, value, message):
    with pytest.raises(InputError, match=message):
        CALLS["peak_amplitudes"](SimpleNamespace(**vars(inputs[0]) | {argument: value}))


def test_our_own_objects_do_not_load_obspy():
    code = "import sys, core.waveforms; core.waveforms.as_samples([1], 'data'); print('obspy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
