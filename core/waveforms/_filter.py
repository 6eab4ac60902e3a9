"""The band-pass filter, and interpolation onto another time grid."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from core._base.geometry import Floats

_CORNERS = 4
_FORGOTTEN = 1e-13  # What is left of a sample's effect at the end of the filter's memory.
_SINC_LOBES = 20
_KAISER_BETA = 9.0
_PHASES = 512


@dataclass(frozen=True)
class Filter:
    """Lengths are in samples at the native rate."""

    sections: Floats
    sinc: Floats  # Weights for each fraction of a sample.
    guard: int  # Next to a fault, this many samples are not trusted.
    memory: int

    def apply(self, samples: Floats) -> Floats:
        """Forwards and backwards, with the ends mirrored through their last samples so that no offset rings."""
        pad = min(3 * self.guard, len(samples) - 1)
        padded = np.pad(samples, pad, mode="reflect", reflect_type="odd")
        padded -= padded[0]
        _both_ways(self.sections, padded)
        return padded[pad : len(padded) - pad]


@lru_cache(maxsize=32)
def bandpass_filter(band_hz: tuple[float, float], native_hz: float, rate_hz: float) -> Filter:
    from scipy.signal import butter, zpk2sos

    zeros, poles, gain = butter(_CORNERS, band_hz, "bandpass", fs=native_hz, output="zpk")
    cutoff = min(1.0, rate_hz / native_hz)
    half = math.ceil(_SINC_LOBES / cutoff)
    lags = np.arange(1 - half, half + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lags / half) ** 2, 0))) / np.i0(_KAISER_BETA)
    guard = max(half + 1, math.ceil(native_hz / min(band_hz[0], band_hz[1] - band_hz[0])))
    memory = math.ceil(math.log(_FORGOTTEN) / math.log(np.abs(poles).max()))
    return Filter(zpk2sos(zeros, poles, gain), cutoff * np.sinc(cutoff * lags) * window, guard, memory + 4 * guard)


@njit(nogil=True, cache=True, fastmath={"contract"})
def _both_ways(sections: Floats, x: Floats) -> None:
    """SciPy's `sosfilt` twice, in place. With the four sections' state in registers it is several times faster."""
    a, b, c, d = sections[0].copy(), sections[1].copy(), sections[2].copy(), sections[3].copy()
    for backwards in (False, True):
        a1 = a2 = b1 = b2 = c1 = c2 = d1 = d2 = 0.0
        for step in range(len(x)):
            at = len(x) - 1 - step if backwards else step
            u = x[at]
            v = a[0] * u + a1
            a1, a2 = a[1] * u + a2 - a[4] * v, a[2] * u - a[5] * v
            u = b[0] * v + b1
            b1, b2 = b[1] * v + b2 - b[4] * u, b[2] * v - b[5] * u
            v = c[0] * u + c1
            c1, c2 = c[1] * u + c2 - c[4] * v, c[2] * u - c[5] * v
            u = d[0] * v + d1
            d1, d2 = d[1] * v + d2 - d[4] * u, d[2] * v - d[5] * u
            x[at] = u


@njit(nogil=True, cache=True, fastmath=True)
def interpolate(
    x: Floats,
    trusted: NDArray[np.bool_],
    sinc: Floats,
    position: float,
    step: float,
    out: NDArray[np.float32],
    valid: NDArray[np.bool_],
) -> None:
    """Fill `out` with x at `position`, `position + step` and so on, wherever x is trusted and `out` not yet valid."""
    taps = sinc.shape[1]
    for at in range(len(out)):
        exact = position + at * step
        whole = math.floor(exact + 1e-6)  # A sample on the grid must not fall to either side by rounding.
        first = whole + 1 - taps // 2
        if valid[at] or first < 0 or first + taps > len(x) or not trusted[whole]:
            continue
        valid[at] = True
        phase = (exact - whole) * _PHASES if exact - whole > 1e-6 else 0.0
        if phase == 0 and step == 1:
            out[at] = x[whole]
            continue
        row = int(phase)
        near, lower, upper = x[first : first + taps], sinc[row], sinc[row + 1]
        share, total = phase - row, 0.0
        for tap in range(taps):
            total += near[tap] * (lower[tap] + share * (upper[tap] - lower[tap]))
        out[at] = total
