"""The manual's set-ups, run for real on loopback."""

import asyncio
import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
import requests
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError
from tornado.websocket import websocket_connect

from tests.browser.driver import SERVE_LAZILY, Visitor, chromium, serving
from tests.dashboard.server.client import Client
from tests.dashboard.server.manual import Manual, is_listening, until

ACCOUNT = {"username": "class", "password": "choose a long password"}
CSV = b"time,latitude,longitude,depth,mag\n2020-01-01T00:00:00,40,29,5,3\n2020-01-02T00:00:00,41,29,5,4\n"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = Manual(tmp_path_factory.mktemp("lab"))
    (lab.folder / "catalogs" / "ours.csv").write_bytes(CSV)
    (lab.folder / "outside.csv").write_bytes(CSV)
    (lab.folder / "catalogs" / "link.csv").symlink_to(lab.folder / "outside.csv")
    with serving(lab.service_command(), log=lab.folder / "log") as lab.upstream, lab.nginx(lab.upstream):
        yield lab


def http(lab):
    session = requests.Session()
    session.trust_env, session.verify = False, lab.certificate
    return session


def logged_in(lab):
    with http(lab) as session:
        session.post(lab.url + "login", ACCOUNT, allow_redirects=False)
        return Client(cookie=f"user={session.cookies['user']}", ca_certs=lab.certificate)


def health(lab):
    return http(lab).get(lab.url + "health").json()


def addresses_in(page):
    return re.findall(r"//\w[\w.-]*", page)


def test_without_the_password_there_is_only_the_log_in_page_and_the_health_address(lab):
    session = http(lab)
    assert health(lab)["status"] == "ok"
    for path in ("", "app", "autoload.js?bokeh-autoload-element=a", "?regions=" + "40.1,29.2;" * 2000):
        page = session.get(lab.url + path)
        assert urlsplit(page.url).path == "/quakelens/login" and 'name="password"' in page.text
    for wrong in ({"password": ""}, {"password": str(lab.folder / "passwords.json")}, {"username": "öther"}):
        assert session.post(lab.url + "login", ACCOUNT | wrong).status_code == 401
    assert "user" not in session.cookies

    async def connect():
        await websocket_connect(f"{lab.upstream.replace('http', 'ws')}/quakelens/ws")

    with pytest.raises(HTTPClientError, match="403"):
        asyncio.run(connect())

    session.post(lab.url + "login", ACCOUNT, allow_redirects=False)
    assert [(cookie.secure, cookie.path) for cookie in session.cookies if cookie.name == "user"] == [
        (True, "/quakelens/")
    ]
    assert session.get(lab.url + "?bokeh-session-id=shared").status_code == 403
    assert addresses_in(session.get(lab.url + "logout").text) == [] and "user" not in session.cookies


def test_uploads_of_100_mb_pass_nginx_and_stay_with_their_visitor(lab):
    async def visit():
        first, second = logged_in(lab), logged_in(lab)
        await first.open(lab.url + "?catalog=file:ours.csv&private=Kumburgaz")
        assert first.figures >= 3 and "2 events" in first.text
        heading = CSV.decode().split()[0]
        note = "Kumburgaz " * 5000
        wide = [f"{2000 + n // 100}-01-01T00:00:00,40,{20 + n % 100 / 10},5,3,{note}" for n in range(2100)]
        content = "\n".join([heading + ",note", *wide]).encode()
        assert len(content) > 100 * 2**20
        await first.upload("unpublished.csv", content)
        assert "unpublished.csv" in first.text and "2,100 events" in first.text

        await second.open(lab.url + "?catalog=upload")
        assert not re.search("unpublished|Kumburgaz|2,100 events", json.dumps(second.models))
        await second.upload("unpublished.xml", b"<Kumburgaz>")
        assert "unpublished.xml" in second.text and "unpublished.xml" not in json.dumps(first.models)
        await asyncio.gather(first.close(), second.close())

    asyncio.run(visit())
    http(lab).get(lab.url + "unpublished.csv?Kumburgaz")
    logs = "".join(path.read_text() for path in lab.folder.glob("*log"))
    assert "GET /quakelens/ws" in logs and not re.search("Kumburgaz|ours.csv|Traceback|no log-in", logs)
    assert "unpublished" not in (lab.folder / "log").read_text()


def test_every_process_warms_up(lab):
    warm = set()

    def both():
        if (answer := health(lab))["warm"]:
            warm.add(answer["process"])
        return len(warm) == 2

    until(both, 240)


def test_a_browser_logs_in_keeps_its_link_and_is_told_when_the_server_stops(lab, tmp_path):
    class Student(Visitor):
        def settle(self):
            for password in ("mistyped", ACCOUNT["password"]):
                self.page.get_by_label("Name").fill("class")
                self.page.get_by_label("Password").fill(password)
                self.press("Log in")
                if password == "mistyped":
                    self.says("Wrong name or password")
                    self.errors.clear()  # Its status is 401.
            super().settle()

    with chromium() as browser:
        trusting = SimpleNamespace(new_page=partial(browser.new_page, ignore_https_errors=True))
        student = Student(trusting, lab.url + "?catalog=file:link.csv")
        student.says("no catalog called 'file:link.csv'")
        assert len(student.circles("map", "x")) > 5000
        (path := tmp_path / "mine.csv").write_text("time,latitude,longitude,depth,mag\n2020-01-01T00:00Z,40,29,5,3\n")
        student.upload(path)
        student.page.wait_for_url("**/*file=mine.csv*")
        student.page.reload()
        student.says("of 1 event selected")
        assert student.errors == student.outside == []
        expect(student.page.get_by_text("connection to the server was lost")).to_have_count(0)
        os.kill(lab.upstream.process.pid, signal.SIGTERM)
        student.says("The connection to the server was lost")
        expect(student.page.get_by_role("button", name="Reload")).to_be_visible()
    until(lambda: not is_listening(urlsplit(lab.upstream).port))  # No worker is left behind.


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("There is no systemd.")
    (unit := tmp_path / "quakelens.service").write_text(Manual(tmp_path).block("ini"))
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert checked.returncode == 0 and "quakelens" not in checked.stderr, checked.stderr


def test_panel_serve_works_behind_nginx_and_a_missing_password_file_opens_nothing(tmp_path):
    lab = Manual(tmp_path)
    keys = {name: secrets.token_hex(22) for name in ("PANEL_COOKIE_SECRET", "BOKEH_SECRET_KEY")}

    async def visit():
        await (client := logged_in(lab)).open(lab.url + "app?private=Kumburgaz")
        await client.close()
        return client

    with serving(lab.panel_command(), log=tmp_path / "log", **keys) as upstream, lab.nginx(upstream):
        session = http(lab)
        page = session.get(lab.url + "app")
        assert 'name="password"' in page.text and addresses_in(page.text) == []
        assert session.get(lab.url + "liveness").ok
        assert asyncio.run(visit()).figures >= 3
        (tmp_path / "passwords.json").unlink()
        page = session.post(lab.url + "login", ACCOUNT | {"password": str(tmp_path / "passwords.json")})
        assert urlsplit(page.url).path == "/quakelens/app"
    log = (tmp_path / "log").read_text()
    assert "names a file that does not exist" in log and not re.search("Kumburgaz|Traceback|no log-in", log)


class Provider(BaseHTTPRequestHandler):
    """A stand-in for an OAuth provider, at which `account` is logged in."""

    account = ""

    def do_GET(self):
        query = {name: values[0] for name, values in parse_qs(urlsplit(self.path).query).items()}
        if self.path.startswith("/authorize"):
            self.answer(302, Location=f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}")
        else:
            self.answer(200, {"email": self.account})

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.answer(200 if form["client_secret"] == ["the-client-secret"] else 401, {"access_token": "token"})

    def answer(self, status, content=None, **headers):
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


def test_oauth_admits_only_the_listed_accounts(tmp_path, monkeypatch):
    lab = Manual(tmp_path)
    (tmp_path / "users.txt").write_text("Student@example.org\n")
    command = [*SERVE_LAZILY, "--prefix", "quakelens", "--use-xheaders", "--oauth-provider", "generic"]
    command += ["--oauth-users", tmp_path / "users.txt"]
    settings = dict(line.split("=") for line in lab.block("sh", "PANEL_OAUTH").split())
    with HTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, args=[0.05], daemon=True).start()
        for name in ("authorize", "token", "user"):
            settings[f"PANEL_OAUTH_{name.upper()}_URL"] = f"http://127.0.0.1:{provider.server_port}/{name}"
        with serving(command, log=tmp_path / "log", **settings) as upstream, lab.nginx(upstream):
            monkeypatch.setattr(Provider, "account", "stranger@example.org")
            assert http(lab).get(lab.url).status_code == 403
            monkeypatch.setattr(Provider, "account", "student@example.org")
            page = http(lab).get(lab.url + "?tab=trees")
            assert page.ok and page.url == lab.url + "?tab=trees" and '"token"' in page.text
        provider.shutdown()
