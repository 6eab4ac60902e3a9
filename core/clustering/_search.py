"""Finds each event's parent exactly, without trying all pairs.

A sweep through time first tries the latest events of each magnitude band. Every other event is so old
for its size that it can only be nearer from within a short reach. That reach is searched in a k-d tree,
outward from the event's own leaf. A node is passed over if its latest event of each band would lose even
with the band's largest magnitude and from the nearest point of the node's box.

That bound cannot part events that tie or nearly tie, and rounded catalogs have them by the thousand. So a
search that runs long turns to the leaders of the nodes, which cost more but are exact.
"""

import math
import threading
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core._base.geometry import Floats
from core._base.threads import map_chunks
from core.clustering import _proximity, _recent_events, _search_bounds, _tree
from core.clustering._proximity import (
    AXES,
    EVENT,
    MARGIN,
    NONE,
    QUERY,
    Record,
    Records,
    beats,
    consider,
    kernel,
    loop,
    proximity,
    rough_log2,
)
from core.clustering._recent_events import consider_recent, magnitude_bands, new_bands, remember
from core.clustering._search_bounds import new_leaders, update_leader
from core.clustering._tree import Tree, build_tree

Integers = NDArray[np.int64]

_CHUNK_SIZE = 4096
_PATIENCE = 500  # The nodes and events that a search reads before it asks for leaders.
_EVERYWHERE_KM = 1e5  # Farther than any two events are apart.
_NOWHERE_KM = 1e-100  # As good as no floor, yet with a finite logarithm.

# numba renews a cached loop only when the loop's own file changes. As a default argument, this checksum
# becomes part of the loop's signature, so that a change to a kernel in another file renews it too.
_KERNELS = zlib.crc32(
    b"".join(Path(str(m.__file__)).read_bytes() for m in (_search_bounds, _proximity, _recent_events, _tree))
)


class _Sweep(NamedTuple):
    """What one thread knows of the past. It depends on the time alone, so no result depends on the threads."""

    bands: Records
    latest: Integers  # (nodes, bands): the time of the latest forgotten event, or 0.
    leaders: Records
    stack: Integers
    query: Records  # Of length 1.


def find_parents(
    times_us: Integers, places: Floats, magnitudes: Floats, *, b: float, d: float, min_distance_km: float
) -> tuple[Integers, Floats]:
    """Each event's parent (−1 if none) and the distance to it in km (NaN if none), which is not floored.

    `times_us` are in order. `places` has the shape (events, AXES).
    """
    count = len(times_us)
    parents, distances2 = np.empty(count, dtype=np.int64), np.empty(count)
    if count == 0:
        return parents, distances2
    strengths = np.where(np.isnan(magnitudes), -np.inf, b * math.log2(10) * magnitudes)
    events = np.empty(count, dtype=EVENT)
    events["place"], events["strength"], events["row"] = places, strengths, np.arange(count)
    events["time"] = times_us - times_us[0] + 1  # Time 0 then stands for "no event".
    tree = build_tree(events)
    band_of = magnitude_bands(strengths)

    # A thread is handed its chunks in time order, so it keeps one sweep and catches up on those it missed.
    own = threading.local()

    def search(start: int) -> None:
        if not hasattr(own, "sweep"):
            own.sweep = _new_sweep(len(tree.nodes), band_of.max() + 1, d=d, min_distance_km=min_distance_km)
            own.passed = 0
        stop = min(start + _CHUNK_SIZE, count)
        own.passed = _advance(events, band_of, tree, own.sweep, own.passed, start, stop, parents, distances2)

    map_chunks(search, range(0, count, _CHUNK_SIZE), stage="Finding nearest neighbours")
    return parents, np.sqrt(distances2)


def _new_sweep(node_count: int, band_count: int, *, d: float, min_distance_km: float) -> _Sweep:
    if d == 0:  # Distance plays no part, just as when all events are within the floor of each other.
        d, min_distance_km = 1.0, _EVERYWHERE_KM
    query = np.zeros(1, dtype=QUERY)
    query["d"], query["floor2"] = d, np.clip(min_distance_km, _NOWHERE_KM, _EVERYWHERE_KM) ** 2
    return _Sweep(
        bands=new_bands(band_count),
        latest=np.zeros((node_count, band_count), dtype=np.int64),
        leaders=new_leaders(node_count),
        stack=np.empty(node_count, dtype=np.int64),
        query=query,
    )


@loop
def _advance(
    events: Records,
    band_of: Integers,
    tree: Tree,
    sweep: _Sweep,
    passed: int,
    start: int,
    stop: int,
    parents: Integers,
    distances2: Floats,
    kernels: int = _KERNELS,
) -> int:
    """Fill in the rows from `start` to `stop`. Takes and returns the count of events that the sweep has passed."""
    query = sweep.query[0]
    for row in range(start, stop):
        event = events[row]
        while events[passed].time < event.time:
            _forget_oldest(tree, sweep, band_of[passed])
            remember(sweep.bands[band_of[passed]], events[passed])
            passed += 1
        for axis in range(AXES):
            query.place[axis] = event.place[axis]
        query.time, query.parent, query.log_eta, query.distance2 = event.time, NONE, np.inf, np.nan
        consider_recent(query, sweep.bands, events)
        _consider_forgotten(query, tree, sweep, np.int64(tree.leaves[row]))
        parents[row], distances2[row] = query.parent, query.distance2
    return passed


@kernel
def _forget_oldest(tree: Tree, sweep: _Sweep, band_index: int) -> None:
    """Hand the event that is about to leave a band's ring to the nodes that hold it."""
    band = sweep.bands[band_index]
    time = band.time[band.oldest]
    index = tree.leaves[band.row[band.oldest]] if time > 0 else NONE
    while index != NONE:
        sweep.latest[index, band_index] = time
        index = tree.nodes[index].above


@kernel
def _consider_forgotten(query: Record, tree: Tree, sweep: _Sweep, leaf: int) -> None:
    """Consider each event that has left its ring and could be the nearest. The query lies in `leaf`."""
    nodes, slots, stack = tree.nodes, tree.slots, sweep.stack
    least_age = _scaled_age(query, sweep.bands, sweep.latest, np.int64(0))
    if least_age == np.inf:
        return
    reach2 = _reach2(query, least_age)
    searched = stack[0] = leaf  # Once the stack is empty, all that lies under `searched` has been seen.
    waiting, work = 1, 0
    while (waiting > 0 or searched > 0) and reach2 >= query.floor2:
        if waiting > 0:
            waiting -= 1
            index = stack[waiting]
        else:
            index = searched + 1 if searched % 2 else searched - 1
            searched = nodes[searched].above
            if (query.place[nodes[searched].axis] - nodes[searched].cut) ** 2 > reach2:
                continue

        node = nodes[index]
        chord2, depth2 = _gaps2(node, query)
        near2 = chord2 + depth2
        if near2 > reach2:
            continue
        age = _scaled_age(query, sweep.bands, sweep.latest, index)
        if age + query.d / 2 * rough_log2(max(near2, query.floor2)) >= query.log_eta + MARGIN:
            continue

        if work > _PATIENCE and _settled_by_leader(query, tree, sweep.leaders, index, chord2, depth2):
            continue

        if node.left == NONE:
            work += node.stop - node.start
            before = query.parent
            for slot in range(node.start, node.stop):
                if slots[slot].time >= query.time:
                    break
                consider(query, slots[slot])
            if query.parent != before:
                reach2 = _reach2(query, least_age)
        else:
            work += 1
            left_first = query.place[node.axis] < node.cut
            stack[waiting], stack[waiting + 1] = node.left + left_first, node.left + 1 - left_first
            waiting += 2


@kernel
def _settled_by_leader(query: Record, tree: Tree, leaders: Records, index: int, chord2: float, depth2: float) -> bool:
    """Consider the leader of a node that has a past event. Returns whether none of its others can be the nearest."""
    update_leader(tree.nodes, tree.slots, leaders, index, query.time)
    leader = tree.slots[leaders[index].slot]
    consider(query, leader)
    # No event of the node can do better than its leader would from the nearest point of the box.
    return not beats(query, proximity(query, leader, chord2, depth2)[0], leader.row)


@kernel
def _scaled_age(query: Record, bands: Records, latest: Integers, index: int) -> float:
    """A lower bound on log2 t − strength of the forgotten events in a node; infinite if it has none."""
    least = np.inf
    for band in range(len(bands)):
        if latest[index, band] > 0:
            least = min(least, rough_log2(query.time - latest[index, band]) - bands[band].strongest_forgotten)
    return least


@kernel
def _reach2(query: Record, scaled_age: float) -> float:
    """The squared distance from beyond which no event of that scaled age or more can match the best so far."""
    return 2.0 ** ((query.log_eta + MARGIN - scaled_age) * 2 / query.d)


@kernel
def _gaps2(node: Record, query: Record) -> tuple[float, float]:
    """The squares of the least chord and the least difference in depth from the query to the node's box."""
    chord2 = depth2 = 0.0
    for axis in range(AXES):
        gap = max(node.low[axis] - query.place[axis], query.place[axis] - node.high[axis], 0.0)
        if axis < 3:
            chord2 += gap * gap
        else:
            depth2 = gap * gap
    return chord2, depth2
