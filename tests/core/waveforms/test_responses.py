import gzip
import io
import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Response

from core import InputError
from core.waveforms import counts_per_metre, epochs_of, instruments_from_bytes, read_instruments, read_stations

OBSPY = Path(obspy.__file__).parent / "io"
HZ = np.array([0.05, 1.0, 5.0])
S = 2j * np.pi * HZ
SEISMOMETER = 4e8 * S**3 / ((S + 0.2) ** 2 + 0.2**2)
POLES = "POLES 2\n-0.2 0.2\n-0.2 -0.2\n"
SAC = f"ZEROS 3\n{POLES}CONSTANT 4e8\n"
ISOLA = "A0\n2\ncount-->m/sec\n5e-9\nzeroes\n2\n0 0\n0 0\npoles\n2\n-0.2 0.2\n-0.2 -0.2\nInfo: 01-Jan-2020 ISK\n"


def epoch(text, name="ISKBHZ.pz"):
    (found,) = epochs_of(instruments_from_bytes([(name, text.encode())]))
    return found


@pytest.mark.parametrize(
    "text",
    [
        SAC,
        ISOLA,
        SAC.replace("\n", "\r"),
        f"* INPUT UNIT NM\nCONSTANT 0.4\nZEROS 3\n* The sensor's poles\n{POLES}",
        f"* INPUT UNIT : M/S\nZEROS 2\n{POLES}CONSTANT 4D8\n",
        f"* INPUT UNIT : M/S\n{SAC}",
        f"* INPUT UNIT : nm/s**2\nZEROS 1\n{POLES}CONSTANT 0.4\n",
    ],
)
def test_poles_and_zeros_give_the_analytic_response(text):
    assert counts_per_metre(epoch(text).response, HZ) == pytest.approx(SEISMOMETER)


def test_a_pressure_sensor_has_no_response_to_motion():
    assert epoch(f"* INPUT UNIT : PA\n{SAC}").response is None


@pytest.mark.parametrize("unit", ["NM/S**2", "nm/sec**2", "NM/(S**2)", "NM/S/S"])
def test_nanometres_count_in_any_spelling(unit):
    response = Response.from_paz([], [], 2.0, input_units="M/S**2", output_units="COUNTS")
    response.response_stages[0].input_units = unit
    assert counts_per_metre(response, HZ) == pytest.approx(2e9 * S**2)


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("SAC_PZs_KO_ISK_BHZ__2010.001.00.00.00", ("KO", "ISK", None, "BHZ")),
        ("SAC_PZs_ISK_BHZ_00", (None, "ISK", "00", "BHZ")),
        ("SACPZ.KO.ISK.--.BHZ", ("KO", "ISK", "", "BHZ")),
        ("pz/ko.isk.hhn.sacpz", ("KO", "ISK", None, "HHN")),
        ("KO_ISK_10_HH1.txt", ("KO", "ISK", "10", "HH1")),
        ("ISK.BHZ.pz", (None, "ISK", None, "BHZ")),
        ("SGT01HHE.pz", (None, "SGT01", None, "HHE")),
    ],
)
def test_names_are_understood_in_their_common_forms(name, codes):
    assert epoch(SAC, name).codes == codes


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (SAC, "sensor.pz", "does not say which channel"),
        (ISOLA[:-35], "ISKBHZ.pz", "cut off"),
        (f"CONSTANT 4e8\nZEROS 3\n{POLES[:-10]}", "ISKBHZ.pz", "1 of its 2 poles"),
    ],
)
def test_what_cannot_be_used_is_explained(text, name, message):
    with pytest.raises(InputError, match=message):
        epoch(text, name)


@pytest.mark.parametrize(
    ("name", "codes"),
    [("SAC_PZs_AAA1_BHZ", (None, "AAA1", None, "BHZ")), ("XXAAA2_HHZ10.pz", ("XX", "AAA2", "10", "HHZ"))],
)
def test_the_misread_samples(reference_data, name, codes):
    (found,) = epochs_of(read_instruments(reference_data / "misread" / name))
    assert (found.codes, abs(counts_per_metre(found.response, HZ)[1])) == (codes, pytest.approx(3.77e9, rel=0.002))
    if codes[0]:
        assert (found.latitude, found.longitude, found.since_s) == (40.7312, 29.1044, 1420070400)


def test_isola_files_are_flat_to_velocity(reference_data):
    epochs = epochs_of(read_instruments(reference_data / "sargans" / "pzfiles"))
    assert len({each.codes for each in epochs}) == 27
    for each in epochs:
        velocity = np.abs(counts_per_metre(each.response, HZ) / S)
        assert velocity[0] == pytest.approx(velocity[1], rel=0.1)
        assert 1e8 < velocity[1] < 1e10


@pytest.mark.parametrize("file", ["dataless.seed.BW_FURT", "RESP.BW.FURT..EHZ"])
def test_seed_and_resp_agree_with_obspy_under_any_name(tmp_path, file):
    path = OBSPY / "xseed" / "tests" / "data" / file
    shutil.copy(path, tmp_path / "anything")
    station = obspy.read_inventory(path).select(channel="EHZ")[0][0]
    expected = station[0].response.get_evalresp_response_for_frequencies(HZ, output="DISP")
    place = [np.nan] * 2 if "RESP" in file else [station.latitude, -90]
    for instruments in (read_instruments(tmp_path), read_instruments(io.BytesIO(gzip.compress(path.read_bytes())))):
        found = next(each for each in epochs_of(instruments) if each.codes == ("BW", "FURT", "", "EHZ"))
        assert counts_per_metre(found.response, HZ) == pytest.approx(expected)
        assert [found.latitude, found.dip] == pytest.approx(place, nan_ok=True)


def test_a_resp_file_cut_after_the_sensor_gives_no_response():
    whole = (OBSPY / "xseed" / "tests" / "data" / "RESP.BW.FURT..EHZ").read_bytes()
    cut = whole[: whole.index(b"\n", whole.index(b"B058F06")) + 1]
    assert [each.response for each in epochs_of(instruments_from_bytes([("cut", cut)]))] == [None, None]


def test_dataless_seed_gives_the_places_of_stations():
    path = OBSPY / "xseed" / "tests" / "data" / "dataless.seed.BW_FURT"
    station = obspy.read_inventory(path)[0][0]
    assert read_stations(path).to_numpy().tolist() == [
        ["FURT", station.latitude, station.longitude, station.elevation, "BW"]
    ]


def test_a_list_without_headings_is_found_among_other_files_by_its_name():
    files = {"in/station.dat": b"ISK 41.06 29.05\n", "delays.dat": b"YLV 0.12 0.21\n", "stations.txt": b"See above."}
    (found,) = epochs_of(instruments_from_bytes(files.items()))
    assert (found.codes[1], found.latitude, found.longitude) == ("ISK", 41.06, 29.05)
