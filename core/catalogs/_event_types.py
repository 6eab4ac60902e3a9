"""The type of an event and how certain it is, from the codes and words in tables and GeoJSON."""

import re
from collections.abc import Iterable

from core.catalogs._structured._event_fields import event_type

# The codes of American networks, and Turkish words.
_OTHER_CODES = {
    "eq": "earthquake",
    "deprem": "earthquake",
    "qb": "quarry blast",
    "ex": "explosion",
    "patlatma": "explosion",
    "nt": "nuclear explosion",
}
_ISF_CODE = re.compile(r"[ksfd][erimhxn]")  # Known, suspected, felt or damaging, and then the type.
_CERTAINTY = re.compile(r"(suspected|known)[ _]+(.+)")


def type_and_certainty(cell: str) -> tuple[str | None, str | None]:
    """QuakeML's words for both. The certainty is "known", "suspected" or None."""
    word = cell.strip().lower()
    if _ISF_CODE.fullmatch(word):
        return event_type(word), "suspected" if word[0] == "s" else "known"
    if found := _CERTAINTY.fullmatch(word):
        return event_type(found[2]), found[1]
    return _OTHER_CODES.get(word) or event_type(word), None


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
