"""Quarries from the time of day, and the local clock."""

import numpy as np
import pandas as pd
import pytest

from core import InputError
from core._base.geometry import distance_km, wrap_longitude
from core.catalogs import Catalog, load_bundled
from core.clustering import find_clusters
from core.statistics import day_night_map, find_blasts, hour_histogram, local_timezone


def source(hours, *, days=1000, longitude=0.0, latitude=10.0, spread=0.003, seed=0, **columns):
    """Events at these hours UTC, on random days."""
    random, count = np.random.default_rng(seed), len(hours)
    times = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(random.integers(0, days, count) * 24 + hours, unit="h")
    longitudes = wrap_longitude(random.normal(longitude, spread, count))
    places = {"longitude": longitudes, "latitude": random.normal(latitude, spread, count)}
    return pd.DataFrame({"time": times, **places, "magnitude": 1.5, **columns})


def working(day, night=0):
    return np.concatenate([np.linspace(8, 16, day), np.linspace(0, 5, night)])


@pytest.fixture(scope="module")
def simulated():
    return load_bundled("simulated")


def test_simulated_quarry_is_recovered(simulated):
    blasts, true = find_blasts(simulated), simulated.events["true_kind"] == "blast"
    (site,) = blasts.sites.itertuples()
    assert blasts.timezone == "Europe/Istanbul"
    assert distance_km(site.longitude, site.latitude, 29.55, 40.86) < 0.2
    assert blasts.suspected[true].mean() > 0.99
    assert blasts.suspected[~true].sum() < 10
    assert site.blasts == blasts.suspected.sum() == blasts.hours["blasts"].sum()
    assert site.count == (blasts.site == 0).sum()
    assert find_blasts(Catalog(simulated.events[~true])).sites.empty
    assert find_blasts(simulated, by="true_site").suspected.tolist() == true.tolist()


def test_a_sites_count_and_p_value_describe_the_same_events():
    # Only the lone event's circle reaches both neighbours, which are too small to be tested alone.
    places = [source(working(count), longitude=x, spread=0, seed=count) for x, count in ((-0.02, 7), (0, 1), (0.02, 8))]
    (site,) = find_blasts(Catalog(pd.concat(places)), timezone="UTC").sites.itertuples()
    assert (site.count, site.p_value) == (1, pytest.approx(0.5))
    assert (site.circle_count, site.circle_p_value) == (16, pytest.approx(0.5**16))


def test_day_night_map_peaks_at_the_quarry(simulated):
    result, events = day_night_map(simulated, radius_km=4), simulated.events
    table = result.table()
    peak = table.loc[table["ratio"].idxmax()]
    assert distance_km(peak["longitude"], peak["latitude"], 29.55, 40.86) < 5
    assert table["ratio"].median() == pytest.approx(1, abs=0.1)
    assert table["ratio"].isna().equals(table["count"] < 20)
    near = distance_km(events["longitude"], events["latitude"], peak["longitude"], peak["latitude"]) <= 4
    assert peak["day_share"] == events["time"][near].dt.tz_convert("Europe/Istanbul").dt.hour.between(6, 17).mean()
    assert result.netcdf().startswith(b"CDF")
    labelled = result.to_xarray()
    assert labelled["ratio"].sel(longitude=peak["longitude"], latitude=peak["latitude"]) == peak["ratio"]
    assert (labelled.attrs["timezone"], labelled.attrs["day_hours"]) == ("Europe/Istanbul", (6, 18))


@pytest.mark.parametrize("by", [None, "tids"])
@pytest.mark.parametrize(
    ("hours", "days", "is_quarry"),
    [
        (working(81, 19), 1000, True),
        (working(80, 20), 1000, False),
        (working(5), 1000, False),
        (working(300), 1, False),  # One afternoon's aftershocks.
        (working(900, 100), 20, True),  # A busy mine, with events every night too.
    ],
)
def test_the_rule(by, hours, days, is_quarry):
    blasts = find_blasts(Catalog(source(hours, days=days, tids=7)), by=by, timezone="UTC")
    assert len(blasts.sites) == is_quarry
    assert blasts.suspected.sum() == is_quarry * (len(hours) if by else (hours >= 6).sum())


def test_templates_tell_sources_at_one_place_apart():
    parts = [source(working(40, 2), tids="a"), source(working(90), tids="b"), source(working(200, 200), tids="c")]
    catalog = Catalog(pd.concat([*parts, source(working(30), tids=None)]))
    blasts = find_blasts(catalog, by="tids", timezone="UTC")
    assert blasts.sites[["site", "template", "blasts"]].to_numpy().tolist() == [[0, "b", 90], [1, "a", 42]]
    assert blasts.site.tolist() == catalog.events["tids"].map({"b": 0, "a": 1}).fillna(-1).tolist()
    assert "30 of 562" in blasts.notes[0]
    assert find_blasts(catalog, timezone="UTC").sites.empty


def test_chance_makes_no_quarries_among_many_sources():
    hours = np.random.default_rng(1).uniform(0, 24, 30_000)
    catalog = Catalog(source(hours, spread=0.7, tids=np.arange(30_000) // 12))
    assert not find_blasts(catalog).suspected.any()
    assert not find_blasts(catalog, by="tids").suspected.any()


def test_a_quarry_on_the_dateline_spares_a_large_earthquake():
    events = source(working(60) - 12, longitude=180, latitude=-16.8, magnitude=[5.5] + [np.nan] * 59)
    blasts = find_blasts(Catalog(events))
    assert blasts.timezone == "Pacific/Fiji"
    assert abs(blasts.sites["longitude"].item()) > 179.99
    assert blasts.suspected.sum() == 59
    assert find_blasts(Catalog(events), timezone="UTC").sites.empty
    assert find_blasts(Catalog(events), timezone="UTC", day_hours=(19, 5)).suspected.sum() == 59


@pytest.mark.parametrize(
    ("longitude", "latitude", "spread", "zone"),
    [
        (-117.6, 35.7, 0.1, "America/Los_Angeles"),
        (142.5, 38, 1, "Asia/Tokyo"),
        (-30, 0, 0.1, "Etc/GMT+2"),
        (0, 0, 15, "solar"),
    ],
)
def test_time_zone_follows_the_place(longitude, latitude, spread, zone):
    assert local_timezone(Catalog(source(working(200), longitude=longitude, latitude=latitude, spread=spread))) == zone


def test_hours_follow_summer_time_offsets_and_the_sun():
    times = pd.date_range("2015", "2018", freq="97min", tz="UTC")
    catalog = Catalog(pd.DataFrame({"time": times, "longitude": -90.0, "latitude": 0.0}))
    zones = {
        "Europe/Istanbul": "Europe/Istanbul",
        "UTC+5:45": "Asia/Kathmandu",
        "-03": "Etc/GMT+3",
        "solar": "Etc/GMT+6",
    }
    for ours, theirs in zones.items():
        assert (
            hour_histogram(catalog, timezone=ours)["count"].tolist()
            == np.bincount(times.tz_convert(theirs).hour).tolist()
        )
    old = Catalog(pd.DataFrame({"time": ["1509-09-10T20:00"], "longitude": 29, "latitude": 41}))
    assert hour_histogram(old)["count"].idxmax() == 21


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timezone": "Turkey/Ankara"}, "no time zone"),
        ({"timezone": ""}, "no time zone"),
        ({"by": "tids"}, "no column 'tids'"),
        ({"day_hours": (0, 24)}, "no day or no night"),
        ({"day_share": 0.4}, "must exceed 0.50"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        find_blasts(Catalog(source(working(20))), **options)


@pytest.mark.parametrize("count", [0, 1, 9])
def test_too_few_events(count):
    blasts = find_blasts(Catalog(source(working(count))))
    assert blasts.suspected.tolist() == [False] * count
    assert blasts.notes[0].startswith("Too few events")


def test_dates_without_times_are_refused():
    with pytest.raises(InputError, match="same time of day"):
        find_blasts(Catalog(source(np.zeros(50))), timezone="Asia/Tokyo")


def test_koeri_shares_without_blasts_are_as_documented(koeri):
    suspected = find_blasts(koeri).suspected
    roles = find_clusters(Catalog(koeri.events[~suspected]), threshold="global").events["role"]
    assert suspected.sum() == 111
    assert [(roles == role).mean() for role in ("aftershock", "foreshock")] == pytest.approx([0.197, 0.052], abs=0.001)


def test_suspected_blasts_agree_with_the_swiss_networks_labels(reference_data):
    catalog = Catalog(pd.read_csv(reference_data / "catalogs" / "switzerland_2023.csv"))
    suspected, labelled = find_blasts(catalog).suspected, catalog.events["event_type"] == "quarry blast"
    assert labelled[suspected].mean() > 0.98
    assert suspected[labelled].mean() > 0.45
