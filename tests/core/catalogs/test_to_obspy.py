"""Picks and mechanisms reach QuakeML and ObsPy."""

import io

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate

from core.catalogs import Catalog, _write_text, catalog_bytes, load_bundled, losses, read_bytes
from core.waveforms import picks_from_bytes


@pytest.fixture
def catalog():
    events = {
        "time": ["2020-01-03", "1509-09-10", "2020-01-02", "2020-01-01"],
        "latitude": 40.5,
        "longitude": 29.0,
        "depth_km": [7.5, np.nan, 3, 4],
        "magnitude": [2.5, 7.2, np.nan, 1],
        "event_id": ["late", "old", "quiet", "early"],
        "event_type": ["quarry blast", "earthquake", None, None],
    }
    picks = {
        "event_id": ["late", "early", "late"],
        "station": ["ISK", 'A"<&', "ISK"],
        "phase": ["P", "P", "S"],
        "time": ["2020-01-03T00:00:02.123456Z", "2020-01-01T00:00:01Z", "2020-01-03T00:00:04Z"],
        "network": ["KO", None, "KO"],
        "channel": ["HHZ", None, "HHN"],
        "error_s": [0.05, np.nan, 0.1],
        "residual_s": [-0.2, 0.0, np.inf],
    }
    return Catalog(pd.DataFrame(events), notes=["Simulated."], picks=pd.DataFrame(picks))


@pytest.mark.parametrize("block", [1, 3, 100])
def test_each_event_gets_its_own_picks(catalog, block, monkeypatch):
    monkeypatch.setattr(_write_text, "_BLOCK", block)
    events = catalog.to_obspy()
    assert [str(event.resource_id).rpartition("/")[2] for event in events] == ["old", "early", "quiet", "late"]
    assert [[pick.waveform_id.id for pick in event.picks] for event in events] == [
        *([], ['.A"<&..'], []),
        ["KO.ISK..HHZ", "KO.ISK..HHN"],
    ]
    late, origin = events[3], events[3].preferred_origin()
    assert (late.event_type, origin.depth, late.preferred_magnitude().mag) == ("quarry blast", 7500, 2.5)
    assert late.picks[0].time == obspy.UTCDateTime(2020, 1, 3, 0, 0, 2, 123456)
    assert late.picks[0].time_errors.uncertainty == 0.05
    assert [(a.pick_id, a.phase, a.time_residual) for a in origin.arrivals] == [
        (late.picks[0].resource_id, "P", -0.2),
        (late.picks[1].resource_id, "S", None),
    ]
    assert events[0].origins[0].time.year == 1509 and not events[2].magnitudes
    assert events.comments[0].text == "Simulated."


def test_picks_are_valid_quakeml_and_read_back(catalog):
    content = catalog_bytes(catalog, "quakeml")
    assert _validate(io.BytesIO(content))
    again, columns = read_bytes(content, name="a.xml"), ["event_id", "station", "phase", "time", "error_s"]
    pd.testing.assert_frame_equal(again.events, catalog.events)
    picks = picks_from_bytes(content, events=again)
    pd.testing.assert_frame_equal(picks[columns], catalog.picks[columns].sort_values("time", ignore_index=True))
    assert losses(catalog, "quakeml") == [] and "picks (3)" in losses(catalog, "csv")[0]


def test_mechanisms_and_tensors_reach_obspy():
    catalog = load_bundled("gcmt").select(time=("1999-08-17", "1999-08-18"), magnitude=(7, None))
    (event,), row = catalog.to_obspy(), catalog.events.iloc[0]
    mechanism = event.preferred_focal_mechanism()
    assert mechanism.nodal_planes.nodal_plane_2.strike == row["strike2"]
    assert mechanism.moment_tensor.tensor.m_tp == row["mtp_nm"]
    assert mechanism.moment_tensor.derived_origin_id == event.preferred_origin_id
    assert len(catalog.select(time=(None, 1900)).to_obspy()) == 0
