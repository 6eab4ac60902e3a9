"""The tables and JSON of agencies and programs, against the values that their files are known to hold."""

import json

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core.catalogs import read, write
from tests.samples.table_samples import (
    HEADER,
    NUMBERS,
    PLAIN,
    TIMES,
    load,
    numbers,
    said,
    times,
    with_times,
    with_values,
)

SAMPLES = {
    "koeri_old_english.txt": "taken as UTC, as in KOERI's old English list",
    "koeri_monthly.csv": "taken as Europe/Istanbul",
    "koeri_blank_magnitudes.txt": "If this one is wrong, give the time zone",
    "records_short.json": "JSON records",
    "records_wrapped.json": "from 'events'",
    "spanish_headings.csv": "'MAGNITUD Mw', 'MAGNITUD Ml'",
    "fnet_jma_depth.txt": "a depth was not used: 'MT Depth(km)'",
    "geonet_cd.csv": "GeoNet",
    "rcmt_time_orig.csv": "a depth was not used: 'centroid_depth'",
    "quakemigrate_xyz.event": "QuakeMigrate",
    "noa_greece.txt": "UTC",
    "fdsn_depth_in_metres.txt": "taken as metres, against their heading",
    "hypodd_nan.pha": "no headings",
    "second_over_61.txt": "carried into the next minute",
}
RECORDS = [
    dict(zip(("time", "lat", "lon", "depth", "mag"), (time, *row), strict=True))
    for time, row in zip(TIMES, NUMBERS, strict=True)
]
FRAME = pd.DataFrame(RECORDS)


@pytest.mark.parametrize(("name", "note"), SAMPLES.items())
def test_sample_gives_its_known_event(reference_data, name, note):
    folder = reference_data / "misread"
    known, catalog = pd.read_csv(folder / "expected.csv", index_col="file").loc[name], read(folder / name)
    assert len(catalog) == known["events"] and catalog.set_aside.empty and note in said(catalog)
    event = catalog.events.set_index("time").loc[pd.Timestamp(known["time"])]
    columns = ["latitude", "longitude", "depth_km", "magnitude"]
    assert event[columns].tolist() == pytest.approx(known[columns].tolist())


def test_other_known_values_of_the_samples(reference_data):
    folder = reference_data / "misread"
    koeri = read(folder / "koeri_blank_magnitudes.txt").events.set_index("magnitude")
    assert koeri.loc[4.1, ["magnitude_type", "Region"]].tolist() == ["ML", "ONIKI ADALAR-AKDENIZ"]
    assert koeri.loc[5.7, ["magnitude_type", "Region"]].tolist() == ["Md", "BINGOL"]
    assert times(read(folder / "rcmt_time_orig.csv"))[2] == "2016-11-30T02:48:07.6"
    first = read(folder / "hypodd_nan.pha").events.iloc[0]
    assert first["event_id"] == "101" and np.isnan(first["magnitude"])


@pytest.mark.parametrize(
    ("header", "year", "ending", "hour"),
    [
        ("Date Time Latit(N) Long(E) Depth(km) MD ML MS Region\n", 2009, "", 12),
        ("Tarih Saat Enlem(N) Boylam(E) Derinlik(km) MD ML MS Yer\n", 2009, "", 9),
        ("Date Time Latit(N) Long(E) Depth(km) MD ML Mw Region\n", 2021, "", 9),
        ("", 2009, "", 12),
        ("", 2009, "   İlksel", 9),
        ("", 2021, "", 9),
    ],
)
def test_koeri_lists_have_their_zones_and_fixed_columns(header, year, ending, hour):
    magnitudes = ("2.5  -.-  -.-", "     3.5     ", "          4.5", "             ")
    rows = (
        f"{year}.07.0{day} 12:00:00  40.1000   29.1000        5.0      {cells}   A BAY (SEA){ending}\n"
        for day, cells in enumerate(magnitudes, 1)
    )
    text = header + "".join(rows)
    events = load(text).events
    assert set(events["time"].dt.hour) == {hour} and set(load(text, timezone="+01:00").events["time"].dt.hour) == {11}
    np.testing.assert_array_equal(events["magnitude"], [2.5, 3.5, 4.5, np.nan])
    assert events["magnitude_type"][:2].tolist() == ["Md", "ML"] and (events == "A BAY (SEA)").any(axis=1).all()


@pytest.mark.parametrize(
    "header",
    [
        "Fecha - Hora UTC,Latitud (°),Longitud (°),Prof. (Km),Magnitud Mw",
        "Tempo Origine (UTC),Latitudine,Longitudine,Profondità,Magnitudo",
        "waktu,lintang,bujur,kedalaman,magnitudo",
        "time_orig,lat_orig,long_orig,Relocated depth,ISC magnitude",
        "time,centroid_lat,centroid_lon,centroid_depth,Mw",
        "time,LatDef,LonDef,DepDef,MwDef",
        "time,latitude,longitude,eqDepth,eqMagUnk",
        "time,latitude,longitude,FOCAL_DEPTH,EQ_MAG_UNK",
        "time,lat,lon,NLL depth (km),Mw_GCMT",
        "Χρόνος (GMT),Πλάτος,Μήκος,Βάθος,Μέγεθος",
        "发震时刻,纬度(°),经度(°),深度(km),震级",
    ],
)
def test_headings_in_general(header):
    catalog = load(PLAIN.replace(HEADER, f"{header},place\n"), timezone="UTC")
    assert (times(catalog), numbers(catalog)) == (TIMES, NUMBERS)


@pytest.mark.parametrize("heading", ["depth error", "Water depth", "station_depth", "Tipo Mag.", "magNst", "rms_ms"])
def test_other_quantities_are_not_taken(heading):
    assert with_values(heading, 3, 4).events[["depth_km", "magnitude"]].isna().all(axis=None)


@pytest.mark.parametrize(("heading", "role"), [("CD", "depth_km"), ("Mx", "magnitude"), ("max mag", "magnitude")])
def test_a_likely_column_that_goes_unused_is_named(heading, role):
    assert f"{heading!r} (column 4). To use it, choose it as the {role[:5]}" in said(with_values(heading, 3, 4))
    chosen = with_values(heading, 3, 4, columns={role: heading})
    assert chosen.events[role].tolist() == [3, 4] and "not used" not in said(chosen)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"status": "ok", "result": {"stations": [{"lat": 1, "lon": 2}], "items": RECORDS}}),
        json.dumps([{key: str(value) for key, value in record.items()} for record in RECORDS], indent=1),
        json.dumps([{"origin": {key: {"value": value} for key, value in record.items()}} for record in RECORDS]),
        json.dumps(dict(zip("ab", RECORDS, strict=True))),
        json.dumps(FRAME.to_dict("list")),
        f"// A comment\n```json\n{json.dumps(RECORDS)}\n```\n",
        json.dumps([list(FRAME), *FRAME.to_numpy().tolist()]),
        *(FRAME.to_json(orient=orient) for orient in ("columns", "split", "table", "index")),
        FRAME.to_json(orient="records", lines=True),
    ],
)
def test_json_tables(text):
    catalog = load(text)
    assert (times(catalog), numbers(catalog)) == (TIMES, NUMBERS)


@pytest.mark.parametrize(
    "text", ["[]", "{}", '{"count": 0, "events": []}', HEADER, '{"type": "FeatureCollection", "features": []}']
)
def test_no_events_is_an_error(tmp_path, text):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match="holds no events"):
        read(tmp_path / "a")


def test_json_that_is_cut_short_is_refused():
    with pytest.raises(InputError, match="is cut short"):
        load(json.dumps(RECORDS)[:-3])


@pytest.mark.parametrize("options", [{}, {"date_order": "dmy"}])
def test_the_date_order_is_noted(options):
    assert "were read as day, month, year" in said(with_times("time", "13/02/2020 01:00", **options))


def test_one_heading_over_a_spaced_date_and_time():
    text = "Date Time(UTC+2) Lat Lon Depth Mag\n13 Jan 2020 03 02 03 40.25 29.5 10.5 3.1\n"
    assert (times(load(text)), numbers(load(text))) == (TIMES[:1], NUMBERS[:1])


def test_units_that_stand_under_only_some_headings():
    text = "Date       Time     Lat  Lon  Depth Mag\n           (GMT)              (m)\n"
    text += "2020-01-13 01:02:03 40.1 29.1 300   1.1\n"
    assert numbers(load(text)) == [[40.1, 29.1, 0.3, 1.1]]


def test_the_words_and_marks_of_agencies_within_cells():
    catalog = load(
        "Tanggal;Jam;Lintang;Bujur;Depth/km;Mag\n"
        "14 Mei 2024;03:13:37 WIB;6.75 LS;106.55 BT;en revision;6.0--Mw\n"
        "15 Mei 2024;07:00:00 WIB;1.25 LU;106.55 BT;\x1b[1m5\x1b[0m;no calculable\n"
    )
    assert times(catalog)[0] == "2024-05-13T20:13:37"
    np.testing.assert_array_equal(numbers(catalog), [[-6.75, 106.55, np.nan, 6], [1.25, 106.55, 5, np.nan]])


def test_a_row_of_totals_does_not_turn_packed_dates_into_counts():
    catalog = with_times("date", 20190214031700, 20190523184200, 40380737215900)
    assert times(catalog) == ["2019-02-14T03:17:00", "2019-05-23T18:42:00"]


def test_only_nearly_all_depths_overrule_their_heading():
    assert with_values("Depth/km", "8,000.0", "11,437.0").events["depth_km"].tolist() == [8, 11.437]
    assert with_values("Depth/km", 8, 11, 9000).events["depth_km"].tolist() == [8, 11]


def test_our_own_empty_file_is_read_back(tmp_path):
    for name in ("a.csv", "a.parquet", "a.geojson", "a.xml"):
        write(load(HEADER), tmp_path / name)
        assert len(read(tmp_path / name)) == 0


def test_seconds_run_over_into_the_next_day():
    assert times(with_times("year;month;day;hour;minute;second", "2020;12;31;23;59;63.5")) == ["2021-01-01T00:00:03.5"]


def test_rows_may_lack_their_last_cells_but_not_earlier_ones():
    rows = ("40.125,29.125,10.5,3.15,12", "40.125,29.125,11.5,3.25", "40.125,29.125,12.5", "40.125,13.5,3.35,14")
    text = "time,lat,lon,depth,mag,phases\n" + "".join(f"2020-01-0{n}T00:00Z,{row}\n" for n, row in enumerate(rows, 1))
    catalog = load(text)
    np.testing.assert_array_equal(
        catalog.events[["depth_km", "magnitude"]], [[10.5, 3.15], [11.5, 3.25], [12.5, np.nan]]
    )
    assert catalog.set_aside["line"].tolist() == [5] and "lacking in 2 rows" in said(catalog)


@pytest.mark.parametrize(
    ("cell", "kind", "certainty"),
    [
        ("ke", "earthquake", "known"),
        ("se", "earthquake", "suspected"),
        ("sm", "mining explosion", "suspected"),
        ("sn", "nuclear explosion", "suspected"),
        ("Suspected explosion", "explosion", "suspected"),
    ],
)
def test_event_types_keep_their_certainty(cell, kind, certainty):
    record = RECORDS[0] | {"evtype": cell}
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [29, 40]}, "properties": record}
    for catalog in (with_values("EventType", cell), *(load(json.dumps([item])) for item in (record, feature))):
        assert catalog.events.loc[0, ["event_type", "event_type_certainty"]].tolist() == [kind, certainty]


def test_geojson_properties_are_known_as_headings_are():
    properties = {"time": TIMES[0], "profundidad": "10.5 km", "Magnitud Mw": 3.1}
    point = {"type": "Point", "coordinates": [29.5, 40.25]}
    assert numbers(load(json.dumps({"type": "Feature", "geometry": point, "properties": properties}))) == NUMBERS[:1]


@pytest.mark.parametrize("per_second", [1, 1000])
def test_usgs_geojson_in_a_code_block_and_in_seconds(per_second):
    properties = {"time": 1578877323 * per_second, "updated": 1578880000 * per_second, "mag": 3.1}
    point = {"type": "Point", "coordinates": [29.5, 40.25, 10.5]}
    catalog = load(f"```json\n{json.dumps({'type': 'Feature', 'geometry': point, 'properties': properties})}\n```")
    assert (times(catalog), numbers(catalog)) == (TIMES[:1], NUMBERS[:1])


def test_a_star_in_the_first_cell_is_no_comment():
    assert len(load("flag\ttime\tlat\tlon\n*\t2020-01-13 01:02:03\t40.1\t29.1\n")) == 1
