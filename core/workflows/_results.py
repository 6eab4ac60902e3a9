"""Writes and opens the results of a finished job. They are JSON and CSV, and nothing in them is run."""

import io
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from core._base.bundled import bundled_path
from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.summaries import summarised
from core._io.writing import GUARDED_START, csv_bytes
from core.waveforms import MAX_UPLOAD_BYTES, TIME, unpacked, utc
from core.workflows._build_result import COLUMNS, BuildJob
from core.workflows._build_result import KIND as BUILD
from core.workflows._build_settings import BuildSettings
from core.workflows._detection_settings import DetectionSettings
from core.workflows._folder import MANIFEST, JobFolder, json_bytes, parse_manifest

KIND = "detect"
SUMMARY = "summary.json"
_TABLES = {
    "detections": {"event_id": "text", "time": "time", "template": "text", "statistic": "number"},
    "picks": {"event_id": "text", "channel": "text", "time": "time"},
    "skipped": {"channel": "text", "start": "time", "end": "time", "reason": "text"},
    "parents": {},
}  # With the columns that readers rely on.
_KINDS = {"M": "time", "i": "integer", "u": "integer", "f": "number", "b": "boolean"}


@summarised(table="detections")
@dataclass(frozen=True, eq=False)
class DetectionJob:
    """A finished job of `run_detection`.

    Attributes
    ----------
    settings
        With the rate and the chunk length that the run chose.
    start, end
        The time that was searched, in UTC.
    channels, templates
        The names of the channels that were read, and of the detectors.
    detections, picks
        What was found, as `core.detection.measure` gives it.
    skipped
        The stretches without usable samples: channel, start, end and reason.
    parents
        The picks that made the templates.
    notes
        Sentences on what was assumed or left out.
    """

    settings: DetectionSettings
    start: pd.Timestamp
    end: pd.Timestamp
    channels: tuple[str, ...]
    templates: tuple[str, ...]
    detections: pd.DataFrame
    picks: pd.DataFrame
    skipped: pd.DataFrame
    parents: pd.DataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Layout:
    """What the folder of one kind of job holds."""

    result: type
    settings: type
    tables: dict[str, dict[str, str]]
    facts: dict[str, Callable[[Any], Any]]  # The rest of the summary, with what reads each.


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values))


_LAYOUTS = {
    KIND: _Layout(DetectionJob, DetectionSettings, _TABLES, dict.fromkeys(("channels", "templates", "notes"), _texts)),
    BUILD: _Layout(BuildJob, BuildSettings, COLUMNS, {"notes": _texts, "simulated": bool}),
}


def file_of(table: str) -> str:
    return "catalog.csv" if table == "events" else f"{table}.csv"


def save_results(folder: JobFolder, job: DetectionJob | BuildJob) -> None:
    """The summary comes last, and marks the job as finished."""
    layout, tables = _LAYOUTS[BUILD if isinstance(job, BuildJob) else KIND], {}
    for name in layout.tables:
        table = getattr(job, name)
        folder.write(file_of(name), csv_bytes(table))
        columns = {str(column): _KINDS.get(dtype.kind, "text") for column, dtype in table.dtypes.items()}
        tables[name] = {"rows": len(table), "columns": columns}
    summary = {"start": job.start.isoformat(), "end": job.end.isoformat(), "tables": tables}
    facts = {key: getattr(job, key) for key in layout.facts}
    if cautions := [note for note in job.notes if isinstance(note, Caution)]:
        facts["cautions"] = cautions
    folder.write(SUMMARY, json_bytes(summary | facts))


@overload
def open_results(path: str | os.PathLike[str], *, kind: Literal["detect"] = ...) -> DetectionJob: ...
@overload
def open_results(path: str | os.PathLike[str], *, kind: Literal["build"]) -> BuildJob: ...
def open_results(path: str | os.PathLike[str], *, kind: Any = KIND) -> DetectionJob | BuildJob:
    """The results of a finished job.

    Parameters
    ----------
    path
        The job's folder, or a zip of it. Links out of the folder are not followed.
    kind
        "detect" or "build". A job of the other kind is refused.
    """
    root, name = Path(os.path.realpath(path)), Path(path).name or str(path)

    def content_of(file: str) -> bytes | None:
        target = Path(os.path.realpath(root / file))
        return target.read_bytes() if target.is_relative_to(root) and target.is_file() else None

    try:
        if root.is_file():
            with root.open("rb") as file:
                return results_from_zip(file.read(MAX_UPLOAD_BYTES + 1), name=name, kind=kind)
        return _opened(content_of, name, kind)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None


@overload
def results_from_zip(
    content: bytes, *, name: str = ..., max_bytes: int = ..., kind: Literal["detect"] = ...
) -> DetectionJob: ...
@overload
def results_from_zip(content: bytes, *, name: str = ..., max_bytes: int = ..., kind: Literal["build"]) -> BuildJob: ...
def results_from_zip(
    content: bytes, *, name: str = "The zip", max_bytes: int = MAX_UPLOAD_BYTES, kind: Any = KIND
) -> DetectionJob | BuildJob:
    """`open_results` for a zip that is held in memory.

    Parameters
    ----------
    content
        The zip of a job's folder. It need not hold the chunks.
    name
        What messages call it.
    max_bytes
        The most that it may unpack to, in bytes.
    kind
        "detect" or "build". A job of the other kind is refused.
    """
    files = {member.replace("\\", "/"): data for member, data in unpacked([(name, content)], max_bytes)}
    folders = [member.removesuffix(MANIFEST) for member in files if member.rpartition("/")[2] == MANIFEST]
    if len(folders) > 1:
        raise InputError(f"{name} holds {len(folders)} jobs. Zip the folder of one.")
    return _opened(lambda file: files.get(folders[0] + file) if folders else None, name, kind)


def example_build() -> BuildJob:
    """A finished build, with defaults, of the simulated records that `core.sources.simulate_array()` gives."""
    return open_results(bundled_path("data/simulated_build.zip"), kind="build")


def _opened(content_of: Callable[[str], bytes | None], name: str, kind: str) -> DetectionJob | BuildJob:
    if kind not in _LAYOUTS:
        raise InputError(f"kind must be {' or '.join(_LAYOUTS)}, not {kind!r}.")
    if (content := content_of(MANIFEST)) is None:
        raise InputError(f"{name} has no {MANIFEST}. Give the folder that `quakelens {kind}` wrote, or a zip of it.")
    layout, manifest = _LAYOUTS[kind], parse_manifest(content, name, kind)
    if (content := content_of(SUMMARY)) is None:
        raise InputError(f"The job in {name} is not finished. Run its command again, and it resumes.")
    file = MANIFEST
    try:
        known = {field.name for field in fields(layout.settings)}
        settings = layout.settings(**{key: value for key, value in manifest["settings"].items() if key in known})
        file = SUMMARY
        summary = json.loads(content)
        found = {key: read(summary[key]) for key, read in ({"start": utc, "end": utc} | layout.facts).items()}
        cautions = set(_texts(summary.get("cautions", ())))
        found["notes"] = tuple(Caution(note) if note in cautions else note for note in found["notes"])
        for key, needed in layout.tables.items():
            file = file_of(key)
            found[key] = _table(content_of(file) or b"", summary["tables"][key], needed)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"The {file} of {name} is missing, damaged or edited. Run the job's command again to write it anew."
        ) from None
    return layout.result(settings, **found)


def _table(content: bytes, description: dict[str, Any], needed: dict[str, str]) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content), dtype="str", keep_default_na=False, index_col=False)
    kinds = description["columns"]
    if len(table) != description["rows"] or list(table) != list(kinds) or not needed.items() <= kinds.items():
        raise ValueError("The table is not the one described.")
    for column, kind in kinds.items():
        if kind == "text":
            table[column] = table[column].str.replace(GUARDED_START, r"\1", regex=True)
        elif kind == "time":
            table[column] = pd.to_datetime(table[column], utc=True, format="ISO8601").astype(TIME)
        elif kind == "boolean":
            table[column] = table[column].map({"true": 1, "false": 0}).astype("int64").astype(bool)
        else:
            table[column] = table[column].replace("", "nan").astype("int64" if kind == "integer" else "float64")
    return table
