"""The fractal dimension of occurrence times (Beaucé et al. 2022, eq. 8), and what Poisson times would give."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import ArrayLike

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._version import __version__
from core.statistics._times import TICKS_PER_S, Span, span_of, ticks_of

MIN_TIMES = 10
MIN_RANGE = 2.0  # The mean interval over the smallest bin.

_LENGTHS = 24
_STEPS = np.linspace(0, 1, _LENGTHS)
_SLOPE_WEIGHTS = (_STEPS - 0.5) / ((_STEPS - 0.5) ** 2).sum()
_SIMULATIONS = 2000
_MOST_DOUBLINGS = 5  # From 320 events up, the scatter of D simply falls as 1/√N.


@summarised("clustered")
@dataclass(frozen=True)
class FractalDimension:
    """The result of `fractal_dimension`.

    Attributes
    ----------
    dimension
        D, which is near 0 for independent times and rises towards 1 with clustering.
    poisson_range
        The range of D that holds 95% of Poisson series of the same count and span.
    count
        The number of events.
    span_s, min_bin_s
        The length of observation and the shortest bin, in seconds.
    notes
        Sentences on what a reader of the result should know.
    curve
        A row per bin length: `bin_s`, the share of bins `occupied`, the `fitted` power law, and the share that
        `poisson` times would occupy on average.
    version
        The QuakeLens that made the result.
    """

    dimension: float
    poisson_range: tuple[float, float]
    count: int
    span_s: float
    min_bin_s: float
    notes: tuple[str, ...]
    curve: pd.DataFrame = field(repr=False, compare=False)
    version: str = __version__

    @property
    def clustered(self) -> bool:
        """Whether D exceeds the Poisson range."""
        return self.dimension > self.poisson_range[1]


def fractal_dimension(times: Any, *, min_bin_s: float = 100.0, span: Span | None = None) -> FractalDimension:
    """One minus the slope of log(share of occupied bins) against log(bin length).

    Parameters
    ----------
    times
        At least 10 datetimes, in any order.
    min_bin_s
        The shortest bin in seconds. Bin lengths run from it to the mean interval between events.
    span
        The start and end of observation, as times in UTC. By default the first and last event.
    """
    min_bin_s = checked_min_bin(min_bin_s)
    ticks = np.sort(ticks_of(times))
    count = len(ticks)
    if count < MIN_TIMES:
        raise InputError(f"Too few events for a fractal dimension: {count} of the {MIN_TIMES} needed.")
    start, end = span_of(ticks, span)
    span_s = (end - start) / TICKS_PER_S
    interval_s = span_s / count
    if interval_s < MIN_RANGE * min_bin_s:
        raise InputError(
            f"The events are {interval_s:.3g} s apart on average, which leaves no range of bins above {min_bin_s:g} s. "
            f"Select fewer events, or lower the smallest bin (min_bin_s) to about {interval_s / 20:.1g} s."
        )
    seconds = (ticks - start) / TICKS_PER_S
    lengths = min_bin_s * (interval_s / min_bin_s) ** _STEPS
    shares = np.array([occupied_bins(seconds, length, span_s) for length in lengths]) * lengths / span_s
    dimension = dimension_of(seconds, span_s, min_bin_s)
    fitted = np.exp(np.log(shares).mean() + (1 - dimension) * (np.log(lengths) - np.log(lengths).mean()))
    poisson = -np.expm1(count * np.log1p(-lengths / span_s))
    curve = pd.DataFrame({"bin_s": lengths, "occupied": shares, "fitted": fitted, "poisson": poisson})
    notes = rounding_notes(ticks, min_bin_s)
    if interval_s < 10 * min_bin_s:
        notes.append(
            Caution("The bins span less than a factor of ten, so D says little about scaling. Lower the smallest bin.")
        )
    low, high = poisson_range([count], span_s, min_bin_s)
    return FractalDimension(dimension, (float(low[0]), float(high[0])), count, span_s, min_bin_s, (*notes,), curve)


def checked_min_bin(min_bin_s: float) -> float:
    return checked_number("min_bin_s", min_bin_s, low=1e-6)


def rounding_notes(ticks: Any, min_bin_s: float) -> list[str]:
    step_s = int(np.gcd.reduce(np.diff(ticks[:1000]))) / TICKS_PER_S if len(ticks) >= MIN_TIMES else 0
    if step_s <= min_bin_s:
        return []
    return [
        Caution(
            f"The times come in steps of {step_s:g} s, longer than the smallest bin. That distorts D: raise the bin."
        )
    ]


@njit(nogil=True, cache=True, error_model="numpy")
def occupied_bins(seconds: Floats, length_s: float, span_s: float) -> int:
    """How many bins hold one of the sorted times. A time at the very end belongs to the last bin."""
    last = np.ceil(span_s / length_s * (1 - 1e-12)) - 1
    per_s = (1 + 1e-15) / length_s  # Rounded up, so that a time on an edge opens the next bin.
    earlier, later = seconds[:-1], seconds[1:]
    occupied = 1
    for i in range(len(later)):
        before = np.floor(earlier[i] * per_s)
        occupied += (np.floor(later[i] * per_s) != before) & (before < last)
    return occupied


@njit(nogil=True, cache=True)
def dimension_of(seconds: Floats, span_s: float, min_bin_s: float) -> float:
    """D of sorted times from the start of the span, or NaN if they are too few or too dense."""
    if len(seconds) < MIN_TIMES or span_s / len(seconds) < MIN_RANGE * min_bin_s:
        return np.nan
    log_range = math.log(span_s / len(seconds) / min_bin_s)
    dimension = 0.0
    for k in range(_LENGTHS):
        occupied = occupied_bins(seconds, min_bin_s * math.exp(log_range * _STEPS[k]), span_s)
        dimension -= _SLOPE_WEIGHTS[k] * math.log(occupied / len(seconds))
    return dimension / log_range


def poisson_range(counts: ArrayLike, span_s: float, min_bin_s: float) -> tuple[Floats, Floats]:
    """The central 95% of D for so many Poisson times, or NaN where there is no D.

    The centre follows from the expected share of occupied bins. The distances from it, times √N, vary
    slowly with the count and the range of bins, and are interpolated between simulations.
    """
    distinct, positions = np.unique(np.asarray(counts, dtype=float), return_inverse=True)
    valid = (distinct >= MIN_TIMES) & (distinct * MIN_RANGE * min_bin_s <= span_s)
    count = distinct[valid]
    log_range = np.log(span_s / count / min_bin_s)
    row = np.minimum(np.log2(count / MIN_TIMES), _MOST_DOUBLINGS)
    column = np.maximum(3 * np.log2(log_range / math.log(MIN_RANGE)), 0)
    offsets = np.zeros((len(count), 2))
    for i in (np.floor(row), np.floor(row) + 1):
        for j in (np.floor(column), np.floor(column) + 1):
            weights = (1 - np.abs(row - i)) * (1 - np.abs(column - j))
            for k in np.flatnonzero(weights):
                offsets[k] += weights[k] * _simulated_offsets(int(i[k]), int(j[k]))
    limits = np.full((len(distinct), 2), np.nan)
    limits[valid] = _poisson_centre(count, log_range)[:, None] + offsets / np.sqrt(count)[:, None]
    low, high = np.maximum(limits, 0)[positions].T
    return low, high


def _poisson_centre(count: Floats, log_range: Floats) -> Floats:
    rates = np.exp(log_range[:, None] * (_STEPS - 1))
    per_event = -np.expm1(count[:, None] * np.log1p(-rates / count[:, None])) / rates
    return np.asarray(-np.log(per_event) @ _SLOPE_WEIGHTS / log_range)


@cache
def _simulated_offsets(row: int, column: int) -> Floats:
    count, log_range = MIN_TIMES * 2**row, math.log(MIN_RANGE) * 2 ** (column / 3) + 1e-9
    span = count * math.exp(log_range)
    series = np.sort(np.random.default_rng([row, column]).uniform(0, span, (_SIMULATIONS, count)))
    limits = np.quantile([dimension_of(seconds, span, 1.0) for seconds in series], [0.025, 0.975])
    return np.asarray((limits - _poisson_centre(np.array([count]), np.array([log_range]))) * math.sqrt(count))
