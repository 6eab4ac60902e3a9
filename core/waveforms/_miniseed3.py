"""Finds the records of miniSEED 3, which have any length, and decodes them with EarthScope's pymseed."""

import re
import struct
from typing import IO, Any

import numpy as np

# The signature, a possible time, and the start of the source's name (FDSN miniSEED 3 specification, record definition).
RECORD = re.compile(rb"MS\x03.{6}[\x06-\x08].[\0\1][\0-\x17][\0-\x3b][\0-\x3c].{25}[ -~]{3}", re.DOTALL)

_HEADER = struct.Struct("<15xB8xI5xBHI")  # The encoding, the count of samples, and the lengths of the three parts.
_SAMPLE_ENCODINGS = (1, 3, 4, 5, 10, 11)  # The others are text, opaque, or not yet decoded by any library.
_MOST_SAMPLES_PER_BYTE = 2  # Steim 2 packs seven into four bytes.
_SEARCH_BYTES = 2**16

Segment = tuple[str, int, float, int, Any]  # The fields of a `Piece`.


def next_record(file: IO[bytes], offset: int, size: int) -> int:
    """Where the first record from `offset` on starts, or else the end of the file."""
    for start in range(offset, size, _SEARCH_BYTES):
        file.seek(start)
        if found := RECORD.search(file.read(_SEARCH_BYTES + 2 * _HEADER.size)):
            return start + found.start()
    return size


def segments_in(content: bytes, *, channel: str | None = None) -> tuple[list[Segment], bool]:
    """The samples of a channel, or else the headers of all; and whether any record had to be left out."""
    from pymseed import MiniSEEDError

    records, lost = _records(content, channel)
    try:
        return _joined(records, unpack=channel is not None), lost
    except MiniSEEDError:
        sound = [record for record in records if _is_sound(record)]
        return _joined(sound, unpack=channel is not None), True


def _records(content: bytes, channel: str | None) -> tuple[list[bytes], bool]:
    records, end, lost = [], 0, False
    names: dict[bytes, str] = {}
    while found := RECORD.search(content, end):
        start, lost = found.start(), lost or found.start() > end
        encoding, count, name_bytes, extra_bytes, data_bytes = _HEADER.unpack_from(content, start)
        end = start + _HEADER.size + name_bytes + extra_bytes + data_bytes
        source = content[start + _HEADER.size : start + _HEADER.size + name_bytes]
        is_whole = end == len(content) or (end < len(content) and not RECORD.search(content, start + 1, end))
        if not is_whole or count > _MOST_SAMPLES_PER_BYTE * data_bytes or not source.isascii():
            end, lost = start + 1, True
        elif count and encoding in _SAMPLE_ENCODINGS:
            if source not in names:
                names[source] = _channel_of(source.decode())
            if channel in (None, names[source]):
                records.append(content[start:end])
    return records, lost or end < len(content)


def _channel_of(source: str) -> str:
    """FDSN:KO_ISK_00_B_H_Z as KO.ISK.00.BHZ. A name of another scheme becomes the station."""
    codes = source.partition("FDSN:")[2].replace(".", "-").split("_")
    if len(codes) != 6:
        return f".{source.replace('.', '-')}.."
    return ".".join([*codes[:3], ("_" if max(map(len, codes[3:])) > 1 else "").join(codes[3:])])


def _joined(records: list[bytes], *, unpack: bool) -> list[Segment]:
    from pymseed import MS3TraceList

    if not records:
        return []
    with MS3TraceList.from_buffer(b"".join(records), unpack_data=unpack) as traces:
        return [
            (
                _channel_of(trace.sourceid),
                part.starttime,
                part.samprate,
                part.samplecnt,
                np.array(part.np_datasamples) if unpack else None,  # A copy outlives the library's memory.
            )
            for trace in traces
            for part in trace
            if 1e-6 < part.samprate < 1e7
        ]


def _is_sound(record: bytes) -> bool:
    from pymseed import MiniSEEDError, MS3Record

    try:
        MS3Record.parse(record, unpack_data=True)
    except MiniSEEDError:
        return False
    return True
