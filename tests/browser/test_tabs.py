"""The four tabs of the catalog and its clusters, used as a seismologist would."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from core._base.geometry import distance_km
from core.catalogs import load_bundled
from dashboard.plots.mercator import project, to_area
from tests.browser.driver import OPENINGS


@pytest.fixture(scope="module")
def opening_events():
    return load_bundled("isc").select(time=("1964", None), magnitude=(4, None)).events


def test_the_koeri_file_gives_its_check_values_and_each_tab_follows_its_settings(visit, reference_data):
    visitor = visit()
    visitor.upload(reference_data / "catalogs" / "koeri_marmara.csv")
    visitor.says("15,887 of 15,887 events")
    with visitor.changing(visitor.headlines):
        visitor.press("Marmara")
    with visitor.changing(visitor.headlines):
        visitor.type("Before (UTC)", "2019")
    visitor.slider("Magnitude").press("ArrowRight")
    visitor.says("5,574", visitor.headlines)

    visitor.open_tab("T–R proximity")
    visitor.choose("Threshold", "Global")
    for value in ("75.4%", "19.5%", "5.1%", "−4.99"):
        visitor.says(value, visitor.headlines)
    visitor.says("clustered mode at −5.98")
    with visitor.changing(visitor.headlines):
        visitor.slider("b-value").press("ArrowRight")

    visitor.open_tab("Cluster trees")
    with visitor.changing(visitor.headlines):
        visitor.slider("Swarm line at size 10").press("End")
    visitor.says("0 swarms", visitor.headlines)

    visitor.open_tab("Regions")
    visitor.says("paper 0.51 (p = 0.03)", visitor.card("pairs"))
    visitor.says("paper 0.95", visitor.card("coefficients"))
    visitor.choose("Threshold", "Typed in")
    visitor.settle()
    with visitor.changing(visitor.card("pairs").locator("table")), visitor.changing(visitor.headlines):
        visitor.type("log₁₀ η", "-6.5")


def test_the_map_takes_a_section_and_keeps_its_proportions_and_its_zoom(visit):
    visitor = visit()
    expect(visitor.page.get_by_role("tab")).to_have_text(list(OPENINGS))
    assert visitor.page.locator(".card").count() == 5  # The other tabs are not built yet.
    visitor.sees_opening("Catalog")
    visitor.press("Draw section")
    visitor.says("where the section starts")
    visitor.click_map(27, 35)
    visitor.says("where the section ends")
    with visitor.changing(visitor.card("section").locator(".caption")):
        visitor.click_map(27, 39)
    ends = [float(value) for value in visitor.query["section.ends"].split(",")]
    assert ends == pytest.approx([27, 35, 27, 39], abs=0.06)
    assert np.abs(np.array(visitor.circles("section", "longitude")) - 27).max() < 0.3

    visitor.drag("map", "box-zoom", project(26, 39.5), project(32, 41.5))
    zoomed = visitor.bounds("map")
    west, east, south, north = to_area(zoomed)
    assert 24 < west < 27 and 31 < east < 34
    width, height = visitor.figure("map", "return [figure.inner_width, figure.inner_height]")
    middle = (south + north) / 2
    true_shape = distance_km(west, middle, east, middle) / distance_km(west, south, west, north)
    assert width / height == pytest.approx(true_shape, rel=0.02)

    with visitor.changing(visitor.headlines):
        visitor.slider("Magnitude").press("ArrowRight")
    assert visitor.bounds("map") == pytest.approx(zoomed, rel=1e-3)
    visitor.choose("Colour", "Time")  # This one builds a new figure.
    visitor.settle()
    assert visitor.figure("map", "return figure.right.map((bar) => bar.title)")[0] == "Year"
    assert visitor.bounds("map") == pytest.approx(zoomed, rel=2e-3)

    visitor.press("More")
    with visitor.changing(visitor.headlines):
        visitor.press("Select this view")
    assert float(visitor.query["west"]) == pytest.approx(west, abs=0.05)


def test_box_lasso_click_and_lists_pick_the_same_events_and_families_in_every_view(visit, opening_events):
    visitor = visit()
    visitor.drag("map", "box-select", project(42.5, 38.2), project(44.4, 39.3))
    visitor.says("Picked:")
    _, content = visitor.download("Download Events as CSV")
    picked = pd.read_csv(io.BytesIO(content))
    inside = opening_events["longitude"].between(42.5, 44.4) & opening_events["latitude"].between(38.2, 39.3)
    assert len(picked) == pytest.approx(inside.sum(), rel=0.03)  # To the nearest pixel.
    assert sum(alpha > 0.5 for alpha in visitor.circles("magnitudes", "alpha")) == len(picked)

    with visitor.changing(visitor.sidebar.get_by_text("Picked:")):
        visitor.drag("map", "lasso-select", project(42.5, 38.2), project(44.4, 38.2), project(44.4, 39.3))
    visitor.click_map(29.9952, 40.7968)
    visitor.says("Picked: M 7.5 on 1999-08-17")
    visitor.says("1999-08-17 00:01:40", visitor.page.locator(".bk-Tooltip"))
    visitor.card("events").get_by_text("2011-10-23 10:41:22").click()
    visitor.says("Picked: M 7.3 on 2011-10-23")
    visitor.open_tab("Cluster trees")
    visitor.says("M 7.3 on 2011-10-23", visitor.headlines)
    visitor.press("Clear pick")
    visitor.says("M 7.7 on 2023-02-06", visitor.headlines)
    visitor.settle()
    visitor.sees_opening("Cluster trees")

    visitor.card("families").get_by_text("Mainshock").click()
    first = visitor.card("families").locator(".tabulator-cell[tabulator-field=Mainshock]").first
    expect(first).to_contain_text("1964-")
    first.click()
    visitor.says(f"on {first.inner_text()}", visitor.headlines)

    families = pd.read_csv(io.BytesIO(visitor.download("Download Families as CSV")[1]))
    swarm = families.loc[families["leaf_depth"].idxmax()]
    visitor.page.mouse.click(*visitor.pixel("shapes", np.log10(swarm["size"]), np.log10(swarm["leaf_depth"])))
    visitor.says(f"on {swarm['time'][:10]}", visitor.headlines)
    visitor.settle()
    assert len(visitor.circles("history", "magnitude")) == len(visitor.circles("map", "magnitude")) == swarm["size"]


def test_brushing_the_density_lights_those_events_on_the_map(visit):
    visitor = visit("?tab=proximity")
    visitor.sees_opening("T–R proximity")
    visitor.drag("density", "box-select", (-8.5, -3), (-6, -1))
    visitor.says("Picked:")
    _, content = visitor.download("Download Roles as CSV")
    events = pd.read_csv(io.BytesIO(content))
    expected = (events["log_t"].between(-8.5, -6) & events["log_r"].between(-3, -1)).sum()
    assert sum(alpha > 0.5 for alpha in visitor.circles("roles", "alpha")) == pytest.approx(expected, rel=0.03)
    visitor.choose("Threshold and T/R maps", "Smoothed")
    visitor.says("Gaussian mean over", visitor.card("repeaters"))


def test_regions_are_drawn_named_changed_downloaded_and_uploaded(visit, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    visitor = visit("?tab=regions")
    visitor.sees_opening("Regions")
    for title, corners in ((name, [(26, 36), (30, 36), (28, 40)]), ("Empty", [(33, 43.6), (35, 43.6), (34, 44.3)])):
        visitor.press("Draw region")
        visitor.says("0 corners so far")
        for corner in corners:
            visitor.click_map(*corner)
        visitor.type("Name", title)
        visitor.press("Save region")
        visitor.says(title[:12], visitor.card("coefficients"))
    visitor.says("No cluster has its mainshock in Empty.")
    assert visitor.page.locator("img[src=x]").count() == 0

    visitor.press("More")
    _, content = visitor.download("Download GeoJSON")
    assert [feature["properties"]["name"] for feature in json.loads(content)["features"]] == [name, "Empty"]

    visitor.click_map(28, 37)
    visitor.press("Delete region")
    visitor.says("No selected cluster lies in these regions.")
    (tmp_path / "mine.geojson").write_bytes(content)
    visitor.upload(tmp_path / "mine.geojson", "Upload GeoJSON")
    visitor.says("With a family", visitor.headlines)
    (tmp_path / "wrong.geojson").write_text("time,latitude\n")
    visitor.upload(tmp_path / "wrong.geojson", "Upload GeoJSON")
    visitor.says("wrong.geojson", visitor.page.get_by_role("alert"))
    visitor.says("With a family", visitor.headlines)
