"""The first pass of a build: backprojection, picks and locations, a chunk at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.wording import first_few
from core.location import NetworkResponse, Search, find_events
from core.waveforms import SECOND_NS, TIME, Archive, stamp_of
from core.workflows._build_passes import Passes, joined, seconds_table
from core.workflows._build_plan import BuildPlan
from core.workflows._build_result import shaped
from core.workflows._chunks import notes_table, skipped_in, skipped_note
from core.workflows._folder import SECONDS, JobFolder, Tables
from core.workflows._templates import located_tables

_RESPONSE_ROWS = 50_000
_SHORTEST_ROW_US = 250_000
_DEAD_SHARE = 0.99
_DAY = pd.Timedelta(days=1)


class _Task(NamedTuple):
    archive: Archive
    start: pd.Timestamp
    end: pd.Timestamp


def search_archive(passes: Passes, plan: BuildPlan, archive: Archive) -> tuple[JobFolder, Tables]:
    """The pass, and its response, detections, events, picks and skipped stretches."""
    search = plan.search
    row_us = max(_SHORTEST_ROW_US, sum(until - since for since, until in plan.spans) // 1000 // _RESPONSE_ROWS)

    def task_of(number: int) -> _Task:
        start, end = map(stamp_of, plan.spans[number])
        return _Task(search.around(archive, start, end), start, end)

    folder = passes.spread("beam", "Backprojecting", partial(_search, search, row_us), len(plan.spans), task_of)
    tables = {name: joined(folder.tables(name)) for name in ("response", "detections", "events", "picks")}
    tables["response"] = _highest(tables["response"], row_us)
    tables["events"] = tables["events"].sort_values("time", kind="stable", ignore_index=True)
    tables["skipped"] = skipped_in(folder, plan.spans, (plan.start.value, plan.end.value), search.channels)
    return folder, tables


def fault_notes(plan: BuildPlan, archive: Archive, skipped: pd.DataFrame) -> list[str]:
    """Names the dead channels and the missing days, which a table of all faults would bury."""
    whole_s = (plan.end - plan.start).total_seconds()
    lost = (skipped["end"] - skipped["start"]).dt.total_seconds().groupby(skipped["channel"]).sum()
    covered = archive.coverage().clip(plan.start, plan.end)
    recorded_s = (covered["end"] - covered["start"]).dt.total_seconds().sum()
    notes = []
    if len(dead := lost.index[whole_s - lost < (1 - _DEAD_SHARE) * recorded_s]):
        notes.append(Caution(f"Channels that are dead or absent throughout: {first_few(dead, 8)}."))
    breaks = zip([plan.start, *covered["end"]], [*covered["start"], plan.end], strict=True)
    if days := [f"{a:%Y-%m-%d %H:%M} to {b:%Y-%m-%d %H:%M}" for a, b in breaks if b - a > 0.9 * _DAY]:
        notes.append(Caution(f"No station has records from {first_few(days, 8)}."))
    return notes + skipped_note(skipped, whole_s * len(plan.search.channels))


def _search(search: Search, row_us: int, task: _Task) -> Tables:
    found = find_events(search, task.archive, task.start, task.end)
    outcome = found.detections["outcome"].replace("event", "located")
    detections = found.detections.assign(
        outcome=outcome, event_id=found.detections["event_id"].where(outcome == "located")
    )
    return located_tables(found.events, found.picks) | {
        "response": _highest(_samples(found.response), row_us),
        "detections": shaped("detections", detections),
        "skipped": found.skipped,
        "notes": notes_table(found.notes),
        SECONDS: seconds_table(found.seconds),
    }


def _samples(response: NetworkResponse) -> pd.DataFrame:
    ticks = response.start.value + np.arange(len(response.response)) * SECOND_NS / response.rate_hz
    values = np.where(np.isfinite(response.threshold), response.response, np.nan)
    times = pd.Series(np.rint(ticks / 1e6).astype(np.int64) * 1000).astype(TIME)
    return pd.DataFrame(
        {"time": times, "response": values.astype(float), "threshold": response.threshold.astype(float)}
    )


def _highest(samples: pd.DataFrame, row_us: int) -> pd.DataFrame:
    """The highest sample in each stretch of the clock."""
    stretch = samples["time"].to_numpy("datetime64[us]").view(np.int64) // row_us
    return samples.loc[samples["response"].fillna(-np.inf).groupby(stretch).idxmax()].reset_index(drop=True)
