"""Finds the table in a file, and gives its columns by role as text, numbers and times."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from core._base.errors import InputError
from core._base.geometry import Floats
from core._io.cells import SPACE, TOTALS, is_comment, is_value
from core._io.degrees import read_degrees
from core._io.delimited import grid_of_text
from core._io.grid import Grid
from core._io.headings import KM_PER_UNIT, LOCAL_WORDS, PLACE_HEADINGS, TIME_HEADINGS, fold, unit_in
from core._io.kinds import TableKind
from core._io.numbers import Mask, as_text, is_missing, is_numeric, mask, numbers_of, without_grouping
from core._io.options import Columns, Options, Unsettled
from core._io.parquet import grid_of_parquet, is_parquet
from core._io.reading import Reading, counted
from core._io.text import is_text
from core._io.time_columns import one_time
from core._io.times import read_times
from core._io.unpack import is_workbook
from core._io.workbook import grid_of_workbook
from core._io.writing import GUARDED_START

_ANGLES = ("latitude", "longitude")
_UNIT_OPTIONS = dict.fromkeys(("depth_km", "top_km", "bottom_km", "thickness_km"), "depth_unit")
_UNIT_OPTIONS |= {"elevation_m": "elevation_unit"}
_MAY_BE_GROUPED = r"[-+]?[1-9]\d{0,2}([.,]\d{3})+"


def lengths_in(unit: str) -> dict[str, float]:
    """The units of length for a `Vocabulary`, each with its factor to `unit`."""
    metres = {name: km * 1000 for name, km in KM_PER_UNIT.items()} | {"cm": 0.01, "mm": 0.001}
    return {name: size / metres[unit] for name, size in metres.items()}


def find_grid(
    content: bytes, name: str, kind: TableKind, notes: list[str], *, most_lines: int | None = None
) -> Grid | None:
    """The table in an opened file, which is text, a workbook or Parquet. None if it holds no table."""
    if is_parquet(content):
        return grid_of_parquet(content, name, kind, notes)
    if is_workbook(content):
        return grid_of_workbook(content, name, kind, notes, most_lines=most_lines)
    return grid_of_text(content, name, kind, notes, most_lines=most_lines) if is_text(content) else None


def read_table(
    content: bytes,
    name: str,
    kind: TableKind,
    notes: list[str],
    *,
    wanted: str,
    options: Options | None = None,
    guess: Callable[[Grid, str, list[str]], Columns] | None = None,
) -> "Table":
    """The table in an opened file, with all the roles that its kind requires. `wanted` tells a user what those are.

    `guess` is given the grid, name and notes, and chooses columns that headings do not, unless the user has chosen.
    """
    grid, options = find_grid(content, name, kind, notes), options or Options()
    if grid is not None and guess is not None and not options.columns:
        options = replace(options, columns=guess(grid, name, notes))
    if grid is None or not (any(grid.headings) or options.columns):
        raise InputError(f"{name} holds no table with headings. {wanted}")
    table = Table(name, grid, kind, options, notes)
    if missing := [role for role in kind.required if role not in table.roles]:
        raise InputError(f"{name} has no column for {' or '.join(missing)}. {wanted}")
    if not kind.key_among(list(table.roles)):
        raise InputError(f"{name} has no column for {' and '.join(kind.keys[0])}. {wanted}")
    table.check_lines()
    if not len(grid):
        raise InputError(f"{name} has no rows under its headings. {wanted}")
    return table


class Table(Reading):
    """A table in which every row counts. Where a `Reading` sets a row aside, this raises an error naming its line."""

    def __init__(self, name: str, grid: Grid, kind: TableKind, options: Options, notes: list[str]) -> None:
        super().__init__(name, grid, {}, options, None, notes)
        self.kind = kind
        self.candidates: dict[str, list[int]] = {}  # All the columns that could play each role, the best first.
        self._assign()
        names, unknown = grid.names, {}
        ranks = [(bool(name.words & LOCAL_WORDS), self.factor(at) != 1, name.rank) for at, name in enumerate(names)]
        for at in sorted(range(len(names)), key=ranks.__getitem__):
            if kind.is_role(role := names[at].meaning or "") and role:
                units = kind.vocabulary.units.get(role)
                if units is None or names[at].unit in ("", *units):
                    self.candidates.setdefault(role, []).append(at)
                else:
                    unknown[role] = at
        self.roles = {role: columns[0] for role, columns in self.candidates.items()}
        for role in (role for role in unknown if role not in self.roles):
            fault = f"unit of {grid.label(unknown[role])} is not known"
            if role not in kind.optional:
                raise InputError(f"{name}: the {fault}. Give it in {next(iter(kind.vocabulary.units[role]))}.")
            notes.append(f"The {fault}, so that column was not used.")

    def _assign(self) -> None:
        """Give the columns that the user chose their roles, and take those roles from all others."""
        names, roles = self.grid.names, self.kind.vocabulary.spellings
        for at, name in enumerate(names):
            if name.meaning in self.options.columns:
                names[at] = name._replace(meaning=None)
        headings = [fold(heading).strip() for heading in self.grid.headings]
        for role, column in self.options.columns.items():
            if role not in roles or not self.kind.is_role(role):
                known = ", ".join(filter(self.kind.is_role, roles))
                raise Unsettled(f"{self.name} needs no column for {role!r}, so choose among {known}.", "columns")
            if column is None:
                continue
            if isinstance(column, str):
                at = headings.index(fold(column).strip()) if fold(column).strip() in headings else -1
            else:
                at = column - 1
            if not 0 <= at < len(names):
                raise Unsettled(f"{self.name} has no column {column!r}, so give another for {role}.", "columns")
            units = self.kind.vocabulary.units.get(role, {})
            written = unit_in("".join(re.findall(r"[(\[].*", headings[at])))
            unit = next((unit for unit in (names[at].unit, written, *sorted(names[at].words)) if unit in units), "")
            names[at] = names[at]._replace(meaning=role, unit=unit)

    def factor(self, column: int) -> float:
        """From the unit in a column's heading, or else the one that the user gave, to our own."""
        name = self.grid.names[column]
        units = self.kind.vocabulary.units.get(name.meaning or "", {})
        return units.get(name.unit or self._given_unit(name.meaning or "") or "", 1.0)

    def _given_unit(self, role: str) -> str | None:
        option = _UNIT_OPTIONS.get(role)
        return getattr(self.options, option) if option else None

    def has_unit(self, role: str) -> bool:
        """Whether the heading or the user has said what unit a role is in."""
        return bool(self.heading(role).unit or self._given_unit(role))

    def check_lines(self) -> None:
        """Refuse a line that is a broken row. Comments, and prose such as a footer, are only noted."""
        lines = np.array([line for line, _ in self.grid.aside], dtype=np.int64)
        for (line, reason), text in zip(self.grid.aside, self.grid.texts(lines), strict=True):
            is_title = line <= self.grid.title.count("\n")
            if not (_is_prose(text, self.grid) or is_title or is_comment(text) or TOTALS.match(text)):
                raise InputError(f"{self.name}, line {line}: {_lower(reason)} Mend or remove {text[:60]!r}.")
        if len(lines):
            self.notes.append(
                f"Taken as comments, and left out: {counted(len(lines), 'line')}, the first at line {lines.min()}."
            )

    def refuse_twins(self) -> None:
        """Refuse two columns for one role, where the choice between them would be a guess."""
        for role, columns in self.candidates.items():
            if columns[1:] and (role in _ANGLES or role not in PLACE_HEADINGS):
                other = self.grid.label(columns[1])
                raise InputError(f"{self.name}: two columns both give {role}. Remove or rename {other}.")

    def note_unused(self, telling: str = ".") -> None:
        """Name the columns that have no role, if the pattern `telling` is found in their headings."""
        unused = [
            heading.strip()[:40]
            for at, heading in enumerate(self.grid.headings)
            if at not in self.roles.values() and re.search(telling, fold(heading).strip())
        ]
        if unused:
            self.notes.append(f"These columns were not used: {', '.join(unused[:20])}.")

    def reject(self, rows: Mask, reason: str, *columns: str | int) -> None:
        super().reject(np.asarray(rows), reason, *columns)
        if self.faults:
            line, reason = self.grid.lines[self.faults[0].rows[0]], self.reasons(self.faults[0], 1)[0]
            raise InputError(f"{self.name}, line {line}: {_lower(reason)}")

    def refuse(self, rows: Any, role: str, fault: str) -> None:
        """Raise an error for the first of some rows, as in "the latitude '140' is not within ±90°"."""
        self.reject(rows, f"The {role} {{}} {fault}. Mend or remove the line.", role)

    def text(self, column: str | int) -> pd.Series:
        """The cells of a role or a column, without the apostrophe that guards them from spreadsheets."""
        cells = self.cells(column) if isinstance(column, str) else self.grid.columns[column]
        return pd.Series(pd.array(pc.replace_substring_regex(as_text(cells), GUARDED_START, r"\1"), dtype="str"))

    def degrees(self, role: str) -> Floats:
        """The "latitude" or "longitude" in degrees north or east, NaN where there is none."""
        return read_degrees(self, role)

    def numbers(self, role: str) -> Floats:
        """The numbers of a role in our own unit, NaN where there is none."""
        cells, factor = self.cells(role), self.factor(self.roles[role])
        if not is_numeric(cells) and role not in (*PLACE_HEADINGS, *TIME_HEADINGS):
            cells = self._ungrouped(role, is_large=factor < 1 or (factor == 1 and role in self.kind.large))
        if (given := self._given_unit(role)) and self.kind.vocabulary.units.get(role, {}).get(given, factor) != factor:
            label = self.grid.label(self.roles[role])
            self.notes.append(f"The heading {label} names its own unit, so the unit {given} was not used.")
        values, bad = numbers_of(cells, "" if role == "depth_km" else role)
        if bad.any():  # Cells may repeat the column's unit, or have Fortran's exponent.
            units = [unit for unit, size in self.kind.vocabulary.units.get(role, {}).items() if size == factor]
            ending = "|".join(units + ["°"] * ("deg" in units))
            bare = pc.replace_substring_regex(as_text(cells), rf"(?i)(\d) ?({ending})$", r"\1")
            rows = bad.copy()
            values[rows], bad[rows] = numbers_of(pc.replace_substring_regex(bare.filter(rows), "[dD]", "e"))
        self.refuse(bad | (np.isinf(values) & (role not in self.kind.unbounded)), role, "is not a number")
        return values * factor

    def times(self, columns: Mapping[str, int] | None = None) -> pd.Series:
        """UTC times, NaT where there is none. They come from all the columns of date and time, or from `columns`."""
        roles = {role: at for role, at in (columns or self.roles).items() if role in TIME_HEADINGS}
        roles = one_time(self.grid, roles, set())
        first = next(role for role in ("time", "date", "year") if role in roles)
        blank = is_missing(as_text(self.grid.columns[roles[first]]))
        ticks = np.zeros(len(blank), dtype=np.int64)
        if not blank.all():
            reading = Reading(self.name, self.grid, roles, self.options, None, self.notes)
            reading.good &= ~blank
            ticks = read_times(reading)
            bad = ~blank & (~reading.good | (np.abs(ticks) > 2**62 // 1000))  # Records count in nanoseconds.
            shown = sorted(roles.values())
            self.reject(bad, "The time {} is not a time. Write it as 1999-08-17 00:01:39.", *shown)
        return pd.Series(ticks).astype("datetime64[us, UTC]").where(~blank)

    def _ungrouped(self, role: str, *, is_large: bool) -> Any:
        """The cells without marks between thousands. The table's other numbers tell whether 1,381 has one."""
        cells, marks = as_text(self.cells(role)), self._decimal_marks
        if is_large and len(marks) == 1:
            plain = without_grouping(cells, marks)
            changed = mask(pc.not_equal(plain, cells))
            self.note(changed, f"Marks between thousands were dropped from the {role} of {{}}.")
            return plain
        commas = mask(pc.match_substring(cells, ","))
        is_open = marks == "." or (is_large and not marks and self.grid.delimiter != ";")
        if is_open and mask(pc.match_substring_regex(cells.filter(commas), f"^{_MAY_BE_GROUPED}$")).all():
            self.refuse(commas, role, "can be read in two ways, and needs a decimal point or no comma")
        return cells

    @cached_property
    def _decimal_marks(self) -> str:
        """The marks, of point and comma, that are certainly decimal somewhere in the table."""
        certain = [
            cell
            for role, at in self.roles.items()
            if role not in (*self.kind.labels, *TIME_HEADINGS)
            for cell in self.grid.sample(at)
            if role in _ANGLES or not re.fullmatch(_MAY_BE_GROUPED, cell)
        ]
        return "".join(mark for mark in ".," if any(re.search(rf"[{mark}]\d+(?![\d.,])", cell) for cell in certain))


def _is_prose(line: str, grid: Grid) -> bool:
    """Whether a line is certainly no row that was cut off or written with another delimiter."""
    values = [is_value(word) for word in line.split()]
    if grid.delimiter == SPACE:
        return not any(values) and len(values) >= len(grid.headings)
    return not re.search(r"[,;|\t]", line.rstrip(",;|\t ")) and len(values) > 1 and not values[0] and sum(values) < 2


def _lower(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
