"""Reads tables of patches or points, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from core._base.errors import InputError
from core.stress._halfspace import POISSON_RATIO, SHEAR_MODULUS_PA
from core.stress._inp import UNLOCATED
from core.stress._model import SlipModel, to_globe
from core.stress._patches import ON_GLOBE, ON_PLANE, POTENCIES, checked_patches
from core.stress._settings import CoulombSettings
from core.stress._fields import MOST_PATCHES, number

ELASTIC = {"shear_modulus_pa": SHEAR_MODULUS_PA, "poisson_ratio": POISSON_RATIO}

_SPELLINGS = {
    "longitude": "longitude lon long lng",
    "latitude": "latitude lat",
    "east_km": "east x topcentreeast topcentereast",
    "north_km": "north y topcentrenorth topcenternorth",
    "depth_km": "depth top topdepth depthtop ztop",
    "strike": "strike strk",
    "dip": "dip",
    "rake": "rake",
    "length_km": "length len",
    "width_km": "width wid",
    "slip_m": "slip netslip",
    "opening_m": "opening tensile",
    "potency_m3": "potency",
    "inflation_m3": "inflation",
}
_COLUMNS = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
_DEGREES = ("", "deg", "degree", "degrees")
_MAY_BE_EMPTY = ("opening_m", *POTENCIES)
_MOST_CELLS = 8_000_000
_DELIMITERS = (",", ";", "\t", "|", " ")


def read_patch_table(lines: list[str], *, name: str, notes: list[str]) -> SlipModel:
    table, row_lines = read_table(lines, notes, most_rows=MOST_PATCHES)
    position = ON_GLOBE if set(ON_GLOBE) <= set(table) else ON_PLANE
    table = checked_patches(table, position, where=lambda row: f"Line {row_lines[row]}")
    settings = CoulombSettings()
    if position == ON_PLANE:
        table = to_globe(table.drop(columns=list(ON_GLOBE), errors="ignore"), (0.0, 0.0))
        settings = CoulombSettings(origin=(0.0, 0.0), located=False)
        notes.append(UNLOCATED)
    receiving = pd.Series(False, index=table.index)
    if "role" in table:
        roles = table["role"].str.lower()
        receiving = roles == "receiver"
        if (slipping := receiving & (table[["slip_m", "opening_m"]] != 0).any(axis=1)).any():
            raise InputError(f"Line {row_lines[slipping.idxmax()]}: a receiver cannot slip. Set its slip to 0.")
        if roles.isin(["source", "receiver", ""]).all():
            table = table.drop(columns="role")
    elastic = {}
    for column in ELASTIC.keys() & set(table):
        values = _numbers(table.pop(column).tolist(), column, row_lines, ";")
        if odd := [line for value, line in zip(values, row_lines, strict=True) if value != values[0]]:
            raise InputError(f"Line {odd[0]}: {column} differs from the first row's. A half-space has one value.")
        elastic[column] = values[0]
    return SlipModel(table[~receiving], name, tuple(notes), receivers=table[receiving], settings=settings, **elastic)


def read_table(lines: list[str], notes: list[str], *, most_rows: int) -> tuple[pd.DataFrame, list[int]]:
    """Known columns as numbers under our names and units, others as text; and the line of each row."""
    start, delimiter = _header(lines)
    if above := sum(bool(line.strip(" \t,;")) and not line.startswith(("#", "sep=")) for line in lines[:start]):
        notes.append(f"{above} line{'s' * (above > 1)} above the header {'were' if above > 1 else 'was'} skipped.")
    rows = _rows([lines[start].lstrip("#% "), *lines[start + 1 :]], delimiter, first_line=start + 1)
    _, header = next(rows)
    most_rows = min(most_rows, _MOST_CELLS // len(header))
    cells: list[list[str]] = []
    row_lines = []
    for line, row in rows:
        if row == header or (row[0].startswith("#") and not any(row[len(header) - 1 :])):
            continue
        if any(row[len(header) :]) or (len(row) < len(header) and any(map(_meaning, header[len(row) :]))):
            remedy = "Is it cut off?" if len(row) < len(header) else "Use decimal points, and quote text."
            raise InputError(f"Line {line}: there are {len(row)} values under {len(header)} headings. {remedy}")
        if len(cells) == most_rows:
            raise InputError(f"Line {line}: there are over {most_rows:,} rows of {len(header)} columns. Use fewer.")
        cells.append(row + [""] * (len(header) - len(row)))
        row_lines.append(line)
    if not cells:
        raise InputError(f"Line {start + 1}: no rows follow the header.")

    table: dict[str, list[float] | list[str]] = {}
    for at, heading in enumerate(header):
        words, meaning = [row[at] for row in cells], _meaning(heading)
        column = meaning[0] if meaning else heading or f"column_{at + 1}"
        if column in table:
            raise InputError(f"Line {start + 1}: two columns both give {column}. Remove or rename {heading!r}.")
        if meaning:
            scale = _scale(heading, *meaning, line=start + 1, notes=notes)
            table[column] = [scale * value for value in _numbers(words, column, row_lines, delimiter)]
        elif heading or any(words):
            table[column] = [re.sub(r"^'(?='*[=+\-@])", "", word) for word in words]  # As csv_bytes guards them.
    return pd.DataFrame(table), row_lines


def _header(lines: list[str]) -> tuple[int, str]:
    """The first line that names a position, and its delimiter."""
    for at, line in enumerate(lines[:100]):
        for delimiter in _DELIMITERS if len(line) < 10_000 else ():
            cells = line.lstrip("#% ").split(delimiter)
            found = {meaning[0] for cell in cells if (meaning := _meaning(cell))}
            placed = found >= set(ON_GLOBE) or found >= set(ON_PLANE)
            if placed and (delimiter != " " or 2 * len(found) > len(line.split())):
                return at, delimiter
    raise InputError(
        "This is not a Coulomb or .fsp file, and no line names the columns longitude and latitude, or east_km and "
        "north_km. A table of patches also needs depth_km, strike, dip, rake, length_km, width_km and slip_m."
    )


def _rows(lines: list[str], delimiter: str, *, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line on which it starts."""
    tidy = ((line.replace("\t", " ").strip() if delimiter == " " else line) + "\n" for line in [*lines, ""])
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    with suppress(csv.Error):
        for row in reader:
            if reader.line_num > len(lines):  # Only an open quotation runs on into the blank line that was added.
                if row:
                    break
                return
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = first_line + reader.line_num
    raise InputError(f"Line {line}: a quotation mark is not closed, or a value is far too long.")


def _meaning(heading: str) -> tuple[str, str] | None:
    """Our name for a column, and the unit in its heading."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower().replace("³", "3").replace("\u0307", "")
    words = re.findall(r"[a-z0-9]+", spaced.replace("ı", "i"))
    bracketed = re.search(r"[(\[]\s*[a-z]\w*\s*[)\]]\W*$", spaced)
    unit = words.pop() if len(words) > 1 and (bracketed or words[-1] in (*_METRES, *_DEGREES, "m3")) else ""
    column = _COLUMNS.get("".join(words))
    if column is None:
        return None
    return ("opening_m3" if (column, unit) == ("opening_m", "m3") else column), unit


def _scale(heading: str, column: str, unit: str, *, line: int, notes: list[str]) -> float:
    own = column.partition("_")[2]
    if own and not unit:
        notes.append(f"The column {heading!r} has no unit, and was taken to be in {own}.")
    elif own in _METRES and unit in _METRES:
        return _METRES[unit] / _METRES[own]
    elif unit != own and (own or unit not in (*_DEGREES, "e" if column == "longitude" else "n")):
        raise InputError(f"Line {line}: the unit of {heading!r} is not known. Give {column} in {own or 'degrees'}.")
    return 1.0


def _numbers(words: list[str], column: str, lines: list[int], delimiter: str) -> list[float]:
    # A comma is a decimal mark unless the column also has points, or it could group thousands throughout.
    commas = [word for word in words if "," in word]
    grouping = all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", word) for word in commas) and delimiter != ";"
    if commas and not grouping and not any("." in word for word in words):
        words = [word.replace(",", ".") for word in words]
    if column in _MAY_BE_EMPTY:
        words = [word or "0" for word in words]
    return [number(word.removesuffix("°"), column, line) for word, line in zip(words, lines, strict=True)]
