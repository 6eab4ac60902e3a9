"""Reads the time of each row, from one column or several."""

import contextlib
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core._base.cautions import Caution
from core._base.threads import report
from core._io import written_times
from core._io.calendar import (
    DAY,
    FIRST,
    HOUR,
    LAST,
    MINUTE,
    NO_TIME,
    NOT_A_TIME,
    SECOND,
    YEARS,
    Ticks,
    century_note,
    clock_ticks,
    date_ticks,
    day_ticks,
    decimal_year_ticks,
    offset_ticks,
    with_century,
    year_ticks,
)
from core._io.counted_times import from_counts, from_years
from core._io.numbers import Mask, as_text, is_numeric, number_in, numbers_of
from core._io.options import Unsettled
from core._io.reading import Reading
from core._io.zones import to_utc

_CLOCK_PARTS = {"hour": (HOUR, 24), "minute": (MINUTE, 60), "second": (SECOND, 99.999)}
_CLOCK_PARTS |= {"tenth_of_second": (100_000, 9), "millisecond": (1000, 1000), "microsecond": (1, 1_000_000)}
_NOT_A_CLOCK = "{} is not a time of day. Write it as 00:01:39."
_GREGORIAN = np.datetime64("1582-10-15", "us").astype(np.int64)


def read_times(reading: Reading) -> Ticks:
    """Microseconds from 1970 in UTC. Rows without a time are set aside."""
    roles = reading.roles
    if not len(reading.grid):
        return np.zeros(0, dtype=np.int64)
    if "year" in roles:
        ticks, timed = _from_parts(reading)
        zoned = np.zeros(len(ticks), dtype=bool)
    else:
        ticks, timed, zoned = _from_column(reading, "date" if "date" in roles else "time")
    if roles.keys() & {"date", "year"} and roles.keys() & {"time", "hour"}:
        # A date may come with a clock of its own, which is mostly midnight, and with an offset.
        ahead = _offsets_of_dates(reading) if zoned.any() else 0
        if "time" in roles:
            clock, given, offset, named = _clock_column(reading)
        else:
            clock, given = _clock_parts(reading)
            offset, named = 0 * clock, np.zeros(len(clock), dtype=bool)
        ticks = np.where(given, (ticks + ahead) // DAY * DAY + clock - np.where(named, offset, ahead), ticks)
        ticks, timed, zoned = _finer_by_decimal_year(reading, ticks), timed | given, zoned | named
    if "hour" not in roles and roles.keys() & _CLOCK_PARTS.keys():
        ticks = ticks + _clock_parts(reading)[0]
    reading.note(~timed, Caution("The time of day is not given for {}, and was taken as midnight."))
    ticks = to_utc(reading, np.where(reading.good, ticks, 0), ~zoned)
    if not reading.grid.is_own:
        reading.note(
            ticks < _GREGORIAN, "The dates of {} before 1582 were kept as written, with no change of calendar."
        )
    return ticks


def _offsets_of_dates(reading: Reading) -> Ticks:
    cells = reading.cells("date")
    if pa.types.is_timestamp(cells.type):
        return _timestamp_ticks(pc.local_timestamp(cells)) - _timestamp_ticks(cells)
    return offset_ticks(written_times.stamps_of(as_text(cells)))[0]


def _timestamp_ticks(cells: pa.Array) -> Ticks:
    ticks = cells.cast(pa.int64()).fill_null(0).to_numpy()
    if cells.type.unit == "ns":
        return (ticks + 500) // 1000
    if cells.type.unit == "us":
        return ticks
    factor = {"s": SECOND, "ms": 1000}[cells.type.unit]
    return np.clip(ticks, 2 * FIRST // factor, 2 * LAST // factor) * factor


def _from_column(reading: Reading, role: str) -> tuple[Ticks, Mask, Mask]:
    """The times in one column, which of them have a time of day, and which are in UTC already."""
    cells = reading.cells(role)
    every = np.ones(len(cells), dtype=bool)
    if pa.types.is_timestamp(cells.type):
        ticks = _timestamp_ticks(cells)
        reading.reject(cells.is_null().to_numpy(zero_copy_only=False), NO_TIME)
        reading.reject((ticks < FIRST) | (ticks >= LAST), "The time is not within the years −9999 to 9999.")
        return ticks, every, every & bool(cells.type.tz)
    if (iso := _iso_times(cells)) is not None:
        return _timestamp_ticks(iso), every, every & bool(iso.type.tz)
    sample = reading.grid.sample(reading.roles[role])
    numbers = [cell for cell in sample if number_in(cell) is not None]
    if is_numeric(cells):
        text = pa.array(np.char.mod("%.15g", numbers_of(cells)[0]), pa.large_string()) if _are_packed(numbers) else None
    else:
        text = as_text(cells) if len(numbers) <= len(sample) / 2 or _are_packed(numbers) else None
    if text is None:
        return from_counts(reading, role)
    if len(sample) > 100 and not any(map(written_times.kind_of, sample)):
        raise Unsettled(
            f"{reading.name} has times such as {sample[0][:60]!r} in an unknown form, so write them as "
            "1999-08-17 00:01:39, or say with columns which column holds the time.",
            "columns",
        )
    stamps = written_times.stamps_of(text)
    if (stamps["kind"] == written_times.CLOCK).sum() > len(cells) / 2:
        raise Unsettled(
            f"{reading.name} has clock times such as {reading.example(role, stamps['kind'] == written_times.CLOCK)} "
            "but no dates, so say with columns which column holds the date.",
            "columns",
        )
    ticks, exists = date_ticks(reading, role, stamps)
    (clock, clock_fits), (offset, offset_fits) = clock_ticks(stamps), offset_ticks(stamps)
    reading.reject(stamps["kind"] == written_times.BLANK, NO_TIME)
    reading.reject(~(exists & clock_fits & offset_fits), NOT_A_TIME, role)
    return ticks + clock - offset, stamps["has_clock"] > 0, stamps["has_zone"] > 0


def _iso_times(cells: pa.Array) -> pa.Array | None:
    """The quick way, for a column in which every cell is a date and a clock time of ISO 8601."""
    if not pa.types.is_large_string(cells.type) or pc.min(pc.binary_length(cells)).as_py() < len("1999-08-17T00:01"):
        return None
    report("Reading the times", 0.0)
    for kind in (pa.timestamp("us", "UTC"), pa.timestamp("us")):
        with contextlib.suppress(pa.ArrowInvalid):
            cells[:100].cast(kind)  # A failure costs as much as a success, so a few cells go first.
            return cells.cast(kind)
    return None


def _are_packed(numbers: list[str]) -> bool:
    """Whether numbers are dates with the marks left out, such as 19990817000139."""
    fitting = 0
    for cell in numbers:
        whole = f"{number_in(cell):.0f}" if "e+" in cell else cell.replace(",", ".").partition(".")[0]
        if len(whole) in (8, 12, 14) and whole.isdecimal() and "1000" <= whole[:4] <= "2200":
            fitting += "01" <= whole[4:6] <= "12" and "01" <= whole[6:8] <= "31" and whole[8:10] <= "24"
    return fitting > len(numbers) / 2


def _from_parts(reading: Reading) -> tuple[Ticks, Mask]:
    """The days of a year, a month and a day in a column each, and which have a time of day already."""
    roles = [role for role in ("year", "month", "day", "day_of_year") if role in reading.roles]
    year = reading.numbers("year")
    if all(re.fullmatch(r"(1[.,]\d|2[.,]0)\d\d", cell) for cell in reading.grid.sample(reading.roles["year"])):
        year = np.rint(year * 1000)  # The mark stands between thousands.
    reading.reject(np.isnan(year), NO_TIME)
    reading.reject(~((year >= YEARS[0]) & (year < YEARS[1] + 1)), NOT_A_TIME, *roles)
    year = np.where(reading.good, year, 1970)
    if roles == ["year"]:
        return from_years(reading, "year", year), np.full(len(year), (year % 1).any())
    if roles == ["year", "day"]:
        raise Unsettled(
            f"{reading.name} has a year and a day but no month, so say with columns which is the month.", "columns"
        )
    ones = np.ones(len(year))
    month = _months(reading) if "month" in roles else ones
    day = reading.numbers(roles[-1]) if roles[-1] != "month" else 0 * ones
    reading.reject((month > 12) | (day > 366) | (month < 0) | (day < 0), NOT_A_TIME, *roles)
    month, day = (np.where(reading.good & ~np.isnan(part), part, 0) for part in (month, day))
    reading.reject((month % 1 > 0) | (day % 1 > 0) | ((month == 0) & (day > 0)), NOT_A_TIME, *roles)
    # A decimal year that was rounded up at the end of December is still the old year.
    year = np.floor(year) - ((year % 1 == 0) & (month == 12) & (day >= 28) & ((year % 1 > 0).mean() > 0.5))
    if ((year >= 0) & (year < 100))[reading.good].all():
        year = with_century(year)
        reading.note(reading.good, century_note())
    vague, day = day == 0, np.maximum(day, 1).astype(np.int64)
    if "day_of_year" in roles:
        start, length = year_ticks(year)
        ticks, exists = (start + (day - 1) * DAY).astype(np.int64), day * DAY <= length
    else:
        ticks, exists = day_ticks(year, np.maximum(month, 1).astype(np.int64), day)
    reading.reject(~exists, NOT_A_TIME, *roles)
    reading.note(vague, "The month or day is not given for {}, and was taken as the first.")
    return ticks, ones == 0


def _months(reading: Reading) -> np.ndarray:
    months, bad = numbers_of(reading.cells("month"))
    if bad.any():
        words = as_text(reading.cells("month")).filter(bad).dictionary_encode()
        found = [written_times.month_of(word) for word in words.dictionary.to_pylist()]
        months[bad] = np.array(found, dtype=float)[words.indices.to_numpy()]
        reading.reject(bad & np.isnan(months), "{} is not a month.", "month")
    return months


def _clock_parts(reading: Reading) -> tuple[Ticks, Mask]:
    """The time of day from an hour, a minute and a second in a column each, and which rows give one."""
    roles = [role for role in _CLOCK_PARTS if role in reading.roles]
    ticks, given = np.zeros(len(reading.grid)), np.ones(len(reading.grid), dtype=bool)
    overrun = np.zeros(len(ticks))
    for role in roles:
        values = reading.numbers(role)
        unit, highest = _CLOCK_PARTS[role]
        # Location programs let the seconds run past the minute of the first pick, either way.
        reading.reject((values > highest) | (values <= (-60 if role == "second" else -1e-9)), NOT_A_TIME, *roles)
        ticks += np.nan_to_num(np.where(reading.good, values, 0)) * unit
        if role == "second":
            overrun = np.where(reading.good & (values > 60), values - 60, 0) * SECOND
            reading.note(values > 61, "The second is over 60 for {}, and was carried into the next minute.")
        if role == "hour":
            given = ~np.isnan(values)
        elif role in ("minute", "second"):
            reading.note(given & np.isnan(values), f"The {role} is not given for {{}}, and was taken as 0.")
    reading.reject((ticks - overrun > DAY + SECOND) | (~given & (ticks != 0)), NOT_A_TIME, *roles)
    return np.rint(ticks).astype(np.int64), given


def _finer_by_decimal_year(reading: Reading, ticks: Ticks) -> Ticks:
    """ObsPy writes ZMAP files with whole seconds, and the fraction of the second only in the decimal year."""
    if "year" not in reading.roles or (ticks % SECOND).any():
        return ticks
    decimals = [len(cell.replace(",", ".").partition(".")[2]) for cell in reading.grid.sample(reading.roles["year"])]
    if not decimals or np.median(decimals) < 11:
        return ticks
    finer = decimal_year_ticks(np.where(reading.good, numbers_of(reading.cells("year"))[0], 1970))
    return finer if (np.abs(finer - ticks) <= SECOND)[reading.good].all() else ticks


def _clock_column(reading: Reading) -> tuple[Ticks, Mask, Ticks, Mask]:
    """The time of day in one column: it, which rows give one, the offset from UTC, and which rows name one."""
    sample = reading.grid.sample(reading.roles["time"])
    if sum(number_in(cell) is not None for cell in sample) > len(sample) / 2:
        clock, given = _clock_numbers(reading, sample)
        return clock, given, 0 * clock, np.zeros(len(clock), dtype=bool)
    stamps = written_times.stamps_of(as_text(reading.cells("time")))
    (clock, clock_fits), (offset, offset_fits) = clock_ticks(stamps), offset_ticks(stamps)
    given = stamps["kind"] != written_times.BLANK
    # Spreadsheets put a day at the end of 1899 before a clock time.
    alone = (stamps["kind"] == written_times.CLOCK) | (
        (stamps["has_clock"] > 0) & np.isin(stamps["a"], (1899, 1900, 1904))
    )
    reading.reject(given & ~(alone & clock_fits & offset_fits), _NOT_A_CLOCK, "time")
    return clock, given, offset, stamps["has_zone"] > 0


def _clock_numbers(reading: Reading, sample: list[str]) -> tuple[Ticks, Mask]:
    """Times of day that are plain numbers: 000139.5, 0001, or a spreadsheet's fraction of a day."""
    values = reading.numbers("time")
    reading.reject(np.isinf(values) | (values < 0), _NOT_A_CLOCK, "time")
    given = ~np.isnan(values)
    values = np.where(given & reading.good, values, 0)
    digits = max(len(cell.replace(",", ".").partition(".")[0]) for cell in sample)
    if values.max() < 1 and digits == 1:
        reading.notes.append(Caution("The times of day were taken as fractions of a day."))
        return np.rint(values * (DAY / 1000)).astype(np.int64) * 1000, given
    short = digits <= 4 and not (values % 1).any()
    hundredths = reading.heading("time").key == "hhmmsscc" or (digits == 8 and not (values % 1).any())
    short, digits = (False, 8) if hundredths else (short, digits)
    packed = values * 100 if short else values / 100 if hundredths else values
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    fits = (hour < 24) & (minute <= 60) & (second < 61)
    if digits < 3 or (digits < 5 and not short) or fits.mean() < 0.98:
        raise Unsettled(
            f"{reading.name} has times of day such as {reading.example('time', given)} in an unknown form, so write "
            "them as 00:01:39, or say with columns which column holds the hour.",
            "columns",
        )
    reading.reject(~fits, _NOT_A_CLOCK, "time")
    reading.notes.append(
        Caution(f"The times of day were taken as {'hhmm' if short else 'hhmmss' + ' and hundredths' * hundredths}.")
    )
    return np.rint(np.where(fits, hour * HOUR + minute * MINUTE + second * SECOND, 0)).astype(np.int64), given
