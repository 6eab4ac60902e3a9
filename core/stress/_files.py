"""Slip models and points from files, and slip models to files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from core._base.errors import InputError
from core._io import Options, Source, content_of, is_binary_table, is_text, opened, text_lines
from core._io.writing import csv_bytes, write_file
from core.stress._coulomb_csv import is_coulomb_csv, read_coulomb_csv
from core.stress._csv import ELASTIC, read_patch_table, read_placed_rows
from core.stress._dates import time_text
from core.stress._fsp import is_fsp, read_fsp
from core.stress._inp import is_coulomb, read_coulomb
from core.stress._inp_writer import coulomb_text
from core.stress._model import SlipModel, to_plane
from core.stress._plausible import doubts_about

FORMATS = ("inp", "inr", "csv")

_READERS = ((is_coulomb_csv, read_coulomb_csv), (is_coulomb, read_coulomb), (is_fsp, read_fsp))
_MOST_BYTES = 32 * 2**20
_MOST_LINES = 1_000_000


def read_slip(path: Source, *, depth_unit: str | None = None) -> SlipModel:
    """The model in a Coulomb .inp, .inr or .csv file, an .fsp file or a table of patches. The content decides which.

    Parameters
    ----------
    path
        A path or an open file. A table has the columns longitude and latitude in degrees (or east_km and north_km)
        and depth_km of the middle of each top edge, strike, dip and rake in degrees, length_km, width_km and slip_m.
        Headings may name other units of length.
    depth_unit
        "km" or "m": the unit of a table's depths, if their heading names none.
    """
    content, name = content_of(path, most_bytes=_MOST_BYTES)
    return read_slip_bytes(content, name=name, depth_unit=depth_unit)


def read_slip_bytes(content: bytes, *, name: str, depth_unit: str | None = None) -> SlipModel:
    """`read_slip` for the content of a file.

    Parameters
    ----------
    content
        The bytes of the file, which may be compressed.
    name
        What to call the file in messages, and the name of the model.
    depth_unit
        As in `read_slip`.
    """
    notes: list[str] = []
    content = opened(content, name, notes, most_bytes=_MOST_BYTES)
    options = Options(depth_unit=depth_unit)
    with _naming(name):
        model = _model_in(content, name, notes, options)
    return replace(model, notes=(*doubts, *model.notes)) if (doubts := doubts_about(model)) else model


def read_points(path: Source, *, depth_unit: str | None = None) -> pd.DataFrame:
    """The points in a table, for `stress_table`. What was assumed is in `attrs["notes"]`.

    Parameters
    ----------
    path
        A path or an open file. The columns are longitude and latitude in degrees, or east_km and north_km, and if
        wanted depth_km (positive down) and a receiver's strike, dip and rake in degrees. Others are kept as text.
    depth_unit
        "km" or "m": the unit of the depths, if their heading names none.
    """
    notes: list[str] = []
    content, name = content_of(path, most_bytes=_MOST_BYTES)
    content = opened(content, name, notes, most_bytes=_MOST_BYTES)
    wanted = "A table of points needs the headings longitude and latitude, or east_km and north_km."
    points, _ = read_placed_rows(
        content, name, notes, Options(depth_unit=depth_unit), wanted=wanted, most_rows=_MOST_LINES
    )
    points.attrs["notes"] = tuple(notes)
    return points


def write_slip(model: SlipModel, path: str | PathLike[str], *, format: str | None = None) -> None:
    """Write a slip model for Coulomb, or as a table of patches.

    Parameters
    ----------
    model
        The patches that slip, with any receivers and settings.
    path
        The file to write. An existing one is replaced.
    format
        "inp" (Coulomb's right-lateral and reverse slip), "inr" (its rake and net slip) or "csv". By default, what
        the path ends in.
    """
    write_file(path, slip_bytes(model, format=Path(path).suffix[1:].lower() if format is None else format))


def slip_bytes(model: SlipModel, *, format: str = "inp") -> bytes:
    """The content of the file that `write_slip` writes. CSV keeps all but the name, notes and settings.

    Parameters
    ----------
    model, format
        As in `write_slip`.
    """
    if format not in FORMATS:
        raise InputError(f"A slip model is written as .inp, .inr or .csv, not as {format!r}.")
    if format != "csv":
        return coulomb_text(model, by_rake=format == "inr").encode("ascii")
    table = model.patches
    if len(model.receivers):
        table = pd.concat([table.assign(role="source"), model.receivers.assign(role="receiver")], ignore_index=True)
    table = table.assign(**{name: getattr(model, name) for name in ELASTIC if getattr(model, name) != ELASTIC[name]})
    if model.time is not None:
        table = table.assign(origin_time=time_text(model.time))
    return csv_bytes(table if model.settings.located else to_plane(table, model.settings.origin or (0.0, 0.0)))


def _model_in(content: bytes, name: str, notes: list[str], options: Options) -> SlipModel:
    if not is_binary_table(content):
        lines = _lines(content, decoded := [*notes])
        for recognises, read in _READERS:
            if recognises(lines):
                if options.depth_unit not in (None, "km"):
                    decoded.append(f"The format has its depths in km, so the unit {options.depth_unit} was not used.")
                return read(lines, name=name, notes=decoded)
    return read_patch_table(content, name=name, notes=notes, options=options)


def _lines(content: bytes, notes: list[str]) -> list[str]:
    if content.startswith(b"MATLAB") and b"MAT-file" in content[:30]:
        raise InputError("The file is a MATLAB file. Save it from Coulomb as text (.inp).")
    if not is_text(content):
        raise InputError("The file is not text. Use a Coulomb .inp or .inr file, an .fsp file, or a table.")
    lines = text_lines(content, notes)
    if not any(map(str.strip, lines)):
        raise InputError("The file is empty.")
    if len(lines) > _MOST_LINES + 1:
        raise InputError(f"The file has over {_MOST_LINES:,} lines. Use fewer.")
    # Text that was copied from a paper has true minus signs, and from a README the fence around it.
    return ["" if line.startswith("```") else line.replace("−", "-") for line in lines]


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if (text := str(error)).startswith((f"{name} ", f"{name},", f"{name}:")):
            raise
        raise InputError(f"{name}, l{text[1:]}" if text.startswith("Line") else f"{name}: {text}") from None
