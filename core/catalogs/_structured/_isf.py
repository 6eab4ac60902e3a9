"""Reads the ISC's bulletin format, ISF or IMS1.0. ObsPy takes 3 to 100 ms an event, and stops at the first odd line."""

import re
from collections import Counter
from collections.abc import Iterator

from core._base.errors import InputError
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
from core.catalogs._structured._event_fields import (
    MAGNITUDE_RULE,
    PLANES,
    Magnitude,
    best_magnitude,
    borrowed_note,
    is_borrowed,
    magnitude_columns,
    type_columns,
)

_ORIGIN_HEADER = r" +Date +Time +Err +RMS +Latitude +Longitude"
_ORIGINS = re.compile(_ORIGIN_HEADER, re.IGNORECASE)
_EVENT = re.compile(r"event +(\S+) *(.*)", re.IGNORECASE)
_OTHER_BLOCKS = re.compile(r"Sta +(Dist|Net)|Year +Volume|Effects +Loctyp|Net +Chan|STOP", re.IGNORECASE)
_TIME = re.compile(r"(\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):([\d. ]{5})")


def is_isf(head: bytes) -> bool:
    return bool(re.search(rb"(?mi)^(" + _ORIGIN_HEADER.encode() + rb"|DATA_TYPE (BULLETIN|EVENT) (IMS1|ISF))", head))


def read_isf(content: bytes, name: str) -> Reading:
    notes = [
        "The file was read as an ISF bulletin.",
        "Each event's prime origin was taken, or its last where none is marked.",
        f"Of several magnitudes, {MAGNITUDE_RULE}, was taken.",
    ]
    lines = lines_of(content, notes)
    ending = next((text for text in reversed(lines) if text.startswith("STOP") or _EVENT.match(text)), "")
    if not ending.startswith("STOP"):
        raise InputError(f"{name} seems cut short: a bulletin ends with the line STOP. If it is whole, add that line.")
    rows, choices = Rows(name), Counter[str]()
    for line, block in _events(lines):
        rows.add(lambda block: _event(block, choices), block, line=line, text=" ".join)
        rows.progress(line / len(lines))
    return rows.finish(notes + borrowed_note(choices["borrowed"]))


def _events(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each event's lines. A second header of origins starts an event too, in case its title line is damaged."""
    starts, has_origins = [], True
    for at, text in enumerate(lines):
        if text[:1] in "Ee" and _EVENT.match(text):
            starts.append(at)
            has_origins = False
        elif text[:1] == " " and _ORIGINS.match(text):
            if has_origins:
                starts.append(at)
            has_origins = True
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield start + 1, lines[start:end]


def _event(lines: list[str], choices: Counter[str]) -> Row:
    origins: list[str] = []
    magnitudes: list[Magnitude] = []
    planes: Row = {}
    prime, section = None, ""
    for at, text in enumerate(lines):
        if text.startswith(" ("):
            if section == "origins" and origins and text.startswith(" (#PRIME"):
                prime = origins[-1]
            elif text.startswith(" (#FAULT_PLANE"):
                planes = _planes(lines[at + 1 : at + 3]) or planes
        elif _ORIGINS.match(text):
            section = "origins"
        elif text.lower().startswith("magnitude "):
            section = "magnitudes"
        elif _OTHER_BLOCKS.match(text):
            section = ""
        elif not text.strip():
            section = section if section == "origins" and not origins else ""
        elif section == "origins":
            origins.append(text)
        elif section == "magnitudes" and (value := number(text[6:10], "magnitude")) is not None:
            kind, author = text[:5].strip() or None, text[20:29].strip() or None
            magnitudes.append(Magnitude(value, kind, optional_number(text[11:14]), author, text[30:41].strip()))
    if not origins:
        raise Unusable("The event has no origin.")
    origin = prime or origins[-1]
    title, origin_id = _EVENT.match(lines[0]), origin[128:139].strip()
    taken = best_magnitude(magnitudes, origin_id)
    choices["borrowed"] += is_borrowed(taken, origin_id)
    return {
        "event_id": title[1] if title else None,
        **magnitude_columns(taken, magnitudes),
        **_origin(origin),
        **planes,
        "place": title[2].strip() or None if title else None,
    }


def _origin(text: str) -> Row:
    moment = _TIME.match(text)
    if moment is None:
        raise Unusable(f"{text[:22]!r} is not a time.")
    return {
        "time": microseconds(*moment.groups()),
        "latitude": number(text[36:44], "latitude"),
        "longitude": number(text[45:54], "longitude"),
        "depth_km": number(text[71:76], "depth"),
        **type_columns(text[115:117]),
        "horizontal_error_km": optional_number(text[55:60]),
        "depth_error_km": optional_number(text[77:82]),
        "time_error_s": optional_number(text[24:29]),
        "rms_s": optional_number(text[30:35]),
        "azimuthal_gap": optional_number(text[93:96]),
        "station_count": optional_number(text[88:92]),
        "phase_count": optional_number(text[83:87]),
        "agency": text[118:127].strip() or None,
    }


def _planes(lines: list[str]) -> Row:
    row: Row = {}
    for columns, text in zip(PLANES, lines, strict=False):
        found = re.match(r" \([#+] +(?:[A-Z]{2,3} +)?(\d+\.?\d*) +(\d+\.?\d*) +(-?\d+\.?\d*)", text)
        if found is None:
            break
        row |= dict(zip(columns, map(float, found.groups()), strict=True))
    return row
