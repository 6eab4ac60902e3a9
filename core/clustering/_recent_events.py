"""The latest few events of each magnitude band, among which most parents are found.

Each band holds a quarter as many events as the one below, so it remembers four times as long: just as
larger events stay near for longer. A band is a ring of columns, which the processor scans several
events at a time. An event that has left its ring is called forgotten, and is left to the tree.
"""

import numpy as np
from numpy.typing import NDArray

from core._base.geometry import Floats
from core.clustering._proximity import AXES, MARGIN, Record, Records, consider, kernel, lower_bound

_RING_SIZE = 64  # A power of two.
_BAND_RATIO = 4
_NO_KEY = np.iinfo(np.int64).max

_BAND = np.dtype(
    [
        ("place", "f8", (AXES, _RING_SIZE)),
        ("time", "i8", _RING_SIZE),
        ("strength", "f8", _RING_SIZE),
        ("row", "i8", _RING_SIZE),
        ("bound", "f8", _RING_SIZE),  # On log2 η, for the present query.
        ("oldest", "i8"),  # The position in the ring that is overwritten next.
        ("strongest_forgotten", "f8"),
    ]
)


def magnitude_bands(strengths: Floats) -> NDArray[np.intp]:
    """The band of each event, from 0 up. The top band fits in its ring, so the largest are never forgotten."""
    descending = np.sort(strengths)[::-1]
    edges, rank = [], _RING_SIZE
    while 2 * rank < len(strengths):
        edges.append(descending[rank])
        rank *= _BAND_RATIO
    return np.searchsorted(np.unique(edges), strengths)


def new_bands(count: int) -> Records:
    """Bands that hold no event."""
    bands = np.zeros(count, dtype=_BAND)
    bands["strength"] = bands["strongest_forgotten"] = -np.inf
    return bands


@kernel
def remember(band: Record, event: Record) -> None:
    """Put `event` in the place of the band's oldest."""
    at = band.oldest
    band.strongest_forgotten = max(band.strongest_forgotten, band.strength[at])
    for axis in range(AXES):
        band.place[axis, at] = event.place[axis]
    band.time[at], band.strength[at], band.row[at] = event.time, event.strength, event.row
    band.oldest = (at + 1) % _RING_SIZE


@kernel
def consider_recent(query: Record, bands: Records, events: Records) -> None:
    """Consider every event in the rings."""
    least, likeliest = _NO_KEY, bands[0]
    for index in range(len(bands)):
        band = bands[index]
        key = _set_bounds(query, band)
        if key < least:
            least, likeliest = key, band

    # The least bound nearly always belongs to the nearest event, which then rules out the rest unseen.
    first = least % _RING_SIZE
    if likeliest.bound[first] < np.inf:
        consider(query, events[likeliest.row[first]])
        likeliest.bound[first] = np.inf
    for index in range(len(bands)):
        band = bands[index]
        if _count_below(band, query.log_eta + MARGIN):
            for at in range(_RING_SIZE):
                if band.bound[at] < query.log_eta + MARGIN:
                    consider(query, events[band.row[at]])


@kernel
def _set_bounds(query: Record, band: Record) -> int:
    """Bound log2 η of each event in the band. Returns a key that grows with the least bound and ends in its position.

    The loop vectorises only with the query in plain variables and a minimum of integers.
    """
    x, y, z, depth = query.place[0], query.place[1], query.place[2], query.place[3]
    now, d, floor2, place = query.time, query.d, query.floor2, band.place
    least = _NO_KEY
    for at in range(_RING_SIZE):
        distance2 = (place[0, at] - x) ** 2 + (place[1, at] - y) ** 2 + (place[2, at] - z) ** 2
        distance2 = max(distance2 + (place[3, at] - depth) ** 2, floor2)
        band.bound[at] = bound = lower_bound(now - band.time[at], band.strength[at], distance2, d)
        # The bits of positive floats are in the order of their values.
        least = min(least, int(np.float64(bound + 1024).view(np.int64)) & -_RING_SIZE | at)
    return least


@kernel
def _count_below(band: Record, limit: float) -> int:
    count = 0
    for at in range(_RING_SIZE):
        count += band.bound[at] < limit
    return count
