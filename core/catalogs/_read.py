"""Reads a catalog from a file in any known format, which is found from the content."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._io import Options, Source, Unsettled, content_of, find_grid, grid_of_frame, is_binary_table, opened
from core._io.grid import Grid
from core._io.limits import MAX_BYTES
from core._io.options import Columns
from core._io.records import grid_of_json, is_json
from core._io.zones import own_zone
from core.catalogs._catalog import COLUMNS, Catalog
from core.catalogs._structured import KNOWN_FORMATS, read_structured
from core.catalogs._structured._quakeml_picks import QuakeMLPicks
from core.catalogs._structured._zmap_mat import is_mat, zmap_text
from core.catalogs._table._duplicates import near_repeats_note
from core.catalogs._table._events import catalog_of, set_aside_note, start_reading
from core.catalogs._table._headings import ROLES
from core.catalogs._table._kind import CATALOG

if TYPE_CHECKING:
    import obspy

__all__ = ["MAX_BYTES", "ROLES", "Preview", "Unsettled", "preview", "read", "read_bytes"]

# What the files that QuakeLens writes have: its name, or its own first columns.
_OWN_MARK = re.compile(rb"(?i:quakelens)|^(\xef\xbb\xbf)?" + ",".join(COLUMNS).encode())
_PREVIEW_ROWS = 8
_PREVIEW_LINES = 5000


@dataclass(frozen=True)
class Preview:
    """The top of a table as text, the columns (from 1) that seem to play each role, and the zone that it states."""

    headings: list[str]
    rows: list[list[str]]
    columns: dict[str, int]
    timezone: str | None


def read(
    path: "Source | pd.DataFrame | obspy.Catalog",
    *,
    timezone: str | None = None,
    columns: Columns | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
) -> Catalog:
    """The catalog in a file, a DataFrame or an ObsPy Catalog.

    Its `notes` say what was assumed, and `set_aside` which rows were left out. The options say what a table leaves
    open, and are asked for by an error where they are needed. A file without events is an error, unless QuakeLens
    wrote it.

    Parameters
    ----------
    path
        A path or an open file, binary or text, in any format that QuakeLens knows: the content decides which.
        Or a DataFrame, whose column names are understood as a table's headings are, and whose index may hold the
        times. Or an `obspy.Catalog`, which is read as its QuakeML would be, with picks and focal mechanisms.
    timezone
        An IANA name such as "Europe/Istanbul" or an offset such as "+03:00", for times that name no zone.
        By default the zone that the file states, or else UTC.
    columns
        Maps roles, such as "latitude", to a heading, a column's number from 1, or None if there is no such column.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 03/04/2020. By default the one order that fits all the dates.
    depth_unit
        "km" or "m". By default the unit in the heading, or else the one that the values allow.
    """
    if isinstance(path, pd.DataFrame):
        name, options = "The DataFrame", _options(timezone, columns, date_order, depth_unit)
        grid = grid_of_frame(path, name, CATALOG)
        # Anyone may use our column names. Only with our type of time too is it the `events` of a Catalog.
        grid.is_own = grid.is_own and path.dtypes.iloc[0] == "datetime64[us, UTC]"
        catalog = _with_repeats_noted(catalog_of(grid, name, options, []))
        is_wanted = len(catalog) > 0 or grid.is_own
    else:
        content, name = content_of(path)
        catalog = read_bytes(
            content, name=name, timezone=timezone, columns=columns, date_order=date_order, depth_unit=depth_unit
        )
        is_wanted = len(catalog) > 0 or _OWN_MARK.search(opened(content, name, [])) is not None
    if not is_wanted:
        raise InputError(f"{name} holds no events. Check the search or the export that made it.")
    return catalog


def read_bytes(
    content: bytes,
    *,
    name: str,
    timezone: str | None = None,
    columns: Columns | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
) -> Catalog:
    """The catalog in the content of a file called `name`. The options are those of `read`, but it may be empty."""
    options = _options(timezone, columns, date_order, depth_unit)
    notes: list[str] = []
    content, picks = _opened(content, name, notes), QuakeMLPicks()
    if not is_binary_table(content) and (
        reading := read_structured(content, name=name, timezone=timezone, picks=picks)
    ):
        if options != Options(timezone):
            notes.append("The format fixes its own columns, dates and units, so the options for those were not used.")
        events, notes, aside = reading[0], notes + reading[1], reading[2]
        if len(aside):
            notes.append(set_aside_note(len(aside), "record", *aside.iloc[0][["line", "reason"]]))
        catalog = Catalog(events, picks=picks.of_events(events, notes), notes=notes, set_aside=aside)
    elif (grid := _grid(content, name, notes)) is not None:
        catalog = catalog_of(grid, name, options, notes)
    elif not content.strip(b"\xef\xbb\xbf \t\r\n\x00"):
        raise InputError(f"{name} is empty.")
    elif is_json(content):
        raise InputError(
            f"{name} holds no events: it is JSON without a list of records. Check the search that made it."
        )
    else:
        raise InputError(
            f"{name} is in no catalog format that QuakeLens knows. Save it as a table with a row for each event, "
            "and columns headed time, latitude, longitude, depth and magnitude. "
            f"The other known formats are {KNOWN_FORMATS}."
        )
    return _with_repeats_noted(catalog)


def preview(content: bytes, *, name: str) -> Preview | None:
    """The top of the table in a file, or None if the file is not a table or cannot be opened."""
    try:
        content = _opened(content, name, [])
        if not is_binary_table(content) and read_structured(content, name=name) is not None:
            return None
        grid = _grid(content, name, [], most_lines=_PREVIEW_LINES)
    except InputError:
        return None
    if grid is None:
        return None
    reading, roles = start_reading(grid, name, Options(), [])
    top = np.arange(min(len(grid), _PREVIEW_ROWS))
    rows = zip(*(grid.cells(column, top) for column in range(len(grid.columns))), strict=True)
    found = {role: roles.columns[role] + 1 for role in ROLES if role in roles.columns}
    if not roles.certain:  # These are for the user to say.
        found = {role: column for role, column in found.items() if role not in ("latitude", "longitude")}
    if len(roles.scales) == 1:
        found.setdefault("magnitude", roles.scales[0] + 1)
    headings = [heading or f"Column {at + 1}" for at, heading in enumerate(grid.headings)]
    return Preview(headings, list(map(list, rows)), found, own_zone(reading)[0])


def _opened(content: bytes, name: str, notes: list[str]) -> bytes:
    content = opened(content, name, notes)
    return zmap_text(content, name, notes) if is_mat(content) else content


def _grid(content: bytes, name: str, notes: list[str], most_lines: int | None = None) -> Grid | None:
    if is_json(content):
        return grid_of_json(content, name, CATALOG, notes)
    return find_grid(content, name, CATALOG, notes, most_lines=most_lines)


def _options(timezone: str | None, columns: Columns | None, date_order: str | None, depth_unit: str | None) -> Options:
    options = Options(timezone, {} if columns is None else columns, date_order, depth_unit)
    if unknown := [role for role in options.columns if role not in ROLES]:
        raise InputError(f"{unknown[0]!r} is not a role of a column. The roles are: {', '.join(ROLES)}.")
    return options


def _with_repeats_noted(catalog: Catalog) -> Catalog:
    catalog.notes = tuple(dict.fromkeys([*catalog.notes, *near_repeats_note(catalog.events)]))
    return catalog
