"""Kernels that group epicentres into cells, and grow a circle around a point until it holds enough of them.

Points are Earth-centred unit vectors in arrays of shape (3, n). Chords order them as great circles do.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import EARTH_RADIUS_KM, Floats

Integers = NDArray[np.int64]

FIRST_RADIUS_KM = 2
WHOLE_EARTH_KM = math.ceil(math.pi * EARTH_RADIUS_KM)


class Cells(NamedTuple):
    """Points sorted by cell. Cell c holds `points[:, edges[c]:edges[c + 1]]`, in the box from `low` to `high`."""

    points: Floats
    order: Integers
    edges: Integers
    low: Floats
    high: Floats


def split_into_cells(points: Floats, count: int) -> Cells:
    """At most `count` compact cells. If there are no more distinct points than that, each has its own."""
    points, order = np.array(points, order="C"), np.arange(points.shape[1])
    starts = np.sort(_split(points, order, count))
    low, high = np.minimum.reduceat(points, starts, axis=1), np.maximum.reduceat(points, starts, axis=1)
    return Cells(points, order, np.append(starts, len(order)), np.ascontiguousarray(low), np.ascontiguousarray(high))


@njit(nogil=True, cache=True)
def _split(points: Floats, order: Integers, count: int) -> Integers:
    """Halves the most crowded wide cell again and again, sorting in place. Returns where each cell starts."""
    starts, stops, axes = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    urgency, middles = np.empty(count), np.empty(count)
    starts[0], stops[0] = 0, len(order)
    urgency[0], axes[0], middles[0] = _widest_axis(points, starts[0], stops[0])
    for new in range(1, count):
        old, most = 0, 0.0
        for cell in range(new):
            if urgency[cell] > most:
                old, most = cell, urgency[cell]
        if most == 0:
            return starts[:new]
        cut = starts[old]
        for i in range(starts[old], stops[old]):
            if points[axes[old], i] < middles[old]:
                order[i], order[cut] = order[cut], order[i]
                for axis in range(3):
                    points[axis, i], points[axis, cut] = points[axis, cut], points[axis, i]
                cut += 1
        starts[new], stops[new], stops[old] = cut, stops[old], cut
        for cell in (old, new):
            urgency[cell], axes[cell], middles[cell] = _widest_axis(points, starts[cell], stops[cell])
    return starts


@njit(nogil=True, cache=True)
def _widest_axis(points: Floats, start: int, stop: int) -> tuple[float, int, float]:
    """How much a cell needs halving, along which axis, and where."""
    width, widest, middle = 0.0, 0, 0.0
    for axis in range(3):
        low = high = points[axis, start]
        for i in range(start, stop):
            low, high = min(low, points[axis, i]), max(high, points[axis, i])
        if high - low > max(width, 1e-12):
            width, widest, middle = high - low, axis, (low + high) / 2
    return (stop - start) * math.sqrt(width), widest, middle


@njit(nogil=True, cache=True)
def circle_histograms(
    cells: Cells, centres: Floats, needed: int, bins: Integers, bin_count: int
) -> tuple[Integers, Floats]:
    """For each row of `centres`, the radius in km that holds `needed` points, and how many of those are in each bin."""
    radii_km, histograms = np.empty(len(centres), np.int64), np.zeros((len(centres), bin_count))
    nearest, farthest = np.empty(len(cells.edges) - 1), np.empty(len(cells.edges) - 1)
    for i in range(len(centres)):
        _measure_cells(cells, centres[i], nearest, farthest)
        radii_km[i] = _grow_circle(cells, centres[i], nearest, farthest, needed, radii_km[i - 1] if i else 0)
        _tally_circle(cells, centres[i], nearest, radii_km[i], bins, histograms[i])
    return radii_km, histograms


@njit(nogil=True, cache=True)
def _measure_cells(cells: Cells, centre: Floats, nearest: Floats, farthest: Floats) -> None:
    """Fills in the squared chords from `centre` to the nearest and the farthest point of each cell's box."""
    for cell in range(len(nearest)):
        near = far = 0.0
        for axis in range(3):
            below, above = cells.low[axis, cell] - centre[axis], centre[axis] - cells.high[axis, cell]
            near += max(below, above, 0.0) ** 2
            far += min(below, above) ** 2
        nearest[cell], farthest[cell] = near, far


@njit(nogil=True, cache=True)
def _squared_chord(radius_km: int) -> float:
    return math.inf if radius_km >= WHOLE_EARTH_KM else (2 * math.sin(radius_km / (2 * EARTH_RADIUS_KM))) ** 2


@njit(nogil=True, cache=True)
def _count_within(cells: Cells, centre: Floats, nearest: Floats, farthest: Floats, radius_km: int) -> int:
    limit, count = _squared_chord(radius_km), 0
    x, y, z = centre[0], centre[1], centre[2]
    for cell in range(len(nearest)):
        if farthest[cell] <= limit:
            count += cells.edges[cell + 1] - cells.edges[cell]
        elif nearest[cell] <= limit:
            # Unsigned indices need no test for wrapping around, which lets the loop use vector instructions.
            for i in range(np.uint64(cells.edges[cell]), np.uint64(cells.edges[cell + 1])):
                chord = (cells.points[0, i] - x) ** 2 + (cells.points[1, i] - y) ** 2 + (cells.points[2, i] - z) ** 2
                count += chord <= limit
    return count


@njit(nogil=True, cache=True)
def _grow_circle(cells: Cells, centre: Floats, nearest: Floats, farthest: Floats, needed: int, guess_km: int) -> int:
    """The smallest whole radius in km, from FIRST_RADIUS_KM up, within which `needed` points lie.

    Strides that double away from `guess_km`, then bisection, find what steps of 1 km would.
    """
    too_small, enough = FIRST_RADIUS_KM - 1, WHOLE_EARTH_KM
    radius, stride = guess_km, 1
    while enough - too_small > 1:
        if not too_small < radius < enough:
            radius, stride = (too_small + enough) // 2, WHOLE_EARTH_KM
        if _count_within(cells, centre, nearest, farthest, radius) >= needed:
            enough, radius = radius, radius - stride
        else:
            too_small, radius = radius, radius + stride
        stride *= 2
    return enough


@njit(nogil=True, cache=True)
def _tally_circle(
    cells: Cells, centre: Floats, nearest: Floats, radius_km: int, bins: Integers, counts: Floats
) -> None:
    """Adds 1 to `counts[bins[i]]` for each point i within the circle."""
    limit = _squared_chord(radius_km)
    x, y, z = centre[0], centre[1], centre[2]
    for cell in range(len(nearest)):
        if nearest[cell] <= limit:
            for i in range(np.uint64(cells.edges[cell]), np.uint64(cells.edges[cell + 1])):
                chord = (cells.points[0, i] - x) ** 2 + (cells.points[1, i] - y) ** 2 + (cells.points[2, i] - z) ** 2
                counts[np.uint64(bins[i])] += chord <= limit
