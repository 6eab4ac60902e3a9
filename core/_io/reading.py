"""What the steps of reading one table share."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from core._base.cautions import reworded
from core._base.geometry import Floats
from core._io.grid import Grid, Rows
from core._io.headings import Name
from core._io.numbers import Mask, numbers_of
from core._io.options import Convention, Options


@dataclass
class Fault:
    """Rows that are set aside for one reason, in which {} stands for their cells of `columns`."""

    rows: Rows
    reason: str
    columns: tuple[int, ...]


@dataclass
class Reading:
    """A grid, the column (from 0) that plays each role, and what has been noted and set aside so far."""

    noun: ClassVar[str] = "row"  # What a row is called in a note.

    name: str
    grid: Grid
    roles: dict[str, int]
    options: Options
    layout: Convention | None
    notes: list[str]
    faults: list[Fault] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.good: Mask = np.ones(len(self.grid), dtype=bool)

    def cells(self, role: str) -> pa.Array:
        return self.grid.columns[self.roles[role]]

    def heading(self, role: str) -> Name:
        return self.grid.names[self.roles[role]]

    def example(self, role: str, rows: Mask) -> str:
        """The first of some cells, as in "'01/02/2020' at line 2"."""
        row = np.array([rows.argmax()])
        return f"{self.grid.cells(self.roles[role], row)[0][:60]!r} at line {self.grid.lines[row[0]]}"

    def numbers(self, role: str) -> Floats:
        """The numbers of a role. Rows with anything else are set aside."""
        values, bad = numbers_of(self.cells(role), role)
        self.reject(bad, f"The {role.removesuffix('_km').replace('_', ' ')} {{}} is not a number.", role)
        return values

    def reject(self, rows: Mask, reason: str, *columns: str | int) -> None:
        """Set rows aside. Each keeps the first reason that it is given."""
        if (fresh := np.flatnonzero(rows & self.good)).size:
            self.good[fresh] = False
            self.faults.append(Fault(fresh, reason, tuple(self.roles[c] if isinstance(c, str) else c for c in columns)))

    def note(self, rows: Mask, sentence: str) -> None:
        """Add a note, in which {} stands for the number of the rows, if any of them is still good."""
        if count := int((rows & self.good).sum()):
            self.notes.append(reworded(sentence, sentence.replace("{}", counted(count, self.noun))))

    def reasons(self, fault: Fault, most: int | None = None) -> list[str]:
        rows = fault.rows[:most]
        if not fault.columns:
            return [fault.reason] * len(rows)
        cells = zip(*(self.grid.cells(column, rows) for column in fault.columns), strict=True)
        return [fault.reason.replace("{}", repr(" ".join(row).strip()[:60])) for row in cells]

    def set_aside(self, others: list[tuple[int, str]]) -> pd.DataFrame:
        found = [*self.grid.aside, *others]
        for fault in self.faults:
            found += zip(self.grid.lines[fault.rows].tolist(), self.reasons(fault), strict=True)
        table = pd.DataFrame(sorted(found), columns=["line", "reason"])
        return table.assign(text=self.grid.texts(table["line"].to_numpy(dtype=np.int64)))


def counted(count: int, noun: str = "event") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
