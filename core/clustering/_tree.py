"""A k-d tree over the places of events, with the events of each leaf in time order.

Boxes are cut in half rather than at the median. That is quicker to build, follows faults and swarms
closely, and gives each repeated epicentre a subtree of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core._base.geometry import Floats
from core._base.threads import report
from core.clustering._proximity import AXES, NONE, Record, Records, kernel, loop

_LEAF_SIZE = 32
_EVENTS_PER_STEP = 1_000_000  # Events that are moved between two reports of progress.

# A node holds the slots from `start` to `stop`, within the box from `low` to `high`. Its children, `left`
# and `left + 1`, lie on either side of `cut` along `axis`. Node 0 is the root, so left children are odd.
_NODE = np.dtype(
    [
        ("low", "f8", AXES),
        ("high", "f8", AXES),
        ("cut", "f8"),
        ("axis", "i8"),
        ("start", "i4"),
        ("stop", "i4"),
        ("left", "i4"),
        ("above", "i4"),
    ]
)
Rows = NDArray[np.int32]


class Tree(NamedTuple):
    nodes: Records
    slots: Records  # The events, leaf after leaf.
    leaves: Rows  # The leaf of each row.


def build_tree(events: Records) -> Tree:
    """The tree over at least one event, given in time order."""
    count = len(events)
    # There is room for the most lopsided tree. Pages that are never written cost no memory.
    nodes = np.zeros(2 * count, dtype=_NODE)
    nodes[0]["stop"], nodes[0]["above"] = count, NONE
    places, rows = events["place"].copy(), np.arange(count, dtype=np.int32)
    leaves, spare = np.empty_like(rows), np.empty_like(rows)
    index, used = 0, 1
    while index != NONE:
        report("Indexing events", nodes[index]["start"] / count)
        index, used = _grow(nodes, places, rows, leaves, spare, index, used)
    return Tree(nodes[:used], events.take(rows), leaves)


@loop
def _grow(
    nodes: Records, places: Floats, rows: Rows, leaves: Rows, spare: Rows, index: int, used: int
) -> tuple[int, int]:
    """Grow the tree for a while, depth first from node `index`. Returns the next node and the count of nodes."""
    moved = 0
    while index != NONE and moved < _EVENTS_PER_STEP:
        node = nodes[index]
        moved += node.stop - node.start
        _fit_box(node, places, rows)
        if node.stop - node.start > _LEAF_SIZE:
            middle = _partition(node, places, rows, spare)
            left, right = nodes[used], nodes[used + 1]
            left.start, left.stop, left.above = node.start, middle, index
            right.start, right.stop, right.above = middle, node.stop, index
            node.left = index = used
            used += 2
        else:
            node.left = NONE
            for slot in range(node.start, node.stop):
                leaves[rows[slot]] = index
            while index > 0 and index % 2 == 0:
                index = nodes[index].above
            index = index + 1 if index > 0 else NONE
    return index, used


@kernel
def _fit_box(node: Record, places: Floats, rows: Rows) -> None:
    """Set the node's box, and a cut across its longest side."""
    # Plain variables stay in registers, which fields of the node would not.
    x0 = y0 = z0 = h0 = np.inf
    x1 = y1 = z1 = h1 = -np.inf
    for slot in range(node.start, node.stop):
        row = rows[slot]
        x, y, z, h = places[row, 0], places[row, 1], places[row, 2], places[row, 3]
        x0, y0, z0, h0 = min(x0, x), min(y0, y), min(z0, z), min(h0, h)
        x1, y1, z1, h1 = max(x1, x), max(y1, y), max(z1, z), max(h1, h)
    longest = -1.0
    for axis in range(AXES):
        low, high = (x0, y0, z0, h0)[axis], (x1, y1, z1, h1)[axis]
        node.low[axis], node.high[axis] = low, high
        if high - low > longest:
            longest, node.axis = high - low, axis
            # Half way between two adjacent floats may round to the lower, and would then part nothing.
            node.cut = (low + high) / 2 if (low + high) / 2 > low else high


@kernel
def _partition(node: Record, places: Floats, rows: Rows, spare: Rows) -> int:
    """Put the events below the cut first, keeping time order on each side. Returns the first slot of the others."""
    axis, cut = node.axis, node.cut
    middle, others = np.int64(node.start), 0
    for slot in range(node.start, node.stop):
        # Writing to both sides avoids a branch that the processor cannot predict.
        rows[middle] = spare[others] = row = rows[slot]
        below = places[row, axis] < cut
        middle += below
        others += 1 - below
    for other in range(others):
        rows[middle + other] = spare[other]
    # Events at one point are halved by time.
    return int(middle if middle > node.start else middle + others // 2)
