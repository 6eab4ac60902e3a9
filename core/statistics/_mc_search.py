"""The five ways to find the bin of completeness in a histogram of magnitudes."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.errors import InputError
from core._base.geometry import Floats

Counts = NDArray[np.int64]

MC_METHODS = ("max_curvature", "kernel_density", "goodness_of_fit", "b_stability", "ks")
_GIVEN = -1
_STABLE_RANGE = 0.5
_KS_LEVEL = 0.1


class Search(NamedTuple):
    """A method and its settings, in the form that compiled code takes."""

    method: int  # A position in MC_METHODS, or _GIVEN.
    shift: int  # Bins added to the one found. For a given Mc, its bin.
    min_above: int
    stable_bins: int
    ks_log_decays: Floats
    ks_limits: Floats


def checked_method(method: object) -> str:
    if not isinstance(method, str) or method not in MC_METHODS:
        raise InputError(f"There is no method of completeness called {method!r}. Use one of: {', '.join(MC_METHODS)}.")
    return method


def search_width(method: object) -> float:
    """The bins in which the Mc of continuous magnitudes is sought."""
    return 0.01 if method == "kernel_density" else 0.1


def search_by(method: str, *, width: float, correction: float, min_above: int) -> Search:
    limits = _ks_limits() if method == "ks" else (np.empty(0), np.empty(0))
    shift = math.floor(correction / width + 0.5 + 1e-6)
    return Search(MC_METHODS.index(method), shift, min_above, max(2, round(_STABLE_RANGE / width)), *limits)


def given(level: int) -> Search:
    return Search(_GIVEN, level, 0, 0, np.empty(0), np.empty(0))


@njit(nogil=True, cache=True)
def find_levels(histograms: Counts, search: Search) -> Floats:
    levels = np.empty(len(histograms))
    for row in range(len(histograms)):
        levels[row] = find_level(histograms[row], search)
    return levels


@njit(nogil=True, cache=True)
def find_level(counts: Counts, search: Search) -> float:
    """The bin of Mc, or NaN if none passes or all magnitudes are equal."""
    if search.method == _GIVEN:
        return float(search.shift)
    first, end = 0, len(counts)
    while first < end and counts[first] == 0:
        first += 1
    while end > first and counts[end - 1] == 0:
        end -= 1
    if end - first < 2:
        return np.nan
    counts = counts[first:end]
    if search.method == 0:
        found = int(np.argmax(counts))
    elif search.method == 1:
        found = _density_peak(counts)
    elif search.method == 2:
        found = _first_good_fit(counts, search.min_above)
    elif search.method == 3:
        found = _first_stable(counts, search.min_above, search.stable_bins)
    else:
        found = _first_ks_pass(counts, search)
    return np.nan if found < 0 else float(first + found + search.shift)


@njit(nogil=True, cache=True)
def tails(counts: Counts) -> tuple[Floats, Floats, Floats]:
    """For each bin, the number of events from it up, and the sums of their excess over it and of its square."""
    number, total, squares = np.zeros(len(counts)), np.zeros(len(counts)), np.zeros(len(counts))
    n = s = ss = 0.0
    for k in range(len(counts) - 1, -1, -1):
        ss += 2 * s + n
        s += n
        n += counts[k]
        number[k], total[k], squares[k] = n, s, ss
    return number, total, squares


@njit(nogil=True, cache=True)
def _density_peak(counts: Counts) -> int:
    """The highest bin of a Gaussian kernel density with Scott's bandwidth."""
    number, total, squares = tails(counts)
    n = number[0]
    bandwidth = math.sqrt((squares[0] - total[0] ** 2 / n) / (n - 1)) * n**-0.2
    reach = int(6 * bandwidth) + 1
    kernel = np.exp(-0.5 * (np.arange(reach + 1) / bandwidth) ** 2)
    density = np.zeros(len(counts))
    for source in range(len(counts)):
        if counts[source]:
            for k in range(max(0, source - reach), min(len(counts), source + reach + 1)):
                density[k] += counts[source] * kernel[abs(k - source)]
    return int(np.argmax(density))


@njit(nogil=True, cache=True)
def _first_good_fit(counts: Counts, min_above: int) -> int:
    """The first bin from which the fitted law explains 95% of the cumulative counts, or else 90%."""
    number, total, _ = tails(counts)
    fair = -1
    for start in range(len(counts) - 1):
        if number[start] < min_above:
            break
        if counts[start] == 0:
            continue
        observed = total[start] + number[start]
        ratio, expected, misfit = total[start] / observed, number[start], 0.0
        for k in range(start, len(counts)):
            misfit += abs(number[k] - expected)
            expected *= ratio
            if misfit > 0.1 * observed:
                break
        if misfit <= 0.05 * observed:
            return start
        if fair < 0 and misfit <= 0.1 * observed:
            fair = start
    return fair


@njit(nogil=True, cache=True)
def _first_stable(counts: Counts, min_above: int, stable_bins: int) -> int:
    """The first bin whose b is within one Shi–Bolt error of the mean b over the next half unit."""
    number, total, squares = tails(counts)
    decays = np.log1p(number[:-1] / total[:-1])
    for start in range(len(decays) - stable_bins + 1):
        n = number[start]
        if n < min_above:
            break
        error = decays[start] ** 2 * math.sqrt(max(squares[start] - total[start] ** 2 / n, 0.0) / (n * (n - 1)))
        if counts[start] and abs(decays[start : start + stable_bins].mean() - decays[start]) <= error:
            return start
    return -1


@njit(nogil=True, cache=True)
def _first_ks_pass(counts: Counts, search: Search) -> int:
    """The first bin from which the Kolmogorov–Smirnov test does not reject the fitted law."""
    number, total, _ = tails(counts)
    for start in range(len(counts) - 1):
        n = number[start]
        if n < search.min_above:
            break
        if counts[start] == 0:
            continue
        log_decay = math.log(math.log1p(n / total[start]))
        nodes = search.ks_log_decays
        place = min(max((log_decay - nodes[0]) / (nodes[1] - nodes[0]), 0.0), len(nodes) - 1.000001)
        node, part = int(place), place % 1
        limit = ((1 - part) * search.ks_limits[node] + part * search.ks_limits[node + 1]) * math.sqrt(n)
        ratio, expected, gap = total[start] / (total[start] + n), n, 0.0
        for k in range(start + 1, len(counts) + 1):
            expected *= ratio
            gap = abs((number[k] if k < len(counts) else 0.0) - expected)
            if gap > limit:
                break
        if gap <= limit:
            return start
    return -1


@cache
def _ks_limits() -> tuple[Floats, Floats]:
    """Critical values of √n times the distance, by the decay per bin.

    The textbook values are too lenient for a law that is binned and fitted to the same sample, so
    these come from simulated samples that are binned and fitted too.
    """
    random, size = np.random.default_rng(0), 500
    decays = np.geomspace(0.02, 3, 9)
    limits = []
    for decay in decays:
        levels = np.arange(int(12 / decay) + 2)
        counts = random.multinomial(size, -np.diff(np.exp(-decay * levels), append=0), size=2000)
        mean = counts @ levels / size
        above = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / size
        distances = np.abs(above - (mean / (mean + 1))[:, None] ** levels).max(axis=1)
        limits.append(np.quantile(distances, 1 - _KS_LEVEL) * math.sqrt(size))
    return np.log(decays), np.array(limits)
