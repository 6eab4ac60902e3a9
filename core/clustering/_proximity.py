"""The proximity of one pair of events, and the records that the kernels of the search share.

The kernels work with log2 η in microseconds and km, which cannot overflow whatever b and d are:

    log2 η = log2 t − strength + d/2 · log2 r²,    strength = log2 10^(b·m)

An event without a magnitude has a strength of −∞, and so is infinitely far from every later one.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from core._base.geometry import EARTH_RADIUS_KM

# A kernel is compiled into the loop that calls it, with no entry from Python, which shortens the first run.
kernel = register_jitable(error_model="numpy")
loop = njit(nogil=True, cache=True, error_model="numpy")
Record = Any  # numba gives a record's fields as attributes, which NumPy's annotations do not know.
Records = NDArray[Any]

NONE = -1
AXES = 4  # A place is the three Earth-centred coordinates of the epicentre, then depth; all in km.
TIE = 3e-11  # Values of log2 η this close are equal: rounding a coordinate can move them nearly as much.
MARGIN = 1e-9  # Only what is farther than the best by this much is ruled out, so that no tie is lost.

EVENT = np.dtype([("place", "f8", AXES), ("time", "i8"), ("strength", "f8"), ("row", "i8")])

# The search for one event's parent: the event, the settings, and the nearest candidate so far.
QUERY = np.dtype(
    [
        ("place", "f8", AXES),
        ("time", "i8"),
        ("d", "f8"),
        ("floor2", "f8"),
        ("parent", "i8"),
        ("log_eta", "f8"),
        ("distance2", "f8"),
    ]
)


@kernel
def rough_log2(value: float) -> float:
    """A lower bound on log2, short by under 0.09, from the bits of the float. It vectorises, as log2 does not."""
    return np.float64(value).view(np.int64) * 2.0**-52 - 1023


@kernel
def lower_bound(elapsed_us: int, strength: float, distance2: float, d: float) -> float:
    """A cheap lower bound on log2 η."""
    return rough_log2(elapsed_us) - strength + d / 2 * rough_log2(distance2)


@kernel
def proximity(query: Record, event: Record, chord2: float, depth2: float) -> tuple[float, float]:
    """log2 η and r², from the squares of the chord between the epicentres and of the difference in depth."""
    arc = 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(chord2) / (2 * EARTH_RADIUS_KM), 1.0))
    distance2 = arc * arc + depth2
    log_r = query.d / 2 * math.log2(max(distance2, query.floor2))
    return math.log2(query.time - event.time) - event.strength + log_r, distance2


@kernel
def beats(query: Record, log_eta: float, row: int) -> bool:
    """Whether the event in `row`, at that proximity, would displace the query's parent."""
    return log_eta < query.log_eta - TIE or (log_eta <= query.log_eta + TIE and row < query.parent)


@kernel
def consider(query: Record, event: Record) -> None:
    """Make `event`, which is earlier, the query's parent if it is the nearest so far."""
    chord2 = 0.0
    for axis in range(3):
        chord2 += (event.place[axis] - query.place[axis]) ** 2
    depth2 = (event.place[3] - query.place[3]) ** 2
    # A chord is never longer than its arc.
    bound = lower_bound(query.time - event.time, event.strength, max(chord2 + depth2, query.floor2), query.d)
    if bound < query.log_eta + MARGIN and event.row != query.parent:
        log_eta, distance2 = proximity(query, event, chord2, depth2)
        if beats(query, log_eta, event.row):
            query.parent, query.log_eta, query.distance2 = event.row, log_eta, distance2
