"""Reads SEISAN's Nordic format, old and new, full or compact. Column 80 gives each line's type.

ObsPy takes 9 ms an event, ignores the power of ten of a moment tensor, and prints to standard output.
"""

import re
from collections.abc import Iterator

from core.catalogs._structured._event_collector import (
    Reading,
    Row,
    Rows,
    Unusable,
    lines_of,
    microseconds,
    number,
    optional_number,
)
from core.catalogs._structured._event_fields import PLANES, TENSOR, Magnitude, magnitude_columns

_START = r" [ \d]{3}\d.[ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD]"
_ORIGIN = re.compile(_START)
_MAGNITUDE_TYPES = {letter: f"M{letter}" for letter in "LlSsWwNn"} | {"B": "mB", "b": "mb", "C": "Mc", "G": "MbLg"}
_EVENT_TYPES = {
    "Q": "earthquake",
    "V": "earthquake",
    "E": "explosion",
    "P": "explosion",
    "I": "induced or triggered event",
    "L": "landslide",
    "X": "landslide",
    "S": "sonic boom",
    "C": "ice quake",
    "G": "ice quake",
    "O": "other event",
}
_DETAILS = (" GAP=", " ACTION:", " STAT ")


def is_nordic(head: bytes) -> bool:
    whole = rb"(?m)^" + _START.encode() + rb".[ \d.-]{20}.{36}1 *\r?$"
    return bool(re.search(whole, head) or (re.match(_START.encode(), head) and b"\n STAT " in head))


def read_nordic(content: bytes, name: str) -> Reading:
    notes = ["The file was read as Nordic, SEISAN's format.", "Each event's first origin and magnitude were taken."]
    lines = lines_of(content, notes)
    rows = Rows(name)
    compact = False
    for line, block in _blocks(lines):
        compact = _is_compact(block)
        for offset, event in enumerate([[text] for text in block]) if compact else _events(block):
            rows.add(_event, event, line=line + offset, text=lambda event: event[0])
            rows.progress((line + offset) / len(lines))
    if lines[-1].strip() and not compact:
        notes.append("The last event has no blank line after it, so the file may be cut short.")
    return rows.finish(notes)


def _blocks(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    block: list[str] = []
    for line, text in enumerate([*lines, ""], start=1):
        if text.strip():
            if block or not text.lstrip().startswith("#"):  # A comment may come before an event.
                block.append(text)
        elif block:
            yield line - len(block), block
            block = []


def _is_origin(text: str) -> bool:
    return text[79:80] in ("1", " ", "") and _ORIGIN.match(text) is not None


def _is_compact(block: list[str]) -> bool:
    """Whether the lines are one event each, rather than several agencies' origins of one event."""
    if any(text.startswith(_DETAILS) for text in block):
        return False
    origins = [text for text in block if _is_origin(text)]
    one_event = len({text[1:15] for text in origins}) == 1 and len({text[45:48] for text in origins}) == len(origins)
    continued = len({text[1:20] for text in origins}) == 1
    return len(origins) > len(block) / 2 and (len(block) == 1 or not (one_event or continued))


def _events(block: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The events of a block. There is one, unless the blank line after some phase readings was lost."""
    start, in_phases = 0, False
    for offset, text in enumerate(block):
        if in_phases and (_is_origin(text) or text.startswith(_DETAILS)):
            yield start, block[start:offset]
            start, in_phases = offset, False
        in_phases = in_phases or text.startswith(" STAT ")
    yield start, block[start:]


def _event(lines: list[str]) -> Row:
    first = lines[0]
    if not _is_origin(first):
        raise Unusable("The event does not start with a line of type 1.")
    if len(lines) == 1 and len(first) < 80:
        raise Unusable("The line is cut short.")
    first = first.ljust(80)
    row = _position(first, first[16:20], first[23:30], first[30:38], first[38:43])
    typed: dict[str, list[str]] = {}
    for text in lines[1:]:
        typed.setdefault(text[79:80], []).append(text)
    for text in typed.get("H", [])[:1]:
        if text[60:63].strip() in ("", first[45:48].strip()):
            precise = _position(text, text[16:22], text[23:32], text[33:43], text[44:52])
            row |= {name: value for name, value in precise.items() if value is not None}
    # Further magnitudes follow on lines of type 1 that repeat the time and the agency.
    continued = [text for text in typed.get("1", []) if (text[1:20], text[45:48]) == (first[1:20], first[45:48])]
    magnitudes = [magnitude for text in (first, *continued) for magnitude in _magnitudes(text)]
    row |= magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes)
    row["event_id"] = typed["I"][0][60:74].strip() or None if "I" in typed else None
    row["event_type"] = _EVENT_TYPES.get(first[22])
    row["event_type_certainty"] = "suspected" if first[22] == "P" else None
    for text in typed.get("E", [])[:1]:
        north, east, down = (_error(text[start:end]) for start, end in ((24, 30), (32, 38), (38, 43)))
        row["horizontal_error_km"] = None if north is None or east is None else max(north, east)
        row |= {"depth_error_km": down, "time_error_s": _error(text[14:20])}
        row["azimuthal_gap"] = optional_number(text[5:8])
    row |= {"rms_s": optional_number(first[51:55]), "station_count": optional_number(first[48:51])}
    row["agency"] = first[45:48].strip() or None
    for text in typed.get("F", [])[:1]:
        row |= {column: optional_number(text[10 * place : 10 * place + 10]) for place, column in enumerate(PLANES[0])}
    return row | next((_tensor(text) for text in typed.get("M", []) if text[1:3] == "MT"), {})


def _position(text: str, second: str, latitude: str, longitude: str, depth: str) -> Row:
    year = text[1:5].strip()
    year = f"19{year}" if len(year) == 2 else year
    return {
        "time": microseconds(year, text[6:8], text[8:10], text[11:13], text[13:15], second),
        "latitude": number(latitude, "latitude"),
        "longitude": number(longitude, "longitude"),
        "depth_km": number(depth, "depth"),
    }


def _magnitudes(text: str) -> Iterator[Magnitude]:
    for at in (59, 67, 75):
        value = number(text[at - 4 : at], "magnitude")
        if value is not None:
            kind = _MAGNITUDE_TYPES.get(text[at], text[at].strip() or None)
            yield Magnitude(value, kind, author=text[at + 1 : at + 4].strip() or None)


def _error(text: str) -> float | None:
    value = optional_number(text)
    return None if value == 999.9 else value


def _tensor(text: str) -> Row:
    row = {"scalar_moment_nm": optional_number(text[52:62])}
    if text[48] in "S ":  # C marks Cartesian components.
        exponent = text[49:51].strip() or "0"
        for place, column in enumerate(TENSOR.values()):
            row[column] = optional_number(f"{text[3 + 7 * place : 9 + 7 * place].strip()}e{exponent}")
    return row
