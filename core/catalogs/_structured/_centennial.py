"""Reads the Centennial catalog of Engdahl and Villaseñor (2002). ObsPy has no reader for it."""

import re

from core._io.reading import counted
from core.catalogs._structured._event_collector import (
    Reading,
    Row,
    Unusable,
    lines_of,
    microseconds,
    number,
    optional_number,
)
from core.catalogs._structured._event_fields import Magnitude, magnitude_columns
from core.catalogs._structured._fixed_columns import read_lines, starts_a_line

_EVENT = re.compile(
    r".{12}[12]\d{3}( [ \d]\d){2} ( [ \d]\d){2}[ \d]{3}\.\d\d.([ \d-]{4}\.\d{3}){2}[ \d-]{4}\.\d[ \d]{8}"
)
_MAGNITUDE_STARTS = range(66, 170, 13)


def is_centennial(head: bytes) -> bool:
    return starts_a_line(_EVENT, head)


def read_centennial(content: bytes, name: str) -> Reading:
    notes = [
        "The file was read as the Centennial catalog.",
        "Each event's first magnitude, the preferred one, was taken.",
    ]
    lines = lines_of(content, notes)
    if undated := sum("  0" in (text[16:19], text[19:22]) and bool(_EVENT.match(text)) for text in lines):
        notes.append(f"A month or day of 0, which means unknown, was taken as the first for {counted(undated)}.")
    return read_lines(enumerate(lines, start=1), _event, count=len(lines), name=name, notes=notes)


def _event(text: str) -> Row:
    if not _EVENT.match(text):
        raise Unusable("The line is not in the columns of the Centennial catalog.")
    if text[66:].strip() and len(text) < 70:
        raise Unusable("The line is cut short.")
    month, day = (str(int(field) or 1) for field in (text[16:19], text[19:22]))
    magnitudes = [
        Magnitude(value, text[at + 5 : at + 7].strip() or None, author=text[at + 8 : at + 13].strip() or None)
        for at in _MAGNITUDE_STARTS
        if (value := number(text[at : at + 4], "magnitude"))  # Zero fills the places that are not used.
    ]
    return {
        "time": microseconds(text[12:16], month, day, text[23:26], text[26:29], text[29:35]),
        "latitude": number(text[36:44], "latitude"),
        "longitude": number(text[44:52], "longitude"),
        "depth_km": number(text[52:58], "depth"),
        **magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes),
        "agency": text[:6].strip() or None,
        "solution_type": text[7:12].strip() or None,
        "teleseismic_count": optional_number(text[62:66]),
    }
