"""Cuts waveform files into blocks that can be decoded alone, so that a short read never costs a whole file."""

import io
import os
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from typing import IO, Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest as digest_of

from core._base.cautions import Caution
from core._base.errors import InputError
from core.waveforms import _miniseed3
from core.waveforms._records import SECOND_NS

BLOCK_BYTES = 2**19
_SAC_HEADER_BYTES = 632
_SMALLEST_RECORD = 128
_RECORD = re.compile(rb"[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}.{4}[\0-\x17][\0-\x3b][\0-\x3c]", re.DOTALL)
# Some loggers put any bytes in the codes. A possible year, in either byte order, then shows that this is a header.
_ODD_RECORD = re.compile(rb"[0-9 \0]{6}[DRQM][ \0].{12}([\7\10].|.[\7\10])..[\0-\x17][\0-\x3b][\0-\x3c]", re.DOTALL)
_BLANK = re.compile(rb"[0-9 \0]{6} {42}")  # How SEED's noise records start, and each 128 bytes of them.
_VOLUME = re.compile(rb"[0-9]{6}V[ *]0[01][0-9]")
_LOST = "A record was skipped."
_DAMAGED = "{} is damaged or cut short, and only its whole records were read."
_obspy_lock = threading.Lock()  # libmseed reports through callbacks that all threads share.


class Piece(NamedTuple):
    """Evenly spaced samples of one channel. `samples` is None where only the header was read."""

    channel: str
    start_ns: int
    rate_hz: float
    size: int
    samples: Any = None

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(self.size * SECOND_NS / self.rate_hz)


class Damaged(Exception):
    """ObsPy cannot decode these bytes. `saved` has what could be read among them."""

    def __init__(self, saved: Sequence[Piece] = ()) -> None:
        self.saved = saved


@dataclass(frozen=True, slots=True)
class SourceFile:
    """A file, on disk at `path` or held as `content`."""

    name: str
    size: int
    path: str = ""
    content: bytes = b""

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        if not self.path:
            yield io.BytesIO(self.content)
            return
        try:
            if os.path.realpath(self.path) != self.path:
                raise InputError(f"{self.name} has become a link since the archive was opened. Open it again.")
            with open(self.path, "rb") as file:  # noqa: PTH123
                yield file
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None


@dataclass(frozen=True, slots=True)
class FileBlock:
    """Whole miniSEED records, or with `header` and `dtype` a stretch of a SAC file's samples."""

    source: SourceFile
    offset: int
    size: int
    digest: int
    mixed: bool = False  # It holds several channels, which ObsPy can tell apart by name.
    header: Piece | None = None
    dtype: str = ""

    def pieces(self, channel: str, notes: list[str]) -> list[Piece]:
        with self.source.opened() as file:
            file.seek(self.offset)
            content = file.read(self.size)
        if digest_of(content) != self.digest:
            raise InputError(f"{self.source.name} has changed since the archive was opened. Open it again.")
        if self.header is not None:
            return [self.header._replace(samples=np.frombuffer(content, self.dtype))]
        if _miniseed3.RECORD.match(content):
            segments, lost = _miniseed3.segments_in(content, channel=channel)
            if lost:
                raise Damaged([Piece(*segment) for segment in segments])
            return [Piece(*segment) for segment in segments]
        only = {"sourcename": channel} if self.mixed and re.fullmatch(r"(\w*\.){3}\w+", channel) else {}
        stream, complaints = _salvaged(content, **only)
        if any("integrity" in complaint for complaint in complaints):
            notes.append(
                Caution(f"Some records of {self.source.name} fail their checksum, so their samples may be wrong.")
            )
        pieces = [piece_of(trace) for trace in stream if trace.id == channel and is_waveform(trace)]
        if _LOST in complaints:
            raise Damaged(pieces)
        return pieces


@dataclass(frozen=True, slots=True)
class MemoryBlock:
    piece: Piece
    digest: int
    sac_values: tuple[float, ...] = ()  # The sensor's place and direction, from a trace that was read from SAC.

    def pieces(self, channel: str, notes: list[str]) -> list[Piece]:
        return [self.piece]


Block = FileBlock | MemoryBlock
Entry = tuple[Piece, Block]


def is_waveform(trace: Any) -> bool:
    """Logs and other text have no sampling rate."""
    is_text = trace.stats.get("mseed", {}).get("encoding") == "ASCII" or trace.data.dtype.kind not in "iuf"
    return bool(trace.stats.npts and 1e-6 < trace.stats.sampling_rate < 1e7 and not is_text)


def piece_of(trace: Any) -> Piece:
    stats = trace.stats
    samples = trace.data if len(trace.data) else None
    return Piece(trace.id, stats.starttime.ns, float(stats.sampling_rate), int(stats.npts), samples)


def entries_of(source: SourceFile, notes: list[str]) -> list[Entry] | None:
    """What each block of a file holds, or None if the file is neither miniSEED nor SAC."""
    with source.opened() as file:
        head = file.read(_SAC_HEADER_BYTES)
        if _header_like(head).match(head) or _VOLUME.match(head):
            return list(_miniseed_entries(source, file, notes))
        if _miniseed3.RECORD.match(head):
            return list(_miniseed3_entries(source, file, notes))
        if order := _sac_byte_order(head):
            return list(_sac_entries(source, file, head, order, notes))
        if _BLANK.match(head):
            file.seek(_after_blanks(file))
            if _RECORD.match(file.read(32)):
                return list(_miniseed_entries(source, file, notes))
        file.seek(0)
        head = file.read(2**13)
        if _RECORD.match(head, 512) or _RECORD.match(head, 4096):  # Only the first record is damaged.
            return list(_miniseed_entries(source, file, notes))
    return None


def _miniseed_entries(source: SourceFile, file: IO[bytes], notes: list[str]) -> Iterator[Entry]:
    offset = file.seek(0)
    header = _header_like(file.read(32))
    while offset < source.size:
        end = _next_record(file, offset + BLOCK_BYTES, source.size, header)
        file.seek(offset)
        content = file.read(end - offset)
        stream, complaints = _salvaged(content, headonly=True)
        if (end - offset) % _SMALLEST_RECORD or re.search("skip|not be read|end of file", str(complaints).lower()):
            notes.append(Caution(_DAMAGED.format(source.name)))
        pieces = [piece_of(trace) for trace in stream if is_waveform(trace)]
        mixed = len({trace.id for trace in stream}) > 1 and "Failed to decode" not in str(complaints)
        block = FileBlock(source, offset, len(content), digest_of(content), mixed=mixed)
        yield from ((piece, block) for piece in pieces)
        offset = end


def _miniseed3_entries(source: SourceFile, file: IO[bytes], notes: list[str]) -> Iterator[Entry]:
    offset = 0
    while offset < source.size:
        end = _miniseed3.next_record(file, offset + BLOCK_BYTES, source.size)
        file.seek(offset)
        content = file.read(end - offset)
        segments, lost = _miniseed3.segments_in(content)
        if lost:
            notes.append(Caution(_DAMAGED.format(source.name)))
        block = FileBlock(source, offset, len(content), digest_of(content))
        yield from ((Piece(*segment), block) for segment in segments)
        offset = end


def _after_blanks(file: IO[bytes]) -> int:
    """Where the noise records at the start of a file end."""
    offset = file.seek(0)
    while _BLANK.match(file.read(_SMALLEST_RECORD)):
        offset += _SMALLEST_RECORD
    return offset


def _salvaged(content: bytes, **options: Any) -> tuple[list[Any], list[str]]:
    """Traces and complaints. ObsPy gives up at one bad record, so halve the bytes until that stands alone."""
    if _BLANK.match(content) and not (content := content[_after_blanks(io.BytesIO(content)) :]):
        return [], []
    try:
        stream, complaints = _through_obspy(io.BytesIO(content), "MSEED", **options)
        return list(stream), complaints
    except Damaged:
        header = _header_like(content)
        starts = [at for at in range(_SMALLEST_RECORD, len(content), _SMALLEST_RECORD) if header.match(content, at)]
    if not starts:
        return [], [_LOST]
    middle = starts[len(starts) // 2]
    first, second = _salvaged(content[:middle], **options), _salvaged(content[middle:], **options)
    return first[0] + second[0], first[1] + second[1]


def _header_like(first: bytes) -> re.Pattern[bytes]:
    """What the records after a first one look like. Odd codes in a file that starts with plain ones are damage."""
    return _ODD_RECORD if _ODD_RECORD.match(first) and not _RECORD.match(first) else _RECORD


def _next_record(file: IO[bytes], offset: int, size: int, header: re.Pattern[bytes]) -> int:
    """Records of several lengths may share a file, so a block's nominal end can fall inside one."""
    while offset < size:
        file.seek(offset)
        if header.match(file.read(32)):
            return offset
        offset += _SMALLEST_RECORD
    return size


def _sac_byte_order(head: bytes) -> str:
    if len(head) == _SAC_HEADER_BYTES:
        for order in "<>":
            integers = np.frombuffer(head, f"{order}i4", 40, 280)
            version, count, evenly_spaced = integers[[6, 9, 35]]
            if version in (6, 7) and count >= 0 and evenly_spaced in (0, 1, -12345):
                return order
    return ""


def _sac_entries(source: SourceFile, file: IO[bytes], head: bytes, order: str, notes: list[str]) -> Iterator[Entry]:
    kind, evenly_spaced = np.frombuffer(head, f"{order}i4", 40, 280)[[15, 35]]
    if kind not in (1, -12345) or evenly_spaced == 0:
        notes.append(Caution(f"{source.name} is not an evenly sampled time series, and was left out."))
        return
    try:
        trace = _through_obspy(io.BytesIO(head), "SAC", headonly=True, fsize=False)[0][0]
        rate = _sac_rate(np.frombuffer(head, f"{order}f4", 1)[0])
    except Damaged:
        notes.append(Caution(f"{source.name} has a damaged SAC header, and was left out."))
        return
    count = min(trace.stats.npts, (source.size - _SAC_HEADER_BYTES) // 4)
    if count < trace.stats.npts:
        notes.append(Caution(f"{source.name} is cut short, and was read as far as it goes."))
    for first in range(0, count, BLOCK_BYTES // 4):
        start = trace.stats.starttime.ns + round(first * SECOND_NS / rate)
        piece = Piece(trace.id, start, rate, min(BLOCK_BYTES // 4, count - first))
        offset, digest = file.tell(), digest_of(file.read(4 * piece.size))
        yield piece, FileBlock(source, offset, 4 * piece.size, digest, header=piece, dtype=f"{order}f4")


def _sac_rate(interval: np.float32) -> float:
    """SAC keeps the interval in single precision, which is 2 ms a day out at 100 Hz. Find the round number meant."""
    if not 1e-7 < interval < 1e6:
        raise Damaged
    for digits in range(1, 8):
        for rate in (float(f"{1 / float(interval):.{digits}g}"), 1 / float(f"{interval:.{digits}g}")):
            if abs(np.float32(1 / rate) - interval) <= np.spacing(interval):
                return rate
    return 1 / float(interval)


@cache
def _reader(kind: str) -> Any:
    """ObsPy's plug-in for one format, so that no format is ever guessed: its guesses include pickle.

    `obspy.read` also looks the plug-in up on every call, which takes longer than decoding a block.
    """
    return distribution("obspy").entry_points.select(group=f"obspy.plugin.waveform.{kind}")["readFormat"].load()


def _through_obspy(file: IO[bytes], kind: str, **options: Any) -> tuple[Any, list[str]]:
    read = _reader(kind)
    with _obspy_lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            stream = read(file, **options)
        except MemoryError:
            raise
        except Exception as error:  # ObsPy raises bare exceptions.
            raise Damaged from error
    return stream, [str(warning.message) for warning in caught]
