"""The type of an event and how certain it is, from the codes and words in tables and GeoJSON."""

from collections.abc import Iterable

from core.catalogs._structured._event_fields import type_columns

# The codes of American networks, and Turkish words.
_OTHER_CODES = {
    "eq": "earthquake",
    "deprem": "earthquake",
    "qb": "quarry blast",
    "ex": "explosion",
    "patlatma": "explosion",
    "nt": "nuclear explosion",
}


def type_and_certainty(cell: str) -> tuple[str | None, str | None]:
    """QuakeML's words for both. The certainty is "known", "suspected" or None."""
    word = cell.strip().lower()
    columns = type_columns(_OTHER_CODES.get(word, word))
    return columns["event_type"], columns["event_type_certainty"]


def types_of_column(cells: Iterable[str], *, agency: str | None) -> dict[str, tuple[str | None, str | None]]:
    """The meaning of each distinct cell. KOERI's Sm and SCEDC's sn are not the ISF's codes of the same letters."""
    meanings = {cell: type_and_certainty(cell) for cell in cells}
    is_american = agency == "SCEDC" or any(cell.lower() in ("eq", "qb") for cell in meanings)
    for cell in meanings:
        if cell == "Sm" or (agency == "KOERI" and cell.lower() == "sm"):
            meanings[cell] = "quarry blast", "suspected"
        elif is_american and cell.lower() == "sn":
            meanings[cell] = "sonic boom", None
    return meanings
