"""Bounded, documented settings. Widgets and URL parameters are both derived from them."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Any

import param

from core import InputError
from core._base.cache import content_key, remember
from dashboard.state.read_options import ReadOptions


class Settings(param.Parameterized):
    """A group of settings, each known in links and to `View` as `prefix` + its name."""

    prefix = ""
    of_the_catalog: tuple[str, ...] = ()  # Those that make sense only for the catalog that they were set for.

    def leave_catalog(self) -> None:
        """The visitor has opened another catalog."""
        self.param.update({name: self.param[name].default for name in self.of_the_catalog})

    def names(self) -> list[str]:
        return [name for name in self.param if name != "name"]

    def linked(self) -> list[str]:
        """The names of the settings that a link can hold."""
        return [name for name in self.names() if not isinstance(type(self).param[name], Files)]

    def values(self) -> dict[str, Any]:
        return {self.prefix + name: getattr(self, name) for name in self.names()}


class Text(param.String):
    """A string that `check` turns into its normal form, or refuses with an InputError."""

    __slots__ = ("check",)

    def __init__(self, default: str = "", *, check: Callable[[str], str], **options: Any) -> None:
        super().__init__(default=default, **options)
        self.check = check


@dataclass(frozen=True, eq=False)
class File:
    """A file that a visitor has uploaded or picked. `label` is its name, and `options` say how it is to be read."""

    label: str
    content: bytes = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)

    @cached_property
    def key(self) -> str:
        return content_key(self.label, self.content, self.options)

    def read(self, reader: Callable[..., Any]) -> Any:
        """What a reader of bytes makes of it, such as `stations_from_bytes`. It is read once for all visitors."""
        key = content_key(reader.__name__, self.key)
        return remember(key, lambda: reader(self.content, name=self.label, **self.options.arguments(reader)))


class Files(param.Parameter):
    """A tuple of uploaded `File`s. They cannot travel in a link.

    With a `reader` of bytes it holds one file at most, and the page shows that reader's notes and asks its questions.
    """

    __slots__ = ("reader",)

    def __init__(self, *, reader: Callable[..., Any] | None = None, **options: Any) -> None:
        super().__init__(**({"default": ()} | options))
        self.reader: Any = reader


def choice(options: dict[str, Any], *, label: str, doc: str, default: Any = None) -> Any:
    """One of the values of `options`, shown by their keys. The first is the default."""
    first = next(iter(options.values()))
    return param.Selector(objects=options, default=first if default is None else default, label=label, doc=doc)


def number(default: float | None, low: float, high: float, step: float, *, label: str, doc: str = "") -> Any:
    """A number from `low` to `high`. If the default is None it may be left empty.

    It is whole if both the default and the step are ints.
    """
    kind = param.Integer if isinstance(default, int) and isinstance(step, int) else param.Number
    return kind(default=default, bounds=(low, high), step=step, label=label, doc=doc or label)


def to_text(value: Any) -> str:
    """A setting's value as it stands in a link."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def from_text(setting: Any, text: str) -> Any:
    """The value that `text` gives a setting, or an InputError that says what it may be."""
    if isinstance(setting, Text):
        return setting.check(text.strip()) if text.strip() else ""
    if isinstance(setting, param.Selector | param.Boolean):
        allowed = [True, False] if isinstance(setting, param.Boolean) else setting.objects
        options = {to_text(option): option for option in allowed}
        if text not in options:
            raise InputError(f"It must be one of {', '.join(options)}.")
        return options[text]
    if not text.strip() and setting.allow_None:
        return None
    low, high = setting.bounds
    try:
        value = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"It must be a number from {low:g} to {high:g}.")
    if isinstance(setting, param.Integer):
        return int(round(value / setting.step) * setting.step)
    return round(round(value / setting.step) * setting.step, 10) + 0.0


def points_of(text: str) -> tuple[tuple[float, float], ...]:
    """The places in "longitude,latitude,longitude,latitude,…"."""
    try:
        values = [float(value) for value in text.replace("−", "-").split(",")] if text else []
        points = tuple(zip(values[::2], values[1::2], strict=True))
    except ValueError:
        points = ((math.nan, math.nan),)
    if _are_on_earth(points):
        return points
    if _are_on_earth(swapped := [(second, first) for first, second in points]):
        example = points_text(swapped[:2]) + ",…" * (len(swapped) > 2)
        raise InputError(f"Longitude comes first, and a latitude is at most 90°. Did you mean {example}?")
    raise InputError("Give the longitude and latitude of each point, as in 27,40.8,30,40.7.")


def _are_on_earth(points: Iterable[tuple[float, float]]) -> bool:
    return all(abs(longitude) <= 360 and abs(latitude) <= 90 for longitude, latitude in points)


def points_text(points: Iterable[tuple[float, float]]) -> str:
    return ",".join(f"{round(value, 4):.10g}" for point in points for value in point)


def checked_place(text: str) -> str:
    """One place: longitude and then latitude, or in either order if letters tell them apart, as in 37.8N 121.8W."""
    angle = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*°?\s*([NSEW]?)"
    remedy = InputError("Give one longitude and latitude, as in 28.2,40.8 or 40.8N 28.2E.")
    if len(text) > 100 or not (found := re.fullmatch(rf"{angle}[\s,;]+{angle}", text.upper().replace("−", "-"))):
        raise remedy
    first, second = found.groups()[:2], found.groups()[2:]
    if not first[1] and not second[1]:
        if not any(_are_on_earth([(float(x), float(y))]) for x, y in permutations((first[0], second[0]))):
            raise remedy
        return points_text(points_of(f"{first[0]},{second[0]}"))
    (x, east), (y, north) = (second, first) if first[1] in ("N", "S") else (first, second)
    place = float(x) * (-1 if east == "W" else 1), float(y) * (-1 if north == "S" else 1)
    if east not in ("E", "W") or north not in ("N", "S") or min(float(x), float(y)) < 0 or not _are_on_earth([place]):
        raise remedy
    return points_text([place])


def checked_id(text: str) -> str:
    if len(text) > 100:
        raise InputError("Give the ID of an event in the list.")
    return text


def names_text(text: str) -> str:
    """A list of stations, channels or patterns of them, in its normal form."""
    names = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[\w.*?-]{1,30}", name) for name in names) or len(names) > 500:
        raise InputError("Give stations or channels with commas between them, as in OBS1, *.HH?.")
    return ", ".join(names)


def smoothing_choice() -> Any:
    options = {"Automatic": "auto"} | {f"{km:g} km": km for km in (0.5, 1, 2, 3, 5, 10, 20, 50, 100)}
    return choice(options, label="Smoothing", doc="The standard deviation of the Gaussian kernel on maps.")
