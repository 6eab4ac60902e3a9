import numpy as np
import pandas as pd
import pytest

from core import InputError
from core.catalogs import Catalog


def table(**changes):
    columns = {
        "magnitude": [3.0, np.nan, 2.1],
        "time": ["1999-08-17T03:01:39+03:00", "1509-09-10T22:00:00Z", "1999-08-17T00:01:39Z"],
        "latitude": [40.7, 40.9, -20.0],
        "longitude": [29.9, 179.0, 181.0],
        "depth_km": [17.0, np.nan, -1.0],
        "event_id": ["a", "b", "c"],
    }
    return pd.DataFrame(columns | changes, index=[7, 7, 3])


def test_events_are_sorted_stably_converted_and_keep_their_other_columns():
    given = table()
    catalog = Catalog(given)
    assert list(catalog.events) == ["time", "latitude", "longitude", "depth_km", "magnitude", "event_id"]
    assert catalog.events["event_id"].to_dict() == {0: "b", 1: "a", 2: "c"}
    assert str(catalog.events["time"].dtype) == "datetime64[us, UTC]" and catalog.events["time"][0].year == 1509
    assert catalog.events["longitude"].tolist() == [179.0, 29.9, -179.0] and "Longitudes" in catalog.notes[0]
    pd.testing.assert_frame_equal(given, table())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"latitude": [0, 91, 0]}, "Row 2 has the latitude '91'"),
        ({"longitude": [0, 0, None]}, "Row 3 has no longitude"),
        ({"magnitude": ["big", 1, 2]}, "Row 1 has the magnitude 'big'"),
        ({"depth_km": [1, np.inf, 2]}, "Row 2 has the depth_km 'inf'"),
        ({"time": ["2020-01-01", "soon", "2020-01-02"]}, "Row 2 has the time 'soon'"),
        ({"time": [1.0, 2.0, 3.0]}, "plain numbers"),
    ],
)
def test_a_bad_value_is_named_with_its_row(changes, message):
    with pytest.raises(InputError, match=message):
        Catalog(table(**changes))


@pytest.mark.parametrize(
    ("limits", "kept"),
    [
        ({}, "bac"),
        ({"longitude": (170, -170)}, "bc"),
        ({"longitude": (170, 190)}, "bc"),
        ({"longitude": (-180, 180)}, "bac"),
        ({"longitude": (None, 30)}, "a"),
        ({"magnitude": (np.float32(2.1) + 1e-7, None)}, "ac"),
        ({"magnitude": (None, None), "depth_km": (None, 0)}, "c"),
        ({"time": (None, "1999-08-17 00:01:39")}, "b"),
        ({"time": ("1999-08-17 00:01:39", None), "latitude": (0, 90)}, "a"),
        ({"latitude": (50, 60)}, ""),
    ],
)
def test_select(limits, kept):
    assert "".join(Catalog(table()).select(**limits).events["event_id"]) == kept


def test_rows_set_aside_have_three_columns_even_when_there_are_none():
    assert Catalog(table()).set_aside.dtypes.to_dict() == {"line": "int64", "reason": "str", "text": "str"}
    with pytest.raises(InputError, match=r"line .*, reason and text"):
        Catalog(table(), set_aside=pd.DataFrame({"line": [3]}))


def picks(**changes):
    times = ["1999-08-17T00:01:45Z", "1999-08-17T00:01:49Z", "1999-08-17T03:01:50+03:00", "2020-01-01T00:00:00Z"]
    columns = {"event_id": ["a", "a", "c", "z"], "station": "ISK", "phase": ["P", "S", "P", "P"], "time": times}
    return pd.DataFrame(columns | changes)


def test_picks_follow_their_events():
    catalog = Catalog(table(), picks=picks())
    assert list(catalog.picks["event_id"]) == ["a", "a", "c"]
    assert catalog.picks["time"].dtype == "datetime64[us, UTC]"
    south = catalog.select(latitude=(None, 0)).picks
    assert south.to_dict("index") == {
        0: {"event_id": "c", "station": "ISK", "phase": "P", "time": pd.Timestamp("1999-08-17T00:01:50Z")}
    }
    assert catalog.select(time=(None, "1600-01-01")).picks is None
    assert Catalog(table()).picks is None and Catalog(table(), picks=pd.DataFrame()).picks is None


def test_picks_match_ids_that_are_numbers():
    assert len(Catalog(table(event_id=[1, 2, 3]), picks=picks(event_id=["1", "1", "3", "4"])).picks) == 3


@pytest.mark.parametrize(
    ("events", "given", "message"),
    [
        (table().drop(columns="event_id"), picks(), "no event_id column"),
        (table(), picks().drop(columns="phase"), "event_id, station, phase, time"),
        (table(), picks(time="noon"), "picks cannot be used. Row 1 has the time 'noon'"),
    ],
)
def test_unusable_picks_are_refused(events, given, message):
    with pytest.raises(InputError, match=message):
        Catalog(events, picks=given)


@pytest.mark.parametrize(
    ("places", "limits", "kept"),
    [
        ([178, 179.5, -179.5, -178], (179, None), [179.5, -179.5, -178]),
        ([178, 179.5, -179.5, -178], (-179, None), [-178]),
        ([178, 179.5, -179.5, -178], (None, -179), [178, 179.5, -179.5]),
        ([178, 179.5, -179.5, -178], (None, 181), [178, 179.5, -179.5]),
        ([178, 179.5, -179.5, -178], (None, 179), [178]),
        ([-170, -60, 30, 170], (0, None), [30, 170]),
        ([-120, -116], (242, None), [-116]),
        ([26, 30], (-180, None), [26, 30]),
        ([26, 30], (None, 180), [26, 30]),
        ([26, 30], (None, None), [26, 30]),
    ],
)
def test_one_limit_of_longitude_keeps_all_on_its_side_also_beyond_the_dateline(places, limits, kept):
    catalog = Catalog(pd.DataFrame({"time": "2020-01-01", "latitude": 0, "longitude": places}))
    assert catalog.select(longitude=limits).events["longitude"].tolist() == kept


def test_limits_that_go_the_long_way_round_the_earth_get_a_note():
    catalog = Catalog(pd.DataFrame({"time": "2020-01-01", "latitude": 0, "longitude": [29, 30.7, 175]}))
    swapped, across = catalog.select(longitude=(31, 30.5)), catalog.select(longitude=(170, -170))
    assert (len(swapped), len(across), across.notes) == (2, 1, catalog.notes)
    assert "long way round" in swapped.notes[-1]
