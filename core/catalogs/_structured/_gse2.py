"""Reads GSE2.0 bulletins. ObsPy drops a magnitude that has no station count, and takes one origin to an event."""

import re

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
from core.catalogs._structured._event_fields import Magnitude, magnitude_columns, type_columns

_HEADER = r" +Date +Time +Latitude +Longitude +Depth +Ndef +Nsta +Gap +Mag1"
_ORIGINS = re.compile(_HEADER, re.IGNORECASE)
_EVENT = re.compile(r"EVENT\b *(\S*)", re.IGNORECASE)
_TIME = re.compile(r"(\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):([\d. ]{4})")


def is_gse2(head: bytes) -> bool:
    return bool(re.search(rb"(?i)[\r\n]" + _HEADER.encode(), b"\n" + head))


def read_gse2(content: bytes, name: str) -> Reading:
    notes = ["The file was read as a GSE2.0 bulletin.", "Each event's last origin was taken, with its first magnitude."]
    lines = lines_of(content, notes)
    starts = _starts(lines)
    is_message = any(text.upper().startswith("BEGIN") for text in lines[: starts[0]]) if starts else False
    if is_message and not any(text.upper().startswith("STOP") for text in lines[starts[-1] :]):
        raise InputError(f"{name} seems cut short: a bulletin ends with the line STOP. If it is whole, add that line.")
    rows = Rows(name)
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        rows.add(_event, lines[start:end], line=start + 1, text=" ".join)
        rows.progress(end / len(lines))
    return rows.finish(notes)


def _starts(lines: list[str]) -> list[int]:
    """Where each event starts: at its title, or at an origin that has none, as in a plain list of origins."""
    starts, titled, has_header = [], False, False
    for at, text in enumerate(lines):
        if _EVENT.match(text) and len(text.split()) <= 2:
            starts.append(at)
            titled, has_header = True, False
        elif _ORIGINS.match(text):
            titled, has_header = titled and not has_header, True
        elif not titled and _is_origin(text):
            starts.append(at)
    return starts


def _is_origin(text: str) -> bool:
    return text[4:5] == text[7:8] == "/"


def _event(lines: list[str]) -> Row:
    at = max((at for at, text in enumerate(lines) if _is_origin(text)), default=None)
    if at is None:
        raise Unusable("The event has no origin.")
    first, moment = lines[at], _TIME.match(lines[at])
    if moment is None:
        raise Unusable(f"{first[:21]!r} is not a time.")
    # A long author's name may run on to a line of its own.
    rest = [text for text in lines[at + 1 :] if text[:104].strip() or re.match(r" {104}\w \w ", text)]
    second = rest.pop(0) if rest and rest[0].startswith("  ") and not re.search("[A-Za-z]", rest[0][:104]) else ""
    magnitudes = [
        Magnitude(value, first[start : start + 2].strip() or None, optional_number(second[start + 3 : start + 6]))
        for start in (71, 82, 93)
        if (value := number(first[start + 2 : start + 6], "magnitude")) is not None
    ]
    title = _EVENT.match(lines[0])
    has_place = rest and not re.match(r"(?i)Sta +Dist|STOP\b|\.| +Date ", rest[0])
    return {
        "time": microseconds(*moment.groups()),
        "latitude": number(first[25:33], "latitude"),
        "longitude": number(first[34:43], "longitude"),
        "depth_km": number(first[47:52], "depth"),
        "event_id": (title[1] if title else first[114:].strip()) or None,
        **magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes),
        **type_columns("".join(second[104:].split())[-2:] if re.search(r"\w\w\s*$", second[104:]) else None),
        "horizontal_error_km": optional_number(second[25:31]),
        "depth_error_km": optional_number(second[49:54]),
        "time_error_s": optional_number(second[15:21]),
        "rms_s": optional_number(second[5:10]),
        "azimuthal_gap": optional_number(first[66:69]),
        "station_count": optional_number(first[61:65]),
        "phase_count": optional_number(first[56:60]),
        "agency": first[104:113].strip() or None,
        "place": rest[0].strip() if has_place else None,
    }
