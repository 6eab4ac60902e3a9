"""The compiled steps of sliding filters along a tile of 32 blocks. NaN marks a sample that is missing."""

import numpy as np
from numba import njit

from core._base.simd import WIDTH, load, spread, store
from core.detection._fourier import ROW, filtered


@njit(nogil=True, cache=True)
def gather(trace: np.ndarray, valid: np.ndarray, scale: float, first: int, stride: int, tile: np.ndarray) -> None:
    """Block j starts at sample first + j·stride. An empty `valid` stands for no gaps."""
    size = len(tile) // ROW
    for top in range(0, size, 64):  # Rows in pieces that stay in the cache while the blocks pass.
        rows = tile[top * ROW : (top + 64) * ROW]
        for lane in range(ROW):
            start = first + lane * stride + top
            if start >= 0 and start + 64 <= len(trace) and len(valid) == 0:
                piece = trace[start : start + 64]
                for row in range(64):
                    rows[np.uint64(row * ROW + lane)] = piece[row] * scale
            else:
                for row in range(64):
                    at = start + row
                    there = 0 <= at < len(trace) and (len(valid) == 0 or valid[at])
                    rows[row * ROW + lane] = trace[at] * scale if there else np.nan


@njit(nogil=True, cache=True)
def window_energies(samples: np.ndarray, length: int, demean: bool, sums: np.ndarray, energy: np.ndarray) -> None:
    """Each window's energy over all components, which is exactly 0 for a constant one if `demean`.

    A running sum would remember a burst in its rounding errors. So `length` windows in a row are summed outward
    from the one sample that they all hold, and about its value: none sees a sample outside itself.
    """
    count = len(energy) // ROW
    zero, share = spread(energy, 0.0), spread(energy, 1 / length if demean else 0.0)
    for component in range(len(samples)):
        tile = samples[component]
        for first in range(0, count, length):
            for half in (0, WIDTH):
                anchor = (first + length - 1) * ROW + half
                pivot = load(tile, anchor) if demean else zero
                total = squares = zero
                for back in range(length):
                    value = load(tile, anchor - back * ROW) - pivot
                    total, squares = total + value, squares + value * value
                    store(sums, (length - 1 - back) * ROW, total)
                    store(sums, (length - 1 - back) * ROW + WIDTH, squares)
                total = squares = zero
                for ahead in range(min(length, count - first)):
                    if ahead:
                        value = load(tile, anchor + ahead * ROW) - pivot
                        total, squares = total + value, squares + value * value
                    whole, at = total + load(sums, ahead * ROW), (first + ahead) * ROW + half
                    before = load(energy, at) if component else zero
                    store(energy, at, before + squares + load(sums, ahead * ROW + WIDTH) - whole * whole * share)


@njit(nogil=True, cache=True, error_model="numpy")
def block_levels(samples: np.ndarray, energy: np.ndarray, demean: bool, mean: np.ndarray, power: np.ndarray) -> float:
    """Fill in each block's mean and power a row. Returns the most that a power exceeds a window's energy by."""
    rows = samples.reshape(-1, ROW)
    total, count, squares, least = np.zeros(ROW), np.zeros(ROW), np.zeros(ROW), np.full(ROW, np.inf)
    if demean:
        for row in range(len(rows)):
            for lane in range(ROW):
                value = rows[row, lane]
                total[lane] += value if value == value else 0.0
                count[lane] += 1.0 if value == value else 0.0
    for lane in range(ROW):
        total[lane] /= max(count[lane], 1.0)
    for row in range(len(rows)):
        for lane in range(ROW):
            value = rows[row, lane] - total[lane]
            squares[lane] += value * value if value == value else 0.0
    windows = energy.reshape(-1, ROW)
    for row in range(len(windows)):
        for lane in range(ROW):
            value, low = windows[row, lane], least[lane]
            least[lane] = value if (value > 0) & (value < low) else low
    contrast = 0.0
    for lane in range(ROW):
        mean[lane], power[lane] = total[lane], squares[lane] * ROW / samples.shape[1]
        contrast = max(contrast, power[lane] / least[lane])
    return contrast


@njit(nogil=True, cache=True, error_model="numpy")
def normalise(
    samples: np.ndarray, energy: np.ndarray, mean: np.ndarray, power: np.ndarray, tiles: np.ndarray, gains: np.ndarray
) -> None:
    """Blocks at unit power, and for each window the factor that turns its products into cosines."""
    scale = np.zeros(ROW)
    for lane in range(ROW):
        scale[lane] = 1 / np.sqrt(power[lane]) if power[lane] > 0 else 0.0
    source, target = samples.reshape(-1, ROW), tiles.reshape(-1, ROW)
    for row in range(len(source)):
        for lane in range(ROW):
            value = (source[row, lane] - mean[lane]) * scale[lane]
            target[row, lane] = value if value == value else 0.0
    source, target = energy.reshape(-1, ROW), gains.reshape(-1, ROW)
    for row in range(len(source)):
        for lane in range(ROW):
            value = source[row, lane]
            target[row, lane] = power[lane] / value if value > 0 else 0.0
    for at in range(len(gains)):
        gains[at] = np.sqrt(gains[at])


@njit(nogil=True, cache=True, fastmath=True)
def accumulate(
    products: np.ndarray,
    gains: np.ndarray,
    row: int,
    weight: float,
    pearson: bool,
    level: float,
    sums: np.ndarray,
    votes: np.ndarray,
) -> None:
    """Add a tile whose first window belongs to `row` of the sums: its cosines if `pearson`, or else their squares."""
    skip, first, last = max(-row, 0) * ROW, max(row, 0) * ROW, row * ROW + len(gains)
    values, factors, total, count = products[skip:], gains[skip:], sums[first:last], votes[first:last]
    share, least = np.float32(weight), np.float32(level)
    for at in range(len(total)):
        cosine = np.float32(values[at] * factors[at])
        total[at] += share * (cosine if pearson else cosine * cosine)
    for at in range(len(count)):
        count[at] += np.uint8((values[at] * factors[at] > least) & (count[at] < 255))


@njit(nogil=True, cache=True)
def apply_filters(
    spectra: np.ndarray,
    responses: np.ndarray,
    turns: np.ndarray,
    products: np.ndarray,
    gains: np.ndarray,
    rows: np.ndarray,
    outputs: np.ndarray,
    weights: np.ndarray,
    pearson: bool,
    level: float,
    sums: np.ndarray,
    votes: np.ndarray,
) -> None:
    """Filter and accumulate for a whole bank in one call, so that threads seldom wait for the interpreter."""
    for index in range(len(rows)):
        if -len(gains) < rows[index] * ROW < sums.shape[1]:
            filtered(spectra, responses[index], turns, products)
            accumulate(
                products,
                gains,
                rows[index],
                weights[index],
                pearson,
                level,
                sums[outputs[index]],
                votes[outputs[index]],
            )


@njit(nogil=True, cache=True)
def scatter(tile: np.ndarray, series: np.ndarray) -> None:
    """Lay the blocks of a tile end to end, as far as `series` goes."""
    size = len(tile) // ROW
    for top in range(0, size, 64):
        for lane in range(ROW):
            piece = series[lane * size + top : lane * size + min(top + 64, size)]
            for row in range(len(piece)):
                piece[row] = tile[np.uint64((top + row) * ROW + lane)]
