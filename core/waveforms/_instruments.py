"""Reads where sensors stand, how they point and how they respond, from files of any kind that says so."""

import copy
import io
import os
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from core._base.cache import content_key, remember
from core._base.errors import InputError
from core._base.geometry import Complexes, Floats
from core._io import Source, content_of, opened, text_lines
from core._io.unpack import holds_workbook
from core.waveforms._inventory import inventory_epochs, is_inventory, is_seed, seed_headers
from core.waveforms._open import MAX_UPLOAD_BYTES, files_under, unpacked
from core.waveforms._poles import is_poles, pole_epochs
from core.waveforms._station_lists import NONLINLOC
from core.waveforms._stations import stations_from_bytes
from core.waveforms._stationxml import Epoch

if TYPE_CHECKING:
    import obspy

_HEAD_BYTES = 8192
_TABLE = re.compile(rb"\A[^\0\n]*sta[^\0\n]*\n", re.IGNORECASE)
# Only its name tells a list of places without headings from one of the stations' delays or weights.
_LIST_NAME = re.compile(r".*\.stn|(sta|stations?|stlist)([_.-]?(list|coord[a-z]*|loc[a-z]*))?\.(dat|txt|csv|lst|in)")
_MOTION = re.compile(r"([NCM]?M)(?:(/S|/SEC)|(/\(?(?:S|SEC)(?:\*\*|\^)?2\)?|/S/S))?")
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
        Paths or open files of StationXML, dataless SEED, RESP, SAC or ISOLA poles and zeros, or tables of stations,
        plain or packed. Or folders that hold such files among others, or ObsPy Inventories.
    """
    files = []
    for path in paths:
        if isinstance(path, str | os.PathLike) and Path(path).is_dir():
            for source in files_under(Path(path).resolve(), []):
                with source.opened() as file:
                    files += _description_in(source.name, file)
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
    plain = unpacked(files, max_bytes)
    return _checked([found for name, content in plain for found in _description_in(name, io.BytesIO(content))])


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
    elif not (unit := _MOTION.fullmatch(str(response.response_stages[0].input_units).upper())):
        return None
    else:
        # ObsPy scales nm, mm and cm to m under only some spellings of a unit, so it gets one of those.
        response, first = copy.copy(response), copy.copy(response.response_stages[0])
        first.input_units = unit[1] + ("/S" if unit[2] else "/S**2" if unit[3] else "")
        response.response_stages = [first, *response.response_stages[1:]]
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


def _description_in(name: str, file: IO[bytes]) -> list[tuple[str, bytes]]:
    """What describes sensors in a file that lies among others: all of it, the headers of a SEED volume, or nothing."""
    head = file.read(_HEAD_BYTES)
    if is_seed(head):
        headers, has_waveforms = seed_headers(file)
        if has_waveforms:  # The volume is there for its waveforms, which need no headers.
            return _if_readable(name, headers)
    file.seek(0)
    if _is_described(head):
        return [(name, content_of(file)[0])]
    may_be_list = _LIST_NAME.fullmatch(Path(name).name.lower()) or NONLINLOC.search(head)
    return _if_readable(name, content_of(file)[0]) if may_be_list else []


def _if_readable(name: str, content: bytes) -> list[tuple[str, bytes]]:
    try:
        return list(_checked([(name, content)]).files)
    except InputError:
        return []


def _is_described(head: bytes) -> bool:
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "replace").encode()
    first = head.partition(b"\n")[0].lower()
    is_table = _TABLE.match(head) and b"lat" in first and b"lon" in first
    return bool(is_inventory(head) or is_poles(head) or is_table)


def _parsed(name: str, content: bytes) -> Iterator[Epoch]:
    content = opened(content, name, [])
    if is_inventory(content):
        yield from inventory_epochs(content, name, [], channels=True)
    elif is_poles(content):
        yield from pole_epochs(text_lines(content, []), name)
    else:
        try:
            table = stations_from_bytes(content, name=name, elevation_unit="m")  # Elevations are not used.
        except InputError as error:
            kinds = "StationXML, dataless SEED, RESP, SAC and ISOLA poles and zeros, and tables of stations"
            raise InputError(f"{error} {kinds} are read.") from None
        yield from epochs_of_table(table)


def epochs_of_table(stations: pd.DataFrame) -> list[Epoch]:
    if missing := [name for name in ("station", "latitude", "longitude") if name not in stations]:
        raise InputError(f"The table of stations lacks {' and '.join(missing)}. Read it with read_stations.")
    return [
        Epoch((row.get("network") or None, str(row["station"]), None, None), row["latitude"], row["longitude"])
        for row in stations.to_dict("records")
    ]
