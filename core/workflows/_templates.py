"""Makes templates from located events and from the stacks of their families, and keeps them as tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from core._base.globe import middle, offset
from core.detection import (
    MIN_MATCH_STATIONS,
    PARENT_MARGIN_S,
    LocatedEvent,
    Parent,
    Template,
    as_timedelta,
    choose_representatives,
    cut_parent,
    stack_waveforms,
)
from core.location import NOISE_BLOCK_WINDOWS, Search, covariances, locate, pick_arrivals
from core.waveforms import TIME, Archive, Piece, Records, open_pieces
from core.workflows._build_passes import Window, joined, read_windows
from core.workflows._build_plan import BuildPlan
from core.workflows._build_result import shaped
from core.workflows._folder import Tables

MOST_STACKED = 20

_SPARE_STATIONS = 4  # Read beyond the nearest, to stand in for those without records.
_LEAST_STACKED = 3
_MOST_PARENT_SHARE = 0.8  # With more, a stack would be its parent again.
_WINDOWS = {"event_id": "str", "time": TIME, "anchor": "int64", "channel": "str", "phase": "str", "start": "int64"}


def located_tables(events: pd.DataFrame, picks: pd.DataFrame) -> Tables:
    """What `locate` gives, with the columns of a build's result."""
    picks = picks[picks["event_id"].isin(events["event_id"])]
    picks = shaped("picks", picks.assign(weight=picks["used"] if "used" in picks else picks.get("weight", 1.0)))
    events = events.rename(columns={"gap_deg": "azimuthal_gap"}).assign(found_by="beam")
    return {"events": with_quality(shaped("events", events), picks), "picks": picks}


def with_quality(events: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """The events with the counts and the residual of their picks."""
    used = picks[picks["weight"] > 0]
    groups = used.assign(square=used["residual_s"] ** 2).groupby("event_id")
    found = groups.agg(phases=("phase", "size"), stations=("station", "nunique"), square=("square", "mean"))
    found = found.reindex(events["event_id"]).set_axis(events.index)
    counts = found[["phases", "stations"]].fillna(0).astype("int64")
    return events.assign(phase_count=counts["phases"], station_count=counts["stations"], rms_s=found["square"] ** 0.5)


def sources_of(search: Search, events: pd.DataFrame, picks: pd.DataFrame) -> list[LocatedEvent]:
    """The events, with their picks in place of computed arrivals."""
    stations = search.stations
    arrivals = search.times.to(events["longitude"], events["latitude"], events["depth_km"])
    event = pd.Index(events["event_id"]).get_indexer(picks["event_id"])
    station = pd.Index(stations["station"]).get_indexer(picks["station"])
    good = (event >= 0) & (station >= 0) & (picks["weight"] > 0).to_numpy()
    delays = picks["time"].to_numpy("datetime64[us]")[good] - events["time"].to_numpy("datetime64[us]")[event[good]]
    phase = (picks["phase"] == "S").to_numpy(int)[good]
    arrivals[event[good], station[good], phase] = delays / np.timedelta64(1, "s")
    centre = middle(stations["longitude"], stations["latitude"])
    positions = np.column_stack([*offset(centre, events["longitude"], events["latitude"])[:2], events["depth_km"]])
    return list(map(LocatedEvent, events["event_id"], events["time"], positions, covariances(events), arrivals))


def cut_templates(plan: BuildPlan, archive: Archive, task: Tables) -> Tables:
    """The `events` that can be cut on enough stations, with their `picks` and `windows`."""
    search, events = plan.search, task["events"]
    sources, sensors, windows = sources_of(search, events, task["picks"]), [], []
    for source in sources:
        nearest = np.argsort(source.arrivals_s[:, 0], kind="stable")[
            : plan.settings.template_stations + _SPARE_STATIONS
        ]
        own = [sensor for station in nearest for sensor in search._sensors if sensor.station == station]
        sensors.append([(s.station, [search.channels[row] for row in s.vertical + s.horizontal]) for s in own])
        windows.append(_window(plan, source, nearest, tuple(name for _, names in sensors[-1] for name in names)))
    parents = {}
    for number, records in read_windows(archive, windows, band_hz=search.band_hz, rate_hz=search.rate_hz):
        live = {name for name, valid in zip(records.channels, records.valid, strict=True) if valid.mean() > 0.5}
        chosen: dict[int, list[str]] = {}
        for station, names in sensors[number]:
            if live.intersection(names):
                chosen.setdefault(station, names)
        names = [name for each in islice(chosen.values(), plan.settings.template_stations) for name in each]
        rows = [records.channels.index(name) for name in names]
        records = replace(records, data=records.data[rows], valid=records.valid[rows], channels=tuple(names))
        if parent := _parent(plan, records, sources[number]):
            parents[number] = parent
    counts = [_station_count(parents[number]) for number in sorted(parents)]
    events = events.iloc[sorted(parents)].assign(stacked=1, stations=counts)
    picks = task["picks"][task["picks"]["event_id"].isin(events["event_id"])]
    return {"events": events, "picks": picks, "windows": _windows_table([parents[key] for key in sorted(parents)])}


def templates_in(search: Search, tables: Tables) -> Iterator[Template]:
    """The templates that `cut_templates` or `stack_templates` gave, in the order of their `events`."""
    columns = {name: column.to_numpy() for name, column in tables["windows"].items()}
    groups = tables["windows"].groupby("event_id").indices
    for source in sources_of(search, tables["events"], tables["picks"]):
        own = {name: values[groups[source.name]] for name, values in columns.items()}
        facts = source.name, own["time"][0], source.time, np.nan, tuple(own["channel"]), np.stack(own["samples"])
        layout = int(own["anchor"][0]), own["start"], own["weight"], tuple(own["phase"]), own["delay_s"]
        yield Template(source, Parent(*facts, *layout))


def stack_templates(plan: BuildPlan, archive: Archive, task: Tables) -> Tables:
    """The templates of `task`, each replaced by the stack of its `members` where that adds to it."""
    search, members = plan.search, task["members"].groupby("template")["time"].agg(list)
    templates = list(templates_in(search, task))
    # Detections lie on the samples, so these steps are whole ones.
    steps = [[time - t.source.time for time in members.get(t.source.name, [])] for t in templates]
    chosen = [number for number, some in enumerate(steps) if len(some) + 1 >= _LEAST_STACKED]
    steps = [[pd.Timedelta(0), *some] for some in steps]
    narrow = {number: _stack_window(plan, templates[number]) for number in chosen}
    stacks, quiet = {}, round((plan.length_s + PARENT_MARGIN_S) * search.rate_hz)
    for number, (_, waveforms) in _gathered(archive, narrow, steps, search.band_hz, search.rate_hz).items():
        smoothing = round(2 / search.band_hz[0] * search.rate_hz)
        stack = stack_waveforms(waveforms, noise_samples=quiet, smoothing_samples=smoothing)
        if stack.shares[0] < _MOST_PARENT_SHARE:
            stacks[number] = stack

    def parent_of(number: int, source: LocatedEvent) -> Parent | None:
        data, (start, _, channels) = stacks[number].filtered.astype(np.float32), narrow[number]
        records = Records(np.nan_to_num(data), np.isfinite(data), channels, start, search.rate_hz, search.band_hz)
        return _parent(plan, records, source)

    # One family's stacks come out alike, and only the first of those will stay a template and needs picks.
    drafts = ((templates[number].source, parent_of(number, templates[number].source)) for number in stacks)
    staying = choose_representatives(
        plan.bank(), (Template(source, each) for source, each in drafts if each), most=len(stacks)
    ).values()
    # The picker filters for itself, and measures the noise over a long stretch.
    lead = as_timedelta(round(0.8 * NOISE_BLOCK_WINDOWS * search.window_s * search.rate_hz) / search.rate_hz)
    wide = {n: narrow[n]._replace(start=narrow[n].start - lead) for n in stacks if templates[n].source.name in staying}
    events, picks, windows = (task[name] for name in ("events", "picks", "windows"))
    new = [
        pick_arrivals(search, _archive_of(first, stacks[number].of(waveforms)), events.iloc[[number]])
        for number, (first, waveforms) in _gathered(archive, wide, steps, search._read_band_hz, search.rate_hz).items()
    ]
    moved = _relocated(search, events.iloc[list(stacks)], picks, new)
    parents, counts = [], {}
    for number, source in zip(stacks, sources_of(search, moved["events"], moved["picks"]), strict=True):
        if parent := parent_of(number, source):
            parents.append(parent)
            counts[source.name] = len(steps[number]), _station_count(parent)
    sizes = pd.DataFrame(list(counts.values()), list(counts), ["stacked", "stations"])
    moved = {"events": moved["events"].join(sizes, on="event_id", how="inner"), "picks": moved["picks"]}
    kept = {"events": events, "picks": picks, "windows": windows}
    return _replaced(kept, moved | {"windows": _windows_table(parents)}, list(counts))


def _replaced(old: Tables, new: Tables, names: list[str]) -> Tables:
    """The tables with the new rows for those events, which keep their order."""
    tables = {
        name: joined([table[~table["event_id"].isin(names)], new[name][new[name]["event_id"].isin(names)]])
        for name, table in old.items()
    }
    order = pd.Index(tables["events"]["event_id"]).get_indexer(old["events"]["event_id"])
    return tables | {"events": tables["events"].iloc[order]}


def _window(plan: BuildPlan, source: LocatedEvent, stations: np.ndarray, channels: tuple[str, ...]) -> Window:
    arrivals, pad = source.arrivals_s[stations], plan.length_s + 2 * PARENT_MARGIN_S
    return Window(
        source.time + as_timedelta(arrivals.min() - pad), source.time + as_timedelta(arrivals.max() + pad), channels
    )


def _stack_window(plan: BuildPlan, template: Template) -> Window:
    parent, rate = template.parent, plan.search.rate_hz
    before, after = (
        round(rate * (plan.length_s + 2 * PARENT_MARGIN_S + more)) for more in (0, parent.pick_delays_s.max())
    )
    return Window(parent.time - as_timedelta(before / rate), parent.time + as_timedelta(after / rate), parent.channels)


def _gathered(
    archive: Archive,
    windows: dict[int, Window],
    steps: list[list[pd.Timedelta]],
    band_hz: tuple[float, float],
    rate: float,
) -> dict[int, tuple[Records, np.ndarray]]:
    """For each template, its own records and the (events, channels, samples) of it and its members."""
    slots = [(number, at) for number in windows for at in range(len(steps[number]))]
    moved = [
        windows[number]._replace(
            start=windows[number].start + steps[number][at], end=windows[number].end + steps[number][at]
        )
        for number, at in slots
    ]
    read = {slots[slot]: records for slot, records in read_windows(archive, moved, band_hz=band_hz, rate_hz=rate)}
    families = {number: [read[number, at] for at in range(len(steps[number]))] for number in windows}
    return {
        number: (family[0], np.array([np.where(each.valid, each.data, np.nan) for each in family]))
        for number, family in families.items()
    }


def _archive_of(records: Records, stack: np.ndarray) -> Archive:
    start, rate = records.start.value, records.rate_hz
    pieces = [Piece(name, start, rate, len(row), row) for name, row in zip(records.channels, stack, strict=True)]
    return open_pieces(pieces, "The stack")


def _relocated(search: Search, events: pd.DataFrame, picks: pd.DataFrame, new: list[pd.DataFrame]) -> Tables:
    """The templates with their stacks' `new` picks and positions, where those place them more sharply."""
    old = {"events": shaped("events", events), "picks": picks[picks["event_id"].isin(events["event_id"])]}
    if (picked := joined(new)).empty:
        return old
    earlier = picks[picks["event_id"].isin(picked["event_id"]) & (picks["weight"] > 0)]
    both = joined([picked, earlier]).drop_duplicates(["event_id", "station", "phase"])
    found = locate(both, search.times, depth_km=search.depth_km, starts=events)
    before, after = (pd.Series(np.einsum("eii->e", covariances(t)), t["event_id"]) for t in (events, found.events))
    sharper = after.index[~(after > before[after.index]) & np.asarray(search._covers(found.events))]
    return _replaced(old, located_tables(found.events, found.picks), list(sharper))


def _parent(plan: BuildPlan, records: Records, source: LocatedEvent) -> Parent | None:
    """Windows open before P on verticals, and before S on horizontals."""
    numbers = {code: number for number, code in enumerate(plan.search.stations["station"])}
    arrivals = {}
    for channel in records.channels:
        phase = int(channel[-1].upper() not in "Z3")
        time = source.time + as_timedelta(source.arrivals_s[numbers[channel.split(".")[1]], phase])
        arrivals[channel] = time, "PS"[phase], True
    leads = {"P": plan.settings.template_lead_s or 0.0, "S": plan.settings.template_s_lead_s or 0.0}
    parent = cut_parent(records, source.name, arrivals, leads, plan.length_s, {}, [], pd.DataFrame())
    return parent if parent and _station_count(parent) >= MIN_MATCH_STATIONS else None


def _station_count(parent: Parent) -> int:
    return len({parent.channels[row].split(".")[1] for row in np.flatnonzero(parent.weights)})


def _windows_table(parents: list[Parent]) -> pd.DataFrame:
    rows = [
        (p.name, p.time, p.anchor, *row)
        for p in parents
        for row in zip(p.channels, p.phases, p.starts, p.weights, p.pick_delays_s, p.data, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*_WINDOWS, "weight", "delay_s", "samples"]).astype(_WINDOWS)
