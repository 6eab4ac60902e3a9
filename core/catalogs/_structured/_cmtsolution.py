"""Reads CMTSOLUTION, the format of Global CMT and SPECFEM.

ObsPy takes the wrong year where the first line has no leading blank, and puts a second of 60 in 1970.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from core.catalogs._structured._event_collector import Reading, Row, Rows, Unusable, lines_of, microseconds, number
from core.catalogs._structured._event_fields import PLANES, TENSOR

_HYPOCENTRE = re.compile(r"(\d{4})" + r"\s+(\d\d?)" * 4 + r"\s+(\d\d?(?:\.\d*)?)(?:\s*-?\d+\.?\d*){0,5}(.*)")
_FIELD = re.compile(r"\s*([A-Za-z][A-Za-z _]{1,20}):(.*)")
_OTHER_KEYS = {"latorutm": "latitude", "longorutm": "longitude", "hdur": "half duration", "f0": "frequency"}


def is_cmtsolution(head: bytes) -> bool:
    return bool(re.search(rb"(?i)[\r\n][ \t]*time[ _]shift *:", head) and re.search(rb"(?i)[\r\n][ \t]*Mrr *:", head))


def read_cmtsolution(content: bytes, name: str) -> Reading:
    notes = [
        "The file was read as CMTSOLUTION.",
        "Times and places are centroids. Mw and the nodal planes were worked out from the tensor, taken in dyne cm.",
    ]
    lines = lines_of(content, notes)
    rows = Rows(name)
    for line, block in _blocks(lines):
        rows.add(_event, block, line=line, text=" ".join)
        rows.progress(line / len(lines))
    return rows.finish(notes)


def _blocks(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each event's lines. One starts at a line that is no field, or at a field that the last event already has."""
    start, block, keys = 0, list[str](), set[str]()
    for line, text in enumerate(lines, start=1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        field = _FIELD.match(text)
        if block and (field is None or field[1] in keys):
            yield start, block
            block, keys = [], set()
        start = start if block else line
        block.append(text)
        keys.update([field[1]] if field else [])
    if block:
        yield start, block


def _event(lines: list[str]) -> Row:
    hypocentre = _HYPOCENTRE.search(lines[0][:200])
    if hypocentre is None:
        raise Unusable("The event's first line has no date and time.")
    written = {found[1].strip().lower().replace("_", " "): found[2] for found in map(_FIELD.match, lines[1:]) if found}
    fields = {_OTHER_KEYS.get(key, key): text.strip() for key, text in written.items()}
    shift_s = _needed(fields, "time shift", 1e5)
    tensor = {column: _needed(fields, part, 1e40) / 1e7 for part, column in TENSOR.items()}  # From dyne cm to N m.
    if re.search("[ed]", fields["mrr"].lower()) and not re.search(r"(?i)[ed][+-]?\d\d|^[-+0.]+$", fields["mtp"]):
        raise Unusable("The event is cut short in its last line.")
    rr, tt, pp, rt, rp, tp = tensor.values()
    north_east_down = np.array([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]])
    moment_nm = float(np.linalg.norm(north_east_down)) / math.sqrt(2)  # Silver and Jordan (1982).
    if moment_nm == 0:
        raise Unusable("The moment tensor is zero.")
    return {
        "time": microseconds(*hypocentre.groups()[:6]) + round(shift_s * 1e6),
        "latitude": number(fields.get("latitude"), "latitude"),
        "longitude": number(fields.get("longitude"), "longitude"),
        "depth_km": number(fields.get("depth"), "depth"),
        "magnitude": round((math.log10(moment_nm) - 9.1) / 1.5, 2),
        "magnitude_type": "Mwc",
        "event_id": fields.get("event name") or None,
        **_planes(north_east_down / moment_nm),
        **tensor,
        "scalar_moment_nm": moment_nm,
        "half_duration_s": number(fields.get("half duration"), "half duration"),
        "place": hypocentre[7].strip() or None,
    }


def _needed(fields: dict[str, str], key: str, most: float) -> float:
    value = number(fields.get(key.lower(), "").lower().replace("d", "e"), key)  # Fortran may write 1.0d+24.
    if value is None or abs(value) > most:
        raise Unusable(f"The event has no usable {key}.")
    return value


def _planes(tensor: np.ndarray) -> Row:
    """The nodal planes of the best double couple, after Aki and Richards. An explosion has none."""
    values, axes = np.linalg.eigh(tensor)
    if values[2] - values[0] < 1e-6:
        return {}
    one, other = (axes[:, 2] + axes[:, 0]) / math.sqrt(2), (axes[:, 2] - axes[:, 0]) / math.sqrt(2)
    planes = []
    for normal, slip in ((one, other), (other, one)):
        upward = -1 if normal[2] > 0 else 1
        strike = math.atan2(-upward * normal[0], upward * normal[1])
        along = np.array([math.cos(strike), math.sin(strike), 0])
        rake = math.atan2(slip @ np.cross(normal, along), upward * slip @ along)
        strike, dip, rake = np.degrees([strike, math.acos(min(abs(normal[2]), 1)), rake]).round(1).tolist()
        planes.append((round(strike % 360, 1), dip, rake))
    planes.sort(key=lambda plane: plane[1])  # Global CMT lists the shallower one first.
    return dict(zip(PLANES[0] + PLANES[1], planes[0] + planes[1], strict=True))
