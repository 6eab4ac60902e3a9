"""The discrete-wavenumber solver: spectra of displacement or stress around a point source in flat layers.

A tensor acts through four sources, in axes r (away from the epicentre), t (clockwise from r) and z (down):
Mzz, (Mrr + Mtt)/2, the pair Mrz and Mtz, and the pair (Mrr − Mtt)/2 and Mrt. The second of a pair drives the
components that change sign with t, and the first drives the rest.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core._base.cache import content_key, stored
from core._base.errors import InputError
from core._base.geometry import Complexes, Floats
from core._base.threads import map_chunks
from core._base.velocity import COLUMNS, VelocityModel
from core.sources._greens.kernels import BLOCK, ENDLESS_KM, SUMS, wavenumber_sums
from core.sources._greens.wavenumbers import bessel_table, cylinder_km, quadrature, taper

_MOST_WAVENUMBERS = 2e6
_MOST_STEPS = 3e10  # A step is one layer at one frequency and wavenumber.
_MOST_VALUES = 5e7
_CHUNK_STEPS = 4e6
_TABLE_VALUES = 2e6


def checked_array(name: str, values: ArrayLike, *, low: float, high: float) -> Floats:
    """One or more numbers from `low` to `high`."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r:.60}.") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a number or a list of numbers, not an array of shape {array.shape}.")
    if (bad := ~((array >= low) & (array <= high))).any():
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {array[bad][0]:g}.")
    return array


def checked_depths(name: str, model: VelocityModel, values: ArrayLike) -> Floats:
    depths = checked_array(name, values, low=-10, high=6371)
    if depths.min() < model.top_km[0]:
        raise InputError(
            f"{name} {depths.min():g} is above the surface of {model.name}, which is at {model.top_km[0]:g} km."
        )
    return depths


def solve(
    model: VelocityModel,
    *,
    depth_km: float,
    receiver_depths_km: Floats,
    distances_km: Floats,
    laplace: Complexes,
    duration_s: float,
    stress: bool,
) -> Complexes:
    """`compute`, cached in memory and on disk. The name and notes of the model do not matter."""
    arguments = (depth_km, receiver_depths_km, distances_km, laplace, duration_s, stress)
    key = content_key("layered", [getattr(model, column) for column in COLUMNS], arguments)
    table = stored(key, lambda: pd.DataFrame({"parts": compute(model, *arguments).ravel().view(float)}))
    shape = (len(receiver_depths_km), len(distances_km), -1, 4, len(laplace))
    return np.ascontiguousarray(table["parts"].to_numpy()).view(complex).reshape(shape)


def compute(
    model: VelocityModel,
    depth_km: float,
    receiver_depths_km: Floats,
    distances_km: Floats,
    laplace: Complexes,
    duration_s: float,
    stress: bool,
) -> Complexes:
    """Transfer functions from moment in N m, of shape (receiver depth, distance, component, source, frequency).

    The components are r, t, z in m, or rr, tt, zz, rt, rz, tz in Pa. `laplace` is damping + 2πi × frequency.
    """
    if np.hypot(np.abs(receiver_depths_km - depth_km).min(), distances_km.min()) < 1e-3:
        raise InputError("A receiver lies at the source, where the field is infinite. Move it in distance or depth.")
    shape = (len(receiver_depths_km), len(distances_km), 6 if stress else 3, 4, len(laplace))
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        raise InputError("These Green's functions would not fit in memory. Ask for fewer receivers or frequencies.")
    media = _media(model, laplace)
    radius_km = cylinder_km(model, np.append(receiver_depths_km, depth_km), distances_km.max(), duration_s)
    spectra = np.empty(shape, dtype=complex)
    for upward in (True, False):
        chosen = np.flatnonzero((receiver_depths_km <= depth_km) == upward)
        if not chosen.size:
            continue
        chosen = chosen[np.argsort(np.abs(receiver_depths_km[chosen] - depth_km))]
        depths = receiver_depths_km[chosen]
        sums = _side_sums(model, media, depth_km, depths, distances_km, radius_km, stress)
        if stress:
            parts = 1e-9 * _stress(sums, media[:, model.layer_at(depths)])
        else:
            parts = 1e-15 * np.stack(_vector(sums[:, :, 0]), axis=-2)
        if upward:  # That side was solved in a mirror, which turns over whatever has one z.
            parts[..., 2] *= -1
            parts[..., 4 if stress else 2 :, :] *= -1
        spectra[chosen] = np.moveaxis(parts, 0, -1)
    return spectra


def _media(model: VelocityModel, laplace: Complexes) -> Complexes:
    """(s/Vp)², (s/Vs)², μ and λ + 2μ by frequency and layer. Q is the same at all frequencies, and causal."""
    s = laplace[:, None]
    squares = []
    for speed, quality in ((model.vp_km_s, model.qp), (model.vs_km_s, model.qs)):
        power = np.arctan(1 / quality) / np.pi
        squares.append((speed * np.cos(np.pi * power / 2)) ** 2 * np.exp(2 * power * np.log(s / (2 * np.pi))))
    vp2, vs2 = squares
    return np.stack([s**2 / vp2, s**2 / vs2, model.density_g_cm3 * vs2, model.density_g_cm3 * vp2], axis=-1)


def _stack(model: VelocityModel, depth_km: float, cuts_km: Floats, upward: bool) -> tuple[Floats, Floats, np.ndarray]:
    """One side of the source, cut at the receivers: each face's distance, and each piece's thickness and layer."""
    faces = np.unique(np.concatenate([model.top_km, cuts_km, [depth_km]]))
    if upward:
        faces = faces[faces <= depth_km][::-1]
        return depth_km - faces, -np.diff(faces), model.layer_at(faces[1:])
    faces = faces[faces >= depth_km]
    return faces - depth_km, np.append(np.diff(faces), ENDLESS_KM), model.layer_at(faces)


def _side_sums(
    model: VelocityModel,
    media: Complexes,
    depth_km: float,
    depths_km: Floats,
    distances_km: Floats,
    radius_km: float,
    stress: bool,
) -> Complexes:
    """The kernel's sums for receivers on one side of the source, listed away from it."""
    upward = bool(depths_km[0] <= depth_km)
    faces, near_km, near = _stack(model, depth_km, depths_km, upward)
    _, far_km, far = _stack(model, depth_km, depths_km, not upward)
    receivers = np.searchsorted(faces, np.abs(depths_km - depth_km)).astype(np.int64)
    shear = np.sqrt(np.abs(media[..., 1]))
    tapers = np.stack([taper(model, shear, depth_km, depth, distances_km) for depth in depths_km], axis=1)

    counts = tapers[..., 1].max(axis=1) * radius_km / np.pi + BLOCK
    if counts.max() > _MOST_WAVENUMBERS or counts.sum() * (len(near) + len(far)) > _MOST_STEPS:
        raise InputError(
            f"These Green's functions need {counts.sum():.1e} terms in {len(near) + len(far)} layers, which is too "
            "many. Lower the highest frequency, shorten the duration, or move the receiver away from the source."
        )
    wavenumbers, weights = quadrature(radius_km, tapers.max())
    quantities, orders = (2, 5) if stress else (1, 4)
    sums = np.zeros((len(media), len(depths_km), quantities, len(distances_km), SUMS), dtype=complex)
    near_media, far_media = media.take(near, axis=1), media.take(far, axis=1)
    source_media = media.take(model.layer_at(depth_km), axis=1)
    steps = np.cumsum(counts) * (len(near) + len(far) + quantities * len(depths_km) * len(distances_km) / 4)

    def add(blocks: slice) -> None:
        bessel = bessel_table(wavenumbers[blocks], distances_km, orders)

        def run(part: slice) -> None:
            layers = (near_km, near_media[part], far_km, far_media[part], source_media[part])
            wavenumber_sums(wavenumbers[blocks], weights[blocks], bessel, *layers, receivers, tapers[part], sums[part])

        share = len(bessel) / len(wavenumbers)
        edges = [0, *np.flatnonzero(np.diff(steps * share // _CHUNK_STEPS)) + 1, len(media)]
        map_chunks(run, list(map(slice, edges[:-1], edges[1:])), stage="Green's functions")

    # The table of Bessel functions is made a stretch of wavenumbers at a time, which bounds its size.
    stretch = max(1, int(_TABLE_VALUES / (BLOCK * orders * len(distances_km))))
    for first in range(0, len(wavenumbers), stretch):
        add(slice(first, first + stretch))
    return sums


def _vector(sums: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """The r, t and z parts of displacement or traction, by source."""
    lower, higher = sums[..., 6::2], sums[..., 7::2]
    radial = np.concatenate([-sums[..., 4:6], lower - higher], axis=-1)
    transverse = np.concatenate([np.zeros_like(lower), lower + higher], axis=-1)
    return radial, transverse, sums[..., :4]


def _stress(sums: Complexes, media: Complexes) -> Complexes:
    """Hooke's law, from the traction on a horizontal plane and the strain within it."""
    rz, tz, zz = _vector(sums[:, :, 0])
    strain = sums[:, :, 1]
    mu, modulus = media[..., 2, None, None], media[..., 3, None, None]
    lower, higher = strain[..., 6::2] * [-1, 1], strain[..., 7::2]  # J₋₁ is −J₁.
    half_difference = mu * np.concatenate([strain[..., 4:6], lower + higher], axis=-1)
    rt = mu * np.concatenate([np.zeros_like(lower), lower - higher], axis=-1)
    lame, areal = modulus - 2 * mu, -strain[..., :4]
    mean = (lame + mu) * areal + lame * (zz - lame * areal) / modulus
    return np.stack([mean + half_difference, mean - half_difference, zz, rt, rz, tz], axis=-2)
