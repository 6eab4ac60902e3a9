"""Recovers a moment function, and with it the moment and the sense of slip, from its band-passed spectrum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from core._base.cautions import Caution
from core._base.errors import InputError
from core._base.geometry import Complexes, Floats
from core.sources._cmt.window import Window
from core.stress import magnitude_of

# Times are in units of the band's shortest period.
_STEP = 0.05
_LENGTHS = (0.2, 0.3, 0.5, 0.7, 1.0, 1.3, 1.6, 2.0, 2.5, 3.0, 4.0)
_STARTS = np.arange(-4, 6) / 10  # A model that is too slow or too fast moves the source in time.
_FAR_STARTS = np.r_[-30:-4, 6:31] / 10  # Tried only to notice a wrong origin time.
_CLEARLY_BETTER = 1.25  # The ratio of two costs.
_SAME_MW = 0.1
_COST_LENGTH = 4.0  # A window that is longer by this much must lower the residual by a factor of e.
_LEAST_RESIDUAL = 0.005  # Gains below this are not worth a longer window, even on records without noise.
_SMOOTHING = 0.2

_Fit = tuple[float, Floats, Floats]  # The residual, and the times and moments of the steps.


@dataclass(frozen=True, eq=False)
class MomentFunction:
    """How the moment grew. Times count from the origin.

    `history` has time_s, rate_nm_s and moment_nm. `band_passed` has time_s, inverted_nm (from the waveforms)
    and fitted_nm (the moment function through the same filter). `windows` has the duration_s, start_s, mw and
    residual of each length of window that was tried. Pulses closer than `resolution_s` are not told apart.
    `reversed_residual` is the least that the opposite sense of slip leaves in a window of the same length.
    """

    history: pd.DataFrame
    band_passed: pd.DataFrame
    windows: pd.DataFrame
    moment_nm: float
    centroid_time_s: float
    duration_s: float
    resolution_s: float
    residual: float
    reversed_residual: float


def fit_moment_function(
    window: Window, source: Complexes, power: Floats, residual: float, duration_s: float | None
) -> tuple[MomentFunction, int, list[str]]:
    """The moment function, the sign by which the mechanism must be multiplied, and a caution if the time seems wrong.

    `source` is the band-passed spectrum of the moment rate. `power` is the share of the records' power that a
    unit of it explains at each frequency, so that misfits here add to the waveforms' `residual`.
    """
    from scipy.optimize import nnls

    short, inside = window.band_s[0], window.in_band
    step, turn = _STEP * short, -2j * np.pi * window.frequencies_hz
    weight = np.sqrt(power[inside])
    size = np.linalg.norm(weight * window.gain[inside])
    wanted = _stacked(source[inside] * weight)

    def fit(length: float, sign: int, start: float) -> _Fit:
        times = start + step * (np.arange(max(1, round(length / step))) + 0.5)
        design = _stacked(np.exp(turn[inside, None] * times) * (weight * window.gain[inside] / size)[:, None])
        rough = _SMOOTHING * np.diff(np.eye(len(times) + 2), 2, axis=0)[:, 1:-1]
        target = np.concatenate([sign * wanted, np.zeros(len(times))])
        moments = nnls(np.vstack([design, rough]), target, maxiter=100 * len(times))[0]
        return residual + float(np.sum((design @ moments - sign * wanted) ** 2)), times, moments / size

    lengths = [share * short for share in _LENGTHS if share * short <= window.length_s / 3]
    lengths = sorted({*lengths, *(() if duration_s is None else (duration_s,))})
    fits = {
        (length, sign): min((fit(length, sign, start) for start in _STARTS * short), key=lambda found: found[0])
        for length in lengths
        for sign in (1, -1)
    }
    # The band is blind to slow growth, so in a long window either sign fits, with any moment.
    length, sign = min(fits, key=lambda key: _cost(fits[key][0], key[0] / short))
    notes = _origin_time_notes(fit, [span for span in lengths if span <= length], sign, fits[length, sign], short)
    opposite = fits[length, -sign][0]
    length = length if duration_s is None else duration_s
    left, times, moments = fits[length, sign]
    if not moments.sum() > 0:
        raise InputError("No source near the origin time fits these records. Check the time and the epicentre.")

    rows = [
        (span, at[0] - step / 2, magnitude_of(parts.sum()), misfit)
        for span in lengths
        for misfit, at, parts in [fits[span, sign]]
        if parts.any()
    ]
    fitted = np.exp(turn[:, None] * times) @ moments * window.gain
    inverted, fitted_series = window.series(np.array([sign * source, fitted]) / -turn)
    padded = np.pad(moments, 1)
    history = {
        "time_s": np.concatenate([[times[0] - step], times, [times[-1] + step]]),
        "rate_nm_s": padded / step,
        "moment_nm": np.cumsum(padded) - padded / 2,
    }
    return (
        MomentFunction(
            history=pd.DataFrame(history),
            band_passed=pd.DataFrame({"time_s": window.times_s, "inverted_nm": inverted, "fitted_nm": fitted_series}),
            windows=pd.DataFrame(rows, columns=["duration_s", "start_s", "mw", "residual"]),
            moment_nm=float(moments.sum()),
            centroid_time_s=float(np.average(times, weights=moments)),
            duration_s=length,
            resolution_s=short / 2,
            residual=left,
            reversed_residual=opposite,
        ),
        sign,
        notes,
    )


def _cost(residual: float, periods: float) -> float:
    """Of a fit in a window that is this many of the shortest periods long."""
    return float((residual + _LEAST_RESIDUAL) * np.exp(periods / _COST_LENGTH))


def _origin_time_notes(
    fit: Callable[[float, int, float], _Fit], lengths: list[float], sign: int, chosen: _Fit, short: float
) -> list[str]:
    """A caution if a source far from the origin time fits clearly better, and with another sense of slip or Mw.

    Half a period's shift turns a band-passed wave over, so a wrong time can pass for the opposite slip.
    The `chosen` fit has this `sign` and the last of the `lengths`.
    """
    trials = (
        (_cost(found[0], length / short), sense, found)
        for length in lengths
        for sense in (1, -1)
        for found in (fit(length, sense, start) for start in _FAR_STARTS * short)
    )
    cost, sense, (_, times, moments) = min(trials, key=lambda trial: trial[0])
    if _CLEARLY_BETTER * cost > _cost(chosen[0], lengths[-1] / short) or not (moments.any() and chosen[2].any()):
        return []
    mw, centre_s = magnitude_of(moments.sum()), np.average(times, weights=moments)
    if sense == sign and abs(mw - magnitude_of(chosen[2].sum())) < _SAME_MW:
        return []
    return [
        Caution(
            f"Check the origin time. A source centred {abs(centre_s):.0f} s {'before' if centre_s < 0 else 'after'} it "
            f"fits better, with Mw {mw:.1f}{' and the opposite sense of slip' * (sense != sign)}."
        )
    ]


def _stacked(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])
