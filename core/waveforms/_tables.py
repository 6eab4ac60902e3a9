"""Reads small tables with named columns, with the encodings, times and numbers that catalogs come in."""

import csv
import os
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from lxml import etree

from core._base.errors import InputError
from core._io.delimited import unwrapped
from core._io.grid import Grid
from core._io.limits import MAX_BYTES, MAX_COLUMNS, MAX_LINE_BYTES
from core._io.numbers import MISSING, as_text, numbers_of
from core._io.options import Options
from core._io.parquet import is_parquet
from core._io.reading import Reading
from core._io.text import lines_of
from core._io.times import read_times
from core._io.unpack import is_workbook
from core._io.writing import GUARDED_START
from core.catalogs import xml_as_utf8
from core.waveforms._records import TIME

_HEAD_LINES = 50
_DELIMITERS = ",;\t| "


def content_of(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def xml_root(content: bytes, name: str) -> Any:
    content = xml_as_utf8(content, [])
    if b"<!ENTITY" in content or b"<!DOCTYPE" in content:
        raise InputError(f"{name} has a DOCTYPE or XML entities, which its format does not use. Remove them.")
    try:
        return etree.fromstring(content, etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError as error:
        raise InputError(f"{name} is damaged or cut short at line {error.lineno}. Export it again.") from None


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line.rstrip("\n").replace("\r", " ")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _roles(titles: list[str], headings: Mapping[str, str]) -> dict[str, int]:
    words = [re.sub(r"[\W_]", "", title.casefold()) for title in titles[:MAX_COLUMNS]]
    columns: dict[str, int] = {}
    for role, pattern in headings.items():
        for choice in pattern.split():  # The first choice that is present wins.
            if found := [at for at, word in enumerate(words) if re.fullmatch(choice, word)]:
                columns.setdefault(role, found[0])
    return columns


class Table:
    """`headings` gives each role the pattern of its heading, in lower case and with only letters and digits."""

    def __init__(self, content: bytes, name: str, headings: Mapping[str, str], required: Sequence[str]) -> None:
        self.name, self.notes = name, list[str]()
        wanted = f"It needs a row of headings with {', '.join(required)}, and rows below it."
        if is_workbook(content) or is_parquet(content):
            raise InputError(f"{name} is a workbook or a Parquet file. Save it as CSV.")
        lines = unwrapped(lines_of(content, name, self.notes))
        texts = [line[:MAX_LINE_BYTES] for line in lines.to_pylist()]
        # The catalogs' reader knows a table by its rows of numbers, and picks may have none.
        trials = [(at, mark) for at in range(min(len(texts), _HEAD_LINES)) for mark in _DELIMITERS]
        top, mark = max(trials, key=lambda trial: len(_roles(_cells(texts[trial[0]], trial[1]), headings)))
        titles = _cells(texts[top].lstrip("#% "), mark)
        self.columns = _roles(titles, headings)
        rows = {
            number: cells
            for number, text in enumerate(texts[top + 1 :], start=top + 2)
            if re.search(r"[^\W_]", text) and text[0] not in "#%" and (cells := _cells(text, mark)) != titles
        }
        if not rows:
            raise InputError(f"{name} holds no table. {wanted}")
        if missing := [role for role in required if role not in self.columns]:
            raise InputError(f"{name} has no column for {' or '.join(missing)}. {wanted}")
        for number, cells in rows.items():
            if any(cells[len(titles) :]) or len(cells) <= max(self.columns[role] for role in required):
                raise InputError(
                    f"{name}, line {number}: there are {len(cells)} cells under {len(titles)} headings, in "
                    f"{texts[number - 1].strip()[:60]!r}. Mend or remove the line."
                )
        columns = list(zip_longest(titles, *rows.values(), fillvalue=""))[: len(titles)]
        arrays = [pa.array(column[1:], pa.large_string()) for column in columns]
        self.grid = Grid(titles, arrays, np.array(list(rows)), lines, title="".join(texts[:top]))

    def text(self, role: str) -> pd.Series:
        cells = pd.Series(as_text(self.grid.columns[self.columns[role]]).to_pylist(), dtype="str")
        return cells.str.replace(GUARDED_START, r"\1", regex=True)

    def blank(self, role: str) -> np.ndarray:
        return np.asarray(self.text(role).str.lower().isin(MISSING))

    def numbers(self, role: str, kind: str = "") -> np.ndarray:
        values, bad = numbers_of(self.grid.columns[self.columns[role]], kind or role)
        self.refuse(bad | np.isinf(values), role, "is not a number")
        return values

    def times(self, role: str, *, timezone: str | None, date: str = "") -> pd.Series:
        """UTC times, NaT where the cell is blank. The role `date` may hold the day apart."""
        roles = {"time": self.columns[role]} | ({"date": self.columns[date]} if date in self.columns else {})
        blank = self.blank(role)
        ticks = np.zeros(len(blank), dtype=np.int64)
        if not blank.all():
            reading = Reading(self.name, self.grid, roles, Options(timezone), None, self.notes)
            reading.good &= ~blank
            ticks = read_times(reading)
            self.refuse(~blank & (~reading.good | (np.abs(ticks) > 2**62 // 1000)), role, "is not a time")
        return pd.Series(ticks).astype(TIME).where(~blank)

    def refuse(self, rows: Any, role: str, fault: str) -> None:
        if (rows := np.asarray(rows)).any():
            row = int(rows.argmax())
            raise InputError(
                f"{self.name}, line {self.grid.lines[row]}: the {role.replace('_', ' ')} "
                f"{self.text(role)[row][:60]!r} {fault}. Mend or remove the line."
            )
