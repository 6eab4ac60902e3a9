"""QuakeML, GeoJSON, NDK, Nordic, NonLinLoc and ISF."""

import gzip
import io
import re
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest

from core import InputError
from core.catalogs import Catalog, read
from core.catalogs._read import read_bytes
from core.catalogs._structured import read_structured
from core.catalogs._write import catalog_bytes
from tests.samples.structured_samples import (
    GEOJSON,
    ISF,
    NDK,
    NONLINLOC,
    NORDIC,
    QUAKEML,
    geojson,
    magnitude,
    nordic_origin,
    origin,
    quakeml,
)

REAL = {
    "quakeml_emsc.xml": "QUAKEML",
    "quakeml_sed.xml": "QUAKEML",
    "gcmt.ndk": "NDK",
    "nordic_select.out": "NORDIC",
    "nlloc_summary.hyp": "NLLOC_HYP",
    "isc_bulletin.isf": "IMS10BULLETIN",
    "usgs_comcat.geojson": None,
}


def parsed(text, **options):
    return read_structured(text.encode() if isinstance(text, str) else text, name="sample", **options)


def assert_has(row, **expected):
    for name, value in expected.items():
        wanted = (
            pd.Timestamp(value, tz="UTC")
            if name == "time"
            else value
            if isinstance(value, str)
            else pytest.approx(value)
        )
        assert row[name] == wanted, name


@pytest.mark.parametrize("name", REAL)
def test_real_files_have_their_known_values(name, reference_data):
    expected = pd.read_csv(reference_data / "formats" / "expected.csv", index_col="file").loc[name]
    catalog = read(reference_data / "formats" / name)
    assert (len(catalog), len(catalog.set_aside)) == (expected["rows"], 0)
    event = catalog.events.set_index("time").loc[pd.Timestamp(expected["time"])]
    assert_has(event, **expected[["latitude", "longitude", "depth_km", "magnitude"]].dropna())
    assert catalog.events["event_id"].notna().all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in REAL if REAL[name]])
def test_every_event_of_the_real_files_agrees_with_obspy(name, reference_data):
    path = reference_data / "formats" / name
    theirs = obspy.read_events(path, format=REAL[name])
    for (_, ours), event in zip(parsed(path.read_bytes())[0].iterrows(), theirs, strict=True):
        place = event.preferred_origin() or event.origins[0]
        assert_has(ours, time=place.time.datetime, latitude=place.latitude, longitude=place.longitude)
        assert_has(ours, depth_km=place.depth / 1000)
        if size := event.preferred_magnitude():
            assert_has(ours, magnitude=size.mag, magnitude_type=size.magnitude_type)
        for mechanism in event.focal_mechanisms[:1] if name == "gcmt.ndk" else []:
            plane, moment = mechanism.nodal_planes.nodal_plane_2, mechanism.moment_tensor
            assert_has(ours, strike2=plane.strike, dip2=plane.dip, rake2=plane.rake)
            assert_has(ours, mrp_nm=moment.tensor.m_rp, scalar_moment_nm=moment.scalar_moment)


def test_tables_are_left_to_the_table_reader(reference_data):
    tables = [path for path in (reference_data / "formats").iterdir() if path.name not in REAL]
    for path in [*tables, *(reference_data / "catalogs").iterdir()]:
        assert parsed(path.read_bytes()) is None, path.name


def test_quakeml_says_which_origin_and_magnitude_were_taken():
    both = origin("first", latitude=39) + origin()
    sizes = magnitude(5.5, "Ms", of="first") + magnitude(4.1, "ML") + magnitude(4.4, "mb")
    prefer = "<preferredOriginID>o</preferredOriginID>"
    events, notes, _ = parsed(
        quakeml(
            prefer + "<preferredMagnitudeID>ML</preferredMagnitudeID>" + both + sizes,
            prefer + both + sizes,
            both + sizes + magnitude(4.0, "Mw"),
        )
    )
    assert list(events["latitude"]) == [40.5, 40.5, 39]
    assert list(zip(events["magnitude_type"], events["magnitude"], strict=True)) == [
        ("ML", 4.1),
        ("mb", 4.4),
        ("Mw", 4),
    ]
    assert events["other_magnitudes"][0] == "Ms 5.5; mb 4.4"
    said = " ".join(notes)
    assert "origins, the preferred one was taken for 2 events" in said
    assert "magnitudes, the preferred one was taken for 1 event." in said
    assert "none preferred, a moment magnitude if there is one" in said


def test_quakeml_keeps_other_programs_columns_and_sets_bad_events_aside():
    events, _, aside = parsed(
        quakeml(
            origin() + "<type>quarry_blast</type><x:swarm>4</x:swarm><x:code>007</x:code>",
            magnitude(3, "ML"),
            origin(latitude=95),
            origin(time="yesterday"),
            origin() + "<type>not existing</type>",
        )
    )
    assert len(events) == 1
    assert_has(events.iloc[0], event_id="smi:abc/0", event_type="quarry blast", swarm=4, code="007", depth_km=8)
    assert list(aside["line"]) == [4, 5, 6, 7]
    for reason, words in zip(aside["reason"], ("no origin", "latitude 95", "'yesterday'", "withdrawn"), strict=True):
        assert words in reason


def test_quakeml_with_kilometres_for_metres_is_pointed_out():
    assert "may hold kilometres" in parsed(quakeml(origin(depth=29) + magnitude(7, "Mw")))[1][-1]
    assert "kilometres" not in parsed(quakeml(origin(depth=29) + magnitude(1, "ML")))[1][-1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(encoding, tmp_path):
    (tmp_path / "private").write_text("private words")
    document = quakeml(origin() + "<description><text>&e;</text></description>")
    for entity in ('"expanded"', f'SYSTEM "{(tmp_path / "private").as_uri()}"'):
        declared = document.replace("<q:quakeml", f"<!DOCTYPE q [<!ENTITY e {entity}>]><q:quakeml")
        with pytest.raises(InputError, match="XML entities"):
            read_bytes(declared.encode(encoding), name="sample.xml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1254"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_may_be_saved_in_any_encoding_and_compressed(encoding, newline):
    samples = [
        quakeml(origin() + "<description><text>Şarköy</text></description>"),
        geojson({"place": "here"}).replace("here", "Şarköy"),
        NDK.replace("SEA OF MARMARA", "Şarköy"),
        ISF.replace("Sea of Marmara", "Şarköy"),
    ]
    for text in samples:
        catalog = read_bytes(gzip.compress(text.replace("\n", newline).encode(encoding)), name="sample")
        assert_has(catalog.events.iloc[0], latitude=40.5, place="Şarköy")


@pytest.mark.parametrize(
    ("features", "depths", "words"),
    [
        ([{"z": 8}, {"z": -1}, {"z": 20}], [8, -1, 20], "depth in km"),
        ([{"z": -8}, {"z": 1}, {"z": -20}], [8, -1, 20], "height above sea level in km"),
        ([{"z": -8000}, {"z": 500}, {"z": -20000}], [8, -0.5, 20], "height above sea level in metres"),
        ([{"depth": 8000}, {"depth": 500}, {"depth": 20000}], [8, 0.5, 20], "depth in metres"),
        ([{"Depth (m)": 800, "z": 3}], [0.8], "converted from metres"),
        ([{"depth": 8, "z": -8}], [8], "read as GeoJSON"),
    ],
)
def test_geojson_depths_are_settled_by_the_whole_file(features, depths, words):
    events, notes, aside = parsed(geojson(*features))
    assert (list(events["depth_km"]), len(aside)) == (depths, 0)
    assert words in notes[-1]
    assert list(events) == ["time", "latitude", "longitude", "depth_km", "magnitude"]


def test_geojson_sets_aside_what_is_no_event():
    text = geojson(*[{"depth": 8}] * 6, {"depth": 5000}, {"time": None}, {"mag": "big"})
    events, _, aside = parsed(text.replace("Point", "Polygon", 1))
    assert (len(events), list(aside["line"])) == (5, [2, 8, 9, 10])
    for reason, words in zip(aside["reason"], ("not a point", "5000", "no time", "'big'"), strict=True):
        assert words in reason
    with pytest.raises(InputError, match="projected coordinates"):
        parsed(geojson({}).replace("{", '{"crs": {"properties": {"name": "EPSG:32635"}}, ', 1))


def test_geojson_times_come_in_many_forms():
    times = ["2020-01-02T06:04:05+03:00", "2020/01/02 03:04:05", 1577934245, 1577934245000, "2020-01-02T03:03:60Z"]
    events, notes, _ = parsed(geojson(*({"time": time} for time in times), {"date": "2020-01-02", "time": "03:04:05"}))
    assert list(events["time"].dt.strftime("%F %T")) == [f"2020-01-02 03:04:0{second}" for second in "555505"]
    assert "The times name no zone, and were taken as UTC." in notes


def test_a_given_zone_applies_to_geojson_times_that_name_none():
    text = geojson({"time": "2020-01-02 06:04:05"}, {"time": "2020-01-02T03:04:05Z"})
    catalog = read_bytes(text.encode(), name="sample", timezone="Europe/Istanbul")
    assert set(catalog.events["time"]) == {pd.Timestamp("2020-01-02T03:04:05Z")}


def test_ndk_gives_the_centroid_in_newton_metres():
    events, _, aside = parsed(NDK + NDK.replace("2020/12/31", "2020/13/31") + NDK)
    assert (len(events), list(aside["line"])) == (2, [6])
    assert_has(events.iloc[0], time="2021-01-01T00:00:01.5", latitude=40.5, depth_km=12, magnitude=6.0)
    assert_has(events.iloc[0], mtp_nm=-1.259e18, strike1=90, rake1=180, half_duration_s=1.5, event_id="C202012312359A")
    assert "depth_error_km" not in events


def test_nordic_takes_the_precise_origin_the_errors_and_the_mechanism():
    events, notes, aside = parsed("# Checked twice\n" + NORDIC)
    assert (len(events), len(aside), len(notes)) == (2, 0, 2)
    assert_has(
        events.iloc[0], time="2020-01-02T03:04:05.512", latitude=40.50012, longitude=28.25034, depth_km=8.056,
        magnitude=3.1, magnitude_type="ML", other_magnitudes="MW 3.3 (AFD)", event_id="20200102030405",
        event_type="explosion", event_type_certainty="suspected", horizontal_error_km=2.5, depth_error_km=3.5,
        time_error_s=0.4, azimuthal_gap=75, strike1=85, rake1=-170, mtp_nm=-3e14, scalar_moment_nm=3.5e14,
    )  # fmt: skip


def test_nordic_may_have_the_line_ends_of_old_macs():
    assert len(parsed(NORDIC.replace("\n", "\r"))[0]) == 2


def test_nordic_events_are_found_without_blank_lines():
    compact = "".join(nordic_origin(minute) for minute in ("04", "05", "40"))
    assert list(parsed(compact)[0]["time"].dt.minute) == [4, 5, 40]
    assert list(parsed(NORDIC.replace("\n\n", "\n", 1))[0]["time"].dt.minute) == [4, 30]


def test_nordic_reads_what_obspy_writes(tmp_path):
    events = parsed(quakeml(origin(depth=123400, latitude=-40.125) + magnitude(-0.4, "ML")))[0]
    theirs = obspy.read_events(io.BytesIO(catalog_bytes(Catalog(events), "quakeml")), format="QUAKEML")
    with warnings.catch_warnings(action="ignore"):
        theirs.write(str(tmp_path / "select.out"), format="NORDIC")
    event = read(tmp_path / "select.out").events.iloc[0]
    assert_has(event, time="2020-01-02T03:04:05.5", latitude=-40.125, depth_km=123.4, magnitude=-0.4)


def test_nonlinloc_keeps_located_events_and_sets_aside_the_others():
    in_grid = NONLINLOC.replace("END_NLLOC", "TRANSFORM  NONE\nEND_NLLOC")
    events, _, aside = parsed(NONLINLOC + NONLINLOC.replace('"LOCATED"', '"REJECTED"') + in_grid)
    assert_has(
        events.squeeze(), time="2020-01-02T03:03:58.5", latitude=40.5, depth_km=8.125, magnitude=2.4,
        depth_error_km=2, rms_s=0.25, strike1=85, dip1=80, event_id="marmara.20200102.030407",
    )  # fmt: skip
    assert ["REJECTED" in aside["reason"][0], "grid coordinates" in aside["reason"][1]] == [True, True]


@pytest.mark.filterwarnings("error::UserWarning")
def test_nonlinloc_keeps_an_event_whose_variances_are_negative():
    events = parsed(NONLINLOC.replace("CovXX 1", "CovXX -1").replace("ZZ 4", "ZZ -4"))[0]
    assert list(events["depth_km"]) == [8.125]
    assert "depth_error_km" not in events


def test_isf_takes_the_prime_origin_and_the_moment_magnitude():
    assert_has(
        parsed(ISF)[0].squeeze(), time="2020-01-02T03:04:05.5", latitude=40.5, depth_km=8, magnitude=4.7,
        magnitude_type="MW", other_magnitudes="mb 4.9 (ISC)", event_id="1000001", event_type="mining explosion",
        event_type_certainty="suspected", horizontal_error_km=4.5, depth_error_km=2.5, time_error_s=0.3,
        strike1=85, rake2=-10, agency="ISC",
    )  # fmt: skip
    assert_has(parsed(ISF.replace(" (#PRIME)\n", ""))[0].squeeze(), agency="GCMT", depth_km=12)


@pytest.mark.parametrize("text", [QUAKEML, GEOJSON, NDK * 2, NONLINLOC * 2, ISF], ids=lambda text: text[:5])
def test_a_file_that_is_cut_short_is_refused(text):
    with pytest.raises(InputError, match=r"sample (is|seems) cut short"):
        parsed(text[:-40])


def damaged(content, rng):
    """Half the time a few bytes are spoilt. Otherwise one number is, which gets past the syntax of XML and JSON."""
    if rng.random() < 0.5:
        numbers = list(re.finditer(rb"\d+(\.\d+)?", content))
        start, end = numbers[rng.integers(len(numbers))].span()
        value = rng.choice(["", "nan", "1e999", "-1", "0", "99", "9" * 30, "null", "x", "²"])
        return content[:start] + value.encode() + content[end:]
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, length = int(rng.integers(len(content) + 1)), int(rng.integers(1, 60))
        words = b'nan|1e999|-|\n| |null|[]|99|"|\x00|\xff|\xd9\xa3|\xc2\xb2'.split(b"|")
        word = words[rng.integers(len(words))]
        match rng.integers(6):
            case 0:
                content[at : at + 1] = rng.bytes(1)
            case 1:
                del content[at : at + length]
            case 2:
                content[at:at] = content[at : at + length]
            case 3:
                content[at:at] = word
            case _:
                content[at : at + len(word)] = word
    return bytes(content)


def samples():
    ours = Catalog(parsed(ISF)[0].assign(role=pd.Categorical(["single"]), size=3, felt=True))
    texts = {"quakeml": QUAKEML, "geojson": GEOJSON, "ndk": NDK * 2, "nordic": NORDIC, "nlloc": NONLINLOC, "isf": ISF}
    return {name: text.encode() for name, text in texts.items()} | {
        f"our {format}": catalog_bytes(ours, format) for format in ("quakeml", "geojson")
    }


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["quakeml", "geojson", "ndk", "nordic", "nlloc", "isf", "our quakeml", "our geojson"])
def test_damaged_bytes_raise_only_input_errors(name):
    content, rng, outcomes = samples()[name], np.random.default_rng(3), set()
    for _ in range(60):
        try:
            reading = parsed(damaged(content, rng))
            outcomes.add(reading and type(Catalog(reading[0], notes=reading[1], set_aside=reading[2])))
        except InputError:
            outcomes.add(InputError)
    assert Catalog in outcomes
    assert len(outcomes) > 1
