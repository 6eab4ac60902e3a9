"""Reads Global CMT's NDK, five lines to an event. ObsPy takes minutes over the whole catalog, and skips bad events."""

import math
import re
from itertools import pairwise

from core._base.errors import InputError
from core.catalogs._structured._event_collector import Reading, Row, Rows, Unusable, lines_of, microseconds, number
from core.catalogs._structured._event_fields import PLANES, TENSOR, axis_error_km

_NUMBER = re.compile(r"-?\d+(?:\.\d*)?")
_DATE_AND_TIME = re.compile(r"(\d{4})/(\d\d)/(\d\d) +(\d\d?):(\d\d):(\d\d?\.?\d*)")


def is_ndk(head: bytes) -> bool:
    return bool(re.search(rb"CMT: *\d +(TRI|BOX)HD:[^\r\n]*[\r\n]+\s*CENTROID:", head))


def read_ndk(content: bytes, name: str) -> Reading:
    notes = [
        "The file was read as Global CMT's NDK.",
        "Times and places are centroids, and magnitudes are Mw from the scalar moment.",
    ]
    numbered = [(line, text) for line, text in enumerate(lines_of(content, notes), start=1) if text.strip()]
    rows, at = Rows(name), 0
    while at < len(numbered):
        line, record = numbered[at][0], [text for _, text in numbered[at : at + 5]]
        ours = len(record) > 2 and record[2].startswith("CENTROID:")
        if (ours or _DATE_AND_TIME.search(record[0])) and at + 5 >= len(numbered) and _is_cut(record):
            raise InputError(f"{name} is cut short in the event at line {line}. Download it again, or remove that one.")
        if ours and not any(map(_DATE_AND_TIME.search, record[3:])):
            rows.add(_event, record, line=line, text=" ".join)
            at += 5
        else:
            rows.set_aside(line, "The line is not part of an event of five lines.", record[0])
            at += 1
        rows.progress(at / len(numbered))
    return rows.finish(notes)


def _is_cut(record: list[str]) -> bool:
    return len(record) < 5 or len(record[4].rstrip()) < 80


def _event(record: list[str]) -> Row:
    hypocentre, inversion, centroid, tensor, axes = record
    reference = _DATE_AND_TIME.search(hypocentre)
    if reference is None:
        raise Unusable("The event's first line has no date and time.")
    edges = (9, 18, 22, 29, 34, 42, 47, 53, 58)
    fields = [number(centroid[start:end], "centroid") for start, end in pairwise(edges)]
    shift_s, time_error_s, latitude, north_error, longitude, east_error, depth_km, depth_error_km = fields
    moments, angles = _NUMBER.findall(tensor[2:]), _NUMBER.findall(axes[56:])
    if shift_s is None or abs(shift_s) > 1e4 or len(moments) != 12 or len(angles) != 6 or not tensor[:2].isdecimal():
        raise Unusable("The event's centroid, tensor or planes are not in NDK's columns.")
    exponent = int(tensor[:2]) - 7  # From dyne cm to N m.
    moment_nm = number(f"{axes[48:56].strip()}e{exponent}", "scalar moment") or 0.0
    if moment_nm <= 0:
        raise Unusable("The scalar moment is not above zero.")
    return {
        "time": microseconds(*reference.groups()) + round(shift_s * 1e6),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth_km,
        "magnitude": round((math.log10(moment_nm) - 9.1) / 1.5, 2),
        "magnitude_type": "Mwc",
        "event_id": inversion[:16].strip(),
        "horizontal_error_km": axis_error_km(north_error, east_error, latitude),
        "depth_error_km": depth_error_km or None,  # Zero stands for a fixed depth.
        "time_error_s": time_error_s,
        **dict(zip(PLANES[0] + PLANES[1], map(float, angles), strict=True)),
        **{column: float(f"{text}e{exponent}") for column, text in zip(TENSOR.values(), moments[::2], strict=True)},
        "scalar_moment_nm": moment_nm,
        "half_duration_s": number(inversion.rpartition(":")[2], "half duration"),
        "place": hypocentre[56:].strip() or None,
    }
