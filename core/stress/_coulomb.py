"""Resolves stress on planes: given ones, the nodal planes of mechanisms, and optimally oriented ones.

Tensors are (..., 3, 3) in Pa, east-north-up, tension positive. Planes follow Aki and Richards.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core._base.summaries import summarised
from core.stress._patches import checked_array, same_shape

FRICTION = 0.4

Faulting = Literal["strike-slip", "thrust", "normal", "any"]
FAULTING: tuple[Faulting, ...] = ("strike-slip", "thrust", "normal", "any")


class Plane(NamedTuple):
    """A fault's orientation and sense of slip, after Aki and Richards.

    Parameters
    ----------
    strike
        Degrees clockwise from north, with the fault dipping to the right.
    dip
        Degrees down from the horizontal.
    rake
        The hanging wall's direction of slip in degrees: 0 is left-lateral, 90 reverse, 180 right-lateral, −90 normal.
    """

    strike: float
    dip: float
    rake: float


@summarised()
@dataclass(frozen=True, eq=False)
class ResolvedStress:
    """A stress change on given planes.

    Attributes
    ----------
    shear_pa
        Shear stress in the direction of slip, in Pa.
    normal_pa
        Normal stress in Pa. Positive unclamps.
    coulomb_pa
        Shear + friction × normal, in Pa. Positive brings failure closer.
    """

    shear_pa: Floats
    normal_pa: Floats
    coulomb_pa: Floats


@summarised()
@dataclass(frozen=True, eq=False)
class OptimalPlanes:
    """The conjugate pair of planes closest to failure at each point, and the stress change on them.

    All fields but `coulomb_pa` have a last axis of two; for strike-slip faulting the right-lateral plane is first.
    All are NaN where the stress is.

    Attributes
    ----------
    strike, dip, rake
        The planes in degrees, after Aki and Richards.
    shear_pa, normal_pa
        Shear stress in the direction of slip, and normal stress (positive unclamps), in Pa.
    coulomb_pa
        The Coulomb stress change in Pa, which is the same on both planes.
    """

    strike: Floats
    dip: Floats
    rake: Floats
    shear_pa: Floats
    normal_pa: Floats
    coulomb_pa: Floats


def resolve(
    stress: ArrayLike, *, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike, friction: float = FRICTION
) -> ResolvedStress:
    """The stress on receiver faults (Stein et al. 1997, eq. 1).

    Parameters
    ----------
    stress
        Stress changes in Pa, as tensors of shape (..., 3, 3) in east, north and up, with tension positive.
    strike, dip, rake
        The receivers in degrees, after Aki and Richards: numbers, or arrays that broadcast against the points. NaN in
        an angle or in the stress gives NaN.
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    """
    tensors, friction = _checked_tensors("stress", stress), checked_friction(friction)
    normal, slip = plane_vectors(strike, dip, rake)
    same_shape(points=tensors[..., 0, 0], receivers=normal[..., 0])
    traction = np.einsum("...ij,...j->...i", tensors, normal)
    shear, unclamping = np.einsum("...i,...i", traction, slip), np.einsum("...i,...i", traction, normal)
    return ResolvedStress(shear, unclamping, shear + friction * unclamping)


def auxiliary_plane(*, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Strike, dip and rake of a mechanism's other nodal plane.

    Parameters
    ----------
    strike, dip, rake
        One nodal plane in degrees, after Aki and Richards: numbers, or arrays for many mechanisms.
    """
    normal, slip = plane_vectors(strike, dip, rake)
    return plane_angles(slip, normal)


def resolve_nodal_planes(
    stress: ArrayLike, *, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike, friction: float = FRICTION
) -> tuple[ResolvedStress, ResolvedStress]:
    """The stress on the given planes and on their auxiliary planes. Only the normal stress differs.

    Parameters
    ----------
    stress
        Stress changes in Pa, as tensors of shape (..., 3, 3) in east, north and up, with tension positive.
    strike, dip, rake
        One nodal plane of each mechanism in degrees, after Aki and Richards.
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    """
    other_strike, other_dip, other_rake = auxiliary_plane(strike=strike, dip=dip, rake=rake)
    return (
        resolve(stress, strike=strike, dip=dip, rake=rake, friction=friction),
        resolve(stress, strike=other_strike, dip=other_dip, rake=other_rake, friction=friction),
    )


def regional_stress(
    *, azimuth: ArrayLike, compression_pa: float = 1e7, across_pa: float = 0.0, vertical_pa: float = 0.0
) -> Floats:
    """A tensor in Pa, tension positive, for each `azimuth`.

    The default is the 100 bar of uniaxial compression of Stein et al. (1997).

    Parameters
    ----------
    azimuth
        The direction of `compression_pa` in degrees clockwise from north: one, or one per point.
    compression_pa, across_pa, vertical_pa
        The compressions in Pa along the azimuth, at right angles to it, and vertically. Positive squeezes.
    """
    azimuths = checked_array("azimuth", azimuth, low=-720, high=720, gaps=True)
    along, across = checked_number("compression_pa", compression_pa), checked_number("across_pa", across_pa)
    axis = np.stack([sindg(azimuths), cosdg(azimuths), np.zeros_like(azimuths)], axis=-1)
    level = np.diag([across, across, checked_number("vertical_pa", vertical_pa)])
    return np.asarray((across - along) * axis[..., :, None] * axis[..., None, :] - level)


def optimal_planes(
    stress: ArrayLike, *, regional: ArrayLike, faulting: Faulting = "strike-slip", friction: float = FRICTION
) -> OptimalPlanes:
    """The planes that `regional` plus `stress` brings closest to failure, with `stress` alone resolved on them.

    The planes lie at ½·atan(1/friction) to the greatest compression.

    Parameters
    ----------
    stress
        Stress changes in Pa, as tensors of shape (..., 3, 3) in east, north and up, with tension positive.
    regional
        The stress that was there before, in Pa, as from `regional_stress`: one tensor, or one per point.
    faulting
        "strike-slip" planes are vertical. "thrust" and "normal" planes take their dip from that angle and their strike
        from the horizontal stress. "any" follows the principal axes in three dimensions.
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    """
    if faulting not in FAULTING:
        raise InputError(f"faulting must be one of {', '.join(FAULTING)}, not {faulting!r}.")
    change, background = _checked_tensors("stress", stress), _checked_tensors("regional", regional)
    same_shape(points=change[..., 0, 0], regional=background[..., 0, 0])
    total = change + background
    known = np.asarray(np.isfinite(total).all(axis=(-2, -1)))[..., None]
    angle = np.degrees(np.arctan2(1, checked_friction(friction))) / 2
    if faulting == "any":
        axes = np.linalg.eigh(np.where(known[..., None], total, 0.0))[1][..., None, :, :]
        most, least = axes[..., 0], axes[..., 2] * np.array([[1], [-1]])
        angles = plane_angles(sindg(angle) * most + cosdg(angle) * least, sindg(angle) * least - cosdg(angle) * most)
    else:
        squeezed = np.degrees(np.arctan2(-2 * total[..., 0, 1], total[..., 0, 0] - total[..., 1, 1]))[..., None] / 2
        turns, dips, rakes = {
            "strike-slip": ((-angle, angle), 90, (180, 0)),
            "thrust": ((90, 270), angle, 90),
            "normal": ((0, 180), 90 - angle, -90),
        }[faulting]
        angles = ((squeezed + np.array(turns)) % 360, np.asarray(dips, dtype=float), np.asarray(rakes, dtype=float))
    strike, dip, rake = (np.where(known, values, np.nan) + np.zeros(2) for values in angles)
    on = resolve(change[..., None, :, :], strike=strike, dip=dip, rake=rake, friction=friction)
    return OptimalPlanes(strike, dip, rake, on.shear_pa, on.normal_pa, on.coulomb_pa[..., 0])


def plane_vectors(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats]:
    """The unit normal into the hanging wall, and the direction in which that wall slips."""
    strike, dip, rake = same_shape(
        strike=checked_array("strike", strike, low=-720, high=720, gaps=True),
        dip=checked_array("dip", dip, low=0, high=90, gaps=True),
        rake=checked_array("rake", rake, low=-720, high=720, gaps=True),
    )
    along, up_dip, normal = _plane_axes(strike, dip)
    return normal, cosdg(rake)[..., None] * along + sindg(rake)[..., None] * up_dip


def plane_angles(normal: Floats, slip: Floats) -> tuple[Floats, Floats, Floats]:
    """The inverse of `plane_vectors`."""
    upward = np.where(normal[..., 2:] < 0, -1.0, 1.0)
    (east, north, up), slip = np.moveaxis(normal * upward, -1, 0), slip * upward
    strike = np.degrees(np.arctan2(-north, east)) % 360
    dip = np.degrees(np.arctan2(np.hypot(east, north), np.abs(up)))
    along, up_dip, _ = _plane_axes(strike, dip)
    return strike, dip, np.degrees(np.arctan2(np.vecdot(slip, up_dip), np.vecdot(slip, along)))


def checked_friction(friction: float) -> float:
    return checked_number("friction", friction, low=0, high=2)


def _plane_axes(strike: Floats, dip: Floats) -> tuple[Floats, Floats, Floats]:
    east, north, sin, cos = sindg(strike), cosdg(strike), sindg(dip), cosdg(dip)
    return (
        np.stack([east, north, np.zeros_like(east)], axis=-1),
        np.stack([-cos * north, cos * east, sin], axis=-1),
        np.stack([sin * north, -sin * east, cos], axis=-1),
    )


def _checked_tensors(name: str, value: ArrayLike) -> Floats:
    try:
        tensors = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of 3 × 3 tensors in Pa.") from None
    if tensors.shape[-2:] != (3, 3):
        raise InputError(f"{name} must have the shape (3, 3) or (n, 3, 3), not {tensors.shape}.")
    return tensors
