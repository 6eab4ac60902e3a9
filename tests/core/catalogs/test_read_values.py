"""Times, depths, magnitudes and degrees, in the ways that people write them."""

import numpy as np
import pytest

from tests.samples.table_samples import PLAIN, TIMES, asked, load, numbers, said, times, with_times, with_values

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("time", "1999-08-17T03:01:39.25+03:00", "1999-08-17T00:01:39.25"),
        ("time", "1999-08-16 18:31:39 -0530", "1999-08-17T00:01:39"),
        ("time", "1999/8/17 3:01:39,5 UTC+3", "1999-08-17T00:01:39.5"),
        ("time", "1999-08-17 03:01:39 EEST", "1999-08-17T00:01:39"),
        ("time", "1999-08-17T00:01:39.123456789Z", "1999-08-17T00:01:39.123457"),
        ("time", "1999,08,17--00:01:39", "1999-08-17T00:01:39"),
        ("time", "17.08.1999 00.01.39", "1999-08-17T00:01:39"),
        ("time", "8/17/99 12:01 AM", "1999-08-17T00:01:00"),
        ("time", "Aug 17, 1999 12:01:39 p.m.", "1999-08-17T12:01:39"),
        ("time", "17-AUG-99 1:01:39 PM", "1999-08-17T13:01:39"),
        ("time", "17 Ağustos 1999 Salı 00:01:39", "1999-08-17T00:01:39"),
        ("time", "Tue, 17 Aug 1999 00:01:39 GMT", "1999-08-17T00:01:39"),
        ("time", "Tue Aug 17 00:01:39 UTC 1999", "1999-08-17T00:01:39"),
        ("time", "1999-229T00:01:39", "1999-08-17T00:01:39"),
        ("time", "19990817000139.13", "1999-08-17T00:01:39.13"),
        ("time", "19990817T000139Z", "1999-08-17T00:01:39"),
        ("date", "19990817", "1999-08-17T00:00:00"),
        ("date", "1999-08-17", "1999-08-17T00:00:00"),
        ("time", "1999-12-31 23:59:60.5", "2000-01-01T00:00:00.5"),
        ("time", "1999-12-31 23:60:00", "2000-01-01T00:00:00"),
        ("time", "1999-12-31 24:00", "2000-01-01T00:00:00"),
        ("time", "1509-09-10 22:00", "1509-09-10T22:00:00"),
        ("time", "358-08-24", "0358-08-24T00:00:00"),
        ("time", "-0426-07-01", "-426-07-01T00:00:00"),
        ("time", "1509-00-00", "1509-01-01T00:00:00"),
        ("time", "2000.5", "2000-07-02T00:00:00"),
        ("decimal year", "1999.5", "1999-07-02T12:00:00"),
        ("year", "358", "0358-01-01T00:00:00"),
        ("time", "934848099.25", "1999-08-17T00:01:39.25"),
        ("time", "934848099250", "1999-08-17T00:01:39.25"),
        ("time", "934848099250000000", "1999-08-17T00:01:39.25"),
        ("time", "-934848099", "1940-05-17T23:58:21"),
        ("epoch (ms)", "1500", "1970-01-01T00:00:01.5"),
        ("date", "36389.5", "1999-08-17T12:00:00"),
        ("time", "730349.5", "1999-08-17T12:00:00"),
        ("MJD", "51407.5", "1999-08-17T12:00:00"),
        ("date;time", "1999-08-17;00:01:39.5", "1999-08-17T00:01:39.5"),
        ("Tarih;Saat", "17.08.1999 00:00:00;03:01:39+03", "1999-08-17T00:01:39"),
        ("date;time", "1999-08-17T00:00+03:00;03:01:39", "1999-08-17T00:01:39"),
        ("date;time", "19990817;000139.5", "1999-08-17T00:01:39.5"),
        ("date;time", "1999-08-17;1301", "1999-08-17T13:01:00"),
        ("date;time", "36389;0.75", "1999-08-17T18:00:00"),
        ("date;time", "1999-08-17;1899-12-30 00:01:39", "1999-08-17T00:01:39"),
        ("date;hour;min;sec", "1999-08-17;0;1;39,5", "1999-08-17T00:01:39.5"),
        ("year;month;day;time", "1999;Aug;17;00:01:39", "1999-08-17T00:01:39"),
        ("YYYY;MM;DD;HH;MM;SS;ms", "1999;8;17;0;1;39;250", "1999-08-17T00:01:39.25"),
        ("y;m;d;h;m;s", "99;8;17;0;60;60", "1999-08-17T01:01:00"),
        ("Yıl;Ay;Gün;Saat;Dakika;Saniye", "1999;8;17;0;1;39", "1999-08-17T00:01:39"),
        ("date;time;sec", "1999-08-17;00:01;39.5", "1999-08-17T00:01:39.5"),
        ("date;hrmn;sec", "19990817;0001;39.5", "1999-08-17T00:01:39.5"),
        ("time;msec", "1999-08-17 00:01:39;250", "1999-08-17T00:01:39.25"),
        ("year;month;day", "1,999;8;17", "1999-08-17T00:00:00"),
        ("time (UTC);timezone", "1999-08-17 00:01:39;Asia/Tokyo", "1999-08-17T00:01:39"),
        ("decyear;month;day;hour", "1999.6;8;17;5", "1999-08-17T05:00:00"),
        ("year;doy;hour", "1999;229;5", "1999-08-17T05:00:00"),
        ("year;month;day;hour;minute;second", "-426;;;;;", "-426-01-01T00:00:00"),
        ("time;year;month;day;hour;minute", "12.5;1999;8;17;0;1", "1999-08-17T00:01:00"),
        ("local time;time (UTC)", "1999-08-17 03:01;1999-08-17 00:01", "1999-08-17T00:01:00"),
        ("Tarih (TSİ)", "1999-08-17 03:01:39", "1999-08-17T00:01:39"),
        ("Time (UTC+3)", "1999-01-17 03:01:39", "1999-01-17T00:01:39"),
        ("time;timezone", "1999-08-17 05:31:39;5.5", "1999-08-17T00:01:39"),
        ("time;tz", "1999-08-17 09:01:39;Asia/Tokyo", "1999-08-17T00:01:39"),
        ("date (dd/mm/yyyy)", "01/02/2020", "2020-02-01T00:00:00"),
    ],
)
def test_ways_to_write_a_time(heading, cell, expected):
    assert times(with_times(heading, cell)) == [expected]


@pytest.mark.parametrize(
    "cell",
    ["2021-02-29", "2020-13-13", "2020-01-01 25:00", "2020-01-01 10:61", "01:39.0", "2020-01-01 10:00 XYZ", "soon"],
)
def test_what_is_no_time_is_set_aside(cell):
    catalog = with_times("time", *TIMES, cell)
    assert times(catalog) == TIMES and catalog.set_aside["line"].tolist() == [4]
    assert cell in catalog.set_aside["reason"][0]


def test_numbers_that_count_from_an_unknown_start_are_not_taken_for_times():
    asked("columns", with_times, "time", "0.5", "12.25", "700")
    asked("columns", with_times, "time", "0", "150000000", "300000000")
    asked("columns", with_times, "time", "01:02:03")
    asked("columns", with_times, "time", "990817000139", "990913115528", "991112165720")
    asked("columns", with_times, "date;time", "2020-01-01;13.45")


@pytest.mark.parametrize(("heading", "cells"), [("hour", (4, 17)), ("time", (0, 1234)), ("time", ("04:02", "17:05"))])
def test_a_full_time_is_not_overwritten_by_a_column_derived_from_it(heading, cells):
    catalog = with_times(f"date;{heading}", *(f"{time};{cell}" for time, cell in zip(TIMES, cells, strict=True)))
    assert times(catalog) == TIMES and len(catalog.events.columns) == 6


def test_the_whole_file_settles_day_against_month():
    many = ["01/02/2020"] * 79
    assert times(with_times("date", *many, "13/02/2020"))[0] == "2020-02-01T00:00:00"
    assert times(with_times("date", *many, "02/13/2020"))[0] == "2020-01-02T00:00:00"
    assert times(with_times("date", "02/02/2020")) == ["2020-02-02T00:00:00"]
    asked("date_order", with_times, "date", *many)
    asked("date_order", with_times, "date", "13/02/2020", "02/13/2020")
    asked("date_order", with_times, "date", "17/08/19")
    for order, day in {"dmy": "2003-02-01", "mdy": "2003-01-02", "ymd": "2001-02-03"}.items():
        assert times(with_times("date", "01/02/03", date_order=order)) == [f"{day}T00:00:00"]
    assert len(with_times("date", "13/02/2020", "14/02/2020", "02/13/2020", date_order="dmy").set_aside) == 1


def test_dates_that_a_spreadsheet_half_converted_are_noticed():
    asked("date_order", with_times, "date", "2020-01-02", "2020-05-02", "2020-12-02", "13/02/2020")


def test_zones():
    summer, winter = "2015-07-01 12:00", "2015-01-01 12:00"
    assert "taken as UTC" in said(with_times("time", summer))
    local = with_times("time", winter, summer, "2015-08-01 12:00Z", timezone="europe/istanbul")
    assert times(local) == ["2015-01-01T10:00:00", "2015-07-01T09:00:00", "2015-08-01T12:00:00"]
    assert times(with_times("time", summer, timezone="-03:30")) == ["2015-07-01T15:30:00"]
    assert times(with_times("time", "1509-09-10 22:00", timezone="Europe/Istanbul")) == ["1509-09-10T20:04:08"]
    assert "not used" in said(with_times("time", "934848099", timezone="+03:00"))
    asked("timezone", with_times, "Local Time", summer)
    asked("timezone", load, "Times are local time\n" + PLAIN)


def test_times_in_the_hour_of_a_clock_change_are_kept_and_counted():
    catalog = with_times("time", "2014-03-31 03:30", "2014-10-26 03:30", timezone="Europe/Istanbul")
    assert times(catalog) == ["2014-03-31T01:30:00", "2014-10-26T00:30:00"] and "hour of 2 events" in said(catalog)


@pytest.mark.parametrize(
    ("heading", "cells", "options", "expected"),
    [
        ("depth", ["5", "", "-1.5", "650", "NaN", "-999"], {}, [5, None, -1.5, 650, None, None]),
        ("depth", ["5000", "-1400", "0", "300", "12500"], {}, [5, -1.4, 0, 0.3, 12.5]),
        ("depth", ["5,000", "12,500.5", "900"], {}, [5, 12.5005, 0.9]),
        ("Depth (m)", ["50", "999", "-99"], {}, [0.05, 0.999, -0.099]),
        ("depth_m", ["50", "-99999"], {}, [0.05, None]),
        ("depth", ["50", "70"], {"depth_unit": "m"}, [0.05, 0.07]),
        ("depth", ["-5", "-12", "-18"], {}, [5, 12, 18]),
        ("depth", ["-0.5", "-1.2"], {}, [-0.5, -1.2]),
        ("depth", ["5", "12", "7000"], {}, [5, 12]),
    ],
)
def test_depths(heading, cells, options, expected):
    found = with_values(heading, *cells, **options).events["depth_km"]
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-14)


def test_depths_that_fit_either_unit_are_asked_about():
    asked("depth_unit", with_values, "depth", "300", "450", "700", "950")


def test_negative_zero_and_missing_magnitudes():
    catalog = with_values("mag", "-1.2", "0", "", "-.-", "n/a", "-9.99", "99")
    np.testing.assert_array_equal(catalog.events["magnitude"], [-1.2, 0, *[np.nan] * 5])
    assert with_values("mag", "-9", "-8.8").events["magnitude"].tolist() == [-9, -8.8]


def test_the_choice_among_magnitudes_is_stated():
    catalog = with_values("MD;ML;Mw", "3.0;3.2;3.4", "3.0;3.2;", "3.0;0;0", ";0;")
    assert catalog.events["magnitude"].tolist() == [3.4, 3.2, 3.0, 0]
    assert catalog.events["magnitude_type"].tolist() == ["Mw", "ML", "Md", "ML"]
    assert "first magnitude that it has of 'Mw', 'ML', 'MD'" in said(catalog) and "MD" in catalog.events
    chosen = with_values("MD;ML;Mw", "3.0;3.2;3.4", columns={"magnitude": "ml"}).events
    assert chosen.loc[0, ["magnitude", "magnitude_type"]].tolist() == [3.2, "ML"]


def test_degrees_with_minutes_or_counted_westward():
    text = "time,lat_deg,lat_min,lon_deg,lon_min\n2020-01-01,-0,30,-121,45\n"
    assert numbers(load(text))[0][:2] == [-0.5, -121.75]
    assert numbers(load("time,lat,min,sec,lon,min,sec\n2020-01-01,40,7,30,29,0,0\n"))[0][:2] == [40.125, 29]
    assert numbers(load("time,Lat(N),Lon(W)\n2020-01-01,37,121.5\n"))[0][:2] == [37, -121.5]
    assert numbers(load("time,lat,NS,lon,EW\n2020-01-01,37,S,121.5,E\n"))[0][:2] == [-37, 121.5]
    asked("columns", load, "time,lat,lon\n2020-01-01,-121,37\n2020-01-02,-122,38\n")
