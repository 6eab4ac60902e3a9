"""The passes of a build that relocate its events from differential times."""

from functools import partial

import numpy as np
import pandas as pd

from core.location import (
    ORIGIN_COLUMNS,
    RELATIVE_ERROR_COLUMNS,
    Relocation,
    Windows,
    cut_windows,
    differential_times,
    relocate,
)
from core.waveforms import Archive
from core.workflows._build_passes import Passes, event_batches
from core.workflows._build_plan import BuildPlan
from core.workflows._chunks import notes_of, notes_table
from core.workflows._folder import JobFolder, Tables

_BATCH = 500  # Events in a chunk.
_CYCLES = 10.0  # A window's length times the bandwidth: 1 s from 2 to 12 Hz.


def relocated(
    passes: Passes, plan: BuildPlan, archive: Archive, events: pd.DataFrame, picks: pd.DataFrame
) -> Relocation | None:
    """None if relocation is switched off, or there is no pair of events."""
    if not plan.settings.relocation or len(events) < 2:
        return None
    search, work = plan.search, partial(_cut, plan, archive.select(*plan.search.channels))
    windows = passes.spread("windows", "Cutting windows", work, *event_batches(events, picks, _BATCH))
    folder = passes.once("relocate", partial(_relocate, plan, events, windows))
    before, after = folder.table("rms")["rms_s"]
    tables = folder.table("events"), folder.table("differences"), search.stations
    return Relocation(*tables, search.times.model, before, after, tuple(notes_of(folder.table("notes"))))


def with_relocation(events: pd.DataFrame, relocation: Relocation | None) -> pd.DataFrame:
    """The events at their best positions, with the initial ones beside."""
    events = events.assign(**{f"initial_{name}": events[name] for name in ORIGIN_COLUMNS}, relocation_group=-1)
    if relocation is None:
        return events
    moved = relocation.events
    return events.assign(
        **{name: moved[name] for name in (*ORIGIN_COLUMNS, "relocated")},
        relocation_group=moved["relocation_cluster"].fillna(-1),
        bootstrap_horizontal_km=np.hypot(moved[RELATIVE_ERROR_COLUMNS[0]], moved[RELATIVE_ERROR_COLUMNS[1]]),
        bootstrap_depth_km=moved[RELATIVE_ERROR_COLUMNS[2]],
    )


def _cut(plan: BuildPlan, archive: Archive, task: Tables) -> Tables:
    search = plan.search
    length_s = max(_CYCLES / float(np.ptp(search.band_hz)), 8 / search.rate_hz)
    cut = cut_windows(
        archive,
        task["events"],
        search.times,
        picks=task["picks"],
        band_hz=search.band_hz,
        rate_hz=search.rate_hz,
        length_s=length_s,
        before_s=0.2 * length_s,
        max_shift_s=min(0.3 * length_s, 60),
        max_stations=plan.settings.template_stations,
    )
    shape = pd.DataFrame({"margin": [cut.margin], "width": cut.data.shape[1]})
    return {"windows": cut.table, "samples": pd.DataFrame({"value": cut.data.ravel()}), "shape": shape}


def _relocate(plan: BuildPlan, events: pd.DataFrame, folder: JobFolder) -> Tables:
    search, (margin, width) = plan.search, map(int, folder.table("shape").iloc[0])
    windows = [
        Windows(table, samples["value"].to_numpy().reshape(-1, width), search.rate_hz, margin)
        for table, samples in zip(folder.tables("windows"), folder.tables("samples"), strict=True)
    ]
    differences = differential_times(events, windows)
    done = relocate(events, differences, search.stations, search.times, bootstrap=plan.settings.bootstrap)
    rms = pd.DataFrame({"rms_s": [done.rms_before_s, done.rms_after_s]})
    return {"events": done.events, "differences": done.differences, "rms": rms, "notes": notes_table(done.notes)}
