"""A k-d tree that hands over whole nodes, so that a circle costs its rim and not its area.

SciPy's tree lists every event of every circle, which on a dense catalog is most of the work of a map.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import Floats

Rows = NDArray[np.int64]
Codes = NDArray[np.int32]

_LEAF = 32


class Tree(NamedTuple):
    """Node 1 is the root, and node k has the children 2k and 2k + 1. Each covers `points[start:end]`."""

    points: Floats
    rows: Rows  # The row of each point in the array that the tree was built from.
    start: Rows
    end: Rows
    boxes: Floats  # Three lower and three upper limits.


class Scratch(NamedTuple):
    """Where `walk` leaves its findings: the nodes wholly inside, and the points of the rim with their distances²."""

    nodes: Rows
    rim: Rows
    squares: Floats
    stack: Rows


def build_tree(points: Floats) -> Tree:
    """A tree of one or more points, of shape (n, 3)."""
    nodes = 2 << max(0, math.ceil(math.log2(len(points) / _LEAF)))
    start, end = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    tree = Tree(np.array(points, dtype=float, order="C"), np.arange(len(points)), start, end, np.empty((nodes, 6)))
    _split(tree)
    return tree


@njit(nogil=True, cache=True)
def _split(tree: Tree) -> None:
    points, rows, start, end, boxes = tree
    end[1] = len(points)
    for node in range(1, len(start)):
        x0 = y0 = z0 = np.inf
        x1 = y1 = z1 = -np.inf
        for i in range(start[node], end[node]):
            x, y, z = points[i, 0], points[i, 1], points[i, 2]
            x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
        for side, limit in enumerate((x0, y0, z0, x1, y1, z1)):
            boxes[node, side] = limit
        if 2 * node < len(start):
            axis = 0 if x1 - x0 >= max(y1 - y0, z1 - z0) else 1 if y1 - y0 >= z1 - z0 else 2
            middle = (start[node] + end[node]) // 2
            _partition(points, rows, axis, start[node], end[node] - 1, middle)
            start[2 * node], end[2 * node] = start[node], middle
            start[2 * node + 1], end[2 * node + 1] = middle, end[node]


@njit(nogil=True, cache=True)
def _partition(points: Floats, rows: Rows, axis: int, low: int, high: int, middle: int) -> None:
    """Hoare's selection. Its pivots are scattered, so that no order of the events makes it slow."""
    state = 1
    while low < high:
        state = state * 48271 % 2147483647
        pivot = points[low + state % (high - low + 1), axis]
        i, j = low, high
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                for k in range(3):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                rows[i], rows[j] = rows[j], rows[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j


@njit(nogil=True, cache=True)
def scratch_for(tree: Tree) -> Scratch:
    size = len(tree.rows) + 1
    return Scratch(
        np.empty(len(tree.start), np.int64), np.empty(size, np.int64), np.empty(size), np.empty(64, np.int64)
    )


@njit(nogil=True, cache=True, inline="always")
def _reach(boxes: Floats, node: int, x: float, y: float, z: float) -> tuple[float, float]:
    """The least and greatest distance² from a point to a node's box."""
    x0, y0, z0 = boxes[node, 0] - x, boxes[node, 1] - y, boxes[node, 2] - z
    x1, y1, z1 = x - boxes[node, 3], y - boxes[node, 4], z - boxes[node, 5]
    near = max(x0, x1, 0.0) ** 2 + max(y0, y1, 0.0) ** 2 + max(z0, z1, 0.0) ** 2
    return near, min(x0, x1) ** 2 + min(y0, y1) ** 2 + min(z0, z1) ** 2


@njit(nogil=True, cache=True)
def walk(tree: Tree, centre: Floats, inner: float, outer: float, found: Scratch) -> tuple[int, int]:
    """Find the points within a distance² of `outer`, as whole nodes if within `inner`. Returns how many of each."""
    points, _, start, end, boxes = tree
    whole, rim, squares, stack = found
    x, y, z = centre[0], centre[1], centre[2]
    stack[0], waiting, nodes, loose = 1, 1, 0, 0
    while waiting:
        waiting -= 1
        node = stack[waiting]
        near, far = _reach(boxes, node, x, y, z)
        if near > outer:
            continue
        if far <= inner:
            whole[nodes] = node
            nodes += 1
        elif 2 * node < len(start):
            stack[waiting], stack[waiting + 1] = 2 * node + 1, 2 * node
            waiting += 2
        else:
            for i in range(start[node], end[node]):
                square = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
                rim[loose], squares[loose] = i, square
                loose += square <= outer
    return nodes, loose


@njit(nogil=True, cache=True)
def nearest_squares(tree: Tree, centres: Floats, count: int, most: float) -> Floats:
    """The distance² from each centre to its `count`-th nearest point, or `most` if that is less.

    That distance changes by no more than the step from the last centre, so only a ring is searched.
    """
    found, result = scratch_for(tree), np.empty(len(centres))
    low, high = 0.0, np.inf
    for c in range(len(centres)):
        x, y, z = centres[c, 0], centres[c, 1], centres[c, 2]
        step = math.sqrt(((centres[c] - centres[c - 1]) ** 2).sum()) + 1e-7
        node = 1
        while 2 * node < len(tree.start) and tree.end[2 * node] - tree.start[2 * node] >= count:
            node = 2 * node + (_reach(tree.boxes, 2 * node + 1, x, y, z)[0] < _reach(tree.boxes, 2 * node, x, y, z)[0])
        outer = min((high + step) ** 2, _reach(tree.boxes, node, x, y, z)[1], most)
        nodes, loose = walk(tree, centres[c], (low - step) ** 2 if low > step else -1.0, outer, found)
        wanted = count
        for node in found.nodes[:nodes]:
            wanted -= tree.end[node] - tree.start[node]
        if wanted > loose:
            result[c], low, high = most, math.sqrt(most), np.inf
        else:
            result[c] = _smallest(found.squares[:loose], wanted)
            low = high = math.sqrt(result[c])
    return result


@njit(nogil=True, cache=True)
def _smallest(values: Floats, rank: int) -> float:
    """The `rank`-th smallest, counted from 1. Each pass keeps one of 64 slices, and overwrites `values`."""
    tally = np.empty(65, np.int64)
    while True:
        low, high = values.min(), values.max()
        if high - low < 1e-300:
            return high
        scale = 64 / (high - low)
        tally[:] = 0
        for value in values:
            tally[int((value - low) * scale)] += 1
        part = 0
        while rank > tally[part]:
            rank -= tally[part]
            part += 1
        kept = 0
        for i in range(len(values)):
            values[kept] = values[i]
            kept += int((values[i] - low) * scale) == part
        values = values[:kept]


@njit(nogil=True, cache=True)
def node_tallies(tree: Tree, codes: Codes, size: int) -> Codes:
    """How often each code occurs in each node that has more points than there are codes. `codes` are in tree order."""
    nodes = len(tree.start)
    while nodes > 2 and nodes * size > 2 * len(codes):
        nodes //= 2
    tallies = np.zeros((nodes, size), np.int32)
    for node in range(nodes - 1, 0, -1):
        if 2 * node < nodes:
            for code in range(size):
                tallies[node, code] = tallies[2 * node, code] + tallies[2 * node + 1, code]
        else:
            for i in range(tree.start[node], tree.end[node]):
                tallies[node, codes[i]] += 1
    return tallies


@njit(nogil=True, cache=True)
def tally_circles(tree: Tree, codes: Codes, tallies: Codes, centres: Floats, squares: Floats) -> Rows:
    """How often each code occurs within each circle."""
    found, result = scratch_for(tree), np.zeros((len(centres), tallies.shape[1]), np.int64)
    for c in range(len(centres)):
        counts = result[c]
        nodes, loose = walk(tree, centres[c], squares[c], squares[c], found)
        for node in found.nodes[:nodes]:
            if node < len(tallies):
                for code in range(len(counts)):
                    counts[code] += tallies[node, code]
            else:
                for i in range(tree.start[node], tree.end[node]):
                    counts[codes[i]] += 1
        for i in found.rim[:loose]:
            counts[codes[i]] += 1
    return result


@njit(nogil=True, cache=True)
def rows_within(tree: Tree, centre: Floats, square: float, found: Scratch) -> Rows:
    """The rows of the points within a circle, in no order. They last until `found` is used again."""
    nodes, count = walk(tree, centre, square, square, found)
    rows = found.rim
    for i in range(count):
        rows[i] = tree.rows[rows[i]]
    for node in found.nodes[:nodes]:
        for i in range(tree.start[node], tree.end[node]):
            rows[count] = tree.rows[i]
            count += 1
    return rows[:count]
