"""The settings of a catalog build, and their TOML file."""

import difflib
import json
import os
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from core._base.errors import InputError, checked_number
from core.statistics import SOLAR_TIME, zone_named
from core.waveforms import checked_band, utc

MAX_BYTES = 2**20


@dataclass(frozen=True, kw_only=True)
class BuildSettings:
    """The keys of the settings file, described in docs/building.md. What is None follows from the network.

    Parameters
    ----------
    start, end
        The first time that counts and the first that does not; by default, the whole archive. Text, a datetime or a
        year; UTC unless it names a zone.
    channels
        Patterns such as "HH?" or "KO.*", or stations. By default all.
    band_hz
        The low and high corner of the filter, in Hz.
    rate_hz
        Samples per second of the filtered records.
    area
        West, east, south and north of the grid of trial sources, in degrees.
    depth_km
        Its top and bottom in km, positive down from sea level.
    spacing_km
        The distance between its nodes, in km.
    feature
        What is stacked: "onset" or "envelope".
    feature_window_s
        The window of that feature, in seconds.
    beam_threshold
        By how many MADs a peak of the network response must exceed its running median. By default 8.
    min_picks
        The fewest picks of an event that is kept, from 4.
    picker
        "aic" (change of variance) or "phasenet".
    picker_weights
        PhaseNet's trained weights: a name in SeisBench's store, or the path of your own.
    matching, stacking, relocation
        Whether to match templates, to match again with their stacks, and to relocate.
    template_stations
        How many of the nearest stations serve for templates and differential times.
    template_length_s
        The length of a template in seconds: 8 from an aperture of 64 km, and less for a smaller network.
    template_lead_s, template_s_lead_s
        Seconds by which a template starts before P and before S. By default ⅛ and ½ of its length.
    template_rms
        The threshold of a match, as a multiple of the RMS of the network's correlation.
    max_templates
        The most templates. The time of a search grows with their number.
    bootstrap
        The number of resamplings for the relocation's errors.
    timezone
        The zone whose daytime marks mining, such as "Europe/Istanbul". By default that of the stations.
    chunk_s
        The seconds of records that are worked on at a time. By default 1 to 6 hours, by the memory that they take.
    simulated
        Whether the results are labelled as simulated. By default the records tell.
    """

    start: Any = None
    end: Any = None
    channels: Sequence[str] = ()
    band_hz: tuple[float, float] | None = None
    rate_hz: float | None = None
    area: tuple[float, float, float, float] | None = None
    depth_km: tuple[float, float] | None = None
    spacing_km: float | None = None
    feature: str | None = None
    feature_window_s: float | None = None
    beam_threshold: float | None = None
    min_picks: int | None = None
    picker: str | None = None
    picker_weights: str | None = None
    matching: bool = True
    template_stations: int = 10
    template_length_s: float | None = None
    template_lead_s: float | None = None
    template_s_lead_s: float | None = None
    template_rms: float = 8.0
    max_templates: int = 5000
    stacking: bool = True
    relocation: bool = True
    bootstrap: int = 50
    timezone: str | None = None
    chunk_s: float | None = None
    simulated: bool | None = None

    def __post_init__(self) -> None:
        """Check what can be checked before any file is opened, and give equal settings one form."""
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                object.__setattr__(self, field.name, _CHECKS[field.name](field.name, value))
        if self.start is not None and self.end is not None and utc(self.end) <= utc(self.start):
            raise InputError(f"The end, {self.end}, must follow the start, {self.start}.")
        for name in ("template_lead_s", "template_s_lead_s"):
            if (lead := getattr(self, name)) and self.template_length_s and lead >= self.template_length_s:
                raise InputError(f"{name}, {lead:g}, must be less than template_length_s, {self.template_length_s:g}.")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "BuildSettings":
        """The settings in a TOML file.

        Parameters
        ----------
        path
            A file of up to 1 MB, whose keys are the names of these settings, without sections.
        """
        try:
            with Path(path).open("rb") as file:
                return cls.from_toml(file.read(MAX_BYTES + 1), name=Path(path).name)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None

    @classmethod
    def from_toml(cls, content: bytes, *, name: str = "The settings file") -> "BuildSettings":
        """`read` for the content of a file.

        Parameters
        ----------
        content
            TOML in UTF-8 or UTF-16.
        name
            What messages call the file.
        """
        if len(content) > MAX_BYTES:
            raise InputError(f"{name} is over 1 MB, which is too large for settings. Give a TOML file.")
        try:
            text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            given = tomllib.loads("\n".join(text.splitlines()))
        except UnicodeDecodeError:
            raise InputError(f"{name} is not UTF-8 text. Save it as UTF-8.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f'{name} is not TOML: {error}. Write lines such as feature = "onset".') from None
        known = [field.name for field in fields(cls)]
        for key, value in given.items():
            if isinstance(value, dict):
                raise InputError(f"{name} has a section [{key[:40]}]. Remove that line: the keys stand by themselves.")
            if key not in known:
                (near,) = difflib.get_close_matches(key.lower()[:40], known, 1, 0)
                raise InputError(f"{name} has an unknown key, {key[:40]!r}. The nearest one is {near}.")
        try:
            return cls(**given)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def to_toml(self) -> bytes:
        """The content of a file that gives these settings again."""
        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in given if value is not None)
        return "".join(lines).replace("\x7f", "\\u007f").encode()


def _time(name: str, value: Any) -> str:
    return utc(value, name).isoformat()


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise InputError(f"{name} must be text in quotes, not {value!r}.")
    return str(value).strip()


def _texts(name: str, value: Any) -> tuple[str, ...]:
    return tuple(sorted(_text(name, each) for each in (value if isinstance(value, list | tuple) else [value])))


def _choice(choices: tuple[str, ...], name: str, value: Any) -> str:
    if (text := _text(name, value).lower()) not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}.")
    return text


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, without quotes, not {value!r}.")
    return value


def _count(name: str, value: Any, *, low: int, high: int) -> int:
    if (number := checked_number(name, value, low=low, high=high)) % 1:
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def _numbers(name: str, value: Any, parts: tuple[str, ...]) -> list[float]:
    if isinstance(value, str | Real | dict) or not hasattr(value, "__len__") or len(value) != len(parts):
        raise InputError(f"{name} must be a list of numbers, [{', '.join(parts)}], not {value!r}.")
    return [checked_number(f"The {part} of {name}", number) for part, number in zip(parts, value, strict=True)]


def _area(name: str, value: Any) -> tuple[float, ...]:
    west, east, south, north = _numbers(name, value, ("west", "east", "south", "north"))
    if not (max(abs(west), abs(east)) <= 360 and west != east and -90 <= south < north <= 90):
        raise InputError(f"{name} must be [west, east, south, north] in degrees, not {list(value)}.")
    return west, east, south, north


def _depths(name: str, value: Any) -> tuple[float, float]:
    top, bottom = _numbers(name, value, ("top", "bottom"))
    top = checked_number(f"The top of {name}", top, low=-10)
    return top, checked_number(f"The bottom of {name}", bottom, above=top, high=800)


def _timezone(name: str, value: Any) -> str:
    if (text := _text(name, value)) != SOLAR_TIME:
        zone_named(text)
    return text


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "start": _time,
    "end": _time,
    "channels": _texts,
    "band_hz": lambda name, value: checked_band(_numbers(name, value, ("low", "high"))),
    "rate_hz": partial(checked_number, above=0),
    "area": _area,
    "depth_km": _depths,
    "spacing_km": partial(checked_number, above=0),
    "feature": partial(_choice, ("onset", "envelope")),
    "feature_window_s": partial(checked_number, above=0),
    "beam_threshold": partial(checked_number, low=1),
    "min_picks": partial(_count, low=4, high=10_000),
    "picker": partial(_choice, ("aic", "phasenet")),
    "picker_weights": _text,
    "matching": _switch,
    "template_stations": partial(_count, low=3, high=80),
    "template_length_s": partial(checked_number, above=0, high=120),
    "template_lead_s": partial(checked_number, low=0, high=120),
    "template_s_lead_s": partial(checked_number, low=0, high=120),
    "template_rms": partial(checked_number, low=4, high=100),
    "max_templates": partial(_count, low=1, high=100_000),
    "stacking": _switch,
    "relocation": _switch,
    "bootstrap": partial(_count, low=0, high=1000),
    "timezone": _timezone,
    "chunk_s": partial(checked_number, low=10, high=86_400),
    "simulated": _switch,
}
