"""The Coulomb tab shows what a notebook gets from `stress_map`."""

import numpy as np
import pytest

from core.stress import Rupture, RuptureSequence, from_trace, north_anatolian, stress_map
from dashboard.framework.view import View
from dashboard.plots.stress_maps import map_drawing
from dashboard.state.visitor import State
from dashboard.tabs.coulomb import CoulombTab, fields, recipes
from dashboard.tabs.coulomb.scenes import scene_of


def view_with(**settings):
    return View(CoulombTab(State(), None).values() | {f"coulomb.{name}": value for name, value in settings.items()})


def test_the_opening_map_is_one_call_of_stress_map():
    view = view_with()
    scene = scene_of(view)
    page = fields.mapped(view, scene, scene.area, cells=20)
    notebook = stress_map(north_anatolian(), time="1999-08-17 00:01", secular=False, cells=20)
    np.testing.assert_allclose(page.values, notebook.values, rtol=1e-5, atol=0.1)
    assert map_drawing(notebook).caption.endswith("İzmit (circled). At 8 km, on optimal strike-slip planes.")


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
