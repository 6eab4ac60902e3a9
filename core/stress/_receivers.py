"""The planes on which maps and tables resolve stress, from the ways in which a user may name them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core._base.errors import InputError, checked_number
from core._base.geometry import Floats
from core.stress._coulomb import Faulting, Plane, optimal_planes, plane_vectors, regional_stress, resolve
from core.stress._model import SlipModel

Receiver = Faulting | tuple[Any, ...] | list[Any] | None  # A kind of optimal plane, or strike, dip and rake.
Regional = ArrayLike | Mapping[str, Any] | None  # A tensor, or the arguments of `regional_tensor`.

_REGIONAL_PA = 1e7
_REGIONAL_KEYS = ("azimuth", "compression_pa", "across_pa", "vertical_pa", "from_strike")


def on_receivers(
    model: SlipModel,
    stress: Floats,
    depth_km: ArrayLike,
    receiver: Receiver = None,
    *,
    friction: float | None = None,
    regional: ArrayLike | None = None,
    both_strikes: bool = False,
) -> dict[str, Floats]:
    """The receiver's angles and the stress on it, for tensors already at hand. Of two optimal planes, the first.

    With `both_strikes`, optimal planes also give `strikes`, whose last axis holds the pair.
    """
    friction = model.settings.friction if friction is None else friction
    names = (*Plane._fields, "shear_pa", "normal_pa")
    if isinstance(receiver, str):
        regional = default_regional_stress(model, depth_km, friction) if regional is None else regional
        planes = optimal_planes(stress, regional=regional, faulting=receiver, friction=friction)
        first = {name: getattr(planes, name)[..., 0] for name in names} | {"coulomb_pa": planes.coulomb_pa}
        return first | ({"strikes": planes.strike} if both_strikes else {})
    strike, dip, rake = model.mechanism if receiver is None else angles_of(receiver)
    on = resolve(stress, strike=strike, dip=dip, rake=rake, friction=friction)
    angles = (np.broadcast_to(np.asarray(angle, dtype=float), on.shear_pa.shape) for angle in (strike, dip, rake))
    return dict(zip((*names, "coulomb_pa"), (*angles, on.shear_pa, on.normal_pa, on.coulomb_pa), strict=True))


def angles_of(receiver: Any) -> tuple[Any, Any, Any]:
    try:
        strike, dip, rake = receiver
    except (TypeError, ValueError):
        raise InputError(f"receiver must be (strike, dip, rake) or a kind of faulting, not {receiver!r}.") from None
    return strike, dip, rake


def regional_tensor(given: Mapping[str, Any], strike: Floats | float) -> Floats:
    """`regional_stress(**given)`. If `given` has a true "from_strike", its azimuth counts from `strike`."""
    if "azimuth" not in given or not set(given) <= set(_REGIONAL_KEYS):
        others = ", ".join(_REGIONAL_KEYS[1:])
        raise InputError(f"regional needs azimuth and may have {others}, but its keys are {list(given)}.")
    sizes = {name: value for name, value in given.items() if name.endswith("_pa")}
    azimuth = checked_number("azimuth", given["azimuth"])
    return regional_stress(azimuth=azimuth + strike if given.get("from_strike") else azimuth, **sizes)


def default_regional_stress(model: SlipModel, depth_km: ArrayLike, friction: float) -> Floats:
    """The file's regional stress, or else 100 bar of differential stress that makes the model's plane optimal."""
    if (own := model.settings.regional_stress(depth_km)) is not None:
        return own
    normal, slip = plane_vectors(*model.mechanism)
    angle = math.atan2(1, friction) / 2
    most, least = math.sin(angle) * normal - math.cos(angle) * slip, math.cos(angle) * normal + math.sin(angle) * slip
    return _REGIONAL_PA / 2 * (np.outer(least, least) - np.outer(most, most))
