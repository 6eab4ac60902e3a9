"""What a user can say about a table, and the error that asks for it."""

import difflib
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, timedelta, tzinfo
from datetime import timezone as fixed_zone
from numbers import Integral
from typing import Any

from core._base.errors import InputError

CLOCK_ROLES = ("hour", "minute", "second")
TIME_ROLES = ("time", "date", "year", "month", "day", *CLOCK_ROLES)
DATE_ORDERS = ("dmy", "mdy", "ymd")
DEPTH_UNITS = ("km", "m")

Columns = Mapping[str, str | int | None]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


class Unsettled(InputError):
    """The file leaves something open. `option` names the field of `Options` that settles it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option)


@dataclass(frozen=True)
class Options:
    """What a user says of a table: the answers to the questions that `Unsettled` asks."""

    timezone: str | None = None
    columns: Columns = field(default_factory=dict)
    date_order: str | None = None
    depth_unit: str | None = None

    def __post_init__(self) -> None:
        if self.timezone is not None:
            zone_of(self.timezone)
        for name, choices in (("date_order", DATE_ORDERS), ("depth_unit", DEPTH_UNITS)):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(choices)}, not {getattr(self, name)!r}.")
        if not isinstance(self.columns, Mapping):
            raise InputError("columns must map roles to headings or numbers, as in {'latitude': 'Y', 'time': 1}.")
        for role, column in self.columns.items():
            if isinstance(column, bool) or not isinstance(column, str | Integral | None):
                raise InputError(f"The {role} column must be a heading or a number from 1, not {column!r}.")


@dataclass(frozen=True)
class Convention:
    """What the tables of one agency or program always mean, and so leave unsaid."""

    title: str
    timezone: str | None = field(default="UTC", kw_only=True)
    date_order: str | None = field(default=None, kw_only=True)


def zone_of(name: str) -> tzinfo:
    """The zone of an IANA name in any letter case, or of an offset such as +03:00 or UTC+3."""
    text = str(name).strip().replace("−", "-")
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    offset = _OFFSET.fullmatch(text)
    if offset and int(offset[2]) <= 14:
        return fixed_zone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        known = {key.lower(): key for key in zoneinfo.available_timezones()}
    if text.lower() in known:
        return zoneinfo.ZoneInfo(known[text.lower()])
    near = [key for key in sorted(known) if key.endswith("/" + text.lower())]
    near = near or difflib.get_close_matches(text.lower(), known, 1, 0.8)
    example = known[near[0]] if near else "Europe/Istanbul"
    raise InputError(f"{name!r} is not a time zone. Give a name such as {example}, or an offset such as +03:00.")
