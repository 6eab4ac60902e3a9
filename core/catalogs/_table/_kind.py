"""The catalog as a kind of table, with the habits of KOERI, the ISC and hypoDD."""

import re

import pyarrow as pa

from core._io.cells import SPACE, Shape, is_value
from core._io.kinds import TableKind
from core.catalogs._catalog import COLUMNS
from core.catalogs._table._headings import ROLES, VOCABULARY
from core.catalogs._table._headless import implied_headings, phase_file_events
from core.catalogs._table._layouts import KOERI_DATABASE, KOERI_LIST, layout_of

_SOLUTION = re.compile(r"\s+(?=(?:\S{1,2}lksel|Quick|REVI[SZ]E\d*)\b)", re.IGNORECASE)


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
        if layout is KOERI_LIST:
            shape.mend, shape.headings = _koeri_list_row, [*shape.headings[:9], "Solution"]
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
        """A row that lacks more than free text may have been cut off, and is set aside."""


def _koeri_database_row(cells: list[str], width: int) -> list[str]:
    """Mw is the one magnitude that KOERI leaves blank."""
    return [*cells[:10], "", *cells[10:]] if cells[12:13] in (["Ke"], ["Sm"]) else cells


def _koeri_list_row(cells: list[str], width: int) -> list[str]:
    """The place has several words, and the kind of solution follows it."""
    if len(cells) <= 8 or is_value(cells[8]):
        return cells
    return [*cells[:8], *_SOLUTION.split(" ".join(cells[8:]), maxsplit=1), ""][:width]


CATALOG = _CatalogKind(VOCABULARY, keys=(("latitude", "longitude"),), least_values=3, own_header=COLUMNS)
