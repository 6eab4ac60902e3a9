import numpy as np
import pandas as pd
import pytest

from core import __version__
from core.catalogs import Catalog, load_bundled
from core.clustering import find_clusters
from core.clustering._families import SWARM_DEPTH, SWARM_SLOPE, build_families

pytestmark = pytest.mark.filterwarnings("error")


def families_of(link, magnitude=2.0, hours=None, **line):
    hours = np.arange(len(link)) if hours is None else hours
    time = pd.Timestamp("1509-09-10", tz="UTC") + pd.to_timedelta(hours, unit="h").as_unit("us")
    table = pd.DataFrame({"time": time, "latitude": 40.9, "longitude": 28.7, "magnitude": magnitude})
    line = {"swarm_depth": SWARM_DEPTH, "swarm_slope": SWARM_SLOPE} | line
    return build_families(Catalog(table).events, np.array(link, dtype=np.int64), **line)


def walked(events):
    """Each cluster as a dict of row: generation, by descending from every root."""
    children = {row: [] for row in events.index}
    roots = []
    for event in events.itertuples():
        (children[event.parent] if event.log_eta < event.threshold else roots).append(event.Index)
    for root in roots:
        generations, stack = {}, [(root, 0)]
        while stack:
            row, generations[row] = stack.pop()
            stack += [(child, generations[row] + 1) for child in children[row]]
        yield dict(sorted(generations.items())), [row for row in generations if not children[row]]


@pytest.fixture(scope="module")
def untidy():
    """Times rounded to the hour, tied magnitudes, and some missing."""
    events = load_bundled("simulated").select(magnitude=(2.0, None)).events
    events = events.assign(time=events["time"].dt.floor("h"), magnitude=events["magnitude"].mask(events.index % 9 == 0))
    return Catalog(events)


@pytest.mark.parametrize("threshold", ["local", -4.2])
def test_families_equal_those_of_a_plain_walk(untidy, threshold):
    clusters = find_clusters(untidy, threshold=threshold)
    time, magnitude = clusters.events["time"].tolist(), clusters.events["magnitude"].fillna(-99).tolist()
    members, families = {}, []
    for cluster, (generations, leaves) in enumerate(walked(clusters.events)):
        rows = list(generations)
        mainshock = max(rows, key=lambda row: (magnitude[row], -row))
        roles = {row: "foreshock" if time[row] < time[mainshock] else "aftershock" for row in rows}
        roles[mainshock] = "mainshock" if len(rows) > 1 else "single"
        members |= {row: (cluster, generations[row], roles[row]) for row in rows}
        if len(rows) > 1:
            depth = sum(generations[leaf] for leaf in leaves) / len(leaves)
            foreshocks, aftershocks = (list(roles.values()).count(role) for role in ("foreshock", "aftershock"))
            kind = "small" if len(rows) <= 10 else "swarm" if depth > 2.5 * (len(rows) / 10) ** 0.25 else "burst"
            days = (time[rows[-1]] - time[rows[0]]).total_seconds() / 86400
            hours = (time[mainshock] - time[rows[0]]).total_seconds() / 3600 if foreshocks else np.nan
            origin = untidy.events.loc[mainshock, ["time", "latitude", "longitude", "depth_km", "magnitude"]]
            families.append((cluster, mainshock, *origin, len(rows), foreshocks, aftershocks, depth, kind, days, hours))
    assert dict(enumerate(clusters.events[["cluster", "generation", "role"]].itertuples(index=False))) == members
    expected = pd.DataFrame(families, columns=clusters.families.columns)
    pd.testing.assert_frame_equal(clusters.families.astype({"kind": "str"}), expected)
    assert clusters.families["magnitude"].notna().all()
    assert any("no magnitude" in note for note in clusters.notes)


def test_a_tree_worked_by_hand():
    members, families = families_of([-1, 0, -1, 1, 3, 3, 0], magnitude=[2, 3, 5, 4, 4, 2, 1])
    assert members["cluster"].tolist() == [0, 0, 1, 0, 0, 0, 0]
    assert members["role"].tolist() == ["foreshock"] * 2 + ["single", "mainshock"] + ["aftershock"] * 3
    (family,) = families.itertuples()
    assert (family.mainshock, family.size, family.foreshock_hours, family.duration_days) == (3, 6, 3, 0.25)
    assert family.leaf_depth == pytest.approx((3 + 3 + 1) / 3)


def test_an_event_at_the_moment_of_the_mainshock_is_no_foreshock():
    members, _ = families_of([-1, 0, 0], magnitude=[2, 2, 4], hours=[0, 1, 1])
    assert members["role"].tolist() == ["foreshock", "aftershock", "mainshock"]


def test_no_magnitude_loses_to_any_magnitude():
    _, families = families_of([-1, 0, 0], magnitude=[np.nan, -3, np.nan])
    assert families["mainshock"].tolist() == [1]


@pytest.mark.parametrize(
    ("size", "star", "chain"), [(10, "small", "small"), (11, "burst", "swarm"), (50_000, "burst", "swarm")]
)
def test_a_large_star_is_a_burst_and_a_large_chain_a_swarm(size, star, chain):
    shape = ["leaf_depth", "kind"]
    assert families_of([-1] + [0] * (size - 1))[1].loc[0, shape].tolist() == [1, star]
    assert families_of(np.arange(size) - 1)[1].loc[0, shape].tolist() == [size - 1, chain]


@pytest.mark.parametrize(("depth", "slope", "kind"), [(39, 0, "burst"), (38.9, 0, "swarm"), (19.6, 0.5, "burst")])
def test_the_swarm_line_is_adjustable(depth, slope, kind):
    assert families_of(np.arange(40) - 1, swarm_depth=depth, swarm_slope=slope)[1]["kind"].tolist() == [kind]


@pytest.mark.parametrize("size", [11, 100, 1000])
def test_the_default_line_follows_trees_that_favour_no_parent(size):
    rng = np.random.default_rng(0)
    trees = [np.r_[-1, tree * size + rng.integers(np.arange(1, size))] for tree in range(200)]
    _, families = families_of(np.concatenate(trees))
    assert families["leaf_depth"].mean() == pytest.approx(SWARM_DEPTH * (size / 10) ** SWARM_SLOPE, rel=0.15)


def test_a_link_exactly_at_the_threshold_is_long(untidy):
    pair = Catalog(untidy.events.iloc[[1, 50]])
    log_eta = find_clusters(pair, threshold=0).events["log_eta"][1]
    assert [len(find_clusters(pair, threshold=log_eta + step).families) for step in (0, 1e-9)] == [0, 1]


def test_t_over_r_is_years_over_kilometres(untidy):
    events = untidy.events[1:3].assign(time=["2000-01-01", "2004-01-01"], latitude=[0, 1], longitude=0)
    assert 10 ** find_clusters(Catalog(events), threshold=0).events["log_t_over_r"][1] == pytest.approx(4 / 111.19493)


def test_an_empty_catalog_has_the_usual_columns_and_types(untidy):
    empty, full = (find_clusters(Catalog(untidy.events[:count]), threshold=-5) for count in (0, 500))
    assert empty.events.dtypes.equals(full.events.dtypes) and empty.families.dtypes.equals(full.families.dtypes)


def test_our_own_export_is_clustered_afresh_and_the_input_is_left_alone(untidy):
    before = untidy.events.copy()
    exported = Catalog(find_clusters(untidy, threshold=-3).events)
    again, expected = (find_clusters(catalog, threshold=-6) for catalog in (exported, untidy))
    pd.testing.assert_frame_equal(again.events, expected.events)
    assert "replace these columns" in again.notes[-1] and "role" in again.notes[-1]
    pd.testing.assert_frame_equal(untidy.events, before)


def test_a_catalogs_own_columns_are_kept_once_however_often_it_is_clustered(untidy):
    own = {"cluster": "Gemlik swarm", "role": "template", "threshold": 8.5, "original_role": "older still"}
    first = find_clusters(Catalog(untidy.events.assign(**own)), threshold=-5)
    assert "cluster as original_cluster, role as original_role_2" in first.notes[-1]
    kept = first.events[["original_cluster", "original_role_2", "original_threshold", "original_role"]]
    assert (kept == list(own.values())).all(axis=None)
    for exported in (first.events, first.events.drop(columns="parent")):
        pd.testing.assert_frame_equal(find_clusters(Catalog(exported), threshold=-5).events, first.events)
    edited = find_clusters(untidy, threshold=-5).events.assign(role="checked")
    assert (find_clusters(Catalog(edited), threshold=-5).events["original_role"] == "checked").all()


def test_the_settings_of_a_result_make_it_again(untidy):
    first = find_clusters(untidy, threshold="global", b=1.2, d=1.6, q=0.4, hypocentral=True, swarm_depth=1.2)
    second = find_clusters(untidy, **first.settings)
    assert first.events.equals(second.events) and first.families.equals(second.families)
    assert first.version == __version__
