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

Columns = Mapping[str, str | int | None]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_UNITS = {"km": "Kilometres", "m": "Metres"}
CHOICES = {
    "date_order": {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    "depth_unit": _UNITS,
    "elevation_unit": _UNITS,
}
_QUESTIONS = {
    "timezone": "Which time zone are its times in?",
    "date_order": "In which order are day, month and year?",
    "depth_unit": "Which unit are its depths in?",
    "elevation_unit": "Which unit are its elevations in?",
    "columns": "Which column holds what?",
}


class Unsettled(InputError):
    """The file leaves something open. The message says how to settle it in Python.

    Parameters
    ----------
    message
        What is open, then ", so " and the remedy.
    option
        The reader's argument that settles it, such as "date_order".
    question
        The same for a form, with no argument named. By default the message up to its remedy, and a question.
    """

    def __init__(self, message: str, option: str, question: str | None = None) -> None:
        super().__init__(message)
        self.option = option
        self.question = question or _question(message, option)

    @property
    def choices(self) -> dict[str, str]:
        """Each answer with its label. There are none for a zone or for columns, which are written out."""
        return dict(CHOICES.get(self.option, {}))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.question)


def _question(message: str, option: str) -> str:
    fault, so, remedy = message.rpartition(", so ")
    if not so:
        return message
    if option == "columns":  # These remedies differ, and some ask for a change to the file.
        return f"{fault}, so {remedy.replace('give them with columns', 'say so').replace(' with columns', '')}"
    return f"{fault}. {_QUESTIONS[option]}"


@dataclass(frozen=True)
class Options:
    """What a user says of a table: the answers to the questions that `Unsettled` asks."""

    timezone: str | None = None
    columns: Columns = field(default_factory=dict)
    date_order: str | None = None
    depth_unit: str | None = None
    elevation_unit: str | None = None

    def __post_init__(self) -> None:
        if self.timezone is not None:
            zone_of(self.timezone)
        for name, choices in CHOICES.items():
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
