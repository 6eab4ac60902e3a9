"""The Coulomb tab shows what a notebook gets from `stress_map`."""

from dataclasses import replace

import numpy as np
import pytest
from panel.util import edit_readonly

from core import InputError
from core._base.cautions import Caution
from core.stress import (
    SEGMENT_NAMES,
    Rupture,
    RuptureSequence,
    from_trace,
    nearest_to_epicentre,
    north_anatolian,
    slip_bytes,
    stress_map,
)
from dashboard.framework.view import View
from dashboard.plots.stress_maps import map_drawing
from dashboard.state.settings import File
from dashboard.state.visitor import State
from dashboard.studies.workspace import Workspace
from dashboard.tabs.common.leftovers import clearing_after_upload
from dashboard.tabs.coulomb import CoulombTab, fields, recipes
from dashboard.tabs.coulomb.options import OF_ONE_SOURCE
from dashboard.tabs.coulomb.probability import case_of
from dashboard.tabs.coulomb.scenes import scene_of
from dashboard.tabs.coulomb.source_bar import source_menu


def view_with(**settings):
    return View(CoulombTab(State(), None).values() | {f"coulomb.{name}": value for name, value in settings.items()})


def test_the_opening_map_is_one_call_of_stress_map():
    view = view_with()
    scene = scene_of(view)
    page = fields.mapped(view, scene, scene.area, cells=20)
    notebook = stress_map(north_anatolian(), time="1999-08-17 00:01", secular=False, cells=20)
    np.testing.assert_allclose(page.values, notebook.values, rtol=1e-5, atol=0.1)
    assert map_drawing(notebook).caption.endswith(
        "İzmit (circled). At 8 km, on optimal strike-slip planes. "
        "◇ is the point of the next rupture nearest its epicentre."
    )


@pytest.mark.parametrize("source", ["anatolia", "mechanism"])
@pytest.mark.parametrize(
    "settings", [{"receiver": "source"}, {"receiver": "thrust"}, {"receiver": "normal", "regional": "turning"}]
)
def test_events_are_compared_with_the_stress_that_the_map_shows(source, settings):
    view = view_with(source=source, **settings)
    scene = scene_of(view)
    result = fields.mapped(view, scene, scene.area, cells=6)
    stress = scene.slip.stress(result.longitude, result.latitude, 8.0, cache=True)
    strike = scene.slip.strike_near(result.longitude, result.latitude)
    on = recipes.on_receivers(stress, strike, **fields.planes_of(view, scene, 8.0))
    np.testing.assert_allclose(on.coulomb_pa, result.values)


@pytest.mark.parametrize(("time", "key"), [("1990-01-01", []), ("2005-01-01", ["last rupture"])])
def test_a_sequence_without_traces_or_epicentres_is_drawn(time, key):
    model = from_trace([(29, 40), (29.5, 40.1)], slip_m=2, name="Made up")
    sequence = RuptureSequence([Rupture(model, "2000-01-01"), Rupture(model, "2010-01-01")])
    drawing = map_drawing(stress_map(sequence, time=time, cells=8))
    assert "before Made up. At 8 km" in drawing.caption
    assert [name for name, _ in drawing.key] == key


@pytest.fixture(scope="module")
def slip_files():
    model = from_trace([(29, 40.7), (29.8, 40.7)], magnitude=7)
    return [
        File(
            f"{depth}.inp",
            slip_bytes(replace(model, settings=replace(model.settings, depth_km=depth, friction=0.8)), format="inp"),
        )
        for depth in (5.0, 3.0)
    ]


@pytest.fixture
def tab():
    return Workspace().tabs["coulomb"]


def test_a_files_depth_and_friction_hold_for_that_file_alone(tab, slip_files):
    tab.options.param.update(source="file", file=(slip_files[0],))
    scene = scene_of(View(tab.values()))
    assert (scene.depth_km, scene.friction) == (5, 0.8)
    assert tab.stand_ins(View(tab.values()))["depth_km"] == "5"
    tab.options.friction = 0.0
    assert scene_of(View(tab.values())).friction == 0
    tab.options.param.update(friction=None, part="tables")
    assert tab.numbers(View(tab.values())) == tab.numbers(view_with(part="tables"))


def test_each_source_keeps_its_own_date_and_section(tab):
    menu, own = source_menu(tab), {"time": "2001-02-03", "section": "1,1,2,2", "depth_km": 3.0}
    menu.value = "mechanism"
    tab.options.param.update(own)
    menu.value = "drawn"
    assert [getattr(tab.options, name) for name in own] == ["", "", None]
    menu.value = "mechanism"
    assert {name: getattr(tab.options, name) for name in own} == own


def test_a_link_keeps_its_settings_for_its_file_but_not_for_the_next(tab, slip_files):
    uploaded = clearing_after_upload(tab, "file", OF_ONE_SOURCE)
    tab.options.param.update(source="file", time="2001-02-03", depth_km=11.0)
    for file, expected in zip(slip_files, [("2001-02-03", 11), ("", None)], strict=True):
        tab.options.file = (file,)
        uploaded(None)
        assert (tab.options.time, tab.options.depth_km) == expected
    tab.state.undo.undo()
    assert tab.options.depth_km == 11


def test_a_window_that_opens_before_the_step_says_so(tab):
    early, late = (view_with(part="probability", opens=year) for year in (1992.0, 1992.2))
    assert [each.value for each in tab.headlines(early)[1:]] == ["–", "–"]
    assert tab.headlines(early)[0].detail != tab.headlines(late)[0].detail
    assert any(isinstance(note, Caution) and "1992.2 or later" in note for note in tab.notes(early))
    assert "Found by trial, 2.3 bar" in tab.effects(late).shown and "paper&#x27;s step" not in tab.effects(late).shown


def test_typing_the_year_that_the_box_suggests_includes_the_step(tab):
    for segment in SEGMENT_NAMES:
        opens = float(tab.stand_ins(view_with(part="probability", segment=segment))["opens"])
        assert not case_of(view_with(segment=segment, opens=opens)).opens_before_the_step


@pytest.mark.parametrize("date", ["1944-02-01 03:22", "1951-08-13 18:33", "1999-08-17 00:01"])
def test_the_headline_is_the_stress_at_the_marked_point(tab, date):
    view = view_with(date=date)
    scene = scene_of(view)
    point = nearest_to_epicentre(scene.coming, 8.0).to_frame().T.infer_objects()
    (bar,) = fields.on_own_planes(scene, point)["coulomb"]
    assert float(tab.headlines(view)[1].value.removesuffix(" bar")) == pytest.approx(bar, abs=0.006)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"source": "drawn"}, "Type the earthquake's date"),
        ({"source": "mechanism", "place": "-116,34", "time": "1992-06-28"}, "no focal mechanism in this area"),
        ({"source": "drawn", "time": "2200-01-01"}, "comes after 2200-01-01. In this area"),
        ({"date": "1950-01-01"}, "before the next rupture, on 1951-08-13"),
    ],
)
def test_later_mechanisms_give_the_true_reason_for_having_none(tab, settings, reason):
    with pytest.raises(InputError, match=reason):
        tab.mechanisms(view_with(**settings))


def test_a_note_keeps_the_rank_that_core_gave_it(tab):
    size, too_much_slip = tab.notes(view_with(source="drawn", magnitude=9.5))
    assert isinstance(too_much_slip, Caution) and not isinstance(size, Caution)


def test_a_fault_that_is_being_drawn_shows_in_both_parts(tab):
    view = view_with(source="drawn").supposing({"draft": ((28.0, 40.5), (28.2, 40.6), (28.4, 40.5))})
    for drawing in (tab.map(view), tab.faults(view)):
        assert "3 points so far" in drawing.caption
        assert any(type(layer).__name__ == "Points" and len(layer) == 3 for layer in drawing.plot)


def test_the_friction_slider_rests_at_the_sources_own_value_until_it_is_dragged(tab, slip_files):
    slider = tab.main_controls()[-1]

    def shown():
        tab._hints.show(tab.stand_ins(View(tab.values())))
        return slider.value, tab.options.friction

    assert shown() == (0.4, None)
    tab.options.param.update(source="file", file=(slip_files[0],))
    assert shown() == (0.8, None)
    for _ in range(2):
        with edit_readonly(slider):
            slider.param.update(value=0.0, value_throttled=0.0)
        assert shown() == (0, 0)
        tab.options.friction = None
        assert slider.value == 0.8
