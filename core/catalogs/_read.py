"""Reads a catalog from a file in any known format, which is found from the content."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from core._base.errors import InputError
from core._io.delimited import grid_of_text
from core._io.grid import Grid
from core._io.limits import MAX_BYTES, check_bytes
from core._io.options import ROLES, Columns, Options, Unsettled
from core._io.parquet import grid_of_parquet, is_parquet
from core._io.text import is_text, narrowed
from core._io.unpack import drain, is_workbook, unpack
from core._io.workbook import grid_of_workbook
from core._io.zones import own_zone
from core.catalogs._catalog import Catalog
from core.catalogs._structured import read_structured
from core.catalogs._table._duplicates import near_repeats_note
from core.catalogs._table._events import catalog_of, start_reading

__all__ = ["MAX_BYTES", "ROLES", "Preview", "Unsettled", "preview", "read", "read_bytes"]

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
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    columns: Columns | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
) -> Catalog:
    """The catalog in a file. Its `notes` say what was assumed, and `set_aside` which rows were left out.

    The options say what a table leaves open. `timezone` is an IANA name or an offset, for times that name no zone.
    `columns` maps roles, such as "latitude", to a heading, a number from 1, or None if there is no such column.
    `date_order` is "dmy", "mdy" or "ymd", and `depth_unit` is "km" or "m".
    """
    name = Path(path).name
    try:
        with Path(path).open("rb") as file:
            check_bytes(Path(path).stat().st_size, name)
            content = file.read() if Path(path).is_file() else drain(file, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be opened: {getattr(error, 'strerror', None) or error}.") from None
    return read_bytes(
        content, name=name, timezone=timezone, columns=columns, date_order=date_order, depth_unit=depth_unit
    )


def read_bytes(
    content: bytes,
    *,
    name: str,
    timezone: str | None = None,
    columns: Columns | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
) -> Catalog:
    """The catalog in the content of a file called `name`. The options are those of `read`."""
    options = Options(timezone, {} if columns is None else columns, date_order, depth_unit)
    notes: list[str] = []
    content = opened(content, name, notes)
    if not _is_binary_table(content) and (reading := read_structured(content, name=name, timezone=timezone)):
        if options != Options(timezone):
            notes.append("The format fixes its own columns, dates and units, so the options for those were not used.")
        catalog = Catalog(reading[0], notes=notes + reading[1], set_aside=reading[2])
    elif (grid := _grid(content, name, notes)) is not None:
        catalog = catalog_of(grid, name, options, notes)
    elif not content.strip(b"\xef\xbb\xbf \t\r\n\x00"):
        raise InputError(f"{name} is empty.")
    else:
        raise InputError(
            f"{name} is in no catalog format that QuakeLens knows. Save it as a table with a row for each event, "
            "and columns headed time, latitude, longitude, depth and magnitude."
        )
    catalog.notes = tuple(dict.fromkeys([*catalog.notes, *near_repeats_note(catalog.events)]))
    return catalog


def preview(content: bytes, *, name: str) -> Preview | None:
    """The top of the table in a file, or None if the file is not a table or cannot be opened."""
    try:
        content = opened(content, name, [])
        if not _is_binary_table(content) and read_structured(content, name=name) is not None:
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


def opened(content: bytes, name: str, notes: list[str]) -> bytes:
    content = unpack(bytes(content), name, notes)
    return content if _is_binary_table(content) else narrowed(content)


def _is_binary_table(content: bytes) -> bool:
    return is_parquet(content) or is_workbook(content)


def _grid(content: bytes, name: str, notes: list[str], *, most_lines: int | None = None) -> Grid | None:
    if is_parquet(content):
        return grid_of_parquet(content, name, notes)
    if is_workbook(content):
        return grid_of_workbook(content, name, notes, most_lines=most_lines)
    return grid_of_text(content, name, notes, most_lines=most_lines) if is_text(content) else None
