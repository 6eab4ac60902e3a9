"""The occurrence series, with its autocorrelation and spectrum (Beaucé et al. 2022, eq. 7 and Figure 3)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, special

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.statistics._fractal import MIN_TIMES
from core.statistics._times import TICKS_PER_S, Span, span_of, ticks_of, times_of

_USUAL_BINS = 4096
_FEWEST_BINS, _MOST_BINS = 32, 4_000_000
_BANDS_PER_DECADE = 8


@summarised()
@dataclass(frozen=True)
class Occurrence:
    """The panels A to D of the paper's Figure 3.

    Attributes
    ----------
    series
        `time` (the start of a bin) and `count`.
    recurrence
        `time` and `recurrence_s` since the event before, which is 0 for equal times.
    autocorrelation
        `lag_s` and `correlation`, up to half the span.
    spectrum
        `frequency_hz`, the one-sided `power` in events²/Hz averaged in bands, the `fitted` power law, and the flat
        level of `poisson` times.
    bin_s
        The length of a bin in seconds.
    threshold, correlation_time_s
        The correlation first drops below the threshold at this lag in seconds, which is NaN if it never does.
    exponent
        β of the fitted power law, by which power falls as frequency to the −β.
    """

    series: pd.DataFrame
    recurrence: pd.DataFrame
    autocorrelation: pd.DataFrame
    spectrum: pd.DataFrame
    bin_s: float
    threshold: float
    correlation_time_s: float
    exponent: float


def occurrence(
    times: Any, *, bin_s: float | None = None, span: Span | None = None, threshold: float = 0.1
) -> Occurrence:
    """The number of events per bin of time, and how it is correlated.

    Parameters
    ----------
    times
        At least 10 datetimes, in any order.
    bin_s
        The span is cut into equal bins as near to this many seconds as possible. By default there are 4,096.
    span
        The start and end of observation, as times in UTC. By default the first and last event.
    threshold
        The autocorrelation, above 0 and up to 1, that defines the correlation time.
    """
    threshold = checked_number("threshold", threshold, above=0, high=1)
    ticks = np.sort(ticks_of(times))
    if len(ticks) < MIN_TIMES:
        raise InputError(f"Too few events for an occurrence series: {len(ticks)} of the {MIN_TIMES} needed.")
    start, end = span_of(ticks, span)
    span_s = (end - start) / TICKS_PER_S
    size = _USUAL_BINS if bin_s is None else round(span_s / checked_number("bin_s", bin_s, low=1e-6))
    if not _FEWEST_BINS <= size <= _MOST_BINS:
        raise InputError(
            f"Bins of {bin_s:g} s cut the span into {size:,}. "
            f"Use {span_s / _MOST_BINS:.2g} to {span_s / _FEWEST_BINS:.2g} s."
        )
    bin_s, step = span_s / size, (end - start) / size
    counts = np.bincount(np.minimum(((ticks - start) / step).astype(np.intp), size - 1), minlength=size)
    anomaly = counts - counts.mean()
    if not anomaly.any():
        raise InputError("Every bin holds the same number of events, so nothing varies. Use shorter bins.")
    padded = fft.next_fast_len(2 * size, real=True)
    covariance = fft.irfft(np.abs(fft.rfft(anomaly, padded)) ** 2, padded)[: size // 2 + 1]
    correlation = covariance / covariance[0]
    below = np.flatnonzero(correlation < threshold)
    spectrum, exponent = _spectrum(anomaly, bin_s)
    spectrum["poisson"] = 2 * bin_s * counts.mean()
    return Occurrence(
        series=pd.DataFrame({"time": times_of(start + (np.arange(size) * step).astype(np.int64)), "count": counts}),
        recurrence=pd.DataFrame({"time": times_of(ticks[1:]), "recurrence_s": np.diff(ticks) / TICKS_PER_S}),
        autocorrelation=pd.DataFrame({"lag_s": np.arange(len(correlation)) * bin_s, "correlation": correlation}),
        spectrum=spectrum,
        bin_s=bin_s,
        threshold=threshold,
        correlation_time_s=float(below[0] * bin_s) if len(below) else math.nan,
        exponent=exponent,
    )


def _spectrum(anomaly: Floats, bin_s: float) -> tuple[pd.DataFrame, float]:
    size = len(anomaly)
    harmonics = np.arange(1, (size + 1) // 2)
    periodogram = 2 * bin_s / size * np.abs(fft.rfft(anomaly)[harmonics]) ** 2
    bands = np.unique((np.log10(harmonics) * _BANDS_PER_DECADE).astype(int), return_inverse=True)[1]
    members = np.bincount(bands)
    log_frequency = np.bincount(bands, np.log(harmonics / (size * bin_s))) / members
    power = np.bincount(bands, periodogram) / members
    slope = intercept = math.nan
    if (power > 1e-12 * power.max()).all():  # Strictly periodic times leave bands empty, and follow no power law.
        # The logarithm of a mean of few values is too low and scatters widely, by known amounts.
        unbiased = np.log(power) - special.digamma(members) + np.log(members)
        slope, intercept = np.polyfit(log_frequency, unbiased, 1, w=np.sqrt(np.minimum(members, 10)))
    fitted = np.exp(intercept + slope * log_frequency)
    return pd.DataFrame({"frequency_hz": np.exp(log_frequency), "power": power, "fitted": fitted}), float(-slope)
