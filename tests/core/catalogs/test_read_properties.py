"""A catalog in any style reads back the same, and damaged bytes raise nothing but InputError."""

import contextlib
import csv
import gzip
import io
import random
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import pandas as pd
import pytest

from core import InputError
from core._io import delimited, written_times
from core.catalogs._read import preview, read_bytes

pytestmark = pytest.mark.filterwarnings("error")

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
PLACES = ["Şarköy", "Çınarcık Basin", "Gulf, east", 'The "Deep"', "a;b"]
# Headings, and the cells of a moment.
TIMES = [
    (["time"], lambda t: [t.isoformat()]),
    (["Origin_Time"], lambda t: [t.astimezone(timezone(timedelta(hours=-5.5))).isoformat()]),
    (["DateTime"], lambda t: [f"{t:%m/%d/%Y %I:%M:%S.%f %p}"]),
    (["Date", "Time"], lambda t: [f"{t:%Y/%m/%d}", f"{t:%H:%M:%S.%f}"]),
    (["Tarih", "Saat"], lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M:%S.%f}"]),
    (["date", "time"], lambda t: [f"{t:%d-%b-%Y}", f"{t:%H%M%S.%f}"]),
    (["epoch"], lambda t: [(t - EPOCH) / timedelta(seconds=1)]),
    (["time"], lambda t: [(t - EPOCH) // timedelta(milliseconds=1)]),
    (
        ["decimal_year"],
        lambda t: [t.year + (t - EPOCH.replace(t.year)) / (EPOCH.replace(t.year + 1) - EPOCH.replace(t.year))],
    ),
    (["yr", "mo", "dy", "hr", "mi", "sec"], lambda t: [*t.timetuple()[:5], float(f"{t:%S.%f}")]),
]


def events_of(rng):
    moments = sorted(EPOCH + timedelta(milliseconds=rng.randrange(10**11, 16 * 10**11)) for _ in range(30))
    return [
        {
            "time": moment,
            "latitude": round(rng.uniform(-89, 89), 4),
            "longitude": round(rng.uniform(-179, 179), 4),
            "depth_km": None if rng.random() < 0.1 else round(rng.uniform(-2, 60), 2),
            "magnitude": None if rng.random() < 0.1 else round(rng.uniform(-1, 7), 1),
            "place": rng.choice(PLACES),
        }
        for moment in moments
    ]


def rows_of(rng, events):
    """Headings, then the events in a random order, in a random choice of columns."""
    time_headings, time_cells = rng.choice(TIMES)
    depth, factor = rng.choice([("depth", 1), ("Derinlik(km)", 1), ("depth_m", 1000), ("Depth", 1000)])
    turn = rng.choice([0, 360])
    groups = [
        (time_headings, lambda e: time_cells(e["time"])),
        ([rng.choice(["lat", "Latitude", "Enlem"])], lambda e: [e["latitude"]]),
        (
            [rng.choice(["lon", "Longitude", "Boylam"])],
            lambda e: [round(e["longitude"] + turn * (e["longitude"] < 0), 4)],
        ),
        ([depth], lambda e: [None if e["depth_km"] is None else round(e["depth_km"] * factor, 2)]),
        ([rng.choice(["mag", "M", "Büyüklük", "ML"])], lambda e: [e["magnitude"]]),
        (["place"], lambda e: [e["place"]]),
    ]
    rng.shuffle(groups)
    case = rng.choice([str, str.upper, str.lower])
    headings = [heading if heading == "place" else case(heading) for names, _ in groups for heading in names]
    return [headings, *([cell for _, cells in groups for cell in cells(e)] for e in rng.sample(events, len(events)))]


def text_of(rng, rows):
    delimiter, mark = rng.choice(",;\t| "), rng.choice(".,")
    missing = rng.choice(["", "NaN", "NA", "-"])
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), lineterminator="\n"
    )
    text.write(rng.choice(["", "Events of 1973 to 2020\n\n", "# made, by; a script\n"]))
    for row in [*rows, *rng.sample(rows, 2)]:  # The repeated rows may include the headings.
        writer.writerow(missing if c is None else str(c).replace(".", mark) if isinstance(c, float) else c for c in row)
        text.write(rng.choice(["", "", "", "\n", "# checked\n"]))
    ending = rng.choice(["\n", "\r\n", "\r"])
    return text.getvalue().replace("\n", ending).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1254"]))


def workbook_of(rng, rows):
    book, result = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(result)
    return result.getvalue()


def parquet_of(rng, rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(compression=rng.choice([None, "snappy"]))


def packed(rng, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(zipfile.ZipInfo("a"), content)
    return rng.choice([content, content, content, gzip.compress(content, mtime=0), archive.getvalue()])


def written(seed):
    rng = random.Random(seed)
    events = events_of(rng)
    write = workbook_of if seed % 25 == 0 else parquet_of if seed % 5 == 0 else text_of
    return events, packed(rng, write(rng, rows_of(rng, events)))


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 10])):
        at, size = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 5, 100])
        pieces = [b"", rng.randbytes(size), b'"', b"\n", b",", b"9" * 25, b"1e999", b"-", content[:size]]
        content[at : at + size] = rng.choice(pieces)
    return bytes(content[: rng.choice([None, None, rng.randrange(len(content) + 1)])])


@pytest.mark.parametrize("seed", range(150))
def test_any_style_reads_back_the_same(seed, monkeypatch):
    if seed % 2:  # So that rows fall on the borders of blocks.
        monkeypatch.setattr(delimited, "_BLOCK_LINES", 17)
        monkeypatch.setattr(written_times, "_CHUNK", 13)
    events, content = written(seed)
    expected = pd.DataFrame(events).astype({"time": "datetime64[us, UTC]"})
    found = read_bytes(content, name="a").events[list(expected)]
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-9)
    assert found["time"].equals(expected["time"])


@pytest.mark.parametrize("seed", range(50))
def test_damaged_bytes_raise_only_input_errors(seed):
    rng = random.Random(seed)
    content = written(seed)[1]
    for _ in range(4):
        broken = damaged(rng, content)
        preview(broken, name="a")
        with contextlib.suppress(InputError):
            assert len(read_bytes(broken, name="a")) <= 32


def test_damaged_reference_files_raise_only_input_errors(reference_data):
    rng = random.Random(0)
    for name in pd.read_csv(reference_data / "formats" / "expected.csv")["file"]:
        top = (reference_data / "formats" / name).read_bytes()[:3000]
        for _ in range(4):
            with contextlib.suppress(InputError):
                assert len(read_bytes(damaged(rng, top), name=name)) <= len(top.splitlines()) + 10
