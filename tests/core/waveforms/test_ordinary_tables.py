"""Stations and picks as people and other programs write them."""

import io
import pickle

import pandas as pd
import pytest

from core import InputError
from core._base.phases import p_or_s
from core.catalogs import Unsettled
from core.clustering import read_regions
from core.location import read_hypodd_stations, station_numbers
from core.waveforms import picks_from_bytes, read_picks, read_stations, stations_from_bytes

PLACES = "station,lat,lon,elevation\nAAA,40.5,29.5,{}\nBBB,40.6,29.6,{}\n"


def notes(table):
    return " ".join(table.attrs["notes"])


def picks_of(rows, more="", **options):
    return picks_from_bytes(
        f"event,station,phase,time{more}\n{rows}".replace("@", "2020-03-21T10:").encode(), **options
    )


@pytest.mark.parametrize(
    ("file", "first"),
    [
        ("misread/stations_elevation_km.txt", ["AAA1", 63.61204, -19.04417, 1342]),
        ("misread/tables/stations_thousands.csv", ["DYJN", 64.6836, -17.13372, 1381]),
        ("misread/tables/stations_thousands_points.csv", ["DYJN", 64.6836, -17.13372, 1381]),
        ("misread/tables/stations_code_name.csv", ["ISK", 41.0656, 29.0592, 132]),
        ("misread/tables/stations_turkish.csv", ["ISK", 41.0656, 29.0592, 132]),
        ("misread/tables/stations_units_row.csv", ["ISK", 41.0656, 29.0592, 132]),
        ("misread/tables/stations_west.csv", ["PAS", 34.148, -118.171, 257]),
        ("sargans/network.stn", ["LIENZ", 47.2946, 9.4927, 0]),
        ("alaska/station_coordinates.txt", ["NP_8040_D0", 61.21349, -149.89328, 28]),
        ("icequakes/stations.txt", ["SKR01", 64.32799, -17.22406, 1295.1]),
    ],
)
def test_sample_stations(reference_data, file, first):
    assert read_stations(reference_data / file).iloc[0, :4].tolist() == pytest.approx(first)


def test_sample_picks_and_regions(reference_data):
    folder = reference_data / "misread" / "tables"
    stations = read_stations(folder.parent / "stations_elevation_km.txt")
    assert (len(stations), stations["elevation_m"].iloc[-1]) == (5, 223) and "taken as km" in notes(stations)
    gamma = read_picks(folder.parent / "gamma_picks.csv")
    assert gamma["event_id"].tolist() == list("000111") and "were left out: 3" in notes(gamma)
    times = read_picks(folder / "picks_seconds_column.csv")["time"]
    assert times.dt.strftime("%T.%f").tolist() == ["00:01:11.950000", "00:01:14.220000"]
    with pytest.raises(InputError, match="seconds of the picks are lost"):
        read_picks(folder / "picks_excel_minutes.csv")
    assert read_picks(folder / "picks_hash_id.csv")["event_id"].tolist() == ["#1", "2"]
    assert not {"latitude", "longitude"} & set(read_picks(folder / "picks_station_coords.csv"))
    assert read_picks(folder / "picks_dayfirst.csv", date_order="dmy")["time"][0].month == 4
    assert read_regions(folder / "regions_cp1254.geojson")[0].name == "Çınarcık"


@pytest.mark.parametrize(
    ("given", "unit", "metres", "note"),
    [
        ((1.25, 0.304), None, [1250, 304], "taken as km"),
        ((1.25, 0.304), "m", [1.25, 0.304], ""),
        ((1.2, 0.3), "km", [1200, 300], ""),
        ((-2.105, 0.01), None, [-2105, 10], "taken as km"),
        ((2, 5), None, [2, 5], "taken as metres"),
        ((-999, 120), None, [0, 120], "no elevation"),
        ((-999, -1200), None, [-999, -1200], ""),
    ],
)
def test_the_unit_of_elevations(given, unit, metres, note):
    stations = stations_from_bytes(PLACES.format(*given).encode(), elevation_unit=unit)
    assert stations["elevation_m"].tolist() == pytest.approx(metres) and note in notes(stations)


def test_a_heading_keeps_its_own_unit():
    text = PLACES.format(120, 30).replace("elevation", "ELEVATION [m]")
    stations = stations_from_bytes(text.encode(), elevation_unit="km")
    assert stations["elevation_m"].tolist() == [120, 30] and "km was not used" in notes(stations)


@pytest.mark.parametrize("given", [(1.2, 0.3), (3.25, 6.71)])
def test_a_question_serves_a_form_too(given):
    with pytest.raises(Unsettled, match="give elevation_unit") as caught:
        stations_from_bytes(PLACES.format(*given).encode())
    asked = pickle.loads(pickle.dumps(caught.value))  # It crosses from a worker so.
    assert (asked.option, asked.choices) == ("elevation_unit", {"km": "Kilometres", "m": "Metres"})
    assert asked.question.endswith("in metres. Which unit are its elevations in?")


@pytest.mark.parametrize(
    "text",
    [
        "AAA 40.5 29.5 1250\n",
        "29.5 40.5 XX AAA HHZ 1.250\n",
        "GTSRCE AAA LATLON 40.5 29.5 0.05 1.3\n",
        "id\tlongitude\tlatitude\televation(m)\nXX.AAA..HH\t29.5\t40.5\t1250\n",
        "ID,Name,Code,Lat,Lon,Alt\n1,Adalar,AAA,40.5,29.5,1250\n",
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
        "XX|AAA|40.5|29.5|1250|New, vault|2010-01-01T00:00:00|\nXX|AAA|40|29|9|Old|2001-01-01|2010-01-01\n",
    ],
    ids=["hypoDD", "REAL", "NonLinLoc", "GaMMA", "names", "FDSN"],
)
def test_other_programs_stations(text):
    assert stations_from_bytes(text.encode()).iloc[:, :4].to_numpy().tolist() == [["AAA", 40.5, 29.5, 1250]]


def test_columns_of_stations_can_be_chosen():
    with pytest.raises(Unsettled, match="no known order"):
        stations_from_bytes(b"29.5 40.5 AAA\n")
    chosen = stations_from_bytes(b"29.5 40.5 AAA\n", columns={"longitude": 1, "latitude": 2, "station": 3})
    assert chosen.to_numpy().tolist() == [["AAA", 40.5, 29.5, 0]]
    content = b"station,lat,lon,Z (km)\nAAA,40.5,29.5,1.5\n"
    assert "not used: Z (km)" in notes(stations_from_bytes(content))
    assert stations_from_bytes(content, columns={"elevation_m": "z (km)"})["elevation_m"][0] == 1500
    with pytest.raises(Unsettled, match="no column 'up'"):
        stations_from_bytes(content, columns={"elevation_m": "up"})


def test_hypodd_stations_in_km():
    assert read_hypodd_stations(io.BytesIO(b"AAA 40.5 29.5 1.25\n"))["elevation_m"][0] == 1250
    assert read_hypodd_stations(io.BytesIO(b"AAA 40.5 29.5 1.25\n"), elevation_unit="m")["elevation_m"][0] == 1.25


def test_only_first_arrivals_are_p_or_s():
    names = pd.Series(["P", "pg", "iPn", "Sb", "ES", "PcP", "pP", "sS", "PKP", "SKS", "", None])
    assert "".join(p_or_s(names).fillna("-")) == "PPPSS-------"


def test_rows_that_belong_to_no_event():
    picks = picks_of("1,A,P,@00:01.5\n#1,B,P,@00:02.5\n-1.0,C,P,@00:03.5\n#2,D,P,@05:01.5\n")
    assert picks["station"].tolist() == ["A", "D"]
    with pytest.raises(InputError, match="Associate"):
        picks_of("-1,A,P,@00:01.5\n")
    old = picks_from_bytes(b"id,timestamp,type,prob,event_idx\nXX.A..HH,2020-03-21T10:00:01.5,p,0.9,4\n")
    assert old.loc[0, ["event_id", "station", "phase"]].tolist() == ["4", "A", "P"]


@pytest.mark.parametrize("written", ["1234567.0", '"1,234,567"', "1 234 567", "1.234.567"])
def test_ids_that_were_saved_as_numbers(written):
    assert picks_of(f"{written},A,P,@00:01.5\n")["event_id"][0] == "1234567"


def test_impossible_picks():
    with pytest.raises(InputError, match="seconds of the picks are lost"):
        picks_of("".join(f"1,{code},P,@01:00\n" for code in "ABCD"))
    swapped = [f"1,{code},S,@00:01.5\n1,{code},P,@00:03.5\n" for code in "ABC"]
    with pytest.raises(InputError, match="S is not after P in 3 of 3"):
        picks_of("".join(swapped))
    assert "A of event 1" in notes(picks_of(swapped[0]))
    assert "time zones" in notes(picks_of("1,A,P,@00:01.5,2020-03-21T07:00:00\n", ",origin_time"))


def test_what_picks_say_of_their_events():
    picks = picks_of("1,A,P,@00:01.5,40,29,7500,2.1\n1,B,P,@00:02.5,40,29,7500,2.4\n", ",lat,lon,depth,ml")
    assert picks.loc[1, ["latitude", "depth_km"]].tolist() == [40, 7.5] and "magnitude" not in picks
    assert "latitude" not in picks_of("1,A,P,@00:01.5,40,29\n2,A,P,@09:02.5,40,29\n", ",lat,lon")
    assert picks_of("1,A,P,@00:01.5,500\n", ",depth", depth_unit="m")["depth_km"][0] == 0.5
    with pytest.raises(InputError, match="line 2: the latitude '140'"):
        picks_of("1,A,P,@00:01.5,140,29\n", ",lat,lon")


@pytest.mark.parametrize("no_unit", ["", "-"])
def test_a_row_of_units_may_hold_only_seconds(no_unit):
    assert picks_of(f"{no_unit},,,,s\n1,ISK,P,@00:01.5,0.1\n", ",error")["error_s"].tolist() == [0.1]


def test_totals_are_no_station_but_a_code_like_them_is():
    stations = stations_from_bytes((PLACES.format(10, 20) + "SUM,41,29,30\nTotal,81.1,59.1,60\n").encode())
    assert stations["station"].tolist() == ["AAA", "BBB", "SUM"] and "line 5" in notes(stations)


def test_stations_written_with_their_network_match_picks_written_either_way():
    text = PLACES.format(10, 20).replace("AAA", "KO.AAA").replace("BBB", "TU.BBB")
    stations = stations_from_bytes(text.encode())
    assert station_numbers(picks_of("1,TU.BBB,P,@00:01.5\n")["station"], stations).tolist() == [1]
    assert station_numbers(pd.Series(["TU.BBB", "AAA", "TU.AAA"]), stations).tolist() == [1, 0, -1]
    assert stations_from_bytes(text.replace("BBB", "AAA").encode())["station"].tolist() == ["KO.AAA", "TU.AAA"]
