"""Turns clock times into UTC."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._io.calendar import Ticks
from core._io.headings import LOCAL_WORDS, OTHER_ZONE_WORDS, TURKISH_TIME_WORDS, UTC_WORDS, fold
from core._io.numbers import Mask, as_text, is_numeric, numbers_of
from core._io.options import TIME_ROLES, Unsettled, zone_of
from core._io.reading import Reading

_EPOCH = datetime(1970, 1, 1)
_TICK = timedelta(microseconds=1)
_MODERN = [(datetime(year, 1, 1) - _EPOCH) // _TICK for year in (1900, 2037)]
_POSSIBLE = [(datetime(year, 1, 1) - _EPOCH) // _TICK for year in (2, 9999)]
_NO_TIME = np.iinfo(np.int64).min
_HEADING_ZONES = {"jst": "+09:00", "cet": "CET", "eet": "EET"}
# As in "Time (Beijing Time)" and "Time [Europe/Rome]".
_ZONE_IN_WORDS = re.compile(
    r"[(\[](?!origin|event|date|unix|posix|epoch|universal|coordinated|greenwich|zulu|pick|arrival)[a-z ]+ time[)\]]"
    r"|\b(africa|america|asia|atlantic|australia|europe|pacific)/"
)
_LOCAL_TITLE = re.compile(r"local time|yerel (saat|zaman)|turkiye saati|\btsi\b|(utc|gmt) ?[+-] ?0?[1-9]")


def to_utc(reading: Reading, ticks: Ticks, bare: Mask) -> Ticks:
    """`ticks` with those that name no zone converted from the zone that is given, stated or assumed."""
    given = reading.options.timezone
    if "utc_offset" in reading.roles and given is None and bare.any() and own_zone(reading)[0] is None:
        ticks, bare = _by_column(reading, ticks, bare)
    bare = bare & reading.good
    if not bare.any():
        if given is not None and len(ticks):
            reading.notes.append(f"The times have their own zone, so the time zone {given} was not used.")
        return ticks
    own, source = own_zone(reading)
    which = "The times name" if bare.sum() == reading.good.sum() else f"{bare.sum():,} of the times name"
    if given is not None:
        differs = f", although {source} has {own}" if own and zone_of(own) != zone_of(given) else ""
        reading.notes.append(f"{which} no zone, and were taken as {given}{differs}.")
    elif own is not None:
        reading.notes.append(f"{which} no zone, and were taken as {own}, as in {source}.")
    elif _says_local(reading):
        raise Unsettled(
            f"{reading.name} speaks of local time, so give timezone, such as Europe/Istanbul or UTC.", "timezone"
        )
    else:
        reading.notes.append(Caution(f"{which} no zone, and were taken as UTC."))
    return _converted(reading, ticks, bare, zone_of(given or own or "UTC"))


def own_zone(reading: Reading) -> tuple[str | None, str]:
    """The zone that a heading or the layout states, and which of them does."""
    for role in (role for role in TIME_ROLES if role in reading.roles):
        name, source = reading.heading(role), f"the heading {reading.grid.label(reading.roles[role])}"
        if name.offset:
            return f"UTC{name.offset}", source
        if name.words & TURKISH_TIME_WORDS:
            return "Europe/Istanbul", source
        if name.words & UTC_WORDS:
            return "UTC", source
        if named := sorted(name.words & _HEADING_ZONES.keys()):
            return _HEADING_ZONES[named[0]], source
    if reading.layout is None or (reading.layout.timezone == "UTC" and _heading_says_local(reading)):
        return None, ""
    return reading.layout.timezone, reading.layout.title


def _heading_says_local(reading: Reading) -> bool:
    grid, words = reading.grid, LOCAL_WORDS | OTHER_ZONE_WORDS
    columns = [reading.roles[role] for role in TIME_ROLES if role in reading.roles]
    return any(grid.names[at].words & words or _ZONE_IN_WORDS.search(fold(grid.headings[at][:200])) for at in columns)


def _says_local(reading: Reading) -> bool:
    return _heading_says_local(reading) or _LOCAL_TITLE.search(fold(reading.grid.title[:5000])) is not None


def _by_column(reading: Reading, ticks: Ticks, bare: Mask) -> tuple[Ticks, Mask]:
    """Converts the rows whose zone stands in a column of its own."""
    cells = reading.cells("utc_offset")
    zones = as_text(cells).dictionary_encode()
    which = zones.indices.to_numpy()
    hours = numbers_of(zones.dictionary)[0]
    for at, text in enumerate(zones.dictionary.to_pylist()):
        rows = bare & (which == at)
        if not text or not rows.any():
            continue
        if abs(hours[at]) <= 14 and (is_numeric(cells) or len(text.lstrip("+-").partition(".")[0]) <= 2):
            text = f"{'-' if hours[at] < 0 else '+'}{int(abs(hours[at])):02d}:{int(abs(hours[at]) % 1 * 60):02d}"
        try:
            zone = zone_of(text)
        except InputError:
            raise Unsettled(
                f"{reading.name} has the unknown zone {reading.example('utc_offset', rows)}, so give timezone.",
                "timezone",
            ) from None
        ticks, bare = _converted(reading, ticks, rows, zone), bare & ~rows
    reading.notes.append(f"Times were converted from the zones in {reading.grid.label(reading.roles['utc_offset'])}.")
    return ticks, bare


def _converted(reading: Reading, ticks: Ticks, rows: Mask, zone: tzinfo) -> Ticks:
    if zone is UTC:
        return ticks
    result = np.where(rows, _NO_TIME, ticks)
    modern = rows & (ticks > _MODERN[0]) & (ticks < _MODERN[1])
    local = pd.DatetimeIndex(ticks[modern].view("datetime64[us]"))
    result[modern] = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").as_unit("us").asi8
    rest = result == _NO_TIME
    reading.note(
        rest & modern,
        Caution(
            "The clocks were changed in the hour of {}. The offset before the change was taken, "
            "which may be an hour out."
        ),
    )
    offsets = [
        (zone.utcoffset(_EPOCH + tick * _TICK) or 0 * _TICK) // _TICK
        for tick in np.clip(ticks[rest], _POSSIBLE[0], _POSSIBLE[1]).tolist()
    ]
    result[rest] = ticks[rest] - np.array(offsets, dtype=np.int64)
    return result
