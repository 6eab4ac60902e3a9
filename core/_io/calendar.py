"""Turns calendar fields into microseconds from 1970, and settles day against month."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._io import written_times
from core._io.numbers import Mask
from core._io.options import Unsettled
from core._io.reading import Reading
from core._io.written_times import Stamps

Ticks = NDArray[np.int64]

SECOND = 1_000_000
MINUTE: int = 60 * SECOND
HOUR: int = 60 * MINUTE
DAY: int = 24 * HOUR
YEARS = (-9999, 9999)
FIRST, LAST = (np.datetime64(f"{year}-01-01", "us").astype(np.int64) for year in (YEARS[0], YEARS[1] + 1))

NO_TIME = "The row has no time."
NOT_A_TIME = "{} is not a time. Write it as 1999-08-17 00:01:39."

_MONTH_STARTS = np.arange("-9999-01", "10000-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def day_ticks(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[Ticks, Mask]:
    """The start of each day of the Gregorian calendar, and whether there is such a day."""
    exists = (year >= YEARS[0]) & (year <= YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(exists, (year.astype(np.int64) - YEARS[0]) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + np.where(exists, day - 1, 0)
    exists &= days < _MONTH_STARTS[months + 1]
    return np.where(exists, days, 0) * DAY, exists


def year_ticks(year: np.ndarray) -> tuple[Ticks, Ticks]:
    """The start and the length of each year."""
    months = (np.clip(year, *YEARS).astype(np.int64) - YEARS[0]) * 12
    return _MONTH_STARTS[months] * DAY, (_MONTH_STARTS[months + 12] - _MONTH_STARTS[months]) * DAY


def decimal_year_ticks(years: np.ndarray) -> Ticks:
    """To the millisecond, with the fraction as a share of that year's own length."""
    start, length = year_ticks(np.floor(years))
    return start + np.rint(years % 1 * (length / 1000)).astype(np.int64) * 1000


def with_century(year: np.ndarray) -> np.ndarray:
    """The latest year with these last two digits that is not in the future."""
    now = datetime.now(UTC).year
    return now - (now - year) % 100


def century_note() -> str:
    now = datetime.now(UTC).year
    return f"Years of two digits were taken to lie from {now - 99} to {now}, for {{}}."


def clock_ticks(stamps: Stamps) -> tuple[Ticks, Mask]:
    """The time of day, and whether it is one. A minute or second of 60, or 24:00, runs over into the next."""
    hour, minute, second, half = (stamps[name] for name in ("hour", "minute", "second", "half"))
    fits = (minute <= 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute == 0) & (second == 0)))
    if half.any():
        fits &= (half != 1) | (hour <= 12)
        fits &= (half != 2) | (hour > 0)
        hour = np.where(half > 0, hour % 12 + 12 * (half == 2), hour)
    return ((hour * 60 + minute) * 60 + second).astype(np.int64) * SECOND + (stamps["fraction"] + 5) // 10, fits


def offset_ticks(stamps: Stamps) -> tuple[Ticks, Mask]:
    minutes = stamps["zone_base"] * 60 + stamps["zone_sign"] * (stamps["zone_hour"] * 60 + stamps["zone_minute"])
    return minutes.astype(np.int64) * MINUTE, (stamps["zone_hour"] <= 14) & (stamps["zone_minute"] < 60)


def date_ticks(reading: Reading, role: str, stamps: Stamps) -> tuple[Ticks, Mask]:
    """The days of written dates, and which of them exist."""
    kind = stamps["kind"]
    order = _order(reading, role, stamps)
    year, month, day = _fields(stamps, order)
    short = _lack_century(stamps)
    if short.any() and (~short & (kind > written_times.CLOCK) & (year < 1000)).any():
        year = np.where(short, year - 100 * (year // 100), year)  # Beside other years of antiquity, 29 is AD 29.
    else:
        reading.note(short, century_note())
    vague = (kind == written_times.YEAR_FIRST) & (day == 0) & (year < 1900)
    ticks, exists = day_ticks(year, np.where(vague & (month == 0), 1, month), np.where(vague, 1, day))
    reading.note(vague & exists, "The month or day is not given for {}, and was taken as the first.")
    if (ordinal := kind == written_times.ORDINAL).any():
        start, length = year_ticks(year)
        ticks = np.where(ordinal, start + (day.astype(np.int64) - 1) * DAY, ticks)
        exists |= ordinal & (day >= 1) & (ticks < start + length)
    turned = ~exists & (kind == written_times.YEAR_FIRST) & (month > 12) & (month <= 31) & (day <= 12)
    if turned.sum() > max(1, 0.1 * len(kind)) and not (exists & (day > 12)).any():
        raise Unsettled(
            f"{reading.name} has dates such as {reading.example(role, turned)} with the day between year and month, "
            "so write them as 1999-08-17, or give other columns for the time.",
            "columns",
        )
    return ticks, exists & (kind > written_times.CLOCK)


def _lack_century(stamps: Stamps) -> Mask:
    kind = stamps["kind"]
    named = (kind == written_times.NAMED_SHORT) | ((kind == written_times.NAMED) & (stamps["a_digits"] < 3))
    return np.asarray(named | (kind == written_times.SHORT))


def _fields(stamps: Stamps, order: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    kind, a, b, c = (stamps[name] for name in ("kind", "a", "b", "c"))
    year, month, day = np.where(stamps["bc"], -a, a), np.where(stamps["month"], stamps["month"], b), c
    if order in ("dmy", "mdy"):
        turn = (kind == written_times.YEAR_LAST) | (kind == written_times.SHORT)
        year = np.where(turn, c, year)
        month, day = np.where(turn & (order == "mdy"), a, month), np.where(turn, a if order == "dmy" else b, day)
    elif order == "ymd":
        turn = kind == written_times.NAMED_SHORT
        year, day = np.where(turn, c, year), np.where(turn, a, np.where(kind == written_times.YEAR_LAST, 99, day))
    short = _lack_century(stamps)
    return (np.where(short, with_century(year), year) if short.any() else year), month, day


def _order(reading: Reading, role: str, stamps: Stamps) -> str | None:
    """The order of the dates that do not show theirs."""
    kind = stamps["kind"]
    unsure = (kind == written_times.YEAR_LAST) | (kind == written_times.SHORT)
    order = reading.options.date_order
    if unsure.any():
        order = order or _fitting_order(reading, role, stamps, unsure)
        note = f"Dates such as {reading.example(role, unsure)} were read as {_ORDER_WORDS[order]}."
        reading.notes.append(note if reading.options.date_order else Caution(note))
    return order


def _fitting_order(reading: Reading, role: str, stamps: Stamps, unsure: Mask) -> str:
    """The order under which the dates all exist."""
    some = {name: stamps[name][unsure] for name in ("kind", "a", "b", "c", "bc", "month", "a_digits")}
    days = {order: day_ticks(*_fields(some, order)) for order in _ORDER_WORDS}
    counts = {order: int(exists.sum()) for order, (_, exists) in days.items()}
    best = max(counts, key=counts.__getitem__)
    ticks, exists = days[best]
    rivals = [order for order in days if counts[order] == counts[best] and not np.array_equal(days[order][0], ticks)]
    # A slip of the pen may speak for another order, but not one row in twenty of those that tell.
    against = [(days[order][1] & ~exists).sum() * 20 > (exists & ~days[order][1]).sum() for order in days]
    stated = _stated_order(reading, role)
    example = reading.example(role, unsure)
    if stated and counts[stated] == counts[best] and rivals:
        best = stated
    elif rivals:
        choices = " or ".join([best, *rivals])
        raise Unsettled(
            f"{reading.name} has dates such as {example} that fit several orders, so give date_order as {choices}.",
            "date_order",
        )
    elif any(against):
        raise Unsettled(
            f"{reading.name} has dates in two orders, so correct them, or give date_order to set the others aside.",
            "date_order",
        )
    _check_spreadsheet_swap(reading, role, stamps, unsure)
    return best


def _stated_order(reading: Reading, role: str) -> str | None:
    """The order that the heading spells out, or that the layout always has."""
    name = reading.heading(role)
    heading = reading.grid.headings[reading.roles[role]].lower()
    spelled = "".join(letter for letter in heading if letter.isalpha()) + " " + name.key
    for order, pictures in {"dmy": ("ddmmyy", "ggaayy"), "mdy": ("mmddyy",), "ymd": ("yymmdd",)}.items():
        if any(picture in spelled for picture in pictures):
            return order
    return reading.layout.date_order if reading.layout else None


def _check_spreadsheet_swap(reading: Reading, role: str, stamps: Stamps, unsure: Mask) -> None:
    """A spreadsheet of another country turns 01/02 into a date the wrong way round, and leaves 13/02 as text."""
    turned = stamps["kind"] == written_times.YEAR_FIRST
    left = np.maximum(stamps["a"], stamps["b"])[unsure] > 12
    if turned.sum() >= 3 and (stamps["c"][turned] <= 12).all() and left.all():
        raise Unsettled(
            f"A spreadsheet seems to have swapped day and month in dates such as {reading.example(role, turned)} of "
            f"{reading.name}, so open the original file, or give date_order to take them as they are.",
            "date_order",
        )
