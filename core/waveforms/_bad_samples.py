"""Finds samples that are not ground motion. Each rule looks only at its neighbours, and holds at any scale."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import Floats

Codes = NDArray[np.uint8]

REASONS = ("", "gap", "overlap", "not a number", "zero-filled", "flat", "clipped", "spike", "unreadable")
GOOD, GAP, OVERLAP, NOT_A_NUMBER, ZEROS, FLAT, CLIPPED, SPIKE, UNREADABLE = range(len(REASONS))

_SPIKE_WIDTH = 4  # Samples.
_SPIKE_SIDE = 20  # Samples on each side that tell how lively the trace is.
_LONE_RATIO = 6.0
_CROWDED_RATIO = 30.0


def reach_of(rate_hz: float) -> int:
    """Samples in the longest constant stretch that can be real, and on each side of a clipped peak."""
    return max(50, round(rate_hz))


def mark_faults(samples: Floats, codes: Codes, rate_hz: float) -> None:
    """Set the codes of constant stretches, clipping and spikes among the samples that are still GOOD."""
    _mark_constant(samples, codes, reach_of(rate_hz))
    _mark_spikes(samples, codes, codes.copy())


def true_runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


@njit(nogil=True, cache=True)
def _mark_constant(x: Floats, codes: Codes, reach: int) -> None:
    # Absent samples are NaN, which equals nothing and compares false with everything.
    first = 0
    for stop in range(1, len(x) + 1):
        if stop < len(x) and x[stop] == x[first]:
            continue
        if stop - first > 1:
            code = FLAT if stop - first >= reach else _short_run(x, first, stop, reach)
            if code != GOOD:
                for at in range(first, stop):
                    codes[at] = ZEROS if x[first] == 0 else code
        first = stop


@njit(nogil=True, cache=True)
def _short_run(x: Floats, first: int, stop: int, reach: int) -> int:
    """Quiet records repeat a count by chance, but not beside steps of many counts."""
    value, above, below, equal, count = x[first], False, False, 0, np.inf
    for at in range(max(first - reach, 1), min(stop + reach, len(x))):
        above, below, equal = above or x[at] > value, below or x[at] < value, equal + (x[at] == value)
        if above and below and stop - first < 8:
            return GOOD
        if 0 < abs(x[at] - x[at - 1]) < count:
            count = abs(x[at] - x[at - 1])
    step = max(abs(x[max(first - 1, 0)] - value), abs(x[min(stop, len(x) - 1)] - value))
    if above and below:
        return FLAT if step >= 8 * count else GOOD
    return CLIPPED if equal >= 5 and step >= 20 * count else GOOD


@njit(nogil=True, cache=True)
def _mark_spikes(x: Floats, codes: Codes, before: Codes) -> None:
    """A jump that dwarfs the steps on both sides. An earthquake's onset is followed by more motion."""
    steps = np.zeros(len(x))
    for at in range(1, len(x)):
        if before[at] == GOOD and before[at - 1] == GOOD:
            steps[at] = abs(x[at] - x[at - 1])
    for at in range(1, len(x)):
        jump = steps[at]
        if jump <= _LONE_RATIO * max(steps[at - 1], steps[max(at - 2, 0)] if at > 1 else 0.0):
            continue
        lively, stirring, moving = 0, 0, 0
        for distance in range(1, _SPIKE_SIDE + 1):
            for other in (at - distance, at + _SPIKE_WIDTH + distance):
                if 0 <= other < len(x):
                    lively += steps[other] * _LONE_RATIO >= jump
                    stirring += steps[other] * _CROWDED_RATIO >= jump
                    moving += steps[other] > 0
            if lively and stirring > 6:
                break
        # The second test finds spikes that come in a crowd, and so hide each other from the first.
        if (moving and not lively) or (stirring <= 6 and moving > 20):
            for other in range(at, min(at + _SPIKE_WIDTH + 1, len(x))):
                if codes[other] == GOOD:
                    codes[other] = SPIKE
