"""The leader of each node of the tree: its past event of least t·10^(−b·m), which is η without the distance.

This is a kinetic tournament. A new event leads at first and is later overtaken by larger ones, at
moments that are known in advance. So each node records until when its leader stands, and nothing is
done until a search asks about a node after that moment. Time must never go back.
"""

import math

import numpy as np

from core.clustering._proximity import NONE, TIE, Record, Records, kernel

_FOREVER = np.iinfo(np.int64).max
_LEADER = np.dtype([("slot", "i8"), ("until", "i8")])


def new_leaders(node_count: int) -> Records:
    """Leaders that are all out of date at time 0."""
    return np.zeros(node_count, dtype=_LEADER)


@kernel
def update_leader(nodes: Records, slots: Records, leaders: Records, top: int, now: int) -> None:
    """Bring the leader of node `top` up to `now`. Its slot is NONE if the node has no earlier event."""
    index = top
    while leaders[top].until <= now:
        node, leader = nodes[index], leaders[index]
        if node.left == NONE:
            leader.slot, leader.until = NONE, _FOREVER
            # From the latest back, most events are smaller than the leader and lose at once.
            for slot in range(node.stop - 1, node.start - 1, -1):
                if slots[slot].time < now:
                    _challenge(leader, slots, slot, now)
                else:
                    leader.until = slots[slot].time + 1
            index = node.above
        elif leaders[node.left].until <= now:
            index = node.left
        elif leaders[node.left + 1].until <= now:
            index = node.left + 1
        else:
            left, right = leaders[node.left], leaders[node.left + 1]
            leader.slot, leader.until = left.slot, min(left.until, right.until)
            _challenge(leader, slots, right.slot, now)
            index = node.above


@kernel
def _challenge(leader: Record, slots: Records, slot: int, now: int) -> None:
    """Let the event in `slot` take the lead if it is ahead at `now`, and note when the two will change places."""
    if leader.slot == NONE or slot == NONE:
        leader.slot = max(leader.slot, slot)
        return
    old, new = (slot, leader.slot) if slots[slot].row < slots[leader.slot].row else (leader.slot, slot)
    moment = _overtaking_time(slots[old], slots[new])
    if moment <= now:
        leader.slot = old
    else:
        leader.slot, leader.until = new, min(leader.until, moment)


@kernel
def _overtaking_time(old: Record, new: Record) -> int:
    """From when t·10^(−b·m) of the older event is less than that of the newer, or tied with it."""
    advantage = old.strength - new.strength + TIE
    if not advantage > 0:  # It is NaN if neither has a magnitude.
        return _FOREVER
    delay = (new.time - old.time) / math.expm1(math.log(2) * advantage)
    return new.time + math.ceil(delay) if delay < 2.0**62 else _FOREVER
