"""The geometry of double couples. Angles follow Aki and Richards, may be arrays, and give NaN for NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core._base.errors import InputError
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.stress import plane_vectors

STYLES = ("strike-slip", "normal", "thrust", "oblique")

Angles = tuple[ArrayLike, ArrayLike, ArrayLike]


@summarised()
@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    """Azimuths clockwise from north, and plunges down from the horizontal."""

    p_azimuth: Floats
    p_plunge: Floats
    t_azimuth: Floats
    t_plunge: Floats
    null_azimuth: Floats
    null_plunge: Floats


def principal_axes(*, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> PrincipalAxes:
    """The azimuths and plunges of the pressure, tension and null axes, in degrees.

    Parameters
    ----------
    strike, dip, rake
        Either nodal plane in degrees, after Aki and Richards. They may be arrays.
    """
    p, t, null = _axes(strike, dip, rake)
    return PrincipalAxes(*_direction(p), *_direction(t), *_direction(null))


def faulting_style(*, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> NDArray[np.str_]:
    """One of STYLES by the rule of Frohlich (1992), or "" where an angle is missing.

    Strike-slip has a null axis steeper than 60°, normal a P axis steeper than 60°, and thrust a T axis
    steeper than 50°. The rest, which Frohlich calls odd, is oblique.

    Parameters
    ----------
    strike, dip, rake
        Either nodal plane in degrees, after Aki and Richards. They may be arrays.
    """
    axes = principal_axes(strike=strike, dip=dip, rake=rake)
    null, p, t = np.round([axes.null_plunge, axes.p_plunge, axes.t_plunge], 6)  # So that both planes agree at a limit.
    return np.select([null > 60, p > 60, t > 50, np.isfinite(t)], STYLES, "")


def kagan_angle(first: Angles, second: Angles) -> Floats:
    """The smallest rotation, 0° to 120°, that turns one double couple into another.

    Parameters
    ----------
    first, second
        Each is (strike, dip, rake) in degrees, after Aki and Richards. The angles may be arrays that broadcast.
    """
    try:
        (strike, dip, rake), (other_strike, other_dip, other_rake) = first, second
    except (TypeError, ValueError):
        raise InputError("A mechanism is three angles, or three arrays of them: strike, dip and rake.") from None
    p, t, null = map(np.vecdot, _axes(strike, dip, rake), _axes(other_strike, other_dip, other_rake))
    # A half turn about any axis leaves a double couple as it was.
    trace = np.max([p + t + null, p - t - null, t - p - null, null - p - t], axis=0)
    return np.asarray(np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1))))


def plane_vectors_ned(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats]:
    """The normal and slip of `plane_vectors`, on the axes north, east and down."""
    normal, slip = (vector[..., [1, 0, 2]] * [1, 1, -1] for vector in plane_vectors(strike, dip, rake))
    return normal, slip


def unit_tensor(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Floats:
    """The moment tensor of unit moment, (..., 3, 3), north-east-down."""
    normal, slip = plane_vectors_ned(strike, dip, rake)
    couple = normal[..., :, None] * slip[..., None, :]
    return np.asarray(couple + np.swapaxes(couple, -1, -2))


def azimuthal_gap(azimuths: ArrayLike) -> float:
    """The widest sector without a station."""
    ordered = np.sort(np.mod(np.asarray(azimuths, dtype=float), 360))
    return float(np.diff(ordered, append=ordered[0] + 360).max())


def _axes(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats, Floats]:
    normal, slip = plane_vectors(strike, dip, rake)
    return (normal - slip) / np.sqrt(2), (normal + slip) / np.sqrt(2), np.cross(normal, slip)


def _direction(axis: Floats) -> tuple[Floats, Floats]:
    east, north, up = np.moveaxis(axis * np.where(axis[..., 2:] > 0, -1.0, 1.0), -1, 0)
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(np.abs(up), np.hypot(east, north)))
