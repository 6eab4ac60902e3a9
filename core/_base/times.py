"""Reads the times that users type: in Python, flags, settings files, the page's boxes and links.

A time that leaves out its smaller units is the first instant of what it names, so 1999 is 1999-01-01 00:00,
whether it starts a range or ends one. A time that names no zone is UTC. Times in files are read by `core._io`.
"""

import calendar
import re
from contextlib import suppress
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError

TIME = "datetime64[us, UTC]"
YEARS = (100, 2200)  # Any other number is more likely a count of seconds or days, or a year without its century.

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
_YEAR_FIRST = re.compile(rf"-?\d{{4}}(?:$|\d{{4}}|[-/., ]+\d\d?(?![\d:])|[-/., ]*(?:{_MONTH}|q\d))", re.IGNORECASE)
_DAY_OR_MONTH = rf"(\d\d?(?!\d)|{_MONTH})(?:st|nd|rd|th)?[-/., ]*"
_YEAR_LAST = re.compile(rf"(?<![\w:.+/-]){_DAY_OR_MONTH}{_DAY_OR_MONTH}(\d{{4}}|\d\d)(?![\d:])", re.IGNORECASE)


def checked_time(name: str, value: Any) -> pd.Timestamp:
    """`value` in UTC, or an InputError that starts with `name`, if that is not empty.

    It may be text, a year or decimal year, a date or datetime of Python, NumPy or pandas, or ObsPy's UTCDateTime.
    """
    try:
        moment = _read(value)
        moment = moment.tz_localize("UTC") if moment.tzinfo is None else moment.tz_convert("UTC")
        return moment if moment.nanosecond else moment.as_unit("us")
    except InputError as error:
        fault = str(error)
    except (TypeError, ValueError, OverflowError):
        fault = "is not a time. Write a date as 1999, 1999-08-17 or 1999-08-17T00:01:39."
    shown = repr(str(value)[:60]) if isinstance(value, str) else str(value)[:60]
    raise InputError(f"{name}: {shown} {fault}" if name else f"{shown} {fault}")


def utc_column(values: pd.Series) -> pd.Series:
    """A column of datetimes, ObsPy's times or ISO 8601 text, as `TIME`. What is none of these becomes NaT."""
    if pd.api.types.is_datetime64_any_dtype(values):
        return (values.dt.tz_localize("UTC") if values.dt.tz is None else values.dt.tz_convert("UTC")).astype(TIME)
    if values.dtype == object:
        values = values.map(_from_obspy)
    return pd.to_datetime(values, utc=True, format="ISO8601", errors="coerce", cache=False).astype(TIME)


def _from_obspy(value: Any) -> Any:
    return getattr(value, "datetime", value)


def _read(value: Any) -> pd.Timestamp:
    value = _from_obspy(value)
    if isinstance(value, str):
        return _from_text(" ".join(value.split()))
    if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64):
        if not YEARS[0] <= float(value) <= YEARS[1]:
            raise InputError(
                f"is not a time, for a number must be a year from {YEARS[0]} to {YEARS[1]}. "
                "Give other times as text, such as '1999-08-17T00:01:39', or as datetimes."
            )
        return _from_year(float(value))
    if isinstance(value, date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value)
    raise ValueError


def _from_year(year: float) -> pd.Timestamp:
    """To the millisecond, with the fraction as a share of that year's own length, as in files."""
    milliseconds = round(year % 1 * (365 + calendar.isleap(int(year))) * 86_400_000)
    return pd.Timestamp(np.datetime64(f"{int(year):04d}", "ms") + np.timedelta64(milliseconds, "ms"))


def _from_text(text: str) -> pd.Timestamp:
    """pandas guesses at whatever is missing or in doubt, so it is only given text whose date is settled."""
    if len(text) > 100:
        raise ValueError
    if text.lower() in ("now", "today"):
        return pd.Timestamp.now("UTC")
    if re.fullmatch(r"\d{4}\.\d+", text):
        return _from_decimal_text(text)
    # pandas takes UTC+3 as POSIX does, for three hours behind UTC.
    text = re.sub(r"(?:UTC|GMT) ?(?=[+-]\d)", "", text, flags=re.IGNORECASE)
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)(?=$|[T ]\d)", r"\1-\2-\3", text)
    if not _YEAR_FIRST.match(text):
        if found := _YEAR_LAST.search(text):
            text = text.replace(found[0], _only_reading(_possible_dates(*found.groups())), 1)
        elif not re.search(
            rf"^\d\d?[-/. ]\d{{4}}$|{_MONTH}.*(?<![\d:.+])\d{{4}}(?!\d)|\b\d{{4}}-\d\d-\d\d", text, re.I
        ):
            raise ValueError
    moment = pd.Timestamp(text)
    if pd.isna(moment) or f"{abs(moment.year):04d}" not in text:
        raise ValueError
    return moment


def _from_decimal_text(text: str) -> pd.Timestamp:
    """1999.5 is a decimal year. But 1999.08 may also name a month, and 1999.229 a day of the year."""
    moment, (year, digits) = _read(float(text)), text.split(".")
    readings = {moment.isoformat(timespec="seconds"): "as a decimal year"}
    if len(digits) == 2 and 1 <= int(digits) <= 12:
        readings[f"{year}-{digits}-01"] = "as a year and month"
    if len(digits) == 3 and 1 <= int(digits) <= 365 + calendar.isleap(int(year)):
        readings[str(np.datetime64(f"{year}-01-01") + int(digits) - 1)] = "as a day of the year"
    _only_reading(readings)
    return moment


def _possible_dates(*parts: str) -> dict[str, str]:
    """Each date that the three parts can stand for, in ISO 8601 and in words."""
    this_year, readings = datetime.now(UTC).year, {}
    for order in ("dmy", "mdy", "ymd"):
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        with suppress(ValueError):
            if len(year) > 1 and len(day) <= 2:
                # As in files, a year of two digits is the latest one that is not in the future.
                full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
                number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
                found = date(full_year, number, int(day))
                readings[found.isoformat()] = f"{found.day} {calendar.month_name[number]} {found.year}"
    return readings


def _only_reading(readings: dict[str, str]) -> str:
    if len(readings) > 1:
        choices = " or ".join(f"{iso} ({words})" for iso, words in readings.items())
        raise InputError(f"is ambiguous. Write the one that you mean: {choices}.")
    if not readings:
        raise ValueError
    return next(iter(readings))
