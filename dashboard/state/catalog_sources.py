"""The catalogs that a visitor can open: bundled ones, files in the server's data folder, uploads and downloads."""

import io
import json
import math
import os
import zipfile
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from core import InputError
from core._base.bundled import bundled_path
from core._base.cache import content_key, remember
from core._base.geometry import longitude_span
from core._base.smoothing import Area
from core.catalogs import SERVICES, Catalog, fetch, load_bundled, read, read_bytes, simulate
from core.workflows import SIMULATED_NOTE, BuildJob, example_build, results_from_zip
from dashboard.state.read_options import ReadOptions
from dashboard.state.settings import File

BUILT = "built"  # The catalog of the run that the Catalog builder opens on.
BUNDLED = {
    "isc": "ISC Bulletin, Anatolia",
    "simulated": "Simulated Marmara",
    "gcmt": "Global CMT, Anatolia",
    BUILT: "Built from a simulated array",
}
FILE_PREFIX = "file:"
UPLOAD = "upload"
DOWNLOAD = "download"
SANDBOX = "sandbox"
MAX_UPLOAD_BYTES = 500 * 2**20
_MOST_FILES = 500


@dataclass(frozen=True, eq=False)
class Source:
    """An opened catalog. `name` stands for it in the URL, and `key` in the cache."""

    name: str
    label: str
    catalog: Catalog
    key: str
    options: ReadOptions = field(default_factory=ReadOptions)
    agency: str = ""  # Of a download.
    origin: str = ""  # The name that a catalog from a study had when it was saved.
    made_by: "partial[Catalog] | None" = None  # How a script gets the catalog, if not by reading `label`.
    file: File | None = None  # The upload that it was read from.

    @property
    def simulated(self) -> bool:
        return self.name == "simulated" or "true_parent" in self.catalog.events or SIMULATED_NOTE in self.catalog.notes

    @cached_property
    def fingerprint(self) -> str:
        """Tells a link whether these are its events, whatever the file's name or format, and in every release."""
        events = self.catalog.events
        seconds = events["time"].dt.tz_localize(None).to_numpy().astype("datetime64[s]").astype("<i8")
        numbers = events[["latitude", "longitude", "depth_km", "magnitude"]].to_numpy(dtype=float)
        rounded = np.rint(1000 * np.nan_to_num(numbers, nan=-1e6)).astype("<i8")
        return xxhash.xxh3_64_hexdigest(seconds.tobytes() + rounded.tobytes())[:8]

    @cached_property
    def area(self) -> Area:
        events = self.catalog.events
        return (*longitude_span(events["longitude"]), float(events["latitude"].min()), float(events["latitude"].max()))

    def limits(self, column: str) -> tuple[float, float] | None:
        """The lowest and highest value of a column, if it has any."""
        values = self.catalog.events[column].to_numpy()
        return None if np.isnan(values).all() else (float(np.nanmin(values)), float(np.nanmax(values)))


def open_source(name: str, options: ReadOptions | None = None) -> Source:
    """A bundled catalog, or "file:NAME" in the data folder."""
    if name in BUNDLED:
        return _bundled(name)
    if name == UPLOAD:
        raise InputError("This link was made with an uploaded file. Upload that file to see the same view.")
    if name == DOWNLOAD:
        raise InputError("This link was made with a downloaded catalog. Press Download to fetch the same events.")
    return from_file(server_file(name), options or ReadOptions(), name=name)


def sandbox_source(arguments: dict[str, Any]) -> Source:
    key, made_by = content_key("sandbox", arguments), partial(simulate, **arguments)
    return Source(SANDBOX, "Sandbox", remember(key, made_by), key, made_by=made_by)


def built_source(job: BuildJob, name: str, key: str) -> Source:
    """The catalog of a run of the builder. To links and scripts it is an upload of the run's catalog.csv."""
    key = content_key("catalog", key)
    return Source(
        UPLOAD, f"catalog.csv of {name}", remember(key, lambda: job.catalog), key, made_by=partial(read, "catalog.csv")
    )


def run_source(file: File) -> Source | None:
    """The catalog of a saved run, if the file is one."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            names = {name.rpartition("/")[2] for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return None
    if not {"catalog.csv", "settings.toml"} <= names:
        return None
    key = content_key("build", file.key)
    job = remember(key, lambda: results_from_zip(file.content, name=file.label, kind="build"))
    if job.events.empty:
        raise InputError(f"The run in {file.label} found no events.")
    return built_source(job, file.label, key)


def example_catalog() -> Catalog:
    return example_build().catalog


def server_file(name: str, *, lessons: bool = False) -> File:
    path = server_files(lessons=lessons).get(name)
    if path is None:
        raise InputError(f"This server has no catalog called {name!r}.")
    try:
        check_size(path.stat().st_size, path.name)
        return File(name.removeprefix(FILE_PREFIX), path.read_bytes())
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None


def from_file(file: File, options: ReadOptions, *, name: str = UPLOAD) -> Source:
    check_size(len(file.content), file.label)
    key = content_key("file", file.key, options)
    catalog = remember(key, lambda: read_bytes(file.content, name=file.label, **options.arguments()))
    if not len(catalog):
        raise InputError(f"{file.label} holds no events.")
    return Source(name, file.label, catalog, key, options, file=file if name == UPLOAD else None)


def from_agency(agency: str, limits: dict[str, Any]) -> Source:
    catalog = fetch(agency, **limits)
    if not len(catalog):
        # The notes that begin with the agency's name say that it has no such events, and why that may be.
        raise InputError(" ".join(note for note in catalog.notes if note.startswith(agency.upper())))
    key = content_key("download", catalog.events)
    return Source(DOWNLOAD, agency.upper(), catalog, key, agency=agency, made_by=partial(fetch, agency, **limits))


def server_files(*, lessons: bool = False) -> dict[str, Path]:
    """The files of QUAKELENS_DATA_DIR by their source names. Hidden files and links that lead out are left out.

    They are the catalogs, or else those of its folder "lessons".
    """
    setting = os.environ.get("QUAKELENS_DATA_DIR")
    if not setting:
        return {}
    root = Path(setting).resolve()
    found: dict[str, Path] = {}
    for folder, folders, names in os.walk(root / "lessons" if lessons else root):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and Path(folder, name) != root / "lessons"
        )
        for name in sorted(names):
            path = Path(folder, name)
            if not name.startswith(".") and path.is_file() and path.resolve().is_relative_to(root):
                found[FILE_PREFIX + path.relative_to(root).as_posix()] = path
            if len(found) >= _MOST_FILES:
                return found
    return found


def server_folders() -> dict[str, Path]:
    """The folders and zips in the first two levels of QUAKELENS_DATA_DIR, under the same rules."""
    if not (setting := os.environ.get("QUAKELENS_DATA_DIR")):
        return {}
    root = Path(setting).resolve()
    found = {}
    for path in islice(chain(sorted(root.glob("*")), root.glob("*/*")), 20 * _MOST_FILES):
        name = path.relative_to(root).as_posix()
        if (path.is_dir() or path.suffix == ".zip") and "/." not in f"/{name}" and path.resolve().is_relative_to(root):
            found[name] = path
    return dict(sorted(islice(found.items(), _MOST_FILES)))


def server_folder(name: str) -> Path:
    if (path := server_folders().get(name)) is None:
        raise InputError(f"This server has no folder called {name[:80]!r}.")
    return path


def checked_folder(name: str) -> str:
    server_folder(name)
    return name


@cache
def credits() -> dict[str, dict[str, str]]:
    """Title, credit, terms and citation of each bundled data set."""
    return dict(json.loads(bundled_path("data/credits.json").read_text(encoding="utf-8")))


def credits_of(source: Source, *others: str) -> list[dict[str, str]]:
    """The credits of a catalog, where they are known, and of `others` among the bundled data."""
    found = [credits()[key] for key in (source.origin or source.name, *others) if key in credits()]
    if service := SERVICES.get(source.agency):
        found.insert(0, {"credit": service.title, "terms": service.terms, "citation": service.citation})
    return found


@cache
def _bundled(name: str) -> Source:
    made_by = partial(example_catalog) if name == BUILT else partial(load_bundled, name)
    return Source(name, BUNDLED[name], made_by(), content_key("bundled", name), made_by=made_by)


def check_size(size: int, label: str) -> None:
    if size > MAX_UPLOAD_BYTES:
        raise InputError(
            f"{label} has {math.ceil(size / 2**20):,} MB, and the page takes up to {MAX_UPLOAD_BYTES >> 20} MB. "
            "Compress it as a zip, or work on it with the quakelens command."
        )
