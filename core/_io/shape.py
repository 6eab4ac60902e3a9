"""Finds the delimiter, the headings and the first row of a table from the top of its text."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from core._io import written_times
from core._io.cells import SPACE, STAMP_GAP, STAMP_TAIL, Shape, cut, form_of, is_comment, is_rule, is_value, token_spans
from core._io.headings import KM_PER_UNIT, LOCAL_WORDS, UTC_WORDS, fold, unit_in
from core._io.kinds import TableKind
from core._io.numbers import MISSING

_DELIMITERS = ("\t", ";", "|", ",", SPACE)
_UNIT_WORDS = {*KM_PER_UNIT, *UTC_WORDS, *LOCAL_WORDS, "deg", "degree", "degrees", "derece", "tsi", "sec", "ms"}
_YMD, _HMS = r"\d{4} (\d\d?|[^\W\d]{3,9}) \d\d?", r"[0-2]?\d [0-6]?\d \d\d?([.,]\d*)?"
_SPREAD_TIMES = (
    (("year", "month", "day", "hour", "minute", "second"), f"{_YMD} {_HMS}"),
    (("year", "month", "day"), _YMD),
    (("day", "month", "year"), r"\d\d? [^\W\d]{3,9} \d{4}"),
    (("hour", "minute", "second"), _HMS),
)
_SAMPLE = 60
_MOST_HEADERS = 12


def find_shape(kind: TableKind, lines: list[str]) -> Shape | None:
    """The shape that fits most of the first lines, or None if they hold no table."""
    named = [shape for at, delimiter in _headers(kind, lines) for shape in _shapes(kind, lines, at, delimiter)]
    scored = [(_score(kind, shape, lines), shape) for shape in named]
    score, best = max(scored, key=lambda pair: pair[0], default=((0.0,), None))
    if best is not None and (score[0] > 0 or not is_comment(lines[best.header or 0])):
        return best
    return _unnamed(kind, lines) or best


def header_cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in cut(re.sub(r"^ *(?:[#%!*]+|//)(?![,;|\t])", "", line), delimiter)]


def is_data(line: str, delimiter: str, least: int) -> bool:
    return not is_comment(line) and sum(map(is_value, cut(line, delimiter)[:100])) >= least


def _headers(kind: TableKind, lines: list[str]) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    seen: set[str] = set()
    for at, line in enumerate(lines):
        if line not in seen and len(found) < _MOST_HEADERS and kind.may_be_header(line):
            seen.add(line)
            fitting = [mark for mark in _DELIMITERS if kind.is_header(header_cells(line, mark))]
            found += [(at, mark) for mark in fitting if mark != SPACE or set(fitting) <= {"\t", SPACE}]
            if (
                fitting
                and not is_comment(line)
                and any(is_data(row, fitting[0], kind.least_values) for row in lines[at + 1 : at + 3])
            ):
                break
    return found


def _rows(kind: TableKind, lines: list[str], start: int, delimiter: str) -> list[str]:
    least = min(kind.least_values, 2)
    rows = (line for line in lines[start : start + 4 * _SAMPLE] if is_data(line, delimiter, least))
    return list(islice(rows, _SAMPLE))


def _shapes(kind: TableKind, lines: list[str], header: int, delimiter: str) -> Iterator[Shape]:
    """The ways to read the table under a line of headings."""
    rows = _rows(kind, lines, header + 1, delimiter)
    cells = header_cells(lines[header], delimiter)
    for headings in _spaced_headings(kind, lines[header], cells) if delimiter == SPACE else [cells]:
        shape = Shape(delimiter, headings, header, header + 1)
        kind.adapt(shape)
        if delimiter == SPACE:
            meanings = {name.meaning for name in kind.vocabulary.names_of(headings)}
            gaps = (STAMP_TAIL,) if {"date", "time"} <= meanings else (STAMP_GAP, STAMP_TAIL)
            shape.glue = tuple(gap for gap in gaps if any(re.search(gap, row) for row in rows))
        _read_units(kind, shape, lines)
        if delimiter == SPACE and not shape.mend:
            _spread_time(kind, shape, rows)
        yield _fitted(kind, shape, rows)


def _spaced_headings(kind: TableKind, line: str, words: list[str]) -> list[list[str]]:
    """Headings may hold spaces themselves: "Depth (km)", "Origin time"."""
    name_of = kind.vocabulary.name_of
    bracketed: list[str] = []
    for word in words:
        if bracketed and (word[:1] in "([" or word.lower() in ("km", "utc")):
            bracketed[-1] += " " + word
        else:
            bracketed.append(word)
    phrases: list[str] = []
    for word in bracketed:
        joined = name_of(f"{phrases[-1]} {word}") if phrases else None
        if (
            joined
            and joined.meaning
            and joined.rank < 100
            and joined.key not in (name_of(phrases[-1]).key, "datetime", "tarihsaat")
        ):
            phrases[-1] += " " + word
        else:
            phrases.append(word)
    wide = re.split(r"\s{2,}|\t", line.strip().lstrip("#%!*/ "))
    ways = dict.fromkeys(map(tuple, (phrases, bracketed, words, *([wide] if kind.is_header(wide) else []))))
    return list(map(list, ways))


def _spread_time(kind: TableKind, shape: Shape, rows: list[str]) -> None:
    """Gives each part a heading, where one heading stands over a date or a time such as 2018 JAN 3 or 00 41 17.6."""
    table = [cells for cells in map(shape.cells, rows) if len(cells) > len(shape.headings)]
    for at in range(len(shape.headings) + 4) if len(table) > len(rows) / 2 else ():
        if at >= len(shape.headings) or kind.vocabulary.name_of(shape.headings[at]).meaning not in ("date", "time"):
            continue
        alone = sum(name.meaning in ("date", "time") for name in kind.vocabulary.names_of(shape.headings)) == 1
        for parts, pattern in _SPREAD_TIMES[0 if alone else 1 :]:
            count = len(parts)
            fitting = sum(bool(re.fullmatch(pattern, " ".join(cells[at : at + count]))) for cells in table)
            if fitting > 0.8 * len(table):
                whole = re.sub(r"[()\[\]{}]", " ", shape.headings[at])  # It may name the zone.
                shape.headings[at : at + 1] = [f"{part} ({whole})" for part in parts]
                shape.units[at : at + 1] = shape.units[at : at + 1] * count
                break


def _read_units(kind: TableKind, shape: Shape, lines: list[str]) -> None:
    """A row of units under the headings belongs to them."""
    cells = header_cells(lines[shape.start], shape.delimiter) if shape.start < len(lines) else []
    words = {word for cell in cells for word in re.findall("[a-z]+", fold(cell))}
    known = {unit for units in kind.vocabulary.units.values() for unit in units}
    only_units = bool(words) and all(unit in known for unit in map(unit_in, cells) if unit)
    if (only_units or words & _UNIT_WORDS) and not any(map(is_value, cells)) and not kind.is_header(cells):
        shape.start += 1
        if len(cells) == len(shape.headings) or shape.delimiter != SPACE:
            shape.units = cells
        else:
            above, below = lines[shape.start - 2 : shape.start]
            shape.units = [_unit_near(kind, heading, above, below) for heading in shape.headings]


def _unit_near(kind: TableKind, heading: str, headings_line: str, units_line: str) -> str:
    """Where only some columns have a unit: the zone or the length that stands about under a time or a depth."""
    wanted = {"time": UTC_WORDS, "depth_km": KM_PER_UNIT.keys()}.get(kind.vocabulary.name_of(heading).meaning or "", ())
    start = headings_line.find(heading)
    near = [
        found[0]
        for found in re.finditer(r"\S+", units_line)
        if set(re.findall("[a-z]+", fold(found[0]))) & set(wanted)
        and found.start() < start + len(heading) + 3
        and found.end() > start - 3
    ]
    return near[0] if len(near) == 1 else ""


def _fitted(kind: TableKind, shape: Shape, rows: list[str]) -> Shape:
    """Sets what a shape allows in rows that have more or fewer cells than there are headings."""
    table = [shape.cells(row) for row in rows]
    shape.widths = Counter(map(len, table))
    usual = shape.widths.most_common(1)[0][0] if table else len(shape.headings)
    headings = shape.headings
    while len(headings) > usual and not headings[-1]:
        headings.pop()
    if usual > len(headings) and not (shape.mend or shape.open_ended):
        if not any(cell.strip() for cells in table for cell in cells[len(headings) :]):
            headings += [""] * (usual - len(headings))
        elif usual == len(headings) + 1 and [cells[0] for cells in table] == [str(n + 1) for n in range(len(table))]:
            headings.insert(0, "")  # R numbers the rows, and gives that column no heading.
    meanings = [name.meaning for name in kind.vocabulary.names_of(headings)]
    full = [cells for cells in table if len(cells) == len(headings)]

    def is_free_text(at: int) -> bool:
        if meanings[at] == "words" or (not headings[at] and not any(cells[at].strip() for cells in full)):
            return True
        seen = [cells[at] for cells in table if at < len(cells) and cells[at].strip().lower() not in MISSING]
        return not kind.is_role(meanings[at]) and bool(seen) and not any(map(is_value, seen))

    shape.least = len(headings)
    while shape.least > 3 and is_free_text(shape.least - 1):
        shape.least -= 1
    if meanings.count("words") == 1:
        shape.spill = meanings.index("words")
    elif shape.least < len(headings) and (shape.delimiter == SPACE or meanings[-1] == "words"):
        shape.spill = len(headings) - 1
    shape.forms = [set(map(form_of, column)) for column in zip(*full, strict=True)]
    kind.allow_short_rows(shape, meanings)
    if shape.delimiter == SPACE:
        shape.spans = _spans(
            [row for row, cells in zip(rows, table, strict=True) if len(cells) == len(headings)], shape
        )
    return shape


def _spans(rows: list[str], shape: Shape) -> list[tuple[int, int]]:
    """Where the columns lie, if the rows are padded so that they line up."""
    tokens = [token_spans(row, glue=shape.glue) for row in rows]
    if not any("  " in row.strip() for row in rows) or any(len(row) != len(shape.headings) for row in tokens):
        return []
    spans = [(min(start for start, _ in column), max(end for _, end in column)) for column in zip(*tokens, strict=True)]
    return spans if all(spans[at][1] < spans[at + 1][0] for at in range(len(spans) - 1)) else []


def _score(kind: TableKind, shape: Shape, lines: list[str]) -> tuple[float, ...]:
    rows = _rows(kind, lines, shape.start, shape.delimiter)
    meanings = [name.meaning for name in kind.vocabulary.names_of(shape.headings)]
    if not (key := kind.key_among(meanings)):
        return (-1.0,)
    telling = [meanings.index(role) for role in key if role not in kind.labels]
    fitted = [cells for cells in map(shape.row, rows) if cells]
    fitting = sum(all(is_value(cells[at]) for at in telling) for cells in fitted)
    exact = sum(len(shape.cells(row)) == len(shape.headings) for row in rows)
    count = max(len(rows), 1)
    plain = not is_comment(lines[shape.header or 0])
    # Cutting at spaces would close up the blank cells of a table with tabs, so it must fit clearly better.
    handicap = 0.8 if shape.delimiter == SPACE else 1.0
    return handicap * fitting / count, plain, bool(shape.mend), exact / count, sum(map(kind.is_role, set(meanings)))


def _unnamed(kind: TableKind, lines: list[str]) -> Shape | None:
    """A table with no headings, or with none of the kind's keys among them."""
    name_of = kind.vocabulary.name_of
    top = [line for line in lines if not is_comment(line) and not is_rule(line)][: 2 * _SAMPLE]
    counts = {mark: sum(is_data(line, mark, kind.least_values) for line in top) for mark in _DELIMITERS}
    most = max(counts.values())
    if most < max(1, len(top) / 5):
        return None
    delimiter = next(mark for mark, count in counts.items() if count >= 0.8 * most)
    first = next(at for at, line in enumerate(lines) if is_data(line, delimiter, kind.least_values))
    rows = _rows(kind, lines, first, delimiter)
    table = [[cell.strip() for cell in cut(row, delimiter)] for row in rows]
    width = Counter(map(len, table)).most_common(1)[0][0]
    first += next(at for at, line in enumerate(lines[first:]) if len(cut(line, delimiter)) >= min(width, 6))
    above = [at for at in range(first) if not is_rule(lines[at])][-2:]
    for at in sorted(above, key=lambda at: -sum(bool(name_of(c).meaning) for c in header_cells(lines[at], delimiter))):
        cells = header_cells(lines[at], delimiter)
        known = sum(kind.is_role(name_of(cell).meaning) for cell in cells)
        prose = (delimiter == SPACE or is_comment(lines[at])) and known < 2
        if not prose and sum(map(bool, cells)) > width / 2 and not any(map(is_value, cells)):
            for shape in _shapes(kind, lines, at, delimiter):
                if sum(shape.row(row) is not None for row in rows) > len(rows) / 2:
                    return shape
    if implied := kind.implied_shape(table, delimiter):
        return _fitted(kind, implied, rows)
    if delimiter == SPACE:
        width = _width_with_free_text(table) or width
    return _fitted(kind, Shape(delimiter, [""] * width), rows)


def _width_with_free_text(table: list[list[str]]) -> int | None:
    """The columns of rows that end in a place name of several words."""
    if len(set(map(len, table))) == 1:
        return None
    values = [
        next((at for at, cell in enumerate(row) if not is_value(cell) and cell.lower() not in MISSING), None)
        for row in table
    ]
    usual, count = Counter(values).most_common(1)[0]
    dated = written_times.kind_of(table[0][0]) > written_times.CLOCK
    return usual + 1 if usual and dated and count > len(table) / 2 else None
