"""The common waveform of a family of events, by SVD and Wiener filtering (after Moreau et al. 2017)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter1d

from core._base.errors import InputError, checked_number
from core._base.summaries import summarised

_SHIFTS = np.linspace(-1, 1, 41)  # Samples.
_LEAST_GAIN = 0.25  # Under it, a channel without signal would be left with a few spikes of noise.
_LEAST_RESIDUAL = 1e-4
_PADDING = 16


@summarised()
@dataclass(frozen=True)
class Stack:
    """A family's waveform as (channels, samples), at the size of the first event, with NaN where that has a gap.

    Attributes
    ----------
    plain
        The first singular vector. Its noise is steady, as a picker expects.
    filtered
        The same after the Wiener filter.
    shares
        Each event's share of the stack's energy. They sum to 1.
    """

    plain: np.ndarray
    filtered: np.ndarray
    shares: np.ndarray
    _factors: np.ndarray  # (2, events): what scales each event, and its weight.
    _shifts: np.ndarray

    def of(self, waveforms: np.ndarray) -> np.ndarray:
        """The plain stack of another band or window of the same events, at any size.

        Parameters
        ----------
        waveforms
            (events, channels, samples), with the events in the same order and at the same rate. NaN marks gaps.
        """
        valid = np.isfinite(waveforms) & np.isfinite(waveforms[0])
        scales, weights = self._factors
        total = _sum(scales * weights, _shifted(np.where(valid, waveforms, 0), self._shifts) * valid)
        # Over the root of the weights, the noise stays level where an event drops out.
        return np.where(valid[0], total / np.sqrt(np.maximum(_sum(weights**2, valid), 1e-12)), np.nan)


def stack_waveforms(waveforms: ArrayLike, *, noise_samples: int, smoothing_samples: int) -> Stack:
    """The waveform that events share with the first of them.

    Each is scaled by what it does not share with the first, so that neither a faint event nor a loud and unlike one
    spoils the stack. The first singular vector is kept, and the others give the noise for a Wiener filter.

    Parameters
    ----------
    waveforms
        (events, channels, samples) in any unit, aligned with the first event to within a sample. NaN marks gaps.
    noise_samples
        How many samples at the start hold only noise.
    smoothing_samples
        The samples over which the Wiener filter measures the signal's power.
    """
    data = np.array(waveforms, dtype=float)
    if data.ndim != 3 or not data.size:
        raise InputError(f"The waveforms must have the shape (events, channels, samples), not {data.shape}.")
    quiet = int(checked_number("noise_samples", noise_samples, low=2, high=data.shape[2] - 1))
    smoothing = int(checked_number("smoothing_samples", smoothing_samples, low=1))
    first = data[0].copy()
    valid = np.isfinite(data) & np.isfinite(first)
    data[~valid] = 0
    noise = np.sum(data[..., :quiet] ** 2, axis=2) / np.maximum(valid[..., :quiet].sum(axis=2), 1)
    levels = np.sqrt([np.median(row[row > 0]) if row.any() else 1.0 for row in noise.T])[:, None]
    shifts = _shifts(data / levels)
    data = _shifted(data / levels, shifts) * valid
    energy = np.sum(data**2, axis=(1, 2))
    if not energy[0]:
        return Stack(first, first, np.eye(len(data))[0], np.eye(len(data))[[0, 0]], shifts)

    noise_energy = np.sum(noise / levels.T**2 * valid.sum(axis=2), axis=1)
    clean = max(energy[0] - noise_energy[0], 0.1 * energy[0])
    shared = np.einsum("ecs,cs->e", data, data[0]) ** 2 / clean
    residual = np.maximum.reduce([energy - shared, np.minimum(noise_energy, energy), _LEAST_RESIDUAL * energy])
    scales = 1 / np.sqrt(np.where(residual > 0, residual, 1))
    data *= scales[:, None, None]

    weights = np.linalg.eigh(np.einsum("ecs,fcs->ef", data, data))[1][:, -1]
    weights = np.maximum(weights * np.sign(weights.sum()), 0)
    cover = np.maximum(_sum(weights**2, valid), 1e-12)
    plain = _sum(weights, data) / cover
    left = np.sum(((data - weights[:, None, None] * plain) * valid) ** 2, axis=0)
    left /= np.maximum(valid.sum(axis=0) - 1, 1) * cover
    # The events' differences swell with the signal, but are no reason to mute it.
    left = np.median(left, axis=1, keepdims=True)
    power = np.maximum(uniform_filter1d(plain**2, smoothing, axis=1), 1e-300)
    gain = np.maximum(1 - left / power, _LEAST_GAIN)
    size = np.where(valid[0], levels * np.sqrt(clean / np.sum(plain**2)), np.nan)
    return Stack(
        plain * size, plain * gain * size, weights**2 / np.sum(weights**2), np.array([scales, weights]), shifts
    )


def _sum(weights: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Without BLAS, whose own threads make it many times slower beside a job's."""
    return np.asarray(np.einsum("e,ecs->cs", weights, events))


def _shifts(data: np.ndarray) -> np.ndarray:
    """The fraction of a sample by which each event must move to match the first best."""
    length = fft.next_fast_len(data.shape[2] + _PADDING, real=True)
    spectra = fft.rfft(data, length)
    turns = np.exp(2j * np.pi * np.outer(fft.rfftfreq(length), _SHIFTS))
    crossed = np.einsum("ecf,cf->ef", spectra, spectra[0].conj())
    return _SHIFTS[np.argmax(np.einsum("ef,fs->es", crossed, turns).real, axis=1)]


def _shifted(data: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    length = fft.next_fast_len(data.shape[2] + _PADDING, real=True)
    turns = np.exp(2j * np.pi * np.outer(shifts, fft.rfftfreq(length)))
    return np.asarray(fft.irfft(fft.rfft(data, length) * turns[:, None], length)[..., : data.shape[2]])
