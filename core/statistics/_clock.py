"""The local time of day."""

import re
from collections import Counter
from datetime import timedelta, tzinfo
from datetime import timezone as fixed_zone
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core._base.geometry import longitude_span, wrap_longitude
from core.catalogs import Catalog
from core.statistics._circles import events_of
from core.statistics._times import TICKS_PER_S, Ticks, ticks_of, times_of

SOLAR_TIME = "solar"
MICROSECONDS_PER_HOUR = 3600 * TICKS_PER_S
MICROSECONDS_PER_DAY = 24 * MICROSECONDS_PER_HOUR

_WIDEST_ZONE = 30.0  # Degrees of longitude: two hours of sun.
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+\-−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def local_timezone(catalog: Catalog) -> str:
    """The time zone of most events, such as "Europe/Istanbul". Zones on land go before those at sea.

    It is "solar", the mean solar time at each event, if the central 90% span over 30° of longitude.

    Parameters
    ----------
    catalog
        The events, of which up to 1,000 epicentres are looked up. An empty catalog gives "UTC".
    """
    from tzfpy import get_tz

    events = events_of(catalog)
    if events.empty:
        return "UTC"
    stride = len(events) // 1000 + 1
    longitude, latitude = (events[name].to_numpy()[::stride] for name in ("longitude", "latitude"))
    unbroken = wrap_longitude(longitude, centre=sum(longitude_span(longitude)) / 2)
    if np.ptp(np.quantile(unbroken, [0.05, 0.95])) > _WIDEST_ZONE:
        return SOLAR_TIME
    votes = Counter(get_tz(x, y) for x, y in zip(longitude.tolist(), latitude.tolist(), strict=True))
    for name in sorted(
        votes, key=lambda name: (name.startswith("Etc/") or votes[name] < 0.02 * len(latitude), -votes[name])
    ):
        try:
            zone_named(name)
        except InputError:  # A zone newer than this system's tables.
            continue
        return name
    return SOLAR_TIME


def local_microseconds(catalog: Catalog, timezone: str | None) -> tuple[Ticks, str]:
    """What a local clock showed at each event, in microseconds, and the zone's name."""
    events = events_of(catalog)
    name = local_timezone(catalog) if timezone is None else timezone
    ticks = ticks_of(events["time"])
    if name == SOLAR_TIME:
        return ticks + (events["longitude"].to_numpy() / 360 * MICROSECONDS_PER_DAY).astype(np.int64), name
    zone = zone_named(name)
    # Zones are slow to consult, so each event is looked up only in a week when the clocks changed.
    weeks, week = np.unique(ticks // (7 * MICROSECONDS_PER_DAY), return_inverse=True)
    before, after = (
        _offsets(weeks * 7 * MICROSECONDS_PER_DAY, zone),
        _offsets((weeks + 1) * 7 * MICROSECONDS_PER_DAY, zone),
    )
    offsets, changing = before[week], (before != after)[week]
    offsets[changing] = _offsets(ticks[changing], zone)
    return ticks + offsets, name


def hour_histogram(catalog: Catalog, *, timezone: str | None = None) -> pd.DataFrame:
    """The `count` of events in each local `hour` from 0 to 23.

    Parameters
    ----------
    catalog
        The events, whose times are in UTC.
    timezone
        A name such as "Europe/Istanbul", an offset such as "UTC+3", or "solar". By default `local_timezone`.
    """
    return by_hour(local_microseconds(catalog, timezone)[0])


def by_hour(local: Ticks) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "hour": np.arange(24),
            "count": np.bincount(local % MICROSECONDS_PER_DAY // MICROSECONDS_PER_HOUR, minlength=24),
        }
    )


def _offsets(ticks: Ticks, zone: tzinfo) -> Ticks:
    # No zone had rules before 1700, and Python's calendar ends in 9999.
    ticks = np.clip(ticks, -270 * 365 * MICROSECONDS_PER_DAY, 8000 * 365 * MICROSECONDS_PER_DAY)
    return times_of(ticks).tz_convert(zone).tz_localize(None).to_numpy(dtype="datetime64[us]").view(np.int64) - ticks


def zone_named(name: str) -> tzinfo:
    if isinstance(name, str):
        if offset := _OFFSET.fullmatch(name.strip()):
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return fixed_zone(shift if offset[1] == "+" else -shift)
        try:
            return ZoneInfo(name.strip())
        except (ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise InputError(f"{str(name)[:60]!r} is no time zone. Write it as Europe/Istanbul, UTC+3 or solar.")
