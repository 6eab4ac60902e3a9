"""The b-value & fractal tab and the filters, on the simulation, whose b-values and quarry are known."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.io import netcdf_file

from core.catalogs import load_bundled
from dashboard.plots.mercator import project


def centre_of(events):
    return events["longitude"].median(), events["latitude"].median()


def test_two_clicks_compare_two_places_and_the_maps_zoom_together(visit):
    visitor = visit("?catalog=simulated&tab=statistics&statistics.radius_km=12")
    visitor.sees_opening("b-value & fractal")
    cells = pd.read_csv(io.BytesIO(visitor.download("Download b-value as CSV")[1]))
    sure = cells[cells["above"] > 600]
    for place in (sure["b"].idxmin(), sure["b"].idxmax()):
        visitor.click_map(*cells.loc[place, ["longitude", "latitude"]], card="b_map")
    visitor.says("Utsu's test: A and B differ, p < 0.001", visitor.card("magnitudes"))
    low, high = map(float, re.findall(r"[AB]: b ([\d.]+)", visitor.card("magnitudes").locator(".caption").inner_text()))
    assert low == pytest.approx(sure["b"].min(), abs=0.06) and high == pytest.approx(sure["b"].max(), abs=0.06)
    visitor.says(re.compile(r"B: D [\d.]+ \(Poisson"), visitor.card("boxes"))
    visitor.says("Picked:", visitor.sidebar)

    with netcdf_file(io.BytesIO(visitor.download("Download b-value as NetCDF")[1]), mmap=False) as grid:
        assert np.nanmax(grid.variables["b"][:]) == pytest.approx(cells["b"].max(), abs=1e-5)

    visitor.drag("b_map", "box-zoom", project(28, 40.5), project(29, 41))
    assert visitor.bounds("fractal_map") == pytest.approx(visitor.bounds("b_map"), rel=2e-3)
    assert np.ptp(visitor.bounds("mc_map")[:2]) < project(2, 0)[0]
    with visitor.changing(visitor.headlines):
        visitor.choose("Completeness, Mc", "Typed in")
    visitor.press("Clear A and B")
    expect(visitor.card("magnitudes")).not_to_contain_text("Utsu")


def test_the_quarry_is_found_and_every_tab_obeys_the_filters(visit):
    blasts = load_bundled("simulated").events.query("true_kind == 'blast'")
    visitor = visit("?catalog=simulated&tab=statistics&statistics.part=quarries&blasts.flagged=false")
    visitor.says("1 quarry or mine")
    visitor.click_map(*centre_of(blasts), card="day_night")
    hours = pd.read_csv(io.BytesIO(visitor.download("Download Time of day as CSV")[1]))
    assert hours["count"][6:18].sum() > 0.9 * hours["count"].sum() > 0.8 * len(blasts)

    visitor.page.get_by_label("Without suspected blasts").click()
    visitor.says(re.compile(r"Left out: 8\d\d blasts"))
    visitor.settle()
    visitor.says("1 quarry or mine")  # The view that makes the label ignores its filter.
    for part, title in (("Through time", "Mc through time"), ("In depth", "Fractal dimension against depth")):
        visitor.press(part)
        visitor.says(title)
        visitor.settle()
        expect(visitor.shown(".empty")).to_have_count(0)

    visitor.press("Clear pick")
    visitor.open_tab("Cluster trees")
    visitor.says("The selection reaches below Mc")
    with visitor.changing(visitor.headlines):
        visitor.page.get_by_label("Above Mc").click()
    expect(visitor.page.get_by_text("The selection reaches below Mc")).to_have_count(0)
    families = visitor.headlines.inner_text()
    with visitor.changing(visitor.sidebar.locator(".summary").first):
        visitor.page.get_by_label("Background events only").click()
    assert visitor.headlines.inner_text() == families
