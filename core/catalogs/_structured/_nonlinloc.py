"""Reads NonLinLoc's hypocentre files through ObsPy, an event at a time so that a bad one spoils no others."""

import io
import math
import re

from core._base.errors import InputError
from core.catalogs._structured._event_collector import Reading, Row, Rows, Unusable, lines_of, optional_number
from core.catalogs._structured._event_fields import PLANES, Magnitude, magnitude_columns

# ObsPy needs both QML lines with every value, and a signature of one form. NonLinLoc may leave out a line or a value.
_NO_QUALITY = "QML_OriginQuality" + " unknown -1" * 12
_PREAMBLE = ['NLLOC "" "LOCATED"', 'SIGNATURE "unknown NLLoc 01Jan2000 00h00m00"', 'COMMENT ""']
_TITLE = re.compile(r'NLLOC +"([^"]*)" +"(\w+)"')


def is_nonlinloc(head: bytes) -> bool:
    return bool(re.search(rb'(?m)^NLLOC +"', head))


def read_nonlinloc(content: bytes, name: str) -> Reading:
    notes = ["The file was read as NonLinLoc's hypocentres.", "The location on each GEOGRAPHIC line was taken."]
    lines = lines_of(content, notes)
    rows = Rows(name)
    block: dict[str, str] = {}
    start = 0
    for line, text in enumerate(lines, start=1):
        if not text.strip() or (not block and text.startswith("#")):
            continue
        key = text.split(None, 1)[0]
        if block and (key == "NLLOC" or (key == "GEOGRAPHIC" and key in block)):
            rows.set_aside(start, "The event has no END_NLLOC line.", _summary(block))
            block = {}
        start = start if block else line
        block[key] = text
        if key == "END_NLLOC":
            rows.add(_event, block, line=start, text=_summary)
            rows.progress(line / len(lines))
            block = {}
    if block:
        raise InputError(f"{name} is cut short in the event at line {start}. Copy it again, or remove that one.")
    return rows.finish(notes)


def _summary(block: dict[str, str]) -> str:
    return " ".join(block[key] for key in ("NLLOC", "GEOGRAPHIC") if key in block) or " ".join(block.values())


def _event(block: dict[str, str]) -> Row:
    from obspy.io.nlloc.core import read_nlloc_hyp

    title = _TITLE.match(block.get("NLLOC", ""))
    if title is None:
        raise Unusable("The event has no NLLOC line.")
    if title[2] != "LOCATED":
        raise Unusable(f"NonLinLoc marks the location as {title[2][:20]}.")
    if block.get("TRANSFORM", "").split()[1:2] == ["NONE"]:
        raise Unusable("The location is in grid coordinates (TRANS NONE). Locate it with a map projection.")
    # Rounding can make a variance negative, at which ObsPy warns or fails. Only that of the depth is kept.
    statistics = re.sub(r"\b(CovXX|YY|ZZ) +-", r"\1 ", block.get("STATISTICS", ""))
    variance = _after("ZZ", block.get("STATISTICS", ""))
    try:
        needed = [block["GEOGRAPHIC"], statistics, _NO_QUALITY, _uncertainties(block)]
        origin = read_nlloc_hyp(io.StringIO("\n".join([*_PREAMBLE, *needed, "END_NLLOC"])))[0].origins[0]
        time = round(origin.time.ns, -3) // 1000
        origin.time.datetime  # noqa: B018  It raises if the seconds carry the time out of the calendar.
    except Exception:  # noqa: BLE001  ObsPy raises errors of many types, bare ones among them.
        raise Unusable("The event's GEOGRAPHIC or STATISTICS lines are missing or damaged.") from None
    quality, mechanism = block.get("QUALITY", ""), block.get("FOCALMECH", "")
    sizes = {"ML": _after("Mamp", quality), "Md": _after("Mdur", quality)}
    magnitudes = [Magnitude(value, kind) for kind, value in sizes.items() if value is not None and value > -9]
    radius_m = origin.origin_uncertainty.max_horizontal_uncertainty
    public_id = block.get("PUBLIC_ID", "").removeprefix("PUBLIC_ID").strip()
    row = {
        "time": time,
        "latitude": float(origin.latitude),
        "longitude": float(origin.longitude),
        "depth_km": round(origin.depth / 1000, 9),
        "event_id": public_id if public_id not in ("", "None") else re.sub(r".*/|\.grid\d+$", "", title[1]),
        **magnitude_columns(magnitudes[0] if magnitudes else None, magnitudes),
        "horizontal_error_km": None if radius_m is None else round(radius_m / 1000, 9),
        "depth_error_km": None if variance is None or variance < 0 else math.sqrt(variance),
        "rms_s": _after("RMS", quality),
        "azimuthal_gap": _after("Gap", quality),
        "phase_count": _after("Nphs", quality),
    }
    plane = re.search(r"Mech +(\S+) +(\S+) +(\S+)", mechanism)
    if plane and (_after("nObs", mechanism) or 0) > 0:
        direction, dip, rake = map(optional_number, plane.groups())
        if direction is not None and math.isfinite(direction):
            row |= dict(zip(PLANES[0], ((direction - 90) % 360, dip, rake), strict=True))
    return row


def _uncertainties(block: dict[str, str]) -> str:
    written = block.get("QML_OriginUncertainty", "")
    values = {word: _after(word, written) for word in ("horUnc", "minHorUnc", "maxHorUnc", "azMaxHorUnc")}
    return "QML_OriginUncertainty" + "".join(f" {word} {-1 if v is None else v}" for word, v in values.items())


def _after(word: str, text: str) -> float | None:
    found = re.search(rf"\b{word} +(\S+)", text)
    return optional_number(found[1]) if found else None
