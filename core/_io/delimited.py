"""Cuts a whole text into a grid. Arrow takes the regular lines, and Python the few others."""

import codecs
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from core._base.errors import InputError
from core._base.threads import report
from core._io.cells import COMMENT, GLUE, SPACE, TOTALS, Shape, cut, is_comment, is_rule
from core._io.grid import Grid, Rows
from core._io.kinds import TableKind
from core._io.limits import MAX_LINE_BYTES, check_table
from core._io.numbers import Mask, mask
from core._io.reading import counted
from core._io.shape import find_shape, header_cells, is_data
from core._io.text import bytes_of, lines_of

HEAD_LINES = 1000
_BLOCK_LINES = 2**16
_FOOT_LINES = 5
_MOST_LINES_IN_A_CELL = 100
_ENOUGH_FAULTS = 50_000


def grid_of_text(
    content: bytes, name: str, kind: TableKind, notes: list[str], *, most_lines: int | None = None
) -> Grid | None:
    """The table in a text, or None if there is none."""
    own_header = ",".join(kind.own_header).encode()
    looks_own = bool(own_header) and content.removeprefix(codecs.BOM_UTF8).startswith(own_header)
    source = lines_of(content, name, notes, verbatim=looks_own)
    lines = kind.table_lines(_unwrapped(source.slice(0, most_lines)))
    lines, totals = _without_totals(lines)
    head = _head(lines)
    shape = find_shape(kind, head)
    if shape is None:
        return None
    check_table(len(lines), len(shape.headings), name)
    cutter = _Cutter(kind, shape, lines, name)
    cutter.aside += [
        (at + 1, "The line stands above the headings.")
        for at in range(shape.header or 0)
        if is_data(head[at], shape.delimiter, max(kind.least_values, 2))
        and len(shape.cells(head[at])) == len(shape.headings)
    ]
    cutter.aside += [(at + 1, "The line sums up the table, and is not a row of it.") for at in totals]
    cutter.ends_abruptly = not content.endswith((b"\n", b"\r"))
    blocks = []
    for start in range(shape.start, len(lines), _BLOCK_LINES):
        report("Reading the rows", start / len(lines))
        blocks.append(cutter.block(start))
        if len(cutter.aside) > max(_ENOUGH_FAULTS, 0.9 * (start + _BLOCK_LINES)):
            line, reason = cutter.aside[0]
            raise InputError(f"Most lines of {name} are not rows of its table. At line {line}: {reason}")
    if short := cutter.short_rows:
        notes.append(f"The last cells, lacking in {counted(len(short), 'row')} from line {short[0]}, were left blank.")
    columns = [
        pa.concat_arrays([pa.array([], pa.large_string()), *(cells.pop(0) for _, cells in blocks)])
        for _ in shape.headings
    ]
    numbers = np.concatenate([np.zeros(0, dtype=np.int64), *(numbers for numbers, _ in blocks)])
    is_own = (
        bool(own_header)
        and head[0].encode().startswith(own_header)
        and all(re.match(r'[^,]*Z"?,', line) for line in head[1:2])
    )
    title = "".join(head[: shape.header if shape.header is not None else numbers[0] - 1 if len(numbers) else 0])
    headed = shape.header is not None
    return Grid(
        kind.vocabulary,
        shape.headings,
        columns,
        numbers,
        source,
        shape.units,
        cutter.aside,
        title,
        headed,
        is_own,
        shape.delimiter,
    )


def _head(lines: pa.Array) -> list[str]:
    return list(pc.utf8_slice_codeunits(lines.slice(0, HEAD_LINES), 0, 20_000).to_pylist())


def _without_totals(lines: pa.Array) -> tuple[pa.Array, list[int]]:
    """The lines with a spreadsheet's totals at their foot blanked, and where those were."""
    start = max(len(lines) - _FOOT_LINES, 1)
    foot = lines[start:].to_pylist()
    totals = [at for at, line in enumerate(foot, start) if TOTALS.match(line)]
    if not totals or not all(TOTALS.match(line) or is_rule(line) for line in foot[totals[0] - start :]):
        return lines, []
    blanks = pa.array(["\n"] * (len(lines) - totals[0]), lines.type)
    return pa.concat_arrays([lines[: totals[0]], blanks]), totals


def _unwrapped(lines: pa.Array) -> pa.Array:
    """A spreadsheet that took each line for one cell saves it in quotes, with the quotes inside doubled."""
    whole = r'^"((?:[^"]|"")*)"[,;\t]*\n$'
    top = [line for line in _head(lines)[:50] if not is_rule(line)]
    if sum(bool(re.match(whole, line[:2000])) for line in top) <= len(top) / 2:
        return lines
    bare = pc.replace_substring(pc.replace_substring_regex(lines, whole, "\\1\n"), '""', '"')
    return pc.if_else(pc.match_substring_regex(lines, whole), bare, lines)


class _Cutter:
    def __init__(self, kind: TableKind, shape: Shape, lines: pa.Array, name: str) -> None:
        self.kind, self.shape, self.lines, self.name = kind, shape, lines, name
        self.aside: list[tuple[int, str]] = []
        self.header = "" if shape.header is None else lines[shape.header].as_py()
        self.above = set(lines.slice(0, shape.start).to_pylist())
        self.short_rows: list[int] = []
        self.ends_abruptly = False  # The last line has no line end, as when a file is cut off.
        self.resume = 0  # The line after a row that ran over several lines.
        more = len(shape.headings) - 1
        if shape.delimiter == SPACE:
            self.regular = rf'^[ \t]*[^\s"\v]+(?:[ \t]+[^\s"\v]+){{{more}}}[ \t]*\n$'
        else:
            mark = rf"\x{ord(shape.delimiter):02x}"
            cell = rf'(?:"(?:[^"]|"")*"|[^"\r{mark}]*)'
            self.regular = rf"^{cell}(?:{mark}{cell}){{{more}}}\n$"

    def block(self, start: int) -> tuple[Rows, list[pa.Array]]:
        """The line numbers and the columns of the rows that begin in one block of lines."""
        lines = self.lines.slice(start, _BLOCK_LINES)
        if start >= self.resume and (plain := self._plain_columns(lines)):
            return np.arange(start + 1, start + len(lines) + 1), plain
        ready = lines
        for gap in self.shape.glue:
            ready = pc.replace_substring_regex(ready, gap, rf"\1{GLUE}\2")
        regular = self._regular(ready)
        regular[: max(self.resume - start, 0)] = False
        numbers, rows = [], []
        others = np.flatnonzero(~regular)
        for at, line in zip((others + start).tolist(), lines.take(others).to_pylist(), strict=True):
            if at >= self.resume and (row := self._row(at, line)) is not None:
                numbers.append(at + 1)
                rows.append(row)
                regular[at - start : max(self.resume - start, 0)] = False
        columns = self._columns(ready.filter(regular))
        found = np.flatnonzero(regular) + start + 1
        if not rows:
            return found, columns
        found = np.concatenate([found, numbers])
        order = np.argsort(found)
        added = (pa.array(cells, pa.large_string()) for cells in zip(*rows, strict=True))
        return found[order], [pa.concat_arrays(pair).take(order) for pair in zip(columns, added, strict=True)]

    def _plain_columns(self, lines: pa.Array) -> list[pa.Array] | None:
        """The columns of a block in which no line needs a closer look: no quotes, comments or odd lengths."""
        if self.shape.delimiter == SPACE:
            return None
        data = bytes_of(lines)[0]
        if (data == ord('"')).any() or (data == ord("\r")).any() or not self._are_rows(lines).all():
            return None
        try:
            return self._columns(lines)
        except pa.ArrowInvalid:
            return None

    def _regular(self, lines: pa.Array) -> Mask:
        if self.shape.mend:
            return np.zeros(len(lines), dtype=bool)
        return mask(pc.match_substring_regex(lines, self.regular)) & self._are_rows(lines)

    def _are_rows(self, lines: pa.Array) -> Mask:
        """Which lines have a cell that starts with a digit, and are neither comments nor the header."""
        data, offsets = bytes_of(lines)
        first = data[offsets[:-1]]
        rows = (first >= ord("0")) & (first <= ord("9"))
        others = lines.filter(~rows)
        numbered = mask(pc.match_substring_regex(others, r'(?:^|[\t ,;|"])[-+]?\d'))
        rows[~rows] = numbered & ~mask(pc.match_substring_regex(others, f"^{COMMENT}"))
        return rows & (np.diff(offsets) < MAX_LINE_BYTES) & ~mask(pc.equal(lines, self.header))

    def _columns(self, lines: pa.Array) -> list[pa.Array]:
        width = len(self.shape.headings)
        if not len(lines):
            return [pa.array([], pa.large_string())] * width
        if self.shape.delimiter == SPACE:
            cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines)).flatten()
            cells = pc.replace_substring(cells, GLUE, " ") if self.shape.glue else cells
            return [cells.take(np.arange(at, len(cells), width)) for at in range(width)]
        text = pa.py_buffer(bytes_of(lines)[0])
        names = list(map(str, range(width)))
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=text.size + 1),
            pyarrow.csv.ParseOptions(delimiter=self.shape.delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
        return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]

    def _row(self, at: int, line: str) -> list[str] | None:
        """The cells of an irregular line. If it has none, it is blank, a comment or a header, or is set aside."""
        shape = self.shape
        if len(line) >= MAX_LINE_BYTES:
            self.aside.append((at + 1, f"The line is longer than {MAX_LINE_BYTES:,} characters."))
            return None
        if line in self.above or is_rule(line):
            return None
        bare = line.lstrip('#%!/* \t"') if is_comment(line) else line
        has_values = is_data(bare, shape.delimiter, min(self.kind.least_values, 2))
        if not has_values and self._repeats_header(at, line):
            return None
        is_name = self.kind.names_may_be_marked and has_values and len(shape.cells(line)) == len(shape.headings)
        if is_comment(line) and not is_name:
            if has_values and shape.row(line.lstrip("#%!/* ")):
                self.aside.append((at + 1, "The row is marked as a comment."))
            return None
        if line.count('"') % 2 and shape.delimiter != SPACE and (row := self._row_of_several_lines(at, line)):
            return row
        row = shape.row(line) if self.kind.may_be_row(line) else None
        if row and shape.least_in_place and not row[-1]:
            cells = shape.cells(line)
            if len(cells) < len(row) and row[: len(cells)] == cells and not shape.may_end_after(cells):
                if self.ends_abruptly and at == len(self.lines) - 1 and not self.short_rows:
                    row = None
                else:
                    self.short_rows.append(at + 1)
        if row is None:
            count, width = len(shape.cells(line)), len(shape.headings)
            reason = f"The row has {count} cells, but the table has {width} columns."
            self.aside.append((at + 1, reason if has_values else "The line is not a row of the table."))
        return row

    def _repeats_header(self, at: int, line: str) -> bool:
        cells = header_cells(line, self.shape.delimiter)
        if not self.header or not self.kind.is_header(cells):
            return False
        name_of = self.kind.vocabulary.name_of
        first = header_cells(self.header, self.shape.delimiter)
        if [name_of(cell).words for cell in cells if cell] == [name_of(cell).words for cell in first if cell]:
            return True
        if is_comment(line) and not is_comment(self.header):
            return False
        raise InputError(f"{self.name} starts a table with other columns at line {at + 1}. Save each table on its own.")

    def _row_of_several_lines(self, at: int, line: str) -> list[str] | None:
        """A quoted cell may hold line breaks. But two stray quotes must not swallow the rows between them."""
        delimiter, width = self.shape.delimiter, len(self.shape.headings)
        parts = [line]
        for following in self.lines.slice(at + 1, _MOST_LINES_IN_A_CELL):
            parts.append(following.as_py())
            if parts[-1].count('"') % 2:
                break
        else:
            return None
        bare = [part.replace('"', "") for part in parts]
        if (
            sum(
                part.count(delimiter) >= width - 1 and is_data(part, delimiter, self.kind.least_values) for part in bare
            )
            > 1
        ):
            return None
        cells = cut("".join(parts), delimiter)
        if len(cells) != width or sum(cell.count("\n") for cell in cells) != len(parts) - 1:
            return None
        self.resume = at + len(parts)
        return cells
