"""Template matching from located events: cut, thin, match, stack, and match once more (Beaucé et al. 2022, 3.1.3)."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.phases import p_or_s
from core._base.summaries import summarised
from core._base.threads import report
from core._base.velocity import VelocityModel
from core.detection import (
    DUPLICATE_S,
    Template,
    TemplateBank,
    TemplateMatch,
    as_timedelta,
    choose_representatives,
    find_matches,
    matching_rule,
    overlap_s,
)
from core.location import (
    ERROR_CONFIDENCE,
    checked_events,
    confidence_sigmas,
    covariances,
    error_columns,
    microseconds,
    require_columns,
    utc_times,
)
from core.waveforms import (
    TIME,
    Archive,
    ArchiveLike,
    EventsLike,
    PicksLike,
    StationsLike,
    as_archive,
    as_events,
    as_picks,
    as_stations,
    stamp_of,
)
from core.workflows._build_passes import Passes, event_batches, joined, seconds_table
from core.workflows._build_plan import BuildPlan, plan_build
from core.workflows._build_result import COVARIANCE, POSITION, shaped
from core.workflows._build_settings import BuildSettings
from core.workflows._folder import SECONDS, JobFolder, Tables
from core.workflows._mining import with_mining
from core.workflows._templates import (
    MOST_STACKED,
    cut_templates,
    located_tables,
    sources_of,
    stack_templates,
    templates_in,
    with_quality,
)

_CUT_BATCH, _STACK_BATCH = 200, 50  # Templates in a chunk.
_CONTEXT = 4  # A chunk's edge is judged with the detections within so many of the longest travel times.
_OWN = ("kept", "duplicate")  # The outcomes of detections that count as their template's.
_FAMILY_CORRELATION = 0.5
_TEMPLATE_TABLES = ("events", "picks", "windows")
_MATCHES = {"template": "str", "time": TIME, "correlation": "float64", "outcome": "str", "event_id": "str"}
_FAMILIES = {"event_id": "str", "template": "str", "correlation": "float64"}
_SHIFTS = {"event_id": "str", "station": "str", "phase": "str", "shift_s": "float64", "correlation": "float64"}


@summarised(table="events")
@dataclass(frozen=True, eq=False)
class Families:
    """What template matching gives.

    Attributes
    ----------
    events, picks, templates
        With the columns that they have in a `BuildJob`.
    matches
        Every detection of the last search: template, time (of origin), correlation, outcome ("kept", "duplicate", "few
        channels" or "part of another event") and the event_id that stands for it.
    counts
        The number of events after each search.
    notes
        Sentences on what was assumed or left out.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    templates: pd.DataFrame
    matches: pd.DataFrame
    counts: tuple[int, ...]
    notes: tuple[str, ...]


class _Task(NamedTuple):
    archive: Archive
    own: tuple[pd.Timestamp, pd.Timestamp]
    read: tuple[pd.Timestamp, pd.Timestamp]
    events: pd.DataFrame  # Those located nearby, with their `template`.
    picks: pd.DataFrame


def match_templates(
    archive: ArchiveLike,
    stations: StationsLike,
    model: VelocityModel,
    events: EventsLike,
    picks: PicksLike,
    settings: BuildSettings | None = None,
    *,
    scheduler: str | None = None,
) -> Families:
    """The matching and mining stages of `build_catalog` alone, from events that are already located.

    Parameters
    ----------
    archive
        The continuous records: an `Archive`, or an ObsPy Stream or Trace.
    stations
        A table of station, latitude and longitude in degrees, and elevation_m above sea level, or an ObsPy Inventory.
    model
        The flat layers, from `read_model` or `bundled_model`.
    events
        A table of event_id, time, latitude and longitude in degrees, and depth_km, or a `Catalog` or an ObsPy Catalog.
        The covariance that `locate` gives is used if it is there.
    picks
        A table of event_id, station, phase ("P" or "S") and time, or a `Catalog` or an ObsPy Catalog with picks. An
        arrival without a pick is computed.
    settings
        As for `build_catalog`. What is not set there follows from the network.
    scheduler
        The address of a Dask cluster that does the chunks. By default this process does them.
    """
    archive, stations, events, picks = as_archive(archive), as_stations(stations), as_events(events), as_picks(picks)
    events = checked_events(events).astype({"event_id": "str"})
    if (unplaced := events[["time", *POSITION]].isna().any(axis=1)).any():
        raise InputError(f"Event {events['event_id'][unplaced].iloc[0]} has no time, place or depth. Leave it out.")
    require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
    picks = picks.assign(time=utc_times(picks["time"], "picks")).astype({"event_id": "str", "station": "str"})
    picks = picks.assign(phase=p_or_s(picks["phase"])).dropna(subset=["phase", "time"])
    plan = plan_build(archive, stations, model, settings)
    with tempfile.TemporaryDirectory(prefix="quakelens-") as folder:
        return find_families(Passes(Path(folder), scheduler), plan, archive, located_tables(events, picks))


def find_families(passes: Passes, plan: BuildPlan, archive: Archive, located: Tables) -> Families:
    """The located events, and those that their templates add."""
    events, picks = located["events"], located["picks"]
    # The best come first, and so stand for those like them.
    ranked = events.iloc[np.lexsort((np.einsum("eii->e", covariances(events)), -events["phase_count"]))]
    chunks = event_batches(ranked if plan.settings.matching else ranked[:0], picks, _CUT_BATCH)
    cut = passes.spread("cut", "Cutting templates", partial(cut_templates, plan, archive), *chunks)
    templates, leader = _thinned(passes, "thin", plan, cut)
    events = events.assign(template=events["event_id"].map(leader).astype("str").fillna(""))
    notes = _template_notes(plan, len(events), leader)
    found = _matched(passes, "match", plan, archive, templates, events, picks)
    new = _new_events(plan, templates, found)
    counts = [len(events) + len(new["events"])]
    if plan.settings.stacking:
        stacked = _stacked(passes, plan, archive, templates, found["matches"])
        if any((table["stacked"] > 1).any() for table in stacked.tables("events")):
            templates, again = _thinned(passes, "rethin", plan, stacked)
            events, earlier = (
                table.assign(template=table["template"].map(again).astype("str").fillna(""))
                for table in (events, new["events"])
            )
            found = _matched(passes, "rematch", plan, archive, templates, events, picks)
            new = _with_missed(_new_events(plan, templates, found), new | {"events": earlier})
            counts.append(len(events) + len(new["events"]))
    events, picks = _all_events(events, picks, found["families"], new)
    own = found["matches"][found["matches"]["outcome"].isin(_OWN)]
    events, table, told = with_mining(events, templates["events"], own, plan.settings.timezone)
    table = table.assign(family=_families(table["template"], own))
    return Families(events, picks, table, found["matches"], tuple(counts), (*notes, *told))


def _families(templates: pd.Series, matches: pd.DataFrame) -> pd.Series:
    """For each template, the one that heads its family by seeing its parent well. Families do not chain."""
    close = matches[(matches["correlation"] >= _FAMILY_CORRELATION) & matches["event_id"].isin(templates)]
    seen = close.groupby("template")["event_id"].agg(list).to_dict()
    heads: dict[str, str] = {}
    for head in sorted(templates, key=lambda name: -len(seen.get(name, ()))):
        if heads.setdefault(head, head) == head:
            heads |= {name: head for name in seen.get(head, ()) if name not in heads}
    return templates.map(heads).astype("str")


def _of_events(tables: Tables, names: pd.Series) -> Tables:
    return {name: table[table["event_id"].isin(names)] for name, table in tables.items()}


def _thinned(passes: Passes, name: str, plan: BuildPlan, folder: JobFolder) -> tuple[Tables, dict[str, str]]:
    """The templates of a pass that stay, and the one that stands for each."""

    def chunk(number: int) -> Tables:
        return {table: folder.table(table, number) for table in _TEMPLATE_TABLES}

    def candidates() -> Iterator[Template]:
        for number in range(folder.count):
            for template in templates_in(plan.search, chunk(number)):
                report("Thinning the templates", number / folder.count)
                yield template

    def thin() -> Tables:
        found = choose_representatives(plan.bank(), candidates(), most=plan.settings.max_templates)
        return {"leaders": pd.DataFrame({"event_id": list(found), "leader": list(found.values())}, dtype="str")}

    table = passes.once(name, thin).table("leaders")
    kept = [_of_events(chunk(number), table["leader"]) for number in range(folder.count)]
    kept = kept or [
        {"events": shaped("events").assign(stacked=0), "picks": shaped("picks"), "windows": shaped("picks")}
    ]
    tables = {name: joined(part[name] for part in kept) for name in _TEMPLATE_TABLES}
    return tables, dict(zip(table["event_id"], table["leader"], strict=True))


def _template_notes(plan: BuildPlan, located: int, leader: dict[str, str]) -> list[str]:
    notes = []
    if plan.settings.matching and (uncut := located - len(leader)):
        notes.append(f"Located events that made no template, for want of whole windows at three stations: {uncut:,}.")
    if beyond := sum(name == "" for name in leader.values()):
        notes.append(Caution(f"Located events that made no template, since max_templates was reached: {beyond:,}."))
    return notes


def _matched(
    passes: Passes,
    name: str,
    plan: BuildPlan,
    archive: Archive,
    templates: Tables,
    events: pd.DataFrame,
    picks: pd.DataFrame,
) -> Tables:
    search, located_s = plan.search, np.sort(microseconds(events["time"])) / 1e6
    bank = replace(plan.bank(), templates=tuple(templates_in(search, templates)), located_s=located_s)
    context, overlap = as_timedelta(_CONTEXT * search._longest_s + DUPLICATE_S), as_timedelta(0)
    if bank.templates:
        needed_s = overlap_s(bank.detectors(bank.templates), matching_rule(bank, plan.settings.template_rms))
        overlap = context + as_timedelta(needed_s + search._longest_s)

    def task_of(number: int) -> _Task:
        since, until = map(stamp_of, plan.spans[number])
        read = max(since - overlap, archive.start), min(until + overlap, archive.end)
        near = events["event_id"][events["time"].between(since - 2 * context, until + 2 * context)]
        part = archive.around(*read, band_hz=search.band_hz, rate_hz=search.rate_hz)
        return _Task(part, (since, until), read, **_of_events({"events": events, "picks": picks}, near))

    stage = "Matching templates" if name == "match" else "Matching the stacks"
    count = len(plan.spans) if bank.templates else 0
    folder = passes.spread(name, stage, partial(_match_chunk, name, plan, bank, context), count, task_of)
    kinds = {"matches": _MATCHES, "families": _FAMILIES, "shifts": _SHIFTS}
    return {table: joined([_table([], columns), *folder.tables(table)]) for table, columns in kinds.items()}


def _match_chunk(name: str, plan: BuildPlan, bank: TemplateBank, context: np.timedelta64, task: _Task) -> Tables:
    (since, until), named = task.own, {template.source.name: template for template in bank.templates}
    channels, began = sorted({each for template in bank.templates for each in template.channels}), time.perf_counter()
    records = task.archive.read(*task.read, band_hz=bank.band_hz, rate_hz=bank.rate_hz, channels=channels)
    read = time.perf_counter()
    sources = sources_of(plan.search, task.events, task.picks)
    located = list(zip(sources, map(named.get, task.events["template"]), strict=True))
    found = find_matches(
        bank, records, located, rms=plan.settings.template_rms, between=(since - context, until + context)
    )

    def time_of(match: TemplateMatch) -> pd.Timestamp:
        return records.start + as_timedelta(match.origin_s)

    ids, taken = {id(match): match.source.name for match in found if match.located}, set()
    found.sort(key=lambda match: (round(match.origin_s, 6), match.source.name))
    for match in found:
        if match.outcome == "kept" and not match.located:
            label = f"{time_of(match):%Y%m%dT%H%M%S.%f}"[:-3] + "t"
            while label in taken:
                label += "t"
            taken.add(ids.setdefault(id(match), label))
    own = [match for match in found if not match.located and since <= time_of(match) < until]
    seen = [match for match in found if match.located and match.template and np.isfinite(match.correlation)]
    return {
        "matches": _table(
            [(m.source.name, time_of(m), m.correlation, m.outcome, ids.get(id(m.event), "")) for m in own], _MATCHES
        ),
        "families": _table(
            [(m.source.name, m.template.source.name, m.correlation) for m in seen if m.template], _FAMILIES
        ),
        "shifts": _table([(ids[id(match)], *pick) for match in own for pick in match.picks], _SHIFTS),
        SECONDS: seconds_table({f"{name}_reading": read - began, name: time.perf_counter() - read}),
    }


def _table(rows: list[tuple], columns: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns).round({"correlation": 4, "shift_s": 4})


def _stacked(passes: Passes, plan: BuildPlan, archive: Archive, templates: Tables, matches: pd.DataFrame) -> JobFolder:
    own = matches[matches["outcome"].isin(_OWN)]
    parents = templates["events"].set_index("event_id")["time"].reindex(own["template"]).set_axis(own.index)
    others = own[(own["time"] - parents).abs().dt.total_seconds() > 1]
    members = (
        others.sort_values("correlation", ascending=False, kind="stable").groupby("template").head(MOST_STACKED - 1)
    )
    count, batch_of = event_batches(templates["events"], templates["picks"], _STACK_BATCH)

    def task_of(number: int) -> Tables:
        names = batch_of(number)["events"]["event_id"]
        return _of_events(templates, names) | {"members": members[members["template"].isin(names)]}

    return passes.spread("stack", "Stacking families", partial(stack_templates, plan, archive), count, task_of)


def _new_events(plan: BuildPlan, templates: Tables, found: Tables) -> Tables:
    """A new event has its template's position, and the template's picks where its own waveform bears them out."""
    parents = templates["events"].rename(columns={"event_id": "parent", "time": "parent_time"})
    new = found["matches"][found["matches"]["outcome"] == "kept"]
    new = new.merge(parents[["parent", "parent_time", *POSITION, *COVARIANCE]], left_on="template", right_on="parent")
    # Waveforms stay alike over about a quarter of the S wavelength, so the event may lie that far from its template.
    model, middle_hz = plan.search.times.model, np.sqrt(np.prod(plan.search.band_hz))
    reach_km = model.vs_km_s[model.layer_at(new["depth_km"])] / middle_hz / 4 / confidence_sigmas(ERROR_CONFIDENCE, 3)
    new = new.assign(**error_columns(covariances(new) + reach_km[:, None, None] ** 2 * np.eye(3)))

    models = templates["picks"][templates["picks"]["weight"] > 0].drop(columns=["snr", "correlation"])
    models = models.rename(columns={"event_id": "parent", "time": "pick_time"})
    moved = found["shifts"].merge(new[["event_id", "parent", "time", "parent_time"]]).merge(models)
    shift = pd.to_timedelta(as_timedelta(moved["shift_s"].to_numpy()))
    timing_s = np.sqrt(moved["correlation"] ** -2 - 1) / (2 * np.pi * middle_hz)
    moved = moved.assign(
        time=moved["time"] + (moved["pick_time"] - moved["parent_time"]) + shift,
        residual_s=moved["residual_s"] + moved["shift_s"],
        error_s=np.hypot(moved["error_s"], timing_s).round(4),
    )
    moved = shaped("picks", moved)
    return {"events": with_quality(shaped("events", new.assign(found_by="template")), moved), "picks": moved}


def _with_missed(new: Tables, earlier: Tables) -> Tables:
    """A stack suits its family as a whole, and may miss an odd member that its parent found."""
    times = np.sort(new["events"]["time"].to_numpy("datetime64[us]"))
    wanted, reach = earlier["events"]["time"].to_numpy("datetime64[us]"), as_timedelta(DUPLICATE_S)
    missed = np.searchsorted(times, wanted - reach) == np.searchsorted(times, wanted + reach, side="right")
    kept = _of_events(earlier, earlier["events"]["event_id"][missed])
    return {name: joined([table, kept[name]]) for name, table in new.items()}


def _all_events(
    events: pd.DataFrame, picks: pd.DataFrame, families: pd.DataFrame, new: Tables
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The located events, each in the family whose template sees it best, and the new ones, in order of time."""
    best = families.sort_values("correlation", kind="stable").drop_duplicates("event_id", keep="last")
    best = best.set_index("event_id").reindex(events["event_id"]).set_axis(events.index)
    events = events.assign(template=best["template"].fillna(events["template"]), correlation=best["correlation"])
    events = shaped("events", joined([events, new["events"]]).sort_values(["time", "event_id"]))
    picks = joined([picks, new["picks"]])
    rows = pd.Index(events["event_id"]).get_indexer(picks["event_id"])
    return events, shaped("picks", picks.iloc[np.lexsort((picks["time"].to_numpy("datetime64[us]"), rows))])
