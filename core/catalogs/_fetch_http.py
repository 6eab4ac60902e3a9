"""Asks one service for one reply at a time, politely, and tells its kinds of failure apart."""

import html
import ipaddress
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any, Literal, TypeVar
from urllib.parse import urlencode, urljoin, urlsplit

from core._base.errors import InputError
from core._base.threads import Cancelled
from core._version import __version__

Result = TypeVar("Result")
Kind = Literal["unreachable", "silent", "empty", "cut", "error page", "refused"]

PAUSE_S = 1.5
FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = 120.0
CONNECT_S = 15.0
SILENCE_S = 300.0
LONGEST_REPLY_S = 900.0
MOST_BYTES = 256 * 2**20

_POLL_S = 0.05
_MOST_REDIRECTS = 3


class Failure(Exception):
    """One request failed. The message goes on from the agency's name, as in "KOERI sent an empty reply"."""

    def __init__(self, kind: Kind, message: str, *, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.kind = kind
        self.wait_s = wait_s


class TooMany(Exception):
    """The span holds more events than one reply can. It should be cut in about `pieces`."""

    def __init__(self, pieces: int = 2) -> None:
        super().__init__(pieces)
        self.pieces = pieces


@dataclass
class _Line:
    """The queue for one address, shared by all visitors. KOERI's server drops requests that overlap."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    free_at: float = 0.0


_lines: dict[tuple[int, str], _Line] = {}


class Client:
    """The requests of one download. `tick` is called on the caller's thread while it waits, and may raise."""

    def __init__(self, address: str, tick: Callable[[], None], *, slowness: float = 1.0) -> None:
        self.address = address
        self._tick = tick
        self._silence_s, self._longest_s = SILENCE_S * slowness, LONGEST_REPLY_S * slowness
        self._line = _lines.setdefault((os.getpid(), urlsplit(address).netloc), _Line())
        self._abandoned = threading.Event()
        self._local = is_local(address)
        self._patience = 0.002 if self._local else 1.0  # A copy on this machine need not be spared.

    def run(self, work: Callable[[], Result]) -> Result:
        """`work()` on a thread of its own, so that the caller can cancel while a slow server says nothing."""
        outcome: Future[Result] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:  # noqa: BLE001  It is raised again on the caller's thread.
                outcome.set_exception(error)

        while not self._line.lock.acquire(timeout=_POLL_S):
            self._tick()
        try:
            threading.Thread(target=attempt, name="quakelens-download", daemon=True).start()
            while not wait([outcome], timeout=_POLL_S).done:
                self._tick()
        except BaseException:
            self._abandoned.set()
            raise
        finally:
            self._line.lock.release()
        return outcome.result()

    def back_off(self, failures: int, *, at_least_s: float) -> None:
        """Hold back the next request, whichever visitor's it is: twice as long after each failure in a row."""
        wait_s = max(min(FIRST_WAIT_S * 2 ** (failures - 1), LONGEST_WAIT_S) * self._patience, at_least_s)
        self._line.free_at = max(self._line.free_at, time.monotonic() + wait_s)

    def get(self, parameters: Mapping[str, Any], *, method: str = "") -> bytes | None:
        """The reply's body, or None for "no content". `method` replaces the last part of the address."""
        if self._abandoned.wait(max(self._line.free_at - time.monotonic(), 0)):
            raise Cancelled
        address = f"{urljoin(self.address, method)}?{urlencode(parameters, safe=':')}"
        try:
            for _ in range(_MOST_REDIRECTS + 1):
                with self._opened(address) as reply:
                    if not reply.is_redirect:
                        return self._content(reply)
                    address = _redirected(address, reply.headers["Location"])
            raise Failure("refused", "redirects the request again and again")
        finally:
            self._line.free_at = max(self._line.free_at, time.monotonic() + PAUSE_S * self._patience)

    @contextmanager
    def _opened(self, address: str) -> Iterator[Any]:
        import requests

        with requests.Session() as session:
            session.trust_env = not self._local  # The operator's proxy and certificates.
            session.headers["User-Agent"] = f"QuakeLens/{__version__}"
            # Even when told not to follow a redirect, requests reads all its body and prepares the next request.
            session.resolve_redirects = lambda *_, **__: iter(())  # type: ignore[method-assign,assignment]
            try:
                reply = session.get(address, stream=True, allow_redirects=False, timeout=(CONNECT_S, self._silence_s))
            except requests.ReadTimeout:
                raise Failure("silent", f"did not answer within {self._silence_s:g} s") from None
            except requests.exceptions.SSLError:
                raise Failure("unreachable", "cannot be reached over a trusted connection") from None
            except requests.RequestException as error:
                if "Connection aborted" in str(error):
                    raise Failure("empty", "closed the connection without a reply") from None
                raise Failure("unreachable", "cannot be reached") from None
            with reply:
                yield reply

    def _content(self, reply: Any) -> bytes | None:
        import requests

        status, body, deadline = reply.status_code, bytearray(), time.monotonic() + self._longest_s
        try:
            for part in reply.iter_content(2**14):
                body += part
                if self._abandoned.is_set():
                    raise Cancelled
                if status != 200:
                    break
                if len(body) > MOST_BYTES:
                    raise TooMany
                if time.monotonic() > deadline:
                    raise Failure("silent", f"did not finish its reply within {self._longest_s:g} s")
        except requests.RequestException:
            if status == 200:
                raise cut_short() from None
        if status == 204:
            return None
        if status == 200:
            if not body.strip():
                raise Failure("empty", "sent an empty reply")
            return bytes(body)
        if status == 413 or (status == 400 and b"exceeds search limit" in body):
            raise TooMany
        said = f"(HTTP {status}{_quoted(bytes(body))})"
        if status == 504:  # The agency's gateway tired of waiting before we did.
            raise Failure("silent", f"did not answer in time {said}", wait_s=_asked_wait_s(reply.headers))
        if status in (408, 429) or status >= 500:
            raise Failure("error page", f"sent an error page {said}", wait_s=_asked_wait_s(reply.headers))
        raise Failure("refused", f"refused the request {said}")


def cut_short(detail: str = "") -> Failure:
    return Failure("cut", f"sent a reply that was cut short{detail}")


def error_page(body: bytes) -> Failure:
    return Failure("error page", f"sent an error page in place of events (HTTP 200{_quoted(body)})")


def is_local(address: str) -> bool:
    host = urlsplit(address).hostname or ""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def checked_address(address: str, source: str) -> str:
    try:
        parts = urlsplit(address)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query:
            return address
    except ValueError:
        pass
    raise InputError(f"{source} must be an http or https address without a query. Correct it, or unset it.")


def _redirected(address: str, location: str) -> str:
    """Where a redirect leads, if that is the same server or its HTTPS twin."""
    try:
        target = urljoin(address, location)
        old, new = urlsplit(address), urlsplit(target)
        # The text is compared, not the parsed host: libraries differ on where the host of an odd address ends.
        if new.netloc.lower() == old.netloc.lower() and new.scheme in (old.scheme, "https"):
            return new.geturl()
    except ValueError:
        pass
    raise Failure("refused", "redirects to another address, which is not followed")


def _asked_wait_s(headers: Mapping[str, str]) -> float:
    value = headers.get("Retry-After", "").strip()
    try:
        return int(value) if value.isdecimal() else parsedate_to_datetime(value).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0


def _quoted(body: bytes) -> str:
    """The first words of a page, without its markup."""
    text = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)|<[^>]*>?", " ", body[: 2**14].decode(errors="replace"))
    words = "".join(filter(str.isprintable, " ".join(html.unescape(text).split())))
    return f": “{words[:120]}{'…' if len(words) > 120 else ''}”" if words else ""
