"""Reads the input files of Coulomb 4, which list the values of an .inp file under the headings ValName and Value."""

import csv
import re

from core._base.errors import InputError
from core.stress._fields import number
from core.stress._inp import Values, coulomb_model, elements_of, key_of
from core.stress._model import SlipModel

_HEADING = re.compile(r"(?=.*Value)(?=.*?([,;\t|])).*\bVal[ _]?Name\b", re.IGNORECASE)
# Coulomb 4 has a short and a long label for many values. These are how they start.
_SETTINGS = {"PR1": "PR1|POISSON", "E1": "E1|YOUNG", "DEPTH": "DEPTH", "FRIC": "FRIC", "FIXED": "FIXED"}
_OF_A_FAULT = {
    "X-start": "XSTART",
    "Y-start": "YSTART",
    "X-fin": "XFIN",
    "Y-fin": "YFIN",
    "Kode": "KODE",
    "rt.lat": "RTLAT|RIGHTLAT|RAKE",
    "reverse": "REVERSE|NETSLIP",
    "dip-angle": "DIP",
    "top": "TOP",
    "bot": "BOT",
}
_OPTIONAL = {"IRAKE": "IRAKE", "Comment": "COMMENT"}
_BLOCK = re.compile("GRID|SIZE|CROSS|MAP")

_Fault = dict[str, tuple[str, int]]  # Each cell, with the number of its line.


def is_coulomb_csv(lines: list[str]) -> bool:
    return any(_HEADING.match(line[:200]) for line in lines[:20])


def read_coulomb_csv(lines: list[str], *, name: str, notes: list[str]) -> SlipModel:
    header: Values = {}
    blocks: dict[str, Values] = {}
    faults: list[_Fault] = []
    block, first_fault, rake_label = None, 0, False
    for line, label, cells in _rows(lines):
        key = key_of(re.sub(r"\[.*?\]", "", label))
        if heading := _BLOCK.match(key):
            if heading[0].lower() in blocks:
                raise InputError(f"Line {line}: {label[:40]!r} comes twice. A file holds one model.")
            block = blocks[heading[0].lower()] = {}
        elif not cells or key.startswith("SAVED"):
            continue
        elif block is not None:
            block[key] = (_only_number(cells, label, line), line)
        elif part := _meaning(key, _OF_A_FAULT | _OPTIONAL):
            # Further faults stand in further columns, or repeat the labels below.
            if faults and part in faults[first_fault]:
                first_fault = len(faults)
            faults += [{} for _ in range(first_fault + len(cells) - len(faults))]
            for fault, cell in zip(faults[first_fault:], cells, strict=False):
                fault[part] = (cell, line)
            rake_label = rake_label or key.startswith("RAKE")
        elif setting := key if re.fullmatch("S[123](DR|DP|IN|GD)", key) else _meaning(key, _SETTINGS):
            header[setting] = (_only_number(cells, label, line), line)
    if not faults:
        raise InputError("The file lists no fault (X-start, Y-start, ...). Is it cut off?")
    by_rake = {number(*_cell(each, "IRAKE")) != 0 if "IRAKE" in each else rake_label for each in faults[:1]}
    by_rake |= {number(*_cell(each, "IRAKE")) != 0 for each in faults if "IRAKE" in each}
    if len(by_rake) > 1:
        raise InputError("IRAKE differs between the faults. Give all of them by rake, or none.")
    blocks = {heading: values for heading, values in blocks.items() if values}
    _drop_section_outside_grid(blocks, notes)
    elements = elements_of([_as_line(fault, at) for at, fault in enumerate(faults, 1)])
    return coulomb_model(header, elements, blocks, by_rake=by_rake.pop(), title="", name=name, notes=notes)


def _rows(lines: list[str]) -> list[tuple[int, str, list[str]]]:
    """The line, the label and the values of each row under the headings."""
    first, delimiter = next((at, found[1]) for at, line in enumerate(lines, 1) if (found := _HEADING.match(line[:200])))
    headings = [key_of(cell) for cell in _cells(lines[first - 1], delimiter, first)]
    if "VALNAME" not in headings:
        raise InputError(f"Line {first}: ValName must be a heading of its own. Mend the line.")
    named = headings.index("VALNAME")
    start = next((at for at, heading in enumerate(headings) if heading.startswith("VALUE")), named + 1)
    others = {at for at, heading in enumerate(headings) if not re.match(r"VALUE|VAR\d|FAULT|\d*$", heading)}
    rows = []
    for line, text in enumerate(lines[first:], first + 1):
        cells = _cells(text, delimiter, line)
        label = cells[named] if named < len(cells) else ""
        values = [cell for at, cell in enumerate(cells) if at >= start and at not in others]
        while values and values[-1].upper() in ("", "NAN"):
            values.pop()
        if key_of(label) != "COMMENT":
            values = [(value if delimiter == "," else value.replace(",", ".")).strip("'") for value in values]
        if label and not text.lstrip().startswith("#"):
            rows.append((line, label, values))
    return rows


def _cells(text: str, delimiter: str, line: int) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        raise InputError(f"Line {line}: {text[:40]!r} is not a label and a value. Mend it.") from None


def _meaning(key: str, starts: dict[str, str]) -> str:
    return next((meaning for meaning, start in starts.items() if re.match(start, key)), "")


def _only_number(cells: list[str], label: str, line: int) -> float:
    return number(",".join(cells), label[:40], line)


def _cell(fault: _Fault, part: str) -> tuple[str, str, int]:
    return fault[part][0], part, fault[part][1]


def _as_line(fault: _Fault, at: int) -> tuple[int, str]:
    """The fault as an .inp file has it."""
    line = min(line for _, line in fault.values())
    if missing := [part for part in _OF_A_FAULT if part not in fault]:
        raise InputError(f"Line {line}: fault {at} has no {missing[0]}. Is the file cut off, or a comma astray?")
    numbers = " ".join(repr(number(*_cell(fault, part))) for part in _OF_A_FAULT)
    return line, f"1 {numbers} {fault.get('Comment', ('', 0))[0]}"


def _drop_section_outside_grid(blocks: dict[str, Values], notes: list[str]) -> None:
    """Coulomb 4 sometimes saves longitudes and latitudes where the section's ends in km belong."""
    grid, section = blocks.get("grid", {}), blocks.get("cross", {})
    for axis in "XY":
        keys = (f"START{axis}", f"FINISH{axis}")
        if all(key in grid and key in section for key in keys):
            low, high = (grid[key][0] for key in keys)
            if not all(low <= section[key][0] <= high for key in keys):
                notes.append("The cross section leaves the grid, and was set aside.")
                del blocks["cross"]
                return
