"""The Gutenberg–Richter law of one sample."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised
from core._version import __version__
from core.catalogs import Catalog
from core.statistics._completeness import MIN_ABOVE, counts_table, failure_notes, required_level, resample, spread
from core.statistics._likelihood import ABOVE, COUNT, SUMS, Rule, estimates, intervals, slope, sum_sample
from core.statistics._magnitudes import (
    Bins,
    binned,
    binning_notes,
    checked_bin_width,
    checked_magnitudes,
    checked_mc,
    magnitude_step,
)
from core.statistics._mc_search import Search, find_levels, given
from core.statistics._options import FitOptions, prepared
from core.statistics._times import ticks_of

_PARTS = 20  # A bootstrap of continuous magnitudes splits each bin into so many.


@summarised()
@dataclass(frozen=True)
class BValue:
    """The law log10 N(≥ M) = a − b·M, fitted from `mc` up.

    Attributes
    ----------
    b, a
        The slope per unit of magnitude, and log10 of the number of events that the law gives from magnitude 0 up.
    sigma, interval
        Shi and Bolt's error of b and its 95% interval, both for a known Mc.
    count
        The number of values fitted: the events from Mc up, or for b-positive their positive differences.
    bootstrap_sigma, bootstrap_interval
        The error and 95% interval of b by bootstrap, which also hold the doubt about an Mc that was estimated.
    mc, mc_interval
        The magnitude of completeness, and its 95% interval by bootstrap.
    above, events
        The number of events that reach Mc, and the number that have a magnitude.
    bin_width
        The step of magnitude used, or 0 for continuous magnitudes.
    options
        The options of the fit, with their defaults filled in.
    notes
        Sentences on what a reader of the result should know.
    table
        That of `frequency_magnitude`, with the law's counts as `fitted` and `fitted_cumulative` (NaN below Mc).
    version
        The QuakeLens that made the result.
    """

    b: float
    sigma: float
    count: int
    interval: tuple[float, float]
    bootstrap_sigma: float
    bootstrap_interval: tuple[float, float]
    a: float
    mc: float
    mc_interval: tuple[float, float]
    above: int
    events: int
    bin_width: float
    options: FitOptions
    notes: tuple[str, ...]
    table: pd.DataFrame = field(repr=False, compare=False)
    version: str = __version__


def b_value(
    magnitudes: ArrayLike | Catalog,
    *,
    mc: float,
    bin_width: float = 0.1,
    method: str = "classic",
    times: Any = None,
    bootstrap: int = 200,
    seed: int = 0,
) -> BValue:
    """The maximum-likelihood b of the magnitudes from `mc` − `bin_width`/2 up. Others are left out.

    Any two different values give a result, with a note if there are under 30; `gutenberg_richter` is stricter.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event. Missing ones are NaN, and are left out.
    mc
        The magnitude of completeness, which is the centre of the lowest bin used.
    bin_width
        The step to which the magnitudes are rounded, or 0 for continuous magnitudes.
    method
        "classic", or "positive" to fit the rises of at least one bin between consecutive events.
    times
        The time of each event. "positive" needs them unless the magnitudes are in time order.
    bootstrap
        The number of resamples for the intervals, up to 10,000. With 0 the bootstrap's results are NaN.
    seed
        Starts the random resampling, so that a call can be repeated exactly.
    """
    options = FitOptions(
        mc=checked_mc(mc), bin_width=checked_bin_width(bin_width), method=method, min_events=2, min_above=2
    )
    return gutenberg_richter(magnitudes, options=options, times=times, bootstrap=bootstrap, seed=seed)


def gutenberg_richter(
    magnitudes: ArrayLike | Catalog,
    *,
    options: FitOptions | None = None,
    times: Any = None,
    bootstrap: int = 200,
    seed: int = 0,
) -> BValue:
    """Mc and b together, exactly as in a cell of a map. Too few events raise an InputError.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event. Missing ones are NaN, and are left out.
    options
        How Mc is found and b is fitted. By default `FitOptions()`.
    times
        The time of each event. b-positive needs them unless the magnitudes are in time order.
    bootstrap
        The number of resamples for the intervals, up to 10,000. With 0 the bootstrap's results are NaN.
    seed
        Starts the random resampling, so that a call can be repeated exactly.
    """
    values = _in_time_order(checked_magnitudes(magnitudes), times)
    options, bins, rule = prepared(values, options)
    bin_width = 0.0 if bins.continuous else bins.width
    counts = bins.counts()
    events = int(counts.sum())
    if events < options.min_events:
        raise InputError(f"Too few events for a b-value: {events} with a magnitude, of {options.min_events} needed.")
    level = required_level(bins, counts, rule.search, str(options.mc))
    if rule.min_rise and times is None:
        _refuse_sorted_by_size(bins.levels[bins.levels >= level])
    sums = np.empty((1, SUMS))
    sum_sample(bins.levels, rule, sums[0])
    fit = {name: float(column[0]) for name, column in estimates(sums, bins, options.min_above).items()}
    b, mc, count, above = fit["b"], fit["mc"], int(sums[0, COUNT]), int(sums[0, ABOVE])
    what = f"{'rises between events' if rule.min_rise else 'events'} from Mc {mc:g} up"
    if count < options.min_above:
        raise InputError(f"Too few events for a b-value: {count} {what}, of {options.min_above} needed.")
    if math.isnan(b):
        raise InputError(f"All {count:,} {what} are of one size, so they give no b-value.")

    resampled_mc, resampled_b = _bootstrap(bins, rule, level, bootstrap, seed)
    bootstrap_interval, bootstrap_sigma = spread(resampled_b)
    table = counts_table(bins)
    cumulative = np.where(table["magnitude"] >= mc, 10 ** (fit["a"] - b * table["magnitude"]), np.nan)
    half = 10 ** (b * bins.width / 2)
    table["fitted"] = cumulative * (half - 1 / half if bins.continuous else 1 - half**-2)
    table["fitted_cumulative"] = cumulative
    notes = binning_notes(values, bin_width) + failure_notes(resampled_b)
    if count < MIN_ABOVE:
        notes.append(Caution(f"Too few events for a reliable b-value: {count} {what}, and {MIN_ABOVE} are advised."))
    if not rule.min_rise:
        notes += _cut_notes(values, mc=mc, bin_width=bin_width, per_unit=count * b * math.log(10))
        notes += _drift_notes(table, mc=mc, b=b, sigma=fit["sigma"])
    low, high = intervals(sums, bins)
    return BValue(
        **fit,  # type: ignore[arg-type]
        count=count,
        interval=(float(low[0]), float(high[0])),
        bootstrap_sigma=bootstrap_sigma,
        bootstrap_interval=bootstrap_interval,
        mc_interval=spread(resampled_mc)[0] if isinstance(options.mc, str) else (mc, mc),
        above=above,
        events=events,
        bin_width=bin_width,
        options=options,
        notes=tuple(notes),
        table=table,
    )


def frequency_magnitude(magnitudes: ArrayLike | Catalog, *, bin_width: float = 0.1) -> pd.DataFrame:
    """A row per bin: `magnitude`, `count`, `cumulative`, and the classic `b` and `sigma` if that bin were Mc.

    b is NaN where under 30 events remain. With a `bin_width` of 0 the rows are 0.1 apart, and
    `cumulative` counts from each row's magnitude exactly.

    Parameters
    ----------
    magnitudes
        A Catalog, or one magnitude per event. Missing ones are NaN, and are left out.
    bin_width
        The width of a bin in units of magnitude, or 0 for continuous magnitudes.
    """
    return counts_table(binned(checked_magnitudes(magnitudes), checked_bin_width(bin_width)))


def _in_time_order(values: Floats, times: Any) -> Floats:
    if times is None:
        return values
    ticks = ticks_of(times)
    if len(ticks) != len(values):
        raise InputError(f"There are {len(values):,} magnitudes but {len(ticks):,} times. Give one time for each.")
    return values[np.argsort(ticks, kind="stable")]


def _refuse_sorted_by_size(levels: Floats) -> None:
    changes = np.diff(levels)
    if len(levels) >= 20 and (changes > 0).any() != (changes < 0).any():
        raise InputError("The magnitudes are sorted by size, but b-positive needs time order. Give their times.")


def _cut_notes(values: Floats, *, mc: float, bin_width: float, per_unit: float) -> list[str]:
    """A sentence if the catalog was cut above the lower edge of Mc's bin, where the law expects many events."""
    smallest, edge = float(np.nanmin(values)), mc - bin_width / 2
    gap = smallest - magnitude_step(values) / 2 - edge
    if gap < 0.01 or gap * per_unit < 10:
        return []
    return [
        Caution(
            f"The fit expects events from M {edge:g}, but the smallest is {smallest:.3g}, so b is too low. Raise Mc."
        )
    ]


def _drift_notes(table: pd.DataFrame, *, mc: float, b: float, sigma: float) -> list[str]:
    """A sentence if b is both clearly and much different half a unit higher."""
    higher = table[(table["magnitude"] >= mc + 0.499) & table["b"].notna()]
    if not len(higher):
        return []
    row = higher.iloc[0]
    if abs(row["b"] - b) <= max(3 * math.sqrt(max(row["sigma"] ** 2 - sigma**2, sigma**2)), 0.1 * b):
        return []
    cause = "Mc is probably too low" if row["b"] > b else "The magnitudes do not follow one law"
    return [Caution(f"b is {b:.2f} from M {mc:g} but {row['b']:.2f} from M {row['magnitude']:g}. {cause}.")]


def _bootstrap(bins: Bins, rule: Rule, level: int, bootstrap: int, seed: int) -> tuple[Floats, Floats]:
    """Mc and b of each resample. For b-positive the rises are resampled, since their order is all that matters."""
    levels = bins.levels[~np.isnan(bins.levels)]
    mc_levels, means = _resampled_means(levels, bins, rule.search, bootstrap, seed)
    if rule.min_rise:
        rises = np.diff(levels[levels >= level]) - rule.min_rise

        means = _resampled_means(rises[rises >= 0], bins, given(0), bootstrap, seed)[1]
    return bins.magnitude(mc_levels), slope(np.where(means > 0, means, np.nan), bins)


def _resampled_means(levels: Floats, bins: Bins, search: Search, bootstrap: int, seed: int) -> tuple[Floats, Floats]:
    """The bin of Mc, and the mean excess over it, in each resample."""
    parts = _PARTS if bins.continuous else 1
    codes = ((levels + 0.5) * parts).astype(np.intp)
    size = (int(codes.max()) // parts + 1) * parts
    counts = np.bincount(codes, minlength=size)
    values = np.bincount(codes, levels, size) / np.maximum(counts, 1)
    histograms = resample(counts, bootstrap, seed)
    found = find_levels(histograms.reshape(bootstrap, size // parts, parts).sum(axis=2), search)
    kept = histograms * (values >= found[:, None])
    with np.errstate(invalid="ignore"):
        return found, kept @ values / kept.sum(axis=1) - found
