"""What a download asks for: the checked limits, and the spans of time that it is cut into."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from core._base.errors import InputError, checked_number
from core._base.times import checked_time
from core.catalogs._catalog import LIMITS

Ends = tuple[float | None, float | None]


@dataclass(frozen=True)
class Query:
    """Times are in UTC, without a zone. The west edge is east of the east edge if the box crosses the dateline."""

    longitude: tuple[float, float]
    latitude: tuple[float, float]
    magnitude: Ends
    depth_km: Ends
    start: datetime
    end: datetime

    def sides(self) -> list["Query"]:
        """The query itself, or its parts on either side of the dateline."""
        west, east = self.longitude
        if west <= east:
            return [self]
        return [replace(self, longitude=(west, 180.0)), replace(self, longitude=(-180.0, east))]

    def cut_at(self, times: list[datetime]) -> list["Query"]:
        edges = sorted({self.start, self.end, *(time for time in times if self.start < time < self.end)})
        return [replace(self, start=start, end=end) for start, end in pairwise(edges)]

    def split(self, pieces: int, step: timedelta) -> list["Query"]:
        steps = (self.end - self.start) // step
        return self.cut_at([self.start + step * (steps * piece // pieces) for piece in range(1, pieces)])

    def dates(self) -> str:
        return f"{self.start.date()} to {(self.end - timedelta(microseconds=1)).date()}"


def checked_query(*, longitude: Any, latitude: Any, time: Any, magnitude: Any, depth_km: Any) -> Query:
    south, north = _ordered("latitude", latitude)
    start, end = map(_moment, ("The start", "The end"), _pair("time", time))
    if start is not None and end is not None and start >= end:
        raise InputError(f"The start, {start}, is not before the end, {end}. The end itself is left out.")
    return Query(
        longitude=_edges(longitude),
        latitude=(-90.0 if south is None else south, 90.0 if north is None else north),
        magnitude=_ordered("magnitude", magnitude),
        depth_km=_ordered("depth_km", depth_km),
        start=start or datetime.min,
        end=end or datetime.max,
    )


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def _pair(name: str, value: Any) -> tuple[Any, Any]:
    if value is None:
        return None, None
    if (
        not isinstance(value, tuple | list | np.ndarray)
        or np.ndim(np.array(value, dtype=object)) != 1
        or len(value) != 2
    ):
        raise InputError(f"{name} must be a pair, (from, to), not {value!r}. Either end may be None.")
    return value[0], value[1]


def _numbers(name: str, value: Any, low: float, high: float) -> Ends:
    first, second = (
        None if end is None else checked_number(name, end, low=low, high=high) for end in _pair(name, value)
    )
    return first, second


def _ordered(name: str, value: Any) -> Ends:
    low, high = _numbers(name, value, *LIMITS[name])
    if low is not None and high is not None and low > high:
        raise InputError(f"{name} runs from {low:g} down to {high:g}. Give the lower end first.")
    return low, high


def _edges(longitude: Any) -> tuple[float, float]:
    west, east = _numbers("longitude", longitude, -360, 360)
    west, east = -180.0 if west is None else west, 180.0 if east is None else east
    if east - west >= 360:
        return -180.0, 180.0
    west, east = round(math.remainder(west, 360), 9), round(math.remainder(east, 360), 9)
    if west != east:
        west, east = -180.0 if west == 180 else west, 180.0 if east == -180 else east
    return west, east


def _moment(name: str, value: Any) -> datetime | None:
    if value is None:
        return None
    moment = checked_time(name, value).tz_localize(None)
    if not datetime.min.year <= moment.year <= datetime.max.year:
        raise InputError(f"{name} lies in the year {moment.year}. Give None for a range without a limit.")
    return moment.to_pydatetime(warn=False)
