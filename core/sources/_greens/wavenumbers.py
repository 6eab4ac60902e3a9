"""Which wavenumbers to sum: their spacing and weights, where to stop, and their Bessel functions."""

import numpy as np
from scipy import special

from core._base.geometry import Floats
from core._base.velocity import VelocityModel
from core.sources._greens.kernels import BLOCK

_SLOWEST_WAVE = 0.8  # Surface and interface waves travel faster than this share of Vs.
_TAPER_RADIANS = 85.0


def cylinder_km(model: VelocityModel, depths_km: Floats, distance_km: float, duration_s: float) -> float:
    """The radius of a cylinder around the source from whose wall nothing returns within the duration."""
    below = np.maximum(model.top_km, depths_km.max())
    reached = np.append(0.0, np.cumsum(np.diff(below) / model.vp_km_s[:-1])) <= duration_s / 2
    # Above 1 Hz, attenuation makes waves a little faster than the model says.
    speed = (model.vp_km_s * (1.02 + 1.5 / model.qp))[reached].max()
    return max((distance_km + speed * duration_s) / 2, 1.1 * distance_km)


def quadrature(radius_km: float, highest: float) -> tuple[Floats, Floats]:
    """Nodes and weights, in blocks, of ∫ f(k) k dk / 2π as a Fourier–Bessel series.

    The nodes are the zeros of J0(k radius). Even spacing would need as many, and would leave an error from
    k = 0 that arrives as a false plane wave.
    """
    count = BLOCK * (int(highest * radius_km / np.pi / BLOCK) + 1)
    zeros = (np.arange(count) + 0.75) * np.pi
    zeros += 1 / (8 * zeros)
    for _ in range(2):
        zeros += special.j0(zeros) / special.j1(zeros)
    weights = 1 / (np.pi * (radius_km * special.j1(zeros)) ** 2)
    return (zeros / radius_km).reshape(-1, BLOCK), weights.reshape(-1, BLOCK)


def bessel_table(wavenumbers: Floats, distances_km: Floats, orders: int) -> Floats:
    """J_n(k r), of shape (block, distance, order, 64)."""
    x = wavenumbers[:, None, :] * distances_km[:, None]
    table = np.empty((*x.shape[:2], orders, BLOCK))
    table[:, :, 0], table[:, :, 1] = special.j0(x), special.j1(x)
    small = x < 0.5  # The recurrence loses digits there.
    step = 2 / np.maximum(x, 0.5)
    for order in range(2, orders):
        table[:, :, order] = (order - 1) * step * table[:, :, order - 1] - table[:, :, order - 2]
        table[:, :, order][small] = special.jv(order, x[small])
    return table


def taper(model: VelocityModel, shear: Floats, source_km: float, receiver_km: float, distances_km: Floats) -> Floats:
    """The wavenumbers at which each frequency's sum starts to fade, and ends. `shear` is |ω/Vs| (frequency, layer).

    A sum can stop where even S waves die out between the two depths. At like depths they never do. But past
    the slowest wave that is felt the integrand is smooth, and a smooth fade over some turns of the Bessel
    function leaves the integral unchanged. The cheaper of the two is taken.
    """
    upper, lower = sorted((source_km, receiver_km))
    tops, bottoms = model.top_km, np.append(model.top_km[1:], np.inf)
    between = np.clip(bottoms, upper, lower) - np.clip(tops, upper, lower)
    # [visited, crossed]: how much of each layer lies on the way from the source to a layer and on to the receiver.
    detour = np.clip(bottoms, np.minimum(bottoms, upper)[:, None], np.maximum(tops, lower)[:, None])
    detour -= np.clip(tops, np.minimum(bottoms, upper)[:, None], np.maximum(tops, lower)[:, None])
    paths = 2 * detour - between
    apart, nearest = lower - upper, distances_km.min()
    enough = 15 + 1.5 * np.log1p(distances_km.max() / max(apart, nearest / 4, 1e-9))

    def decay(k: Floats) -> Floats:
        return np.sqrt(np.maximum(k[:, None] ** 2 - shear**2, 0))

    # Both conditions are found by one bisection, on a logarithmic scale.
    poles = shear / _SLOWEST_WAVE
    low = np.stack([shear.min(axis=1)] * 2)
    high = np.stack([poles.max(axis=1), shear.max(axis=1) + enough / max(apart, 1e-9)])
    for _ in range(11):
        k = np.sqrt(low * high)
        smooth = ((k[0, :, None] >= poles) | (np.einsum("fc,vc->fv", decay(k[0]), paths) > enough)).all(axis=1)
        past = np.stack([smooth, (decay(k[1]) * between).sum(axis=1) > enough])
        low, high = np.where(past, low, k), np.where(past, k, high)
    faded = high[0] + _TAPER_RADIANS / max(nearest, 1e-9)
    return np.stack([np.where(faded < high[1], high[0], high[1]), np.minimum(faded, high[1])], axis=1)
