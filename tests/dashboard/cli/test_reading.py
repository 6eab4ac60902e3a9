import argparse
from pathlib import Path

import obspy
import pytest

from core import InputError
from core.waveforms import Instruments, epochs_of, read_picks, read_stations
from dashboard.cli.reading import Answers, add_reading, station_files
from dashboard.state.read_options import ReadOptions


def answers(*flags):
    parser = argparse.ArgumentParser()
    add_reading(parser, "picks", "events", "stations", "model")
    return Answers(parser.parse_args(flags), picks=True, events=True, stations=True, model=None)


def test_a_question_names_the_flag_that_answers_it(tmp_path):
    (picks := tmp_path / "picks.csv").write_text("event,station,phase,time\n1,A,P,03/04/2014 10:01:11.95\n")
    with pytest.raises(InputError, match=r"The flag is --date-order picks:dmy\|mdy"):
        answers("--date-order", "events:dmy").read("picks", read_picks, picks)
    given = answers("--date-order", "picks:mdy", "--date-order", "dmy", "--timezone", "+03:00")
    assert f"{given.read('picks', read_picks, picks)['time'][0]:%F %R}" == "2014-03-04 07:01"

    (stations := tmp_path / "stations.csv").write_text("station,lat,lon,elevation\nA,40,29,1.2\n")
    with pytest.raises(InputError, match=r"The flag is --elevation-unit km\|m"):
        answers().read("stations", read_stations, stations)
    assert answers("--elevation-unit", "km").read("stations", read_stations, stations)["elevation_m"][0] == 1200


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--depth-unit", "m"), "picks:m or events:m"),
        (("--depth-unit", "model:m"), "applies to no file"),
        (("--elevation-unit", "feet"), "km or m, not 'feet'"),
    ],
)
def test_an_answer_must_fit_one_file(flags, message):
    with pytest.raises(InputError, match=message):
        answers(*flags)


def test_each_reader_gets_its_own_options():
    options = ReadOptions(timezone="UTC", elevation_unit="km", columns="station=2")
    assert options.arguments(read_stations) == {"elevation_unit": "km", "columns": {"station": 2}}
    assert options.arguments(read_picks) == options.arguments() == {"timezone": "UTC", "columns": {"station": 2}}


def test_dataless_seed_as_stations_keeps_its_responses():
    path = Path(obspy.__file__).parent / "io" / "xseed" / "tests" / "data" / "dataless.seed.BW_FURT"
    epochs = epochs_of(Instruments(station_files(path, read_stations(path))))
    assert {each.codes[3] for each in epochs if each.response} == {"EHZ", "EHN", "EHE"}
