"""Walks the pages of a Parquet column. The sizes in a file's footer may be untrue, but a page is held to its header.

Headers are in Thrift's compact protocol, and their fields have the numbers that parquet.thrift gives them.
"""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 4, 5, 6, 7, 8, 12
_UNPACKED_SIZE, _PACKED_SIZE = 2, 3
_ENCODING_FIELDS = {5: 2, 7: 2, 8: 4}  # Within the header of a data page, a dictionary and a data page of version 2.
_DELTA_TEXT_ENCODINGS = (6, 7)


class Page(NamedTuple):
    unpacked_bytes: int
    values: int
    is_delta_text: bool  # Each text may be stored as its difference from the one before.


def pages_of(content: bytes, chunk: Any) -> Iterator[Page]:
    """The pages of one column in one row group. Damage raises ValueError, IndexError or KeyError."""
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    stream = io.BytesIO(content)
    stream.seek(start)
    while chunk.num_values and stream.tell() < start + chunk.total_compressed_size:
        header = _struct(stream)
        parts = [(header[part][1], header[part][field]) for part, field in _ENCODING_FIELDS.items() if part in header]
        if min(header[_UNPACKED_SIZE], header[_PACKED_SIZE], *(count for count, _ in parts)) < 0:
            raise ValueError("A page has a negative size.")
        stream.seek(header[_PACKED_SIZE], io.SEEK_CUR)
        is_delta = any(encoding in _DELTA_TEXT_ENCODINGS for _, encoding in parts)
        yield Page(header[_UNPACKED_SIZE], sum(count for count, _ in parts), is_delta)


def _struct(stream: io.BytesIO, depth: int = 0) -> dict[int, Any]:
    """The whole numbers and the inner structures, by the numbers of their fields."""
    fields: dict[int, Any] = {}
    number = 0
    while mark := stream.read(1)[0]:
        number, kind = number + (mark >> 4) if mark >> 4 else _signed(stream), mark & 15
        if kind in (_I16, _I32, _I64):
            fields[number] = _signed(stream)
        elif kind == _STRUCT and depth < 3:
            fields[number] = _struct(stream, depth + 1)
        elif kind in (_BYTE, _DOUBLE, _BINARY):
            stream.seek({_BYTE: 1, _DOUBLE: 8}.get(kind) or _unsigned(stream), io.SEEK_CUR)
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("A page's header has a field of an unknown type.")
    return fields


def _unsigned(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        value |= (byte & 127) << shift
        if byte < 128:
            return value
    raise ValueError("A number in a page's header does not end.")


def _signed(stream: io.BytesIO) -> int:
    value = _unsigned(stream)
    return (value >> 1) ^ -(value & 1)
