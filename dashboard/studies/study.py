"""A study: one zip with the catalog, every setting and every upload. docs/studies.md describes the format."""

import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from core import InputError, __version__
from core._base.cache import content_key
from core._io import limits
from core._io.limits import check_bytes
from core._io.parquet import read_parquet
from core._io.unpack import member_bytes
from core._io.zips import zip_bytes
from core.catalogs import Catalog, catalog_bytes, read
from dashboard.state.catalog_sources import BUNDLED, UPLOAD, Source, open_source
from dashboard.state.links import pick_in
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File, Files, from_text, to_text
from dashboard.state.visitor import Brushed, Pick
from dashboard.studies.workspace import Snapshot, Workspace

FORMAT = "quakelens-study"
VERSION = 1
ENDING = ".quakelens"
_INDEX, _CATALOG, _SET_ASIDE = "study.json", "catalog.parquet", "set_aside.parquet"
_PICKS = "picks.parquet"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException, EOFError, OSError, RuntimeError)
_NONSENSE = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


def study_bytes(snapshot: Snapshot) -> bytes:
    source, declared = snapshot.source, Workspace().parameters
    members = catalog_members(source.catalog)
    settings, files = {}, {}
    for name, setting in declared.items():
        value = snapshot.settings.get(name, setting.default)
        if not isinstance(setting, Files):
            settings[name] = to_text(value)
        elif value:
            files[name] = [
                {"name": file.label, "member": f"files/{name}/{n}", **file.options.query()}
                for n, file in enumerate(value)
            ]
            members |= {entry["member"]: file.content for entry, file in zip(files[name], value, strict=True)}
    index = {
        "format": FORMAT,
        "version": VERSION,
        "quakelens": __version__,
        "tab": snapshot.tab,
        "opened": snapshot.opened,
        "catalog": {
            "origin": source.origin or source.name,
            "label": source.label,
            "agency": source.agency,
            "notes": source.catalog.notes,
        },
        "pick": snapshot.pick if isinstance(snapshot.pick, str) else snapshot.pick.rows.tolist(),
        "settings": settings,
        "files": files,
    }
    return zip_bytes({_INDEX: json.dumps(index, indent=1).encode()} | members, level=1)


def catalog_members(catalog: Catalog) -> dict[str, bytes]:
    members = {_CATALOG: catalog_bytes(catalog, "parquet"), _SET_ASIDE: catalog.set_aside.to_parquet()}
    return members if catalog.picks is None else members | {_PICKS: catalog.picks.to_parquet()}


def catalog_in(archive: zipfile.ZipFile, notes: Iterable[str]) -> Catalog:
    aside = _table(_member(archive, _SET_ASIDE))[["line", "reason", "text"]]
    picks = _table(_member(archive, _PICKS)) if _PICKS in archive.namelist() else None
    return Catalog(_table(_member(archive, _CATALOG)), notes=map(str, notes), set_aside=aside, picks=picks)


def is_study(file: File) -> bool:
    """By its name, or by its first member, so that a damaged study is not taken for a catalog."""
    return file.label.endswith(ENDING) or (file.content[:2] == b"PK" and file.content[30:40] == _INDEX.encode())


def read_study(file: File) -> tuple[Snapshot, list[str]]:
    """The work in a study, and sentences on what this server lacks for it. Nothing is kept of one that is refused."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            _check_size(member.file_size for member in archive.infolist())
            return _read(archive)
    except InputError as error:
        raise InputError(f"{file.label} cannot be opened. {error}") from None
    except (*_DAMAGE, *_NONSENSE):
        raise InputError(f"{file.label} is damaged, or is no QuakeLens study. Get the file again.") from None


def _read(archive: zipfile.ZipFile) -> tuple[Snapshot, list[str]]:
    index = json.loads(_member(archive, _INDEX))
    if index["format"] != FORMAT or index["version"] < 1:
        raise ValueError
    workspace, newer = Workspace(), f"It was saved by QuakeLens {str(index['quakelens'])[:20]}"
    declared = workspace.parameters
    if index["version"] > VERSION:
        raise InputError(
            f"{newer} in format {index['version']}, and this is {__version__}, which reads up to {VERSION}. Upgrade."
        )
    unknown = ({*index["settings"], *index["files"]} - declared.keys()) | (
        {index["tab"], *index["opened"]} - workspace.tabs.keys()
    )
    if unknown:
        raise InputError(f"{newer}, and has {min(unknown)[:60]!r}, which {__version__} does not know. Upgrade.")

    settings: dict[str, Any] = {}
    notes = []
    for name, text in index["settings"].items():
        try:
            settings[name] = from_text(declared[name], text)
        except InputError as error:
            if not name.endswith("folder"):
                raise InputError(f"Its setting {name} is damaged. {error}") from None
            notes.append(f"The study uses a folder of the server where it was saved. {error}")
    uploads = [entry["member"] for entries in index["files"].values() for entry in entries]
    _check_size(archive.getinfo(member).file_size for member in uploads)  # One may recur.
    for name, entries in index["files"].items():
        if not isinstance(declared[name], Files):
            raise ValueError
        settings[name] = tuple(
            File(str(entry["name"]), _member(archive, entry["member"]), ReadOptions.from_query(entry))
            for entry in entries
        )
    source = _source(archive, index["catalog"])
    return Snapshot(
        source, settings, _pick(index["pick"], len(source.catalog)), index["tab"], tuple(index["opened"])
    ), notes


def _source(archive: zipfile.ZipFile, about: dict[str, Any]) -> Source:
    catalog, origin = catalog_in(archive, about["notes"]), str(about["origin"])
    if not len(catalog):
        raise ValueError
    if origin in BUNDLED and (bundled := open_source(origin)).catalog.events.equals(catalog.events):
        return bundled
    key = content_key("study", _member(archive, _CATALOG), about)
    source = Source(UPLOAD, str(about["label"]), catalog, key, agency=str(about["agency"]))
    return replace(source, origin=origin, made_by=partial(read, _CATALOG))


def _check_size(sizes: Iterable[int]) -> None:
    """A study holds several uploads, and so may be twice as large as one file."""
    check_bytes(sum(sizes), "It", unpacked=True, most_bytes=2 * limits.MAX_BYTES)


def _member(archive: zipfile.ZipFile, member: str) -> bytes:
    return member_bytes(archive, archive.getinfo(member), "It")


def _table(content: bytes) -> pd.DataFrame:
    table: pd.DataFrame = read_parquet(content, "Its catalog").to_pandas()
    table.attrs.clear()
    return table


def _pick(pick: Any, count: int) -> Pick:
    if isinstance(pick, str):
        return pick_in({"pick": pick})
    rows = np.unique(np.array(pick, dtype=np.intp))
    if not len(rows) or rows[0] < 0 or rows[-1] >= count:
        raise ValueError
    return Brushed(rows)
