"""What is written reads back the same, here and in other programs."""

import io
import json
from importlib.resources import files

import numpy as np
import obspy
import pandas as pd
import pytest
from lxml import etree
from pandas.testing import assert_frame_equal

from core import InputError
from core._base.threads import Cancelled, watching
from core.catalogs import Catalog, _write_text, load_bundled, read, write
from core.catalogs._read import read_bytes
from core.catalogs._write import FORMATS, catalog_bytes, columns_left_out, format_of, losses
from core.clustering import find_clusters

BASIC = ["time", "latitude", "longitude", "depth_km", "magnitude"]
TYPED = ["parquet", "quakeml", "geojson"]
TEXTS = [
    "Şarköy",
    '<b>&amp;"it\'s"',
    "=SUM(A1)",
    " spaced ",
    "two\r\nlines",
    "a\\b\tc",
    "007",
    "",
    "NaN",
    "地震 🌍",
    None,
]


def awkward(seed, count=40):
    """Every type of column, with gaps, and values that QuakeML's own elements cannot hold."""
    rng = np.random.default_rng(seed)

    def gaps(values, dtype=None):
        return pd.Series(values, dtype=dtype).mask(rng.random(count) < 0.3)

    def choice(values):
        return pd.Series([values[at] for at in rng.integers(len(values), size=count)], dtype="str")

    times = pd.Series(rng.integers(-(8 * 10**16), 2 * 10**15, count).view("datetime64[us]")).dt.tz_localize("UTC")
    columns = {
        "time": times,
        "latitude": rng.uniform(-90, 90, count),
        "longitude": rng.uniform(-180, 180, count),
        "depth_km": gaps(rng.uniform(-3, 700, count).round(6)),
        "magnitude": gaps(rng.uniform(-2, 9, count)),
        "event_id": choice(["smi:org.example/a?b=1&c", "smi:org.example/2", "smi:local/quakelens/3", "0042", None]),
        "magnitude_type": choice(["Mw", "mb", "x" * 40, None]),
        "event_type": choice(["earthquake", "quarry blast", "Ke", "not existing", None]),
        "event_type_certainty": choice(["suspected", "known", None]),
        "depth_error_km": gaps(rng.uniform(0, 9, count).round(3)),
        "magnitude_error": gaps(rng.uniform(0, 1, count)),
        "station_count": gaps(rng.integers(3, 99, count), "Int64"),
        "strike1": gaps(rng.uniform(0, 360, count)),
        "dip1": gaps(rng.uniform(0, 90, count)),
        "rake1": rng.uniform(-180, 180, count),
        "half_duration_s": gaps(rng.uniform(0, 9, count).round(1)),
        "place": choice(TEXTS),
        'a <name> with "marks"': choice(TEXTS),
        "depth": rng.normal(size=count),
        "parent": rng.integers(-1, 2**62, count),
        "log_eta": gaps(rng.choice([-np.inf, np.inf, 3.0, 1e-300, 2e17, 123456789012.0], count)),
        "felt": gaps(rng.random(count) < 0.5, "boolean"),
        "reviewed": rng.random(count) < 0.5,
        "updated": gaps(times.dt.floor("s")),
        "role": pd.Categorical(choice(["single", "aftershock", None]), ["single", "mainshock", "aftershock"]),
        "nothing": np.full(count, np.nan),
    }
    return Catalog(pd.DataFrame(columns), notes=['Simulated <events>, "quoted".'])


def again(catalog, format):
    return read_bytes(catalog_bytes(catalog, format), name=f"catalog{FORMATS[format]}")


def assert_valid(content):
    for name, kind in (("xsd", etree.XMLSchema), ("rng", etree.RelaxNG)):
        schema = kind(etree.parse(str(files("obspy.io.quakeml") / "data" / f"QuakeML-1.2.{name}")))
        schema.assertValid(etree.fromstring(content))


@pytest.fixture(scope="module")
def labelled():
    catalog = Catalog(load_bundled("isc").events.tail(500))
    return Catalog(find_clusters(catalog, threshold=-5.0).events)


@pytest.mark.parametrize("format", TYPED)
@pytest.mark.parametrize("seed", range(3))
def test_any_column_reads_back_exactly(format, seed, monkeypatch):
    monkeypatch.setattr(_write_text, "_BLOCK", 17)
    catalog = awkward(seed)
    back = again(catalog, format)
    assert_frame_equal(back.events, catalog.events, check_exact=True)
    assert f"The file says: {catalog.notes[0]}" in back.notes


@pytest.mark.parametrize("seed", range(3))
def test_csv_and_zmap_read_back_what_they_can_hold(seed):
    catalog = awkward(seed)
    plain = catalog.events.drop(columns=["place", 'a <name> with "marks"', "updated"])
    assert_frame_equal(again(Catalog(plain), "csv").events, plain, check_dtype=False, check_categorical=False)
    assert_frame_equal(again(catalog, "zmap").events[BASIC], with_magnitudes(catalog), check_exact=True)


def test_pandas_reads_our_parquet_exactly():
    catalog = awkward(0)
    assert_frame_equal(pd.read_parquet(io.BytesIO(catalog_bytes(catalog, "parquet"))), catalog.events, check_exact=True)


@pytest.mark.parametrize("format", ["csv", *TYPED])
def test_cluster_labels_read_back(format, labelled, tmp_path):
    path = tmp_path / f"events{FORMATS[format]}"
    write(labelled, path)
    typed = format in TYPED
    assert_frame_equal(read(path).events, labelled.events, check_dtype=typed, check_categorical=typed, rtol=1e-13)
    assert columns_left_out(labelled, format) == []


@pytest.mark.parametrize("format", ["csv", *TYPED])
def test_mechanisms_read_back(format):
    catalog = load_bundled("gcmt")
    assert_frame_equal(again(catalog, format).events, catalog.events, check_dtype=format in TYPED, rtol=1e-13)


def test_text_that_looks_like_a_formula_is_guarded_in_csv_and_reads_back(labelled):
    catalog = Catalog(labelled.events[BASIC].head(3).assign(remark=["=1+1", "@home", "'-quoted"]))
    assert b"'=1+1" in catalog_bytes(catalog, "csv")
    assert_frame_equal(again(catalog, "csv").events, catalog.events)


@pytest.mark.parametrize("format", TYPED)
def test_no_events_and_one_event_keep_their_columns(format, labelled):
    for count in (0, 1):
        catalog = Catalog(labelled.events.head(count))
        # Parquet keeps categories with the rows, so a file without rows has none.
        assert_frame_equal(again(catalog, format).events, catalog.events, check_categorical=count > 0)


@pytest.mark.parametrize("format", FORMATS)
def test_python_objects_in_columns_are_written_as_text(format, labelled):
    events = labelled.events[BASIC].head(3)
    events[7] = [1, "two", None]
    events["picks"] = [[1, 2], {"a": 1}, None]
    events["bins"] = pd.Categorical([10, 20, 10])
    back = again(Catalog(events), format).events
    assert len(back) == 3
    if format != "zmap":
        assert back[["7", "picks", "bins"]].iloc[:2].to_numpy().tolist() == [
            ["1", "[1, 2]", 10],
            ["two", "{'a': 1}", 20],
        ]


def test_quakeml_is_valid_whatever_the_columns_hold():
    for catalog in (
        awkward(0),
        awkward(1),
        Catalog(load_bundled("gcmt").events.head(5)),
        Catalog(awkward(0).events[:0]),
    ):
        assert_valid(catalog_bytes(catalog, "quakeml"))


def test_letters_that_xml_forbids_are_replaced(labelled):
    catalog = Catalog(labelled.events[BASIC].head(1).assign(place="a\x00b\x1b"))
    assert again(catalog, "quakeml").events["place"][0] == "a\ufffdb\ufffd"
    assert again(catalog, "geojson").events["place"][0] == "a\x00b\x1b"


def test_obspy_finds_each_value_in_its_quakeml_element():
    events = load_bundled("gcmt").events.head(6)
    events = events.assign(event_type="earthquake", horizontal_error_km=1.5, depth_error_km=0.25, cluster=range(6))
    theirs = obspy.read_events(io.BytesIO(catalog_bytes(Catalog(events), "quakeml")), format="QUAKEML")
    for ours, event in zip(events.itertuples(), theirs, strict=True):
        origin, size, mechanism = (
            event.preferred_origin(),
            event.preferred_magnitude(),
            event.preferred_focal_mechanism(),
        )
        assert origin.time.datetime == ours.time.tz_localize(None)
        assert (origin.latitude, origin.longitude) == (ours.latitude, ours.longitude)
        assert (origin.depth, origin.depth_errors.uncertainty) == (pytest.approx(ours.depth_km * 1000), 250)
        assert origin.origin_uncertainty.horizontal_uncertainty == 1500
        assert (size.mag, size.magnitude_type, event.event_type) == (ours.magnitude, ours.magnitude_type, "earthquake")
        assert mechanism.nodal_planes.nodal_plane_2.rake == ours.rake2
        assert mechanism.moment_tensor.tensor.m_tp == ours.mtp_nm
        assert mechanism.moment_tensor.source_time_function.duration == pytest.approx(2 * ours.half_duration_s)
        assert event.extra.cluster.value == str(ours.cluster)


def test_cluster_labels_survive_a_trip_through_obspy(labelled):
    catalog, file = Catalog(labelled.events.head(10)), io.BytesIO()
    obspy.read_events(io.BytesIO(catalog_bytes(catalog, "quakeml")), format="QUAKEML").write(file, format="QUAKEML")
    assert_frame_equal(read_bytes(file.getvalue(), name="obspy.xml").events, catalog.events)


def test_geojson_is_strict_json_with_longitude_first():
    catalog = awkward(0)
    document = json.loads(catalog_bytes(catalog, "geojson"), parse_constant=pytest.fail)
    places = [feature["geometry"]["coordinates"] for feature in document["features"]]
    assert places == catalog.events[["longitude", "latitude"]].to_numpy().tolist()


@pytest.fixture
def year_ends():
    times = ["1509-09-10T22:00", "1999-12-31T23:59:59.999999", "2000-01-01", "2000-02-29T12:30:15.25"]
    return Catalog(pd.DataFrame({
        "time": times, "latitude": 40.75, "longitude": [28.5, -120.25, 0, 179.5],
        "depth_km": [np.nan, 17, -1.5, 0], "magnitude": [7.2, np.nan, -0.5, 0], "cluster": 1,
    }))  # fmt: skip


def with_magnitudes(catalog):
    return catalog.events.dropna(subset="magnitude", ignore_index=True)[BASIC]


def test_obspy_reads_our_zmap(year_ends):
    events = year_ends.events.fillna({"magnitude": 1.0})
    theirs = obspy.read_events(io.BytesIO(catalog_bytes(Catalog(events), "zmap")))
    for ours, event in zip(events.itertuples(), theirs, strict=True):
        origin = event.origins[0]
        assert abs(origin.time - obspy.UTCDateTime(ours.time.to_pydatetime())) < 1e-6
        found = np.array([origin.longitude, origin.latitude, origin.depth, event.magnitudes[0].mag], dtype=float)
        np.testing.assert_equal(found, [ours.longitude, ours.latitude, ours.depth_km * 1000, ours.magnitude])


def test_zmap_keeps_the_five_columns(year_ends, labelled):
    for catalog in (year_ends, labelled):
        assert_frame_equal(again(catalog, "zmap").events[BASIC], with_magnitudes(catalog), rtol=1e-13)


def test_zmap_meets_the_conditions_of_zmap_7_and_says_what_that_costs(year_ends, tmp_path):
    catalog = Catalog(year_ends.events.assign(depth_error_km=2.5, longitude=29.0, latitude=40.0))
    with pytest.warns(UserWarning, match=r"without a magnitude \(1 of 4\)"):
        write(catalog, tmp_path / "a.zmap")
    table = np.loadtxt(tmp_path / "a.zmap")
    assert table.shape == (3, 10) and (table[:, 5] <= 10).all() and (table[:, [2, 3, 4, 7, 8]] % 1 == 0).all()
    said = " ".join(losses(catalog, "zmap"))
    assert all(part in said for part in ("(1 of 4) are left out", "Missing depths (1)", "cluster, depth_error_km"))
    assert "negative" not in said
    assert "negative" in " ".join(losses(Catalog(catalog.events.assign(longitude=-120.0)), "zmap"))
    with pytest.raises(InputError, match="no event has one"):
        catalog_bytes(Catalog(catalog.events.assign(magnitude=np.nan)), "zmap")


def test_zmap_with_decimal_years_and_errors_is_still_read():
    lines = b"29.5\t40.5\t2020.5\t7\t2\tNaN\t9.0\t0\t0\t0.0\t1.5\tNaN\t0.2\n"
    lines += b"29.5\t40.5\t2021.0\t1\t1\t2.0\tNaN\t0\t0\t0.0\t1.5\t2.5\t0.2\n"
    events = read_bytes(lines, name="a.zmap").events
    assert list(events["time"]) == [pd.Timestamp("2020-07-02T00:00Z"), pd.Timestamp("2021-01-01T00:00Z")]
    np.testing.assert_equal(events[["magnitude", "depth_error_km"]].to_numpy(), [[np.nan, np.nan], [2, 2.5]])


def test_the_format_comes_from_the_ending_unless_it_is_given(year_ends, tmp_path):
    assert [format_of(f"a.b{ending.upper()}") for ending in FORMATS.values()] == list(FORMATS)
    assert format_of("catalog") is format_of("catalog.csv.gz") is None
    write(year_ends, tmp_path / "events.csv", format="geojson")
    assert (tmp_path / "events.csv").read_bytes().startswith(b'{"type":"FeatureCollection"')
    with pytest.raises(InputError, match=r"events\.doc names no format"):
        write(year_ends, tmp_path / "events.doc")
    with pytest.raises(InputError, match="no format called 'xlsx'"):
        write(year_ends, tmp_path / "events.csv", format="xlsx")
    with pytest.raises(InputError, match="not a DataFrame"):
        write(year_ends.events, tmp_path / "events.csv")
    with pytest.raises(InputError, match="cannot be written"):
        write(year_ends, tmp_path / "missing" / "events.csv")


def test_a_cancelled_export_leaves_the_old_file(year_ends, tmp_path):
    def cancel(*_):
        raise Cancelled

    path = tmp_path / "events.xml"
    path.write_text("old")
    with watching(cancel), pytest.raises(Cancelled):
        write(year_ends, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
