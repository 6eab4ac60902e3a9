import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.geometry import distance_km
from core._base.threads import Cancelled, watching
from core.catalogs import Catalog
from core.clustering._neighbors import nearest_neighbors

DAY_US = 86_400 * 10**6
YEAR_US = 365.25 * DAY_US


def make_catalog(times_us, longitude=29.0, latitude=40.7, magnitude=3.0, depth_km=10.0, start="2000-01-01"):
    times = np.datetime64(start, "us") + np.asarray(times_us, dtype=np.int64).astype("timedelta64[us]")
    columns = {"longitude": longitude, "latitude": latitude, "magnitude": magnitude, "depth_km": depth_km}
    return Catalog(pd.DataFrame({"time": times, **columns}))


def clustered(seed, count=700, *, longitude=29.0, latitude=40.7, width=1.0):
    """Sequences whose events lie from metres to `width` degrees, and from seconds to years, from their centres."""
    rng = np.random.default_rng(seed)
    sequence = rng.integers(count // 20, size=count)
    spread = width * 10 ** rng.uniform(-4, 0, count)
    return make_catalog(
        rng.uniform(0, 5 * YEAR_US, count)[sequence] + 10 ** rng.uniform(6, 14, count),
        (longitude + rng.uniform(-width, width, count)[sequence] + rng.normal(0, spread) + 180) % 360 - 180,
        np.clip(latitude + rng.uniform(-width, width, count)[sequence] / 2 + rng.normal(0, spread), -90, 90),
        rng.exponential(0.5, count) - 0.5,
        rng.uniform(0, 20, count),
    )


def rounded(seed, count=700):
    """So coarse that many events share a time, place and magnitude, and unlike pairs give equal η."""
    rng = np.random.default_rng(seed)
    return make_catalog(
        rng.integers(40, size=count) * DAY_US,
        29 + 0.1 * rng.integers(5, size=count),
        40 + 0.1 * rng.integers(3, size=count),
        np.floor(rng.exponential(0.5, count)),
        5.0 * rng.integers(2, size=count),
    )


def changed(catalog, **columns):
    return Catalog(catalog.events.assign(**columns))


def brute_force(catalog, rows, *, b=1.0, d=1.0, q=0.5, min_distance_km=0.1, hypocentral=False):
    """Parent, log T and log R of the given rows, from every pair and the haversine formula."""
    events = catalog.events
    time = events["time"].to_numpy(dtype="datetime64[us]").astype(np.int64)
    lon, lat = np.radians(events[["longitude", "latitude"]].to_numpy().T)
    depth, magnitude = events[["depth_km", "magnitude"]].to_numpy().T
    found = np.tile([-1, np.nan, np.nan], (len(rows), 1))
    for k, j in enumerate(rows):
        i = np.flatnonzero((time < time[j]) & ~np.isnan(magnitude))
        if len(i) == 0:
            continue
        east = np.cos(lat[i]) * np.cos(lat[j]) * np.sin((lon[i] - lon[j]) / 2) ** 2
        r = 2 * 6371 * np.arcsin(np.sqrt(np.minimum(np.sin((lat[i] - lat[j]) / 2) ** 2 + east, 1)))
        if hypocentral:
            r = np.hypot(r, depth[i] - depth[j])
        log_t = np.log10((time[j] - time[i]) / YEAR_US) - q * b * magnitude[i]
        log_r = d * np.log10(np.maximum(r, min_distance_km)) - (1 - q) * b * magnitude[i]
        first = np.argmax(log_t + log_r <= (log_t + log_r).min() + 1e-11)
        found[k] = i[first], log_t[first], log_r[first]
    return found.T


def assert_exact(catalog, rows=None, **options):
    rows = np.arange(len(catalog)) if rows is None else rows
    found = nearest_neighbors(catalog, **options).iloc[rows]
    parent, log_t, log_r = brute_force(catalog, rows, **options)
    np.testing.assert_array_equal(found["parent"], parent)
    np.testing.assert_allclose(found[["log_t", "log_r", "log_eta"]].T, [log_t, log_r, log_t + log_r], atol=1e-6)


OPTIONS = [
    {},
    {"b": 1.2, "d": 1.6, "q": 0.3},
    {"d": 2.6, "q": 1, "hypocentral": True},
    {"b": 0, "q": 0},
    {"d": 0},
    {"b": 0, "d": 0},
    {"b": 2.5, "d": 0.2, "min_distance_km": 1e-6},
    {"min_distance_km": 15, "hypocentral": True},
    {"b": 400, "d": 150},  # η itself is far outside the range of a float.
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("make", [clustered, rounded])
def test_parents_equal_brute_force(make, options):
    assert_exact(make(seed=OPTIONS.index(options)), **options)


@pytest.mark.parametrize("options", [{}, {"d": 1.6, "hypocentral": True}, {"min_distance_km": 8000}], ids=str)
@pytest.mark.parametrize(
    ("longitude", "latitude", "width"), [(180, -20, 1), (0, 89.5, 2), (100, -89.9, 0.3), (0, 0, 180)]
)
def test_dateline_poles_and_whole_earth(longitude, latitude, width, options):
    assert_exact(clustered(seed=1, longitude=longitude, latitude=latitude, width=width), **options)


def test_values_worked_by_hand():
    catalog = make_catalog([0, 10 * YEAR_US], longitude=[179.5, -179.5], latitude=0, magnitude=[5, 2], depth_km=[0, 50])
    degree_km = 6371 * np.pi / 180
    found = nearest_neighbors(catalog, b=1.2, d=2, q=0.25)
    assert list(found) == ["parent", "log_t", "log_r", "log_eta"]
    assert found["parent"].tolist() == [-1, 0]
    assert found.iloc[0, 1:].isna().all()
    assert found.loc[1, "log_t"] == pytest.approx(1 - 1.5)
    assert found.loc[1, "log_r"] == pytest.approx(2 * np.log10(degree_km) - 4.5)
    assert found.attrs["notes"] == ()
    deep = nearest_neighbors(catalog, hypocentral=True)
    assert deep.loc[1, "log_eta"] == pytest.approx(1 + np.log10(np.hypot(degree_km, 50)) - 5)


def test_antipodes_are_half_a_circumference_apart():
    found = nearest_neighbors(make_catalog([0, 1], longitude=[29, -151], latitude=[40.7, -40.7], magnitude=0))
    assert 10 ** found.loc[1, "log_r"] == pytest.approx(np.pi * 6371)


@pytest.mark.parametrize(
    "columns",
    [
        {"times_us": [0, 0, DAY_US]},
        {"times_us": [0, 0, DAY_US], "longitude": [29.1, 29.3, 29.2]},
        {"times_us": [0, 0, DAY_US], "longitude": [29.3, 29.1, 29.2]},
        {"times_us": [0, 9 * DAY_US, 10 * DAY_US], "magnitude": [3.3, 2.3, 2.0]},
    ],
    ids=["twins", "west and east", "east and west", "ten times older and a unit larger"],
)
def test_a_tie_goes_to_the_earliest(columns):
    assert nearest_neighbors(make_catalog(**columns)).loc[2, "parent"] == 0


@pytest.mark.parametrize("start", ["1509-09-10", "-0425-06-01"])
def test_microseconds_count_in_any_century(start):
    late = 2400 * 365 * DAY_US
    found = nearest_neighbors(make_catalog([0, 1, 2, late, late + 1, late + 2], magnitude=0, start=start))
    assert found["parent"][[1, 2, 4, 5]].tolist() == [0, 1, 3, 4]
    np.testing.assert_allclose(found["log_t"][[1, 2, 4, 5]], -np.log10(YEAR_US))


@pytest.mark.parametrize("make", [clustered, rounded])
@pytest.mark.parametrize("share", [0.3, 0.97])
@pytest.mark.parametrize("b", [0, 1])
def test_events_without_a_magnitude_are_never_parents(make, share, b):
    catalog = make(seed=2)
    missing = np.random.default_rng(3).random(len(catalog)) < share
    missing[:30] = True
    catalog = changed(catalog, magnitude=catalog.events["magnitude"].mask(missing))
    assert_exact(catalog, b=b)
    (note,) = nearest_neighbors(catalog, b=b).attrs["notes"]
    assert f"{missing.sum()} events have no magnitude" in note


def test_a_catalog_without_magnitudes_is_refused():
    with pytest.raises(InputError, match="No event has a magnitude"):
        nearest_neighbors(make_catalog([0, 1], magnitude=np.nan))


def test_only_hypocentral_distance_needs_depths():
    catalog = make_catalog([0, 1, 2], depth_km=[np.nan, 5, np.nan])
    assert_exact(catalog)
    with pytest.raises(InputError, match=r"2 events have no depth.*epicentral"):
        nearest_neighbors(catalog, hypocentral=True)


def test_no_floor_is_allowed_unless_it_makes_eta_zero():
    assert_exact(clustered(seed=4), min_distance_km=0)
    assert_exact(make_catalog([0, 1], depth_km=[5, 6]), min_distance_km=0, hypocentral=True)
    assert_exact(make_catalog([0, 1, 1], magnitude=[np.nan, 2, 2]), min_distance_km=0)
    repeated = make_catalog([0, 1, 2])
    assert nearest_neighbors(repeated, d=0, min_distance_km=0)["log_r"][1:].tolist() == [-1.5, -1.5]
    with pytest.raises(InputError, match=r"2 events have the same location.*min_distance_km"):
        nearest_neighbors(repeated, min_distance_km=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("b", -1), ("b", np.nan), ("d", -0.1), ("d", "1"), ("q", -0.1), ("q", 1.1), ("min_distance_km", -1)],
)
def test_bad_options_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name} must be"):
        nearest_neighbors(make_catalog([0, 1]), **{name: value})


@pytest.mark.parametrize("count", [0, 1, 100])
@pytest.mark.parametrize("min_distance_km", [0, 0.1])
def test_without_an_earlier_event_there_is_no_parent(count, min_distance_km):
    found = nearest_neighbors(make_catalog(np.zeros(count)), min_distance_km=min_distance_km)
    assert found["parent"].dtype == np.int64
    assert found["parent"].tolist() == [-1] * count
    assert found[["log_t", "log_r", "log_eta"]].isna().all(axis=None)


def few_times(events):
    return events["time"].dt.floor("1000D")


DEGENERATE = {
    "one point": {"longitude": 29.0, "latitude": 40.0},
    "one point and magnitude": {"longitude": 29.0, "latitude": 40.0, "magnitude": 2.0},
    "a few points and times": {
        "longitude": lambda events: events["longitude"].round(),
        "latitude": 40.0,
        "time": few_times,
    },
    "a few times, one magnitude": {"time": few_times, "magnitude": 2.0},
    "a few times, half the magnitudes": {
        "time": few_times,
        "magnitude": lambda events: events["magnitude"].round()[::2],
    },
    "falling magnitudes": {"magnitude": lambda events: np.linspace(7, 0, len(events))},
}


@pytest.mark.parametrize(
    "options", [{}, {"b": 0, "min_distance_km": 40}, {"d": 0}, {"d": 0.01, "hypocentral": True}], ids=str
)
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_catalogs_with_thousands_of_ties(name, options):
    catalog = changed(clustered(seed=5, count=12_000), **DEGENERATE[name])
    assert_exact(catalog, rows=np.arange(0, len(catalog), 97), **options)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_parents_from_long_ago_in_a_large_catalog(options):
    catalog = clustered(seed=8, count=20_000)
    assert_exact(catalog, rows=np.arange(0, len(catalog), 97), **options)


@pytest.mark.parametrize("make", [clustered, rounded])
def test_any_number_of_threads_gives_the_same_result(make, monkeypatch):
    catalog = make(seed=6, count=40_000)
    results = []
    for threads in (1, 2, 3):
        monkeypatch.setattr("core._base.threads.thread_count", lambda threads=threads: threads)
        results.append(nearest_neighbors(catalog))
    for result in results[1:]:
        pd.testing.assert_frame_equal(result, results[0], check_exact=True)
    assert_exact(catalog, rows=np.arange(0, len(catalog), 499))


def test_the_search_reports_progress_and_can_be_cancelled():
    def cancel_half_way(stage, fraction):
        if stage == "Finding nearest neighbours" and 0.3 < fraction < 0.7:
            raise Cancelled

    with watching(cancel_half_way), pytest.raises(Cancelled):
        nearest_neighbors(clustered(seed=7, count=40_000))


def test_koeri_parents_equal_brute_force(koeri):
    assert_exact(koeri)


def test_most_parents_agree_with_another_code(reference_data):
    table = pd.read_csv(reference_data / "catalogs" / "global_with_parents.csv.gz")
    times = pd.to_datetime(table[["year", "month", "day", "hour", "minute", "second"]], utc=True)
    catalog = Catalog(table.assign(time=times, magnitude=table["mag"]))
    found = nearest_neighbors(catalog, d=1.6)["parent"].to_numpy()
    children = catalog.events[found >= 0]
    parents = catalog.events.iloc[found[found >= 0]].set_axis(children.index)
    # That code projects the coordinates, and looks no farther than 500 km.
    in_range = distance_km(children["longitude"], children["latitude"], parents["longitude"], parents["latitude"]) < 500
    assert in_range.mean() > 0.7
    assert (parents["id"] == children["parent_id"])[in_range].mean() > 0.95
