from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from obspy import UTCDateTime

from core import InputError
from core._base.times import checked_time, utc_column
from core.catalogs import Catalog
from core.workflows import BuildSettings, DetectionSettings
from dashboard.state.visitor import checked_date

READINGS = {
    "1999-01-01": [1999, "1999", " 1999 ", 1999.0, np.int64(1999), np.datetime64("1999")],
    "1509-01-01": [1509, "1509"],
    "0740-01-01": [740, "0740"],
    "1509-09-10": ["1509-09-10", "10 Sep 1509", date(1509, 9, 10)],
    "1999-07-02T12:00": [1999.5, "1999.5", "1999.50"],
    "2000-07-02": [2000.5],
    "1999-08-01": ["1999-08", "Aug 1999", "08/1999"],
    "2020-03-03": ["03/03/2020"],
    "2020-03-04": ["2020/03/04", "2020.3.4", "4 March 2020", "Mar 4, 2020"],
    "1964-10-06": ["6 Oct 64"],
    "1999-08-17": [
        *("17.08.1999", "17/8/1999", "08/17/1999", "17 Aug 1999", "17Aug1999", "August 17th, 1999", "17-AUG-99"),
        *("19990817", "990817", "17/08/99", "1999-Aug-17", "1999 08 17"),
    ],
    "1999-08-17T15:01": ["Aug 17, 1999 3:01 PM", "15:01 17.08.1999"],
    "1999-08-17T00:01:39": [
        *("1999-08-17T00:01:39Z", "1999-08-17T03:01:39+03:00", "19990817T000139", "19990817000139"),
        *("17.08.1999 03:01:39 UTC+3", "1999-08-16 19:01:39 GMT-05:00", "1999-08-17 00:01:39 UTC"),
        *("Tue, 17 Aug 1999 00:01:39 GMT", "Tue Aug 17 00:01:39 1999"),
        datetime(1999, 8, 17, 3, 1, 39, tzinfo=timezone(timedelta(hours=3))),
        np.datetime64("1999-08-17T00:01:39"),
        UTCDateTime(1999, 8, 17, 0, 1, 39),
    ],
    "1999-08-17T00:01:39.123456789": ["1999-08-17T00:01:39.123456789"],
}


@pytest.mark.parametrize(("expected", "typed"), [(iso, typed) for iso, forms in READINGS.items() for typed in forms])
def test_a_time_with_one_reading_is_read(expected, typed):
    moment = checked_time("start", typed)
    assert str(moment.tz) == "UTC" and moment.to_datetime64() == np.datetime64(expected)


@pytest.mark.parametrize(
    ("typed", "readings"),
    [
        ("03/04/2020", ["2020-04-03 (3 April 2020)", "2020-03-04 (4 March 2020)"]),
        ("3.4.2020 12:00", ["2020-04-03", "2020-03-04"]),
        ("12:00 03-04-2020", ["2020-04-03", "2020-03-04"]),
        ("17/08/20", ["2020-08-17", "2017-08-20"]),
        ("17 Aug 20", ["2020-08-17", "2017-08-20"]),
        ("1999.08", ["1999-01-30T04:48:00", "1999-08-01"]),
        ("1999.229", ["1999-03-25", "1999-08-17"]),
    ],
)
def test_an_ambiguous_date_is_refused_with_its_readings(typed, readings):
    with pytest.raises(InputError, match=f"start: '{typed}' is ambiguous") as caught:
        checked_time("start", typed)
    assert all(reading in str(caught.value) for reading in readings)


@pytest.mark.parametrize(
    "typed",
    [
        *(0, 99, 3600, 19990817, 1.6e9, np.nan, np.inf, 10**400, True, None, pd.NaT, np.datetime64("NaT"), [1999]),
        *("", "NaT", "soon", "17 Aug", "12:30", "3/4", "99", "1600000000", "31.02.1999", "1999-17-08", "1999-2000"),
        *("17 Aug 12:30 -0300", "1999-08-17 00:01 EST", "17 Marmara 1999"),
    ],
    ids=lambda typed: repr(typed)[:30],
)
def test_what_is_no_time_is_refused(typed):
    with pytest.raises(InputError, match=r"start: .* is not a time"):
        checked_time("start", typed)


def test_a_column_may_hold_the_times_of_obspy():
    times = utc_column(pd.Series([UTCDateTime(1999, 8, 17), "1999-08-17T03:00+03:00", "03/04/2020"]))
    assert list(times[:2]) == [pd.Timestamp("1999-08-17", tz="UTC")] * 2 and pd.isna(times[2])


def test_a_year_that_ends_a_range_is_left_out():
    times = ["1998-12-31T23:59:59", "1999-01-01", "1999-12-31T23:59:59", "2000-01-01"]
    catalog = Catalog(pd.DataFrame({"time": times, "latitude": range(4), "longitude": 0}))
    assert list(catalog.select(time=(1999, None)).events["latitude"]) == [1, 2, 3]
    for limits in ((1999, 2000), ("1999", "2000")):
        assert list(catalog.select(time=limits).events["latitude"]) == [1, 2]
    with pytest.raises(InputError, match=r"give \(1999, 2000\)"):
        catalog.select(time=(1999, 1999))
    for single in (1999, "1999"):
        with pytest.raises(InputError, match="must be a pair"):
            catalog.select(time=single)


@pytest.mark.parametrize(
    "read",
    [
        lambda text: BuildSettings.from_toml(f'start = "{text}"'.encode()).start,
        lambda text: DetectionSettings(band_hz=(2, 8), start=text).start,
        checked_date,
    ],
)
def test_settings_and_the_page_follow_the_same_rules(read):
    assert read("17.08.1999").startswith("1999-08-17")
    with pytest.raises(InputError, match="ambiguous"):
        read("03/04/2020")
