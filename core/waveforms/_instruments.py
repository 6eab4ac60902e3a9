"""Reads where sensors stand, how they point and how they respond: StationXML, SAC poles and zeros, station tables."""

import math
import os
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from core._base.cache import content_key, remember
from core._base.errors import InputError
from core._base.geometry import Complexes, Floats
from core._io import Source, content_of, opened, text_lines
from core._io.unpack import holds_workbook
from core.waveforms._open import MAX_UPLOAD_BYTES, files_under, unpacked
from core.waveforms._records import utc
from core.waveforms._stations import stations_from_bytes
from core.waveforms._stationxml import Epoch, is_stationxml, stationxml_epochs

if TYPE_CHECKING:
    import obspy

_HEAD_BYTES = 8192
_POLES = re.compile(rb"^[ \t]*(ZEROS|POLES)[ \t]+\d+\s*$", re.MULTILINE | re.IGNORECASE)
_TABLE = re.compile(rb"\A[^\0\n]*sta[^\0\n]*\n", re.IGNORECASE)
_MOTION = re.compile(r"[NCM]?M(/(S|SEC)|/\(?(S|SEC)\*\*2\)?|/S/S)?")
_MOST_ROOTS = 100
_evalresp_lock = threading.Lock()  # The C library keeps its state in globals.


@dataclass(frozen=True)
class Instruments:
    """The (name, content) of files that describe sensors. `read_instruments` and `instruments_from_bytes` make one.

    Attributes
    ----------
    files
        The name and the bytes of each file.
    """

    files: tuple[tuple[str, bytes], ...] = ()

    def __repr__(self) -> str:
        return f"<Instruments from {len(self.files)} files>"


def read_instruments(*paths: "Source | obspy.Inventory") -> Instruments:
    """Where sensors stand, how they point and how they respond.

    Parameters
    ----------
    *paths
        Paths or open files of StationXML, SAC poles and zeros or tables of stations, plain or packed. Or folders that
        hold such files among others, or ObsPy Inventories.
    """
    files = []
    for path in paths:
        if isinstance(path, str | os.PathLike) and Path(path).is_dir():
            for source in files_under(Path(path).resolve(), []):
                with source.opened() as file:
                    if _is_described(file.read(_HEAD_BYTES)):
                        files.append((source.name, content_of(source.path)[0]))
        else:
            content, name = content_of(path)
            files += [(name, content)] if holds_workbook(content) else unpacked([(name, content)], MAX_UPLOAD_BYTES)
    return _checked(files)


def instruments_from_bytes(files: Iterable[tuple[str, bytes]], *, max_bytes: int = MAX_UPLOAD_BYTES) -> Instruments:
    """`read_instruments` for the content of files. Files of other kinds, such as the records, are passed over.

    Parameters
    ----------
    files
        The name and the bytes of each file, which may be a zip or gzip.
    max_bytes
        The most that all of them may unpack to, in bytes.
    """
    return _checked([file for file in unpacked(files, max_bytes) if _is_described(file[1][:_HEAD_BYTES])])


def epochs_of(instruments: Instruments) -> tuple[Epoch, ...]:
    """Those that name a channel most fully come first."""

    def parsed() -> tuple[Epoch, ...]:
        epochs = (epoch for name, content in instruments.files for epoch in _parsed(name, content))
        return tuple(sorted(epochs, key=lambda epoch: (epoch.codes.count(None), -epoch.since_s)))

    return remember(content_key("epochs", instruments), parsed)


def counts_per_metre(response: Any, frequencies_hz: Floats) -> Complexes | None:
    """The response to ground displacement, or None if it cannot be had."""
    if isinstance(response, tuple):
        zeros, poles, constant = response
        s = 2j * np.pi * frequencies_hz[:, None]
        with np.errstate(all="ignore"):
            values = constant * np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1)
    elif not _MOTION.fullmatch(str(response.response_stages[0].input_units).upper()):
        return None
    else:
        with _evalresp_lock, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                values = response.get_evalresp_response_for_frequencies(
                    frequencies_hz, output="DISP", hide_sensitivity_mismatch_warning=True
                )
            except Exception:  # noqa: BLE001  ObsPy raises bare exceptions.
                return None
    return np.asarray(values, dtype=complex) if np.isfinite(values).all() and np.all(values != 0) else None


def _checked(files: list[tuple[str, bytes]]) -> Instruments:
    instruments = Instruments(tuple(files))
    epochs_of(instruments)
    return instruments


def _is_described(head: bytes) -> bool:
    first = head.partition(b"\n")[0].lower()
    is_table = _TABLE.match(head) and b"lat" in first and b"lon" in first
    return bool(is_stationxml(head) or _POLES.search(head) or is_table)


def _parsed(name: str, content: bytes) -> Iterator[Epoch]:
    content = opened(content, name, [])
    if is_stationxml(content):
        yield from stationxml_epochs(content, name, [], channels=True)
    elif _POLES.search(content[:_HEAD_BYTES]):
        yield from _from_poles(name, text_lines(content, []))
    else:
        try:
            table = stations_from_bytes(content, name=name)
        except InputError as error:
            raise InputError(f"{error} StationXML, SAC poles and zeros, and tables of stations are read.") from None
        yield from epochs_of_table(table)


def epochs_of_table(stations: pd.DataFrame) -> list[Epoch]:
    if missing := [name for name in ("station", "latitude", "longitude") if name not in stations]:
        raise InputError(f"The table of stations lacks {' and '.join(missing)}. Read it with read_stations.")
    return [
        Epoch((row.get("network") or None, str(row["station"]), None, None), row["latitude"], row["longitude"])
        for row in stations.to_dict("records")
    ]


def _from_poles(name: str, lines: list[str]) -> Iterator[Epoch]:
    """A file may hold many responses. Each ends once it has its zeros, poles and constant."""
    header: dict[str, str] = {}
    roots: dict[str, Complexes] = {}
    constant, current, filled = None, "", 0
    for number, line in enumerate(lines, start=1):
        if not (words := line.upper().split()):
            continue
        is_comment = words[0].startswith(("*", "#"))
        if constant is not None and roots and (is_comment or words[0] in (*roots, "CONSTANT")):
            yield _pole_epoch(name, header, roots, constant)
            header, roots, constant = {}, {}, None
        try:
            if is_comment:
                key, _, value = line.lstrip("*# \t").partition(":")
                header[key.partition("(")[0].strip().upper()] = value.strip()
            elif words[0] == "CONSTANT":
                constant = float(words[1])
            elif words[0] in ("ZEROS", "POLES") and int(words[1]) <= _MOST_ROOTS:
                current, filled = words[0], 0
                roots[current] = np.zeros(int(words[1]), complex)  # Those that are not listed lie at the origin.
            else:
                roots[current][filled] = complex(float(words[0]), float(words[1]))
                filled += 1
        except (ValueError, IndexError, KeyError):
            raise InputError(
                f"{name}, line {number}: {line[:60]!r} does not fit SAC poles and zeros. Mend it."
            ) from None
    if roots:
        if constant is None:
            raise InputError(f"{name} has poles and zeros but no CONSTANT. Add it, in counts per metre.")
        yield _pole_epoch(name, header, roots, constant)


def _pole_epoch(name: str, header: dict[str, str], roots: dict[str, Complexes], constant: float) -> Epoch:
    def number(key: str, limit: float) -> float:
        found = re.match(r"[-+]?\d+\.?\d*", header.get(key, ""))
        return float(found[0]) if found and abs(float(found[0])) <= limit else math.nan

    def seconds(key: str, default: float) -> float:
        try:
            return utc(header.get(key)).timestamp()
        except InputError:  # Open ends are written as words, or as years such as 2599.
            return default

    if header.get("STATION") and (channel := header.get("CHANNEL") or header.get("COMPONENT")):
        location = header["LOCATION"].strip("-") if "LOCATION" in header else None
        codes = (header.get("NETWORK") or None, header["STATION"], location, channel)
    else:
        codes = _codes_in_name(name)
    per_metre = 1e9 if header.get("INPUT UNIT", "").upper() == "NM" else 1.0
    none = np.zeros(0, complex)
    response = (roots.get("ZEROS", none), roots.get("POLES", none), constant * per_metre)
    # Writers disagree on whether DIP counts from the horizontal or from the vertical, so it is not read.
    place = number("LATITUDE", 90), number("LONGITUDE", 360), number("AZIMUTH", 360), math.nan
    return Epoch(codes, *place, response, seconds("START", -math.inf), seconds("END", math.inf))


def _codes_in_name(name: str) -> tuple[str | None, str, str | None, str]:
    base = name.rpartition("/")[2]
    if found := re.match(r"SAC_PZs_([A-Z0-9]*)_([A-Z0-9]+)_([A-Z0-9]{3})(?:_([A-Z0-9]{2})(?![A-Z0-9]))?", base):
        return found[1] or None, found[2], found[4], found[3]
    if found := re.search(r"([A-Z0-9]{1,2})\.([A-Z0-9]+)\.([A-Z0-9-]{0,2})\.([A-Z0-9]{3})(?![A-Z0-9])", base):
        return found[1], found[2], found[3].strip("-"), found[4]
    raise InputError(f"{name} does not say which channel it describes. Name it like KO.ISK..BHZ.pz.")
