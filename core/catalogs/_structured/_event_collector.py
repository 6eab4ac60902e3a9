"""Gathers a file's events one at a time, and sets aside those that cannot be used."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.threads import report
from core._io import text_lines
from core.catalogs._catalog import COLUMNS, LIMITS

Row = dict[str, Any]
Reading = tuple[pd.DataFrame, list[str], pd.DataFrame]

MOST_COLUMNS = 2000
_BATCH = 5000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_TIME = re.compile(r"(-?\d{1,4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ](\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?)? ?(.*)")
_ZONE = re.compile(r"Z|UTC|GMT|([+-])(\d\d):?(\d\d)?|", re.IGNORECASE)


class Unusable(ValueError):
    """One event cannot be read. The message is the reason that the user sees."""


class NoUsableEvent(InputError):
    """A file is whole and has events, but all were set aside."""

    def __init__(self, name: str, set_aside: pd.DataFrame) -> None:
        line, reason, _ = set_aside.iloc[0]
        super().__init__(f"No event in {name} can be used. At line {line}: {reason}")
        self.set_aside = set_aside


class Rows:
    """The events of one file. A row's time is in microseconds from 1970, and None is a missing value."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0  # Of the events that were not set aside.
        self._waiting: list[Row] = []
        self._batches: list[pd.DataFrame] = []
        self._columns: dict[str, None] = dict.fromkeys(COLUMNS)
        self._aside: list[tuple[int, str, str]] = []

    def add(self, parse: Callable[[Any], Row], source: Any, *, line: int, text: Callable[[Any], str]) -> None:
        """Add the event `parse(source)`, or set aside `text(source)` if that raises Unusable."""
        try:
            row = parse(source)
            _check(row)
        except Unusable as fault:
            self.set_aside(line, str(fault), text(source))
            return
        self._waiting.append(row)
        self.count += 1

    def set_aside(self, line: int, reason: str, text: str) -> None:
        self._aside.append((line, reason, " ".join(text[:4000].split())[:500]))

    def progress(self, fraction: float) -> None:
        """Call this after each event. Rows are packed into tables as they come, which bounds the memory."""
        if len(self._waiting) >= _BATCH:
            self._pack()
            report("Reading events", fraction)

    def finish(self, notes: list[str], *, keep_empty: bool = False) -> Reading:
        """The events, `notes` and the rows set aside. Optional columns without a value go, unless `keep_empty`."""
        self._pack()
        aside = pd.DataFrame(self._aside, columns=["line", "reason", "text"])
        aside = aside.astype({"line": "int64", "reason": "str", "text": "str"})
        if self._aside and not self._batches:
            raise NoUsableEvent(self.name, aside)
        events = pd.concat(self._batches, ignore_index=True) if self._batches else pd.DataFrame()
        events = events.reindex(columns=list(self._columns)).astype(dict.fromkeys(LIMITS, float))
        events["time"] = utc_times(events["time"].to_numpy(dtype=np.int64))
        if not keep_empty:
            events = events[[name for name in events if name in COLUMNS or events[name].notna().any()]]
        return events, notes, aside

    def _pack(self) -> None:
        if not self._waiting:
            return
        for names in dict.fromkeys(map(tuple, self._waiting)):
            self._columns.update(dict.fromkeys(names))
        if len(self._columns) > MOST_COLUMNS:
            raise InputError(f"The events in {self.name} have over {MOST_COLUMNS:,} properties. Remove some.")
        columns = {name: _column([row.get(name) for row in self._waiting]) for name in self._columns}
        self._batches.append(pd.DataFrame({name: column for name, column in columns.items() if column is not None}))
        self._waiting = []


def _column(values: list[Any]) -> pd.Series | None:
    kinds = set(map(type, values))
    if kinds == {type(None)}:
        return None
    if kinds <= {int, type(None)} and any(abs(value) > 2**53 for value in values if value is not None):
        # A float would round such numbers.
        return pd.Series(values, dtype="Int64" if all(abs(value or 0) < 2**63 for value in values) else object)
    return pd.Series(values, dtype=None if kinds <= {int, float, str, bool, type(None)} else object)


def _check(row: Row) -> None:
    for name in COLUMNS[:3]:
        if row.get(name) is None:
            raise Unusable(f"The event has no {name}.")
    for name, (low, high) in LIMITS.items():
        value = row.get(name)
        if value is not None and not low <= value <= high:
            raise Unusable(f"The {name} {value:g} is not from {low} to {high}.")


def utc_times(ticks: np.ndarray) -> pd.Series:
    return pd.Series(ticks.view("datetime64[us]")).dt.tz_localize("UTC")


def number(value: Any, name: str) -> float | None:
    """The number in a field. A blank or NaN is None, and anything else that is no number is Unusable."""
    if value is None:
        return None
    try:
        result = float(value)
    except (ValueError, TypeError, OverflowError):
        if isinstance(value, str) and not value.strip():
            return None
        raise Unusable(f"The {name} {str(value).strip()[:40]!r} is not a number.") from None
    return None if math.isnan(result) else result


def optional_number(text: str | None) -> float | None:
    """The number in a field that an event can do without, such as an error that overflowed to stars."""
    if text is None:
        return None
    try:
        value = float(text)
    except (ValueError, TypeError, OverflowError):
        return None
    return value if math.isfinite(value) else None


def microseconds(year: str, month: str, day: str, hour: str, minute: str, second: str) -> int:
    """The time of calendar fields in UTC. Rounding programs write a second or minute of 60, and an hour of 24."""
    try:
        date = np.datetime64(f"{int(year):04d}-{int(month):02d}-{int(day):02d}", "us")
        hours, minutes, seconds = int(hour.strip() or 0), int(minute.strip() or 0), float(second.strip() or 0)
        # Location programs let the seconds run past the minute of the first pick, either way.
        if 0 <= hours <= 24 and 0 <= minutes <= 60 and -100 < seconds < 100:
            return int(date.astype(np.int64)) + (hours * 60 + minutes) * 60_000_000 + round(seconds * 1e6)
    except ValueError:
        pass
    date_text, clock = ("-".join(map(str.strip, (year, month, day))), ":".join(map(str.strip, (hour, minute, second))))
    raise Unusable(f"{f'{date_text} {clock}'[:60]!r} is not a time.")


def iso_microseconds(text: str) -> int:
    """The time of ISO 8601 text, in UTC if it names no zone."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        parts = _TIME.fullmatch(text.strip())
        zone = _ZONE.fullmatch(parts[7]) if parts and len(parts[1].lstrip("-")) > 2 else None
        if parts is None or zone is None or float(parts[6] or 0) >= 61:
            raise Unusable(f"{text[:60]!r} is not a time. Write it as 1999-08-17T00:01:39Z.") from None
        ahead_minutes = int(f"{zone[1]}1") * (int(zone[2]) * 60 + int(zone[3] or 0)) if zone[1] else 0
        return microseconds(*(part or "" for part in parts.groups()[:6])) - ahead_minutes * 60_000_000
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MICROSECOND


def lines_of(content: bytes, notes: list[str]) -> list[str]:
    """The lines of a text, without the empty one after its last line end."""
    lines = text_lines(content, notes)
    return lines[:-1] if len(lines) > 1 and not lines[-1] else lines
