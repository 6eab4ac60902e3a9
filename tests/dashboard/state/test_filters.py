"""The sidebar's filters, against the same steps taken by hand."""

import numpy as np
import pytest

from core import InputError
from core.catalogs import Catalog, load_bundled
from core.clustering import find_clusters
from core.statistics import find_blasts, gutenberg_richter
from dashboard.framework.view import View, is_outdated
from dashboard.state.catalog_sources import Source
from dashboard.state.filters import FILTERS
from dashboard.state.visitor import State
from dashboard.tabs import CatalogTab, ProximityTab, StatisticsTab


@pytest.fixture(scope="module")
def catalog():
    return Catalog(load_bundled("simulated").select(time=(None, "2013")).events.iloc[:, :5])


@pytest.fixture
def state(catalog):
    state = State()
    state.open(Source("upload", "filters", catalog, "filters"))
    state.filters.param.update(dict.fromkeys(FILTERS, True))
    return state


def make(kind, state, name):
    tab = kind(state, None)
    return tab.make(name, View(tab.values(), name))


def test_each_label_is_computed_on_what_the_earlier_filters_leave(state, catalog):
    events = catalog.events[~find_blasts(catalog).suspected]
    events = events[events["magnitude"] > gutenberg_richter(events["magnitude"]).mc - 0.05]
    clusters = find_clusters(Catalog(events))
    background = events[clusters.events["role"].isin(["single", "mainshock"]).to_numpy()]
    assert len(background) < len(events) < len(catalog)
    assert View(state.values()).rows.tolist() == background.index.tolist()
    assert make(CatalogTab, state, "events").frame["time"].tolist() == background["time"].tolist()
    assert make(ProximityTab, state, "events").frame["role"].tolist() == clusters.events["role"].tolist()


def test_the_views_that_make_a_label_ignore_its_filter(state):
    state.filters.background = False
    with_filters = make(StatisticsTab, state, "counts").frame, make(StatisticsTab, state, "sites").frame
    state.filters.above_mc = False
    assert make(StatisticsTab, state, "counts").frame.equals(with_filters[0])
    state.filters.no_blasts = False
    assert len(with_filters[1]) == 1 and make(StatisticsTab, state, "sites").frame.equals(with_filters[1])
    assert not make(StatisticsTab, state, "counts").frame.equals(with_filters[0])


def test_a_pick_means_the_same_event_in_every_view_and_under_every_filter(state, catalog):
    largest = catalog.events["magnitude"].idxmax()
    for kind, name in ((CatalogTab, "magnitudes"), (CatalogTab, "map"), (ProximityTab, "roles")):
        targets = make(kind, state, name).targets
        assert targets.rows[targets.drawn[targets.diameters.argmax()]] == largest
    state.pick = f"family:{largest}"
    view = View(state.values())
    assert view.unfiltered(view.picked).tolist() == [largest]
    assert len(view.ignoring("background").picked) > 10
    state.pick = f"event:{np.setdiff1d(catalog.events.index, view.rows)[0]}"
    assert View(state.values()).picked is None


def test_a_filter_follows_the_settings_of_its_label(state):
    state.filters.background = False
    view = View(state.values())
    count = len(view.selected)
    state.clustering.d = 1.6
    assert not is_outdated(view.used, state.values())
    state.magnitudes.param.update(method="typed", value=2.5)
    assert is_outdated(view.used, state.values())
    magnitudes = View(state.values()).selected.events["magnitude"]
    assert len(magnitudes) < count and magnitudes.min() == pytest.approx(2.5)


def test_a_filter_that_cannot_be_applied_is_named(state):
    state.selection.min_magnitude = 4.5
    with pytest.raises(InputError, match=r"“Above Mc” cannot be applied\. Too few"):
        make(CatalogTab, state, "map")
