"""The catalog as a kind of table, with the habits of KOERI, the ISC and hypoDD."""

import re
from itertools import takewhile

import pyarrow as pa

from core._io.cells import SPACE, Shape, cut, token_spans
from core._io.headings import PLACE_HEADINGS, TIME_HEADINGS
from core._io.kinds import TableKind
from core.catalogs._catalog import COLUMNS
from core.catalogs._table._headings import ROLES, VOCABULARY
from core.catalogs._table._headless import implied_headings, phase_file_events
from core.catalogs._table._layouts import KOERI_DATABASE, KOERI_SOLUTION, has_koeri_list_columns, layout_of

_SOLUTION = re.compile(rf"\s+(?={KOERI_SOLUTION})", re.IGNORECASE)
_MAGNITUDE = re.compile(r"-[.,]-|-?\d+[.,]\d+|-?\d")  # The 19 of the district 19 MAYIS is none.
# In KOERI's lists, in characters from the end of the depth.
_FIRST_MAGNITUDE_END, _MAGNITUDE_WIDTH = 9, 5


class _CatalogKind(TableKind):
    def is_role(self, meaning: str | None) -> bool:
        return meaning in ROLES

    def may_be_row(self, line: str) -> bool:
        return re.search(r"\d", line) is not None

    def table_lines(self, lines: pa.Array) -> pa.Array:
        return phase_file_events(lines)

    def adapt(self, shape: Shape) -> None:
        names = VOCABULARY.names_of(shape.headings)
        layout = layout_of(names) if shape.delimiter == SPACE else None
        named = [at for at, heading in enumerate(shape.headings) if heading]
        if shape.delimiter == SPACE and has_koeri_list_columns(names):
            shape.mend, shape.headings = _koeri_list_row, [*[*shape.headings, "Region"][:9], "Solution"]
        elif layout is KOERI_DATABASE:
            shape.mend = _koeri_database_row
        elif [names[at].key for at in named[-3:]] == ["author", "type", "mag"]:
            # ISC repeats these three for each magnitude of an event.
            shape.open_ended, shape.headings = True, [*shape.headings[: named[-1] + 1], "other_magnitudes"]

    def implied_shape(self, rows: list[list[str]], delimiter: str) -> Shape | None:
        headings, koeri = implied_headings(rows, spaced=delimiter == SPACE)
        mend = {"list": _koeri_list_row, "database": _koeri_database_row}.get(koeri or "")
        return Shape(delimiter, headings, mend=mend) if headings else None

    def allow_short_rows(self, shape: Shape, meanings: list[str | None]) -> None:
        """A row needs its time and its epicentre. Without complete rows to compare it with, it needs every role."""
        needed = (*TIME_HEADINGS, *PLACE_HEADINGS, *(() if shape.forms else (*ROLES, "scale")))
        places = [at for at, meaning in enumerate(meanings) if meaning in needed]
        if "latitude" in meanings and not (shape.mend or shape.open_ended):
            shape.least_in_place = max(places) + 1


def _koeri_database_row(line: str, width: int) -> list[str]:
    """Mw is the one magnitude that KOERI leaves blank."""
    cells = cut(line, SPACE)
    return [*cells[:10], "", *cells[10:]] if cells[12:13] in (["Ke"], ["Sm"]) else cells


def _koeri_list_row(line: str, width: int) -> list[str]:
    """A blank magnitude shows only by the places of the others. The kind of solution follows the place's name."""
    cells, spans = cut(line, SPACE), token_spans(line, glue=())
    count = len(list(takewhile(_MAGNITUDE.fullmatch, cells[5:9])))
    magnitudes = cells[5 : 5 + count]
    if len(cells) < 5 or count > 3:
        return cells
    if count < 3:
        slots = [(end - spans[4][1] - _FIRST_MAGNITUDE_END) / _MAGNITUDE_WIDTH for _, end in spans[5 : 5 + count]]
        placed = {round(slot): cell for slot, cell in zip(slots, magnitudes, strict=True)}
        if len(placed) < count or any(abs(slot - round(slot)) > 0.25 or not -0.5 < slot < 2.5 for slot in slots):
            return []
        magnitudes = [placed.get(slot, "") for slot in range(3)]
    return [*cells[:5], *magnitudes, *_SOLUTION.split(" ".join(cells[5 + count :]), maxsplit=1), ""][:width]


CATALOG = _CatalogKind(VOCABULARY, keys=(("latitude", "longitude"),), least_values=3, own_header=COLUMNS)
