"""The set-ups that docs/lab.md prints, with its names, ports and folders moved to loopback and a scratch folder."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.browser.driver import ROOT

_NGINX = """daemon off; master_process off; pid nginx.pid; events {}
http {
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    access_log off;
    include quakelens.conf;
}"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen."
        time.sleep(0.02)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Manual:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"https://localhost:{self.port}/quakelens/"
        self.certificate = str(folder / "certificate.pem")
        (folder / "catalogs").mkdir()
        (folder / "passwords.json").write_text(self.block("json"))

    def block(self, language, start=""):
        manual = (ROOT / "docs" / "lab.md").read_text(encoding="utf-8")
        (text,) = re.findall(rf"```{language}\n({start}.*?)```", manual, re.DOTALL)
        for printed, here in {
            "server_name lab.example.org": "server_name localhost",
            "lab.example.org": f"localhost:{self.port}",
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "/opt/quakelens/bin": Path(sys.executable).parent,
            "/srv": self.folder,
            "/etc/quakelens": self.folder,
            "/var/log/nginx": self.folder,
        }.items():
            text = text.replace(printed, str(here))
        return text

    def service_command(self):
        return shlex.split(re.search(r"^ExecStart=(.*)", self.block("ini").replace("\\\n", ""), re.MULTILINE)[1])

    def panel_command(self):
        program, *arguments = shlex.split(self.block("sh", "panel serve").replace("\\\n", ""))
        return [Path(sys.executable).with_name(program), *arguments]

    @contextmanager
    def nginx(self, upstream):
        places = ("nginx", "/usr/sbin/nginx", ROOT / ".venv/nginx/usr/sbin/nginx")
        if not (program := next(filter(None, map(shutil.which, places)), None)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no nginx. Run `make nginx`.")
        request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
        files = ["-keyout", self.folder / "key.pem", "-out", self.certificate]
        subprocess.run([*request.split(), *files], check=True, capture_output=True)
        (self.folder / "quakelens.conf").write_text(self.block("nginx").replace(":5006", f":{upstream.split(':')[-1]}"))
        (self.folder / "nginx.conf").write_text(_NGINX)
        with subprocess.Popen([program, "-e", "stderr", "-p", self.folder, "-c", "nginx.conf"]) as nginx:
            try:
                until(lambda: nginx.poll() is not None or is_listening(self.port))
                assert nginx.poll() is None
                yield
            finally:
                nginx.kill()
