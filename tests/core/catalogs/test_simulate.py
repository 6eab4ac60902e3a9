import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import minimize

from core import InputError
from core._base.geometry import distance_km
from core.basemap import faults, land
from core.catalogs import load_bundled, simulate


@pytest.fixture(scope="module")
def events():
    return simulate(seed=11, years=40, location_error_km=0).events


@pytest.fixture(scope="module")
def links(events):
    """Each triggered event beside its parent."""
    pairs = events[events["true_kind"] == "triggered"].merge(
        events, left_on="true_parent", right_on="event_id", suffixes=("", "_parent")
    )
    return pairs.assign(
        days=(pairs["time"] - pairs["time_parent"]) / pd.Timedelta(days=1),
        km=distance_km(pairs["longitude"], pairs["latitude"], pairs["longitude_parent"], pairs["latitude_parent"]),
    )


def b_value(magnitudes, lowest):
    return np.log10(1 + 0.1 / (magnitudes.mean() - lowest)) / 0.1


def within(events, west, east, south, north):
    return events[events["longitude"].between(west, east) & events["latitude"].between(south, north)]


def test_the_seed_alone_decides_the_catalog():
    first, again, other = (simulate(seed=seed, years=1).events for seed in (3, 3, 4))
    pd.testing.assert_frame_equal(first, again)
    assert not first["time"].isin(other["time"]).any()


def test_the_bundled_file_is_what_the_simulator_makes():
    bundled, made = load_bundled("simulated"), simulate(seed=4)
    pd.testing.assert_frame_equal(bundled.events, made.events, atol=2e-3, rtol=0)
    assert bundled.notes == made.notes


def test_parents_are_earlier_and_clusters_are_their_trees(events):
    children = events.dropna(subset="true_parent")
    parents = events.set_index("event_id").loc[children["true_parent"]]
    assert (parents["time"].array < children["time"].array).all()
    assert (parents["true_cluster"].to_numpy() == children["true_cluster"].to_numpy()).all()
    assert set(children["true_kind"]) == {"triggered", "swarm"}
    assert "blast" not in set(parents["true_kind"])

    roots = events[events["true_parent"].isna()]
    assert "triggered" not in set(roots["true_kind"])
    assert roots["true_cluster"].tolist() == list(range(events["true_cluster"].nunique()))


@pytest.mark.parametrize(("b", "min_magnitude"), [(0.7, 1.0), (1.0, 1.5), (1.4, 1.0)])
def test_b_values_are_recovered_in_each_area(b, min_magnitude):
    events = simulate(seed=2, years=30, b=b, min_magnitude=min_magnitude, location_error_km=0).events
    events = events.dropna(subset="true_b")
    areas = {0.8: (28.26, 29.34, 40.73, 40.99), 1.2: (28.76, 29.34, 40.51, 40.69), 1.0: (26.5, 28.2, 40, 41)}
    for factor, box in areas.items():
        inside = within(events, *box)
        np.testing.assert_allclose(inside["true_b"], factor * b)
        assert b_value(inside["magnitude"], min_magnitude) == pytest.approx(factor * b, rel=3.5 / np.sqrt(len(inside)))


def test_delays_follow_the_omori_utsu_law(links):
    early = links["time_parent"] < links["time"].max() - pd.Timedelta(days=100)
    days = links.loc[early & (links["days"] < 100), "days"].to_numpy()

    def misfit(guess):
        p, c = guess[0], 10 ** guess[1]
        return p * np.log(days + c).mean() + np.log((c ** (1 - p) - (100 + c) ** (1 - p)) / (p - 1))

    p, log_c = minimize(misfit, [1.4, -1.5], method="Nelder-Mead").x
    assert p == pytest.approx(1.1, abs=0.01)
    assert 10**log_c == pytest.approx(0.002, rel=0.15)


def test_distances_grow_with_the_rupture_and_have_a_power_law_tail(links):
    small = links[links["magnitude_parent"] <= 4]
    medians = small.groupby("magnitude_parent")["km"].median()
    assert np.polyfit(medians.index, np.log10(medians), 1)[0] == pytest.approx(0.5, abs=0.03)
    scaled = small["km"] / 10 ** (0.5 * small["magnitude_parent"] - 2.2)
    assert (scaled > 5).sum() / (scaled > 20).sum() == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("productivity", [0.2, 0.7])
def test_productivity_is_the_branching_ratio(productivity):
    # From M 4 the range of magnitudes is short, so the mean does not hang on a rare giant.
    events = simulate(seed=5, years=2000, min_magnitude=4, b=0.7, productivity=productivity).events
    # Away from the edges of the box, where aftershocks are lost.
    parents = within(events, 27.2, 29.8, 40.3, 40.75)
    children = events.loc[events["true_kind"] == "triggered", "true_parent"].isin(parents["event_id"])
    assert children.sum() / len(parents) == pytest.approx(productivity, rel=0.15)


def test_productivity_changes_only_the_triggered_events():
    none, many = (simulate(seed=6, years=2, productivity=value).events for value in (0, 0.9))
    columns = ["time", "latitude", "longitude", "magnitude", "true_kind"]
    pd.testing.assert_frame_equal(
        none[columns], many.loc[many["true_kind"] != "triggered", columns].reset_index(drop=True)
    )
    assert len(many) > 1.5 * len(none)


def test_location_error_moves_the_same_events_by_the_stated_amount():
    true, blurred = (simulate(seed=7, years=2, location_error_km=value).events for value in (0, 3))
    places = ["latitude", "longitude", "depth_km"]
    pd.testing.assert_frame_equal(true.drop(columns=places), blurred.drop(columns=places))
    km = distance_km(true["longitude"], true["latitude"], blurred["longitude"], blurred["latitude"])
    assert np.sqrt(np.mean(km**2) / 2) == pytest.approx(3, rel=0.04)


def test_events_lie_in_the_box_in_the_crust_and_mostly_near_faults(events):
    assert len(within(events, 26.5, 30.5, 40, 41)) == len(events)
    assert events["depth_km"].between(0, 18).all()
    traces = shapely.union_all(shapely.clip_by_rect(faults()["geometry"].to_numpy(), 26, 39.5, 31, 41.5))
    near = traces.buffer(0.05)
    background = events[events["true_kind"] == "background"]
    by_chance = (near & shapely.box(26.5, 40, 30.5, 41)).area / 4
    assert shapely.contains_xy(near, background["longitude"], background["latitude"]).mean() > 2 * by_chance


def test_every_basin_of_marmara_is_active(events):
    centres = [(27.4, 40.76), (27.97, 40.83), (28.52, 40.85), (29.07, 40.8), (29.05, 40.6), (29.05, 40.41)]
    for longitude, latitude in centres:
        assert (distance_km(events["longitude"], events["latitude"], longitude, latitude) < 10).sum() > 200


def test_blasts_are_on_land_at_the_surface_and_by_day(events):
    blasts = events[events["true_kind"] == "blast"]
    assert len(blasts) > 1000
    assert shapely.contains_xy(land(29, 30, 40.5, 41), blasts["longitude"], blasts["latitude"]).all()
    assert (blasts["depth_km"] == 0).all()
    by_day = events["time"].dt.tz_convert("Europe/Istanbul").dt.hour.between(6, 17)
    assert by_day[blasts.index].all()
    assert by_day[events["true_kind"] == "background"].mean() == pytest.approx(0.5, abs=0.01)


def test_repeaters_return_regularly_to_one_place_at_one_magnitude(events):
    patches = events[events["true_kind"] == "repeater"].groupby("true_site")
    assert patches.ngroups == 12
    for _, patch in patches:
        intervals = patch["time"].diff()
        assert len(patch[["longitude", "latitude", "depth_km"]].drop_duplicates()) == 1
        assert len(within(patch, 27.7, 28.25, 40.7, 40.96)) == len(patch)
        assert patch["magnitude"].std() < 0.1
        assert intervals.std() / intervals.mean() < 0.3


def test_swarms_are_compact_chains_without_a_leading_mainshock(events):
    swarms = [swarm for _, swarm in events[events["true_kind"] == "swarm"].groupby("true_cluster") if len(swarm) > 20]
    assert {swarm["true_site"].iloc[0] for swarm in swarms} == {"Armutlu", "Yalova", "Tekirdağ"}
    for swarm in swarms:
        assert swarm["true_parent"].tolist()[1:] == swarm["event_id"].tolist()[:-1]
        assert np.ptp(swarm["latitude"]) < 0.1
        assert swarm["time"].max() - swarm["time"].min() < pd.Timedelta(days=90)
    assert np.mean([swarm["magnitude"].argmax() / len(swarm) for swarm in swarms]) == pytest.approx(0.5, abs=0.12)


def test_a_span_too_short_for_any_event_gives_an_empty_catalog(events):
    empty = simulate(seed=1, years=1e-9).events
    assert empty.empty
    assert empty.dtypes.equals(events.dtypes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"productivity": 1.0}, "supercritical"),
        ({"productivity": -0.1}, "productivity must be at least 0"),
        ({"years": 4000}, "limit is 5,000,000"),
        ({"min_magnitude": -1, "b": 2}, "raise min_magnitude"),
        ({"years": 0}, "years must be above 0"),
        ({"b": float("nan")}, "b must be a finite number"),
        ({"location_error_km": -1}, "location_error_km"),
        ({"seed": None}, "seed must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_options_are_refused_in_words(options, words):
    with pytest.raises(InputError, match=words):
        simulate(**{"seed": 1, **options})
