"""Checks one channel's samples in the window, and takes their spectrum."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from core._base.geometry import Floats
from core.sources._cmt.window import Window
from core.waveforms import true_runs

_FASTEST_KM_S, _SLOWEST_KM_S = 8.0, 2.5  # The waves that matter travel between these speeds.
_FULL_SCALE = 2**23  # Of a 24-bit digitiser.
_TAPER = 0.05  # Of the window, at each end.


class Unusable(Exception):
    """A channel is set aside. The message is the reason."""


def samples_of(pieces: list[Any], time: pd.Timestamp, window: Window, distance_km: float) -> tuple[Floats, Floats]:
    """The samples of ObsPy traces and their times from the origin, if they are whole and hold the waves."""
    if not pieces:
        raise Unusable("no samples in the window")
    pieces = sorted(pieces, key=lambda piece: piece.stats.starttime)
    short, long = window.band_s
    step = pieces[0].stats.delta
    if step > short / 3:
        raise Unusable(f"sampled every {step:g} s, too slowly for the band; keep the band above {3 * step:g} s")
    for before, after in pairwise(piece.stats for piece in pieces):
        late = (after.starttime - before.endtime) / step - 1
        if abs(late) > 0.5 or abs(after.delta / step - 1) > 1e-4:
            raise Unusable("overlap" if late < -0.5 else "gap")
    samples = np.concatenate([piece.data for piece in pieces])
    times = (pieces[0].stats.starttime.ns - time.value) / 1e9 + step * np.arange(len(samples))
    if not np.isfinite(samples).all():
        raise Unusable("gap")
    passed = distance_km / _SLOWEST_KM_S + long / 2
    if passed > window.times_s[-1]:
        raise Unusable("too far for the window; check the epicentre, or lengthen the window by using longer periods")
    if times[-1] - times[0] < 2 * long:
        raise Unusable(f"too short for a band that reaches {long:g} s; shorten the periods")
    if times[0] > distance_km / _FASTEST_KM_S + step:
        raise Unusable("starts after the first arrival")
    if times[-1] < passed:
        raise Unusable("ends before the surface waves have passed")
    _check_motion(samples, longest_rest=max(10, round(short / 10 / step)))
    return samples, times


def _check_motion(samples: Floats, *, longest_rest: int) -> None:
    steps = np.abs(np.diff(samples))
    if not steps.any():
        raise Unusable("flat")
    # Quiet records repeat a count by chance, but not beside steps of many counts.
    abrupt = max(8 * steps[steps > 0].min(), 1e-4 * np.ptp(samples))
    for rail in (samples.min(), samples.max()):
        at_rail = samples == rail
        held = at_rail.sum() >= 5 or (at_rail[:-2] & at_rail[1:-1] & at_rail[2:]).any()
        if rail != 0 and held and steps[at_rail[1:] | at_rail[:-1]].max() > abrupt:
            raise Unusable("clipped")
        if 0.98 * _FULL_SCALE <= abs(rail) <= _FULL_SCALE:  # The digitiser's filter rounds off a flat top.
            raise Unusable("clipped")
    for first, stop in true_runs(steps == 0):
        is_inside = first > 0 and stop < len(steps)
        if is_inside and stop - first >= longest_rest and max(steps[first - 1], steps[stop]) > abrupt:
            raise Unusable("gap")  # One that was filled with a constant.


def spectrum_of(
    samples: Floats, times_s: Floats, window: Window, distance_km: float, *, differenced: bool
) -> NDArray[np.complex128]:
    """The Fourier integral of the tapered record, with time counted from the origin.

    Displacement is `differenced` first, so that the taper bends neither its drift nor its static offset into the band.
    """
    step, turn = times_s[1] - times_s[0], 2j * np.pi * window.frequencies_hz
    if differenced:
        samples, times_s = np.diff(samples), times_s[1:]
    longest = _TAPER * window.length_s
    rise = np.clip(distance_km / _FASTEST_KM_S - times_s[0], 2 * step, max(longest, 2 * step))
    fall = np.clip(times_s[-1] - distance_km / _SLOWEST_KM_S, 2 * step, max(longest, 2 * step))
    taper = (
        np.sin(np.pi / 2 * np.minimum(1, np.minimum((times_s - times_s[0]) / rise, (times_s[-1] - times_s) / fall)))
        ** 2
    )
    tapered = (samples - np.average(samples, weights=taper)) * taper
    padded = window.length_s / step
    if abs(padded - round(padded)) < 1e-3:
        sums = fft.fft(tapered, round(padded))[window.bins]
    else:
        from scipy.signal import czt

        sums = czt(tapered, window.bins[-1] + 1, np.exp(-2j * np.pi / padded))[window.bins]
    spectrum = sums * step * np.exp(-turn * times_s[0])
    return np.asarray(spectrum / (1 - np.exp(-turn * step)) if differenced else spectrum)
