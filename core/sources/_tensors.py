"""Moment tensors in north, east and down axes, and their parts as a receiver sees them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.sources._mechanism import unit_tensor


def checked_plane(strike: float, dip: float, rake: float, *, prefix: str = "") -> tuple[float, float, float]:
    """One plane's angles, with strike and rake within a turn. Errors put `prefix` before an angle's name."""
    return (
        math.fmod(checked_number(f"{prefix}strike", strike), 360),
        checked_number(f"{prefix}dip", dip, low=0, high=90),
        math.fmod(checked_number(f"{prefix}rake", rake), 360),
    )


def moment_tensor(*, strike: float, dip: float, rake: float, moment_nm: float = 1.0) -> Floats:
    """The (3, 3) tensor of a double couple in N m, with axes north, east and down.

    Parameters
    ----------
    strike, dip, rake
        The fault plane and its slip in degrees, after Aki and Richards.
    moment_nm
        The scalar moment, in N m.
    """
    return unit_tensor(*checked_plane(strike, dip, rake)) * checked_number("moment_nm", moment_nm, above=0)


def checked_tensor(tensor: ArrayLike) -> Floats:
    try:
        array = np.asarray(tensor, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-2:] != (3, 3) or not np.isfinite(array).all():
        raise InputError("A moment tensor must be 3 × 3 finite numbers, in north, east and down axes.")
    if np.abs(array - array.swapaxes(-1, -2)).max() > 1e-6 * np.abs(array).max():
        raise InputError("A moment tensor must be symmetric. Give both halves.")
    return array


def receiver_axes(azimuth: ArrayLike) -> Floats:
    """The rows r, t and z, for receivers at `azimuth` degrees clockwise from north."""
    angle = np.radians(np.asarray(azimuth, dtype=float))
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    return np.stack([cos, sin, zero, -sin, cos, zero, zero, zero, zero + 1], axis=-1).reshape(*angle.shape, 3, 3)


def source_weights(tensor: ArrayLike, azimuth: ArrayLike) -> tuple[Floats, Floats]:
    """The strengths (..., 4) of the solver's sources, for components that keep and that change their sign with t."""
    axes = receiver_axes(azimuth)
    m = axes @ checked_tensor(tensor) @ axes.swapaxes(-1, -2)
    rr, tt = m[..., 0, 0], m[..., 1, 1]
    even = np.stack([m[..., 2, 2], (rr + tt) / 2, m[..., 0, 2], (rr - tt) / 2], axis=-1)
    return even, np.stack([0 * rr, 0 * rr, m[..., 1, 2], m[..., 0, 1]], axis=-1)
