"""Fourier transforms of 32 real blocks at once, for convolution only.

A tile is a flat array of rows. A row holds one sample of each block: 16 as real parts, then 16 as imaginary
parts. A real filter keeps the two apart, so they need no untangling. Spectra stay in bit-reversed order,
which a product does not mind and the inverse undoes. This is several times as fast as a general library.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit

from core._base.simd import WIDTH, load, spread, store

ROW = 2 * WIDTH
_PIECE = 128  # Rows that stay in the first-level cache.


@lru_cache(maxsize=16)
def twiddles(size: int, dtype: Any) -> np.ndarray:
    """The cosine and sine of 2πk/size, in turns."""
    return np.exp(2j * np.pi * np.arange(size) / size).view(np.float64).astype(dtype)


@njit(nogil=True, cache=True)
def _pairs(tile: np.ndarray, first: int, last: int) -> None:
    """Transforms of two rows, which a size that is no power of 4 needs."""
    for row in range(first, last, 2):
        for at in (row * ROW, row * ROW + WIDTH):
            a, b = load(tile, at), load(tile, at + ROW)
            store(tile, at, a + b)
            store(tile, at + ROW, a - b)


@njit(nogil=True, cache=True)
def forward(tile: np.ndarray, turns: np.ndarray) -> None:
    """In place, by radix-4 decimation in frequency."""
    size = len(turns) // 2
    span = size
    while span >= 4:
        gap, stride = span // 4 * ROW, 2 * (size // span)
        for k in range(span // 4):
            c1, s1 = spread(tile, turns[k * stride]), spread(tile, turns[k * stride + 1])
            c2, s2 = spread(tile, turns[2 * k * stride]), spread(tile, turns[2 * k * stride + 1])
            c3, s3 = spread(tile, turns[3 * k * stride]), spread(tile, turns[3 * k * stride + 1])
            re = k * ROW
            while re < size * ROW:
                im = re + WIDTH
                ar, br, cr, dr = (
                    load(tile, re),
                    load(tile, re + gap),
                    load(tile, re + 2 * gap),
                    load(tile, re + 3 * gap),
                )
                ai, bi, ci, di = (
                    load(tile, im),
                    load(tile, im + gap),
                    load(tile, im + 2 * gap),
                    load(tile, im + 3 * gap),
                )
                pr, pi, mr, mi = ar + cr, ai + ci, ar - cr, ai - ci
                qr, qi, nr, ni = br + dr, bi + di, br - dr, bi - di
                store(tile, re, pr + qr)
                store(tile, im, pi + qi)
                xr, xi = pr - qr, pi - qi
                store(tile, re + gap, xr * c2 + xi * s2)
                store(tile, im + gap, xi * c2 - xr * s2)
                xr, xi = mr + ni, mi - nr
                store(tile, re + 2 * gap, xr * c1 + xi * s1)
                store(tile, im + 2 * gap, xi * c1 - xr * s1)
                xr, xi = mr - ni, mi + nr
                store(tile, re + 3 * gap, xr * c3 + xi * s3)
                store(tile, im + 3 * gap, xi * c3 - xr * s3)
                re += 4 * gap
        span //= 4
    if span == 2:
        _pairs(tile, 0, size)


@njit(nogil=True, cache=True)
def _undo_stage(tile: np.ndarray, turns: np.ndarray, span: int, first: int, last: int) -> None:
    gap, stride = span // 4 * ROW, len(turns) // span
    for k in range(span // 4):
        c1, s1 = spread(tile, turns[k * stride]), spread(tile, turns[k * stride + 1])
        c2, s2 = spread(tile, turns[2 * k * stride]), spread(tile, turns[2 * k * stride + 1])
        c3, s3 = spread(tile, turns[3 * k * stride]), spread(tile, turns[3 * k * stride + 1])
        re = (first + k) * ROW
        while re < last * ROW:
            im = re + WIDTH
            ar, ai = load(tile, re), load(tile, im)
            xr, xi = load(tile, re + gap), load(tile, im + gap)
            br, bi = xr * c2 - xi * s2, xi * c2 + xr * s2
            xr, xi = load(tile, re + 2 * gap), load(tile, im + 2 * gap)
            cr, ci = xr * c1 - xi * s1, xi * c1 + xr * s1
            xr, xi = load(tile, re + 3 * gap), load(tile, im + 3 * gap)
            dr, di = xr * c3 - xi * s3, xi * c3 + xr * s3
            pr, pi, mr, mi = ar + br, ai + bi, ar - br, ai - bi
            qr, qi, nr, ni = cr + dr, ci + di, cr - dr, ci - di
            store(tile, re, pr + qr)
            store(tile, im, pi + qi)
            store(tile, re + gap, mr - ni)
            store(tile, im + gap, mi + nr)
            store(tile, re + 2 * gap, pr - qr)
            store(tile, im + 2 * gap, pi - qi)
            store(tile, re + 3 * gap, mr + ni)
            store(tile, im + 3 * gap, mi - nr)
            re += 4 * gap


@njit(nogil=True, cache=True)
def filtered(spectra: np.ndarray, response: np.ndarray, turns: np.ndarray, tile: np.ndarray) -> None:
    """Fill `tile` with the inverse transform of Σ spectra[c]·response[c] over components c, not divided by the size."""
    size = len(turns) // 2
    odd = (size & 0x55555555) == 0
    piece = min(size, _PIECE if odd else _PIECE // 2)
    for first in range(0, size, piece):
        for row in range(first, first + piece):
            re = im = spread(tile, 0.0)
            for component in range(len(response)):
                at = (component * size + row) * ROW
                xr, xi = load(spectra, at), load(spectra, at + WIDTH)
                hr, hi = spread(tile, response[component, row, 0]), spread(tile, response[component, row, 1])
                re, im = re + xr * hr - xi * hi, im + xr * hi + xi * hr
            store(tile, row * ROW, re)
            store(tile, row * ROW + WIDTH, im)
        if odd:
            _pairs(tile, first, first + piece)
        span = 8 if odd else 4
        while span <= piece:
            _undo_stage(tile, turns, span, first, first + piece)
            span *= 4
    span, top = 4 * piece, np.intp(0)
    while span <= size:
        _undo_stage(tile, turns, span, top, size)
        span *= 4
