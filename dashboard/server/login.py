"""Panel's password and OAuth log-ins, with checked settings and pages that need no other server."""

import hmac
import json
import os
import re
import secrets
from pathlib import Path
from typing import Any

import panel as pn
from panel.auth import BasicAuthProvider, OAuthProvider
from tornado.web import HTTPError

from core import InputError
from core._base.bundled import bundled_path
from dashboard.framework.panel_internals import FormProvider, LoginForm
from dashboard.server.logs import logger
from dashboard.server.options import Options

# Without its own host, Panel would send visitors and the client's secret to example.auth0.com or okta.com.
_HOST_SETTINGS = {"auth0": ("subdomain", "lab.eu"), "okta": ("url", "lab.okta.com")}


def login_settings(options: Options) -> dict[str, Any]:
    """The arguments of Panel's `get_server` for the log-in that the options ask for."""
    pages = {f"{page}_template": bundled_path("assets/login.html") for page in ("login", "logout", "error")}
    provider: BasicAuthProvider
    if options.password_file:
        read_passwords(options.password_file)
        _PasswordForm.file = options.password_file
        provider = FormProvider(_PasswordForm, **pages)
    elif options.oauth_provider:
        _set_up_oauth(options.oauth_provider)
        provider = _Accounts(options.oauth_users, **pages)
    else:
        return {}
    return {
        "auth_provider": provider,
        "cookie_secret": os.environ.get("PANEL_COOKIE_SECRET") or secrets.token_urlsafe(32),
        "cookie_path": f"{options.path}/",
        "exclude_cookies": ["access_token", "id_token", "refresh_token"],  # The others are written into the page.
    }


def read_passwords(path: Path) -> dict[str, str]:
    form = 'It must be JSON, as in {"name": "password"}.'
    try:
        passwords = json.loads(_text_of(path))
    except json.JSONDecodeError as error:
        raise InputError(f"The password file {path} cannot be understood at line {error.lineno}. {form}") from None
    if not isinstance(passwords, dict) or not passwords:
        raise InputError(f"The password file {path} names nobody. {form}")
    for number, (name, password) in enumerate(passwords.items(), start=1):
        if not (name and password and isinstance(password, str)):
            raise InputError(f"Entry {number} of the password file {path} lacks a name or a password in quotes. {form}")
    return passwords


def read_accounts(path: Path) -> set[str]:
    if not (accounts := {line.strip().casefold() for line in _text_of(path).splitlines()} - {""}):
        raise InputError(f"{path} names no account. Give one a line.")
    return accounts


def is_mistyped_file(basic_auth: object) -> bool:
    """Whether Panel's `--basic-auth` was meant as a file. Panel takes whatever is not one for the password."""
    if not isinstance(basic_auth, str):
        return False
    looks_like_one = basic_auth.lower().endswith(".json") or basic_auth.startswith(("/", "./", "../", "~/"))
    return looks_like_one and not Path(basic_auth).is_file()


def _text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as that.") from None


class _PasswordForm(LoginForm):
    file: Path

    def post(self) -> None:
        if self.accepts(self.get_argument("username", ""), self.get_argument("password", "")):
            super().post()
            return
        # Panel would redirect, and so forget the link that the visitor came by.
        logger.warning("A log-in from %s failed", self.request.remote_ip)
        self.set_status(401)
        self.show_again("Wrong name or password.")

    def accepts(self, name: str, password: str) -> bool:
        try:
            known = read_passwords(self.file).get(name, "").strip()  # As Tornado strips what is typed.
        except InputError as error:
            logger.error("Nobody can log in. %s", error)
            return False
        return bool(known) and hmac.compare_digest(known.encode(errors="replace"), password.encode())


class _Accounts(OAuthProvider):
    """A public provider vouches for anyone who has signed up with it, so its word alone is not enough."""

    def __init__(self, file: Path | None, **pages: Any) -> None:
        if file:
            read_accounts(file)
        self._file = file
        super().__init__(**pages)

    @property
    def get_user_async(self) -> Any:
        logged_in = super().get_user_async

        async def listed(handler: Any) -> str | None:
            user: str | None = await logged_in(handler)
            try:
                if user is None or self._file is None or user.casefold() in read_accounts(self._file):
                    return user
            except InputError as error:
                logger.error("Nobody can log in. %s", error)
            raise HTTPError(403, reason="This account is not on the server's list")

        return listed


def _set_up_oauth(provider: str) -> None:
    needed = ["KEY", "SECRET"]
    try:
        extra = dict(pn.config.oauth_extra_params)
    except (SyntaxError, TypeError, ValueError):
        raise InputError("""PANEL_OAUTH_EXTRA_PARAMS must look like {"tenant": "lab"}.""") from None
    if provider == "generic":
        needed += [name for name in ("AUTHORIZE_URL", "TOKEN_URL") if name not in extra]
    if missing := [name for name in (f"PANEL_OAUTH_{name}" for name in needed) if not os.environ.get(name)]:
        raise InputError(f"--oauth-provider {provider} needs {' and '.join(missing)} in the environment.")
    if provider in _HOST_SETTINGS:
        _check_host(provider, extra)
    pn.config.oauth_provider = provider
    if key := pn.config.oauth_encryption_key:
        try:
            from cryptography.fernet import Fernet

            pn.state.encryption = Fernet(key)
        except (ImportError, ValueError):
            raise InputError(
                "PANEL_OAUTH_ENCRYPTION needs the package cryptography, and a key from `panel oauth-secret`."
            ) from None


def _check_host(provider: str, extra: dict[str, Any]) -> None:
    key, example = _HOST_SETTINGS[provider]
    host = extra.get(key)
    # Panel puts "https://" before the name, and after Auth0's ".auth0.com".
    if not isinstance(host, str) or not re.fullmatch(r"[\w.-]+(:\d+)?", host) or host.lower().endswith(".auth0.com"):
        raise InputError(
            f"--oauth-provider {provider} needs your organisation's {key} in PANEL_OAUTH_EXTRA_PARAMS, "
            f"as in {json.dumps({key: example})}, without https://{' or .auth0.com' * (provider == 'auth0')}."
        )
