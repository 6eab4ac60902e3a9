"""What `quakelens serve` refuses and warns of, and what its log holds."""

import subprocess
import sys
from dataclasses import fields

import pytest

from dashboard.cli import _parser, main
from dashboard.server.login import is_mistyped_file
from dashboard.server.options import Options
from tests.browser.driver import ROOT


@pytest.fixture(autouse=True)
def never_listens(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUAKELENS_DATA_DIR", "")
    monkeypatch.setattr("panel.io.server.get_server", lambda *_, **__: pytest.fail("The server started."))


@pytest.mark.parametrize(
    ("flags", "content", "cause"),
    [
        ("--password-file pasword.json", "", "pasword.json cannot be read"),
        ("--password-file .", "", "cannot be read"),
        ("--password-file file", "", "line 1"),
        ("--password-file file", "hunter2", "line 1"),
        ("--password-file file", '"hunter2"', "names nobody"),
        ("--password-file file", "{}", "names nobody"),
        ("--password-file file", '{"a": "hunter2",\n}', "line 2"),
        ("--password-file file", '{"a": "hunter2", "b": ""}', "Entry 2"),
        ("--password-file file", '{"a": 1234}', "Entry 1"),
        ("--password-file file --data-dir .", '{"a": "hunter2"}', "in the data folder"),
        ("--password-file file --oauth-provider github", "", "not both"),
        ("--oauth-provider github", "", "PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET"),
        ("--oauth-users file", "", "needs --oauth-provider"),
        ("--num-procs 0", "", "from 1 to"),
        ("--prefix a/../b", "", "--prefix"),
        ("--allow-websocket-origin https://lab.example.org", "", "takes a name"),
    ],
)
def test_bad_options_stop_the_server_with_one_line(flags, content, cause, tmp_path, capsys):
    (tmp_path / "file").write_text(content)
    assert main(["serve", *flags.split()]) == 2
    said = capsys.readouterr().err
    assert said.count("\n") == 1 and cause in said and "hunter2" not in said


@pytest.mark.parametrize(
    ("provider", "extra", "needed"),
    [
        ("auth0", "{}", "subdomain"),
        ("auth0", '{"subdomain": "lab.auth0.com"}', "subdomain"),
        ("okta", '{"server": "default"}', "url"),
        ("okta", '{"url": "https://lab.okta.com"}', "url"),
    ],
)
def test_a_provider_without_its_host_is_refused(provider, extra, needed, monkeypatch, capsys):
    for name, value in {"KEY": "id", "SECRET": "hunter2", "EXTRA_PARAMS": extra}.items():
        monkeypatch.setenv(f"PANEL_OAUTH_{name}", value)
    assert main(["serve", "--oauth-provider", provider]) == 2
    assert f"{provider} needs your organisation's {needed} in PANEL_OAUTH_EXTRA_PARAMS" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["PANEL_BASIC_AUTH", "PANEL_OAUTH_PROVIDER", "PANEL_COOKIE_SECRET"])
def test_a_variable_that_would_protect_nothing_is_refused(name, monkeypatch, capsys):
    monkeypatch.setenv(name, "github")
    assert main(["serve"]) == 2 and name in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "is_public"),
    [
        ("", False),
        ("--address ::1", False),
        ("--allow-websocket-origin localhost:8443", False),
        ("--address 0.0.0.0", True),
        ("--address=", True),
        ("--allow-websocket-origin lab.example.org", True),
    ],
)
def test_a_server_counts_as_open_on_a_network_or_behind_a_proxy(flags, is_public):
    given = _parser().parse_args(["serve", *flags.split()])
    assert Options(**{field.name: getattr(given, field.name) for field in fields(Options)}).is_public == is_public


def test_a_file_name_is_told_from_a_password(tmp_path):
    (tmp_path / "there.json").touch()
    assert all(map(is_mistyped_file, ["ther.json", "/etc/quakelens/pasword", "./users"]))
    assert not any(map(is_mistyped_file, ["there.json", "a long/password", None, {"a": "b"}]))


FAULTS = """
import logging, threading, warnings
from dashboard.server import logs
logs.start()
secret = "Kumbur" + "gaz"

def parse():
    try:
        open(secret)
    except OSError:
        float(secret)

try:
    parse()
except ValueError as error:
    logs.logger.exception("A job failed")
    logging.getLogger("bokeh").error("Status %d for %r", 500, secret, exc_info=True)
    logging.getLogger("panel").error(f"Cannot read {secret}")
    logging.getLogger("panel").error(error)
warnings.warn(secret)
threading.Thread(target=parse).start()
"""


def test_the_log_says_what_failed_and_where_but_not_with_what():
    log = subprocess.run([sys.executable, "-c", FAULTS], cwd=ROOT, capture_output=True, text=True, check=True).stderr
    assert "Kumburgaz" not in log
    for part in ("A job failed", "in parse", "ValueError", "FileNotFoundError (No such file", "Status 500 for …"):
        assert part in log
    assert "UserWarning at" in log and "A thread failed" in log and log.count("is withheld") == 2
