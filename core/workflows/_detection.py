"""The detection job: detectors from picks, run through an archive a chunk at a time."""

import os
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import pandas as pd
import xxhash

from core._io.writing import csv_bytes
from core.detection import Detectors, Rule, find_detections, measure, overlap_s, scan, threshold_notes
from core.waveforms import (
    SECOND_NS,
    Archive,
    ArchiveLike,
    PicksLike,
    as_archive,
    as_picks,
    skipped_rows,
    skipped_table,
    stamp_of,
)
from core.workflows._chunks import (
    Span,
    gathered_notes,
    notes_table,
    skipped_in,
    skipped_note,
    spans_of,
    times_within,
    whole_hours_s,
)
from core.workflows._detection_settings import DetectionSettings, needed_times
from core.workflows._folder import Tables, open_job
from core.workflows._results import KIND, DetectionJob, save_results
from core.workflows._runner import run_chunks

_CHUNK_SAMPLES = 2**26  # Of all channels and statistics together, unless even an hour has more.


class _Task(NamedTuple):
    archive: Archive
    own: Span  # A detection belongs to the one chunk in which its time falls.
    read: Span


def run_detection(
    archive: ArchiveLike,
    picks: PicksLike,
    out: str | os.PathLike[str],
    settings: DetectionSettings,
    *,
    scheduler: str | None = None,
) -> DetectionJob:
    """Search continuous records for repeats of known events, a chunk at a time.

    Parameters
    ----------
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    picks
        The arrivals of the known events. A table of event_id, station, phase ("P" or "S") and time, or a `Catalog` or
        an ObsPy Catalog with picks.
    out
        The folder to write to. One that holds part of the same job is resumed.
    settings
        The band, the method, the threshold and the rest.
    scheduler
        The address of a Dask cluster that does the chunks. By default this process does them.
    """
    archive, picks = as_archive(archive), as_picks(picks)
    start, end = times_within(archive, settings.start, settings.end)
    detectors, rule = settings.detectors(archive, picks), settings.threshold_rule()
    channels = tuple(sorted({name for d in detectors.members for sensor in d.sensors for name in sensor.channels}))
    overlap = round(overlap_s(detectors, rule) * SECOND_NS)
    chunk_s = settings.chunk_s or _default_chunk_s(detectors, len(channels), overlap / SECOND_NS)
    settings = replace(settings, rate_hz=detectors.rate_hz, chunk_s=chunk_s)

    def part(since: int, until: int) -> Archive:
        return archive.around(stamp_of(since), stamp_of(until), band_hz=settings.band_hz, rate_hz=settings.rate_hz)

    def task_of(number: int) -> _Task:
        since, until = spans[number]
        read = max(since - overlap, archive.start.value), min(until + overlap, archive.end.value)
        return _Task(part(*read), spans[number], read)

    spans = spans_of(archive, start, end, chunk_s, overlap)
    first, last = needed_times(settings, picks)
    used = part((first or start).value - overlap, (last or end).value + overlap)
    parents = csv_bytes(picks)
    identity = asdict(settings) | {"picks_key": xxhash.xxh3_128_hexdigest(parents), "records_key": used.key}
    with open_job(out, kind=KIND, settings=identity, count=len(spans)) as folder:
        work = partial(_search, detectors, rule, channels)
        run_chunks(folder, work, task_of, stage="Detecting", scheduler=scheduler)
        tables = {name: pd.concat(folder.tables(name), ignore_index=True) for name in ("detections", "picks")}
        skipped = skipped_in(folder, spans, (start.value, end.value), channels)
        notes = [*picks.attrs.get("notes", ()), *archive.notes, *detectors.notes]
        notes = gathered_notes(notes, folder) + skipped_note(skipped, (end - start).total_seconds() * len(channels))
        facts = (settings, start, end, channels, tuple(detectors.names))
        job = DetectionJob(*facts, tables["detections"], tables["picks"], skipped, picks, tuple(notes))
        save_results(folder, job)
    return job


def _search(detectors: Detectors, rule: Rule, channels: tuple[str, ...], task: _Task) -> Tables:
    assert detectors.band_hz is not None
    since, until = map(stamp_of, task.read)
    records = task.archive.read(since, until, band_hz=detectors.band_hz, rate_hz=detectors.rate_hz, channels=channels)
    scanned = scan(detectors, records)
    found = find_detections(scanned, rule)
    first, last = task.own
    own = found["time"].between(stamp_of(first), stamp_of(last), inclusive="left")
    measured = measure(scanned, found[own].reset_index(drop=True))
    skips = ((name, max(a, first), min(b, last), reason) for name, a, b, reason in skipped_rows(records.skipped))
    return {
        "detections": measured.detections,
        "picks": measured.picks,
        "skipped": skipped_table(skip for skip in skips if skip[1] < skip[2]),
        "notes": notes_table([*records.notes, *threshold_notes(scanned, rule)]),
    }


def _default_chunk_s(detectors: Detectors, channels: int, overlap_s: float) -> float:
    return whole_hours_s(_CHUNK_SAMPLES / ((channels + len(detectors.members)) * detectors.rate_hz) - 2 * overlap_s)
