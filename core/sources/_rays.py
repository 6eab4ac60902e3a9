"""First arrivals in flat layers by ray theory: the direct wave, or a head wave where that is earlier."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from core._base.geometry import Floats
from core._base.velocity import VelocityModel

_THINNEST_KM = 1e-9


class Rays(NamedTuple):
    time_s: Floats
    slowness_s_km: Floats  # Horizontal.
    length_km: Floats
    t_star_s: Floats  # The sum of time over Q.
    downward: Floats  # 1 where the ray leaves the source downward, and -1 where upward.


def first_arrivals(
    model: VelocityModel, phase: str, *, depth_km: ArrayLike, elevation_m: ArrayLike, distance_km: ArrayLike
) -> Rays:
    """Rays of "P" or "S" from sources to stations. The arrays broadcast, and the first layer reaches up for ever."""
    speed, q = (model.vp_km_s, model.qp) if phase == "P" else (model.vs_km_s, model.qs)
    given = np.broadcast_arrays(depth_km, np.asarray(elevation_m) / -1000, distance_km)
    source, station, distance = (np.array(values, dtype=float).ravel() for values in given)
    station[np.abs(station - source) < _THINNEST_KM] += 2 * _THINNEST_KM
    tops, bottoms = np.append(-np.inf, model.top_km[1:]), np.append(model.top_km[1:], np.inf)

    def crossed(one: Floats, other: Floats | float) -> Floats:
        ends = (np.clip(np.asarray(depth)[..., None], tops, bottoms) for depth in (one, other))
        return np.asarray(np.abs(np.subtract(*ends)))

    paths, slowness = _direct(crossed(source, station), speed, distance)
    downward = np.sign(station - source)
    shallower, deeper = np.minimum(source, station), np.maximum(source, station)
    for layer, fast in enumerate(speed):
        slower = speed < fast
        sine = np.where(slower, speed / fast, 0)
        for face, side, beyond in ((tops, 1, deeper <= tops[layer]), (bottoms, -1, shallower >= bottoms[layer])):
            if not beyond.any():
                continue
            legs = crossed(source, face[layer]) + crossed(station, face[layer])
            head = legs / np.sqrt(1 - sine**2)
            head[:, layer] = distance - head @ sine
            better = beyond & (head[:, layer] >= 0) & ~legs[:, ~slower].any(axis=1)
            better &= head @ (1 / speed) < paths @ (1 / speed)
            paths[better], slowness[better], downward[better] = head[better], 1 / fast, side
    found = paths @ (1 / speed), slowness, paths.sum(axis=1), paths @ (1 / (speed * q)), downward
    return Rays(*(values.reshape(given[0].shape) for values in found))


def _direct(thickness: Floats, speed: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """The length in each layer, and the slowness.

    Distance is concave in the tangent of the ray's angle in its fastest layer, so Newton's steps never overshoot.
    """
    fastest = np.where(thickness > 0, speed, 0).max(axis=1, initial=0)
    ratio = np.minimum(speed / fastest[:, None], 1)
    tangent = np.zeros(len(distance))
    for _ in range(100):
        root = np.sqrt(1 + (1 - ratio**2) * tangent[:, None] ** 2)
        short = distance - tangent * (thickness * ratio / root).sum(axis=1)
        if not (short > 1e-10).any():
            break
        tangent += short / (thickness * ratio / root**3).sum(axis=1)
    secant = np.hypot(1, tangent)
    return thickness * secant[:, None] / root, tangent / secant / fastest
