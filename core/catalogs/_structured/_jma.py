"""Reads the Japan Meteorological Agency's hypocentre records of 96 columns. ObsPy has no reader for them."""

import re
from collections.abc import Iterator

from core.catalogs._structured._event_collector import (
    Reading,
    Row,
    Unusable,
    lines_of,
    microseconds,
    number,
    optional_number,
)
from core.catalogs._structured._event_fields import Magnitude, axis_error_km, magnitude_columns
from core.catalogs._structured._fixed_columns import degrees, optional_scaled, read_lines, scaled, starts_a_line

_HYPOCENTRE = re.compile(r"[JUI][12]\d{3}[ \d]{16}[ \d-]{23}")
_JST_MICROSECONDS = 9 * 3600 * 10**6
_AGENCIES = {"J": "JMA", "U": "USGS"}
_MAGNITUDE_TYPES = dict.fromkeys("JDdVv", "Mj") | {"W": "Mw", "B": "mb", "S": "Ms"}
_EVENT_TYPES = {"1": "earthquake", "3": "anthropogenic event", "4": "other event", "5": "low-frequency earthquake"}


def is_jma(head: bytes) -> bool:
    return starts_a_line(_HYPOCENTRE, head)


def read_jma(content: bytes, name: str) -> Reading:
    notes = [
        "The file was read as JMA's hypocentre records.",
        "Times were converted from Japan Standard Time (UTC+9), and each event's first magnitude was taken.",
    ]
    lines = lines_of(content, notes)
    return read_lines(_hypocentres(lines), _event, count=len(lines), name=name, notes=notes)


def _hypocentres(lines: list[str]) -> Iterator[tuple[int, str]]:
    """In a file of arrival times an E record ends each event, whose first hypocentre is the adopted one."""
    grouped, taken = any(text.rstrip() == "E" for text in lines), False
    for line, text in enumerate(lines, start=1):
        if grouped and text.startswith(("_", "W", "E")):  # Readings come after all of an event's hypocentres.
            taken = False
        elif not (grouped and (text.startswith("C") or (taken and _HYPOCENTRE.match(text)))):
            taken = taken or text.startswith(("J", "U", "I"))
            yield line, text


def _event(text: str) -> Row:
    if not _HYPOCENTRE.match(text):
        raise Unusable("The line is not a hypocentre record in JMA's columns.")
    if len(text) < 55:
        raise Unusable("The line is cut short.")
    text = text.ljust(96)
    second = str(_hundredths(text[13:17], "second") or 0)
    latitude = _angle(text[21:24], text[24:28], "latitude")
    north, east = (optional_scaled(_padded(field), 2) for field in (text[28:32], text[40:44]))
    magnitudes = [one for one in (_magnitude(text[52:55]), _magnitude(text[55:58])) if one]
    return {
        "time": microseconds(text[1:5], text[5:7], text[7:9], text[9:11], text[11:13], second) - _JST_MICROSECONDS,
        "latitude": latitude,
        "longitude": _angle(text[32:36], text[36:40], "longitude"),
        "depth_km": _hundredths(text[44:49], "depth"),
        **magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes),
        "event_type": _EVENT_TYPES.get(text[60]),
        "horizontal_error_km": axis_error_km(north and north / 60, east and east / 60, latitude),
        "depth_error_km": optional_scaled(_padded(text[49:52]), 2),
        "time_error_s": optional_scaled(_padded(text[17:21]), 2),
        "station_count": optional_number(text[92:95]),
        "agency": _AGENCIES.get(text[0]),
        "place": text[68:92].strip() or None,
        "jma_flag": text[95].strip() or None,
    }


def _padded(field: str) -> str:
    """JMA leaves blank the decimals that it did not determine: a depth of " 47  " is 47 km, and "   47" is 0.47."""
    sign, digits = ("-", field.partition("-")[2]) if "-" in field else ("", field)
    return sign + digits.replace(" ", "0") if field.strip() else ""


def _hundredths(field: str, name: str) -> float | None:
    return scaled(_padded(field), 2, name)


def _angle(whole: str, minutes: str, name: str) -> float | None:
    """The sign may stand apart from the degrees, as in "- 7", and holds for the minutes too."""
    return degrees(number(whole.replace("-", " "), name), _hundredths(minutes, name), negative="-" in whole)


def _magnitude(field: str) -> Magnitude | None:
    """Tenths in two columns: -3 is −0.3, and A3, B3 and C3 are −1.3, −2.3 and −3.3."""
    tenths = field[:2]
    if tenths[0] in "ABC":
        tenths = f"-{'ABC'.index(tenths[0]) + 1}{tenths[1].strip() or 0}"
    value = scaled(tenths, 1, "magnitude")
    return None if value is None else Magnitude(value, _MAGNITUDE_TYPES.get(field[2], field[2].strip() or None))
