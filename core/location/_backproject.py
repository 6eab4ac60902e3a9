"""Shifts and sums features for every trial source, and keeps the largest sum."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError
from core._base.simd import WIDTH, load, spread, store
from core._base.threads import map_chunks

Singles = NDArray[np.float32]
Integers = NDArray[np.int32]

BLOCK = 4 * WIDTH  # Samples whose sums stay in registers while the stations go by.
_SOURCES, _ROWS = 64, 24  # So many neighbouring sources read nearly the same samples of so many rows: they fit in L1.
_TASK_TERMS = 2**29  # Additions between two reports of progress.


def backproject(features: ArrayLike, moveouts: ArrayLike) -> tuple[Singles, Integers]:
    """The composite network response and its source at each sample (Beaucé et al. 2022, eq. 1).

    response[t] is the largest over sources k of the sum of features[s, p, t + moveouts[k, s, p]], for n -
    moveouts.max() values of t. Sums are float32, taken station by station. Among equal sums, the first source wins.

    Parameters
    ----------
    features
        (stations, phases, n): what to sum, such as envelopes, in any unit. They must be finite, and 0 in gaps.
    moveouts
        (sources, stations, phases): the travel times, in whole samples from 0.
    """
    values = _array("features", features, "stations, phases, samples")
    shifts = _array("moveouts", moveouts, "sources, stations, phases")
    if shifts.shape[1:] != values.shape[:2]:
        raise InputError(
            f"The features are of {values.shape[0]} stations and {values.shape[1]} phases, and the moveouts of "
            f"{shifts.shape[1]} and {shifts.shape[2]}. Give both the same."
        )
    largest = float(np.finfo(np.float32).max) / (2 * shifts[0].size)
    if not -largest < float(values.min()) <= float(values.max()) < largest:
        at = np.argwhere(~(np.abs(values.astype(float)) < largest))[0].tolist()
        raise InputError(
            f"features{at} is {values[tuple(at)]:g}. Give finite numbers below {largest:.0e}, and 0 in gaps."
        )
    if shifts.min() < 0 or (shifts.dtype.kind == "f" and (shifts != np.round(shifts)).any()):
        at = np.argwhere((shifts < 0) | (shifts != np.round(shifts)))[0].tolist()
        raise InputError(f"moveouts{at} is {shifts[tuple(at)]:g}. Give whole numbers of samples from 0.")
    if shifts.max() >= values.shape[2]:
        raise InputError(
            f"The features have {values.shape[2]} samples, and the moveouts reach {shifts.max():g}. "
            "Give a longer record."
        )
    rows = np.ascontiguousarray(shifts, dtype=np.int32).reshape(len(shifts), -1)
    return largest_sums(padded(values), rows, 0, values.shape[2] - int(shifts.max()))


def padded(features: np.ndarray) -> Singles:
    """A row for each station and phase, with room for the last block to run over."""
    rows = np.zeros((features.shape[0] * features.shape[1], features.shape[2] + BLOCK), np.float32)
    rows[:, :-BLOCK] = features.reshape(len(rows), -1)
    return rows


def largest_sums(rows: Singles, moveouts: Integers, column: int, count: int) -> tuple[Singles, Integers]:
    """`backproject` of `padded` features and (sources, rows) moveouts from one column on, unchecked."""
    response, source = np.empty(count, np.float32), np.empty(count, np.int32)
    span = BLOCK * min(max(_TASK_TERMS // (BLOCK * moveouts.size), 1), 1024)

    def work(first: int) -> None:
        fill(rows, moveouts, column + first, response[first : first + span], source[first : first + span])

    map_chunks(work, range(0, count, span), stage="Backprojection")
    return response, source


@njit(nogil=True, cache=True)
def fill(rows: Singles, moveouts: Integers, first: int, response: Singles, source: Integers) -> None:
    """The response and source from sample `first` on."""
    flat, length = rows.reshape(-1), rows.shape[1]
    spare = np.empty(_SOURCES * BLOCK + WIDTH, np.float32)
    sums = spare[-np.int64(spare.ctypes.data) % 64 // 4 :]  # On a cache line.
    best, which = np.empty(BLOCK, np.float32), np.zeros(BLOCK, np.int32)
    for start in range(0, len(response), BLOCK):
        for t in range(BLOCK):
            best[t] = -np.inf
        for batch in range(0, len(moveouts), _SOURCES):
            some = moveouts[batch : batch + _SOURCES]
            for low in range(0, len(rows), _ROWS):
                for k in range(len(some)):
                    a = b = c = d = spread(flat, 0)
                    to, origin, shifts = k * BLOCK, low * length + first + start, some[k, low : low + _ROWS]
                    if low:
                        a, b = load(sums, to), load(sums, to + WIDTH)
                        c, d = load(sums, to + 2 * WIDTH), load(sums, to + 3 * WIDTH)
                    for row in range(len(shifts)):
                        at = origin + row * length + shifts[row]
                        a, b = a + load(flat, at), b + load(flat, at + WIDTH)
                        c, d = c + load(flat, at + 2 * WIDTH), d + load(flat, at + 3 * WIDTH)
                    store(sums, to, a)
                    store(sums, to + WIDTH, b)
                    store(sums, to + 2 * WIDTH, c)
                    store(sums, to + 3 * WIDTH, d)
            for k in range(len(some)):
                own = sums[k * BLOCK :]
                for t in range(BLOCK):
                    higher = own[t] > best[t]
                    best[t] = own[t] if higher else best[t]
                    which[t] = np.int32(batch + k) if higher else which[t]
        for t in range(min(BLOCK, len(response) - start)):
            response[start + t], source[start + t] = best[t], which[t]


def _array(name: str, values: ArrayLike, axes: str) -> np.ndarray:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Fill them, as with 0 in gaps.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give an array of ({axes}).") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.ndim != 3 or array.size == 0:
        raise InputError(f"{name} must be a non-empty array of ({axes}), not of the shape {array.shape}.")
    return array
