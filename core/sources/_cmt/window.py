"""The window, sampling and band-pass that records and synthetics share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats

_CORNERS = 4
_SKIRT = 2.0  # Half-widths from the band's middle, where the filter is down to 0.4% and is cut off.
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 4, 256
_MOST_SAMPLES = 2**14


@dataclass(frozen=True)
class Window:
    """`size` samples, `interval_s` apart, of which the first eighth precede the origin."""

    band_s: tuple[float, float]
    interval_s: float
    size: int

    @property
    def length_s(self) -> float:
        return self.size * self.interval_s

    @property
    def times_s(self) -> Floats:
        return (np.arange(self.size, dtype=float) - self.size // 8) * self.interval_s

    @property
    def bins(self) -> NDArray[np.intp]:
        """The Fourier terms that the filter lets through."""
        every = np.arange(1, (self.size + 1) // 2)
        return every[np.abs(self._detuning(every / self.length_s)) <= _SKIRT]

    @property
    def frequencies_hz(self) -> Floats:
        return self.bins / self.length_s

    @property
    def in_band(self) -> NDArray[np.bool_]:
        return np.abs(self._detuning(self.frequencies_hz)) <= 1 + 1e-9

    @property
    def gain(self) -> Floats:
        """Of a Butterworth band-pass run forwards and backwards."""
        return 1 / (1 + self._detuning(self.frequencies_hz) ** (2 * _CORNERS))

    def series(self, spectra: NDArray[np.complex128]) -> Floats:
        """Samples at `times_s`, from Fourier integrals at `frequencies_hz` whose time counts from the origin."""
        full = np.zeros((*spectra.shape[:-1], self.size // 2 + 1), complex)
        full[..., self.bins] = spectra * self._delay / self.interval_s
        return np.asarray(fft.irfft(full, self.size))

    def spectra(self, series: Floats) -> NDArray[np.complex128]:
        """The inverse of `series`."""
        return np.asarray(fft.rfft(series)[..., self.bins] * self.interval_s / self._delay)

    @property
    def _delay(self) -> NDArray[np.complex128]:
        return np.exp(2j * np.pi * self.frequencies_hz * self.times_s[0])

    def _detuning(self, frequencies_hz: Floats) -> Floats:
        high, low = 1 / self.band_s[0], 1 / self.band_s[1]
        return (frequencies_hz**2 - low * high) / (frequencies_hz * (high - low))


def checked_window(band_s: Sequence[float], window_s: float | None, interval_s: float | None) -> Window:
    """The defaults are the paper's 512 s and 2 s for its band, and scale with another."""
    try:
        first, second = band_s
    except (TypeError, ValueError):
        raise InputError(f"band_s must be two periods, such as (20, 50), not {band_s!r}.") from None
    short, long = sorted(checked_number("A period of the band", end, low=1, high=1000) for end in (first, second))
    interval = short / 10 if interval_s is None else checked_number("interval_s", interval_s, low=0.01)
    if interval > short / 3:
        raise InputError(
            f"Samples {interval:g} s apart cannot hold a period of {short:g} s. Use {short / 3:.3g} s or less."
        )
    length = max(10.24 * long, 128) if window_s is None else checked_number("window_s", window_s, above=0, high=2e4)
    window = Window((short, long), interval, math.ceil(length / interval - 1e-6))
    count = int(window.in_band.sum()) if long > short and window.size <= _MOST_SAMPLES else 0
    if window.size > _MOST_SAMPLES or count > _MOST_FREQUENCIES:
        raise InputError(
            f"A window of {length:g} s is too long for periods down to {short:g} s, sampled every {interval:g} s. "
            + ("Narrow the band." if window_s is None else "Narrow the band, or shorten the window.")
        )
    if count < _FEWEST_FREQUENCIES or length < 4 * long:
        raise InputError(
            f"A window of {length:g} s cannot hold the band from {short:g} to {long:g} s. "
            + ("Widen the band." if window_s is None else "Widen the band, or lengthen the window.")
        )
    return window
