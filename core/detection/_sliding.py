"""Slides banks of filters along records, and sums their normalised outputs after moveouts.

It is overlap-save. A chunk of time is cut into 32 stretches that advance side by side, so a moveout is an
offset in rows. A block's spectrum and window energies serve all its filters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core._base.errors import InputError
from core._base.simd import WIDTH, aligned_zeros
from core._base.threads import map_chunks
from core.detection import _tiles
from core.detection._fourier import ROW, filtered, forward, twiddles

# A transform's rounding errors follow the block's power, and a statistic divides them by the window's. These
# are the ratios of the two up to which single and double precision keep the error well under 1e-5.
_SINGLE_CONTRAST = 100.0
_DOUBLE_CONTRAST = 1e18
_BLOCKS_A_CHUNK = 6
_NO_GAPS = np.zeros(0, dtype=bool)


@dataclass(frozen=True)
class Bank:
    """The filters for one channel, or for the components of one station together."""

    rows: tuple[int, ...]  # of the data
    filters: np.ndarray  # (filters, components, length), each of unit norm
    outputs: np.ndarray  # the sum that each filter adds to
    shifts: np.ndarray  # output t takes the window that starts at t + shift
    weights: np.ndarray


def slide(
    banks: Sequence[Bank],
    data: np.ndarray,
    valid: np.ndarray | None,
    shape: tuple[int, int],
    *,
    pearson: bool,
    vote_above: float | None = None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Weighted sums of Pearson correlations, or else of squared cosines, and how many exceed `vote_above`.

    A window adds nothing if it is constant, touches a gap or leaves the data. Weights must sum to at most 1.
    """
    sums = np.zeros(shape, dtype=np.float32)
    votes = None if vote_above is None else np.zeros(shape, dtype=np.uint8)
    if not banks:
        return sums, votes
    length = banks[0].filters.shape[2]
    size = max(64, 1 << (4 * length - 1).bit_length())
    step = size - length + 1
    reach = max(int(np.ptp(bank.shifts)) for bank in banks)
    chunk = ROW * ((_BLOCKS_A_CHUNK + 4 * reach // step) * step - reach)
    traces = {row: _trace(data, valid, row) for row in {row for bank in banks for row in bank.rows}}

    def run(first: int) -> None:
        part = np.s_[:, first : first + chunk]
        work = _Chunk(first, sums[part].shape, size, length, pearson, vote_above)
        for bank in banks:
            work.add(bank, [traces[row] for row in bank.rows])
        for output in range(shape[0]):
            _tiles.scatter(work.sums[output], sums[part][output])
            if votes is not None:
                _tiles.scatter(work.votes[output], votes[part][output])
        np.clip(sums[part], -1, 1, out=sums[part])

    map_chunks(run, range(0, shape[1], chunk), stage="Correlating")
    return sums, votes


def _trace(data: np.ndarray, valid: np.ndarray | None, row: int) -> tuple[np.ndarray, np.ndarray, float]:
    """A channel's samples, its mask if it has gaps, and its peak."""
    trace = np.ascontiguousarray(data[row], dtype=np.float32 if data.dtype == np.float32 else np.float64)
    mask = _NO_GAPS if valid is None or valid[row].all() else np.array(valid[row])
    present = trace[mask] if len(mask) else trace
    peak = max(float(present.max(initial=0)), -float(present.min(initial=0)))
    if not np.isfinite(peak):
        at = np.flatnonzero(~np.isfinite(trace) & (mask if len(mask) else True))[0]
        raise InputError(f"Sample {at} of channel {row} is {trace[at]}. Mark gaps as False in `valid`.")
    trace = trace.view()
    trace.flags.writeable = False  # One compiled kernel then serves frozen records and plain arrays.
    return trace, mask, peak


class _Chunk:
    """The sums over one chunk of time, as tiles, and the room to work them out."""

    def __init__(
        self, first: int, shape: tuple[int, ...], size: int, length: int, pearson: bool, vote_above: float | None
    ) -> None:
        self.first, self.size, self.length, self.pearson, self.vote_above = first, size, length, pearson, vote_above
        self.stretch, self.step = -(-shape[1] // ROW), size - length + 1
        self.sums = aligned_zeros(shape[0] * self.stretch * ROW, np.float32).reshape(shape[0], -1)
        self.votes = np.zeros((shape[0], 0 if vote_above is None else self.stretch * ROW), dtype=np.uint8)
        self.mean, self.power = np.zeros(ROW), np.zeros(ROW)
        self._rooms: dict[tuple[str, int, Any], np.ndarray] = {}

    def room(self, name: str, rows: int, dtype: Any = np.float64) -> np.ndarray:
        if (name, rows, dtype) not in self._rooms:
            self._rooms[name, rows, dtype] = aligned_zeros(rows * ROW, dtype)
        return self._rooms[name, rows, dtype]

    def add(self, bank: Bank, traces: list[tuple[np.ndarray, np.ndarray, float]]) -> None:
        peak = max(trace[2] for trace in traces)
        if peak == 0:
            return
        scale = 2.0 ** min(-int(np.frexp(peak)[1]), 1000)  # Exact, and keeps squares in range.
        responses = self._responses(bank.filters)
        samples = self.room("samples", len(traces) * self.size).reshape(len(traces), -1)
        energy = self.room("energy", self.step)
        shifts = bank.shifts.tolist()
        for top in range(min(shifts), max(shifts) + self.stretch, self.step):
            wanted = [index for index, shift in enumerate(shifts) if -self.step < top - shift < self.stretch]
            if not wanted:
                continue
            for (trace, mask, _), tile in zip(traces, samples, strict=True):
                _tiles.gather(trace, mask, scale, self.first + top, self.stretch, tile)
            _tiles.window_energies(samples, self.length, self.pearson, self.room("sums", self.length), energy)
            contrast = self.length * _tiles.block_levels(samples, energy, self.pearson, self.mean, self.power)
            if contrast == 0:
                continue
            dtype = np.float32 if contrast <= _SINGLE_CONTRAST else np.float64
            spectra, turns = self.room("spectra", len(traces) * self.size, dtype), twiddles(self.size, dtype)
            gains, products = self.room("gains", self.step, dtype), self.room("products", self.size, dtype)
            _tiles.normalise(samples, energy, self.mean, self.power, spectra, gains)
            for tile in spectra.reshape(len(traces), -1):
                forward(tile, turns)
            rows, how = top - bank.shifts, (self.pearson, self.vote_above or 0.0)
            if contrast <= _DOUBLE_CONTRAST:
                targets = (rows, bank.outputs, bank.weights, *how, self.sums, self.votes)
                _tiles.apply_filters(spectra, responses, turns, products, gains, *targets)
                continue
            for index in wanted:
                filtered(spectra, responses[index], turns, products)
                self._redo_faint(samples, gains, bank.filters[index], products)
                sums, votes = self.sums[bank.outputs[index]], self.votes[bank.outputs[index]]
                _tiles.accumulate(products, gains, rows[index], bank.weights[index], *how, sums, votes)

    def _responses(self, filters: np.ndarray) -> np.ndarray:
        """(filters, components, size, 2): conjugate spectra over the size, in the transform's own order."""
        flat = filters.reshape(-1, self.length)
        responses = np.empty((len(flat), self.size), dtype=np.complex128)
        tile = self.room("products", self.size)
        rows = tile.reshape(self.size, 2, WIDTH)
        for first in range(0, len(flat), WIDTH):
            some = flat[first : first + WIDTH]
            tile[:] = 0
            rows[: self.length, 0, : len(some)] = some.T / self.size
            forward(tile, twiddles(self.size, np.float64))
            responses[first : first + WIDTH].real = rows[:, 0, : len(some)].T
            responses[first : first + WIDTH].imag = -rows[:, 1, : len(some)].T
        return responses.view(np.float64).reshape(*filters.shape[:2], self.size, 2)

    def _redo_faint(self, samples: np.ndarray, gains: np.ndarray, taps: np.ndarray, products: np.ndarray) -> None:
        """Direct products for the windows that even double precision loses beside the rest of their block."""
        faint = (self.length * gains**2 > _DOUBLE_CONTRAST).reshape(-1, ROW)
        blocks = samples.reshape(len(samples), self.size, ROW)
        for lane in np.flatnonzero(faint.any(axis=0)):
            rows = np.flatnonzero(faint[:, lane])
            windows = np.lib.stride_tricks.sliding_window_view(blocks[:, :, lane], self.length, axis=1)[:, rows]
            if self.pearson:
                windows = windows - windows[:, :, :1]
            products[rows * ROW + lane] = np.einsum("cwl,cl->w", windows, taps) / np.sqrt(self.power[lane])
