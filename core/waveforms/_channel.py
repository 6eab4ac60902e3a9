"""Turns the pieces of one channel into clean, filtered samples on the common grid."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from core._base.cautions import Caution
from core._base.geometry import Floats
from core.waveforms import _bad_samples
from core.waveforms._bad_samples import GAP, GOOD, REASONS, Codes, mark_faults, reach_of, true_runs
from core.waveforms._blocks import Piece
from core.waveforms._filter import bandpass_filter, interpolate
from core.waveforms._records import SECOND_NS

_LARGEST = 1e30  # Larger values are fill values, and would overflow single precision.
Cause = tuple[int, int, int]  # Start and end in nanoseconds, and the code of a fault.


@dataclass(frozen=True)
class SampleGrid:
    """Sample k is k / rate seconds after 1970, so that every read at one rate shares its sample times."""

    rate_hz: float

    def index(self, nanoseconds: int) -> int:
        """The first sample at or after a time. Times are kept to the microsecond, so that much is forgiven."""
        return math.ceil((int(nanoseconds) - 501) * self._rate / SECOND_NS)

    def time(self, index: int) -> int:
        return round(self.exact_time(index))

    def exact_time(self, index: int) -> Fraction:
        return index * SECOND_NS / self._rate

    @property
    def _rate(self) -> Fraction:
        return Fraction(repr(self.rate_hz))


def nominal(rate_hz: float) -> float:
    """Rates that differ only by a clock's drift share a filter."""
    return float(f"{rate_hz:.4g}")


def margin_ns(band_hz: tuple[float, float], native_hz: float, rate_hz: float) -> int:
    """How far beyond its ends a read must look, for its samples not to depend on where those ends are."""
    return math.ceil(
        (bandpass_filter(band_hz, native_hz, rate_hz).memory + 3 * reach_of(native_hz)) * SECOND_NS / native_hz
    )


def fill(
    out: NDArray[np.float32],
    valid: NDArray[np.bool_],
    pieces: list[Piece],
    *,
    grid: SampleGrid,
    first: int,
    band_hz: tuple[float, float],
    notes: list[str],
) -> list[Cause]:
    """Fill `out`, which starts at sample `first` of the grid, from pieces of one nominal rate. Gives the faults."""
    native = nominal(pieces[0].rate_hz)
    margin = margin_ns(band_hz, native, grid.rate_hz)
    since, until = grid.time(first) - margin, grid.time(first + len(out)) + margin
    pieces = sorted((p for p in pieces if p.start_ns < until and p.end_ns > since), key=lambda p: (p.start_ns, -p.size))
    if not pieces:
        return []
    samples, codes, anchors = _joined(pieces, since, until, notes)
    mark_faults(samples, codes, native)

    band = bandpass_filter(band_hz, native, grid.rate_hz)
    filtered, trusted = np.zeros(len(samples)), np.zeros(len(samples), dtype=bool)
    for start, stop in true_runs(codes == GOOD):
        if stop - start > 2 * band.guard:
            filtered[start:stop] = band.apply(samples[start:stop])
            trusted[start + band.guard : stop - band.guard] = True

    # Each piece keeps its own clock, so that jitter between files neither builds up nor opens a gap.
    causes: list[Cause] = []
    ends = [anchor.since_ns for anchor in anchors[1:]] + [until]
    for anchor, end in zip(anchors, ends, strict=True):
        piece = anchor.piece
        start, stop = (min(max(grid.index(time) - first, 0), len(out)) for time in (anchor.since_ns, end))
        position = anchor.offset + float((grid.exact_time(first + start) - piece.start_ns) / SECOND_NS) * piece.rate_hz
        step = piece.rate_hz / grid.rate_hz
        interpolate(filtered, trusted, band.sinc, position, step, out[start:stop], valid[start:stop])
        causes += _causes(codes, anchor)
    return causes


@dataclass(frozen=True)
class _Anchor:
    """From `since_ns` on, times follow `piece`, whose first sample has the place `offset` in the joined samples."""

    piece: Piece
    offset: int
    since_ns: int


def _joined(pieces: list[Piece], since: int, until: int, notes: list[str]) -> tuple[Floats, Codes, list[_Anchor]]:
    """The pieces in one array, NaN where there is no sample or where two disagree."""
    lead = pieces[0]
    anchors = [_Anchor(lead, -max(0, math.floor((since - lead.start_ns) * lead.rate_hz / SECOND_NS)), lead.start_ns)]
    offsets = [anchors[0].offset]
    for piece in pieces[1:]:
        last = anchors[-1]
        offsets.append(last.offset + round((piece.start_ns - last.piece.start_ns) * last.piece.rate_hz / SECOND_NS))
        if offsets[-1] + piece.size > last.offset + last.piece.size:
            anchors.append(_Anchor(piece, offsets[-1], max(piece.start_ns, last.piece.end_ns)))
    last = anchors[-1]
    size = last.offset + min(last.piece.size, math.ceil((until - last.piece.start_ns) * last.piece.rate_hz / SECOND_NS))
    samples, codes = np.full(size, np.nan), np.full(size, GAP, dtype=np.uint8)
    filled = 0
    for piece, offset in zip(pieces, offsets, strict=True):
        start, stop = max(offset, 0), min(offset + piece.size, size)
        if stop <= start:
            continue
        new, old, marks = piece.samples[start - offset : stop - offset], samples[start:stop], codes[start:stop]
        if start < filled:
            _overlay(new, old, marks)
            notes.append(Caution("Where records overlap, samples that agree were kept once, and others were skipped."))
        else:
            old[:], marks[:] = new, GOOD
        if new.dtype.kind == "f":
            marks[(marks == GOOD) & ~(np.abs(old) < _LARGEST)] = _bad_samples.NOT_A_NUMBER
        filled = max(filled, stop)
    samples[codes != GOOD] = np.nan
    return samples, codes, anchors


def _overlay(new: NDArray[np.generic], old: Floats, marks: Codes) -> None:
    # A copy in SAC holds the same counts in single precision.
    with np.errstate(over="ignore"):
        marks[(marks == GOOD) & (old.astype(np.float32) != new.astype(np.float32))] = _bad_samples.OVERLAP
    free = (marks == GAP) | (marks == _bad_samples.NOT_A_NUMBER)
    old[free], marks[free] = new[free], GOOD


def _causes(codes: Codes, anchor: _Anchor) -> list[Cause]:
    piece, start = anchor.piece, max(anchor.offset, 0)
    own = codes[start : max(anchor.offset + piece.size, 0)]
    if not own.any():
        return []
    edges = np.concatenate([[0], np.flatnonzero(own[1:] != own[:-1]) + 1, [len(own)]])
    times = piece.start_ns + np.round((edges + start - anchor.offset) * (SECOND_NS / piece.rate_hz)).astype(np.int64)
    return [(int(times[at]), int(times[at + 1]), int(own[edges[at]])) for at in np.flatnonzero(own[edges[:-1]])]


def explain(
    valid: NDArray[np.bool_], causes: list[Cause], *, grid: SampleGrid, first: int, guard_ns: int
) -> list[tuple[int, int, str]]:
    """Every stretch that is not valid, with its reason. Its guard belongs to a fault, and the rest is a gap."""
    if valid.all():
        return []
    codes = np.where(valid, GOOD, GAP).astype(np.uint8)
    for widening in (guard_ns, 0):
        for since, until, code in causes:
            start, stop = (max(grid.index(time) - first, 0) for time in (since - widening, until + widening))
            codes[start:stop] = code
    codes[valid] = GOOD
    edges = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist(), len(codes)]
    return [
        (grid.time(first + start), grid.time(first + stop), REASONS[codes[start]])
        for start, stop in pairwise(edges)
        if codes[start]
    ]
