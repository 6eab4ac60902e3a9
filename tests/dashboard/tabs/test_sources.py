"""The Sources tab: which event is chosen, what is kept in sight, and what is handed on."""

from types import SimpleNamespace

import numpy as np
import pytest

from core._base.cautions import Caution
from dashboard.framework.loaded_files import file_notes
from dashboard.framework.view import View
from dashboard.plots import mercator
from dashboard.state.settings import File
from dashboard.studies.workspace import Workspace
from dashboard.tabs.sources import inversion, mechanisms
from dashboard.tabs.sources import tab as sources

ELAZIG = "C202001241755A"


@pytest.fixture
def tab():
    at_once = SimpleNamespace(start=lambda _, work, done: done(work()))
    return Workspace(jobs=at_once).tabs["sources"]


@pytest.mark.parametrize("area", [None, (38, 40.5, 37.5, 39)])
def test_a_click_anywhere_in_the_drawn_ball_chooses_its_event(tab, area):
    tab.options.event = ELAZIG
    view = View(tab.values() | {"window.map": area and mercator.to_bounds(area)}, "map")
    event = mechanisms.chosen(view)
    assert event["event_id"] == ELAZIG
    centre = np.ravel(mercator.project(event["longitude"], event["latitude"]))
    rims = list(tab.map(view).plot)[-2].array()
    rim = rims[np.argsort(np.hypot(*(rims - centre).T))[:25:3]]
    assert {mechanisms.clicked_event(view, *point) for point in centre + 0.95 * (rim - centre)} == {ELAZIG}


def test_a_click_far_from_every_event_chooses_none(tab):
    assert mechanisms.clicked_event(View(tab.values()), *map(float, mercator.project(34, 55))) == ""


@pytest.mark.parametrize(
    ("event", "reason"), [("nope", "No moment tensor has the ID"), (ELAZIG, "outside the selection")]
)
def test_an_event_that_cannot_be_shown_is_not_replaced_in_silence(tab, event, reason):
    tab.options.event, tab.state.selection.east = event, 33
    (note,) = tab.notes(View(tab.values()))
    assert isinstance(note, Caution) and reason in note and "Shown instead is M081799A" in note


def test_what_the_inversion_doubts_is_in_sight_and_the_rest_is_folded(tab, monkeypatch):
    found = SimpleNamespace(notes=("Resampled.", Caution("Any new words."), "Rejected BB.R."))
    monkeypatch.setattr(inversion, "solution", lambda _: found)
    monkeypatch.setattr(inversion, "simulated", lambda _: None)
    monkeypatch.setattr(tab, "numbers", lambda _: {})
    tab.options.part = "inversion"
    in_sight, folded = tab.make("remarks", View(tab.values())).split("</summary>")
    assert "Any new words." in in_sight and "Resampled." in folded and "Rejected BB.R." in folded


def test_a_hand_over_keeps_the_visitors_model_and_can_be_undone(tab):
    tab.options.param.update(model="own", magnitude=3.3)
    tab._send(sources._to_dynamic, "Dynamic stress")
    assert (tab.options.basin, tab.options.part) == ("own", "dynamic") and tab.options.magnitude > 7
    tab.state.undo.undo()
    assert (tab.options.magnitude, tab.options.part) == (3.3, "mechanisms")


def test_a_unit_that_was_assumed_for_a_file_is_in_sight(tab):
    tab.options.model_file = (File("crust.csv", b"top,vp,vs\n0,5.5,3.2\n12000,6.5,3.7\n"),)
    cautions = [note for note in file_notes(tab.options, View(tab.values())) if isinstance(note, Caution)]
    assert len(cautions) == 1 and cautions[0].startswith("crust.csv: The depths name no unit, and were taken as metres")
