"""Reads Hypoinverse's summary and archive files (Klein 2002) in their four layouts. ObsPy has no reader for them."""

import re
from collections.abc import Callable
from typing import NamedTuple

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
from core.catalogs._structured._fixed_columns import degrees, optional_scaled, read_lines, scaled, starts_a_line

_CLOCK = r"[ 01]\d[ 0-3]\d[ 0-2]\d[ 0-6]\d"  # Month, day, hour and minute.
_PACKED = _CLOCK + r"[ \d-]{3}\d[ \d]{2}[ SN][ \d]{3}\d[ \d]{3}[ EW][ \d]{3}\d[ \d-]{4}\d"
_HYPO71 = (
    r"(19|20)\d\d[ \d]{4} [ \d]{4}[ \d]{3}\.\d\d[ \d]{3}[ SN][ \d]{2}\.\d\d[ \d]{4}[ EW][ \d]{2}\.\d\d[ \d-]{4}\.\d\d"
)
_READABLE_HEADING = re.compile(r" {3}DATE {5}TIME  SEC {5}LAT {6}LON {5}DEPTH PREF-MAG")
# Of an archive: shadow cards, the line that ends an event, and phase lines with years of four digits or two.
_NO_EVENT = re.compile(r"\$| {4}[ \d.-]*$| {10}|.{4}[ \w]{3}.{10}(19|20)\d\d" + _CLOCK + r"|[A-Z].{8}[ \d]\d" + _CLOCK)
_MAGNITUDE_TYPES = {"D": "Md", "E": "Md", "Z": "Md", "L": "ML", "W": "Mw", "X": "Mx", "A": "Ma", "H": "Mh"}
_WEST = "Longitudes are west unless marked E, and latitudes north unless marked S."


class _Layout(NamedTuple):
    title: str
    start: re.Pattern[str]
    parse: Callable[[str], Row]
    note: str


def is_hypoinverse(head: bytes) -> bool:
    return _layout(head) is not None


def read_hypoinverse(content: bytes, name: str) -> Reading:
    layout = _layout(content[: 2**16].removeprefix(b"\xef\xbb\xbf")) or _LAYOUTS[0]
    notes = [
        f"The file was read as Hypoinverse's {layout.title}. {layout.note}",
        "The preferred magnitude was taken, or else the external, duration or amplitude magnitude.",
        "Depths are as written. Hypoinverse may count them from the top of its model, and not from sea level.",
    ]
    lines = lines_of(content, notes)

    def parse(text: str) -> Row:
        if not layout.start.match(text):
            raise Unusable(f"The line is not a located event in Hypoinverse's {layout.title}.")
        row = layout.parse(text.ljust(164))
        if row["latitude"] == row["longitude"] == 0:
            raise Unusable("The event has not been located.")
        return row

    events = (
        (line, text)
        for line, text in enumerate(lines, start=1)
        if layout.start.match(text) or not (_NO_EVENT.match(text) or _READABLE_HEADING.match(text))
    )
    return read_lines(events, parse, count=len(lines), name=name, notes=notes)


def _layout(head: bytes) -> _Layout | None:
    if starts_a_line(_READABLE_HEADING, head):
        return _READABLE
    return next((layout for layout in _LAYOUTS if starts_a_line(layout.start, head)), None)


def _y2000(text: str) -> Row:
    preferred, external = _magnitude(text[147:150], text[146]), _magnitude(text[123:126], text[122])
    duration = _magnitude(text[70:73], text[117].strip() or "D", weight=text[100:104])
    amplitude = _magnitude(text[36:39], text[121].strip() or "X", weight=text[96:100])
    return {
        **_packed_hypocentre(text),
        **_sizes(preferred, external, duration, amplitude, _magnitude(text[130:133], text[129])),
        **_details(text[136:146], text[39:42], text[42:45], text[48:52], text[85:89], text[89:93]),
        "event_type": "quarry blast" if "Q" in text[80:82] else None,
    }


def _before_2000(text: str) -> Row:
    preferred, external = _magnitude(text[139:142], text[138]), _magnitude(text[115:118], text[114])
    duration = _magnitude(text[67:69], text[109].strip() or "D", weight=text[93:96], decimals=1)
    amplitude = _magnitude(text[34:36], text[113].strip() or "X", weight=text[90:93], decimals=1)
    return {
        **_packed_hypocentre("19" + text),
        **_sizes(preferred, external, duration, amplitude),
        **_details(text[128:138], text[36:39], text[39:42], text[45:49], text[80:84], text[84:88]),
        "event_type": "quarry blast" if "Q" in text[76:78] else None,
    }


def _no_century(text: str) -> Row:
    raise Unusable(f"The year {text[:2]} names no century. Have Hypoinverse write its Y2000 format, with 200 T 2000 0.")


def _hypo71(text: str) -> Row:
    return {
        "time": microseconds(text[:4], text[4:6], text[6:8], text[9:11], text[11:13], text[13:19]),
        **_place((text[19:22], text[22], text[23:28]), (text[28:32], text[32], text[33:38]), text[38:45]),
        **_sizes(_magnitude(text[47:52], text[46])),
        **_details(text[83:93], text[52:55], text[55:59], text[64:69], text[69:74], text[74:79]),
    }


def _readable(text: str) -> Row:
    fields = (text[start : start + 9].split() for start in (48, 130, 112, 121))
    return {
        "time": microseconds(text[:4], text[5:7], text[8:10], text[11:13], text[14:16], text[16:22]),
        "latitude": number(text[22:31], "latitude"),
        "longitude": number(text[31:41], "longitude"),
        "depth_km": number(text[41:48], "depth"),
        **_sizes(*(_magnitude(field[0], "".join(field[1:2])) for field in fields if field)),
        **_details(text[98:108], text[60:64], text[64:68], text[74:80], text[80:86], text[86:92]),
    }


def _packed_hypocentre(text: str) -> Row:
    second = str(scaled(text[12:16], 2, "second"))
    return {
        "time": microseconds(text[:4], text[4:6], text[6:8], text[8:10], text[10:12], second),
        **_place((text[16:18], text[18], text[19:23]), (text[23:26], text[26], text[27:31]), text[31:36]),
    }


def _place(north: tuple[str, str, str], east: tuple[str, str, str], depth: str) -> Row:
    """Each angle is its degrees, its hemisphere and its minutes."""
    return {
        "latitude": degrees(number(north[0], "latitude"), scaled(north[2], 2, "latitude"), negative=north[1] == "S"),
        "longitude": degrees(number(east[0], "longitude"), scaled(east[2], 2, "longitude"), negative=east[1] != "E"),
        "depth_km": scaled(depth, 2, "depth"),
    }


def _magnitude(field: str, label: str, *, weight: str | None = None, decimals: int = 2) -> Magnitude | None:
    """Zero stands for no magnitude, unless it has a weight, or a label where the layout gives it no weight."""
    if field.strip().lstrip("-").isdecimal() and field.endswith(" "):  # Whole numbers stand at the right.
        raise Unusable("The line is cut short.")
    value, label = optional_scaled(field, decimals), label.strip()
    if value is None or (value == 0 and not (label if weight is None else optional_number(weight))):
        return None
    return Magnitude(value, _MAGNITUDE_TYPES.get(label, label or None))


def _sizes(*candidates: Magnitude | None) -> Row:
    magnitudes = list(dict.fromkeys(one for one in candidates if one))  # The preferred one repeats another.
    return magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes)


def _details(event_id: str, phases: str, gap: str, rms: str, horizontal: str, vertical: str) -> Row:
    return {
        "event_id": event_id.strip() if event_id.strip(" 0") else None,
        "horizontal_error_km": optional_scaled(horizontal, 2),
        "depth_error_km": optional_scaled(vertical, 2),
        "rms_s": optional_scaled(rms, 2),
        "azimuthal_gap": optional_number(gap),
        "phase_count": optional_number(phases),
    }


_READABLE = _Layout("readable summary", re.compile(r"\d{4}/.{43}"), _readable, "Longitudes are positive to the east.")
_LAYOUTS = (
    _Layout("Y2000 format", re.compile(r"(19|20)\d\d" + _PACKED), _y2000, _WEST),
    _Layout("HYPO71 format", re.compile(_HYPO71), _hypo71, _WEST),
    _Layout(
        "format from before 2000",
        re.compile(r"[3-9]\d" + _PACKED),
        _before_2000,
        f"Its years of two digits were taken as 19xx. {_WEST}",
    ),
    _Layout("format from before 2000", re.compile(r"[0-2]\d" + _PACKED), _no_century, ""),
)
