"""The files of agencies and programs, the containers that they come in, and the limits on size."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from core import InputError
from core._io import limits
from core._io.writing import csv_bytes
from core.catalogs import read
from core.catalogs._read import preview, read_bytes

CORE = ["time", "latitude", "longitude", "depth_km", "magnitude"]
PLAIN = b"time,lat,lon,depth,mag\n2020-01-13T01:02:03.25Z,40.25,29.5,10.5,3.1\n2020-02-03T14:05:06Z,40.75,29,7,2\n"
TABLES = [
    *("afad_catalog.csv", "emsc_export_2019.csv", "fdsn_text_sed.txt", "hypoDD.reloc", "koeri_lst.txt"),
    *("koeri_zeqdb_spaces.txt", "koeri_zeqdb_tab.txt", "out.growclust_cat", "scedc_search.txt", "usgs_comcat.csv"),
]


def load(content, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, name="a", **options)


def assert_same_events(found, expected):
    pd.testing.assert_frame_equal(found.events[CORE], expected.events[CORE], check_exact=True)


def zipped(files):
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return result.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result = io.BytesIO()
    book.save(result)
    return result.getvalue()


def test_every_reference_file_gives_its_expected_event(reference_data):
    for row in pd.read_csv(reference_data / "formats" / "expected.csv").itertuples():
        catalog = read(reference_data / "formats" / row.file)
        assert row.rows - row.repeats <= len(catalog) == row.rows - len(catalog.set_aside), row.file
        expected = np.array([row.latitude, row.longitude, row.depth_km, row.magnitude])
        events = catalog.events[(catalog.events["time"] - pd.Timestamp(row.time)).abs() < pd.Timedelta("1ms")]
        right = np.isclose(events[CORE[1:]], expected, rtol=0, atol=[1e-6, 1e-6, 1e-6, 0.005]) | np.isnan(expected)
        assert right.all(axis=1).any(), row.file


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("koeri_marmara.csv", {}),
        ("ridgecrest.csv.gz", {"names": ["time", "latitude", "longitude", "depth", "mag"]}),
        ("global_with_parents.csv.gz", {}),
        ("switzerland_2023.csv", {}),
        (
            "koeri_izmit_1999.txt",
            {
                "sep": " ",
                "skiprows": 1,
                "usecols": range(8),
                "names": [*"ab", "date", "time", "latitude", "longitude", "depth", "mag"],
            },
        ),
    ],
)
def test_reference_catalogs_agree_with_pandas_in_every_row(reference_data, name, options):
    path = reference_data / "catalogs" / name
    table = pd.read_csv(path, **options).rename(columns={"mag": "magnitude"})
    if "date" in table:
        table["time"] = table["date"].str.replace(".", "-") + "T" + table["time"]
    parts = ["year", "month", "day", "hour", "minute", "second"]
    table["time"] = (
        pd.to_datetime(table["time"], format="ISO8601", utc=True)
        if "time" in table
        else pd.to_datetime(table[parts], utc=True)
    )
    table["depth_km"] = table["depth"] / (1000 if "switzerland" in name else 1)
    table["time"] = (table["time"] + pd.Timedelta("500ns")).astype("datetime64[us, UTC]")
    expected = table.sort_values("time", kind="stable", ignore_index=True)[CORE]
    pd.testing.assert_frame_equal(read(path).events[CORE], expected, rtol=1e-14, check_dtype=False)
    assert read(path).events["time"].equals(expected["time"])


@pytest.mark.parametrize("name", TABLES)
def test_what_was_read_is_written_and_read_back_the_same(reference_data, name):
    events = read(reference_data / "formats" / name).events
    pd.testing.assert_frame_equal(load(csv_bytes(events)).events, events, check_exact=True)


@pytest.mark.parametrize("name", [name for name in TABLES if name.startswith(("koeri", "scedc", "fdsn"))])
def test_rows_copied_without_their_headings(reference_data, name):
    path = reference_data / "formats" / name
    rows = [line for line in path.read_bytes().splitlines(keepends=True) if line[:1].isdigit() or line[:4] == b"smi:"]
    assert_same_events(load(b"".join(rows)), read(path))


def test_koeri_list_is_known_in_a_spreadsheet(reference_data):
    path = reference_data / "formats" / "koeri_lst.txt"
    lines = path.read_text("cp1254").splitlines()
    header, *rows = (line.split() for line in lines[5:6] + lines[7:-2])
    typed = [
        [
            datetime.datetime.strptime(row[0], "%Y.%m.%d"),
            datetime.time.fromisoformat(row[1]),
            *map(float, row[2:5]),
            *row[5:],
        ]
        for row in rows
    ]
    resaved = "\n".join(
        ";".join([*row[:2], *(cell.replace(".", ",") for cell in row[2:8]), " ".join(row[8:])])
        for row in [header, *rows]
    )
    for content in (workbook(a=[[line] for line in lines[1:-1]]), workbook(a=[header, *typed]), resaved):
        assert_same_events(load(content), read(path))
    assert preview(path.read_bytes(), name="a").timezone == "Europe/Istanbul"
    assert (read(path, timezone="UTC").events["time"] - read(path).events["time"] == pd.Timedelta("3h")).all()


def test_koeri_database_has_blasts_blank_mw_and_zero_for_none():
    events = load(
        "No Deprem Kodu Olus tarihi Olus zamani Enlem Boylam Der(km) xM MD ML Mw Ms Mb Tip Yer\n"
        "000001 20300101100000 2030.01.01 10:00:00.50 40.8000 29.5000 0000 1.9 0.0 1.9 0.0 0.0 Sm A QUARRY\n"
        "000002 20300102100000 2030.01.02 10:00:00.50 40.8000 28.5000 0012 4.2 0.0 4.1 4.2 0.0 0.0 Ke SEA\n"
        "000003 20300103100000 2030.01.03 10:00:00.50 40.8000 28.5000 0012 0.0 0.0 0.0 0.0 0.0 Ke SEA\n"
    ).events
    assert events["event_type"].tolist() == ["quarry blast", "earthquake", "earthquake"]
    assert events["magnitude_type"][:2].tolist() == ["ML", "Mw"] and events["Yer"][0] == "A QUARRY"
    np.testing.assert_array_equal(events[["magnitude", "Mw"]], [[1.9, np.nan], [4.2, 4.2], [np.nan, np.nan]])


def test_afad_dates_are_day_first_even_when_the_file_cannot_show_it():
    text = 'Date,Longitude,Latitude,Depth,Type,Magnitude,Location,EventID\n"01/02/2030 03:04:05",29,40,7,"ML",2,"A",9\n'
    assert load(text).events.loc[0, ["time", "magnitude_type"]].tolist() == [pd.Timestamp("2030-02-01 03:04:05Z"), "ML"]


def test_isc_gem():
    event = load(
        "# A catalogue\n# lat, lon: the epicentre\n#\n"
        "#     date      , lat , lon , smajax, sminax, strike, q , depth , unc , q , mw , unc , q , s , mo ,"
        " fac, mo_auth, mpp , mpr , mrr , mrt , mtp , mtt , str1, dip1, rake1, str2, dip2, rake2, type, eventid\n"
        " 1930-01-02 03:04:05.60 , 40.5 , 29.5 , 8.6 , 6.6 , 164.2 , B , 15.0 , 4.5 , C , 7.27 , 0.2 , B , p , , , ,"
        " , , , , , , , , , , , , , 11\n"
        " 1990-01-02 03:04:05.60 , 40.5 , 29.5 , 3.5 , 2.5 , 10.0 , A , 17.0 , 2.5 , A , 7.27 , 0.1 , A , d , 1.00 ,"
        " 20, gcmt, 0.1 , 0.2 , 0.3 , 0.4 , 0.5 , -0.4 , 90, 85, 175, 180, 85, 5, S, 12\n"
    ).events.iloc[1]
    expected = {"magnitude": 7.27, "magnitude_type": "Mw", "magnitude_error": 0.1, "depth_error_km": 2.5}
    expected |= {"horizontal_error_km": 3.5, "strike1": 90, "rake2": 5, "strike": 10, "event_id": "12"}
    expected |= {"scalar_moment_nm": 1e20, "mrp_nm": 2e19, "mtt_nm": -4e19}
    assert event[list(expected)].to_dict() == expected and "event_type" not in event


def test_the_layout_of_beauce_et_al():
    headings = (
        " origin_times tids latitudes longitudes depths max_hor_uncertainty azimuth_max_hor_unc max_ver_uncertainty "
        "magnitudes fractal_dimensions mining_activity location_quality rel_error_hor rel_error_ver\n"
        "0 2012-05-05T01:02:03.04 7 40.7 30.1 9.5 1.5 80.0 2.5 NaN 0.2 False 2 NaN NaN\n"
        "1 2012-05-06T10:02:03.04 8 40.6 30.2 -1.0 3.5 10.0 4.5 1.2 0.0 True 1 0.1 0.2\n"
    )
    events = load(headings.replace(" ", "\t")).events
    columns = ["depth_km", "magnitude", "tids", "horizontal_error_km", "depth_error_km"]
    np.testing.assert_array_equal(events[columns], [[9.5, np.nan, 7, 1.5, 2.5], [-1, 1.2, 8, 3.5, 4.5]])
    assert events["event_type"].tolist() == ["earthquake", "mining explosion"]


def test_errors_of_relocation_programs_and_zmap_are_in_km():
    columns = ["horizontal_error_km", "depth_error_km"]
    hypodd = load("7 40.5 29.5 9.0 1 2 3 120.0 150.0 300.0 2020 1 2 3 4 5.6 2.0 1\n").events
    growclust = load("2020 1 2 3 4 5.6 7 40.5 29.5 9.0 2.0 1 1 5 3 9 9 0.01 0.02 0.15 0.3 0.01 40.4 29.4 8.0\n").events
    zmap = load("29.5 40.5 2020.0031 1 2 2.0 9.0 3 4 5.6 0.15 0.3 0.1\n").events
    for events in (hypodd, growclust, zmap):
        assert events.loc[0, [*CORE, *columns]].tolist() == [
            pd.Timestamp("2020-01-02 03:04:05.6Z"),
            40.5,
            29.5,
            9,
            2,
            0.15,
            0.3,
        ]


def test_the_events_in_the_input_files_of_hypodd():
    phases = load("# 2020 1 2 0 4 5.60 40.5 29.5 9.0 2.0 0.15 0.3 0.04 7\nABC 1.5 1.0 P\nABC 2.5 0.5 S\n")
    listed = load("20200102  40560 40.5 29.5 9.0 2.0 0.15 0.3 0.04 7\n")
    for catalog in (phases, listed):
        expected = [pd.Timestamp("2020-01-02 00:04:05.6Z"), 40.5, 29.5, 9, 2, "7"]
        assert catalog.events[[*CORE, "event_id"]].to_numpy().tolist() == [expected] and catalog.set_aside.empty


def test_isc_rows_with_any_number_of_magnitudes():
    row = "{0},ke,ISC  ,2020-01-0{0},03:04:05.60, 40.5, 29.5, 9.0,TRUE ,"
    endings = {1: "ISC  ,mb  , 4.1", 2: "ISC  ,mb  , 4.2,ISC  ,MS  , 3.9", 3: "     ,    ,    "}
    rows = "".join(f"{row.format(day)}{ending}\n" for day, ending in endings.items())
    events = load("EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n" + rows).events
    np.testing.assert_array_equal(events["magnitude"], [4.1, 4.2, np.nan])
    assert events.loc[1, ["magnitude_type", "other_magnitudes"]].tolist() == ["mb", "ISC MS 3.9"]


def test_a_decimal_year_that_was_rounded_up_is_still_the_old_year():
    events = load("29 40 1999.50 7 2 2 9 3 4\n29 40 1999.75 10 1 2 9 3 4\n29 40 2000.00 12 31 2 9 23 59\n").events
    assert events["time"].max() == pd.Timestamp("1999-12-31 23:59Z")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"x/a.csv.gz": gzip.compress(content), "README.txt": "Hello", "__MACOSX/._a": "x"}),
    ],
)
def test_compressed_files(pack):
    assert_same_events(load(pack(PLAIN)), load(PLAIN))
    with pytest.raises(InputError, match="damaged or cut short"):
        load(pack(PLAIN)[:-12])


def test_an_archive_of_several_tables_is_refused():
    with pytest.raises(InputError, match=r"2 files \('a.csv', 'b.csv'\)"):
        load(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))


def test_a_workbook_with_a_cover_sheet_and_typed_cells():
    rows = [
        [],
        [None, "Events"],
        [None, "Time", "Lat", "Lon", "Depth", "Mag", "ID", "Note"],
        [None, datetime.datetime(2020, 1, 13, 1, 2, 3, 250000), 40.25, 29.5, 10.5, 3.1, 20200113010203, 'a\t"b"'],
        [None, "never", 40.25, 29.5, 10.5, 3.1, 5],
        [None, "2020-02-03 14:05:06", "40,75", 29, 7, 2, 6, "c\nd"],
    ]
    catalog = load(workbook(About=[["Made in 2020"]], Stations=[["name", "lat", "lon"], ["A", 40, 29]], Events=rows))
    assert_same_events(catalog, load(PLAIN))
    assert catalog.events[["event_id", "Note"]].to_numpy().tolist() == [["20200113010203", 'a\t"b"'], ["6", "c\nd"]]
    assert catalog.set_aside["line"].tolist() == [5] and "'Events' was read" in catalog.notes[0]
    with pytest.raises(InputError, match="cannot be opened as a workbook"):
        load(zipped({"xl/workbook.xml": "<"}))


def test_an_opendocument_sheet():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ("".join(map(cell.format, line.split(","))) for line in PLAIN.decode().splitlines())
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:spreadsheet><table:table table:name="a">{table}</table:table></office:spreadsheet>',
    }
    assert_same_events(load(zipped(parts)), load(PLAIN))


def test_a_workbook_that_asks_for_too_much_memory_is_refused():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "far apart"
    book.save(content)
    with pytest.raises(InputError, match="too large"):
        load(content.getvalue())


def test_parquet_with_its_own_types():
    times = pd.DatetimeIndex(["2020-01-13 04:02:03.25", "2020-02-03 17:05:06"], tz="Europe/Istanbul", name="Time")
    columns = {"lat": [40.25, 40.75], "lon": ["29.5", "29"], "depth_m": [10500, 7000], "mag": np.float32([3.1, 2])}
    table = pd.DataFrame(
        columns | {"kind": pd.Categorical(["a", "b"]), "picks": [[1, 2], []]}, index=times.as_unit("ns")
    )
    catalog = load(table.to_parquet())
    assert_same_events(catalog, load(PLAIN))
    assert catalog.events["kind"].dtype == "category" and catalog.events["picks"].tolist() == ["[1, 2]", "[]"]
    assert preview(table.to_parquet(), name="a").rows[0][:2] == ["2020-01-13 01:02:03.250000000Z", "40.25"]


def test_size_is_checked_before_and_after_unpacking(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    large = PLAIN + b"\n" * 2**20
    (tmp_path / "a").write_bytes(large)
    with pytest.raises(InputError, match="has more than the limit of 1 MB"):
        read(tmp_path / "a")
    repeated = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"note": ["x" * 2**10] * 2**11}), repeated)
    shared = workbook(a=[["x" * 2**14]] * 2**7)
    for content in (gzip.compress(large), zipped({"a": large}), repeated.getvalue(), shared):
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
            load(content)


def test_limits_on_rows_columns_and_layers(monkeypatch):
    with pytest.raises(InputError, match="packed more than 3 times"):
        load(gzip.compress(gzip.compress(gzip.compress(gzip.compress(PLAIN)))))
    with pytest.raises(InputError, match="605 columns, and the limit is 500"):
        load(PLAIN.replace(b"\n", b",x" * 600 + b"\n"))
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="3 rows, and the limit is 2"):
        load(PLAIN)


def test_a_path_that_cannot_be_opened_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "missing.csv"):
        with pytest.raises(InputError, match=f"{path.name} cannot be opened"):
            read(path)
