"""Mc and the maximum-likelihood b of many samples at once. Single fits, maps and windows all use it."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray
from scipy import special

from core._base.geometry import Floats
from core.statistics._magnitudes import Bins
from core.statistics._mc_search import Counts, Search, find_level

LN10 = math.log(10)

# A sample is summed up in six numbers: its magnitudes, the bin of Mc, the events from there up, the
# values fitted (those events, or their positive differences), and the sum and sum of squares of their excess.
EVENTS, LEVEL, ABOVE, COUNT, TOTAL, SQUARES = range(6)
SUMS = 6


class Rule(NamedTuple):
    """How to fit a sample, in the form that compiled code takes."""

    search: Search
    size: int
    min_events: int
    min_rise: float  # The least difference that b-positive uses, in bins; 0 for the classic estimate.


@njit(nogil=True, cache=True)
def sum_histogram(counts: Counts, rule: Rule, sums: Floats) -> None:
    """Fill `sums` for the classic estimate from binned magnitudes."""
    sums[:] = 0
    sums[EVENTS] = counts.sum()
    level = find_level(counts, rule.search) if sums[EVENTS] >= rule.min_events else np.nan
    sums[LEVEL] = level
    if not math.isnan(level):
        for k in range(max(int(level), 0), len(counts)):
            sums[ABOVE] += counts[k]
            sums[TOTAL] += counts[k] * (k - level)
            sums[SQUARES] += counts[k] * (k - level) ** 2
        sums[COUNT] = sums[ABOVE]


@njit(nogil=True, cache=True)
def sum_sample(levels: Floats, rule: Rule, sums: Floats) -> None:
    """Fill `sums` for any estimate from magnitudes in time order."""
    counts = np.zeros(rule.size, dtype=np.int64)
    for value in levels:
        if not math.isnan(value):
            counts[min(int(value + 0.5), rule.size - 1)] += 1
    events = counts.sum()
    level = find_level(counts, rule.search) if events >= rule.min_events else np.nan
    above = count = total = squares = 0.0
    previous = np.inf
    for value in levels:
        if value >= level:
            above += 1
            excess = value - previous - rule.min_rise if rule.min_rise else value - level
            previous = value
            used = excess >= 0
            excess = max(excess, 0.0)
            count += used
            total += excess
            squares += excess * excess
    sums[EVENTS], sums[LEVEL], sums[ABOVE] = events, level, above
    sums[COUNT], sums[TOTAL], sums[SQUARES] = count, total, squares


@njit(nogil=True, cache=True)
def sum_windows(levels: Floats, starts: NDArray[np.int64], ends: NDArray[np.int64], rule: Rule) -> Floats:
    sums = np.empty((len(starts), SUMS))
    for window in range(len(starts)):
        sum_sample(levels[starts[window] : ends[window]], rule, sums[window])
    return sums


def slope(mean_excess: ArrayLike, bins: Bins) -> Floats:
    """b from the mean excess in bins: log10(1 + Δ/(mean − Mc))/Δ, or its limit, eq. 6 of Beaucé et al. (2022)."""
    inverse = 1 / np.asarray(mean_excess, dtype=float)
    return np.asarray((inverse if bins.continuous else np.log1p(inverse)) / (LN10 * bins.width))


def estimates(sums: Floats, bins: Bins, min_count: int) -> dict[str, Floats]:
    """mc, b, Shi and Bolt's sigma and a for each row of `sums`. b is NaN for too few or only equal values."""
    count, total, squares = sums[:, COUNT], sums[:, TOTAL], sums[:, SQUARES]
    with np.errstate(divide="ignore", invalid="ignore"):
        scatter = squares - total**2 / count
        b = np.where((count >= min_count) & (scatter > 1e-9 * (squares + 1)), slope(total / count, bins), np.nan)
        sigma = LN10 * b**2 * bins.width * np.sqrt(scatter / (count * (count - 1)))
        mc = bins.magnitude(sums[:, LEVEL])
        return {"mc": mc, "b": b, "sigma": sigma, "a": np.log10(sums[:, ABOVE]) + b * mc}


def intervals(sums: Floats, bins: Bins) -> tuple[Floats, Floats]:
    """The 95% interval of b at a known Mc.

    The summed excess follows a gamma law, which gives an exact interval. In bins it follows a
    negative binomial law, for which this is Jeffreys' interval.
    """
    count, total, tails = sums[:, COUNT], sums[:, TOTAL], np.array([[0.025], [0.975]])
    with np.errstate(divide="ignore", invalid="ignore"):
        if bins.continuous:
            decays = special.gammaincinv(count, tails) / total
        else:
            decays = -np.log1p(-special.betaincinv(count, total + 0.5, tails))
    low, high = decays / (LN10 * bins.width)
    return low, high


def utsu_p_value(b1: ArrayLike, count1: ArrayLike, b2: ArrayLike, count2: ArrayLike) -> Floats:
    """Two-sided. If the true values are equal, b1/b2 follows the F law with 2·count2 and 2·count1 degrees."""
    degrees, ratio = (2.0 * np.asarray(count2), 2.0 * np.asarray(count1)), np.divide(b1, b2)
    return np.asarray(np.minimum(2 * np.minimum(special.fdtr(*degrees, ratio), special.fdtrc(*degrees, ratio)), 1))
