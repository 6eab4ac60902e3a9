"""Slip models and points from files, and slip models to files."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from core._base.errors import InputError
from core._io.writing import csv_bytes, write_file
from core.stress._csv import ELASTIC, read_patch_table, read_table
from core.stress._fsp import is_fsp, read_fsp
from core.stress._inp import is_coulomb, read_coulomb
from core.stress._inp_writer import coulomb_text
from core.stress._model import SlipModel, to_plane
from core.stress._fields import MOST_LINES, content_of, lines_of

FORMATS = ("inp", "inr", "csv")


def read_slip(path: str | PathLike[str]) -> SlipModel:
    """The model in a Coulomb .inp or .inr file, an .fsp file or a CSV of patches. The content decides which."""
    return read_slip_bytes(content_of(path), name=Path(path).name)


def read_slip_bytes(content: bytes, *, name: str) -> SlipModel:
    """The model in the content of a file called `name`."""
    notes: list[str] = []
    with _naming(name):
        lines = lines_of(content, notes)
        reader = read_coulomb if is_coulomb(lines) else read_fsp if is_fsp(lines) else read_patch_table
        return reader(lines, name=name, notes=notes)


def read_points(path: str | PathLike[str]) -> pd.DataFrame:
    """The points in a CSV table, for `stress_table`. What was assumed is in `attrs["notes"]`."""
    content = content_of(path)
    notes: list[str] = []
    with _naming(Path(path).name):
        points, _ = read_table(lines_of(content, notes), notes, most_rows=MOST_LINES)
    points.attrs["notes"] = tuple(notes)
    return points


def write_slip(model: SlipModel, path: str | PathLike[str], *, format: str | None = None) -> None:
    """Write the model as "inp", "inr" or "csv": by default, what the path ends in."""
    write_file(path, slip_bytes(model, format=Path(path).suffix[1:].lower() if format is None else format))


def slip_bytes(model: SlipModel, *, format: str = "inp") -> bytes:
    """The content of the file that `write_slip` writes. CSV keeps all but the name, notes and settings."""
    if format not in FORMATS:
        raise InputError(f"A slip model is written as .inp, .inr or .csv, not as {format!r}.")
    if format != "csv":
        return coulomb_text(model, by_rake=format == "inr").encode("ascii")
    table = model.patches
    if len(model.receivers):
        table = pd.concat([table.assign(role="source"), model.receivers.assign(role="receiver")], ignore_index=True)
    table = table.assign(**{name: getattr(model, name) for name in ELASTIC if getattr(model, name) != ELASTIC[name]})
    return csv_bytes(table if model.settings.located else to_plane(table, model.settings.origin or (0.0, 0.0)))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = str(error)
        raise InputError(f"{name}, l{text[1:]}" if text.startswith("Line") else f"{name}: {text}") from None
