"""What the passes of a catalog build share: their chain of saved chunks, and the reading of events' windows."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from core.waveforms import Archive, Records
from core.workflows._folder import SECONDS, JobFolder, Tables
from core.workflows._runner import Work, run_chunks

_JOINED_GAP = pd.Timedelta(minutes=2)  # Filtering so much costs about what another read would.
_JOINED_SAMPLES = 2**23


class Passes:
    """Runs passes in turn. `seconds` sums the time that each part of the work took, in this run or an earlier one."""

    def __init__(self, path: Path, scheduler: str | None) -> None:
        self._last, self._scheduler = JobFolder(path, 0), scheduler
        self.seconds: dict[str, float] = defaultdict(float)

    def spread(self, name: str, stage: str, work: Work, count: int, task_of: Callable[[int], Any]) -> JobFolder:
        """A pass of `count` chunks, on threads or on the cluster."""
        folder = self._last.then(name, count)
        run_chunks(folder, partial(_timed, name, work), task_of, stage=stage, scheduler=self._scheduler)
        return self._finished(folder)

    def once(self, name: str, work: Callable[[], Tables]) -> JobFolder:
        """A pass that needs all events at once, and so runs here."""
        folder = self._last.then(name, 1)
        if folder.unfinished():
            folder.save(0, _timed(name, lambda _: work(), None))
        return self._finished(folder)

    def _finished(self, folder: JobFolder) -> JobFolder:
        for table in folder.tables(SECONDS):
            for part, seconds in zip(table["part"], table["seconds"], strict=True):
                self.seconds[part] += seconds
        self._last = folder
        return folder


def _timed(name: str, work: Work, task: Any) -> Tables:
    began = time.perf_counter()
    tables = work(task)
    return {SECONDS: seconds_table({name: time.perf_counter() - began})} | tables


def seconds_table(seconds: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"part": list(seconds), "seconds": list(seconds.values())})


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table. An empty one may lack the columns' types, and so counts only if all are empty."""
    parts = list(tables)
    return pd.concat([part for part in parts if len(part)] or parts[:1] or [pd.DataFrame()], ignore_index=True)


def event_batches(events: pd.DataFrame, picks: pd.DataFrame, size: int) -> tuple[int, Callable[[int], Tables]]:
    """The count of chunks of `size` events, and what gives a chunk's events and picks. Outliers are left out."""

    def task_of(number: int) -> Tables:
        some = events.iloc[number * size : (number + 1) * size]
        return {"events": some, "picks": picks[picks["event_id"].isin(some["event_id"]) & (picks["weight"] > 0)]}

    return -(-len(events) // size), task_of


class Window(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    channels: tuple[str, ...]


def read_windows(
    archive: Archive, windows: Sequence[Window], *, band_hz: tuple[float, float], rate_hz: float
) -> Iterator[tuple[int, Records]]:
    """Each window's number and records, in order of time. Windows that lie close are read together."""
    groups: list[tuple[list[int], Window]] = []
    for number in sorted(range(len(windows)), key=lambda number: windows[number].start):
        window = windows[number]
        if groups and window.start - (last := groups[-1][1]).end < _JOINED_GAP:
            both = Window(last.start, max(last.end, window.end), tuple(sorted({*last.channels, *window.channels})))
            if (both.end - both.start).total_seconds() * rate_hz * len(both.channels) <= _JOINED_SAMPLES:
                groups[-1] = [*groups[-1][0], number], both
                continue
        groups.append(([number], window))
    spare = pd.Timedelta(seconds=2 / rate_hz).as_unit("us")
    for numbers, (start, end, channels) in groups:
        records = archive.read(start - spare, end + spare, band_hz=band_hz, rate_hz=rate_hz, channels=channels)
        for number in numbers:
            start, end, names = windows[number]
            first, count = records.sample_of(start), round((end - start).total_seconds() * rate_hz)
            part = np.s_[[records.channels.index(name) for name in names], first : first + count]
            data, valid = records.data[part], records.valid[part]
            yield number, replace(records, data=data, valid=valid, channels=names, start=records.time_of(first))
