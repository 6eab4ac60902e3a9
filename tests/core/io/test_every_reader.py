"""Whatever way of saving a table one reader understands, all of them do."""

import bz2
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from core import InputError
from core.catalogs import read
from core.sources import read_model
from core.stress import read_points, read_slip
from core.waveforms import read_picks, read_stations

TIMES = ["2020-03-21T10:00:01.250000", "2020-03-22T11:30:02.500000"]
PLACE = {"latitude": ("deg", [40.5, -12.25]), "longitude": ("deg", [28.75, 170.5])}
PATCH = {"strike": [270.5, 10.0], "dip": [85.0, 30.5], "rake": [180.0, -90.5]}
# Each reader, and the unit and values of each column that it must give back.
TABLES = {
    "catalog": (
        lambda file: read(file).events,
        {"time": ("UTC", TIMES), **PLACE, "depth_km": ("km", [7.5, 10.0]), "magnitude": ("", [2.5, 3.0])},
    ),
    "stations": (read_stations, {"station": ("", ["ŞİLE", "NA"]), **PLACE, "elevation_m": ("m", [1381.5, -670.0])}),
    "picks": (
        read_picks,
        {
            "event_id": ("", ["a", "b"]),
            "station": ("", ["ŞİLE", "NA"]),
            "phase": ("", ["P", "S"]),
            "time": ("UTC", TIMES),
        },
    ),
    "model": (
        lambda file: read_model(file).layers,
        {"top_km": ("km", [-1.5, 3.0]), "vp_km_s": ("km/s", [4.5, 6.0]), "vs_km_s": ("km/s", [2.5, 3.5])},
    ),
    "patches": (
        lambda file: read_slip(file).patches,
        PLACE
        | {name: ("deg", values) for name, values in PATCH.items()}
        | {name: ("km", [1.5, 12.0]) for name in ("depth_km", "length_km", "width_km")}
        | {"slip_m": ("m", [2.5, 0.25])},
    ),
    "points": (read_points, {"site": ("", ["Düzce", "007"]), **PLACE, "depth_km": ("km", [7.5, 10.0])}),
}


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(rows):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("README", "About the table")
        archive.writestr("table.csv", text(rows))
    return file.getvalue()


def bare(heading):
    return heading.removesuffix("_km_s").removesuffix("_km").removesuffix("_m")


DIALECTS = {
    "utf-16": lambda rows, units: text(rows, "\t").encode("utf-16"),
    "code page": lambda rows, units: text(rows).replace("\n", "\r\n").encode("cp1254"),
    "decimal commas": lambda rows, units: text(rows, ";").replace(".", ",").encode(),
    "spaces": lambda rows, units: ("# " + text(rows, "   ")).encode(),
    "title and footer": lambda rows, units: f"My table\n\n{text(rows, '|')}End of the list\n".encode(),
    "capitals": lambda rows, units: text(
        [[name if name == "site" else name.upper().replace("_", " ") for name in rows[0]], *rows[1:]]
    ).encode(),
    "row of units": lambda rows, units: text([list(map(bare, rows[0])), units, *rows[1:]]).encode(),
    "lines in quotes": lambda rows, units: "".join(f'"{line}"\n' for line in text(rows).splitlines()).encode(),
    "pasted": lambda rows, units: text(rows, "\u2009\u200b,\xa0").replace("\n", "\n\ufeff").encode(),
    "web page": lambda rows, units: f"<html><body><pre>\n{text(rows)}</pre></body></html>".encode(),
    "gzip in bzip2": lambda rows, units: bz2.compress(gzip.compress(text(rows).encode())),
    "zip": lambda rows, units: zipped(rows),
    "workbook": lambda rows, units: workbook(rows),
    "parquet": lambda rows, units: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("table", TABLES)
def test_every_reader_understands_every_dialect(table, dialect):
    reader, columns = TABLES[table]
    units, values = zip(*columns.values(), strict=True)
    found = reader(io.BytesIO(DIALECTS[dialect]([list(columns), *map(list, zip(*values, strict=True))], units)))
    for name, (_, expected) in columns.items():
        assert list(found[name]) == (list(pd.to_datetime(TIMES, utc=True)) if name == "time" else expected), name


@pytest.mark.parametrize(
    ("rows", "metres"),
    [
        ('elev\nA,40.5,28,"1,381"', 1381),
        ("elev\nA,40.5,28,1 381", 1381),
        ("elev_m\nA,40.5,28,1.381", 1.381),
        ("elev\nA,40.5,28,1.381", 1381),  # Taken as km, with a note.
        ("elev\nA,40.5,28,12 m", 12),
        ("elev (km)\nA,40.5,28,1.381", 1381),
        ("Elevation in feet\nA,40.5,28,1000", 304.8),
        ('elev\nA,"40,5",28,1.381', 1381),
        ('elev_m\nA,"40,5",28,"1,381"', 1.381),
        ('elev_km\nA,"40,5",28,"1,381"', 1381),
        ("elev_km,elev_m\nA,40.5,28,1.4,1381", 1381),
    ],
)
def test_units_and_marks_between_thousands(rows, metres):
    assert read_stations(io.StringIO(f"station,lat,lon,{rows}"))["elevation_m"].tolist() == pytest.approx([metres])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('elev\nA,40,28,"1,381"', "line 2: .*'1,381' can be read in two ways"),
        ('elev_km\nA,40.5,28,"1,381"', "line 2: .*'1,381' can be read in two ways"),
        ("elev\nA,40.5,28,1.2 km", "line 2: .*'1.2 km' is not a number"),
        ("elev\nA,40.5,28,5\nB", "line 3: .*'B'"),
        ("elev\nA,40.5,28,5\nB 41 29 5", "line 3: .*'B 41 29 5'"),
        ("elev\nA,40.5,28,5\nB;41;29;5\nC,41,29,5", "line 3: .*'B;41;29;5'"),
    ],
)
def test_what_would_be_a_guess_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_stations(io.StringIO(f"station,lat,lon,{rows}"))


def test_an_unknown_unit_and_a_row_in_a_comment_are_noted():
    stations = read_stations(io.StringIO("station,lat,lon,elev (fathoms)\n#B,1,2,3\nA,40.5,28,5"))
    assert stations.to_numpy().tolist() == [["A", 40.5, 28, 0]]
    assert "'elev (fathoms)' is not known" in stations.attrs["notes"][0] and "line 2" in stations.attrs["notes"][1]


def test_degrees_with_minutes_and_hemispheres():
    stations = read_stations(io.StringIO("station,lat,min,N/S,Longitude (W)\nA,40,30,S,17.25"))
    assert stations.to_numpy().tolist() == [["A", -40.5, -17.25, 0]]


@pytest.mark.parametrize(
    "columns",
    [
        "year,month,day,hour,min,sec\n{}2020,3,21,10,0,1.25",
        "date,time,seconds\n{}21.03.2020,10:00,1.25",
        "time,timezone\n{}2020-03-21 13:00:01.25,+03:00",
        "origin time,pick time\n{}2020-03-21 10:00:00,21 Mar 2020 10:00:01.25",
    ],
)
def test_the_time_of_a_pick_in_several_columns(columns):
    picks = read_picks(io.StringIO("event,station,phase," + columns.format("1,A,P,")))
    assert list(picks["time"]) == [pd.Timestamp(TIMES[0], tz="UTC")]


@pytest.mark.parametrize(("reader", "megabytes"), [(read_model, 1), (read_slip, 32), (read_points, 32)])
def test_a_small_kind_of_file_keeps_its_limit_when_unpacked(reader, megabytes):
    with pytest.raises(InputError, match=f"unpacks to more than the limit of {megabytes} MB"):
        reader(io.BytesIO(gzip.compress(bytes(megabytes * 2**20 + 1), compresslevel=1)))
