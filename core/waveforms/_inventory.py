"""Reads the files that describe whole stations: StationXML, and through ObsPy dataless SEED and RESP."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import IO, Any

from core._base.errors import InputError
from core._io import text_lines
from core.waveforms._stationxml import Epoch, is_stationxml, stationxml_epochs

# The start of a SEED volume, up to the power of 2 that is the length of its records. An index of stations may
# come first.
_VOLUME = re.compile(rb"\d{6}V (?:01[12][ -~]*?)??0(?:10|08|05)[ \d]{4}[ 0]2\.\d([0 ][89]|1[0-6])")
_RESP_FIELD = r"B0\d\dF\d\d"
_LAST_STAGE = re.compile(rb"B058F03[^:]{0,60}:\s*0+\s")  # The overall gain, which ends a channel in RESP.
_RESP = re.compile(rb"(?:^|[\r\n]|\xef\xbb\xbf)[ \t]*B05[02]F\d\d[ \t]", re.IGNORECASE)


def is_seed(content: bytes) -> bool:
    return _VOLUME.match(content[:8192]) is not None


def is_inventory(content: bytes) -> bool:
    """Whether a file, once unpacked, is StationXML, SEED or RESP. These may hold responses, and a table cannot."""
    return is_stationxml(content) or is_seed(content) or _RESP.search(content[:8192]) is not None


def inventory_epochs(content: bytes, name: str, notes: list[str], *, channels: bool) -> Iterator[Epoch]:
    """An epoch for each station and, if `channels`, for each channel."""
    if is_stationxml(content):
        yield from stationxml_epochs(content, name, notes, channels=channels)
        return
    is_placed = is_seed(content)  # RESP has no places or directions, and ObsPy fills in zeros.
    may_be_cut = not is_placed and len(_LAST_STAGE.findall(content)) < content.count(b"B052F04")
    for network in _seed(content, name) if is_placed else _resp(content, name, notes):
        for station in network:
            codes = network.code.strip() or None, station.code.strip()
            has_place = is_placed and (station.latitude, station.longitude) != (0, 0)
            place = [_number(value, has_place) for value in (station.latitude, station.longitude)]
            height_m = _number(station.elevation, is_placed)
            yield Epoch((*codes, None, None), place[0], place[1], elevation_m=height_m, **_span(station))
            for channel in station if channels else ():
                azimuth, dip = (_number(value, is_placed) for value in (channel.azimuth, channel.dip))
                response = _whole(channel.response, may_be_cut=may_be_cut)
                named = (*codes, channel.location_code.strip(" -?"), channel.code.strip())
                yield Epoch(named, place[0], place[1], azimuth, dip, response, **_span(channel))


def seed_headers(file: IO[bytes]) -> tuple[bytes, bool]:
    """The records of a SEED volume that describe its stations, and whether waveforms follow them."""
    file.seek(0)
    found = _VOLUME.match(file.read(8192))
    file.seek(0)
    records: list[bytes] = []
    while found and (record := file.read(2 ** int(found[1]))):
        if record[6:7] in (b"T", b"D", b"R", b"Q", b"M"):
            return b"".join(records), True
        records.append(record)
    return b"".join(records), False


def _seed(content: bytes, name: str) -> Any:
    return _through_obspy(seed_headers(io.BytesIO(content))[0], name, "SEED")


def _resp(content: bytes, name: str, notes: list[str]) -> Any:
    lines = [line.strip() for line in text_lines(content, notes)]
    # ObsPy wants ASCII, with no indents or titles. It needs the comments, which part one blockette from the next.
    kept = [line.expandtabs() for line in lines if re.match(f"#|{_RESP_FIELD}", line, re.IGNORECASE)]
    return _through_obspy("\n".join([*kept, ""]).replace("−", "-").encode("ascii", "replace"), name, "RESP")


def _whole(response: Any, *, may_be_cut: bool) -> Any:
    """None for a response that is missing, or that stops at the sensor's volts in a file that may be cut off."""
    if not response or not response.response_stages:
        return None
    units = [stage.output_units.upper() for stage in response.response_stages if stage.output_units]
    return None if may_be_cut and units and units[-1] in ("V", "VOLT", "VOLTS") else response


def _through_obspy(content: bytes, name: str, format: str) -> Any:
    import obspy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return obspy.read_inventory(io.BytesIO(content), format=format)
        except Exception:  # noqa: BLE001  ObsPy raises bare exceptions.
            raise InputError(
                f"{name} is a {format} file that is damaged or cut off. Get it again, or use StationXML."
            ) from None


def _number(value: Any, is_given: bool) -> float:
    return float(value) if is_given and value is not None else math.nan


def _span(node: Any) -> dict[str, float]:
    ends = {"since_s": node.start_date, "until_s": node.end_date}
    return {field: time.timestamp for field, time in ends.items() if time is not None}
