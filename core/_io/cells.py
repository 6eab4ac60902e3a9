"""Cuts one line of text into cells, and fits them to the columns of a table."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

from core._io import written_times
from core._io.numbers import number_in

SPACE = " "  # As a delimiter: any run of spaces and tabs.
GLUE = "\x1f"  # Stands for a space within a cell while a line is cut at spaces.
COMMENT = r"[ \t]*\"?(?:#|%|!|//|\*|```|</?[A-Za-z][^<>]*>[ \t]*\n?$)"
RULE = r"[\s\-=_.*+|:,;\"~]*$"
# SUM and MEAN in capitals may be the codes of stations.
TOTALS = re.compile(r'[\s",;|]*((?i:(grand |genel )?(totals?|toplam|average|ortalama))|Sum|Mean)([\s",;|:]|$)')
STAMP_GAP = r"(\d[-/.][0-9A-Za-z]+[-/.]\d+) +(\d\d?:\d)"
STAMP_TAIL = r"(:\d\d(?:[.,]\d+)?) ((?:[AP]M|UTC|GMT)\b)"

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?![^ \t\n])|([^ \t\n]+)')
_MARK_IN_FIRST_CELL = re.compile(r"[ \t]*(#N/A|#[A-Z/0]+[!?]|\*)[,;|\t]")  # A spreadsheet's error, or no value.
_ZEROS = str.maketrans("123456789", "000000000")


@dataclass
class Shape:
    """How the lines of a text make a table. Lines count from 0."""

    delimiter: str
    headings: list[str]
    header: int | None = None
    start: int = 0
    units: list[str] = field(default_factory=list)
    glue: tuple[str, ...] = ()  # Patterns of the spaces within a time, at which a line is not cut.
    spill: int | None = None  # The column of free text, which may hold the delimiter.
    least: int | None = None  # How many cells a row needs, if it may leave off the last ones.
    least_in_place: int | None = None  # Fewer than `least` will do, if the cells look like those of their columns.
    forms: list[set[str]] = field(default_factory=list)  # How the cells of each column look in complete rows.
    widths: Counter[int] = field(default_factory=Counter)  # How many of the first rows have each number of cells.
    spans: list[tuple[int, int]] = field(default_factory=list)  # Where the columns of an aligned table lie.
    open_ended: bool = False  # The last column takes whatever follows, which may be nothing.
    blank_ends: bool = False  # A row that leaves off cells may end in a blank one, as a row that is cut off does.
    mend: Callable[[str, int], list[str]] | None = None  # A layout's own way to cut, given a line and the width.

    def cells(self, line: str) -> list[str]:
        if self.glue:
            for gap in self.glue:
                line = re.sub(gap, rf"\1{GLUE}\2", line)
            return [cell.replace(GLUE, " ") for cell in cut(line, SPACE)]
        return cut(line, self.delimiter)

    def row(self, line: str) -> list[str] | None:
        """A cell for each column, or None if it is not certain which cell belongs where."""
        width = len(self.headings)
        cells = self.mend(line, width) if self.mend else self.cells(line)
        if not cells:
            return None
        if self.open_ended and len(cells) >= width - 1:
            return [*cells[: width - 1], " ".join(" ".join(cells[width - 1 :]).split())]
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        if len(cells) == width:
            return cells
        if len(cells) > width:
            return self._spilled(cells)
        if self.delimiter == SPACE and (gapped := self._with_gaps(line)):
            return gapped
        if self.may_end_after(cells) or self._are_in_place(cells):
            return cells + [""] * (width - len(cells))
        return None

    def may_end_after(self, cells: list[str]) -> bool:
        """Whether a row has all the cells that the reader is after."""
        return self.least is not None and len(cells) >= self.least and bool(self.blank_ends or cells[-1].strip())

    def _are_in_place(self, cells: list[str]) -> bool:
        """Whether a short row lacks its last cells, and not earlier ones, whose loss would have moved the rest."""
        if self.least_in_place is None or len(cells) < self.least_in_place:
            return False
        if not self.forms:
            return self.delimiter != SPACE
        lacking, gain = len(self.headings) - len(cells), 0
        # Where short rows are a habit of the file, one odd cell is too little to speak against a row.
        tolerated = int(sum(count for width, count in self.widths.items() if width < len(self.headings)) > 1)
        # Between spaces any blank cell vanishes, so there a tie is not enough. Nor is it for a lone row that ends
        # with its time or its place, since it may be cut off within them.
        if self.delimiter == SPACE or (len(cells) == self.least_in_place and self.widths[len(cells)] < 2):
            tolerated = -1
        for at in reversed(range(len(cells))):
            form = form_of(cells[at])
            gain += (form in self.forms[at + lacking]) - (form in self.forms[at]) if form else 0
            if gain > tolerated:
                return False
        return True

    def _spilled(self, cells: list[str]) -> list[str] | None:
        if self.spill is None:
            return None
        end = self.spill + len(cells) - len(self.headings) + 1
        words = cells[self.spill : end]
        # A number at either end may have been pushed here from its own column.
        if (is_value(words[0]) and words[1].lower() != "km") or (end < len(cells) and is_value(words[-1])):
            return None
        return [*cells[: self.spill], self.delimiter.join(words), *cells[end:]]

    def _with_gaps(self, line: str) -> list[str] | None:
        """A row with blank cells, in a table that is aligned or has exactly one space between cells."""
        if not self.spans:
            cells = _by_csv(line.rstrip("\n"), SPACE, padded=False)
            return cells if len(cells) == len(self.headings) and "" in cells else None
        cells = [""] * len(self.spans)
        for start, end in token_spans(line, glue=self.glue):
            under = [at for at, (left, right) in enumerate(self.spans) if start < right and end > left]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = line[start:end]
        return cells


def cut(line: str, delimiter: str) -> list[str]:
    line = line.removesuffix("\n")
    if delimiter == SPACE:
        return [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(line)]
    return _by_csv(line, delimiter, padded=True) if '"' in line else line.split(delimiter)


def token_spans(line: str, *, glue: tuple[str, ...]) -> list[tuple[int, int]]:
    for gap in glue:
        line = re.sub(gap, lambda found: found[0].replace(" ", GLUE), line)
    return [found.span() for found in _TOKEN.finditer(line)]


def is_value(cell: str) -> bool:
    """Whether a cell is a number, an angle, a date or a clock time."""
    return _is_value(cell.strip()[:80].translate(_ZEROS))


def form_of(cell: str) -> str:
    """How a cell looks: 40.25 and -7.50 are both "0.00", and all words are "a"."""
    return re.sub(r"^[-+]?0+", "0", cell.strip().translate(_ZEROS)) if is_value(cell) else "a" * bool(cell.strip())


def is_comment(line: str) -> bool:
    return re.match(COMMENT, line) is not None and not _MARK_IN_FIRST_CELL.match(line)


def is_rule(line: str) -> bool:
    """Whether a line is blank, or only dashes or delimiters."""
    return re.match(RULE, line) is not None


@lru_cache(maxsize=8192)
def _is_value(form: str) -> bool:
    if "0" not in form:
        return False
    roles = ("latitude", "longitude") if "°" in form or " " not in form else ()
    return (
        any(number_in(form, role) is not None for role in ("", *roles))
        or written_times.kind_of(form) > written_times.BLANK
    )


def _by_csv(line: str, delimiter: str, *, padded: bool) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=padded), [])
    except csv.Error:
        return line.split(delimiter)
