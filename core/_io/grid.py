"""A table as it stands in its file, before any column has a meaning."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from core._io.headings import Name, Vocabulary, unit_in
from core._io.numbers import MISSING, as_text, is_missing

Rows = NDArray[np.int64]

_SAMPLE = 200
_LONGEST_TEXT = 500


@dataclass
class Grid:
    """`lines` has each row's line in the file, from 1, and `aside` the line and reason of those that made no row."""

    vocabulary: Vocabulary
    headings: list[str]
    columns: list[pa.Array]
    lines: Rows
    source: pa.Array | pd.DataFrame  # The lines of a text, or the typed table of a Parquet file or a DataFrame.
    units: list[str] = field(default_factory=list)
    aside: list[tuple[int, str]] = field(default_factory=list)
    title: str = ""
    has_header: bool = True
    is_own: bool = False  # QuakeLens wrote it, so every cell is meant exactly as it stands.
    delimiter: str = ""
    _samples: dict[int, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def names(self) -> list[Name]:
        names = self.vocabulary.names_of(self.headings)
        for at, (name, unit) in enumerate(zip(names, self.units, strict=False)):
            below = self.vocabulary.name_of(f"time ({unit})")
            words, offset = name.words | (below.words - {"time"}), name.offset or below.offset
            names[at] = name._replace(words=words, offset=offset, unit=name.unit or unit_in(unit))
        return names

    def label(self, column: int) -> str:
        """A column's name in a sentence."""
        return repr(self.headings[column][:40]) if self.headings[column] else f"column {column + 1}"

    def sample(self, column: int) -> list[str]:
        """Some values from all through a column."""
        if column not in self._samples:
            rows = np.linspace(0, len(self) - 1, min(len(self), _SAMPLE)).round().astype(np.int64)
            cells = self.cells(column, rows)
            if len(self) > _SAMPLE and sum(cell.lower() not in MISSING for cell in cells) < 10:
                filled = np.flatnonzero(~is_missing(as_text(self.columns[column])))
                cells = self.cells(column, filled[:: len(filled) // _SAMPLE + 1])
            self._samples[column] = [cell[:_LONGEST_TEXT] for cell in cells if cell.lower() not in MISSING]
        return self._samples[column]

    def cells(self, column: int, rows: Rows) -> list[str]:
        chosen = self.columns[column].take(rows)
        if pa.types.is_timestamp(chosen.type) and chosen.type.tz:
            return [text and f"{text}Z" for text in as_text(chosen.cast(pa.timestamp(chosen.type.unit))).to_pylist()]
        return list(as_text(chosen).to_pylist())

    def texts(self, lines: Rows) -> list[str]:
        """The given lines, as the file has them."""
        if isinstance(self.source, pd.DataFrame):
            columns = [self.cells(column, lines - 1) for column in range(len(self.columns))]
            return [",".join(cells)[:_LONGEST_TEXT] for cells in zip(*columns, strict=True)]
        text = pc.utf8_slice_codeunits(self.source.take(lines - 1), 0, _LONGEST_TEXT)
        return list(pc.utf8_rtrim(text, "\n").to_pylist())
