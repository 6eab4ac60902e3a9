import io

import pandas as pd
import pytest
from obspy import UTCDateTime
from obspy.core import event as quakeml
from obspy.core import inventory

from core import InputError
from core.catalogs import read
from core.waveforms import picks_from_bytes, read_picks, read_stations, stations_from_bytes

PICKS = """event,station,phase,time
007,NA,P,2020-03-21T10:00:01.25Z
007,NA,S,2020-03-21T10:00:02.50Z
20200321110000123,0012,P,2020-03-21T11:00:03.75Z
"""
TIMES = pd.to_datetime(["2020-03-21T10:00:01.25Z", "2020-03-21T10:00:02.50Z", "2020-03-21T11:00:03.75Z"])


@pytest.mark.parametrize(
    "content",
    [
        PICKS.encode(),
        PICKS.encode("utf-16"),
        PICKS.replace("\n", "\r\n").encode("utf-8-sig"),
        PICKS.replace(",", ";").replace(".", ",").encode(),
        PICKS.replace(",", "\t").replace("2020-03-21T", "21/03/2020 ").encode(),
        ("My picks\n\n" + PICKS.replace("event,station,phase,time", "Event ID, Sta, Phase, Pick time (UTC)")).encode(),
        PICKS.replace("time", "date,time").replace("T", ",").replace(",P,", ",Pg,").encode(),
        PICKS.replace(",NA,", ",XX.NA..HHZ,").encode(),
    ],
    ids=range(8),
)
def test_picks_as_people_save_them(content):
    picks = picks_from_bytes(content)
    assert picks[["event_id", "station", "phase"]].to_numpy().tolist() == [
        ["007", "NA", "P"],
        ["007", "NA", "S"],
        ["20200321110000123", "0012", "P"],
    ]
    assert list(picks["time"]) == list(TIMES) and picks["time"].dtype == "datetime64[us, UTC]"


def test_what_is_left_out_is_told():
    picks = picks_from_bytes(f"{PICKS}8,A,pP,2020-03-21T12:00Z\n8,A,P,\n007,NA,Pn,2020-03-21T10:00:09Z\n".encode())
    assert list(picks["time"]) == list(TIMES)
    assert [word in " ".join(picks.attrs["notes"]) for word in ("without a time", "'pP'", "repeated")] == [True] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        (PICKS.replace("phase", "colour"), "no column for phase"),
        (PICKS.replace("03-21T10:00:02", "03-41T10:00:02"), "line 3: the time '2020-03-41"),
        (PICKS.replace("20200321110000123", "2.02003E+16"), "line 4.*spreadsheet"),
        ("<quakeml><eventParameters/></quakeml>", "no P or S picks"),
        ("<quakeml><eventParameters>", "cut short"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><quakeml>&a;</quakeml>', "DOCTYPE"),
    ],
    ids=range(7),
)
def test_bad_picks(text, message):
    with pytest.raises(InputError, match=message):
        picks_from_bytes(text.encode())


def test_quakeml_as_obspy_writes_it():
    stream = quakeml.WaveformStreamID("XX", "AAA", "", "HHZ")
    found = [quakeml.Pick(time=UTCDateTime(time.isoformat()), waveform_id=stream, phase_hint="P") for time in TIMES]
    found[2].evaluation_status = "rejected"
    origins = [quakeml.Origin(time=UTCDateTime(2020, 3, 21, 10), latitude=40, longitude=28, depth=d) for d in (1, 7500)]
    origins[1].arrivals = [quakeml.Arrival(pick_id=found[1].resource_id, phase="Sg")]
    event = quakeml.Event(picks=found, origins=origins, magnitudes=[quakeml.Magnitude(mag=0.0)])
    event.preferred_origin_id = origins[1].resource_id
    file = io.BytesIO()
    quakeml.Catalog([event]).write(file, format="QUAKEML")
    picks = picks_from_bytes(file.getvalue())
    assert list(picks["time"]) == list(TIMES[:2]) and list(picks["phase"]) == ["P", "S"]
    assert picks.loc[0, ["network", "channel", "depth_km", "magnitude"]].tolist() == ["XX", "HHZ", 7.5, 0.0]


def test_the_iceland_files(reference_data):
    folder = reference_data / "iceland_dike"
    picks = read_picks(folder / "quakemigrate_picks.csv", events=read(folder / "quakemigrate_events.csv"))
    assert (len(picks), picks["event_id"].nunique()) == (457, 27)
    assert (picks["time"] - picks["origin_time"]).dt.total_seconds().between(0, 20).all()
    assert set(picks["station"]) <= set(read_stations(folder / "stations.csv")["station"])


def test_stations_from_stationxml_and_tables():
    epochs = [inventory.Station("AAA", 40 + n, 28.5, -670, start_date=UTCDateTime(2000 + n, 1, 1)) for n in (1, 0)]
    file = io.BytesIO()
    inventory.Inventory([inventory.Network("XX", epochs)]).write(file, format="STATIONXML")
    stations = stations_from_bytes(file.getvalue())
    assert stations.to_numpy().tolist() == [["AAA", 41.0, 28.5, -670.0, "XX"]] and "AAA" in stations.attrs["notes"][0]

    stations = stations_from_bytes(b"Station;Lat;Lon;Elevation (km)\n001;40,5;190;1,5\nBBB;;;\nCCC;41;28;\n")
    assert stations.to_numpy().tolist() == [["001", 40.5, -170.0, 1500.0], ["CCC", 41.0, 28.0, 0.0]]
    assert "BBB" in stations.attrs["notes"][0] and "CCC" in stations.attrs["notes"][1]
    with pytest.raises(InputError, match="line 2: the latitude '140'"):
        stations_from_bytes(b"station,latitude,longitude\nAAA,140,28\n")
