"""Searches double couples for the least residual, with the source spectrum fitted at each frequency.

A trace's spectrum is s(f) m·g(f), where m is (Mxx, Myy, Mxy, Mxz, Myz) of a tensor without trace, north-east-down.
With b = Σ w² g* u and A = Re Σ w² g* gᵀ over the traces, the best s is m·b / mᵀAm, and it explains the power
|m·b|² / mᵀAm. So a trial costs the same however many traces there are.
"""

from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import Complexes, Floats
from core._base.threads import map_chunks
from core.sources._mechanism import unit_tensor

_COARSE_DEGREES = 15
_CHUNK = 96
_FINALISTS, _FINAL_STARTS = 8, 12
_ROWS, _COLUMNS = np.triu_indices(5)
_SINES = np.sin(np.radians(np.arange(360.0)))


def five_of(tensor: Floats) -> Floats:
    return tensor[..., [0, 1, 0, 0, 1], [0, 1, 1, 2, 2]]


def products_of(five: Floats) -> Floats:
    """The 15 products that a quadratic form in m is linear in."""
    return five[..., _ROWS] * five[..., _COLUMNS]


def normal_equations(kernels: Complexes, observed: Complexes, weights: Floats) -> tuple[Complexes, Floats]:
    """b as (centroids, frequencies, 5) and A as (..., 15), from (centroids, frequencies, traces, 5) kernels."""
    b, a = np.zeros((*kernels.shape[:2], 5), complex), np.zeros((*kernels.shape[:2], 15))
    _accumulate(np.ascontiguousarray(kernels), np.ascontiguousarray(observed), weights**2, b, a)
    return b, a


def damped(a: Floats, damping: float) -> Floats:
    """A, with `damping` times the power of an average mechanism added to that of every mechanism."""
    size = (_ROWS == _COLUMNS) | (_COLUMNS == 1)  # M0² is the sum of the five squares and Mxx Myy.
    # Averaged over all orientations, Mxx and Myy have these moments, and the other three have 1/5.
    mean = np.where(_ROWS == _COLUMNS, np.where(_ROWS < 2, 4 / 15, 1 / 5), np.where(_COLUMNS == 1, -2 / 15, 0))
    return np.asarray(a + damping * (a @ mean)[..., None] * size)


def explained_by(angles: Floats, b: Complexes, a: Floats) -> Floats:
    """The power that each centroid's mechanism explains."""
    five = five_of(unit_tensor(*angles.T))
    above, below = np.abs(b @ five[..., None]) ** 2, a @ products_of(five)[..., None]
    return np.asarray((above / np.where(below > 0, below, np.inf)).sum(axis=(1, 2)))


def best_mechanisms(b: Complexes, a: Floats) -> tuple[Floats, Floats]:
    """For each centroid, the strike, dip and rake (of either sign) that explain most power, and that power."""
    n = (b[..., _ROWS] * b[..., _COLUMNS].conj()).real * np.where(_ROWS == _COLUMNS, 1, 2)
    grid, products = _coarse_grid()
    angles, power = np.zeros((len(b), 3), np.int64), np.full(len(b), -1.0)

    def search(centroids: NDArray[np.intp], starts: int = 1) -> None:
        for centroid in centroids:
            ours, theirs = np.ascontiguousarray(n[centroid]), np.ascontiguousarray(a[centroid])
            coarse = _scan(ours, theirs, products)
            for start in [coarse.argmax()] if starts == 1 else np.argsort(-coarse, kind="stable")[:starts]:
                trial = grid[start].copy()
                if (explained := _climb(ours, theirs, trial)) > power[centroid]:
                    angles[centroid], power[centroid] = trial, explained

    map_chunks(search, np.array_split(np.arange(len(b)), -(-len(b) // _CHUNK)), stage="Searching mechanisms")
    search(np.argsort(-power)[:_FINALISTS], _FINAL_STARTS)  # The best coarse node may sit on the lesser of two peaks.
    return _conventional(angles), power


@cache
def _coarse_grid() -> tuple[NDArray[np.int64], Floats]:
    """One nodal plane always dips 45° or more, and half the rakes give the other half's negatives."""
    ranges = (np.arange(*ends, _COARSE_DEGREES) for ends in ((0, 360), (45, 91), (0, 180)))
    grid = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 3).astype(np.int64)
    grid = grid[(grid[:, 1] < 90) | (grid[:, 0] < 180)]
    return grid, np.ascontiguousarray(products_of(five_of(unit_tensor(*grid.T))).T)


def _conventional(angles: NDArray[np.int64]) -> Floats:
    """The same planes with dips from 0° to 90°. The sense of slip is settled later."""
    strike, dip, rake = angles.T
    over = dip % 180 > 90
    planes = [(strike + 180 * over) % 360, np.where(over, -dip, dip) % 180, np.where(over, -rake, rake) % 180]
    return np.stack(planes, axis=1).astype(float)


@njit(nogil=True, cache=True, fastmath=True)
def _accumulate(kernels: Complexes, observed: Complexes, squares: Floats, b: Complexes, a: Floats) -> None:
    for centroid in range(kernels.shape[0]):
        for f in range(kernels.shape[1]):
            for trace in range(kernels.shape[2]):
                if squares[trace] > 0:
                    at = 0
                    for i in range(5):
                        g = kernels[centroid, f, trace, i].conjugate() * squares[trace]
                        b[centroid, f, i] += g * observed[trace, f]
                        for j in range(i, 5):
                            a[centroid, f, at] += (g * kernels[centroid, f, trace, j]).real * (1 if i == j else 2)
                            at += 1


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _scan(n: Floats, a: Floats, products: Floats) -> Floats:
    power = np.zeros(products.shape[1])
    for f in range(len(n)):
        floor = 1e-12 * a[f, 0] + 1e-300
        for trial in range(len(power)):
            above, below = 0.0, floor
            for k in range(15):
                above += n[f, k] * products[k, trial]
                below += a[f, k] * products[k, trial]
            power[trial] += above / below
    return power


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _power(n: Floats, a: Floats, strike: int, dip: int, rake: int, products: Floats) -> float:
    ss, cs = _SINES[strike % 360], _SINES[(strike + 90) % 360]
    sd, cd = _SINES[dip % 360], _SINES[(dip + 90) % 360]
    sr, cr = _SINES[rake % 360], _SINES[(rake + 90) % 360]
    nx, ny, nz = -sd * ss, sd * cs, -cd
    ux, uy, uz = cr * cs + cd * sr * ss, cr * ss - cd * sr * cs, -sr * sd
    m = (2 * nx * ux, 2 * ny * uy, nx * uy + ny * ux, nx * uz + nz * ux, ny * uz + nz * uy)
    at = 0
    for i in range(5):
        for j in range(i, 5):
            products[at] = m[i] * m[j]
            at += 1
    power = 0.0
    for f in range(len(n)):
        above, below = 0.0, 1e-12 * a[f, 0] + 1e-300
        for k in range(15):
            above += n[f, k] * products[k]
            below += a[f, k] * products[k]
        power += above / below
    return power


@njit(nogil=True, cache=True)
def _climb(n: Floats, a: Floats, angles: NDArray[np.int64]) -> float:
    """Move `angles` to the best of their 26 neighbours while that helps, on grids of 8°, 4°, 2° and 1°."""
    products = np.empty(15)
    best, step = _power(n, a, angles[0], angles[1], angles[2], products), 8
    while step:
        strike, dip, rake, moved = angles[0], angles[1], angles[2], False
        for k in range(27):
            s, d, r = strike + step * (k // 9 - 1), dip + step * (k // 3 % 3 - 1), rake + step * (k % 3 - 1)
            power = _power(n, a, s, d, r, products)
            if power > best + 1e-12 * abs(best):
                best, angles[0], angles[1], angles[2], moved = power, s, d, r, True
        if not moved:
            step //= 2
    return best
