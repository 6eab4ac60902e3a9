"""Chooses the columns that tell the time, where a table has several ways to tell it."""

import re

from core._io import written_times
from core._io.grid import Grid
from core._io.headings import TIME_HEADINGS
from core._io.numbers import number_in
from core._io.options import CLOCK_ROLES

_FRACTIONS = {"tenth_of_second", "millisecond", "microsecond"}
_CLOCK_PARTS = {*CLOCK_ROLES, *_FRACTIONS}


def holds_dates(cells: list[str]) -> bool:
    """Whether cells are written dates. A plain number counts only with all fourteen digits of a time."""
    dated = (
        written_times.kind_of(cell) > written_times.CLOCK
        and (number_in(cell) is None or re.match(r"(19|20)\d{12}(\.|$)", cell))
        for cell in cells
    )
    return sum(map(bool, dated)) > 0.8 * len(cells)


def holds_clocks(cells: list[str]) -> bool:
    """Spreadsheets may put a day at the end of 1899 before a clock time."""
    clocks = (
        written_times.kind_of(cell) == written_times.CLOCK or cell.startswith(("1899-12-3", "1900-01-00"))
        for cell in cells
    )
    return sum(clocks) > len(cells) / 2


def _finer_parts(cells: list[str]) -> set[str]:
    """The columns that could add to times which stop at the minute or at the second."""
    if all(re.search(r"(^|[ T])\d\d?:\d\d$|^\d{1,4}$", cell) for cell in cells):
        return {"second", *_FRACTIONS}
    return _FRACTIONS if all(re.search(r":[ \d]?\d:[ \d]?\d(Z|\.0+)?$", cell) for cell in cells) else set()


def _has_own_clock(dates: list[str], clocks: list[str]) -> bool:
    """Whether dates tell the time of day themselves, and the column of clock times does not just repeat it."""
    own, other = (
        [found[0].zfill(5) for cell in cells if (found := re.search(r"\d\d?:\d\d", cell))] for cells in (dates, clocks)
    )
    repeated = len(set(own) & set(other)) > 0.8 * len(set(own))
    # Midnight in Turkey or Europe, written in UTC, is no time of day.
    return len(set(own)) > 1 and not repeated and not set(own) <= {"21:00", "22:00", "23:00", "00:00"}


def one_time(grid: Grid, columns: dict[str, int], chosen: set[str]) -> dict[str, int]:
    """Leaves the roles of one way to tell the time, where a table has several. What the user chose comes first."""
    if columns.get("date", -1) == columns.get("time"):
        del columns["date"]
    times, dates = (grid.sample(columns[role]) if role in columns else [] for role in ("time", "date"))
    clocks = holds_clocks(times)
    epochs = sum(abs(number_in(cell) or 0) > 2.4e7 for cell in times) > len(times) / 2
    whole = (holds_dates(times) or epochs) and not clocks
    by_month = {"year", "month", "day"} <= columns.keys()
    by_parts = by_month or {"year", "day_of_year"} <= columns.keys()
    outvoted = bool(chosen & {"date", "year"}) if whole else "hour" in columns and ("hour" in chosen or not clocks)
    if outvoted and "time" not in chosen and (whole or by_parts or "date" in columns):
        columns.pop("time", None)
    clock = {"time", *_finer_parts(times)} if "time" in columns else _CLOCK_PARTS if "hour" in columns else set()
    if whole and "time" in columns:
        only_days = not any(re.search(r"\d[T ]+\d\d?[.h]|T\d|:|\d{9}", cell) for cell in times)
        if only_days and "date" not in columns:
            columns["date"] = columns.pop("time")
        used = clock if "time" in columns else {"date", *(_CLOCK_PARTS if "hour" in columns else ())}
    elif "date" in columns and ("date" in chosen or "year" not in chosen) and (holds_dates(dates) or not by_parts):
        complete = not chosen & clock and _has_own_clock(dates, times if clocks else [])
        used = {"date", *(_finer_parts(dates) if complete else clock)}
    elif by_parts or ("year" in columns and ("time" not in columns or "year" in chosen or clocks)):
        used = {"year", *clock, *(("day_of_year",) if by_parts and not by_month else ("month", "day"))}
    else:
        used = {"time"}
    unused = TIME_HEADINGS.keys() - used - {"utc_offset"}
    return {role: at for role, at in columns.items() if role not in unused}
