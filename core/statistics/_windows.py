"""Mc and b through time."""

import math

import numpy as np
import pandas as pd

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.catalogs import Catalog
from core.statistics._circles import events_of, in_chunks
from core.statistics._completeness import resample, spread
from core.statistics._likelihood import ABOVE, LEVEL, estimates, intervals, sum_windows
from core.statistics._magnitudes import checked_count
from core.statistics._mc_search import find_levels
from core.statistics._options import FitOptions, prepared
from core.statistics._times import TICKS_PER_S, Ticks, ticks_of, times_of

_OVERLAP = 5
_USUAL_WINDOWS, _MOST_WINDOWS = 500, 100_000


def through_time(
    catalog: Catalog,
    *,
    window_events: int | None = None,
    window_days: float | None = None,
    options: FitOptions | None = None,
    bootstrap: int = 100,
    seed: int = 0,
) -> pd.DataFrame:
    """Mc and b in sliding windows.

    Windows move on by a fifth of their length, or by up to all of it where that would make over 500.

    A row per window: time (of its middle event, or the middle of its days), start, end, count, mc,
    mc_low and mc_high (95%, by bootstrap), above, b, sigma, b_low and b_high (95%), and a. Values are
    NaN where events are too few.

    Parameters
    ----------
    catalog
        The events. Those without a magnitude are left out.
    window_events
        The number of magnitudes in a window. By default a fortieth of them, and at least 200 if there are 400.
    window_days
        The length of a window in days, in place of `window_events`.
    options
        How Mc is found and b is fitted. By default `FitOptions()`.
    bootstrap
        The number of resamples for the interval of each window's Mc.
    seed
        Starts the random resampling, so that a call can be repeated exactly.
    """
    events = events_of(catalog)
    known = events["magnitude"].notna().to_numpy()
    ticks = ticks_of(events["time"])[known]
    options, bins, rule = prepared(events["magnitude"].to_numpy()[known], options)
    if len(ticks) < options.min_events:
        raise InputError(f"Too few events for windows: {len(ticks)} with a magnitude, of {options.min_events} needed.")
    if window_days is None:
        size = _window_size(len(ticks), window_events, options.min_events)
        starts = np.unique(_starts(len(ticks), size))
        ends = starts + size
        begin, middle, finish = ticks[starts], ticks[starts + size // 2], ticks[ends - 1]
    elif window_events is None:
        span = int(ticks[-1] - ticks[0]) + 1
        length = min(
            math.ceil(checked_number("window_days", window_days, above=0, high=1e9) * 86400 * TICKS_PER_S), span
        )
        begin = ticks[0] + _starts(span, length)
        middle, finish = begin + length // 2, begin + length
        starts, ends = np.searchsorted(ticks, begin), np.searchsorted(ticks, finish)
    else:
        raise InputError("Give window_events or window_days, not both.")

    sums = sum_windows(bins.levels, starts, ends, rule)
    fit, codes = estimates(sums, bins, options.min_above), bins.codes()

    def mc_interval(window: int) -> tuple[float, float]:
        if math.isnan(sums[window, LEVEL]) or not isinstance(options.mc, str):
            return fit["mc"][window], fit["mc"][window]
        counts = np.bincount(codes[starts[window] : ends[window]])
        return spread(bins.magnitude(find_levels(resample(counts, bootstrap, seed), rule.search)))[0]

    def mc_intervals(part: slice) -> Floats:
        return np.array([mc_interval(window) for window in range(len(starts))[part]])

    mc_low, mc_high = in_chunks(mc_intervals, len(starts), "Mc through time", chunk=64).T
    b_low, b_high = np.where(np.isnan(fit["b"]), np.nan, intervals(sums, bins))
    columns = {"time": times_of(middle), "start": times_of(begin), "end": times_of(finish), "count": ends - starts}
    columns |= {"mc": fit["mc"], "mc_low": mc_low, "mc_high": mc_high, "above": sums[:, ABOVE].astype(int)}
    return pd.DataFrame(
        columns | {"b": fit["b"], "sigma": fit["sigma"], "b_low": b_low, "b_high": b_high, "a": fit["a"]}
    )


def _window_size(events: int, wanted: int | None, least: int) -> int:
    if wanted is None:
        return max(events // 40, min(200, events // 2), least)
    size = checked_count("window_events", wanted, low=least)
    if size > events:
        raise InputError(f"Too few events for windows of {size:,}: {events:,} have a magnitude. Use smaller windows.")
    return size


def _starts(total: int, length: int) -> Ticks:
    """Evenly spaced, from the very start to the very end, and never with gaps between the windows."""
    lengths = (total - length) / length
    steps = max(math.ceil(lengths), min(math.ceil(_OVERLAP * lengths), _USUAL_WINDOWS - 1))
    if steps >= _MOST_WINDOWS:
        raise InputError(f"That would make {steps + 1:,} windows, and the limit is {_MOST_WINDOWS:,}. Use longer ones.")
    return np.array([(total - length) * step // max(steps, 1) for step in range(steps + 1)], dtype=np.int64)
