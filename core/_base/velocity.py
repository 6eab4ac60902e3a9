"""Velocity models of flat, uniform layers: the bundled ones, and a user's own from CSV."""

import csv
import json
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from core._base.bundled import bundled_path
from core._base.errors import InputError

BUNDLED_MODELS = ("ak135", "wus", "basin")
COLUMNS = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
MAX_LAYERS = 1000
MAX_BYTES = 2**20

_DEFAULT_QS = 300.0
_NAFE_DRAKE = (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0)  # Brocher (2005), eq. 1, for Vp of 1.5–8.5 km/s.
_RANGES = {
    "top_km": (-10, 6371, "Give depths in km below sea level."),
    "vp_km_s": (0.02, 15, "Give speeds in km/s."),
    "vs_km_s": (0.01, 15, "Give speeds in km/s, and leave out water, since every layer must be solid."),
    "density_g_cm3": (0.1, 15, "Give densities in g/cm³, or leave the cell empty."),
    "qp": (2, math.inf, "Give Q itself, inf for no attenuation, or leave the cell empty."),
    "qs": (2, math.inf, "Give Q itself, inf for no attenuation, or leave the cell empty."),
}
_HEADINGS = {  # In lower case, with only letters and digits.
    "top_km": r"(top|depth|topdepth|depthtop)(km)?",
    "vp_km_s": r"vp(kms|kmsec)?",
    "vs_km_s": r"vs(kms|kmsec)?",
    "density_g_cm3": r"(density|rho)(gcm3|gcm³|gcc)?",
    "qp": r"qp",
    "qs": r"qs",
}
_BLANK = {"", "na", "n/a", "nan", "null", "none", "-"}
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # A spreadsheet's #N/A or #VALUE! is a bad cell instead.
_WANTED = "It needs the headings top_km, vp_km_s and vs_km_s, and a row for each layer."


@dataclass(frozen=True, eq=False, init=False)
class VelocityModel:
    """Uniform layers, from the top down. The first top is the free surface, and the last layer has no bottom.

    Depths are below sea level, so a top may be negative. Speeds hold at 1 Hz. Density and Q may be one
    number, or be left out or NaN: `notes` then says what was assumed. A Q of infinity is elastic.
    """

    top_km: NDArray[np.float64]
    vp_km_s: NDArray[np.float64]
    vs_km_s: NDArray[np.float64]
    density_g_cm3: NDArray[np.float64]
    qp: NDArray[np.float64]
    qs: NDArray[np.float64]
    name: str
    source: str
    notes: tuple[str, ...]

    def __init__(
        self,
        *,
        top_km: ArrayLike,
        vp_km_s: ArrayLike,
        vs_km_s: ArrayLike,
        density_g_cm3: ArrayLike = math.nan,
        qp: ArrayLike = math.nan,
        qs: ArrayLike = math.nan,
        name: str = "Velocity model",
        source: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        columns = _as_columns(name, (top_km, vp_km_s, vs_km_s, density_g_cm3, qp, qs))
        _check(columns, [f"{name}, layer {number + 1}" for number in range(len(columns["top_km"]))])
        notes = (*notes, *_fill(columns))
        for values in columns.values():
            values.flags.writeable = False
        self.__dict__.update(columns, name=name, source=source, notes=notes)

    @property
    def layers(self) -> pd.DataFrame:
        """A row per layer, with the columns of the CSV file."""
        return pd.DataFrame({column: getattr(self, column) for column in COLUMNS})

    def layer_at(self, depth_km: ArrayLike) -> NDArray[np.intp]:
        """The layer of each depth. An interface belongs to the layer below, and what is above the top to the first."""
        return np.maximum(np.searchsorted(self.top_km, np.asarray(depth_km, dtype=float), side="right") - 1, 0)


def bundled_model(name: str) -> VelocityModel:
    """One of `BUNDLED_MODELS`: the global "ak135", the crustal "wus", or QuakeLens's invented "basin"."""
    if name not in BUNDLED_MODELS:
        raise InputError(f"There is no bundled velocity model {name!r}. Choose from {', '.join(BUNDLED_MODELS)}.")
    credit = json.loads(bundled_path("data/credits.json").read_text(encoding="utf-8"))[name]
    layers = pd.read_parquet(bundled_path(f"data/{name}.parquet"))
    return VelocityModel(**dict(layers.items()), name=credit["title"], source=credit["citation"])


def read_model(path: str | os.PathLike[str]) -> VelocityModel:
    """The model in a CSV file of top_km, vp_km_s, vs_km_s and, if known, density_g_cm3, qp and qs."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return read_model_bytes(content, name=Path(path).name)


def read_model_bytes(content: bytes, *, name: str = "model.csv") -> VelocityModel:
    """`read_model` for the content of a file."""
    rows = _rows(content, name)
    for start, (_, titles) in enumerate(rows):  # noqa: B007
        if len(found := _columns_of(titles, name)) >= 2:
            break
    else:
        raise InputError(f"{name} is not a velocity model. {_WANTED}")
    if missing := [column for column in COLUMNS[:3] if column not in found]:
        raise InputError(f"{name} has no column for {missing[0]}. {_WANTED}")
    body = [(line, cells) for line, cells in rows[start + 1 :] if not _COMMENT.match(cells[0]) and cells != titles]
    if not body:
        raise InputError(f"{name} has no layers. {_WANTED}")

    places = [f"{name}, line {line}" for line, _ in body]
    columns = {column: np.full(len(body), np.nan) for column in COLUMNS}
    for row, (place, (_, cells)) in enumerate(zip(places, body, strict=True)):
        if any(cells[len(titles) :]) or len(cells) <= max(found.values()):
            raise InputError(f"{place}: there are {len(cells)} cells under {len(titles)} headings. Mend the line.")
        for column, position in found.items():
            columns[column][row] = _number(cells[position], column, place)
    _check(columns, places)
    unused = [title[:40] for position, title in enumerate(titles) if title and position not in found.values()]
    notes = (f"These columns were not used: {', '.join(unused[:20])}.",) if unused else ()
    return VelocityModel(**columns, name=name, source=name, notes=notes)


def _rows(content: bytes, name: str) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that holds anything."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is over 1 MB, which is too large for a velocity model. {_WANTED}")
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    lines = re.split(r"\r\n|\r|\n", text)
    headed = (line for line in lines if re.search("vp.*vs|vs.*vp", line[:1000], re.IGNORECASE))
    heading = min(headed, key=lambda line: line.startswith("#"), default="")
    mark = max(",;\t|", key=heading.count)
    if mark not in heading:
        mark, heading, lines = " ", " ".join(heading.split()), [" ".join(line.split()) for line in lines]
    rows = []
    for number, line in enumerate(lines, start=1):
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
        except csv.Error:
            raise InputError(f"{name}, line {number}: this is not a row of a table. {_WANTED}") from None
        if any(cells):
            rows.append((number, cells[1:] if mark == " " and line == heading and cells[0] == "#" else cells))
    return rows


def _columns_of(titles: list[str], name: str) -> dict[str, int]:
    found: dict[str, int] = {}
    for position, title in enumerate(titles):
        word = re.sub(r"[\W_]", "", title.casefold())
        for column, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, word) and found.setdefault(column, position) != position:
                raise InputError(f"{name} has two columns for {column}. Remove one.")
    return found


def _number(cell: str, column: str, place: str) -> float:
    if cell.casefold() in _BLANK:
        return math.nan
    if column in ("qp", "qs") and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise InputError(f"{place}: {column} {cell!r} can be read in two ways. Write it without the comma.")
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("_", " "))
    except ValueError:
        raise InputError(f"{place}: {column} {cell[:40]!r} is not a number. Mend the line.") from None


def _as_columns(name: str, given: tuple[ArrayLike, ...]) -> dict[str, Any]:
    try:
        tops = np.atleast_1d(np.asarray(given[0], dtype=float))
        arrays = [np.broadcast_to(np.asarray(values, dtype=float), tops.shape).copy() for values in given]
    except (TypeError, ValueError):
        raise InputError(f"{name}: each property must be one number, or a number for each layer.") from None
    if tops.ndim != 1 or not tops.size:
        raise InputError(f"{name}: top_km must list the top of at least one layer.")
    return dict(zip(COLUMNS, arrays, strict=True))


def _check(columns: dict[str, Any], places: list[str]) -> None:
    if len(places) > MAX_LAYERS:
        raise InputError(f"{places[MAX_LAYERS]}: a model has at most {MAX_LAYERS:,} layers. Merge thin ones.")
    for row, place in enumerate(places):
        for column, (low, high, remedy) in _RANGES.items():
            value = columns[column][row]
            if math.isnan(value) and column in COLUMNS[:3]:
                raise InputError(f"{place}: {column} is missing. Every layer needs its top, Vp and Vs.")
            if value < low or value > high:
                raise InputError(f"{place}: {column} {value:g} is outside {low:g} to {high:g}. {remedy}")
        top, vp, vs = (columns[column][row] for column in COLUMNS[:3])
        if vs >= vp:
            raise InputError(
                f"{place}: Vs {vs:g} km/s is {'above' if vs > vp else 'equal to'} Vp {vp:g} km/s. "
                "S waves are the slower, so check whether the columns are swapped."
            )
        if 3 * vp**2 <= 4 * vs**2:
            raise InputError(f"{place}: Vp/Vs is {vp:g}/{vs:g}, but no solid has a ratio under 1.155. Mend the speeds.")
        if row and top <= (previous := columns["top_km"][row - 1]):
            raise InputError(
                f"{place}: top_km {top:g} is not below the top before it, {previous:g}. "
                "List each layer once, from the surface down, by its top and not its thickness."
            )


def _fill(columns: dict[str, Any]) -> list[str]:
    """Fills in missing densities and Q, and says what it assumed."""
    vp, density, qp, qs = (columns[column] for column in ("vp_km_s", "density_g_cm3", "qp", "qs"))
    notes = []
    if (missing := np.isnan(density)).any():
        held = np.clip(vp[missing], 1.5, 8.5)
        density[missing] = np.polyval(_NAFE_DRAKE, held)
        notes.append(
            f"Density in {missing.sum()} of {len(vp)} layers comes from Vp, by the Nafe–Drake curve of Brocher (2005)."
        )
        if (held != vp[missing]).any():
            notes.append("That curve holds for Vp from 1.5 to 8.5 km/s. Layers beyond take the density at its end.")
    if (missing := np.isnan(qp) | np.isnan(qs)).any():
        qs[np.isnan(qs)] = np.where(np.isnan(qp), _DEFAULT_QS, np.maximum(qp / 2, 2))[np.isnan(qs)]
        qp[np.isnan(qp)] = 2 * qs[np.isnan(qp)]
        notes.append(
            f"Q is missing in {missing.sum()} of {len(vp)} layers. "
            f"Qp is taken as twice Qs, and Qs as {_DEFAULT_QS:g} where both are missing."
        )
    return notes
