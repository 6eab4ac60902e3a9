"""Tables as people save them: a test for each general rule."""

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.threads import Cancelled, watching
from core._io.writing import csv_bytes
from core.catalogs import Catalog
from core.catalogs._read import preview
from tests.samples.table_samples import (
    FIRST,
    HEADER,
    NUMBERS,
    PLAIN,
    SECOND,
    TIMES,
    asked,
    load,
    numbers,
    said,
    times,
    with_times,
    with_values,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1254", "cp857"])
def test_encodings(encoding):
    catalog = load(PLAIN.encode(encoding))
    assert catalog.events["place"].tolist() == ["Şile", "Iğdır"] and ("code page" in said(catalog)) == (
        "cp" in encoding
    )


@pytest.mark.parametrize("place", ["Bárðarbunga", "Forlì-Cesena", "Zürich"])
def test_western_names_are_not_taken_for_turkish(place):
    assert load((HEADER + FIRST.replace("Şile", place)).encode("cp1252")).events["place"][0] == place


def test_a_line_in_another_encoding_spoils_no_other():
    assert load((HEADER + FIRST).encode() + SECOND.encode("cp1254")).events["place"].tolist() == ["Şile", "Iğdır"]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.rstrip(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", " "),
        PLAIN.replace(",", "\N{NO-BREAK SPACE} "),
        PLAIN.replace(",", "\t\t").replace("time\t\t", "time\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "   ").replace(".", ","),
        "".join(f'"{line}"\n' for line in PLAIN.replace(",", '","').replace(".", ",").splitlines()),
        "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
        PLAIN.replace("\n", ",\n"),
        HEADER + (FIRST + SECOND).replace("\n", ",,\n"),
        HEADER.replace("\n", ",\n") + FIRST + SECOND,
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Marmara, 2020\nLatitude 40 to 41, longitude 26 to 30\nBox,40,41,26,30\n\n" + PLAIN,
        "# Columns: latitude, longitude and more\n#" + HEADER + "% made today\n" + FIRST + "# half way\n" + SECOND,
        HEADER + "\n  \n" + FIRST + ",,,,,\n" + SECOND + "\n\n",
        HEADER + FIRST + "\ufeff" + HEADER + HEADER.upper() + SECOND,
        HEADER + "UTC,deg,deg,km,,\n" + FIRST + SECOND,
        "When,Where,,,Size,\n" + PLAIN,
        "```\n" + PLAIN + "```\n",
        "<html><body>Latest\n<pre>\n" + PLAIN + "</pre>\nVisit us 24/7\n</body>",
        HEADER + SECOND + FIRST,
        "TIME,Latitude (°N),LONG_deg,Depth [km],Magnitude (ML),place\n" + FIRST + SECOND,
        "OLUŞ ZAMANI,ENLEM,Boylam,DERİNLİK (km),Büyüklük,place\n" + FIRST + SECOND,
        "Origin Time  Lat (deg)  Lon (deg)  Depth (km)  Mag  place\n" + (FIRST + SECOND).replace(",", " "),
        "source_origin_time,ev_lat,event.lon,hypo_depth_km,preferred_mag,place\n" + FIRST + SECOND,
        "date time" + PLAIN[4:].replace(",", " ").replace(":03", ":03 AM").replace("14:05:06", "2:05:06 PM"),
        "when" + PLAIN.removeprefix("time"),
        PLAIN.replace("-29.25", "−29.25").replace("40.25", "４０.２５").replace("10.5", "1.05E+01"),
        PLAIN.replace("-29.25", "330.75"),
        PLAIN.replace("-29.25", "29.25°W").replace("40.25", "40°15'00\"N").replace("29.5", "E 29 30"),
        PLAIN.replace("10.5", "10500 m").replace("7.0", "7 km").replace("3.1", "ML 3.1"),
    ],
)
def test_ways_to_lay_out_a_table(text):
    catalog = load(text)
    assert (times(catalog), numbers(catalog)) == (TIMES, NUMBERS)
    assert catalog.events["place"].tolist() == ["Şile", "Iğdır"] and catalog.set_aside.empty


def test_bad_rows_are_set_aside_with_line_reason_and_text():
    bad = {
        FIRST.replace("40.25", "91"): "latitude '91' is not from -90 to 90",
        FIRST.replace("29.5", ""): "no longitude",
        FIRST.replace("3.1", "big"): "magnitude 'big' is not a number",
        FIRST.replace("10.5", "inf"): "depth 'inf'",
        FIRST.replace("10.5", "10,5"): "7 cells",
        FIRST[:28] + "\n": "3 cells",
        "#" + FIRST: "comment",
        "Total\n": "not a row",
    }
    good = "".join(SECOND.replace("2020", str(year)) for year in range(2000, 2010))
    catalog = load("A title\n\n" + HEADER + good + "".join(bad))
    assert len(catalog) == 10 and "8 rows" in said(catalog)
    assert catalog.set_aside["line"].tolist() == list(range(14, 22))
    for (text, reason), row in zip(bad.items(), catalog.set_aside.itertuples(), strict=True):
        assert row.text == text.rstrip() and reason in row.reason
    assert len(catalog.select(magnitude=(9, None)).set_aside) == 8


def test_a_table_that_mostly_fails_is_refused():
    with pytest.raises(InputError, match=r"a\.csv.*line 2.*9 cells"):
        load(HEADER + (FIRST + SECOND).replace(".", ",").replace("7,0", "7").replace("10,5", "10"))
    with pytest.raises(InputError, match="other columns at line 4"):
        load(PLAIN + "time,longitude,latitude,depth,mag,place\n" + FIRST)


def test_free_text_may_hold_the_delimiter_line_breaks_and_stray_quotes():
    places = ["Gulf, east", '"two\nlines, 1,2"', '"open', '5" pipe', ""]
    rows = [FIRST.replace("Şile", place).replace("2020", str(2000 + at)) for at, place in enumerate(places)]
    catalog = load(HEADER + "".join(rows) + FIRST.removesuffix(",Şile\n"))
    assert catalog.events["place"].fillna("").tolist() == ["Gulf, east", "two\nlines, 1,2", "open", '5" pipe', "", ""]


def test_a_blank_cell_between_spaces_never_shifts_its_neighbours():
    top = "time        lat    lon    depth  mag  rms\n2020-01-01  40.25  29.50  10.5   3.1  0.2\n"
    row = load(top + "2020-01-02  40.25  29.50         3.1  0.2\n").events.iloc[1]
    assert np.isnan(row["depth_km"]) and row["magnitude"] == 3.1
    assert (
        len(load(" ".join(top.split()).replace("rms ", "rms\n") + "\n2020-01-02 40.25 29.50 3.1 0.2\n").set_aside) == 1
    )


def test_exact_duplicates_are_dropped_and_near_ones_reported():
    near = FIRST.replace("02:03", "02:04").replace("40.25", "40.3")
    catalog = load("No," + HEADER + "".join(f"{at},{row}" for at, row in enumerate([FIRST, SECOND, FIRST, near])))
    assert len(catalog) == 3 and catalog.set_aside[["line", "reason"]].to_numpy().tolist() == [
        [4, "The row repeats line 2."]
    ]
    assert "dropped: 1 row" in said(catalog) and "kept: 1 event" in said(catalog)
    assert len(load("id," + HEADER + "a," + FIRST + "b," + FIRST)) == 2


def test_other_columns_are_kept_under_standard_names_or_their_own():
    headings = "EvID;Type;ERH (m);erz;Strike;Dip;Rake;code;n;n;ok;"
    row = with_values(headings, "007;Quarry;250;1.5;90;85;-170;0012;3;4.5;TRUE;x").events.iloc[0, 5:].to_dict()
    assert row == {
        **{"event_id": "007", "event_type": "quarry blast", "horizontal_error_km": 0.25, "depth_error_km": 1.5},
        **{"strike1": 90, "dip1": 85, "rake1": -170, "code": "0012", "n": 3, "n_2": 4.5, "ok": True, "column_15": "x"},
    }
    assert with_values("Depth (error);depth", "1;2").events["depth_km"][0] == 2


@pytest.mark.parametrize(
    "text",
    [
        FIRST + SECOND,
        (FIRST + SECOND).replace(",", " "),
        (FIRST.replace("Şile", "Black Sea coast") + SECOND).replace(",", " "),
        "Events of 2020\n" + (FIRST + SECOND).replace(",", ";").replace(".", ","),
        "2020 1 13 1 2 3 40.25 29.5 10.5 3.1\n2020 2 3 14 5 6 40.75 -29.25 7 -0.2\n",
        "17,20200113010203.00,40.25,29.5,10.5,3.1\n18,20200203140506.00,40.75,-29.25,7,-0.2\n",
        "2020-01-13T01:02:03,40.25,29.5,3.1,10.5\n2020-02-03T14:05:06,40.75,-29.25,-0.2,7\n",
    ],
)
def test_tables_without_headings(text):
    catalog = load(text)
    assert (times(catalog), numbers(catalog)) == (TIMES, NUMBERS) and "no headings" in said(catalog)


def test_one_bad_cell_does_not_hide_the_columns_of_a_table_without_headings():
    rows = [FIRST.replace("2020", str(year)) for year in range(2000, 2006)]
    catalog = load("".join(rows) + SECOND.replace("40.75", "#REF!"))
    assert len(catalog) == 6 and catalog.set_aside["line"].tolist() == [7]
    assert load("".join(rows).replace("3.1", "")).events["depth_km"][0] == 10.5


def test_columns_are_asked_for_and_can_be_given():
    text = "29.5 40.25 10.5 3.1 2020-01-13T01:02:03\n-29.25 40.75 7 -0.2 2020-02-03T14:05:06\n"
    asked("columns", load, text)
    asked("columns", load, "2020-01-01,40.5,29.5,3.1\n")
    assert numbers(load(text, columns={"latitude": 2, "longitude": 1})) == NUMBERS
    unknown = PLAIN.replace("latitude,longitude", "Y,X")
    asked("columns", load, unknown)
    assert numbers(load(unknown, columns={"latitude": "y", "longitude": 3})) == NUMBERS
    assert numbers(load(PLAIN, columns={"latitude": "longitude", "longitude": "latitude"}))[0][:2] == [29.5, 40.25]
    without = load(PLAIN, columns={"magnitude": None}).events
    assert without["magnitude"].isna().all() and without["mag"].tolist() == [3.1, -0.2]
    two = with_times("time;felt", "2020-01-01;2021-01-01", columns={"time": "felt"})
    assert times(two) == ["2021-01-01T00:00:00"] and two.events["time_2"][0] == "2020-01-01"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Istanbul"}, "such as .*/Istanbul"),
        ({"timezone": "+25:00"}, "not a time zone"),
        ({"date_order": "ydm"}, "dmy or mdy or ymd"),
        ({"depth_unit": "cm"}, "km or m"),
        ({"columns": {"lat": 1}}, "not a role"),
        ({"columns": {"latitude": 0}}, "from 1 to 6"),
        ({"columns": {"latitude": "latitud"}}, "perhaps 'latitude'"),
        ({"columns": {"latitude": 2, "longitude": 2}}, "a column each"),
        ({"columns": ["time"]}, "must map"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        load(PLAIN, **options)


def test_files_without_events():
    assert len(load(HEADER)) == 0
    for content, message in ((b"", "is empty"), (b"Dear colleague,\nhello\n", "no catalog format")):
        with pytest.raises(InputError, match=message):
            load(content)


def test_preview():
    table = preview(b"Title\nTarih (TSI);Y;X;ML\n01/02/2020;40,5;29;3\n", name="a")
    assert (table.headings, table.rows) == (["Tarih (TSI)", "Y", "X", "ML"], [["01/02/2020", "40,5", "29", "3"]])
    assert (table.columns, table.timezone) == ({"date": 1, "magnitude": 4}, "Europe/Istanbul")
    assert preview((FIRST + SECOND).encode(), name="a").headings[0] == "Column 1"
    assert preview(b'{"type": "FeatureCollection", "features": []}', name="a") is None
    assert preview(b"hello", name="a") is None


def test_our_own_csv_reads_back_exactly():
    texts = ["=1+1", "'=x", "-5", "@a", "\tb", "c\rd", 'e "f",\ng', " h ", "NA", "'i", None, "# j"]
    count = len(texts)
    rng = np.random.default_rng(0)
    moments = pd.Series(rng.integers(-7e16, 2e15, count).view("datetime64[us]")).dt.tz_localize("UTC")
    events = Catalog(
        pd.DataFrame(
            {
                **{
                    "time": moments,
                    "latitude": rng.uniform(-90, 90, count),
                    "longitude": rng.uniform(-180, 180, count),
                },
                **{"depth_km": -rng.random(count), "magnitude": np.nan, "event_id": pd.array(texts, dtype="str")},
                **{"=note": pd.array(texts, dtype="str"), "year": 7, "mag": 10.0, "lat": rng.random(count) * 1e-300},
                **{"parent": pd.array([None, *range(1, count)], dtype="Int64"), "kept": True, "code": "007"},
                "updated": pd.Timestamp("2020-01-01", tz="UTC").as_unit("us"),
            }
        )
    ).events
    catalog = load(csv_bytes(events))
    pd.testing.assert_frame_equal(catalog.events, events, check_exact=True)
    assert catalog.notes == ()


def test_reading_reports_progress_and_can_be_cancelled():
    stages = []

    def watcher(stage, fraction):
        stages.append(stage)
        if stage == "Reading the numbers":
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        load(PLAIN)
    assert stages[0] == "Reading the rows" and "Reading the times" in stages
