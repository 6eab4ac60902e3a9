"""The options of `quakelens serve`, and their checks."""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path

from core import InputError
from core._base.threads import thread_count

_MOST_PROCESSES = 64
_ORIGIN = re.compile(r"[\w*.-]+(?::([0-9]{1,5}))?", re.ASCII)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Options:
    """Named as the flags are."""

    port: int
    address: str
    data_dir: Path | None
    show: bool
    num_procs: int
    prefix: str
    allow_websocket_origin: list[str]
    use_xheaders: bool
    password_file: Path | None
    oauth_provider: str | None
    oauth_users: Path | None

    @property
    def path(self) -> str:
        """The prefix, as "" or "/quakelens"."""
        return f"/{self.prefix.strip('/')}".rstrip("/")

    @property
    def has_login(self) -> bool:
        return bool(self.password_file or self.oauth_provider)

    @property
    def is_public(self) -> bool:
        """Whether other machines can reach it, directly or through a proxy."""
        named = [*self.allow_websocket_origin, *filter(None, os.environ.get("BOKEH_ALLOW_WS_ORIGIN", "").split(","))]
        return not all(map(is_loopback, [self.address, *(origin.partition(":")[0] for origin in named)]))

    def url(self, port: int) -> str:
        host = "localhost" if self.address in ("", "0.0.0.0", "::", "::1") else self.address
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.path}/"

    def origins(self, port: int) -> list[str]:
        """Bokeh refuses a websocket from a page at any other address."""
        names = {"localhost", "127.0.0.1", self.address} | (set() if is_loopback(self.address) else _own_names())
        own = [f"{name}:{port}" for name in sorted(names) if name and ":" not in name]
        # A browser leaves HTTPS's port out, and Bokeh then reads it as 80.
        return own + [origin.lower().removesuffix(":443") for origin in self.allow_websocket_origin]

    def check(self) -> None:
        """Raises InputError, or else makes the data folder known to the page."""
        if not 0 <= self.port <= 65535:
            raise InputError(f"The port must be from 0 to 65535, not {self.port}.")
        if not 1 <= self.num_procs <= _MOST_PROCESSES:
            raise InputError(f"--num-procs must be from 1 to {_MOST_PROCESSES}, not {self.num_procs}.")
        if self.num_procs > 1 and not hasattr(os, "fork"):
            raise InputError("This system cannot share a port between processes. Leave out --num-procs.")
        if not re.fullmatch(r"(/\w[\w-]*)*", self.path, re.ASCII):
            raise InputError(f"--prefix takes a path of letters, digits, - and _, like /quakelens, not {self.prefix}.")
        for origin in self.allow_websocket_origin:
            if not (found := _ORIGIN.fullmatch(origin)) or int(found[1] or 0) > 65535:
                raise InputError(f"--allow-websocket-origin takes a name such as lab.example.org:8443, not {origin}.")
        if self.allow_websocket_origin and os.environ.get("BOKEH_ALLOW_WS_ORIGIN"):
            raise InputError("BOKEH_ALLOW_WS_ORIGIN would override --allow-websocket-origin. Use only one of them.")
        self._check_login()
        thread_count()
        folder = self.data_dir or os.environ.get("QUAKELENS_DATA_DIR")
        if folder:
            root = Path(folder).resolve()
            if not root.is_dir():
                raise InputError(f"The data folder {root} does not exist.")
            for file in filter(None, (self.password_file, self.oauth_users)):
                if file.resolve().is_relative_to(root):
                    raise InputError(f"{file} is in the data folder, where visitors could open it. Move it.")
            os.environ["QUAKELENS_DATA_DIR"] = str(root)

    def _check_login(self) -> None:
        if self.password_file and self.oauth_provider:
            raise InputError("Give either --password-file or --oauth-provider, not both.")
        if self.oauth_users and not self.oauth_provider:
            raise InputError("--oauth-users needs --oauth-provider.")
        for name, flag in (("PANEL_BASIC_AUTH", "--password-file"), ("PANEL_OAUTH_PROVIDER", "--oauth-provider")):
            if name in os.environ:
                raise InputError(f"{name} is for `panel serve`, and would protect nothing here. Use {flag} instead.")
        if len(os.environ.get("PANEL_COOKIE_SECRET", "x" * 32)) < 32:
            raise InputError("PANEL_COOKIE_SECRET needs 32 characters or more. `panel secret` makes one.")


def _own_names() -> set[str]:
    name = socket.gethostname()
    try:
        return {name.lower(), socket.getfqdn().lower(), *socket.gethostbyname_ex(name)[2]}
    except OSError:
        return {name.lower()}
