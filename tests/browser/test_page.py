"""What all tabs share: links, uploads, downloads, messages, cancelling and the ways to serve the page."""

import re
import sys
from pathlib import Path

from playwright.sync_api import expect

from core._io.writing import csv_bytes
from core.catalogs import simulate
from tests.browser.driver import serving

HEADER = "time,latitude,longitude,depth,mag\n"


def test_a_link_brings_back_the_view_and_names_what_it_ignores(visit):
    visitor = visit("?catalog=simulated&tab=proximity&min_magnitude=2.004&cluster.b=99&cluster.threshold=<b>x</b>")
    visitor.says("cluster.b=99 was ignored. It must be a number from 0 to 2.")
    visitor.says("cluster.threshold=<b>x</b> was ignored")
    visitor.says("Simulated", visitor.sidebar.locator(".badge"))
    with visitor.changing(visitor.headlines):
        visitor.slider("Dimension d").press("ArrowRight")
    assert visitor.query == {"tab": "proximity", "catalog": "simulated", "min_magnitude": "2", "cluster.d": "1.05"}
    follower = visit(visitor.page.evaluate("location.search"))
    assert follower.headlines.inner_text() == visitor.headlines.inner_text()


def test_bad_input_gets_a_sentence_and_the_catalog_stays(visit, tmp_path):
    visitor = visit("?min_magnitude=5")
    before = visitor.headlines.inner_text()
    wrong = tmp_path / "<img src=x onerror=alert(1)>.csv"
    wrong.write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    visitor.upload(wrong)
    visitor.says(wrong.name, visitor.page.get_by_role("alert"))
    visitor.type("From (UTC)", "yesterday")
    visitor.says("Write a date as")
    assert visitor.headlines.inner_text() == before

    visitor.type("From (UTC)", "2100")
    visitor.says("No events match the selection.")
    visitor.settle()
    expect(visitor.shown(".bk-Figure")).to_have_count(0)
    visitor.type("From (UTC)", "1964")
    expect(visitor.headlines).to_have_text(before, use_inner_text=True)
    expect(visitor.shown(".bk-Figure")).to_have_count(4)

    one = tmp_path / "one.csv"
    one.write_text("<img src=x onerror=alert(1)>," + HEADER + "<img src=x>,1509-09-10T22:00:00,40.9,28.7,,7.2\n")
    visitor.upload(one)
    visitor.says("1509-09-10 to 1509-09-10")
    visitor.says("<img src=x onerror=alert(1)>", visitor.card("events"))
    visitor.open_tab("T–R proximity")
    visitor.says("Too few events")
    assert visitor.page.locator("img[src=x]").count() == 0


def test_figures_download_in_each_format_and_tiles_are_fetched_only_when_asked_for(visit):
    visitor = visit("?catalog=simulated&min_magnitude=2.5")
    for ending, start in (("PNG", b"\x89PNG"), ("SVG", b"<?xml"), ("PDF", b"%PDF")):
        name, content = visitor.download(f"Download Epicentres as {ending}")
        assert name == f"simulated_catalog_map.{ending.lower()}" and content.startswith(start) and len(content) > 50_000

    visitor.press("More")
    assert visitor.outside == []
    hosts = ("https://server.arcgisonline.com/", "https://tile.openstreetmap.org/")
    for name, host, credit in (("Ocean", hosts[0], "Esri"), ("Streets", hosts[1], "OpenStreetMap")):
        with visitor.page.expect_request(re.compile(rf"^{re.escape(host)}.*\d+/\d+/\d+")):
            visitor.choose("Base map", f"{name} (web)")
        visitor.says(f"© {credit}", visitor.card("map"))
    visitor.choose("Base map", "Coast only (offline)")
    visitor.settle()
    assert all(request.startswith(hosts) for request in visitor.outside)  # The driver let none of them out.
    visitor.outside.clear()


def test_long_work_can_be_cancelled_and_leaves_no_stale_result(visit, server_folder):
    catalog = simulate(seed=1, years=200)
    (server_folder / "catalogs" / "large.csv").write_bytes(csv_bytes(catalog.events.iloc[:, :5]))
    visitor = visit("?catalog=file:large.csv&tab=proximity&cluster.threshold=global")
    visitor.says(f"of {len(catalog):,} events", visitor.headlines)
    assert len(visitor.circles("roles", "x")) < 5000
    visitor.slider("Dimension d").press("End")
    visitor.page.locator(".toast[data-busy=true] button").dispatch_event("click")
    visitor.says("Cancelled.")
    expect(visitor.headlines).to_have_count(0)
    expect(visitor.shown(".bk-Figure")).to_have_count(0)
    visitor.slider("Dimension d").press("Home")
    visitor.says(f"of {len(catalog):,} events", visitor.headlines)


def test_panel_serve_works_in_the_checkout(visit, tmp_path):
    command = [Path(sys.executable).with_name("panel"), "serve", "app.py", "--address", "127.0.0.1"]
    with serving(command, log=tmp_path / "log") as address:
        visitor = visit("/app?tab=trees", at=address)
        visitor.says("The largest family", visitor.headlines)
        visitor.page.close()
    assert "Traceback" not in (tmp_path / "log").read_text()
