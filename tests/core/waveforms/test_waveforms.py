import gzip
import io
import pickle
import zipfile

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.signal.cross_correlation import correlate_template
from scipy.signal import butter, find_peaks, sosfiltfilt, sosfreqz

from core import InputError
from core.waveforms import _archive, _blocks, example, open_archive, open_stream, open_uploads, simulate_swarm
from tests.samples.waveform_samples import (
    BAND,
    FAULT_S,
    FAULTS,
    at,
    counts,
    cut,
    encoded,
    ground,
    spoiled,
    trace,
    write_folder,
)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()


def assert_same(first, second):
    first, second = (archive.read(band_hz=BAND) for archive in (first, second))
    assert (first.channels, first.start) == (second.channels, second.start)
    np.testing.assert_array_equal(first.valid, second.valid)
    np.testing.assert_allclose(first.data, second.data, atol=1e-3)


def test_the_filter_is_a_zero_phase_butterworth():
    records = open_stream([ground(0)]).read(at(30), at(330), band_hz=BAND)
    expected = sosfiltfilt(butter(4, BAND, "bandpass", fs=100, output="sos"), ground(0).data)[3000:33000]
    assert (records.start, records.end, records.data.dtype) == (at(30), at(330), np.float32)
    assert records.valid.all() and records.skipped.empty
    np.testing.assert_allclose(records.data[0], expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("native", [100.0, 99.98, 100.0003, 62.5, 40.0, 250.0, 100 / 3])
@pytest.mark.parametrize(("start_s", "rate"), [(0, 25), (0.005, 100), (0.0013, 30), (0.0071, 40.96)])
def test_a_sine_keeps_its_phase_at_any_rate_and_start(native, start_s, rate):
    seconds = start_s + np.arange(round(60 * native)) / native
    archive = open_stream([trace(1e6 + np.sin(2 * np.pi * 7 * seconds), rate=native, start_s=start_s)])
    records = archive.read(at(15), at(45), band_hz=BAND, rate_hz=rate)
    gain = abs(sosfreqz(butter(4, BAND, "bandpass", fs=native, output="sos"), [7.0], fs=native)[1][0]) ** 2
    times = (records.start - at(0)).total_seconds() + np.arange(records.data.shape[1]) / rate
    assert records.valid.all()
    np.testing.assert_allclose(records.data[0], gain * np.sin(2 * np.pi * 7 * times), atol=3e-4)


def test_decimation_does_not_alias():
    archive = open_stream([trace(np.sin(2 * np.pi * 15.1 * np.arange(6000) / 100))])
    assert np.abs(archive.read(at(15), at(45), band_hz=(2, 12), rate_hz=25).data).max() < 1e-5


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_masked_reported_and_the_same_in_any_chunks(fault):
    archive, reason = open_stream(spoiled(fault)), FAULTS[fault][1]
    whole = archive.read(at(5), at(355), band_hz=BAND, rate_hz=25)
    assert set(whole.skipped["reason"]) == ({reason} - {None})
    listed = np.zeros_like(whole.valid)
    for row in whole.skipped.itertuples():
        listed[whole.channels.index(row.channel), whole.sample_of(row.start) : whole.sample_of(row.end)] = True
    np.testing.assert_array_equal(listed, ~whole.valid)
    assert not whole.data[~whole.valid].any() and whole.valid[1:, : whole.sample_of(at(FAULT_S - 2))].all()

    noise = whole.data[1, whole.sample_of(at(120)) : whole.sample_of(at(170))].std()
    if fault != "clipping":  # There the unclipped start and end of the burst are real.
        assert np.abs(whole.data[1, whole.sample_of(at(200)) : whole.sample_of(at(260))]).max() < 6.5 * noise

    edges = [5, 41.013, 180, FAULT_S - 0.3, FAULT_S + 0.02, FAULT_S + 0.5, FAULT_S + 19.7, 355]
    parts = [
        archive.around(at(a), at(b), band_hz=BAND, rate_hz=25).read(at(a), at(b), band_hz=BAND, rate_hz=25)
        for a, b in zip(edges, edges[1:], strict=False)  # noqa: RUF007
    ]
    np.testing.assert_array_equal(np.hstack([part.valid for part in parts]), whole.valid)
    np.testing.assert_allclose(np.hstack([part.data for part in parts]), whole.data, rtol=2e-7, atol=1e-6 * noise)


@pytest.mark.parametrize(("fault", "scale"), [("offset", 1), ("tiny", 1e-11), ("huge", 1e7), ("same overlap", 1)])
def test_harmless_changes_leave_the_samples_alone(fault, scale):
    clean, changed = (open_stream(s).read(band_hz=BAND) for s in ([ground(n) for n in range(3)], spoiled(fault)))
    np.testing.assert_allclose(changed.data / scale, clean.data, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("sigma", [0.6, 2, 10, 40, 1000])
def test_plain_noise_has_no_faults(sigma):
    count = 400_000
    data = np.random.default_rng(1).normal(0, sigma, count) + 5 * sigma * np.sin(np.arange(count) / 80)
    assert open_stream([trace(np.rint(data))]).read(at(1), at(3999), band_hz=BAND).valid.all()


def test_jitter_between_files_opens_no_gap_and_does_not_build_up():
    starts = [number * 10.003 for number in range(12)]
    parts = [trace(np.sin(2 * np.pi * 4 * (start + np.arange(1000) / 100)), start_s=start) for start in starts]
    records = open_stream(parts).read(at(5), at(115), band_hz=BAND)
    assert records.valid.all()
    np.testing.assert_allclose(
        records.data[0, 10950:], np.sin(2 * np.pi * 4 * np.arange(11450, 11500) / 100), atol=0.01
    )


def test_missing_and_slow_channels_are_reported():
    archive = open_stream([ground(0), trace(np.arange(360) % 7, rate=1.0, channel="LHZ")])
    records = archive.read(at(5), at(10), band_hz=BAND, channels=["XX.NONE..HHZ", "XX.AAA..LHZ", "XX.AAA..HHZ"])
    assert records.valid.all(axis=1).tolist() == [False, False, True]
    assert list(records.skipped["reason"]) == ["rate too low", "missing channel"]
    assert archive.select("HH?").channels == ("XX.AAA..HHZ",)
    assert not archive.read(at(9000), at(9001), band_hz=BAND).valid.any()


def test_files_of_every_layout_give_the_same_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(_blocks, "BLOCK_BYTES", 2**14)
    monkeypatch.setattr(_archive, "_SPAN_SAMPLES", 15_000)
    traces = [counts(ground(number)) for number in range(3)]
    expected = open_stream(traces)
    for whole in traces:
        for day, part in ((60, cut(whole, 0, 180)), (61, cut(whole, 180, 360))):
            path = tmp_path / f"sds/2020/XX/{whole.stats.station}/HHZ.D/{whole.id}.D.2020.{day:03}"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(encoded([part], reclen=512))
    assert_same(open_archive(tmp_path / "sds"), expected)
    assert open_archive(tmp_path / "sds", start="2020-03-02T12:00").start == at(180)

    turns = [(cut(whole, at, at + 30), 512 if at % 60 else 4096) for at in range(0, 360, 30) for whole in traces]
    (tmp_path / "[mixed]*").write_bytes(b"".join(encoded([part], reclen=size) for part, size in turns))
    assert_same(open_archive(tmp_path / "[mixed]*"), expected)

    files = {"a.sac": encoded(traces[0], "SAC"), "deep/b": encoded(traces[1], "SAC", byteorder=">")}
    upload = open_uploads([("x.zip", zipped(files)), ("c.gz", gzip.compress(encoded(traces[2:])))])
    assert_same(upload, expected)
    np.testing.assert_array_equal(upload.stream(at(10), at(20))[1].data, traces[1].data[1000:2000])


@pytest.mark.parametrize("rate", [30.0, 99.98, 0.1, 250.0])
def test_sac_rates_are_the_round_numbers_meant(rate):
    archive = open_uploads([("a", encoded(trace(np.ones(100_000), rate=rate), "SAC"))])
    assert abs(archive.end - at(100_000 / rate)) <= pd.Timedelta(microseconds=1)


def test_other_files_and_links_out_are_left_alone(tmp_path):
    folder = write_folder(tmp_path / "records", [ground(0)])
    outside = write_folder(tmp_path / "outside", [ground(1)])
    (folder / "door").symlink_to(outside)
    (folder / "window").symlink_to(next(outside.iterdir()))
    (folder / "loop").symlink_to(folder)
    (folder / "stream.mseed").write_bytes(pickle.dumps(obspy.Stream([ground(2)])))
    (folder / "log").write_bytes(encoded([trace(np.frombuffer(b"GPS lock", "S1"), rate=0, channel="LOG")]))
    archive = open_archive(folder)
    assert archive.channels == ("XX.AAA..HHZ",)
    assert "window, door" in archive.notes[0] and "stream.mseed" in archive.notes[1]
    assert archive.key == open_archive(folder).key != open_archive(write_folder(folder, [ground(1)])).key


def test_damaged_files_are_read_as_far_as_they_go(tmp_path):
    content = encoded([counts(ground(0))], reclen=512)
    holed = content[:5120] + bytes(range(256)) * 2 + content[5632:]
    for damaged in (content[:-700], holed, b"?" * 64 + content[64:], encoded(ground(0), "SAC")[:-4001]):
        archive = open_uploads([("x", damaged)])
        assert "cut short" in archive.notes[0]
        assert 0.9 < archive.read(at(0), at(360), band_hz=BAND).valid.mean() < 0.995

    records = open_uploads([("x", content[:5184] + bytes(448) + content[5632:])]).read(at(5), at(355), band_hz=BAND)
    assert list(records.skipped["reason"]) == ["unreadable"] and records.valid.mean() > 0.97

    archive = open_archive(write_folder(tmp_path, [ground(0)]))
    write_folder(tmp_path, [trace(ground(0).data + 1)])
    with pytest.raises(InputError, match="has changed"):
        archive.read(band_hz=BAND)
    next(tmp_path.iterdir()).unlink()
    with pytest.raises(InputError, match="cannot be read"):
        archive.read(band_hz=BAND)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a": bytes(600_000), "b": bytes(600_000)}), "limit of 1 MB"),
        (zipped({"a.gz": gzip.compress(bytes(2**21))}), "limit of 1 MB"),
        (zipped({"a": bytes(1000)})[:-30], "damaged"),
        (b"", "no miniSEED or SAC"),
        (b"time,latitude", "no miniSEED or SAC"),
    ],
    ids=range(5),
)
def test_bad_uploads(content, message):
    with pytest.raises(InputError, match=message):
        open_uploads([("x", content)], max_bytes=2**20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band_hz": (2, 50)}, "below 50 Hz"),
        ({"band_hz": (9, 2)}, "high corner"),
        ({"band_hz": (1e-9, 2)}, "too fast"),
        ({"band_hz": 5}, "two frequencies"),
        ({"rate_hz": 20}, "above 20 Hz"),
        ({"start": "soon"}, "start: 'soon' is not a time"),
        ({"end": "2001-01-01"}, "must follow"),
        ({"end": "2030-01-01"}, "do not fit"),
    ],
)
def test_bad_reads(options, message):
    with pytest.raises(InputError, match=message):
        open_stream([ground(0)]).read(**{"band_hz": BAND} | options)


@pytest.mark.parametrize(("name", "least", "count"), [("uh", 0.23, 3), ("kw1", 0.75, 22)])
def test_the_real_examples_hold_their_known_repeats(name, least, count):
    case = example(name)
    records = case.archive.read(band_hz=case.band_hz)
    first, length = records.sample_of(case.picks["time"][0]), round(case.length_s * records.rate_hz)
    mean = np.mean([correlate_template(row, row[first : first + length]) for row in records.data.astype(float)], axis=0)
    assert len(find_peaks(mean, height=least, distance=length)[0]) == count
    assert set(records.skipped["reason"]) == {"gap"} and not case.simulated


def test_the_swarm_has_the_signal_to_noise_that_it_states():
    swarm = simulate_swarm(duration_s=600, parents=9, children=0, seed=3)
    assert swarm.archive.key == simulate_swarm(duration_s=600, parents=9, children=0, seed=3).archive.key
    records = swarm.archive.read(band_hz=swarm.band_hz)
    noise = np.median(np.abs(records.data)) / 0.6745
    for event in swarm.events.itertuples():
        onsets = swarm.picks.query("event_id == @event.event_id and phase == 'P'")["time"].map(records.sample_of)
        windows = [records.data[3 * row : 3 * row + 3, first : first + 150] for row, first in enumerate(onsets)]
        assert np.std(windows) / noise == pytest.approx(event.snr, rel=0.15)
    assert swarm.simulated and "Simulated" in swarm.title
