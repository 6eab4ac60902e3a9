"""The folder of a long job: its settings, and a file for each finished chunk."""

import io
import json
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash
from filelock import FileLock, Timeout

from core._base.errors import InputError
from core._io.parquet import read_parquet
from core._io.unpack import member_bytes
from core._io.zips import zip_bytes
from core._version import __version__

FORMAT = "quakelens-job"
VERSION = 1
MANIFEST = "job.json"
SECONDS = "seconds"  # The one table of a chunk that may differ between runs.
_RESUMABLE = ("0.1.0",)  # Earlier releases whose chunks this one would compute alike, and so may carry on from.
_LOCK = ".lock"
_COMMANDS = {"detect": ("quakelens detect", "Detection"), "build": ("quakelens build", "Catalog builder")}

Tables = dict[str, pd.DataFrame]


class JobFolder:
    """A chunk is a zip of Parquet tables. It has its name only once it is whole and on the disk."""

    def __init__(self, path: Path, count: int, *, prefix: str = "", basis: bytes = b"") -> None:
        self.path, self.count, self._prefix, self._basis = path, count, prefix, basis

    def then(self, name: str, count: int) -> "JobFolder":
        """The next pass, once this one is finished. Its chunks count only as long as this one's stay the same."""
        digest = xxhash.xxh3_128(self._basis)
        for number in range(self.count):
            with zipfile.ZipFile(self.path / self._name(number)) as archive:
                members = [(m.filename, m.CRC) for m in archive.infolist() if m.filename != f"{SECONDS}.parquet"]
            digest.update(ascii(members).encode())
        return JobFolder(self.path, count, prefix=f"{name}-", basis=digest.hexdigest().encode())

    def unfinished(self) -> list[int]:
        """The chunks that are absent, or were damaged since they were written."""
        return [number for number in range(self.count) if not self._is_whole(number)]

    def save(self, number: int, tables: Tables) -> None:
        members = {}
        for name, table in tables.items():
            pq.write_table(pa.Table.from_pandas(table, preserve_index=False, nthreads=1), parquet := io.BytesIO())
            members[f"{name}.parquet"] = parquet.getvalue()
        self.write(self._name(number), zip_bytes(members, comment=self._basis))

    def tables(self, name: str) -> Iterator[pd.DataFrame]:
        """One table of each chunk, in order."""
        return (self.table(name, number) for number in range(self.count))

    def table(self, name: str, number: int = 0) -> pd.DataFrame:
        with zipfile.ZipFile(self.path / self._name(number)) as archive:
            content = member_bytes(archive, archive.getinfo(f"{name}.parquet"), self._name(number))
        return read_parquet(content, self._name(number)).to_pandas(use_threads=False)

    def write(self, name: str, content: bytes) -> None:
        """Write a file that neither a kill nor a power cut can leave half done."""
        target = self.path / name
        draft = self.path / f".{secrets.token_hex(8)}.part"
        try:
            target.parent.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}. Run again to resume.") from None

    def _name(self, number: int) -> str:
        return f"chunks/{self._prefix}{number:06}.zip"

    def _is_whole(self, number: int) -> bool:
        try:
            with zipfile.ZipFile(self.path / self._name(number)) as archive:
                return archive.comment == self._basis and archive.testzip() is None
        except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
            return False


@contextmanager
def open_job(
    path: str | os.PathLike[str], *, kind: str, settings: Mapping[str, Any], count: int
) -> Iterator[JobFolder]:
    """Start or resume a job of `count` chunks, and keep other runs out. `settings` must suit JSON."""
    folder = JobFolder(Path(path), count)
    manifest = {"format": FORMAT, "version": VERSION, "kind": kind, "quakelens": __version__, "chunks": count}
    manifest["settings"] = json.loads(json_bytes(dict(settings)))
    check_folder(folder.path)
    lock = FileLock(folder.path / _LOCK)
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is working in {path}. Wait for it, or choose another folder.") from None
    except NotImplementedError:
        pass  # Some cluster file systems have no locks. Two runs would then only repeat each other's work.
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    try:
        if (folder.path / MANIFEST).exists():
            _check_same(parse_manifest((folder.path / MANIFEST).read_bytes(), str(path), kind), manifest, path)
        else:
            folder.write(MANIFEST, json_bytes(manifest))
        for draft in folder.path.glob(f".{'[0-9a-f]' * 16}.part"):
            draft.unlink(missing_ok=True)
        yield folder
    finally:
        lock.release()


def check_folder(path: Path) -> None:
    """A job never writes among other files."""
    try:
        if path.exists() and not (path / MANIFEST).exists() and any(p.name[0] != "." for p in path.iterdir()):
            raise InputError(f"{path} holds other files and no job. Choose a new or empty folder.")
    except OSError as error:
        raise InputError(f"{path} cannot hold a job: {error.strerror}. Choose a new or empty folder.") from None


def json_bytes(value: Any) -> bytes:
    return json.dumps(value, indent=2, allow_nan=False).encode() + b"\n"


def parse_manifest(content: bytes, name: str, kind: str) -> dict[str, Any]:
    try:
        manifest = json.loads(content)
        known = manifest["format"] == FORMAT and isinstance(manifest["version"], int)
        if known and manifest["version"] > VERSION:
            raise InputError(
                f"{name} was made by a later QuakeLens, in format {manifest['version']}. Update to open it."
            )
        known = known and isinstance(manifest["settings"], dict) and isinstance(manifest["chunks"], int)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        known = False
    if not known:
        raise InputError(f"The {MANIFEST} of {name} is damaged, or not from QuakeLens. Choose another folder.")
    if manifest.get("kind") != kind:
        if kind in _COMMANDS and (other := _COMMANDS.get(str(manifest.get("kind")))):
            raise InputError(
                f"{name} holds the results of `{other[0]}`, not of `{_COMMANDS[kind][0]}`. "
                f"Open it in the {other[1]} tab, or choose another folder."
            )
        raise InputError(
            f"{name} holds a job of the kind {manifest.get('kind')!r}, not {kind!r}. Choose another folder."
        )
    return dict(manifest)


def _check_same(stored: dict[str, Any], wanted: dict[str, Any], path: object) -> None:
    old, new = ({**job["settings"], "chunks": job["chunks"]} for job in (stored, wanted))
    if (version := stored.get("quakelens")) not in (__version__, *_RESUMABLE):
        old, new = {"QuakeLens": version} | old, {"QuakeLens": __version__} | new
    changes = [
        f"the {name.removesuffix('_key')} differ"
        if name.endswith("_key")
        else f"{name} was {json.dumps(old.get(name))[:60]} and is now {json.dumps(new.get(name))[:60]}"
        for name in new | old
        if old.get(name) != new.get(name)
    ]
    if changes:
        raise InputError(
            f"{path} holds results made with other settings: {'; '.join(changes[:3])}. "
            "Restore those to resume, or choose another folder."
        )
