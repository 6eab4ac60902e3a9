"""The magnitude of completeness, with its bootstrap interval."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.cautions import Caution
from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.catalogs import Catalog
from core.statistics._likelihood import estimates
from core.statistics._magnitudes import (
    Bins,
    binned,
    binning_notes,
    checked_bin_width,
    checked_count,
    checked_magnitudes,
)
from core.statistics._mc_search import Counts, Search, checked_method, find_levels, search_by, search_width, tails

MIN_EVENTS = 50
MIN_ABOVE = 30
MOST_RESAMPLES = 10_000

_IN_WORDS = {
    "max_curvature": "maximum curvature",
    "kernel_density": "kernel density",
    "goodness_of_fit": "goodness of fit",
    "b_stability": "b-value stability",
    "ks": "the Kolmogorov–Smirnov test",
}


@summarised()
@dataclass(frozen=True)
class Completeness:
    """The result of `completeness`.

    Attributes
    ----------
    mc
        The magnitude of completeness, with the correction.
    interval, sigma
        The 95% interval and standard deviation of Mc by bootstrap. They are NaN without one.
    count
        The number of events that have a magnitude.
    method
        How Mc was found: one of `MC_METHODS`.
    bin_width
        The step of magnitude used, or 0 for continuous magnitudes.
    correction
        What was added to the method's Mc, in units of magnitude.
    notes
        Sentences on what a reader of the result should know.
    table
        The counts by magnitude, as from `frequency_magnitude`.
    """

    mc: float
    interval: tuple[float, float]
    sigma: float
    count: int
    method: str
    bin_width: float
    correction: float
    notes: tuple[str, ...]
    table: pd.DataFrame | None = field(default=None, repr=False, compare=False)


def completeness(
    magnitudes: ArrayLike | Catalog,
    *,
    bin_width: float = 0.1,
    method: str = "max_curvature",
    correction: float = 0.0,
    bootstrap: int = 200,
    seed: int = 0,
) -> Completeness:
    """The magnitude Mc from which a catalog is complete: the centre of a bin.

    If no Mc can be found, an InputError says why.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event. Missing ones are NaN, and are left out.
    bin_width
        The step to which the magnitudes are rounded, or 0 for continuous magnitudes.
    method
        "max_curvature", "kernel_density", "goodness_of_fit", "b_stability" or "ks".
    correction
        Units of magnitude to add to Mc, rounded to whole bins. 0.2 is usual for "max_curvature".
    bootstrap
        The number of resamples for the intervals, up to 10,000. With 0 the bootstrap's results are NaN.
    seed
        Starts the random resampling, so that a call can be repeated exactly.
    """
    values, bin_width, method = checked_magnitudes(magnitudes), checked_bin_width(bin_width), checked_method(method)
    correction = checked_number("correction", correction, low=-2, high=2)
    bins = binned(values, bin_width, search_width=search_width(method))
    search = search_by(method, width=bins.width, correction=correction, min_above=MIN_ABOVE)
    counts = bins.counts()
    mc = float(bins.magnitude(required_level(bins, counts, search, method)))
    resampled = bins.magnitude(find_levels(resample(counts, bootstrap, seed), search))
    notes = binning_notes(values, bin_width) + failure_notes(resampled)
    count = int(counts.sum())
    if count < MIN_EVENTS:
        notes.append(f"Too few events for a reliable Mc: {count} have a magnitude, and {MIN_EVENTS} are advised.")
    interval, sigma = spread(resampled)
    added = round(search.shift * bins.width, 9)
    table = counts_table(binned(values, bin_width) if bins.continuous else bins)  # A search may use finer bins.
    return Completeness(mc, interval, sigma, count, method, bin_width, added, (*notes,), table)


def counts_table(bins: Bins) -> pd.DataFrame:
    """The table of `frequency_magnitude`."""
    counts = bins.counts()
    if not counts.any():
        counts = counts[:0]
    rows = np.arange(len(counts))
    if bins.continuous:
        levels = bins.levels[bins.levels >= 0]
        whole = levels.astype(np.intp)
        number, first, second = (
            np.bincount(whole, levels**power, bins.size)[::-1].cumsum()[::-1][rows] for power in range(3)
        )
        total, squares = first - rows * number, second - 2 * rows * first + rows**2 * number
    else:
        number, total, squares = tails(counts)
    fit = estimates(np.column_stack([number, rows, number, number, total, squares]), bins, MIN_ABOVE)
    columns = {"magnitude": fit["mc"], "count": counts, "cumulative": number.astype(np.int64)}
    return pd.DataFrame({**columns, "b": fit["b"], "sigma": fit["sigma"]})


def required_level(bins: Bins, counts: Counts, search: Search, method: str) -> int:
    """The bin of Mc, or an InputError that says why there is none."""
    level = find_levels(counts[None], search)[0]
    if not math.isnan(level):
        return int(level)
    if not counts.any():
        raise InputError("Too few events for Mc: none has a magnitude.")
    if np.count_nonzero(counts) == 1:
        only = bins.magnitude(counts.argmax())
        raise InputError(f"Every magnitude is in the bin of {only:g}, so there is no distribution to find Mc in.")
    if counts.sum() < search.min_above:
        raise InputError(
            f"Too few events for Mc by {_IN_WORDS[method]}: {counts.sum()} of the {search.min_above} needed."
        )
    raise InputError(
        f"By {_IN_WORDS[method]}, no Mc leaves {search.min_above} or more events that follow the Gutenberg–Richter "
        "law. Try maximum curvature, or select a time and an area of more even coverage."
    )


def resample(counts: Counts, bootstrap: int, seed: int) -> Counts:
    """Histograms of samples drawn with replacement. The cost does not grow with the number of events."""
    bootstrap = checked_count("bootstrap", bootstrap, low=0, high=MOST_RESAMPLES)
    random = np.random.default_rng(checked_count("seed", seed, low=0))
    histograms = np.zeros((bootstrap, len(counts)), dtype=np.int64)
    filled = np.flatnonzero(counts)
    histograms[:, filled] = random.multinomial(counts.sum(), counts[filled] / counts.sum(), size=bootstrap)
    return histograms


def spread(resampled: Floats) -> tuple[tuple[float, float], float]:
    """The central 95% of the finite values, rounded outward to two of them, and their standard deviation."""
    values = np.sort(resampled[np.isfinite(resampled)])
    if len(values) < max(2, len(resampled) / 2):
        return (math.nan, math.nan), math.nan
    tail = int(0.025 * (len(values) - 1))
    return (float(values[tail]), float(values[-1 - tail])), float((values - values[0]).std(ddof=1))


def failure_notes(resampled: Floats) -> list[str]:
    failed = int(np.isnan(resampled).sum())
    if failed <= 0.05 * len(resampled):
        return []
    return [Caution(f"{failed} of {len(resampled)} bootstrap samples gave no result, so the estimate is fragile.")]
