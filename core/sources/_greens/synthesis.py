"""From a duration and a band to the frequencies that are needed, and from their spectra back to time."""

import math
from dataclasses import dataclass

import numpy as np

from core._base.errors import InputError, checked_number
from core._base.geometry import Complexes, Floats

_CUTOFF = 1.6  # Times the highest frequency that is kept whole.
_RINGING_CYCLES = 24
_WRAPPED = 2e-4  # The share of later motion that wraps around into the window.
_MOST_FREQUENCIES = 50_000
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Window:
    """The time from the origin to `duration_s`, and the band from 0 to `max_frequency_hz`."""

    duration_s: float
    max_frequency_hz: float

    def __post_init__(self) -> None:
        checked_number("duration_s", self.duration_s, low=1e-3, high=1e5)
        checked_number("max_frequency_hz", self.max_frequency_hz, low=1e-4, high=1e4)
        if self.period_s * self.cutoff_hz > _MOST_FREQUENCIES:
            raise InputError(
                f"{self.duration_s:g} s up to {self.max_frequency_hz:g} Hz needs over {_MOST_FREQUENCIES:,} "
                "frequencies. Lower duration_s or max_frequency_hz."
            )

    @property
    def cutoff_hz(self) -> float:
        return _CUTOFF * self.max_frequency_hz

    @property
    def ringing_s(self) -> float:
        """How long before an arrival the low-pass can be felt."""
        return _RINGING_CYCLES / self.cutoff_hz

    @property
    def quiet_s(self) -> float:
        """The time for which the solver must keep its false reflections away."""
        return self.duration_s + self.ringing_s / 2

    @property
    def period_s(self) -> float:
        return max(1.2 * self.duration_s, self.duration_s + self.ringing_s, 2.5 * self.ringing_s)

    @property
    def laplace(self) -> Complexes:
        """Damping + 2πi × frequency."""
        steps = np.arange(math.ceil(self.period_s * self.cutoff_hz) + 1)
        return np.asarray((-math.log(_WRAPPED) + 2j * np.pi * steps) / self.period_s, dtype=complex)

    def times(self, interval_s: float, start_s: float = 0.0) -> Floats:
        checked_number("interval_s", interval_s, low=self.duration_s / _MOST_SAMPLES)
        checked_number("start_s", start_s, low=-self.duration_s - self.ringing_s, high=self.duration_s)
        return start_s + interval_s * np.arange(int((self.duration_s - start_s) / interval_s + 1e-9) + 1)

    def series(self, spectra: Complexes, *, interval_s: float, rise_s: float, start_s: float = 0.0) -> Floats:
        """The response, at `times`, to a moment that rises to 1 with a triangular rate lasting `rise_s`."""
        from scipy.signal import czt

        times, s = self.times(interval_s, start_s), self.laplace
        half = s * checked_number("rise_s", rise_s, low=0) / 2
        # The low-pass is analytic and taken at the complex frequency, so undoing the damping does not distort it.
        factor = np.exp(-12 * (s / (2 * np.pi * self.cutoff_hz)) ** 16 + 1j * s.imag * start_s) / s
        if rise_s > 0:
            factor *= (np.expm1(-half) / half) ** 2
        factor[0] /= 2
        waves = czt(spectra * factor, len(times), np.exp(2j * np.pi * interval_s / self.period_s)).real
        return waves * np.where(times < -self.ringing_s, 0, 2 / self.period_s * np.exp(s[0].real * times))
