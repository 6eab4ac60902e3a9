"""Reads times that are plain numbers: epochs, decimal years and counts of days."""

import re
from datetime import UTC, datetime

import numpy as np

from core._base.cautions import Caution
from core._io.calendar import DAY, FIRST, LAST, NO_TIME, NOT_A_TIME, SECOND, YEARS, Ticks, decimal_year_ticks
from core._io.numbers import Mask, numbers_of
from core._io.options import Unsettled
from core._io.reading import Reading

_EPOCH_UNITS = {
    "seconds": (SECOND, "s"),
    "milliseconds": (1000, "ms"),
    "microseconds": (1, "us"),
    "nanoseconds": (0.001, "ns"),
}
# The number that 1 January 1970 has in each count of days.
_EXCEL, _MJD, _MATLAB, _JULIAN = 25569, 40587, 719529, 2440587.5


def from_counts(reading: Reading, role: str) -> tuple[Ticks, Mask, Mask]:
    """Times that are plain numbers. Their size and their heading tell what they count."""
    values, bad = numbers_of(reading.cells(role))
    reading.reject(bad | np.isinf(values), NOT_A_TIME, role)
    reading.reject(np.isnan(values), NO_TIME)
    every = np.ones(len(values), dtype=bool)
    if not reading.good.any():
        return np.zeros(len(values), dtype=np.int64), every, every
    low, high = np.percentile(values[reading.good], [2, 98], method="nearest")
    size = float(np.median(np.abs(values[reading.good])))
    name = reading.heading(role)
    days: float | None = None
    what = ""
    named = any(word in name.key for word in ("epoch", "unix", "posix")) or name.words & {"epoch", "unix"}
    if not named and _lack_century_or_minutes(reading.grid.sample(reading.roles[role])):
        raise Unsettled(
            f"{reading.name} has times such as {reading.example(role, reading.good)} that may be dates without their "
            "marks, so write them as 1999-08-17 00:01:39, or say with columns which column holds the date.",
            "columns",
        )
    if name.key == "mjd" or "mjd" in name.words:
        days, what = _MJD, "modified Julian dates"
    elif named or (size > 1e8 and not 0 <= low < size / 100):
        units = (unit for unit, (_, short) in _EPOCH_UNITS.items() if name.words & {unit, short})
        unit = next(units, list(_EPOCH_UNITS)[int(np.searchsorted([2e10, 2e13, 2e16], size))])
        reading.notes.append(Caution(f"The times were taken as {unit} since the start of 1970, UTC."))
        return _within_years(reading, role, values * _EPOCH_UNITS[unit][0]), every, every
    elif name.meaning in ("decimal_year", "year") or name.words & {"year", "years"} or (low >= 1000 and high <= 2200):
        return from_years(reading, role, values), every & bool((values[reading.good] % 1).any()), ~every
    elif low > 600_000 and high < 800_000:
        days, what = _MATLAB, "MATLAB's day numbers"
    elif low > 2_000_000 and 2_400_000 < high < 2_500_000:
        days, what = _JULIAN, "Julian dates"
    elif low > 10_000 and high < _EXCEL + datetime.now(UTC).timestamp() / 86_400 + 366:
        days, what = _EXCEL, "a spreadsheet's day numbers, in which 36526 is 1 January 2000"
    if days is None:
        raise Unsettled(
            f"{reading.name} has times such as {reading.example(role, reading.good)} that count from an unknown start, "
            "so say with columns which column holds the date.",
            "columns",
        )
    reading.notes.append(Caution(f"The times were taken as {what}."))
    ticks = _within_years(reading, role, np.rint((values - days) * (DAY / 1000)) * 1000)
    return ticks, every & bool((ticks % DAY).any()), ~every


def _lack_century_or_minutes(cells: list[str]) -> bool:
    """Whether all the numbers read as yymmdd, yymmddhhmm, yymmddhhmmss or yyyymmddhh, which pass for counts."""
    day, hour = r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", r"([01]\d|2[0-3])"
    packed = rf"\d\d{day}({hour}[0-5]\d([0-5]\d([.,]\d*)?)?)?|(19|20)\d\d{day}{hour}"
    return len(set(cells)) > 2 and all(re.fullmatch(packed, cell) for cell in cells)


def _within_years(reading: Reading, role: str, ticks: np.ndarray) -> Ticks:
    reading.reject(~((ticks >= FIRST) & (ticks < LAST)), NOT_A_TIME, role)
    return np.rint(np.where(reading.good, ticks, 0)).astype(np.int64)


def from_years(reading: Reading, role: str, years: np.ndarray) -> Ticks:
    reading.reject(~((years >= YEARS[0]) & (years <= YEARS[1])), NOT_A_TIME, role)
    years = np.where(reading.good, years, 1970)
    whole = not (years % 1).any()
    reading.notes.append(
        "Only years are given, so each event is put on 1 January."
        if whole
        else "The times were taken as decimal years."
    )
    return decimal_year_ticks(years)
