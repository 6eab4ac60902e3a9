"""What the tabs of the catalog say about two places, and about regions that overlap."""

import numpy as np
import pytest

from core._base.cautions import Caution
from core._base.regions import Region, region_at
from core.catalogs import Catalog, read, simulate
from dashboard.framework.view import View
from dashboard.state.region_sets import own_regions, to_outlines
from dashboard.studies.workspace import Workspace
from dashboard.tabs.regions.editor import RegionEditor
from tests.dashboard.tabs.test_outputs import REGIONS, STATISTICS, TREES, state_of

WIDE = Region("Wide", ((27, 40), (30, 40), (30, 41.2), (27, 41.2)), "west")
INNER = Region("Inner", ((28.7, 40.3), (29.4, 40.3), (29.4, 40.9), (28.7, 40.9)))


@pytest.fixture
def nested():
    state = state_of(simulate(seed=2, years=4, min_magnitude=2).events.iloc[:, :5], "nested")
    state.regions.param.update(set="own", outlines=to_outlines([WIDE, INNER]))
    return state


def populations(state, **options):
    tab = STATISTICS(state, None)
    tab.options.param.update(options)
    return tab.make("populations", View(tab.values()))


def test_two_places_of_koeri_do_not_differ_just_because_their_mc_do(reference_data):
    state = state_of(read(reference_data / "catalogs" / "koeri_marmara.csv").events, "koeri")
    state.filters.no_blasts = True
    table = populations(state, clicks="27.5,40.8,29.1,40.6")
    assert table.frame["mc"][1:].tolist() == [2.9, 2.2]
    assert "A and B do not differ significantly" in table.caption and "From Mc 2.9" in table.caption


def test_an_inner_region_can_be_chosen_and_is_tested_against_the_rest_of_the_outer(nested):
    assert [region_at([WIDE, INNER], *place) for place in ((29, 40.6), (27.5, 40.8), (0, 0))] == [INNER, WIDE, None]
    table = populations(nested, compare="regions", clicks="27.5,40.8,29,40.6")
    assert table.frame["description"][1:].tolist() == ["Wide", "Inner"]
    assert f"({table.frame['events'][2]:,} events) counts only for B" in table.caption
    assert "the same events" in populations(nested, compare="regions", clicks="29,40.6,29,40.5").caption


def test_a_click_beyond_the_map_is_not_moved_to_its_edge(nested):
    nested.selection.west = 28.7
    assert populations(nested, clicks="27.5,40.8").frame["events"][1] == 0


def test_overlapping_regions_are_counted_once_in_the_headline_and_a_caution_says_so(nested):
    tab = REGIONS(nested, None)
    numbers = tab.numbers(view := View(tab.values()))
    assert numbers["clusters"] == numbers["Wide.total"] > numbers["Inner.total"] > 0
    assert any(isinstance(note, Caution) and "Wide overlaps Inner" in note for note in tab.notes(view))
    assert "they overlap: not tested" in tab.make("pairs", view).shown


def test_notes_that_put_the_labels_in_doubt_are_cautions():
    events = simulate(seed=2, years=4, min_magnitude=2).events.iloc[:150, :5]
    catalog = Catalog(events.assign(magnitude=events["magnitude"].where(events.index != 9, np.nan), role="mine"))
    tab = TREES(state_of(catalog.events, "few"), None)
    notes = tab.notes(View(tab.values()))
    for phrase, is_grave in (("rests on only", True), ("no magnitude", True), ("original_role", False)):
        assert [isinstance(note, Caution) for note in notes if phrase in note] == [is_grave]


def test_a_new_region_has_no_side_and_deleting_one_can_be_undone():
    state = Workspace().state
    editor = RegionEditor(state, lambda: None)
    editor.set_own([WIDE])
    state.pick = "region:Wide"
    editor.start_drawing()
    for corner in INNER.corners:
        editor.add_corner(*corner)
    editor._save()
    both = own_regions(state.regions.outlines)
    assert [(region.side, len(region.corners)) for region in both] == [("west", 4), (None, 4)]
    state.pick = "region:Wide"
    editor._keep(None)
    assert own_regions(state.regions.outlines) == both[1:]
    state.undo.undo()
    assert own_regions(state.regions.outlines) == both
