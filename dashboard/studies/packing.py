"""Turns a visitor's work into a small record that the browser holds, and back.

A record is the link's query, with the names of whatever a link cannot hold. Those things go to the visitor's folder,
each once, under a hash of its content. A record comes back from the browser, and so is checked as a link is.
"""

import io
import json
import time
import zipfile
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from os import getpid
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import xxhash

from core import InputError
from core._io.zips import zip_bytes
from core.catalogs import fetch, read
from dashboard.framework.jobs import logger
from dashboard.state import links
from dashboard.state.catalog_sources import DOWNLOAD, UPLOAD, Source, from_file, open_source
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File, Files, from_text, to_text
from dashboard.state.visitor import OPENING_CATALOG, Brushed
from dashboard.state.visitor_folder import VisitorFolder
from dashboard.studies.study import catalog_in, catalog_members
from dashboard.studies.workspace import Snapshot, Workspace

Record = dict[str, Any]
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, zipfile.BadZipFile)
_RENEW_AFTER_S = 3600
_MOST_UNWRITTEN = 10


@dataclass(frozen=True)
class Unpacked:
    """`left_out` names what is not here, apart from the files that the snapshot wants."""

    snapshot: Snapshot
    left_out: tuple[str, ...] = ()
    faults: str = ""


@cache
def _writer(process: int) -> ThreadPoolExecutor:
    # Not among the visitor's jobs, which stop when the connection is lost: just when the files are needed.
    return ThreadPoolExecutor(1, thread_name_prefix=f"quakelens-{process}-writer")


class Packer:
    """The `pack` methods are quick, and `save` then writes in the background. The `unpack` methods read the disk."""

    def __init__(self, declared: Mapping[str, Any], failed: Callable[[str], None]) -> None:
        """`declared` are the workspace's parameters. `failed` is told, on another thread, why files were not kept."""
        self.folder: VisitorFolder | None = None
        self._declared = declared
        self._failed = failed
        self._packed: dict[str, Callable[[], bytes]] = {}
        self._saved: tuple[set[str], float] = set(), 0
        self._unwritten: deque[dict[str, Callable[[], bytes]]] = deque(maxlen=_MOST_UNWRITTEN)  # Back needs no disk.
        self._writing: Future[None] | None = None
        # What is still in use comes back as the same object, so that nothing is read or drawn again.
        self._in_use: WeakValueDictionary[Any, Any] = WeakValueDictionary()
        self._rows: WeakKeyDictionary[Brushed, bytes] = WeakKeyDictionary()

    def pack(self, snapshot: Snapshot) -> Record:
        wanted = snapshot.wanted
        query = links.query_of(snapshot.source, snapshot.settings, self._declared, snapshot.pick, snapshot.tab, wanted)
        kept, left_out = {}, links.left_out_of(query)
        for name, value in snapshot.settings.items():
            if isinstance(self._declared[name], Files) and value:
                kept[name] = self._add(json.dumps([self.pack_file(file) for file in value]).encode(), "list")
            elif name in left_out:
                kept[name] = self._add(to_text(value).encode(), "text")
        if isinstance(pick := snapshot.pick, Brushed):
            if pick not in self._rows:
                self._rows[pick] = pick.rows.astype("<u4").tobytes()
            kept["pick"] = self._add(self._rows[pick], "rows")
            self._in_use[kept["pick"]] = pick
        is_own = snapshot.source.name in (UPLOAD, DOWNLOAD) and "catalog" not in wanted
        source = self.pack_source(snapshot.source) if is_own else None
        return {"query": query, "source": source, "kept": kept, "opened": list(snapshot.opened)}

    def pack_file(self, file: File) -> Record:
        name = f"{links.digest_of(file)}.file"
        self._packed[name] = lambda: file.content
        self._in_use[name, file.label, file.options] = file
        return {"name": name, "label": file.label, **file.options.query()}

    def pack_source(self, source: Source) -> Record:
        if source.file:
            record = self.pack_file(source.file) | source.options.query()
        else:
            record = {"name": f"{xxhash.xxh3_128_hexdigest((source.key + source.label).encode())}.catalog"}
            self._packed[record["name"]] = partial(_source_bytes, source)
        self._in_use[json.dumps(record, sort_keys=True)] = source
        return record

    def save(self) -> None:
        """Write what has been packed since the last call. It costs nothing if those are the same things again."""
        contents, self._packed = self._packed, {}
        names, at = self._saved
        if self.folder is None or not contents or (contents.keys() == names and time.time() - at < _RENEW_AFTER_S):
            return
        self._saved = set(contents), time.time()
        self._unwritten.append(contents)
        self._writing = _writer(getpid()).submit(self._write, self.folder, contents, bool(contents.keys() - names))

    def wait(self) -> None:
        """Until all that was saved is on the disk, or has failed."""
        if self._writing:
            self._writing.result()

    def forget(self) -> None:
        self.wait()
        self._unwritten.clear()
        self._in_use.clear()
        self._saved = set(), 0
        if self.folder:
            self.folder.forget()

    def unpack(self, record: Record) -> Unpacked:
        """A record of nothing but a "query" is a link."""
        query = {str(name): str(text) for name, text in record["query"].items()}
        wanted, left_out = links.wanted_by(query, self._declared), links.left_out_of(query)
        source = None
        if "catalog" in wanted:
            if source := record.get("source") and self.unpack_source(record["source"]):
                del wanted["catalog"]
            source = source or open_source(OPENING_CATALOG)  # It stands in, out of sight, so that the limits are held.
        workspace = Workspace()
        links.apply_query(query, workspace.state, workspace.options, source)
        snapshot = replace(
            workspace.snapshot(),
            tab=query["tab"] if query.get("tab") in workspace.tabs else workspace.state.tab,
            opened=tuple(slug for slug in workspace.tabs if slug in record.get("opened", ())),
        )
        found = {}
        for name, kept in record.get("kept", {}).items():
            with suppress(*DAMAGE, InputError):
                found[name] = self._value(name, kept, len(snapshot.source.catalog))
        wanted = {name: words for name, words in wanted.items() if name not in found}
        left_out = tuple(name for name in left_out if name not in found)
        pick = found.pop("pick", snapshot.pick)
        snapshot = replace(snapshot, settings={**snapshot.settings, **found}, pick=pick, wanted=wanted)
        return Unpacked(snapshot, left_out, workspace.state.message)

    def unpack_file(self, record: Record) -> File | None:
        name, label, options = record["name"], str(record["label"])[:255], _options(record)
        if (file := self._in_use.get((name, label, options))) is None and (content := self._read(name, "file")):
            file = File(label, content, options)
        return file

    def unpack_source(self, record: Record) -> Source | None:
        with suppress(*DAMAGE, InputError):
            if source := self._in_use.get(json.dumps(record, sort_keys=True)):
                return source
            if content := self._read(record["name"], "catalog"):
                return _source_in(content)
            if file := self.unpack_file({name: record[name] for name in ("name", "label")}):
                return from_file(file, _options(record))
        return None

    def _value(self, name: str, kept: str, events: int) -> Any:
        if name == "pick":
            pick = self._in_use.get(kept) or Brushed(np.frombuffer(self._need(kept, "rows"), "<u4").astype(np.intp))
            if pick.rows.max() >= events:
                raise ValueError
            return pick
        if not isinstance(self._declared[name], Files):
            return from_text(self._declared[name], self._need(kept, "text").decode())
        if not all(files := tuple(map(self.unpack_file, json.loads(self._need(kept, "list"))))):
            raise LookupError
        return files

    def _add(self, content: bytes, kind: str) -> str:
        name = f"{xxhash.xxh3_128_hexdigest(content)}.{kind}"
        self._packed[name] = lambda: content
        return name

    def _need(self, name: str, kind: str) -> bytes:
        if (content := self._read(name, kind)) is None:
            raise LookupError
        return content

    def _read(self, name: str, kind: str) -> bytes | None:
        # The ending keeps an upload from passing for something that the server wrote, and trusts.
        if not name.endswith(f".{kind}"):
            return None
        for contents in self._unwritten.copy():
            if name in contents:
                return contents[name]()
        return self.folder.read(name) if self.folder else None

    def _write(self, folder: VisitorFolder, contents: dict[str, Callable[[], bytes]], has_news: bool) -> None:
        try:
            folder.keep(contents)
            with suppress(ValueError):
                self._unwritten.remove(contents)
        except InputError as error:
            if has_news:
                self._failed(str(error))
        except Exception:  # noqa: BLE001  Nobody waits for this thread, so nobody else would hear of it.
            logger.exception("A visitor's files could not be kept")
            self._failed("The server's log says why.")


def _options(record: Record) -> ReadOptions:
    return ReadOptions.from_query({name: str(text) for name, text in record.items()})


def _source_bytes(source: Source) -> bytes:
    """A catalog that was read from no file of its own: a download, or that of a study or of a run."""
    assert source.made_by is not None
    about = {name: getattr(source, name) for name in ("name", "label", "key", "agency", "origin")}
    call = {"arguments": source.made_by.args, "keywords": source.made_by.keywords}
    index = json.dumps({"source": about, "notes": source.catalog.notes, **call}).encode()
    return zip_bytes({"source.json": index} | catalog_members(source.catalog), level=1)


def _source_in(content: bytes) -> Source:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        index = json.loads(archive.read("source.json"))
        catalog = catalog_in(archive, index["notes"])
    function: Callable[..., Any] = fetch if index["source"]["name"] == DOWNLOAD else read
    limits = {name: tuple(ends) for name, ends in index["keywords"].items()}
    return Source(**index["source"], catalog=catalog, made_by=partial(function, *index["arguments"], **limits))
