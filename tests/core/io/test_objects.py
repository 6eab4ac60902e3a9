"""Readers take open files, DataFrames and ObsPy's objects as they take paths."""

import io
import subprocess
import sys

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml

from core import InputError
from core.catalogs import read
from core.sources import read_instruments
from core.waveforms import counts_per_metre, epochs_of, read_picks, read_stations

CSV = "Origin time,Lat,Lon,Depth (m),Mag,Place\n2020-03-21 13:00:01,40.5,28.25,7500,2.5,Şile\n"
EVENT = [pd.Timestamp("2020-03-21T10:00:01Z"), 40.5, 28.25, 7.5, 2.5]


@pytest.mark.parametrize("mode", [{"mode": "rb"}, {"encoding": "utf-8"}])
def test_an_open_file(tmp_path, mode):
    (path := tmp_path / "mine.csv").write_text(CSV, encoding="utf-8")
    with path.open(**mode) as file:
        catalog = read(file, timezone="+03:00")
        with pytest.raises(InputError, match=r"mine\.csv is empty"):
            read(file)
    assert catalog.events.iloc[0, :6].tolist() == [*EVENT, "Şile"]
    with pytest.raises(InputError, match=r"mine\.csv cannot be opened"):
        read(file)


def test_what_cannot_be_read_is_named():
    with pytest.raises(InputError, match="mode 'rb'"):
        read(io.TextIOWrapper(io.BytesIO(CSV.encode("cp1254")), encoding="utf-8"))
    with pytest.raises(InputError, match="A list cannot be read"):
        read([1, 2])


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.astype(object),
        lambda frame: frame.convert_dtypes().astype({"Place": "category"}),
        lambda frame: frame.set_axis([17]),
        lambda frame: frame.astype({"Origin time": "datetime64[ns]"}),
        lambda frame: frame.astype({"Origin time": "datetime64[s]"}).set_index("Origin time"),
        lambda frame: frame.astype({"Origin time": "datetime64[s]"}).set_index("Origin time").rename_axis(None),
        lambda frame: frame.astype({"Origin time": "datetime64[s]"}).set_index("Origin time", drop=False),
    ],
)
def test_a_dataframe_is_read_as_its_file_is(change):
    frame = change(pd.read_csv(io.StringIO(CSV)))
    before = frame.copy()
    catalog = read(frame, timezone="+03:00")
    assert catalog.events.iloc[0].tolist() == [*EVENT, "Şile"]
    assert catalog.notes == read(io.StringIO(CSV), timezone="+03:00").notes
    pd.testing.assert_frame_equal(frame, before)


def test_a_dataframe_takes_options_and_sets_rows_aside():
    frame = pd.DataFrame({"when": ["03/04/2020", "05/04/2020", "06/04/2020"], "y": [40, 99, 41], "x": 28.0})
    columns = {"time": "when", "latitude": "y", "longitude": 3}
    with pytest.raises(InputError, match=r"The DataFrame has dates .* give date_order"):
        read(frame, columns=columns)
    catalog = read(frame, columns=columns, date_order="dmy")
    assert catalog.events["time"].dt.strftime("%m-%d").tolist() == ["04-03", "04-06"]
    assert catalog.set_aside["line"].tolist() == [2]


def test_a_dataframe_with_days_and_times_of_day():
    frame = pd.DataFrame({"date": [pd.Timestamp("2020-03-21")], "time": [pd.Timedelta("10:00:01")], "lat": 1, "lon": 2})
    assert read(frame).events["time"].tolist() == EVENT[:1]


def test_the_events_of_a_catalog_read_back_the_same():
    events = read(io.StringIO(CSV)).events.assign(depth_km=-6.0, event_id="007")
    pd.testing.assert_frame_equal(read(events).events, events)


def test_obspy_is_imported_only_by_those_who_use_it():
    code = (
        f"import io, sys; from core.catalogs import read; read(io.StringIO({CSV!a})); assert 'obspy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def event_with_picks():
    start = obspy.UTCDateTime(2020, 3, 21, 10, 0, 1)
    picks = [
        quakeml.Pick(
            time=start + seconds, waveform_id=quakeml.WaveformStreamID("KO", "ISK", "", "HHZ"), phase_hint=hint
        )
        for seconds, hint in ((1.25, "P"), (2.5, None), (9, "PcP"))
    ]
    picks[0].time_errors.uncertainty = 0.05
    origin = quakeml.Origin(time=start, latitude=40.5, longitude=28.25, depth=7500)
    origin.arrivals = [quakeml.Arrival(pick_id=picks[1].resource_id, phase="Sg", time_residual=-0.125)]
    planes = quakeml.NodalPlanes(nodal_plane_1=quakeml.NodalPlane(strike=270, dip=85, rake=-170))
    return quakeml.Event(
        origins=[origin],
        picks=picks,
        magnitudes=[quakeml.Magnitude(mag=2.5)],
        focal_mechanisms=[quakeml.FocalMechanism(nodal_planes=planes)],
    )


def test_an_obspy_catalog_keeps_its_picks_and_mechanisms_there_and_back():
    given = obspy.Catalog([quakeml.Event(picks=event_with_picks().picks), event_with_picks()])
    catalog = read(given)
    assert catalog.events.iloc[0, :5].tolist() == EVENT and len(catalog.set_aside) == 1
    assert catalog.picks["event_id"].tolist() == [str(given[1].resource_id)] * 3
    (back,) = catalog.to_obspy()
    assert [(pick.time, pick.waveform_id.id) for pick in back.picks] == [
        (p.time, "KO.ISK..HHZ") for p in given[1].picks
    ]
    assert [pick.phase_hint for pick in back.picks] == ["P", "Sg", "PcP"]
    assert (back.picks[0].time_errors.uncertainty, back.origins[0].arrivals[1].time_residual) == (0.05, -0.125)
    assert back.focal_mechanisms[0].nodal_planes.nodal_plane_1.rake == -170
    pd.testing.assert_frame_equal(read(catalog.to_obspy()).picks, catalog.picks)
    assert read_picks(obspy.Catalog([given[1]]))["phase"].tolist() == ["P", "S"]


def test_a_bad_pick_does_not_stop_a_catalog():
    event = event_with_picks()
    event.picks[0].waveform_id.station_code = ""
    event.picks[2].evaluation_status = "rejected"
    catalog = read(obspy.Catalog([event]))
    assert catalog.picks["phase"].tolist() == ["Sg"]
    assert sum("were left out: 1" in note for note in catalog.notes) == 2
    assert read(obspy.Catalog([quakeml.Event(origins=event.origins)])).picks is None


def test_an_inventory_gives_stations_and_responses():
    inventory = obspy.read_inventory()
    stations = read_stations(inventory).set_index("station")
    assert stations.loc["FUR"].tolist() == pytest.approx([48.162899, 11.2752, 565, "GR"])
    epochs, frequencies_hz = epochs_of(read_instruments(inventory)), np.array([0.1, 1.0])
    for time in ("2006-12-01", "2007-06-01", "2009-08-24"):  # The sensor was changed twice.
        epoch = next(epoch for epoch in epochs if epoch.covers("BW.RJOB..EHE", pd.Timestamp(time, tz="UTC")))
        theirs = inventory.get_response("BW.RJOB..EHE", obspy.UTCDateTime(time))
        expected = theirs.get_evalresp_response_for_frequencies(frequencies_hz, output="DISP")
        np.testing.assert_allclose(counts_per_metre(epoch.response, frequencies_hz), expected)
        assert (epoch.azimuth, epoch.dip) == (90, 0)
