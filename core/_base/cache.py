"""Results keyed on the content of their inputs, shared by all visitors of a process.

`remember` keeps any object in memory. `stored` also keeps a DataFrame on disk, across restarts. Both
are bounded, and drop what was used longest ago. A remembered object is shared, so treat it as read-only.
"""

import dataclasses
import datetime
import json
import logging
import os
import re
import stat
import sys
import tempfile
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import filelock
import numpy as np
import pandas as pd
import platformdirs
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from core._base.threads import report
from core._version import __version__

Value = TypeVar("Value")

MEMORY_BYTES = 2 * 2**30
DISK_BYTES = 2 * 2**30
DISK_ENTRIES = 2000

_OUR_FILES = re.compile(r"[0-9a-f]{32}\.(parquet|lock|\w+\.partial)")
_ABANDONED_AFTER_S = 3600
_log = logging.getLogger(__name__)
_aside: ContextVar[Callable[[], AbstractContextManager[None]]] = ContextVar("aside", default=nullcontext)


def _source_digest(package: Path) -> bytes:
    digest = xxhash.xxh3_128(__version__.encode())
    for path in sorted(package.rglob("*.py")):
        with suppress(OSError):  # An editor's lock file is a link to nowhere.
            digest.update(path.relative_to(package).as_posix().encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.digest()


# Taken at import, so that it describes the code that runs even if the files change later.
_CODE = _source_digest(Path(__file__).parents[1])


def content_key(*parts: object) -> str:
    """A hash of every byte of `parts`, of their types and shapes, and of the version and source of `core`.

    Parts are scalars, strings, bytes, times, arrays and pandas objects, or tuples, lists, sets, dicts
    and dataclasses of these. Anything else raises TypeError, since its identity says nothing of its content.
    """
    digest = xxhash.xxh3_128(_CODE)
    _feed(digest, parts)
    return digest.hexdigest()


def _feed(digest: xxhash.xxh3_128, part: Any) -> None:
    def put(kind: str, content: Any = b"") -> None:
        digest.update(f"{kind}:{len(content)}:".encode())
        digest.update(content)

    if isinstance(part, np.number | np.bool_ | np.str_) and not isinstance(part, np.timedelta64):
        part = part.item()
    if isinstance(part, str):
        put("str", part.encode(errors="surrogatepass"))
    elif isinstance(part, bytes | bytearray):
        put("bytes", part)
    elif part is None or part is pd.NA or isinstance(part, int | float | complex | datetime.date | datetime.timedelta):
        put(type(part).__name__, repr(part).encode())
    elif isinstance(part, tuple | list):
        put(f"{type(part).__name__} of {len(part)}")
        for item in part:
            _feed(digest, item)
    elif isinstance(part, Mapping):
        put("mapping", "".join(sorted(content_key(*item) for item in part.items())).encode())
    elif isinstance(part, set | frozenset):
        put("set", "".join(sorted(map(content_key, part))).encode())
    elif isinstance(part, np.ndarray | np.generic):
        put(f"array {part.dtype} {part.shape}")
        if isinstance(part, np.ma.MaskedArray):
            _feed(digest, (part.data, np.ma.getmaskarray(part)))
        elif part.dtype.hasobject or part.dtype.kind == "T":
            _feed(digest, part.ravel().tolist())
        else:
            put("data", np.ascontiguousarray(part).reshape(-1).view(np.uint8))
    elif isinstance(part, pd.DataFrame | pd.Series | pd.Index):
        put(type(part).__name__)
        _feed(digest, _pandas_content(part))
    elif dataclasses.is_dataclass(part) and not isinstance(part, type):
        put(f"{type(part).__module__}.{type(part).__qualname__}")
        _feed(digest, [getattr(part, field.name) for field in dataclasses.fields(part)])
    else:
        raise TypeError(f"A {type(part).__name__} cannot be part of a content key. Pass the data that it holds.")


def _pandas_content(part: pd.DataFrame | pd.Series | pd.Index) -> tuple[Any, ...]:
    if isinstance(part, pd.DataFrame):
        return list(part.columns), part.index, part.attrs, [_column_content(column) for _, column in part.items()]
    if isinstance(part, pd.Series):
        return part.name, part.index, part.attrs, _column_content(part)
    if isinstance(part, pd.RangeIndex):
        return part.name, part.start, part.stop, part.step
    return list(part.names), _column_content(part)


def _column_content(column: pd.Series | pd.Index) -> tuple[Any, ...]:
    dtype, values = column.dtype, column.array
    if isinstance(dtype, pd.CategoricalDtype):
        return "category", dtype.ordered, dtype.categories, values.codes
    if isinstance(dtype, pd.DatetimeTZDtype):
        return str(dtype), values.tz_convert(None).to_numpy()
    if isinstance(dtype, pd.StringDtype):
        # Arrow's buffers hold all the text in one piece, which spares a Python call per row.
        text = pa.chunked_array([pa.array(values.fillna(""))]).cast(pa.large_string()).combine_chunks()
        _, offsets, letters = text.buffers()
        ends = np.frombuffer(offsets, dtype=np.int64)[text.offset : text.offset + len(text) + 1]
        joined = np.frombuffer(letters or b"", dtype=np.uint8)[ends[0] : ends[-1]] if len(text) else None
        return str(dtype), np.asarray(values.isna()), np.diff(ends), joined
    return str(dtype), column.to_numpy(dtype=None if isinstance(dtype, np.dtype) else object)


@dataclasses.dataclass
class _Computation:
    """Work in progress. Waiters take its result from here, since it may be too large to be remembered."""

    finished: threading.Event = dataclasses.field(default_factory=threading.Event)
    result: tuple[Any, ...] = ()


class _Memory:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self.running: dict[str, _Computation] = {}
        self.bytes = 0

    def keep(self, key: str, value: object) -> None:
        size = _estimated_bytes((key, value), set()) + 256
        if size > MEMORY_BYTES:
            return
        with self.lock:
            self.entries[key] = (value, size)
            self.bytes += size
            while self.bytes > MEMORY_BYTES:
                self.bytes -= self.entries.popitem(last=False)[1][1]


_memory = _Memory()


def forget() -> None:
    """Empty the memory, as a restart does. What is on disk stays."""
    global _memory
    _memory = _Memory()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget)  # A child would wait for ever on its parent's threads.


@contextmanager
def waiting_in(aside: Callable[[], AbstractContextManager[None]]) -> Iterator[None]:
    """Within the block, this thread is inside `aside()` whenever it waits for a result that another is computing."""
    token = _aside.set(aside)
    try:
        yield
    finally:
        _aside.reset(token)


def _wait_until(is_over: Callable[[float], bool]) -> None:
    """`is_over` waits for up to so many seconds."""
    if not is_over(0):
        with _aside.get()():
            while not is_over(0.05):
                report("Waiting for the same computation", 0.0)


def remember(key: str, compute: Callable[[], Value]) -> Value:
    """The result of `compute()`, which runs once however many threads ask for `key`.

    A caller that waits for another goes on reporting progress, so it can be cancelled. If the one that
    computes fails or is cancelled, nothing is kept and a waiter takes over.
    """
    memory = _memory
    while True:
        with memory.lock:
            if key in memory.entries:
                memory.entries.move_to_end(key)
                return memory.entries[key][0]
            other = memory.running.get(key)
            if other is None:
                ours = memory.running[key] = _Computation()
                break
        _wait_until(other.finished.wait)
        if other.result:
            return other.result[0]
    try:
        value = compute()
        ours.result = (value,)
        memory.keep(key, value)
        return value
    finally:
        with memory.lock:
            del memory.running[key]
        ours.finished.set()


def _estimated_bytes(value: Any, seen: set[int]) -> int:
    if id(value) in seen or isinstance(value, type | ModuleType):
        return 0
    seen.add(id(value))
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return int(np.sum(value.memory_usage(deep=True))) + 2048
    if isinstance(value, np.ndarray):
        # A view keeps the whole of its base alive.
        return max(value.nbytes, getattr(value.base, "nbytes", 0)) + 128
    if isinstance(value, Mapping):
        held = [*value.keys(), *value.values()]
    elif isinstance(value, tuple | list | set | frozenset):
        held = list(value)
    else:
        held = list(getattr(value, "__dict__", {}).values())
        held += [getattr(value, name, None) for name in getattr(type(value), "__slots__", ())]
    return sys.getsizeof(value) + sum(_estimated_bytes(item, seen) for item in held)


def stored(key: str, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Like `remember`, for a DataFrame that is also kept on disk as Parquet.

    Its `attrs` must suit JSON, and come back as JSON gives them, with lists for tuples. A damaged
    entry, or a disk that is full or read-only, costs only a recomputation. Processes that share the
    folder wait for each other, as threads do.
    """
    name = content_key("stored", key)

    def computed() -> pd.DataFrame:
        frame = compute().copy(deep=False)
        frame.attrs = json.loads(json.dumps(frame.attrs))
        return frame

    def read_or_compute() -> pd.DataFrame:
        if (folder := private_folder("quakelens-results")) is None:
            return computed()
        path = folder / f"{name}.parquet"
        if (frame := _read(path)) is None:
            with one_process(path.with_suffix(".lock")):
                if (frame := _read(path)) is None:
                    _write(frame := computed(), path)
        return frame

    # pandas copies on write, so no caller can change what the others get.
    return remember(name, read_or_compute).copy(deep=False)


@contextmanager
def one_process(path: Path) -> Iterator[None]:
    """Keeps other processes out, where the disk allows. The system frees the lock of a process that is killed."""
    lock = filelock.FileLock(path)

    def is_over(timeout: float) -> bool:
        try:
            lock.acquire(timeout)
        except (OSError, NotImplementedError) as error:
            return not isinstance(error, filelock.Timeout)
        return True

    try:
        _wait_until(is_over)
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                path.unlink()  # At worst, two processes then compute one result.
            lock.release()


def private_folder(name: str) -> Path | None:
    """A folder of the cache that only this user can enter, or None if there can be none."""
    parent = os.environ.get("QUAKELENS_CACHE_DIR", "").strip() or platformdirs.user_cache_dir("quakelens")
    try:
        folder = Path(parent).expanduser() / name
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
        if not stat.S_ISDIR(status.st_mode) or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
            raise PermissionError(f"{folder} is a link, or belongs to another user")
        if status.st_mode & 0o077:
            folder.chmod(0o700)
    except (OSError, RuntimeError) as error:
        _log.info("Nothing is kept in %s: %s", name, error)
        return None
    return folder


def _read(path: Path) -> pd.DataFrame | None:
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
        frame.attrs = json.loads(table.schema.metadata[b"attrs"])
        # Parquet reads a flipped bit as another number.
        if table.schema.metadata[b"content"].decode() != content_key(path.name, frame):
            return None
    except Exception:  # noqa: BLE001  Damaged bytes raise errors of many types.
        return None
    with suppress(OSError):
        os.utime(path)
    return frame


def _write(frame: pd.DataFrame, path: Path) -> None:
    partial = None
    try:
        table = pa.Table.from_pandas(frame, nthreads=1)
        metadata = {"attrs": json.dumps(frame.attrs), "content": content_key(path.name, frame)}
        handle, partial = tempfile.mkstemp(prefix=f"{path.stem}.", suffix=".partial", dir=path.parent)
        with os.fdopen(handle, "wb") as file:
            pq.write_table(table.replace_schema_metadata(table.schema.metadata | metadata), file)
            fits = file.tell() <= DISK_BYTES
        if fits:
            Path(partial).replace(path)
            _evict(path.parent)
    except (OSError, ValueError, TypeError, pa.ArrowException) as error:
        # Only the system's own words, since other messages quote the table.
        _log.warning("A result is not kept on disk: %s", getattr(error, "strerror", None) or type(error).__name__)
    finally:
        if partial:
            with suppress(OSError):
                Path(partial).unlink()


def _evict(folder: Path) -> None:
    # Other processes share the folder, so any file may vanish at any moment.
    entries = []
    for path in folder.iterdir():
        if _OUR_FILES.fullmatch(path.name):
            with suppress(OSError):
                status = path.lstat()
                if path.suffix == ".parquet":
                    entries.append((status.st_mtime_ns, status.st_size, path))
                elif time.time() - status.st_mtime > _ABANDONED_AFTER_S:
                    path.unlink()
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), start=1):
        total += size
        if total > DISK_BYTES or count > DISK_ENTRIES:
            with suppress(OSError):
                path.unlink()
