"""Makes a catalog of a grid."""

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.threads import report
from core._io.grid import Grid
from core._io.options import Options
from core._io.reading import counted
from core._io.times import read_times
from core.catalogs._catalog import Catalog
from core.catalogs._structured._event_fields import mixed_types_note
from core.catalogs._table._duplicates import exact_repeats
from core.catalogs._table._extras import kept_columns
from core.catalogs._table._headless import ZMAP_HEADINGS
from core.catalogs._table._hypocentres import read_depths, read_epicentres
from core.catalogs._table._layouts import KOERI_LIST, KOERI_OLD_LIST, EventReading, Layout, koeri_list_of, layout_of
from core.catalogs._table._magnitudes import read_magnitudes
from core.catalogs._table._roles import Roles, find_roles, require_roles


def start_reading(grid: Grid, name: str, options: Options, notes: list[str]) -> tuple[EventReading, Roles]:
    layout = None if grid.is_own else layout_of(grid.names) or koeri_list_of(grid)
    for at, own in enumerate(grid.names):
        if layout and own.key in layout.meanings:
            meaning = layout.meanings[own.key]
            grid.names[at] = own._replace(key=meaning or own.key, meaning=meaning, rank=0)
    roles = find_roles(grid, options.columns)
    return EventReading(
        name, grid, roles.columns, options, layout, [*notes, *_layout_note(grid, layout), *roles.notes]
    ), roles


def catalog_of(grid: Grid, name: str, options: Options, notes: list[str]) -> Catalog:
    reading, roles = start_reading(grid, name, options, notes)
    require_roles(grid, roles, name)
    with np.errstate(invalid="ignore", over="ignore"):  # Infinities come up in rows that are then set aside.
        events, counters = _events(reading, roles)
    _refuse_if_mostly_faults(reading)
    report("Sorting the events", 0.0)
    rows = np.flatnonzero(reading.good)
    rows = rows[np.argsort(events["time"].to_numpy(dtype="datetime64[us]").view(np.int64)[rows], kind="stable")]
    if not np.array_equal(rows, np.arange(len(events))):
        events = events.take(rows)
    lines = grid.lines[rows]
    repeats, originals = exact_repeats(events, but_for=counters)
    twins = [
        (line, f"The row repeats line {first}.")
        for line, first in zip(lines[repeats].tolist(), lines[originals].tolist(), strict=True)
    ]
    aside = reading.set_aside(twins)
    if twins:
        events = events.drop(index=events.index[repeats])
        reading.notes.append(f"Exact duplicates were dropped: {counted(len(twins), 'row')}.")
    if len(aside) > len(twins):
        reading.notes.append(set_aside_note(len(aside) - len(twins), "row", *_first_fault(reading)))
    report("Sorting the events", 1.0)
    return Catalog(events, notes=reading.notes + mixed_types_note(events), set_aside=aside)


def set_aside_note(count: int, noun: str, first_line: int, reason: str) -> str:
    return f"Set aside as unusable: {counted(count, noun)}. At line {first_line}: {reason}"


def _layout_note(grid: Grid, layout: Layout | None) -> list[str]:
    if layout is not None:
        return [f"The table has the layout of {layout.title}."]
    if grid.has_header or not any(grid.headings):
        return []
    title = "in ZMAP's order" if grid.headings[:9] == ZMAP_HEADINGS[:9] else "as"
    return [f"The table has no headings. Its columns were taken {title}: {', '.join(filter(None, grid.headings))}."]


def _events(reading: EventReading, roles: Roles) -> tuple[pd.DataFrame, list[str]]:
    """An event for each row of the grid, also for those that are set aside, and the columns that count rows."""
    time = pd.Series(read_times(reading).view("datetime64[us]")).dt.tz_localize("UTC")
    if reading.layout in (KOERI_LIST, KOERI_OLD_LIST) and any(", as in KOERI's" in note for note in reading.notes):
        reading.notes.append(
            "KOERI's lists differ in their zones. If this one is wrong, give the time zone when you open the file."
        )
    report("Reading the numbers", 0.0)
    latitude, longitude = read_epicentres(reading)
    report("Reading the numbers", 0.5)
    depth_km, km_per_unit = read_depths(reading)
    magnitude, types = read_magnitudes(reading, roles.scales)
    kept, counters = kept_columns(reading, km_per_unit)
    if types is not None and "magnitude_type" not in reading.options.columns:
        kept.setdefault("magnitude_type", types)
    columns = {"time": time, "latitude": latitude, "longitude": longitude, "depth_km": depth_km, "magnitude": magnitude}
    events = pd.DataFrame(columns | kept, copy=False)
    if reading.layout and reading.layout.finish:
        reading.layout.finish(events, reading.notes)
    return events, counters


def _first_fault(reading: EventReading) -> tuple[int, str]:
    firsts = [(int(reading.grid.lines[fault.rows[0]]), reading.reasons(fault, 1)[0]) for fault in reading.faults]
    return min([*firsts, *reading.grid.aside])


def _refuse_if_mostly_faults(reading: EventReading) -> None:
    """When most rows fail, the table was misunderstood, and the few that pass cannot be trusted either."""
    good = int(reading.good.sum())
    wrong = sum(len(fault.rows) for fault in reading.faults if fault.columns)
    wrong += sum("cells" in reason for _, reason in reading.grid.aside)
    if (reading.faults or reading.grid.aside) and not good:
        line, reason = _first_fault(reading)
        raise InputError(f"No row of {reading.name} can be used. At line {line}: {reason}")
    if wrong > good:
        line, reason = _first_fault(reading)
        raise InputError(f"Most rows of {reading.name} cannot be read. At line {line}: {reason}")
