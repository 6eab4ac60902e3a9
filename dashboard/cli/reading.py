"""The flags that answer readers' questions, for commands that read several files."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from core import InputError
from dashboard.cli.common import say
from dashboard.state.read_options import CATALOG_OPTIONS, ReadOptions

T = TypeVar("T")

_OPTIONS_OF = {
    "events": CATALOG_OPTIONS,
    "picks": CATALOG_OPTIONS,
    "stations": ("elevation_unit", "columns"),
    "model": ("depth_unit", "columns"),
    "slip": ("depth_unit",),
    "points": ("depth_unit",),
}
_FLAGS = {
    "timezone": ("ZONE", "of times that name none, such as Europe/Istanbul; default: UTC"),
    "date_order": ("ORDER", "dmy, mdy or ymd"),
    "depth_unit": ("UNIT", "km or m"),
    "elevation_unit": ("UNIT", "km or m"),
    "columns": ("LIST", "by heading or number, as in latitude=Enlem,longitude=3"),
}
# Files of one study tend to share these. A unit or a column meant for one file would spoil another.
_SHARED = ("timezone", "date_order")


def add_reading(command: argparse.ArgumentParser, *kinds: str) -> None:
    """Add the flags that files of these kinds may need."""
    group = command.add_argument_group(
        "reading (needed only where a file cannot settle the matter)",
        f"To answer for one file, put its kind first, as in --depth-unit {kinds[0]}:m. Each flag may be repeated.",
    )
    for option, (metavar, text) in _FLAGS.items():
        if takers := [kind for kind in kinds if option in _OPTIONS_OF[kind]]:
            group.add_argument(_flag(option), action="append", metavar=metavar, help=f"{text} ({', '.join(takers)})")


def is_bundled(model: str) -> bool:
    from core._base.velocity import BUNDLED_MODELS

    return model in BUNDLED_MODELS and not Path(model).is_file()


class Answers:
    """What the flags say of each file. `files` tells, for each kind, whether the command was given one."""

    def __init__(self, options: argparse.Namespace, **files: object) -> None:
        self._given = {kind: ReadOptions() for kind, file in files.items() if file}
        for option in _FLAGS:
            takers = self._takers(option)
            # An answer for one file comes last, and so overrides that for all.
            for text in sorted(getattr(options, option, None) or (), key=lambda text: bool(_split(text)[0])):
                kind, value = _split(text)
                if not takers or (kind and kind not in takers):
                    raise InputError(f"{_flag(option)} {text} applies to no file that was given. Leave it out.")
                if not kind and takers[1:] and option not in _SHARED:
                    ways = " or ".join(f"{taker}:{value}" for taker in takers)
                    raise InputError(f"Say which file {_flag(option)} is for, as {ways}.")
                self._check(option, value)
                for taker in [kind] if kind else takers:
                    self._given[taker] = replace(self._given[taker], **{option: value})

    def read(self, kind: str, reader: Callable[..., T], path: Path | str, **more: Any) -> T:
        """Read a file with its answers. A question that remains names its flag."""
        from core.catalogs import Unsettled

        try:
            return reader(path, **self._given[kind].arguments(reader), **more)
        except Unsettled as error:
            if error.option not in _OPTIONS_OF[kind]:
                raise
            prefix = f"{kind}:" * (len(self._takers(error.option)) > 1)
            answer = "|".join(error.choices) or _FLAGS[error.option][0]
            raise InputError(f"{error} The flag is {_flag(error.option)} {prefix}{answer}.") from None

    def model(self, name: str) -> Any:
        """The velocity model in a file, or the bundled one of that name."""
        from core._base.velocity import bundled_model
        from core.waveforms import read_model

        return bundled_model(name) if is_bundled(name) else self.read("model", read_model, name)

    def _takers(self, option: str) -> list[str]:
        return [kind for kind in self._given if option in _OPTIONS_OF[kind]]

    @staticmethod
    def _check(option: str, value: str) -> None:
        from core._io.options import CHOICES

        if option in CHOICES and value not in CHOICES[option]:
            raise InputError(f"{_flag(option)} must be {' or '.join(CHOICES[option])}, not {value!r}.")


def station_files(path: Path, stations: Any) -> tuple[tuple[str, bytes], ...]:
    """A file of stations for `Instruments`. StationXML and SEED may hold responses, a table only the places as read."""
    from core._io import content_of, opened
    from core._io.writing import csv_bytes
    from core.waveforms import is_inventory, read_instruments

    if is_inventory(opened(*content_of(path), [])):
        return read_instruments(path).files
    return ((path.name, csv_bytes(stations)),)


def say_notes(*groups: Iterable[str]) -> None:
    """Tell what readers assumed, before long work rests on it."""
    if notes := [note for group in groups for note in group]:
        say(*notes)


def _split(text: str) -> tuple[str, str]:
    """The kind of file, if one is named, and the answer."""
    kind, colon, value = text.partition(":")
    return (kind, value) if colon and kind in _OPTIONS_OF else ("", text)


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
