"""SeisComP XML, CMTSOLUTION, GSE2.0, JMA, Hypoinverse, Centennial, ZMAP's .mat, and what ObsPy reads for us."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from scipy.io import savemat

from core import InputError
from core._io import limits
from core.catalogs import read
from core.catalogs._read import read_bytes
from core.sources import moment_tensor
from tests.core.catalogs.test_structured import assert_has, damaged
from tests.samples.agency_samples import (
    CENTENNIAL,
    GSE2,
    SEISCOMP,
    Y2000,
    ZMAP_ROWS,
    cmtsolution,
    columns,
    jma,
)
from tests.samples.structured_samples import ISF, NONLINLOC, origin, quakeml

OBSPY = Path(obspy.__file__).parent / "io"
SAMPLES = (
    "nonlinloc_blank_gtlevel.hyp zmap_matrix.mat seiscomp.xml CMTSOLUTION jma_hypocentres.dat hypoinverse_summary.sum "
    "gse2_bulletin.txt centennial.cat isc_mb1.isf isc_other_origin.isf isc_gcmt_mw.isf"
)


def catalog(text):
    return read_bytes(text.encode() if isinstance(text, str) else text, name="sample")


def only(text):
    found = catalog(text)
    assert (len(found), len(found.set_aside)) == (1, 0)
    return found.events.iloc[0]


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("name", SAMPLES.split())
def test_samples_have_their_known_values(name, reference_data):
    expected = pd.read_csv(reference_data / "misread" / "expected.csv", index_col="file").loc[name]
    found = read(reference_data / "misread" / name)
    assert (len(found), len(found.set_aside)) == (expected["events"], 0)
    event = found.events.set_index("time").loc[pd.Timestamp(expected["time"])]
    assert_has(event, **expected[["latitude", "longitude", "depth_km", "magnitude"]])


@pytest.mark.parametrize(
    ("sizes", "taken", "borrowed"),
    [
        ("mb 3.8 IDC 11, mb1 4.0 IDC 11, mbtmp 3.9 IDC 11, Ms1 4.2 IDC 11, ms1mx 4.1 IDC 11", 3.8, False),
        ("mb1 4.0 IDC 11, ML 3.5 ISK 12", 3.5, True),
        ("mb1 4.0 IDC 11", 4.0, False),
        ("mb 5.4 ISC 11, MS 5.7 ISC 11, ML 5.8 ISC 11", 5.4, False),
        ("mb 6.1 ISC 11, MS 7.7 ISC 11", 7.7, False),
        ("mb 5.0 MOS 12, mb 4.3 IDC 13, mb 4.5 NEIC 14, MD 4.9 ATH 15", 4.5, True),
        ("mb 5.0 MOS 12, MD 4.1 ISC 11", 4.1, False),
        ("Mw 5.6 ISC 11, MW 5.9 GCMT 12, Mww 6.0 NEIC 13", 5.9, True),
        ("Mw 5.6 ISC 11, Mww 6.0 NEIC 13, MS 6.2 ISC 11", 5.6, False),
    ],
)
def test_isf_and_quakeml_choose_the_same_magnitude(sizes, taken, borrowed):
    sizes = [size.split() for size in sizes.split(", ")]
    lines = "".join(f"{kind:<5} {value:>4}{'':10}{author:<9} {of:>8}\n" for kind, value, author, of in sizes)
    elements = "".join(
        f"<magnitude><mag><value>{value}</value></mag><type>{kind}</type><originID>{of}</originID>"
        f"<creationInfo><author>{author}</author></creationInfo></magnitude>"
        for kind, value, author, of in sizes
    )
    for text in (ISF[: ISF.index("mb     4.9")] + lines + "\nSTOP\n", quakeml(origin("11") + elements)):
        assert only(text)["magnitude"] == taken
        assert ("For 1 event the magnitude is another origin's" in " ".join(catalog(text).notes)) == borrowed


@pytest.mark.parametrize(
    ("written", "kind", "certainty"),
    [
        ("<type>earthquake</type><typeCertainty>known</typeCertainty>", "earthquake", "known"),
        ("<type>explosion</type><typeCertainty>suspected</typeCertainty>", "explosion", "suspected"),
        ("<type>suspected mine explosion</type>", "mining explosion", "suspected"),
        ("<type>se</type>", "earthquake", "suspected"),
        ("<type>suspected sonic bang</type>", "sonic bang", "suspected"),
    ],
)
def test_the_certainty_of_an_events_type_is_kept(written, kind, certainty):
    assert_has(only(quakeml(origin() + written)), event_type=kind, event_type_certainty=certainty)


def test_counts_of_stations_are_kept():
    quality = "<quality><associatedStationCount>41</associatedStationCount></quality></origin>"
    assert only(quakeml(origin().replace("</origin>", quality)))["associated_station_count"] == 41
    assert only(ISF)["station_count"] == 30


def test_nonlinloc_may_leave_values_blank():
    lines = "QML_OriginQuality  gtLevel   minDist 6\nQML_OriginUncertainty  horUnc   minHorUnc 1 maxHorUnc 2\n"
    assert_has(only(NONLINLOC.replace("END_NLLOC", lines + "END_NLLOC")), horizontal_error_km=2, depth_km=8.125)


@pytest.mark.parametrize("space", ["gfz-potsdam.de/ns/seiscomp3-schema/0.5", "gfz.de/ns/seiscomp-schema/0.99"])
def test_seiscomp_is_in_kilometres_in_every_version(space):
    found = catalog(SEISCOMP.replace("SPACE", space))
    assert_has(found.events.squeeze(), latitude=40.5, depth_km=8, magnitude=3.1, event_id="e", strike1=85)
    assert_has(found.events.squeeze(), horizontal_error_km=1.5, depth_error_km=2, other_magnitudes="mb 3.4")
    assert_has(found.picks.squeeze(), station="ABCD", phase="Pg", weight=0.5)
    assert list(found.set_aside["reason"]) == ["The event has no origin."]
    assert "Left out for belonging to no event: 1 origin." in found.notes


def test_seiscomp_origins_without_events_are_the_events():
    found = catalog(SEISCOMP[: SEISCOMP.index("<event ")] + "</EventParameters></seiscomp>")
    assert list(found.events["event_id"]) == ["old", "new", "stray"]
    with pytest.raises(InputError, match="without EventParameters"):
        catalog("<seiscomp><Inventory/></seiscomp>")
    with pytest.raises(InputError, match="XML entities"):
        catalog('<!DOCTYPE s [<!ENTITY e "e">]>' + SEISCOMP)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("path", "format", "magnitude"),
    [
        ("seiscomp/tests/data/quakeml_1.2_quarryblast.scml", "SCML", None),
        ("seiscomp/tests/data/qml-example-1.2-RC3.sc3ml", "SCML", None),
        ("cmtsolution/tests/data/MULTIPLE_EVENTS", "CMTSOLUTION", None),
        ("gse2/tests/data/bulletin/gse_2.0_2_events.txt", "GSE2", None),
        ("pde/tests/data/mchedr.dat", "MCHEDR", 6.8),
        ("scardec/tests/data/test.scardec", "SCARDEC", None),
        ("sh/tests/data/local1.evt", "EVT", None),
    ],
)
def test_agencies_files_agree_with_obspy(path, format, magnitude):
    if not (OBSPY / path).exists():
        pytest.skip("This ObsPy came without its test data.")
    events = obspy.read_events(str(OBSPY / path), format=format)
    theirs = [(event.preferred_origin() or event.origins[0], event) for event in events if event.origins]
    theirs.sort(key=lambda pair: pair[0].time)
    for (_, ours), (place, event) in zip(read(OBSPY / path).events.iterrows(), theirs, strict=True):
        assert_has(ours, time=place.time.datetime, latitude=place.latitude, longitude=place.longitude)
        assert_has(ours, depth_km=place.depth / 1000, magnitude=magnitude or event.preferred_magnitude().mag)


def test_a_bad_event_spoils_no_other_in_what_obspy_reads():
    event = "2020 01 02 03 04 05.0   40.5000   28.2500\n 8.0 1.259E+18 6.000 90 80 180 180 90 10\n0 0\n1 1E+18\n2 0\n"
    found = catalog(event + event.replace("01 02", "13 02"))
    assert_has(found.events.squeeze(), time="2020-01-02T03:04:05", depth_km=8, magnitude=6, strike1=90)
    assert list(found.set_aside["line"]) == [6]


@pytest.mark.parametrize("plane", [(85, 30, -70), (200, 15, 95), (310, 60, 170), (20, 75, -5)])
def test_cmtsolution_gives_the_centroid_and_its_planes(plane):
    ned = moment_tensor(strike=plane[0], dip=plane[1], rake=plane[2], moment_nm=10**18.1)
    tensor = np.array([ned[2, 2], ned[0, 0], ned[1, 1], ned[0, 2], -ned[1, 2], -ned[0, 1]])
    event = only(cmtsolution(tensor * 1e7))
    assert_has(event, time="2021-01-01T00:00:03.5", latitude=40.5, depth_km=12, magnitude=6, mrp_nm=tensor[4])
    assert_has(event, strike1=plane[0], dip1=plane[1], rake1=plane[2], place="SEA OF MARMARA", half_duration_s=1.5)


def test_cmtsolution_sets_damaged_events_aside():
    whole = cmtsolution([1e24] * 3 + [0] * 3)
    found = catalog(whole.replace("Mtt", "Mxx") + whole + cmtsolution([1e24] * 6)[:-3])
    assert (len(found), list(found.set_aside["line"]), "strike1" in found.events) == (1, [1, 27], False)


def test_gse2_keeps_a_magnitude_without_a_station_count():
    assert_has(
        only(GSE2), time="2020-01-02T03:04:05.5", latitude=-40.5, longitude=-128.25, depth_km=8, magnitude=3.1,
        magnitude_error=0.2, event_type="mining explosion", event_type_certainty="suspected", event_id="7", place="SEA",
    )  # fmt: skip
    assert len(catalog(GSE2.replace("EVENT 7", "EVENT 6\nEVENT 7")).set_aside) == 1
    with pytest.raises(InputError, match="cut short"):
        catalog(GSE2.replace("STOP", ""))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({}, {"time": "2020-01-01T18:04:05.5", "latitude": 35.5, "longitude": 139.25, "depth_km": 8.12}),
        ({"size": "-3v"}, {"magnitude": -0.3, "magnitude_type": "Mj"}),
        ({"size": "A0v"}, {"magnitude": -1.0}),
        ({"size": "B4v"}, {"magnitude": -2.4}),
        ({"size": "00v"}, {"magnitude": 0}),
        ({"size": "71W"}, {"magnitude": 7.1, "magnitude_type": "Mw"}),
        ({"depth": " 47  "}, {"depth_km": 47}),
        ({"depth": " 553 "}, {"depth_km": 55.3}),
        ({"depth": "   47"}, {"depth_km": 0.47}),
        ({"latitude": " 35453 "}, {"latitude": 35.755}),
        ({"latitude": "- 73000", "kind": "U"}, {"latitude": -7.5, "agency": "USGS"}),
        ({"latitude": " -03000"}, {"latitude": -0.5}),
    ],
)
def test_jma_records(written, expected):
    assert_has(only(jma(**written)), **expected)


def test_jma_arrival_files_give_the_first_hypocentre_of_each_event():
    event = jma() + jma(kind="U", depth=" 33  ") + "C a comment\n_ABCD  123 h 2IP   03040725\nE\n"
    assert list(catalog(event + event.replace("J2020", "J2021")).events["depth_km"]) == [8.12, 8.12]
    assert list(catalog(jma() + jma(latitude="       ") + "nonsense\n").set_aside["line"]) == [2, 3]


def test_hypoinverse_archives_pass_over_phases_and_shadow_cards():
    phases = "$1\nABCD NC  HHZ IPU0202001020304 7.25\n$\n1234 NC  HHZ IPU0202001020304 7.25\n" + " " * 70 + "77\n"
    assert_has(
        only(Y2000 + phases), time="2020-01-02T03:04:05.5", latitude=-40.5, longitude=28.25, depth_km=-0.5,
        magnitude=3.57, magnitude_type="ML", other_magnitudes="Md 3.31", event_id="77", horizontal_error_km=0.22,
    )  # fmt: skip
    assert list(catalog(Y2000 + phases + "2020010x" + Y2000[8:]).set_aside["line"]) == [7]
    assert_has(only(Y2000[:120].replace("E", " ")), longitude=-28.25, magnitude=3.31)
    assert np.isnan(only(Y2000[:36] + "  0")["magnitude"])


@pytest.mark.parametrize(
    "text",
    [
        columns((1, "8901020304 55040 3000128 1500  812"), (68, "31")),
        "19890102 0304  5.50 40 30.00 128 15.00   8.12 D 3.10\n",
        "   DATE     TIME  SEC     LAT      LON     DEPTH PREF-MAG NM NUM\n"
        + columns((1, "1989/01/02 03:04  5.50  40.5000 -128.2500   8.12"), (133, "3.10 ML")),
    ],
)
def test_hypoinverse_has_other_layouts(text):
    assert_has(only(text), time="1989-01-02T03:04:05.5", latitude=40.5, longitude=-128.25, depth_km=8.12, magnitude=3.1)


def test_hypoinverse_years_that_name_no_century_are_refused():
    with pytest.raises(InputError, match="The year 05 names no century"):
        catalog("0501020304 55040 3000128 1500  812\n")


@pytest.mark.parametrize(("line", "length"), [(jma(), 48), (jma(), 53), (Y2000, 72), (Y2000, 149), (CENTENNIAL, 68)])
def test_a_line_that_is_cut_in_a_number_is_set_aside(line, length):
    assert list(catalog(line + line[:length]).set_aside["reason"]) == ["The line is cut short."]


def test_centennial_fields_may_touch_and_days_be_unknown():
    assert_has(only(CENTENNIAL), time="1950-03-01T03:04:05.5", latitude=-40.5, longitude=-128.25, magnitude=7.1)
    assert only(CENTENNIAL)["other_magnitudes"] == "mb 6.5 (ISC)"
    assert "was taken as the first for 1 event" in " ".join(catalog(CENTENNIAL).notes)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("variable", ["a", "my_catalog"])
def test_zmap_matrix_is_found_among_other_variables(variable, options):
    found = catalog(
        mat(
            {
                "coast": np.ones((50, 2)),
                "n": np.arange(10.0)[None].repeat(9, 0),
                "title": "x",
                variable: ZMAP_ROWS,
                "main": ZMAP_ROWS[:1],
            },
            **options,
        )
    )
    assert len(found) == 2
    assert_has(found.events.iloc[0], time="1992-01-02T03:04:05.5", latitude=40.5, depth_km=8, magnitude=3.1)


def test_zmap_matrix_may_have_short_years_and_other_columns():
    rows = ZMAP_ROWS.copy()
    rows[:, 2], rows[:, 9] = 92, 270
    assert_has(catalog(mat({"a": rows})).events.iloc[0], time="1992-01-02T03:04:00", magnitude=3.1)


def test_matlab_files_that_cannot_be_read_say_what_to_do(monkeypatch):
    with pytest.raises(InputError, match=r"ZmapCatalog.*writetable"):
        catalog(mat({"a": {"Latitude": [40.5]}}))
    with pytest.raises(InputError, match="'-v7'"):
        catalog(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400))
    with pytest.raises(InputError, match="cut short"):
        catalog(mat({"a": ZMAP_ROWS})[:-20])
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    packed = zlib.compress(bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than"):
        catalog(mat({}) + struct.pack("=II", 15, len(packed)) + packed)


def test_an_unknown_format_is_refused_with_those_that_are_known():
    with pytest.raises(InputError, match=r"QuakeML, SeisComP XML, .*Hypoinverse, .*ZMAP's \.mat"):
        catalog(bytes(range(256)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "text",
    [SEISCOMP, cmtsolution([1e24, 2e24] * 3) * 2, GSE2, jma() * 3, Y2000 * 3, CENTENNIAL * 3, mat({"a": ZMAP_ROWS})],
    ids=["seiscomp", "cmtsolution", "gse2", "jma", "hypoinverse", "centennial", "mat"],
)
def test_damaged_bytes_raise_only_input_errors(text):
    rng, events = np.random.default_rng(3), 0
    for _ in range(25):
        try:
            events += len(catalog(damaged(text.encode() if isinstance(text, str) else text, rng)))
        except InputError:
            continue
    assert events
