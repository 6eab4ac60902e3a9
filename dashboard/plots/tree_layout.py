"""Places the events of a family in a tree that stays readable at any size."""

from dataclasses import dataclass

import numpy as np

from core._base.geometry import Floats
from dashboard.plots.frame import Rows


@dataclass(frozen=True)
class TreeLayout:
    """`x` is each event's place across the tree, or NaN if it is folded away.

    The `fold_sizes[i]` folded events below the event `fold_parents[i]` stand together at `fold_x[i]`.
    """

    x: Floats
    fold_parents: Rows
    fold_sizes: Rows
    fold_x: Floats


def lay_out(parents: Rows, magnitudes: Floats, *, most: int, keep: int) -> TreeLayout:
    """Lay out about `most` events: the largest, those with the most descendants, `keep`, and all their ancestors.

    Events are in time order, so the root is first and `parents[i] < i`. Siblings run from left to right in time.
    """
    count = len(parents)
    parent = parents.tolist()
    sizes = [1] * count
    for child in range(count - 1, 0, -1):
        sizes[parent[child]] += sizes[child]
    worth = (np.nan_to_num(magnitudes, nan=-10) + np.log10(sizes)).tolist()
    for child in range(count - 1, 0, -1):  # No event outranks its parent, so the best ones form a tree.
        worth[parent[child]] = max(worth[parent[child]], worth[child])
    shown = np.zeros(count, dtype=bool)
    shown[np.argsort(-np.array(worth), kind="stable")[:most]] = True
    while not shown[keep]:
        shown[keep], keep = True, parent[keep]

    # A fold of one would take as much room as its event.
    first_folded = np.flatnonzero(~shown[1:] & shown[parents[1:]]) + 1
    folded = np.bincount(parents[first_folded], np.array(sizes)[first_folded], count).astype(np.intp)
    shown[first_folded[folded[parents[first_folded]] == 1]] = True
    folded[folded == 1] = 0

    drawn = np.flatnonzero(shown).tolist()
    fold_width = (folded > 0) * max(1.0, len(drawn) / 60)  # Room for its label.
    width = fold_width.copy()
    for event in reversed(drawn):
        width[event] = max(width[event], 1)
        if event:
            width[parent[event]] += width[event]
    x, free = np.full(count, np.nan), np.zeros(count)
    for event in drawn:
        if event:
            free[event] = free[parent[event]]
            free[parent[event]] += width[event]
        x[event] = free[event] + width[event] / 2
    fold_parents = np.flatnonzero(folded)
    return TreeLayout(x, fold_parents, folded[fold_parents], free[fold_parents] + fold_width[fold_parents] / 2)
