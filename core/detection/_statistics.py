"""The two detection statistics on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError
from core.detection._sliding import Bank, slide
from core.waveforms import StreamLike, as_samples


def correlate(
    templates: ArrayLike,
    data: ArrayLike | StreamLike,
    moveouts: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    valid: ArrayLike | None = None,
) -> np.ndarray:
    """The network matched filter (Beaucé et al. 2022, eq. 2), as float32.

    [k, t] is the mean over channels c of the Pearson correlation of templates[k, c] with the window of data[c] that
    starts at t + moveouts[k, c], for n - length + 1 - moveouts.max() values of t. A constant window or template adds 0,
    as does a window that touches a gap. Nothing is filtered.

    Parameters
    ----------
    templates
        (templates, channels, length), in any unit.
    data
        (channels, n) at the templates' rate, or an ObsPy Stream whose traces share their start, rate and length, in the
        order of the templates' channels. Masked samples are gaps.
    moveouts
        (templates, channels): when each window opens, in whole samples from 0.
    weights
        (channels,) or (templates, channels), for a weighted mean. By default all are equal.
    valid
        Booleans in the shape of `data`, False in gaps.
    """
    data = as_samples(data, "data")
    shapes = _finite("templates", templates, "templates, channels, length")
    traces = _numbers("data", data, "channels, samples")
    count, channels, length = shapes.shape
    if len(traces) != channels:
        raise InputError(f"The templates have {channels} channels and the data {len(traces)}. Give both the same.")
    shifts = _finite("moveouts", moveouts, "templates, channels")
    if shifts.shape != (count, channels):
        raise InputError(f"moveouts must have the shape {(count, channels)}, not {shifts.shape}.")
    if (bad := (shifts < 0) | (shifts != np.round(shifts))).any():
        raise InputError(f"moveouts must be whole numbers of samples from 0, not {shifts[bad][0]:g}.")
    values = _window_count(traces.shape[1], length + int(shifts.max()))
    shares, units = _shares(weights, (count, channels)), unit_vectors(shapes, demean=True)
    used = (shares > 0) & units.any(axis=2)
    banks = [
        Bank((row,), units[some, row, None], some, shifts[some, row].astype(np.int64), shares[some, row])
        for row in range(channels)
        if len(some := np.flatnonzero(used[:, row]))
    ]
    return slide(banks, traces, _mask(data, valid, traces.shape), (count, values), pearson=True)[0]


def subspace_statistic(
    basis: ArrayLike, trace: ArrayLike | StreamLike, *, valid: ArrayLike | None = None
) -> np.ndarray:
    """The share of each window's energy in the span of the basis (De La Hoz et al. 2021, eq. 2), as float32.

    There are n - length + 1 values in [0, 1]. Windows are neither filtered nor demeaned; one of zeros, or that touches
    a gap, gives 0.

    Parameters
    ----------
    basis
        (vectors, length). They need not be orthonormal or independent.
    trace
        The n samples of one channel, at the rate of the basis, as an array or an ObsPy Trace. Masked samples are gaps.
    valid
        n booleans, False in gaps.
    """
    trace = as_samples(trace, "trace")
    vectors = orthonormal(_finite("basis", basis, "vectors, length"))
    samples = _numbers("trace", trace, "samples")
    values = _window_count(len(samples), vectors.shape[1])
    mask, zeros = _mask(trace, valid, samples.shape), np.zeros(len(vectors), dtype=np.int64)
    banks = [Bank((0,), vectors[:, None], zeros, zeros, np.ones(len(vectors)))] if len(vectors) else []
    return slide(banks, samples[None], None if mask is None else mask[None], (1, values), pearson=False)[0][0]


def unit_vectors(waveforms: np.ndarray, *, demean: bool) -> np.ndarray:
    """Each waveform along the last axis at unit norm, or zeros if nothing is left of it."""
    vectors = np.asarray(waveforms, dtype=np.float64)
    if demean:
        vectors = vectors - vectors[..., :1]  # Leaves exact zeros of a constant, which the mean may not.
        vectors = vectors - vectors.mean(axis=-1, keepdims=True)
    peak = np.abs(vectors).max(axis=-1, keepdims=True)
    vectors = vectors / np.where(peak > 0, peak, 1)
    return vectors / np.where(peak > 0, np.linalg.norm(vectors, axis=-1, keepdims=True), 1)


def orthonormal(vectors: np.ndarray) -> np.ndarray:
    """Orthonormal rows with the same span. A direction that is only the rounding of single precision is dropped."""
    _, strengths, rows = np.linalg.svd(unit_vectors(vectors, demean=False), full_matrices=False)
    return rows[strengths > 2e-7 * strengths[0]]


def _numbers(name: str, values: ArrayLike, axes: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give an array of ({axes}).") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.ndim != axes.count(",") + 1 or array.size == 0:
        raise InputError(f"{name} must be a non-empty array of ({axes}), not of the shape {array.shape}.")
    return array


def _finite(name: str, values: ArrayLike, axes: str) -> np.ndarray:
    array = _numbers(name, values, axes).astype(np.float64)
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{at} is {array[tuple(at)]}. Give finite numbers.")
    return array


def _window_count(samples: int, span: int) -> int:
    if samples < span:
        raise InputError(f"The data has {samples} samples, and one match takes {span}. Give a longer record.")
    return samples - span + 1


def _shares(weights: ArrayLike | None, shape: tuple[int, int]) -> np.ndarray:
    if weights is None:
        return np.full(shape, 1 / shape[1])
    given = _finite("weights", weights, "channels" if np.ndim(weights) == 1 else "templates, channels")
    if given.shape not in (shape, shape[1:]):
        raise InputError(f"weights must have the shape {shape} or {shape[1:]}, not {given.shape}.")
    if (given < 0).any() or not given.any(axis=-1).all():
        raise InputError("weights must not be negative, and each template needs one above 0.")
    return np.broadcast_to(given / given.sum(axis=-1, keepdims=True), shape)


def _mask(data: ArrayLike, valid: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray | None:
    mask = None if valid is None else np.asarray(valid, dtype=bool)
    if mask is not None and mask.shape != shape:
        raise InputError(f"valid must have the data's shape {shape}, not {mask.shape}.")
    if isinstance(data, np.ma.MaskedArray):
        return ~np.ma.getmaskarray(data) & (True if mask is None else mask)
    return mask
