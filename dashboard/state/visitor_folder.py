"""The folder on the server where one visitor's files are kept between visits, within limits of size and age."""

import hashlib
import logging
import math
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from core import InputError
from core._base.cache import private_folder

_ROOT = "quakelens-visitors-1"  # The number is the version of the layout.
_SECRET = re.compile(r"[0-9a-f]{64}")
_NAME = re.compile(r"[0-9a-f]{32}\.[a-z]{1,12}")
_LEAST_BYTES = 16_384  # What a file counts as, so that a limit on size also limits the number of files.
_LONGEST_WRITE_S = 20
_log = logging.getLogger("quakelens")


@dataclass(frozen=True)
class Limits:
    """For how long files are kept after their last use, and how much of them, for one visitor and for all."""

    days: float = 7
    visitor_mb: float = 2000
    total_mb: float = 10_000

    @classmethod
    def from_environment(cls) -> "Limits":
        given = {}
        for name in ("days", "visitor_mb", "total_mb"):
            if text := os.environ.get(variable := f"QUAKELENS_KEEP_{name.upper()}", "").strip():
                try:
                    given[name] = float(text)
                except ValueError:
                    given[name] = math.nan
                if not 0 <= given[name] < 1e12:
                    raise InputError(f"{variable} must be a number, or 0 to keep nothing, not {text!r}.")
        return cls(**given)

    @property
    def visitor_bytes(self) -> float:
        return 2**20 * min(self.visitor_mb, self.total_mb) if self.days else 0


class VisitorFolder:
    """Its name is a hash of the browser's secret and of the user who is logged in, so the disk gives away neither.

    Every method reads or writes the disk, and so belongs off the event loop. Other processes may use the same folder.
    """

    def __init__(self, secret: str, user: str = "") -> None:
        if not _SECRET.fullmatch(secret):
            raise InputError("The browser's secret is damaged.")
        self._name = hashlib.sha256(f"{secret}{user}".encode(errors="replace")).hexdigest()

    def read(self, name: str) -> bytes | None:
        """A kept file, if it is still there."""
        if not _NAME.fullmatch(name) or (root := private_folder(_ROOT)) is None:
            return None
        path, deadline = root / self._name / name, time.monotonic() + _LONGEST_WRITE_S
        with suppress(OSError):
            while not path.exists() and _is_being_written(path.parent) and time.monotonic() < deadline:
                time.sleep(0.1)  # The visit before a reload may still be writing it.
            return path.read_bytes()
        return None

    def keep(self, contents: Mapping[str, Callable[[], bytes]]) -> None:
        """Write the files that are not there yet, and mark the others as used, the first ones first.

        An InputError says why not all could be kept.
        """
        most = Limits.from_environment().visitor_bytes
        try:
            folder, total, written = self._made(), 0, 0
            for name, content in contents.items():
                path = folder / name
                try:
                    if (total := total + _size(path)) <= most:
                        os.utime(path)
                except FileNotFoundError:
                    size = max(len(data := content()), _LEAST_BYTES)
                    if (total := total + size) <= most:
                        _write(path, data)
                        written += size
        except OSError as error:
            _log.warning("A visitor's files are not kept: %s", error.strerror)
            raise InputError("The server's disk is full, or cannot be written.") from None
        if written:
            _drop_oldest(_items(folder), most)
            _note_written(written)
        if total > most:
            raise InputError(f"This server keeps up to {most / 2**20:,.6g} MB for each visitor.")

    def work_folder(self, key: str) -> Path | None:
        """Where a long job may keep its finished chunks, if anywhere. It counts towards the limits."""
        try:
            return self._made() / f"{key}.work"
        except (OSError, InputError):
            return None

    def forget(self) -> None:
        if root := private_folder(_ROOT):
            shutil.rmtree(root / self._name, ignore_errors=True)
            if (root / self._name).exists():
                raise InputError("The server could not delete all your files. Try again, or tell its administrator.")

    def _made(self) -> Path:
        if not Limits.from_environment().visitor_bytes:
            raise InputError("This server keeps no files.")
        if (root := private_folder(_ROOT)) is None:
            raise PermissionError(0, "There is no folder for them")
        (root / self._name).mkdir(mode=0o700, exist_ok=True)
        return root / self._name


def tidy() -> None:
    """Delete what is too old, and then what was used longest ago, until all visitors' files fit their limits."""
    limits = Limits.from_environment()
    if (root := private_folder(_ROOT)) is None:
        return
    kept = []
    for folder in _children(root):
        items = _drop_oldest(_items(folder), limits.visitor_bytes, since=time.time() - 86400 * limits.days)
        kept += items
        with suppress(OSError):
            if not items and time.time() - folder.stat().st_mtime > _LONGEST_WRITE_S:
                folder.rmdir()
    _drop_oldest(kept, 2**20 * limits.total_mb)


_written_since_tidy = 0


def _note_written(size: int) -> None:
    """Looking through every visitor's folder takes a while, so it waits for a hundredth of the limit to be written."""
    global _written_since_tidy
    _written_since_tidy += size
    if _written_since_tidy > 2**20 * Limits.from_environment().total_mb / 100:
        _written_since_tidy = 0
        tidy()


def _write(path: Path, content: bytes) -> None:
    handle, draft = tempfile.mkstemp(suffix=".partial", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # Or a power cut could leave half a file under the whole one's name.
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _is_being_written(folder: Path) -> bool:
    return any(time.time() - draft.stat().st_mtime < _LONGEST_WRITE_S for draft in folder.glob("*.partial"))


def _children(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


def _size(path: Path) -> int:
    return max(path.lstat().st_size, _LEAST_BYTES)


def _items(folder: Path) -> list[tuple[float, int, Path]]:
    """The time of last use, the size and the path of each file, and of each job's folder as a whole."""
    items = []
    for path in _children(folder):
        with suppress(OSError):  # Another process may delete it at any moment.
            parts = [path, *path.rglob("*")] if path.is_dir() else [path]
            items.append((max(part.lstat().st_mtime for part in parts), sum(map(_size, parts)), path))
    return items


def _drop_oldest(
    items: list[tuple[float, int, Path]], most_bytes: float, *, since: float = 0
) -> list[tuple[float, int, Path]]:
    """Returns those that stay."""
    total, staying = 0, []
    for used, size, path in sorted(items, reverse=True):
        if total + size <= most_bytes and used >= since:
            total += size
            staying.append((used, size, path))
        elif path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with suppress(OSError):
                path.unlink()
    return staying
