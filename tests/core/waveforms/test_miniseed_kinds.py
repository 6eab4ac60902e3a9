import gzip
import io

import numpy as np
import obspy
import pandas as pd
import pytest
from pymseed import DataEncoding, MS3TraceList

from core.waveforms import _blocks, open_archive, open_uploads

START = pd.Timestamp("2020-03-14T02:17:00Z")
SAMPLES = np.random.default_rng(0).integers(-5000, 5000, 20_000).astype(np.int32)


def held(archive, channel):
    notes = []
    blocks = dict.fromkeys(archive._holdings[channel].blocks)
    return [piece for block in blocks for piece in block.pieces(channel, notes)]


def samples(archive, channel):
    return np.concatenate([piece.samples for piece in held(archive, channel)])


def version_3(encoding=DataEncoding.STEIM2):
    traces = MS3TraceList()
    for source, data in (("FDSN:KO_ISK__H_H_Z", SAMPLES), ("FDSN:KO_ISK_00_H_H_N", -SAMPLES)):
        traces.add_data(source, data, "i", 100.0, starttime=START.value)
    return list(traces.generate(max_record_length=700, encoding=encoding, format_version=3))


@pytest.mark.parametrize("encoding", [DataEncoding.STEIM2, DataEncoding.INT32])
def test_miniseed_3_is_read_in_blocks(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(_blocks, "BLOCK_BYTES", 2**13)
    content = b"".join(version_3(encoding))
    (tmp_path / "KO.ISK..HHZ.D.2020.074").write_bytes(content)
    for archive in (open_archive(tmp_path), open_uploads([("day.gz", gzip.compress(content))])):
        assert (archive.start, archive.end, archive.notes) == (START, START + pd.Timedelta(seconds=200), ())
        assert np.array_equal(samples(archive, "KO.ISK..HHZ"), SAMPLES)
        assert np.array_equal(samples(archive, "KO.ISK.00.HHN"), -SAMPLES)
        assert max(block.size for block in archive._holdings["KO.ISK..HHZ"].blocks) < 2**13 + 700


@pytest.mark.parametrize("damage", [lambda record: record[:300], lambda record: record[:-9] + b"\x55" * 9])
def test_a_damaged_record_of_miniseed_3_costs_only_itself(damage):
    records = [record for record in version_3(DataEncoding.INT32) if b"H_H_Z" in record[:70]]
    count = int.from_bytes(records[3][24:28], "little")
    records[3] = damage(records[3])
    archive = open_uploads([("day", b"".join(records))])
    assert "damaged" in archive.notes[0]
    with pytest.raises(_blocks.Damaged) as caught:
        held(archive, "KO.ISK..HHZ")
    kept = np.concatenate([piece.samples for piece in caught.value.saved])
    assert np.array_equal(kept, np.delete(SAMPLES, slice(3 * count, 4 * count)))


def test_odd_codes_and_blank_records_in_files_of_many_blocks(monkeypatch):
    monkeypatch.setattr(_blocks, "BLOCK_BYTES", 2**13)
    file = io.BytesIO()
    traces = [obspy.Trace(SAMPLES, {"station": "ISK", "location": "QA", "channel": name}) for name in ("HHZ", "HHN")]
    obspy.Stream(traces).write(file, format="MSEED", reclen=512)
    plain, blank = file.getvalue(), b"000001".ljust(512)
    forms = {"A": plain.replace(b"ISK  QA", b"ISK  \xf0A"), "QA": blank * 20 + plain[:1024] + blank + plain[1024:]}
    for location, content in forms.items():
        archive = open_uploads([("day", content)])
        assert archive.notes == ()
        for name in ("HHZ", "HHN"):
            assert np.array_equal(samples(archive, f".ISK.{location}.{name}"), SAMPLES)
            assert len(held(archive, f".ISK.{location}.{name}")) > 3


@pytest.mark.parametrize(
    ("name", "channels", "rate_hz", "count"),
    [
        ("gecko_header.ms", [".AAA1.A.CHZ"], 250, 1000),
        ("noise_records.mseed", [f"XX.AAA{n}..BHZ" for n in (1, 2, 3)], 40, 200),
    ],
)
def test_the_misread_samples(reference_data, name, channels, rate_hz, count):
    archive = open_archive(reference_data / "misread" / name)
    assert (list(archive.channels), archive.notes) == (channels, ())
    for channel in channels:
        (piece,) = held(archive, channel)
        assert (piece.start_ns, piece.rate_hz, len(piece.samples)) == (START.value, rate_hz, count)
