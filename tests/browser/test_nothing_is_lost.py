"""Reloads, a dropped socket, a restart, Back and Forward, and a second visitor."""

import sys
from urllib.parse import urlsplit

from playwright.sync_api import expect

from core._io.writing import csv_bytes
from core.catalogs import simulate
from tests.browser.driver import Visitor, serving
from tests.browser.test_studies import from_menu

_NOTE_SOCKET = """const send = WebSocket.prototype.send
WebSocket.prototype.send = function (data) { window.socket = this; send.call(this, data) }"""


def with_upload(visitor, folder):
    (path := folder / "mine.csv").write_bytes(csv_bytes(simulate(seed=3, years=1).events.iloc[:, :5]))
    with visitor.changing(visitor.headlines):
        visitor.upload(path)


def test_an_upload_outlasts_a_reload_a_dropped_socket_and_a_restart_for_its_owner_alone(browser, tmp_path):
    lazily = "from dashboard.server import upkeep; upkeep._warm_up = upkeep.is_warm.set; "
    panel = [sys.executable, "-c", lazily + "from panel.command import main; main()", "serve", "app.py"]
    command, options = [*panel, "--address", "127.0.0.1"], {"log": tmp_path / "log", "QUAKELENS_CACHE_DIR": tmp_path}

    def is_back():
        expect(visitor.headlines).to_have_text(headlines, use_inner_text=True)
        visitor.settle()
        assert visitor.page.url == link and len(visitor.circles("map", "x")) == count

    with serving(command, **options) as address:
        visitor = Visitor(browser, f"{address}/app")
        with_upload(visitor, tmp_path)
        with visitor.changing(visitor.headlines):
            visitor.type("South °N", "40.6")
        headlines, link, count = visitor.headlines.inner_text(), visitor.page.url, len(visitor.circles("map", "x"))
        visitor.page.add_init_script(_NOTE_SOCKET)
        visitor.page.reload()
        is_back()
        with visitor.page.expect_event("load"):
            visitor.page.evaluate("socket.close()")
        is_back()

        stranger = Visitor(browser, link)
        stranger.says("This link needs the catalog mine.csv")
        expect(stranger.headlines).to_have_count(0)
        assert visitor.errors == stranger.errors == []
        stranger.page.close()
    visitor.says("The connection to the server was lost")
    with serving(command, port=urlsplit(address).port, **options):
        expect(visitor.page.get_by_text("connection to the server was lost")).to_have_count(0)
        is_back()
        assert list(tmp_path.glob("quakelens-visitors-*/*/*"))
        from_menu(visitor, "Forget my files")
        with visitor.page.expect_event("load"):
            visitor.press("Delete them and start afresh")
        assert not list(tmp_path.glob("quakelens-visitors-*/*")) and visitor.query == {}
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_back_and_forward_move_the_view_by_one_action(visit, tmp_path):
    visitor = visit()
    page, views = visitor.page, []

    def note():
        visitor.settle()
        views.append((visitor.query, visitor.headlines.inner_text()))

    def shows(view):
        expect(visitor.headlines).to_have_text(view[1], use_inner_text=True)
        visitor.settle()
        assert visitor.query == view[0]

    length = page.evaluate("window.isSamePage = true; history.length")
    note()
    with visitor.changing(visitor.headlines):
        visitor.press("Marmara")  # Five settings at once.
    note()
    with_upload(visitor, tmp_path)
    note()
    visitor.open_tab("T–R proximity")
    note()
    for view in views[-2::-1]:
        page.go_back()
        shows(view)
    for view in views[1:3]:
        page.go_forward()
        shows(view)
    visitor.press("Play")
    page.wait_for_function("new URLSearchParams(location.search).get('catalog.played') > 10")
    page.go_back()
    shows(views[2])
    assert page.evaluate("window.isSamePage && history.length") == length + 3
