"""Preparing records, against ObsPy's filter and against ground motion that the test itself puts through a sensor."""

import io

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from core import InputError
from core.sources import instruments_from_bytes, prepare_traces, read_instruments
from core.waveforms import open_archive, open_stream

ORIGIN = {"time": "2020-01-01", "latitude": 0.0, "longitude": 0.0}
STATIONS = pd.DataFrame({"station": ["EAST", "SOUTH"], "latitude": [0.0, -1.1], "longitude": [1.0, 0.0]})
AWAY = {"EAST": 90, "SOUTH": 180}
TIMES = np.arange(-200, 600, 0.2)
GROUND = np.array([1e-4 * np.exp(-(((TIMES - at) / 12) ** 2)) * np.sin(TIMES / 4.5) for at in (40, 50, 60)])  # Z, R, T.
POLES, GAIN = [-0.037 + 0.037j, -0.037 - 0.037j], 1e9
USUAL = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
TURNED = {"Z": (0, 90), "1": (33, 0), "2": (123, 0)}
OBLIQUE = {"U": (0, -35.26), "V": (120, -35.26), "W": (240, -35.26)}


def records(sensor=USUAL, *, derivative=0, raw=False):
    s = 2j * np.pi * np.fft.rfftfreq(len(TIMES), 0.2)
    transfer = GAIN * s**3 / ((s - POLES[0]) * (s - POLES[1])) if raw else s**derivative
    stream = obspy.Stream()
    for station, away in AWAY.items():
        for letter, (azimuth, dip) in sensor.items():
            turn, down = np.radians([azimuth - away, dip])
            motion = np.array([-np.sin(down), np.cos(down) * np.cos(turn), np.cos(down) * np.sin(turn)]) @ GROUND
            header = {"network": "XX", "station": station, "channel": f"BH{letter}", "delta": 0.2}
            samples = np.fft.irfft(np.fft.rfft(motion) * transfer)
            stream += obspy.Trace(samples, header | {"starttime": obspy.UTCDateTime(2020, 1, 1) + TIMES[0]})
    return stream


def inventory(sensor=USUAL, kind="STATIONXML", year=2019):
    response = Response.from_paz([0j, 0j], POLES, GAIN, input_units="M/S", output_units="COUNTS")
    since = obspy.UTCDateTime(year, 1, 1)
    stations = []
    for code, *place in STATIONS.itertuples(index=False):
        channels = [
            Channel(f"BH{letter}", "", *place, 0, 0, azimuth=azimuth, dip=dip, response=response, start_date=since)
            for letter, (azimuth, dip) in sensor.items()
        ]
        stations.append(Station(code, *place, 0, channels=channels))
    file = io.StringIO() if kind == "SACPZ" else io.BytesIO()
    Inventory([Network("XX", stations)]).write(file, format=kind)
    return file.getvalue().encode() if kind == "SACPZ" else file.getvalue()


def prepared(stream, **options):
    return prepare_traces(open_stream(stream), **ORIGIN, **{"units": "displacement", "stations": STATIONS} | options)


def assert_is_ground(traces, tolerance=0.01):
    from obspy.signal.filter import bandpass

    # The window is periodic, so what the filter spreads before its start comes in at its end.
    filtered = [bandpass(row, 0.02, 0.05, 5, 4, zerophase=True) for row in GROUND]
    wanted = [sum(np.interp(traces.times_s - turn, TIMES, row, left=0) for turn in (0, 512)) for row in filtered]
    assert list(traces.table["component"]) == list("ZRTZRT")
    assert np.abs(traces.data - np.tile(wanted, (2, 1))).max() < tolerance * np.abs(wanted).max()


@pytest.mark.parametrize(("derivative", "units"), [(0, "displacement"), (1, "velocity"), (2, "acceleration")])
def test_ground_motion_in_any_units_has_the_papers_window(derivative, units):
    traces = prepared(records(derivative=derivative), units=units)
    assert traces.data.shape == (6, 256)
    assert np.diff(traces.times_s) == pytest.approx(2)
    assert_is_ground(traces)


@pytest.mark.parametrize(
    ("sensor", "kind"), [(USUAL, "STATIONXML"), (TURNED, "STATIONXML"), (OBLIQUE, "STATIONXML"), (USUAL, "SACPZ")]
)
def test_responses_and_orientations_are_undone(sensor, kind):
    instruments = instruments_from_bytes([("responses", inventory(sensor, kind)), ("notes.txt", b"hello")])
    assert_is_ground(prepared(records(sensor, raw=True), units="counts", instruments=instruments, stations=None))


def test_sac_headers_and_bare_poles_in_one_folder(tmp_path):
    for trace in records(TURNED, raw=True):
        place, (azimuth, dip) = STATIONS.set_index("station").loc[trace.stats.station], TURNED[trace.id[-1]]
        trace.stats.sac = {"stla": place["latitude"], "stlo": place["longitude"], "cmpaz": azimuth, "cmpinc": dip + 90}
        trace.write(str(tmp_path / trace.id), format="SAC")
        text = f"ZEROS 3\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\nCONSTANT {GAIN}\n"
        (tmp_path / f"SAC_PZs_XX_{trace.stats.station}_{trace.stats.channel}").write_text(text)
    traces = prepare_traces(open_archive(tmp_path), **ORIGIN, instruments=read_instruments(tmp_path))
    assert_is_ground(traces)
    assert traces.notes == ()


def test_short_drifting_records_at_an_odd_rate_are_padded():
    stream = records().interpolate(4.37).slice(obspy.UTCDateTime(2020, 1, 1) - 20, obspy.UTCDateTime(2020, 1, 1) + 170)
    for trace in stream:
        trace.data = trace.data + 0.01 + 1e-5 * trace.times()
    traces = prepared(stream)
    assert_is_ground(traces)
    assert "tapered and padded" in traces.notes[0]


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("clipped", lambda x: x.clip(-3e-5, 3e-5)),
        ("gap", lambda x: np.ma.masked_where(np.abs(TIMES - 45) < 2, x)),
        ("gap", lambda x: np.where(np.abs(TIMES - 45) < 4, 0, x)),
        ("gap", lambda x: np.where(np.abs(TIMES - 45) < 1, np.nan, x)),
        ("flat", np.ones_like),
        ("starts after the first arrival", lambda x: np.ma.masked_where(TIMES < 30, x)),
        ("ends before the surface waves have passed", lambda x: np.ma.masked_where(TIMES > 50, x)),
    ],
)
def test_a_faulty_channel_is_set_aside_and_its_partner_kept(reason, spoil):
    stream = records(TURNED)
    stream[1].data = spoil(stream[1].data)
    traces = prepared(stream, instruments=instruments_from_bytes([("a.xml", inventory(TURNED))]))
    assert traces.set_aside.to_numpy().tolist() == [["XX.EAST..BH1", reason]]
    assert list(traces.table["component"]) == list("Z2ZRT")
    assert traces.table["direction"][1] == 123


def test_one_sensor_of_a_station_is_used():
    second = records()
    for trace in second:
        trace.stats.channel = "HN" + trace.id[-1]
    traces = prepared(records() + second)
    assert_is_ground(traces)
    assert traces.set_aside["channel"].str.contains("HN").sum() == len(traces.set_aside) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "counts"}, "no response: XX.EAST..BHE.*StationXML or poles and zeros"),
        ({"stations": None}, "no coordinates"),
        ({"stations": STATIONS[:1]}, "too few usable traces: 3 from 1"),
        ({"band_s": (300, 900)}, "too short for a band"),
        ({"band_s": (20, 20)}, "cannot hold the band"),
        ({"window_s": 100}, "cannot hold the band"),
        ({"interval_s": 15}, "cannot hold a period"),
        ({"units": "cm"}, "units must be"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(InputError, match=message):
        prepared(records(), **options)


def test_errors_for_slow_records_other_dates_and_broken_responses():
    with pytest.raises(InputError, match="too slowly for the band"):
        prepared(records().decimate(10, no_filter=True), band_s=(3, 10))
    with pytest.raises(InputError, match="Check the origin time"):
        prepare_traces(open_stream(records()), **ORIGIN | {"time": "2021-01-01"})
    with pytest.raises(InputError, match="no response"):
        prepared(records(), units="counts", instruments=instruments_from_bytes([("a.xml", inventory(year=2021))]))
    for content, message in [
        (b"ZEROS 1\n0 0\n1 1\n", "line 3"),
        (b"ZEROS 3\nPOLES 0\n", "no CONSTANT"),
        (b"ZEROS 3\nCONSTANT 1\n", "which channel"),
        (inventory()[:900], "cut short"),
        (b"<!DOCTYPE a><FDSNStationXML />", "DOCTYPE"),
    ]:
        with pytest.raises(InputError, match=message):
            instruments_from_bytes([("response", content)])
